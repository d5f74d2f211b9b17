"""What real rivers add to a packed system: transfers, junctions, backwater, and a firm output for them all."""

from typing import Any

import numpy as np

from reservopt_kernels.water import packed
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.units import LENGTH_M, VOLUME_HM3
from ...errors import InputError
from ..model.junction import Junction
from ..model.plant import Pump
from ..model.profile import Profile, Transfer
from ..model.withdrawal import Withdrawal

_OWN_WEIGHT = 1.0
"""The weight of a reservoir's own demand, against those of its withdrawals."""


def _pack_soft_firm(reservoir: Any, steps: Any, profile: Profile, case: Any) -> None:
    steps["soft_firm"], reservoir["firm_price"] = profile.soft["firm_mw"], profile.reservoir.soft["firm_mw"]
    if case.counts("revenue"):
        # At a negative price the plant keeps a soft firm output only if that loses less than missing it costs.
        worth_keeping = (case.prices < 0) & (reservoir["firm_price"] > -case.prices)
        steps["capacity"] = np.where(
            worth_keeping, np.minimum(steps["soft_firm"], steps["installed"]), steps["capacity"]
        )


def _surface(profile: Profile, case: Any) -> float:
    """The mean hm3 in a metre of a reservoir's level; 1 if the level cannot change."""
    (low, high), (bottom, top) = profile.storage_range, profile.level_range
    rise = (top - bottom) * LENGTH_M[case.units.length]
    return (high - low) * VOLUME_HM3[case.units.volume] / rise if rise > 0 else 1.0


def _pack_withdrawal(transfer: Any, limits: Any, site: str, part: Withdrawal, demand: Floats, case: Any) -> None:
    transfer["own_share"], transfer["other_share"], transfer["senior"] = -1.0, part.share, part.weight >= _OWN_WEIGHT
    transfer["shortage_price"], limits["most"] = (part.shortage_cost or 0.0) / VOLUME_HM3[case.units.volume], demand
    if part.shortage_cost is None and not (case.counts("supply", site) or case.counts("shortage", site)):
        limits["least"], transfer["senior"] = demand, True


def _lowest_lift(profile: Profile, case: Any) -> float:
    """In the case's length unit."""
    plant = profile.reservoir.plant
    assert plant is not None
    tailwater = float(plant.tailwater(0.0))
    if plant.backwater:
        below = case.profiles[case.station_order.index(profile.reservoir.downstream)]
        tailwater = max(tailwater, below.level_range[1])
    return profile.level_range[0] - tailwater + plant.head_loss


def _pack_pump(transfer: Any, limits: Any, item: Transfer, profile: Profile, to_flow: Floats, case: Any) -> None:
    assert isinstance(item.part, Pump) and item.capacity_mw is not None
    hours, lift = case.time.hours, _lowest_lift(profile, case) * LENGTH_M[case.units.length]
    if lift <= 0 and item.part.max_flow is None:
        raise InputError(
            f"reservoir {item.reservoir!r}: pump: the lake can stand below its tailwater, where capacity_mw does not "
            "limit the flow; add a max_flow, or check that level_curve and tailwater use one datum"
        )
    transfer["own_share"], transfer["other_share"] = 1.0, -1.0
    limits["capacity"], limits["rate_mw"] = item.capacity_mw, item.part.coefficient / (3.6 * hours)
    by_power = np.where(item.capacity_mw > 0, item.capacity_mw / (limits["rate_mw"] * max(lift, 0.0)), 0.0)
    limits["most"] = np.minimum(item.most / to_flow, by_power)


def _pack_transfers(system: System, case: Any) -> System:
    reservoirs, names = system.reservoirs, case.station_order
    transfers = np.zeros(len(case.transfers), packed.TRANSFER)
    limits = np.zeros((len(transfers), case.time.steps), packed.TRANSFER_STEP)
    reservoirs["stop_transfer"] = np.cumsum([len(profile.transfers) for profile in case.profiles])
    reservoirs["first_transfer"][1:] = reservoirs["stop_transfer"][:-1]
    for r, profile in enumerate(case.profiles):
        to_flow, receiver = system.steps[r]["to_flow"], reservoirs[r]["downstream"]
        for k, item in enumerate(profile.transfers, reservoirs[r]["first_transfer"]):
            if isinstance(item.part, Withdrawal):
                other = -1 if item.part.to is None else names.index(item.part.to)
                _pack_withdrawal(transfers[k], limits[k], item.reservoir, item.part, item.most / to_flow, case)
            else:
                other, reservoirs[r]["has_pump"] = receiver, True
                _pack_pump(transfers[k], limits[k], item, profile, to_flow, case)
            transfers[k]["reservoir"], transfers[k]["other"] = r, other
            if other >= 0:
                reservoirs[other]["has_upstream"] = True
    # Water that is moved brings its rounding with it, and passes it on downstream.
    reservoirs["rounding"] = np.maximum(reservoirs["rounding"], packed.ROUNDING * limits["most"].max(initial=0.0))
    return system._replace(transfers=transfers, transfer_steps=limits)


def hm3_per_mw(system: System) -> Floats:
    """For each step, the least water with which any plant makes a MW over the whole of it."""
    plants = system.reservoirs["has_plant"]
    return (system.steps["firm_volume"][plants] / system.reservoirs["plant_factor"][plants, None]).min(0)


def _pack_load(system: System, case: Any) -> Any:
    load = np.zeros(case.time.steps, packed.LOAD)
    load["firm"], load["hours"], load["price"] = case.system_firm, case.time.hours, case.soft.get("firm_mw", np.inf)
    load["firm_volume"] = hm3_per_mw(system)
    load["loss"] = np.maximum(-case.prices, 0.0) * case.counts("revenue")
    return load


def with_river_keys(system: System, case: Any) -> System:
    """The plain `system` of a Case, completed."""
    if not case.used_features:
        return system
    for reservoir, steps, profile in zip(system.reservoirs, system.steps, case.profiles):
        reservoir["is_junction"] = isinstance(profile.reservoir, Junction)
        if "firm_mw" in profile.soft:
            _pack_soft_firm(reservoir, steps, profile, case)
        if profile.further and profile.reservoir.level_curve is not None:
            reservoir["surface"] = _surface(profile, case)
        if (plant := profile.reservoir.plant) is not None:
            reservoir["backwater"] = plant.backwater
            reservoir["still_tailwater"] = plant.tailwater(0.0) * LENGTH_M[case.units.length]
    system = _pack_transfers(system, case)._replace(plain=False)
    return system if case.system_firm is None else system._replace(load=_pack_load(system, case))
