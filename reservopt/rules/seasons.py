"""Where a step lies in the year."""

import calendar
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ..core.fields import Floats
from ..core.time import Time
from ..errors import InputError

MONTHS, DEKADS, WEEKS, DAYS = 12, 36, 52, 365
YEAR_HOURS = 8766
TYPICAL_START = "2001-01-01"
"""Of any year that is not a leap year."""
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_STARTS = np.cumsum(_MONTH_DAYS) - _MONTH_DAYS


def require_calendar(time: Time, what: str) -> None:
    """Refuse a horizon that has no seasons."""
    if time.start is None:
        raise InputError(f'{what} needs a calendar for its seasons; add start = "2000-01" to [time]')
    if time.is_uneven:
        raise InputError(f"{what} needs steps that repeat every year, not edges; give start, step and steps in [time]")
    if not 24 <= time.hours[0] <= YEAR_HOURS * 1.01:
        raise InputError(f"{what} needs steps of a day to a year, not {time.step!r}; change step in [time]")


def steps_a_year(time: Time) -> int:
    """To the nearest whole number."""
    return time.per_year or round(YEAR_HOURS / time.hours[0])


def years_in(time: Time) -> float:
    """The length of a horizon. Twelve months, 52 weeks or 365 days count as a whole year."""
    return time.steps / (time.per_year or min(steps_a_year(time), float(YEAR_HOURS / time.hours[0])))


def finest_seasons(time: Time) -> int:
    """Calendar months or dekads; else weeks or months, if the steps are no longer than that; else the steps."""
    count = steps_a_year(time)
    return time.per_year or (WEEKS if count >= WEEKS else min(count, MONTHS))


def day_of_year(moments: Any) -> Ints:
    """From 0 to 364. A date has the same number in every year, and 29 February has that of the 28th."""
    months = moments.astype("datetime64[M]")
    month, day = months.astype(np.int64) % MONTHS, (moments.astype("datetime64[D]") - months).astype(np.int64)
    return MONTH_STARTS[month] + np.minimum(day, _MONTH_DAYS[month] - 1)


def season_between(starts: Any, ends: Any, seasons: int) -> Ints:
    """The season, counted from 0, of steps that start and end at these moments.

    A step lies in the season of its middle, and the 52nd week runs to the end of the year. Where the seasons are days
    it lies in the one on which it starts, since that decides which monthly values it and the steps after it take.
    """
    if seasons == DAYS:
        return day_of_year(starts)
    middles = starts + (ends - starts) // 2
    if seasons == MONTHS:
        return middles.astype("datetime64[M]").astype(np.int64) % MONTHS
    days = (middles - middles.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    return np.minimum(days // (7 if seasons == WEEKS else DAYS / seasons), seasons - 1).astype(np.int64)


def season_of(time: Time, seasons: int) -> Ints:
    """The season of each step of a horizon."""
    assert time.edges is not None
    return season_between(time.edges[:-1], time.edges[1:], seasons)


def year_shares(time: Time) -> Floats:
    """The share of its year that has passed when each step starts. Without a calendar, a year begins with the first."""
    if time.edges is None:
        return np.arange(time.steps) * time.hours[0] / YEAR_HOURS % 1.0
    first, last = time.edges[[0, -1]].astype("datetime64[Y]")
    years, starts = np.arange(first, last + 2).astype(time.edges.dtype), time.edges[:-1]
    return np.interp(starts.astype(np.int64), years.astype(np.int64), np.arange(len(years))) % 1.0


class StepStarts(NamedTuple):
    """The moments of a year at which a step may start, a day or so apart; for months or dekads, their firsts."""

    starts: Any
    ends: Any
    stride: int
    """The step that follows one starts this many places later."""

    def seasons(self, count: int) -> Ints:
        """The season of the step that starts at each."""
        return season_between(self.starts, self.ends, count)


def step_starts(year: Time) -> StepStarts:
    """Steps of a fixed length do not divide the year, so over the years they start on every one of its days."""
    assert year.edges is not None
    if year.per_year:
        return StepStarts(year.edges[:-1], year.edges[1:], 1)
    stride = round(days := year.hours[0] / 24)
    count = round(stride * DAYS / days)
    starts = year.edges[0] + np.arange(count) * np.timedelta64(DAYS * 86_400, "s") // count
    return StepStarts(starts, starts + (year.edges[1] - year.edges[0]), stride)


def season_names(seasons: int) -> list[str]:
    """Such as "Jan", "week 1", "1 Jan" or "season 1"."""
    months = calendar.month_abbr[1:]
    if seasons == MONTHS:
        return list(months)
    if seasons == DEKADS:
        return [f"{day} {month}" for month in months for day in (1, 11, 21)]
    if seasons == DAYS:
        return [f"{day + 1} {month}" for month, days in zip(months, _MONTH_DAYS) for day in range(days)]
    return [f"{'week' if seasons == WEEKS else 'season'} {k + 1}" for k in range(seasons)]


def mean_by(groups: Ints, values: Any, count: int) -> Any:
    """The mean of the values in each group. A group that has none takes it from its neighbours in the year."""
    sizes = np.bincount(groups, minlength=count)
    # Taking the first value out keeps a constant exactly that.
    means = values[0] + np.bincount(groups, values - values[0], count)[sizes > 0] / sizes[sizes > 0]
    return np.interp(np.arange(count), np.flatnonzero(sizes), means, period=count)
