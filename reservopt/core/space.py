"""A case as a swarm sees it: a unit box of variables, and the way from a point in it to a schedule."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from ..errors import InputError
from .fields import Floats
from .result import BaseResult, Infeasibility
from .schedule import Layout


class SearchSpace(ABC):
    """Some variables, and the problem that repairs and scores them."""

    problem: Any
    """The NamedTuple that the compiled loop scores; see `reservopt_kernels.swarm.scoring.register_problem`."""
    size: int
    """The number of variables."""
    starts: list[Floats]
    """The points that `start` stands for."""
    objectives = 1
    threadsafe = True
    """Whether several threads may each score a copy of `problem`."""

    def first_points(self, initial: str, x: Floats, seed: int) -> Floats:
        """A first population of the kind that the setting `initial` names, made from the uniform points x."""
        return x

    def narrow(self, x: Floats, violation: float) -> bool:
        """Give up some feasible schedules for a `problem` that is easier to keep feasible. Returns whether any were.

        The space narrows only if one of the points x, (variables, particles), then violates less than `violation`.
        """
        return False

    @abstractmethod
    def objective(self, cost: Any) -> Any:
        """The search's costs, which it minimises, as objectives."""

    @abstractmethod
    def schedule(self, point: Floats) -> Floats:
        """The schedule of an `Outcome` that a repaired point stands for."""

    def routed(self, point: Floats) -> Floats:
        """The same, exactly as it was scored. `schedule` may also tidy what the objective does not see."""
        return self.schedule(point)

    def explain(self) -> Infeasibility | None:
        """Why nothing is feasible, where that is known."""
        return None

    @abstractmethod
    def layout(self) -> Layout:
        """How `problem` keeps a schedule for a caller's objective."""

    def rescored(self, audited: dict[str, Any]) -> dict[str, Any]:
        """The fields of an audit, with the objective that this space searches by."""
        return audited

    def recorded(self) -> dict[str, Any]:
        """What a result's settings say of that objective."""
        return {}

    def raise_failure(self, x: Floats) -> None:
        """Raise the error of the caller's function that has failed on one of the points x."""
        raise NotImplementedError


class CaseSpace(SearchSpace):
    """A case's variables. `handling` and `write_back` are the swarm's settings, and `start` is the run's option.

    A `wide` space also has the schedules that the case's own objective has no use for.
    """

    TAKES_WRITE_BACK: ClassVar[bool] = False
    """Whether the repair can move a particle only part of the way to its repaired self."""
    GIVES_HINTS: ClassVar[bool] = False
    """Whether scoring also says which way each variable would spill less, for IWDO."""
    OPTIMUM_ON_BOUNDS: ClassVar[bool] = False
    """Whether most variables of an optimum lie on the box's faces."""
    TAKES_SLACK: ClassVar[bool] = False
    """Whether the handling "slack" is defined."""

    usual_tops: Floats
    """For each variable, the share of its range that it would have if the space were not wide."""

    @abstractmethod
    def __init__(
        self, case: Any, handling: str, start: Any = None, write_back: float = 0.0, *, wide: bool = False
    ) -> None: ...

    @staticmethod
    @abstractmethod
    def variables(case: Any) -> int:
        """The number of variables."""

    @staticmethod
    @abstractmethod
    def choose_handling(case: Any, handling: str, *, targets: bool) -> str:
        """What a `handling` stands for, or an error if it is not defined. `targets`: whether they suit the rule."""

    @staticmethod
    def handling_notes(case: Any, handling: str) -> list[str]:
        """What a result should say of a handling that suits the case badly."""
        return []

    @staticmethod
    @abstractmethod
    def schedule_of(result: Any) -> dict[str, Any]:
        """The schedule of a Result, or of anything with an audit's fields, as keywords of `simulate`."""

    @staticmethod
    @abstractmethod
    def typical_violation(case: Any) -> float:
        """The size of a step's flow or load, in the unit in which `problem` adds up violations."""


def read_starts(
    given: Any, keywords: Sequence[str], of_result: Callable[[Any], Any], further: Sequence[str] = ()
) -> list[Mapping[str, Any]]:
    """Each start as keywords of `simulate`: one of `keywords`, and any `further`. `of_result` reads a Result."""
    found = []
    for item in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, BaseResult):
            item = of_result(item)
        main = [key for key in item if key not in further] if isinstance(item, Mapping) else []
        if len(main) != 1 or main[0] not in keywords:
            raise InputError(
                f"give a Result of this case, a mapping such as {{{keywords[0]!r}: [...]}}, or a list of these"
            )
        found.append(item)
    return found
