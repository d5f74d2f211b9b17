"""What each measure is made of. The objective, the goals and the soft limits are all packed from these parts."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water.goals import EXCESS, LINEAR, PEAK, SQUARE
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import largest, some
from ...core.units import VOLUME_HM3
from ..model.goal_checks import has_what_it_needs
from ..model.withdrawal import Withdrawal

WHOLE_SYSTEM = -1
"""In place of an owner, for the output of all plants less all pumps."""


class Part(NamedTuple):
    """One row of a goal, as `reservopt_kernels.water.goals` describes it. The last two are numbers or by step."""

    quantity: int
    shape: int
    side: float
    owner: int
    threshold: Any
    factor: Any


def in_last_step(count: int) -> Floats:
    """The factor of what counts only at the end of the horizon."""
    return 1.0 * (np.arange(count) == count - 1)


def _unmet(case: Any, system: System, r: int, shape: int) -> Iterator[Part]:
    """A site's demand and withdrawals: by the volume, or by the square of the share of each one's largest."""
    per_hm3, demand = 1 / VOLUME_HM3[case.units.volume], system.steps[r]["demand"]
    if some(demand):
        yield Part(Quantity.OUTFLOW, shape, -1.0, r, demand, 1 / largest(demand) ** 2 if shape == SQUARE else per_hm3)
    for i, item in enumerate(case.profiles[r].transfers):
        if isinstance(item.part, Withdrawal) and item.most.any():
            k = system.reservoirs[r]["first_transfer"] + i
            demand = system.transfer_steps[k]["most"]
            factor = item.part.weight / demand.max() ** 2 if shape == SQUARE else per_hm3
            yield Part(Quantity.MOVED, shape, -1.0, k, demand, factor)


def _of_plant(case: Any, r: int, measure: str) -> Iterator[Part]:
    site, capacity, hours = case.profiles[r].reservoir, case.profiles[r].capacity_mw, case.time.hours
    if measure == "capacity_shortfall":
        yield Part(Quantity.POWER, LINEAR, -1.0, r, capacity, 1 / np.where(capacity > 0, capacity, np.inf))
        return
    running = site.plant.plant_factor * hours
    yield Part(Quantity.POWER, LINEAR, -1.0, r, 0.0, running / 1000 if measure == "energy" else running * case.prices)
    if site.pump is not None:
        yield Part(
            Quantity.PUMP_POWER, LINEAR, 1.0, r, 0.0, hours / 1000 if measure == "energy" else hours * case.prices
        )


def _of_site(case: Any, system: System, r: int, measure: str, limit: Any) -> Iterator[Part]:
    volume, side = VOLUME_HM3[case.units.volume], 1.0 if measure.endswith("above") else -1.0
    match measure:
        case "supply" | "shortage":
            yield from _unmet(case, system, r, SQUARE if measure == "supply" else EXCESS)
        case "capacity_shortfall" | "energy" | "revenue":
            yield from _of_plant(case, r, measure)
        case "benefit":
            yield Part(Quantity.OUTFLOW, LINEAR, -1.0, r, 0.0, case.profiles[r].benefit / volume)
        case "end_storage":
            yield Part(Quantity.STORAGE, LINEAR, -1.0, r, 0.0, in_last_step(case.time.steps) / volume)
        case "peak_outflow":
            yield Part(Quantity.OUTFLOW, PEAK, 1.0, r, 0.0, system.steps[r]["to_flow"])
        case "peak_storage":
            yield Part(Quantity.STORAGE, PEAK, 1.0, r, 0.0, 1 / volume)
        case "firm_output":
            yield Part(Quantity.SYSTEM_OUTPUT, PEAK, -1.0, r, 0.0, 1.0)
        case "outflow_above" | "outflow_below":
            yield Part(Quantity.OUTFLOW, EXCESS, side, r, limit / system.steps[r]["to_flow"], 1 / volume)
        case "storage_above" | "storage_below":
            yield Part(Quantity.STORAGE, EXCESS, side, r, limit * volume, case.time.hours / 24 / volume)


def parts_of(case: Any, system: System, measure: str, of: str | None = None, limit: Any = None) -> Iterator[Part]:
    """The parts of a measure, with its sign turned if more is better. `limit` is by step, in the case's units."""
    if measure == "firm_output" and of is None:
        yield Part(Quantity.SYSTEM_OUTPUT, PEAK, -1.0, WHOLE_SYSTEM, 0.0, 1.0)
        return
    for r, profile in enumerate(case.profiles):
        if of in (None, profile.reservoir.name) and has_what_it_needs(profile, measure):
            yield from _of_site(case, system, r, measure, limit)


def can_fold(quantity: int, shape: int) -> bool:
    """Whether the packed records have a weight for a part of this kind."""
    return shape == SQUARE or quantity == Quantity.MOVED or (shape == LINEAR and quantity != Quantity.STORAGE)


def fold(system: System, parts: Iterable[Part]) -> float:
    """Add some parts that `can_fold` to the weights of a system, in place, and return the constant that is left.

    Every method knows those weights, and the plain kernels know nothing else.
    """
    reservoirs, steps, constant = system.reservoirs, system.steps, 0.0
    for quantity, shape, side, owner, threshold, factor in parts:
        if shape == LINEAR and quantity == Quantity.PUMP_POWER:
            system.transfer_steps[reservoirs[owner]["stop_transfer"] - 1]["power_weight"] += side * factor
        elif shape == LINEAR:
            steps[owner]["power_weight" if quantity == Quantity.POWER else "outflow_weight"] += side * factor
            if isinstance(threshold, np.ndarray):
                constant -= side * float(np.dot(threshold, factor))
        elif (weight := factor[0] if isinstance(factor, np.ndarray) else factor) > 0:
            records, r = reservoirs, owner
            if quantity == Quantity.MOVED:
                records, r = system.transfers, system.transfers[owner]["reservoir"]
            records[owner]["shortage_weight" if shape == SQUARE else "shortage_price"] += weight
            reservoirs[r]["serves"] |= shape == SQUARE
    return constant
