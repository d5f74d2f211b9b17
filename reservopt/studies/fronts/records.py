"""The parts of a trade-off, as its JSON holds them."""

from ...core.hints import MaybeNone
from ...core.model import Model
from ...core.objectives import Objective
from ...core.result import Array, Infeasibility
from ...core.stored import check_shape
from ...errors import InputError
from ...reports.wording import measure_name
from ...water.model.goal import DEFAULT_SLACK

ALIKE = 4 * DEFAULT_SLACK
"""Two values of a measure within this share of their size, or of 1, are alike. An end lies one slack from its best."""


class TradedMeasure(Model):
    """One axis of a front."""

    measure: str
    of: str | MaybeNone = None
    limit: float | MaybeNone = None
    """The flow or the storage that it counts from, if that is one number."""
    sense: str
    unit: str

    @property
    def sign(self) -> float:
        """The factor that makes it one to keep low."""
        return Objective(self.sense, self.unit).sign

    @property
    def key(self) -> str:
        """As the command line writes it."""
        limit = None if self.limit is None else f"{self.limit:.12g}"
        return ":".join(part for part in (self.measure, self.of, limit) if part is not None)

    @property
    def name(self) -> str:
        """As a sentence names it."""
        return measure_name(self.measure, self.of, "" if self.limit is None else f"{self.limit:,.12g}")


class Point(Model):
    """One schedule of the front. Each list has an entry for each measure."""

    values: list[float]
    exchange: list[float | None]
    """What a unit better of each measure costs here in the first. None where that is not known, or has no limit."""
    proven: bool
    """Whether no schedule can beat it on every measure. If not, it is a local optimum."""
    measures: dict[str, float]
    """Each total that applies to the case, as in a result."""
    run: int
    """The number of the run that found it, from 1."""


class Mark(Model):
    """How another operation does on the measures."""

    name: str
    values: list[float]
    feasible: bool
    broken_limits: list[str]
    beaten_by: list[int]
    """The numbers, from 1, of the points that are at least as good on every measure and better on one."""


class FrontRun(Model):
    """One solve. Not each becomes a point: in a gap of the front, a run ends on a point that is known."""

    limits: list[float | None]
    """What each measure was held to."""
    values: list[float]
    weights: list[float] | MaybeNone
    """The schedule is the best under these weights on the measures, each turned to be better lower."""
    sought_last: int
    """The place, from 0, of that measure."""
    feasible: bool
    infeasibility: Infeasibility | MaybeNone
    proven: bool
    bound: float | MaybeNone
    stop_reason: str
    evaluations: int
    seconds: float
    notes: list[str]

    def check_stored(self, measures: int) -> None:
        """Refuse a loaded run that does not fit a study of so many measures."""
        for key in ("limits", "values", *["weights"] * (self.weights is not None)):
            check_shape(f"{key}: ", getattr(self, key), (measures,))
        if not 0 <= self.sought_last < measures:
            raise InputError(f"sought_last: should be from 0 to {measures - 1}")


class SolvedRun(FrontRun):
    """As a study's folder keeps it."""

    schedule: Array
    """In packed units. Whatever is reported of it comes from simulating it again."""
