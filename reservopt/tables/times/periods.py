"""The periods that a record's rows stand for: calendar months, parts of months, or equal spans."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
"""Moments are whole seconds since 1970, and months are counted from January 1970."""

DAY = 86_400


def month_start(months: Any) -> Ints:
    """When months begin."""
    return np.asarray(months).astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def month_of(stamps: Any) -> Ints:
    """The months in which moments lie."""
    return np.asarray(stamps).astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def ascending(values: NDArray[Any]) -> NDArray[Any]:
    """The different values in order. `np.unique` hashes them, which for dates takes fifty times as long."""
    ordered = np.sort(values, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def iso(stamp: Any) -> str:
    """A moment as messages show it."""
    return str(np.datetime64(int(stamp), "s")).removesuffix(":00").removesuffix("T00:00")


@dataclass(frozen=True)
class Periods:
    """Numbered periods that follow one another: of `seconds`, of `months`, or starting on `days` of each month."""

    origin: int = 0
    seconds: int = 0
    months: int = 0
    days: tuple[int, ...] = ()

    def start(self, numbers: Any) -> Ints:
        """When periods begin."""
        if self.days:
            months, part = np.divmod(numbers, len(self.days))
            return month_start(months) + np.array(self.days)[part] * DAY
        return month_start(self.origin + numbers * self.months) if self.months else self.origin + numbers * self.seconds

    def number(self, stamps: Any) -> Ints:
        """The periods in which moments lie."""
        if self.seconds:
            return (stamps - self.origin) // self.seconds
        months = month_of(stamps)
        if self.months:
            return (months - self.origin) // self.months
        return months * len(self.days) + np.searchsorted(self.days, (stamps - month_start(months)) // DAY, "right") - 1

    def label(self, number: int) -> str:
        """A period as messages name it."""
        text = iso(self.start(np.int64(number)))
        return text[:-3] if self.months else text


def _commonest(values: Ints) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def periods_of(stamps: Ints) -> Periods:
    """The periods of two or more distinct moments in order. A month-end date stands for the months that it ends."""
    gaps, months = np.diff(stamps), month_of(stamps)
    days = (stamps - month_start(months)) // DAY
    at_end = month_of(stamps + DAY) > months
    gap, even = _commonest(gaps), (gaps == gaps[0]).all()
    on_calendar = (days == days[0]).all() or at_end.all()
    drifts = gap % DAY != 0 or 4 * (gaps == gap).sum() > 3 * len(gaps)
    if np.median(gaps) >= 28 * DAY and (on_calendar or not (even or drifts)):
        count = _commonest(np.diff(months))
        count = count if count in (3, 6, 12) and np.diff(months).min() == count else 1
        return Periods(int(months[0]) + (1 - count if at_end.all() else 0), months=count)
    if not even or len(gaps) > 1:
        for starts, ends in (((0, 10, 20), (9, 19)), ((0, 15), (14,))):
            if gap >= 8 * DAY and (np.isin(days, starts).all() or (np.isin(days, ends) | at_end).all()):
                return Periods(days=starts)
    return Periods(int(stamps[:-1][gaps == gap][0]), seconds=gap)


def is_regular(stamps: Ints) -> bool:
    """Whether moments, in any order, make a record without gaps."""
    distinct = ascending(stamps)
    return len(distinct) < 2 or bool((np.diff(periods_of(distinct).number(distinct)) == 1).all())
