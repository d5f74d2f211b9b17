"""Series and scenarios from files."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.fields import Floats
from ..core.files import as_path
from ..core.model import parse
from ..core.series import as_series, expand
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError, choose, located
from .alignment import Alignment, align, by_month
from .measures import QUANTITIES, case_unit, column_measure, measure
from .numbers import numeric_columns, read_numbers
from .options import SeriesOptions
from .reader import read_table
from .resampling import period_values, resample
from .shapes import transposed, upright
from .table import Table
from .times.timeline import Timeline, find_timeline


class Record:
    """A table laid over a horizon, from which columns are read."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time, units: Units, data: Sequence[int] = ()):
        self.table, self.options, self.time, self.units = table, options, time, units
        self.timeline = (
            Timeline()
            if table.is_ragged
            else find_timeline(
                table, options, None if time.edges is None else int(time.edges[0].astype(np.int64)), data
            )
        )
        self.notes: list[str] = []
        self.begins: int | None = None
        self._alignments: dict[int, Alignment] = {}

    def data_columns(self) -> list[int]:
        """The columns of numbers that do not say when."""
        return numeric_columns(self.table, self.timeline.columns)

    def _alignment(self, column: int) -> Alignment:
        rows = len(self.table.columns[column])  # the vectors of a MAT-file differ in length
        if rows not in self._alignments:
            found = self._alignments[rows] = align(self.table, self.timeline, self.time, self.options.stamp, rows)
            self.notes += found.notes
            self.begins = found.begins
        return self._alignments[rows]

    def read(self, column: int, quantity: str, alignment: Alignment | None = None) -> Floats:
        """A column as one value a step, in the case's unit."""
        table, options, label = self.table, self.options, self.table.label(column)
        notes: list[str] = []
        with located(label):
            alignment = alignment or self._alignment(column)
            given = column_measure(table.headers[column], options.unit, quantity, self.units, "unit")
            values = period_values(read_numbers(table, column, options), alignment, options.fill, notes)
            self.notes += (f"{label}: {note}" for note in notes)
            wanted = measure(case_unit(quantity, self.units), quantity)
            return resample(values, alignment, self.time, given, wanted, self.notes)


def _default_column(record: Record, name: str | None) -> int:
    table, columns = record.table, record.data_columns()
    if name and len(named := table.matches([name])) == 1:
        return named[0]
    if len(columns) == 1:
        return columns[0]
    if not columns:
        raise InputError(f"has no column of numbers among {table.listing()}; name one with column, or set delimiter")
    commas = ', or set decimal = "," if it has one column' if table.delimiter == "," and not any(table.headers) else ""
    raise InputError(f"has several columns of numbers, {table.listing(columns)}; choose one with column{commas}")


def table_series(
    table: Table, options: SeriesOptions, time: Time, units: Units, quantity: str, name: str | None = None
) -> tuple[Floats, Record]:
    """The column that the options name; or else the one called `name`, or the only one."""
    if options.column is None:
        table = upright(table, time.steps)
    chosen = [] if options.column is None else [table.find(options.column)]
    record = Record(table, options, time, units, chosen)
    return record.read(chosen[0] if chosen else _default_column(record, name), quantity), record


def inline_series(given: Mapping[str, Any], time: Time, units: Units, quantity: str) -> Any:
    """A case file's `{ values = ..., unit = ... }` or `{ monthly = [...], unit = ... }`, in the case's unit."""
    forms = [choose(key, ("values", "monthly", "unit", "file"), "key") for key in given]
    if ("values" in given) == ("monthly" in given) or forms != list(given):
        raise InputError("give either values or monthly, and perhaps a unit, with the keys in lower case")
    series = as_series(given["values"] if "values" in given else {"monthly": given["monthly"]})
    if "unit" not in given:
        return series
    unit, wanted = measure(given["unit"], quantity), measure(case_unit(quantity, units), quantity)
    if isinstance(series, dict) and unit.per in ("row", "month") and time.edges is not None:
        # An amount for each month is shared among that month's steps.
        alignment = by_month(np.arange(1, 13), time)
        return resample(series["monthly"][alignment.picked], alignment, time, unit, wanted, [])
    steps = np.arange(time.steps)
    return resample(expand(series, time), Alignment(steps, time.label, steps), time, unit, wanted, [])


