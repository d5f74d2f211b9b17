"""A system that is not plain as a swarm sees it: the variables of `water.py`, and then those of the transfers.

Each step is repaired as there, once its transfers have given way to the lake's limits, and within its ramps and
ratings. What joins reservoirs or spans the horizon (backwater, a pump's draw on the lake below, the system's
firm output, a cap on a goal) is left to the ranking by violation. It is a problem type of its own so that a plain case
never waits for it to compile.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, clamp, load, load_part, some, splat, store, store_part, vmax, vmin, where
from ..curves import curve_at
from ..water.limits import Quantity
from ..water.packed import System
from ..water.physics import arriving_steps, level_at, lift_at, power_at, water_at_hand
from ..water.ratings import fullest_start, within_ratings
from ..water.release import POWER_NOISE, start_window, useful_flow
from ..water.settle import Paths, settle
from . import water as plain
from .kept import keep_settled
from .scoring import register_problem
from .state import Swarm
from .water import HIGH, LOW, ORIGIN, SPAN, WaterProblem

MARGIN = 0.25
"""A transfer's variable spans this share of its range beyond either limit, since most optima lie on one of them."""
_STRETCH = 1.0 + 2.0 * MARGIN


class RiverProblem(NamedTuple):
    """WIDTH particles are routed into `paths`, and then scored step by step."""

    water: WaterProblem
    variable_rows: Ints
    """The row of each transfer's variables; -1 if it is fixed."""
    paths: Paths
    work: Floats
    """For `settle`."""


@helper
def _pump_limit(system: System, r: int, t: int, start: Lanes, end: Lanes) -> Lanes:
    """What reservoir r's pump can lift in a step between two storages, however low the lake below may be."""
    reservoir, level_below = system.reservoirs[r], splat(-np.inf)
    limits = system.transfer_steps[reservoir.stop_transfer - 1, t]
    if reservoir.backwater:
        lake, steps = system.reservoirs[reservoir.downstream], system.steps[reservoir.downstream]
        lowest = 0.5 * (steps[t].min_storage + (steps[t - 1].min_storage if t else lake.initial))
        level_below = curve_at(lake.level, system.knots, splat(lowest))
    per_hm3 = limits.rate_mw * lift_at(reservoir, level_at(reservoir, system.knots, start, end), level_below)
    return where(per_hm3 * limits.most > limits.capacity, limits.capacity / per_hm3, limits.most)


@inline
def _withdrawal_range(system: System, r: int, t: int) -> tuple[float, float]:
    reservoir, least, most = system.reservoirs[r], 0.0, 0.0
    for k in range(reservoir.first_transfer, reservoir.stop_transfer - reservoir.has_pump):
        least, most = least + system.transfer_steps[k, t].least, most + system.transfer_steps[k, t].most
    return least, most


@helper
def _sweep_back(problem: WaterProblem, r: int) -> None:
    """Each particle's own corridor, with the reservoir's transfers doing all that they can to keep it open."""
    system, box, last = problem.system, problem.box, problem.box.shape[1] - 1
    reservoir, low, high = system.reservoirs[r], splat(box[r, last, LOW]), splat(box[r, last, HIGH])
    for t in range(last, -1, -1):
        store(problem.corridor, (t, 0, 0), low)
        store(problem.corridor, (t, 1, 0), high)
        if t:
            step, floor, ceiling = system.steps[r, t], box[r, t - 1, LOW], box[r, t - 1, HIGH]
            arrivals, (least, most) = load(problem.arrivals, (r, t, 0)), _withdrawal_range(system, r, t)
            filling = arrivals - least + (_pump_limit(system, r, t, low, low) if reservoir.has_pump else splat(0.0))
            lowest, highest = start_window(reservoir, step, system.knots, filling, low, high, floor, ceiling)
            if reservoir.first_transfer < reservoir.stop_transfer and step.max_outflow < np.inf:
                highest = start_window(reservoir, step, system.knots, arrivals - most, low, high, floor, ceiling)[1]
            if reservoir.has_outlet:
                highest = vmax(fullest_start(reservoir, step, system.knots, arrivals - most, high, highest), floor)
            low, high = lowest, highest


@inline
def _planned(problem: RiverProblem, swarm: Swarm, k: int, t: int, i: int, count: int) -> Lanes:
    """The volume that transfer k's variable stands for."""
    limits, row = problem.water.system.transfer_steps[k, t], problem.variable_rows[k]
    if row < 0:
        return splat(limits.most)
    x = load_part(swarm.x, (row * problem.water.box.shape[1] + t, i), count)
    return limits.least + clamp(x * _STRETCH - MARGIN, 0.0, 1.0) * (limits.most - limits.least)


