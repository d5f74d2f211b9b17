"""One pass of dynamic programming for a station with no arrivals.

The cost to go is known at the nodes of a grid and is linear between them, but decisions are continuous: a step
may end anywhere in its window. So an outflow window narrower than a cell costs nothing in feasibility, and a
run of steps along a limit is followed exactly. The caller narrows the grid round the path, pass by pass.
"""

import numpy as np

from ..jit import Floats, Record, helper, inline, lean_kernel
from ..lanes import WIDTH, Lanes, clamp, highest, lane, load, lowest, ramp, splat, store, vmax, vmin, where
from .physics import outside, power_at, release_violation, step_cost, water_at_hand
from .release import end_window, flow_for_power, useful_flow

LOW, HIGH, CENTRE, CELL = range(4)
"""Rows of a grid. Node j of a storage is `CENTRE + (j - middle) * CELL`, held within [LOW, HIGH]."""

_VALUE, _SLOPE = range(2)


@inline
def _nodes(grid: Floats, t: int, offsets: Lanes) -> Lanes:
    return clamp(grid[CENTRE, t] + offsets * grid[CELL, t], grid[LOW, t], grid[HIGH, t])


@inline
def _cost(
    station: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, end: Lanes, elastic: bool
) -> Lanes:
    outflow = water - end
    if not elastic and step.power_weight == 0.0:
        return step_cost(station, step, outflow, splat(0.0))
    power = power_at(station, step, knots, storage, end, outflow)
    return release_violation(station, step, outflow, power) if elastic else step_cost(station, step, outflow, power)


@helper
def _cost_once(
    station: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, end: Lanes, elastic: bool
) -> Lanes:
    return _cost(station, step, knots, storage, water, end, elastic)


