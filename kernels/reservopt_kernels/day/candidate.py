"""Turning what a search proposes into a candidate schedule: on its limits, repaired and scored."""

from ..arrays import Floats
from ..compiler.jit import lean_kernel
from ..dispatch.cost import unit_cost
from ..dispatch.packed import BALANCED
from ..dispatch.repair import OUTPUT, shortfall
from .packed import Day
from .repair import RepairWorkspace, repair_day

_ON_A_LIMIT = 1e-8
"""An output within this share of its range of a limit is where a search stopped on its way to that limit."""


@lean_kernel
def make_candidate(day: Day, output: Floats, workspace: RepairWorkspace) -> tuple[float, float]:
    """Repair a schedule in place. Returns its cost, and the MW by which the steps that fail miss their balances."""
    fleet, cost, missed = day.fleet, 0.0, 0.0
    for t in range(len(output)):
        for u in range(len(fleet.units)):
            p, low, high = output[t, u], day.low[t, u], day.high[t, u]
            near = _ON_A_LIMIT * (high - low)
            output[t, u] = (p if p < high - near else high) if p > low + near else low
    repair_day(day, output, workspace)
    for t in range(len(output)):
        hourly = 0.0
        for u in range(len(fleet.units)):
            workspace.work[OUTPUT, u] = output[t, u]
            hourly += unit_cost(fleet.units[u], fleet.kinks, output[t, u])
        short = abs(shortfall(fleet, workspace.work, OUTPUT) + (day.demand[t] - fleet.demand))
        cost, missed = cost + day.hours[t] * hourly, missed + (0.0 if short <= BALANCED else short)
    return cost, missed
