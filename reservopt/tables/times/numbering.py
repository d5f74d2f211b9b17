"""Which period each row of a dated record stands for."""

import numpy as np

from ...core.time import Time
from .periods import DAY, Ints, Periods, ascending, iso, periods_of

_LOGGING_SECONDS = np.array([seconds for seconds in range(60, DAY, 60) if DAY % seconds == 0])
_JITTER = 0.05
"""The share of its interval by which a logger may be early or late."""


def _without_jitter(stamps: Ints) -> Ints:
    """A logger's times on its own beat. Those that are far from it stay as they are."""
    gaps = np.diff(ascending(stamps))
    if len(gaps) < 2 or not (gaps % gaps[0]).any():
        return stamps
    beat = int(_LOGGING_SECONDS[np.abs(_LOGGING_SECONDS - np.median(gaps)).argmin()])
    slack = _JITTER * beat
    # The beat is on the clock's own, unless most rows are off that.
    late = (stamps + beat // 2) % beat - beat // 2
    if np.mean(np.abs(late) <= slack) < 0.5:
        late = (stamps - stamps[len(stamps) // 2] + beat // 2) % beat - beat // 2
        late -= int(np.median(late))
    near = np.abs(late) <= slack
    return stamps - late * near if abs(np.median(gaps) - beat) <= slack and np.ptp(late * near) else stamps


def _periods(stamps: Ints, time: Time | None) -> Periods:
    """The record's periods, judged within the horizon where it has enough rows there."""
    distinct = ascending(stamps)
    if time is not None and time.edges is not None:
        first, last = time.edges[[0, -1]].astype(np.int64)
        within = distinct[(distinct >= first) & (distinct < last)]
        distinct = within if len(within) > 24 else distinct
    if len(distinct) > 1:
        return periods_of(distinct)
    if time is not None and time.per_year:
        return Periods(months=1) if time.step == "month" else Periods(days=(0, 10, 20))
    return Periods(int(distinct[0]), seconds=DAY if time is None else round(time.hours[0] * 3600))


def numbered(stamps: Ints, time: Time | None, stamp: str | None) -> tuple[Periods, Ints, Ints]:
    """The periods, each row's period, and the rows that are out of step with the rest."""
    periods = _periods(stamps := _without_jitter(stamps), time)
    if not periods.seconds:
        return periods, periods.number(stamps - (stamp == "end")), np.arange(0)
    odd = np.flatnonzero((stamps - periods.origin) % periods.seconds)
    numbers = periods.number(stamps)
    whole_days = periods.seconds % DAY == 0
    if stamp == "end":
        # A week that ends on a date includes that day.
        last_day = DAY if whole_days and periods.seconds > DAY and periods.origin % DAY == 0 else 0
        periods = Periods(periods.origin - periods.seconds + last_day, periods.seconds)
    elif whole_days and "T" not in ((time and time.start) or ""):
        # A daily reading stands for its date, at whatever hour it was taken.
        periods = Periods(periods.origin - periods.origin % DAY, periods.seconds)
        numbers, odd = periods.number(stamps), odd[(stamps[odd] - periods.origin) % periods.seconds >= DAY]
    return periods, numbers, odd


def out_of_step(row: int, stamp: int, periods: Periods) -> str:
    """What is wrong with such a row."""
    return (
        f"row {row}: {iso(stamp)} is out of step with the other rows, which are {periods.seconds / 3600:g} h apart; "
        "correct it, or resample the record evenly"
    )
