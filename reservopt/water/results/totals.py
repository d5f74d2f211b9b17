"""The totals of a schedule that its summary and its report both give."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.text import without_noise
from ...core.units import VOLUME_HM3, flow_hm3
from .result import GoalResult, ReservoirResult, WaterResult

MOST_IN_FULL = 4
"""A river with more sites than this is large: its report leads with the totals, and has each site's chart last."""


def has_total_storage(result: WaterResult) -> bool:
    """Whether a chart of all lakes' storage together would show what the charts beside it do not."""
    items = (result.reservoirs or {}).values()
    return sum(item.stores for item in items) > (len(items) <= MOST_IN_FULL)


def volumes(result: WaterResult, flows: Any) -> Floats:
    """What some flows bring in each step, in the case's volume unit."""
    assert result.time and result.units
    return flows * flow_hm3(result.units.flow, result.time.hours) / VOLUME_HM3[result.units.volume]


def volume_of(result: WaterResult, flows: Any) -> float:
    """The same over the horizon."""
    return float(volumes(result, flows).sum())


def users(result: WaterResult) -> Iterator[tuple[str, str, Any]]:
    """Each demand and withdrawal, but no mere capacity: its site, its name, and what holds its series."""
    free = {
        (site.name, user) for site in (result.about.sites if result.about else ()) for user in site.free_withdrawals
    }
    for name, item in (result.reservoirs or {}).items():
        if item.demand is not None:
            yield name, "the demand", item
        yield from ((name, user, own) for user, own in (item.withdrawals or {}).items() if (name, user) not in free)


def deepest_cut(user: Any) -> float:
    """The largest share of its demand that one of the `users` lacks in any step."""
    return without_noise(float((user.shortage / np.where(user.demand > 0, user.demand, np.inf)).max()), 1.0)


def throughput(result: WaterResult, item: ReservoirResult) -> float:
    """The volume that passes a reservoir over the horizon, or that it holds if that is more."""
    return max(volume_of(result, np.abs(item.outflow)), float(item.storage.max()))


def spills_of(result: WaterResult) -> dict[str, float]:
    """The spill of each reservoir with a demand or a plant. What any other lets go is simply its release."""
    return {
        name: without_noise(item.spill_volume, throughput(result, item))
        for name, item in (result.reservoirs or {}).items()
        if (item.demand is not None or item.power_mw is not None) and not item.is_junction
    }


def net_energy(result: WaterResult, item: ReservoirResult) -> float:
    """What the plant makes, less what the pump draws."""
    assert result.time
    capacity = 0.0 if item.capacity_mw is None else np.max(item.capacity_mw)
    return without_noise((item.energy_gwh or 0.0) - (item.pump_gwh or 0.0), capacity * result.time.hours.mean() / 1000)


def net_outputs(result: Any) -> dict[str, Floats]:
    """The MW that each plant gives as a mean over the step, less what its pump draws."""
    found = {}
    for name, item in result.reservoirs.items():
        if item.power_mw is not None:
            running_gwh = item.power_mw @ result.time.hours / 1000
            plant_factor = item.energy_gwh / running_gwh if running_gwh else 1.0
            found[name] = plant_factor * item.power_mw - (0.0 if item.pump_mw is None else item.pump_mw)
    return found


def measure_values(result: WaterResult) -> dict[str, float]:
    """The `measures`, without what is only noise."""
    items = (result.reservoirs or {}).values()
    largest_mw = max(np.max(item.capacity_mw) if item.capacity_mw is not None else 0.0 for item in items)
    scales = {"firm_output": largest_mw, "end_storage": max(item.max_storage.max() for item in items)}
    asked = sum(volume_of(result, user.demand) for *_, user in users(result))
    scales |= {
        "shortage": asked or max(throughput(result, item) for item in items),
        "supply": 1e-3,
        "capacity_shortfall": 1e-3,
    }
    return {name: without_noise(value, scales.get(name, 0.0)) for name, value in result.measures.items()}


def roles(goals: list[GoalResult]) -> list[str]:
    """Such as "rank 1", "at most 170" or "price 2"."""
    found, rank = [], 0
    for goal in goals:
        given = [key for key in ("at_most", "at_least", "price") if getattr(goal, key) is not None]
        rank += not given
        found.append(f"{given[0].replace('_', ' ')} {getattr(goal, given[0]):g}" if given else f"rank {rank}")
    return found
