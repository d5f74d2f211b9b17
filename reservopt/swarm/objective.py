"""A caller's objective as the C function that the compiled loop calls: compiled throughout, or calling into Python."""

import functools
import reprlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
import numpy as np
from numba import types
from numba.extending import is_jitted, overload

from reservopt_kernels.compiler.calls import read_only
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.compiler.timing import off_the_clock

from ..core.fields import Floats
from ..core.functions import as_called, check_callable, described, failure, name_of
from ..core.options import RunOptions
from ..core.schedule import Layout, Schedule
from ..errors import InputError

ObjectiveFunction: TypeAlias = Callable[[Schedule], Any]

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.int64(types.int64, _POINTER, _POINTER, _POINTER, types.CPointer(types.int64))


def _put(returned: Any, values: Floats) -> bool:
    """In compiled code, write what an objective returned into `values`, and say whether it has their number."""
    raise NotImplementedError


@overload(_put)
def _put_compiled(returned: Any, values: Any) -> Any:
    def put_number(returned: Any, values: Any) -> bool:
        values[0] = returned
        return True

    def put_each(returned: Any, values: Any) -> bool:
        for k in range(min(len(returned), len(values))):
            values[k] = returned[k]
        return len(returned) == len(values)

    def put_mixed(returned: Any, values: Any) -> bool:
        values[0] = returned[0]
        return _put(returned[1:], values[1:])

    if isinstance(returned, types.Number | types.Boolean):
        return put_number
    return put_mixed if isinstance(returned, types.Tuple | types.NamedTuple) else put_each


@functools.lru_cache(maxsize=32)
def _compile(function: Any) -> Any:
    """The C function of `WithObjective`. It serves every case, since it is told their sizes."""

    @numba.njit
    def score_all(count: int, schedules_at: Any, values_at: Any, fixed_at: Any, sizes: Any) -> bool:
        steps, size, withdrawals, rows, objectives = sizes[0], sizes[1], sizes[2], sizes[3], sizes[4]
        schedules = read_only(numba.carray(schedules_at, (WIDTH, rows, steps)))
        values, fixed = (
            numba.carray(values_at, (WIDTH, objectives)),
            read_only(numba.carray(fixed_at, (size + 1, steps))),
        )
        for j in range(count):
            own, first = schedules[j], 4 * size + withdrawals
            water = own[:size], own[size : 2 * size], own[2 * size : 3 * size], own[3 * size : 4 * size]
            schedule = Schedule(*water, own[4 * size : first], own[first:], fixed[:size], fixed[size])
            if not _put(function(schedule), values[j]):
                return False
            for value in values[j]:
                if not np.isfinite(value):
                    return False
        return True

    def score(count: int, schedules: Any, values: Any, fixed: Any, sizes: Any) -> int:
        try:
            return int(score_all(count, schedules, values, fixed, sizes))
        except Exception:
            return 0

    return numba.cfunc(_SIGNATURE)(score)


def sizes_of(layout: Layout, objectives: int) -> Any:
    """The last argument of the C function."""
    return np.array([len(layout.hours), len(layout.demand), layout.withdrawals, len(layout.sources), objectives])


class CallersObjective:
    """A function of a `Schedule` that returns one cost, or several."""

    def __init__(self, function: Any) -> None:
        if isinstance(function, str):
            fix = f"for one of our own, solve case.replace(objective={function!r})"
            raise InputError(f"objective: should be a function of a schedule; {fix}")
        check_callable(function, "objective", ("schedule",))
        self.function, self.name, self.description = as_called(function), name_of(function), described(function)
        """The `description` is stored in place of the function."""

    @property
    def label(self) -> str:
        """The `objective_name` of a result. The brackets keep it apart from the names of our own objectives."""
        return f"{self.name}()"

    def error(self, problem: str) -> InputError:
        """An error that names the function."""
        return InputError(f"objective {self.name}: {problem}")

    def check_suits(self, searches: bool, run: RunOptions) -> None:
        """Refuse the exact methods, which know only our own objectives."""
        if not searches:
            raise self.error(
                "the exact methods know only a case's own objectives; name a swarm, and let it begin from their "
                'schedule, as in ro.solve(case, "pso-ca", objective=..., start=ro.solve(case))'
            )
        if run.polish:
            raise self.error("polish is by the exact method, which cannot take it; give start=ro.solve(case) instead")
        if run.asks_for_proof:
            raise self.error("a bound can be proven only for a case's own objectives; leave out prove and gap")

    def require_one(self, count: int) -> None:
        """Refuse several objectives, for a method that ranks by one."""
        if count > 1:
            raise self.error(f"returns {count} values, but a method minimises one; add them up, or use ro.Problem")

    def values(self, schedule: Schedule, count: int | None = None) -> Floats:
        """The costs of a schedule, called from Python. `count` is the number that it returned before."""
        try:
            returned = self.function(schedule)
        except Exception as error:
            raise failure("objective", self.function, error) from error
        try:
            values = np.asarray(returned)
        except ValueError:
            values = np.asarray(None)
        listed = isinstance(returned, tuple | list)
        if values.dtype.kind not in "fiub" or values.ndim != listed or not values.size or np.ma.is_masked(returned):
            shown = f"an array of shape {values.shape}" if isinstance(returned, np.ndarray) else reprlib.repr(returned)
            raise self.error(f"returned {shown}; return one number, or a tuple with a number for each objective")
        if count not in (None, values.size):
            raise self.error(f"returned {values.size} values, and {count} before; always return as many")
        if not np.isfinite(values).all():
            raise self.error(f"returned {reprlib.repr(values.tolist())}; return finite numbers for every schedule")
        return values.astype(np.float64).reshape(-1)

    def compiled(self) -> Any:
        """The C function of an `@njit` objective that `values` has called; None for any other."""
        if not is_jitted(self.function):
            return None
        with off_the_clock():
            try:
                return _compile(self.function)
            except Exception as error:
                raise failure("objective", self.function, error) from error
