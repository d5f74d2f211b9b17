"""A problem over a horizon, stated in blocks of *rows* that have one value for each step.

Each method takes and returns arrays of *quantities*, so one call states something of every reservoir or generator. A
*coefficient* is a number, an array by step (steps,), by row (rows, 1) or by both (rows, steps). It may also be a pair,
which stands for the product: a number or an array by row, and then any of those. `reservopt_kernels.solver.terms` has
the mathematics.

What spans the horizon is stated by steps too. A peak is a row of variables that never falls, and a total is one that
grows by each step's part. A variable that several scenarios share is one that `joins`.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.curves import CURVE, TABLE
from reservopt_kernels.solver import problem as records

from ..core.fields import Floats

Coefficient: TypeAlias = Any

_FIRST_ROOM = 64
_HINGE_KNOTS = np.array([[-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
"""max(x, 0), as the knots of a table."""


class Row(NamedTuple):
    """`sign * (quantities - threshold)`. It is absent from its term in the steps where the threshold is infinite."""

    quantities: Ints
    sign: float = 1.0
    threshold: Coefficient = 0.0


class _Table:
    """Records that are added a block at a time."""

    def __init__(self, dtype: np.dtype) -> None:
        self._records, self.size = np.zeros(_FIRST_ROOM, dtype), 0

    def add(self, count: int) -> Any:
        self.size += count
        if self.size > len(self._records):
            # Copying as bytes is many times faster than field by field.
            old, self._records = self._records.view(np.uint8), np.zeros(2 * self.size, self._records.dtype)
            self._records.view(np.uint8)[: len(old)] = old
        return self.last(count)

    def last(self, count: int) -> Any:
        return self._records[self.size - count : self.size]

    def copy(self) -> Any:
        return self._records[: self.size].view(np.uint8).copy().view(self._records.dtype)

    def repeated(self, count: int, **shifts: int) -> "_Table":
        """Its records `count` times over. Each time, the fields named in `shifts` have risen by that much more."""
        table = _Table(self._records.dtype)
        block = table.add(count * self.size)
        block.view(np.uint8).reshape(count, -1)[:] = self.last(self.size).view(np.uint8)
        for name, shift in shifts.items():
            block[name] += shift * np.arange(count).repeat(self.size)
        return table


class Problem:
    """The least of a sum of terms and costs over `steps` steps. `knots` are those of the curves that it will use."""

    def __init__(self, steps: int, knots: Floats = _HINGE_KNOTS[:0]) -> None:
        self.steps, self.knots = steps, np.concatenate([knots, _HINGE_KNOTS])
        self.quantities, self.inputs, self.curves = _Table(records.QUANTITY), _Table(records.LINK), _Table(CURVE)
        self.terms, self.rows, self.costs = _Table(records.TERM), _Table(records.ROW), _Table(records.COST)
        self.series, self._series_count = [np.ones((1, steps))], 1
        self.starts: list[tuple[Ints, Floats]] = []
        self.constant = 0.0
        """The part of the cost that no variable changes."""

    def _set(self, block: Any, name: str, value: Coefficient) -> None:
        factor, series = value if isinstance(value, tuple) else (1.0, value)
        if not isinstance(series, np.ndarray) or series.shape[-1] == 1:
            factor = factor * series
        else:
            first, series = self._series_count, series if series.ndim == 2 else series[None]
            self.series.append(series)
            self._series_count += len(series)
            block[name + "_series"] = np.arange(first, self._series_count) if len(series) > 1 else first
        block[name] = factor.ravel() if isinstance(factor, np.ndarray) else factor

    def _new(self, kind: int, count: int) -> tuple[Any, Ints]:
        block = self.quantities.add(count)
        block["kind"] = kind
        return block, np.arange(self.quantities.size - count, self.quantities.size)

    def repeated(self, count: int, lead: int) -> "Problem":
        """Copies of this problem, with nothing to join them yet. Each leads the one before by `lead` stages.

        Quantity q of copy k is `q + k * self.quantities.size`. Stating each copy anew would outlast solving it.
        """
        whole, size = Problem(self.steps), self.quantities.size
        whole.knots, whole.curves, whole.constant = self.knots, self.curves.repeated(1), count * self.constant
        whole.series, whole._series_count = list(self.series), self._series_count
        whole.quantities = self.quantities.repeated(count, lead=lead)
        whole.inputs = self.inputs.repeated(count, owner=size, other=size)
        whole.terms = self.terms.repeated(count, first=self.rows.size, stop=self.rows.size)
        whole.rows, whole.costs = self.rows.repeated(count, quantity=size), self.costs.repeated(count, quantity=size)
        places = size * np.arange(count)[:, None]
        whole.starts = [((places + made).ravel(), np.tile(start, (count, 1))) for made, start in self.starts]
        return whole

    def sharing(self) -> Self:
        """A copy whose `starts` and thresholds may be replaced. It shares all else, so nothing may be added to it."""
        other = copy.copy(self)
        other.rows, other.series = self.rows.repeated(1), list(self.series)
        return other

    def set_thresholds(self, rows: slice, values: Coefficient) -> None:
        """Replace those of some rows, as `term` returned them."""
        self._set(self.rows.last(self.rows.size)[rows], "threshold", values)

    def constants(self, sums: Ints) -> Floats:
        """Those of some sums, by row and step."""
        block = self.quantities.last(self.quantities.size)
        return block["constant"][sums, None] * np.concatenate(self.series)[block["constant_series"][sums]]

    def set_constants(self, quantities: Ints, values: Coefficient) -> None:
        """Give some sums other constants, or some variables other steps in which they are free."""
        new = np.zeros(len(quantities), [("constant", "f8"), ("constant_series", "i8")])
        self._set(new, "constant", values)
        for name in ("constant", "constant_series"):
            self.quantities.last(self.quantities.size)[name][quantities] = new[name]

    # Quantities

    def variables(self, start: Floats, free: Any, lead: Any = 0, *, joins: bool = False) -> Ints:
        """Rows of variables, which keep the value of `start`, (rows, steps), wherever the coefficient `free` is false.

        The Newton matrix is narrow if what is tied together has nearly the same step plus `lead`, which is by row and
        not negative. Variables that tie many others together whatever the leads should be marked with `joins`.
        """
        block, made = self._new(records.VARIABLE, len(start))
        block["lead"], block["joins"] = lead, joins
        self._set(block, "constant", free)
        self.starts.append((made, start))
        return made

    def sums(self, count: int, constant: Coefficient = 0.0) -> Ints:
        """New sums, to which `add` gives their parts."""
        block, made = self._new(records.SUM, count)
        self._set(block, "constant", constant)
        return made

    def joint_sum(self, lead: int, constant: Coefficient = 0.0) -> Ints:
        """One new sum that will have very many parts, such as a balance. `lead` is the largest of its variables'.

        Its curvature is not spread over all pairs of those. It gets a multiplier instead: the quantity before it.
        """
        block, made = self._new(records.SUM, 2)
        block["kind"][0], block["lead"], block["joins"] = records.MULTIPLIER, lead, True
        self._set(block[1:], "constant", constant)
        return made[1:]

    def add(self, sums: Ints, parts: Ints, factor: Coefficient = 1.0, lag: Any = 0) -> None:
        """Add each part, as it was `lag` steps before, to its sum: a later quantity. Before the start it is 0."""
        block = self.inputs.add(len(parts))
        block["owner"], block["other"], block["lag"] = sums, parts, lag
        self._set(block, "factor", factor)

    def sum_of(self, *parts: tuple[Any, ...], constant: Coefficient = 0.0) -> Ints:
        """New sums of some parts, each of which is the last arguments of `add`."""
        made = self.sums(len(parts[0][0]), constant)
        for part in parts:
            self.add(made, *part)
        return made

    def product(self, first: Ints, second: Ints, first_damping: Any, second_damping: Any) -> Ints:
        """New products. Adding the dampings, by row, times each factor squared must make twice either sign convex.

        If the second factor typically changes r times as much as the first, r and 1 / r do that.
        """
        block, made = self._new(records.PRODUCT, len(first))
        block["first_damping"], block["second_damping"] = first_damping, second_damping
        self.add(made, first)
        self.add(made, second)
        return made

    def curve(self, curves: Any, x: Ints, corners: float, rounding: Any, fine_rounding: Any = 0.0) -> Ints:
        """Packed curves, one for each x. `records.QUANTITY` explains the rest, which only tables use."""
        block, made = self._new(records.CURVE, len(x))
        self.curves.add(len(x))[:] = curves
        block["curve"] = np.arange(self.curves.size - len(x), self.curves.size)
        block["corners"], block["rounding"], block["fine_rounding"] = corners, rounding, fine_rounding
        self.add(made, x)
        return made

    def positive_part(self, x: Ints, corners: float, rounding: Any) -> Ints:
        """max(x, 0), as a `curve`."""
        hinge = np.zeros(1, CURVE)
        hinge["kind"], hinge["start"], hinge["stop"] = TABLE, len(self.knots) - len(_HINGE_KNOTS), len(self.knots)
        return self.curve(hinge, x, corners, rounding)

    # The cost

    def term(
        self, rows: Sequence[Row], ceiling: Coefficient = None, weight: Coefficient = 0.0, square: Coefficient = 0.0
    ) -> list[slice]:
        """Charge `square * v**2 - weight * v`, for a v that is at most each row and the `ceiling`.

        Only one of the two coefficients is given. The term does not count in a step where that is not positive.
        Returns where each row's duals will be in `Solver.duals`.
        """
        count, size, first = len(rows[0].quantities), len(rows) + (ceiling is not None), self.rows.size
        assert size <= records.MOST_ROWS
        terms, block = self.terms.add(count), self.rows.add(count * size)
        terms["first"] = firsts = np.arange(first, self.rows.size, size)
        terms["stop"] = firsts + size
        self._set(terms, "weight", weight)
        self._set(terms, "square", square)
        for k, row in enumerate(rows):
            these = block[k::size]
            these["quantity"], these["sign"] = row.quantities, row.sign
            self._set(these, "threshold", row.threshold)
        if ceiling is not None:
            self._set(block[size - 1 :: size], "threshold", ceiling)
        return [slice(first + k, self.rows.size, size) for k in range(len(rows))]

    def limit(self, x: Ints, low: Coefficient, high: Coefficient, penalty: Coefficient) -> list[slice]:
        """Charge `penalty` for each unit by which x is below `low` or above `high`, which may be infinite."""
        return self.term([Row(x, 1.0, low), Row(x, -1.0, high)], 0.0, penalty)

    def bounds(self, x: Ints, low: Coefficient, high: Coefficient, where: Coefficient = 1.0) -> list[slice]:
        """A `limit` that no iterate ever breaks, which is cheaper. x must be linear, and start strictly inside."""
        rows = self.term([Row(x, 1.0, low), Row(x, -1.0, high)], weight=where)
        self.terms.last(len(x))["strict"] = True
        return rows

    def cost(self, x: Ints, linear: Coefficient = 0.0, square: Coefficient = 0.0, origin: Coefficient = 0.0) -> None:
        """Charge `linear * (x - origin) + square * (x - origin)**2`. The square's coefficient is not negative."""
        block = self.costs.add(len(x))
        block["quantity"] = x
        self._set(block, "linear", linear)
        self._set(block, "square", square)
        self._set(block, "origin", origin)
