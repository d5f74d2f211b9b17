"""What every move rule shares: the particles, their scores, and how they are ranked.

Particles live in the unit box. A population is an array of shape (variables, particles), so that the particles
of one variable lie side by side and fill the lanes.

Several threads may run one swarm. All make the same calls: each takes `my_rows` of a loop over variables, the one that
`leads` does the rest, and they `meet` before one reads what another wrote. No sum is ever split between them, so their
number cannot change a run.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, aligned_zeros
from ..compiler.barrier import wait_at
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, load, ramp, some, store, where

STATE = np.dtype(
    [
        ("size", "i8"),
        ("key", "i8"),  # of the run's random numbers
        ("iteration", "i8"),  # -1 before the first population is scored
        ("evaluations", "i8"),
        ("stalled", "i8"),  # iterations since the best improved
        ("finder", "i8"),  # the particle that improved the best in the last batch, or -1
        ("first", "i8"),  # the batch that is being scored
        ("count", "i8"),
        ("max_iterations", "i8"),
        ("max_evaluations", "i8"),
        ("max_stalled", "i8"),
        ("phase", "i8"),  # the variables that move are phase, phase + stride, ...
        ("stride", "i8"),
        ("aborted", "i8"),  # 1 once the problem has failed to score a batch
        ("progress", "f8"),  # the share of the budget that is spent
        ("best_cost", "f8"),
        ("best_violation", "f8"),
    ],
    align=True,
)


class Swarm(NamedTuple):
    """A population. Its arrays are padded with at least one spare particle, for a rule's own trials."""

    x: Floats
    v: Floats
    cost: Floats
    violation: Floats
    """Zero when feasible, and infinite when the cost is NaN."""
    best: Floats
    order: Ints
    hint: Floats
    """Shaped like x, or empty: the way (-1, 0 or 1) in which the problem says each variable would spill less."""
    kept: Floats
    """Empty, or room for the schedules of a batch of up to WIDTH particles; see `kept.py`."""
    spread: Floats
    """Work space, with a value for each variable."""
    state: NDArray[Any]
    thread: int
    """Which of the `threads` holds this tuple. They share all its arrays."""
    threads: int
    barrier: Ints


class OwnBests(NamedTuple):
    """The best point that each particle has visited."""

    x: Floats
    cost: Floats
    violation: Floats
    age: Floats
    """Iterations since it improved."""


def padded(count: int) -> int:
    """The next multiple of WIDTH."""
    return -(-count // WIDTH) * WIDTH


def new_swarm(variables: int, size: int, *, hinted: bool) -> Swarm:
    """An empty population."""
    width = padded(size + 1)
    state = np.zeros(1, STATE)
    state["size"], state["iteration"], state["stride"] = size, -1, 1
    state["best_cost"] = state["best_violation"] = np.inf
    x, v, hint = (aligned_zeros(rows, width) for rows in (variables, variables, variables * hinted))
    cost, violation, (best, spread) = aligned_zeros(width), aligned_zeros(width), np.zeros((2, variables))
    kept, barrier = np.zeros((0, WIDTH)), np.zeros(0, np.int64)
    return Swarm(x, v, cost, violation, best, np.arange(size), hint, kept, spread, state, 0, 1, barrier)


def new_own_bests(swarm: Swarm) -> OwnBests:
    """Own bests that the first scores will replace."""
    width = swarm.x.shape[1]
    return OwnBests(aligned_zeros(*swarm.x.shape), np.full(width, np.inf), np.full(width, np.inf), np.zeros(width))


@inline
def viewed(swarm: Swarm, x: Floats, cost: Floats, violation: Floats, kept: Floats) -> Swarm:
    """The swarm with these arrays in place of its own. Compiled code has no `_replace`."""
    _, v, _, _, best, order, hint, _, spread, state, thread, threads, barrier = swarm
    return Swarm(x, v, cost, violation, best, order, hint, kept, spread, state, thread, threads, barrier)


@inline
def leads(swarm: Swarm) -> bool:
    """Whether this thread does what only one may."""
    return swarm.thread == 0


@inline
def meet(swarm: Swarm) -> None:
    """Wait for the other threads."""
    if swarm.threads > 1:
        wait_at(swarm.barrier, swarm.threads)


@inline
def my_share(swarm: Swarm, count: int) -> tuple[int, int]:
    """The start and the stop of this thread's part of `count` pieces of work."""
    return count * swarm.thread // swarm.threads, count * (swarm.thread + 1) // swarm.threads


@inline
def my_rows(swarm: Swarm) -> range:
    """This thread's variables."""
    start, stop = my_share(swarm, len(swarm.x))
    return range(start, stop)


@inline
def my_moving_rows(swarm: Swarm) -> range:
    """Those of them that move in this iteration."""
    state, (start, stop) = swarm.state[0], my_share(swarm, len(swarm.x))
    return range(start + (state.phase - start) % state.stride, stop, state.stride)


@inline
def better(cost: float, violation: float, other_cost: float, other_violation: float) -> bool:
    """The one ranking: the smaller violation first, then the lower cost."""
    return violation < other_violation or (violation == other_violation and cost < other_cost)


@helper
def sort_particles(cost: Floats, violation: Floats, order: Ints) -> None:
    """Shell-sort `order`, best first. Ties go to the lower index, so the outcome does not depend on the start."""
    gap = 1
    while 3 * gap + 1 < len(order):
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(order)):
            a, j = order[i], i
            while j >= gap:
                b = order[j - gap]
                tied = violation[a] == violation[b] and cost[a] == cost[b]
                if not (a < b if tied else better(cost[a], violation[a], cost[b], violation[b])):
                    break
                order[j] = b
                j -= gap
            order[j] = a
        gap //= 3


@helper
def remember(own: OwnBests, swarm: Swarm) -> None:
    """Update the own bests from the particles just scored."""
    state = swarm.state[0]
    for i in range(state.size if leads(swarm) else 0):
        own.age[i] += 1.0
        if state.iteration == 0 or better(swarm.cost[i], swarm.violation[i], own.cost[i], own.violation[i]):
            own.cost[i], own.violation[i], own.age[i] = swarm.cost[i], swarm.violation[i], 0.0
    meet(swarm)
    for j in range(0, state.size, WIDTH):
        improved = (load(own.age, j) == 0.0) & (ramp() < state.size - j)
        if some(improved):
            # Weights of 0 and 1 are exact. LLVM would turn `where` into a masked store, which is slow on AMD's chips.
            new, old = where(improved, 1.0, 0.0), where(improved, 0.0, 1.0)
            for k in my_rows(swarm):
                store(own.x, (k, j), new * load(swarm.x, (k, j)) + old * load(own.x, (k, j)))
