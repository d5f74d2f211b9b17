"""A reservoir or a junction laid over a horizon: every series expanded, and every level turned into a storage."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservopt_kernels.water.limits import Quantity

from ...core.fields import Floats
from ...core.quick import filled, largest, mean, smallest, some
from ...core.series import expand
from ...core.time import Time
from ...errors import InputError, located
from .curves import Curve, remembered
from .junction import Site
from .plant import Pump
from .reservoir import Reservoir
from .routing import reach_weights
from .soft import SOFT
from .withdrawal import Withdrawal

_AT_ONCE = np.ones(1)


@dataclass(frozen=True, eq=False)
class Transfer:
    """A withdrawal or a pump of a reservoir, with one value a step in the case's units."""

    reservoir: str
    part: Withdrawal | Pump
    most: Floats
    """The demand, or the pump's `max_flow`."""
    capacity_mw: Floats | None = None

    @property
    def is_pump(self) -> bool:
        return isinstance(self.part, Pump)

    @property
    def name(self) -> str:
        """A withdrawal's name, or "pump"."""
        return "pump" if isinstance(self.part, Pump) else self.part.name

    @property
    def key(self) -> str:
        """The key of `most`, as a violation names it."""
        return "pump.max_flow" if self.is_pump else f"withdrawal.{self.name}.demand"


@dataclass(frozen=True, eq=False)
class Profile:
    """One value a step, in the case's units. An absent limit is infinite or zero, and so is one that is `soft`."""

    reservoir: Site
    initial: float
    min_final: float
    max_final: float
    min_storage: Floats
    max_storage: Floats
    inflow: Floats
    demand: Floats
    mean_inflow: float
    mean_demand: float
    evaporation: Floats
    evaporation_mm: Floats
    min_outflow: Floats
    max_outflow: Floats
    max_flow: Floats
    benefit: Floats
    delay: int
    """The steps after which an outflow begins to arrive below; no more than the horizon has."""
    routing: Floats
    """The shares of it that arrive in each step from then on."""
    earlier_arrivals: Floats
    """The flow that arrives below of what left before the horizon, for as many steps as any does."""
    capacity_mw: Floats
    firm_mw: Floats
    further: dict[str, Floats]
    """The limits beyond those of a plain case, by their keys. An absent one has no entry, and a rating 0."""
    last_outflow: float
    """The flow just before the horizon."""
    soft: dict[str, Any]
    """The soft limits, by their keys in `Reservoir.soft`."""
    transfers: tuple[Transfer, ...]
    """The withdrawals in the order that the standard policy serves them, then the pump."""

    def key(self, stem: str) -> str:
        """The key under which the case gave a storage: "initial", "min", "max", or "final" for the end condition."""
        if stem == "final" and not math.isfinite(self.max_final):
            stem = "min_final"
        return f"{stem}_storage" if getattr(self.reservoir, f"{stem}_level") is None else f"{stem}_level"

    @property
    def stores(self) -> bool:
        """Whether its limits leave the storage any choice."""
        return bool((self.min_storage < self.max_storage).any())

    @property
    def level_range(self) -> tuple[float, float]:
        """The levels at the ends of `storage_range`."""
        assert self.reservoir.level_curve is not None
        low, high = self.reservoir.level_curve(np.array(self.storage_range))
        return low, high

    @functools.cached_property
    def limits_range(self) -> tuple[float, float]:
        """The lowest and highest storage that the limits allow."""
        return float(smallest(self.min_storage)), float(largest(self.max_storage))

    @functools.cached_property
    def storage_range(self) -> tuple[float, float]:
        """The same with the start, which may lie outside them."""
        return min(self.initial, self.limits_range[0]), max(self.initial, self.limits_range[1])

    def with_values(self, changes: dict[str, Any]) -> "Profile":
        """A copy that keeps what is cached, for changes that leave `storage_range` as it is."""
        copy = object.__new__(Profile)
        vars(copy).update(vars(self) | changes)
        return copy

    @functools.cached_property
    def top_head(self) -> float:
        """The plant's head at the top of `storage_range`, with no outflow."""
        assert isinstance(self.reservoir, Reservoir)
        return self.reservoir.head(self.storage_range[1], 0.0)

    def rated_outflows(self, storage: Floats) -> tuple[Floats, Floats]:
        """The least and the most flow that the dam passes at some storages."""
        site, flows = self.reservoir, []
        for rating, absent in ((site.spillway, 0.0), (site.outlet, np.inf)):
            at = site.level_curve(storage) if rating and site.level_curve and rating.axis == "level" else storage
            flows.append(np.full(len(storage), absent) if rating is None else rating(at))
        return flows[0], flows[0] + flows[1]

    @functools.cached_property
    def crest(self) -> float | None:
        """The storage above which the spillway runs, if it has one that does not run at every level."""
        spillway = self.reservoir.spillway
        if spillway is None or spillway.y[0] > 0 or not spillway.y[-1]:
            return None
        at = spillway.x[spillway.y == 0][-1:]
        storage = (
            at
            if spillway.axis == "storage" or not self.reservoir.level_curve
            else self.reservoir.level_curve.inverse(at)
        )
        return float(storage[0]) if np.isfinite(storage[0]) else None


