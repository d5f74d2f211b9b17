"""The primal-dual interior-point method.

It seeks the least of the barrier function, cost - mu * sum(log(slack)), while the barrier parameter mu falls to zero:

1. Factorise the Newton system, with damping where products or curves make it indefinite.
2. Predictor: find the direction for mu = 0. How far the duality gap would fall along it sets the next mu.
3. Corrector: find the direction for that mu, allowing for the predictor's second-order term.
4. Line search: step until the barrier function falls enough (Armijo), staying short of the boundary.

The predictor and the corrector are those of Mehrotra (1992), SIAM Journal on Optimization 2(4). The exact penalty, the
line search with second-order corrections, and the damping are the textbook ones: Nocedal and Wright, Numerical
Optimization (2006).
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel, stay_out_of_line
from ..compiler.lanes import WIDTH, splat, store
from . import costs, graph, newton, terms
from .layout import Layout
from .problem import MULTIPLIERS, REGIONS, Graph, Hessian, Terms, address

RUNNING, SETTLED, STUCK = range(3)

SMALLEST_OBJECTIVE = 1e-4
"""An objective near zero counts as this share of the problem's `scale`."""
_AIM, _NEAR_ENOUGH = 0.2, 10
"""In tolerances: the duality gap that steps aim at, and the one at which a run that cannot go on has still settled."""
_CEASED = 0.9
"""A run cannot go on if a whole step leaves more than this share of the gap."""

# The centring parameter: the share of the duality gap that a step aims to leave.
_CENTRING_POWER = 3
"""Mehrotra's rule: the cube of the share that the predictor would leave."""
_LEAST_CENTRING = 0.02
"""If rows are curved, the gap cannot be trusted to fall as fast as in a linear program."""
_DAMPED_CENTRING = 0.3
"""While the Hessian needs damping the optimum is not yet near, and a small barrier would pin the iterate early."""
_SHORT_PREDICTOR = 0.2
"""If the predictor is blocked before this length, its second-order term is scaled to the step that it can take."""

# The line search.
_LEAST_MARGIN, _MOST_MARGIN = 1e-4, 1e-2
"""The share of any slack or dual that a step must leave. Between these it is the centring parameter."""
_ARMIJO = 1e-4
"""The share of the predicted fall that a step must achieve; the usual value."""
_ROUNDING, _ROWS_A_SCALE = 1e-13, 8
"""A rise in the barrier function of this share of the cost at stake is rounding, and does not reject a step."""
_FLOOR = 100
"""A duality gap below this many of those roundings that no longer halves is as small as it can get."""
_CORRECTIONS = 2
"""Second-order corrections: how often a rejected step is bent along the curved rows before it is shortened."""
_TRIALS = 30
"""After this many halvings a step is a billionth of its length, and no use."""

# Damping, from 0 for none to 1 for enough to make every product and curve convex.
_FIRST_DAMPING, _DAMPING_GROWTH, _DAMPING_DECAY, _NO_DAMPING = 1e-3, 3.0, 4, 1e-5
"""It grows until the matrix factorises, and each iteration first tries less than the last needed."""
_FACTORISATIONS = 24
_RAISED_DIAGONAL = 2e-15
"""A pivot is a difference of large terms, so the diagonal is raised by this share; and by more if that fails."""

# The corners of tables are rounded over a share of the range, which shrinks with the barrier.
_WIDEST_CORNER = 0.1
_CORNER_BY_BARRIER = 1e5
"""The share is the root of mu / scale at first. In the end it is this multiple of it, to vanish as fast as the gap."""
_RESHARPEN = 0.7
"""Sharper corners cost an evaluation, so they wait until the share has fallen to this much of the last."""


class Run(NamedTuple):
    """All that one run holds."""

    states: Record
    pool: Floats
    graph: Graph
    terms: Terms
    barrier: terms.Barrier
    hessian: Hessian
    layout: Layout
    matrix: newton.Matrix


class _Direction(NamedTuple):
    """For a step of length 1."""

    primal_use: float
    """The largest share of a slack that it uses up."""
    dual_use: float
    slope: float
    """Of the barrier function."""
    gap_by_slack: float
    """The change in the duality gap from the slacks' moves; then from the duals', and from their product."""
    gap_by_dual: float
    gap_by_both: float


@inline
def _lengths(direction: _Direction, share: float) -> tuple[float, float]:
    """The primal and dual step lengths that go a share of the way to the nearest boundary."""
    return share / max(direction.primal_use, share), share / max(direction.dual_use, share)


