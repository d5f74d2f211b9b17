"""A user's function with its bounds and constraints, checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import limits
from ...core.fields import Floats, as_array, as_number
from ...errors import InputError, choose, located


class Limit(NamedTuple):
    """`low <= function(x, *args) <= high`. Without a function, the one argument is a matrix that multiplies x."""

    function: Callable[..., Any] | None
    args: tuple[Any, ...]
    low: Floats
    high: Floats
    equal: NDArray[np.bool_]
    """Which values are equalities. Their `low` and `high` are the tolerance apart."""

    def check_count(self, values: int) -> None:
        """Refuse limits that are neither one for all values nor one for each."""
        if len(self.low) not in (1, values):
            raise InputError(f"constraints: {values} values for {len(self.low)} limits; give a limit for each")


def _unmasked(values: Any) -> Any:
    """A masked value is no value, like NaN. NumPy would use whatever lies under the mask."""
    return (
        np.where(np.ma.getmaskarray(values), np.nan, values.data) if isinstance(values, np.ma.MaskedArray) else values
    )


@dataclass(frozen=True)
class Task:
    """What `minimize` was asked to do."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    low: Floats
    high: Floats
    limits: tuple[Limit, ...]
    vectorized: bool

    def points(self, x: Floats) -> Floats:
        """Columns of the unit box as the user's points."""
        low, high = self.low[:, None], self.high[:, None]
        return np.minimum(low + x * (high - low), high)

    def values(self, function: Callable[..., Any], args: tuple[Any, ...], points: Floats) -> Floats:
        """A function's values, one column a point. It gets copies, so it may keep or change them."""
        count = points.shape[1]
        given = function(points.copy(), *args) if self.vectorized else [function(x, *args) for x in points.T.copy()]
        try:
            values = np.asarray(list(map(_unmasked, given)) if isinstance(given, list | tuple) else _unmasked(given))
        except ValueError:
            raise InputError(
                "the function returned values of differing shapes; it must always return the same"
            ) from None
        if values.dtype.kind not in "fiub":
            raise InputError(f"the function returned {values.dtype} values; it must return real numbers")
        if not self.vectorized:
            return values.reshape(count, -1).T
        if values.shape[-1:] != (count,):
            raise InputError(
                f"the vectorized function returned shape {values.shape} for x of shape {points.shape}; "
                "each column of x is a point, so reduce along axis 0"
            )
        return values.reshape(-1, count)

    def constraint_values(self, limit: Limit, points: Floats) -> Floats:
        """A constraint's values, one column a point."""
        values = limit.args[0] @ points if limit.function is None else self.values(limit.function, limit.args, points)
        limit.check_count(len(values))
        return np.asarray(values, dtype=np.float64)

    def to_box(self, points: Any) -> list[Floats]:
        """One point, rows of points or None, in the unit box. What lies outside moves to its edge."""
        if points is None:
            return []
        nested = hasattr(points, "__len__") and any(hasattr(row, "__len__") for row in points)
        rows = as_array(points, 2) if nested else as_array(np.atleast_1d(points))[None]
        if rows.shape[1] != len(self.low):
            raise InputError(f"has {rows.shape[1]} values for {len(self.low)} bounds; give one for each")
        return list(np.clip((rows - self.low) / np.where(self.high > self.low, self.high - self.low, np.inf), 0, 1))


def read_bounds(bounds: Any, x0: Any) -> tuple[Floats, Floats]:
    """The lower and upper bounds, from pairs or a `Bounds`."""
    if bounds is None:
        raise InputError("are missing; a swarm needs a finite (low, high) pair for each variable")
    if hasattr(bounds, "lb"):
        shape = () if x0 is None or np.size(bounds.lb) > 1 else np.shape(x0)[-1:]
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub, np.empty(shape))[:2])
    pairs = as_array(bounds, 2)
    if pairs.shape[1] != 2 or not len(pairs):
        raise InputError(f"have shape {pairs.shape}; give a (low, high) pair for each variable")
    low, high = pairs.T.copy()
    if (low > high).any():
        k = int((low > high).argmax())
        raise InputError(f"variable {k + 1} has low {low[k]:g} above high {high[k]:g}; swap them")
    return low, high


def _check_size(rows: int, variables: int, population: int) -> None:
    """A constraint is held as a full matrix, several times over, and is tried on a whole population at once."""
    what = f"for {variables:,} variables and {population:,} particles, the size of a constraint's matrix"
    fix = "use fewer variables, constraints or particles, or add a penalty to fun instead"
    limits.check_size(what, rows * max(variables, population), limits.CONSTRAINT_CELLS, fix, bytes_each=24)


def _limit(given: Any, variables: int, population: int, tolerance: float) -> Limit:
    if isinstance(given, Mapping) and callable(given.get("fun")):
        high = np.inf if choose(given.get("type"), ("ineq", "eq"), "type") == "ineq" else 0.0
        args = given.get("args", ())
        function, args, ends = given["fun"], tuple(args) if isinstance(args, tuple | list) else (args,), (0.0, high)
    elif hasattr(given, "A"):
        _check_size(
            (given.A if hasattr(given.A, "toarray") else np.atleast_2d(given.A)).shape[0], variables, population
        )
        matrix = as_array(given.A.toarray() if hasattr(given.A, "toarray") else np.atleast_2d(given.A), 2)
        if matrix.shape[1] != variables:
            raise InputError(f"A has {matrix.shape[1]} columns for {variables} variables; give one for each")
        function, args, ends = None, (matrix,), (given.lb, given.ub)
    elif hasattr(given, "fun") and hasattr(given, "lb"):
        function, args, ends = given.fun, (), (given.lb, given.ub)
    else:
        raise InputError('give a NonlinearConstraint, a LinearConstraint or {"type": "ineq", "fun": g} for g(x) >= 0')
    try:
        lows, highs = np.broadcast_arrays(*(np.atleast_1d(np.asarray(end, dtype=np.float64)) for end in ends))
    except (TypeError, ValueError):
        raise InputError("lb and ub should be numbers, or lists of one length") from None
    if not (lows <= highs).all():
        raise InputError("lb is above ub, or one of them is NaN; swap or correct them")
    if function is not None:
        # It is tried at a point along each axis, to tell whether it is linear.
        _check_size(max(len(lows), variables), variables, population)
    slack = np.where(lows == highs, tolerance, 0.0)
    return Limit(function, args, lows - slack, highs + slack, lows == highs)


def read_constraints(given: Any, variables: int, population: int, equality_tolerance: float) -> tuple[Limit, ...]:
    """One or several constraints in SciPy's forms."""
    with located("equality_tolerance"):
        tolerance = abs(as_number(equality_tolerance))
    listed = given if isinstance(given, list | tuple) else () if given is None else [given]
    return tuple(_limit(item, variables, population, tolerance) for item in listed)
