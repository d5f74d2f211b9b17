"""One pass of dynamic programming for a reservoir with no arrivals.

The cost to go is known at the nodes of a grid and is linear between them, but decisions are continuous: a step
may end anywhere in its window. So an outflow window narrower than a cell costs nothing in feasibility, and a
run of steps along a limit is followed exactly. The caller narrows the grid round the path, pass by pass.
"""

from typing import Any

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline
from ..compiler.lanes import (
    WIDTH,
    Lanes,
    clamp,
    gather,
    highest,
    lane,
    load,
    lowest,
    ramp,
    shift,
    some,
    splat,
    store,
    vmax,
    vmin,
    where,
)
from ..curves import TABLE
from .physics import level_mark, outside, power_between, release_violation, step_cost, water_at_hand
from .release import end_window, flow_for_power, useful_flow

LOW, HIGH, CENTRE, CELL, FLOOR, CEILING = range(6)
"""Rows of a grid. Node j of K is `CENTRE + (j - K/2) * CELL`, held within [FLOOR, CEILING] and [LOW, HIGH]."""

_NODE, _VALUE, _SLOPE, _CHOICE, _MARK = range(5)
TABLE_ROWS = 5
"""Rows of a storage's table. Each node's `level_mark` is kept, since every start that can reach the node needs it."""

_CELL_MARGIN = 1e-3
"""The cells that a window touches are found with this share of one to spare, for rounding."""
_ON_A_NODE = 1e-6
"""A storage this share of a cell below a node belongs to the cell above, whichever way it was rounded."""
_CURVED = 1e-13
"""A step's cost is curved if its bend is above this share of it, which rounding alone is not."""
_TIE_BREAK, _LEAST_TIE_BREAK = 2e-15, 1e-26
"""One more cell of storage is credited about ten roundings of the values, or this much if they are all zero."""
_END_WEIGHT = 0.999
"""Just below 1, so that among equal violations the end condition is missed, and not an outflow limit."""


@inline
def _nodes(grid: Floats, t: int, offsets: Lanes) -> Lanes:
    low, high = max(grid[LOW, t], grid[FLOOR, t]), min(grid[HIGH, t], grid[CEILING, t])
    return clamp(grid[CENTRE, t] + offsets * grid[CELL, t], low, high)


@inline
def _cost_between(
    reservoir: Record, step: Record, knots: Floats, mark: Lanes, end_mark: Lanes, outflow: Lanes, elastic: bool
) -> Lanes:
    power = splat(0.0)
    if reservoir.has_plant and (elastic or step.power_weight != 0.0):
        power = power_between(reservoir, step, knots, mark, end_mark, outflow)
    return release_violation(reservoir, step, outflow, power) if elastic else step_cost(reservoir, step, outflow, power)


@inline
def _cost(
    reservoir: Record, step: Record, knots: Floats, mark: Lanes, water: Lanes, end: Lanes, elastic: bool
) -> Lanes:
    """The cost of a step from the storage with this `level_mark` to `end`."""
    end_mark = level_mark(reservoir, knots, end) if elastic or step.power_weight != 0.0 else end
    return _cost_between(reservoir, step, knots, mark, end_mark, water - end, elastic)


