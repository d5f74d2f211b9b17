"""The mean storages that a river can reach under its ratings, and the straight lines that enclose each rating there.

`table` has rows of (storage, least flow, most flow), straight between them. Reservoir r has the rows from `first[r]`
up to `first[r + 1]`. With m a step's mean storage, I its net inflow and q its outflow, in hm3,

    start = m + (q - I) / 2        end = m - (q - I) / 2        least(m) <= q <= most(m)

and intervals of these are narrowed by each other, forwards and backwards through the horizon.
"""

import math

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.one_lane import one_lane
from ..curves import segment
from .packed import System
from .physics import arriving_steps, evaporated

LEAST, MOST = 1, 2
"""Columns of `table`."""
STORAGE, OUTFLOW, MEAN, GAIN = range(4)
"""`ranges` is (4, 2, reservoirs, steps): the lowest and the highest end storage, outflow, mean storage and gain. The
gain is what transfers and the reservoirs above may bring."""

_SWEEPS = 3
_MARGIN = 1e4
"""Each new end of a range is moved out by this many of its reservoir's roundings."""
_STRAIGHT = 1e-10
"""A corner that lies within this share of the largest flow of a straight line is none."""

_evaporated = one_lane(evaporated)


@inline
def _flow(table: Floats, column: int, x: float) -> float:
    k = segment(table, 0, len(table) - 1, x)
    return table[k, column] + (table[k + 1, column] - table[k, column]) * (x - table[k, 0]) / (
        table[k + 1, 0] - table[k, 0]
    )


@helper
def _largest(table: Floats, column: int, a: float, b: float, low: float, high: float) -> float:
    """The most of a * m + b * flow(m) for m from `low` to `high`."""
    found = max(a * low + b * _flow(table, column, low), a * high + b * _flow(table, column, high))
    for k in range(len(table)):
        if low < table[k, 0] < high:
            found = max(found, a * table[k, 0] + b * table[k, column])
    return found


@helper
def _first_within(table: Floats, column: int, a: float, b: float, most: float, start: float, stop: float) -> float:
    """The first m on the way from `start` to `stop` at which a * m + b * flow(m) <= most; else `stop`."""
    x, excess = start, a * start + b * _flow(table, column, start) - most
    for i in range(len(table) + 1):
        if excess <= 0.0:
            break
        following = stop if i == len(table) else table[i if stop > start else len(table) - 1 - i, 0]
        if min(x, stop) < following < max(x, stop) or following == stop:
            left = a * following + b * _flow(table, column, following) - most
            x, excess = following if left > 0.0 else x + (following - x) * excess / (excess - left), left
    return x


@inline
def _narrow(
    ranges: Floats, quantity: int, r: int, t: int, low: float, high: float, margin: float
) -> tuple[float, float]:
    ranges[quantity, 0, r, t] = low = max(ranges[quantity, 0, r, t], low - margin)
    ranges[quantity, 1, r, t] = high = min(ranges[quantity, 1, r, t], high + margin)
    return low, high


