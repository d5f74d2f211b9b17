"""Polynomials and tables of one argument, such as a level by storage.

`knots` has rows of (x, y, slope to the right) for tables and their buckets, and of (coefficient, 0, 0), highest first.

A long table is not searched. Its range is cut into even *buckets*, so narrow that few hold more than one corner. Each
has a copy of the table's row for its right edge, so the bucket before it has the slope left of that corner; the first
is there for that alone. A bucket with several corners is *crowded*: its y is CROWDED, and its x is the table's row for
its left edge.
"""

import numpy as np

from .arrays import Floats, Record
from .compiler.jit import helper, inline, lean_kernel, stay_out_of_line
from .compiler.lanes import (
    Lanes,
    clamp,
    gather,
    gather_four,
    some,
    splat,
    vfloor,
    vmin,
    where,
)
from .compiler.one_lane import one_lane

LINE, QUARTIC, POLYNOMIAL, TABLE = range(4)
CROWDED = float(np.finfo(float).min)

CURVE = np.dtype(
    [
        ("kind", "i8"),
        # The rows of `knots` that a TABLE or a POLYNOMIAL (of degree 5 or more) uses.
        ("start", "i8"),
        ("stop", "i8"),
        *((f"c{k}", "f8") for k in range(5)),
        # A long table's buckets are the rows after its own. x lies in bucket
        # (x - origin) * density, rounded down.
        ("buckets", "i8"),
        ("crowd", "i8"),  # the most corners in one bucket
        ("origin", "f8"),
        ("density", "f8"),
    ],
    align=True,
)

_COLUMNS = 3


@inline
def segment(knots: Floats, start: int, stop: int, x: float) -> int:
    """The row of a table that holds x; the end rows also hold what lies beyond them."""
    while stop - start > 1:
        middle = (start + stop) >> 1
        if knots[middle, 0] <= x:
            start = middle
        else:
            stop = middle
    return start


@helper
def _bisected(curve: Record, knots: Floats, x: Lanes, start: Lanes) -> Lanes:
    """A table's value, where x lies at most `curve.crowd` corners past each lane's row `start`."""
    stay_out_of_line()
    start = vfloor(clamp(start, curve.start, curve.stop - 1))
    stop = vmin(start + (curve.crowd + 1), curve.stop)
    while some(stop - start > 1.0):
        middle = vfloor(0.5 * (start + stop))
        passed = gather(knots, (0, 0), middle * _COLUMNS) <= x
        start, stop = where(passed, middle, start), where(passed, stop, middle)
    _, corner, y, slope = gather_four(knots, (0, _COLUMNS - 1), start - 1.0, _COLUMNS)
    return y + slope * (x - corner)


@helper
def _from_knots(curve: Record, knots: Floats, x: Lanes) -> Lanes:
    stay_out_of_line()
    start, stop = curve.start, curve.stop
    if curve.buckets:
        bucket = clamp((x - curve.origin) * curve.density, 1.0, curve.buckets - 1)
        left, corner, at_corner, right = gather_four(knots, (stop - 1, _COLUMNS - 1), bucket, _COLUMNS)
        y, crowded = at_corner + where(x < corner, left, right) * (x - corner), at_corner == CROWDED
        return where(crowded, _bisected(curve, knots, x, corner), y) if some(crowded) else y
    if curve.kind == POLYNOMIAL:
        y = splat(0.0)
        for k in range(start, stop):
            y = y * x + knots[k, 0]
        return y
    y = knots[start, 1] + knots[start, 2] * (x - knots[start, 0])
    for k in range(start + 1, stop):
        y = where(x >= knots[k, 0], knots[k, 1] + knots[k, 2] * (x - knots[k, 0]), y)
    return y


@inline
def _call_from_knots(curve: Record, knots: Floats, x: Lanes) -> Lanes:
    """Numba clears the room for a call's result on entering the caller. This keeps that off the paths with no call."""
    return _from_knots(curve, knots, x)


@inline
def curve_at(curve: Record, knots: Floats, x: Lanes) -> Lanes:
    """The value of a curve in each lane."""
    if curve.kind == LINE:
        return curve.c1 * x + curve.c0
    if curve.kind == QUARTIC:
        return (((curve.c4 * x + curve.c3) * x + curve.c2) * x + curve.c1) * x + curve.c0
    return _call_from_knots(curve, knots, x)


_curve_at = one_lane(curve_at)


@lean_kernel
def curves_at(curves: Record, knots: Floats, x: Floats) -> None:
    """Replace each row of x with the values of its own curve there."""
    for k in range(len(curves)):
        for j in range(x.shape[1]):
            x[k, j] = _curve_at(curves[k], knots, x[k, j])
