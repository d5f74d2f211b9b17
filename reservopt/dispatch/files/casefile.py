"""The generators, the loss coefficients and the demand that a dispatch case file takes from other files."""

import contextlib
import dataclasses
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.model import parse
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError, located
from ...tables.formats.decoding import read_bytes
from ...tables.options import FileOptions, SeriesOptions, as_toml
from ...tables.reader import read_table
from ...tables.series import inline_series, table_series
from ...tables.survey import outline, survey
from ...tables.toml import named_file
from .fleet_file import table_generators, table_matrix
from .matpower.case import is_matpower, matpower_generators

_TOP = 10_000
"""The bytes in which a header is sought."""


def _references(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each value that names a file: its place, its table and its key."""
    losses = data["losses"] if isinstance(data.get("losses"), dict) else {}
    for place, table, key in (
        ("", data, "generator"),
        ("losses: ", losses, "b"),
        ("losses: ", losses, "b0"),
        ("", data, "demand_mw"),
    ):
        if isinstance(table.get(key), dict) and "file" in table[key]:
            yield place + key, table, key


def _options(key: str, given: dict[str, Any]) -> Any:
    rest = {name: value for name, value in given.items() if name != "file"}
    # 9999 is a missing-value code in a record, but a real limit in a fleet.
    return parse(SeriesOptions, rest) if key == "demand_mw" else parse(FileOptions, {"missing": []} | rest)


def _time(data: dict[str, Any]) -> Time:
    if "time" not in data:
        raise InputError("should be a number; for a series, add a [time] table with steps and step")
    with located("time"):
        return parse(Time, data["time"])


def _names(data: dict[str, Any]) -> list[str]:
    listed = data.get("generator")
    names = (
        unit.get("name") if isinstance(unit, dict) else getattr(unit, "name", None)
        for unit in (listed if isinstance(listed, list) else ())
    )
    return [name for name in names if isinstance(name, str)]


def _with_delimiter(file: Path, options: FileOptions) -> FileOptions:
    """A fleet's cells may be lists, whose separators would outvote the table's own. Its header has none of them."""
    header = re.search(rb"(?im)^[ -~\t]*(?:max|capacity)[ -~\t]*\r?$", read_bytes(file)[:_TOP].removeprefix(BOM_UTF8))
    marks = [mark for mark in ",;\t" if header and mark.encode() in header[0]]
    is_text = file.suffix.lower() in (".csv", ".tsv", ".txt")
    return (
        options.model_copy(update={"delimiter": marks[0]})
        if is_text and len(marks) == 1 and not options.delimiter
        else options
    )


def _read(file: Path, key: str, options: Any, data: dict[str, Any], notes: list[str]) -> Any:
    if key == "generator" and is_matpower(file):
        return matpower_generators(file, notes)
    table = read_table(file, _with_delimiter(file, options) if key == "generator" else options)
    if key == "generator":
        return table_generators(table, options, _time(data) if "time" in data else None, notes)
    if key == "demand_mw":
        values, record = table_series(table, options, _time(data), Units(), "power", key)
        notes += record.notes
        return values
    matrix = table_matrix(table, options, _names(data))
    if key == "b0" and min(matrix.shape) > 1:
        raise InputError(f"has {len(matrix)} rows of {matrix.shape[1]} values; give one row or one column")
    return matrix if key == "b" else matrix.ravel()


def resolve(path: Path, data: dict[str, Any]) -> list[str]:
    """Put values in place of the references in a case file's content. Returns what there is to report."""
    found: list[str] = []
    for place, table, key in _references(data):
        with located(place):
            file, options, notes = named_file(path, table[key]["file"]), _options(key, table[key]), list[str]()
            with located(file):
                table[key] = _read(file, key, options, data, notes)
        found += (f"{file}: {note}" for note in dict.fromkeys(notes))
    if isinstance(demand := data.get("demand_mw"), dict) and demand.keys() != {"monthly"}:
        with located("demand_mw"):
            data["demand_mw"] = inline_series(demand, _time(data), Units(), "power")
    return found


def named_files(path: Path, data: dict[str, Any]) -> list[Path]:
    """The files that a case file refers to."""
    return [named_file(path, table[key]["file"]) for _, table, key in _references(data)]


def inspect_references(path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
    """What the reader finds in each table that a case file refers to. Loading the case reports any fault."""
    found = []
    for place, table, key in _references(data):
        with contextlib.suppress(InputError):
            file, options = named_file(path, table[key]["file"]), _options(key, table[key])
            if not is_matpower(file):
                rows = read_table(file, options)
                seen = survey(rows, options, "power", key) if key == "demand_mw" else outline(rows)
                found.append(
                    {
                        "file": str(file),
                        "for": place,
                        **dataclasses.asdict(seen),
                        "lines": [f"{key} = {as_toml(table[key])}"],
                    }
                )
    return found
