"""A hydrothermal case as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.day.repair import new_workspace
from reservopt_kernels.swarm.hydrothermal import HydrothermalProblem
from reservopt_kernels.swarm.scoring import scored_swarm, scorer_of

from ..core.fields import Floats
from ..core.result import Infeasibility
from ..core.schedule import Layout
from ..core.space import CaseSpace, read_starts
from ..dispatch.methods.space import DispatchSpace
from ..errors import InputError, located
from ..water.methods.space import WaterSpace
from ..water.simulation.schedules import FURTHER, KEYWORDS
from .case import HydrothermalCase
from .plans import with_river


class HydrothermalSpace(CaseSpace):
    """The reservoirs' variables, and then the generators'."""

    TAKES_WRITE_BACK = True

    def __init__(
        self, case: HydrothermalCase, handling: str, start: Any = None, write_back: float = 0.0, *, wide: bool = False
    ) -> None:
        with located("start"):
            given = read_starts(start, KEYWORDS, self.schedule_of, [*FURTHER, "output_mw"])
            if any(item.get("output_mw") is None for item in given):
                raise InputError("a hydrothermal schedule also needs output_mw, the generators' outputs")
        wet = [{key: values for key, values in item.items() if key != "output_mw"} for item in given]
        self.water = WaterSpace(case.water, handling, wet, write_back, wide=wide)
        self.thermal = DispatchSpace(case.thermal, "auto", [{"output_mw": item["output_mw"]} for item in given])
        self.starts = [np.concatenate(parts) for parts in zip(self.water.starts, self.thermal.starts)]
        self.size, self.usual_tops = self.variables(case), np.append(self.water.usual_tops, self.thermal.usual_tops)
        day = with_river(case.water.system, case.thermal.day)
        reach, output = aligned_zeros(case.time.steps, 2, WIDTH), np.zeros(day.low.shape)
        self.problem = HydrothermalProblem(
            self.water.problem,
            scorer_of(self.water.problem),
            day,
            handling != "penalty",
            reach,
            output,
            new_workspace(day),
        )

    @staticmethod
    def variables(case: HydrothermalCase) -> int:
        return WaterSpace.variables(case.water) + DispatchSpace.variables(case.thermal)

    @staticmethod
    def choose_handling(case: HydrothermalCase, handling: str, *, targets: bool) -> str:
        if handling in ("assr", "target"):
            raise InputError(
                f"{case.name}: {handling} handling, and so this method, is for reservoirs without generators; "
                "use auto, css, ecss, wdo, iwdo, pso, scpso or pso-ca"
            )
        if handling == "slack":
            raise InputError(f'{case.name}: the handling "slack" is for generators alone; use handling = "auto"')
        return "outflow" if handling == "auto" else handling

    @staticmethod
    def handling_notes(case: HydrothermalCase, handling: str) -> list[str]:
        return WaterSpace.handling_notes(case.water, handling)

    @staticmethod
    def schedule_of(result: Any) -> dict[str, Any]:
        return WaterSpace.schedule_of(result) | DispatchSpace.schedule_of(result)

    @staticmethod
    def typical_violation(case: HydrothermalCase) -> float:
        return min(WaterSpace.typical_violation(case.water), DispatchSpace.typical_violation(case.thermal))

    def first_points(self, initial: str, x: Floats, seed: int) -> Floats:
        wet, dry = np.split(x, [self.water.size])
        points = np.vstack([self.water.first_points(initial, wet, seed), dry])
        if initial == "uniform" or self.problem.repair:
            return points
        return scored_swarm(self.problem._replace(repair=True), points).x[:, : x.shape[1]]

    def layout(self) -> Layout:
        return self.water.layout().with_generators(len(self.thermal.case.running))

    def objective(self, cost: Any) -> Any:
        return cost

    def schedule(self, point: Floats) -> Floats:
        wet, dry = np.split(point, [self.water.size])
        return np.vstack([self.water.routed(wet), self.thermal.schedule(dry).T])

    def explain(self) -> Infeasibility | None:
        return self.water.explain()
