"""A proven bound for a river whose problem is convex.

Take the outflows as variables too, and price each node's balance at its marginal value m:

    L = sum of  cost(outflow) + m * (end + outflow - kept * start - inflow - arrivals - transfers)

where `kept` is the share of a storage that does not evaporate. The ramps, the fall of a level whose curve is straight,
the system's firm output and the soft limits are priced too, each at a multiplier from zero up to its own price. L then
splits into one problem for each outflow, storage and transfer, all solved in closed form. By weak duality its least is
a bound whatever the prices; good ones only make it tight.
`tests/water/test_restatements.py` checks this restatement of the model against the simulation.
"""

from collections.abc import Mapping

import numpy as np

from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.river_bound import ROUNDING, Charges, Linear, least_lagrangian

from ....core.fields import Floats
from ...simulation.limits import Limit
from ...simulation.systems import has_hard_load, straight_line
from .river import River

_KNOWN = {
    *(Quantity.STORAGE, Quantity.OUTFLOW, Quantity.OUTFLOW_CHANGE, Quantity.MOVED),
    *(Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT),
}
"""The quantities that are linear, or are so under a constant head. A change of level is linear only if its curve is
straight. The bound holds without a limit on any other."""


def _storage_line(river: River, r: int, curve: str) -> tuple[float, float] | None:
    """The intercept and slope of a reservoir's level or area, if that is straight between its storage limits."""
    low, high = river.storage_ranges[:, r].tolist()
    line = straight_line(river.system.reservoirs[r][curve], river.system.knots, low, high)
    return (line[0] + line[1] * low, 0.0) if line and low == high else line


def _constant_head(river: River, r: int) -> float | None:
    """A reservoir's head, if it is the same at any storage and outflow."""
    if river.level_ranges[0, r] != river.level_ranges[1, r]:
        return None
    reservoir, level = river.system.reservoirs[r], _storage_line(river, r, "level")
    tailwater = straight_line(reservoir["tailwater"], river.system.knots, 0.0, np.inf)
    below = _storage_line(river, reservoir["downstream"], "level") if river.backed[r] else (-np.inf, 0.0)
    if level and tailwater and below and level[1] == tailwater[1] == below[1] == 0:
        return max(level[0] - max(tailwater[0], below[0] + reservoir["head_loss"]), 0.0)
    return None


