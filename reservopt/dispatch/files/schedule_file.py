"""A user's own dispatch, from a file: a row for each generator and step, or a column for each generator."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.files import as_path
from ...core.time import Time
from ...core.unit_names import bare_name
from ...core.units import Units
from ...errors import InputError, located
from ...tables.numbers import complete_numbers, numeric_columns
from ...tables.options import listed
from ...tables.record import Record
from ...tables.schedules import Names, ScheduleOptions, read_schedule_table
from ...tables.table import Table
from ...tables.units.measures import Wanted, column_measure, report_assumed
from ..case import DispatchCase

_LABELS = ("generator", "name", "unit", "gen")
_OUTPUTS = ("output_mw", "mw", "output", "power_mw", "power", "p", "p_mw")
"""What the column of the generators' names may be called, and that of their outputs."""
_AFFIXES = ("output_mw.", ".output_mw", "_mw")


def _generator_columns(named: Iterable[str | None]) -> Iterator[tuple[str, int]]:
    """Each generator and its column, from the generator that each column stands for, if any."""
    seen = set()
    for column, name in enumerate(named):
        if name:
            if name in seen:
                raise InputError(f"has two columns for generator {name!r}; keep one")
            seen.add(name)
            yield name, column


def _no_output_column(table: Table) -> InputError:
    return InputError(f"has no one column of outputs among {table.listing()}; name it output_mw, or set column")


def _megawatts(table: Table, column: int, options: ScheduleOptions, notes: list[str]) -> Floats:
    doubts: list[str] = []
    with located(table.label(column)):
        given = column_measure(table, column, Wanted("power", Units(), options.unit, options.scale), doubts)
        notes += (f"{table.label(column)}: {doubt}" for doubt in doubts)
        values = complete_numbers(table, column, options) * given.size * (options.scale or 1.0)
    if given.assumed:
        report_assumed(table, column, "MW", values)
    return values


def _numbers(table: Table, names: Names, options: ScheduleOptions, notes: list[str]) -> dict[str, float]:
    """The one output of each generator, from a table without dates."""
    labels = table.matches(_LABELS)
    labels = labels or [c for c, cells in enumerate(table.columns) if names.get(cells[0])]
    if not labels or (len(table.rows) == 1 and len(names.names) > 1):
        if len(table.rows) > 1:
            raise InputError("needs columns named generator and output_mw, or one row with a column for each generator")
        heads = ((names.get(h[0]) or names.get(bare_name(h[0]))) if h else None for h in table.headers)
        return {name: float(_megawatts(table, c, options, notes)[0]) for name, c in _generator_columns(heads)}
    label = next((c for c in labels if names.get(table.columns[c][0])), labels[0])
    named = table.matches(_OUTPUTS)
    chosen = [table.find(column) for column in listed(options.column)]
    if len(columns := chosen or named or numeric_columns(table, [label])) != 1 and not chosen:
        raise _no_output_column(table)
    values = np.sum([_megawatts(table, column, options, notes) for column in columns], axis=0)
    outputs = {}
    for name, rows in names.rows(table, label).items():
        if len(rows) > 1:
            raise InputError(
                f"row {table.rows[rows[1]]}: {name!r} is a duplicate of row {table.rows[rows[0]]}; keep one"
            )
        outputs[name] = float(values[rows[0]])
    return outputs


def _generator(table: Table, column: int, names: Names) -> str | None:
    """The generator that a header such as `coal`, `coal (MW)` or `output_mw.coal` stands for."""
    headers = [text for header in table.headers[column][:1] for text in (header, bare_name(header))]
    bare = [text.removeprefix(_AFFIXES[0]).removesuffix(_AFFIXES[1]).removesuffix(_AFFIXES[2]) for text in headers]
    return next(filter(None, map(names.get, [*headers, *bare])), None)


def _by_rows(
    table: Table, label: int, time: Time, names: Names, options: ScheduleOptions
) -> dict[str, tuple[Record, list[int]]]:
    found = {}
    for name, rows in names.rows(table, label).items():
        chosen = [table.find(column) for column in listed(options.column)] or table.matches(_OUTPUTS)[:1]
        record = Record(table.take(rows), options, time, Units(), chosen)
        if not chosen and len(chosen := [c for c in record.data_columns() if c != label]) != 1:
            raise _no_output_column(table)
        found[name] = record, chosen
    return found


def _by_columns(
    table: Table, time: Time, names: Names, options: ScheduleOptions
) -> dict[str, tuple[Record, list[int]]]:
    for label in table.matches(["reservoir"])[:1]:
        # A hydrothermal schedule repeats the outputs for each reservoir.
        parts = Names(sorted(set(table.columns[label])), "reservoir").rows(table, label)
        first, *others = (table.take(rows) for rows in parts.values())
        for column in (c for c in range(len(table.columns)) if _generator(table, c, names)):
            filled = {tuple(part.columns[column]) for part in (first, *others)}
            if len(filled) > 1:
                raise InputError(f"{table.label(column)} differs between the reservoirs' rows; make it the same in all")
        table = first
    columns = dict(_generator_columns(_generator(table, c, names) for c in range(len(table.columns))))
    if not columns:
        raise InputError("needs columns named generator and output_mw, or a column for each generator")
    record = Record(table, options, time, Units(), list(columns.values()))
    return {name: (record, [column]) for name, column in columns.items()}


def _series(table: Table, time: Time, names: Names, options: ScheduleOptions, notes: list[str]) -> dict[str, Floats]:
    """The outputs of each generator, laid over the horizon."""
    labels = [column for column in table.matches(_LABELS) if names.get(table.columns[column][0])]
    if labels := labels or table.matches(_LABELS[:1]):
        found = _by_rows(table, labels[0], time, names, options)
    else:
        found = _by_columns(table, time, names, options)
    outputs = {name: record.total(columns, "power") for name, (record, columns) in found.items()}
    if len({record.begins for record, _ in found.values()} - {None}) > 1:
        raise InputError("the generators' rows begin on different dates; give them all the same dates")
    notes += dict.fromkeys(note for record, _ in found.values() for note in record.notes)
    return outputs


def read_schedule(
    path: str | os.PathLike[str], case: DispatchCase, /, *, notes: list[str] | None = None, **options: Any
) -> dict[str, Any]:
    """The keyword `output_mw` of `simulate`, with the outputs by generator. Doubts are appended to `notes`."""
    file, names = as_path(path), Names([generator.name for generator in case.generators], "generator")
    with located(file):
        (table, settings), found = read_schedule_table(file, names.names, options), list[str]()
        time = case.time
        outputs = _series(table, time, names, settings, found) if time else _numbers(table, names, settings, found)
        absent = [name for name in case.names if name not in outputs]
        # Over a horizon, a doubt about which rows were read may explain why a generator is absent.
        if notes is not None and (time or not absent):
            notes += (f"{file}: {note}" for note in found)
        if absent:
            raise InputError(f"has no output for generator {absent[0]!r}; give one for every generator")
    return {"output_mw": {g.name: outputs[g.name] for g in case.generators if g.name in outputs}}
