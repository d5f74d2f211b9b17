"""DP for one station: a pass over the whole corridor, then passes over an ever narrower band round the path."""

from dataclasses import dataclass

import numpy as np

from reservopt_kernels.jit import aligned_zeros, clock
from reservopt_kernels.lanes import WIDTH
from reservopt_kernels.water.dp import CELL, CENTRE, HIGH, LOW, dp_pass
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.sensitivity import band_shape

from ..model.base import Floats

_SHRINK = 4.0
_REPEATS = 12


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

    def absorb(self, storage: Floats, costs: Floats) -> float:
        """Take each stretch of another path that is no worse, between storages that both share; return the gain."""
        starts = np.flatnonzero(storage[:-1] == self.storage[:-1])
        gains = np.add.reduceat(self.costs - costs, starts)
        take = np.repeat(gains >= 0, np.diff(starts, append=len(costs)))
        self.storage, self.costs = self.storage.copy(), np.where(take, costs, self.costs)
        np.copyto(self.storage[1:], storage[1:], where=take)
        return float(gains[gains > 0].sum())


class Refiner:
    """Runs DP passes inside a corridor."""

    def __init__(self, system: System, low: Floats, high: Floats, *, elastic: bool = False) -> None:
        self.system, self.elastic = system, elastic
        self.grid = np.stack([low, high, low, high - low])
        self.evaluations = 0

    def _pass(self, table: Floats, middle: float) -> tuple[Floats, Floats]:
        stations, steps, knots = self.system[:3]
        storage, costs = np.empty(len(table)), np.empty(len(table) - 1)
        dp_pass(stations, steps, knots, 0, self.grid, middle, self.elastic, table, storage, costs)
        self.evaluations += 1
        return storage, costs

    def run(self, nodes: int, precision: float, deadline: float) -> Path:
        """Search until the grid's cell is `precision` times a step's flow."""
        grid = self.grid
        nodes = -(-nodes // WIDTH) * WIDTH
        grid[CENTRE], grid[CELL] = grid[LOW], (grid[HIGH] - grid[LOW]) / (nodes - 1)
        best = Path(*self._pass(aligned_zeros(grid.shape[1], 2, nodes), 0.0))
        cell, finest = grid[CELL].max() / 2, precision * flow_scale(self.system)
        table, repeats = aligned_zeros(grid.shape[1], 2, WIDTH), 0
        try:
            while cell > finest:
                if clock() > deadline:
                    best.stop_reason = "time_limit"
                    break
                band_shape(*self.system[:3], best.storage, finest * 1e3, grid[CELL])
                grid[CENTRE] = best.storage
                grid[CELL] *= cell
                gain = best.absorb(*self._pass(table, float(WIDTH // 2 - self.evaluations % 2)))
                at_edge = (np.abs(best.storage - grid[CENTRE]) > (WIDTH // 2 - 1.5) * grid[CELL]).any()
                if at_edge and repeats < _REPEATS and gain > 1e-8 * np.abs(best.costs).sum():
                    repeats += 1
                else:
                    cell /= _SHRINK
        except KeyboardInterrupt:
            best.stop_reason = "interrupted"
        best.evaluations = self.evaluations
        return best
