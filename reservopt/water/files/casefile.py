"""The series and curves that a reservoir case file takes from other files, or gives with a unit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.model import parse
from ...core.series import BY_STATE
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, located
from ...tables.options import FileOptions, SeriesOptions
from ...tables.reader import whole_table
from ...tables.selection import select_rows
from ...tables.series import inline_series, table_series
from ...tables.table import Table
from ...tables.times.periods import iso
from ...tables.toml import named_file
from ..case import check_steps
from ..model.curves import AXES
from ..model.dating import QUANTITIES, goal_quantities
from ..model.ratings import RATING_AXES
from .curve_file import CurveOptions, table_curve, table_rating

TABLES = AXES | RATING_AXES
"""The keys that are a curve or a rating."""


def _listed(table: dict[str, Any], key: str, place: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """The tables in double brackets under a key or its plural, each after its place."""
    items = table.get(key, table.get(f"{key}s"))
    for number, item in enumerate(items if isinstance(items, list) else (), 1):
        if isinstance(item, dict):
            yield f"{place}{key} {item.get('name', number)!r}: ", item


def _sites(data: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    return [*_listed(data, "reservoir"), *_listed(data, "junction")]


def quantity_of(table: dict[str, Any], key: str) -> str | None:
    """What a key of a table measures, if it is a series."""
    return (goal_quantities(table["measure"]) if "measure" in table else QUANTITIES).get(key)


def find_references(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each series or curve that the model cannot take as it is: its place, its table and its key."""
    tables = [("", data), *_listed(data, "goal")]
    for place, reservoir in _sites(data):
        tables += [(place, reservoir), *((f"{place}{key}: ", reservoir.get(key, {})) for key in ("plant", "pump"))]
        tables += _listed(reservoir, "withdrawal", place)
    for place, table in tables:
        for key, value in table.items() if isinstance(table, dict) else ():
            if not isinstance(value, dict):
                continue
            # The model has the words for a table that is given where a series belongs.
            is_series = quantity_of(table, key) and value.keys() != {"monthly"} and not value.keys() & BY_STATE
            if is_series or (key in TABLES and "file" in value):
                yield place + key, table, key


class Resolver:
    """Turns a case's references into arrays, reading each file once."""

    def __init__(self, path: Path, data: dict[str, Any]):
        self.path = path
        with located("time"):
            if "time" not in data:
                raise InputError("is missing; add a [time] table with steps and step")
            self.time = parse(Time, data["time"])
        with located("units"):
            self.units = parse(Units, data.get("units", {}))
        reservoirs = [table for _, table in _sites(data)]
        transfers = sum(len(list(_listed(table, "withdrawal"))) + ("pump" in table) for table in reservoirs)
        check_steps(self.time, len(reservoirs), transfers)
        self.notes: list[str] = []
        self._names = [name for _, table, key in find_references(data) for name in table[key].values()]
        self._tables: dict[tuple[Any, ...], Table] = {}
        self._beginnings: dict[int, Path] = {}

    def table(self, file: Path, options: FileOptions) -> Table:
        """All the rows of a file, whatever `where` says."""
        key = (file, *options.layout())
        if key not in self._tables:
            self._tables[key] = whole_table(file, options, [*self._names, *options.names()])
        return self._tables[key]

    def _check_beginning(self, file: Path, begins: int) -> None:
        self._beginnings.setdefault(begins, file)
        if len(self._beginnings) > 1:
            other, other_file = next(iter(self._beginnings.items()))
            raise InputError(f"begins on {iso(begins)}, but {other_file.name} on {iso(other)}; add start to [time]")

    def resolve(self, key: str, given: dict[str, Any], quantity: Any) -> Any:
        """The values of a reference. `quantity` is that of a series."""
        if "file" not in given:
            if "column" in given:
                raise InputError('has a column but no file; add file = "name.csv"')
            return inline_series(given, self.time, self.units, quantity)
        file = named_file(self.path, given["file"])
        rest = {name: value for name, value in given.items() if name != "file"}
        options = parse(CurveOptions if key in TABLES else SeriesOptions, rest)
        values: Any
        with located(file):
            table = select_rows(self.table(file, options), options)
            if key in AXES:
                values, notes = table_curve(table, AXES[key], options, self.units)
            elif key in RATING_AXES:
                values, notes = table_rating(table, key, options, self.units)
            else:
                values, record = table_series(table, options, self.time, self.units, quantity, key)
                notes = record.notes
                if record.begins is not None:
                    self._check_beginning(file, record.begins)
        self.notes += (f"{file}: {note}" for note in dict.fromkeys(notes))
        return values


def resolve(path: Path, data: dict[str, Any]) -> list[str]:
    """Put arrays in place of the references in a case file's content. Returns what there is to report."""
    for _, goal in _listed(data, "goal"):
        # Where the measure is wrong or takes no such key, the model says so, and the file is beside the point.
        goal |= {key: 0.0 for key in ("limit", "level") if key in goal and not quantity_of(goal, key)}
    if not (references := list(find_references(data))):
        return []
    resolver = Resolver(path, data)
    for place, table, key in references:
        with located(place):
            table[key] = resolver.resolve(key, table[key], quantity_of(table, key))
    return resolver.notes


def named_files(path: Path, data: dict[str, Any]) -> list[Path]:
    """The files that a case file refers to."""
    return [named_file(path, table[key]["file"]) for _, table, key in find_references(data) if "file" in table[key]]
