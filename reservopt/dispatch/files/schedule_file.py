"""A user's own dispatch, from a file."""

import os
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.files import as_path
from ...core.unit_names import bare_name
from ...core.units import Units
from ...errors import InputError, located
from ...tables.numbers import complete_numbers, numeric_columns
from ...tables.options import listed
from ...tables.schedules import Names, ScheduleOptions, read_schedule_table
from ...tables.table import Table
from ...tables.units.measures import Wanted, column_measure, report_assumed
from ..case import DispatchCase

LABELS = ("generator", "name", "unit", "gen")
OUTPUTS = ("output_mw", "mw", "output", "power_mw", "power", "p", "p_mw")
"""What the column of the generators' names may be called, and that of their outputs."""


def for_running(case: DispatchCase, outputs: dict[str, Any]) -> dict[str, Any]:
    """The keyword of `simulate`, if no generator in service is missing."""
    if absent := [generator.name for generator in case.running if generator.name not in outputs]:
        raise InputError(f"has no output for generator {absent[0]!r}; give one for every generator")
    return {"output_mw": {g.name: outputs[g.name] for g in case.generators if g.name in outputs}}


def _megawatts(table: Table, column: int, options: ScheduleOptions, notes: list[str]) -> Floats:
    doubts: list[str] = []
    with located(table.label(column)):
        given = column_measure(table, column, Wanted("power", Units(), options.unit, options.scale), doubts)
        notes += (f"{table.label(column)}: {doubt}" for doubt in doubts)
        values = complete_numbers(table, column, options) * given.size * (options.scale or 1.0)
    if given.assumed:
        report_assumed(table, column, "MW", values)
    return values


def _outputs(table: Table, names: Names, options: ScheduleOptions, notes: list[str]) -> dict[str, float]:
    labels = table.matches(LABELS)
    labels = labels or [c for c, cells in enumerate(table.columns) if names.get(cells[0])]
    outputs: dict[str, float] = {}
    if not labels or (len(table.rows) == 1 and len(names.names) > 1):
        if len(table.rows) > 1:
            raise InputError("needs columns named generator and output_mw, or one row with a column for each generator")
        for column, headers in enumerate(table.headers):
            if name := headers and (names.get(headers[0]) or names.get(bare_name(headers[0]))):
                if name in outputs:
                    raise InputError(f"has two columns for generator {name!r}; keep one")
                outputs[name] = float(_megawatts(table, column, options, notes)[0])
        return outputs
    label = next((c for c in labels if names.get(table.columns[c][0])), labels[0])
    named = table.matches(OUTPUTS)
    chosen = [table.find(column) for column in listed(options.column)]
    if len(columns := chosen or named or numeric_columns(table, [label])) != 1 and not chosen:
        raise InputError(f"has no one column of outputs among {table.listing()}; name it output_mw, or set column")
    values = np.sum([_megawatts(table, column, options, notes) for column in columns], axis=0)
    for name, rows in names.rows(table, label).items():
        if len(rows) > 1:
            raise InputError(
                f"row {table.rows[rows[1]]}: {name!r} is a duplicate of row {table.rows[rows[0]]}; keep one"
            )
        outputs[name] = float(values[rows[0]])
    return outputs


def read_schedule(
    path: str | os.PathLike[str], case: DispatchCase, /, *, notes: list[str] | None = None, **options: Any
) -> dict[str, Any]:
    """The keyword `output_mw` of `simulate`, with the outputs by generator. Doubts are appended to `notes`."""
    file, names = as_path(path), [generator.name for generator in case.generators]
    with located(file):
        table, settings = read_schedule_table(file, names, options)
        found: list[str] = []
        schedule = for_running(case, _outputs(table, Names(names, "generator"), settings, found))
    if notes is not None:
        notes += (f"{file}: {note}" for note in found)
    return schedule
