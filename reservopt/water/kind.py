"""Reservoir cases, as the rest of the library meets them."""

from pathlib import Path
from typing import Any

from reservopt_kernels.water import trace

from ..core.document import Document
from ..core.fields import Floats
from ..core.kind import Kind, Picture, Report
from ..core.outcome import Outcome
from ..core.proof import Proof
from ..core.text import counted
from ..errors import InputError
from .case import Case
from .changes import by_reservoir, changed_case
from .files import casefile
from .files.inspection import inspect_references
from .files.schedule_file import agreed_schedule, read_schedule
from .methods.dp.solve import solve_reservoir
from .methods.dp_proof import prove_lake
from .methods.river.ranking import solve_in_turn
from .methods.river.size import check_rivers
from .methods.space import WaterSpace
from .results.columns import columns
from .results.report import report
from .results.result import WaterResult
from .simulation.audit import audit, audit_policy
from .simulation.goals import folded
from .simulation.marginals import NO_MARGINALS
from .simulation.schedules import trace_schedule
from .simulation.tracing import run_trace


class WaterKind(Kind[Case, WaterResult]):
    """One reservoir, or any tree of them."""

    case_type, space = Case, WaterSpace

    def claims(self, data: dict[str, Any]) -> bool:
        # A file that no other kind wants gets a reservoir case's advice on what it lacks.
        return True

    def resolve(self, path: Path, data: dict[str, Any]) -> list[str]:
        return casefile.resolve(path, data)

    def named_files(self, path: Path, data: dict[str, Any]) -> list[Path]:
        return casefile.named_files(path, data)

    def inspect_files(self, path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
        return inspect_references(path, data)

    def read_schedule(self, path: Path, case: Case, options: dict[str, Any], notes: list[str]) -> dict[str, Any]:
        return agreed_schedule(path, case, read_schedule(path, case, notes=notes, **options))

    def changed(self, case: Case, values: dict[str, Any]) -> Case:
        if "demand_mw" in values:
            raise InputError("demand_mw: is for a case with generators; for a reservoir's demand, give demand")
        if (price := values.pop("price", None)) is not None and not case.counts("revenue"):
            raise InputError(f"price: has no effect on the objective {case.objective_name}; leave it out")
        return changed_case(case, by_reservoir(case, values), price)

    def exact_method(self, case: Case) -> str:
        return "dp" if len(case.reservoirs) == 1 and not case.used_features else "auto"

    def check_size(self, case: Case) -> None:
        check_rivers(case, folded(case.system))

    def solve(self, case: Case, deadline: float, start: Floats | None = None) -> Outcome:
        return self.solve_with_proof(case, deadline, None, start)

    def solve_with_proof(
        self, case: Case, deadline: float, proof: Proof | None, start: Floats | None = None
    ) -> Outcome:
        if self.exact_method(case) == "dp":
            return prove_lake(case, solve_reservoir(case, None, deadline), proof, deadline)
        return solve_in_turn(case, deadline, start, proof)

    def audit(self, case: Case, outcome: Outcome) -> dict[str, Any]:
        rows = run_trace(case.system, trace.FROM_STORAGE, outcome.schedule)
        return audit(case, rows, outcome.marginal or NO_MARGINALS, outcome.goal_bounds)

    def simulate(self, case: Case, given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        if not given:
            return audit_policy(case)
        if "output_mw" in given:
            raise InputError(f"{case.name}: output_mw is for a dispatch; give outflow, storage or level")
        return audit(case, trace_schedule(case, given, warnings))

    def describe(self, case: Case) -> str:
        sites = counted(len(case.reservoirs), "reservoir")
        sites += f", {counted(len(case.junctions), 'junction')}" * bool(case.junctions)
        return f"{sites}, {counted(case.time.steps, 'step')} ({case.time.step})"

    def owns(self, result: Any) -> bool:
        return bool(result.reservoirs)

    def report(self, result: WaterResult) -> Report:
        return report(result)

    def columns(self, result: WaterResult) -> dict[str, list[Any]]:
        return columns(result)

    def document(self, result: WaterResult) -> Document:
        from ..reports.solved import completed
        from .results.document import water_part
        from .results.finding import objective_goal

        return completed(result, water_part(result), "schedule", objective_goal(result))

    def picture(self, result: WaterResult) -> Picture:
        from .results import flood_plot, plot

        return (flood_plot if flood_plot.shows_a_flood(result) else plot).picture(result)
