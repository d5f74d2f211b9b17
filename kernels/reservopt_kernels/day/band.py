"""A symmetric banded system whose pivots have known signs. Row i of `band` holds its entries from the diagonal on."""

import numpy as np

from ..arrays import Floats
from ..compiler.jit import lean_kernel

_ROUNDING = 1e-15
"""A pivot is a difference of large terms. Its first value is raised by this share, so that it cannot round to zero."""


@lean_kernel
def factorise(band: Floats) -> None:
    """Turn `band` into its LDL' factor, with 1 / D on the diagonal. Each pivot should have its entry's first sign."""
    rows, width = np.uint64(band.shape[0]), np.uint64(band.shape[1])
    for i in range(rows):
        band[i, 0] *= 1.0 + width * _ROUNDING
    for i in range(rows):
        band[i, 0] = inverse = 1.0 / band[i, 0] if band[i, 0] else 0.0
        size = min(width, rows - i)
        for j in range(np.uint64(1), size):
            factor, below = band[i, j] * inverse, i + j
            for k in range(size - j):
                band[below, k] -= factor * band[i, j + k]


@lean_kernel
def solve(band: Floats, x: Floats) -> None:
    """Replace the right-hand side x with the solution."""
    rows, width = band.shape
    for i in range(rows):
        scaled = x[i] * band[i, 0]
        for j in range(1, min(width, rows - i)):
            x[np.uint64(i + j)] -= band[i, j] * scaled
    for i in range(rows - 1, -1, -1):
        rest = x[i]
        for j in range(min(width, rows - i) - 1, 0, -1):
            rest -= band[np.uint64(i), np.uint64(j)] * x[np.uint64(i + j)]
        x[i] = rest * band[i, 0]


@lean_kernel
def add_inverses(chains: Floats, weights: Floats, out: Floats) -> None:
    """Add W A^-1 W to the band `out` for each tridiagonal matrix A whose factor is in `chains`.

    `weights` has a row for each, which is the diagonal of its W.
    """
    count = weights.shape[1]
    for u in range(len(weights)):
        chain, weight = chains[u * count : (u + 1) * count], weights[u]
        diagonal = 0.0
        for t in range(count - 1, -1, -1):
            ratio = -chain[t, 1] * chain[t, 0]
            diagonal = entry = chain[t, 0] + ratio * ratio * diagonal
            for s in range(t, -1, -1):
                out[s, t - s] += weight[s] * entry * weight[t]
                entry *= -chain[s - 1, 1] * chain[s - 1, 0] if s else 0.0
                if entry == 0.0:
                    break
