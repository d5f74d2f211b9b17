"""Finding the columns that give a table's dates."""

from collections.abc import Sequence

import numpy as np

from ...core.time import Time
from ...errors import InputError, located
from .. import cells as words
from ..cells import is_number
from ..columns import joined
from ..options import SeriesOptions, listed
from ..table import Table
from . import clues
from .clock import clock_columns, with_time_of_day
from .date_column import dates_around, is_compact_record, read_dates, refuse_hidden_dates
from .dates import Dates, has_format, parse_dates
from .parts import Parts, from_parts, is_water_year, named_parts, unnamed_parts
from .periods import DAY, Ints, ascending

STARTS = frozenset(("start", "from", "begin"))
"""Words in the name of a column that gives the beginning of each period."""

Found = tuple[Dates, list[int]]
"""Dates, and the columns that gave them."""


def _repeats(stamps: Ints) -> bool:
    return len(ascending(stamps)) < len(stamps)


class DateSearch:
    """The ways to find a table's dates. `data` are columns known to hold values."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time | None, data: Sequence[int]) -> None:
        self.table, self.options = table, options
        self.edges = None if time is None or time.edges is None else time.edges.astype(np.int64)
        self.start = None if self.edges is None else int(self.edges[0])
        self.needs_dates = time is None or self.start is not None
        """A case without a start can do with rows in order, so doubtful dates are not read for it."""
        named = [column for column in clues.named_as_time(table) if column not in data]
        data = [*data, *(column for column in named if clues.holds_data(table, column))]
        self.named = [column for column in named if column not in data]
        self.free = [column for column in range(len(table.columns)) if column not in data]
        first = self.free[: clues.FIRST_COLUMNS]
        self.written = [column for column in first if clues.mostly(clues.is_full_date, table.columns[column])]
        # Of several, such as a period's start and end, the earliest says when the period begins.
        self.written.sort(key=lambda c: (not STARTS & table.words(c), c not in self.named))
        self.written = clues.starts_first(table, self.written)
        self.first = [0] if 0 in self.free and len(table.columns) > 1 else []
        """The first column, which is where dates with no name stand, unless it must be data."""

    def _timed(self, dates: Dates | None, used: list[int], always: bool = False, hour: int = -1) -> Found | None:
        """Days with their times, if they have none yet and need them. `hour` is where unnamed hours would stand."""
        if dates is None:
            return None
        if (dates.stamps % DAY).any() or not (always or _repeats(dates.stamps)):
            return dates, used
        clock = clock_columns(
            self.table, [column for column in self.free if column not in used], _repeats(dates.stamps)
        )
        if not clock and hour in self.free[:-1] and clues.runs(self.table, hour, 0, 24):
            clock = [hour]
        return with_time_of_day(dates, self.table, clock, self.options.stamp), used + clock

    def _in_column(self, column: int) -> Found | None:
        return self._timed(read_dates(self.table, column, self.options, self.start), [column])

    def _in_parts(self, parts: Parts) -> Found | None:
        dates = from_parts(self.table, parts, self.edges)
        if parts.day is None:
            return None if dates is None else (dates, parts.columns)
        return self._timed(dates, parts.columns, always=True)

    def _side_by_side(self, columns: list[int]) -> Dates:
        table, options = self.table, self.options
        cells = joined(table.columns[column] for column in columns)
        with located(f"columns {table.listing(columns)}"):
            return parse_dates(cells, table.rows, options.date_order, options.date_format, self.start)

    def _in_columns(self, columns: list[int]) -> Found | None:
        table, parts = self.table, named_parts(self.table, columns)
        if self.options.date_format is None:
            if len(parts.columns) == len(columns) and (parts.year is not None or parts.month is not None):
                return self._in_parts(parts)
            if parts.day is not None and parts.year is not None and (dates := from_parts(table, parts, self.edges)):
                clock = [column for column in columns if column not in parts.columns]
                return with_time_of_day(dates, table, clock, self.options.stamp), columns
            whole = columns[0] in self.written or len(table.columns[columns[0]][0]) >= len("36526")
            if whole and not parts.columns and (dates := read_dates(table, columns[0], self.options, self.start)):
                return with_time_of_day(dates, table, columns[1:], self.options.stamp), columns
        return self._timed(self._side_by_side(columns), columns)

    def given(self) -> Found:
        """The dates in the columns that `date_column` names."""
        with located("date_column"):
            columns = [self.table.find(name) for name in listed(self.options.date_column)]
        if len(columns) > 1:
            found = self._in_columns(columns)
        elif self.options.date_format is None and (parts := named_parts(self.table, self.free)).year == columns[0]:
            found = self._in_parts(parts)
        else:
            found = self._in_column(columns[0])
        if found is None:
            raise InputError(
                f"date_column: {self.table.label(columns[0])} holds no dates; give their date_format, "
                "name another column, or set it to false"
            )
        return found

    def _whole_dates(self) -> Found | None:
        table, year = self.table, clues.named(self.table, words.YEAR)
        compact = [column for column in self.first if clues.looks_compact(table.columns[column])]
        numeric = [c for c in self.named if c != year and clues.mostly(is_number, table.columns[c])]
        unknown = [c for c in dict.fromkeys([*self.named, 0]) if c in self.free and clues.must_be_dates(table, c)]
        later = [column for column in self.free[: clues.FIRST_COLUMNS] if is_compact_record(table, column)]
        columns = [*self.written[:1], *compact, *numeric, *unknown, *later]
        if self.options.date_format is not None:
            form, columns = self.options.date_format, [*self.written, *unknown, *self.named, *self.free]
            columns.sort(key=lambda column: not has_format(table.columns[column][0], form))
        return next(filter(None, map(self._in_column, columns)), None)

    def _dates_in_parts(self) -> Found | None:
        table, parts = self.table, named_parts(self.table, self.free)
        in_water_years = parts.year is not None and is_water_year(table, parts.year)
        if in_water_years and not self.needs_dates:
            return None
        if not in_water_years and (parts.year is None or parts.month is None):
            counters = table.matches(words.COUNTER | words.DAY_OF_YEAR)
            if columns := unnamed_parts(table, [column for column in self.free if column not in counters]):
                return self._timed(self._side_by_side(columns), columns, hour=columns[-1] + 1)
        seasonal = parts.month is not None and len(parts.columns) > 1 and self.needs_dates
        return self._in_parts(parts) if parts.year is not None or seasonal else None

    def found(self) -> Found | None:
        """The dates, from the surest sign of them to the least sure."""
        if found := self._whole_dates() or self._dates_in_parts():
            return found
        for column in self.first if self.needs_dates else ():
            if dates := dates_around(self.table, column, self.start):
                return dates, [column]
            refuse_hidden_dates(self.table, column, self.start)
        return None
