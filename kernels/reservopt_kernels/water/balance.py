"""The water balance of a whole population of outflow schedules."""

from ..arrays import Floats
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, load, load_part, splat, store_part
from . import settle
from .packed import System
from .physics import arriving_steps, level_mark, outside, power_from, release_violation, step_cost, water_at_hand


@helper
def route(system: System, outflow: Floats, storage: Floats, power: Floats, cost: Floats, violation: Floats) -> None:
    """Fill `storage` and `power`, shaped like `outflow`, and each particle's `cost` and `violation`.

    WIDTH particles go through the horizon together, with their storages and sums in registers. A reservoir finds
    its arrivals in its own rows of `storage`, which it then overwrites.
    """
    reservoirs, steps, knots = system.reservoirs, system.steps, system.knots
    count, size = steps.shape[1], outflow.shape[1]
    for j in range(0, size, WIDTH):
        lanes, spent, broken = min(WIDTH, size - j), splat(0.0), splat(0.0)
        for r in range(len(reservoirs)):
            for k in range(r * count, (r + reservoirs[r].has_upstream) * count):
                store_part(storage, (k, j), lanes, splat(0.0))
        for r in range(len(reservoirs)):
            reservoir = reservoirs[r]
            start = splat(reservoir.initial)
            mark = level_mark(reservoir, knots, start)
            for t in range(count):
                step, here = steps[r, t], (r * count + t, j)
                released = load_part(outflow, here, lanes)
                end = water_at_hand(reservoir, step, knots, start) - released
                if reservoir.has_upstream:
                    end += load_part(storage, here, lanes)
                made, mark = power_from(reservoir, step, knots, mark, end, released)
                spent += step_cost(reservoir, step, released, made)
                broken += release_violation(reservoir, step, released, made)
                broken += outside(end, step.min_storage, step.max_storage)
                store_part(storage, here, lanes, end)
                store_part(power, here, lanes, made)
                start = end
            for late in range(arriving_steps(reservoir, 0, count)):
                weight, delay = knots[reservoir.reach + late, 0], reservoir.delay + late
                for t in range(count - delay):
                    there = reservoir.downstream * count + t + delay, j
                    arriving = weight * load_part(outflow, (r * count + t, j), lanes)
                    store_part(storage, there, lanes, load_part(storage, there, lanes) + arriving)
        store_part(cost, j, lanes, spent)
        store_part(violation, j, lanes, broken)


@helper
def resettle(system: System, paths: settle.Paths, work: Floats, power: Floats, cost: Floats, violation: Floats) -> None:
    """For a system that is not plain, replace the `power`, `cost` and `violation` that `route` gave."""
    count, size = system.steps.shape[1], len(cost)
    for j in range(0, size, WIDTH):
        lanes, spent, broken = min(WIDTH, size - j), splat(0.0), splat(0.0)
        for t in range(count):
            step_spent, step_broken, _ = settle.settle(system, paths, j, lanes, t, False, work)
            spent, broken = spent + step_spent, broken + step_broken
            for r in range(len(system.reservoirs)):
                store_part(power, (r * count + t, j), lanes, load(work, (settle.POWER, r, 0)))
        store_part(cost, j, lanes, spent)
        store_part(violation, j, lanes, broken)
