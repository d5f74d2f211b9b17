"""A plain river system as a swarm sees it: one variable for each reservoir and step, repaired upstream first."""

from typing import Any, NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import (
    WIDTH,
    Lanes,
    clamp,
    load,
    load_part,
    some,
    splat,
    store,
    store_part,
    vmax,
    vmin,
    where,
)
from ..water.packed import System
from ..water.physics import level_mark, power_at, power_from, release_violation, step_cost, water_at_hand
from ..water.release import POWER_NOISE, end_window, start_window, useful_flow
from .kept import keep_node
from .scoring import register_problem
from .state import Swarm

PENALTY, CORRIDOR, ASSR, OUTFLOW, TARGET = range(5)
ORIGIN, SPAN, LOW, HIGH = range(4)


class WaterProblem(NamedTuple):
    """WIDTH particles go through the whole system together, so the work space holds that many."""

    system: System
    handling: int
    write_back: float
    """How far a particle moves towards its repaired self. Any share leaves it standing for the same schedule."""
    box: Floats
    """(reservoirs, steps, 4): a variable stands for ORIGIN + x * SPAN; LOW and HIGH are the end storage's corridor."""
    exact: Any
    """(reservoirs,): whether the corridor alone keeps a reservoir feasible."""
    arrivals: Floats
    """(reservoirs, steps, WIDTH), zero between calls; empty without a link between reservoirs."""
    corridor: Floats
    """(steps, 2, WIDTH): work space for the corridor of a reservoir with arrivals."""


@helper
def _sweep_back(problem: WaterProblem, r: int) -> None:
    """Each particle's own corridor, given what its upstream reservoirs send."""
    reservoir, steps, box = problem.system.reservoirs[r], problem.system.steps, problem.box
    last = steps.shape[1] - 1
    low, high = splat(box[r, last, LOW]), splat(box[r, last, HIGH])
    for t in range(last, -1, -1):
        store(problem.corridor, (t, 0, 0), low)
        store(problem.corridor, (t, 1, 0), high)
        if t:
            arrivals, floor, ceiling = load(problem.arrivals, (r, t, 0)), box[r, t - 1, LOW], box[r, t - 1, HIGH]
            low, high = start_window(reservoir, steps[r, t], problem.system.knots, arrivals, low, high, floor, ceiling)


@inline
def between_neighbours(problem: WaterProblem, r: int, t: int, end: Lanes, following: Lanes, gain: Lanes) -> Lanes:
    """Hold an end storage to what the next one, which stays where it is, allows. That step's transfers add `gain`."""
    system, box = problem.system, problem.box
    reservoir, floor, ceiling = system.reservoirs[r], box[r, t, LOW], box[r, t, HIGH]
    arrivals = gain + load(problem.arrivals, (r, t + 1, 0)) if reservoir.has_upstream else gain
    fixed = box[r, t + 1, ORIGIN] + following * box[r, t + 1, SPAN]
    low, high = start_window(reservoir, system.steps[r, t + 1], system.knots, arrivals, fixed, fixed, floor, ceiling)
    return clamp(end, low, high)


