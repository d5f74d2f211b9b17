"""Lay a pandas or xarray series over a horizon, as a dated file is laid over it."""

import contextlib
from typing import Any

import numpy as np

from ..core.dated import NOT_A_TIME, DatedArray, Dates, dated, dated_array, header_of
from ..core.fields import Floats, as_array, frozen_array
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError
from .alignment import by_date
from .resampling import resample
from .table import Table
from .times.periods import DAY, Ints
from .units.measures import Wanted, array_doubts, case_measure, even_hours

IGNORED = "its dates were ignored and its values taken in order ({cause}); correct the dates or start, or pass .values"
_ENDS = (
    'each date was taken as the start of its period, though resample("W") labels a period by its last day; pass '
    'series.shift({back}, "D") if the dates are ends, or series.asfreq("{days}D") if they are starts'
)


def _stamps(dates: Dates, time: Time) -> Ints:
    """Days keep their dates. Hours keep their spacing through a clock change, on the clock in force at the start."""
    if (dates.clock == NOT_A_TIME).any():
        raise InputError(f"the date of value {dates.clock.argmin() + 1} is not understood, so use pandas.to_datetime")
    if not np.ptp(dates.offset) or not np.ptp(dates.clock % DAY):
        return dates.clock
    start = dates.clock.min() if time.edges is None else time.edges[0].astype(np.int64)
    return dates.clock - dates.offset + dates.offset[np.abs(dates.clock - start).argmin()]


def _by_date(series: DatedArray, time: Time, units: Units, quantity: str, notes: list[str]) -> Floats:
    assert series.dates is not None
    rows = Table([], [], range(1, len(series) + 1))
    alignment = by_date(rows, _stamps(series.dates, time), time, None)
    values = np.where(alignment.picked >= 0, np.asarray(series)[alignment.picked], np.nan)
    if np.isnan(values).any():
        raise InputError(f"has no value for {alignment.label(int(np.isnan(values).argmax()))}; fill the gap")
    unit, found = case_measure(quantity, units), alignment.notes
    values = resample(values, alignment, time, unit, unit, found)
    if series.dates.may_be_ends and len(series) > 1:
        days = round(np.diff(np.sort(series.dates.clock)).min() / DAY)
        found.append(_ENDS.format(back=1 - days, days=days))
    notes += found
    return values


def align_series(given: Any, time: Time, units: Units, quantity: str, notes: list[str]) -> Any:
    """A dated series as one value a step, in the case's unit. Anything else is returned as it is.

    If the dates do not serve but there is one value a step, the series is returned to be taken in order, with a note.
    """
    series = dated(given)
    if any(header := header_of(given)):
        hours: Any = time.hours if series is None or series.dates is None else np.diff(series.dates.clock) / 3600
        notes += array_doubts(header, Wanted(quantity, units, hours=abs(even_hours(hours))))
    if series is None or series.dates is None:
        return given
    if series.source is not None:
        with contextlib.suppress(InputError):
            return _by_date(series.source, time, units, quantity, notes)
    try:
        return _by_date(series, time, units, quantity, notes)
    except InputError as error:
        # The advice after the semicolon may name an option that only a file has.
        cause = str(error).partition("; ")[0]
        if len(series) != time.steps:
            raise InputError(f"{cause}; give a dated value for every step, or an array with one value a step") from None
        if np.isnan(series).any():
            as_array(series)
        notes.append(IGNORED.format(cause=cause))
        return series


def _with_step_dates(values: Floats, source: DatedArray, time: Time) -> Floats:
    """Aligned values with the steps' dates, so that a case with another `time` does not take them for its own."""
    if time.edges is None:
        return frozen_array(values)
    starts = time.edges[:-1].astype(np.int64)
    return dated_array(values, Dates(starts, np.zeros_like(starts)), source)


def on_horizon(given: Any, time: Time, units: Units, quantity: str, notes: list[str]) -> Any:
    """A checked series as a case keeps it: aligned and with the steps' dates, or else the same object."""
    if isinstance(given, dict):
        align_series(given["monthly"], time, units, quantity, notes)
    if type(given) is not DatedArray:
        return given
    aligned = align_series(given, time, units, quantity, notes)
    if isinstance(aligned, DatedArray):
        return given
    return _with_step_dates(aligned, given if given.source is None else given.source, time)
