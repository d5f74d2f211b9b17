"""NumPy's reductions and `full` for a series, without their fixed cost.

On a dozen values, `max`, `any` or `mean` spends microseconds on its options and next to nothing on the values. Building
and auditing a case takes about a hundred such calls, which would outlast the solve. These give the same answers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def largest(values: NDArray[np.float64]) -> np.float64:
    """`values.max()`, which is NaN if any value is."""
    return values.flat[values.argmax()]


def smallest(values: NDArray[np.float64]) -> np.float64:
    """`values.min()`, which is NaN if any value is."""
    return values.flat[values.argmin()]


def total(values: NDArray[np.float64]) -> np.float64:
    """`values.sum()`."""
    return np.add.reduce(values, None)


def mean(values: NDArray[np.float64]) -> np.float64:
    """`values.mean()` of one row."""
    return total(values) / len(values)


def some(values: NDArray[Any]) -> bool:
    """`values.any()`."""
    return bool(np.count_nonzero(values))


def filled(count: int, value: float) -> NDArray[np.float64]:
    """`np.full(count, value)`."""
    values = np.empty(count)
    values.fill(value)
    return values
