"""A user's own schedule: outflows, storages or levels for reservoirs, or outputs for generators."""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from ..errors import InputError, located, suggestion
from ..model.base import Floats, one_of, parse
from ..model.case import Case
from ..model.dispatch import DispatchCase
from .alignment import Alignment, in_order
from .cells import is_missing, key
from .curves import NAMES
from .decoding import as_path
from .measures import split_unit
from .numbers import complete_numbers, numeric_columns
from .options import SeriesOptions
from .reader import read_table
from .series import Record
from .table import Table

_KINDS = ("storage", "level", "outflow")
"""In order of preference."""
_WORDS = {
    "storage": {"storage", "storages", "volume"},
    "level": {"level", "levels", "elevation", "stage", "elev", "ele"},
    "outflow": set(NAMES["outflow"]) - {"flow"},
}
_QUALIFIERS = {"end", "ending", "final", "of", "step", "month", "day", "period", "water", "total", "reservoir", "pool"}

_Columns = dict[str, dict[str, tuple[Record, int]]]
"""By kind and reservoir, where its values are."""


class ScheduleOptions(SeriesOptions):
    """A series' options, and what a column holds when its name does not say."""

    kind: Annotated[str, one_of("kind", *_KINDS)] | None = None


class _Names:
    """The assets of a case, found however a file spells them."""

    def __init__(self, names: Sequence[str], what: str):
        self.names, self.what = names, what
        self._exact = {name.strip(): name for name in names} | {name: name for name in names}
        self._loose: dict[str, list[str]] = defaultdict(list)
        for name in names:
            self._loose[key(name)].append(name)

    def get(self, cell: str) -> str | None:
        # A leading apostrophe keeps a spreadsheet from running a name as a formula.
        unquoted = cell[1:] if cell.startswith(("'=", "'+", "'-", "'@", "'\t", "'\n")) else cell
        loose = self._loose.get(key(cell), []) if key(cell) else []
        exact = self._exact.get(unquoted.strip()) or self._exact.get(cell)
        return exact or (loose[0] if len(loose) == 1 else None)

    def rows(self, table: Table, column: int) -> dict[str, list[int]]:
        """The rows of each asset in a long table."""
        found = {cell: self.get(cell) for cell in set(table.columns[column])}
        rows = defaultdict(list)
        for index, cell in enumerate(table.columns[column]):
            if (name := found[cell]) is None:
                hint = suggestion(cell, self.names)
                raise InputError(f"row {table.rows[index]}: the case has no {self.what} {cell!r}; {hint}")
            rows[name].append(index)
        return rows


def _meaning(header: str, names: _Names, only: str | None) -> tuple[str, str] | None:
    """The kind and the reservoir that a header such as `a.outflow`, `Level (m)` or `a` stands for."""
    for text in (header, split_unit(header)[0]):
        words = key(text).split()
        for kind in _KINDS:
            for at in (k for k, word in enumerate(words) if word in _WORDS[kind]):
                rest = words[:at] + words[at + 1 :]
                if only and _QUALIFIERS.issuperset(rest):
                    return kind, only
                cut = text.strip()[: -len(words[at]) - 1] if at == len(words) - 1 else ""
                for spelling in (cut, " ".join(rest), " ".join(word for word in rest if word not in _QUALIFIERS)):
                    if spelling and (name := names.get(spelling)):
                        return kind, name
    return None


def _chosen(table: Table, options: ScheduleOptions, only: str) -> tuple[str, str, int]:
    column = table.find(options.column)
    words = set(key(table.name(column)).split())
    kinds = [options.kind] if options.kind else [kind for kind in _KINDS if words & _WORDS[kind]]
    if len(kinds) != 1:
        raise InputError(
            f'{table.label(column)} does not say what it holds; set kind = "outflow", "storage" or "level"'
        )
    return kinds[0], only, column