@inline
def _rounding(state: Record) -> float:
    """A change in the cost that may be no more than rounding."""
    return _ROUNDING * (abs(state.cost) + state.scale * state.rows / _ROWS_A_SCALE)


@helper
def _carry_duals(run: Run) -> None:
    """Set each quantity's multiplier to the fall in the Lagrangian for a unit more of it."""
    stay_out_of_line()
    state = run.states[0]
    graph.clear(state, run.graph.quantities, run.pool, MULTIPLIERS)
    costs.add_cost_multipliers(state, run.terms.costs, run.pool)
    terms.add_duals(state, run.terms, run.barrier, run.pool)
    graph.carry_back(state, run.graph.quantities, run.graph.inputs, run.pool, False)


@helper
def _factorise(run: Run) -> bool:
    """Factorise the Newton system, with about as little damping as makes it convex."""
    state, pool = run.states[0], run.pool
    if state.curved:
        _carry_duals(run)
    state.damping = state.damping / _DAMPING_DECAY if state.damping > _NO_DAMPING else 0.0
    raised = _RAISED_DIAGONAL
    for _ in range(_FACTORISATIONS):
        first, stop = address(state, REGIONS, state.first_term_link), address(state, REGIONS, state.stop_term_link)
        for k in range(first, stop, WIDTH):
            store(pool, k, splat(0.0))
        terms.add_curvature(run.terms, run.barrier, pool)
        costs.add_cost_curvature(state, run.terms.costs, pool)
        if newton.factorise(state, run.graph, run.hessian, run.layout, run.matrix, pool, raised):
            return True
        raised *= _DAMPING_GROWTH
        if state.curved:
            state.damping = min(_DAMPING_GROWTH * state.damping, 1.0) if state.damping else _FIRST_DAMPING
    return False


@helper
def _direction(run: Run, mu: float, corrector: float, corrected: bool) -> _Direction:
    """Solve the factorised system for a barrier parameter. `terms.add_multipliers` explains the other arguments."""
    stay_out_of_line()
    state, pool = run.states[0], run.pool
    graph.clear(state, run.graph.quantities, pool, MULTIPLIERS)
    costs.add_cost_multipliers(state, run.terms.costs, pool)
    terms.add_multipliers(state, run.terms, run.barrier, pool, mu, corrector, corrected)
    newton.solve(state, run.graph, run.hessian, run.layout, run.matrix, pool)
    primal, dual, slope, logs, by_slack, by_dual, by_both = terms.complete_direction(
        state, run.terms, run.barrier, pool, corrected
    )
    if mu:
        slope += costs.cost_slope(state, run.terms.costs, pool) - mu * logs
    return _Direction(primal, dual, slope, by_slack, by_dual, by_both)


@helper
def _try_step(run: Run, length: float) -> tuple[float, float]:
    """The cost at `length` along the direction, and the rise in the sum of the logarithms of the slacks."""
    stay_out_of_line()
    state = run.states[0]
    graph.evaluate(state, run.graph, run.pool, length)
    cost, logs = terms.try_step(state, run.terms, run.barrier, run.pool, length)
    return state.constant + cost + costs.trial_cost(state, run.terms.costs, run.pool), logs


@helper
def _accept(run: Run, cost: float, dual_length: float) -> None:
    stay_out_of_line()
    state = run.states[0]
    terms.accept_step(state, run.terms, run.barrier, dual_length)
    graph.accept_trial(state, run.graph.quantities, run.pool)
    state.cost = cost


@helper
def _line_search(run: Run, direction: _Direction, centring: float) -> bool:
    """Move as far along a direction as lowers the barrier function."""
    state, slope = run.states[0], min(direction.slope, 0.0)
    full, dual = _lengths(direction, 1.0 - min(max(centring, _LEAST_MARGIN), _MOST_MARGIN))
    if state.has_tables:
        graph.remember_moves(state, run.graph, run.pool, full)
    length = full
    for attempt in range(_TRIALS):
        cost, logs = _try_step(run, length)
        if cost - state.cost - state.mu * logs <= _ARMIJO * length * slope + _rounding(state):
            state.taken = min(length / full, 1.0)
            if not state.curved:
                # Without curves the direction holds all the way, so only the part of it that was not taken is left.
                state.predicted_fall *= 1 - min(length, dual)
            _accept(run, cost, dual)
            return True
        if state.curved and attempt <= _CORRECTIONS:
            # Solve again, expecting each quantity to stray from its tangent as it just did; at last, as at first.
            graph.expect_straying(state, run.graph.quantities, run.pool, length)
            bent = _direction(run, state.mu, terms.SAME_TARGETS, attempt < _CORRECTIONS)
            length, dual = _lengths(bent, 1.0 - _MOST_MARGIN)
        if attempt >= _CORRECTIONS or not state.curved:
            length /= 2
    return False