@helper
def _planned_gain(problem: RiverProblem, swarm: Swarm, r: int, t: int, i: int, count: int) -> Lanes:
    system, gain = problem.water.system, splat(0.0)
    for k in range(system.reservoirs[r].first_transfer, system.reservoirs[r].stop_transfer):
        gain += system.transfers[k].own_share * _planned(problem, swarm, k, t, i, count)
    return gain


@helper
def _hold_pump(
    problem: RiverProblem, swarm: Swarm, r: int, t: int, i: int, count: int, start: Lanes, end: Lanes
) -> Lanes:
    """The pump's limit. Its variable is moved within it, or writing the end storage back would change the schedule."""
    system = problem.water.system
    k, limit = system.reservoirs[r].stop_transfer - 1, _pump_limit(system, r, t, start, end)
    if problem.variable_rows[k] >= 0 and problem.water.write_back > 0.0:
        place, most = (problem.variable_rows[k] * system.steps.shape[1] + t, i), system.transfer_steps[k, t].most
        x = load_part(swarm.x, place, count)
        store_part(swarm.x, place, count, where(limit < most, vmin(x, (limit / most + MARGIN) / _STRETCH), x))
    return limit


@helper
def _transfer(
    problem: RiverProblem, swarm: Swarm, r: int, t: int, i: int, count: int, low: Lanes, high: Lanes, can_pump: Lanes
) -> Lanes:
    """Make reservoir r's transfers, and return what the lake gains, as nearly from `low` to `high` as they allow.

    A lake that is short cuts its withdrawals, all by one share, before it pumps more. One that is full stops its pump
    before it withdraws more.
    """
    system, steps = problem.water.system, problem.water.box.shape[1]
    reservoir, pumped, taken = system.reservoirs[r], splat(0.0), splat(0.0)
    pump, (least, most) = reservoir.stop_transfer - reservoir.has_pump, _withdrawal_range(system, r, t)
    for k in range(reservoir.first_transfer, pump):
        taken += _planned(problem, swarm, k, t, i, count)
    if reservoir.has_pump:
        pumped = vmin(_planned(problem, swarm, pump, t, i, count), can_pump)
    pumped = clamp(vmax(vmin(pumped, high + taken), low + least), 0.0, can_pump)
    repaired = clamp(clamp(taken, pumped - high, pumped - low), least, most)
    cut = where(repaired < taken, (taken - repaired) / (taken - least), 0.0)
    added = where(repaired > taken, (repaired - taken) / (most - taken), 0.0)
    gain = splat(0.0)
    for k in range(reservoir.first_transfer, reservoir.stop_transfer):
        transfer, limits, moved = system.transfers[k], system.transfer_steps[k, t], pumped
        if k < pump:
            moved = _planned(problem, swarm, k, t, i, count)
            moved += added * (limits.most - moved) - cut * (moved - limits.least)
            moved = clamp(moved, limits.least, limits.most)
        store(problem.paths.moved, (k * steps + t, 0), moved)
        gain += transfer.own_share * moved
        if transfer.other >= 0:
            plain.arrive(problem.water, transfer.other, t, transfer.other_share * moved)
    return gain


@inline
def _outflow_window(step: Record, last_flow: Lanes) -> tuple[Lanes, Lanes]:
    """The outflow limits, narrowed to the ramps as far as they allow."""
    least = clamp((last_flow - step.max_fall) * (1.0 / step.to_flow), step.min_outflow, step.max_outflow)
    return least, clamp((last_flow + step.max_rise) * (1.0 / step.to_flow), least, step.max_outflow)


@helper
def _cancel_round_trips(system: System, r: int, paths: Paths) -> None:
    """Take away what is pumped and released in one step, where that only loses energy. No storage changes."""
    reservoir, steps = system.reservoirs[r], system.steps.shape[1]
    pump, release_counts = reservoir.stop_transfer - 1, reservoir.has_firm or reservoir.is_rated
    for k in range(len(system.goals)):
        release_counts |= system.goals[k, 0].owner == r and system.goals[k, 0].quantity == Quantity.POWER
    for t in range(steps):
        release_counts |= min(system.steps[r, t].max_rise, system.steps[r, t].max_fall) < np.inf
    for t in range(0 if release_counts or reservoir.delay or reservoir.reach else steps):
        if system.transfer_steps[pump, t].power_weight > 0.0:
            step, released, lifted = system.steps[r, t], (r * steps + t, 0), (pump * steps + t, 0)
            outflow, pumped = load(paths.outflow, released), load(paths.moved, lifted)
            both = clamp(outflow - max(step.min_outflow, step.soft_min_outflow), 0.0, pumped)
            store(paths.outflow, released, outflow - both)
            store(paths.moved, lifted, pumped - both)


