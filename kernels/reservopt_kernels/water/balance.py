"""The water balance of a whole population of outflow schedules."""

from ..jit import Floats, helper
from ..lanes import WIDTH, load, load_part, splat, store, store_part
from .packed import System
from .physics import outside, power_at, release_violation, step_cost, water_at_hand

_STORAGE, _COST, _VIOLATION = range(3)
RUNNING_ROWS = 3


@helper
def route(system: System, outflow: Floats, storage: Floats, power: Floats, running: Floats) -> None:
    """Fill `storage` and `power`, shaped like `outflow`, and add the costs and violations to `running`.

    `running` has shape (RUNNING_ROWS, particles padded to WIDTH). Time runs outside and particles inside, so the
    recurrences of different particles overlap. A station with arrivals finds them in its own rows of `storage`.
    """
    stations, steps, knots = system.stations, system.steps, system.knots
    count, size = steps.shape[1], outflow.shape[1]
    for r in range(len(stations)):
        if stations[r].has_upstream:
            for k in range(r * count, (r + 1) * count):
                for j in range(size):
                    storage[k, j] = 0.0
    for r in range(len(stations)):
        station = stations[r]
        for j in range(0, size, WIDTH):
            store(running, (_STORAGE, j), splat(station.initial))
        for t in range(count):
            step, k = steps[r, t], r * count + t
            for j in range(0, size, WIDTH):
                lanes = min(WIDTH, size - j)
                start, released = load(running, (_STORAGE, j)), load_part(outflow, (k, j), lanes)
                end = water_at_hand(station, step, knots, start) - released
                if station.has_upstream:
                    end += load_part(storage, (k, j), lanes)
                made = power_at(station, step, knots, start, end, released)
                cost = load(running, (_COST, j)) + step_cost(station, step, released, made)
                broken = release_violation(station, step, released, made) + outside(
                    end, step.min_storage, step.max_storage
                )
                store(running, (_STORAGE, j), end)
                store(running, (_COST, j), cost)
                store(running, (_VIOLATION, j), load(running, (_VIOLATION, j)) + broken)
                store_part(storage, (k, j), lanes, end)
                store_part(power, (k, j), lanes, made)
            if station.downstream >= 0 and t + station.delay < count:
                for j in range(size):
                    storage[station.downstream * count + t + station.delay, j] += outflow[k, j]
