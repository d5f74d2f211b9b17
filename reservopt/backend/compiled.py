"""A `Problem` as an argument of a caller's `@njit` function.

Numba sees only a `_Handle`: the address of a C function that scores, and of the arrays that Python uses too. So both
sides keep one count and one history, and the caller's function is compiled once for all cases, without our kernels.
"""

import functools
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import (
    lower_builtin,
    make_attribute_wrapper,
    models,
    overload_attribute,
    overload_method,
    register_jitable,
    register_model,
    typeof_impl,
    unbox,
)

from reservopt_kernels.arrays import Ints
from reservopt_kernels.compiler.calls import call_address
from reservopt_kernels.compiler.holder import Holder, reader
from reservopt_kernels.compiler.timing import off_the_clock
from reservopt_kernels.swarm import batch, loop

from ..errors import InputError
from .scorer import MESSAGES, Scorer
from .scores import Scores

_NOT_FINITE, _OVER_BUDGET, _FAILED, _BUSY = MESSAGES.values()
_POINTER = types.CPointer(types.float64)

_width_for = register_jitable(batch.width_for)


class _Handle(NamedTuple):
    function: int
    scoring: int
    variables: int
    objectives: int
    evaluations: Ints
    """A view of the count."""


_HANDLE = types.NamedTuple([*[types.int64] * 4, types.int64[::1]], _Handle)


@functools.cache
def _scoring_function(kind: Any) -> Any:
    """`batch.evaluate` for a `Scoring` of this Numba type. `found` holds the violations, objectives and costs."""
    read = reader(kind)

    def evaluate(address: int, x: Any, repaired: Any, found: Any, count: int, objectives: int) -> int:
        scoring, width = read(address), _width_for(count)
        size, cost = len(scoring.swarm.best), (1 + objectives) * width
        rows = numba.carray(found, cost + objectives * width)
        points = numba.carray(x, (size, count)), numba.carray(repaired, (size, width))
        return batch.evaluate(scoring, points[0], points[1], rows[:width], rows[width:cost], rows[cost:])

    return numba.cfunc(types.int64(types.int64, _POINTER, _POINTER, _POINTER, types.int64, types.int64))(evaluate)


def _handle(scorer: Scorer) -> _Handle:
    with off_the_clock():
        function, scorer.holder = _scoring_function(numba.typeof(scorer.scoring)), Holder(scorer.scoring)
    count = scorer.scoring.swarm.state["evaluations"]
    return _Handle(function.address, scorer.holder.address, scorer.space.size, scorer.objectives, count)


class _ProblemType(types.Type):
    def __init__(self, several: bool) -> None:
        self.several = several
        super().__init__(f"Problem({'several objectives' if several else 'one objective'})")


@register_model(_ProblemType)
class _ProblemModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ProblemType) -> None:
        super().__init__(manager, kind, [("handle", _HANDLE)])


make_attribute_wrapper(_ProblemType, "handle", "handle")


@unbox(_ProblemType)
def _unbox(kind: _ProblemType, problem: Any, c: Any) -> Any:
    scorer = c.pyapi.object_getattr_string(problem, "_scorer")
    handle = c.pyapi.object_getattr_string(scorer, "handle")
    native = c.unbox(_HANDLE, handle)
    c.pyapi.decref(handle)
    c.pyapi.decref(scorer)
    native.value = numba.core.cgutils.make_anonymous_struct(c.builder, [native.value])
    return native


@overload_attribute(_ProblemType, "variables", strict=False)
def _variables(problem: Any) -> Any:
    return lambda problem: problem.handle.variables


@overload_attribute(_ProblemType, "objectives", strict=False)
def _objectives(problem: Any) -> Any:
    return lambda problem: problem.handle.objectives


@overload_attribute(_ProblemType, "evaluations", strict=False)
def _evaluations(problem: Any) -> Any:
    return lambda problem: problem.handle.evaluations[0]


@overload_method(_ProblemType, "sample")
def _sample(problem: Any, count: Any, seed: Any) -> Any:
    def sample(problem: Any, count: Any, seed: Any) -> Any:
        x = np.empty((problem.variables, count))
        loop.scatter(x, count, seed)
        return x

    return sample


@register_jitable
def _rows(problem: Any, x: Any) -> Any:
    """The `Scores` of a point or a batch, with a row for each objective even if there is only one."""
    if len(x) != problem.variables:
        raise InputError("x: should have a row for each variable, and a column for each point")
    count, size, status = x.size // len(x), problem.objectives, batch.SCORED
    width = _width_for(count)
    # The points lie in the block that is returned, since Numba frees an array whose address alone is still in use.
    block, found = np.empty((2, len(x), width)), np.zeros((1 + 2 * size, width))
    points, repaired = block[0].ravel(), block[1]
    for k, value in enumerate(x.flat):
        points[k] = value
    if count:
        arguments = problem.handle.scoring, points.ctypes.data, repaired.ctypes.data, found.ctypes.data, count, size
        status = call_address(problem.handle.function, arguments)
    if status == batch.NOT_FINITE:
        raise InputError(_NOT_FINITE)
    if status == batch.OVER_BUDGET:
        raise InputError(_OVER_BUDGET)
    if status == batch.FAILED:
        raise InputError(_FAILED)
    if status == batch.BUSY:
        raise InputError(_BUSY)
    return Scores(found[1 : 1 + size, :count], found[0, :count], found[1 + size :, :count], repaired[:, :count])


@overload_method(_ProblemType, "evaluate")
def _evaluate(problem: Any, x: Any) -> Any:
    def of_several(problem: Any, x: Any) -> Any:
        return _rows(problem, x)

    def of_one(problem: Any, x: Any) -> Any:
        objective, violation, cost, repaired = _rows(problem, x)
        return Scores(objective[0], violation, cost[0], repaired)

    if isinstance(x, types.Array) and x.ndim in (1, 2):
        return of_several if problem.several else of_one
    return None


@overload_method(_ProblemType, "__call__", strict=False)
def _call(problem: Any, x: Any) -> Any:
    if getattr(x, "ndim", None) != 1:
        return lambda problem, x: problem.evaluate(x).cost
    if problem.several:
        return lambda problem, x: problem.evaluate(x).cost[:, 0]
    return lambda problem, x: problem.evaluate(x).cost[0]


@lower_builtin(_ProblemType, _ProblemType, types.Array)
def _lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Numba finds the type of `problem(x)` through `__call__`, but looks for its code under the problem's type."""
    return context.compile_internal(builder, lambda problem, x: problem.__call__(x), signature, arguments)


def register(problem_class: type) -> None:
    """Have Numba take instances of the class as arguments."""

    @typeof_impl.register(problem_class)
    def _(problem: Any, _context: Any) -> Any:
        scorer = vars(problem)["_scorer"]
        scorer.handle = scorer.handle or _handle(scorer)
        return _ProblemType(scorer.objectives > 1)
