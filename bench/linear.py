"""A mixed-integer model under construction, whose expressions are the rows of sparse matrices."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from reservopt.core.fields import Floats

_WIDTH = 2**16
"""The most variables. Variable 0 stands for the constant 1."""


def constant(values: Any) -> Any:
    """A column of numbers as expressions."""
    count = len(values)
    return sparse.csr_array((np.array(values, float), (np.arange(count), np.zeros(count, int))), (count, _WIDTH))


def times(factors: Any, column: Any) -> Any:
    """Each expression times its factor."""
    return sparse.diags_array(np.array(np.broadcast_to(factors, column.shape[0]), float)) @ column


def total(factors: Any, column: Any) -> Any:
    """The sum of those products, as one expression."""
    return sparse.csr_array(np.array(np.broadcast_to(factors, column.shape[0]), float)[None]) @ column


def stacked(*columns: Any) -> Any:
    """One column after another."""
    return sparse.vstack(columns, format="csr")


class Cost(NamedTuple):
    """A line, plus weights on the squares of single variables."""

    line: Any
    squares: Any

    @staticmethod
    def of(line: Any = None, squares: Any = None) -> "Cost":
        return Cost(*(constant([0.0]) if part is None else part for part in (line, squares)))

    def plus(self, other: "Cost", weight: float = 1.0) -> "Cost":
        return Cost(self.line + weight * other.line, self.squares + weight * other.squares)


class Matrices(NamedTuple):
    """`low <= rows x <= high` and `least <= x <= most`, with whole numbers where `whole`."""

    rows: Any
    low: Floats
    high: Floats
    least: Floats
    most: Floats
    whole: Any

    def terms(self, cost: Cost) -> tuple[float, Floats, Floats]:
        """The constant of a cost, and its weights on the variables and on their squares."""
        line, squares = (part[:, : len(self.least) + 1].toarray()[0] for part in cost)
        return float(line[0]), line[1:], squares[1:]


class Linear:
    """Variables and rows, gathered a column at a time."""

    def __init__(self) -> None:
        self._variables: list[Floats] = []
        self._rows: list[tuple[Any, Floats, Floats]] = []
        self._count = 1

    def variable(self, count: int, low: Any = 0.0, high: Any = np.inf, *, whole: bool = False) -> Any:
        """A column of new variables."""
        self._variables.append(np.array(np.broadcast_arrays(low, high, whole, np.empty(count))[:3], float))
        places, self._count = np.arange(count), self._count + count
        return sparse.csr_array((np.ones(count), (places, places + self._count - count)), (count, _WIDTH))

    def require(self, column: Any, low: Any = 0.0, high: Any = np.inf) -> None:
        """Hold each expression within limits."""
        fixed = column[:, :1].toarray()[:, 0]
        low, high = low - fixed, high - fixed
        kept = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
        self._rows.append((column[kept], low[kept], high[kept]))

    def excess(self, column: Any) -> Any:
        """Variables that are at least the expressions, and at least zero."""
        excess = self.variable(column.shape[0])
        self.require(excess - column)
        return excess

    def peak(self, column: Any) -> Any:
        """One variable that is at least every expression."""
        peak = self.variable(1, -np.inf)
        self.require(peak[np.zeros(column.shape[0], int)] - column)
        return peak

    def below_table(self, column: Any, at: Any, x: Floats, y: Floats) -> None:
        """Hold each expression at or below a table of another, which stays between the table's ends.

        A concave table takes a row for each segment. Any other takes a variable for each segment, and a binary at each
        corner that bends the wrong way, which lets the segments after it fill only when those before it are full.
        """
        count, widths = column.shape[0], np.diff(x)
        slopes = np.diff(y) / widths
        wrong = (np.flatnonzero(np.diff(slopes) > 1e-9 * np.abs(slopes).max()) + 1).tolist()
        if not wrong:
            for start, height, slope in zip(x, y, slopes):
                self.require(column - slope * at, -np.inf, height - slope * start)
            return
        fills = [self.variable(count, 0.0, width) for width in widths]
        self.require(at - sum(fills), x[0], x[0])
        self.require(column - sum(slope * fill for slope, fill in zip(slopes, fills)), -np.inf, y[0])
        for before, corner, after in zip([0, *wrong], wrong, [*wrong[1:], len(fills)]):
            passed = self.variable(count, 0.0, 1.0, whole=True)
            for k in range(before, after):
                self.require((fills[k] - widths[k] * passed) * (1.0 if k < corner else -1.0))

    def matrices(self) -> Matrices:
        """The model so far."""
        columns, low, high = zip(*self._rows)
        least, most, whole = np.hstack(self._variables)
        rows = stacked(*columns)[:, 1 : self._count]
        rows.eliminate_zeros()
        return Matrices(rows, np.concatenate(low), np.concatenate(high), least, most, whole > 0)