def _columns(record: Record, options: ScheduleOptions, names: _Names, only: str | None) -> list[tuple[str, str, int]]:
    """The kind, reservoir and position of each column of the schedule. `only` is the table's one reservoir."""
    table = record.table
    picked = next((kind for kind in _KINDS if key(str(options.column)) in _WORDS[kind]), None)
    if options.column is not None and (picked is None or (only and table.matches([options.column]))):
        if only is None:
            raise InputError('column: for several reservoirs, give "outflow", "storage" or "level"')
        return [_chosen(table, options, only)]
    wanted, found, bare = picked or options.kind, [], []
    for column, headers in enumerate(table.headers):
        if column in record.timeline.columns or all(map(is_missing, table.columns[column])):
            continue
        if meaning := next(filter(None, (_meaning(header, names, only) for header in headers)), None):
            found.append((*meaning, column))
        elif headers and (name := names.get(headers[0]) or names.get(split_unit(headers[0])[0])):
            bare.append((wanted or "outflow", name, column))
    data = record.data_columns()
    if only and not found and not bare and len(data) == 1 and (wanted or not table.headers[data[0]]):
        bare = [(wanted or "outflow", only, data[0])]
    return [entry for entry in found + bare if wanted in (None, entry[0])]


def _with_initial(record: Record, column: int, kind: str) -> Alignment | None:
    """How to read a table with a row more than there are steps, if that row is the initial state."""
    table, time, stamps = record.table, record.time, record.timeline.stamps
    cells = table.columns[column]
    if stamps is None and len(cells) > time.steps + 1:
        raise InputError(f"has {len(cells)} rows of data for {time.steps} steps; give one row a step")
    if len(cells) != time.steps + 1:
        return None
    if stamps is None:
        found = in_order(table, record.timeline, len(cells), len(cells))
    else:
        order = np.argsort(stamps, kind="stable")
        found = Alignment(order, lambda place: f"row {table.rows[order[place]]}", np.argsort(order))
        if time.edges is None:
            edges = stamps[order[0]] + np.rint(np.arange(len(cells)) * time.hours[0] * 3600)
            slack = 0.1 * np.maximum(edges - edges[0], 1) * (time.hours[0] >= 672)
        else:
            edges, slack = time.edges.astype(np.int64), 86_400 * (time.hours[0] > 24)
        late = stamps[order] - edges
        if (np.abs(late) > slack).any() or kind == "outflow":
            return None
    if kind != "outflow":
        return found
    for unused, kept in ((0, slice(1, None)), (-1, slice(-1))):
        if is_missing(cells[found.picked[unused]]):
            return Alignment(found.picked[kept], time.label, found.places - (unused == 0))
    raise InputError(f"{table.label(column)}: has {len(cells)} outflows for {time.steps} steps; give one a step")


def _values(record: Record, column: int, kind: str) -> Floats:
    return record.read(column, "flow" if kind == "outflow" else kind, _with_initial(record, column, kind))


def _reservoir_columns(table: Table, case: Case, options: ScheduleOptions, names: _Names) -> _Columns:
    labels = [c for c in table.matches(["reservoir", "station", "name"]) if names.get(table.columns[c][0])]
    labels = labels or table.matches(["reservoir"])
    parts: dict[str | None, Table] = {names.names[0] if len(names.names) == 1 else None: table}
    if labels:
        parts = {name: table.take(rows) for name, rows in names.rows(table, labels[0]).items()}
    found: _Columns = {kind: {} for kind in _KINDS}
    for only, part in parts.items():
        record = Record(part, options, case.time, case.units)
        for kind, name, column in _columns(record, options, names, only):
            if name in found[kind]:
                both = table.listing([found[kind][name][1], column])
                raise InputError(f"columns {both} both give the {kind} of {name!r}; keep one")
            found[kind][name] = record, column
    return found


