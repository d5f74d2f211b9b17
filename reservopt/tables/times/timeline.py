"""Which columns of a table say when, and what they say."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.dated import are_sundays
from ...core.time import Time
from ..cells import is_hours, key
from ..options import SeriesOptions
from ..table import Table
from . import clues
from .periods import DAY, Ints
from .search import STARTS, DateSearch
from .seasons import every_year
from .undated import month_names, months_and_counter, unnamed_counter
from .zones import through_clock_changes

_ENDS = frozenset(("end", "ending", "ended", "he"))
_ENDS_DAY = re.compile(r"(?:[^:]*[ T])?24:00(?::00)?")
_ROWS_A_DAY = 96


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


def _undated(search: DateSearch, read: bool) -> Timeline:
    """The timeline of a table without dates. If `read`, months and numbers still order its rows."""
    table, columns = search.table, search.named
    months = counter = counted = None
    used: list[int] = []
    if read:
        columns = [*unnamed_counter(table), *columns, *month_names(table)]
        months, counter, used = months_and_counter(table, columns)
        names = {key(table.name(column)) for column in columns}
        counted = next((name for name in ("hour", "day", "week") if name in names), None)
    others = (c for c in search.free[: clues.FIRST_COLUMNS] if c not in used and len(table.columns) > 1)
    unread = [column for column in others if clues.looks_like_time(table, column)]
    return Timeline(columns, used, unread, months=months, counter=counter, counted=counted)


def _doubt_about_stamp(table: Table, used: list[int], stamps: Ints) -> list[str]:
    """A warning if hours or weeks seem to be dated by their end. For days and months it makes no difference."""
    ending = [c for c in used if _ENDS & (name := table.words(c)) and not STARTS & name]
    ending += (c for c in used if any(map(_ENDS_DAY.fullmatch, table.columns[c][:_ROWS_A_DAY])))
    ending += used * (are_sundays(stamps) and not STARTS & table.words(used[0]))  # as pandas labels its weeks
    first = table.columns[ending[0]][0] if ending else ""
    # Numbered hours and intervals stand for their start, whatever they are called.
    if not ending or len(stamps) < 2 or first.isdecimal() or is_hours(first):
        return []
    gap = np.median(np.abs(np.diff(stamps)))
    if gap == DAY or gap >= 28 * DAY:
        return []
    return [f'{table.label(ending[0])} was read as the start of each period; set stamp = "end", or else "start"']


def find_timeline(table: Table, options: SeriesOptions, time: Time | None, data: Sequence[int] = ()) -> Timeline:
    """When each row is, for a case with this `time` or for none. `data` are columns known to hold values."""
    search = DateSearch(table, options, time, data)
    if options.date_column is False:
        return _undated(search, read=False)
    if (found := search.found() if options.date_column is None else search.given()) is None:
        return _undated(search, read=True)
    dates, used = found
    columns = list(dict.fromkeys([*search.named, *search.written, *used]))
    if dates.yearless and time is not None:
        counted = "%j" in (options.date_format or "")
        if search.edges is None or (years := every_year(table, dates.stamps, search.edges, counted)) is None:
            return _undated(search, read=True)._replace(columns=columns)
        return Timeline(columns, used, stamps=years.stamps, yearless=True, rows=years.rows, notes=years.notes)
    stamps, rows = through_clock_changes(table, dates, columns, options.timezone, search.start)
    notes = [dates.note] if dates.note else []
    notes += _doubt_about_stamp(table, used, stamps) if options.stamp is None else []
    return Timeline(columns, used, stamps=stamps, yearless=dates.yearless, rows=rows, notes=notes)
