"""Every kink of the cost and every limit as one kind of term, with its logarithmic barrier.

A term costs `square * v**2 - weight * v`, where v lies below each of its rows. So a plant's output is the least of
three rows. A limit is the least of its margins and zero, with the penalty for breaking it as the weight: no start has
to be feasible. An equality is the lesser of a difference and its negative. A *strict* term has v = 0, and no cost.

A row's slack is s = row - v, and its dual z. Newton's method is applied to

    sum of z = weight - 2 * square * v        (for each term)
    s * z = mu                                (for each row)

Each term's v, s and z are eliminated on the spot, which leaves a curvature and a multiplier on each quantity for
`newton.py`. Their moves dv, ds and dz follow from the quantities' once that has solved for them.

In a step in which a row is absent, its dual and its inverse slack are zero, and it drops out of every sum.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import (
    WIDTH,
    Lanes,
    highest,
    lane,
    load,
    some,
    splat,
    store,
    store_part,
    total,
    vmax,
    vmin,
    vsqrt,
    where,
)
from .problem import CORRECTION, MOVES, MULTIPLIERS, NONE, TRIAL, Terms, address

WEIGHT, SQUARE, V, DV, NEXT_V, INVERSE_CURVATURE = range(6)
TERM_FIELDS = 6
CONSTANT, SLACK, DUAL, INVERSE, DS, TARGET, NEXT_SLACK = range(7)
ROW_FIELDS = 7
"""INVERSE is 1 / slack. TARGET is the dual that would make slack * dual what is aimed at."""

SAME_TARGETS = -1.0
"""As a corrector: keep the targets of the last direction."""

_KEPT_SLACK = 0.2
"""However a row strays from its tangent, its slack keeps this share of what the step was expected to leave."""
_DUAL_SPREAD = 1e4
"""No dual falls further than this factor below mu / slack, or the Hessian would forget a limit that is coming near."""
_CENTRING_ROUNDS = 4
"""Of the fixed-point iteration for a term's first v. It need only be near the centre."""
_SAFE_PRODUCT = 1e150
"""The slacks' ratios are multiplied, to save logarithms, until the product is about to leave the range of a float."""


class Barrier(NamedTuple):
    """The state of the terms and of their rows, each as (chunks of WIDTH steps, fields, WIDTH)."""

    terms: Floats
    rows: Floats


@inline
def _get(states: Floats, k: int, field: int) -> Lanes:
    return load(states, (k, field, 0))


@inline
def _put(states: Floats, k: int, field: int, value: Lanes) -> None:
    store(states, (k, field, 0), value)


@inline
def _chunk(term: Record, t: int) -> tuple[int, int]:
    """Where a term's state is for the steps from t on, and what to add to a row's index to find that row's."""
    chunk = (t - term.begin) // WIDTH
    return term.state + chunk, term.row_state + chunk * (term.stop - term.first) - term.first


@inline
def _signed(state: Record, row: Record, pool: Floats, region: int, t: int, inverse: Lanes) -> Lanes:
    """A row's part of its quantity in one region, where the row is present."""
    return where(inverse > 0.0, row.sign * load(pool, address(state, region, row.quantity) + t), 0.0)


@inline
def _add(pool: Floats, out: int, more: Lanes) -> None:
    store(pool, out, load(pool, out) + more)


@inline
def _stiffness(rows: Floats, k: int) -> Lanes:
    return _get(rows, k, DUAL) * _get(rows, k, INVERSE)


@inline
def _cost_slope(barrier: Barrier, k: int) -> Lanes:
    """A term's slope in v."""
    return 2.0 * _get(barrier.terms, k, SQUARE) * _get(barrier.terms, k, V) - _get(barrier.terms, k, WEIGHT)


@inline
def _dual_move(rows: Floats, k: int, ds: Lanes) -> Lanes:
    return _get(rows, k, TARGET) - _get(rows, k, DUAL) - _stiffness(rows, k) * ds


