"""Every kink of the cost and every limit as one kind of term, with its logarithmic barrier.

A term costs `square * v**2 - weight * v`, where v lies below each of its rows, and a row is
`sign * quantity + constant`. So a plant's output is the least of three rows. A limit is the least of its margin and
zero, with the penalty for breaking it as the weight: no start has to be feasible.

A row's slack is s = row - v, and its dual z. Newton's method is applied to

    sum of z = weight - 2 * square * v        (for each term)
    s * z = mu                                (for each row)

Each term's v, s and z are eliminated on the spot, which leaves a curvature and a multiplier on each quantity for
`newton.py`. Their moves dv, ds and dz follow from the quantities' once that has solved for them.

Quantities are addressed in one flat array. A constant row comes last in its term, and points at NOTHING.
"""

import math

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import lean_kernel

TERM = np.dtype(
    [("first", "u4"), ("stop", "u4")]
    + [(name, "f8") for name in ("weight", "square", "v", "dv", "next_v", "inverse_curvature")]
)
# at: the row's quantity. inverse: 1 / slack. target: the dual that would make slack * dual what is aimed at.
ROW = np.dtype(
    [("at", "u4"), ("sign", "f4")]
    + [(name, "f8") for name in ("constant", "slack", "dual", "ds", "dz", "next_slack", "inverse", "target")]
)

SAME_TARGETS = -1.0
"""As a corrector: keep the targets of the last direction."""

_KEPT_SLACK = 0.2
"""However a row strays from its tangent, its slack keeps this share of what the step was expected to leave."""
_DUAL_SPREAD = 1e4
"""No dual falls further than this factor below mu / slack, or the Hessian would forget a limit that is coming near."""
_CENTRING_ROUNDS = 4
"""Of the fixed-point iteration for a term's first v. It need only be near the centre."""
_SAFE_PRODUCT = 1e150
"""Slacks are multiplied, to save logarithms, until the product is about to leave the range of a float."""


@lean_kernel
def centre(terms: Record, rows: Record, values: Floats, mu: float) -> None:
    """Start each term close to the least of its barrier function, with no move."""
    for g in range(len(terms)):
        term, least = terms[g], np.inf
        for i in range(term.first, term.stop):
            rows[i].slack = rows[i].sign * values[rows[i].at] + rows[i].constant
            least = min(least, rows[i].slack)
        if term.square > 0.0:
            root = math.sqrt(least * least + 2.0 * mu / term.square)
            room = 0.5 * (least + root) if least > 0.0 else mu / term.square / (root - least)
        else:
            room = mu / term.weight
            for _ in range(_CENTRING_ROUNDS):
                shares = 0.0
                for i in range(term.first, term.stop):
                    shares += room / (rows[i].slack - least + room)
                room = shares * mu / term.weight
        term.v, term.dv, term.inverse_curvature = least - room, 0.0, 0.0
        for i in range(term.first, term.stop):
            row = rows[i]
            row.slack = row.slack - least + room
            row.dual, row.ds, row.dz, row.inverse = mu / row.slack, 0.0, 0.0, 1.0 / row.slack


@lean_kernel
def add_curvature(terms: Record, rows: Record, local: int, curvature: Floats, duals: Floats) -> None:
    """Add up, for each quantity, the barrier's curvature and the duals.

    A node's NOTHING gets the curvature along the difference of the two rows of its output. Only the first `local`
    terms, each on one quantity or on one node's own, add curvature here; `graph.py` adds that of the rest.
    """
    for g in range(len(terms)):
        term = terms[g]
        total = constant_part = 2.0 * term.square
        for i in range(term.first, term.stop):
            row = rows[i]
            total += row.dual * row.inverse
            if row.sign == 0.0:
                constant_part += row.dual * row.inverse
        term.inverse_curvature = product = 1.0 / total
        for i in range(term.first, term.stop):
            row = rows[i]
            if row.sign != 0.0:
                duals[row.at] += row.sign * row.dual
                if g < local:
                    curvature[row.at] += row.dual * row.inverse * constant_part * term.inverse_curvature
                    product *= row.dual * row.inverse
            elif i == term.first + 2 and g < local:
                curvature[row.at] += product


