"""Ways out of a local optimum: each reservoir's best schedule on its own, by dynamic programming.

A reservoir keeps its arrivals and is paid for its outflow what the water is worth below. At an optimum of the whole
river it cannot gain by a small change, so any gain points to another basin, such as spilling all at once.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import FURTHER
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....solver.budget import Budget, OutOfTime
from ...packing.pack import copied
from ...simulation.systems import as_plain
from ...simulation.tracing import run_trace
from ..dp.refine import basin_nodes, flow_scale, refine
from ..dp.solve import corridor
from .river import River
from .scoring import Schedule

_CELL = 1e-4
"""DP stops at a cell of this share of a step's flow. It has only to find the basin; a run does the rest."""


def _alone(system: System, r: int, arrivals: Floats, price: Floats) -> System:
    """Reservoir r as a case of its own, with these arrivals and this price for its outflow."""
    reservoirs, steps = copied(system.reservoirs[r : r + 1]), copied(system.steps[r : r + 1])
    reservoirs["downstream"], reservoirs["has_upstream"] = -1, False
    steps["inflow"] += arrivals
    steps["outflow_weight"] -= price
    return system._replace(reservoirs=reservoirs, steps=steps, offset=0.0)


def _movers(river: River) -> list[int]:
    """The reservoirs that can store. Under a `FURTHER` limit, backwater or a lift, DP would see false gains."""
    reservoirs, steps = river.system[:2]
    free: Any = (steps["min_storage"] < steps["max_storage"]).any(1)
    for limit in river.limits:
        if limit.kind in FURTHER:
            free[limit.reservoirs] = False
    free &= ~(river.backed | reservoirs["has_pump"])
    free[reservoirs["downstream"][river.backed]] = False
    return np.flatnonzero(free).tolist()


def proposals(
    river: River, best: Schedule, marginal: Floats, limit_costs: Mapping[str, Floats], budget: Budget
) -> Iterator[tuple[float, int, Floats]]:
    """For each reservoir that can move: what it gains on its own, its place, and its end storages."""
    if not (movers := _movers(river)):
        return
    whole, price, nodes = as_plain(river.system, best.rows), river.from_below(marginal), basin_nodes(river.count)
    if "load" in limit_costs:
        # Its output is also paid what a MW is worth to the system's firm output.
        paid = whole.steps["power_weight"] <= 0
        whole.steps["power_weight"] -= paid * whole.reservoirs["plant_factor"][:, None] * limit_costs["load"][0]
    for r in movers:
        system = _alone(whole, r, best.rows.arrivals[r], price[r])
        low, high, met = corridor(system)
        if met < river.count:
            continue
        path = refine(system, low, high, nodes, _CELL * flow_scale(system), budget.deadline)
        if path.stop_reason in ("time_limit", "interrupted"):
            raise OutOfTime if path.stop_reason == "time_limit" else KeyboardInterrupt
        now = run_trace(system, trace.FROM_STORAGE, best.values[r : r + 1]).total_cost
        yield now - float(path.costs.sum()), r, path.storage[1:]
