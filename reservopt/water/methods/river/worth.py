"""What water is worth in a river, which sets the size of the penalties; and prices held down to that size."""

import numpy as np

from reservopt_kernels.water.goals import EXCESS
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.quick import some
from ...packing.pack import copied
from ...packing.pack_goals import worth_of_water
from ...simulation.systems import has_hard_load
from .river import River


def _mw_per_hm3(river: River) -> Floats:
    volume = river.system.steps["firm_volume"]
    return 1 / np.where(volume > 0, volume, np.inf)


def highest_water_value(river: River) -> float:
    """About the most that one hm3 can change the cost by on its way to the mouth."""
    system, (reservoirs, steps) = river.system, river.system[:2]
    per_mw = np.maximum(-steps["power_weight"], 0.0)
    if not system.plain:
        load_price = 0.0 if has_hard_load(system) else system.load["price"].max(initial=0.0)
        per_mw = (
            np.abs(steps["power_weight"]) + (reservoirs["firm_price"][:, None] + load_price) * steps["running_hours"]
        )
    own = per_mw * _mw_per_hm3(river) + np.abs(steps["outflow_weight"])
    own = (own + 2 * reservoirs["shortage_weight"][:, None] * steps["demand"]).max(1)
    for block in river.goals:
        if block.cap == np.inf and block.quantity != Quantity.POWER:  # A soft firm output is counted above.
            own[block.reservoirs] += worth_of_water(system, block) * block.price[:, 0]
    for transfer, limits in zip(system.transfers, system.transfer_steps):
        r = transfer["reservoir"]
        own[r] += transfer["shortage_price"] + 2 * transfer["shortage_weight"] * limits["most"].max()
    for k, lift in zip(river.pumps.tolist(), river.lift_ranges[1].tolist()):
        limits = system.transfer_steps[k]
        own[system.transfers[k]["reservoir"]] += np.abs(limits["power_weight"] * limits["rate_mw"]).max() * max(
            lift, 0.0
        )
    # Water that is moved may pass reservoirs on several branches.
    return float(own.sum() if (system.transfers["other"] >= 0).any() else river.with_downstream(own).max())


def has_prices(system: System) -> bool:
    """Whether any soft limit or shortage has a price."""
    if system.plain:
        return False
    soft_load = len(system.load) and not has_hard_load(system)
    rows = system.goals[:, 0]
    priced_limits = len(rows) and some(rows["price"] * (rows["is_penalty"] & (rows["shape"] == EXCESS)))
    return bool(soft_load or some(system.transfers["shortage_price"]) or priced_limits)


def with_prices_capped(river: River, cap: float) -> River:
    """The river with no soft limit or shortage priced above `cap` for each hm3; the same object if none is."""
    system = river.system
    if not has_prices(system):
        return river
    reservoirs, transfers, load = copied(system.reservoirs), copied(system.transfers), copied(system.load)
    mwh = (_mw_per_hm3(river) * system.steps["running_hours"]).max(1)
    reservoirs["firm_price"] = np.minimum(reservoirs["firm_price"], cap / np.where(mwh > 0, mwh, 1.0))
    goals = copied(system.goals)
    for block in river.goals:
        rows = (goals["goal"][:, 0] == block.goal) & (goals["price"][:, 0] > 0) & goals["is_penalty"][:, 0]
        if block.quantity == Quantity.POWER and block.shape == EXCESS:
            goals["price"][rows] = reservoirs["firm_price"][block.owners, None]
        elif block.shape == EXCESS and rows.any():
            goals["price"][rows] = np.minimum(block.price, cap / worth_of_water(system, block)[:, None])
    transfers["shortage_price"] = np.minimum(transfers["shortage_price"], cap)
    if len(load) and not has_hard_load(system):
        load["price"] = np.minimum(load["price"], cap / mwh.max())
    capped = system._replace(reservoirs=reservoirs, transfers=transfers, load=load, goals=goals)
    prices = ("transfers", "shortage_price"), ("load", "price"), ("goals", "price")
    same = all(np.array_equal(getattr(system, records)[key], getattr(capped, records)[key]) for records, key in prices)
    return river if same else river.changed(capped)
