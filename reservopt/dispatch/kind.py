"""Dispatch cases, as the rest of the library meets them."""

from pathlib import Path
from typing import Any

from ..core.document import Document
from ..core.fields import Floats
from ..core.kind import Kind, Picture, Report
from ..core.outcome import Outcome
from ..core.text import counted
from ..errors import InputError
from .case import DispatchCase
from .files import casefile
from .files.schedule_file import read_schedule
from .methods.day.optimum import check_day
from .methods.day.solve import solve_day
from .methods.exact import solve_dispatch
from .methods.space import DispatchSpace
from .results import report
from .results.result import DispatchResult
from .simulation.audit import audit
from .simulation.schedules import ordered_outputs


class DispatchKind(Kind[DispatchCase, DispatchResult]):
    """Generators that follow a demand. A case without a `time` is a day of one step, with its own exact method."""

    case_type, space = DispatchCase, DispatchSpace

    def claims(self, data: dict[str, Any]) -> bool:
        if str(data.get("objective")).strip().lower() == "fuel_cost" or "generator" in data:
            return True
        if data.keys() & {"reservoir", "reservoirs"}:
            return False
        if "generators" in data:
            raise InputError("unknown key 'generators'; did you mean 'generator'?")
        return bool(data.keys() & {"demand_mw", "losses"})

    def resolve(self, path: Path, data: dict[str, Any]) -> list[str]:
        return casefile.resolve(path, data)

    def named_files(self, path: Path, data: dict[str, Any]) -> list[Path]:
        return casefile.named_files(path, data)

    def inspect_files(self, path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
        return casefile.inspect_references(path, data)

    def read_schedule(
        self, path: Path, case: DispatchCase, options: dict[str, Any], notes: list[str]
    ) -> dict[str, Any]:
        return read_schedule(path, case, notes=notes, **options)

    def changed(self, case: DispatchCase, values: dict[str, Any]) -> DispatchCase:
        for key in values.keys() - {"demand", "demand_mw"}:
            raise InputError(f"{key}: is for a case with reservoirs; of a dispatch, only demand_mw can change")
        if len(values) > 1:
            raise InputError("got demand and demand_mw, which for a dispatch are the same; give one of them")
        return case.with_demand(*values.values()) if values else case

    def exact_method(self, case: DispatchCase) -> str:
        return "auto"

    def check_size(self, case: DispatchCase) -> None:
        if case.time is not None:
            check_day(case.day)

    def solve(self, case: DispatchCase, deadline: float, start: Floats | None = None) -> Outcome:
        return (solve_dispatch if case.time is None else solve_day)(case, deadline, start)

    def audit(self, case: DispatchCase, outcome: Outcome) -> dict[str, Any]:
        return audit(case, outcome.schedule) | {"marginal_price": outcome.marginal}

    def simulate(self, case: DispatchCase, given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        if "output_mw" not in given:
            raise InputError(f"{case.name}: a dispatch has no standard policy; give output_mw, or --schedule FILE")
        for keyword in given.keys() - {"output_mw"}:
            raise InputError(f"got {keyword} and output_mw, but {case.name} has no reservoir; give one of them")
        return audit(case, ordered_outputs(case, given["output_mw"], warnings))

    def describe(self, case: DispatchCase) -> str:
        horizon = "" if case.time is None else f", {counted(case.time.steps, 'step')} ({case.time.step})"
        return counted(len(case.running), "generator") + horizon

    def owns(self, result: Any) -> bool:
        return result.generators is not None

    def report(self, result: DispatchResult) -> Report:
        return report.report(result)

    def columns(self, result: DispatchResult) -> dict[str, list[Any]]:
        return report.columns(result)

    def document(self, result: DispatchResult) -> Document:
        from ..reports.solved import completed
        from .results.document import dispatch_part

        return completed(result, dispatch_part(result), "dispatch")

    def picture(self, result: DispatchResult) -> Picture:
        from .results import limits_plot, stack_plot

        return limits_plot.picture(result) if result.time is None else stack_plot.picture(result)
