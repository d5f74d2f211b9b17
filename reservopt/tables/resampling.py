"""From a column's rows to one value a step: gaps, then averages or sums, in the case's unit."""

import numpy as np

from ..core.fields import Floats
from ..core.time import Time
from ..errors import InputError
from .alignment import Alignment
from .numbers import FILL, Numbers
from .times.periods import ascending
from .units.measures import Measure

_YEAR_HOURS = 365.25 * 24


def _gap(numbers: Numbers, alignment: Alignment, place: int) -> InputError:
    if alignment.picked[place] >= 0:
        return numbers.refusal(int(alignment.picked[place]))
    later = np.flatnonzero(alignment.places > place)
    after = later[alignment.places[later].argmin()]
    end = int(alignment.places[after]) - 1
    span = alignment.label(place) + (f" to {alignment.label(end)}" if end > place else "")
    return InputError(
        f"{numbers.table.place(after)}: there is a gap before it, with no row for {span}; add it, or {FILL}"
        + alignment.advice(place)
    )


def _filling(numbers: Numbers, alignment: Alignment, absent: np.ndarray, fill: str) -> Floats:
    known = np.flatnonzero(~np.isnan(numbers.values))
    known = known[np.argsort(alignment.places[known], kind="stable")]
    places, values = alignment.places[known], numbers.values[known]
    if not known.size or places[0] > absent[0]:
        raise InputError(
            f"{alignment.label(absent[0])} is missing, and has no value before it to fill from; "
            f"enter one, or set fill to a number, as in fill = {values[0] if known.size else 0:g}"
        )
    if fill == "previous":
        return values[np.searchsorted(places, absent) - 1]
    if places[-1] < absent[-1]:
        raise InputError(f'{alignment.label(absent[-1])} has no value after it to fill from; set fill = "previous"')
    return np.interp(absent, places, values)


def period_values(numbers: Numbers, alignment: Alignment, fill: str | float | None, notes: list[str]) -> Floats:
    """The value of every period that the horizon needs."""
    picked = alignment.picked
    values = np.where(picked >= 0, numbers.values[picked], np.nan)
    absent = np.flatnonzero(np.isnan(values))
    if not absent.size:
        return values
    if (garbled := picked[(picked >= 0) & numbers.garbled[picked]]).size:
        raise numbers.refusal(int(garbled[0]))
    if fill is None:
        raise _gap(numbers, alignment, int(absent[0]))
    values[absent] = _filling(numbers, alignment, absent, fill) if isinstance(fill, str) else fill
    where = ", ".join(alignment.label(int(place)) for place in absent[:3]) + (", ..." if absent.size > 3 else "")
    notes.append(f"filled {absent.size} missing of {len(values)} values (fill = {fill!r}): {where}")
    return values


def _check_amounts(given: Measure, row_hours: Floats, time: Time) -> None:
    """Refuse an amount for a period that the rows do not have."""
    if given.per == "month" and not ((row_hours >= 672) & (row_hours <= 744)).all():
        raise InputError('its unit is an amount a month, but its rows are not months; give a unit such as "hm3/day"')
    if given.per == "step" and row_hours.min() > 1.2 * time.hours.max():
        raise InputError(
            "its rows are longer than the steps, so an amount could be for a row or for a step; "
            'give a unit such as "hm3" for the whole row, or a rate such as "hm3/day"'
        )


def resample(
    values: Floats, alignment: Alignment, time: Time, given: Measure, wanted: Measure, notes: list[str]
) -> Floats:
    """Rates and prices are averaged over time, amounts are summed, and a state is the one at the step's end.

    The periods run along the last axis of `values`.
    """
    edges, steps = alignment.edges, alignment.step_edges
    row_hours = time.hours if edges is None else np.diff(edges) / 3600
    if given.per == "year" and (np.abs(row_hours - _YEAR_HOURS) > 24).any():
        given = Measure(given.size / _YEAR_HOURS, "hour")  # for rows that are no years, it is a rate
    is_amount = given.per in ("row", "step", "month", "year")
    _check_amounts(given, row_hours, time)
    if edges is not None and steps is not None:
        cuts = ascending(np.append(edges[(edges > steps[0]) & (edges < steps[-1])], steps))
        row, step = np.searchsorted(edges, cuts[:-1], "right") - 1, np.searchsorted(steps, cuts[:-1], "right") - 1
        if np.diff(edges).min() > np.diff(steps).max():
            notes.append(f"its rows are longer than the steps, so each was {'spread' if is_amount else 'held'} evenly")
        elif given.per != "end" and (edges[np.searchsorted(edges, steps).clip(max=len(edges) - 1)] != steps).any():
            notes.append("its rows do not begin where the steps do, so some were shared between two steps")
        elif given.per == "step":
            notes.append("its rows are not the steps; each was taken as the volume of its own period, and summed")
        if given.per == "end":
            values = values[..., np.searchsorted(edges, steps[1:]) - 1]
        else:
            whole = np.diff(edges)[row] if is_amount else np.diff(steps)[step]
            values = np.add.reduceat(values[..., row] * (np.diff(cuts) / whole), cuts.searchsorted(steps[:-1]), axis=-1)
    values = values * (given.size / wanted.size)
    if (given.per == "hour") == (wanted.per == "hour"):
        return values
    return values / time.hours if is_amount else values * time.hours
