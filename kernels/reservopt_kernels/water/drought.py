"""Releases that carry a whole river through a drought, found without optimising.

Every lake hoards its water, and one that still falls short draws on the lakes above it. Then each in turn, from the
mouth up, gives back what it can do without. What is left is a minimum outflow for every lake, which keeps those below
it supplied whatever else it does. This is a rule of thumb: it can fail on a feasible river, and it ignores floods.
"""

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, lean_kernel
from ..compiler.lanes import clamp, lane, splat, vmax, vmin
from .packed import System
from .physics import head_at, turbine_flow, water_at_hand
from .release import start_window

_MARGIN = 1e5
"""Roundings of a reservoir's volumes by which it is kept above its floor."""


@lean_kernel
def sweep_floor(system: System, r: int, arrivals: Floats, floor: Floats) -> None:
    """Fill `floor` with the least end storages from which reservoir r lasts to the end on these arrivals."""
    reservoir, steps = system.reservoirs[r], system.steps[r]
    floor[-1] = steps[-1].min_storage
    for t in range(len(steps) - 1, 0, -1):
        step, low, high = steps[t], steps[t - 1].min_storage, steps[t - 1].max_storage
        end, top = splat(floor[t]), splat(step.max_storage)
        floor[t - 1] = lane(start_window(reservoir, step, system.knots, splat(arrivals[t]), end, top, low, high)[0], 0)


@helper
def _most_kept(
    reservoir: Record, step: Record, knots: Floats, storage: float, arrivals: float, floor: float
) -> tuple[float, float]:
    """The water at hand, and what the least outflow would leave of it, were there no limits to the storage."""
    start, outflow = splat(storage), splat(step.min_outflow)
    water = water_at_hand(reservoir, step, knots, start) + arrivals
    for _ in range(20 if step.firm > 0.0 else 0):
        head = head_at(reservoir, step, knots, start, clamp(water - outflow, floor, step.max_storage), outflow)
        outflow = vmax(vmin(turbine_flow(step, splat(step.firm), head), step.max_flow), step.min_outflow)
    return lane(water, 0), lane(water - outflow, 0)


@helper
def _draw(
    system: System, lag: Ints, r: int, t: int, wanted: float, floors: Floats, storage: Floats, outflow: Floats
) -> float:
    """Bring up to `wanted` to reservoir r in step t, from the nearest lakes above `floors`. Returns how much."""
    reservoirs, clock, drawn = system.reservoirs, t + lag[r], 0.0
    for source in range(r - 1, -1, -1):
        if clock < lag[source] or lag[source] < lag[r] or drawn >= wanted:
            continue
        spare = storage[source] - floors[source, clock - lag[source]] - _MARGIN * reservoirs[source].rounding
        volume, way = min(wanted - drawn, spare), source
        while 0 <= way < r and lag[way] >= lag[r]:
            volume = min(volume, system.steps[way, clock - lag[way]].max_outflow - outflow[way, clock - lag[way]])
            way = reservoirs[way].downstream
        if way == r and volume > 0.0:
            storage[source], drawn, way = storage[source] - volume, drawn + volume, source
            while way != r:
                outflow[way, clock - lag[way]] += volume
                way = reservoirs[way].downstream
    return drawn


@lean_kernel
def hoard(system: System, lag: Ints, floors: Floats, storage: Floats, outflow: Floats) -> None:
    """Fill `outflow` for lakes that start at `storage`, and release only what they or those below them must have.

    `floors` holds two sets of end storages. Above the first, a lake needs no help later; below the second, no help is
    enough. `lag` is the steps from each reservoir to its river's mouth, so reservoirs on one clock see the same water
    pass.
    """
    reservoirs, count = system.reservoirs, system.steps.shape[1]
    for clock in range(count + max(lag)):
        for r in range(len(reservoirs)):
            t, arrivals = clock - lag[r], 0.0
            if not 0 <= t < count:
                continue
            for feeder in range(r):
                if reservoirs[feeder].downstream == r and t >= reservoirs[feeder].delay:
                    arrivals += outflow[feeder, t - reservoirs[feeder].delay]
            step, floor = system.steps[r, t], floors[1, r, t]
            water, kept = _most_kept(reservoirs[r], step, system.knots, storage[r], arrivals, floor)
            for deep in range(2):
                wanted = floor + 2.0 * _MARGIN * reservoirs[r].rounding - kept
                drawn = _draw(system, lag, r, t, wanted, floors[deep], storage, outflow)
                water, kept = water + drawn, kept + drawn
            storage[r] = min(max(kept, step.min_storage), step.max_storage)
            outflow[r, t] = max(water - storage[r], 0.0)


@lean_kernel
def take_late(system: System, r: int, assured: Floats, offered: Floats, floor: Floats, taken: Floats) -> None:
    """Fill `taken` with what reservoir r needs of the arrivals `offered` beyond those `assured`, as late as it can.

    `floor` is its `sweep_floor` on both together.
    """
    reservoir, storage = system.reservoirs[r], system.reservoirs[r].initial
    for t, step in enumerate(system.steps[r]):
        kept = _most_kept(reservoir, step, system.knots, storage, assured[t], floor[t])[1]
        taken[t] = min(max(floor[t] + _MARGIN * reservoir.rounding - kept, 0.0), offered[t])
        storage = min(max(kept + taken[t], step.min_storage), step.max_storage)
