"""A dispatch case: thermal generators, their demand and the transmission losses."""

import functools
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from reservopt_kernels.day.audit import Stated
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.packed import Fleet
from reservopt_kernels.dispatch.tree import loss_shifts

from ..core import limits
from ..core.case import READ_ONLY, BaseCase, check_unique, plain_values
from ..core.fields import Floats, one_of
from ..core.hints import ABSENT, OrTable, OrTables
from ..core.objectives import Objective
from ..core.series import Series, expand
from ..core.time import Time
from ..core.units import Units
from ..errors import InputError, located
from ..tables.dated import on_horizon
from .model.generator import Generator
from .model.losses import Losses, asymmetry, implausible_scale, implausible_terms
from .packing import hour_as_day, pack_day, pack_fleet, pack_stated


class DispatchCase(BaseCase):
    """Generators that share a demand at the least fuel cost. It is checked when it is built, and is read-only.

    Parameters
    ----------
    demand_mw : float or series
        The power to deliver after losses, in MW. With `time` it is a series, as `Reservoir` describes them.
    generators : list of Generator
        Up to 5,000.
    losses : Losses, optional
        By default there are none.
    time : Time, optional
        The horizon, over which the ramp limits join each step to the next. By default there is one step of an hour.
    objective : {"fuel_cost"}, default "fuel_cost"
        The cost of that hour or of the horizon, in the currency of the generators' costs.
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
    >>> coal = ro.Generator(name="coal", max_mw=200, cost={"linear": 8})
    >>> gas = ro.Generator(name="gas", max_mw=200, cost={"linear": 11})
    >>> result = ro.solve(ro.DispatchCase(demand_mw=250, generators=[coal, gas]))
    >>> result.output_mw, result.marginal_price
    ({'coal': 200.0, 'gas': 50.0}, 11.0)
    """

    LATER_KEYS = ("time",)

    objective: Annotated[str, one_of("dispatch objective", "fuel_cost")] = "fuel_cost"
    demand_mw: Series
    generators: Annotated[OrTables[Generator], *READ_ONLY] = Field(validation_alias="generator")
    losses: OrTable[Losses | None] = ABSENT
    time: OrTable[Time | None] = ABSENT

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, data: Any) -> Any:
        listed = data.get("generator", data.get("generators")) if isinstance(data, dict) else None
        if isinstance(listed, Sequence):
            limits.check_size(
                "the number of generators", len(listed), limits.GENERATORS, "merge units or split the case"
            )
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.generators:
            raise InputError("has no generator; add a [[generator]] table")
        if not self.running:
            raise InputError("has no generator in service; remove an in_service = false")
        check_unique([generator.name for generator in self.generators], "generator")
        self._check_losses()
        if self.time is None:
            self._check_one_step()
        else:
            self._lay_over(self.time)
        _ = self.day
        return self

    def _lay_over(self, time: Time) -> None:
        size, fix = time.steps * len(self.running), "use longer steps or split the case"
        limits.check_size("steps x generators", size, limits.ASSET_STEPS, fix)
        notes: list[str] = []
        with located("demand_mw"):
            self.__dict__["demand_mw"] = on_horizon(self.demand_mw, time, Units(), "power", notes)
        self.add_notes(f"demand_mw: {note}" for note in notes)

    def _check_losses(self) -> None:
        if (losses := self.losses) is None:
            return
        size, (rows, columns) = len(self.generators), losses.b.shape
        if rows != columns or rows not in (size, len(self.running)):
            raise InputError(f"losses: b: is {rows} x {columns}; give a row and a column for each of {size} units")
        if losses.b0 is not None and len(losses.b0) != rows:
            raise InputError(f"losses: b0: has {len(losses.b0)} values; give one for each of {rows} units")
        if losses.base_mva < 1 / limits.MAGNITUDE:
            raise InputError(f"losses: base_mva: {losses.base_mva:g} is too small to compute with; 100 is usual")

    def _check_one_step(self) -> None:
        if not isinstance(self.demand_mw, float):
            raise InputError("demand_mw: should be a number; for a series, add a [time] table with steps and step")
        for generator in self.running:
            for key in ("ramp_up_mw", "ramp_down_mw"):
                if getattr(generator, key) is not None and generator.previous_mw is None:
                    raise InputError(
                        f"generator {generator.name!r}: {key} needs previous_mw, the output to ramp from; "
                        f"add it, or a [time] table, or remove {key}"
                    )

    @functools.cached_property
    def running(self) -> tuple[Generator, ...]:
        """The generators in service, which are the units of the packed arrays and of a result."""
        return tuple(generator for generator in self.generators if generator.in_service)

    @functools.cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the generators in service."""
        return tuple(generator.name for generator in self.running)

    @functools.cached_property
    def running_losses(self) -> Losses | None:
        """The losses, with a row for each generator in service and no other."""
        if (losses := self.losses) is None or len(losses.b) == len(self.running):
            return losses
        kept = np.array([generator.in_service for generator in self.generators])
        return losses.replace(b=losses.b[np.ix_(kept, kept)], b0=None if losses.b0 is None else losses.b0[kept])

    @functools.cached_property
    def demands(self) -> Floats:
        """The demand of each step."""
        with located("demand_mw"):
            return np.array([self.demand_mw]) if self.time is None else expand(self.demand_mw, self.time)

    @functools.cached_property
    def fleet(self) -> Fleet:
        """The packed arrays of the first step, or the only one."""
        return pack_fleet(self.running, self.running_losses, float(self.demands[0]))

    @functools.cached_property
    def day(self) -> Day:
        """The packed arrays of all steps. Without a `time`, there is one step of an hour."""
        if self.time is None:
            return hour_as_day(self.fleet)
        return pack_day(self.running, self.running_losses, self.demands, self.time.hours)

    @functools.cached_property
    def stated(self) -> Stated:
        """The packed limits, losses and demands that the audit reads."""
        return pack_stated(self.running, self.running_losses, self.demands, self.day.hours)

    @functools.cached_property
    def loss_shifts(self) -> Floats:
        """The diagonals that make the loss convex and concave, for the exact search. They take an eigenvalue solve."""
        return loss_shifts(self.day.fleet.b)

    def with_demand(self, demand_mw: Any) -> Self:
        """`replace` for the demand. A plain number or array needs no generator to be checked or packed again."""
        if (given := plain_values(demand_mw, 0 if self.time is None else self.time.steps)) is None:
            return self.replace(demand_mw=demand_mw)
        known: dict[str, Any] = {
            key: vars(self)[key] for key in ("running", "names", "running_losses", "loss_shifts") if key in vars(self)
        }
        found, losses = self.with_checked({"demand_mw": given}, known), self.running_losses
        needed = found.demands + (0.0 if losses is None else losses.base_mva * losses.b00)
        day = self.day._replace(demand=needed)
        if self.time is None:
            vars(found)["fleet"] = fleet = self.fleet._replace(demand=float(needed[0]))
            day = day._replace(fleet=fleet)
        vars(found).update(day=day, stated=self.stated._replace(demand=found.demands.copy()))
        return found

    @property
    def scoring(self) -> Objective:
        return Objective("min", "currency/h" if self.time is None else "currency")

    def _find_doubts(self) -> Iterator[str]:
        for generator in self.running:
            if (mw := generator.cost.mw) is not None and (mw[0] > generator.min_mw or mw[-1] < generator.max_mw):
                yield (
                    f"generator {generator.name!r}: cost: the table spans {mw[0]:g} to {mw[-1]:g} MW, and is carried "
                    f"straight on to its limits of {generator.min_mw:g} and {generator.max_mw:g}"
                )
        if self.losses is not None:
            demand = float(self.demands.mean())
            fleet = self.fleet if self.time is None else self.day.fleet._replace(demand=demand)
            yield from asymmetry(self.losses.b)
            yield from implausible_scale(fleet, self.losses.base_mva)
            yield from implausible_terms(self.losses, demand)
