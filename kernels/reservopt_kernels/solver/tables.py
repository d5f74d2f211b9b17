"""A curve along a row, with two derivatives, and with the corners of a table rounded off."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, load, splat, store
from ..curves import POLYNOMIAL, TABLE, segment

TRIAL_SLOPE, TRIAL_BEND, SLOPE, BEND, REACH = range(5)
CURVE_ROWS = 5
"""The further rows of a curve: its derivatives at the trial point and at the iterate, and its input's recent moves."""


@inline
def is_straight(curve: Record) -> bool:
    """Whether a curve is a line or a constant."""
    return curve.kind < POLYNOMIAL and curve.c2 == 0.0 and curve.c3 == 0.0 and curve.c4 == 0.0


@inline
def _table(
    curve: Record, knots: Floats, row: int, x: float, width: float, reach: float, sign: float
) -> tuple[float, float, float]:
    """The mean of a table over x +- width, its slope, and the curvature that stands for its corners.

    A corner within `reach` counts as the parabola that touches both its sides, which keeps a step from jumping across
    it. Only corners of the given sign count, as an optimum cannot rest on the others; sign 0 adds up all sizes.
    """
    y, slope, bends = knots[row, 1] + knots[row, 2] * (x - knots[row, 0]), knots[row, 2], 0.0
    reach = max(reach, width)
    for side in (-1, 1):
        k = row + 1 if side > 0 else row
        while curve.start < k < curve.stop and abs(knots[k, 0] - x) < reach:
            bend, inside = knots[k, 2] - knots[k - 1, 2], width - abs(knots[k, 0] - x)
            if sign * bend >= 0.0:
                bends += abs(bend) / (2.0 * max(abs(knots[k, 0] - x), width))
            if inside > 0.0:
                y += bend * inside * inside / (4.0 * width)
                slope += side * bend * inside / (2.0 * width)
            k += side
    return y, slope, bends


@helper
def expand(
    state: Record, quantity: Record, curve: Record, knots: Floats, pool: Floats, out: int, argument: int
) -> None:
    """Write a curve's values at the row `argument` to the row `out`, and its derivatives to its trial rows."""
    slopes, bends = quantity.address + TRIAL_SLOPE * state.stride, quantity.address + TRIAL_BEND * state.stride
    if curve.kind == TABLE:
        width = state.corner_share * (quantity.rounding + state.corner_share * quantity.fine_rounding)
        reach, row = quantity.address + REACH * state.stride, curve.start
        for t in range(state.steps):
            at = pool[argument + t]
            # The argument is often on the same segment as in the step before.
            if not (row + 1 < curve.stop and knots[row, 0] <= at < knots[row + 1, 0]):
                row = segment(knots, curve.start, curve.stop, at)
            found = _table(curve, knots, row, at, width, pool[reach + t], quantity.corners)
            pool[out + t], pool[slopes + t], pool[bends + t] = found
        return
    for t in range(0, state.steps, WIDTH):
        x, y, slope, bend = load(pool, argument + t), splat(0.0), splat(0.0), splat(0.0)
        if curve.kind == POLYNOMIAL:
            for k in range(curve.start, curve.stop):
                y, slope, bend = y * x + knots[k, 0], slope * x + y, bend * x + 2.0 * slope
        else:
            y = (((curve.c4 * x + curve.c3) * x + curve.c2) * x + curve.c1) * x + curve.c0
            slope = ((4.0 * curve.c4 * x + 3.0 * curve.c3) * x + 2.0 * curve.c2) * x + curve.c1
            bend = (12.0 * curve.c4 * x + 6.0 * curve.c3) * x + 2.0 * curve.c2
        store(pool, out + t, y)
        store(pool, slopes + t, slope)
        store(pool, bends + t, bend)
