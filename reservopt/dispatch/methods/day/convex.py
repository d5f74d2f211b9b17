"""Convex stand-ins for a day: one under all its costs, and one that agrees with them near a schedule."""

import math
from typing import NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.packed import Fleet

from ....core import limits
from ....core.fields import Floats
from ...packing import costs, kink_owners, segment_owners, single

_FAR = 10.0
"""No unit is of use beyond this many times the peak demand."""
_SAMPLES = 17
"""Evenly over a unit's range, for the stretches on which its hull follows a curve."""
_MOST_HULL_POINTS = 24
_KINK_BYTES = 150
"""The least that the interior-point method holds for each kink."""
_ON_A_CORNER = 1e-7
"""An output within this share of its unit's range of a valve point or a kink stands on it."""


class Kinks(NamedTuple):
    """Each adds `rise * max(p - mw, 0)` to a unit's cost. The arrays are by kink and step, or (kinks, 1)."""

    units: Ints
    mw: Floats
    rise: Floats


class Convex(NamedTuple):
    """A day with no zones, in which an hour costs `linear * p + quadratic * p**2` and the kinks, none negative."""

    day: Day
    linear: Floats
    """By step and unit; one row stands for all steps."""
    quadratic: Floats
    """By unit."""
    kinks: tuple[Kinks, ...]


def convex_units(fleet: Fleet) -> np.ndarray:
    """The units whose cost is convex, whatever their zones."""
    units = fleet.units
    falls = np.bincount(kink_owners(fleet), fleet.kinks[:, 1] < 0, len(units)) > 0
    return ((units["amplitude"] == 0) & (units["quadratic"] >= 0) & ~falls) | (units["low"] == units["high"])


def is_convex(fleet: Fleet) -> bool:
    """Whether every cost is convex and no zone splits a range."""
    return bool(convex_units(fleet).all()) and len(fleet.segments) == len(fleet.units)


def steepest_costs(fleet: Fleet) -> Floats:
    """About the most that one more MWh from each unit can cost."""
    units = fleet.units
    reach = np.maximum(np.abs(units["low"]), np.abs(units["high"]))
    slopes = np.abs(units["linear"]) + 2 * np.abs(units["quadratic"]) * reach + units["amplitude"] * units["frequency"]
    return slopes + np.bincount(kink_owners(fleet), np.abs(fleet.kinks[:, 1]), len(units))


def price_scale(fleet: Fleet) -> float:
    """The largest marginal cost in the fleet."""
    return float(steepest_costs(fleet).max()) or 1.0


def _within_reason(day: Day) -> Day:
    """Without the limits that stand for none, such as 1e9 MW, which would set the scale of every tolerance."""
    ranges = (day.high - day.low)[-1]
    needed = (
        np.abs(day.demand).max() + np.abs(day.low).max(0).sum() + np.min(ranges, where=ranges > 0, initial=ranges.max())
    )
    return day._replace(high=np.minimum(day.high, day.low + _FAR * needed))


def corners(fleet: Fleet, u: int) -> Floats:
    """The allowed outputs at which a unit's cost or range has a corner, in rising order."""
    unit = fleet.units[u]
    segments = fleet.segments[unit["start"] : unit["stop"]]
    found = [segments.ravel(), fleet.kinks[unit["first_kink"] : unit["stop_kink"], 0]]
    if unit["amplitude"]:
        found.append(np.arange(unit["origin"], unit["high"], math.pi / unit["frequency"]))
    return allowed(segments, np.concatenate(found))


def allowed(segments: Floats, outputs: Floats) -> Floats:
    """The distinct outputs that lie in one of the segments, in rising order."""
    outputs = np.unique(outputs)
    return outputs[((outputs[:, None] >= segments[:, 0]) & (outputs[:, None] <= segments[:, 1])).any(1)]


def _lower_hull(fleet: Fleet, u: int) -> tuple[Floats, Floats]:
    """The outputs at which the hull of a unit's sampled cost bends, and its slopes between them."""
    unit = fleet.units[u]
    samples = np.append(corners(fleet, u), np.linspace(unit["low"], unit["high"], _SAMPLES))
    mw = allowed(fleet.segments[unit["start"] : unit["stop"]], samples)
    mw = mw[np.append(True, np.diff(mw) > _ON_A_CORNER * (unit["high"] - unit["low"]))]
    cost = costs(single(fleet, u), mw[:, None])[:, 0]
    while (above := np.diff(np.diff(cost) / np.diff(mw)) <= 0).any():
        kept = np.concatenate([[True], ~above, [True]])
        mw, cost = mw[kept], cost[kept]
    kept = np.unique(np.linspace(0, len(mw) - 1, _MOST_HULL_POINTS).round().astype(int))
    return mw[kept], np.diff(cost[kept]) / np.diff(mw[kept])


def movable(day: Day) -> np.ndarray:
    """By step and unit, the outputs whose limits lie further apart than rounding."""
    return day.high - day.low > 8 * day.fleet.units["rounding"]


