"""A dispatch as a swarm sees it."""

from typing import Any

from reservopt_kernels.dispatch.packed import to_box, to_mw
from reservopt_kernels.dispatch.repair import fleet_work
from reservopt_kernels.swarm.problems import FleetProblem

from ...core.fields import Floats
from ...core.result import Infeasibility
from ...core.space import SearchSpace, read_starts
from ...errors import InputError, located
from ..case import DispatchCase
from ..simulation.audit import ordered_outputs
from .reach import diagnose_dispatch


def given_outputs(start: Any) -> list[Any]:
    """The `output_mw` of each start."""
    starts = read_starts(start, ["output_mw"], lambda result: result.output_mw and {"output_mw": result.output_mw})
    return [item["output_mw"] for item in starts]


class FleetSpace(SearchSpace):
    """Each unit's output within its ramp window. Unless the handling is "penalty", the balance is repaired."""

    OPTIMUM_ON_BOUNDS = True

    def __init__(self, case: DispatchCase, handling: str, start: Any = None, write_back: float = 0.0) -> None:
        self.case = case
        self.problem = FleetProblem(case.fleet, handling != "penalty", fleet_work(case.fleet))
        with located("start"):
            self.starts = [to_box(case.fleet, ordered_outputs(case, given)) for given in given_outputs(start)]

    @staticmethod
    def variables(case: DispatchCase) -> int:
        return len(case.running)

    @staticmethod
    def choose_handling(case: DispatchCase, handling: str, *, targets: bool) -> str:
        if handling not in ("auto", "penalty"):
            raise InputError(
                f"{case.name}: {handling} handling, and so this method, is for reservoirs only; "
                "for a dispatch use auto, css, ecss, wdo, iwdo, pso or pso-ca"
            )
        return handling

    def objective(self, cost: Any) -> Any:
        return cost

    def schedule(self, point: Floats) -> Floats:
        return to_mw(self.case.fleet, point)

    def explain(self) -> Infeasibility | None:
        return diagnose_dispatch(self.case)
