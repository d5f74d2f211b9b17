"""Dispatch cases with a horizon, as the rest of the library meets them."""

from pathlib import Path
from typing import Any

from ..core.fields import Floats
from ..core.kind import Picture, Report
from ..core.outcome import Outcome
from ..core.text import counted
from .case import DispatchCase
from .files.day_schedule_file import read_schedule
from .kind import DispatchKind, given_output
from .methods.day.optimum import check_day
from .methods.day.solve import solve_day
from .methods.day_space import DaySpace
from .results import day_report as report
from .results.result import DispatchResult
from .simulation.day_audit import audit, ordered_outputs


class DayKind(DispatchKind):
    """Generators that follow a demand over many steps. Their case files are read as those of any dispatch."""

    space = DaySpace

    def takes(self, case: object) -> bool:
        return isinstance(case, DispatchCase) and case.time is not None

    def read_schedule(
        self, path: Path, case: DispatchCase, options: dict[str, Any], notes: list[str]
    ) -> dict[str, Any]:
        return read_schedule(path, case, options, notes)

    def check_size(self, case: DispatchCase) -> None:
        check_day(case.day)

    def solve(self, case: DispatchCase, deadline: float, start: Floats | None = None) -> Outcome:
        return solve_day(case, deadline, start)

    def audit(self, case: DispatchCase, outcome: Outcome) -> dict[str, Any]:
        return audit(case, outcome.schedule) | {"marginal_price": outcome.marginal}

    def simulate(self, case: DispatchCase, given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        return audit(case, ordered_outputs(case, given_output(case, given), warnings))

    def describe(self, case: DispatchCase) -> str:
        assert case.time is not None
        return f"{super().describe(case)}, {counted(case.time.steps, 'step')} ({case.time.step})"

    def owns(self, result: Any) -> bool:
        return result.generators is not None and result.time is not None

    def report(self, result: DispatchResult) -> Report:
        return report.report(result)

    def columns(self, result: DispatchResult) -> dict[str, list[Any]]:
        return report.columns(result)

    def picture(self, result: DispatchResult) -> Picture:
        from .results.day_plot import picture

        return picture(result)
