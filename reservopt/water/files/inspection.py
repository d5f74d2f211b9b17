"""What the reader finds in data files, in the terms of a reservoir case file."""

import contextlib
import dataclasses
import re
from pathlib import Path
from typing import Any

from ...core.fields import Floats
from ...core.model import parse
from ...core.unit_names import bare_name
from ...core.units import Units
from ...errors import InputError, located
from ...tables.cells import key, words_of
from ...tables.options import SeriesOptions, as_toml
from ...tables.reader import whole_table
from ...tables.selection import select_rows
from ...tables.survey import ColumnSurvey, DateSurvey, Survey, given_options, outline, survey
from ...tables.table import Table
from ...tables.toml import named_file
from ...tables.units.measures import PRICES, case_unit
from ..model.curves import AXES, AXIS_QUANTITIES
from ..model.dating import QUANTITIES
from .casefile import TABLES, Resolver, find_references, quantity_of
from .curve_file import CurveOptions, curve_columns, table_curve

_LIKELY_KEYS = {"price": "price", "power": "capacity_mw", "level": "max_level", "depth": "evaporation_mm"}


def _line(name: str, file: object, options: dict[str, Any]) -> str:
    return f"{name} = {as_toml({'file': file} | options)}"


def _series_key(column: ColumnSurvey) -> str:
    """The key of a case file that a column is most likely for."""
    name = key(bare_name(column.name)).replace(" ", "_")
    if name in QUANTITIES and column.quantity in (None, QUANTITIES[name], *PRICES * (name in PRICES)):
        return name
    if _is_runoff(column):
        return "inflow"
    if "storage" in name.split("_") and column.quantity in (None, "flow") and "/" not in (column.unit or ""):
        return "max_storage"
    return (
        "evaporation_mm"
        if "evap" in name and column.quantity == "level"
        else _LIKELY_KEYS.get(column.quantity or "", "inflow")
    )


def _is_runoff(column: ColumnSurvey) -> bool:
    """Whether a flow is given as a depth over its catchment, which no line can read without the area."""
    names = {"inflow", "flow", "runoff", "discharge", "streamflow", "q"}
    return column.quantity == "depth" and bool(names & words_of(column.name))


def _curve_lines(table: Table, file: str, found: Survey, given: dict[str, Any]) -> list[str]:
    """A line for each curve that a table without dates can be read as."""
    lines, units = [], {column.name: column.options.get("unit") for column in found.columns}
    for name, axes in AXES.items():
        with contextlib.suppress(InputError):
            stated = [units.get(table.name(column)) for column in curve_columns(table, axes, CurveOptions())]
            options = given | {f"{axis}_unit": unit for axis, unit in zip(axes, stated) if unit}
            table_curve(table, axes, parse(CurveOptions, options), Units())
            lines.append(_line(name, file, options))
    return lines


def _time_line(dates: DateSurvey | None) -> list[str]:
    if dates is None or dates.every_year or not re.fullmatch(r"month|dekad|week|day|hour|[\d.]+ h", dates.step or ""):
        return []
    return [f"time = {as_toml({'start': dates.first, 'step': dates.step, 'steps': dates.periods})}"]


def inspect_file(path: Path, options: dict[str, Any]) -> dict[str, Any]:
    """What a data file holds, with the lines of a case file that read it."""
    with located(path):
        settings = parse(SeriesOptions, options)
        table = whole_table(path, settings, settings.names())
        found = survey(table, settings)
    file = path.as_posix()
    lines = [] if found.dates else _curve_lines(select_rows(table, settings), file, found, given_options(settings))
    varying_first = sorted(found.columns, key=lambda column: column.least == column.greatest)
    runoffs = [] if settings.unit else list(filter(_is_runoff, found.columns))
    found.warnings += (
        f"column {column.name!r} is a depth; for a flow, give unit, and a scale to it" for column in runoffs
    )
    series = (_line(_series_key(column), file, column.options) for column in varying_first if column not in runoffs)
    lines = [] if found.problems else lines or [*_time_line(found.dates), *dict.fromkeys(series)]
    return {"file": str(path), **dataclasses.asdict(found), "lines": lines}


def _summary(values: Floats) -> dict[str, float]:
    return {"least": float(values.min()), "mean": float(values.mean()), "greatest": float(values.max())}


def _inspect_reference(resolver: Resolver, file: Path, table: dict[str, Any], name: str) -> dict[str, Any]:
    given, quantity = table[name], quantity_of(table, name)
    options = {option: value for option, value in given.items() if option != "file"}
    if name in TABLES:
        found = outline(resolver.table(file, parse(CurveOptions, options)))
    else:
        settings = parse(SeriesOptions, options)
        found = survey(resolver.table(file, settings), settings, quantity, name)
    taken = []
    # Loading the case says what is wrong, so nothing is said twice.
    with contextlib.suppress(InputError):
        values = resolver.resolve(name, given, quantity)
        for label, series in values.items() if name in TABLES else [(name, values)]:
            measured = quantity or AXIS_QUANTITIES.get(label)
            unit = case_unit(measured, resolver.units) if measured else ""
            taken.append({"name": label, "unit": unit, "values": len(series), **_summary(series)})
    return {**dataclasses.asdict(found), "in_case": taken, "lines": [f"{name} = {as_toml(given)}"]}


def inspect_references(path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
    """For each series or curve that a case takes from a file that can be read: what it holds, and what was taken."""
    references = [(place, table, name) for place, table, name in find_references(data) if "file" in table[name]]
    if not references:
        return []
    resolver, found = Resolver(path, data), []
    for place, table, name in references:
        with contextlib.suppress(InputError):
            file = named_file(path, table[name]["file"])
            found.append({"file": str(file), "for": place, **_inspect_reference(resolver, file, table, name)})
    return found
