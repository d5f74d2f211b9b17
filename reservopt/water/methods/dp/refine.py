"""DP for one reservoir: a pass over the whole corridor finds the basin, and Newton's method finds its lowest point.

A pass over a narrow band round the path then checks that. Wherever it gains, or Newton's method has failed, passes over
an ever narrower band finish the path. They do all the finishing for a shortage, and for the least violation.
"""

from dataclasses import dataclass

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.water.band import improve
from reservopt_kernels.water.dp import TABLE_ROWS
from reservopt_kernels.water.packed import System

from ....core.cancel import check_cancelled
from ....core.fields import Floats
from ....core.quick import largest, mean, smallest, some
from .polish import polish

_FINE = 0.01
"""Below this share of a step's flow the path has little way left to go, and the band narrows faster."""
_REPEATS = 64
"""Passes that may keep or widen the band. The limit keeps the time linear in the steps."""
_COARSE_NARROWING, _FINE_NARROWING = 4, 7
"""A band of 16 nodes still holds the last band's cell on either side when it narrows by up to 7."""
_FAST_MOVE = 6
"""A path that moves by more cells than this is near the band's edge, so the band widens."""
_FIRST_BAND, _WIDEST_BAND = 256, 32
"""The first band's cell is no finer, and no band's is coarser, than the corridor divided by these."""
_CHECKING_CELL = 0.05
"""As a share of a step's flow. This band reaches the small basins that a table's corners make beside an optimum."""
NUDGE = 1e-4
"""The share of a step's flow by which a storage is moved to take a slope: far above the path's error."""
_LEAST_FLOW = 1e8
"""In a reservoir's roundings. A cell of 1e-7 of this is still well above rounding."""


def basin_nodes(steps: int, factor: int = 1) -> int:
    """Nodes enough to tell the basins of a problem that is not convex apart. A short horizon can afford more."""
    return int(factor * min(max(700 / steps**0.5, 32), 128))


def flow_scale(system: System) -> float:
    """The volume that typically moves in one step, or in one that empties the reservoir over the horizon."""
    steps = system.steps[0]
    span = largest(steps["max_storage"]) - min(smallest(steps["min_storage"]), system.reservoirs["initial"][0])
    flow = max(mean(np.abs(steps["inflow"])), mean(steps["demand"]), span / len(steps))
    return max(float(min(flow, span)), _LEAST_FLOW * float(system.reservoirs["rounding"][0]))


@dataclass
class Path:
    """The best schedule so far: steps + 1 storages, and the cost of each step."""

    storage: Floats
    costs: Floats
    stop_reason: str = "converged"
    passes: int = 1


def refine(
    system: System,
    low: Floats,
    high: Floats,
    nodes: int,
    finest: float,
    deadline: float,
    *,
    elastic: bool = False,
) -> Path:
    """Search a corridor until Newton's method has converged, or else until the grid's cell is `finest` hm3."""
    count, nodes = len(low), -(-nodes // WIDTH) * WIDTH
    # A hair wider than the corridor, so that the end nodes lie exactly on it.
    cells = (high - low) / (nodes - 1.000001)
    grid = np.array([low, high, 0.5 * (low + high + cells), cells, low, high])
    active, unsettled = np.ones((2, count), dtype=bool)
    table = aligned_zeros(count, TABLE_ROWS, nodes)
    paths = np.zeros((4, count))
    paths[0, 0], paths[0, 1:] = low[0], np.nan
    best = Path(paths[0], paths[1, :-1])
    improve(system, 0.0, 0.0, elastic, grid, active, table, paths, unsettled)

    table = table.reshape(-1)[: count * TABLE_ROWS * WIDTH].reshape(count, TABLE_ROWS, WIDTH)
    span = float(largest(high - low))
    cell, widest = span / min(2 * nodes, _FIRST_BAND), span / min(nodes, _WIDEST_BAND)
    repeats, scale = 0, flow_scale(system)
    # A band closes in slowly on a kink in the cost. A squared shortage has none, and there the band is the faster way.
    suits_newton = not elastic and system.reservoirs["shortage_weight"][0] == 0
    try:
        if suits_newton and clock() <= deadline:
            unsettled = polish(system, low, high, scale, best.storage, best.costs)
            if not some(unsettled):
                cell = min(cell, _CHECKING_CELL * scale)
        while cell > finest:
            check_cancelled()
            if clock() > deadline:
                best.stop_reason = "time_limit"
                break
            moved = improve(system, cell, NUDGE * scale, elastic, grid, active, table, paths, unsettled)
            best.passes += 1
            if not some(unsettled):
                break
            if moved and repeats < _REPEATS:
                cell, repeats = min(cell * (2 if moved > _FAST_MOVE else 1), widest), repeats + 1
            else:
                cell /= _COARSE_NARROWING if cell > _FINE * scale else _FINE_NARROWING
                active |= unsettled
    except KeyboardInterrupt:
        best.stop_reason = "interrupted"
    return best
