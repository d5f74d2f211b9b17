"""A reservoir case: one reservoir, or any tree of them."""

import functools
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from reservopt_kernels.water.packed import System

from ..core import limits
from ..core.about import GoalOutline, SiteOutline
from ..core.case import READ_ONLY, BaseCase, check_unique
from ..core.fields import Floats, one_of
from ..core.frozen import FrozenDict
from ..core.hints import NO_TABLES, MaybeNone, OrTable, OrTables
from ..core.objectives import Objective
from ..core.quick import some
from ..core.series import NonNegativeSeries, Series
from ..core.time import Time
from ..core.units import VOLUME_HM3, Units, flow_hm3, new_units
from ..errors import InputError, located
from .model import checks
from .model.dating import Dating
from .model.features import features
from .model.goal import Goal
from .model.goal_checks import check_goal, check_measure, has_what_it_needs
from .model.junction import Junction, Site
from .model.measures import MEASURES, OBJECTIVES, PENALTY
from .model.outline import goal_outline, site_outline
from .model.profile import Profile, Transfer, laid_out, profile
from .model.reservoir import Reservoir
from .model.soft import SystemPrices
from .model.topology import upstream_first
from .model.withdrawal import Withdrawal
from .packing.pack import pack
from .packing.pack_goals import with_goals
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
    objective : {"supply", "capacity_shortfall", "energy", "revenue", "benefit"}, optional
        To minimise the squared shortages or the plants' unused share of capacity; or to maximise the energy in GWh, its
        worth at `price`, or the `benefit` of the releases. A case with a ranked or a priced goal needs none.
    time : Time
        The horizon.
    reservoirs : list of Reservoir
        One, or any tree of them, in any order.
    junctions : list of Junction, optional
        The places on the river that have no storage. By default there are none.
    goals : list of Goal, optional
        Measures that are ranked ahead of the objective, priced into it, or held by a limit. By default there are none.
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
    LATER_KEYS = ("firm_mw", "soft", "junctions", "goals")
    MISPLACED = dict.fromkeys(("generators", "demand_mw"), "with [[generator]] tables the case is a HydrothermalCase")

    objective: Annotated[str, one_of("objective", *OBJECTIVES)] | MaybeNone = None
    price: Series | None = None
    time: OrTable[Time]
    units: OrTable[Units] = Field(default_factory=new_units)
    reservoirs: Annotated[OrTables[Reservoir], *READ_ONLY] = Field(validation_alias="reservoir")
    firm_mw: NonNegativeSeries | None = None
    soft: SystemPrices = Field(default_factory=FrozenDict)
    junctions: Annotated[OrTables[Junction], *READ_ONLY] = Field(default=NO_TABLES, validation_alias="junction")
    goals: Annotated[OrTables[Goal], *READ_ONLY] = Field(default=NO_TABLES, validation_alias="goal")

    @model_validator(mode="before")
    @classmethod
    def _point_to_goals(cls, data: Any) -> Any:
        given = data.get("objective") if isinstance(data, dict) else None
        if isinstance(given, str) and given in MEASURES and given not in OBJECTIVES:
            raise InputError(
                f'objective: {given} is for a goal; remove it, and add a [[goal]] with measure = "{given}"'
            )
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.reservoirs:
            raise InputError("has no reservoir; add a [[reservoir]] table")
        parts = sum(len(site.withdrawals) + (site.pump is not None) for site in self.sites)
        check_steps(self.time, len(self.sites), parts)
        check_unique([site.name for site in self.sites], "reservoirs and junction" if self.junctions else "reservoir")
        with np.errstate(all="ignore"):
            self._align_dated_series()
            self._check_objective()
            self._check_goals()
            self._check_firm_output()
            if not self.is_computable:
                raise InputError("a curve or a demand is too steep or too small to compute with; check their units")
        return self

    @property
    def is_computable(self) -> bool:
        """Whether packing has left no infinite slope or weight."""
        numbers = self.system.knots, self.system.reservoirs["shortage_weight"], self.system.transfers["shortage_weight"]
        return not any(some(~np.isfinite(values)) for values in (*numbers, self.system.goals["factor"]))

    def _align_dated_series(self) -> None:
        """Put one value a step in place of each pandas or xarray series, as loading a file does."""
        dating = Dating(self.time, self.units)
        self.__dict__.update(dating.case(self))
        if dating.notes:
            self.add_notes(dating.notes)

    def _check_objective(self) -> None:
        _ = self.profiles, self.prices  # Their faults come first, and are not the objective's.
        if self.objective == "fuel_cost":
            raise InputError("objective: fuel_cost is for [[generator]] tables; add some, or choose another objective")
        if self.objective is not None:
            with located("objective"):
                check_measure(self, self.objective)
        elif not (self.has_prices or any(goal.is_ranked for goal in self.goals)):
            raise InputError("objective: is missing; add it" + ", or a goal without a hard limit" * bool(self.goals))

    def _check_goals(self) -> None:
        rows = 0
        for number, goal in enumerate(self.goals, 1):
            with located(f"goal {number}"):
                check_goal(self, goal)
            rows += 1 if goal.of else len(self.sites) + len(self.transfers)
        limits.check_size(
            "steps x the parts of the goals", rows * self.time.steps, limits.GOAL_STEPS, "use fewer goals"
        )

    def _check_firm_output(self) -> None:
        if self.firm_mw is None and self.soft:
            raise InputError("soft: firm_mw: there is no such limit to soften; add a top-level firm_mw, or remove this")
        if self.firm_mw is not None and not any(r.plant for r in self.reservoirs):
            raise InputError("firm_mw: needs a power plant; add a [reservoir.plant] table")

    @property
    def sites(self) -> list[Site]:
        """The reservoirs, and then the junctions."""
        return [*self.reservoirs, *self.junctions]

    def with_sites(self, sites: Iterable[Site], **changes: Any) -> Self:
        """`replace`, with these reservoirs and junctions."""
        lakes, junctions = list[Site](), list[Site]()
        for site in sites:
            (junctions if isinstance(site, Junction) else lakes).append(site)
        return self.replace(reservoirs=lakes, **({"junctions": junctions} if junctions else {}) | changes)

    def counts(self, measure: str, site: str | None = None) -> bool:
        """Whether a measure is the objective or a goal; with a `site`, one that takes that site in."""
        return self.objective == measure or any(
            goal.measure == measure and (site is None or goal.of in (None, site)) for goal in self.goals
        )

    @property
    def has_prices(self) -> bool:
        """Whether a goal, a soft limit or a shortage has a price."""
        return bool(
            self.soft
            or any(goal.price is not None for goal in self.goals)
            or any(site.soft or any(user.shortage_cost for user in site.withdrawals) for site in self.sites)
        )

    @functools.cached_property
    def earlier_goals(self) -> list[int]:
        """The numbers, from 0, of the ranked goals that are met before the objective. The last may be that itself."""
        ranked = [number for number, goal in enumerate(self.goals) if goal.is_ranked]
        return ranked if not ranked or self.objective is not None or self.has_prices else ranked[:-1]

    @functools.cached_property
    def total_measures(self) -> list[str]:
        """The measures that apply to the case as a whole."""
        totals = (name for name, measure in MEASURES.items() if measure.is_total)
        found = [name for name in totals if any(has_what_it_needs(profile, name) for profile in self.profiles)]
        return [name for name in found if name != "revenue" or self.price is not None]

    @functools.cached_property
    def profiles(self) -> tuple[Profile, ...]:
        """Each site laid over the horizon, upstream first as in `system`."""
        profiles = []
        for reservoir in upstream_first(self.sites):
            with located(reservoir.place):
                profiles.append(profile(reservoir, self.time))
                checks.check(profiles[-1], self.time, self.units)
        return tuple(profiles)

    @functools.cached_property
    def system(self) -> System:
        """The packed arrays, for `reservopt_kernels.water_balance`. Their layout is private; do not change them."""
        loses = self.prices < 0 if self.counts("revenue") else None
        system = pack(self.profiles, self.time, self.units, self.scoring.sign, loses)
        return with_goals(with_river_keys(system, self), self)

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

    def _outline(self) -> dict[str, Any]:
        sites = SiteOutline.unchecked(site_outline(profile, self) for profile in self.profiles)
        goals = GoalOutline.unchecked(goal_outline(goal, self.units) for goal in self.goals)
        return {"volume_unit": self.units.volume, "sites": sites, "goals": goals, "has_prices": self.has_prices}

    @functools.cached_property
    def stated(self) -> Stated:
        """What the audit reads."""
        return pack_stated(self.profiles)

    @functools.cached_property
    def station_order(self) -> tuple[str, ...]:
        """The names of the reservoirs and junctions in the order that `system` holds them: upstream first."""
        return tuple(p.reservoir.name for p in self.profiles)

    @functools.cached_property
    def last_limits(self) -> Floats:
        """Each reservoir's storage limits in the last step, in hm3, without the end condition."""
        limits = [(min(p.min_storage[-1], p.max_storage[-1]), p.max_storage[-1]) for p in self.profiles]
        return np.array(limits) * VOLUME_HM3[self.units.volume]

    @property
    def objective_name(self) -> str:
        if self.objective is not None:
            return self.objective
        return PENALTY if self.has_prices else [goal for goal in self.goals if goal.is_ranked][-1].measure

    @property
    def scoring(self) -> Objective:
        if (name := self.objective_name) == PENALTY:
            return Objective("min", "")
        return OBJECTIVES.get(name) or MEASURES[name].read_in(self.units)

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

    def _monthly_doubts(self) -> Iterator[str]:
        t = self.time.first_beyond_its_month() if self.time.is_uneven else None
        if t is not None and '"monthly":' in self.model_dump_json():
            yield (
                f"a monthly series gives {self.time.label(t)} the value of the month that it starts in, though it "
                "lies mostly in later ones; give one value a step, or put an edge at the month's end"
            )

    def _find_doubts(self) -> list[str]:
        found = [*self.dating_doubts, *self._monthly_doubts()]
        flow = {p.reservoir.name: p.mean_inflow for p in self.profiles}
        with np.errstate(all="ignore"):
            for p, known in zip(self.profiles, self.steady_doubts):
                name, below = p.reservoir.name, p.reservoir.downstream
                if below is not None:
                    flow[below] += flow[name]
                for item in p.transfers:
                    if isinstance(item.part, Withdrawal) and item.part.to is not None:
                        flow[item.part.to] += item.part.share * min(float(item.most.mean()), max(flow[name], 0.0))
                found += (f"{p.reservoir.place}: {w}" for w in checks.warnings(p, known, flow[name], self.units))
            found += checks.system_warnings(self.profiles, self.units)
        return found
