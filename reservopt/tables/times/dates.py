"""A column of text or of day numbers as dates. The whole column settles the order of day and month."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.fields import Floats
from ...errors import InputError
from ..cells import MONTHS, shown
from ..columns import convert
from .periods import DAY, Ints, ascending, is_regular, month_start
from .spelling import ANY_ORDER, DAY_OR_MONTH, LEAP_YEAR, NO_YEAR, NO_ZONE, SURE, UNREADABLE, Fields, read_fields

NO_DATES = "set date_column = false to take the rows in order"
_LIKELY_FORMATS = (
    *("%d%m%Y", "%m%d%Y", "%d%m%y", "%y%m%d", "%m%Y", "%Y%j", "%Y-%j", "%Y/%j", "%Y.%j"),
    *("%G-W%V", "%GW%V", "%G-%V", "%d.%m.", "%d.%m", "%d/%m", "%m/%d", "%m-%d", "%d-%b", "%d %b", "%b %d"),
)
"""Spellings that are never guessed, but are offered where they fit."""
_DAY_COUNTS = (
    (657_000, 804_000, 719_529, DAY),  # MATLAB's datenum
    (2_378_000, 2_525_000, 2_440_587.5, DAY),  # Julian days
    (1e8, 1e10, 0, 1),  # Unix time
    (3e11, 1e13, 0, 1e-3),  # and in milliseconds
)
"""Ways to count time, told apart by size: the least and greatest count, that of 1970, and the seconds in one."""


class Dates(NamedTuple):
    """For each row, what the clock showed in seconds since 1970, and how far it was ahead of UTC if the row says."""

    stamps: Ints
    offsets: NDArray[Any] | None = None
    yearless: bool = False
    """If so, the stamps lie in `LEAP_YEAR`."""
    note: str = ""


def full_years(short: NDArray[Any], near: int | None) -> NDArray[Any]:
    """Two-digit years as one unbroken run, in the century that puts it nearest to a moment."""
    present = ascending(short)
    first = present[(np.diff(present, append=present[0] + 100).argmax() + 1) % len(present)]
    years = first + (short - first) % 100
    middle = (years.min() + years.max()) / 2
    return years + 100 * round(((2000 if near is None else 1970 + near / (365.25 * DAY)) - middle) / 100)


def compose(year: NDArray[Any], month: NDArray[Any], day: NDArray[Any]) -> tuple[Ints, NDArray[np.bool_]]:
    """Seconds since 1970, and which dates exist."""
    months = (year.astype(np.int64) - 1970) * 12 + month - 1
    first = months.min()
    starts = month_start(np.arange(first, months.max() + 2))
    stamps = starts[months - first] + (day.astype(np.int64) - 1) * DAY
    return stamps, (month >= 1) & (month <= 12) & (day >= 1) & (stamps < starts[months - first + 1])


def _reading(fields: Fields, order: str, near: int | None) -> tuple[Ints, NDArray[np.bool_]]:
    """The days that the fields stand for in one order, and which exist."""
    year, month, day, _, _, doubt = fields
    if order == "mdy":
        swaps = (doubt == DAY_OR_MONTH) | (doubt == ANY_ORDER)
        month, day = np.where(swaps, day, month), np.where(swaps, month, day)
    elif order == "ymd":
        year, day = np.where(doubt == ANY_ORDER, -1 - day, year), np.where(doubt == ANY_ORDER, -1 - year, day)
    if (short := year < 0).any():
        year = year.copy()
        year[short] = full_years(-1 - year[short], near)
    days, valid = compose(year, month, day)
    return days, valid & (doubt != DAY_OR_MONTH) if order == "ymd" else valid


def has_format(cell: str, form: str) -> bool:
    """Whether a `date_format` reads a cell."""
    return _by_format(cell, form) is not None


def likely_formats(sample: Sequence[str]) -> list[str]:
    """The values of `date_format` that would read these cells."""
    return [form for form in _LIKELY_FORMATS if all(has_format(cell, form) for cell in sample)]


def _not_a_date(
    cells: Sequence[str], rows: Sequence[int], valid: NDArray[np.bool_], how: str = "", formats: bool = True
) -> InputError:
    """The refusal of the first cell that is not valid, with the options that could help."""
    at = int(valid.argmin())
    problem = f"{shown(cells[at])} is not a date{how}" if cells[at] else "the date is missing"
    if formats and (fitting := likely_formats([*cells[:40], cells[at]])):
        fix = "set " + " or ".join(f'date_format = "{form}"' for form in fitting[:3])
    elif not valid.any():
        fix = 'give its form with the codes of strptime, as in date_format = "%d.%m.%Y %H:%M"'
    elif at == 0:
        fix = f"correct it, or if the table begins below it, set first_row = {rows[int(valid.argmax())]}"
    else:
        fix = f"correct it, or if the table ends above it, set last_row = {rows[at - 1]}"
    return InputError(f"row {rows[at]}: {problem}; {fix}; or {NO_DATES}")


def _is_in_order(days: Ints) -> bool:
    steps = np.diff(days)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _unswapped(fields: Fields, days: Ints) -> Ints | None:
    """The days as they were typed, if a spreadsheet that expected the other order has converted those that it could.

    It leaves 13/01/2023 as text, and makes 1 February of 02/01/2023. Every date then exists, but they are out of order.
    """
    converted = fields.doubt == SURE
    if converted.all() or not converted.any() or fields.day[converted].max() > 12 or fields.year[converted].min() < 0:
        return None
    typed = days.copy()
    typed[converted] = compose(fields.year[converted], fields.day[converted], fields.month[converted])[0]
    jumps = [np.abs(np.diff(reading)).sum() for reading in (typed, days)]
    return typed if not _is_in_order(days) and 2 * jumps[0] < jumps[1] else None


def _with_days_for_years(fields: Fields) -> Fields:
    """`15-Jan` is a month of 2015, unless the rows run through such numbers within each month, as days do."""
    year, month, sure = fields.year, fields.month, fields.doubt == NO_YEAR  # One digit, as in `5-Jan`, is no year.
    days, others = np.where(sure, fields.day, -1 - year), ~sure
    if sure.all() or (year[others] >= 0).any() or fields.day[others].max() > 1 or fields.doubt[others].any():
        return fields
    if days.min() < 1 or not 28 <= days.max() <= 31 or not np.ptp(month) or np.mean(np.diff(days) == 1) < 0.9:
        return fields
    return fields._replace(year=np.full_like(year, LEAP_YEAR), day=days, doubt=np.full_like(year, NO_YEAR))


def settle(fields: Fields, cells: Sequence[str], rows: Sequence[int], order: str | None, near: int | None) -> Dates:
    """Dates from their parts. `near`, the case's start, settles the century of two-digit years."""
    yearless = bool((fields.doubt == NO_YEAR).all())
    if not yearless and not (readable := fields.doubt < NO_YEAR).all():
        raise _not_a_date(cells, rows, readable)
    doubt = SURE if yearless else int(fields.doubt.max())
    readings = {
        name: _reading(fields, name, near) for name in ([order] if order else ["dmy", "mdy", "ymd"][: doubt + 1])
    }
    possible = {name: days for name, (days, valid) in readings.items() if valid.all()}
    if not possible:
        name = max(readings, key=lambda name: readings[name][1].sum())
        raise _not_a_date(cells, rows, readings[name][1], f" in the order {name}" if doubt else "")
    if len(possible) > 1 and "-" not in cells[0]:
        possible.pop("ymd", None)
    # Of readings that all exist, one alone may give an even record: 1/1, 1/2, ... 1/12, 1/1 are months.
    days, *others = [days for days in possible.values() if len(possible) > 1 and is_regular(days)] or possible.values()
    for other in others:
        if (differ := days != other).any():
            k = int(differ.argmax())
            choices = " or ".join(f'date_order = "{name}"' for name in possible)
            raise InputError(
                f"row {rows[k]}: {shown(cells[k])} does not show whether the day or the month is first; set {choices}"
            )
    note = ""
    if (typed := _unswapped(fields, days)) is not None:
        days, note = (
            typed,
            "a spreadsheet had swapped day and month in the dates up to each 12th; they were swapped back",
        )
    return Dates(days + fields.seconds, None if (fields.offset == NO_ZONE).any() else fields.offset, yearless, note)


