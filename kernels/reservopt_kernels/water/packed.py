"""A river system as the kernels see it.

Volumes are in hm3 and are totals over a step; lengths are in m, areas in km2 and power in MW. Reservoirs are
ordered upstream first. Every objective is one cost to minimise, summed over reservoirs and steps:

    power_weight * power + outflow_weight * outflow + shortage_weight * max(demand - outflow, 0)**2

A *plain* system has no more to it. Any other has some of what `settle.py` adds: transfers, goals, further limits,
backwater and a firm output for the whole system. The records have a column for each row of the table in `limits.py`. A
soft limit is a goal, so `min_outflow` and its like are always hard. A junction is a reservoir whose storage is zero.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..curves import CURVE
from .limits import KINDS, STEPS

RESERVOIR = np.dtype(
    [
        ("level", CURVE),  # of storage
        ("area", CURVE),  # of storage
        ("tailwater", CURVE),  # of outflow * Step.to_flow, with the head loss added
        ("efficiency", CURVE),  # of the net head, as a share of that in Step.yield_mw
        ("output_limit", CURVE),  # of the net head
        ("spillway", CURVE),  # in the case's flow unit, of storage or of level
        ("outlet", CURVE),  # likewise
        ("initial", "f8"),
        ("shortage_weight", "f8"),
        ("rounding", "f8"),  # a volume that is rounding noise at this reservoir's scale
        ("downstream", "i8"),  # -1 for none
        ("delay", "i8"),
        # The routing weights are in the first column of the knots, from the row `reach` on. Row 0 has a weight of 1.
        ("reach", "i8"),
        ("spread", "i8"),  # the number of those weights, less one
        ("is_junction", "?"),
        ("is_rated", "?"),  # it has a spillway or an outlet
        ("has_outlet", "?"),
        ("spillway_by_level", "?"),  # only under a level curve that is not straight between points
        ("outlet_by_level", "?"),
        ("has_plant", "?"),
        ("has_efficiency", "?"),
        ("has_output_limit", "?"),
        ("has_soft_max", "?"),
        ("has_firm", "?"),
        ("mean_level", "?"),  # the head comes from the mean of two levels, not the level of the mean storage
        ("has_upstream", "?"),  # another reservoir sends it water, or pumps from it
        ("serves", "?"),  # the objective counts its shortages, so the standard policy saves its water for them
        ("backwater", "?"),
        ("has_pump", "?"),  # it is the last of the reservoir's transfers
        ("first_transfer", "i8"),
        ("stop_transfer", "i8"),
        ("plant_factor", "f8"),
        ("head_loss", "f8"),
        ("still_tailwater", "f8"),  # at zero outflow, without the head loss
        ("previous_outflow", "f8"),  # in the case's flow unit, for the first step's ramp limits
        ("surface", "f8"),  # the mean hm3 in a metre of level, if it has a level curve and one of the FURTHER limits
        ("firm_price", "f8"),  # of a MWh below Step.soft_firm, which decides whose output is curtailed first
    ],
    align=True,
)

STEP = np.dtype(
    [
        (name, "f8")
        for name in (
            "inflow",  # net of fixed evaporation, with what left upstream before the horizon
            "depth",  # evaporation, m
            "demand",
            "to_flow",  # the case's flow unit for one hm3
            "yield_mw",  # MW for one hm3 through one metre of head
            "max_flow",  # may be infinite
            "capacity",  # at a negative price, only the plant's own firm output
            "firm_volume",  # the hm3 that one missing MW counts as in a violation
            "power_weight",
            "outflow_weight",
            "running_hours",  # the step's hours times the plant factor
            "installed",  # the capacity, whatever the price
            "hours",
            # What a policy or a rule aims at. Missing these costs what the goals say.
            "soft_min_outflow",
            "soft_max_outflow",  # only if the reservoir `has_soft_max`
            "soft_firm",
            # The thresholds, which may be infinite. The last step's storage limits include the end condition.
            *(kind.column for kind in KINDS if kind.records == STEPS),
        )
    ],
    align=True,
)

# A withdrawal or a pump: water that one reservoir's operator moves past the dam, within the step.
TRANSFER = np.dtype(
    [
        ("reservoir", "i8"),
        ("other", "i8"),  # where a withdrawal returns or a pump draws; -1 for outside the system
        ("own_share", "f8"),  # what the reservoir gains of each hm3: -1 from a withdrawal, 1 from a pump
        ("other_share", "f8"),
        ("shortage_weight", "f8"),  # on the square of what a withdrawal leaves of its demand
        ("shortage_price", "f8"),  # on each hm3 of that
        ("senior", "?"),  # the standard policy serves it before the reservoir's own demand
    ],
    align=True,
)

TRANSFER_STEP = np.dtype(
    [
        (name, "f8")
        for name in (
            "least",
            "most",  # a withdrawal's demand; what a pump can move at its lowest lift
            "capacity",  # of a pump, in MW
            "rate_mw",  # MW to lift one hm3 by one metre
            "power_weight",  # the cost of one MW of pumping
        )
    ],
    align=True,
)

# The firm output of the whole system in one step.
LOAD = np.dtype(
    [
        (name, "f8")
        for name in (
            "firm",
            "firm_volume",  # the hm3 that one missing MW counts as in a violation
            "hours",
            "price",  # of one missing MWh; infinite if the limit is hard
            "loss",  # on one MWh made at a negative price; else zero
        )
    ],
    align=True,
)


class System(NamedTuple):
    """The packed arrays of a reservoir case. A single reservoir is a network of one."""

    reservoirs: NDArray[Any]
    """RESERVOIR records, shape (reservoirs,)."""
    steps: NDArray[Any]
    """STEP records, shape (reservoirs, steps)."""
    knots: NDArray[np.float64]
    """Rows of (x, y, slope to the right) for tables and their buckets, and of (coefficient or weight, 0, 0)."""
    sign: float
    """The objective is `offset + sign * cost`."""
    offset: float
    transfers: NDArray[Any]
    """TRANSFER records, by reservoir: its withdrawals in the standard policy's order, then its pump."""
    transfer_steps: NDArray[Any]
    """TRANSFER_STEP records, shape (transfers, steps)."""
    load: NDArray[Any]
    """LOAD records, shape (steps,); empty without a firm output for the whole system."""
    goals: NDArray[Any]
    """GOAL records of `goals.py`, shape (rows, steps)."""
    plain: bool

    @property
    def stations(self) -> NDArray[Any]:
        """`reservoirs`, under the name that programs written for version 0.5 know."""
        return self.reservoirs


ROUNDING = 1e-14
"""A reservoir's `rounding`, as a share of the volumes that it holds and is sent."""
