"""Particle swarm optimisation, with the inertia of Liu et al. 2021 and the constriction of Ma et al. 2018.

With p a particle's own best, g its leader's and U uniform on (0, 1), in the unit box:

    v' = constriction (inertia v + cognitive U (p - x) + social U (g - x)),  held within max_velocity
    x' = x + v'
"""

from typing import NamedTuple

from ..arrays import Floats, Offsets
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, clamp, gather_listed, load_part, splat, store_part
from ..compiler.random import quick_lanes
from .loop import register_rule
from .state import OwnBests, Swarm, better, leads, my_moving_rows, remember
from .turbulence import stir


class Pulls(NamedTuple):
    """The coefficients of one step."""

    inertia: float
    cognitive: float
    social: float
    constriction: float
    max_velocity: float


class PsoRule(NamedTuple):
    """`pulls.inertia` is the first iteration's."""

    pulls: Pulls
    final_inertia: float
    turbulence: float
    own: OwnBests
    neighbours: int
    leaders: Offsets
    """For each particle, the one with the best own best among its neighbours; empty if all follow the swarm's best."""


@inline
def pulls_now(rule: PsoRule, progress: float) -> Pulls:
    """The coefficients with the inertia that has been reached."""
    first = rule.pulls
    inertia = first.inertia + progress * (rule.final_inertia - first.inertia)
    return Pulls(inertia, first.cognitive, first.social, first.constriction, first.max_velocity)


@inline
def attractions(pulls: Pulls, x: Lanes, own: Lanes, best: Lanes, key: int, counter: int) -> tuple[Lanes, Lanes]:
    """The pulls towards a particle's own best and the swarm's."""
    first, second = quick_lanes(key, counter)
    return pulls.cognitive * first * (own - x), pulls.social * second * (best - x)


@inline
def new_velocity(pulls: Pulls, v: Lanes, pull: Lanes) -> Lanes:
    """Constricted and clamped."""
    return clamp(pulls.constriction * (pulls.inertia * v + pull), -pulls.max_velocity, pulls.max_velocity)


@inline
def leader_at(own: Floats, best: Floats, leaders: Offsets, k: int, j: int) -> Lanes:
    """Variable k of the points that particles j onwards follow."""
    return gather_listed(own, (k, 0), leaders, j) if len(leaders) else splat(best[k])


@helper
def move_particles(
    x: Floats,
    v: Floats,
    own: Floats,
    best: Floats,
    leaders: Offsets,
    size: int,
    rows: range,
    pulls: Pulls,
    key: int,
    new_x: Floats,
    new_v: Floats,
) -> None:
    """The swarm step, which may be in place, for the variables in `rows`."""
    for k in rows:
        for j in range(0, size, WIDTH):
            count = min(WIDTH, x.shape[1] - j)
            position, leader = load_part(x, (k, j), count), leader_at(own, best, leaders, k, j)
            a, b = attractions(pulls, position, load_part(own, (k, j), count), leader, key, k * size + j)
            velocity = new_velocity(pulls, load_part(v, (k, j), count), a + b)
            store_part(new_v, (k, j), count, velocity)
            store_part(new_x, (k, j), count, clamp(position + velocity, 0.0, 1.0))


@helper
def _propose(rule: PsoRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    state = swarm.state[0]
    if turn:
        return 0, 0
    pulls = pulls_now(rule, state.progress)
    x, v, size = swarm.x, swarm.v, state.size
    move_particles(x, v, rule.own.x, swarm.best, rule.leaders, size, my_moving_rows(swarm), pulls, key, x, v)
    stir(swarm, rule.turbulence, key)
    return 0, state.size


@helper
def learn(rule: PsoRule, swarm: Swarm, first: int, count: int) -> None:
    """Update the own bests, and each particle's leader on the ring."""
    own = rule.own
    remember(own, swarm)
    for i in range(count if len(rule.leaders) and leads(swarm) else 0):
        leader = i
        for near in range(i - rule.neighbours, i + rule.neighbours + 1):
            other = near + count if near < 0 else near - count if near >= count else near
            if better(own.cost[other], own.violation[other], own.cost[leader], own.violation[leader]):
                leader = other
        rule.leaders[i] = leader


register_rule(PsoRule, _propose, learn)
