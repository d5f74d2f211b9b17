"""Which columns of a table say when, and what they say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.time import Time
from ...errors import InputError, located
from .. import cells as words
from ..cells import is_number, key
from ..columns import joined
from ..options import SeriesOptions, listed
from ..table import Table
from . import clues
from .clock import clock_columns, with_time_of_day
from .date_column import dates_around, is_compact_record, read_dates, refuse_hidden_dates
from .dates import Dates, parse_dates
from .parts import Parts, from_parts, is_water_year, named_parts, unnamed_parts
from .periods import DAY, Ints, ascending
from .seasons import every_year
from .undated import month_names, months_and_counter, unnamed_counter
from .zones import through_clock_changes

_STARTS, _ENDS = frozenset(("start", "from", "begin")), frozenset(("end", "ending", "ended"))


class Timeline(NamedTuple):
    """The columns that are not data, and for each row its date, its month of no year, or its number."""

    columns: Sequence[int] = ()
    used: Sequence[int] = ()
    """Those of them that were read."""
    unread: Sequence[int] = ()
    """In a table without dates, the columns that look like time all the same."""
    stamps: Ints | None = None
    months: Ints | None = None
    counter: Ints | None = None
    counted: str | None = None
    """"hour", "day" or "week", if rows without dates are headed so."""
    yearless: bool = False
    """Whether the file gives no year."""
    rows: Ints | None = None
    """The row of each stamp, if not one each: a row of no year comes every year, and one of a skipped hour never."""
    notes: Sequence[str] = ()


_Found = tuple[Dates, list[int]]
"""Dates, and the columns that gave them."""


def _repeats(stamps: Ints) -> bool:
    return len(ascending(stamps)) < len(stamps)


class _Search:
    """The ways to find a table's dates. `data` are columns known to hold values."""

    def __init__(self, table: Table, options: SeriesOptions, time: Time | None, data: Sequence[int]) -> None:
        self.table, self.options = table, options
        self.start = None if time is None or time.edges is None else int(time.edges[0].astype(np.int64))
        self.needs_dates = time is None or self.start is not None
        """A case without a start can do with rows in order, so doubtful dates are not read for it."""
        named = [column for column in clues.named_as_time(table) if column not in data]
        data = [*data, *(column for column in named if clues.holds_data(table, column))]
        self.named = [column for column in named if column not in data]
        self.free = [column for column in range(len(table.columns)) if column not in data]
        first = self.free[: clues.FIRST_COLUMNS]
        self.written = [column for column in first if clues.mostly(clues.is_full_date, table.columns[column])]
        # Of several, such as a period's start and end, the earliest says when the period begins.
        self.written.sort(key=lambda c: (not _STARTS & clues.name_words(table, c), c not in self.named))
        self.first = [0] if 0 in self.free and len(table.columns) > 1 else []
        """The first column, which is where dates with no name stand, unless it must be data."""

    def _timed(self, dates: Dates | None, used: list[int], always: bool = False, hour: int = -1) -> _Found | None:
        """Days with their times, if they have none yet and need them. `hour` is where unnamed hours would stand."""
        if dates is None:
            return None
        if (dates.stamps % DAY).any() or not (always or _repeats(dates.stamps)):
            return dates, used
        clock = clock_columns(self.table, [column for column in self.free if column not in used])
        if not clock and hour in self.free[:-1] and clues.runs(self.table, hour, 0, 24):
            clock = [hour]
        return with_time_of_day(dates, self.table, clock, self.options.stamp), used + clock

    def _in_column(self, column: int) -> _Found | None:
        return self._timed(read_dates(self.table, column, self.options, self.start), [column])

    def _in_parts(self, parts: Parts) -> _Found | None:
        dates = from_parts(self.table, parts, self.start)
        if parts.day is None:
            return None if dates is None else (dates, parts.columns)
        return self._timed(dates, parts.columns, always=True)

    def _side_by_side(self, columns: list[int]) -> Dates:
        table, options = self.table, self.options
        cells = joined(table.columns[column] for column in columns)
        with located(f"columns {table.listing(columns)}"):
            return parse_dates(cells, table.rows, options.date_order, options.date_format, self.start)

    def _in_columns(self, columns: list[int]) -> _Found | None:
        table, parts = self.table, named_parts(self.table, columns)
        if self.options.date_format is None:
            if len(parts.columns) == len(columns) and (parts.year is not None or parts.month is not None):
                return self._in_parts(parts)
            if parts.day is not None and parts.year is not None and (dates := from_parts(table, parts, self.start)):
                clock = [column for column in columns if column not in parts.columns]
                return with_time_of_day(dates, table, clock, self.options.stamp), columns
            whole = columns[0] in self.written or len(table.columns[columns[0]][0]) >= len("36526")
            if whole and not parts.columns and (dates := read_dates(table, columns[0], self.options, self.start)):
                return with_time_of_day(dates, table, columns[1:], self.options.stamp), columns
        return self._timed(self._side_by_side(columns), columns)

    def given(self) -> _Found:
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

    def _whole_dates(self) -> _Found | None:
        table, year = self.table, clues.named(self.table, words.YEAR)
        compact = [column for column in self.first if clues.looks_compact(table.columns[column])]
        numeric = [c for c in self.named if c != year and clues.mostly(is_number, table.columns[c])]
        unknown = [c for c in dict.fromkeys([*self.named, 0]) if c in self.free and clues.must_be_dates(table, c)]
        later = [column for column in self.free[: clues.FIRST_COLUMNS] if is_compact_record(table, column)]
        columns = [*self.written[:1], *compact, *numeric, *unknown, *later]
        if self.options.date_format is not None:
            columns = [*self.written, *unknown, *self.named, *self.free]
        return next(filter(None, map(self._in_column, columns)), None)

    def _dates_in_parts(self) -> _Found | None:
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

    def found(self) -> _Found | None:
        """The dates, from the surest sign of them to the least sure."""
        if found := self._whole_dates() or self._dates_in_parts():
            return found
        for column in self.first if self.needs_dates else ():
            if dates := dates_around(self.table, column, self.start):
                return dates, [column]
            refuse_hidden_dates(self.table, column, self.start)
        return None

    def undated(self, read: bool) -> Timeline:
        """The timeline of a table without dates. If `read`, months and numbers still order its rows."""
        table, columns = self.table, self.named
        months = counter = counted = None
        used: list[int] = []
        if read:
            columns = [*unnamed_counter(table), *columns, *month_names(table)]
            months, counter, used = months_and_counter(table, columns)
            names = {key(table.name(column)) for column in columns}
            counted = next((name for name in ("hour", "day", "week") if name in names), None)
        others = (c for c in self.free[: clues.FIRST_COLUMNS] if c not in used and len(table.columns) > 1)
        unread = [column for column in others if clues.looks_like_time(table, column)]
        return Timeline(columns, used, unread, months=months, counter=counter, counted=counted)