def binding_ramps(day: Day) -> tuple[np.ndarray, np.ndarray]:
    """By step but the last, and unit: whether the ramp up to the next step can bind, and the ramp down."""
    moves = (free := movable(day))[1:] | free[:-1]
    return (day.high[1:] - day.low[:-1] > day.up) & moves, (day.high[:-1] - day.low[1:] > day.down) & moves


def check_corners(day: Day, count: int | None = None) -> None:
    """Refuse a stand-in with this many kinks in every step; by default, those of the cost tables."""
    count = int(np.count_nonzero(day.fleet.kinks[:, 1] > 0)) if count is None else count
    what, fix = "steps x the corners of the generators' costs", "use fewer steps, or thin the cost tables"
    limits.check_size(what, len(day.hours) * count, limits.COST_CORNERS, fix, bytes_each=_KINK_BYTES)


def _in_every_step(day: Day, owner: Ints, mw: Floats, rise: Floats) -> tuple[Kinks, ...]:
    check_corners(day, len(owner))
    return (Kinks(owner, mw[:, None], rise[:, None]),) * bool(len(owner))


def costless(day: Day) -> Convex:
    """The day without its zones, and without any cost."""
    return Convex(_within_reason(day), np.zeros((1, len(day.up))), np.zeros(len(day.up)), ())


def relaxed(day: Day) -> Convex:
    """Without the zones, and with about the convex hull in place of each cost that is not convex."""
    fleet, convex = day.fleet, convex_units(day.fleet)
    if convex.all() and not len(fleet.kinks):
        return Convex(_within_reason(day), fleet.units["linear"][None], fleet.units["quadratic"], ())
    linear, quadratic, owner = fleet.units["linear"].copy(), fleet.units["quadratic"] * convex, kink_owners(fleet)
    kinks = [np.column_stack([owner, fleet.kinks])[convex[owner] & (fleet.kinks[:, 1] > 0)]]
    for u in np.flatnonzero(~convex).tolist():
        mw, slopes = _lower_hull(fleet, u)
        linear[u] = slopes[0] if len(slopes) else 0.0
        kinks.append(np.column_stack([np.full(len(mw[1:-1]), u), mw[1:-1], np.diff(slopes)]))
    rows = np.concatenate(kinks)
    rows = rows[rows[:, 2] > 0]
    every = _in_every_step(day, rows[:, 0].astype(np.int64), rows[:, 1], rows[:, 2])
    return Convex(_within_reason(day), linear[None], np.maximum(quadratic, 0.0), every)


def near(day: Day, output: Floats) -> Convex:
    """Each output keeps to its nearest segment, and each concave part of its cost gives way to its tangent there.

    So no cost is understated, and the optimum of this is no dearer than the schedule.
    """
    fleet, units, owner = day.fleet, day.fleet.units, segment_owners(day.fleet)
    low, high = day.low.copy(), np.maximum(_within_reason(day).high, np.minimum(output, day.high))
    for s in np.flatnonzero(owner[1:] == owner[:-1]):
        u, start, end = owner[s], fleet.segments[s, 1], fleet.segments[s + 1, 0]
        above = (np.clip(output[:, u], low[:, u], high[:, u]) > 0.5 * (start + end)) & (high[:, u] >= end)
        low[above, u], high[~above, u] = np.maximum(low[above, u], end), np.minimum(high[~above, u], start)
    linear = units["linear"] + 2 * np.minimum(units["quadratic"], 0.0) * output
    owner, (mw, rise) = kink_owners(fleet), fleet.kinks.T
    for u, at, fall in zip(owner[rise < 0], mw[rise < 0], rise[rise < 0]):
        linear[:, u] += fall * (output[:, u] > at)

    # The ripple lies below the V at a valve point, and below its tangent up to the two ends of an arch.
    rippled, steepest = units["amplitude"] > 0, units["amplitude"] * units["frequency"]
    arch = math.pi / np.where(rippled, units["frequency"], 1.0)
    arches = (output - units["origin"]) / arch
    nearest = units["origin"] + arch * arches.round()
    on_point = rippled & (np.abs(output - nearest) <= _ON_A_CORNER * (units["high"] - units["low"]))
    linear += np.where(on_point, -steepest, steepest * np.cos(math.pi * (arches % 1.0)))
    start, under = units["origin"] + arch * np.floor(arches), rippled & ~on_point
    low, high = np.where(under, np.clip(start, low, high), low), np.where(under, np.clip(start + arch, low, high), high)
    kinks = _in_every_step(day, owner[rise > 0], mw[rise > 0], rise[rise > 0])
    if len(held := np.flatnonzero(on_point.any(0))):
        kinks += (Kinks(held, nearest.T[held], (2 * steepest * on_point).T[held]),)
    return Convex(day._replace(low=low, high=high), linear, np.maximum(units["quadratic"], 0.0), kinks)
