"""The one search loop, for every move rule and every kind of problem.

A rule is a NamedTuple whose module registers its functions here, and the loop is compiled once for each rule; see
`scoring.py` for the problems. An iteration is a series of turns: the rule moves a batch of particles, the problem
repairs and scores them, and the rule learns the scores.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiler.calls import call_by_class
from ..compiler.jit import helper, lean_kernel
from ..compiler.lanes import WIDTH, load, ramp, store_part, total, where
from ..compiler.random import subkey, uniform_lanes
from .fitness import Fitness, as_ranked, note_fittest
from .scoring import Scorer, call_scorer
from .state import Swarm, better, leads, meet, my_rows, my_share

_PROPOSERS: dict[type, Callable[..., Any]] = {}
_LEARNERS: dict[type, Callable[..., Any]] = {}
_propose, _learn = call_by_class(_PROPOSERS), call_by_class(_LEARNERS)

EVALUATIONS, BEST, MEAN, DIVERSITY, FEASIBLE = range(5)
HISTORY_COLUMNS = 5
"""A history that is wider holds the best point in its further columns."""


def register_rule(kind: type, propose: Callable[..., tuple[int, int]], learn: Callable[..., None]) -> None:
    """Give a rule its two functions.

    `propose(rule, swarm, turn, key)` moves a batch and returns its first particle and its size; size 0 ends the
    iteration. `learn(rule, swarm, first, count)` follows every scored batch, the first population included.
    Every thread calls both, and the batch is that of the one that leads.
    """
    _PROPOSERS[kind], _LEARNERS[kind] = propose, learn


@lean_kernel
def scatter(x: Floats, size: int, key: int) -> None:
    """Place `size` particles uniformly in the box."""
    key = subkey(key, -1)
    for k in range(len(x)):
        for j in range(0, size, WIDTH):
            store_part(x, (k, j), min(WIDTH, size - j), uniform_lanes(key, k * size + j)[0])


@helper
def _score_my_share(scorer: Scorer, swarm: Swarm, first: int, count: int) -> None:
    start, stop = my_share(swarm, (count + WIDTH - 1) // WIDTH)
    size = min(stop * WIDTH, count) - start * WIDTH
    if start < stop and not call_scorer(scorer, swarm, first + start * WIDTH, size):
        swarm.state[0].aborted = 1


@helper
def note_best(swarm: Swarm, first: int, count: int) -> None:
    """Count a scored batch, and keep its best particle if that is the best so far."""
    state = swarm.state[0]
    if leads(swarm):
        state.finder = first if state.evaluations == 0 else -1
        state.evaluations += count
        for i in range(first, first + count):
            if math.isnan(swarm.cost[i]) or math.isnan(swarm.violation[i]):
                swarm.cost[i] = swarm.violation[i] = np.inf
            if better(swarm.cost[i], swarm.violation[i], state.best_cost, state.best_violation):
                state.finder, state.best_cost, state.best_violation = i, swarm.cost[i], swarm.violation[i]
        if state.finder >= 0:
            state.stalled = 0
    meet(swarm)
    if state.finder >= 0:
        for k in my_rows(swarm):
            swarm.best[k] = swarm.x[k, state.finder]


@helper
def measure_spread(swarm: Swarm) -> None:
    """Each variable's sum of squares about its mean. They are taken from the best, so that little cancels."""
    size = swarm.state[0].size
    last = (size - 1) // WIDTH * WIDTH
    for k in my_rows(swarm):
        best = swarm.best[k]
        sums = where(ramp() < size - last, load(swarm.x, (k, last)) - best, 0.0)
        squares = sums * sums
        for j in range(0, last, WIDTH):
            offset = load(swarm.x, (k, j)) - best
            sums += offset
            squares += offset * offset
        swarm.spread[k] = total(squares) - total(sums) ** 2 * (1.0 / size)


@helper
def record(swarm: Swarm, history: Floats, row: int) -> None:
    """Write a row of the history, once the spread is measured."""
    state = swarm.state[0]
    size, cost, scored, feasible, spread = state.size, 0.0, 0, 0, 0.0
    for i in range(size):
        feasible += swarm.violation[i] == 0.0
        if math.isfinite(swarm.cost[i]):
            cost += swarm.cost[i]
            scored += 1
    for squares in swarm.spread:
        spread += squares
    history[row, EVALUATIONS], history[row, FEASIBLE] = state.evaluations, feasible
    history[row, BEST] = state.best_cost if state.best_violation == 0.0 else np.nan
    history[row, MEAN] = cost / scored
    history[row, DIVERSITY] = math.sqrt(max(spread, 0.0) / (size * len(swarm.best)))
    for column in range(HISTORY_COLUMNS, history.shape[1]):
        history[row, column] = swarm.best[column - HISTORY_COLUMNS]


@helper
def _begin_iteration(swarm: Swarm) -> None:
    state = swarm.state[0]
    share = max(max(state.iteration, 0) / max(state.max_iterations, 1), state.evaluations / state.max_evaluations)
    state.progress = max(state.progress, share)
    state.iteration += 1
    state.stalled += 1
    state.phase = state.iteration % state.stride


@lean_kernel
def advance(rule: Any, scorer: Scorer, swarm: Swarm, fitness: Fitness, history: Floats) -> int:
    """Run until `history` (iterations, HISTORY_COLUMNS) is full or a budget is spent. Returns the rows written.

    Scoring the first population counts as iteration 0. All random numbers derive from the key, the iteration
    and the turn, so it makes no difference how a run is cut into calls.
    """
    state, ranked = swarm.state[0], as_ranked(swarm, fitness)
    for row in range(len(history)):
        spent = state.iteration >= state.max_iterations or state.evaluations + state.size > state.max_evaluations
        if spent or state.stalled >= state.max_stalled:
            return row
        meet(swarm)
        if leads(swarm):
            _begin_iteration(swarm)
        meet(swarm)
        key = subkey(state.key, state.iteration)
        for turn in range(state.size + 1 if state.iteration else 1):
            first, count = _propose(rule, ranked, turn, subkey(key, turn)) if state.iteration else (0, state.size)
            if leads(swarm):
                state.first, state.count = first, count
            meet(swarm)
            first, count = state.first, state.count
            if count == 0:
                break
            _score_my_share(scorer, swarm, first, count)
            meet(swarm)
            if state.aborted:
                return row
            note_best(swarm, first, count)
            if fitness.weight > 0.0:
                note_fittest(swarm, fitness, first, count)
            meet(swarm)
            _learn(rule, ranked, first, count)
            meet(swarm)
        measure_spread(swarm)
        meet(swarm)
        if leads(swarm):
            record(swarm, history, row)
    return len(history)
