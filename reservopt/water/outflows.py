"""The outflows that are worth a swarm's search: what each reservoir can use, and what those below it must have."""

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.goals import EXCESS
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.units import LENGTH_M, VOLUME_HM3
from .case import Case
from .model.measures import NEED_A_PLANT
from .model.reservoir import Reservoir
from .simulation.goals import blocks_of, with_peaks_as_limits
from .simulation.reaches import arriving
from .simulation.systems import transfer_gains
from .simulation.tracing import run_trace

_DRAWDOWN_STEPS = 12
"""The steps in which a caller's objective can empty a full lake, under the handling "outflow", whatever flows in."""
_SERVED_BY_USEFUL_OUTFLOWS = ("supply", "shortage", "benefit", "outflow_below", "storage_below", *NEED_A_PLANT)
"""The measures that never gain from making room in a lake."""


def _turbine_flow(
    case: Case, r: int, target_mw: Floats, storage: float, rounds: int, most_head: float = np.inf
) -> Floats:
    """The hm3 that make an output at one storage. Each round allows for more of the tailwater's rise, from below."""
    steps, reservoir = case.system.steps[r], case.profiles[r].reservoir
    flow = np.zeros(len(steps))
    if isinstance(reservoir, Reservoir) and reservoir.plant is not None:
        for _ in range(rounds):
            head = np.minimum(reservoir.head(storage, flow * steps["to_flow"]), most_head)
            share = 1.0 if reservoir.plant.efficiency_share is None else reservoir.plant.efficiency_share(head)
            head = np.maximum(head * share * LENGTH_M[case.units.length], 1e-9)
            flow = np.minimum(target_mw / (steps["yield_mw"] * head), steps["max_flow"])
    return flow


def useful_outflow(case: Case, r: int) -> Floats:
    """The most that reservoir r itself can use in each step, at any level."""
    reservoir, steps, profile = case.system.reservoirs[r], case.system.steps[r], case.profiles[r]
    name = profile.reservoir.name
    supplies = case.counts("supply", name) or case.counts("shortage", name)
    useful = np.max([steps["min_outflow"], steps["soft_min_outflow"], steps["demand"] * supplies], 0)
    useful = np.where((profile.benefit > 0) & case.counts("benefit", name), np.inf, useful)
    wanted = (steps["power_weight"] < 0) | (case.system_firm is not None or case.objective == "fuel_cost")
    wanted |= any(goal.measure in NEED_A_PLANT and goal.of in (None, name) for goal in case.goals)
    target, head = np.where(wanted, steps["installed"], np.maximum(steps["firm"], steps["soft_firm"])), np.inf
    if reservoir["backwater"] and (plant := profile.reservoir.plant):
        head = profile.level_range[0] - case.profiles[reservoir["downstream"]].level_range[1] - plant.head_loss
    return np.maximum(useful, _turbine_flow(case, r, target, profile.storage_range[0], 8, head))


def _floods(system: System) -> Floats:
    """For each reservoir, the sum of the peak inflows of it and of all above it."""
    flood = np.maximum(system.steps["inflow"], 0.0).max(1)
    for r in np.flatnonzero(system.reservoirs["downstream"] >= 0):
        flood[system.reservoirs[r]["downstream"]] += flood[r]
    return flood


def _any_use(case: Case, system: System) -> Floats:
    """What any objective may want released: a flood, the demand, the turbines' most, or the whole lake."""
    steps, lakes = system.steps, np.array([np.ptp(p.storage_range) for p in case.profiles])
    turbines = [
        _turbine_flow(case, r, steps["installed"][r], p.storage_range[0], 8) for r, p in enumerate(case.profiles)
    ]
    drawn = _floods(system) + lakes * VOLUME_HM3[case.units.volume] / min(case.time.steps, _DRAWDOWN_STEPS)
    return np.maximum(np.maximum(turbines, steps["demand"]), drawn[:, None])


def _making_room(system: System) -> Floats:
    """What a reservoir may have to release of its own accord: ahead of a flood, or to lower its backwater."""
    (reservoirs, steps), flood = system[:2], _floods(system)
    early = np.isfinite(np.minimum(steps["max_rise"], steps["max_fall"])).any(1)
    early[reservoirs["downstream"][reservoirs["backwater"]]] = True
    return np.maximum((flood * early)[:, None], steps["soft_max_outflow"])


