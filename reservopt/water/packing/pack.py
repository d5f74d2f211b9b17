"""From a checked case to the arrays that the kernels read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservopt_kernels.water import packed
from reservopt_kernels.water.limits import FURTHER
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import largest, some
from ...core.time import Time
from ...core.units import AREA_KM2, LENGTH_M, VOLUME_HM3, Units, flow_hm3
from ..model.objectives import OBJECTIVES
from ..model.profile import Profile
from .knots import Knots
from .scales import to_packed


def _pack_water(reservoir: Any, steps: Any, knots: Knots, profile: Profile, time: Time, units: Units) -> None:
    stated, volume, flow = profile.reservoir, VOLUME_HM3[units.volume], flow_hm3(units.flow, time.hours)
    reservoir["initial"], reservoir["previous_outflow"] = profile.initial * volume, profile.last_outflow
    if stated.level_curve is not None:
        reservoir["level"] = knots.pack(stated.level_curve.scaled(volume, LENGTH_M[units.length]))
    if stated.area_curve is not None:
        reservoir["area"] = knots.pack(stated.area_curve.scaled(volume, AREA_KM2[units.area]))
    steps["inflow"] += (profile.inflow - profile.evaporation) * flow
    steps["depth"] = profile.evaporation_mm / 1000
    low, high = profile.min_storage.copy(), profile.max_storage.copy()
    low[-1], high[-1] = max(low[-1], profile.min_final), min(high[-1], profile.max_final)
    # Limits may cross by less than the tolerance, as a level and a rounded storage do.
    steps["min_storage"], steps["max_storage"] = np.minimum(low, high) * volume, high * volume
    steps["min_outflow"] = np.minimum(profile.min_outflow, profile.max_outflow) * flow
    steps["max_outflow"] = profile.max_outflow * flow
    steps["demand"] = profile.demand * flow
    steps["to_flow"], steps["hours"] = 1 / flow, time.hours
    for kind in FURTHER:
        given = profile.further.get(kind.key)
        steps[kind.column] = kind.absent if given is None else to_packed(given, kind.quantity, units, steps["to_flow"])


def _pack_plant(reservoir: Any, steps: Any, knots: Knots, profile: Profile, time: Time, units: Units) -> None:
    plant, length = profile.reservoir.plant, LENGTH_M[units.length]
    if plant is None:
        return
    reservoir["has_plant"], reservoir["has_firm"] = True, some(profile.firm_mw)
    reservoir["plant_factor"], reservoir["head_loss"] = plant.plant_factor, plant.head_loss * length
    reservoir["mean_level"] = plant.head_from == "mean_level"
    reservoir["tailwater"] = knots.pack(plant.tailwater.scaled(1.0, length, plant.head_loss * length))
    # kW for each m3/s and m, where one hm3 over the step is 1e6 / (3600 * hours) m3/s.
    steps["yield_mw"] = plant.coefficient / (3.6 * time.hours)
    steps["max_flow"] = profile.max_flow / steps["to_flow"]
    steps["capacity"] = steps["installed"] = profile.capacity_mw
    steps["firm"] = np.minimum(profile.firm_mw, profile.capacity_mw)
    steps["running_hours"] = plant.plant_factor * time.hours
    steps["firm_volume"] = 1 / (steps["yield_mw"] * max(float(profile.top_head * length), 1.0))


def _pack_objective(
    reservoir: Any, steps: Any, objective: str, price: Floats, profile: Profile, time: Time, units: Units
) -> None:
    plant = profile.reservoir.plant
    if objective == "supply" and some(steps["demand"]):
        reservoir["shortage_weight"], reservoir["serves"] = 1 / largest(steps["demand"]) ** 2, True
    elif objective == "benefit":
        steps["outflow_weight"] = -profile.benefit / VOLUME_HM3[units.volume]
    elif plant is not None and objective == "capacity_shortfall":
        steps["power_weight"] = -1 / np.where(profile.capacity_mw > 0, profile.capacity_mw, np.inf)
    elif plant is not None and objective == "energy":
        steps["power_weight"] = -plant.plant_factor * time.hours / 1000
    elif plant is not None and objective == "revenue":
        steps["power_weight"] = -plant.plant_factor * time.hours * price
        steps["capacity"] = np.where(price < 0, steps["firm"], steps["capacity"])


def copied(records: Any) -> Any:
    """`records.copy()` as one block of bytes. NumPy would go field by field, which takes several times as long."""
    return np.ndarray(records.shape, records.dtype, np.ascontiguousarray(records).view(np.uint8).copy())


def no_river_keys(count: int) -> dict[str, Any]:
    """The last fields of a plain System of this many steps."""
    transfers, limits = np.zeros(0, packed.TRANSFER), np.zeros((0, count), packed.TRANSFER_STEP)
    return {"transfers": transfers, "transfer_steps": limits, "load": np.zeros(0, packed.LOAD), "plain": True}


def pack(objective: str, price: Floats, profiles: Sequence[Profile], time: Time, units: Units) -> System:
    """Pack reservoirs that are ordered upstream first, as a plain system."""
    reservoirs = np.zeros(len(profiles), packed.RESERVOIR)
    steps = np.zeros((len(profiles), time.steps), packed.STEP)
    knots = Knots()
    index = {profile.reservoir.name: r for r, profile in enumerate(profiles)}
    scale = np.zeros(len(profiles))
    for r, profile in enumerate(profiles):
        reservoir, own, stated = reservoirs[r], steps[r], profile.reservoir
        _pack_water(reservoir, own, knots, profile, time, units)
        _pack_plant(reservoir, own, knots, profile, time, units)
        _pack_objective(reservoir, own, objective, price, profile, time, units)
        scale[r] += max(map(abs, profile.storage_range)) * VOLUME_HM3[units.volume] + largest(np.abs(own["inflow"]))
        reservoir["rounding"] = packed.ROUNDING * (scale[r] or 1.0)
        reservoir["downstream"] = below = index[stated.downstream] if stated.downstream else -1
        if below >= 0:
            reservoir["delay"] = delay = len(profile.previous_outflow)
            reservoirs[below]["has_upstream"] = True
            steps[below]["inflow"][:delay] += profile.previous_outflow / own["to_flow"][:delay]
            scale[below] += scale[r]
    # Each step in which a plant has any capacity starts from a shortfall of 1.
    offset = np.count_nonzero(steps["installed"]) if objective == "capacity_shortfall" else 0
    sign = OBJECTIVES[objective].sign
    return System(reservoirs, steps, np.concatenate(knots.blocks), sign, float(offset), **no_river_keys(time.steps))
