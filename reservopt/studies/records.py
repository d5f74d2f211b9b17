"""What a study keeps of each run, and of all of them."""

from collections.abc import Collection
from typing import Any

from ..core.hints import MaybeNone
from ..core.model import Model
from ..core.result import Array
from ..core.stored import check_names, check_series
from ..errors import InputError


class Convergence(Model):
    """The best feasible objective so far at some points of a run; NaN until there is one."""

    evaluations: Array
    best: Array


class MethodRun(Model):
    """One run of one method."""

    method: str
    seed: int | MaybeNone
    objective: float
    feasible: bool
    gap: float | MaybeNone = None
    """How much worse than the optimum, as a share of it. None for an infeasible run."""
    evaluations: int
    seconds: float
    stop_reason: str
    objective_before_polish: float | MaybeNone
    convergence: Convergence | MaybeNone
    gap_to_bound: float | MaybeNone = None
    """How much worse than the study's bound, as a share of it."""

    def check_stored(self, methods: Collection[str]) -> None:
        """Refuse a loaded run that does not fit a study of these methods."""
        if self.method not in methods:
            raise InputError(f"method: {self.method!r} is not one of the study's methods")
        if self.convergence is not None:
            check_series(self, {}, (self.convergence.evaluations.size,))


class ReferenceRun(MethodRun):
    """The run of "auto" that the others are measured against."""

    bound: float | MaybeNone = None
    notes: list[str] = []
    proof: dict[str, Any] | MaybeNone = None
    """The keywords of `solve` that decided its proof. None in a run from before version 0.11."""


class MethodRow(Model):
    """One method's row of the table. The figures from `best` to `gap` count its feasible runs only."""

    method: str
    runs: int
    feasible_share: float
    best: float | MaybeNone = None
    mean: float | MaybeNone = None
    worst: float | MaybeNone = None
    std: float | MaybeNone = None
    gap: float | MaybeNone = None
    evaluations: float
    seconds: float
    mean_rank: float
    p_value: float | MaybeNone
    """Of the rank test against the best method; None for that method."""
    p_adjusted: float | MaybeNone = None
    """The same, by Holm's adjustment for the number of methods."""
    effect_size: float | MaybeNone = None
    """The chance that a run of the best method beats one of this, with ties as half."""
    gap_to_bound: float | MaybeNone = None
    """From the mean of the feasible runs to the study's bound, as a share of that."""
    name: str
    """With `settings`, what `solve` takes to repeat a run."""
    settings: dict[str, Any]


def open_bound(study: Any) -> float | None:
    """The bound of a comparison or of a paper's experiment, unless that is the proven optimum and so says no more."""
    return None if study.optimum_proven else study.bound


class ScenarioRun(Model):
    """The solve of one scenario."""

    scenario: str
    seed: int | MaybeNone
    objective: float
    feasible: bool
    reason: str | MaybeNone
    """Why it is infeasible."""
    energy_gwh: float | MaybeNone
    spill_volume: float
    evaluations: int
    seconds: float
    stop_reason: str
    penalty: float = 0.0
    """The part of `objective` that is soft limits and shortage costs."""
    end_shortfall: float = 0.0
    """The volume by which its lakes end below their end targets, added up."""
    warnings: list[str]
    storage: dict[str, Array]
    """By reservoir: at the start, then at the end of every step."""
    goals: list[float] = []
    """The value of each of the case's goals."""
    shortage_share: float | MaybeNone = None
    """The share of the demands' volume that is not met. None without a demand, and in a run from before 0.10."""

    def check_stored(self, reservoirs: Collection[str], steps: int, goals: int) -> None:
        """Refuse a loaded run that does not fit a study of these reservoirs, with so many steps and goals."""
        if len(self.goals) != goals:
            raise InputError(f"goals: has {len(self.goals)} values, not {goals}")
        check_names("storage", self.storage, reservoirs, "the study's storage")
        check_series(self, {"storage": (steps + 1,)})


class StudiedGoal(Model):
    """What one of each run's `goals` is."""

    measure: str
    of: str | MaybeNone = None
    unit: str

    @property
    def title(self) -> str:
        """As a table names it."""
        return self.measure + f" of {self.of}" * (self.of is not None) + f" ({self.unit})" * bool(self.unit)


class Runs(Model):
    """What a task of several scenarios returns."""

    by_number: dict[int, ScenarioRun]