def storage_at(curve: Curve | None, levels: Floats) -> Floats:
    """The storages at which a reservoir with this level curve stands at these levels."""
    if curve is None:
        raise InputError("levels need a level_curve; add one, or give storages")
    storage = curve.inverse(levels)
    if some(unknown := ~np.isfinite(storage)):
        raise InputError(
            f"level_curve gives no single storage for level {levels[unknown][0]:g}; "
            "it must rise strictly through that level, or give a storage"
        )
    return storage


@remembered
def _storage_at_one(curve: Curve | None, level: float) -> float:
    return float(storage_at(curve, np.array([level]))[0])


def _storage(reservoir: Site, stem: str, default: float) -> float:
    """A storage that is one number, whether it was given as such or as a level."""
    if (level := getattr(reservoir, f"{stem}_level")) is not None:
        with located(f"{stem}_level"):
            return _storage_at_one(reservoir.level_curve, level)
    storage = getattr(reservoir, f"{stem}_storage")
    return default if storage is None else storage


def _storage_limit(reservoir: Site, stem: str, time: Time) -> Floats:
    """The "min" or "max" storage of each step."""
    levels, storages = getattr(reservoir, f"{stem}_level"), getattr(reservoir, f"{stem}_storage")
    if isinstance(levels, np.ndarray | dict):
        with located(f"{stem}_level"):
            return storage_at(reservoir.level_curve, expand(levels, time))
    if isinstance(storages, np.ndarray | dict):
        with located(f"{stem}_storage"):
            return expand(storages, time)
    return filled(time.steps, _storage(reservoir, stem, 0.0))


def _previous_outflow(reservoir: Site, travel: int, time: Time) -> Floats:
    """The flows before the horizon, oldest first: at least one. The slowest water takes `travel` steps to arrive."""
    given, routing = reservoir.previous_outflow, reservoir.routing
    if isinstance(given, float):
        given = filled(1, given)
    elif routing is None and (isinstance(given, dict) or len(given) != travel):
        raise InputError(f"previous_outflow: give one number, or a list of delay_steps = {travel} values")
    elif isinstance(given, dict) or (len(given) < travel and not (isinstance(routing, dict) and len(given))):
        # A Muskingum reach has no last weight, so there the oldest value holds for all time before it.
        raise InputError(f"previous_outflow: give one number, or a list of the last {travel} flows, oldest first")
    if (travel or reservoir.has_ramps) and some(given < 0):
        raise InputError(f"previous_outflow: is {given.min():g}; it cannot be negative")
    return given if len(given) else np.zeros(1)