@lean_kernel
def add_multipliers(
    terms: Record, rows: Record, mu: float, corrector: float, correction: Floats, multipliers: Floats
) -> None:
    """Add up each quantity's multiplier for the barrier parameter `mu`: the right-hand side of the Newton system.

    `corrector` weighs the product of the last direction's moves, after Mehrotra. `correction` is how far each
    quantity is expected to stray from its tangent.
    """
    for g in range(len(terms)):
        term = terms[g]
        left = term.weight - 2.0 * term.square * term.v
        for i in range(term.first, term.stop):
            row = rows[i]
            if corrector != SAME_TARGETS:
                row.target = (mu - corrector * row.ds * row.dz) * row.inverse
            left -= row.target - row.dual * row.inverse * row.sign * correction[row.at]
        term.dv = left * term.inverse_curvature
        for i in range(term.first, term.stop):
            row = rows[i]
            multipliers[row.at] += row.sign * (
                row.target + row.dual * row.inverse * (term.dv - row.sign * correction[row.at])
            )


@lean_kernel
def complete_direction(
    terms: Record, rows: Record, moves: Floats, correction: Floats
) -> tuple[float, float, float, float, float, float, float]:
    """Complete a direction from the moves of the quantities.

    Returns the largest shares of a slack and of a dual that it uses up, the slopes of the cost and of the sum of
    logarithms, and the sums of ds * dual, slack * dz and ds * dz.
    """
    primal = dual = cost = logs = by_slack = by_dual = by_both = 0.0
    for g in range(len(terms)):
        term, coupling = terms[g], 0.0
        for i in range(term.first, term.stop):
            row = rows[i]
            coupling += row.dual * row.inverse * row.sign * moves[row.at]
        term.dv += coupling * term.inverse_curvature
        cost += (2.0 * term.square * term.v - term.weight) * term.dv
        for i in range(term.first, term.stop):
            row = rows[i]
            row.ds = ds = row.sign * (moves[row.at] + correction[row.at]) - term.dv
            row.dz = dz = row.target - row.dual - row.dual * row.inverse * ds
            primal = max(primal, -ds * row.inverse)
            if -dz > dual * row.dual:
                dual = -dz / row.dual
            logs += ds * row.inverse
            by_slack, by_dual, by_both = by_slack + ds * row.dual, by_dual + row.slack * dz, by_both + ds * dz
    return primal, dual, cost, logs, by_slack, by_dual, by_both


@lean_kernel
def try_step(terms: Record, rows: Record, values: Floats, length: float) -> tuple[float, float]:
    """Try a step that leads to `values`, and return the cost and the sum of the logarithms of the slacks.

    Where a row strays from its tangent, v gives way, so the slacks are always exact and positive.
    """
    cost, logs, product = 0.0, 0.0, 1.0
    for g in range(len(terms)):
        term = terms[g]
        v, shift, most = term.v + length * term.dv, 0.0, np.inf
        for i in range(term.first, term.stop):
            row = rows[i]
            expected = row.slack + length * row.ds
            row.next_slack = row.sign * values[row.at] + row.constant - v
            shift += row.dual * row.inverse * (row.next_slack - expected)
            most = min(most, row.next_slack - _KEPT_SLACK * expected)
        shift = min(shift * term.inverse_curvature, most)
        term.next_v = v = v + shift
        cost += (term.square * v - term.weight) * v
        for i in range(term.first, term.stop):
            row = rows[i]
            row.next_slack = max(row.next_slack - shift, _KEPT_SLACK * (row.slack + length * row.ds))
            product *= row.next_slack
        if not 1 / _SAFE_PRODUCT < product < _SAFE_PRODUCT:
            logs, product = logs + math.log(product), 1.0
    return cost, logs + math.log(product)


@lean_kernel
def accept(terms: Record, rows: Record, length: float, mu: float) -> float:
    """Take the step last tried, move the duals by `length`, and return the sum of slack * dual."""
    for g in range(len(terms)):
        terms[g].v = terms[g].next_v
    gap = 0.0
    for i in range(len(rows)):
        row = rows[i]
        row.slack, row.inverse = row.next_slack, 1.0 / row.next_slack
        row.dual = max(row.dual + length * row.dz, mu * row.inverse / _DUAL_SPREAD)
        gap += row.slack * row.dual
    return gap