@helper
def _route(problem: RiverProblem, swarm: Swarm, r: int, i: int, count: int) -> None:
    """Repair reservoir r of `count` particles from i on, into `paths`."""
    base, state = problem.water, swarm.state[0]
    system, box, handling, knots, steps = base.system, base.box, base.handling, base.system.knots, base.box.shape[1]
    reservoir, repairs = system.reservoirs[r], handling != plain.PENALTY
    parity = state.phase if handling == plain.ASSR and state.iteration > 0 else -1
    storage, last_flow, spilt = splat(reservoir.initial), splat(reservoir.previous_outflow), splat(0.0)
    for t in range(steps):
        step, k = system.steps[r, t], r * steps + t
        water = water_at_hand(reservoir, step, knots, storage) + load(base.arrivals, (r, t, 0))
        store(base.arrivals, (r, t, 0), splat(0.0))
        low, high, (least, most) = splat(-np.inf), splat(np.inf), _outflow_window(step, last_flow)
        if repairs:
            low, high = load(base.corridor, (t, 0, 0)), load(base.corridor, (t, 1, 0))
        x = load_part(swarm.x, (k, i), count)
        end = box[r, t, ORIGIN] + x * box[r, t, SPAN]
        if k & 1 == parity and t + 1 < steps:
            following, gain = load_part(swarm.x, (k + 1, i), count), _planned_gain(problem, swarm, r, t + 1, i, count)
            end = plain.between_neighbours(base, r, t, end, following, gain)
        if reservoir.first_transfer < reservoir.stop_transfer:
            can_pump = splat(system.transfer_steps[reservoir.stop_transfer - 1, t].most * reservoir.has_pump)
            if reservoir.has_pump and repairs:
                full = water + _planned_gain(problem, swarm, r, t, i, count)
                likely = clamp(full - end if handling == plain.OUTFLOW else end, full - most, full - least)
                likely = vmin(vmax(likely, low), step.max_storage)
                can_pump = _hold_pump(problem, swarm, r, t, i, count, storage, likely)
            water += _transfer(problem, swarm, r, t, i, count, low + least - water, high + most - water, can_pump)
        if handling == plain.OUTFLOW:
            end = water - end
        elif handling == plain.TARGET and reservoir.downstream < 0:
            end = vmax(end, water - useful_flow(reservoir, step, knots, storage, water, end, water))
        if repairs:
            # The corridor knows no ramps, so it gives way to them. The storage limits do not.
            end = clamp(clamp(end, low, high), water - most, water - least)
            end = vmin(clamp(end, step.min_storage, step.max_storage), water)
        power = power_at(reservoir, step, knots, storage, end, water - end)
        if reservoir.has_firm and repairs and some(power < step.firm * (1.0 - POWER_NOISE)):
            end, power = plain.restore_firm(
                reservoir, step, knots, storage, water, end, vmin(low, end), vmax(high, end)
            )
        if reservoir.is_rated and repairs:
            passed = within_ratings(reservoir, step, knots, storage, water, water - end)
            end = where(passed == water - end, end, water - passed)
        for j in range(arriving_steps(reservoir, t, steps)):
            arriving = knots[reservoir.reach + j, 0] * (water - end)
            plain.arrive(base, reservoir.downstream, t + reservoir.delay + j, arriving)
        store(problem.paths.storage, (k, 0), end)
        store(problem.paths.outflow, (k, 0), water - end)
        spilt = plain.finish_step(base, swarm, r, t, i, count, x, end, water - end, power, spilt)
        storage, last_flow = end, (water - end) * step.to_flow


@helper
def score_river(problem: RiverProblem, swarm: Swarm, first: int, size: int) -> bool:
    """Repair and score `size` particles from `first` on."""
    system = problem.water.system
    for i in range(first, first + size, WIDTH):
        count, cost, violation = min(WIDTH, first + size - i), splat(0.0), splat(0.0)
        for r in range(len(system.reservoirs)):
            if problem.water.handling != plain.PENALTY:
                _sweep_back(problem.water, r)
            _route(problem, swarm, r, i, count)
            if system.reservoirs[r].has_pump and problem.water.handling != plain.PENALTY:
                _cancel_round_trips(system, r, problem.paths)
        for t in range(system.steps.shape[1]):
            spent, broken, penalty = settle(system, problem.paths, 0, count, t, True, problem.work)
            if len(swarm.kept):
                keep_settled(swarm.kept, system, problem.paths, t, problem.work, penalty)
            cost, violation = cost + spent, violation + broken
        store_part(swarm.cost, i, count, cost)
        store_part(swarm.violation, i, count, violation)
    return True


register_problem(RiverProblem, score_river, in_lanes=True)
