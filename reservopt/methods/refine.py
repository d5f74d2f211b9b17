"""DP for one station: a pass over the whole corridor, then passes over an ever narrower band round the path."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reservopt_kernels.jit import Ints, aligned_zeros, clock
from reservopt_kernels.lanes import WIDTH
from reservopt_kernels.water.dp import CELL, CENTRE, HIGH, LOW, dp_pass
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.sensitivity import band_shape

from ..model.base import Floats

_REPEATS = 48
"""Passes that may keep or widen the band. The limit keeps the time linear in the steps."""


def flow_scale(system: System) -> float:
    """The volume that typically moves in one step, or in one that empties the reservoir over the horizon."""
    steps = system.steps[0]
    span = steps["max_storage"].max() - min(steps["min_storage"].min(), system.stations["initial"][0])
    flow = max(np.abs(steps["inflow"]).mean(), steps["demand"].mean(), span / len(steps))
    return max(float(min(flow, span)), 1e8 * float(system.stations["rounding"][0]))


@dataclass
class Path:
    """The best schedule so far."""

    storage: Floats
    costs: Floats
    stop_reason: str = "converged"
    evaluations: int = 0

    def absorb(self, storage: Floats, costs: Floats) -> tuple[Ints, Floats]:
        """Take each stretch of another path that is no worse. Stretches end where both paths meet.

        Returns the first step of each stretch, and what it gained.
        """
        starts = np.flatnonzero(storage[:-1] == self.storage[:-1])
        gains = np.add.reduceat(self.costs - costs, starts)
        take = np.repeat(gains >= 0, np.diff(starts, append=len(costs)))
        self.storage, self.costs = self.storage.copy(), np.where(take, costs, self.costs)
        np.copyto(self.storage[1:], storage[1:], where=take)
        return starts, gains


class Refiner:
    """Runs DP passes inside a corridor."""

    def __init__(self, system: System, low: Floats, high: Floats, *, elastic: bool = False) -> None:
        self.system, self.elastic = system, elastic
        self.grid = np.stack([low, high, low, high - low])
        self.shaped = bool(system.stations["has_firm"][0] or (system.steps["power_weight"].any() and not elastic))
        self.evaluations = 0

    def _pass(self, table: Floats, middle: float) -> tuple[Floats, Floats]:
        stations, steps, knots = self.system[:3]
        storage, costs = np.empty(len(table)), np.empty(len(table) - 1)
        dp_pass(stations, steps, knots, 0, self.grid, middle, self.elastic, table, storage, costs)
        self.evaluations += 1
        return storage, costs

    def _narrow(self, best: Path, table: Floats, cell: float, nudge: float) -> float:
        """One pass round the best path. Returns the factor for the next cell: below 1 once the path has settled."""
        grid, system = self.grid, self.system
        if self.shaped:
            band_shape(*system[:3], best.storage, nudge, grid[CELL])
        grid[CENTRE], grid[CELL] = best.storage, cell * grid[CELL] if self.shaped else cell
        starts, gains = best.absorb(*self._pass(table, float(WIDTH // 2 - self.evaluations % 2)))
        moved = np.maximum.reduceat(np.abs(best.storage - grid[CENTRE])[1:] / grid[CELL, 1:], starts)
        size = abs(best.costs.sum() + (0.0 if self.elastic else system.sign * system.offset))
        # The band's edge blurs into its outer cells, so a path that crosses half of it may be held back by it.
        if gains[moved > 3.5].sum() > 1e-8 * size:
            return 2.0 if moved[gains.argmax()] > 6 else 1.0
        return 1.0 if gains[moved > 1.0].sum() > 2e-3 * size and self.shaped else 0.25

    def run(self, nodes: int, precision: float, deadline: float, done: Callable[[Path], bool] | None = None) -> Path:
        """Search until the grid's cell is `precision` times a step's flow, or the path is `done`."""
        grid, scale = self.grid, flow_scale(self.system)
        nodes = -(-nodes // WIDTH) * WIDTH
        grid[CENTRE], grid[CELL] = grid[LOW], (grid[HIGH] - grid[LOW]) / (nodes - 1)
        table = aligned_zeros(grid.shape[1], 2, nodes)
        best = Path(*self._pass(table, 0.0))
        table = table.reshape(-1)[: grid.shape[1] * 2 * WIDTH].reshape(-1, 2, WIDTH)
        cell = widest = grid[CELL].max() / 2
        repeats = 0
        try:
            while cell > precision * scale and not (done and done(best)):
                if clock() > deadline:
                    best.stop_reason = "time_limit"
                    break
                factor = self._narrow(best, table, cell, 1e-4 * scale)
                repeats += factor >= 1
                cell = min(cell * (factor if repeats <= _REPEATS else 0.25), 2 * widest)
        except KeyboardInterrupt:
            best.stop_reason = "interrupted"
        best.evaluations = self.evaluations
        return best
