"""A proven bound for a river whose problem is convex.

Take the outflows as variables too, and price each node's balance at its marginal value m:

    L = sum of  cost(outflow) + m * (end + outflow - kept * start - inflow - arrivals - transfers)

where `kept` is the share of a storage that does not evaporate. The ramps, the system's firm output and the soft limits
are priced too, each at a multiplier from zero up to its own price. L then splits into one problem for each outflow,
storage and transfer, all solved in closed form. By weak duality its least is a bound whatever the prices; good ones
only make it tight. `tests/water/test_restatements.py` checks this restatement of the model against the simulation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from reservopt_kernels.water.limits import Quantity

from ....core.fields import Floats
from ...simulation.limits import Limit
from ...simulation.systems import has_hard_load, straight_line, transfer_gains
from .river import River

_KNOWN = {
    *(Quantity.STORAGE, Quantity.OUTFLOW, Quantity.OUTFLOW_CHANGE, Quantity.MOVED),
    *(Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT),
}
"""The quantities that are linear, or are so under a constant head. The bound holds without a limit on any other."""
_ROUNDING = 1e-15
"""The bound is lowered by this share of the sizes of its terms, which covers the rounding of their sum."""


def _storage_line(river: River, r: int, curve: str) -> tuple[float, float] | None:
    """The intercept and slope of a station's level or area, if that is straight between its storage limits."""
    low, high = river.storage_ranges[:, r].tolist()
    line = straight_line(river.system.stations[r][curve], river.system.knots, low, high)
    return (line[0] + line[1] * low, 0.0) if line and low == high else line


def _constant_head(river: River, r: int) -> float | None:
    """A station's head, if it is the same at any storage and outflow."""
    station, level = river.system.stations[r], _storage_line(river, r, "level")
    tailwater = straight_line(station["tailwater"], river.system.knots, 0.0, np.inf)
    below = _storage_line(river, station["downstream"], "level") if river.backed[r] else (-np.inf, 0.0)
    if level and tailwater and below and level[1] == tailwater[1] == below[1] == 0:
        return max(level[0] - max(tailwater[0], below[0] + station["head_loss"]), 0.0)
    return None


@dataclass
class _Weights:
    """What L charges for a unit of each quantity, and its constant terms."""

    outflow: Floats
    power: Floats
    storage: Floats
    """With the initial storage first."""
    pumping: Floats
    constants: list[Any] = field(default_factory=list)