def _in_english(word: re.Match[str]) -> str:
    return f"{datetime.date(LEAP_YEAR, MONTHS[word[0].lower()], 1):%b}" if word[0].lower() in MONTHS else word[0]


def _by_format(cell: str, form: str) -> tuple[int, ...] | None:
    """The `Fields` of one cell, by the codes of `strptime`."""
    codes = set(re.findall("%(.)", form))
    doubt = SURE if codes & set("YyGcx") else NO_YEAR
    if doubt == NO_YEAR:
        cell, form = f"{cell} {LEAP_YEAR}", f"{form} %Y"
    if codes & set("VWU") and not codes & set("uwaA"):  # strptime passes over a week that has no day
        cell, form = f"{cell} {7 if 'U' in codes else 1}", f"{form} %u"
    if codes & set("bB"):
        cell, form = re.sub(r"[^\W\d_]{3,}", _in_english, cell), form.replace("%B", "%b")
    cell, ends_day = re.subn(r"(?<![\d:])24:00", "00:00", cell) if "%H:%M" in form else (cell, 0)
    try:
        found = datetime.datetime.strptime(cell, form)
    except (ValueError, re.error):
        return None
    offset = NO_ZONE if (ahead := found.utcoffset()) is None else int(ahead.total_seconds())
    seconds = DAY * ends_day + 3600 * found.hour + 60 * found.minute + found.second
    return -1 - found.year % 100 if "y" in codes else found.year, found.month, found.day, seconds, offset, doubt


