"""The optimum of one reservoir whose cost depends on its outflow alone and whose evaporation is linear, with no grid.

At a *price* for water, a step wants a known outflow: less as the price rises, along straight lines. So do all later
steps together. Their *demand curve*, the storage that they want at each price, is a falling polyline, and adding one
step's curve to it gives that of the step before, once it is cut off at the storage limits. Going forward, the price
then stays as it is until the lake is full or empty. This is dynamic programming on the slope of the cost to go; without
evaporation, its path is the taut string between the lake's limits.
"""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import lane, splat
from .physics import step_cost
from .trace import SNAP_ROUNDINGS, snap

_PRICE, _VOLUME = range(2)
_PRICE_WHEN_FULL, _PRICE_WHEN_EMPTY, _WORTH_KEEPING = range(3)
STEP_ROWS = 3

_NEW_POINTS = 4
"""The most that one step adds to a curve: two where its outflow jumps, and the two ends of its slope."""


@inline
def _between(curve: Floats, given: int, k: int, value: float) -> float:
    """The other coordinate of the point between k - 1 and k whose `given` coordinate has this value."""
    share = (value - curve[given, k - 1]) / (curve[given, k] - curve[given, k - 1])
    left, right = curve[1 - given, k - 1], curve[1 - given, k]
    return min(max(left + share * (right - left), min(left, right)), max(left, right))


@helper
def _insert(curve: Floats, size: int, price: float) -> int:
    """Add a point of the curve at this price, before any that it has there. Returns its place."""
    k = size
    while k and curve[_PRICE, k - 1] >= price:
        k -= 1
    volume = _between(curve, _PRICE, k, price) if 0 < k < size else curve[_VOLUME, min(k, size - 1)]
    for i in range(size, k, -1):
        curve[_PRICE, i], curve[_VOLUME, i] = curve[_PRICE, i - 1], curve[_VOLUME, i - 1]
    curve[_PRICE, k], curve[_VOLUME, k] = price, volume
    return k


@inline
def _wanted(step: Record, weight: float, price: float) -> float:
    """The least outflow that a step wants at a price that is no lower than its own `-outflow_weight`."""
    return min(max(step.demand - 0.5 * price / weight if weight > 0.0 else 0.0, step.min_outflow), step.max_outflow)


@helper
def _add_step(curve: Floats, size: int, step: Record, weight: float, most: float) -> tuple[int, float]:
    """Turn the curve of a step's end storage into that of its water at hand. Free water leaves up to `most`.

    Returns the new size, and the end storage beyond which water is worth no more than in the step's least use.
    """
    least_use = -step.outflow_weight
    jump = _insert(curve, size, least_use)
    _insert(curve, size + 1, least_use)
    size, worth_keeping = size + 2, curve[_VOLUME, jump]
    for limit in (step.max_outflow, step.min_outflow):
        if weight > 0.0 and limit < step.demand:
            _insert(curve, size, 2.0 * weight * (step.demand - limit))
            size += 1
    for k in range(size):
        curve[_VOLUME, k] += most if k <= jump else _wanted(step, weight, curve[_PRICE, k])
    return size, worth_keeping


@helper
def _cut_off(curve: Floats, size: int, low: float, high: float) -> int:
    """Keep the part of a curve from `high` down to `low`, which it must reach. Returns the new size."""
    first, last = 0, size - 1
    while first < last and curve[_VOLUME, first + 1] >= high:
        first += 1
    if curve[_VOLUME, first] > high:
        curve[_PRICE, first] = _between(curve, _VOLUME, first + 1, high) if first < last else curve[_PRICE, first]
        curve[_VOLUME, first] = high
    while first < last and curve[_VOLUME, last - 1] <= low:
        last -= 1
    if curve[_VOLUME, last] < low:
        curve[_PRICE, last] = _between(curve, _VOLUME, last, low) if first < last else curve[_PRICE, last]
        curve[_VOLUME, last] = low
    for k in range(first, last + 1):
        curve[_PRICE, k - first], curve[_VOLUME, k - first] = curve[_PRICE, k], curve[_VOLUME, k]
    return last + 1 - first


@lean_kernel
def convex_path(
    reservoirs: Record, steps: Record, intercept: float, slope: float, curve: Floats, work: Floats, path: Floats
) -> float:
    """Fill `path` (steps + 1 storages), where the area is `intercept + slope * storage`. It spills as late as it can.

    `curve` (2, points) and `work` (STEP_ROWS, steps) are work space. Returns the path's cost; or infinity if no
    schedule is feasible, or if a curve needs more points than there is room for.
    """
    reservoir, count = reservoirs[0], steps.shape[1]
    weight, size, final = reservoir.shortage_weight, 2, steps[0, count - 1]
    curve[_PRICE, 0], curve[_VOLUME, 0] = 0.0, final.max_storage
    curve[_PRICE, 1], curve[_VOLUME, 1] = 0.0, final.min_storage
    for t in range(count - 1, -1, -1):
        step, low, high = steps[0, t], reservoir.initial, reservoir.initial
        if t:
            low, high = steps[0, t - 1].min_storage, steps[0, t - 1].max_storage
        kept, inflow = 1.0 - step.depth * slope, step.inflow - step.depth * intercept
        if size + _NEW_POINTS > curve.shape[1] or not kept > 0.0:
            return np.inf
        most = max(min(step.max_outflow, kept * high + inflow - step.min_storage), _wanted(step, weight, 0.0))
        size, work[_WORTH_KEEPING, t] = _add_step(curve, size, step, weight, most)
        for k in range(size):
            curve[_PRICE, k], curve[_VOLUME, k] = kept * curve[_PRICE, k], (curve[_VOLUME, k] - inflow) * (1.0 / kept)
        if not (
            curve[_VOLUME, 0] >= low - reservoir.rounding and curve[_VOLUME, size - 1] <= high + reservoir.rounding
        ):
            return np.inf
        size = _cut_off(curve, size, low, high)
        work[_PRICE_WHEN_FULL, t], work[_PRICE_WHEN_EMPTY, t] = curve[_PRICE, 0], curve[_PRICE, size - 1]

    path[0], price, cost = reservoir.initial, -np.inf, 0.0
    for t in range(count):
        step = steps[0, t]
        kept = 1.0 - step.depth * slope
        price = min(max(price, work[_PRICE_WHEN_FULL, t]), work[_PRICE_WHEN_EMPTY, t]) / kept
        water = kept * path[t] + step.inflow - step.depth * intercept
        end = min(water - _wanted(step, weight, max(price, 0.0)), work[_WORTH_KEEPING, t])
        path[t + 1] = min(max(end, water - step.max_outflow, step.min_storage), step.max_storage)
        outflow = snap(water - path[t + 1], step.demand, SNAP_ROUNDINGS * reservoir.rounding)
        cost += lane(step_cost(reservoir, step, splat(outflow), splat(0.0)), 0)
    return cost
