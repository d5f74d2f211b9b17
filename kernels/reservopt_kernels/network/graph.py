"""Quantities that span several nodes, as a graph of sums, products and curves, with their first and second derivatives.

All quantities lie in one flat array: those of the nodes, then the decisions (the variables that are no storage), then
one for each operation of the graph. An operation reads only quantities before its own. So a ramp, a pump's power or a
head over the lake below is stated in Python, and needs no code here.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..curves import TABLE
from .expansion import BY_MAX_FLOW, BY_OUTFLOW, OUTFLOW, QUANTITIES, STORAGE, expand_curve
from .newton import START, Pattern

SUM, PRODUCT, CURVE = range(3)
OPERATION = np.dtype(
    [
        *((name, "i4") for name in ("kind", "first", "stop", "curve")),  # its inputs are first to stop
        ("constant", "f8"),  # added to a SUM
        ("size", "f8"),  # the range of a CURVE's input; the typical change of a PRODUCT's second input over its first's
        ("corners", "f8"),  # the sign of a table's corners that an optimum can rest on; 0 for either
    ]
)
INPUT = np.dtype([("at", "i8"), ("slope", "f8")])
"""The slope of a SUM's input is given. The others, and the bends, depend on the point."""

MOST_ROWS = 4
"""Of one term, beside its constant row: an output by the outflow and by the turbines' limit, over either tailwater."""


class Graph(NamedTuple):
    """The operations, and their derivatives at one point."""

    operations: Record
    inputs: Record
    bends: Floats
    curves: Record
    knots: Floats
    first: int
    """The quantity of the first operation."""


class Scratch(NamedTuple):
    """Work space for a few sparse gradients that share their columns."""

    slots: Ints
    """For each column of the matrix, its place in `columns`; -1 between uses."""
    columns: Ints
    vectors: Floats
    """(columns + 1, MOST_ROWS), zero between uses; the last row holds a weight for each vector."""
    stack: Record
    """INPUT records."""


@lean_kernel
def evaluate(graph: Graph, corner_share: float, reach: Floats, values: Floats) -> None:
    """Work out every operation's value and derivatives. Corners are rounded over `corner_share` of their range."""
    inputs = graph.inputs
    for g in range(len(graph.operations)):
        operation = graph.operations[g]
        value, first = operation.constant, inputs[operation.first]
        if operation.kind == SUM:
            for i in range(operation.first, operation.stop):
                value += inputs[i].slope * values[inputs[i].at]
        elif operation.kind == PRODUCT:
            second = inputs[operation.first + 1]
            first.slope, second.slope = values[second.at], values[first.at]
            value = first.slope * second.slope
        else:
            curve, width = graph.curves[operation.curve], corner_share * operation.size
            value, first.slope, graph.bends[g] = expand_curve(
                curve, graph.knots, values[first.at], width, reach[first.at], operation.corners
            )
        values[graph.first + g] = value


@lean_kernel
def carry_back(graph: Graph, multipliers: Floats) -> None:
    """Add each operation's multiplier into those of its inputs."""
    for g in range(len(graph.operations) - 1, -1, -1):
        for i in range(graph.operations[g].first, graph.operations[g].stop):
            multipliers[graph.inputs[i].at] += graph.inputs[i].slope * multipliers[graph.first + g]


@lean_kernel
def carry_forward(graph: Graph, moves: Floats) -> None:
    """Work out each operation's move from those of its inputs."""
    for g in range(len(graph.operations)):
        move = 0.0
        for i in range(graph.operations[g].first, graph.operations[g].stop):
            move += graph.inputs[i].slope * moves[graph.inputs[i].at]
        moves[graph.first + g] = move


@inline
def _add(scratch: Scratch, used: int, column: int, k: int, slope: float) -> int:
    if column < 0:
        return used
    if scratch.slots[column] < 0:
        scratch.slots[column], scratch.columns[used], used = used, column, used + 1
    scratch.vectors[scratch.slots[column], k] += slope
    return used


