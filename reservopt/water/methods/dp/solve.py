"""The exact method for one reservoir: dynamic programming over its storage.

With S the storage at the start of step t and S' at its end, the least cost to go is

    F[t](S) = min over S' of  cost[t](S, S') + F[t + 1](S')

where S' keeps the step's limits and stays in the *corridor*, the storages that lie on some feasible schedule. F is
kept at the nodes of a grid and is linear between them, but S' is continuous. A first pass covers the whole corridor,
and finds the right basin, and Newton's method finishes the path. Where that fails, later passes cover an ever narrower
band round the best path, as in discrete differential dynamic programming (Heidari, Chow, Kokotović and Meredith 1971,
Water Resources Research 7(2)).

A convex problem needs no grid, since the slope of F is piecewise linear and can be carried exactly: see `convex.py` in
the kernels. Neither way proves its optimum. Where the problem is convex, the marginal values give a Lagrangian bound
that does. Elsewhere `dp_proof.py` gives one when it is asked for.
"""

from dataclasses import replace
from operator import itemgetter

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.bound import convex_bound
from reservopt_kernels.water.convex import STEP_ROWS, convex_path
from reservopt_kernels.water.corridor import sweep_corridor
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.sensitivity import marginal_values

from ....core.fields import Floats
from ....core.outcome import Outcome, is_proven
from ....core.quick import largest, smallest, some
from ...case import Case
from ...simulation.holding import NOISE, hold_back
from ...simulation.marginals import Marginals
from ...simulation.systems import straight_line, widened
from ...simulation.tracing import run_trace
from ..diagnosis import diagnose
from .refine import NUDGE, Path, basin_nodes, flow_scale, refine

_CONVEX_NODES = 16
"""A convex problem has one basin, so its first pass needs no more than one vector of nodes."""
_PRICE_SWING, _PRICED_NODES = 0.25, 8
"""Prices that vary by over this share make many near-equal times to empty the lake, so they get 8 times the nodes."""
_MOST_NODES = 2e7
"""Nodes times steps by default, which keeps the table of a pass under a gigabyte."""
_CELL, _CONVEX_CELL = 5e-7, 1e-7
"""The last band's cell, as a share of a step's flow. A bound needs the finer one to prove the gap."""
_ON_A_LIMIT = (1e-7, 1e-5, 1e-3)
"""How near, as a share of a step's flow, counts as on a limit when the bound's prices are read off. The best wins."""
_VIOLATION_NODES, _VIOLATION_CELL = 64, 1e-9
"""The least violation is found more finely, to tell one that is within the model's tolerance."""
_MOST_POINTS = 4096
"""Each step adds points to the exact slope, until a storage limit cuts them off. Past this many a grid is faster."""
_FIRM_MARGIN = 1e-8
"""The corridor finds the flow for an output by iteration, so a firm output with no slack at all could be missed."""


def corridor(system: System, r: int = 0) -> tuple[Floats, Floats, int]:
    """The lowest and highest feasible storages of a reservoir with no arrivals, and how many steps it can meet."""
    low, high = np.zeros((2, system.steps.shape[1] + 1))
    return low, high, sweep_corridor(*system[:3], r, low, high)


def _bound(system: System, area: tuple[float, float], storage: Floats, near: float) -> tuple[float, Floats]:
    """A proven bound on the cost, and the price of water that gives it."""
    price = np.empty(len(storage) - 1)
    least = convex_bound(system.reservoirs, system.steps, *area, storage, near, price)
    return max(least, 0.0) if system.reservoirs["shortage_weight"][0] > 0 else least, price


def default_nodes(system: System) -> int:
    """The storages of each step in the first pass, where the problem is not convex."""
    steps = system.steps[0]
    worth = steps["power_weight"] * steps["yield_mw"] + steps["outflow_weight"]
    least, most = smallest(worth), largest(worth)
    factor = _PRICED_NODES if most - least > _PRICE_SWING * max(most, -least) else 1
    return int(min(basin_nodes(len(steps), factor), max(2 * _CONVEX_NODES, _MOST_NODES / len(steps))))


def _convex_area(system: System) -> tuple[float, float] | None:
    """The intercept and slope of the area, if the problem is convex: no paid power, and linear evaporation."""
    if system.reservoirs["has_plant"][0] and some(system.steps["power_weight"]):
        return None
    return straight_line(system.reservoirs["area"][0], system.knots) if some(system.steps["depth"]) else (0.0, 0.0)


