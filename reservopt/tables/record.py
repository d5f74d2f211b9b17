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
from .numbers import Numbers, numeric_columns, read_numbers
from .options import SeriesOptions
from .resampling import period_values, resample
from .selection import filtered_columns
from .stacks import check_one_series
from .table import Table
from .times.timeline import Timeline, find_timeline
from .units.measures import Wanted, case_measure, case_unit, column_measure, even_hours, report_assumed


class Source:
    """A table and when its rows are. `data` are columns known to hold values. What is to report gathers in `notes`."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time | None, data: Sequence[int] = ()):
        self.options = options
        self.timeline = Timeline() if table.is_ragged else find_timeline(table, options, time, data)
        self.table = table if self.timeline.rows is None else table.take(self.timeline.rows.tolist())
        self.notes = [*self.timeline.notes, *table.origin.doubts]
        self.labels = [*self.timeline.columns, *filtered_columns(table, options)]
        """The columns that say when, or which series."""

    def data_columns(self) -> list[int]:
        """The other columns of numbers."""
        columns = numeric_columns(self.table, self.labels)
        return columns or [c for c, cells in enumerate(self.table.columns) if UNCALCULATED in cells]

    def numbers(self, column: int, quantity: str, used: Indices, notes: list[str]) -> Numbers:
        """A column without the missing-value codes that only its own file shows to be such. Doubts go to `notes`."""
        numbers = read_numbers(self.table, column, self.options)
        if self.options.missing == ():
            return numbers
        values = numbers.values
        values[np.isin(values, declared_codes(self.table.origin.notes))] = np.nan
        for value, verdict in suspects(values, quantity).items():
            if (rows := used[values[used] == value]).size:
                where = f"{self.table.place(rows[0])}: {value:.15g}" + f", in {len(rows)} rows," * (len(rows) > 1)
                if verdict == "doubt":
                    fix = f"set missing = [{value:.15g}] and fill, or if it is real, missing = []"
                    notes.append(f"{where} is far from the other values, and may be a missing-value code; {fix}")
                else:
                    notes.append(f"{where} was taken for a missing-value code; if it is real, set missing = []")
            if verdict == "code":
                values[values == value] = np.nan
        return numbers


class Record(Source):
    """A source laid over the horizon of a case."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time, units: Units, data: Sequence[int] = ()):
        super().__init__(table, options, time, data)
        self.time, self.units = time, units
        self.begins: int | None = None
        """Where a dated record was entered, if the case has no start."""
        self._of_length: dict[int, Record] = {}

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

    def read(self, column: int, quantity: str, alignment: Alignment | None = None) -> Floats:
        """A column as one value a step, in the case's unit."""
        table, options, label = self.table, self.options, self.table.label(column)
        if table.is_ragged and alignment is None:
            return self._read_vector(column, quantity)
        notes: list[str] = []
        with located(label):
            alignment = alignment or self._alignment
            used = alignment.used
            numbers = self.numbers(column, quantity, used, notes)
            if not table.is_ragged:
                check_one_series(table, numbers.values, used, {column, *self.labels}, self.notes)
            hours = even_hours(self.time.hours if alignment.edges is None else np.diff(alignment.edges) / 3600)
            wanted = Wanted(quantity, self.units, options.unit, options.scale, hours=hours)
            given = column_measure(table, column, wanted, notes, used)
            values = period_values(numbers, alignment, options.fill, notes) * (options.scale or 1.0)
            self.notes += (f"{label}: {note}" for note in notes + self._merged_cells(column, used))
            values = resample(values, alignment, self.time, given, case_measure(quantity, self.units), self.notes)
        if given.assumed:
            report_assumed(table, column, case_unit(quantity, self.units), values)
        return values

    def total(self, columns: Sequence[int], quantity: str, alignment: Alignment | None = None) -> Floats:
        """The sum of one or more columns."""
        if len(set(columns)) < len(columns):
            raise InputError(f"column: {self.table.listing(columns)} are not all different; name each once")
        return functools.reduce(np.add, (self.read(column, quantity, alignment) for column in columns))
