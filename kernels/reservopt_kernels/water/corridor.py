"""The corridor of a reservoir with no arrivals: the storages that lie on some feasible schedule."""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel, stay_out_of_line
from ..compiler.lanes import WIDTH, Lanes, highest, lane, lowest, ramp, some, splat, vmin, where
from .physics import head_at, power_at, turbine_flow, water_at_hand
from .release import POWER_NOISE, end_window, flow_for_power


@helper
def _room(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, low: float, high: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The window from each storage into [low, high], and a margin that is negative where there is none."""
    water = water_at_hand(reservoir, step, knots, storage)
    first, last = end_window(reservoir, step, knots, storage, water, splat(low), splat(high))
    margin = last - first + reservoir.rounding
    if reservoir.has_firm:
        spare = power_at(reservoir, step, knots, storage, last, water - last) - step.firm * (1.0 - 2.0 * POWER_NOISE)
        # A forced release that drowns the plant must keep getting worse, or the search could not find its way back.
        weight = step.firm_volume + where(last >= high, abs(water - last) / step.firm, 0.0)
        margin = where(spare < 0.0, vmin(margin, spare * weight), margin)
    return first, last, margin


@inline
def _spread(start: float, stop: float) -> Lanes:
    return where(ramp() < WIDTH - 1, start + (stop - start) / (WIDTH - 1) * ramp(), stop)


@helper
def _edge(
    reservoir: Record, step: Record, knots: Floats, low: float, high: float, points: Lanes, margin: Lanes, side: float
) -> float:
    """Close in on the feasible storage that lies furthest down (side -1) or up (side 1) among `points`.

    Each round spreads the lanes round the secant's guess, ever closer to it, so it at least halves the bracket.
    """
    stay_out_of_line()
    distance = abs(ramp() - 0.5 * (WIDTH - 1))
    closeness = splat(1.0)
    for k in range(1, WIDTH // 2):
        closeness = where(distance < WIDTH // 2 - k, closeness * (0.5 if k == 1 else 0.04 / k**2), closeness)
    good = 0.0
    for _ in range(64):
        good = highest(where(margin >= 0.0, side * points, -np.inf))
        bad = lowest(where(side * points > good, side * points, np.inf))
        if not reservoir.rounding < bad - good < np.inf:
            break
        above = highest(where(side * points == good, margin, -np.inf))
        below = lowest(where(side * points == bad, margin, np.inf))
        guess = good + (bad - good) * (above / (above - below) if -np.inf < below < 0.0 else 0.5)
        end = where(ramp() < WIDTH // 2, good, bad)
        points = side * where(closeness < 1.0, guess + (end - guess) * closeness, end)
        # The two ends are known already, and must not change sides through rounding.
        margin = _room(reservoir, step, knots, points, low, high)[2]
        margin = where(closeness < 1.0, margin, where(ramp() < 1.0, above, below))
    return side * good


@helper
def feasible_starts(
    reservoir: Record, step: Record, knots: Floats, start: float, stop: float, low: float, high: float
) -> tuple[float, float, bool]:
    """The storages in [start, stop] from which the step can end in [low, high]; failing that, the nearest one."""
    for _ in range(40):
        points = _spread(start, stop)
        margin = _room(reservoir, step, knots, points, low, high)[2]
        if some(margin >= 0.0):
            first, last = start, stop
            if not lane(margin, 0) >= 0.0:
                first = _edge(reservoir, step, knots, low, high, points, margin, -1.0)
            if not lane(margin, WIDTH - 1) >= 0.0:
                last = _edge(reservoir, step, knots, low, high, points, margin, 1.0)
            return first, last, True
        cell = (stop - start) / (WIDTH - 1)
        nearest = highest(where(margin == highest(margin), points, start))
        start, stop = max(start, nearest - cell), min(stop, nearest + cell)
        if cell < 0.1 * reservoir.rounding:
            break
    return stop, stop, False


@lean_kernel
def sweep_corridor(reservoirs: Record, steps: Record, knots: Floats, r: int, low: Floats, high: Floats) -> int:
    """Fill `low` and `high` (steps + 1 values) for reservoir r, and return the number of steps that can be met.

    If that is short of the horizon, the arrays hold what is reachable up to the start of the step that fails.
    """
    reservoir, count = reservoirs[r], steps.shape[1]
    low[0] = high[0] = reservoir.initial
    for t in range(count):
        step = steps[r, t]
        floor, ceiling = step.min_storage, step.max_storage
        start, stop, found = feasible_starts(reservoir, step, knots, low[t], high[t], floor, ceiling)
        if not found:
            return t
        first, last, margin = _room(reservoir, step, knots, _spread(start, stop), floor, ceiling)
        margin = where((ramp() < 1.0) | (ramp() > WIDTH - 2), 0.0, margin)
        low[t + 1] = min(lowest(where(margin >= 0.0, first, np.inf)), ceiling)
        high[t + 1] = max(highest(where(margin >= 0.0, last, -np.inf)), low[t + 1])
    for t in range(count - 1, 0, -1):
        low[t], high[t], _ = feasible_starts(reservoir, steps[r, t], knots, low[t], high[t], low[t + 1], high[t + 1])
    return count


@lean_kernel
def step_needs(
    reservoirs: Record, steps: Record, knots: Floats, r: int, t: int, storage: float
) -> tuple[float, float, float]:
    """From one storage: the water at hand, the outflow that the firm output needs, and the most power on offer."""
    reservoir, step, start = reservoirs[r], steps[r, t], splat(storage)
    water = water_at_hand(reservoir, step, knots, start)
    if not reservoir.has_firm:
        return lane(water, 0), 0.0, 0.0
    most = min(max(step.min_outflow, lane(water, 0) - step.min_storage), step.max_outflow)
    least = min(max(step.min_outflow, lane(water, 0) - step.max_storage), most)
    outflow = _spread(least, most)
    outflow = where(ramp() == 1.0, min(max(step.max_flow, least), most), outflow)
    power = highest(power_at(reservoir, step, knots, start, water - outflow, outflow))
    need = flow_for_power(reservoir, step, knots, start, water, step.firm)
    if lane(need, 0) >= lane(water, 0) - step.min_storage:
        # The water runs out first: ask what the firm output would take at the head that is left, if any is.
        for _ in range(20):
            need = turbine_flow(step, step.firm, head_at(reservoir, step, knots, start, splat(step.min_storage), need))
            if not lane(need, 0) < np.inf:
                break
    return lane(water, 0), lane(need, 0), power
