"""Transmission losses from B-coefficients.

p'Bp needs only the triangle of B + B' below the diagonal, which halves the matrix product.
"""

import numpy as np

from ..arrays import Floats
from ..compiler.jit import inline, kernel
from ..compiler.tiles import COLUMNS, ROWS, multiply_tile


@inline
def _fold(b: Floats, top: int, stop: int, folded: Floats) -> None:
    """Write the rows of that triangle from `top` to `stop`, with B's own diagonal, as the columns of `folded`."""
    rows = b[top:]
    for j in range(top):
        column = b[j, top:]
        for r in range(ROWS):
            folded[j, r] = rows[r, j] + column[r]
    for j in range(top, stop):
        for r in range(ROWS):
            i = top + r
            folded[j, r] = 0.0 if i < j or i >= stop else b[i, i] if i == j else b[i, j] + b[j, i]


@kernel
def b_loss(output: Floats, b: Floats, b0: Floats, b00: float, base_mva: float, loss: Floats) -> None:
    """Write each particle's loss in MW: `base_mva * (p'Bp + b0.p + b00)`, with `p = output / base_mva`.

    `output` is (units, particles) in MW, `b` is (units, units) and need not be symmetric, `b0` is (units,) and
    `loss` is (particles,). All are C-ordered float64.
    """
    units, particles = output.shape
    if b.shape[0] != units or b.shape[1] != units or len(b0) != units or len(loss) != particles:
        raise ValueError("b_loss needs output (units, particles), b (units, units), b0 (units,) and loss (particles,)")
    if particles < COLUMNS:
        few, output = output, np.zeros((units, COLUMNS))
        for i in range(units):
            for j in range(particles):
                output[i, j] = few[i, j]
    width = output.shape[1]
    folded, sums = np.empty((units, ROWS)), np.empty((ROWS, width))
    for j in range(particles):
        loss[j] = 0.0
    top = 0
    # The tile that is not full comes first, at the narrow end of the triangle.
    for stop in range((units - 1) % ROWS + 1, units + 1, ROWS):
        _fold(b, top, stop, folded)
        for start in range(0, width, COLUMNS):
            # The last tile overlaps the one before it, so that it is whole too.
            first = min(start, width - COLUMNS)
            multiply_tile(sums, (0, first), folded.T, (0, 0), output, (0, first), stop, False)
        for i in range(top, stop):
            linear, mine, coupled = base_mva * b0[i], output[i], sums[i - top]
            for j in range(particles):
                loss[j] += mine[j] * (coupled[j] + linear)
        top = stop
    for j in range(particles):
        loss[j] = loss[j] * (1 / base_mva) + base_mva * b00
