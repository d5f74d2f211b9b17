"""The outflows that are worth a swarm's search: what each station can use, and what those below it must have."""

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.units import LENGTH_M
from .case import Case
from .tracing import run_trace


def _turbine_flow(case: Case, r: int, target_mw: Floats, storage: float, rounds: int) -> Floats:
    """The hm3 that make an output at one storage. Each round allows for more of the tailwater's rise, from below."""
    steps, reservoir = case.system.steps[r], case.profiles[r].reservoir
    flow = np.zeros(len(steps))
    if reservoir.plant is not None:
        for _ in range(rounds):
            head = np.maximum(reservoir.head(storage, flow * steps["to_flow"]) * LENGTH_M[case.units.length], 1e-9)
            flow = np.minimum(target_mw / (steps["yield_mw"] * head), steps["max_flow"])
    return flow


def useful_outflow(case: Case, r: int) -> Floats:
    """The most that station r itself can use in each step, at any level."""
    steps = case.system.steps[r]
    useful = np.maximum(steps["min_outflow"], steps["demand"] * (case.objective == "supply"))
    useful = np.where(steps["outflow_weight"] < 0, np.inf, useful)
    target = np.where(steps["power_weight"] < 0, steps["capacity"], steps["firm"])
    return np.maximum(useful, _turbine_flow(case, r, target, case.profiles[r].storage_range[0], rounds=8))


def _own_outflow(system: System, start: Floats, end: Floats) -> Floats:
    """The outflow, without arrivals, of each step that follows an end storage in `start` and ends on one in `end`."""
    rows = run_trace(system, trace.FROM_STORAGE, start)
    return rows.outflow - rows.arrivals + start - end


def with_limits_below(case: Case) -> System:
    """The system with each station's outflow limits narrowed to what the stations below it cannot do without.

    A station can make up for a feeder only with its other feeders' most, and by drawing down its whole storage in one
    step. So no feasible schedule is lost. If the station and those others cannot store, no infeasible outflow is left.
    """
    system = case.system
    stations, steps, count = system.stations, system.steps.copy(), case.time.steps
    if not stations["has_upstream"].any():
        return system
    most = _own_outflow(system, steps["max_storage"], steps["min_storage"])
    least_own = _own_outflow(system, steps["min_storage"], steps["max_storage"])
    feeders, most_sent = np.flatnonzero(stations["downstream"] >= 0), {}
    for r in feeders:
        below, delay = stations[r]["downstream"], stations[r]["delay"]
        most_sent[r] = np.minimum(most[r], steps["max_outflow"][r])[: count - delay]
        most[below, delay:] += most_sent[r]
    for r in feeders[::-1]:
        below, delay = stations[r]["downstream"], stations[r]["delay"]
        need = steps[below]["min_outflow"]
        if stations[below]["has_firm"]:
            fullest = case.profiles[below].storage_range[1]
            need = np.maximum(need, _turbine_flow(case, below, steps[below]["firm"], fullest, rounds=30))
        low, high = steps["min_outflow"][r, : count - delay], steps["max_outflow"][r, : count - delay]
        np.clip((steps[below]["max_outflow"] - least_own[below])[delay:], low, high, out=high)
        np.clip((need - most[below])[delay:] + most_sent[r], low, high, out=low)
    return system._replace(steps=steps)
