"""A fleet of generators as the kernels see it. Everything is in MW, and the power balance is

sum(gain * p) - p @ b @ p = demand
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-6
"""The MW by which a feasible dispatch may miss the balance."""
BALANCED = 0.999 * TOLERANCE
"""A search keeps just inside the tolerance, so that an audit that sums in another order agrees."""

UNIT = np.dtype(
    [
        ("low", "f8"),  # the ramp window
        ("high", "f8"),
        ("constant", "f8"),
        ("linear", "f8"),
        ("quadratic", "f8"),
        ("amplitude", "f8"),  # 0 without valve points
        ("frequency", "f8"),
        ("origin", "f8"),  # an output at which the valve ripple is zero
        ("gain", "f8"),  # 1 - b0
        ("rounding", "f8"),  # the MW that are rounding noise at this unit's scale
        ("start", "i8"),  # this unit's rows of `Fleet.segments`
        ("stop", "i8"),
        ("first_kink", "i8"),  # and of `Fleet.kinks`
        ("stop_kink", "i8"),
    ],
    align=True,
)


class Fleet(NamedTuple):
    """The packed arrays of a dispatch case."""

    units: NDArray[Any]
    """UNIT records, shape (units,)."""
    segments: NDArray[np.float64]
    """Rows of (from, to): what the zones leave of each window, in rising order. A row may be one point."""
    kinks: NDArray[np.float64]
    """Rows of (output, rise), in rising order: where a cost table's slope changes, and by how much."""
    b: NDArray[np.float64]
    """The symmetric part of the loss matrix, per MW: shape (units, units), or (0, 0) when it is all zero."""
    demand: float
    """The demand, with the constant loss added."""
