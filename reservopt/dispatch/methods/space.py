"""A dispatch as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.day.repair import new_workspace
from reservopt_kernels.dispatch.windows import snap_to_limits
from reservopt_kernels.swarm.problems import DayProblem, SlackProblem
from reservopt_kernels.swarm.scoring import scored_swarm, scorer_of

from ...core.fields import Floats
from ...core.result import Infeasibility
from ...core.schedule import Layout
from ...core.space import CaseSpace, read_starts
from ...errors import InputError, located
from ..case import DispatchCase
from ..simulation.schedules import ordered_outputs
from .day.infeasible import explain, failure_of
from .reach import diagnose_dispatch


class DispatchSpace(CaseSpace):
    """Each unit's output in each step. The handling says how the ramps and the balances are repaired, if at all."""

    OPTIMUM_ON_BOUNDS = TAKES_SLACK = True

    def __init__(
        self, case: DispatchCase, handling: str, start: Any = None, write_back: float = 0.0, *, wide: bool = False
    ) -> None:
        self.case, day, self.size = case, case.day, self.variables(case)
        self.usual_tops = np.ones(self.size)
        self.problem = self.plain = DayProblem(day, handling == "auto", np.zeros(day.low.shape), new_workspace(day))
        if handling == "slack":
            self.problem = SlackProblem(day, scorer_of(self.plain), self.plain.output, self.plain.workspace)
        with located("start"):
            given = read_starts(start, ["output_mw"], self.schedule_of)
            self.starts = [self.point(ordered_outputs(case, item["output_mw"], [])) for item in given]

    @staticmethod
    def variables(case: DispatchCase) -> int:
        return case.day.low.size

    @staticmethod
    def choose_handling(case: DispatchCase, handling: str, *, targets: bool) -> str:
        if handling not in ("auto", "penalty", "slack"):
            raise InputError(
                f"{case.name}: {handling} handling, and so this method, is for reservoirs only; "
                "for a dispatch use auto, css, ecss, wdo, iwdo, pso or pso-ca"
            )
        return handling

    @staticmethod
    def handling_notes(case: DispatchCase, handling: str) -> list[str]:
        if handling == "auto" or len(case.day.hours) == 1:
            return []
        return [
            f'Under the handling "{handling}" a move seldom keeps the balance in every step, so the swarm often ends '
            'far from the optimum. The handling "auto" can search many steps.'
        ]

    @staticmethod
    def schedule_of(result: Any) -> dict[str, Any]:
        return {"output_mw": result.output_mw} if result.output_mw else {}

    @staticmethod
    def typical_violation(case: DispatchCase) -> float:
        return float(np.abs(case.demands).mean()) or 1.0

    def first_points(self, initial: str, x: Floats, seed: int) -> Floats:
        if initial == "uniform" or self.plain.repair:
            return x
        return scored_swarm(self.plain._replace(repair=True), x).x[:, : x.shape[1]]

    def layout(self) -> Layout:
        return Layout.empty(self.case.day.hours).with_generators(len(self.case.running))

    def objective(self, cost: Any) -> Any:
        return cost

    def point(self, output: Floats) -> Floats:
        """The point of the unit box that is nearest to a schedule."""
        low, high = self.case.day.low, self.case.day.high
        return ((np.clip(output, low, high) - low) / np.where(high > low, high - low, 1.0)).ravel()

    def schedule(self, point: Floats) -> Floats:
        day = self.case.day
        output = np.clip(day.low + point.reshape(day.low.shape) * (day.high - day.low), day.low, day.high)
        snap_to_limits(day.fleet, output)
        return output

    def explain(self) -> Infeasibility | None:
        if self.case.time is None:
            return diagnose_dispatch(self.case)
        failure = failure_of(self.case.day, 0, np.inf)
        return failure and explain(self.case, *failure)