class Dual:
    """The river's Lagrangian dual, and which kinds of non-convexity stand in its way."""

    def __init__(self, river: River) -> None:
        system, (stations, steps) = river.system, river.system[:2]
        self.river, self.area, self.head = river, np.zeros((2, len(stations), 1)), np.zeros((len(stations), 1))
        self.lift = np.zeros((len(system.transfers), 1))
        self.curved_evaporation = self.curved_cost = False
        self.left_out: dict[str, bool] = {}
        """The limits that are not linear, and so are left out of the bound, in words, and whether each is hard."""
        self._steady = np.zeros((len(stations), 1), bool)
        self._steady_load, loaded = True, bool(system.load["price"].any())
        for r, station in enumerate(stations):
            if steps[r]["depth"].any():
                area = _storage_line(river, r, "area")
                self.area[:, r, 0] = area or (0.0, 0.0)
                self.curved_evaporation |= area is None
            paid, firm = bool((steps[r]["power_weight"] < 0).any()), station["has_firm"] or station["firm_price"] > 0
            if paid or firm or (loaded and station["has_plant"]):
                head = _constant_head(river, r)
                self.head[r], self._steady[r] = head or 0.0, head is not None
                self._note_varying(head is None, paid, "the firm output" * bool(firm), bool(station["has_firm"]))
        for k, (low, high) in zip(river.pumps.tolist(), np.maximum(river.lift_ranges.T, 0.0).tolist()):
            self.lift[k], limits = low, system.transfer_steps[k]
            binds = bool((limits["rate_mw"] * high * limits["most"] > limits["capacity"] * (1 + 1e-12)).any())
            self._note_varying(low < high, bool(limits["power_weight"].any()), "the pump's capacity" * binds, True)
        if loaded and not self._steady_load:
            self._note_varying(True, False, "the firm output", has_hard_load(system))
        for limit in () if system.plain else river.limits:
            if limit.quantity not in _KNOWN:
                self.left_out[f"the limit {limit.kind.key}"] = limit.price is None

    def _note_varying(self, varies: bool, paid: bool, limit: str, hard: bool) -> None:
        if varies:
            self.curved_cost, self._steady_load = self.curved_cost or paid, False
            if limit:
                self.left_out[limit] = hard or self.left_out.get(limit, False)

    @property
    def exists(self) -> bool:
        """Whether there is a bound. It is valid without the limits that are `left_out`."""
        return not (self.curved_cost or self.curved_evaporation)

    @property
    def curved_limit(self) -> str:
        """What keeps the hard limits from being linear, if anything. Else a search that cannot meet them is a proof."""
        hard = (limit.replace("the ", "a ") for limit, is_hard in self.left_out.items() if is_hard)
        return next(hard, "evaporation from a curved area" * self.curved_evaporation)

    @property
    def convex(self) -> bool:
        """Whether every local optimum is global."""
        return self.exists and not self.left_out

    def _price_limit(self, weights: _Weights, limit: Limit, multipliers: Floats) -> None:
        """Add a limit's multiplier times how far its quantity lies beyond its threshold."""
        stations, steps, r = *self.river.system[:2], limit.stations
        applies = np.isfinite(limit.threshold)
        cost = limit.side * np.clip(multipliers, 0.0, limit.price) * applies
        if limit.quantity == Quantity.STORAGE:
            weights.storage[r, 1:] += cost
        elif limit.quantity == Quantity.OUTFLOW:
            weights.outflow[r] += cost
        elif limit.quantity == Quantity.OUTFLOW_CHANGE:
            weights.outflow[r] -= steps["to_flow"][r] * np.diff(cost, append=0.0)
            weights.constants.append(-cost[:, 0] * stations["previous_outflow"][r])
        elif limit.quantity == Quantity.POWER:
            weights.power[r] += (cost := cost * self._steady[r])
        elif limit.quantity == Quantity.SYSTEM_OUTPUT and self._steady_load:
            weights.power += stations["plant_factor"][:, None] * cost
            weights.pumping -= cost
        else:
            return
        weights.constants.append(-cost * np.where(applies, limit.threshold, 0.0))

    def _most_outflow(self, kept: Floats, inflow: Floats, low: Floats, high: Floats) -> Floats:
        """A finite ceiling on each outflow. Without one, a price a hair below zero would give no bound at all."""
        system, count = self.river.system, self.river.count
        most = np.maximum(kept * low[:, :-1], kept * high[:, :-1]) + inflow - low[:, 1:]
        most += transfer_gains(system)[1]
        for r, below, delay in self.river.links:
            most[below, delay:] += np.minimum(most[r], system.steps["max_outflow"][r])[: count - delay]
        return np.minimum(most, system.steps["max_outflow"])

    def _least_by_outflow(self, weights: _Weights, most: Floats) -> Floats:
        """The least of each outflow's cost and price, which lies at an end, a kink or a stationary point."""
        steps, square = self.river.system.steps, self.river.system.stations["shortage_weight"][:, None]
        rate, price = steps["yield_mw"] * self.head, weights.outflow
        per_mw = np.divide(1.0, rate, out=np.zeros(rate.shape), where=rate > 0)
        least = np.minimum(np.maximum(steps["min_outflow"], steps["firm"] * per_mw), most)
        full = np.minimum(steps["max_flow"], steps["installed"] * per_mw)
        slopes = [price] if self.river.system.plain else [price, price + np.minimum(weights.power, 0.0) * rate]
        stationary = [steps["demand"] - 0.5 * slope / np.where(square > 0, square, np.inf) for slope in slopes]
        outflow = np.clip([least, most, full, *stationary], least, most)
        power = np.where(weights.power > 0, steps["firm"], rate * np.minimum(outflow, full))
        shortage = np.maximum(steps["demand"] - outflow, 0.0)
        return (weights.power * power + square * shortage**2 + price * outflow).min(0)

    def _least_by_transfer(self, weights: _Weights, marginal: Floats) -> Floats:
        transfers, limits = self.river.system.transfers[:, None], self.river.system.transfer_steps
        worth = transfers["own_share"] * marginal[transfers["station"][:, 0]]
        worth += transfers["other_share"] * marginal[transfers["other"][:, 0]] * (transfers["other"] >= 0)
        price, square = weights.pumping * limits["rate_mw"] * self.lift - worth, transfers["shortage_weight"]
        stationary = limits["most"] - 0.5 * (price - transfers["shortage_price"]) / np.where(square > 0, square, np.inf)
        moved = np.clip([limits["least"], limits["most"], stationary], limits["least"], limits["most"])
        shortage = limits["most"] - moved
        return (price * moved + (square * shortage + transfers["shortage_price"]) * shortage).min(0)

    def bound(self, marginal: Floats, limit_costs: Mapping[str, Floats] | None = None) -> float:
        """A lower bound on the packed cost, from a price for each node's inflow and the multipliers of the limits."""
        system, (stations, steps) = self.river.system, self.river.system[:2]
        kept, inflow = 1 - steps["depth"] * self.area[1], steps["inflow"] - steps["depth"] * self.area[0]
        low, high = (np.column_stack([stations["initial"], steps[key]]) for key in ("min_storage", "max_storage"))
        price = marginal - self.river.from_below(marginal) + steps["outflow_weight"]
        pumping = system.transfer_steps["power_weight"].copy()
        weights = _Weights(price, steps["power_weight"].copy(), np.zeros(low.shape), pumping)
        weights.storage[:, 1:] += marginal
        weights.storage[:, :-1] -= kept * marginal
        if not system.plain:
            for limit in self.river.limits:
                # The plain limits bound the quantities over which L is least, and so need no price.
                if not limit.kind.plain and limit_costs and limit.name in limit_costs:
                    rows = slice(1) if limit.quantity == Quantity.SYSTEM_OUTPUT else limit.stations
                    self._price_limit(weights, limit, limit_costs[limit.name][rows])
            weights.constants.append(self._least_by_transfer(weights, marginal))
        by_outflow = self._least_by_outflow(weights, self._most_outflow(kept, inflow, low, high))
        by_storage = np.minimum(weights.storage * low, weights.storage * high)
        parts = by_outflow, -marginal * inflow, by_storage, *weights.constants
        size = sum(np.abs(part).sum() for part in (*parts, marginal * high[:, 1:]))
        bound = float(sum(part.sum() for part in parts) - _ROUNDING * size)
        return max(bound, 0.0) if stations["serves"].any() else bound