@helper
def centre(state: Record, terms: Terms, barrier: Barrier, pool: Floats) -> None:
    """Start each term close to the least of its barrier function at the trial point, and count the rows."""
    rows, mu, count = barrier.rows, state.mu, splat(0.0)
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            (k, r), least, counts = _chunk(term, t), splat(math.inf), splat(0.0) > 0.0
            weight = term.weight * load(pool, term.weight_series * state.stride + t)
            square = term.square * load(pool, term.square_series * state.stride + t)
            for i in range(term.first, term.stop):
                row = terms.rows[i]
                constant = row.threshold * load(pool, row.threshold_series * state.stride + t)
                constant *= -row.sign if row.sign else 1.0
                present = ((weight > 0.0) | (square > 0.0)) & (abs(constant) < math.inf)
                value = where(present, _signed(state, row, pool, TRIAL, t, splat(abs(row.sign))) + constant, math.inf)
                _put(rows, r + i, CONSTANT, where(present, constant, 0.0))
                _put(rows, r + i, SLACK, value)
                least, counts = vmin(least, value), counts | present if row.sign else counts
            room = mu / weight
            for _ in range(0 if term.strict else _CENTRING_ROUNDS):
                shares = splat(0.0)
                for i in range(term.first, term.stop):
                    shares += room / (_get(rows, r + i, SLACK) - least + room)
                room = shares * mu / weight
            root = vsqrt(least * least + 2.0 * mu / square)
            room = where(square > 0.0, where(least > 0.0, 0.5 * (least + root), mu / square / (root - least)), room)
            if term.strict:
                least = room = splat(0.0)
            else:
                _put(barrier.terms, k, WEIGHT, where(counts, weight, 0.0))
                _put(barrier.terms, k, SQUARE, where(counts, square, 0.0))
                _put(barrier.terms, k, V, where(counts, least - room, 0.0))
            for i in range(term.first, term.stop):
                slack = _get(rows, r + i, SLACK) - least + room
                present = counts & (slack < math.inf)
                if term.strict and some(present & (slack <= 0.0)):
                    state.outside = True
                _put(rows, r + i, SLACK, where(present, slack, 1.0))
                _put(rows, r + i, INVERSE, where(present, 1.0 / slack, 0.0))
                _put(rows, r + i, DUAL, where(present, mu / slack, 0.0))
                count += where(present, 1.0, 0.0)
    state.rows = max(total(count), 1.0)


@helper
def add_duals(state: Record, terms: Terms, barrier: Barrier, pool: Floats) -> None:
    """Add each row's dual to the multiplier of its quantity."""
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for i in range(term.first, term.stop):
            row, out = terms.rows[i], address(state, MULTIPLIERS, terms.rows[i].quantity)
            for t in range(term.begin, term.end if row.sign else 0, WIDTH):
                _add(pool, out + t, row.sign * _get(barrier.rows, _chunk(term, t)[1] + i, DUAL))


@helper
def write_duals(state: Record, terms: Terms, barrier: Barrier, duals: Floats) -> None:
    """Write the duals by row, as the rows were stated, and by step."""
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for i in range(term.first, term.stop):
            for t in range(term.begin, term.end, WIDTH):
                dual = _get(barrier.rows, _chunk(term, t)[1] + i, DUAL)
                store_part(duals, (terms.rows[i].stated, t), min(state.steps - t, WIDTH), dual)


@helper
def add_curvature(terms: Terms, barrier: Barrier, pool: Floats) -> None:
    """Add the barrier's curvature to the Hessian.

    With v eliminated it is diag(d) - d d' / total, for the stiffnesses d. A diagonal entry is taken as its d times the
    sum of the others, so that nothing large is subtracted.
    """
    rows = barrier.rows
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            k, r = _chunk(term, t)
            if term.strict:
                for i in range(term.first, term.stop):
                    if terms.pairs[i, 0] != NONE:
                        _add(pool, terms.pairs[i, 0] + t, terms.rows[i].sign ** 2 * _stiffness(rows, r + i))
                continue
            earlier, inverse = 2.0 * _get(barrier.terms, k, SQUARE), _get(barrier.terms, k, INVERSE_CURVATURE)
            for i in range(term.first, term.stop):
                own, sign = _stiffness(rows, r + i), terms.rows[i].sign
                if terms.pairs[i, 0] != NONE:
                    others, share = earlier, sign * own * inverse
                    for j in range(i + 1, term.stop):
                        other = _stiffness(rows, r + j)
                        others += other
                        if terms.pairs[i, j - i] != NONE:
                            _add(pool, terms.pairs[i, j - i] + t, (-2.0 * terms.rows[j].sign) * share * other)
                    _add(pool, terms.pairs[i, 0] + t, sign * share * others)
                earlier += own


