"""How the search loop reaches a problem: through a closure, so that neither is compiled for the other.

A problem is a NamedTuple whose module registers a function for it here. `scorer_of` compiles that function, once for
each kind of problem, and every move rule then calls the same machine code.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from numba import types

from ..arrays import Floats, Ints
from ..compiler.closures import closure_caller, closure_maker, new_closure
from ..compiler.jit import lean_kernel
from .state import Swarm, new_swarm

Scorer: TypeAlias = Ints
"""A problem and the function that scores it. It shares the problem's arrays, but not its numbers."""

SCORERS: dict[type, Callable[..., Any]] = {}
IN_LANES: set[type] = set()


def _other_arguments() -> tuple[Any, ...]:
    return numba.typeof(new_swarm(1, 1, hinted=False)), types.int64, types.int64


_close = closure_maker(SCORERS, _other_arguments)
call_scorer = closure_caller(_other_arguments)
"""`call_scorer(scorer, swarm, first, count)` is `score` for compiled code."""


def register_problem(kind: type, score: Callable[..., bool], *, in_lanes: bool = False) -> None:
    """`score(problem, swarm, first, count)` repairs and scores a batch in place; False aborts the run.

    `in_lanes` says that the function works on WIDTH particles at once, and would also work were WIDTH 1.
    """
    SCORERS[kind] = score
    if in_lanes:
        IN_LANES.add(kind)


@lean_kernel
def _fill(problem: Any, scorer: Scorer) -> None:
    _close(problem, scorer)


def scorer_of(problem: Any) -> Scorer:
    """What the loop calls to score this problem."""
    scorer = new_closure(problem)
    _fill(problem, scorer)
    return scorer


@lean_kernel
def score(scorer: Scorer, swarm: Swarm, first: int, count: int) -> bool:
    """Repair and score `count` particles from `first` on, outside a run. False if a caller's function has failed."""
    return bool(call_scorer(scorer, swarm, first, count))


def scored_swarm(problem: Any, x: Floats, kept: Floats | None = None) -> Swarm:
    """A new swarm at the points x, (variables, particles), repaired and scored by a problem that cannot fail."""
    swarm = new_swarm(*x.shape, hinted=False)
    swarm.x[:, : x.shape[1]] = x
    score(scorer_of(problem), swarm if kept is None else swarm._replace(kept=kept), 0, x.shape[1])
    return swarm
