"""pygmo's PSO, at its own default settings, on our variables and repair: outflows clipped to the corridor."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.water.methods.space import WaterSpace
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import new_swarm


@numba.njit(fastmath=True)
def _shortfall(x: Floats, rows: Floats, constants: Floats) -> Floats:
    """The Dez hydropower objective of one particle, written for that case alone to be as lean as it can."""
    storage, area0, area1, c0, c1, c2, c3, tailwater = constants
    level, total = c0 + storage * (c1 + storage * (c2 + storage * c3)), 0.0
    for t in range(len(x)):
        water = storage + rows[t, 4] - rows[t, 5] * (area0 + area1 * storage)
        storage = min(max(water - rows[t, 0] - x[t] * rows[t, 1], rows[t, 2]), rows[t, 3])
        before, level = level, c0 + storage * (c1 + storage * (c2 + storage * c3))
        power = rows[t, 6] * min(water - storage, rows[t, 7]) * (0.5 * (before + level) - tailwater)
        total += 1.0 - min(power / rows[t, 8], 1.0)
    return np.full(1, total)


class _Problem:
    def __init__(self, case: ro.Case, size: int) -> None:
        reservoir, steps = case.system.reservoirs[0], case.system.steps[0]
        self.space, self.swarm = WaterSpace(case, "outflow"), new_swarm(len(steps), size, hinted=False)
        self.scorer = scorer_of(self.space.problem)
        series = [steps[name] for name in ("inflow", "depth", "yield_mw", "max_flow", "capacity")]
        self.rows = np.column_stack([self.space.problem.box[0], *series])
        curves = [
            reservoir[name][f"c{k}"]
            for name, terms in (("area", 2), ("level", 4), ("tailwater", 1))
            for k in range(terms)
        ]
        self.constants = np.array([reservoir["initial"], *curves])

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [0.0] * len(self.rows), [1.0] * len(self.rows)

    def fitness(self, x: Floats) -> Floats:
        return _shortfall(x, self.rows, self.constants)

    def batch_fitness(self, points: Floats) -> Floats:
        count = len(points) // len(self.rows)
        self.swarm.x[:, :count] = points.reshape(count, -1).T
        score(self.scorer, self.swarm, 0, count)
        return self.space.objective(self.swarm.cost[:count])

    def __deepcopy__(self, memo: Any) -> "_Problem":
        return self


def build(case: ro.Case, size: int, evaluations: int, *, batched: bool) -> Callable[[int], float]:
    """A function that runs from a seed and returns the objective.

    `pygmo.pso` makes one compiled call for each particle. If `batched`, `pygmo.pso_gen` scores a generation at a
    time with our own vectorised kernel.
    """
    import pygmo

    ours, point = _Problem(case, size), np.full(case.time.steps, 0.7)
    if not np.allclose(ours.fitness(point), ours.batch_fitness(point), rtol=1e-10):
        raise ValueError(f"{case.name} is not a Dez hydropower case")
    problem = pygmo.problem(ours)

    def run(seed: int) -> float:
        swarm = (pygmo.pso_gen if batched else pygmo.pso)(gen=evaluations // size - 1, seed=seed)
        if batched:
            swarm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
        return float(pygmo.algorithm(swarm).evolve(pygmo.population(problem, size, seed=seed)).champion_f[0])

    return run