@helper
def add_multipliers(
    state: Record, terms: Terms, barrier: Barrier, pool: Floats, mu: float, corrector: float, corrected: bool
) -> None:
    """Add up each quantity's multiplier for the barrier parameter `mu`: the right-hand side of the Newton system.

    `corrector` weighs the product of the last direction's moves, after Mehrotra. With `corrected`, each quantity is
    expected to stray from its tangent by its CORRECTION.
    """
    rows = barrier.rows
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            k, r = _chunk(term, t)
            left = dv = splat(0.0)
            for i in range(term.first, term.stop):
                if corrector != SAME_TARGETS:
                    aim = splat(mu)
                    if corrector:
                        ds = _get(rows, r + i, DS)
                        aim -= corrector * ds * _dual_move(rows, r + i, ds)
                    _put(rows, r + i, TARGET, aim * _get(rows, r + i, INVERSE))
                left -= _get(rows, r + i, TARGET)
                if corrected:
                    stiffness = _stiffness(rows, r + i)
                    left += stiffness * _signed(state, terms.rows[i], pool, CORRECTION, t, stiffness)
            if not term.strict:
                dv = (left - _cost_slope(barrier, k)) * _get(barrier.terms, k, INVERSE_CURVATURE)
                _put(barrier.terms, k, DV, dv)
            for i in range(term.first, term.stop):
                row = terms.rows[i]
                if row.sign:
                    stiffness = _stiffness(rows, r + i)
                    move = dv - _signed(state, row, pool, CORRECTION, t, stiffness) if corrected else dv
                    more = row.sign * (_get(rows, r + i, TARGET) + stiffness * move)
                    if row.joint != NONE:
                        # The dual's change goes to the multiplier's equation, or its rounding would swamp the slack.
                        dual = row.sign * _get(rows, r + i, DUAL)
                        out = address(state, MULTIPLIERS, row.quantity - 1) + t
                        _add(pool, out, (dual - more) * load(pool, row.joint + t))
                        more = dual
                    _add(pool, address(state, MULTIPLIERS, row.quantity) + t, more)


@helper
def complete_direction(
    state: Record, terms: Terms, barrier: Barrier, pool: Floats, corrected: bool
) -> tuple[float, float, float, float, float, float, float]:
    """Complete a direction from the moves of the quantities.

    Returns the largest shares of a slack and of a dual that it uses up, the slopes of the terms' cost and of the sum of
    logarithms, and the sums of ds * dual, slack * dz and ds * dz.
    """
    rows = barrier.rows
    primal = dual = cost = logs = by_slack = by_dual = by_both = splat(0.0)
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            (k, r), dv = _chunk(term, t), splat(0.0)
            if not term.strict:
                for i in range(term.first, term.stop):
                    if terms.rows[i].sign:
                        stiffness = _stiffness(rows, r + i)
                        dv += stiffness * _signed(state, terms.rows[i], pool, MOVES, t, stiffness)
                dv = _get(barrier.terms, k, DV) + dv * _get(barrier.terms, k, INVERSE_CURVATURE)
                _put(barrier.terms, k, DV, dv)
                cost += _cost_slope(barrier, k) * dv
            for i in range(term.first, term.stop):
                inverse, z, ds = _get(rows, r + i, INVERSE), _get(rows, r + i, DUAL), -dv
                if terms.rows[i].sign:
                    ds += _signed(state, terms.rows[i], pool, MOVES, t, inverse)
                    if corrected:
                        ds += _signed(state, terms.rows[i], pool, CORRECTION, t, inverse)
                dz = _dual_move(rows, r + i, ds)
                _put(rows, r + i, DS, ds)
                primal, logs = vmax(-ds * inverse, primal), logs + ds * inverse
                dual = vmax(-dz / z, dual)
                by_slack, by_both = by_slack + ds * z, by_both + ds * dz
                by_dual += _get(rows, r + i, SLACK) * dz
    return highest(primal), highest(dual), total(cost), total(logs), total(by_slack), total(by_dual), total(by_both)


