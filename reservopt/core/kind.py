"""What a kind of case provides. Loading, solving and reporting go through this, and so need not know the kinds."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from .case import BaseCase
from .document import Document
from .fields import Floats
from .outcome import Outcome
from .proof import Proof
from .result import BaseResult
from .space import CaseSpace

CaseType = TypeVar("CaseType", bound=BaseCase)
ResultType = TypeVar("ResultType", bound=BaseResult)


class Report(NamedTuple):
    """A kind's part of the summary."""

    size: str
    """The size of the case for the title, such as "12 steps"; may be empty."""
    facts: list[tuple[str, str]]
    """Labelled lines under the objective."""
    body: list[str]
    """A table of the assets; may be empty."""


class Picture(NamedTuple):
    """A kind's part of a plot."""

    inches: tuple[float, float]
    draw: Callable[[Any], None]
    """Fills a Matplotlib figure or subfigure."""
    remark: str = ""
    """Text for the end of the title."""


class Kind(ABC, Generic[CaseType, ResultType]):
    """One kind of case, such as reservoirs or a dispatch. `kinds.py` lists them."""

    case_type: type[CaseType]
    space: type[CaseSpace]
    """The case as a swarm sees it."""

    # Files

    @abstractmethod
    def claims(self, data: dict[str, Any]) -> bool:
        """Whether the content of a case file is of this kind, or was meant to be."""

    def resolve(self, path: Path, data: dict[str, Any]) -> list[str]:
        """Put into `data` what the case file takes from other files. Returns what there is to report."""
        return []

    def named_files(self, path: Path, data: dict[str, Any]) -> list[Path]:
        """The files that `resolve` reads."""
        return []

    def inspect_files(self, path: Path, data: dict[str, Any]) -> list[dict[str, Any]]:
        """What the reader finds in the named files, as `reservopt inspect --json` prints it."""
        return []

    @abstractmethod
    def read_schedule(self, path: Path, case: CaseType, options: dict[str, Any], notes: list[str]) -> dict[str, Any]:
        """A user's schedule file as keywords of `simulate`. What there is to report is added to `notes`."""

    # Solving

    @abstractmethod
    def changed(self, case: CaseType, values: dict[str, Any]) -> CaseType:
        """The case with the values that `Solver.solve` was given, by their keywords."""

    @abstractmethod
    def exact_method(self, case: CaseType) -> str:
        """The name of the method that `auto` stands for."""

    def check_size(self, case: CaseType) -> None:
        """Refuse a case that is too large for the exact method. Call this before any long work that ends in `solve`."""

    @abstractmethod
    def solve(self, case: CaseType, deadline: float, start: Floats | None = None) -> Outcome:
        """Run the exact method until the `clock` time `deadline`. `start` is an Outcome's schedule to improve on."""

    def solve_with_proof(
        self, case: CaseType, deadline: float, proof: Proof | None, start: Floats | None = None
    ) -> Outcome:
        """`solve`, and then bound a problem that is not convex. A kind without such a proof says so."""
        outcome = self.solve(case, deadline, start)
        if proof is not None and proof.asked and outcome.stop_reason != "optimal" and outcome.infeasibility is None:
            lack = "there is no bound" if outcome.bound is None else "the bound is the search's own"
            outcome.notes.append(f"prove covers reservoirs without generators, so {lack}.")
        return outcome

    @abstractmethod
    def audit(self, case: CaseType, outcome: Outcome) -> dict[str, Any]:
        """Re-simulate a method's schedule: `objective`, `feasible`, `violations` and the kind's own result fields."""

    @abstractmethod
    def simulate(self, case: CaseType, given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
        """The fields of `audit` for a user's schedule, which is keywords of `simulate`; or with none, for a policy."""

    # Reporting

    @abstractmethod
    def describe(self, case: CaseType) -> str:
        """The size of a case in a few words."""

    @abstractmethod
    def owns(self, result: Any) -> bool:
        """Whether a result, which may have come from a file, is of this kind."""

    @abstractmethod
    def report(self, result: ResultType) -> Report:
        """What the summary shows beside the objective."""

    @abstractmethod
    def columns(self, result: ResultType) -> dict[str, list[Any]]:
        """The columns of schedule.csv."""

    @abstractmethod
    def document(self, result: ResultType) -> Document:
        """What the report says."""

    @abstractmethod
    def picture(self, result: ResultType) -> Picture:
        """What the plot shows. Matplotlib may be imported only in here."""