class Dual:
    """The river's Lagrangian dual, and which kinds of non-convexity stand in its way."""

    def __init__(self, river: River) -> None:
        system, (reservoirs, steps) = river.system, river.system[:2]
        area, area_slope, heads = np.zeros((3, len(reservoirs)))
        self.river, self.linear = river, Linear(area, area_slope, heads, np.zeros(len(system.transfers)))
        self.curved_evaporation = self.curved_cost = False
        self.left_out: dict[str, bool] = {}
        """The limits that are not linear, and so are left out of the bound, in words, and whether each is hard."""
        self._steady = np.zeros((len(reservoirs), 1), bool)
        self._steady_load, loaded = True, bool(system.load["price"].any())
        for r in np.flatnonzero(steps["depth"].any(1)).tolist():
            if self.curved_evaporation or (line := _storage_line(river, r, "area")) is None:
                self.curved_evaporation = True
            else:
                area[r], area_slope[r] = line
        paid, firm = steps["power_weight"].min(1) < 0, reservoirs["has_firm"] | (reservoirs["firm_price"] > 0)
        for r in (paid | firm | (reservoirs["has_plant"] & loaded)).nonzero()[0].tolist():
            head = _constant_head(river, r)
            heads[r], self._steady[r] = head or 0.0, head is not None
            self._note_varying(head is None, paid[r], "the firm output" * bool(firm[r]), reservoirs["has_firm"][r])
        for k, (low, high) in zip(river.pumps.tolist(), np.maximum(river.lift_ranges.T, 0.0).tolist()):
            self.linear.lift[k], limits = low, system.transfer_steps[k]
            binds = bool((limits["rate_mw"] * high * limits["most"] > limits["capacity"] * (1 + 1e-12)).any())
            self._note_varying(low < high, bool(limits["power_weight"].any()), "the pump's capacity" * binds, True)
        if loaded and not self._steady_load:
            self._note_varying(True, False, "the firm output", has_hard_load(system))
        self._level_slope = np.zeros((len(reservoirs), 1))
        """The m for one hm3 where a limit holds a level whose curve is straight. Zero leaves the limit unpriced."""
        for limit in () if system.plain else river.limits:
            linear = limit.quantity in _KNOWN
            if limit.quantity == Quantity.LEVEL_CHANGE:
                lines = [_storage_line(river, r, "level") for r in limit.reservoirs.tolist()]
                self._level_slope[limit.reservoirs, 0] = [line[1] if line else 0.0 for line in lines]
                linear = None not in lines
            if not linear:
                self.left_out[f"the limit {limit.kind.key}"] = limit.price is None

    def _note_varying(self, varies: bool, paid: bool, limit: str, hard: bool) -> None:
        if varies:
            self.curved_cost, self._steady_load = self.curved_cost or bool(paid), False
            if limit:
                self.left_out[limit] = bool(hard) or self.left_out.get(limit, False)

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

    def _price_limit(self, charges: Charges, limit: Limit, multipliers: Floats) -> Floats:
        """Charge a limit's multiplier on how far its quantity lies beyond its threshold, and return the constants."""
        reservoirs, steps, r = *self.river.system[:2], limit.reservoirs
        applies = np.isfinite(limit.threshold)
        cost, threshold = (
            limit.side * np.clip(multipliers, 0.0, limit.price) * applies,
            np.where(applies, limit.threshold, 0.0),
        )
        if limit.quantity == Quantity.STORAGE:
            charges.storage[r] += cost
        elif limit.quantity == Quantity.OUTFLOW:
            charges.outflow[r] += cost
        elif limit.quantity == Quantity.OUTFLOW_CHANGE:
            charges.outflow[r] -= steps["to_flow"][r] * np.diff(cost, append=0.0)
            threshold[:, 0] += reservoirs["previous_outflow"][r]
        elif limit.quantity == Quantity.LEVEL_CHANGE:
            cost = cost * (self._level_slope[r] != 0)
            per_hm3 = self._level_slope[r] * 24 / steps["hours"][r]
            charges.storage[r] -= np.diff(cost * per_hm3, append=0.0)
            threshold[:, 0] += per_hm3[:, 0] * reservoirs["initial"][r]
        elif limit.quantity == Quantity.POWER:
            charges.power[r] += (cost := cost * self._steady[r])
        elif limit.quantity == Quantity.SYSTEM_OUTPUT and self._steady_load:
            charges.power[:] += reservoirs["plant_factor"][:, None] * cost
            charges.pumping[:] -= cost[0]
        else:
            return np.zeros(0)
        return -cost * threshold

    def bound(self, marginal: Floats, limit_costs: Mapping[str, Floats] | None = None) -> float:
        """A lower bound on the packed cost, from a price for each node's inflow and the multipliers of the limits."""
        system, bound = self.river.system, 0.0
        gained, outflow, power, storage = np.zeros((4, *marginal.shape))
        charges = Charges(outflow, power, storage, np.zeros(self.river.count))
        for limit in self.river.limits if limit_costs else ():
            # The plain limits bound the quantities over which L is least, and so need no price.
            if not limit.kind.plain and limit_costs and limit.name in limit_costs:
                rows = slice(1) if limit.quantity == Quantity.SYSTEM_OUTPUT else limit.reservoirs
                constants = self._price_limit(charges, limit, limit_costs[limit.name][rows])
                bound += float(constants.sum() - ROUNDING * np.abs(constants).sum())
        bound += least_lagrangian(system, self.linear, np.ascontiguousarray(marginal), charges, gained)
        return max(bound, 0.0) if system.reservoirs["serves"].any() else bound
