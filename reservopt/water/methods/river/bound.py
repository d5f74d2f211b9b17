"""A proven bound for a river whose problem is convex.

Take the outflows as variables too, and price each node's balance at its marginal value m:

    L = sum of  cost(outflow) + m * (end + outflow - kept * start - inflow - arrivals - transfers)

where `kept` is the share of a storage that does not evaporate. The ramps, the fall of a level whose curve is straight,
the system's firm output, the lines of the ratings and the goals are priced too, each at a multiplier from zero up to
its own price. The multiplier of a cap is a price for its goal, and those of a peak add up to its price. L then splits
into one problem for each outflow, storage and transfer, all solved in closed form. By weak duality its least is a bound
whatever the prices; good ones only make it tight.
`tests/water/test_restatements.py` checks this restatement of the model against the simulation.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water.goals import EXCESS, LINEAR, PEAK
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.river_bound import ROUNDING, Charges, Linear, least_lagrangian

from ....core.fields import Floats
from ...packing.measures import can_fold, fold
from ...simulation.goals import Block, with_own_weights
from ...simulation.systems import curve_values, has_hard_load, straight_line
from .goal_terms import cap_name
from .river import River
from .terms import CUT_CHARGES

_KNOWN = {
    *(Quantity.STORAGE, Quantity.OUTFLOW, Quantity.OUTFLOW_CHANGE, Quantity.MOVED),
    *(Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT),
}
"""The quantities that are linear, or are so under a constant head. A change of level is linear only if its curve is
straight. The bound holds without a limit on any other."""
_OF_OUTPUT = (Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT)
_BENT_RATING = "the bend in a rating"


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


def _plant_at(system: System, r: int, head: float) -> tuple[float, float]:
    """The working head and the output limit of a reservoir's plant at a net head."""
    reservoir = system.reservoirs[r]
    share, limit = (
        float(curve_values(reservoir[key], system.knots, np.array(head))) if reservoir[f"has_{key}"] else absent
        for key, absent in (("efficiency", 1.0), ("output_limit", np.inf))
    )
    return head * share, limit


def _least_cost(river: River) -> float:
    """Zero if the cost is made of shortages, excesses and peak outflows alone; else minus infinity."""
    system, priced = river.system, [block for block in river.goals if block.cap == np.inf]
    weights = system.steps["power_weight"], system.steps["outflow_weight"], system.transfer_steps["power_weight"]
    others = (block for block in priced if (block.shape, block.quantity) != (PEAK, Quantity.OUTFLOW))
    gains = any(values.any() for values in weights) or any(block.shape >= LINEAR for block in others)
    return -np.inf if gains else 0.0