def _horizon(time: Any, units: Any) -> tuple[Time, Units]:
    with located("time"):
        time = parse(Time, time)
    with located("units"):
        return time, parse(Units, {} if units is None else units)


def read_series(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    time: Time,
    units: Units | None = None,
    quantity: str = "flow",
    notes: list[str] | None = None,
    **options: Any,
) -> Floats:
    """Read a column of a text, .xlsx or .mat file as one value a step.

    Parameters
    ----------
    path : str or path
        The file.
    column : str or int, optional
        A column's name, or its position from 1. The default is the only column of numbers.
    time : Time
        The horizon. Dated rows are aligned to it, and averaged or summed; others are taken in order.
    units : Units, optional
        The units to return the values in. The default is hm3, m3/s, m and km2.
    quantity : {"flow", "storage", "level", "area", "depth", "price", "power"}, default "flow"
        What the column measures. A depth is returned in mm a step, and a power in MW.
    notes : list, optional
        What the reader has to report, such as the gaps that it filled, is appended to this.
    **options
        What the file leaves open: `unit`, `fill`, `missing`, `date_column`, `date_order`, `stamp`, `decimal`,
        `delimiter`, `header_row`, `encoding` and `sheet`. The manual's page on data files describes each.

    Returns
    -------
    numpy.ndarray
        One value a step.

    Raises
    ------
    InputError
        If the file cannot be read, has a gap, or does not cover the horizon.

    Examples
    --------
    >>> import reservopt as ro
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "flow.csv")
    ...     _ = path.write_text("date,flow\\n2024-02,40\\n2024-01,25")
    ...     ro.read_series(path, time=ro.Time(steps=2, step="month", start="2024-01"))
    array([25., 40.])
    """
    file = as_path(path)
    with located(file):
        time, units = _horizon(time, units)
        settings = parse(SeriesOptions, options | {"column": column})
        quantity = choose(quantity, QUANTITIES, "quantity")
        values, record = table_series(read_table(file, settings, [column]), settings, time, units, quantity)
    if notes is not None:
        notes += (f"{file}: {note}" for note in record.notes)
    return values


def read_scenarios(
    path: str | os.PathLike[str], /, *, time: Time, units: Units, **options: Any
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Every data column of a file as an inflow series, by name, and what the reader has to report."""
    file = as_path(path)
    with located(file):
        settings = parse(SeriesOptions, options)
        table = read_table(file, settings, [settings.column])
        record = Record(table, settings, time, units)
        unnamed = all(not headers or headers[0].split()[-1].isdecimal() for headers in table.headers)
        if unnamed and not record.timeline.columns and len(table.columns) == time.steps != len(table.rows):
            table = transposed(table)
            record = Record(table, settings, time, units)
            record.notes.append("has one column a step, so each row was taken as a scenario")
        columns = record.data_columns() if settings.column is None else [table.find(settings.column)]
        if not columns:
            raise InputError(f"has no column of numbers among {table.listing()}; give each scenario a column")
        scenarios: dict[str, Floats] = {}
        for column in columns:
            if table.name(column) in scenarios:
                raise InputError(f"two columns are named {table.name(column)!r}; give each scenario its own name")
            scenarios[table.name(column)] = record.read(column, "flow")
    others = set(range(len(table.columns))) - {*columns, *record.timeline.columns}
    if settings.column is None and (skipped := sorted(c for c in others if table.headers[c])):
        record.notes.append(f"columns without numbers were left out: {table.listing(skipped)}")
    timeline = record.timeline
    if settings.column is None and timeline.columns and timeline.stamps is timeline.months is timeline.counter is None:
        record.notes.append(f"columns named as time were left out: {table.listing(timeline.columns)}")
    if table.origin.guessed_encoding and not "".join(scenarios).isascii():
        record.notes.append("is not UTF-8, so its names were read as Windows-1252; if they look wrong, set encoding")
    return scenarios, tuple(f"{file}: {note}" for note in dict.fromkeys(record.notes))
