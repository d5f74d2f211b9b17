"""What a method hands back, before its schedule is re-simulated."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .fields import Floats
from .result import History, Infeasibility

PROVEN_GAP = 1e-6
"""A result is called optimal when a proven bound lies within this relative gap."""


def gap_scale(objective: float) -> float:
    """What a gap is a share of: the objective, unless that is zero."""
    return max(abs(objective), 1e-9) if objective else 1.0


def relative_gap(objective: float, bound: float) -> float:
    """The distance from an objective to a bound, as a share of its `gap_scale`."""
    return float(abs(objective - bound) / gap_scale(objective))


def is_proven(objective: float, bound: float, share: float = 1.0) -> bool:
    """Whether a bound shows an objective to be optimal. A `share` below 1 asks for a margin."""
    return relative_gap(objective, bound) <= share * PROVEN_GAP


@dataclass
class Outcome:
    """What a method reports. The objective is not here, since it comes from re-simulating `schedule`."""

    schedule: Floats
    """In the form that the kind's `audit` takes: a schedule of `tracing.py`, or each generator's MW."""
    stop_reason: str
    """optimal (proven), converged, infeasible, iterations, evaluations, time_limit, stall, callback or interrupted."""
    evaluations: int
    bound: float | None = None
    """A proven bound on the objective, in the objective's own sense and unit."""
    marginal: Any = None
    """Marginal values, if known: a river's `Marginals`, or the cost of one more MWh."""
    infeasibility: Infeasibility | None = None
    notes: list[str] = field(default_factory=list)
    history: History | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    """The settings that the method chose for itself."""
    rescore: Callable[[dict[str, Any]], dict[str, Any]] | None = None
    """Turns the audit's fields into those under the objective that was searched by, which may be a caller's."""
    goal_bounds: dict[int, float] = field(default_factory=dict)
    """A proven bound on each ranked goal in its turn, by the goal's number from 0."""

    def unless_interrupted(self) -> "Outcome":
        """Itself, for a caller that has no use for half a search: Ctrl-C is passed on."""
        if self.stop_reason == "interrupted":
            raise KeyboardInterrupt
        return self
