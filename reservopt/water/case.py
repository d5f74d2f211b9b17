"""A reservoir case: one reservoir, or any tree of them."""

import functools
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from reservopt_kernels.water.packed import System

from ..core import limits
from ..core.case import READ_ONLY, BaseCase, check_unique
from ..core.fields import Floats, one_of
from ..core.frozen import FrozenDict
from ..core.hints import OrTable, OrTables
from ..core.objectives import Objective
from ..core.quick import some
from ..core.series import NonNegativeSeries, Series
from ..core.time import Time
from ..core.units import VOLUME_HM3, Units, flow_hm3, new_units
from ..errors import InputError, located
from .model import checks
from .model.dating import Dating
from .model.features import features
from .model.objectives import NEED_A_PLANT, OBJECTIVES
from .model.profile import Profile, Transfer, laid_out, profile
from .model.reservoir import Reservoir
from .model.soft import SystemPrices
from .model.topology import upstream_first
from .model.withdrawal import Withdrawal
from .packing.pack import pack
from .packing.pack_rivers import with_river_keys
from .packing.stated import Stated, pack_stated


def check_steps(time: Time, reservoirs: int, transfers: int) -> None:
    """Refuse a horizon that is too long for this many reservoirs, and withdrawals and pumps."""
    what = "steps x (reservoirs + withdrawals + pumps)" if transfers else "steps x reservoirs"
    limits.check_size(
        what, time.steps * (reservoirs + transfers), limits.ASSET_STEPS, "use longer steps or split the case"
    )


