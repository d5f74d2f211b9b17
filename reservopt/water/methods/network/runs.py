"""One run of the interior-point method within a deadline, and the simulation that scores where it ends."""

from dataclasses import dataclass

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.water import trace

from ....core.cancel import check_cancelled
from ....core.fields import Floats
from ....core.objectives import TOLERANCE
from ...simulation.breaches import ranges
from ...simulation.tracing import Trace, run_trace
from .interior import Iterate
from .river import River

PRECISION = 1e-7
"""A tenth of the proven gap. A run has settled when its gap and its next gain are below this share of the objective."""
SMALLEST_OBJECTIVE = 1e-4
"""An objective near zero counts as this share of the cost that one node has at stake."""
_ITERATIONS = 300
"""A run takes 10 to 50 iterations on smooth curves. One that needs this many is creeping over a rough table."""
_AIM, _NEAR_ENOUGH = 0.2, 10
"""In tolerances: the duality gap that steps aim at, and the one at which a run that cannot go on has still settled."""

_FEASIBLE = 0.5 * TOLERANCE
"""Half the model's tolerance, so that the audit agrees whatever its rounding."""
_FLOW_NOISE, _ROUNDINGS = 1e-8, 100
"""A run could gain by leaning on the tolerance, so a limit must also hold to this share of a flow, or to rounding."""


class OutOfTime(Exception):
    """The deadline has passed."""


@dataclass
class Budget:
    """The deadline, and the iterations made so far."""

    deadline: float
    iterations: int = 0

    def run(self, iterate: Iterate, offset: float = 0.0, precision: float = PRECISION, most: int = _ITERATIONS) -> bool:
        """Iterate until the objective, `offset` + cost, is settled to a relative `precision`, and say if it is."""
        for _ in range(most):
            check_cancelled()
            if clock() > self.deadline:
                raise OutOfTime
            self.iterations += 1
            tolerance = precision * max(abs(offset + iterate.cost), SMALLEST_OBJECTIVE * iterate.scale)
            if not iterate.step(_AIM * tolerance):
                return iterate.gap < _NEAR_ENOUGH * tolerance
            if max(iterate.gap, iterate.predicted_fall) < tolerance:
                return True
        return False


@dataclass
class Schedule:
    """A schedule, with its simulation and its score."""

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


def evaluate(river: River, schedule: Floats) -> Schedule:
    """Simulate a schedule, and measure it against the hard limits."""
    rows = run_trace(river.system, trace.FROM_STORAGE, schedule)
    cost, violation, feasible = rows.total_cost, 0.0, True
    noise = _FLOW_NOISE * river.flow + _ROUNDINGS * river.system.stations["rounding"]
    for item in ranges(river.system, rows, river.unit):
        if (beyond := item.beyond).any():
            limit, beyond = item.values - beyond, np.abs(beyond)
            violation += float((beyond * item.volume).sum())
            tolerated = beyond <= _FEASIBLE * np.maximum(item.unit, np.abs(limit))
            feasible &= bool((tolerated & (beyond * item.volume <= noise[item.stations, None])).all())
    if not np.isfinite(cost + violation):
        return Schedule(schedule, rows, np.inf, np.inf, False)
    return Schedule(schedule, rows, cost, violation, feasible)