class Dual:
    """The river's Lagrangian dual, and which kinds of non-convexity stand in its way."""

    def __init__(self, river: River) -> None:
        system, (reservoirs, steps) = river.system, river.system[:2]
        area, area_slope, heads, most_mw = np.zeros((4, len(reservoirs)))
        self.river, self.linear = river, Linear(area, area_slope, heads, most_mw, np.zeros(len(system.transfers)))
        self.curved_evaporation = self.curved_cost = False
        self.left_out: dict[str, bool] = {}
        """The limits that are not linear, and so are left out of the bound, in words, and whether each is hard."""
        self._steady, most_mw[:] = np.zeros((len(reservoirs), 1), bool), np.inf
        self._steady_lift = np.ones((len(reservoirs), 1), bool)
        self._steady_load, loaded = True, bool(system.load["price"].any())
        for r in np.flatnonzero(steps["depth"].any(1)).tolist():
            if self.curved_evaporation or (line := _storage_line(river, r, "area")) is None:
                self.curved_evaporation = True
            else:
                area[r], area_slope[r] = line
        paid, firm = steps["power_weight"].min(1) < 0, reservoirs["has_firm"] | (reservoirs["firm_price"] > 0)
        on_output = [block for block in river.goals if block.quantity in _OF_OUTPUT and block.shape != EXCESS]
        for r in (paid | firm | (reservoirs["has_plant"] & bool(loaded or on_output))).nonzero()[0].tolist():
            if (head := _constant_head(river, r)) is not None:
                (heads[r], most_mw[r]), self._steady[r] = _plant_at(system, r, head), True
            self._note_varying(head is None, paid[r], "the firm output" * bool(firm[r]), reservoirs["has_firm"][r])
        for k, (low, high) in zip(river.pumps.tolist(), np.maximum(river.lift_ranges.T, 0.0).tolist()):
            self.linear.lift[k], limits = low, system.transfer_steps[k]
            self._steady_lift[system.transfers[k]["reservoir"]] = low == high
            binds = bool((limits["rate_mw"] * high * limits["most"] > limits["capacity"] * (1 + 1e-12)).any())
            self._note_varying(low < high, bool(limits["power_weight"].any()), "the pump's capacity" * binds, True)
        if loaded and not self._steady_load:
            self._note_varying(True, False, "the firm output", has_hard_load(system))
        for block in on_output:
            if not self._is_steady(block):
                self._note_varying(True, block.cap == np.inf, "the goal on the output" * (block.cap < np.inf), True)
        self._level_slope = np.zeros((len(reservoirs), 1))
        """The m for one hm3 where a limit holds a level whose curve is straight. Zero leaves the limit unpriced."""
        for limit in () if system.plain else river.limits:
            linear = limit.quantity in _KNOWN
            if limit.quantity == Quantity.LEVEL_CHANGE:
                lines = [_storage_line(river, r, "level") for r in limit.reservoirs.tolist()]
                self._level_slope[limit.reservoirs, 0] = [line[1] if line else 0.0 for line in lines]
                linear = None not in lines
            elif limit.kind.rated:
                exact = () if river.ratings.exact is None else river.ratings.exact.stand_for
                linear = all((limit.name, r) in exact for r in limit.reservoirs.tolist())
            if not linear:
                self.left_out[_BENT_RATING if limit.kind.rated else f"the limit {limit.kind.key}"] = True
        self._floor = _least_cost(river)

    def _plants_of(self, block: Block) -> Any:
        """A column that marks the reservoirs whose output a goal's rows go by."""
        found = self.river.system.reservoirs["has_plant"] & (block.owners[0] < 0)
        found[block.owners[block.owners >= 0]] = True
        return found[:, None]

    def _is_steady(self, block: Block) -> bool:
        return bool((self._steady & self._steady_lift)[self._plants_of(block)].all())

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

    @property
    def has_bent_rating(self) -> bool:
        """Whether there is a bound, which branching on a rating could tighten."""
        return self.exists and _BENT_RATING in self.left_out

    @property
    def bends_only_in_ratings(self) -> bool:
        """Whether the river would be convex but for its ratings."""
        return self.exists and self.left_out.keys() == {_BENT_RATING}

    def _charge(self, charges: Charges, quantity: Quantity, r: Any, cost: Floats, threshold: Any) -> Floats:
        """Charge a `cost` on how far a quantity of reservoirs r lies above a threshold, and return the constants."""
        reservoirs, steps = self.river.system[:2]
        applies = np.isfinite(threshold)
        cost, threshold = cost * applies, np.where(applies, threshold, 0.0)
        if quantity == Quantity.STORAGE:
            charges.storage[r] += cost
        elif quantity == Quantity.OUTFLOW:
            charges.outflow[r] += cost
        elif quantity == Quantity.OUTFLOW_CHANGE:
            charges.outflow[r] -= steps["to_flow"][r] * np.diff(cost, append=0.0)
            threshold[:, 0] += reservoirs["previous_outflow"][r]
        elif quantity == Quantity.LEVEL_CHANGE:
            cost = cost * (self._level_slope[r] != 0)
            per_hm3 = self._level_slope[r] * 24 / steps["hours"][r]
            charges.storage[r] -= np.diff(cost * per_hm3, append=0.0)
            threshold[:, 0] += per_hm3[:, 0] * reservoirs["initial"][r]
        elif quantity == Quantity.POWER:
            charges.power[r] += (cost := cost * self._steady[r])
        elif quantity == Quantity.SYSTEM_OUTPUT:
            charges.power[r] += reservoirs["plant_factor"][r, None] * cost
            charges.pumping[r] -= cost
        else:
            return np.zeros(0)
        return -cost * threshold

    def _charge_cuts(self, charges: Charges, costs: Mapping[str, Floats]) -> Floats:
        outflow, mean, constants = (costs[name] for name in CUT_CHARGES)
        charges.outflow[:] += outflow
        charges.storage[:] += mean / 2
        charges.storage[:, :-1] += mean[:, 1:] / 2
        return np.append(constants, mean[:, 0] / 2 * self.river.system.reservoirs["initial"])

    def _charge_peak(self, charges: Charges, block: Block, multipliers: Floats) -> Floats:
        r = np.flatnonzero(self._plants_of(block)) if block.quantity == Quantity.SYSTEM_OUTPUT else block.owners
        if block.cap < np.inf:
            return self._charge(charges, block.quantity, r, block.side * multipliers, block.limit)
        shares = (
            multipliers / multipliers.sum() if multipliers.any() else np.full(multipliers.shape, 1 / multipliers.size)
        )
        return self._charge(charges, block.quantity, r, block.side * block.price * block.factor * shares, 0.0)

    def _charge_goals(self, charges: Charges, costs: Mapping[str, Floats], constants: list[Any]) -> System:
        """Returns the system, with each capped goal that has weights among those at the price of its cap."""
        system, blocks = self.river.system, self.river.goals
        unsteady = {b.goal for b in blocks if b.quantity in _OF_OUTPUT and b.shape != EXCESS and not self._is_steady(b)}
        caps = {}
        for block in (block for block in blocks if block.goal not in unsteady):
            multipliers = costs[block.name][block.reservoirs] if block.name in costs else np.zeros(block.factor.shape)
            if block.shape == PEAK:
                constants.append(self._charge_peak(charges, block, multipliers))
                continue
            price: Any = block.price
            if block.cap < np.inf:
                price = float(costs[cap_name(block.goal)][0, -1]) if cap_name(block.goal) in costs else 0.0
                caps[block.goal] = -price * block.cap
            if can_fold(block.quantity, block.shape):
                system = with_own_weights(system) if system is self.river.system else system
                constants.append(fold(system, block.parts(price)))
            else:
                most = price * block.factor
                cost = block.side * (np.minimum(multipliers, most) if block.shape == EXCESS else most)
                constants.append(self._charge(charges, block.quantity, block.owners, cost, block.threshold))
        constants += caps.values()
        return system

    def bound(self, marginal: Floats, limit_costs: Mapping[str, Floats] | None = None) -> float:
        """A lower bound on the packed cost, from a price for each node's inflow and the multipliers of the limits."""
        system, costs, constants = self.river.system, limit_costs or {}, list[Any]()
        gained, *rest = np.zeros((5, *marginal.shape))
        charges = Charges(*rest)
        for limit in self.river.limits if costs else ():
            # The plain limits bound the quantities over which L is least, and so need no price.
            if limit.kind.plain or limit.kind.rated or limit.name not in costs:
                continue
            is_load = limit.quantity == Quantity.SYSTEM_OUTPUT
            if self._steady_load or not is_load:
                cost = limit.side * np.clip(
                    costs[limit.name][slice(1) if is_load else limit.reservoirs], 0.0, limit.price
                )
                r = slice(None) if is_load else limit.reservoirs
                constants.append(self._charge(charges, limit.quantity, r, cost, limit.threshold))
        if CUT_CHARGES[0] in costs:
            constants.append(self._charge_cuts(charges, costs))
        if self.river.goals:
            system = self._charge_goals(charges, costs, constants)
        bound = least_lagrangian(system, self.linear, np.ascontiguousarray(marginal), charges, gained)
        if constants:
            parts = np.concatenate([np.ravel(part) for part in constants])
            bound += float(parts.sum() - ROUNDING * np.abs(parts).sum())
        return max(bound, self._floor)
