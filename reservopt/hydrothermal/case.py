"""A hydrothermal case: a reservoir case and a dispatch, joined by one demand."""

import functools
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from reservopt_kernels.water.packed import System

from ..core.case import READ_ONLY, BaseCase
from ..core.fields import one_of
from ..core.frozen import FrozenDict
from ..core.hints import ABSENT, NO_TABLES, OrTable, OrTables
from ..core.objectives import Objective
from ..core.series import NonNegativeSeries, Series
from ..core.time import Time
from ..core.units import Units, new_units
from ..dispatch.case import DispatchCase
from ..dispatch.model.generator import Generator
from ..dispatch.model.losses import Losses
from ..errors import InputError
from ..water.case import Case
from ..water.model.junction import Junction
from ..water.model.reservoir import Reservoir
from ..water.model.soft import SystemPrices

_OF_WATER, _OF_FUEL = ("units", "reservoirs", "junctions", "firm_mw", "soft"), ("demand_mw", "generators", "losses")


class _Water(Case):
    """The reservoirs alone. Their only costs are soft limits and shortages."""

    @functools.cached_property
    def system(self) -> System:
        """Never plain, since the load joins its plants."""
        return super().system._replace(plain=False)

    def _check_objective(self) -> None:
        if not any(reservoir.plant for reservoir in self.reservoirs):
            raise InputError("no reservoir has a plant to help meet demand_mw; add a [reservoir.plant] table")


class HydrothermalCase(BaseCase):
    """Reservoirs and generators that meet one demand at the least fuel cost. It is checked when built, and read-only.

    In each step, the generators' outputs less their losses, and the plants' less the pumps', add up to the demand. A
    plant may make less than its outflow could, and spill the rest.

    Parameters
    ----------
    time : Time
        The horizon.
    demand_mw : series
        The power to deliver, in MW. `Reservoir` says what a series is.
    reservoirs : list of Reservoir
        One, or any tree of them; at least one has a plant. The prices of their soft limits and shortages are in the
        currency of the generators' costs.
    junctions : list of Junction, optional
        The places on the river that have no storage. By default there are none.
    generators : list of Generator
        Up to 5,000.
    losses : Losses, optional
        Those of the generators. By default there are none.
    units : Units, optional
        The units of the reservoirs' numbers and of the result. The default is hm3, m3/s, m and km2.
    firm_mw, soft : optional
        A firm output for all plants together, and its price, as in `Case`.
    objective : {"fuel_cost"}, default "fuel_cost"
        The cost of the horizon.
    name : str, default "case"
        Shown in results. A case file's default is its own name.
    description : str, default ""
        Free text.
    format : int, default 1
        The number of the case file's layout.

    Raises
    ------
    InputError
        If anything is missing, unknown or impossible.

    Examples
    --------
    >>> import reservopt as ro
    >>> case = ro.load_case("hydrothermal-synthetic")
    >>> ro.solve(case.replace(demand_mw=0.9 * case.demand_mw)).objective < ro.solve(case).objective
    True
    """

    LATER_KEYS = ("junctions",)
    MISPLACED = dict.fromkeys(("goal", "goals"), "goals are for reservoirs alone; beside generators use soft limits")

    objective: Annotated[str, one_of("objective for reservoirs with generators", "fuel_cost")] = "fuel_cost"
    time: OrTable[Time]
    demand_mw: Series
    reservoirs: Annotated[OrTables[Reservoir], *READ_ONLY] = Field(validation_alias="reservoir")
    generators: Annotated[OrTables[Generator], *READ_ONLY] = Field(validation_alias="generator")
    losses: OrTable[Losses | None] = ABSENT
    units: OrTable[Units] = Field(default_factory=new_units)
    firm_mw: NonNegativeSeries | None = None
    soft: SystemPrices = Field(default_factory=FrozenDict)
    junctions: Annotated[OrTables[Junction], *READ_ONLY] = Field(default=NO_TABLES, validation_alias="junction")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for half, keys in ((self.water, _OF_WATER), (self.thermal, _OF_FUEL)):
            # Each half has laid its dated series over the horizon.
            self.__dict__.update({key: getattr(half, key) for key in keys})
            self.add_notes(half.file_notes)
        for name in {site.name for site in self.water.sites} & {g.name for g in self.generators}:
            raise InputError(f"a reservoir and a generator are both named {name!r}; give each its own name")
        return self

    @functools.cached_property
    def water(self) -> Case:
        """The reservoirs, without the demand."""
        own = {key: getattr(self, key) for key in _OF_WATER}
        return _Water(name=self.name, objective="fuel_cost", time=self.time, **own)

    @functools.cached_property
    def thermal(self) -> DispatchCase:
        """The generators, with the whole demand."""
        return DispatchCase(name=self.name, time=self.time, **{key: getattr(self, key) for key in _OF_FUEL})

    @property
    def scoring(self) -> Objective:
        return self.thermal.scoring

    def _outline(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self.water.about).items() if key not in ("version", "description")}

    def _find_doubts(self) -> list[str]:
        return [note for note in (*self.water.warnings, *self.thermal.warnings) if note not in self.file_notes]
