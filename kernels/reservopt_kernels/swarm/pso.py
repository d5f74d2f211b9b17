"""Particle swarm optimisation."""

from typing import NamedTuple

from ..jit import Floats, helper, inline
from ..lanes import WIDTH, Lanes, clamp, load_part, store_part
from ..random import uniform_lanes
from .loop import register_rule
from .state import OwnBests, Swarm, remember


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
    own: OwnBests


@inline
def pulls_now(rule: PsoRule, progress: float) -> Pulls:
    """The coefficients with the inertia that has been reached."""
    first = rule.pulls
    inertia = first.inertia + progress * (rule.final_inertia - first.inertia)
    return Pulls(inertia, first.cognitive, first.social, first.constriction, first.max_velocity)


@inline
def attractions(pulls: Pulls, x: Lanes, own: Lanes, best: float, key: int, counter: int) -> tuple[Lanes, Lanes]:
    """The pulls towards a particle's own best and the swarm's."""
    first, second = uniform_lanes(key, counter)
    return pulls.cognitive * first * (own - x), pulls.social * second * (best - x)


@inline
def new_velocity(pulls: Pulls, v: Lanes, pull: Lanes) -> Lanes:
    """Constricted and clamped."""
    return clamp(pulls.constriction * (pulls.inertia * v + pull), -pulls.max_velocity, pulls.max_velocity)


@helper
def move_particles(
    x: Floats, v: Floats, own: Floats, best: Floats, size: int, phase: int, stride: int, pulls: Pulls, key: int
) -> None:
    """The swarm step, in place, for variables phase, phase + stride, ..."""
    for k in range(phase, len(x), stride):
        leader = best[k]
        for j in range(0, size, WIDTH):
            count = min(WIDTH, size - j)
            position = load_part(x, (k, j), count)
            a, b = attractions(pulls, position, load_part(own, (k, j), count), leader, key, k * size + j)
            velocity = new_velocity(pulls, load_part(v, (k, j), count), a + b)
            store_part(v, (k, j), count, velocity)
            store_part(x, (k, j), count, clamp(position + velocity, 0.0, 1.0))


@helper
def _propose(rule: PsoRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    state = swarm.state[0]
    if turn:
        return 0, 0
    pulls = pulls_now(rule, state.progress)
    move_particles(swarm.x, swarm.v, rule.own.x, swarm.best, state.size, state.phase, state.stride, pulls, key)
    return 0, state.size


@helper
def _learn(rule: PsoRule, swarm: Swarm, first: int, count: int) -> None:
    remember(rule.own, swarm)


register_rule(PsoRule, _propose, _learn)
