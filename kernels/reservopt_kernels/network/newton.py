"""The Newton system of one river.

Each station's clock is put forward by its travel time to the mouth, so all that one release touches falls in one
stage, and the matrix is block tridiagonal whatever the delays. The terms of `graph.py` may widen it, but it stays
banded. Row i of `band` holds its entries from the diagonal on. Unsigned indices spare Numba's test of the sign.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import lean_kernel
from ..compiler.lanes import WIDTH, load, splat, total
from ..curves import TABLE
from .expansion import BY_MAX_FLOW, BY_OUTFLOW, NOTHING, OUTFLOW, STORAGE

START, END, MOVED = range(3)
TAP = np.dtype(
    [
        *(("station", "i8"), ("row", "i8"), ("kind", "i8"), ("share", "f8")),
        *(("at", "i8"), ("column", "i8"), ("slope", "f8"), ("cross", "f8")),  # work space, for the taps of one stage
    ]
)
"""A way in which a row of variables changes a station's outflow: as its storage at a step's START or END, or as a
volume MOVED, of which the outflow gains `share`."""


class Pattern(NamedTuple):
    """Where everything stands in the matrix."""

    taps: Record
    lead: Ints
    """Each station's travel time to its mouth."""
    meet: Ints
    """For two stations, the first that the water of both passes; -1 for none."""
    place: Ints
    """(rows of variables, steps + 1): the column of each, or -1 where it is fixed. Index 0 is the initial storage."""
    extent: Ints
    """How many entries each row of the band has."""


BLOCK = np.dtype([(name, "f8") for name in ("aa", "ab", "bb", "aq", "bq", "qq")])
"""A node's second derivatives by its starting storage a, end storage b and outflow q.

qq includes those of the nodes that its outflow passes through.
"""

_ROUNDING = 2e-15
"""A diagonal entry is a difference of large terms, and is raised by this share so that it cannot round to zero."""


@lean_kernel
def chain_rule(
    stations: Record,
    transfers: Record,
    nodes: Record,
    multipliers: Floats,
    by_decision: Floats,
    marginal: Floats,
    descent: Floats,
) -> None:
    """Carry the multipliers of the nodes and the decisions back through the balance: from the mouth and the last step.

    This gives the fall in the Lagrangian for one more hm3 of inflow (`marginal`) and of each variable (`descent`).
    """
    count = nodes.shape[1]
    for r in range(len(stations) - 1, -1, -1):
        station, later = stations[r], 0.0
        for t in range(count - 1, -1, -1):
            node = nodes[r, t]
            flow = multipliers[r, t, BY_OUTFLOW] * node.outflow + multipliers[r, t, BY_MAX_FLOW] * node.max_flow
            value = multipliers[r, t, OUTFLOW] + multipliers[r, t, BY_OUTFLOW] * node.rate + flow * node.rate_q
            if station.downstream >= 0 and t + station.delay < count:
                value += marginal[station.downstream, t + station.delay]
            marginal[r, t], descent[r, t] = value, multipliers[r, t, STORAGE] + flow * node.rate_b - value + later
            later = flow * node.rate_a + node.kept * value
    for k in range(len(by_decision)):
        for t in range(count):
            value = by_decision[k, t]
            if k < len(transfers):
                value += transfers[k].own_share * marginal[transfers[k].station, t]
                if transfers[k].other >= 0:
                    value += transfers[k].other_share * marginal[transfers[k].other, t]
            descent[len(stations) + k, t] = value


@lean_kernel
def node_blocks(
    stations: Record,
    nodes: Record,
    curvature: Floats,
    duals: Floats,
    marginal: Floats,
    aspect: Floats,
    damping: float,
    blocks: Record,
) -> None:
    """Each node's second derivatives. A `damping` of 1 adds enough to the diagonal to make it convex.

    `aspect` is, for each station, the ratio of a typical change of storage to one of outflow.
    """
    count = nodes.shape[1]
    for r in range(len(stations) - 1, -1, -1):
        station = stations[r]
        for t in range(count):
            node, block, dual = nodes[r, t], blocks[r, t], duals[r, t, BY_OUTFLOW]
            flow = dual * node.outflow + duals[r, t, BY_MAX_FLOW] * node.max_flow
            drying = -marginal[r, t] * node.kept_a
            if station.area.kind == TABLE:
                # A table's corners bend either way. Counting them all as convex keeps a step from jumping across one.
                drying = abs(drying)
            aa, ab, bb = drying - flow * node.rate_aa, -flow * node.rate_ab, -flow * node.rate_bb
            aq, bq, qq = -dual * node.rate_a, -dual * node.rate_b, -flow * node.rate_qq - 2.0 * dual * node.rate_q
            aa += damping * (max(abs(ab) - aa, 0.0) + abs(aq) / aspect[r])
            bb += damping * (max(abs(ab) - bb, 0.0) + abs(bq) / aspect[r])
            qq += damping * (max(-qq, 0.0) + (abs(aq) + abs(bq)) * aspect[r])
            for k, flow, own in (
                (BY_OUTFLOW, node.outflow, node.rate),
                (BY_MAX_FLOW, node.max_flow, 0.0),
                (NOTHING, node.outflow - node.max_flow, node.rate),
            ):
                a, b, q, d = flow * node.rate_a, flow * node.rate_b, flow * node.rate_q + own, curvature[r, t, k]
                aa, ab, bb = aa + d * a * a, ab + d * a * b, bb + d * b * b
                aq, bq, qq = aq + d * a * q, bq + d * b * q, qq + d * q * q
            if station.downstream >= 0 and t + station.delay < count:
                qq += blocks[station.downstream, t + station.delay].qq
            block.aa, block.ab, block.bb = aa, ab, bb + curvature[r, t, STORAGE]
            block.aq, block.bq, block.qq = aq, bq, qq + curvature[r, t, OUTFLOW]


