"""Drive the compiled loop in chunks, so that time limits, callbacks, progress and Ctrl-C all work."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservopt_kernels.compiler.timing import clock, off_the_clock
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.fitness import Fitness
from reservopt_kernels.swarm.scoring import Scorer
from reservopt_kernels.swarm.state import Swarm

from ..core.cancel import check_cancelled
from ..core.fields import Floats
from ..core.options import RunOptions
from .history import Log, history_shape
from .team import team

_NO_LIMIT = 2**62
_CHUNK_SECONDS = 0.04
_CHUNK_ROWS = 4096
_PATIENCE, _HEADWAY = 100, 0.5
"""A swarm with nothing feasible is left to itself while it cuts its violation to this share in so many iterations."""


@dataclass(frozen=True)
class Progress:
    """What the `callback` of `solve` is told after each iteration of a swarm.

    Parameters
    ----------
    iteration : int
        Iteration 0 is the first population.
    evaluations : int
        The objective evaluations so far.
    objective : float
        The search's own score of its best particle, in the objective's unit.
    feasible : bool
        Whether that particle keeps the limits.
    seconds : float
        The time since the search began.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.solve("goupitan", "pso", seed=1, callback=lambda progress: progress.iteration == 3).stop_reason
    'callback'
    """

    iteration: int
    evaluations: int
    objective: float
    feasible: bool
    seconds: float


@contextlib.contextmanager
def progress_bar(wanted: bool) -> Iterator[Callable[[float, str], None]]:
    """A function that shows the share of a run that is done, and a text; on a terminal only."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda share, text: None
        return
    with off_the_clock():
        from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
    with tqdm(total=1.0, bar_format=layout, leave=False, delay=0.3, miniters=0) as bar:

        def show(share: float, text: str) -> None:
            bar.set_postfix_str(text, refresh=False)
            bar.update(min(share, 1.0) - bar.n)

        yield show


def _spent(state: Any) -> str | None:
    if state["iteration"] >= state["max_iterations"]:
        return "iterations"
    if state["evaluations"] + state["size"] > state["max_evaluations"]:
        return "evaluations"
    return "stall" if state["stalled"] >= state["max_stalled"] else None


class _Fallback:
    """Decides when a swarm that has nothing feasible gets an easier problem: at the latest, a quarter of the way."""

    def __init__(self, easier: Callable[[], Scorer | None] | None, state: Any) -> None:
        self._easier, self._state, self._violation = easier, state, math.inf
        self._latest = min(state["max_iterations"], state["max_evaluations"] // state["size"]) // 4
        self._next_look = 0

    @property
    def _waiting(self) -> bool:
        return self._easier is not None and self._state["best_violation"] > 0

    def iterations_to_go(self) -> int:
        """Before it has to be asked again."""
        return int(self._next_look - self._state["iteration"]) if self._waiting else _NO_LIMIT

    def scorer(self, current: Scorer) -> Scorer:
        """The one to go on with."""
        state = self._state
        stalled = _spent(state) == "stall"
        if (
            not self._waiting
            or _spent(state) not in (None, "stall")
            or not (stalled or state["iteration"] == self._next_look)
        ):
            return current
        if not stalled and state["iteration"] < self._latest and state["best_violation"] <= _HEADWAY * self._violation:
            self._violation, self._next_look = state["best_violation"], min(self._next_look + _PATIENCE, self._latest)
            return current
        assert self._easier is not None
        easier, self._easier = self._easier(), None
        if easier is None:
            return current
        state["stalled"] = 0
        return easier


def search(
    rule: Any,
    scorer: Scorer,
    swarm: Swarm,
    fitness: Fitness,
    run: RunOptions,
    objective: Callable[[Any], Any],
    fallback: Callable[[], Scorer | None] | None = None,
) -> tuple[str, Floats]:
    """Run to the end of the budget, and return why it stopped and the rows of its history. The best is `swarm.best`.

    `objective` turns costs into the user's terms. With no budget but the time limit, the rule's schedules
    follow the clock. A swarm that has found nothing feasible early on goes on with any problem that `fallback` gives.
    """
    state, (most_rows, columns) = swarm.state[0], history_shape(run, len(swarm.best))
    state["max_iterations"] = _NO_LIMIT if run.iterations is None else run.iterations
    state["max_evaluations"], state["max_stalled"] = run.evaluations or _NO_LIMIT, run.stall or _NO_LIMIT
    started, limit = clock(), run.time_limit or math.inf
    by_the_clock = run.iterations is None and run.evaluations is None
    easing, log = _Fallback(fallback, state), Log(most_rows, columns)
    rows, chunk, reason = np.empty((min(_CHUNK_ROWS, most_rows), columns)), 1, None
    with progress_bar(run.progress) as show, team(run.threads) as advance:
        try:
            while reason is None:
                chunk = min(chunk, easing.iterations_to_go())
                rows[:chunk, loop.EVALUATIONS] = 0
                check_cancelled()
                before = clock()
                written = advance(rule, scorer, swarm, fitness, rows[:chunk])
                log.add(rows[:written])
                if state["aborted"]:
                    raise KeyboardInterrupt
                scorer = easing.scorer(scorer)
                now, best = clock(), float(objective(state["best_cost"]))
                feasible, elapsed = bool(state["best_violation"] == 0), now - started
                if by_the_clock:
                    state["progress"] = min(elapsed / limit, 1.0)
                show(max(state["progress"], elapsed / limit), f"best {best:.7g}" if feasible else "none feasible")
                reason = _spent(state) or ("time_limit" if elapsed >= limit else None)
                if run.callback is None:
                    target = min(_CHUNK_SECONDS, limit / 100)
                    chunk = int(np.clip(chunk * target / max(now - before, 1e-9), 1, min(8 * chunk, len(rows))))
                elif run.callback(
                    Progress(int(state["iteration"]), int(state["evaluations"]), best, feasible, elapsed)
                ):
                    reason = reason or "callback"
        except KeyboardInterrupt:
            if not state["evaluations"]:
                raise
            reason = "interrupted"
            if log.seen <= state["iteration"]:
                log.add(rows[:chunk][rows[:chunk, loop.EVALUATIONS] > (log.last[:, loop.EVALUATIONS].max(initial=0))])
    return reason, log.rows()