@inline
def _sharpen_corners(state: Record, mu: float) -> bool:
    """Narrow the rounding of the tables' corners as the barrier fades, and say whether it changed."""
    share = min(_WIDEST_CORNER, math.sqrt(mu / state.scale), _CORNER_BY_BARRIER * mu / state.scale)
    if not state.has_tables or (state.started and share > _RESHARPEN * state.corner_share):
        return False
    state.corner_share = share
    return True


@helper
def _step(run: Run, least_gap: float) -> bool:
    """One iteration, aiming at a duality gap no lower than `least_gap`. False if no step can be found."""
    state = run.states[0]
    if not _factorise(run):
        return False
    predictor = _direction(run, 0.0, 0.0, False)
    primal, dual = _lengths(predictor, 1.0)
    change = primal * predictor.gap_by_slack + dual * predictor.gap_by_dual + primal * dual * predictor.gap_by_both
    centring = max(
        min(1 + change / state.gap, 1.0) ** _CENTRING_POWER if state.gap else 0.0,  # No terms, no gap.
        _DAMPED_CENTRING if state.damping else _LEAST_CENTRING * state.curved,
        (1 - state.taken) ** 2,  # After a step that was cut short, centre more.
    )
    state.mu = max(centring * state.gap, least_gap) / state.rows
    direction = _direction(run, state.mu, primal * dual if min(primal, dual) < _SHORT_PREDICTOR else 1.0, False)
    if direction.slope >= 0:
        # The corrector can turn a direction uphill. Newton's own cannot.
        direction = _direction(run, state.mu, 0.0, False)
    state.predicted_fall = abs(direction.slope)
    if not (state.predicted_fall < math.inf and _line_search(run, direction, centring)):
        return False
    if _sharpen_corners(state, state.gap / state.rows):
        _accept(run, _try_step(run, 0.0)[0], 0.0)
    return True


@lean_kernel
def advance(run: Run, offset: float, precision: float, most: int, duals: Floats) -> int:
    """Make up to `most` iterations, until the objective, `offset` + cost, has settled to a relative `precision`.

    The first call starts from the variables' VALUES and the state's `mu`. Each leaves the duals of the rows in `duals`,
    and those of the quantities in MULTIPLIERS. Returns RUNNING, SETTLED or STUCK; the last at once if the start is not
    strictly inside every strict term.
    """
    state, status = run.states[0], RUNNING
    if not state.started:
        _sharpen_corners(state, state.mu)
        graph.evaluate(state, run.graph, run.pool, 0.0)
        terms.centre(state, run.terms, run.barrier, run.pool)
        _accept(run, _try_step(run, 0.0)[0], 0.0)
        state.started, state.taken = True, 1.0
    if state.outside:
        return STUCK
    for _ in range(most):
        state.iterations += 1
        tolerance, gap = precision * max(abs(offset + state.cost), SMALLEST_OBJECTIVE * state.scale), state.gap
        if not _step(run, _AIM * tolerance):
            status = SETTLED if 0.0 < state.gap < _NEAR_ENOUGH * tolerance else STUCK
            break
        is_at_floor = 0.5 * gap < state.gap < _FLOOR * _rounding(state) and state.predicted_fall < _rounding(state)
        # Under a high penalty the slacks reach rounding sooner, and whole steps leave the gap where it is.
        has_ceased = state.taken == 1.0 and state.gap > _CEASED * gap and not state.has_tables
        if is_at_floor or max(state.gap, state.predicted_fall) < tolerance * (_NEAR_ENOUGH if has_ceased else 1):
            status = SETTLED
            break
    _carry_duals(run)
    terms.write_duals(state, run.terms, run.barrier, duals)
    return status


@lean_kernel
def respond(run: Run) -> None:
    """Solve the last Newton system for what the caller has put in MULTIPLIERS."""
    newton.solve(run.states[0], run.graph, run.hessian, run.layout, run.matrix, run.pool)
