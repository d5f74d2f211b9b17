"""Several threads on one swarm. They run the same compiled loop, and `reservopt_kernels.swarm.state` shares it out.

The threads meet several times in an iteration, so one that has lost its core holds up all. The number of threads never
changes a run, so the team is timed against the caller's thread alone, and stands down while it is the slower.
"""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.barrier import new_barrier
from reservopt_kernels.compiler.closures import held_by
from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.fitness import Fitness
from reservopt_kernels.swarm.scoring import Scorer, scorer_of
from reservopt_kernels.swarm.state import Swarm

from ..core.fields import Floats

Advance = Callable[[Any, Scorer, Swarm, Fitness, Floats], int]
"""Takes and returns what `loop.advance` does."""

_TIMED_SECONDS = 0.025
"""The caller's thread is timed for this long, which spans several of the slices that a busy system hands out."""
_OWN_CORE = 0.9
"""A thread that runs for less than this share of the time has no core to itself, so a second would find none."""
_ALLOWANCE = 0.02
"""The seconds that a team may lose before it stands down. Its first calls lose a little, while its threads wake and
their caches fill."""
_SHORTEST_CALL, _LONGEST_CALL, _STARVED = 0.002, 0.1, 2.0
"""A team's calls double in seconds of work from the first to the second, and go back to the first after one that takes
_STARVED times as long as the caller's thread would. So a team that has lost a core is soon found out."""
_REPAID = 100
"""A team that has stood down waits this many times as long as it lost, so its trials cost about 1%."""


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _with_own_work_space(part: Any, copies: dict[int, Any]) -> Any:
    """A copy of a scorer that shares no array of floats that could be written. What was one array stays one."""
    if (problem := held_by(part)) is not None:
        return scorer_of(_with_own_work_space(problem, copies))
    if isinstance(part, tuple):
        return type(part)(*(_with_own_work_space(field, copies) for field in part))
    if not (isinstance(part, np.ndarray) and part.dtype == np.float64 and part.flags.writeable):
        return part
    if id(part) not in copies:
        copies[id(part)] = aligned_zeros(*part.shape)
        copies[id(part)][...] = part
    return copies[id(part)]


class Pace:
    """Says from the times so far whether the team should make the next call."""

    def __init__(self) -> None:
        self._iteration_alone, self._owed = math.inf, 0.0
        self._iterations, self._seconds, self._running = 0, 0.0, 0.0
        self._has_core, self._lost, self._call = False, 0.0, _SHORTEST_CALL

    def wants_team(self) -> bool:
        """Whether the team has no lost time to repay, on a machine that may have a core to spare."""
        return self._has_core and self._owed <= 0

    def team_iterations(self) -> int:
        """The most that the team's next call should have."""
        return math.ceil(self._call / self._iteration_alone)

    def note_alone(self, iterations: int, seconds: float, running: float) -> None:
        """The caller's thread has made a call, and had its core for `running` of these seconds."""
        self._owed = max(self._owed - seconds, 0.0)
        self._iterations += iterations
        self._seconds += seconds
        self._running += running
        if self._seconds >= _TIMED_SECONDS and self._iterations:
            self._iteration_alone = self._seconds / self._iterations
            self._has_core = self._running >= _OWN_CORE * self._seconds
            self._iterations, self._seconds, self._running = 0, 0.0, 0.0

    def note_team(self, iterations: int, seconds: float) -> None:
        """The team has made a call. What it has gained is credit against later losses, up to one long call."""
        alone = iterations * self._iteration_alone
        self._call = min(2 * self._call, _LONGEST_CALL) if seconds < _STARVED * alone else _SHORTEST_CALL
        self._lost = max(self._lost + seconds - alone, -_LONGEST_CALL)
        if self._lost > _ALLOWANCE:
            self._owed, self._lost, self._call = _REPAID * self._lost, 0.0, _SHORTEST_CALL


class _Team:
    def __init__(self, pool: ThreadPoolExecutor, size: int) -> None:
        self._pool, self._size, self._pace = pool, size, Pace()
        self._scorers: list[Any] = [None]

    def advance(self, rule: Any, scorer: Scorer, swarm: Swarm, fitness: Fitness, history: Floats) -> int:
        if swarm.state["iteration"][0] < 0:
            # The first call compiles, which only the caller's thread may report and keep off the clock.
            return loop.advance(rule, scorer, swarm, fitness, history)
        done = 0
        while done < len(history):
            rows = history[done:][: self._pace.team_iterations() if self._pace.wants_team() else None]
            written = self._timed(rule, scorer, swarm, fitness, rows)
            done += written
            if written < len(rows):
                break
        return done

    def _timed(self, rule: Any, scorer: Scorer, swarm: Swarm, fitness: Fitness, history: Floats) -> int:
        if not self._pace.wants_team():
            started, running = clock(), time.thread_time()
            written = loop.advance(rule, scorer, swarm, fitness, history)
            self._pace.note_alone(written, clock() - started, time.thread_time() - running)
            return written
        if scorer is not self._scorers[0]:
            self._scorers = [scorer, *(_with_own_work_space(scorer, {}) for _ in range(1, self._size))]
        started, written = clock(), self._together(rule, swarm, fitness, history)
        self._pace.note_team(written, clock() - started)
        return written

    def _together(self, rule: Any, swarm: Swarm, fitness: Fitness, history: Floats) -> int:
        # Ctrl-C strikes the caller's thread at any moment. Were that one of the team, the others would wait for ever.
        shared, begun = swarm._replace(threads=self._size, barrier=new_barrier()), Future[None]()
        try:
            led = self._pool.submit(self._lead, begun, rule, shared, fitness, history)
            begun.set_result(None)
            return led.result()
        finally:
            # Either the team never begins, or it ends before the caller reads the swarm.
            if not begun.cancel():
                led.exception()

    def _lead(self, begun: Future[None], rule: Any, swarm: Swarm, fitness: Fitness, history: Floats) -> int:
        begun.result()
        complete: Future[bool] = Future()

        def work(thread: int) -> int:
            own = swarm._replace(thread=thread)
            return loop.advance(rule, self._scorers[thread], own, fitness, history) if complete.result() else 0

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
