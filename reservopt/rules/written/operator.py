"""A settled written rule as the kernels take it. Steps in which all its values are the same share a season."""

from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.units import VOLUME_HM3
from ...errors import located
from ...water.case import Case
from ...water.model.profile import Profile
from ...water.simulation.links import below_tunnels, new_calls, tunnels
from ..policy import Operator, plain_zones, pooled, rule_calls
from .lakes import Written, WrittenLake
from .yearly import by_step

_MOMENTS = {"curves": "start", "release": "mean", "power_mw": "mean", "guide": "end"}
"""A zone goes by the storage at the start of a step, and the guide is where the step is to end."""


def _series(case: Case, rule: Written) -> dict[tuple[str, int, int], Floats]:
    """Each value that may change through the year, by its key, reservoir and zone."""
    found = {}
    for name, lake in rule.reservoirs.items():
        for key, moment in _MOMENTS.items():
            given = getattr(lake, key)
            with located(f"{rule.file or 'the written rule'}: reservoir: {name}: {key}"):
                for z, value in enumerate([] if given is None else given if isinstance(given, list) else [given]):
                    found[key, case.station_order.index(name), z] = by_step(value, case.time, moment)
    return found


def _own_shares(lake: WrittenLake, profile: Profile) -> tuple[Any, Any]:
    """A reservoir's share of its demand, and whether it keeps its soft limits, with the defaults."""
    unordered = profile.stores and lake.release is None and lake.power_mw is None
    return lake.demand_share or [unordered], lake.keeps_soft_limits or [not profile.stores]


class WrittenOperator(Operator):
    """Runs a written rule, which must have been `settled`."""

    def __init__(self, case: Case, rule: Written) -> None:
        super().__init__(case, None)
        system, size, volume = case.system, len(case.profiles), VOLUME_HM3[case.units.volume]
        lakes = [rule.reservoirs.get(name, WrittenLake.default()) for name in case.station_order]
        series, count = _series(case, rule), max(lake.zone_count for lake in lakes)
        values, seasons = np.unique([np.zeros(case.time.steps), *series.values()], axis=1, return_inverse=True)
        zones = plain_zones(system, values.shape[1], count)
        power, guide = np.zeros(zones.flows.shape[:3]), np.full(zones.flows.shape[:2], np.inf)
        for (key, r, z), row in zip(series, values[1:]):
            if key == "curves":
                zones.curves[r, :, z] = volume * row[:, None]
            elif key == "release":
                zones.flows[r, :, z] = row[:, None]
            elif key == "power_mw":
                power[r, :, z] = row
            else:
                guide[r] = volume * row
        rows: dict[int, Any] = {}
        for r, (lake, profile) in enumerate(zip(lakes, case.profiles)):
            rows[r], rows[size + r] = _own_shares(lake, profile)
            zones.rations[r] = lake.demand_share is not None
        for row, item in enumerate(case.transfers, 2 * size):
            lake = lakes[case.station_order.index(item.reservoir)]
            rows[row] = lake.pump if item.is_pump else lake.withdrawals.get(item.name)
        for row, shares in rows.items():
            if shares is not None:
                zones.shares[row] = np.pad(shares, (0, count - len(shares)), "edge")[:, None]
        if power.any() or np.isfinite(guide).any():
            zones = zones._replace(power=power, guide=guide)
        self.zones = pooled(zones, case, [lake.storage_of for lake in lakes])
        self.seasons, self.ahead, self.junction_limits = seasons.ravel(), rule.knows == "current", rule.junction_limits
        if rule.serves_below:
            self.calls = rule_calls(case, rule.smallest_cut)
        elif rule.serves_below is None and case.objective == "supply":
            self.calls = new_calls(system, tunnels(system), below_tunnels(system), rule.smallest_cut)
        else:
            self.calls = new_calls(system)
