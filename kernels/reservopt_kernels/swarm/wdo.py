"""Wind-driven optimisation, and the improved form of Liu et al. 2021.

For a parcel of rank r, with y* the best position so far and c the centre of gravity:

    u' = (1 - friction) u + gravity (c - y) + pressure (1 - 1/r) (y* - y) + (coriolis / r) u[another variable]
    y' = y + u',  with u' held within max_velocity

WDO works on [-1, 1]. Positions stay in the unit box here, with y = 2x - 1; velocities are in units of y, so
the rule's gravity and pressure are doubled.
"""

from typing import NamedTuple

from ..arrays import Floats, Offsets
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, clamp, gather_listed, load, load_part, splat, store, store_part, where
from ..compiler.random import draw_other_rows, uniform_pair
from .loop import register_rule
from .state import OwnBests, Swarm, leads, meet, my_moving_rows, my_rows, remember, sort_particles
from .turbulence import stir

DRAWN = 2 * WIDTH
"""Parcels that draw their other variables at once."""


class Air(NamedTuple):
    """The coefficients of the velocity update."""

    friction: float
    gravity: float
    pressure: float
    coriolis: float
    max_velocity: float
    centre: float


class WdoRule(NamedTuple):
    """Gravity pulls to `own.x`, or to the centre of the box when that is empty."""

    air: Air
    turbulence: float
    mutate_after: int
    """Iterations of stall before the best is mutated; 0 for never."""
    guided_until: float
    """The share of the budget for which parcels follow the problem's hints."""
    own: OwnBests
    inverse_rank: Floats
    others: Offsets
    """Work space for `blow`. Each thread uses the row of its first variable."""
    blown: Floats
    """Shaped like the velocities: the new ones, while the Coriolis term still reads the old."""
    best_velocity: Floats


@inline
def _new_velocity(
    x: Floats, v: Floats, inverse_rank: Floats, best: float, anchor: Floats, hint: Floats,
    air: Air, others: Offsets, k: int, j: int, count: int,
) -> Lanes:  # fmt: skip
    """That of variable k, for `count` parcels from j on."""
    position, inverse = load_part(x, (k, j), count), load_part(inverse_rank, j, count)
    centre = load_part(anchor, (k, j), count) if len(anchor) else splat(air.centre)
    kept = (1.0 - air.friction) * load_part(v, (k, j), count)
    fall, push = air.gravity * (centre - position), (air.pressure - air.pressure * inverse) * (best - position)
    velocity = kept + fall + push
    if len(hint):
        way = load_part(hint, (k, j), count)
        velocity = where(way * velocity < 0.0, way * (abs(kept) + abs(fall) + abs(push)), velocity)
    if len(v) > 1:
        velocity += air.coriolis * inverse * gather_listed(v, (0, 0), others, j)
    return clamp(velocity, -air.max_velocity, air.max_velocity)


@helper
def blow(
    x: Floats,
    v: Floats,
    inverse_rank: Floats,
    best: Floats,
    anchor: Floats,
    hint: Floats,
    size: int,
    rows: range,
    air: Air,
    key: int,
    others: Offsets,
    out: Floats,
) -> None:
    """Write the new velocities of the variables in `rows` to `out`.

    `anchor` (where gravity pulls) and `hint` (the spill rule) may be empty. `others` is work space, DRAWN longer than
    the population.
    """
    if size == 0:
        return
    for k in rows:
        # One draw for all the parcels of a variable would need no gather, but searches far worse.
        for j in range(0, size, DRAWN):
            draw_other_rows(key, k * size + j // 2, v.shape, k, size - 1, others, j)
        goal = best[k]
        if size < WIDTH:
            store_part(
                out, (k, 0), size, _new_velocity(x, v, inverse_rank, goal, anchor, hint, air, others, k, 0, size)
            )
            continue
        for start in range(0, size, WIDTH):
            # The last block overlaps the one before it, so that it is whole too.
            j = min(start, size - WIDTH)
            store(out, (k, j), _new_velocity(x, v, inverse_rank, goal, anchor, hint, air, others, k, j, WIDTH))


@helper
def mutate_best(rule: WdoRule, swarm: Swarm, key: int) -> None:
    """Put a disturbed copy of the best in the spare particle."""
    state, limit = swarm.state[0], rule.air.max_velocity
    for k in my_rows(swarm):
        velocity = 0.0
        if k % state.stride == state.phase:
            velocity = rule.best_velocity[k] + limit * (1.0 - state.progress) * (2.0 * uniform_pair(key, k)[0] - 1.0)
        swarm.v[k, state.size] = velocity
        swarm.x[k, state.size] = min(max(swarm.best[k] + 0.5 * velocity, 0.0), 1.0)


@helper
def _propose(rule: WdoRule, swarm: Swarm, turn: int, key: int) -> tuple[int, int]:
    state, x, v = swarm.state[0], swarm.x, swarm.v
    if turn:
        if turn > 1 or not 0 < rule.mutate_after <= state.stalled or state.evaluations >= state.max_evaluations:
            return 0, 0
        mutate_best(rule, swarm, key)
        return state.size, 1
    if leads(swarm):
        sort_particles(swarm.cost, swarm.violation, swarm.order)
        for place in range(state.size):
            rule.inverse_rank[swarm.order[place]] = 1.0 / (place + 1.0)
    meet(swarm)
    size, rows, others = state.size, my_moving_rows(swarm), rule.others[my_rows(swarm).start]
    hint = swarm.hint if state.progress <= rule.guided_until else swarm.hint[:0]
    blow(x, v, rule.inverse_rank, swarm.best, rule.own.x, hint, size, rows, rule.air, key, others, rule.blown)
    meet(swarm)
    for k in rows:
        for j in range(0, size, WIDTH):
            velocity = load(rule.blown, (k, j))
            store(v, (k, j), velocity)
            store(x, (k, j), clamp(load(x, (k, j)) + 0.5 * velocity, 0.0, 1.0))
    stir(swarm, rule.turbulence, key)
    return 0, size


@helper
def _learn(rule: WdoRule, swarm: Swarm, first: int, count: int) -> None:
    finder = swarm.state[0].finder
    if finder >= 0 and rule.mutate_after:
        for k in my_rows(swarm):
            rule.best_velocity[k] = swarm.v[k, finder]
    if first == 0 and len(rule.own.x):
        remember(rule.own, swarm)


register_rule(WdoRule, _propose, _learn)
