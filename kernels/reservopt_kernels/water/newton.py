"""Newton's method on the path of one reservoir: sequential quadratic programming within a trust region.

Each round fits `local_model.py` to the path, and moves the path to the minimum that `chain.py` finds. A storage that
stays on the corridor's edge parts the path into *stretches*. Each has its own trust radius, and rests once that is
small.

No round is tested for descent, since a move along a curved kink costs a little until the next round corrects it. Only
the outcome is judged, by the simulation, and a stretch that fails keeps its old path.
"""

from typing import Any, NamedTuple

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, load, some, store, vmax
from .chain import BY_END, COUPLING, CURVATURE, LEAST, MOST, MOVE, solve_chain
from .local_model import fit_steps, steps_at
from .physics import power_at, release_violation, step_cost, water_at_hand
from .release import POWER_NOISE

LOW, HIGH, PATH, RADIUS, _LAST_MOVE, _START_CURVATURE, _END_CURVATURE, _COST, _BROKEN = range(9)
STATE_ROWS = 9
"""Rows of the state: the corridor, the path and its trust radii, which are zero at rest, and then work space."""

_ROUNDS = 40
"""Most paths settle in under 10 rounds. One that takes more than this is left to the band."""
_WIDTH_SHARE = 0.5
"""Differences are taken over this share of the radius."""
_HELD_BACK = 0.99
"""A storage that moves by this share of its radius was held back by it."""
_GROWTH, _SHRINKAGE, _FASTEST_SHRINKAGE, _ROOM = 2.0, 0.5, 0.1, 4.0
"""A radius grows while it holds back moves that keep their direction. Otherwise it shrinks, to _ROOM times the move."""
_STILL = 1e-3
"""A stretch that moves by less than this share of the finest radius has converged."""
_CHECK_RADIUS = 4.0
"""In finest radii: the radius at which the whole path is tried once more, after every stretch has come to rest."""
_EDGES = 2
"""A storage may be able to leave the edge only with its neighbours, so this many either side of a stretch may move."""
_CREDIT = 3.0
"""Stored water is credited this many faint slopes, so that what has no other use is kept and not spilled."""
_ROUNDINGS = 16.0
"""A path may miss an outflow limit by this many of the reservoir's roundings."""
_SAME_COST = 1e-9
"""A stretch's two paths are equally good if their costs differ by less than this share."""


class Work(NamedTuple):
    """The arrays of `polish`. Those with a column for each step run on to a multiple of WIDTH, and one more."""

    columns: Floats
    """The fields of `local_model.Steps`."""
    state: Floats
    chain: Floats
    samples: Floats
    slope: Floats
    policy: Floats
    rows: Ints


@helper
def _fit(reservoir: Record, knots: Floats, work: Work, count: int, finest: float, faint: float) -> None:
    """State the chain's problem for every storage that is not at rest.

    Negative curvature is dropped. A little is added everywhere, so that a storage with nothing to gain stays put.
    """
    state, chain = work.state, work.chain
    for t in range(0, count, WIDTH):
        reach = vmax(load(state, (RADIUS, t)), load(state, (RADIUS, t + 1)))
        if some(reach > 0.0):
            reach, width = vmax(reach, finest), vmax(_WIDTH_SHARE * reach, finest)
            at_start, at_end = fit_steps(
                reservoir, work.columns, knots, state[PATH], t, reach, width, work.samples, chain
            )
            store(state, (_START_CURVATURE, t), at_start)
            store(state, (_END_CURVATURE, t + 1), at_end)
            store(chain, (COUPLING, t), vmax(load(chain, (COUPLING, t)), faint / reach))
            store(chain, (BY_END, t), load(chain, (BY_END, t)) - _CREDIT * faint)
    state[_START_CURVATURE, count] = 0.0
    for t in range(1, count + 1):
        state[_LAST_MOVE, t], chain[MOVE, t] = chain[MOVE, t], 0.0
        radius = state[RADIUS, t]
        if radius > 0.0:
            chain[LEAST, t] = max(state[LOW, t] - state[PATH, t], -radius)
            chain[MOST, t] = min(state[HIGH, t] - state[PATH, t], radius)
            chain[CURVATURE, t] = max(state[_START_CURVATURE, t] + state[_END_CURVATURE, t], 0.0) + faint / radius


@helper
def _move(work: Work, count: int, faint: float, rounding: float) -> None:
    """Take the Newton step, in each run of storages that are not at rest."""
    state, chain, first = work.state, work.chain, 1
    for last in range(1, count + 1):
        if state[RADIUS, last] == 0.0:
            first = last + 1
        elif last == count or state[RADIUS, last + 1] == 0.0:
            solve_chain(chain, first, last, faint, work.slope, work.policy, work.rows)
            for t in range(first, last + 1):
                storage, low, high = state[PATH, t] + chain[MOVE, t], state[LOW, t], state[HIGH, t]
                storage = low if storage < low + rounding else high if storage > high - rounding else storage
                chain[MOVE, t], state[PATH, t] = storage - state[PATH, t], storage


