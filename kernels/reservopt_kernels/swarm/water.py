"""A river system as a swarm sees it: one variable for each station and step, repaired upstream first."""

from typing import NamedTuple

from ..jit import Floats, Record, helper, inline, lean_kernel
from ..lanes import WIDTH, Lanes, clamp, load, load_part, some, splat, store, store_part, vmax, vmin, where
from ..water.packed import System
from ..water.physics import power_at, release_violation, step_cost, water_at_hand
from ..water.release import POWER_NOISE, end_window, start_window, useful_flow
from .loop import register_problem
from .state import Swarm

PENALTY, CORRIDOR, ASSR, OUTFLOW, TARGET = range(5)
ORIGIN, SPAN, LOW, HIGH = range(4)
_STORAGE, _COST, _VIOLATION, _SPILLING = range(4)


class WaterProblem(NamedTuple):
    """Arrays with a last axis of particles are padded to a multiple of WIDTH."""

    system: System
    handling: int
    write_back: float
    """How far a particle moves towards its repaired self. Any share leaves it standing for the same schedule."""
    box: Floats
    """(stations, steps, 4): a variable stands for ORIGIN + x * SPAN; LOW and HIGH are the end storage's corridor."""
    running: Floats
    """(4, particles): work space."""
    arrivals: Floats
    """(stations, steps, particles), zero between calls; empty without a link between stations."""
    corridor: Floats
    """(steps, 2, particles): work space for the corridor of a station with arrivals."""
    schedule: Floats
    """(stations, steps), or empty: receives the end storages of the first particle of a batch."""


@helper
def _sweep_back(problem: WaterProblem, r: int, count: int) -> None:
    """Each particle's own corridor, given what its upstream stations send."""
    station, steps, box = problem.system.stations[r], problem.system.steps, problem.box
    for j in range(0, count, WIDTH):
        last = steps.shape[1] - 1
        low, high = splat(box[r, last, LOW]), splat(box[r, last, HIGH])
        for t in range(last, -1, -1):
            store(problem.corridor, (t, 0, j), low)
            store(problem.corridor, (t, 1, j), high)
            if t:
                arrivals, floor, ceiling = load(problem.arrivals, (r, t, j)), box[r, t - 1, LOW], box[r, t - 1, HIGH]
                low, high = start_window(
                    station, steps[r, t], problem.system.knots, arrivals, low, high, floor, ceiling
                )


@helper
def _between_neighbours(problem: WaterProblem, r: int, t: int, j: int, end: Lanes, following: Lanes) -> Lanes:
    """Hold an end storage to what the next one, which stays where it is, allows."""
    system, box = problem.system, problem.box
    station = system.stations[r]
    arrivals = load(problem.arrivals, (r, t + 1, j)) if station.has_upstream else splat(0.0)
    fixed = box[r, t + 1, ORIGIN] + following * box[r, t + 1, SPAN]
    low, high = start_window(
        station, system.steps[r, t + 1], system.knots, arrivals, fixed, fixed, box[r, t, LOW], box[r, t, HIGH]
    )
    return clamp(end, low, high)


