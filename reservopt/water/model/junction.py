"""A place on the river with no storage."""

from typing import Annotated, ClassVar, Self, TypeAlias

from pydantic import Field, model_validator

from ...core.case import READ_ONLY
from ...core.fields import Name, Whole
from ...core.frozen import FrozenDict
from ...core.hints import NO_TABLES, OrTables
from ...core.series import EarlierSeries, NonNegativeSeries, Series
from .reservoir import Reservoir
from .routing import MUSKINGUM_KEYS, Routing
from .site import ROUTING_HINT, SitePart
from .soft import JunctionPrices
from .withdrawal import Withdrawal


class Junction(SitePart):
    """A gauge, a town or a confluence, in the units of its case. What reaches it in a step leaves it in that step.

    A result lists it among the `reservoirs`, and its `outflow` is the river's flow there. `Reservoir` says what a
    series is.

    Parameters
    ----------
    name : str
        Unique among the case's reservoirs and junctions.
    inflow : series, default 0
        The local inflow, without what arrives from above; a flow.
    demand : series, default 0
        The flow that the objective "supply" tries to bring past it.
    evaporation : series, default 0
        A loss given as a flow.
    min_outflow : series, default 0
        The least flow.
    max_outflow : series, optional
        The most flow. By default there is no limit. For banks that a flood may have to top, use a `Goal`.
    benefit : series, default 0
        What the objective "benefit" earns, in currency for each unit of volume that passes.
    downstream : str, optional
        The name of the reservoir or junction that receives the flow.
    delay_steps : int, default 0
        The travel time to it, in whole steps.
    routing : array_like or mapping, optional
        How the reach to it spreads the flow, as for a `Reservoir`.
    previous_outflow : float or array_like, default 0
        The flow before the horizon, as for a `Reservoir`.
    max_outflow_rise, max_outflow_fall : series, optional
        The most that the flow changes from the step before. By default there is no limit.
    withdrawals : list of Withdrawal, optional
        What is taken from the river here. By default nothing is.
    soft : mapping, optional
        The price, in the objective's unit, of each unit of volume by which "min_outflow" or "max_outflow" is missed.

    Examples
    --------
    >>> import reservopt as ro
    >>> ro.Junction(name="town", inflow=[5, 40, 10], max_outflow=170).max_outflow
    170.0
    """

    TABLE = "junction"

    name: Name
    inflow: Series = 0.0
    demand: Series = 0.0
    evaporation: Series = 0.0
    min_outflow: Series = 0.0
    max_outflow: Series | None = None
    benefit: Series = 0.0
    downstream: Name | None = None
    delay_steps: Whole = 0
    routing: Routing | None = None
    previous_outflow: EarlierSeries = 0.0
    max_outflow_rise: NonNegativeSeries | None = None
    max_outflow_fall: NonNegativeSeries | None = None
    withdrawals: Annotated[OrTables[Withdrawal], *READ_ONLY] = Field(default=NO_TABLES, validation_alias="withdrawal")
    soft: JunctionPrices = Field(default_factory=FrozenDict)

    # To the rest of the library a junction is a reservoir that is always empty, and has none of these.
    initial_storage: ClassVar[float] = 0.0
    max_storage: ClassVar[float] = 0.0
    evaporation_mm: ClassVar[float] = 0.0
    min_storage: ClassVar[None] = None
    final_storage: ClassVar[None] = None
    min_final_storage: ClassVar[None] = None
    initial_level: ClassVar[None] = None
    max_level: ClassVar[None] = None
    min_level: ClassVar[None] = None
    final_level: ClassVar[None] = None
    min_final_level: ClassVar[None] = None
    max_level_fall: ClassVar[None] = None
    level_curve: ClassVar[None] = None
    area_curve: ClassVar[None] = None
    outlet: ClassVar[None] = None
    spillway: ClassVar[None] = None
    plant: ClassVar[None] = None
    pump: ClassVar[None] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_river_keys()
        return self


Junction.MISPLACED = dict.fromkeys(MUSKINGUM_KEYS, ROUTING_HINT) | dict.fromkeys(
    Reservoir.model_fields.keys() - Junction.model_fields.keys(),
    "a junction has no storage, level, dam, plant or pump; remove it, or make this a [[reservoir]]",
)

Site: TypeAlias = Reservoir | Junction
