"""The work of a study, in a form that can be sent to another process or machine."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from ..api import solve
from ..core.fields import Floats
from ..core.method import Method
from ..core.model import Model
from ..errors import located
from ..kinds import AnyCase
from ..result import Result
from ..water.case import Case


def with_inflows(case: Case, inflows: dict[str, Floats]) -> Case:
    """The case with other inflows at some reservoirs."""
    changed = [r.replace(inflow=inflows[r.name]) if r.name in inflows else r for r in case.sites]
    return case.with_sites(changed)


class Task(Protocol):
    """Some work of a study, with everything that it needs: no file is read where it runs."""

    @property
    def place(self) -> str:
        """How an error names it."""

    def perform(self) -> Model | None:
        """Its record, or None if it was interrupted: a run cut short is not a result."""


@dataclass(frozen=True)
class Solve:
    """The task of one solve."""

    place: str
    case: AnyCase
    method: Method
    options: dict[str, Any]
    keep: Callable[[Result], Model]
    """Cuts the result down to the record that the study holds."""
    inflows: dict[str, Floats] = field(default_factory=dict)

    def perform(self) -> Model | None:
        case = with_inflows(self.case, self.inflows) if isinstance(self.case, Case) and self.inflows else self.case
        result = solve(case, self.method, **self.options)
        return None if result.stop_reason == "interrupted" else self.keep(result)


def perform(task: Task) -> Any:
    """A task's record, or None if it was interrupted."""
    try:
        with located(task.place):
            return task.perform()
    except KeyboardInterrupt:
        return None
