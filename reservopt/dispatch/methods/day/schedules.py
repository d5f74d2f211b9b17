"""Schedules of a day: their score, their repair, and the best that can be pieced together from several."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reservopt_kernels.day.candidate import make_candidate
from reservopt_kernels.day.packed import Day
from reservopt_kernels.day.repair import new_workspace

from ....core.fields import Floats
from ...packing import costs

_RAMP_ROUNDING = 1e-9


class Schedule(NamedTuple):
    """A schedule that keeps every unit's limits. The better of two is the smaller by its `rank`."""

    output: Floats
    cost: float
    missed: float
    """The MW by which the steps that fail miss their balances, in all."""

    @property
    def rank(self) -> tuple[float, float]:
        return self.missed, self.cost


def repaired(day: Day, output: Floats) -> Schedule:
    """A copy of the outputs, moved as `repair_day` does, and scored."""
    output = np.array(output, np.float64, order="C")
    return Schedule(output, *make_candidate(day, output, new_workspace(day)))


def without_zones(day: Day) -> Day:
    """The same day without its units' prohibited zones."""
    units, order = day.fleet.units.copy(), np.arange(len(day.up))
    units["start"], units["stop"] = order, order + 1
    return day._replace(fleet=day.fleet._replace(units=units, segments=np.column_stack([units["low"], units["high"]])))


def spliced(day: Day, schedules: Sequence[Schedule]) -> Schedule:
    """The cheapest schedule that takes each step from one of these feasible ones, changing where the ramps allow."""
    pool = np.stack([schedule.output for schedule in schedules], axis=1)
    cost = costs(day.fleet, pool).sum(2) * day.hours[:, None]
    total, back = cost[0], np.zeros(cost.shape, np.int64)
    for t in range(1, len(pool)):
        change = pool[t, :, None] - pool[t - 1]
        follows = (np.maximum(change - day.up, -day.down - change) <= _RAMP_ROUNDING).all(2)
        reached = np.where(follows | np.eye(len(total), dtype=bool), total, np.inf)
        back[t], total = reached.argmin(1), reached.min(1) + cost[t]
    chosen = np.full(len(pool), total.argmin())
    for t in range(len(pool) - 1, 0, -1):
        chosen[t - 1] = back[t, chosen[t]]
    return repaired(day, pool[np.arange(len(pool)), chosen])
