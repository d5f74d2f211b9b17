"""What water is worth in a river, which sets the size of the penalties; and prices held down to that size."""

import numpy as np

from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.quick import some
from ...packing.pack import copied
from ...simulation.systems import SOFT_PRICES, has_hard_load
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
    own += reservoirs["min_outflow_price"] + reservoirs["max_outflow_price"] + reservoirs["final_price"]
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
    return bool(
        soft_load
        or some(system.transfers["shortage_price"])
        or any(some(system.reservoirs[name]) for name in SOFT_PRICES)
    )


def with_prices_capped(river: River, cap: float) -> River:
    """The river with no soft limit or shortage priced above `cap` for each hm3; the same object if none is."""
    system = river.system
    if not has_prices(system):
        return river
    reservoirs, transfers, load = copied(system.reservoirs), copied(system.transfers), copied(system.load)
    mwh = (_mw_per_hm3(river) * system.steps["running_hours"]).max(1)
    for name in SOFT_PRICES:
        reservoirs[name] = np.minimum(
            reservoirs[name], cap / np.where(mwh > 0, mwh, 1.0) if name == "firm_price" else cap
        )
    transfers["shortage_price"] = np.minimum(transfers["shortage_price"], cap)
    if len(load) and not has_hard_load(system):
        load["price"] = np.minimum(load["price"], cap / mwh.max())
    same = all(map(np.array_equal, (reservoirs, transfers, load), (system.reservoirs, system.transfers, system.load)))
    return river if same else river.changed(system._replace(reservoirs=reservoirs, transfers=transfers, load=load))
