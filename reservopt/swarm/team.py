"""Several threads on one swarm. They run the same compiled loop, and `reservopt_kernels.swarm.state` shares it out."""

import contextlib
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.barrier import new_barrier
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.state import Swarm

from ..core.fields import Floats

Advance = Callable[[Any, Any, Swarm, Floats], int]
"""Takes and returns what `loop.advance` does."""


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _with_own_work_space(problem: Any) -> Any:
    """A copy of a problem that shares no array of floats that could be written."""
    if isinstance(problem, tuple):
        return type(problem)(*map(_with_own_work_space, problem))
    if not (isinstance(problem, np.ndarray) and problem.dtype == np.float64 and problem.flags.writeable):
        return problem
    copy = aligned_zeros(*problem.shape)
    copy[...] = problem
    return copy


class _Team:
    def __init__(self, pool: ThreadPoolExecutor, size: int) -> None:
        self._pool, self._size = pool, size
        self._problems: list[Any] = [None]

    def advance(self, rule: Any, problem: Any, swarm: Swarm, history: Floats) -> int:
        if swarm.state["iteration"][0] < 0:
            # The first call compiles, which only the caller's thread may report and keep off the clock.
            return loop.advance(rule, problem, swarm, history)
        if problem is not self._problems[0]:
            self._problems = [problem, *(_with_own_work_space(problem) for _ in range(1, self._size))]
        # Ctrl-C strikes the caller's thread at any moment. Were that one of the team, the others would wait for ever.
        shared, begun = swarm._replace(threads=self._size, barrier=new_barrier()), Future[None]()
        try:
            led = self._pool.submit(self._lead, begun, rule, shared, history)
            begun.set_result(None)
            return led.result()
        finally:
            # Either the team never begins, or it ends before the caller reads the swarm.
            if not begun.cancel():
                led.exception()

    def _lead(self, begun: Future[None], rule: Any, swarm: Swarm, history: Floats) -> int:
        begun.result()
        complete: Future[bool] = Future()

        def work(thread: int) -> int:
            own = swarm._replace(thread=thread)
            return loop.advance(rule, self._problems[thread], own, history) if complete.result() else 0

        others = []
        try:
            for thread in range(1, self._size):
                others.append(self._pool.submit(work, thread))
        finally:
            # If the system refuses a thread, those that it gave must not begin.
            complete.set_result(len(others) == self._size - 1)
        written = work(0)
        for other in others:
            other.result()
        return written


@contextlib.contextmanager
def team(threads: int | None) -> Iterator[Advance]:
    """`loop.advance` on up to this many threads. More than the cores would only wait for each other."""
    size = min(threads or 1, usable_cores())
    if size == 1:
        yield loop.advance
        return
    with ThreadPoolExecutor(size, "reservopt-swarm") as pool:
        yield _Team(pool, size).advance