def _reach(reservoir: Site, time: Time) -> dict[str, Any]:
    """The fields of a Profile that say how its outflow travels."""
    delay, weights = reservoir.delay_steps, _AT_ONCE
    if reservoir.routing is not None:
        with located("routing"):
            later, weights = reach_weights(reservoir.routing, time)
        delay += later
    previous = _previous_outflow(reservoir, travel := delay + len(weights) - 1, time)
    arrivals = np.zeros(min(travel, time.steps))
    for j, weight in enumerate(weights.tolist() if travel else ()):
        # What arrives in step t by this weight left `ages[t]` steps before the horizon.
        ages = min(delay + j, len(previous) + time.steps) - np.arange(min(delay + j, time.steps))
        arrivals[: len(ages)] += weight * previous[np.maximum(len(previous) - ages, 0)]
    last = float(previous[-1])
    return {"delay": min(delay, time.steps), "routing": weights, "earlier_arrivals": arrivals, "last_outflow": last}


def laid_out(part: Any, key: str, time: Time, absent: float = np.inf, *, signed: bool = False) -> Floats:
    """One value a step of a part's series, which unless it is `signed` may not be negative. The part may be None."""
    given = getattr(part, key, None)
    if given is None or (isinstance(given, float) and given >= 0):
        return filled(time.steps, absent if given is None else given)
    with located(key):
        values = expand(given, time)
        if not signed and smallest(values) < 0:
            raise InputError(f"is {values.min():g} in {time.label(int(values.argmin()))}; it cannot be negative")
    return values


def _transfers(reservoir: Site, time: Time) -> Iterator[Transfer]:
    # Among equal weights the dearer shortage goes first, and one with no price may be one that is not allowed.
    for item in sorted(
        reservoir.withdrawals, key=lambda w: (-w.weight, w.shortage_cost is not None, -(w.shortage_cost or 0))
    ):
        with located(f"withdrawal {item.name!r}"):
            demand = laid_out(item, "demand", time)
        yield Transfer(reservoir.name, item, demand)
    if (pump := reservoir.pump) is not None:
        with located("pump"):
            limits = laid_out(pump, "max_flow", time), laid_out(pump, "capacity_mw", time)
        yield Transfer(reservoir.name, pump, *limits)


def profile(reservoir: Site, time: Time) -> Profile:
    """Lay a reservoir over a horizon."""
    series: dict[str, Any] = {}
    for key in ("inflow", "demand", "evaporation", "evaporation_mm", "min_outflow", "max_outflow", "benefit"):
        series[key] = laid_out(reservoir, key, time, signed=key not in ("demand", "min_outflow", "max_outflow"))
    for kind in (further := reservoir.further_limits):
        series[kind.key] = np.zeros(time.steps) if kind.rated else laid_out(reservoir, kind.key, time)
        if kind.quantity is Quantity.OUTFLOW_CHANGE and "previous_outflow" not in reservoir.model_fields_set:
            series[kind.key][0] = kind.absent
    with located("plant"):
        for key, absent in (("max_flow", np.inf), ("capacity_mw", 0.0), ("firm_mw", 0.0)):
            series[key] = laid_out(reservoir.plant, key, time, absent)
    final = _storage(reservoir, "final", np.inf)
    series["min_final_storage"] = final if math.isfinite(final) else _storage(reservoir, "min_final", -np.inf)
    soft = {key: series[key] for key in reservoir.soft}
    series |= {key: np.full_like(soft[key], SOFT[key].absent)[()] for key in soft}
    return Profile(
        reservoir=reservoir,
        initial=_storage(reservoir, "initial", 0.0),
        min_final=series.pop("min_final_storage"),
        max_final=final,
        min_storage=_storage_limit(reservoir, "min", time),
        max_storage=_storage_limit(reservoir, "max", time),
        further={kind.key: series.pop(kind.key) for kind in further},
        soft=soft,
        mean_inflow=float(mean(series["inflow"])),
        mean_demand=float(mean(series["demand"])),
        transfers=tuple(_transfers(reservoir, time)),
        **_reach(reservoir, time),
        **series,
    )