@inline
def _within_limits(reservoir: Record, step: Record, water: Lanes, end: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Where limits conflict, the outflow's give way to the storage's, but no water flows uphill.

    The corridor of a reservoir with arrivals may be out of reach, and gives way first. Any other is exact, and has
    the last word so that rounding cannot add up.
    """
    if reservoir.has_upstream:
        end, low, high = clamp(end, low, high), splat(step.min_storage), splat(step.max_storage)
    end = clamp(end, water - step.max_outflow, water - step.min_outflow)
    return vmin(clamp(end, low, high), water)


@helper
def restore_firm(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, end: Lanes, low: Lanes, high: Lanes
) -> tuple[Lanes, Lanes]:
    """The nearest end storage that makes the firm output, and its power."""
    stay_out_of_line()
    first, last = end_window(reservoir, step, knots, storage, water, vmin(low, end), vmax(high, end))
    end = _within_limits(reservoir, step, water, clamp(end, first, last), low, high)
    return end, power_at(reservoir, step, knots, storage, end, water - end)


@inline
def _spilling(reservoir: Record, step: Record, outflow: Lanes, power: Lanes) -> Lanes:
    useful = outflow <= step.demand + 5.0 * reservoir.rounding
    if reservoir.has_plant:
        useful = useful | ((power < step.capacity) & (outflow <= step.max_flow))
    return where(useful, 0.0, 1.0)


@inline
def _violation(reservoir: Record, step: Record, end: Lanes, outflow: Lanes, power: Lanes) -> Lanes:
    broken = release_violation(reservoir, step, outflow, power * (1.0 + 3.0 * POWER_NOISE))
    broken += vmax(step.min_storage - end, 0.0)
    return where(broken > 5.0 * reservoir.rounding, broken, 0.0)


@inline
def arrive(problem: WaterProblem, r: int, t: int, volume: Lanes) -> None:
    """Add to what reaches reservoir r in step t."""
    store(problem.arrivals, (r, t, 0), load(problem.arrivals, (r, t, 0)) + volume)


@inline
def finish_step(
    problem: WaterProblem, swarm: Swarm, r: int, t: int, i: int, count: int,
    x: Lanes, end: Lanes, outflow: Lanes, power: Lanes, spilt_before: Lanes,
) -> Lanes:  # fmt: skip
    """Write the repair of x back, and give the hint. Returns which particles spill."""
    reservoir, steps, by_outflow = (
        problem.system.reservoirs[r],
        problem.system.steps.shape[1],
        problem.handling == OUTFLOW,
    )
    k, spilt = r * steps + t, spilt_before
    if problem.write_back > 0.0:
        origin, span = problem.box[r, t, ORIGIN], problem.box[r, t, SPAN]
        repaired = clamp(((outflow if by_outflow else end) - origin) * (1.0 / span), 0.0, 1.0)
        store_part(swarm.x, (k, i), count, repaired + (1.0 - problem.write_back) * (x - repaired))
    if len(swarm.hint):
        # Spill in one step and not the next asks for more storage between them, and the other way round.
        spilt = _spilling(reservoir, problem.system.steps[r, t], outflow, power)
        if t:
            store_part(swarm.hint, (k - 1, i), count, spilt - spilt_before if by_outflow else spilt_before - spilt)
    if len(swarm.kept):
        keep_node(swarm.kept, problem.system, r, t, end, outflow, power)
    return spilt


@inline
def _score_reservoir(problem: WaterProblem, swarm: Swarm, r: int, i: int, count: int) -> tuple[Lanes, Lanes]:
    """The cost and the violation of reservoir r for `count` particles from i on."""
    system, box, handling, state = problem.system, problem.box, problem.handling, swarm.state[0]
    reservoir, knots, steps, exact = system.reservoirs[r], system.knots, system.steps.shape[1], problem.exact[r]
    parity = state.phase if handling == ASSR and state.iteration > 0 else -1
    storage, cost, violation, spilt = splat(reservoir.initial), splat(0.0), splat(0.0), splat(0.0)
    mark = level_mark(reservoir, knots, storage)
    for t in range(steps):
        step, k, origin, span = system.steps[r, t], r * steps + t, box[r, t, ORIGIN], box[r, t, SPAN]
        x, water = load_part(swarm.x, (k, i), count), water_at_hand(reservoir, step, knots, storage)
        low, high = splat(box[r, t, LOW]), splat(box[r, t, HIGH])
        if reservoir.has_upstream:
            water += load(problem.arrivals, (r, t, 0))
            store(problem.arrivals, (r, t, 0), splat(0.0))
            low, high = load(problem.corridor, (t, 0, 0)), load(problem.corridor, (t, 1, 0))
        end = origin + x * span
        if handling == OUTFLOW:
            end = water - end
        elif handling == TARGET and reservoir.downstream < 0:
            end = vmax(end, water - useful_flow(reservoir, step, knots, storage, water, end, water))
        elif k & 1 == parity and t + 1 < steps:
            end = between_neighbours(problem, r, t, end, load_part(swarm.x, (k + 1, i), count), splat(0.0))
        if handling != PENALTY:
            end = _within_limits(reservoir, step, water, end, low, high)
        power, mark = power_from(reservoir, step, knots, mark, end, water - end)
        if reservoir.has_firm and handling != PENALTY and some(power < step.firm * (1.0 - POWER_NOISE)):
            end, power = restore_firm(reservoir, step, knots, storage, water, end, low, high)
            mark = level_mark(reservoir, knots, end)
        storage, outflow = end, water - end

        cost += step_cost(reservoir, step, outflow, power)
        if not exact:
            violation += _violation(reservoir, step, end, outflow, power)
        if reservoir.downstream >= 0 and t + reservoir.delay < steps:
            arrive(problem, reservoir.downstream, t + reservoir.delay, outflow)
        spilt = finish_step(problem, swarm, r, t, i, count, x, end, outflow, power, spilt)
    return cost, violation


@helper
def score_water(problem: WaterProblem, swarm: Swarm, first: int, size: int) -> bool:
    """Repair and score `size` particles from `first` on."""
    reservoirs = problem.system.reservoirs
    for i in range(first, first + size, WIDTH):
        count, cost, violation = min(WIDTH, first + size - i), splat(0.0), splat(0.0)
        for r in range(len(reservoirs)):
            if reservoirs[r].has_upstream and problem.handling != PENALTY:
                _sweep_back(problem, r)
            spent, broken = _score_reservoir(problem, swarm, r, i, count)
            cost, violation = cost + spent, violation + broken
        store_part(swarm.cost, i, count, cost)
        store_part(swarm.violation, i, count, violation)
    return True


register_problem(WaterProblem, score_water, in_lanes=True)
