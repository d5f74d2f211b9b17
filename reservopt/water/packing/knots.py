"""Curves as the kernels read them: a CURVE record each, and the rows of `System.knots`."""

from typing import Any

import numpy as np

from reservopt_kernels.curves import CROWDED, LINE, POLYNOMIAL, QUARTIC, TABLE

from ...core.fields import Floats
from ..model.curves import Curve

_SHORT_TABLE = 4
"""Up to this many segments, trying each is faster than fetching a bucket for each lane."""
_BUCKETS_A_CORNER, _ENOUGH_BUCKETS = 8, 1024
"""The most buckets is the larger of these. A survey's corners then crowd only near the bed, where no lake is run."""
NO_BUCKETS = (0, 0, 0.0, 0.0)
"""The last fields of any other curve's record."""


def polynomial_record(coefficients: Floats) -> tuple[Any, ...]:
    """The CURVE record of a polynomial of degree 4 or less, with its constant first."""
    kind = LINE if len(coefficients) <= 2 else QUARTIC
    return (kind, 0, 0, *coefficients, *[0.0] * (5 - len(coefficients)), *NO_BUCKETS)


def _buckets(rows: Floats, start: int) -> tuple[Floats, tuple[int, int, float, float]]:
    """The buckets of a table whose rows will lie from `start` on, and the last fields of its record."""
    corners = rows[1:, 0]
    span, most = corners[-1] - corners[0], max(_BUCKETS_A_CORNER * len(corners), _ENOUGH_BUCKETS)
    # A little narrower than the least gap, lest rounding put two corners of an even table into one bucket.
    width = max(0.99 * (corners[1:] - corners[:-1]).min(), span / most)
    # The end buckets hold no corner, so that what lies beyond the table never meets a crowded one.
    origin = corners[0] - 2.5 * width
    if not (np.isfinite(origin + 1 / width + span) and origin + 2 * width < corners[0]):
        return rows[:0], NO_BUCKETS
    places = ((corners - origin) * (1 / width)).astype(np.intp)
    held = np.bincount(places, minlength=places[-1] + 2)
    passed, crowded = held.cumsum(), held > 1
    buckets = rows[passed]
    buckets[crowded, 0], buckets[crowded, 1] = start + (passed - held)[crowded], CROWDED
    return buckets, (len(buckets), held.max(), origin, 1 / width)


class Knots:
    """Collects the rows of every curve that does not fit in its record."""

    def __init__(self) -> None:
        self.blocks = [np.array([[1.0, 0.0, 0.0]])]  # The one weight of a reach that has no routing.
        self.rows = 1

    def add_weights(self, weights: Floats) -> int:
        """Add the weights of a reach, and return the row of the first."""
        self.blocks.append(np.outer(weights, [1.0, 0.0, 0.0]))
        self.rows += len(weights)
        return self.rows - len(weights)

    def pack(self, curve: Curve) -> tuple[Any, ...]:
        """Add a curve's rows, and return its record."""
        if curve.x is not None and len(curve.x) == 2:
            curve = Curve(None, np.array([curve(0.0), curve.slopes[0]]))
        if curve.x is not None:
            kind, block = TABLE, np.column_stack([curve.x[:-1], curve.y[:-1], curve.slopes])
        elif len(curve.y) > 5:
            kind, block = POLYNOMIAL, np.outer(curve.y[::-1], [1.0, 0.0, 0.0])
        else:
            return polynomial_record(curve.y)
        start, is_long = self.rows, kind == TABLE and len(block) > _SHORT_TABLE
        buckets, fields = _buckets(block, start) if is_long else (block[:0], NO_BUCKETS)
        self.blocks += [block, buckets]
        self.rows += len(block) + len(buckets)
        return (kind, start, start + len(block), 0.0, 0.0, 0.0, 0.0, 0.0, *fields)
