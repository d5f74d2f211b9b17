"""The simulation that scores where a run of the solver ends."""

from dataclasses import dataclass

import numpy as np

from reservopt_kernels.water import trace

from ....core.fields import Floats
from ...simulation.limits import judge
from ...simulation.tracing import Trace, run_trace
from .river import River

_FLOW_NOISE, _ROUNDINGS = 1e-8, 100
"""A run could gain by leaning on the tolerance, so a limit must also hold to this share of a flow, or to rounding."""


@dataclass
class Schedule:
    """A schedule, with the simulation of its water and its score."""

    values: Floats
    rows: Trace
    cost: float
    violation: float
    """By how much the limits are broken in all, in hm3."""
    feasible: bool

    def beats(self, other: "Schedule") -> bool:
        """Feasible before infeasible, then by cost or by violation."""
        if self.feasible != other.feasible:
            return self.feasible
        return self.cost < other.cost if self.feasible else self.violation < other.violation


def leeway(river: River) -> Floats:
    """By reservoir, the hm3 by which a feasible schedule may miss a limit."""
    return _FLOW_NOISE * river.flow + _ROUNDINGS * river.system.reservoirs["rounding"]


def evaluate(river: River, schedule: Floats) -> Schedule:
    """Simulate a schedule, and measure it against the hard limits."""
    rows = run_trace(river.system, trace.FROM_STORAGE, schedule)
    cost, (violation, feasible) = rows.total_cost, judge(river.system, rows, river.unit, leeway(river))
    if not np.isfinite(cost + violation):
        return Schedule(schedule, rows, np.inf, np.inf, False)
    return Schedule(schedule, rows, cost, violation, feasible)
