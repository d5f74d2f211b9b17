"""Dates with no year, such as daily means or a rule curve, which return every year."""

from typing import NamedTuple

import numpy as np

from ...core import limits
from ..stacks import stack_advice
from ..table import Table
from .dates import compose
from .periods import DAY, Ints, ascending, month_of, month_start


class Repeated(NamedTuple):
    """The stamps of some years, and the row that each comes from."""

    stamps: Ints
    rows: Ints
    notes: list[str]


def every_year(table: Table, stamps: Ints, edges: Ints, counted: bool) -> Repeated | None:
    """Stamps in `LEAP_YEAR`, for all the years around a horizon; or None if the rows are not those of one year.

    Days that are `counted` through the year keep their number in every year, where others keep their month and day.
    """
    if len(ascending(stamps)) < len(stamps) and not stack_advice(table, stamps):
        return None
    rows, months = np.arange(len(stamps)), month_of(stamps)
    if not 0 <= (month_of(edges[0]) - months[0]) % 12 <= (months[-1] - months[0]) % 12 and np.ptp(months) < 11:
        return None
    months = months - months % 12 * counted
    day, seconds = np.divmod(stamps - month_start(months), DAY)
    month, day = months % 12 + 1, day + 1
    leap_month, leap_day = (1, 366) if counted else (2, 29)
    before, eve, leap = (rows[(month == leap_month) & (day == leap_day - back)] for back in (2, 1, 0))
    if before.size and not leap.size:
        rows = np.append(rows, eve)
        month, day, seconds = month[rows], np.append(day, day[eve] + 1), seconds[rows]
    first, last = 1970 + month_of(edges[[0, -1]]) // 12
    years = np.arange(first - 1, last + 2)
    limits.check_size("its rows x the years", len(rows) * len(years), limits.FILE_BYTES // 10, "lower steps")
    days, exists = compose(np.repeat(years, len(rows)), np.tile(month, len(years)), np.tile(day, len(years)))
    exists = 1970 + month_of(days) // 12 == np.repeat(years, len(rows)) if counted else exists
    added = np.tile(np.arange(len(rows)) >= len(stamps), len(years)) & exists & (days >= edges[0]) & (days < edges[-1])
    lacks = "day 366, so day 365" if counted else "29 February, so the 28th"
    notes = [f"has no {lacks} was used for it"] if added.any() else []
    return Repeated((days + np.tile(seconds, len(years)))[exists], np.tile(rows, len(years))[exists], notes)
