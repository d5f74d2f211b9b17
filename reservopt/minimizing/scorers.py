"""A task as the C function that the compiled loop calls: compiled throughout, or calling back into Python."""

import contextlib
import ctypes
import functools
import pickle
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted, register_jitable

from reservopt_kernels.jit import off_the_clock
from reservopt_kernels.swarm.state import Swarm

from ..errors import InputError
from ..model.base import Floats
from .task import Limit, Task


def _values(function: Callable[..., Any], args: tuple[Any, ...], points: Floats, vectorized: bool) -> Floats:
    """A function's values, one column a point. It gets copies, so it may keep or change them."""
    count = points.shape[1]
    given = function(points.copy(), *args) if vectorized else [function(x, *args) for x in points.T.copy()]
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError("the function returned values of differing shapes; it must always return the same") from None
    if values.dtype.kind not in "fiub":
        raise InputError(f"the function returned {values.dtype} values; it must return real numbers")
    if not vectorized:
        return values.reshape(count, -1).T
    if values.shape[-1:] != (count,):
        raise InputError(
            f"the vectorized function returned shape {values.shape} for x of shape {points.shape}; "
            "each column of x is a point, so reduce along axis 0"
        )
    return values.reshape(-1, count)


def _score(task: Task, swarm: Swarm, first: int, count: int) -> None:
    batch = slice(first, first + count)
    points = task.points(swarm.x[:, batch])
    costs = _values(task.function, task.args, points, task.vectorized)
    if len(costs) != 1:
        raise InputError(f"fun: returned {len(costs)} values for one point; it must return one number")
    swarm.cost[batch], swarm.violation[batch] = costs[0], 0.0
    for function, args, low, high in task.limits:
        values = args[0] @ points if function is None else _values(function, args, points, task.vectorized)
        if len(low) not in (1, len(values)):
            raise InputError(f"constraints: {len(values)} values for {len(low)} limits; give a limit for each")
        with np.errstate(invalid="ignore"):
            excess = np.abs(values - np.clip(values, low[:, None], high[:, None]))
        swarm.violation[batch] += np.where((values >= low[:, None]) & (values <= high[:, None]), 0.0, excess).sum(0)


def _serve(task: Task, swarm: Swarm, raised: list[BaseException]) -> Generator[int, int, None]:
    """Score the batches that are sent.

    As a generator it is already inside its `try` when Ctrl-C, held back while compiled code ran, arrives.
    """
    try:
        while True:
            _score(task, swarm, *divmod((yield 1), 2**32))
    except GeneratorExit:
        raise
    except BaseException as error:
        raised.append(error)
    yield 0


@register_jitable
def _product(x: Floats, matrix: Floats) -> Floats:
    return (matrix * x).sum(axis=1)


def _with_limit(earlier: Any, limit: Limit) -> Any:
    function, args, low, high = limit.function or _product, limit.args, limit.low, limit.high

    @numba.njit
    def violation(x: Floats) -> float:
        values, total = np.asarray(function(x.copy(), *args)).ravel(), earlier(x)
        if len(low) != 1 and len(low) != len(values):
            raise ValueError
        for k, value in enumerate(values):
            bottom, top = low[k % len(low)], high[k % len(low)]
            total += 0.0 if bottom <= value <= top else bottom - value if value < bottom else value - top
        return total

    return violation


@functools.lru_cache(maxsize=16)
def _compile(functions: tuple[Any, ...], constants: bytes) -> Any:
    """The C function. Its constants arrive pickled, so that an equal task finds it compiled."""
    function, (args, low, high, limits) = functions[0], pickle.loads(constants)
    violation = numba.njit(lambda x: 0.0)
    for limit_function, rest in zip(functions[1:], limits):
        violation = _with_limit(violation, Limit(limit_function, *rest))

    @numba.njit
    def score_batch(batch: int, x: Floats, cost: Floats, broken: Floats) -> None:
        point = np.empty(len(low))
        for i in range(batch >> 32, (batch >> 32) + (batch & 0xFFFFFFFF)):
            for k in range(len(low)):
                point[k] = min(low[k] + x[k, i] * (high[k] - low[k]), high[k])
            broken[i] = violation(point)
            cost[i] = function(point, *args)

    @numba.cfunc("int64(int64, CPointer(float64), CPointer(float64), CPointer(float64), int64)")
    def score(batch: int, x: Any, cost: Any, broken: Any, width: int) -> int:
        try:
            score_batch(
                batch, numba.carray(x, (len(low), width)), numba.carray(cost, width), numba.carray(broken, width)
            )
        except Exception:
            return 0
        return 1

    return score


@contextlib.contextmanager
def _compiled_scorer(task: Task, swarm: Swarm) -> Iterator[int]:
    functions = (task.function, *(limit.function for limit in task.limits))
    try:
        with off_the_clock():
            score = _compile(functions, pickle.dumps((task.args, task.low, task.high, [x[1:] for x in task.limits])))
    except NumbaError as error:
        raise InputError("fun: Numba cannot compile it to take a float64 array and return one number") from error
    try:
        yield score.address
    finally:
        if swarm.state["aborted"][0]:
            # Compiled code cannot hand over what was raised, so the same points raise it again from Python.
            _score(task, swarm, 0, int(swarm.state["size"][0]) + 1)
            raise InputError("fun: it raised an exception in compiled code, but not when called again")


@contextlib.contextmanager
def _python_scorer(task: Task, swarm: Swarm) -> Iterator[int]:
    raised: list[BaseException] = []
    server = _serve(task, swarm, raised)
    next(server)
    # The caller cleans up the stack, so a function may leave the later arguments unread.
    score = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(server.send)
    try:
        yield ctypes.cast(score, ctypes.c_void_p).value or 0
    finally:
        if raised and not isinstance(raised[0], KeyboardInterrupt):
            raise raised[0] from raised[0].__cause__


def scorer(task: Task, swarm: Swarm) -> contextlib.AbstractContextManager[int]:
    """The address of the function that scores `swarm`. On exit, raises what the user's code raised."""
    functions = (task.function, *(limit.function for limit in task.limits if limit.function))
    compiled = not task.vectorized and all(map(is_jitted, functions))
    return (_compiled_scorer if compiled else _python_scorer)(task, swarm)