@helper
def _narrow_step(system: System, table: Floats, ranges: Floats, r: int, t: int) -> bool:
    """Narrow the ranges of one reservoir in one step, and say whether any is left."""
    reservoir, step, margin = system.reservoirs[r], system.steps[r, t], _MARGIN * system.reservoirs[r].rounding
    start_low = start_high = reservoir.initial
    last_low = last_high = reservoir.previous_outflow
    if t:
        start_low, start_high = ranges[STORAGE, 0, r, t - 1], ranges[STORAGE, 1, r, t - 1]
        to_flow = system.steps[r, t - 1].to_flow
        last_low, last_high = ranges[OUTFLOW, 0, r, t - 1] * to_flow, ranges[OUTFLOW, 1, r, t - 1] * to_flow
    end_low, end_high, half = ranges[STORAGE, 0, r, t], ranges[STORAGE, 1, r, t], 0.5 / step.to_flow
    losses = (
        _evaporated(reservoir, step, system.knots, start_low),
        _evaporated(reservoir, step, system.knots, start_high),
    )
    in_low, in_high = (
        step.inflow + ranges[GAIN, 0, r, t] - max(losses),
        step.inflow + ranges[GAIN, 1, r, t] - min(losses),
    )
    out_low = max(start_low + in_low - end_high, 2.0 * half * (last_low - step.max_fall))
    out_high = min(start_high + in_high - end_low, 2.0 * half * (last_high + step.max_rise))
    out_low, out_high = _narrow(ranges, OUTFLOW, r, t, out_low, out_high, margin)
    fall, rise = out_high - in_low, in_high - out_low
    low = max(0.5 * (start_low + end_low), start_low - 0.5 * fall, end_low - 0.5 * rise)
    high = min(0.5 * (start_high + end_high), start_high + 0.5 * rise, end_high + 0.5 * fall)
    low, high = _narrow(ranges, MEAN, r, t, low, high, margin)
    if low > high or out_low > out_high:
        return False
    lowest_end, highest_end = (
        max(start_low - fall, 2.0 * low - start_high),
        min(start_high + rise, 2.0 * high - start_low),
    )
    lowest_start, highest_start = max(end_low - rise, 2.0 * low - end_high), min(end_high + fall, 2.0 * high - end_low)
    if reservoir.is_rated:
        for column, a, b, most in (
            (MOST, -1.0, -half, -start_low - 0.5 * in_low),
            (MOST, 1.0, -half, end_high - 0.5 * in_low),
            (MOST, 0.0, -2.0 * half, -out_low),
            (LEAST, 1.0, half, start_high + 0.5 * in_high),
            (LEAST, -1.0, half, 0.5 * in_high - end_low),
            (LEAST, 0.0, 2.0 * half, out_high),
        ):
            if -_largest(table, column, -a, -b, low, high) > most + margin:
                return False
            low = _first_within(table, column, a, b, most + margin, low, high)
            high = _first_within(table, column, a, b, most + margin, high, low)
        low, high = _narrow(ranges, MEAN, r, t, low, high, margin)
        flows = _flow(table, LEAST, low), _flow(table, MOST, high)
        _narrow(ranges, OUTFLOW, r, t, 2.0 * half * flows[0], 2.0 * half * flows[1], margin)
        lowest_end = max(lowest_end, 0.5 * in_low - _largest(table, MOST, -1.0, half, low, high))
        highest_end = min(highest_end, 0.5 * in_high + _largest(table, LEAST, 1.0, -half, low, high))
        lowest_start = max(lowest_start, -0.5 * in_high - _largest(table, LEAST, -1.0, -half, low, high))
        highest_start = min(highest_start, _largest(table, MOST, 1.0, half, low, high) - 0.5 * in_low)
    if t:
        _narrow(ranges, STORAGE, r, t - 1, lowest_start, highest_start, margin)
    low, high = _narrow(ranges, STORAGE, r, t, lowest_end, highest_end, margin)
    return low <= high


@lean_kernel
def narrow_ranges(system: System, table: Floats, first: Ints, ranges: Floats) -> bool:
    """Narrow `ranges` without losing a feasible schedule, and say whether any may be left.

    The gains start as those of the transfers, and those of the reservoirs above are added.
    """
    count = system.steps.shape[1]
    for r in range(len(system.reservoirs)):
        reservoir, own = system.reservoirs[r], table[first[r] : first[r + 1]]
        for i in range(_SWEEPS * count):
            if not _narrow_step(system, own, ranges, r, count - 1 - i % count if i // count % 2 else i % count):
                return False
        for t in range(count):
            for j in range(arriving_steps(reservoir, t, count)):
                for side in range(2):
                    sent = system.knots[reservoir.reach + j, 0] * ranges[OUTFLOW, side, r, t]
                    ranges[GAIN, side, reservoir.downstream, t + reservoir.delay + j] += sent
    return True


@lean_kernel
def enclose(table: Floats, column: int, low: Floats, high: Floats, lines: Floats) -> tuple[int, bool]:
    """The tightest lines above the MOST flow, or below the LEAST, in each step from its `low` to its `high` storage.

    Fills `lines`, (2, the rows of `table`, steps), with their slopes and intercepts, and leaves the rest as it is.
    Returns the most lines of any step, and whether they are the rating itself in every step.
    """
    side, most, exact = 1.0 if column == MOST else -1.0, 0, True
    noise = _STRAIGHT * table[len(table) - 1, column]
    for t in range(len(low)):
        x, y, count, k = low[t], _flow(table, column, low[t]), 0, segment(table, 0, len(table) - 1, low[t])
        while x < high[t] or not count:
            # Wrap the table: go on to the farthest point that no other lies outside of.
            slope, reached, following = -side * math.inf, k, x
            for i in range(k, len(table) - 1):
                at = high[t] if i == len(table) - 2 else min(table[i + 1, 0], high[t])
                own = (table[i + 1, column] - table[i, column]) / (table[i + 1, 0] - table[i, 0])
                rise = table[i, column] + own * (at - table[i, 0]) - y
                if i == k or side * (rise - slope * (at - x)) >= -noise:
                    exact &= i == k or (i == reached + 1 and side * (rise - slope * (at - x)) <= noise)
                    slope, reached, following = own if i == k else rise / (at - x), i, at
                if at >= high[t]:
                    break
            lines[0, count, t], lines[1, count, t] = slope, y - slope * x
            x, y, count, k = following, y + slope * (following - x), count + 1, reached + 1
        most = max(most, count)
    return most, exact
