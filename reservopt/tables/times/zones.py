"""Changes of the clock. Hours keep their true spacing through one, on the clock that is in force at the start."""

import datetime
import re
import zoneinfo
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..cells import ZONE_HOURS, is_number
from ..columns import distinct
from ..table import Table
from .clues import FIRST_COLUMNS
from .dates import Dates
from .periods import DAY, Ints, ascending

_RULES = {
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/London": "BST WET WEST",
    "Europe/Helsinki": "EET EEST",
    "America/New_York": "EST EDT EPT",
    "America/Chicago": "CST CDT CPT",
    "America/Denver": "MST MDT MPT",
    "America/Los_Angeles": "PST PDT PPT",
    "Australia/Sydney": "AEST AEDT",
    "Pacific/Auckland": "NZST NZDT",
}
"""Whose clock changes a file is likely to follow, if it names one of these times."""
_NAMED = {name: place for place, names in _RULES.items() for name in names.split()}
_PLACE = r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Canada)(?:/[A-Z][A-Za-z_]+)+"
_MENTION = re.compile(rf"{_PLACE}|(?<![A-Z])(?:{'|'.join(_NAMED)})(?![A-Z])")
_OFFSET = re.compile(r"(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?")
_EPOCH = datetime.datetime(1970, 1, 1)
_YEARS_WITH_ZONES = (-100 * 365 * DAY, 1000 * 365 * DAY)


def _known_zone(name: str) -> zoneinfo.ZoneInfo | None:
    """The rules of a place such as Europe/Berlin, or of a time such as CET."""
    try:
        return zoneinfo.ZoneInfo(_NAMED.get(name.upper().partition("/")[0], name))
    except (KeyError, ValueError, OSError):
        if not zoneinfo.available_timezones():
            raise InputError("its times need a database of time zones, and there is none; pip install tzdata") from None
        return None


def _stated_zone(table: Table) -> zoneinfo.ZoneInfo | None:
    """The zone that a header, the first row or a note names."""
    texts = [text for headers in table.headers for text in headers]
    texts += [cells[0] for cells in table.columns] + [note.text for note in table.origin.notes]
    return next(filter(None, map(_known_zone, _MENTION.findall("\n".join(texts)))), None)


def _offset(cell: str, bare: bool) -> float | None:
    """Hours ahead of UTC. A `bare` number such as -5 is one only where the header says so."""
    if (signed := _OFFSET.fullmatch(cell.lower())) and (bare or not cell[1:].isdigit()):
        return int(f"{signed[1]}1") * (int(signed[2]) + int(signed[3] or 0) / 60)
    return ZONE_HOURS.get(cell.lower())


def _zone_column(table: Table) -> Ints | None:
    """The offsets in seconds from a column that gives each row's zone, such as EDT or +01:00."""
    for column, cells in enumerate(table.columns[:FIRST_COLUMNS]):
        bare = bool(table.words(column) & {"utc", "gmt", "tz", "timezone", "zone"})
        if _offset(cells[0], bare) is not None:
            names, codes = distinct(cells)
            if None not in (hours := [_offset(name, bare) for name in names]):
                return np.rint(np.array(hours) * 3600).astype(np.int64)[codes]
    return None


def _ahead(zone: zoneinfo.ZoneInfo, stamps: Sequence[int], fold: int) -> Ints:
    """The offsets of clock times. In an hour that is repeated or left out, `fold` 0 is before the change."""
    moments = (_EPOCH + datetime.timedelta(seconds=stamp) for stamp in np.clip(stamps, *_YEARS_WITH_ZONES).tolist())
    offsets = (zone.utcoffset(moment.replace(fold=fold)) or datetime.timedelta() for moment in moments)
    return np.array([offset.total_seconds() for offset in offsets], dtype=np.int64)


def _zone_offsets(stamps: Ints, zone: zoneinfo.ZoneInfo) -> tuple[Ints, Ints]:
    """Each row's offset from UTC, and the rows whose time the clocks left out."""
    days, day_of = np.unique(stamps // DAY, return_inverse=True)
    at_midnight = _ahead(zone, (days * DAY).tolist(), 0)
    offsets = at_midnight[day_of]
    # Only on the day of a change does the hour matter.
    rows = np.flatnonzero((at_midnight != _ahead(zone, ((days + 1) * DAY).tolist(), 1))[day_of])
    rows = rows[::-1] if stamps[0] > stamps[-1] else rows
    before, after = (_ahead(zone, stamps[rows].tolist(), fold) for fold in (0, 1))
    is_first = np.isin(np.arange(len(rows)), np.unique(stamps[rows], return_index=True)[1])
    offsets[rows] = np.where(is_first, before, after)
    return offsets, np.sort(rows[before < after])


def _true_spacing(stamps: Ints, offsets: NDArray[Any], near: int | None) -> Ints:
    """Clock times on the one clock that is in force at `near`, or else at the first of them."""
    reference = stamps.argmin() if near is None else np.abs(stamps - near).argmin()
    return stamps - (offsets - offsets[reference])


def _unevenness(stamps: Ints) -> int:
    gaps = np.diff(np.sort(stamps))
    return int((gaps != np.median(gaps)).sum())


def through_clock_changes(
    table: Table, dates: Dates, time_columns: Sequence[int], timezone: str | None, near: int | None
) -> tuple[Ints, Ints | None]:
    """The rows' moments at their true spacing; and the rows that have one, if an empty row is for a skipped hour."""
    stamps, zone = dates.stamps, None if timezone is None else _known_zone(timezone)
    if timezone is not None and zone is None:
        raise InputError(f'timezone: {timezone!r} is not known; write one such as "Europe/Berlin"')
    if dates.yearless or len(ascending(stamps % DAY)) <= 2:  # days stay days
        return stamps, None
    if (offsets := _zone_column(table) if dates.offsets is None else dates.offsets) is not None:
        if zone is not None and not np.ptp(offsets):
            raise InputError("timezone: the file's times give their own offset from UTC; remove timezone")
        # A column that says EST all year may only name the zone, like a header.
        if np.ptp(offsets) or dates.offsets is not None:
            return _true_spacing(stamps, offsets, near), None
    if (zone := zone or _stated_zone(table)) is None:
        return stamps, None
    offsets, left_out = _zone_offsets(stamps, zone)
    values = [cells for column, cells in enumerate(table.columns) if column not in time_columns]
    void = [k for k in left_out.tolist() if not any(is_number(cells[k]) for cells in values)]
    if len(void) == len(stamps):
        return stamps, None
    spaced = _true_spacing(np.delete(stamps, void), np.delete(offsets, void), near)
    # Many loggers name a zone but stay on its standard time, so the rows have to show the change.
    shows_change = _unevenness(spaced) < _unevenness(stamps) + bool(void)
    if timezone is None and not shows_change:
        return stamps, None
    return spaced, np.delete(np.arange(len(stamps)), void) if void else None


def clock_change_advice(stamp: int) -> str:
    """The option to add to a refusal, if clocks somewhere repeat or leave out this time."""
    for name in _RULES:
        if (zone := _known_zone(name)) and _ahead(zone, [stamp], 0) != _ahead(zone, [stamp], 1):
            return f'; if the clocks changed then, name their zone, as in timezone = "{name}"'
    return ""