@lean_kernel
def assemble(nodes: Record, blocks: Record, pattern: Pattern, stiffness: Floats, band: Floats) -> None:
    """Add the blocks into `band`, which is zero. `stiffness` is work space, one longer than the stations."""
    taps, lead, meet, place, count = pattern.taps, pattern.lead, pattern.meet, pattern.place, nodes.shape[1]
    stages = 0
    for r in range(len(nodes)):
        stages = max(stages, count + lead[r])
        for t in range(count):
            a, b, block = place[r, t], place[r, t + 1], blocks[r, t]
            if a >= 0:
                band[a, 0] += block.aa
            if b >= 0:
                band[b, 0] += block.bb + _ROUNDING * abs(block.bb)
            if 0 <= a < b:
                band[a, b - a] += block.ab
    for stage in range(stages):
        for r in range(len(nodes)):
            stiffness[r] = blocks[r, stage - lead[r]].qq if 0 <= stage - lead[r] < count else 0.0
        size = 0
        for k in range(len(taps)):
            tap, live = taps[k], taps[size]
            r, t = tap.station, stage - lead[tap.station]
            if 0 <= t < count and place[tap.row, t + (tap.kind != START)] >= 0:
                live.at, live.column, size = r, place[tap.row, t + (tap.kind != START)], size + 1
                live.slope = nodes[r, t].kept if tap.kind == START else tap.share
                live.cross = blocks[r, t].aq if tap.kind == START else blocks[r, t].bq if tap.kind == END else 0.0
        for i in range(size):
            r, column, slope, cross = taps[i].at, taps[i].column, taps[i].slope, taps[i].cross
            own = slope * slope * stiffness[r]
            band[column, 0] += own + _ROUNDING * abs(own) + 2.0 * slope * cross
            for j in range(i + 1, size):
                other = taps[j]
                joint = meet[r, other.at]
                entry = slope * (other.slope * stiffness[joint] + (other.cross if joint == other.at else 0.0))
                entry += other.slope * cross if joint == r else 0.0
                # A transfer has a tap at either end, and their product counts twice on its diagonal.
                apart = abs(other.column - column)
                band[np.uint64(min(column, other.column)), np.uint64(apart)] += entry if apart else 2.0 * entry


@lean_kernel
def factorise(band: Floats, extent: Ints, most: int) -> int:
    """Turn `band` into its LDL' factor, with 1 / D on the diagonal. Row i has `extent[i]` entries.

    Returns the number of pivots that are not positive. It stops as soon as that is over `most`.
    """
    negative = 0
    for i in range(len(band)):
        if not band[i, 0] > 0.0:
            negative += 1 if band[i, 0] < 0.0 else most + 1
            if negative > most:
                break
        band[i, 0] = inverse = 1.0 / band[i, 0]
        size = np.uint64(extent[i])
        for j in range(np.uint64(1), size):
            factor, below = band[i, j] * inverse, np.uint64(i) + j
            for k in range(size - j if factor else np.uint64(0)):
                band[below, k] -= factor * band[i, j + k]
    return negative


@lean_kernel
def forward(band: Floats, extent: Ints, x: Floats) -> None:
    """The first half of a solve with that factor: replace x with L^-1 x."""
    for i in range(len(band)):
        scaled = x[i] * band[i, 0]
        for j in range(1, extent[i]):
            x[np.uint64(i + j)] -= band[i, j] * scaled


@lean_kernel
def backward(band: Floats, extent: Ints, x: Floats) -> None:
    """The second half: replace x with (D L')^-1 x."""
    for i in range(len(band) - 1, -1, -1):
        rest, stop = x[i], extent[i]
        if stop > WIDTH:
            sums = splat(0.0)
            while stop > WIDTH:
                stop -= WIDTH
                sums += load(band, (i, stop)) * load(x, i + stop)
            rest -= total(sums)
        for j in range(stop - 1, 0, -1):
            rest -= band[np.uint64(i), np.uint64(j)] * x[np.uint64(i + j)]
        x[i] = rest * band[i, 0]


@lean_kernel
def node_moves(stations: Record, transfers: Record, nodes: Record, direction: Floats, moves: Floats) -> None:
    """The moves of the nodes' quantities along a direction of the variables. `moves` starts at zero."""
    count = nodes.shape[1]
    for k in range(len(transfers)):
        transfer = transfers[k]
        for t in range(count):
            moves[transfer.station, t, OUTFLOW] += transfer.own_share * direction[len(stations) + k, t]
            if transfer.other >= 0:
                moves[transfer.other, t, OUTFLOW] += transfer.other_share * direction[len(stations) + k, t]
    for r in range(len(stations)):
        station, a = stations[r], 0.0
        for t in range(count):
            node, b = nodes[r, t], direction[r, t]
            q = moves[r, t, OUTFLOW] + node.kept * a - b
            rate = node.rate_a * a + node.rate_b * b + node.rate_q * q
            moves[r, t, STORAGE], moves[r, t, OUTFLOW] = b, q
            moves[r, t, BY_OUTFLOW] = rate * node.outflow + node.rate * q
            moves[r, t, BY_MAX_FLOW] = rate * node.max_flow
            if station.downstream >= 0 and t + station.delay < count:
                moves[station.downstream, t + station.delay, OUTFLOW] += q
            a = b
