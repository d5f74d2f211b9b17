"""The charged system search (Kaveh and Talatahari 2010): all particles move, then all are scored.

With f the cost, U uniform on (0, 1) and k/K the share of the budget spent, each better particle i pulls on j:

    q_i  = (f_i - f_worst) / (f_best - f_worst)
    r_ij = |X_i - X_j| / (|(X_i + X_j) / 2 - X_best| + epsilon)
    F_j  = sum of  q_i g(r_ij) (X_i - X_j),      g = r / radius^3 inside the radius, else 1 / r^2
    X_j' = X_j + U alpha (1 + k/K) F_j + U beta (1 - k/K) V_j,      V_j' = X_j' - X_j

The form is that of Asadieh and Afshar 2019 and Özyön et al. 2012; docs/reference/algorithms.md marks what is
reconstructed.
"""

from typing import NamedTuple

from ..arrays import Floats
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, load, splat, store
from ..compiler.random import quick_lanes, subkey
from .charged import Physics, coefficients, into_box, memorise, set_charges
from .force import pair_forces
from .loop import register_rule
from .state import Swarm, leads, meet, my_moving_rows, sort_particles


class CssRule(NamedTuple):
    """The physics, and work space for `pair_forces`."""

    physics: Physics
    centred: Floats
    weights: Floats
    sums: Floats
    force: Floats


@helper
def _propose(rule: CssRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    state, physics = swarm.state[0], rule.physics
    if turn:
        return 0, 0
    signs, repairs = subkey(key, 0), subkey(key, 1)
    if leads(swarm):
        set_charges(swarm.cost, swarm.violation, state.size, physics.charge)
        pair_forces(
            swarm.x, physics.charge, swarm.order, physics.law, signs, rule.centred, rule.weights, rule.sums, rule.force
        )
    meet(swarm)
    accelerate, coast = coefficients(physics, state.progress)
    x, v, size = swarm.x, swarm.v, state.size
    for k in my_moving_rows(swarm):
        # The new positions wait in v. In a loop of its own, the repair's unpredictable branch is settled much sooner.
        for j in range(0, size, WIDTH):
            first, second = quick_lanes(key, k * size + j if physics.per_variable else j)
            new = load(x, (k, j)) + first * accelerate * load(rule.force, (k, j)) + second * coast * load(v, (k, j))
            store(v, (k, j), new)
        for j in range(0, size, WIDTH):
            new = into_box(physics, load(v, (k, j)), splat(k), repairs, k * size + j)
            store(v, (k, j), new - load(x, (k, j)))
            store(x, (k, j), new)
    return 0, state.size


@helper
def _learn(rule: CssRule, swarm: Swarm, first: int, count: int) -> None:
    if not leads(swarm):
        return
    sort_particles(swarm.cost, swarm.violation, swarm.order)
    for i in swarm.order:
        if not memorise(rule.physics, swarm, i):
            break


register_rule(CssRule, _propose, _learn)
