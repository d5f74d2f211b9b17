"""A day as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.day.repair import new_bench
from reservopt_kernels.swarm.problems import DayProblem

from ...core.fields import Floats
from ...core.result import Infeasibility
from ...errors import located
from ..case import DispatchCase
from ..simulation.day_audit import ordered_outputs
from .day.infeasible import explain, failure_of
from .space import FleetSpace, given_outputs


class DaySpace(FleetSpace):
    """Each unit's output in each step. Unless the handling is "penalty", the ramps and the balances are repaired."""

    def __init__(self, case: DispatchCase, handling: str, start: Any = None, write_back: float = 0.0) -> None:
        self.case, day = case, case.day
        self.problem = DayProblem(day, handling != "penalty", np.zeros(day.low.shape), new_bench(day))
        with located("start"):
            schedules = [np.clip(ordered_outputs(case, given, []), day.low, day.high) for given in given_outputs(start)]
        width = np.where(day.high > day.low, day.high - day.low, 1.0)
        self.starts = [((output - day.low) / width).ravel() for output in schedules]

    @staticmethod
    def variables(case: DispatchCase) -> int:
        return case.day.low.size

    def schedule(self, point: Floats) -> Floats:
        day = self.case.day
        return np.clip(day.low + point.reshape(day.low.shape) * (day.high - day.low), day.low, day.high)

    def explain(self) -> Infeasibility | None:
        failure = failure_of(self.case.day, 0, np.inf)
        return failure and explain(self.case, *failure)
