"""A river's further limits and its goals, as charges on each outflow, output, storage and pump.

The ramps, the fall of a level whose curve is straight, the system's firm output, the lines of the ratings and the goals
are each priced at a multiplier from zero up to its own price. The multiplier of a cap is a price for its goal, and
those of a peak add up to its price. No feasible schedule then costs more than it does without the charges, whatever the
multipliers. So a bound under the charges holds for the river, and has only the plain limits to keep.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.water.goals import EXCESS, PEAK
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.river_bound import ROUNDING, Charges

from ....core.fields import Floats
from ...packing.measures import can_fold, fold
from ...simulation.goals import Block, with_own_weights
from .goal_terms import cap_name
from .river import River
from .terms import CUT_CHARGES

OF_OUTPUT = (Quantity.POWER, Quantity.PUMP_POWER, Quantity.SYSTEM_OUTPUT)


def _plants_of(system: System, block: Block) -> Any:
    """A column that marks the reservoirs whose output a goal's rows go by."""
    found = system.reservoirs["has_plant"] & (block.owners[0] < 0)
    found[block.owners[block.owners >= 0]] = True
    return found[:, None]


@dataclass
class Priceable:
    """The quantities on which a bound can take a charge. Each array is a column, by reservoir."""

    power: NDArray[np.bool_]
    pumping: NDArray[np.bool_]
    load: bool
    """The output of the whole system."""
    level_slope: Floats
    """The m for one hm3 where a limit holds a level whose curve is straight. Zero leaves the limit unpriced."""

    def covers(self, system: System, block: Block) -> bool:
        """Whether a goal on the output can be priced."""
        return bool((self.power & self.pumping)[_plants_of(system, block)].all())


class Priced(NamedTuple):
    """A river's cost, with its limits and goals priced."""

    system: System
    """Its weights hold those of the goals that are capped."""
    charges: Charges
    constant: float
    """It is rounded down."""


@dataclass
class Pricing:
    """Turns the multipliers of a river's limits into charges."""

    river: River
    priceable: Priceable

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
            cost = cost * (self.priceable.level_slope[r] != 0)
            per_hm3 = self.priceable.level_slope[r] * 24 / steps["hours"][r]
            charges.storage[r] -= np.diff(cost * per_hm3, append=0.0)
            threshold[:, 0] += per_hm3[:, 0] * reservoirs["initial"][r]
        elif quantity == Quantity.POWER:
            charges.power[r] += (cost := cost * self.priceable.power[r])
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
        r = (
            np.flatnonzero(_plants_of(self.river.system, block))
            if block.quantity == Quantity.SYSTEM_OUTPUT
            else block.owners
        )
        if block.cap < np.inf:
            return self._charge(charges, block.quantity, r, block.side * multipliers, block.limit)
        shares = (
            multipliers / multipliers.sum() if multipliers.any() else np.full(multipliers.shape, 1 / multipliers.size)
        )
        return self._charge(charges, block.quantity, r, block.side * block.price * block.factor * shares, 0.0)

    def _charge_goals(self, charges: Charges, costs: Mapping[str, Floats], constants: list[Any]) -> System:
        """Returns the system, with each capped goal that has weights among those at the price of its cap."""
        system, blocks = self.river.system, self.river.goals
        on_output = (block for block in blocks if block.quantity in OF_OUTPUT and block.shape != EXCESS)
        unsteady = {block.goal for block in on_output if not self.priceable.covers(system, block)}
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

    def priced(self, costs: Mapping[str, Floats]) -> Priced:
        """The cost under the multipliers that `Terms.limit_costs` gives. One that is missing is zero."""
        system, constants = self.river.system, list[Any]()
        charges = Charges(*np.zeros((4, *system.steps.shape)))
        for limit in self.river.limits if costs else ():
            # The plain limits bound the quantities over which a bound is least, and so need no price.
            if limit.kind.plain or limit.kind.rated or limit.name not in costs:
                continue
            is_load = limit.quantity == Quantity.SYSTEM_OUTPUT
            if self.priceable.load or not is_load:
                cost = limit.side * np.clip(
                    costs[limit.name][slice(1) if is_load else limit.reservoirs], 0.0, limit.price
                )
                r = slice(None) if is_load else limit.reservoirs
                constants.append(self._charge(charges, limit.quantity, r, cost, limit.threshold))
        if CUT_CHARGES[0] in costs:
            constants.append(self._charge_cuts(charges, costs))
        if self.river.goals:
            system = self._charge_goals(charges, costs, constants)
        if not constants:
            return Priced(system, charges, 0.0)
        parts = np.concatenate([np.ravel(part) for part in constants])
        return Priced(system, charges, float(parts.sum() - ROUNDING * np.abs(parts).sum()))
