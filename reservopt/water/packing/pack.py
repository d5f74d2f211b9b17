"""From a checked case to the arrays that the kernels read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservopt_kernels.water import packed
from reservopt_kernels.water.goals import GOAL
from reservopt_kernels.water.limits import FURTHER
from reservopt_kernels.water.packed import System

from ...core.quick import largest, some
from ...core.time import Time
from ...core.units import AREA_KM2, LENGTH_M, VOLUME_HM3, Units, flow_hm3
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


def _pack_plant(
    reservoir: Any, steps: Any, knots: Knots, profile: Profile, time: Time, units: Units, loses: Any
) -> None:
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
    for key, rating in (("efficiency", plant.efficiency_share), ("output_limit", plant.output_limit)):
        if rating is not None:
            reservoir[key], reservoir[f"has_{key}"] = knots.pack(rating.as_curve().scaled(length, 1.0)), True
    if loses is not None:
        steps["capacity"] = np.where(loses, steps["firm"], steps["capacity"])


def _pack_dam(reservoir: Any, knots: Knots, profile: Profile, units: Units) -> None:
    site = profile.reservoir
    reservoir["is_rated"], reservoir["has_outlet"] = True, site.outlet is not None
    for key in ("spillway", "outlet"):
        if (rating := getattr(site, key)) is not None:
            rating = rating.by_storage(site.level_curve)
            reservoir[f"{key}_by_level"] = by_level = rating.axis == "level"
            size = LENGTH_M[units.length] if by_level else VOLUME_HM3[units.volume]
            reservoir[key] = knots.pack(rating.as_curve().scaled(size, 1.0))


def copied(records: Any) -> Any:
    """`records.copy()` as one block of bytes. NumPy would go field by field, which takes several times as long."""
    return np.ndarray(records.shape, records.dtype, np.ascontiguousarray(records).view(np.uint8).copy())


def no_river_keys(count: int) -> dict[str, Any]:
    """The last fields of a plain System of this many steps."""
    return {
        "transfers": np.zeros(0, packed.TRANSFER),
        "transfer_steps": np.zeros((0, count), packed.TRANSFER_STEP),
        "load": np.zeros(0, packed.LOAD),
        "goals": np.zeros((0, count), GOAL),
        "plain": True,
    }


def pack(profiles: Sequence[Profile], time: Time, units: Units, sign: float, loses: Any) -> System:
    """Pack reservoirs that are ordered upstream first, as a plain system without costs.

    `sign` is that of the objective. `loses` marks the steps in which power is sold at a loss, if it is sold at all.
    """
    reservoirs = np.zeros(len(profiles), packed.RESERVOIR)
    steps = np.zeros((len(profiles), time.steps), packed.STEP)
    knots = Knots()
    index = {profile.reservoir.name: r for r, profile in enumerate(profiles)}
    scale = np.zeros(len(profiles))
    for r, profile in enumerate(profiles):
        reservoir, own, stated = reservoirs[r], steps[r], profile.reservoir
        _pack_water(reservoir, own, knots, profile, time, units)
        _pack_plant(reservoir, own, knots, profile, time, units, loses)
        if stated.outlet or stated.spillway:
            _pack_dam(reservoir, knots, profile, units)
        scale[r] += max(map(abs, profile.storage_range)) * VOLUME_HM3[units.volume] + largest(np.abs(own["inflow"]))
        reservoir["rounding"] = packed.ROUNDING * (scale[r] or 1.0)
        reservoir["downstream"] = below = index[stated.downstream] if stated.downstream else -1
        if below >= 0:
            reservoir["delay"], reservoirs[below]["has_upstream"] = profile.delay, True
            if stated.routing is not None:
                reservoir["reach"], reservoir["spread"] = knots.add_weights(profile.routing), len(profile.routing) - 1
            early = slice(len(profile.earlier_arrivals))
            steps[below]["inflow"][early] += profile.earlier_arrivals / own["to_flow"][early]
            scale[below] += scale[r]
    return System(reservoirs, steps, np.concatenate(knots.blocks), sign, 0.0, **no_river_keys(time.steps))