@inline
def _stays_on_edge(state: Floats, chain: Floats, t: int) -> bool:
    return bool(chain[MOVE, t] == 0.0 and (state[PATH, t] == state[LOW, t] or state[PATH, t] == state[HIGH, t]))


@helper
def _resize(state: Floats, chain: Floats, count: int, finest: float, widest: float, checking: bool) -> bool:
    """Give each stretch its next radius, and return whether any is not at rest."""
    first, radius, longest, onward, held_back, moving = 1, 0.0, 0.0, 0.0, False, False
    for t in range(1, count + 1):
        on_edge = _stays_on_edge(state, chain, t)
        if not on_edge:
            move = chain[MOVE, t]
            radius, longest = max(radius, state[RADIUS, t]), max(longest, abs(move))
            onward += move * state[_LAST_MOVE, t]
            held_back |= abs(move) > _HELD_BACK * state[RADIUS, t]
            if t < count:
                continue
        if held_back:
            radius = min(_GROWTH * radius, widest) if onward > 0.0 else _SHRINKAGE * radius if onward < 0.0 else radius
        elif checking or longest < _STILL * finest:
            radius = 0.0
        else:
            radius = min(max(_ROOM * longest, _FASTEST_SHRINKAGE * radius), _SHRINKAGE * radius)
        if radius < finest:
            radius = finest if radius > 0.0 and longest > finest else 0.0
        for k in range(first, t + 1):
            state[RADIUS, k] = 0.0 if on_edge and k == t else radius
        moving |= radius > 0.0
        first, radius, longest, onward, held_back = t + 1, 0.0, 0.0, 0.0, False
    for start, way in ((1, 1), (count, -1)):
        edges = 0
        for t in range(start, start + way * count, way):
            if not _stays_on_edge(state, chain, t):
                radius, edges = state[RADIUS, t], _EDGES
            elif edges:
                state[RADIUS, t], edges = max(state[RADIUS, t], radius), edges - 1
    return moving


@helper
def _simulate(reservoir: Record, knots: Floats, columns: Floats, state: Floats, count: int) -> None:
    """Write each step's cost on the state's path, and by how much more than rounding it breaks a limit."""
    for t in range(0, count, WIDTH):
        step, start, end = steps_at(columns, t), load(state, (PATH, t)), load(state, (PATH, t + 1))
        outflow = water_at_hand(reservoir, step, knots, start) - end
        power = power_at(reservoir, step, knots, start, end, outflow)
        broken = release_violation(reservoir, step, outflow, power * (1.0 + POWER_NOISE))
        store(state, (_COST, t), step_cost(reservoir, step, outflow, power))
        store(state, (_BROKEN, t), broken - _ROUNDINGS * reservoir.rounding)


@helper
def _accept(state: Floats, path: Floats, costs: Floats, unsettled: Any) -> None:
    """Take into `path` and `costs` each stretch that is feasible and no worse. Stretches end where the paths meet."""
    count, first, gain, size, feasible, resting = len(costs), 0, 0.0, 0.0, True, True
    for t in range(1, count + 1):
        gain, size = gain + costs[t - 1] - state[_COST, t - 1], size + abs(costs[t - 1])
        feasible &= state[_BROKEN, t - 1] <= 0.0
        resting &= state[RADIUS, t] == 0.0
        if state[PATH, t] != path[t] and t < count:
            continue
        for k in range(first, t):
            unsettled[k + 1] = not (feasible and resting and gain >= -_SAME_COST * size)
            if feasible and gain >= 0.0:
                path[k + 1], costs[k] = state[PATH, k + 1], state[_COST, k]
        first, gain, size, feasible, resting = t, 0.0, 0.0, True, True


@lean_kernel
def polish(
    reservoirs: Record,
    knots: Floats,
    work: Work,
    finest: float,
    widest: float,
    faint: float,
    path: Floats,
    costs: Floats,
    unsettled: Any,
) -> None:
    """Improve `path` and its `costs`, and mark the storages at which Newton's method failed as `unsettled`.

    The state holds the corridor, the path to start from, and the first radii. Radii stay between `finest` and `widest`
    hm3. A gain of less than `faint` for each hm3 is not pursued.
    """
    reservoir, state, count, checking = reservoirs[0], work.state, len(costs), False
    for _ in range(_ROUNDS):
        _fit(reservoir, knots, work, count, finest, faint)
        _move(work, count, faint, reservoir.rounding)
        moving = _resize(state, work.chain, count, finest, widest, checking)
        if checking and not moving:
            break
        # Stretches come to rest apart, and on slopes taken over a width. So they are tried once more, together.
        checking = not moving
        if checking:
            for t in range(1, count + 1):
                state[RADIUS, t] = _CHECK_RADIUS * finest
    _simulate(reservoir, knots, work.columns, state, count)
    _accept(state, path, costs, unsettled)
