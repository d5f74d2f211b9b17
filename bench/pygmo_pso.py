"""pygmo's PSO on the same variables and repair as ours, scored a generation at a time by our compiled kernel.

That is its fastest form: with one compiled call for each particle it is slower still.
"""

from collections.abc import Callable
from typing import Any

import reservopt as ro
from reservopt.methods.swarm.spaces import WaterSpace
from reservopt.model.base import Floats
from reservopt_kernels.swarm.state import new_swarm
from reservopt_kernels.swarm.water import score_water


class _Problem:
    def __init__(self, case: ro.Case, handling: str, size: int) -> None:
        self.variables = case.system.steps.size
        self.space, self.swarm = WaterSpace(case, handling, size), new_swarm(self.variables, size, hinted=False)

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [0.0] * self.variables, [1.0] * self.variables

    def batch_fitness(self, points: Floats) -> Floats:
        count = len(points) // self.variables
        self.swarm.x[:, :count] = points.reshape(count, -1).T
        score_water(self.space.problem, self.swarm, 0, count)
        return self.space.objective(self.swarm.cost[:count])

    fitness = batch_fitness

    def __deepcopy__(self, memo: Any) -> "_Problem":
        return self


def build(case: ro.Case, handling: str, size: int, evaluations: int) -> Callable[[int], float]:
    """A function that runs pygmo's PSO, at its own default settings, from a seed and returns the objective."""
    import pygmo

    problem, batches = pygmo.problem(_Problem(case, handling, size)), pygmo.bfe(pygmo.member_bfe())

    def run(seed: int) -> float:
        swarm = pygmo.pso_gen(gen=evaluations // size - 1, seed=seed)
        swarm.set_bfe(batches)
        population = pygmo.population(problem, size, b=batches, seed=seed)
        return float(pygmo.algorithm(swarm).evolve(population).champion_f[0])

    return run