@inline
def _within_limits(station: Record, step: Record, water: Lanes, end: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Where limits conflict, the outflow's give way to the storage's, but no water flows uphill.

    The corridor of a station with arrivals may be out of reach, and gives way first. Any other is exact, and has
    the last word so that rounding cannot add up.
    """
    end = clamp(end, water - step.max_outflow, water - step.min_outflow)
    if station.has_upstream:
        low, high = splat(step.min_storage), splat(step.max_storage)
    return vmin(clamp(end, low, high), water)


@helper
def _restore_firm(
    station: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, end: Lanes, low: Lanes, high: Lanes
) -> tuple[Lanes, Lanes]:
    first, last = end_window(station, step, knots, storage, water, vmin(low, end), vmax(high, end))
    end = _within_limits(station, step, water, clamp(end, first, last), low, high)
    return end, power_at(station, step, knots, storage, end, water - end)


@inline
def _note_spill(
    problem: WaterProblem, hint: Floats, k: int, t: int, i: int, j: int, count: int, spilling: Lanes
) -> None:
    """Spill in one step and not the next asks for more storage between them, and the other way round."""
    if t:
        way = load(problem.running, (_SPILLING, j)) - spilling
        store_part(hint, (k - 1, i), count, -way if problem.handling == OUTFLOW else way)
    store(problem.running, (_SPILLING, j), spilling)


@inline
def _score_step(problem: WaterProblem, swarm: Swarm, r: int, t: int, first: int, size: int, moving: bool) -> None:
    system, box, running, handling = problem.system, problem.box, problem.running, problem.handling
    station, step, knots, k = system.stations[r], system.steps[r, t], system.knots, r * system.steps.shape[1] + t
    origin, span = box[r, t, ORIGIN], box[r, t, SPAN]
    per_span = 1.0 / span if span > 0.0 else 0.0
    for j in range(0, size, WIDTH):
        i, count = first + j, min(WIDTH, size - j)
        storage, x = load(running, (_STORAGE, j)), load_part(swarm.x, (k, i), count)
        water = water_at_hand(station, step, knots, storage)
        low, high = splat(box[r, t, LOW]), splat(box[r, t, HIGH])
        if station.has_upstream:
            water += load(problem.arrivals, (r, t, j))
            low, high = load(problem.corridor, (t, 0, j)), load(problem.corridor, (t, 1, j))
        end = origin + x * span
        if handling == OUTFLOW:
            end = water - end
        elif handling == TARGET and station.downstream < 0:
            end = vmax(end, water - useful_flow(station, step, knots, storage, water))
        elif moving:
            end = _between_neighbours(problem, r, t, j, end, load_part(swarm.x, (k + 1, i), count))
        if handling != PENALTY:
            end = _within_limits(station, step, water, clamp(end, low, high), low, high)
        power = power_at(station, step, knots, storage, end, water - end)
        if station.has_firm and handling != PENALTY and some(power < step.firm * (1.0 - POWER_NOISE)):
            end, power = _restore_firm(station, step, knots, storage, water, end, low, high)
        outflow = water - end
        if problem.write_back > 0.0:
            repaired = clamp(((outflow if handling == OUTFLOW else end) - origin) * per_span, 0.0, 1.0)
            store_part(swarm.x, (k, i), count, repaired + (1.0 - problem.write_back) * (x - repaired))

        broken = release_violation(station, step, outflow, power * (1.0 + 3.0 * POWER_NOISE))
        broken += vmax(step.min_storage - end, 0.0)
        store(running, (_STORAGE, j), end)
        store(running, (_COST, j), load(running, (_COST, j)) + step_cost(station, step, outflow, power))
        if some(broken > 5.0 * station.rounding):
            store(
                running,
                (_VIOLATION, j),
                load(running, (_VIOLATION, j)) + where(broken > 5.0 * station.rounding, broken, 0.0),
            )
        if station.downstream >= 0 and t + station.delay < system.steps.shape[1]:
            place = station.downstream, t + station.delay, j
            store(problem.arrivals, place, load(problem.arrivals, place) + outflow)
        if len(swarm.hint):
            useful = outflow <= step.demand + 5.0 * station.rounding
            if station.has_plant:
                useful = useful | ((power < step.capacity) & (outflow <= step.max_flow))
            _note_spill(problem, swarm.hint, k, t, i, j, count, where(useful, 0.0, 1.0))
    if len(problem.schedule):
        problem.schedule[r, t] = running[_STORAGE, 0]


@lean_kernel
def score_water(problem: WaterProblem, swarm: Swarm, first: int, count: int) -> bool:
    """Repair and score particles first to first + count - 1. Time runs outside, so that the particles overlap."""
    stations, running, state = problem.system.stations, problem.running, swarm.state[0]
    steps = problem.system.steps.shape[1]
    for j in range(0, count, WIDTH):
        store(running, (_COST, j), splat(0.0))
        store(running, (_VIOLATION, j), splat(0.0))
    for r in range(len(stations)):
        for j in range(0, count, WIDTH):
            store(running, (_STORAGE, j), splat(stations[r].initial))
        if stations[r].has_upstream and problem.handling != PENALTY:
            _sweep_back(problem, r, count)
        for t in range(steps):
            moving = problem.handling == ASSR and state.iteration > 0 and (r * steps + t) % 2 == state.phase
            _score_step(problem, swarm, r, t, first, count, moving and t + 1 < steps)
        if stations[r].has_upstream:
            for t in range(steps):
                for j in range(0, count, WIDTH):
                    store(problem.arrivals, (r, t, j), splat(0.0))
    for j in range(count):
        swarm.cost[first + j], swarm.violation[first + j] = running[_COST, j], running[_VIOLATION, j]
    return True


register_problem(WaterProblem, score_water)