def parse_dates(
    cells: Sequence[str], rows: Sequence[int], order: str | None, form: str | None, near: int | None
) -> Dates:
    """Dates from text, in the `date_format` `form` or else in any spelling that is known."""
    if form is None:
        return settle(_with_days_for_years(read_fields(cells)), cells, rows, order, near)
    unreadable = (0, 0, 0, 0, 0, UNREADABLE)
    fields = Fields(*convert(cells, lambda cell: _by_format(cell, form) or unreadable).astype(np.int32).T)
    if not (readable := fields.doubt != UNREADABLE).all():
        raise _not_a_date(cells, rows, readable, f" of the form {form}", formats=not readable.any())
    return settle(fields, cells, rows, None, near)


def serial_dates(days: Floats, day_of_1970: int) -> Ints:
    """Spreadsheet day numbers, to the nearest minute."""
    return np.rint((days - day_of_1970) * 1440).astype(np.int64) * 60


def counted_dates(counts: Floats) -> Ints | None:
    """The moments that large numbers count, if they are all of one known size and fall on whole minutes."""
    for low, high, origin, seconds in _DAY_COUNTS:
        if low < counts.min() and counts.max() < high:
            minutes = (counts - origin) * seconds / 60
            # A date written as 2020011506 is of the size of Unix time, but seldom on a quarter hour.
            exact = (minutes % 5 == 0).all() if seconds < DAY else np.abs(minutes - minutes.round()).max() < 0.1
            return 60 * np.rint(minutes).astype(np.int64) if exact else None
    return None


def decimal_years(years: Floats) -> Ints | None:
    """The months or the days that numbers such as 2000.0833 stand for, or None if they are neither."""
    whole = np.floor(years + 1e-6).astype(np.int64)
    january, share = (whole - 1970) * 12, np.maximum(years - whole, 0)
    # The margins let a rounded start of a period, and its middle, both fall within it.
    months = month_start(january + np.floor(share * 12 + 0.15).astype(np.int64))
    length = (month_start(january + 12) - month_start(january)) // DAY
    days = month_start(january) + np.floor(share * length + 0.25).astype(np.int64) * DAY
    count = len(ascending(years))
    if len(ascending(months)) == count:
        return months
    return days if len(ascending(days)) == count and np.median(np.diff(ascending(days))) == DAY else None
