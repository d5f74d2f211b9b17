"""Curves from files."""

import numpy as np

from ...core.assumed import gathering_assumed_units
from ...core.fields import Floats
from ...core.text import counted
from ...core.unit_names import bare_name
from ...core.units import Units
from ...errors import InputError, located
from ...tables.cells import is_number, words_of
from ...tables.numbers import complete_numbers, numeric_columns
from ...tables.options import FileOptions, Label
from ...tables.shapes import transposed
from ...tables.table import Table
from ...tables.units.measures import Wanted, case_measure, case_unit, column_measure, report_assumed
from ..model.curves import AXIS_QUANTITIES
from ..model.ratings import RATING_AXES, axis_of

NAMES = {
    "storage": ("storage", "volume", "capacity", "contents", "vol"),
    "level": ("level", "elevation", "stage", "elev", "ele", "tailwater", "height"),
    "area": ("area", "surface"),
    "outflow": ("outflow", "release", "discharge", "flow", "outflows", "releases"),
    "head": ("head",),
    "mw": ("mw", "output", "power", "limit"),
    "efficiency": ("efficiency",),
    "output_coefficient": ("output_coefficient", "coefficient"),
}
"""What people call each kind of column, the plainest name first."""

_Curve = tuple[dict[str, Floats], list[str]]
"""The points, and what the reader has to report."""


class CurveOptions(FileOptions):
    """Which columns make a curve, and their units."""

    storage: Label = None
    level: Label = None
    area: Label = None
    outflow: Label = None
    head: Label = None
    mw: Label = None
    efficiency: Label = None
    output_coefficient: Label = None
    storage_unit: str | None = None
    level_unit: str | None = None
    area_unit: str | None = None
    outflow_unit: str | None = None
    head_unit: str | None = None
    mw_unit: str | None = None


def _named_like(table: Table, axis: str) -> list[int]:
    found = table.matches([axis]) or table.matches(NAMES[axis])
    return found or [c for c in numeric_columns(table) if words_of(bare_name(table.name(c))) & set(NAMES[axis])]


def _column(table: Table, axis: str, options: CurveOptions) -> int:
    if (given := getattr(options, axis)) is not None:
        return table.find(given)
    if len(found := _named_like(table, axis)) != 1:
        raise InputError(
            f"has {'several columns' if found else 'no column'} for {axis} among {table.listing(found or None)}; "
            f'choose one with {axis} = "name", or by position, as in {axis} = 1'
        )
    return found[0]


def curve_columns(table: Table, axes: tuple[str, str], options: CurveOptions) -> list[int]:
    """The column of each axis."""
    columns = [_column(table, axis, options) for axis in axes]
    if columns[0] == columns[1]:
        raise InputError(f"{table.label(columns[0])} cannot be both; choose the columns with {axes[0]} and {axes[1]}")
    return columns


def _values(table: Table, column: int, axis: str, options: CurveOptions, units: Units, notes: list[str]) -> Floats:
    quantity, option = AXIS_QUANTITIES.get(axis), f"{axis}_unit"
    with located(table.label(column)):
        if quantity is None:
            return complete_numbers(table, column, options)
        doubts: list[str] = []
        given = column_measure(table, column, Wanted(quantity, units, getattr(options, option), option=option), doubts)
        notes += (f"{table.label(column)}: {doubt}" for doubt in doubts)
        wanted = case_measure(quantity, units)
        if (given.per == "hour") != (wanted.per == "hour"):
            raise InputError(
                f"a rate and a volume a step cannot be converted in a curve; give it in {units.flow}, "
                "or change [units] flow"
            )
        values = complete_numbers(table, column, options) * (given.size / wanted.size)
    if given.assumed:
        report_assumed(table, column, case_unit(quantity, units), values)
    return values


