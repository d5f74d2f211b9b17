"""The machines at a reservoir: its power plant and its pump."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, PlainValidator, StrictBool, model_validator

from reservopt_kernels.water.limits import FURTHER

from ...core.fields import Form, NonNegative, Positive, as_number, one_of
from ...core.part import CasePart
from ...core.series import NonNegativeSeries, Series
from ...errors import InputError
from .curves import TailwaterCurve
from .ratings import OutputLimit, Rating, as_rating, dumped

_GRAVITY = 9.81


def _fraction(value: float) -> float:
    if value > 1:
        hint = f"write {value / 100:g} for {value:g}%" if value <= 100 else "give a value in (0, 1]"
        raise InputError(f"is {value:g}, but it is a fraction; {hint}")
    return value


def _not_nothing(hint: str = "") -> AfterValidator:
    """A series may be zero in some steps, for an outage. A single number may not."""

    def check(series: Any) -> Any:
        if isinstance(series, float) and series <= 0:
            raise InputError(f"should be greater than 0, not {series:g}{hint}")
        return series

    return AfterValidator(check)


def _by_head(key: str) -> tuple[Any, ...]:
    """The annotations of a number above zero, or a table of such by the net head. A table may fall to zero."""

    def check(given: Any) -> float | Rating:
        value = as_rating(given, key) if isinstance(given, Mapping | Rating) else as_number(given)
        if (best := _best(value)) <= 0:
            raise InputError(f"should be greater than 0, not {best:g}")
        if key == "efficiency":
            _fraction(best)
        return value

    return PlainValidator(check), dumped(key), Form(key)


def _best(value: float | Rating) -> float:
    return float(value.y.max()) if isinstance(value, Rating) else value


_Coefficient = Annotated[Any, *_by_head("output_coefficient")]
_Efficiency = Annotated[Any, *_by_head("efficiency")]
_Fraction = Annotated[Positive, AfterValidator(_fraction)]
_Capacity = Annotated[Series, _not_nothing()]
_MaxFlow = Annotated[Series, _not_nothing("; for no limit, leave it out")]


class Plant(CasePart):
    """A hydropower plant at a reservoir. Give `output_coefficient` or `efficiency`.

    Its output in MW is ``min(capacity_mw, k * min(outflow, max_flow) * head / 1000)`` in m3/s and m, where k is the
    output coefficient over the plant factor, and the head is the lake's level less the tailwater and the head loss.

    Parameters
    ----------
    capacity_mw : series
        The most that it can generate, in MW; 0 in a step for an outage. `Reservoir` says what a series is.
    tailwater : float or mapping
        The level below the plant, in the case's length unit: a constant, a table ``{"outflow": [...], "level": [...]}``
        with outflows in the case's flow unit, or ``{"polynomial": [c0, c1, ...]}``.
    output_coefficient : float or mapping, optional
        kW for each m3/s and metre of head, whatever the case's units; about 8.5. Or a table by the net head,
        ``{"head": [...], "output_coefficient": [...]}``, which keeps its end values beyond them.
    efficiency : float or mapping, optional
        A fraction, such as 0.9, or likewise a table. It stands for an output coefficient of 9.81 times that.
    firm_mw : series, default 0
        The least output in each step, in MW.
    plant_factor : float, default 1
        The share of each step for which it runs. Its output while it runs is higher; its energy is not.
    max_flow : series, optional
        The most that the turbines take, in the case's flow unit. By default there is no limit.
    head_loss : float, default 0
        In the case's length unit.
    head_from : {"mean_storage", "mean_level"}, default "mean_storage"
        Whether a step's level is that of its mean storage, or the mean of its first and last level.
    backwater : bool, default False
        Whether the `downstream` lake backs up to the plant. The tailwater is then no lower than that lake's level.
    output_limit : mapping, optional
        The most that it makes at a net head, as ``{"head": [...], "mw": [...]}``. By default only `capacity_mw` holds.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Plant(capacity_mw=120, efficiency=0.9, tailwater=85).firm_mw
    0.0
    """

    LATER_KEYS = ("backwater", "output_limit")
    MISPLACED = dict.fromkeys(
        ("min_outflow", "max_outflow", *(kind.key for kind in FURTHER), "soft", "pump", "routing"),
        "it is the reservoir's; move it above [reservoir.plant]",
    )

    capacity_mw: _Capacity
    tailwater: TailwaterCurve
    output_coefficient: _Coefficient | None = None
    efficiency: _Efficiency | None = None
    firm_mw: NonNegativeSeries = 0.0
    plant_factor: _Fraction = 1.0
    max_flow: _MaxFlow | None = None
    head_loss: NonNegative = 0.0
    head_from: Annotated[str, one_of("head rule", "mean_storage", "mean_level")] = "mean_storage"
    backwater: StrictBool = False
    output_limit: OutputLimit | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.output_coefficient is None) == (self.efficiency is None):
            raise InputError("give either output_coefficient (such as 8.5) or efficiency (such as 0.9)")
        if isinstance(self.firm_mw, float) and isinstance(self.capacity_mw, float) and self.firm_mw > self.capacity_mw:
            raise InputError(f"firm_mw {self.firm_mw:g} is above capacity_mw {self.capacity_mw:g}; lower it")
        return self

    @property
    def coefficient(self) -> float:
        """k in `power_mw = k * flow * head / 1000`, at the best head."""
        return (_best(self.output_coefficient or 0.0) or _GRAVITY * _best(self.efficiency or 0.0)) / self.plant_factor

    @property
    def tables(self) -> dict[str, Rating]:
        """Those of its keys that go by the head."""
        given = ((key, getattr(self, key)) for key in ("output_coefficient", "efficiency", "output_limit"))
        return {key: value for key, value in given if isinstance(value, Rating)}

    @property
    def efficiency_share(self) -> Rating | None:
        """By the net head, k as a share of the `coefficient`; None if that is always 1."""
        given = self.output_coefficient or self.efficiency
        return Rating("head", given.x, given.y / np.max(given.y)) if isinstance(given, Rating) else None


class Pump(CasePart):
    """A pump that lifts water into a reservoir: from its `downstream` reservoir, or else from a source without limit.

    It draws ``9.81 * pumped * lift / efficiency / 1000`` MW in m3/s and m. The lift is the lake's level, less the
    tailwater at zero outflow, plus the head loss; so the reservoir needs a plant.

    Parameters
    ----------
    capacity_mw : series
        The most that it can draw, in MW. `Reservoir` says what a series is.
    efficiency : float
        A fraction, such as 0.88.
    max_flow : series, optional
        The most that it can lift, in the case's flow unit. By default only `capacity_mw` limits it.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Pump(capacity_mw=360, efficiency=0.88).max_flow is None
    True
    """

    capacity_mw: _Capacity
    efficiency: _Fraction
    max_flow: _MaxFlow | None = None

    @property
    def coefficient(self) -> float:
        """k in `pump_mw = k * flow * lift / 1000`."""
        return _GRAVITY / self.efficiency
