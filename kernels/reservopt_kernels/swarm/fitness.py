"""A penalty in the fitness, which is how most papers treat a broken limit:  fitness = cost + weight * violation^2.

Only the move rule sees the fitness. The best point and the history still go by the ranking, so a run that has met any
feasible point returns one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, inline
from .state import Swarm, leads, meet, my_rows


class Fitness(NamedTuple):
    """The arrays that a move rule reads in place of the swarm's own. Without a penalty they are the swarm's own."""

    weight: float
    """Zero for no penalty."""
    cost: Floats
    violation: Floats
    best: Floats
    scores: Floats
    """The fitness, the cost and the violation of `best`."""

    @property
    def breaks_a_limit(self) -> bool:
        """Whether there is a penalty, and the fittest point pays some."""
        return bool(self.weight and self.scores[2] > 0)


def new_fitness(swarm: Swarm, weight: float) -> Fitness:
    """For a run that has yet to score anything."""
    arrays = swarm.cost, swarm.violation, swarm.best
    cost, violation, best = (np.zeros_like(array) for array in arrays) if weight else arrays
    return Fitness(weight, cost, violation, best, np.full(3, np.inf))


@inline
def as_ranked(swarm: Swarm, fitness: Fitness) -> Swarm:
    """The swarm as its move rule sees it."""
    x, v, _, _, _, order, hint, kept, spread, state, thread, threads, barrier = swarm
    _, cost, violation, best, _ = fitness
    return Swarm(x, v, cost, violation, best, order, hint, kept, spread, state, thread, threads, barrier)


@helper
def note_fittest(swarm: Swarm, fitness: Fitness, first: int, count: int) -> None:
    """Follow `note_best` for the same batch. The rule's finder goes by fitness, and a new fittest also ends a stall."""
    state, scores = swarm.state[0], fitness.scores
    meet(swarm)
    if leads(swarm):
        state.finder = first if state.evaluations == count else -1
        for i in range(first, first + count):
            value = swarm.cost[i] + fitness.weight * swarm.violation[i] * swarm.violation[i]
            fitness.cost[i] = np.inf if math.isnan(value) else value
            if value < scores[0]:
                state.finder, state.stalled = i, 0
                scores[0], scores[1], scores[2] = value, swarm.cost[i], swarm.violation[i]
    meet(swarm)
    if state.finder >= 0:
        for k in my_rows(swarm):
            fitness.best[k] = swarm.x[k, state.finder]