def _reservoir_schedule(table: Table, case: Case, options: ScheduleOptions, notes: list[str]) -> dict[str, Any]:
    names = _Names([reservoir.name for reservoir in case.reservoirs], "reservoir")
    found = _reservoir_columns(table, case, options, names)
    best = max(_KINDS, key=lambda kind: len(found[kind]))
    if not found[best]:
        other = "set column and kind" if len(names.names) == 1 else "add a column named reservoir"
        example = "outflow" if len(names.names) == 1 else f"{names.names[0]}.outflow"
        raise InputError(
            f"has no {options.column or options.kind or 'outflow, storage or level'} values among {table.listing()}; "
            f"name a column as in {example!r}, or {other}"
        )
    if absent := [name for name in names.names if name not in found[best]]:
        raise InputError(f"has no {best} for reservoir {absent[0]!r}; give the same quantity for every reservoir")
    if options.unit is not None and sum(map(bool, found.values())) > 1:
        raise InputError(f'unit cannot serve several quantities; choose one, as with column = "{best}"')
    read: dict[str, dict[str, Floats]] = defaultdict(dict)
    for kind in _KINDS:
        for name, (record, column) in found[kind].items():
            read[kind][name] = _values(record, column, kind)
    records = dict.fromkeys(record for columns in found.values() for record, _ in columns.values())
    if len({record.begins for record in records} - {None}) > 1:
        raise InputError("the reservoirs' rows begin on different dates; give them all the same dates")
    notes += (note for record in records for note in record.notes)
    schedule: dict[str, Any] = {best: read.pop(best)}
    return schedule | ({"also": dict(read)} if read else {})


def _outputs(table: Table, names: _Names, options: ScheduleOptions) -> dict[str, float]:
    labels = table.matches(["generator", "name", "unit", "gen"])
    labels = labels or [c for c, cells in enumerate(table.columns) if names.get(cells[0])]
    outputs: dict[str, float] = {}
    if not labels or (len(table.rows) == 1 and len(names.names) > 1):
        if len(table.rows) > 1:
            raise InputError("needs columns named generator and output_mw, or one row with a column for each generator")
        for column, headers in enumerate(table.headers):
            if name := headers and (names.get(headers[0]) or names.get(split_unit(headers[0])[0])):
                if name in outputs:
                    raise InputError(f"has two columns for generator {name!r}; keep one")
                with located(table.label(column)):
                    outputs[name] = float(complete_numbers(table, column, options)[0])
        return outputs
    label = next((c for c in labels if names.get(table.columns[c][0])), labels[0])
    named = table.matches(["output_mw", "mw", "output", "power_mw", "power", "p", "p_mw"])
    columns = named or numeric_columns(table, [label]) if options.column is None else [table.find(options.column)]
    if len(columns) != 1:
        raise InputError(f"has no one column of outputs among {table.listing()}; name it output_mw, or set column")
    with located(table.label(columns[0])):
        values = complete_numbers(table, columns[0], options)
    for name, rows in names.rows(table, label).items():
        if len(rows) > 1:
            raise InputError(
                f"row {table.rows[rows[1]]}: {name!r} is a duplicate of row {table.rows[rows[0]]}; keep one"
            )
        outputs[name] = float(values[rows[0]])
    return outputs


def _dispatch_schedule(table: Table, generators: Sequence[str], options: ScheduleOptions) -> dict[str, Any]:
    if options.unit is not None and key(options.unit) != "mw":
        raise InputError("unit: outputs are in MW; convert them, and remove it")
    outputs = _outputs(table, _Names(generators, "generator"), options)
    if absent := [name for name in generators if name not in outputs]:
        raise InputError(f"has no output for generator {absent[0]!r}; give one for every generator")
    return {"output_mw": {name: outputs[name] for name in generators}}


def read_schedule(
    path: str | os.PathLike[str], case: Case | DispatchCase, /, *, notes: list[str] | None = None, **options: Any
) -> dict[str, Any]:
    """The keyword arguments of `simulate`: one of `storage`, `level`, `outflow` and `output_mw`, by name.

    Unless `column` or `kind` picks one, the other quantities that the file holds are under "also", to be compared.
    What the reader has to report is appended to `notes`.
    """
    file = as_path(path)
    found: list[str] = []
    with located(file):
        # `--read notes=x` is an unknown option, and not a list to add to.
        settings = parse(ScheduleOptions, options if isinstance(notes, list | None) else {"notes": notes})
        names = [asset.name for asset in (case.reservoirs if isinstance(case, Case) else case.generators)]
        table = read_table(file, settings, [settings.column, *names])
        if not isinstance(case, Case):
            return _dispatch_schedule(table, names, settings)
        schedule = _reservoir_schedule(table, case, settings, found)
    if notes is not None:
        notes += (f"{file}: {note}" for note in dict.fromkeys(found))
    return schedule
