"""A `Problem` as an argument of a caller's `@njit` function.

Numba sees only its `Scoring`, whose arrays it shares with Python. So both sides keep one count and one history.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import (
    NativeValue,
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

from reservopt_kernels.swarm import batch, loop

from ..errors import InputError
from .scores import Scores

MESSAGES = {
    batch.NOT_FINITE: "x: holds NaN or infinity; every value should lie from 0 to 1",
    batch.OVER_BUDGET: "x: these points would pass the budget of evaluations",
    batch.FAILED: "the objective or the policy has failed on a point; score it from Python to see why",
    batch.BUSY: "the problem is already scoring a batch; give each thread its own Problem",
}
_NOT_FINITE, _OVER_BUDGET, _FAILED, _BUSY = MESSAGES.values()

_width_for = register_jitable(batch.width_for)


class _ProblemType(types.Type):
    def __init__(self, scoring: Any, several: bool) -> None:
        self.scoring, self.several = scoring, several
        super().__init__(f"Problem({scoring}, {several})")


@register_model(_ProblemType)
class _ProblemModel(models.StructModel):
    def __init__(self, manager: Any, kind: _ProblemType) -> None:
        super().__init__(manager, kind, [("scoring", kind.scoring), ("objectives", types.int64)])


make_attribute_wrapper(_ProblemType, "scoring", "_scoring")
make_attribute_wrapper(_ProblemType, "objectives", "objectives")


@unbox(_ProblemType)
def _unbox(kind: _ProblemType, problem: Any, c: Any) -> Any:
    native, failed = numba.core.cgutils.create_struct_proxy(kind)(c.context, c.builder), numba.core.cgutils.false_bit
    for name, member, member_type in (("_scoring", "scoring", kind.scoring), ("objectives",) * 2 + (types.int64,)):
        attribute = c.pyapi.object_getattr_string(problem, name)
        value = c.unbox(member_type, attribute)
        c.pyapi.decref(attribute)
        setattr(native, member, value.value)
        failed = c.builder.or_(failed, value.is_error)
    return NativeValue(native._getvalue(), is_error=failed)


@overload_attribute(_ProblemType, "variables")
def _variables(problem: Any) -> Any:
    return lambda problem: len(problem._scoring.swarm.best)


@overload_attribute(_ProblemType, "evaluations")
def _evaluations(problem: Any) -> Any:
    return lambda problem: problem._scoring.swarm.state[0].evaluations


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
    points = np.empty((len(x), x.size // len(x)))
    points.reshape(x.shape)[:] = x
    count, width, size = points.shape[1], _width_for(points.shape[1]), problem.objectives
    repaired, found = np.empty((len(x), width)), np.zeros((1 + 2 * size, width))
    objective, cost, status = found[1 : 1 + size], found[1 + size :], batch.SCORED
    if count:
        status = batch.evaluate(problem._scoring, points, repaired, found[0], objective.ravel(), cost.ravel())
    if status == batch.NOT_FINITE:
        raise InputError(_NOT_FINITE)
    if status == batch.OVER_BUDGET:
        raise InputError(_OVER_BUDGET)
    if status == batch.FAILED:
        raise InputError(_FAILED)
    if status == batch.BUSY:
        raise InputError(_BUSY)
    return Scores(objective[:, :count], found[0, :count], cost[:, :count], repaired[:, :count])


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


@overload_method(_ProblemType, "__call__")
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
        if "_numba_type" not in vars(problem):
            problem._numba_type = _ProblemType(numba.typeof(problem._scoring), problem.objectives > 1)
        return problem._numba_type
