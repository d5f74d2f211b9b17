"""The Newton system: its factorisation, and the moves of all quantities for their multipliers.

With the band H = L D L', the border's columns A and its corner C:

    [H  A] [x]   [r]           Z = L^-1 A,      (C - Z' D^-1 Z) y = b - Z' D^-1 L^-1 r
    [A' C] [y] = [b]

No part need be definite. The barrier function is convex at the iterate if and only if the whole matrix has one negative
pivot for each multiplier, and no more.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, stay_out_of_line
from . import band, border, chains
from .graph import carry_back, carry_forward
from .layout import BAND, CHAINED, CHAINS, ROWS, Layout
from .problem import MOVES, MULTIPLIERS, NONE, Graph, Hessian, address
from .program import run


class Matrix(NamedTuple):
    """The factors, and work space."""

    band: Floats
    columns: Floats
    corner: Floats
    """Stored as a band, with the extents below."""
    corner_extent: Ints
    chain_work: Floats
    x: Floats
    y: Floats
    """Padded like `columns`."""


@helper
def _clear(matrix: Matrix) -> None:
    for i in range(len(matrix.band)):
        for j in range(matrix.band.shape[1]):
            matrix.band[i, j] = 0.0
        for j in range(matrix.columns.shape[1]):
            matrix.columns[i, j] = 0.0
    for i in range(len(matrix.corner)):
        for j in range(matrix.corner_extent[i]):
            matrix.corner[i, j] = 0.0
        matrix.corner_extent[i] = len(matrix.corner) - i if len(matrix.band) else 1


@helper
def assemble(state: Record, quantities: Record, entries: Record, layout: Layout, matrix: Matrix, pool: Floats) -> None:
    """Copy the entries that the Hessian's program has left into the matrix."""
    _clear(matrix)
    place, size = layout.place, layout.sizes[BAND]
    for row in range(layout.sizes[ROWS]):
        k = quantities[layout.kept[row]].entries
        while k != NONE:
            entry, k = entries[k], entries[k].next
            other, lag, source = np.uint64(layout.row_of[entry.other]), entry.lag, entry.address
            share = 1.0 if entry.other == entry.owner and lag == 0 else 0.5
            for t in range(max(lag, 0), state.steps + min(lag, 0)):
                first, second = place[np.uint64(row), np.uint64(t)], place[other, np.uint64(t - lag)]
                low, high, value = min(first, second), max(first, second), share * pool[np.uint64(source + t)]
                if low == NONE:
                    continue
                if high < size:
                    matrix.band[np.uint64(low), np.uint64(high - low)] = value
                elif low < size:
                    matrix.columns[low, high - size] = value
                else:
                    matrix.corner[low - size, high - low] = value
                    matrix.corner_extent[low - size] = max(matrix.corner_extent[low - size], high - low + 1)


@helper
def factorise(
    state: Record, graph: Graph, hessian: Hessian, layout: Layout, matrix: Matrix, pool: Floats, raised: float
) -> bool:
    """Factorise, once the terms have added their curvature, and say whether the barrier function is convex here.

    Each diagonal entry is first raised by the share `raised`.
    """
    left = state.multipliers - run(hessian.program, pool, state.damping, raised)
    if left < 0:
        return False
    assemble(state, graph.quantities, hessian.entries, layout, matrix, pool)
    left -= band.factorise(matrix.band, layout.extent, left, raised)
    if left < 0 or not len(matrix.corner):
        return left == 0
    if layout.sizes[CHAINS]:
        left -= chains.factorise_chains(layout.chains, matrix.chain_work, pool)
        chains.subtract_inverses(matrix.chain_work, matrix.corner, matrix.corner_extent, layout.sizes[CHAINED])
    if len(matrix.band):
        border.forward_columns(matrix.band, layout.extent, matrix.columns)
        border.subtract_gram(matrix.band, matrix.columns, matrix.corner)
    for i in range(1, len(matrix.corner)):
        matrix.corner_extent[i] = max(matrix.corner_extent[i], matrix.corner_extent[i - 1] - 1)
    return left >= 0 and band.factorise(matrix.corner, matrix.corner_extent, left, raised) == left


@helper
def _exchange(state: Record, layout: Layout, matrix: Matrix, pool: Floats, region: int) -> None:
    """Copy the kept rows' multipliers into the right-hand side, or the solution into their moves."""
    size = layout.sizes[BAND]
    for row in range(layout.sizes[ROWS]):
        first = np.uint64(address(state, region, layout.kept[row]))
        for t in range(np.uint64(state.steps)):
            column = layout.place[np.uint64(row), t]
            if column == NONE:
                continue
            if region == MOVES:
                pool[first + t] = matrix.x[np.uint64(column)] if column < size else matrix.y[column - size]
            elif column < size:
                matrix.x[np.uint64(column)] = pool[first + t]
            else:
                matrix.y[column - size] = pool[first + t]


@helper
def solve(state: Record, graph: Graph, hessian: Hessian, layout: Layout, matrix: Matrix, pool: Floats) -> None:
    """From the quantities' own MULTIPLIERS, work out their MOVES."""
    stay_out_of_line()
    carry_back(state, graph.quantities, graph.inputs, pool, False)
    carry_back(state, graph.quantities, hessian.entries, pool, True)
    _exchange(state, layout, matrix, pool, MULTIPLIERS)
    band.forward(matrix.band, layout.extent, matrix.x)
    if len(matrix.corner):
        count, first = layout.sizes[CHAINS], layout.sizes[CHAINED]
        if count:
            chains.reduce_chains(state, layout.chains, matrix.chain_work, pool, matrix.y, first)
        border.subtract_projection(matrix.band, matrix.columns, matrix.x, matrix.y)
        band.forward(matrix.corner, matrix.corner_extent, matrix.y)
        band.backward(matrix.corner, matrix.corner_extent, matrix.y)
        border.subtract(matrix.columns, matrix.y, matrix.x)
        if count:
            chains.move_chains(state, layout.chains, count, matrix.chain_work, pool, matrix.y, first)
    band.backward(matrix.band, layout.extent, matrix.x)
    _exchange(state, layout, matrix, pool, MOVES)
    carry_forward(state, graph.quantities, hessian.entries, pool, True)
    carry_forward(state, graph.quantities, graph.inputs, pool, False)