@inline
def _landmarks(
    reservoir: Record,
    step: Record,
    knots: Floats,
    storage: Lanes,
    water: Lanes,
    grid: Floats,
    row: Floats,
    t: int,
    elastic: bool,
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The window of end storages, and the two in it where the cost has a kink: most outflow, and enough."""
    low, high = splat(grid[LOW, t]), splat(grid[HIGH, t])
    if elastic:
        first, last = low, clamp(water, low, high)
    else:
        first, last = end_window(reservoir, step, knots, storage, water, low, high)
        last = vmax(last, low)
        first = vmin(first, last)
    # Where the window misses the grid, its nearest end is taken.
    first, last = clamp(row[_NODE, 0], first, last), clamp(row[_NODE, row.shape[1] - 1], first, last)
    most, enough = first, splat(step.min_outflow)
    if not elastic:
        enough = useful_flow(reservoir, step, knots, storage, water, first, last)
    else:
        most = clamp(water - step.max_outflow, first, last)
        if reservoir.has_firm:
            enough = vmax(enough, flow_for_power(reservoir, step, knots, storage, water, step.firm))
    return first, last, most, clamp(water - enough, first, last)


@inline
def _keep(best: Lanes, choice: Lanes, score: Lanes, end: Lanes) -> tuple[Lanes, Lanes]:
    return vmin(score, best), where(score < best, end, choice)


@inline
def _cells(row: Floats, j: int, across: bool) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The two ends of cell j, and the value and slope from its left end; with `across`, of WIDTH cells from j on."""
    beyond = row[_NODE, min(j + (WIDTH if across else 1), row.shape[1] - 1)]
    if across:
        left = load(row, (_NODE, j))
        return left, shift(left, beyond), load(row, (_VALUE, j)), load(row, (_SLOPE, j))
    return splat(row[_NODE, j]), splat(beyond), splat(row[_VALUE, j]), splat(row[_SLOPE, j])


@inline
def _cell_of(grid: Floats, nodes: int, t: int, storage: float, margin: float) -> int:
    """The cell that holds a storage, once that is moved by `margin` cells."""
    origin = grid[CENTRE, t] - nodes // 2 * grid[CELL, t]
    return int(min(max((storage - origin) / grid[CELL, t] + margin, 0.0), nodes - 1.0))


@inline
def _to_go(grid: Floats, row: Floats, t: int, end: Lanes) -> Lanes:
    """The cost to go from `end`, extrapolated beyond the grid."""
    nodes = row.shape[1]
    bottom, top = row[_NODE, 0], row[_NODE, nodes - 1]
    cell = (vmax(end, bottom) - grid[CENTRE, t]) * (1.0 / grid[CELL, t]) + (nodes // 2 + _ON_A_NODE)
    cell = where(end < top, clamp(cell, 0.0, nodes - 1.0), nodes - 1.0)
    return gather(row, (_VALUE, 0), cell) + gather(row, (_SLOPE, 0), cell) * (end - gather(row, (_NODE, 0), cell))


@inline
def _inside_cells(
    row: Floats, cells: Any, across: bool, start: Lanes, span: Lanes, linear: Lanes, square: Lanes
) -> tuple[Lanes, Lanes]:
    """The best end `start + u` up to `span`, if the step costs `linear * u + square * u**2`, and its cost to go."""
    reach = where(square > 0.0, -0.5 / square, 0.0)
    best, choice, after = splat(np.inf), splat(0.0), splat(np.inf)
    for j in cells:
        left, right, value, slope = _cells(row, j, across)
        left, rate = left - start, linear + slope
        low, high = vmax(left, 0.0), vmin(right - start, span)
        u = clamp(reach * rate, low, high)
        to_go = value + slope * (u - left)
        score = (linear + square * u) * u + to_go
        wins = (score < best) & (low <= high)
        best, choice, after = where(wins, score, best), where(wins, u, choice), where(wins, to_go, after)
    return vmin(start + choice, start + span), after


@inline
def _spill_may_raise_output(reservoir: Record, knots: Floats) -> bool:
    """Whether the tailwater may fall as the outflow grows, or a table by head may reward a lower head."""
    curve, may_fall = reservoir.tailwater, False
    if curve.kind == TABLE:
        for k in range(curve.start, curve.stop):
            may_fall |= knots[k, 2] < 0.0
    else:
        may_fall = curve.stop > curve.start or min(curve.c1, curve.c2, curve.c3, curve.c4) < 0.0
    return bool(may_fall or reservoir.has_efficiency or reservoir.has_output_limit)


@inline
def _decide(
    reservoir: Record,
    step: Record,
    knots: Floats,
    grid: Floats,
    row: Floats,
    t: int,
    storage: Lanes,
    mark: Lanes,
    elastic: bool,
    spill_may_pay: bool,
    across: bool,
) -> tuple[Lanes, Lanes]:
    """The least cost to go from each storage, and the end storage that gives it. `t` and `row` are the step's end.

    With `across`, all lanes hold one storage and each searches its own cells; the best lane is the answer.
    """
    nodes, cell = row.shape[1], grid[CELL, t]
    water = water_at_hand(reservoir, step, knots, storage)
    first, last, most, enough = _landmarks(reservoir, step, knots, storage, water, grid, row, t, elastic)
    begin, stop = 0, nodes
    if cell > 0.0 and (nodes > WIDTH or not across):
        begin = _cell_of(grid, nodes, t, lowest(first), -_CELL_MARGIN)
        stop = max(_cell_of(grid, nodes, t, highest(last), _CELL_MARGIN), begin) + 1

    at_last = _cost(reservoir, step, knots, mark, water, last, elastic)
    at_enough = _cost(reservoir, step, knots, mark, water, enough, elastic)
    best, choice = at_last + _to_go(grid, row, t, last), last
    steepest = splat(0.0)
    for j in range(begin - begin % WIDTH, stop, WIDTH):
        steepest = vmax(steepest, load(row, (_SLOPE, j)))
    # Releasing more than enough pays only where stored water does harm.
    harms = elastic or some(steepest > 0.0)
    if not (harms or spill_may_pay) and step.outflow_weight >= 0.0 and cell > 0.0 and nodes > WIDTH:
        begin = min(_cell_of(grid, nodes, t, lowest(enough), -_CELL_MARGIN), stop - 1)
    cells = range(begin - begin % WIDTH, stop, WIDTH) if across else range(begin, stop, 1)
    # A band is so narrow that the parabola below is the cost, to rounding. On a first grid it is only a guide.
    by_nodes = harms or nodes > WIDTH
    if by_nodes:
        for j in cells:
            node, _, value, _ = _cells(row, j, across)
            end_mark = load(row, (_MARK, j)) if across else splat(row[_MARK, j])
            score = _cost_between(reservoir, step, knots, mark, end_mark, water - node, elastic) + value
            best, choice = _keep(best, choice, where((node >= first) & (node <= last), score, np.inf), node)
    if harms:
        score = _cost(reservoir, step, knots, mark, water, most, elastic) + _to_go(grid, row, t, most)
        best, choice = _keep(best, choice, score, most)
    best, choice = _keep(best, choice, at_enough + _to_go(grid, row, t, enough), enough)

    # From `enough` up the cost is smooth, so a parabola finds the best point inside a cell.
    span = last - enough
    halfway = _cost(reservoir, step, knots, mark, water, enough + 0.5 * span, elastic) - at_enough
    whole = at_last - at_enough
    if by_nodes and not some(whole - 2.0 * halfway > _CURVED * abs(at_enough)):
        return best, choice
    per_span = where(span > reservoir.rounding, 1.0 / span, 0.0)
    linear, square = (4.0 * halfway - whole) * per_span, (2.0 * whole - 4.0 * halfway) * per_span * per_span
    inner, after = _inside_cells(row, cells, across, enough, span, linear, square)
    return _keep(best, choice, _cost(reservoir, step, knots, mark, water, inner, elastic) + after, inner)


@inline
def _finish_row(row: Floats, cell: float, rounding: float, stake: float) -> None:
    """Keep the values small, break ties in favour of stored water, and fill in the slopes.

    `stake` is the size of the step's cost that these values will be added to. The tie-break must outlast that rounding.
    """
    nodes, size = row.shape[1], splat(stake)
    base, centre = row[_VALUE, nodes // 2], row[_NODE, nodes // 2]
    for j in range(0, nodes, WIDTH):
        size = vmax(size, abs(load(row, (_VALUE, j))))
    nudge = (_TIE_BREAK * highest(size) + _LEAST_TIE_BREAK) / cell if cell > rounding else 0.0
    next_node, next_value = row[_NODE, nodes - 1], 0.0
    for j in range(nodes - WIDTH, -1, -WIDTH):
        node = load(row, (_NODE, j))
        value, width = load(row, (_VALUE, j)) - base - nudge * (node - centre), shift(node, next_node) - node
        slope = where(width > rounding, (shift(value, next_value) - value) / width, 0.0)
        store(row, (_VALUE, j), value)
        store(row, (_SLOPE, j), where(ramp() == nodes - 1 - j, lane(slope, WIDTH - 2), slope))
        next_node, next_value = lane(node, 0), lane(value, 0)


@helper
def dp_pass(
    reservoirs: Record,
    steps: Record,
    knots: Floats,
    grid: Floats,
    active: Any,
    elastic: bool,
    table: Floats,
    path: Floats,
    costs: Floats,
) -> None:
    """Replace `path` (steps + 1 storages) and `costs` (steps) with those of the first reservoir's best path on a grid.

    `grid` has shape (6, steps + 1), and its LOW and HIGH rows are the corridor. `table` has shape (steps + 1,
    TABLE_ROWS, nodes), with nodes a multiple of WIDTH. A storage that is not `active` keeps its grid and its row
    of the table from the pass before. With `elastic`, the outflow limits, the firm output and the last step's
    storage limits may be broken, and the cost is the volume by which they are.
    """
    reservoir, count, nodes = reservoirs[0], steps.shape[1], table.shape[2]
    final = steps[0, count - 1]
    end_weight, spill_may_pay = _END_WEIGHT if elastic else 0.0, _spill_may_raise_output(reservoir, knots)
    for t in range(count, 0, -1):
        if not active[t]:
            continue
        for j in range(0, nodes, WIDTH):
            storage = _nodes(grid, t, ramp() + (j - nodes // 2))
            mark = level_mark(reservoir, knots, storage)
            if t == count:
                value, choice = end_weight * outside(storage, final.min_storage, final.max_storage), storage
            else:
                value, choice = _decide(
                    reservoir,
                    steps[0, t],
                    knots,
                    grid,
                    table[t + 1],
                    t + 1,
                    storage,
                    mark,
                    elastic,
                    spill_may_pay,
                    False,
                )
            store(table, (t, _NODE, j), storage)
            store(table, (t, _MARK, j), mark)
            store(table, (t, _VALUE, j), value)
            store(table, (t, _CHOICE, j), choice)
        before = steps[0, t - 1]
        _finish_row(table[t], grid[CELL, t], reservoir.rounding, abs(before.power_weight) * before.capacity)

    strayed = False
    for t in range(count):
        if not (strayed or active[t + 1]):
            continue
        step, storage, end = steps[0, t], splat(path[t]), -np.inf
        mark = level_mark(reservoir, knots, storage)
        if t and active[t]:
            for j in range(0, nodes, WIDTH):
                on_node = load(table, (t, _NODE, j)) == storage
                if some(on_node):
                    end = highest(where(on_node, load(table, (t, _CHOICE, j)), -np.inf))
        if end == -np.inf:
            value, choice = _decide(
                reservoir, step, knots, grid, table[t + 1], t + 1, storage, mark, elastic, spill_may_pay, True
            )
            end = highest(where(value == lowest(value), choice, grid[LOW, t + 1]))
        if strayed or end != path[t + 1]:
            water = water_at_hand(reservoir, step, knots, storage)
            costs[t] = lane(_cost(reservoir, step, knots, mark, water, splat(end), elastic), 0)
            if t == count - 1:
                costs[t] += end_weight * lane(outside(splat(end), final.min_storage, final.max_storage), 0)
        strayed, path[t + 1] = end != path[t + 1], end
