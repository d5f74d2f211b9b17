"""Where in a cell the year, the month, the day and the time of day stand.

That depends only on a cell's *shape*, which is its text with every digit made 0. A column has few shapes however long
it is, so each is worked out once, and NumPy then picks the digits out of all its cells.
"""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells import CLOCK_TIME, INTERVAL, MONTHS, THIRDS, ZONE_HOURS, is_compact_date, is_date
from ..columns import JOINT, batches, distinct

SURE, DAY_OR_MONTH, ANY_ORDER, NO_YEAR, UNREADABLE = range(5)
"""How much of a date is in doubt."""
NO_ZONE = 1 << 30
"""The offset from UTC of a time that gives none."""
LEAP_YEAR = 2000
"""The year given to dates without one, so that 29 February exists."""

_ZEROS = str.maketrans("123456789", "0" * 9)
_LONGEST = 80
_CLOCK = re.compile(rf"(?<![\d:]){CLOCK_TIME}$")
_BARE_CLOCK = re.compile(r"[ t_/](00?)(?:[h. ]?(00))?h?(?: ?[-\u2013] ?00?h?)?$")
_COMPACT = re.compile(r"[ t]*(0000)(00)(00)?(?:[t /_-]?(00)(00)?(00)?)?z?(?:\.0)?[ t]*")
_QUARTER = re.compile(r"(?=.*(0000))(?=.*q(0))(?:0000[- ]?q0|q0[-/ ]0000)")
_FILLERS = frozenset(("t", "m", "st", "nd", "rd", "th", "de", "of", "年", "月", "日", "년", "월", "일", "\u0433"))
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")

_Part = range | int
"""The places of a number's digits in a cell, or the number itself where the shape tells it."""


class Fields(NamedTuple):
    """The parts of each date in a column. Where their order is open, the day is taken as first."""

    year: NDArray[np.int32]
    """One of two digits is negative, less one."""
    month: NDArray[np.int32]
    day: NDArray[np.int32]
    seconds: NDArray[np.int32]
    offset: NDArray[np.int32]
    """Seconds ahead of UTC."""
    doubt: NDArray[np.int32]


class _Spelling(NamedTuple):
    year: _Part = LEAP_YEAR
    month: _Part = 1
    day: _Part = 1
    doubt: int = SURE
    hour: _Part = 0
    minute: _Part = 0
    second: _Part = 0
    half: str = ""
    """"a" or "p" on a clock of twelve hours."""
    zone: int = NO_ZONE
    """The offset of a named zone; or the sign of one that is given in `zone_digits`."""
    zone_digits: tuple[_Part, _Part] | None = None
    months_each: int = 1
    compact: bool = False


def _place(found: re.Match[str], group: int = 0, default: int = 0) -> _Part:
    return range(*found.span(group)) if found[group] else default


def _date(shape: str) -> _Spelling | None:
    """A date with no time of day, unless that is run together with it."""
    if found := _COMPACT.fullmatch(shape):
        hour, minute, second = (_place(found, group) for group in (4, 5, 6))
        return _Spelling(
            _place(found, 1), _place(found, 2), _place(found, 3, 1), SURE, hour, minute, second, compact=True
        )
    if found := _QUARTER.fullmatch(shape):
        return _Spelling(_place(found, 1), _place(found, 2), months_each=3)
    numbers = [range(*found.span()) for found in re.finditer("0+", shape)]
    third = next((day for name, day in THIRDS.items() if name in shape), None)
    words = re.findall(r"[^\W\d_]+", re.sub("|".join(THIRDS), "", shape))
    words = [word for word in words if word not in _FILLERS and not _WEEKDAY.fullmatch(word)]
    if re.fullmatch(r"00? ?月(?: ?00? ?日|\D+)", shape) and not words:
        return _Spelling(month=numbers[0], day=third or numbers[-1], doubt=NO_YEAR) if third or numbers[1:] else None
    if len(words) > 1 or not 2 <= len(numbers) + len(words) <= 3 or (words and words[0] not in MONTHS):
        return None
    if words and len(numbers) == 1 == len(numbers[0]):
        return _Spelling(month=MONTHS[words[0]], day=numbers[0], doubt=NO_YEAR)
    year_first = len(numbers[0]) == 4 or "年" in shape or (len(numbers) == 2 and not words and len(numbers[1]) == 1)
    year = numbers.pop(0 if year_first else -1)
    if len(year) not in (2, 4) or any(len(number) > 2 for number in numbers):
        return None
    rest: list[_Part] = [*numbers, third or 1]
    if words:
        return _Spelling(year, MONTHS[words[0]], rest[0])
    if year_first or len(numbers) == 1:
        return _Spelling(year, rest[0], rest[1])
    return _Spelling(year, rest[1], rest[0], DAY_OR_MONTH if len(year) == 4 else ANY_ORDER)


