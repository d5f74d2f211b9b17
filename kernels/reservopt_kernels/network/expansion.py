"""The physics of `water/physics.py` to second order, with the corners of tables rounded off.

A node is one station in one step. The variables are the end storages and the transfers, and the cost and the limits see
a node through four quantities. A plant's output is the least of BY_OUTFLOW, BY_MAX_FLOW and its capacity. Any further
quantity is made from these in `graph.py`.
"""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..curves import POLYNOMIAL, TABLE, segment

NOTHING, STORAGE, OUTFLOW, BY_OUTFLOW, BY_MAX_FLOW = range(5)
QUANTITIES = 5

NODE = np.dtype(
    [
        (name, "f8")
        for name in (
            "kept",  # the share of one more unit of starting storage that does not evaporate
            "kept_a",  # its derivative by the starting storage
            "outflow",
            "max_flow",  # zero for none
            # MW for one hm3, and its derivatives by the starting storage a, the end storage b and the outflow q.
            *("rate", "rate_a", "rate_b", "rate_q", "rate_aa", "rate_ab", "rate_bb", "rate_qq"),
        )
    ]
)


@helper
def _table(
    curve: Record, knots: Floats, x: float, width: float, reach: float, sign: float
) -> tuple[float, float, float]:
    """The mean of a table over x +- width, its slope, and the curvature that stands for its corners."""
    row = segment(knots, curve.start, curve.stop, x)
    y, slope, bends = knots[row, 1] + knots[row, 2] * (x - knots[row, 0]), knots[row, 2], 0.0
    reach = max(reach, width)
    for side in (-1, 1):
        k = row + 1 if side > 0 else row
        while curve.start < k < curve.stop and abs(knots[k, 0] - x) < reach:
            bend, inside = knots[k, 2] - knots[k - 1, 2], width - abs(knots[k, 0] - x)
            if sign * bend >= 0.0:
                bends += (abs(bend) if sign == 0.0 else bend) / (2.0 * max(abs(knots[k, 0] - x), width))
            if inside > 0.0:
                y += bend * inside * inside / (4.0 * width)
                slope += side * bend * inside / (2.0 * width)
            k += side
    return y, slope, bends


@inline
def expand_curve(
    curve: Record, knots: Floats, x: float, width: float, reach: float, sign: float
) -> tuple[float, float, float]:
    """A curve and two derivatives.

    A table's corner within `reach` counts as the parabola that touches both its sides, which keeps a step from jumping
    across it. Only corners of the given sign count, as an optimum cannot rest on the others; sign 0 adds up all sizes.
    """
    if curve.kind == TABLE:
        return _table(curve, knots, x, width, reach, sign)
    if curve.kind == POLYNOMIAL:
        y = slope = bend = 0.0
        for k in range(curve.start, curve.stop):
            y, slope, bend = y * x + knots[k, 0], slope * x + y, bend * x + 2.0 * slope
        return y, slope, bend
    return (
        (((curve.c4 * x + curve.c3) * x + curve.c2) * x + curve.c1) * x + curve.c0,
        ((4.0 * curve.c4 * x + 3.0 * curve.c3) * x + 2.0 * curve.c2) * x + curve.c1,
        (12.0 * curve.c4 * x + 6.0 * curve.c3) * x + 2.0 * curve.c2,
    )


@lean_kernel
def expand(
    stations: Record,
    steps: Record,
    knots: Floats,
    transfers: Record,
    point: Floats,
    widths: Floats,
    reach: Floats,
    cut_head: bool,
    values: Floats,
    nodes: Record,
) -> None:
    """Fill `values` (stations, steps, QUANTITIES) and `nodes` at `point`: a row for each station, then each transfer.

    `widths` (stations, 3) are the volumes over which the level, area and tailwater tables are rounded. `reach` is how
    far each quantity has lately moved. A head stops at zero only with `cut_head`, and never under a firm output.
    """
    count = steps.shape[1]
    for r in range(len(stations)):
        for t in range(count):
            values[r, t, OUTFLOW] = steps[r, t].inflow
    for k in range(len(transfers)):
        transfer = transfers[k]
        for t in range(count):
            values[transfer.station, t, OUTFLOW] += transfer.own_share * point[len(stations) + k, t]
            if transfer.other >= 0:
                values[transfer.other, t, OUTFLOW] += transfer.other_share * point[len(stations) + k, t]
    for r in range(len(stations)):
        station = stations[r]
        a, moved_a = station.initial, 0.0
        level_a, slope_a, bend_a = expand_curve(station.level, knots, a, widths[r, 0], 0.0, -1.0)
        for t in range(count):
            step, node, b = steps[r, t], nodes[r, t], point[r, t]
            moved_b = reach[r, t, STORAGE]
            area = spread = flare = 0.0
            if step.depth != 0.0:
                area, spread, flare = expand_curve(station.area, knots, a, widths[r, 1], moved_a, 0.0)
            node.kept, node.kept_a = 1.0 - step.depth * spread, -step.depth * flare
            node.outflow = q = a - b + values[r, t, OUTFLOW] - step.depth * area
            values[r, t, STORAGE], values[r, t, OUTFLOW] = b, q
            if station.downstream >= 0 and t + station.delay < count:
                values[station.downstream, t + station.delay, OUTFLOW] += q
            if station.has_plant:
                share = 1.0 if station.mean_level else 0.5
                x, moved = a + share * (b - a), moved_a + share * (moved_b - moved_a)
                level, slope, bend = expand_curve(station.level, knots, x, widths[r, 0], moved, -1.0)
                unit, moved = step.to_flow, reach[r, t, OUTFLOW]
                tail, rise, curl = expand_curve(
                    station.tailwater, knots, q * unit, widths[r, 2] * unit, moved * unit, 1.0
                )
                head = (0.5 * (level_a + level) if station.mean_level else level) - tail
                y = step.yield_mw if head > 0.0 or station.has_firm or not cut_head else 0.0
                node.rate, node.rate_q, node.rate_qq = y * head, -y * rise * unit, -y * curl * unit * unit
                node.rate_a = node.rate_b = 0.5 * y * slope
                node.rate_aa = node.rate_ab = node.rate_bb = 0.25 * y * bend
                if station.mean_level:
                    node.rate_a = 0.5 * y * slope_a
                    node.rate_aa, node.rate_ab, node.rate_bb = 0.5 * y * bend_a, 0.0, 0.5 * y * bend
                node.max_flow = step.max_flow if step.max_flow < np.inf else 0.0
                values[r, t, BY_OUTFLOW], values[r, t, BY_MAX_FLOW] = node.rate * q, node.rate * node.max_flow
                level_a, slope_a, bend_a = level, slope, bend
            a, moved_a = b, moved_b
