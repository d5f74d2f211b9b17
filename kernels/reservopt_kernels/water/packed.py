"""A river system as the kernels see it.

Volumes are in hm3 and are totals over a step; lengths are in m, areas in km2 and power in MW. Stations are
ordered upstream first. Every objective is one cost to minimise, summed over stations and steps:

    power_weight * power + outflow_weight * outflow + shortage_weight * max(demand - outflow, 0)**2
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

LINE, QUARTIC, POLYNOMIAL, TABLE = range(4)

CURVE = np.dtype(
    [
        ("kind", "i8"),
        # The rows of `System.knots` that a TABLE or a POLYNOMIAL (of degree 5 or more) uses.
        ("start", "i8"),
        ("stop", "i8"),
        *((f"c{k}", "f8") for k in range(5)),
    ],
    align=True,
)

STATION = np.dtype(
    [
        ("level", CURVE),  # of storage
        ("area", CURVE),  # of storage
        ("tailwater", CURVE),  # of outflow * Step.to_flow, with the head loss added
        ("initial", "f8"),
        ("shortage_weight", "f8"),
        ("rounding", "f8"),  # a volume that is rounding noise at this station's scale
        ("downstream", "i8"),  # -1 for none
        ("delay", "i8"),
        ("has_plant", "?"),
        ("has_firm", "?"),
        ("mean_level", "?"),  # the head comes from the mean of two levels, not the level of the mean storage
        ("has_upstream", "?"),
    ],
    align=True,
)

STEP = np.dtype(
    [
        (name, "f8")
        for name in (
            "inflow",  # net of fixed evaporation, with what left upstream before the horizon
            "depth",  # evaporation, m
            "min_storage",  # at the end of the step; the last step's include the end condition
            "max_storage",
            "min_outflow",
            "max_outflow",  # may be infinite
            "demand",
            "to_flow",  # the case's flow unit for one hm3
            "yield_mw",  # MW for one hm3 through one metre of head
            "max_flow",  # may be infinite
            "capacity",  # falls to the firm output at a negative price
            "firm",
            "firm_volume",  # the hm3 that one missing MW counts as in a violation
            "power_weight",
            "outflow_weight",
        )
    ],
    align=True,
)


class System(NamedTuple):
    """The packed arrays of a reservoir case. A single reservoir is a network of one."""

    stations: NDArray[Any]
    """STATION records, shape (stations,)."""
    steps: NDArray[Any]
    """STEP records, shape (stations, steps)."""
    knots: NDArray[np.float64]
    """Rows of (x, y, slope to the right) for tables, and of (coefficient, 0, 0), highest first, for polynomials."""
    sign: float
    """The objective is `offset + sign * cost`."""
    offset: float
