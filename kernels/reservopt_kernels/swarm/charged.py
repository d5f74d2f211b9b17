"""What both forms of the charged system search share: charges, the charged memory, and the law of motion."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, inline
from ..compiler.lanes import Lanes, clamp, gather, some, vfloor, where
from ..compiler.random import quick_lanes
from .force import Law
from .state import Swarm, better


class Physics(NamedTuple):
    """The settings of a charged system, and its memory of the best points found."""

    law: Law
    alpha: float
    beta: float
    ramped: bool
    per_variable: bool
    harmony: bool
    memory_rate: float
    pitch_rate: float
    bandwidth: float
    charge: Floats
    memory: Floats
    """Shape (members, variables)."""
    scores: Floats
    """The cost and the violation of each member; NaN while its place is empty."""


@helper
def set_charges(cost: Floats, violation: Floats, size: int, charge: Floats) -> None:
    """1 for the best particle, 0 for the worst. An infeasible one costs the worst feasible plus its violation."""
    base = -np.inf
    for i in range(size):
        if violation[i] == 0.0 and math.isfinite(cost[i]):
            base = max(base, cost[i])
    base = base if base > -np.inf else 0.0
    best, worst = np.inf, -np.inf
    for i in range(size):
        charge[i] = cost[i] if violation[i] == 0.0 else base + violation[i]
        if math.isfinite(charge[i]):
            best, worst = min(best, charge[i]), max(worst, charge[i])
    for i in range(size):
        if math.isfinite(charge[i]):
            charge[i] = (
                (0.5 * worst - 0.5 * charge[i]) / (0.5 * worst - 0.5 * best) if 0.5 * worst > 0.5 * best else 1.0
            )
        else:
            charge[i] = charge[i] < 0.0


@helper
def memorise(physics: Physics, swarm: Swarm, i: int) -> bool:
    """Put particle i in the place of the worst member, if it is better. Returns whether it is."""
    scores, worst = physics.scores, 0
    for m in range(len(scores)):
        if math.isnan(scores[m, 0]):
            worst = m
            break
        if better(scores[worst, 0], scores[worst, 1], scores[m, 0], scores[m, 1]):
            worst = m
    if not (
        math.isnan(scores[worst, 0]) or better(swarm.cost[i], swarm.violation[i], scores[worst, 0], scores[worst, 1])
    ):
        return False
    scores[worst, 0], scores[worst, 1] = swarm.cost[i], swarm.violation[i]
    for k in range(len(swarm.best)):
        physics.memory[worst, k] = swarm.x[k, i]
    return True


@inline
def coefficients(physics: Physics, progress: float) -> tuple[float, float]:
    """The acceleration and velocity coefficients."""
    ramp = progress if physics.ramped else 0.0
    return physics.alpha * (1.0 + ramp), physics.beta * (1.0 - ramp)


@inline
def into_box(physics: Physics, x: Lanes, variable: Lanes, key: int, counter: int) -> Lanes:
    """Replace a coordinate that has left the box, as harmony search would: from the memory, jittered or redrawn."""
    escaped = ~((x >= 0.0) & (x <= 1.0))
    if physics.harmony and some(escaped):
        choice, place = quick_lanes(key, counter)
        members, variables = physics.memory.shape
        member = vfloor(place * members)
        recalled = gather(physics.memory, (0, 0), member * variables + variable)
        # What is left of `place` after it has picked a member is uniform again.
        jitter = physics.bandwidth * (2.0 * (place * members - member) - 1.0)
        recalled += where(choice < physics.memory_rate * physics.pitch_rate, jitter, 0.0)
        # Reflected, because a variable that every particle holds exactly on a face could never move again.
        recalled = 1.0 - abs(1.0 - abs(recalled))
        x = where(escaped, where(choice < physics.memory_rate, recalled, place), x)
    return clamp(x, 0.0, 1.0)