class Case(BaseCase):
    """Reservoirs, a horizon and an objective. It is checked when it is built, holds its own data, and is read-only.

    Parameters
    ----------
    objective : {"supply", "capacity_shortfall", "energy", "revenue", "benefit"}
        To minimise the squared shortages or the plants' unused share of capacity; or to maximise the energy in GWh, its
        worth at `price`, or the `benefit` of the releases.
    time : Time
        The horizon.
    reservoirs : list of Reservoir
        One, or any tree of them, in any order.
    units : Units, optional
        The units of the reservoirs' numbers and of the result. The default is hm3, m3/s, m and km2.
    price : series, optional
        In currency per MWh, for "revenue". `Reservoir` says what a series is.
    firm_mw : series, optional
        The least that all plants together, less all pumps, make in each step, in MW. By default there is no such limit.
    soft : mapping, optional
        ``{"firm_mw": price}`` lets that limit be missed at this price for each MWh, in the objective's unit.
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
    >>> lake = ro.Reservoir(name="lake", initial_storage=0, max_storage=100, inflow=[30, 0, 0], demand=20)
    >>> time, units = ro.Time(steps=3, step="day"), ro.Units(flow="hm3/step")
    >>> case = ro.Case(objective="supply", time=time, units=units, reservoirs=[lake])
    >>> ro.solve(case).reservoirs["lake"].outflow.round(3)
    array([10., 10., 10.])
    """

    SHOWN = ("system", "station_order")
    LATER_KEYS = ("firm_mw", "soft")
    MISPLACED = dict.fromkeys(("generators", "demand_mw"), "with [[generator]] tables the case is a HydrothermalCase")

    objective: Annotated[str, one_of("objective", *OBJECTIVES)]
    price: Series | None = None
    time: OrTable[Time]
    units: OrTable[Units] = Field(default_factory=new_units)
    reservoirs: Annotated[OrTables[Reservoir], *READ_ONLY] = Field(validation_alias="reservoir")
    firm_mw: NonNegativeSeries | None = None
    soft: SystemPrices = Field(default_factory=FrozenDict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.reservoirs:
            raise InputError("has no reservoir; add a [[reservoir]] table")
        parts = sum(len(reservoir.withdrawals) + (reservoir.pump is not None) for reservoir in self.reservoirs)
        check_steps(self.time, len(self.reservoirs), parts)
        check_unique([reservoir.name for reservoir in self.reservoirs], "reservoir")
        with np.errstate(all="ignore"):
            self._align_dated_series()
            self._check_objective()
            self._check_firm_output()
            if not self.is_computable:
                raise InputError("a curve or a demand is too steep or too small to compute with; check their units")
        return self

    @property
    def is_computable(self) -> bool:
        """Whether packing has left no infinite slope or weight."""
        numbers = self.system.knots, self.system.reservoirs["shortage_weight"], self.system.transfers["shortage_weight"]
        return not any(some(~np.isfinite(values)) for values in numbers)

    def _align_dated_series(self) -> None:
        """Put one value a step in place of each pandas or xarray series, as loading a file does."""
        dating = Dating(self.time, self.units)
        self.__dict__.update(dating.case(self))
        if dating.notes:
            self.add_notes(dating.notes)

    def _check_objective(self) -> None:
        objective, profiles = self.objective, self.profiles
        if objective == "fuel_cost":
            raise InputError("objective: fuel_cost is for [[generator]] tables; add some, or choose another objective")
        if objective in NEED_A_PLANT and not any(r.plant for r in self.reservoirs):
            raise InputError(f"objective: {objective} needs a power plant; add a [reservoir.plant] table")
        if objective == "revenue" and self.price is None:
            raise InputError("objective: revenue needs a price; add a top-level price series, above [time]")
        if objective == "supply" and any(item.most.any() for item in self.transfers if not item.is_pump):
            return
        for needed_by, key in (("supply", "demand"), ("benefit", "benefit")):
            if objective == needed_by and not any(some(getattr(p, key)) for p in profiles):
                raise InputError(f"objective: {objective} needs a {key}; give a reservoir one that is not all zero")

    def _check_firm_output(self) -> None:
        if self.firm_mw is None and self.soft:
            raise InputError("soft: firm_mw: there is no such limit to soften; add a top-level firm_mw, or remove this")
        if self.firm_mw is not None and not any(r.plant for r in self.reservoirs):
            raise InputError("firm_mw: needs a power plant; add a [reservoir.plant] table")

    @functools.cached_property
    def profiles(self) -> tuple[Profile, ...]:
        """Each reservoir laid over the horizon, upstream first as in `system`."""
        profiles = []
        for reservoir in upstream_first(self.reservoirs):
            with located(f"reservoir {reservoir.name!r}"):
                profiles.append(profile(reservoir, self.time))
                checks.check(profiles[-1], self.time, self.units)
        return tuple(profiles)

    @functools.cached_property
    def system(self) -> System:
        """The packed arrays, for `reservopt_kernels.water_balance`. Their layout is private; do not change them."""
        system = pack(self.objective, self.prices, self.profiles, self.time, self.units)
        return with_river_keys(system, self)

    @functools.cached_property
    def prices(self) -> Floats:
        """The price of energy in each step."""
        return laid_out(self, "price", self.time, 0.0, signed=True)

    @functools.cached_property
    def system_firm(self) -> Floats | None:
        """The firm output of the whole system in each step, if there is one."""
        return None if self.firm_mw is None else laid_out(self, "firm_mw", self.time)

    @functools.cached_property
    def transfers(self) -> tuple[Transfer, ...]:
        """Every withdrawal and pump, as in `system`."""
        return tuple(item for profile in self.profiles for item in profile.transfers)

    @functools.cached_property
    def flow_hm3(self) -> Floats:
        """The hm3 that one unit of flow brings in each step."""
        return flow_hm3(self.units.flow, self.time.hours)

    @functools.cached_property
    def used_features(self) -> frozenset[str]:
        """What makes it more than a plain case."""
        return frozenset(features(self))

    @functools.cached_property
    def stated(self) -> Stated:
        """What the audit reads."""
        return pack_stated(self.profiles)

    @functools.cached_property
    def station_order(self) -> tuple[str, ...]:
        """The reservoirs' names in the order that `system` holds them: upstream first."""
        return tuple(p.reservoir.name for p in self.profiles)

    @functools.cached_property
    def last_limits(self) -> Floats:
        """Each reservoir's storage limits in the last step, in hm3, without the end condition."""
        limits = [(min(p.min_storage[-1], p.max_storage[-1]), p.max_storage[-1]) for p in self.profiles]
        return np.array(limits) * VOLUME_HM3[self.units.volume]

    @property
    def goal(self) -> Objective:
        return OBJECTIVES[self.objective]

    @functools.cached_property
    def steady_doubts(self) -> tuple[checks.Steady, ...]:
        """For each of `profiles`, what a change of inflow or demand need not work out again."""
        with np.errstate(all="ignore"):
            return tuple(checks.steady(profile, self.time, self.units) for profile in self.profiles)

    @functools.cached_property
    def dating_doubts(self) -> list[str]:
        """A series whose dates were ignored still has them, as another horizon may suit them."""
        dating = Dating(self.time, self.units)
        with np.errstate(all="ignore"):
            dating.case(self)
        return dating.ignored

    def _find_doubts(self) -> list[str]:
        found = list(self.dating_doubts)
        flow = {p.reservoir.name: p.mean_inflow for p in self.profiles}
        with np.errstate(all="ignore"):
            for p, known in zip(self.profiles, self.steady_doubts):
                name, below = p.reservoir.name, p.reservoir.downstream
                if below is not None:
                    flow[below] += flow[name]
                for item in p.transfers:
                    if isinstance(item.part, Withdrawal) and item.part.to is not None:
                        flow[item.part.to] += item.part.share * min(float(item.most.mean()), max(flow[name], 0.0))
                found += (f"reservoir {name!r}: {w}" for w in checks.warnings(p, known, flow[name], self.units))
            found += checks.system_warnings(self.profiles, self.units)
        return found
