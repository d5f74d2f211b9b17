"""A reservoir, in the case's units."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from reservopt_kernels.water.limits import FURTHER

from ...core.case import READ_ONLY
from ...core.fields import Name, Number, Whole
from ...core.frozen import FrozenDict
from ...core.hints import ABSENT, NO_TABLES, OrTable, OrTables
from ...core.series import EarlierSeries, NonNegativeSeries, Series
from ...errors import InputError
from .curves import AreaCurve, LevelCurve
from .plant import Plant, Pump
from .ratings import Outlet, Spillway
from .routing import MUSKINGUM_KEYS, Routing
from .site import ROUTING_HINT, SitePart
from .soft import ReservoirPrices
from .withdrawal import Withdrawal

_ALTERNATIVES = (
    ("initial_storage", "initial_level"),
    ("max_storage", "max_level"),
    ("min_storage", "min_level"),
    ("final_storage", "final_level", "min_final_storage", "min_final_level"),
)
"""Keys of which a reservoir has at most one."""


class Reservoir(SitePart):
    """A reservoir, in the units of its case.

    A *series* is one number, an array with one value a step, ``{"monthly": [12 values]}``, or a pandas or xarray series
    with dates. A *curve* is a constant, a table such as ``{"storage": [...], "level": [...]}``, or
    ``{"polynomial": [c0, c1, ...]}``. Each storage may be given as a level instead, which needs a `level_curve`.

    Parameters
    ----------
    name : str
        Unique in the case.
    initial_storage, initial_level : float
        At the start, as a volume or a length. One of the two is required.
    max_storage, max_level : series
        The upper limit at the end of each step. One of the two is required.
    min_storage, min_level : series, optional
        The lower limit at the end of each step. The default is a storage of 0.
    final_storage, final_level : float, optional
        End the horizon exactly here. By default the end is free.
    min_final_storage, min_final_level : float, optional
        End the horizon here or above.
    inflow : series, default 0
        The local inflow, without what reservoirs above it release; a flow. It may be negative.
    demand : series, default 0
        The flow that the objective "supply" tries to release.
    evaporation : series, default 0
        A loss given as a flow.
    evaporation_mm : series, default 0
        A loss from the surface, in mm a step. It needs an `area_curve`.
    min_outflow : series, default 0
        The least release, as a flow.
    max_outflow : series, optional
        The most release, spill included, as a flow. By default there is no limit.
    benefit : series, default 0
        What the objective "benefit" earns, in currency for each unit of volume released.
    level_curve : curve, optional
        The level by storage. A plant needs one.
    area_curve : curve, optional
        The surface by storage, in the case's area unit.
    downstream : str, optional
        The name of the reservoir or junction that receives all the outflow.
    delay_steps : int, default 0
        The travel time to it, in whole steps.
    previous_outflow : float or array_like, default 0
        The flow released before the horizon: one number, or a value for each step whose water is still on its way,
        oldest first. The ramp limits hold in the first step only if it is given.
    plant : Plant, optional
        Its hydropower plant.
    max_outflow_rise, max_outflow_fall : series, optional
        The ramp limits: the most that the outflow, as a flow, changes from the step before. By default there is none.
    max_level_fall : series, optional
        The most that the level falls, as a length a day, over each step. It needs a `level_curve`.
    withdrawals : list of Withdrawal, optional
        What is taken from the lake itself. By default nothing is.
    pump : Pump, optional
        A pump that lifts water into it.
    soft : mapping, optional
        The price, in the objective's unit, at which a limit may be missed: "min_outflow", "max_outflow" and
        "min_final_storage" for each unit of volume, and the plant's "firm_mw" for each MWh. By default all are hard.
    outlet : mapping or float, optional
        The most that the gates and the turbines pass together, at the level of a step's mean storage:
        ``{"level": [...], "outflow": [...]}``, or likewise by "storage". 0 is a dam without gates. By default there is
        no such limit.
    spillway : mapping, optional
        Likewise what passes over an ungated crest, whatever the operator does. The outlet's flow comes on top.
    routing : array_like or mapping, optional
        The shares of an outflow that arrive `downstream` in each step from `delay_steps` on; what they leave of 1 is
        lost. Or ``{"muskingum_hours": K, "muskingum_x": x}``. By default it all arrives at once.

    Examples
    --------
    >>> import reservopt as ro
    >>> lake = ro.Reservoir(name="lake", initial_storage=50, max_storage=100, inflow=[30, 10, 5], demand=20)
    >>> lake.replace(demand=25).demand
    25.0
    """

    TABLE = "reservoir"
    LATER_KEYS = (*(kind.key for kind in FURTHER), "withdrawals", "pump", "soft", "routing")
    MISPLACED = {
        "firm_mw": "move it into [reservoir.plant], or for all plants together above the first [table]",
        "output_limit": "move it into [reservoir.plant]",
        **dict.fromkeys(("rating", "rating_curve"), "what the gates can pass is outlet, and a free crest is spillway"),
        **dict.fromkeys(("guide_curve", "rule_curve"), 'add a [[goal]] with measure = "storage_above" and that limit'),
        **dict.fromkeys(MUSKINGUM_KEYS, ROUTING_HINT),
    }

    name: Name
    initial_storage: Number | None = None
    initial_level: Number | None = None
    max_storage: Series | None = None
    max_level: Series | None = None
    min_storage: Series | None = None
    min_level: Series | None = None
    final_storage: Number | None = None
    final_level: Number | None = None
    min_final_storage: Number | None = None
    min_final_level: Number | None = None
    inflow: Series = 0.0
    demand: Series = 0.0
    evaporation: Series = 0.0
    evaporation_mm: Series = 0.0
    min_outflow: Series = 0.0
    max_outflow: Series | None = None
    benefit: Series = 0.0
    level_curve: LevelCurve | None = None
    area_curve: AreaCurve | None = None
    downstream: Name | None = None
    delay_steps: Whole = 0
    previous_outflow: EarlierSeries = 0.0
    plant: OrTable[Plant | None] = ABSENT
    max_outflow_rise: NonNegativeSeries | None = None
    max_outflow_fall: NonNegativeSeries | None = None
    max_level_fall: NonNegativeSeries | None = None
    withdrawals: Annotated[OrTables[Withdrawal], *READ_ONLY] = Field(default=NO_TABLES, validation_alias="withdrawal")
    pump: OrTable[Pump | None] = ABSENT
    soft: ReservoirPrices = Field(default_factory=FrozenDict)
    outlet: Outlet | None = None
    spillway: Spillway | None = None
    routing: Routing | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for keys in _ALTERNATIVES:
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise InputError(f"has both {given[0]} and {given[1]}; keep one")
            if not given and keys[0] in ("initial_storage", "max_storage"):
                raise InputError(f"{keys[0]} is missing; add it, or {keys[1]}")
            if given and given[0].endswith("level") and self.level_curve is None:
                raise InputError(f"{given[0]} needs a level_curve; add one, or give a storage")
        if self.plant is not None and self.level_curve is None:
            raise InputError("a plant needs a level_curve to find its head; add one")
        if self.pump is not None and self.plant is None:
            raise InputError("pump: needs a plant, whose tailwater and head loss give its lift; add [reservoir.plant]")
        if self.plant is not None and self.plant.backwater and self.downstream is None:
            raise InputError('plant: backwater: needs a lake below; add downstream = "its name", or remove backwater')
        for kind in self.further_limits:
            if kind.needs and getattr(self, kind.needs) is None:
                raise InputError(f"{kind.key} needs a {kind.needs}; add one")
            if kind.rated and getattr(self, kind.key).axis == "level" and self.level_curve is None:
                raise InputError(
                    f"{kind.key}: goes by level, which needs a level_curve; add one, or give it by storage"
                )
        self._check_river_keys()
        return self

    def head(self, storage: float, outflow: Any) -> Any:
        """The plant's net head over its own tailwater, in the case's units. It is negative if the plant is drowned."""
        assert self.plant is not None and self.level_curve is not None
        return self.level_curve(storage) - self.plant.tailwater(outflow) - self.plant.head_loss
