"""A task as the C function that the compiled loop calls: compiled throughout, or calling back into Python."""

import contextlib
from collections.abc import Iterator

import numpy as np
from numba.core.errors import NumbaError

from reservopt_kernels.swarm.state import Swarm

from ...core.callback import Callback
from ...errors import InputError
from .compiled import Compiled, compile_task
from .task import Task


def _score(task: Task, swarm: Swarm, first: int, count: int) -> None:
    batch = slice(first, first + count)
    points = task.points(swarm.x[:, batch])
    costs = task.values(task.function, task.args, points)
    if len(costs) != 1:
        raise InputError(f"fun: returned {len(costs)} values for one point; it must return one number")
    swarm.cost[batch], swarm.violation[batch] = costs[0], 0.0
    for limit in task.limits:
        values, low, high = task.constraint_values(limit, points), limit.low[:, None], limit.high[:, None]
        with np.errstate(invalid="ignore"):
            excess = np.abs(values - np.clip(values, low, high))
        swarm.violation[batch] += np.where((values >= low) & (values <= high), 0.0, excess).sum(0)


@contextlib.contextmanager
def _compiled_scorer(task: Task, swarm: Swarm, compiled: Compiled) -> Iterator[tuple[int, int]]:
    try:
        yield compiled.address, compiled.context
    finally:
        if swarm.state["aborted"][0]:
            # Compiled code cannot hand over what was raised, so the same points raise it again from Python.
            _score(task, swarm, 0, int(swarm.state["size"][0]) + 1)
            raise InputError("fun: it raised an exception in compiled code, but not when called again")


@contextlib.contextmanager
def _python_scorer(task: Task, swarm: Swarm) -> Iterator[tuple[int, int]]:
    callback = Callback(lambda batch: _score(task, swarm, *divmod(batch, 2**32)))
    try:
        yield callback.address, 0
    finally:
        error = callback.take_error()
        if isinstance(error, NumbaError):
            raise InputError("fun: Numba cannot compile it for a float64 array and these args") from error
        if error is not None and not isinstance(error, KeyboardInterrupt):
            raise error from error.__cause__


def scorer(task: Task, swarm: Swarm) -> contextlib.AbstractContextManager[tuple[int, int]]:
    """The address and context of the function that scores `swarm`. On exit, raises what the user's code raised."""
    compiled = compile_task(task)
    return _python_scorer(task, swarm) if compiled is None else _compiled_scorer(task, swarm, compiled)
