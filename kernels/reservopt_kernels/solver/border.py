"""The products with the border of the Newton matrix. A BLAS would wake its threads, which costs more than they do.

`band` is the factor of `band.py`, with 1 / D on its diagonal. `columns` is Z, padded to a multiple of WIDTH.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, lane, load, some, splat, store, total


@helper
def forward_columns(band: Floats, extent: Ints, columns: Floats) -> None:
    """Replace each column with L^-1 times it."""
    for k in range(0, columns.shape[1], WIDTH):
        for i in range(len(band)):
            values = load(columns, (i, k))
            # A column is zero down to its first entry.
            for j in range(1, extent[i] if some(abs(values) > 0.0) else 1):
                store(columns, (i + j, k), load(columns, (i + j, k)) - band[np.uint64(i), np.uint64(j)] * values)


@helper
def subtract_gram(band: Floats, columns: Floats, out: Floats) -> None:
    """Take Z' D^-1 Z from `out`, which is stored as a band."""
    count = len(out)
    for k in range(0, columns.shape[1], WIDTH):
        top = 0
        while top < len(band) and not some(abs(load(columns, (top, k))) > 0.0):
            top += 1
        for a in range(0, min(k + WIDTH, count), 2):
            first, second = splat(0.0), splat(0.0)
            for i in range(top, len(band)):
                row = load(columns, (i, k)) * band[i, 0]
                first, second = first + columns[i, a] * row, second + columns[i, a + 1] * row
            for b in range(max(k, a), min(k + WIDTH, count)):
                out[a, b - a] -= lane(first, b - k)
                if b > a:
                    out[a + 1, b - a - 1] -= lane(second, b - k)


@helper
def subtract_projection(band: Floats, columns: Floats, x: Floats, out: Floats) -> None:
    """Take Z' D^-1 x from `out`."""
    for k in range(0, columns.shape[1], WIDTH):
        sums = splat(0.0)
        for i in range(len(band)):
            sums += load(columns, (i, k)) * (band[i, 0] * x[i])
        store(out, k, load(out, k) - sums)


@helper
def subtract(columns: Floats, y: Floats, x: Floats) -> None:
    """Take Z y from x."""
    for i in range(len(x)):
        sums = splat(0.0)
        for k in range(0, columns.shape[1], WIDTH):
            sums += load(columns, (i, k)) * load(y, k)
        x[i] -= total(sums)