def _doubt_about_stamp(table: Table, used: list[int], stamps: Ints) -> list[str]:
    """A warning if hours or weeks seem to be dated by their end. For days and months it makes no difference."""
    ending = [c for c in used if _ENDS & (name := clues.name_words(table, c)) and not _STARTS & name]
    if (
        not ending
        or len(stamps) < 2
        or table.columns[ending[0]][0].isdecimal()
        or clues.is_hours(table.columns[ending[0]][0])
    ):
        return []
    gap = np.median(np.abs(np.diff(stamps)))
    if gap == DAY or gap >= 28 * DAY:
        return []
    return [f'{table.label(ending[0])} was read as the start of each period; set stamp = "end", or else "start"']


def find_timeline(table: Table, options: SeriesOptions, time: Time | None, data: Sequence[int] = ()) -> Timeline:
    """When each row is, for a case with this `time` or for none. `data` are columns known to hold values."""
    search = _Search(table, options, time, data)
    if options.date_column is False:
        return search.undated(read=False)
    if (found := search.found() if options.date_column is None else search.given()) is None:
        return search.undated(read=True)
    dates, used = found
    columns = list(dict.fromkeys([*search.named, *search.written, *used]))
    if dates.yearless and time is not None:
        if time.edges is None or (years := every_year(table, dates.stamps, time.edges.astype(np.int64))) is None:
            return search.undated(read=True)._replace(columns=columns)
        return Timeline(columns, used, stamps=years.stamps, yearless=True, rows=years.rows, notes=years.notes)
    stamps, rows = through_clock_changes(table, dates, columns, options.timezone, search.start)
    notes = [dates.note] if dates.note else []
    notes += _doubt_about_stamp(table, used, stamps) if options.stamp is None else []
    return Timeline(columns, used, stamps=stamps, yearless=dates.yearless, rows=rows, notes=notes)
