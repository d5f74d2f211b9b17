"""PSO inside a cultural algorithm (Xie, Ji and Li 2009).

The move is that of `pso.py`, with two additions from a *belief space*. Its normative knowledge is a range for each
variable, spanned by the best particles; outside it, both pulls point back towards it. Its situational knowledge is the
age of each particle's own best; once enough are stale, they are crossed in pairs and mutated.
docs/reference/algorithms.md has the equations, which are partly reconstructed.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, clamp, load, store, where
from ..compiler.random import subkey, uniform_pair
from .loop import register_rule
from .pso import PsoRule, attractions, leader_at, learn, new_velocity, pulls_now
from .state import Swarm, leads, meet, my_moving_rows, my_rows, sort_particles

LOWER, UPPER, LOWER_COST, UPPER_COST = range(4)


class CulturalRule(NamedTuple):
    """The situational knowledge is `pso.own`, with each particle's age."""

    pso: PsoRule
    norms: Floats
    """Normative knowledge, shape (variables, 4): a range, and the costs at which its ends were found."""
    accepted: int
    stale_after: int
    stale_count: int
    crossover: float
    mutation_rate: float
    mutation_size: float


def new_norms(variables: int) -> Floats:
    """Knowledge that any first scores replace."""
    return np.tile([np.inf, -np.inf, np.inf, np.inf], (variables, 1))


@helper
def update_norms(norms: Floats, swarm: Swarm, accepted: int) -> None:
    """Let the best particles, in `swarm.order`, widen a range or move an end that they beat."""
    for k in my_rows(swarm):
        for place in range(accepted):
            i = swarm.order[place]
            x, cost = swarm.x[k, i], swarm.cost[i] if swarm.violation[i] == 0.0 else np.inf
            if x < norms[k, LOWER] or cost < norms[k, LOWER_COST]:
                norms[k, LOWER], norms[k, LOWER_COST] = x, cost
            if x > norms[k, UPPER] or cost < norms[k, UPPER_COST]:
                norms[k, UPPER], norms[k, UPPER_COST] = x, cost


@helper
def steer(rule: CulturalRule, swarm: Swarm, key: int) -> None:
    """The swarm step, with both pulls turned towards the normative range for a particle outside it."""
    state = swarm.state[0]
    pulls = pulls_now(rule.pso, state.progress)
    for k in my_moving_rows(swarm):
        for j in range(0, state.size, WIDTH):
            x, leader = load(swarm.x, (k, j)), leader_at(rule.pso.own.x, swarm.best, rule.pso.leaders, k, j)
            a, b = attractions(pulls, x, load(rule.pso.own.x, (k, j)), leader, key, k * state.size + j)
            both = abs(a) + abs(b)
            pull = where(x < rule.norms[k, LOWER], both, where(x > rule.norms[k, UPPER], -both, a + b))
            velocity = new_velocity(pulls, load(swarm.v, (k, j)), pull)
            store(swarm.v, (k, j), velocity)
            store(swarm.x, (k, j), clamp(x + velocity, 0.0, 1.0))


@helper
def revive(rule: CulturalRule, swarm: Swarm, key: int) -> None:
    """Once enough particles are stale, cross them in random pairs and mutate them. Overwrites `swarm.order`."""
    state, age, stale = swarm.state[0], rule.pso.own.age, 0
    for i in range(state.size):
        if age[i] >= rule.stale_after:
            if leads(swarm):
                place = int(uniform_pair(key, -1 - i)[0] * (stale + 1))
                swarm.order[stale] = swarm.order[place]
                swarm.order[place] = i
            stale += 1
    if stale < rule.stale_count:
        return
    meet(swarm)
    x, share, reach = swarm.x, rule.crossover, rule.mutation_size * (1.0 - state.progress)
    for k in my_moving_rows(swarm):
        for place in range(0, stale - 1, 2):
            a, b = swarm.order[place], swarm.order[place + 1]
            x[k, a], x[k, b] = share * x[k, a] + (1 - share) * x[k, b], share * x[k, b] + (1 - share) * x[k, a]
        for place in range(stale):
            i = swarm.order[place]
            chance, amount = uniform_pair(key, k * state.size + i)
            jump = reach * (2.0 * amount - 1.0) if chance < rule.mutation_rate else 0.0
            x[k, i] = min(max(x[k, i] + jump, 0.0), 1.0)
    for place in range(stale if leads(swarm) else 0):
        age[swarm.order[place]] = 0.0


@helper
def _propose(rule: CulturalRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    if turn:
        return 0, 0
    steer(rule, swarm, key)
    revive(rule, swarm, subkey(key, 0))
    return 0, swarm.state[0].size


@helper
def _learn(rule: CulturalRule, swarm: Swarm, first: int, count: int) -> None:
    learn(rule.pso, swarm, first, count)
    if leads(swarm):
        for i in range(count):
            swarm.order[i] = i
        sort_particles(swarm.cost, swarm.violation, swarm.order)
    meet(swarm)
    update_norms(rule.norms, swarm, rule.accepted)


register_rule(CulturalRule, _propose, _learn)
