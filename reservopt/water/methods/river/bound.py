"""A proven bound for a river whose problem is convex.

Take the outflows as variables too, and price each node's balance at its marginal value m:

    L = sum of  cost(outflow) + m * (end + outflow - kept * start - inflow - arrivals - transfers)

where `kept` is the share of a storage that does not evaporate. `pricing.py` prices the other limits and the goals. L
then splits into one problem for each outflow, storage and transfer, all solved in closed form. By weak duality its
least is a bound whatever the prices; good ones only make it tight.
`tests/water/test_restatements.py` checks this restatement of the model against the simulation.
"""

from collections.abc import Mapping

import numpy as np

from reservopt_kernels.water.goals import EXCESS, LINEAR, PEAK
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.river_bound import ROUNDING, Linear, least_lagrangian

from ....core.fields import Floats
from ...simulation.systems import curve_values, has_hard_load, straight_line
from .pricing import OF_OUTPUT, Priceable, Pricing
from .river import River

_KNOWN = {
    *(Quantity.STORAGE, Quantity.OUTFLOW, Quantity.OUTFLOW_CHANGE, Quantity.MOVED),
    *(Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT),
}
"""The quantities that are linear, or are so under a constant head. A change of level is linear only if its curve is
straight. The bound holds without a limit on any other."""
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
    """The cost with every plant at its capacity, if nothing else gains; else minus infinity."""
    system, priced = river.system, [block for block in river.goals if block.cap == np.inf]
    weights = system.steps["outflow_weight"], system.transfer_steps["power_weight"]
    others = (block for block in priced if (block.shape, block.quantity) != (PEAK, Quantity.OUTFLOW))
    if any(values.any() for values in weights) or any(block.shape >= LINEAR for block in others):
        return -np.inf
    least = float((np.minimum(system.steps["power_weight"], 0.0) * system.steps["installed"]).sum())
    # A capacity shortfall is then exactly zero.
    return -system.offset if abs(least + system.offset) <= ROUNDING * system.offset else least * (1 + ROUNDING)


class Dual:
    """The river's Lagrangian dual, and which kinds of non-convexity stand in its way."""

    def __init__(self, river: River) -> None:
        system, (reservoirs, steps) = river.system, river.system[:2]
        area, area_slope, heads, most_mw = np.zeros((4, len(reservoirs)))
        self.river, self.linear = river, Linear(area, area_slope, heads, most_mw, np.zeros(len(system.transfers)))
        self.curved_evaporation = self.curved_cost = False
        self.left_out: dict[str, bool] = {}
        """The limits that are not linear, and so are left out of the bound, in words, and whether each is hard."""
        column, most_mw[:], loaded = (len(reservoirs), 1), np.inf, bool(system.load["price"].any())
        self.priceable = steady = Priceable(np.zeros(column, bool), np.ones(column, bool), True, np.zeros(column))
        for r in np.flatnonzero(steps["depth"].any(1)).tolist():
            if self.curved_evaporation or (line := _storage_line(river, r, "area")) is None:
                self.curved_evaporation = True
            else:
                area[r], area_slope[r] = line
        paid, firm = steps["power_weight"].min(1) < 0, reservoirs["has_firm"] | (reservoirs["firm_price"] > 0)
        on_output = [block for block in river.goals if block.quantity in OF_OUTPUT and block.shape != EXCESS]
        for r in (paid | firm | (reservoirs["has_plant"] & bool(loaded or on_output))).nonzero()[0].tolist():
            if (head := _constant_head(river, r)) is not None:
                (heads[r], most_mw[r]), steady.power[r] = _plant_at(system, r, head), True
            self._note_varying(head is None, paid[r], "the firm output" * bool(firm[r]), reservoirs["has_firm"][r])
        for k, (low, high) in zip(river.pumps.tolist(), np.maximum(river.lift_ranges.T, 0.0).tolist()):
            self.linear.lift[k], limits = low, system.transfer_steps[k]
            steady.pumping[system.transfers[k]["reservoir"]] = low == high
            binds = bool((limits["rate_mw"] * high * limits["most"] > limits["capacity"] * (1 + 1e-12)).any())
            self._note_varying(low < high, bool(limits["power_weight"].any()), "the pump's capacity" * binds, True)
        if loaded and not steady.load:
            self._note_varying(True, False, "the firm output", has_hard_load(system))
        for block in on_output:
            if not steady.covers(system, block):
                self._note_varying(True, block.cap == np.inf, "the goal on the output" * (block.cap < np.inf), True)
        for limit in () if system.plain else river.limits:
            linear = limit.quantity in _KNOWN
            if limit.quantity == Quantity.LEVEL_CHANGE:
                lines = [_storage_line(river, r, "level") for r in limit.reservoirs.tolist()]
                steady.level_slope[limit.reservoirs, 0] = [line[1] if line else 0.0 for line in lines]
                linear = None not in lines
            elif limit.kind.rated:
                exact = () if river.ratings.exact is None else river.ratings.exact.stand_for
                linear = all((limit.name, r) in exact for r in limit.reservoirs.tolist())
            if not linear:
                self.left_out[_BENT_RATING if limit.kind.rated else f"the limit {limit.kind.key}"] = True
        self.floor = _least_cost(river)
        """A bound that needs no prices."""

    def _note_varying(self, varies: bool, paid: bool, limit: str, hard: bool) -> None:
        if varies:
            self.curved_cost, self.priceable.load = self.curved_cost or bool(paid), False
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

    def bound(self, marginal: Floats, limit_costs: Mapping[str, Floats] | None = None) -> float:
        """A lower bound on the packed cost, from a price for each node's inflow and the multipliers of the limits."""
        system, charges, constant = Pricing(self.river, self.priceable).priced(limit_costs or {})
        least = least_lagrangian(system, self.linear, np.ascontiguousarray(marginal), charges, np.zeros(marginal.shape))
        return max(least + constant, self.floor)