def outflow_tops(case: Case, system: System, low: Floats, high: Floats, *, any_use: bool = False) -> Floats:
    """The top of each outflow variable: what the reservoir or one below it can use, within the water there is.

    `low` and `high` are the limits of the end storages. `any_use` is for an objective that is not the case's own.
    """
    reservoirs, steps, (least_gain, most_gain) = system.reservoirs, system.steps, transfer_gains(system)
    tops = np.maximum([useful_outflow(case, r) for r in range(len(reservoirs))], _making_room(system))
    if any_use or any(goal.measure not in _SERVED_BY_USEFUL_OUTFLOWS for goal in case.goals):
        tops = np.maximum(tops, _any_use(case, system))
    for block in blocks_of(system) if case.goals else ():
        if block.quantity == Quantity.OUTFLOW and block.shape == EXCESS and block.side < 0:
            tops[block.owners] = np.maximum(tops[block.owners], block.threshold)
    for r in reversed(np.flatnonzero(reservoirs["downstream"] >= 0)):
        below = reservoirs[r]["downstream"]
        tops[r] = np.maximum(tops[r], 2 * (tops[below] - np.minimum(least_gain[below], 0.0)).max())
    water_in = np.maximum(steps["inflow"] + most_gain, 0.0)
    for r, reservoir in enumerate(reservoirs):
        starts = np.append(reservoir["initial"], high[r, :-1])
        most = np.minimum(steps[r]["max_outflow"], starts - low[r] + water_in[r])
        if reservoir["has_outlet"]:
            storage = 0.5 * (starts + high[r]) / VOLUME_HM3[case.units.volume]
            most = np.minimum(most, case.profiles[r].rated_outflows(storage)[1] / steps[r]["to_flow"])
        tops[r] = np.maximum(np.minimum(tops[r], most), steps[r]["min_outflow"])
        water_in[reservoir["downstream"]] += arriving(system, r, most)
    return tops


def _own_outflow(system: System, start: Floats, end: Floats) -> Floats:
    """The outflow, without arrivals or transfers, of each step between an end storage in `start` and one in `end`."""
    schedule = np.concatenate([start, np.zeros(system.transfer_steps.shape)])
    rows = run_trace(system, trace.FROM_STORAGE, schedule, settled=False)
    return rows.outflow - rows.arrivals + start - end


def with_limits_below(case: Case) -> System:
    """The system with each reservoir's outflow limits narrowed to what the reservoirs below it cannot do without.

    A reservoir can make up for a feeder only with its other feeders' most, and by drawing down its whole storage in one
    step. So no feasible schedule is lost. If the reservoir and those others cannot store, no infeasible outflow is
    left.
    """
    system = with_peaks_as_limits(case.system)
    reservoirs, steps, count = system.reservoirs, system.steps.copy(), case.time.steps
    if not reservoirs["has_upstream"].any():
        return system
    least_own, most = transfer_gains(system)
    most += _own_outflow(system, steps["max_storage"], steps["min_storage"])
    least_own += _own_outflow(system, steps["min_storage"], steps["max_storage"])
    feeders, most_sent = np.flatnonzero(reservoirs["downstream"] >= 0), {}
    for r in feeders.tolist():
        most_sent[r] = np.minimum(most[r], steps["max_outflow"][r])
        most[reservoirs[r]["downstream"]] += arriving(system, r, most_sent[r])
    # What a routed outflow has to be in one step depends on its other steps, so it keeps its own limits.
    for r in feeders[reservoirs["reach"][feeders] == 0][::-1]:
        below, delay = reservoirs[r]["downstream"], reservoirs[r]["delay"]
        need = steps[below]["min_outflow"]
        if reservoirs[below]["has_firm"]:
            fullest = case.profiles[below].storage_range[1]
            need = np.maximum(need, _turbine_flow(case, below, steps[below]["firm"], fullest, rounds=30))
        low, high = steps["min_outflow"][r, : count - delay], steps["max_outflow"][r, : count - delay]
        np.clip((steps[below]["max_outflow"] - least_own[below])[delay:], low, high, out=high)
        np.clip((need - most[below])[delay:] + most_sent[r][: count - delay], low, high, out=low)
    return system._replace(steps=steps)