def _without_repeats(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """One point for each x that rounding has made equal: the middle of its y, or at either end the outermost."""
    first = np.flatnonzero(np.append(True, np.diff(x) > 0))
    middle = (y[first] + y[np.append(first[1:], len(x)) - 1]) / 2
    middle[[0, -1]] = y[[0, -1]]
    return x[first], middle


def _from_columns(table: Table, axes: tuple[str, str], options: CurveOptions, units: Units) -> _Curve:
    columns, notes = curve_columns(table, axes, options), list(table.origin.doubts)
    x, y = (_values(table, column, axis, options, units, notes) for column, axis in zip(columns, axes))
    if len(x) != len(y) or len(x) < 2:
        raise InputError(f"has {len(x)} {axes[0]} and {len(y)} {axes[1]} values; give two or more pairs")
    order = np.arange(len(x))[:: -1 if x[0] > x[-1] else 1]
    rises = np.diff(x[order])
    falls = (np.diff(y[order]) < 0) & (axes[0] != "head")  # A plant may do worse above its best head.
    for column, wrong in zip(columns, ((rises < 0) | (x[0] == x[-1]), falls)):
        if wrong.any():
            before, after = sorted(order[int(wrong.argmax()) :][:2])
            cells = table.columns[column]
            raise InputError(
                f"{table.label(column)}: {table.place(after)}: the curve is not monotone, as {cells[after]} "
                f"follows {cells[before]}; sort the points"
            )
    if (repeats := order[1:][rises == 0]).size:
        notes.append(
            f"{table.label(columns[0])}: {table.place(repeats[0])} repeats {table.columns[columns[0]][repeats[0]]}, "
            f"so the {counted(len(x), 'point')} were merged into {len(x) - len(repeats)}; give more digits, or "
            "remove the repeats"
        )
    return dict(zip(axes, _without_repeats(x[order], y[order]))), notes


def _fault(table: Table, axes: tuple[str, str], options: CurveOptions, units: Units) -> InputError | None:
    """Why a table is no curve. This is only a trial, so the units that it assumes are not passed on."""
    try:
        with gathering_assumed_units():
            _from_columns(table, axes, options, units)
    except InputError as error:
        return error
    return None


def table_curve(table: Table, axes: tuple[str, str], options: CurveOptions, units: Units) -> _Curve:
    """The two columns of a curve, in the case's units and in rising order, and what the reader has to report.

    A table with no header that is wider than it is long may hold the curve along its rows.
    """
    for name in options.model_fields_set:
        if name.removesuffix("_unit") in NAMES.keys() - set(axes):
            raise InputError(f"{name} does not apply to a curve of {axes[0]} and {axes[1]}; remove it")
    if any(table.headers) or {len(cells) for cells in table.columns} - set(range(2, len(table.columns))):
        return _from_columns(table, axes, options, units)
    along, down = (_fault(reading, axes, options, units) for reading in (transposed(table), table))
    as_points = f"was read as {len(table.rows)} points, one a row"
    # One bad cell must not turn a long curve along rows into the few points of its first two columns.
    spoilt = any(len({is_number(cell) for cell in cells if cell}) > 1 for cells in table.columns)
    if along and spoilt and len(table.columns) >= 2 * len(table.rows):
        raise along
    if along and down:
        raise InputError(f"if its points run along its rows: {along}\nif each row is a point: {down}")
    points, notes = _from_columns(transposed(table) if down else table, axes, options, units)
    if down:
        return points, ["its points run along its rows, so each row was taken as a column", *notes]
    fault = f" ({along})" if along else ""
    return points, [f"{as_points}; if they run along the rows{fault}, write them as columns", *notes]


def table_rating(table: Table, kind: str, options: CurveOptions, units: Units) -> _Curve:
    """Likewise a rating. That of a dam goes by storage if the options say so, or if the file has no levels."""
    named = {name.removesuffix("_unit") for name in options.model_fields_set}
    if not named & {"level", "storage"} and not _named_like(table, "level") and _named_like(table, "storage"):
        named = {"storage"}
    return table_curve(table, (axis_of(kind, named), RATING_AXES[kind][1]), options, units)
