"""The enhanced charged system search: one particle moves, is scored, and pulls on the next.

The lanes run along one particle's variables here, so the rule keeps the population transposed. `singly.py` scores it.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, load, ramp, splat, store, total, vmin
from ..compiler.random import quick_lanes, subkey, uniform_pair
from .charged import Physics, coefficients, into_box, memorise, set_charges
from .force import strength
from .loop import register_rule
from .state import Swarm, better


class EnhancedRule(NamedTuple):
    """`x` and `v` have shape (particles, padded variables); `pairs` (2, padded particles); `row` one row of x."""

    physics: Physics
    x: Floats
    v: Floats
    pairs: Floats
    pullers: Ints
    """Starts with the particles that rank before the one that moves."""
    row: Floats


@inline
def _find_pullers(swarm: Swarm, j: int, pullers: Ints) -> tuple[int, int]:
    """List the particles that rank before j. Returns their number and the best of all."""
    cost, violation, count, leader = swarm.cost, swarm.violation, 0, j
    for i in range(swarm.state[0].size):
        # Without a branch, which would be mispredicted half the time.
        ahead = (cost[i] < cost[j]) | ((cost[i] == cost[j]) & (i < j))
        pullers[count] = i
        count += (violation[i] < violation[j]) | ((violation[i] == violation[j]) & ahead)
    for place in range(count):
        i = pullers[place]
        if place == 0 or better(cost[i], violation[i], cost[leader], violation[leader]):
            leader = i
    return count, leader


@inline
def _weigh(rule: EnhancedRule, swarm: Swarm, j: int, key: int) -> int:
    """List and count the particles that pull on j, and write the pull of each to its place in `rule.pairs[0]`."""
    size, x, charge = swarm.state[0].size, rule.x, rule.physics.charge
    set_charges(swarm.cost, swarm.violation, size, charge)
    count, leader = _find_pullers(swarm, j, rule.pullers)
    for k in range(0, x.shape[1], WIDTH):
        store(rule.row, k, 2.0 * (load(x, (j, k)) - load(x, (leader, k))))
    for i in range(0, size, WIDTH):
        store(rule.pairs, (0, i), splat(0.0))
    for i in rule.pullers[:count]:
        apart, together = splat(0.0), splat(0.0)
        for k in range(0, x.shape[1], WIDTH):
            gap = load(x, (i, k)) - load(x, (j, k))
            both = gap + load(rule.row, k)
            apart += gap * gap
            together += both * both
        rule.pairs[0, i], rule.pairs[1, i] = total(apart), total(together)
    for i in range(0, size, WIDTH):
        pull = strength(rule.physics.law, load(rule.pairs, (0, i)), load(rule.pairs, (1, i)), key, i)
        store(rule.pairs, (0, i), load(charge, i) * pull)
    return count


@helper
def _propose(rule: EnhancedRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    state, physics, x, j = swarm.state[0], rule.physics, rule.x, turn
    if j == state.size:
        return 0, 0
    pullers = rule.pullers[: _weigh(rule, swarm, j, subkey(key, 0))]
    variables, repairs = len(swarm.best), subkey(key, 1)
    accelerate, coast = coefficients(physics, state.progress)
    shared = uniform_pair(key, 0)
    for k in range(0, variables, WIDTH):
        old, force = load(x, (j, k)), splat(0.0)
        for i in pullers:
            force += rule.pairs[0, i] * (load(x, (i, k)) - old)
        first, second = quick_lanes(key, k) if physics.per_variable else (splat(shared[0]), splat(shared[1]))
        new = old + first * accelerate * force + second * coast * load(rule.v, (j, k))
        store(rule.row, k, into_box(physics, new, vmin(ramp() + k, variables - 1), repairs, k))
    for k in range(state.phase, variables, state.stride):
        swarm.x[k, j], rule.v[j, k] = rule.row[k], rule.row[k] - x[j, k]
    return j, 1


@helper
def _learn(rule: EnhancedRule, swarm: Swarm, first: int, count: int) -> None:
    for i in range(first, first + count):
        for k in range(len(swarm.best)):
            rule.x[i, k] = swarm.x[k, i]
        memorise(rule.physics, swarm, i)


register_rule(EnhancedRule, _propose, _learn)