@inline
def _landmarks(
    station: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, low: float, high: float, elastic: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The window of end storages, and the two in it where the cost has a kink: most outflow, and enough."""
    if elastic:
        first, last = splat(low), clamp(water, low, high)
        enough = splat(step.min_outflow)
        if station.has_firm:
            enough = vmax(enough, flow_for_power(station, step, knots, storage, water, step.firm))
        return first, last, water - step.max_outflow, water - enough
    first, last = end_window(station, step, knots, storage, water, splat(low), splat(high))
    last = vmax(last, low)
    return vmin(first, last), last, first, water - useful_flow(station, step, knots, storage, water)


@inline
def _keep(best: Lanes, choice: Lanes, score: Lanes, end: Lanes) -> tuple[Lanes, Lanes]:
    return vmin(score, best), where(score < best, end, choice)


@helper
def _decide(
    station: Record,
    step: Record,
    knots: Floats,
    grid: Floats,
    table: Floats,
    t: int,
    middle: float,
    storage: Lanes,
    elastic: bool,
    across: bool,
) -> tuple[Lanes, Lanes]:
    """The least cost to go from each storage, and the end storage that gives it. `t` indexes the step's end.

    With `across`, all lanes hold one storage and each searches its own cells; the best lane is the answer.
    """
    nodes, centre, cell = table.shape[2], grid[CENTRE, t], grid[CELL, t]
    water = water_at_hand(station, step, knots, storage)
    first, last, most, enough = _landmarks(station, step, knots, storage, water, grid[LOW, t], grid[HIGH, t], elastic)
    bottom, top = _nodes(grid, t, splat(-middle)), _nodes(grid, t, splat(nodes - 1 - middle))
    # Where the window misses the grid, its nearest end is taken and the cost to go is extrapolated.
    first, last = clamp(bottom, first, last), clamp(top, first, last)
    most, enough = clamp(most, first, last), clamp(enough, first, last)
    first_in, last_in = clamp(first, bottom, top), clamp(last, bottom, top)
    most_in, enough_in = clamp(most, bottom, top), clamp(enough, bottom, top)

    # From `enough` up the cost is smooth, so a parabola finds the best point inside a cell.
    span = last - enough
    at_enough = _cost_once(station, step, knots, storage, water, enough, elastic)
    halfway = _cost_once(station, step, knots, storage, water, enough + 0.5 * span, elastic) - at_enough
    whole = _cost_once(station, step, knots, storage, water, last, elastic) - at_enough
    per_span = where(span > station.rounding, 1.0 / span, 0.0)
    linear, square = (4.0 * halfway - whole) * per_span, (2.0 * whole - 4.0 * halfway) * per_span * per_span
    reach = where(square > 0.0, -0.5 / square, 0.0)

    begin, stop, stride = 0, nodes, WIDTH if across else 1
    if cell > 0.0:
        begin = min(max(int((lowest(first_in) - centre) / cell + middle - 1e-6), 0), nodes - 1)
        stop = min(max(int((highest(last_in) - centre) / cell + middle + 1e-6), begin) + 1, nodes)
    best, choice = splat(np.inf), last
    after_most, after_enough = splat(np.inf), splat(np.inf)
    modelled, inner, after_inner = splat(np.inf), last, splat(np.inf)
    for j in range(begin - begin % stride, stop, stride):
        if across:
            offset, value, slope = ramp() + (j - middle), load(table, (t, _VALUE, j)), load(table, (t, _SLOPE, j))
        else:
            offset, value, slope = splat(j - middle), splat(table[t, _VALUE, j]), splat(table[t, _SLOPE, j])
        left, right = _nodes(grid, t, offset), _nodes(grid, t, offset + 1.0)
        value = where((left <= last_in) & (right >= first_in), value, np.inf)
        end = clamp(right, first, last)
        score = _cost(station, step, knots, storage, water, end, elastic) + value + slope * (end - left)
        best, choice = _keep(best, choice, score, end)
        after_most = where((left <= most_in) & (right >= most_in), value + slope * (most - left), after_most)
        after_enough = where((left <= enough_in) & (right >= enough_in), value + slope * (enough - left), after_enough)
        point = clamp(enough + reach * (linear + slope), vmax(left, enough), end)
        after = value + slope * (point - left)
        score = (linear + square * (point - enough)) * (point - enough) + after
        wins = (score < modelled) & (right >= enough_in)
        modelled, inner, after_inner = (
            where(wins, score, modelled),
            where(wins, point, inner),
            where(wins, after, after_inner),
        )

    best, choice = _keep(best, choice, at_enough + after_enough, enough)
    score = _cost_once(station, step, knots, storage, water, inner, elastic) + after_inner
    best, choice = _keep(best, choice, score, inner)
    score = _cost_once(station, step, knots, storage, water, most, elastic) + after_most
    return _keep(best, choice, score, most)


@inline
def _finish_row(grid: Floats, table: Floats, t: int, middle: float, rounding: float) -> None:
    """Keep the values small, break ties in favour of stored water, and fill in the slopes."""
    nodes, cell = table.shape[2], grid[CELL, t]
    base, size = table[t, _VALUE, nodes // 2], 0.0
    for j in range(0, nodes, WIDTH):
        size = max(size, highest(abs(load(table, (t, _VALUE, j)))))
    nudge = (2e-15 * size + 1e-26) / cell if cell > rounding else 0.0
    for j in range(0, nodes, WIDTH):
        place = _nodes(grid, t, ramp() + (j - middle)) - grid[CENTRE, t]
        store(table, (t, _VALUE, j), load(table, (t, _VALUE, j)) - base - nudge * place)
    for block in range(0, nodes, WIDTH):
        j = min(block, nodes - WIDTH)
        width = _nodes(grid, t, ramp() + (j + 1 - middle)) - _nodes(grid, t, ramp() + (j - middle))
        for k in range(j, min(j + WIDTH, nodes - 1)):
            table[t, _SLOPE, k] = table[t, _VALUE, k + 1] - table[t, _VALUE, k]
        store(table, (t, _SLOPE, j), where(width > rounding, load(table, (t, _SLOPE, j)) / width, 0.0))
    table[t, _SLOPE, nodes - 1] = table[t, _SLOPE, nodes - 2]


@lean_kernel
def dp_pass(
    stations: Record,
    steps: Record,
    knots: Floats,
    r: int,
    grid: Floats,
    middle: float,
    elastic: bool,
    table: Floats,
    path: Floats,
    costs: Floats,
) -> None:
    """Write the best schedule on a grid to `path` (steps + 1 storages), and each step's cost to `costs`.

    `grid` has shape (4, steps + 1), and its LOW and HIGH rows are the corridor. `table` is work space of shape
    (steps + 1, 2, nodes), with nodes a multiple of WIDTH. With `elastic`, the outflow limits, the firm output
    and the last step's storage limits may be broken, and the cost is the volume by which they are.
    """
    station, count, nodes = stations[r], steps.shape[1], table.shape[2]
    final = steps[r, count - 1]
    # Among equal violations, miss the end condition and not an outflow limit.
    end_weight = 0.999 if elastic else 0.0
    for t in range(count, 0, -1):
        for j in range(0, nodes, WIDTH):
            storage = _nodes(grid, t, ramp() + (j - middle))
            if t == count:
                value = end_weight * outside(storage, final.min_storage, final.max_storage)
            else:
                value = _decide(station, steps[r, t], knots, grid, table, t + 1, middle, storage, elastic, False)[0]
            store(table, (t, _VALUE, j), value)
        _finish_row(grid, table, t, middle, station.rounding)
    path[0] = station.initial
    for t in range(count):
        step, storage = steps[r, t], splat(path[t])
        value, choice = _decide(station, step, knots, grid, table, t + 1, middle, storage, elastic, True)
        path[t + 1] = highest(where(value == lowest(value), choice, grid[LOW, t + 1]))
        water = water_at_hand(station, step, knots, storage)
        costs[t] = lane(_cost_once(station, step, knots, storage, water, splat(path[t + 1]), elastic), 0)
    costs[count - 1] += end_weight * lane(outside(splat(path[count]), final.min_storage, final.max_storage), 0)