def _with_clock(date: _Spelling, clock: re.Match[str]) -> _Spelling:
    hour, minute, second = (_place(clock, group) for group in (1, 2, 3))
    date = date._replace(hour=hour, minute=minute, second=second, half=(clock[4] or "")[:1])
    if not clock[5]:
        return date
    if not (signed := re.compile(r"([-+])(00?):?(00)?").search(clock.string, clock.start(5))):
        return date._replace(zone=round(3600 * ZONE_HOURS[clock[5].strip("()")]))
    return date._replace(zone=int(f"{signed[1]}1"), zone_digits=(_place(signed, 2), _place(signed, 3)))


def _moment(shape: str) -> _Spelling | None:
    clock = _CLOCK.search(shape)
    date = _date(shape[: clock.start()] if clock else shape)
    return _with_clock(date, clock) if date and clock else date


@functools.lru_cache(maxsize=1024)
def _date_spelling(shape: str) -> _Spelling | None:
    """A moment; or an interval, which stands for its start; or a date and an hour written without a colon."""
    if found := _moment(shape):
        return found
    if (joint := INTERVAL.search(shape)) and (found := _moment(shape[: joint.start()])):
        return found
    if (clock := _BARE_CLOCK.search(shape)) and (found := _date(shape[: clock.start()])) and found.day != 1:
        return found._replace(hour=_place(clock, 1), minute=_place(clock, 2))
    return None


def _clock_spelling(shape: str) -> _Spelling | None:
    """A time of day with no date; or an interval such as `00:00 - 00:15` or `06-07`, which stands for its start."""
    start = re.split(r" ?[\u2013\u2014~] ?| - |-(?=00?$)(?<!:00-)| to ", shape)[0]
    if clock := _CLOCK.match(start):
        return _with_clock(_Spelling(), clock)
    return _Spelling(hour=range(len(start))) if start != shape and start in ("0", "00") else None


def _plain(text: str) -> str:
    if not text.isascii():
        text = re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), unicodedata.normalize("NFKC", text))
    return text.lower()


def _pick(characters: NDArray[np.uint32], starts: NDArray[np.intp], spelling: _Spelling) -> list[NDArray[np.int32]]:
    """The `Fields` of the cells of one shape, which begin at `starts`."""

    def number(part: _Part) -> NDArray[np.int32]:
        value = np.full(len(starts), part if isinstance(part, int) else 0, np.int32)
        for place in () if isinstance(part, int) else part:
            value = 10 * value + (characters[starts + place] - ord("0")).astype(np.int32)
        return value

    year, hour, minute, second = map(number, (spelling.year, spelling.hour, spelling.minute, spelling.second))
    wrong = (hour > (12 if spelling.half else 24)) | (minute > 59) | (second > 59)
    if spelling.compact:
        wrong |= (year < 1000) | (year >= 3000)
    if spelling.half:
        hour = hour % 12 + 12 * (spelling.half == "p")
    offset = number(spelling.zone)
    if spelling.zone_digits:
        offset *= 3600 * number(spelling.zone_digits[0]) + 60 * number(spelling.zone_digits[1])
    return [
        -1 - year if isinstance(spelling.year, range) and len(spelling.year) == 2 else year,
        (number(spelling.month) - 1) * spelling.months_each + 1,
        number(spelling.day),
        3600 * hour + 60 * minute + second,
        offset,
        np.where(wrong, UNREADABLE, number(spelling.doubt)),
    ]


def read_fields(cells: Sequence[str], clocks: bool = False) -> Fields:
    """The parts of a column of dates, or with `clocks` of times of day."""
    fields = Fields(*(np.zeros(len(cells), np.int32) for _ in Fields._fields))
    fields.doubt[:], done = UNREADABLE, 0
    for batch in batches(cells):
        text = _plain(JOINT.join(batch))
        characters = np.frombuffer(text.encode("utf-32-le", "replace"), "<u4")
        starts = np.append(0, np.flatnonzero(characters == ord(JOINT)) + 1)
        shapes, codes = distinct(text.translate(_ZEROS).split(JOINT))
        for code, shape in enumerate(shapes):
            if len(shape) <= _LONGEST and (spelling := (_clock_spelling if clocks else _date_spelling)(shape)):
                rows = np.flatnonzero(codes == code)
                for field, values in zip(fields, _pick(characters, starts[rows], spelling)):
                    field[done + rows] = values
        done += len(batch)
    # In `06:00-07:00` the end of an interval looks like an offset, but unlike one it moves with the clock.
    if np.ptp(fields.offset) and fields.offset.max() <= 0 and len(np.unique(fields.offset)) > 2:
        fields.offset[:] = NO_ZONE
    return fields


def is_moment(cell: str) -> bool:
    """Whether a cell is a date that can be read, and is not likely to be anything else."""
    if not (is_compact_date(cell) or is_date(cell)):
        return False
    text = _plain(cell)
    if (spelling := _date_spelling(text.translate(_ZEROS))) is None:
        return False
    month = spelling.month if isinstance(spelling.month, int) else int(text[spelling.month.start : spelling.month.stop])
    return 1 <= month <= (12 if spelling.doubt == SURE else 31)
