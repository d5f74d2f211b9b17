"""A problem scored for an optimiser that is not one of our swarms, with the same count, best and history as theirs."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiler.barrier import add_atomically
from ..compiler.jit import helper, lean_kernel
from ..compiler.lanes import WIDTH, clamp, load_part, splat, store_part, total
from . import loop
from .scoring import Scorer, call_scorer
from .state import Swarm, viewed

SCORED, NOT_FINITE, OVER_BUDGET, FAILED, BUSY = range(5)
"""How a batch ends. FAILED is a caller's objective or policy, and BUSY is another thread in the same work space."""

LEDGER = np.dtype(
    [
        ("callers", "i8"),  # It comes first, where its address is the array's.
        ("rows", "i8"),  # of the history that are settled; the next holds the last batch
        ("stride", "i8"),  # the batches for each of those rows
        ("status", "i8"),  # of the last batch that was not SCORED
        ("offset", "f8"),  # from the problem's cost to the objective, turned to be minimised
        ("sign", "f8"),  # from that to the objective
        ("weight", "f8"),  # the cost of a unit of violation
    ],
    align=True,
)


class Scoring(NamedTuple):
    """What `evaluate` needs from one batch to the next."""

    scorer: Scorer
    swarm: Swarm
    """It lends its `state` and its `best`. Each batch brings its own particles."""
    ledger: NDArray[Any]
    history: Floats
    """(an odd number of rows, columns), or empty if neither the history nor the best is wanted."""


@helper
def _into_box(x: Floats, repaired: Floats) -> bool:
    """Copy the points, each held to the unit box. Returns whether all their values are finite."""
    nothing = splat(0.0)
    for k in range(len(x)):
        for j in range(0, x.shape[1], WIDTH):
            count = min(WIDTH, x.shape[1] - j)
            values = load_part(x, (k, j), count)
            nothing += values * 0.0
            store_part(repaired, (k, j), count, clamp(values, 0.0, 1.0))
    return not math.isnan(total(nothing))


@helper
def _enter(scoring: Scoring, swarm: Swarm, count: int) -> None:
    """Note a scored batch in the history. When that is full, every second row goes."""
    state, ledger, history = swarm.state[0], scoring.ledger[0], scoring.history
    state.size, state.iteration, state.stalled = count, state.iteration + 1, state.stalled + 1
    loop.note_best(swarm, 0, count)
    if count > 1:
        loop.measure_spread(swarm)
    for k in range(len(swarm.spread) if count == 1 else 0):
        swarm.spread[k] = 0.0
    if ledger.rows == len(history) - 1:
        ledger.rows, ledger.stride = ledger.rows // 2, 2 * ledger.stride
        for row in range(ledger.rows):
            for column in range(history.shape[1]):
                history[row, column] = history[2 * row, column]
    loop.record(swarm, history, ledger.rows)
    ledger.rows += state.iteration % ledger.stride == 0


@helper
def _evaluate(scoring: Scoring, x: Floats, repaired: Floats, violation: Floats, objective: Floats, cost: Floats) -> int:
    swarm = viewed(scoring.swarm, repaired, cost, violation, scoring.swarm.kept)
    state, ledger, count = swarm.state[0], scoring.ledger[0], x.shape[1]
    if state.evaluations + count > state.max_evaluations:
        return OVER_BUDGET
    if not _into_box(x, repaired):
        return NOT_FINITE
    if not call_scorer(scoring.scorer, swarm, 0, count):
        return FAILED
    if len(scoring.history):
        _enter(scoring, swarm, count)
    else:
        state.evaluations += count
    for first in range(0, len(cost), len(violation)):
        for i in range(count):
            least = ledger.offset + cost[first + i]
            objective[first + i], cost[first + i] = ledger.sign * least, least + ledger.weight * violation[i]
    return SCORED


@lean_kernel
def evaluate(scoring: Scoring, x: Floats, repaired: Floats, violation: Floats, objective: Floats, cost: Floats) -> int:
    """Repair and score the points x, (variables, particles), of which there is at least one.

    The other arrays are written. Each is as wide as `width_for` says, and the last two hold that for each objective.
    """
    callers = scoring.ledger.ctypes.data
    status = BUSY if add_atomically(callers, 1) else _evaluate(scoring, x, repaired, violation, objective, cost)
    add_atomically(callers, -1)
    if status != SCORED:
        scoring.ledger[0].status = status
    return status


def width_for(count: int) -> int:
    """The columns for a batch. Whole lanes are faster, but a lone point would pay for the memory of all of them."""
    return count if count < 2 else -(-count // WIDTH) * WIDTH
