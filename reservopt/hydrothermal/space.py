"""A hydrothermal case as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.day.repair import new_workspace
from reservopt_kernels.swarm.hydrothermal import HydrothermalProblem

from ..core.fields import Floats
from ..core.result import Infeasibility
from ..core.space import SearchSpace, read_starts
from ..dispatch.methods.space import DispatchSpace
from ..errors import InputError, located
from ..water.methods.space import WaterSpace, schedule_of
from ..water.simulation.schedules import FURTHER, KEYWORDS
from .case import HydrothermalCase
from .plans import with_river


class HydrothermalSpace(SearchSpace):
    """The reservoirs' variables, and then the generators'."""

    TAKES_WRITE_BACK = True

    def __init__(self, case: HydrothermalCase, handling: str, start: Any = None, write_back: float = 0.0) -> None:
        with located("start"):
            given = read_starts(
                start, KEYWORDS, lambda run: schedule_of(run) | {"output_mw": run.output_mw}, [*FURTHER, "output_mw"]
            )
            if any(item.get("output_mw") is None for item in given):
                raise InputError("a hydrothermal schedule also needs output_mw, the generators' outputs")
        wet = [{key: values for key, values in item.items() if key != "output_mw"} for item in given]
        self.water = WaterSpace(case.water, handling, wet, write_back)
        self.thermal = DispatchSpace(case.thermal, handling, [{"output_mw": item["output_mw"]} for item in given])
        self.starts = [np.concatenate(parts) for parts in zip(self.water.starts, self.thermal.starts)]
        day = with_river(case.water.system, case.thermal.day)
        reach, output = aligned_zeros(case.time.steps, 2, WIDTH), np.zeros(day.low.shape)
        self.problem = HydrothermalProblem(
            self.water.problem, day, handling != "penalty", reach, output, new_workspace(day)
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
        return "outflow" if handling == "auto" else handling

    def objective(self, cost: Any) -> Any:
        return cost

    def schedule(self, point: Floats) -> Floats:
        wet, dry = np.split(point, [-self.thermal.problem.output.size])
        return np.vstack([self.water.routed(wet), self.thermal.schedule(dry).T])

    def explain(self) -> Infeasibility | None:
        return self.water.explain()