@helper
def _sum_of_logarithms(x: Lanes) -> float:
    stay_out_of_line()
    found = 0.0
    for k in range(WIDTH):
        found += math.log(lane(x, k))
    return found


@inline
def _trial_slack(
    state: Record, row: Record, rows: Floats, k: int, pool: Floats, t: int, v: Lanes, length: float
) -> tuple[Lanes, Lanes]:
    """A row's slack over v at the trial point, and the slack that the step was expected to leave."""
    value = _get(rows, k, CONSTANT)
    if row.sign:
        value += _signed(state, row, pool, TRIAL, t, _get(rows, k, INVERSE))
    return value - v, _get(rows, k, SLACK) + length * _get(rows, k, DS)


@helper
def try_step(state: Record, terms: Terms, barrier: Barrier, pool: Floats, length: float) -> tuple[float, float]:
    """Try a step to the trial point. Returns the terms' cost, and the rise in the sum of the slacks' logarithms.

    Where a row strays from its tangent, v gives way, so the slacks are always exact and positive.
    """
    rows, cost, logs, product = barrier.rows, splat(0.0), 0.0, splat(1.0)
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            (k, r), v = _chunk(term, t), splat(0.0)
            if not term.strict:
                v, shift, most = _get(barrier.terms, k, V) + length * _get(barrier.terms, k, DV), v, splat(math.inf)
                for i in range(term.first, term.stop):
                    slack, expected = _trial_slack(state, terms.rows[i], rows, r + i, pool, t, v, length)
                    shift += _stiffness(rows, r + i) * (slack - expected)
                    most = vmin(most, where(_get(rows, r + i, INVERSE) > 0.0, slack - _KEPT_SLACK * expected, math.inf))
                v += vmin(most, shift * _get(barrier.terms, k, INVERSE_CURVATURE))
                _put(barrier.terms, k, NEXT_V, v)
                cost += (_get(barrier.terms, k, SQUARE) * v - _get(barrier.terms, k, WEIGHT)) * v
            for i in range(term.first, term.stop):
                slack, expected = _trial_slack(state, terms.rows[i], rows, r + i, pool, t, v, length)
                inverse = _get(rows, r + i, INVERSE)
                slack = where(inverse > 0.0, vmax(slack, _KEPT_SLACK * expected), 1.0)
                _put(rows, r + i, NEXT_SLACK, slack)
                product *= where(inverse > 0.0, slack * inverse, 1.0)
            if some((product < 1 / _SAFE_PRODUCT) | (product > _SAFE_PRODUCT)):
                logs, product = logs + _sum_of_logarithms(product), splat(1.0)
    return total(cost), logs + _sum_of_logarithms(product)


@helper
def accept_step(state: Record, terms: Terms, barrier: Barrier, length: float) -> None:
    """Take the step last tried, move the duals by `length`, and set the duality gap."""
    rows, gap, least = barrier.rows, splat(0.0), state.mu / _DUAL_SPREAD
    for g in range(len(terms.terms)):
        term = terms.terms[g]
        for t in range(term.begin, term.end, WIDTH):
            k, r = _chunk(term, t)
            curvature = splat(0.0)
            for i in range(r + term.first, r + term.stop):
                slack = _get(rows, i, NEXT_SLACK)
                inverse = where(_get(rows, i, INVERSE) > 0.0, 1.0 / slack, 0.0)
                dual = vmax(_get(rows, i, DUAL) + length * _dual_move(rows, i, _get(rows, i, DS)), least * inverse)
                _put(rows, i, SLACK, slack)
                _put(rows, i, INVERSE, inverse)
                _put(rows, i, DUAL, dual)
                gap, curvature = gap + slack * dual, curvature + dual * inverse
            if not term.strict:
                curvature += 2.0 * _get(barrier.terms, k, SQUARE)
                _put(barrier.terms, k, V, _get(barrier.terms, k, NEXT_V))
                _put(barrier.terms, k, INVERSE_CURVATURE, where(curvature > 0.0, 1.0 / curvature, 0.0))
    state.gap = total(gap)
