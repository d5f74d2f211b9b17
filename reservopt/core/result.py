"""What the result of every kind of case holds."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ..errors import InputError
from .about import About
from .assumed import AssumedUnit
from .fields import FORMAT, Floats, Format, to_list
from .hints import MaybeNone
from .model import Model
from .stored import check_series


def as_result_array(values: Any) -> Floats:
    """A series of a result, which may hold NaN."""
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("should be a list of numbers") from None


Array = Annotated[Floats, PlainValidator(as_result_array), PlainSerializer(to_list, when_used="unless-none")]
"""NaN and infinity are stored as null, which loads as NaN."""


class Violation(Model):
    """A limit that a schedule passes by more than the tolerance."""

    asset: str
    step: int | MaybeNone = None
    """Counted from 1; None for a dispatch without a horizon."""
    date: str | MaybeNone = None
    limit: str
    """The case-file key of the limit."""
    amount: float
    """How far it is passed; positive."""
    unit: str


class Infeasibility(Model):
    """Why a case has no feasible schedule."""

    asset: str
    step: int | MaybeNone = None
    """The first step that cannot be met, counted from 1."""
    date: str | MaybeNone = None
    limits: list[str]
    """The case-file keys that conflict."""
    amount: float
    unit: str
    message: str
    reachable_mw: list[tuple[float, float]] | MaybeNone = None
    """Dispatch: the ranges of demand that the units can meet."""


class History(Model):
    """A swarm's progress: one value for the first population, then one for each iteration."""

    evaluations: Array
    best: Array
    """The best feasible objective so far; NaN until there is one."""
    mean: Array
    """The mean objective of the population."""
    diversity: Array
    """The particles' root-mean-square distance from their centre, as a share of the box's diagonal."""
    feasible: Array
    """The number of feasible particles."""
    best_points: list[dict[str, Any]] | MaybeNone = None
    """With `keep_points`, the best point so far, feasible or not: keywords of `simulate`, or for `minimize` its x."""


class BaseResult(Model):
    """The fields that every result has. `reservopt.Result` documents them."""

    format: Format = FORMAT
    case: str
    method: str
    seed: int | MaybeNone = None
    settings: dict[str, Any] = {}
    objective: float
    objective_name: str
    sense: str
    unit: str
    feasible: bool
    violations: list[Violation]
    infeasibility: Infeasibility | MaybeNone = None
    bound: float | MaybeNone = None
    gap: float | MaybeNone = None
    stop_reason: str = "simulated"
    evaluations: int = 1
    seconds: float = 0.0
    notes: list[str] = []
    warnings: list[str] = []
    assumed_units: list[AssumedUnit] = []
    objective_before_polish: float | MaybeNone = None
    history: History | MaybeNone = None
    about: About | MaybeNone = None

    def check_stored(self) -> None:
        """Refuse a loaded result whose fields do not fit together. Each kind's class adds the checks of its own."""
        time = getattr(self, "time", None)
        steps = time.steps if time else 1
        iterations = (self.history.evaluations.size if self.history else 0,)
        check_series(self, {"storage": (steps + 1,), "level": (steps + 1,), "history": iterations}, (steps,))
        if self.history and self.history.best_points is not None and (len(self.history.best_points),) != iterations:
            raise InputError(f"history: best_points: has {len(self.history.best_points)} values, not {iterations[0]}")
        if self.history and not isinstance(self.settings.get("population") or 0, int):
            raise InputError("settings: population: should be a whole number")
        for name in ("violations", "shortfalls"):
            for number, item in enumerate(getattr(self, name, None) or (), 1):
                if item.step is not None and not 1 <= item.step <= steps:
                    raise InputError(f"{name} {number}: step: is {item.step}, but the steps are 1 to {steps}")
