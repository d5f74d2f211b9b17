"""A user's own day, from a file: a row for each generator and step, or a column for each generator."""

from pathlib import Path
from typing import Any

from ...core.fields import Floats
from ...core.unit_names import bare_name
from ...core.units import Units
from ...errors import InputError, located
from ...tables.options import listed
from ...tables.record import Record
from ...tables.schedules import Names, ScheduleOptions, read_schedule_table
from ...tables.table import Table
from ..case import DispatchCase
from .schedule_file import LABELS, OUTPUTS, for_running

_AFFIXES = ("output_mw.", ".output_mw", "_mw")


def _generator(table: Table, column: int, names: Names) -> str | None:
    """The one that a header such as `coal`, `coal (MW)` or `output_mw.coal` stands for."""
    headers = [text for header in table.headers[column][:1] for text in (header, bare_name(header))]
    bare = [text.removeprefix(_AFFIXES[0]).removesuffix(_AFFIXES[1]).removesuffix(_AFFIXES[2]) for text in headers]
    return next(filter(None, map(names.get, [*headers, *bare])), None)


def _by_rows(
    table: Table, label: int, case: DispatchCase, names: Names, options: ScheduleOptions
) -> dict[str, tuple[Record, list[int]]]:
    assert case.time is not None
    found = {}
    for name, rows in names.rows(table, label).items():
        chosen = [table.find(column) for column in listed(options.column)] or table.matches(OUTPUTS)[:1]
        record = Record(table.take(rows), options, case.time, Units(), chosen)
        if not chosen and len(chosen := [c for c in record.data_columns() if c != label]) != 1:
            raise InputError(f"has no one column of outputs among {table.listing()}; name it output_mw, or set column")
        found[name] = record, chosen
    return found


def _by_columns(
    table: Table, case: DispatchCase, names: Names, options: ScheduleOptions
) -> dict[str, tuple[Record, list[int]]]:
    assert case.time is not None
    for label in table.matches(["reservoir"])[:1]:
        # A hydrothermal schedule repeats the outputs for each reservoir.
        parts = Names(sorted(set(table.columns[label])), "reservoir").rows(table, label)
        first, *others = (table.take(rows) for rows in parts.values())
        for column in (c for c in range(len(table.columns)) if _generator(table, c, names)):
            filled = {tuple(part.columns[column]) for part in (first, *others)}
            if len(filled) > 1:
                raise InputError(f"{table.label(column)} differs between the reservoirs' rows; make it the same in all")
        table = first
    columns: dict[str, int] = {}
    for column in range(len(table.columns)):
        if (name := _generator(table, column, names)) and columns.setdefault(name, column) != column:
            raise InputError(f"has two columns for generator {name!r}; keep one")
    if not columns:
        raise InputError("needs columns named generator and output_mw, or a column for each generator")
    record = Record(table, options, case.time, Units(), list(columns.values()))
    return {name: (record, [column]) for name, column in columns.items()}


def read_schedule(file: Path, case: DispatchCase, options: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """The keyword `output_mw` of `simulate`, with a series for each generator. Doubts are appended to `notes`."""
    names = Names([generator.name for generator in case.generators], "generator")
    with located(file):
        table, settings = read_schedule_table(file, names.names, options)
        labels = [column for column in table.matches(LABELS) if names.get(table.columns[column][0])]
        if labels := labels or table.matches(LABELS[:1]):
            found = _by_rows(table, labels[0], case, names, settings)
        else:
            found = _by_columns(table, case, names, settings)
        outputs: dict[str, Floats] = {name: record.total(columns, "power") for name, (record, columns) in found.items()}
        if len({record.begins for record, _ in found.values()} - {None}) > 1:
            raise InputError("the generators' rows begin on different dates; give them all the same dates")
        notes += dict.fromkeys(f"{file}: {note}" for record, _ in found.values() for note in record.notes)
        return for_running(case, outputs)
