"""A table laid over a horizon, from which columns are read."""

import functools
from collections.abc import Sequence

import numpy as np

from ..core.fields import Floats
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError, located
from .alignment import Alignment, align
from .cells import UNCALCULATED
from .codes import declared_codes, suspects
from .columns import Indices
from .measures import Wanted, case_unit, column_measure, measure
from .numbers import Numbers, numeric_columns, read_numbers
from .options import SeriesOptions
from .resampling import period_values, resample
from .selection import filtered_columns
from .stacks import check_one_series
from .statements import stated_units
from .table import Table
from .times.timeline import Timeline, find_timeline
from .unit_names import Unit


def screened_numbers(
    table: Table, column: int, options: SeriesOptions, quantity: str, used: Indices, notes: list[str]
) -> Numbers:
    """A column without the missing-value codes that only its own file shows to be such. Doubts go to `notes`."""
    numbers = read_numbers(table, column, options)
    if options.missing == ():
        return numbers
    values = numbers.values
    values[np.isin(values, declared_codes(table.origin.notes))] = np.nan
    for value, verdict in suspects(values, quantity).items():
        if (rows := used[values[used] == value]).size:
            where = f"{table.place(rows[0])}: {value:.15g}" + (f", in {len(rows)} rows," if len(rows) > 1 else "")
            if verdict == "doubt":
                fix = f"set missing = [{value:.15g}] and fill, or if it is real, missing = []"
                notes.append(f"{where} is far from the other values, and may be a missing-value code; {fix}")
            else:
                notes.append(f"{where} was taken for a missing-value code; if it is real, set missing = []")
        if verdict == "code":
            values[values == value] = np.nan
    return numbers


class Record:
    """`data` are columns known to hold values. What there is to report gathers in `notes`."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time, units: Units, data: Sequence[int] = ()):
        self.options, self.time, self.units = options, time, units
        self.timeline = Timeline() if table.is_ragged else find_timeline(table, options, time, data)
        self.table = table if self.timeline.rows is None else table.take(self.timeline.rows.tolist())
        self.notes = list(self.timeline.notes)
        self.begins: int | None = None
        """Where a dated record was entered, if the case has no start."""
        if rows := table.origin.dated_notes:
            self.notes.append(
                f"row {rows[0]} looks like data, but was taken for a note above the table; set first_row to settle it"
            )
        self._of_length: dict[int, Record] = {}

    def data_columns(self) -> list[int]:
        """The columns of numbers that do not say when, nor which series."""
        besides = [*self.timeline.columns, *filtered_columns(self.table, self.options)]
        columns = numeric_columns(self.table, besides)
        return columns or [c for c, cells in enumerate(self.table.columns) if UNCALCULATED in cells]

    @functools.cached_property
    def _alignment(self) -> Alignment:
        found = align(self.table, self.timeline, self.time, self.options.stamp)
        self.notes += found.notes
        self.begins = found.begins
        return found

    def _read_vector(self, column: int, quantity: str) -> Floats:
        """Of a MAT-file's vectors, those of one length make a table."""
        length = len(self.table.columns[column])
        if length not in self._of_length:
            self._of_length[length] = Record(
                self.table.of_length(length), self.options, self.time, self.units, [column]
            )
        part = self._of_length[length]
        values = part.read(column, quantity)
        self.notes += (note for note in part.notes if note not in self.notes)
        self.begins = part.begins
        return values

    def _merged_cells(self, column: int, used: Indices) -> list[str]:
        table = self.table
        rows = (
            table.rows[k] for k in used.tolist() if (table.rows[k], table.columns[column][k]) in table.origin.merged
        )
        row = next(rows, None) if table.origin.merged else None
        return [] if row is None else [f"row {row}: a merged cell gave its whole value to each cell that it covers"]

    def _wanted(self, column: int, quantity: str, alignment: Alignment) -> Wanted:
        wanted = Wanted(quantity, self.units, self.options.unit, self.options.scale)
        if quantity != "depth" or wanted.unit is not None:
            return wanted
        hours = self.time.hours if alignment.edges is None else np.diff(alignment.edges) / 3600
        stated = {said.unit for said in stated_units(self.table, column, wanted.fits, alignment.used)}
        # For rows that are days, mm/day is the case's own mm.
        return wanted._replace(unit="mm", scale=1) if stated == {Unit("mm", "day")} and (hours == 24).all() else wanted

    def read(self, column: int, quantity: str, alignment: Alignment | None = None) -> Floats:
        """A column as one value a step, in the case's unit."""
        table, options, label = self.table, self.options, self.table.label(column)
        if table.is_ragged and alignment is None:
            return self._read_vector(column, quantity)
        notes: list[str] = []
        with located(label):
            alignment = alignment or self._alignment
            used = alignment.used
            numbers = screened_numbers(table, column, options, quantity, used, notes)
            besides = {column, *self.timeline.columns, *filtered_columns(table, options)}
            if not table.is_ragged:
                check_one_series(table, numbers.values, used, besides, self.notes)
            given = column_measure(table, column, self._wanted(column, quantity, alignment), notes, used)
            values = period_values(numbers, alignment, options.fill, notes) * (options.scale or 1.0)
            self.notes += (f"{label}: {note}" for note in notes + self._merged_cells(column, used))
            wanted = measure(case_unit(quantity, self.units), quantity)
            return resample(values, alignment, self.time, given, wanted, self.notes)

    def total(self, columns: Sequence[int], quantity: str, alignment: Alignment | None = None) -> Floats:
        """The sum of one or more columns."""
        if len(set(columns)) < len(columns):
            raise InputError(f"column: {self.table.listing(columns)} are not all different; name each once")
        return functools.reduce(np.add, (self.read(column, quantity, alignment) for column in columns))