@inline
def _add_outflow(
    nodes: Record, pattern: Pattern, scratch: Scratch, used: int, r: Any, t: Any, k: int, by: float
) -> int:
    for i in range(len(pattern.taps)):
        tap = pattern.taps[i]
        if pattern.meet[r, tap.station] == r:
            when = t + pattern.lead[r] - pattern.lead[tap.station]
            if when >= 0:
                slope = nodes[tap.station, when].kept if tap.kind == START else tap.share
                used = _add(scratch, used, pattern.place[tap.row, when + (tap.kind != START)], k, by * slope)
    return used


@helper
def _gradient(
    graph: Graph, nodes: Record, pattern: Pattern, scratch: Scratch, used: int, k: int, at: int, by: float
) -> int:
    """Add a quantity's gradient, times `by`, to vector k. Returns how many columns are then in use."""
    stack, place, count, depth = scratch.stack, pattern.place, np.uint32(nodes.shape[1]), 1
    stack[0].at, stack[0].slope = at, by
    while depth:
        depth -= 1
        at, by = stack[depth].at, stack[depth].slope
        if at >= graph.first:
            operation = graph.operations[at - graph.first]
            for i in range(operation.first, operation.stop):
                stack[depth].at, stack[depth].slope = graph.inputs[i].at, by * graph.inputs[i].slope
                depth += 1
            continue
        decision = at - QUANTITIES * nodes.size
        index = np.uint32(nodes.size + decision if decision >= 0 else at // QUANTITIES)
        r, t, kind = np.int64(index // count), np.int64(index % count), at % QUANTITIES
        if decision >= 0 or kind == STORAGE:
            used = _add(scratch, used, place[r, t + 1], k, by)
            continue
        if kind != OUTFLOW:
            node = nodes[r, t]
            flow = by * (node.max_flow if kind == BY_MAX_FLOW else node.outflow)
            used = _add(scratch, used, place[r, t], k, flow * node.rate_a)
            used = _add(scratch, used, place[r, t + 1], k, flow * node.rate_b)
            by = flow * node.rate_q + (by * node.rate if kind == BY_OUTFLOW else 0.0)
        used = _add_outflow(nodes, pattern, scratch, used, r, t, k, by)
    return used


@helper
def _add_squares(pattern: Pattern, scratch: Scratch, used: int, band: Floats) -> None:
    """Add each vector's outer product with itself, times its weight, to the band; and clear the work space.

    An empty band asks only for the pattern's `extent` to make room.
    """
    columns, vectors, last = scratch.columns, scratch.vectors, len(scratch.vectors) - 1
    for i in range(used):
        # Written out for MOST_ROWS, since in a loop these would be loaded again after every store to the band.
        a, b = vectors[last, 0] * vectors[i, 0], vectors[last, 1] * vectors[i, 1]
        c, d = vectors[last, 2] * vectors[i, 2], vectors[last, 3] * vectors[i, 3]
        column = columns[i]
        for j in range(np.uint64(i), np.uint64(used)):
            row, apart = np.uint64(min(column, columns[j])), np.uint64(abs(column - columns[j]))
            if len(band):
                band[row, apart] += (a * vectors[j, 0] + b * vectors[j, 1]) + (c * vectors[j, 2] + d * vectors[j, 3])
            else:
                pattern.extent[row] = max(pattern.extent[row], np.int64(apart) + 1)
        scratch.slots[column] = -1
        vectors[i, 0] = vectors[i, 1] = vectors[i, 2] = vectors[i, 3] = 0.0
    vectors[last, 0] = vectors[last, 1] = vectors[last, 2] = vectors[last, 3] = 0.0


@lean_kernel
def add_curvatures(
    graph: Graph, nodes: Record, pattern: Pattern, curvature: Floats, scratch: Scratch, band: Floats
) -> None:
    """Add the barrier's curvature along each decision and operation to the band. The nodes' is in their blocks."""
    first, size, count = QUANTITIES * nodes.size, len(nodes), nodes.shape[1]
    for k in range(len(pattern.place) - size if len(band) else 0):
        for t in range(count):
            column = pattern.place[size + k, t + 1]
            if column >= 0:
                band[column, 0] += curvature[first + k * count + t]
    for at in range(graph.first, len(curvature)):
        if curvature[at] != 0.0:
            scratch.vectors[len(scratch.vectors) - 1, 0] = curvature[at]
            _add_squares(pattern, scratch, _gradient(graph, nodes, pattern, scratch, 0, 0, at, 1.0), band)


@lean_kernel
def write_gradients(
    graph: Graph, nodes: Record, pattern: Pattern, quantities: Ints, scratch: Scratch, columns: Floats
) -> None:
    """Write the gradient of each of some quantities into its own one of `columns`, which are zero."""
    for k in range(len(quantities)):
        for i in range(_gradient(graph, nodes, pattern, scratch, 0, 0, quantities[k], 1.0)):
            columns[scratch.columns[i], k], scratch.vectors[i, 0] = scratch.vectors[i, 0], 0.0
            scratch.slots[scratch.columns[i]] = -1


@lean_kernel
def add_terms(
    graph: Graph, nodes: Record, pattern: Pattern, terms: Record, rows: Record, scratch: Scratch, band: Floats
) -> None:
    """Add the barrier's curvature of terms that have several quantities to the band.

    With a term's v eliminated, that is the covariance of its rows' gradients, weighted by dual / slack. Welford's
    update gives it as a sum of squares, so nothing large is subtracted.
    """
    vectors, last = scratch.vectors, len(scratch.vectors) - 1
    for g in range(len(terms)):
        term, used = terms[g], 0
        constant = rows[term.stop - 1].sign == 0.0
        size, total = term.stop - term.first - constant, 2.0 * term.square
        if constant:
            total += rows[term.stop - 1].dual * rows[term.stop - 1].inverse
        for k in range(size):
            row = rows[term.first + k]
            used = _gradient(graph, nodes, pattern, scratch, used, k, row.at, row.sign)
        for k in range(size):
            weight = rows[term.first + k].dual * rows[term.first + k].inverse
            share = weight / (total + weight)
            vectors[last, k], total = total * share, total + weight
            for later in range(k + 1, size):
                for i in range(used):
                    vectors[i, later] -= share * vectors[i, k]
        _add_squares(pattern, scratch, used, band)


@lean_kernel
def add_operations(
    graph: Graph, nodes: Record, pattern: Pattern, duals: Floats, damping: float, scratch: Scratch, band: Floats
) -> None:
    """Add the second derivatives of the products and curves to the band. A `damping` of 1 makes each convex."""
    inputs, vectors, last = graph.inputs, scratch.vectors, len(scratch.vectors) - 1
    for g in range(len(graph.operations)):
        operation, weight = graph.operations[g], -duals[graph.first + g]
        if operation.kind == SUM or (len(band) and operation.kind == CURVE and graph.bends[g] == 0.0):
            continue
        used = _gradient(graph, nodes, pattern, scratch, 0, 0, inputs[operation.first].at, 1.0)
        if operation.kind == PRODUCT:
            # 2 u w = ((u + w)**2 - (u - w)**2) / 2, with u and w scaled to the same size.
            used = _gradient(graph, nodes, pattern, scratch, used, 1, inputs[operation.first + 1].at, 1.0)
            ratio = math.sqrt(operation.size)
            for i in range(used):
                u, w = vectors[i, 0] * ratio, vectors[i, 1] / ratio
                vectors[i, 0], vectors[i, 1] = u + w, u - w
            vectors[last, 0] = 0.5 * (damping * abs(weight) + weight)
            vectors[last, 1] = 0.5 * (damping * abs(weight) - weight)
        else:
            weight *= graph.bends[g]
            # Counting a table's corners as convex keeps a step from jumping across one.
            is_table = graph.curves[operation.curve].kind == TABLE
            vectors[last, 0] = abs(weight) if is_table else max(weight, weight * (1.0 - damping))
        _add_squares(pattern, scratch, used, band)
