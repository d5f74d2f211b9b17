"""What the answer of `firm_yield` holds."""

from ...core.about import About
from ...core.assumed import AssumedUnit
from ...core.fields import FORMAT, Format
from ...core.hints import MaybeNone
from ...core.model import Model
from ...core.result import Array, Infeasibility
from ...core.stored import check_series, require_together
from ...core.time import Time
from ...core.units import Units
from ...errors import InputError


class CriticalPeriod(Model):
    """The drawdown that sets the yield: from the last step that begins full, to the one in which more would fail."""

    first_step: int
    last_step: int
    """Both counted from 1."""
    steps: int
    start: str | None = None
    end: str | None = None
    """Their dates."""
    asset: str | None = None
    limits: list[str] | None = None
    """Where more would fail, and the limits that would then conflict."""


class StoragePoint(Model):
    """The yield of a lake of another size."""

    capacity: float
    scale: float
    yield_flow: float


class PowerPoint(Model):
    """The best energy under a firm output."""

    firm_mw: float
    energy_gwh: float
    gwh_per_mw: float | None
    """What each MW since the last point has cost."""


class YieldFields(Model):
    """`Yield` documents them."""

    format: Format = FORMAT
    case: str
    feasible: bool
    reliability: float | None
    scale: float | None = None
    yield_flow: float | None = None
    firm_mw: float | None = None
    steps_short: int = 0
    broken_limits: list[str] = []
    critical_period: CriticalPeriod | None = None
    curve: list[StoragePoint] | list[PowerPoint] | None = None
    storage: Array | None = None
    infeasibility: Infeasibility | None = None
    time: Time
    units: Units
    seconds: float
    notes: list[str] = []
    warnings: list[str]
    assumed_units: list[AssumedUnit] = []
    about: About | MaybeNone = None

    def check_stored(self) -> None:
        """Refuse a loaded yield whose fields do not fit together."""
        check_series(self, {"storage": (self.time.steps + 1,)})
        require_together(self, "scale", "yield_flow")
        if self.feasible == ((self.scale is None) == (self.firm_mw is None)):
            raise InputError("a feasible yield has either a scale or a firm_mw, and any other has neither")
        if any(isinstance(point, PowerPoint) != (self.firm_mw is not None) for point in self.curve or ()):
            raise InputError("curve: is not that of this kind of yield")
        if (period := self.critical_period) and not 1 <= period.first_step <= period.last_step <= self.time.steps:
            raise InputError(f"critical_period: should lie within the steps 1 to {self.time.steps}")
