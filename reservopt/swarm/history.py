"""From the rows that the compiled loop writes to a result's history."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from reservopt_kernels.swarm import loop

from ..core.fields import Floats
from ..core.kind import Kind
from ..core.options import RunOptions
from ..core.outcome import Outcome
from ..core.result import History
from ..core.space import SearchSpace

_MOST_ROWS, _MOST_CELLS = 100_000, 2_000_000
"""A history is thinned to these many iterations, and with its points to these many numbers."""

Describe = Callable[[Floats, int], dict[str, Any]]
"""Turns a point of the unit box, and the evaluations that it took to find, into the user's terms."""


def history_shape(run: RunOptions, variables: int) -> tuple[int, int]:
    """The most rows that a run's history keeps after its first, and their length."""
    columns = loop.HISTORY_COLUMNS + variables * run.keep_points
    return min(_MOST_ROWS, max(_MOST_CELLS // columns, 2)), columns


class Log:
    """The history rows. A very long run keeps every second one, then every fourth, and always the last."""

    def __init__(self, most_rows: int, columns: int) -> None:
        self._blocks: list[Floats] = []
        self.seen, self._stride, self._most_rows = 0, 1, most_rows
        self.last = np.empty((0, columns))

    def add(self, rows: Floats) -> None:
        """Take the next rows."""
        if len(rows):
            self._blocks.append(rows[-self.seen % self._stride :: self._stride].copy())
            self.seen, self.last = self.seen + len(rows), rows[-1:].copy()
        while self.seen > self._stride * (self._most_rows + 1):
            self._blocks, self._stride = [np.concatenate(self._blocks)[::2]], 2 * self._stride

    def rows(self) -> Floats:
        """Those that are kept."""
        return np.concatenate([*self._blocks, self.last[: bool((self.seen - 1) % self._stride)]])


def _as_lists(value: Any) -> Any:
    return (
        {key: _as_lists(item) for key, item in value.items()} if isinstance(value, dict) else np.array(value).tolist()
    )


def schedule_at(kind: Kind[Any, Any], case: Any, space: SearchSpace, point: Floats) -> dict[str, Any]:
    """The schedule that a point stands for, as keywords of `simulate`."""
    audited = kind.audit(case, Outcome(space.schedule(point), "", 0))
    return kind.space.schedule_of(SimpleNamespace(**audited))


def _best_points(rows: Floats, describe: Describe) -> list[dict[str, Any]]:
    points, found = rows[:, loop.HISTORY_COLUMNS :], list[dict[str, Any]]()
    for k, point in enumerate(points):
        same = k and np.array_equal(point, points[k - 1])
        found.append(found[-1] if same else _as_lists(describe(point.copy(), int(rows[k, loop.EVALUATIONS]))))
    return found


def history_of(rows: Floats, objective: Callable[[Any], Any], describe: Describe) -> History:
    """The rows with their costs as objectives, and any points that they hold in the user's terms."""
    columns = rows[:, : loop.HISTORY_COLUMNS].T.copy()
    return History(
        evaluations=columns[loop.EVALUATIONS],
        best=objective(columns[loop.BEST]),
        mean=objective(columns[loop.MEAN]),
        diversity=columns[loop.DIVERSITY],
        feasible=columns[loop.FEASIBLE],
        best_points=_best_points(rows, describe) if rows.shape[1] > loop.HISTORY_COLUMNS else None,
    )