def _without_grid(system: System) -> Outcome | None:
    """The proven optimum of a convex problem with no firm output; None if there is none, or it takes a grid."""
    if system.reservoirs["has_firm"][0] or (area := _convex_area(system)) is None:
        return None
    count = system.steps.shape[1]
    storage, work = np.empty(count + 1), (np.empty((2, _MOST_POINTS)), np.empty((STEP_ROWS, count)))
    if (cost := convex_path(system.reservoirs, system.steps, *area, *work, storage)) == np.inf:
        return None
    least, price = _bound(system, area, storage, NOISE * system.reservoirs["rounding"][0])
    if not is_proven(cost, least):
        return None
    return Outcome(storage[None, 1:], "optimal", 1, system.offset + system.sign * least, Marginals(price[None]))


def marginals_along(system: System, storage: Floats) -> Marginals:
    """The marginal values of an optimal path, whose initial storage comes first."""
    values, work_space = np.empty(system.steps.shape), np.zeros((2, 2, len(storage)))
    marginal_values(*system[:3], storage, NUDGE * flow_scale(system), work_space, values[0])
    return Marginals(values)


def _optimise(system: System, low: Floats, high: Floats, nodes: int | None, deadline: float) -> Outcome:
    """The best schedule in a corridor, with its marginal values and, where the problem is convex, a bound."""
    area = _convex_area(system)
    scale, firm = flow_scale(system), system.reservoirs["has_firm"][0]
    if nodes is None:
        nodes = _CONVEX_NODES if area and not firm else default_nodes(system)

    path = refine(system, low, high, nodes, (_CONVEX_CELL if area else _CELL) * scale, deadline)
    outcome = Outcome(hold_back(system, path.storage[None, 1:]), path.stop_reason, path.passes)
    if area is not None:
        bounds = (_bound(system, area, path.storage, near * scale) for near in _ON_A_LIMIT)
        least, price = max(bounds, key=itemgetter(0))
        outcome.bound = system.offset + system.sign * least
        if is_proven(path.costs.sum(), least) and path.stop_reason != "interrupted":
            outcome.stop_reason, outcome.marginal = "optimal", Marginals(price[None])
        elif firm:
            outcome.notes.append("The bound leaves out the firm output, so the gap overstates the distance.")
    if outcome.stop_reason == "converged":
        outcome.marginal = marginals_along(system, path.storage)
    return outcome


def _least_violating(system: System, profile_end: tuple[float, float], deadline: float) -> Path:
    """Break the outflow limits, the firm output and the end condition by the least volume in all."""
    steps = system.steps.copy()
    steps["min_storage"][0, -1], steps["max_storage"][0, -1] = profile_end
    # Storage limits stay hard, except where the reservoir falls below them with its gates shut.
    shut = steps.copy()
    for field in ("demand", "min_outflow", "max_outflow"):
        shut[field] = 0.0
    fullest = run_trace(system._replace(steps=shut), trace.STANDARD_POLICY, ends=np.array([profile_end]))
    high = np.append(system.reservoirs["initial"], fullest.storage[0])
    steps["min_storage"] = np.minimum(steps["min_storage"], high[1:])
    steps["min_outflow"], steps["max_outflow"], steps["firm"] = 0.0, np.inf, 0.0
    low, high, _ = corridor(system._replace(steps=steps))
    return refine(system, low, high, _VIOLATION_NODES, _VIOLATION_CELL * flow_scale(system), deadline, elastic=True)


def solve_reservoir(case: Case, nodes: int | None, deadline: float) -> Outcome:
    """The optimal schedule of a case with one reservoir; failing that, the best of the least violating."""
    system = case.system
    if nodes is None and (outcome := _without_grid(system)):
        return outcome
    low, high, met = corridor(system)
    if met == case.time.steps:
        return _optimise(system, low, high, nodes, deadline)
    reason = diagnose(case, 0, met, low[met], high[met])
    path = _least_violating(system, tuple(case.last_limits[0]), deadline)
    outcome = Outcome(path.storage[None, 1:], path.stop_reason, path.passes)
    # Many schedules break the limits equally little. Return the best of them.
    relaxed = widened(system, run_trace(system, trace.FROM_STORAGE, path.storage[None, 1:]), _FIRM_MARGIN)
    low, high, met = corridor(relaxed)
    if met == case.time.steps and path.stop_reason == "converged":
        outcome = _optimise(relaxed, low, high, nodes, deadline)
    # A bound on the widened problem holds too; it matters when the limits are missed by less than the tolerance.
    return replace(outcome, marginal=None, notes=[], infeasibility=reason)
