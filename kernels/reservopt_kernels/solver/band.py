"""A symmetric banded matrix. Row i of `band` holds its `extent[i]` entries from the diagonal on.

Unsigned indices spare Numba's test of the sign.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.jit import helper, stay_out_of_line
from ..compiler.lanes import WIDTH, load, splat, total


@helper
def factorise(band: Floats, extent: Ints, most: int, raised: float) -> int:
    """Turn `band` into its LDL' factor: L', with 1 / D on the diagonal.

    A negative pivot is enlarged by the share `raised`, or that of a multiplier whose sum repeats another's would round
    to either sign. Returns the number of pivots that are not positive, and stops once that is over `most`.
    """
    stay_out_of_line()
    negative = 0
    for i in range(len(band)):
        if not band[i, 0] > 0.0:
            negative += 1 if band[i, 0] < 0.0 else most + 1
            if negative > most:
                break
            band[i, 0] *= 1.0 + raised
        band[i, 0] = inverse = 1.0 / band[i, 0]
        size = np.uint64(extent[i])
        for j in range(np.uint64(1), size):
            factor, below = band[i, j] * inverse, np.uint64(i) + j
            for k in range(size - j if factor else np.uint64(0)):
                band[below, k] -= factor * band[i, j + k]
            band[i, j] = factor
    return negative


@helper
def forward(band: Floats, extent: Ints, x: Floats) -> None:
    """The first half of a solve with that factor: replace x with L^-1 x."""
    stay_out_of_line()
    # Each value waits for the one before it, so that one's part is carried in a register and not through memory.
    carried = 0.0
    for i in range(np.uint64(len(band))):
        x[i] = value = x[i] - carried
        size = np.uint64(extent[i])
        carried = band[i, 1] * value if size > 1 else 0.0
        for j in range(np.uint64(2), size):
            x[i + j] -= band[i, j] * value


@helper
def backward(band: Floats, extent: Ints, x: Floats) -> None:
    """The second half: replace x with (D L')^-1 x."""
    stay_out_of_line()
    value = 0.0
    for row in range(len(band) - 1, -1, -1):
        i, stop = np.uint64(row), extent[np.uint64(row)]
        rest = x[i] * band[i, 0]
        if stop > WIDTH + 1:
            sums = splat(0.0)
            while stop > WIDTH + 1:
                stop -= WIDTH
                sums += load(band, (row, stop)) * load(x, row + stop)
            rest -= total(sums)
        for j in range(stop - 1, 1, -1):
            rest -= band[i, np.uint64(j)] * x[i + np.uint64(j)]
        x[i] = value = rest - band[i, 1] * value if stop > 1 else rest
