"""Where a step lies in the year."""

import calendar
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints

from ..core.time import Time
from ..errors import InputError

MONTHS, WEEKS = 12, 52
YEAR_HOURS = 8766
TYPICAL_START = "2001-01-01"
"""Of any year that is not a leap year."""


def require_calendar(time: Time, what: str) -> None:
    """Refuse a horizon that has no seasons."""
    if time.start is None:
        raise InputError(f'{what} needs a calendar for its seasons; add start = "2000-01" to [time]')
    if not 24 <= time.hours[0] <= YEAR_HOURS * 1.01:
        raise InputError(f"{what} needs steps of a day to a year, not {time.step!r}; change step in [time]")


def steps_a_year(time: Time) -> int:
    """To the nearest whole number."""
    return MONTHS if time.step == "month" else round(YEAR_HOURS / time.hours[0])


def years_in(time: Time) -> float:
    """The length of a horizon. Twelve months, 52 weeks or 365 days count as a whole year."""
    return time.steps / steps_a_year(time)


def finest_seasons(time: Time) -> int:
    """Weeks if the steps are no longer than that, else months if they are no longer than that, else the steps."""
    count = steps_a_year(time)
    return WEEKS if count >= WEEKS else min(count, MONTHS)


def _middles(time: Time) -> Any:
    assert time.edges is not None
    return time.edges[:-1] + np.diff(time.edges) // 2


def season_of(time: Time, seasons: int) -> Ints:
    """The season of each step, counted from 0, by its middle. The 52nd week runs to the end of the year."""
    middles = _middles(time)
    if seasons == MONTHS:
        return middles.astype("datetime64[M]").astype(np.int64) % MONTHS
    days = (middles - middles.astype("datetime64[Y]")) / np.timedelta64(1, "D")
    return np.minimum(days // (7 if seasons == WEEKS else 365 / seasons), seasons - 1).astype(np.int64)


def season_names(seasons: int) -> list[str]:
    """Such as "Jan", "week 1" or "season 1"."""
    if seasons == MONTHS:
        return list(calendar.month_abbr[1:])
    return [f"{'week' if seasons == WEEKS else 'season'} {k + 1}" for k in range(seasons)]


def mean_by(groups: Ints, values: Any, count: int) -> Any:
    """The mean of the values in each group. A group that has none takes it from its neighbours in the year."""
    sizes = np.bincount(groups, minlength=count)
    # Taking the first value out keeps a constant exactly that.
    means = values[0] + np.bincount(groups, values - values[0], count)[sizes > 0] / sizes[sizes > 0]
    return np.interp(np.arange(count), np.flatnonzero(sizes), means, period=count)
