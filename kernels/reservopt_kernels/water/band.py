"""The band of a DP pass: how it is laid round a path, and what becomes of the path that the pass returns."""

from typing import Any

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, lane, splat
from .dp import CEILING, CELL, CENTRE, FLOOR, HIGH, LOW, dp_pass
from .packed import System
from .physics import water_at_hand
from .sensitivity import rates

_AT_CONSTANT_POWER = 0.02
"""A step within this share of the capacity or the firm output is taken to run along it."""
_NARROWEST = 1e-3
"""Along such a run, cells shrink to no less than this share of the band's."""
_REACH = 1.05
"""The band reaches a little further than the next one, since some of a change in storage evaporates."""
_HALF_THE_BAND, _WORTH_A_PASS = 3.5, 3e-9
"""A stretch is still on its way if it moved this many cells, and gained this share of the objective."""
_LARGE_GAIN = 1e-3
"""So is one that gained this share by moving more than one cell."""


@helper
def _lay_band(
    reservoirs: Record, steps: Record, knots: Floats, path: Floats, cell: float, nudge: float, active: Any, grid: Floats
) -> None:
    """Centre the grid of every active storage on `path`, with cells of at most `cell`.

    At constant power a fuller reservoir releases less, so along a run at the capacity or the firm output a small
    change in storage grows. A band of even width could not both resolve the run's start and hold its end, so
    cells shrink towards the start. The band also stops where the outflow limits could not reach the next one.
    """
    reservoir, count = reservoirs[0], steps.shape[1]
    for t in range(count, 0, -1):
        if not active[t]:
            continue
        width, down, up = cell, WIDTH * cell, WIDTH * cell
        if t < count:
            step = steps[0, t]
            if reservoir.has_firm or step.power_weight != 0.0:
                _, by_start, by_end, _, power = rates(reservoir, step, knots, path, t, nudge)
                along = min(abs(power - step.capacity), abs(power - step.firm)) < _AT_CONSTANT_POWER * power
                if along and by_start > 0.0 > by_end:
                    width = min(max(-grid[CELL, t + 1] * by_end / by_start, _NARROWEST * cell), cell)
            outflow = lane(water_at_hand(reservoir, step, knots, splat(path[t])), 0) - path[t + 1]
            down = _REACH * max(path[t + 1] - grid[FLOOR, t + 1], 0.0) + max(outflow - step.min_outflow, 0.0)
            up = _REACH * max(grid[CEILING, t + 1] - path[t + 1], 0.0) + max(step.max_outflow - outflow, 0.0)
        grid[CENTRE, t], grid[CELL, t] = path[t], width
        grid[FLOOR, t] = path[t] - min(down, WIDTH // 2 * width)
        grid[CEILING, t] = path[t] + min(up, (WIDTH // 2 - 1) * width)


@inline
def _on_edge(grid: Floats, path: Floats, t: int) -> bool:
    return path[t] == grid[LOW, t] or path[t] == grid[HIGH, t]


@helper
def _wake(grid: Floats, path: Floats, start: int, stop: int, active: Any) -> None:
    """Activate a stretch, out to the third storage on the corridor's edge either side."""
    for t in range(start, stop + 1):
        active[t] = True
    for t, way in ((start, -1), (stop, 1)):
        edges = 0
        while edges < 3 and 0 <= t + way < len(path) and (way > 0 or not active[t + way]):
            t += way
            active[t] = True
            edges += _on_edge(grid, path, t)


@helper
def _absorb(
    grid: Floats,
    path: Floats,
    costs: Floats,
    new_path: Floats,
    new_costs: Floats,
    size: float,
    active: Any,
    unsettled: Any,
) -> float:
    """Take into `path` and `costs` each stretch of a new path that is no worse. Stretches end where the paths meet.

    Those that are still on their way, measured against the objective's `size`, become the active ones, and any
    that gained become `unsettled`. Returns how many cells the active one that gained most has moved, or else 0.
    """
    count, start, gain, moved, lead_gain, lead_moved = len(costs), 0, 0.0, 0.0, 0.0, 0.0
    for t in range(count + 1):
        active[t] = False
    for t in range(1, count + 1):
        gain += costs[t - 1] - new_costs[t - 1]
        if new_path[t] != path[t]:
            moved = max(moved, abs(new_path[t] - path[t]) / grid[CELL, t])
            if t < count:
                continue
        if gain >= 0.0:
            for k in range(start, t):
                path[k + 1], costs[k] = new_path[k + 1], new_costs[k]
                unsettled[k + 1] |= gain > _WORTH_A_PASS * size
        # The band's edge blurs into its outer cells, so a path that crosses half of it may be held back by it.
        if (moved > _HALF_THE_BAND and gain > _WORTH_A_PASS * size) or (moved > 1.0 and gain > _LARGE_GAIN * size):
            _wake(grid, path, start, t, active)
            if gain > lead_gain:
                lead_gain, lead_moved = gain, moved
        start, gain, moved = t, 0.0, 0.0
    return lead_moved


@lean_kernel
def improve(
    system: System,
    cell: float,
    nudge: float,
    elastic: bool,
    grid: Floats,
    active: Any,
    table: Floats,
    paths: Floats,
    unsettled: Any,
) -> float:
    """One DP pass round the best path with this cell, or with a cell of 0 the first pass, on the grid as it is.

    `paths` has four rows: the best path's storages, the costs of its steps, and work space for two more.
    Returns how many cells the path has moved. If that is 0 it is ready for a finer cell, and the storages that are
    still `unsettled` become the `active` ones.
    """
    reservoirs, steps, knots, count = system.reservoirs, system.steps, system.knots, system.steps.shape[1]
    path, costs, new_path, new_costs = paths[0], paths[1, :count], paths[2], paths[3, :count]
    total = 0.0 if elastic else system.sign * system.offset
    for t in range(count + 1):
        paths[2, t], paths[3, t] = paths[0, t], paths[1, t]
        total += paths[1, t]
    if cell > 0.0:
        _lay_band(reservoirs, steps, knots, path, cell, nudge, active, grid)
    else:
        new_path, new_costs = path, costs
    dp_pass(reservoirs, steps, knots, grid, active, elastic, table, new_path, new_costs)
    if cell == 0.0:
        return 0.0
    moved, start = _absorb(grid, path, costs, new_path, new_costs, abs(total), active, unsettled), 0
    for t in range(0 if moved else count + 1):
        if not unsettled[t]:
            start = t + 1
        elif t == count or not unsettled[t + 1]:
            _wake(grid, path, start, t, active)
    return moved
