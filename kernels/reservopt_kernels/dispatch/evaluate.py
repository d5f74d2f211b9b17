"""What a swarm asks of a fleet: repair, cost and violation of its particles."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from .cost import unit_cost
from .packed import BALANCED, Fleet
from .repair import OUTPUT, SETTLED, nearest_segment, repair_output, shortfall


@inline
def beyond_segments(segments: Floats, unit: Record, p: float) -> float:
    """The MW by which an output passes its window or lies in a zone; 0 for what is rounding."""
    s = nearest_segment(segments, unit, p)
    distance = max(segments[s, 0] - p, p - segments[s, 1])
    return 0.0 if distance <= unit.rounding else distance


@helper
def _decode(fleet: Fleet, x: Floats, i: int, work: Floats) -> float:
    """Put a particle's outputs in `work`, and return the MW by which they pass windows and zones."""
    outside = 0.0
    for u in range(len(fleet.units)):
        unit = fleet.units[u]
        p = unit.low + x[u, i] * (unit.high - unit.low)
        work[OUTPUT, u] = p
        outside += beyond_segments(fleet.segments, unit, p)
    return outside


@lean_kernel
def evaluate_fleet(
    fleet: Fleet, x: Floats, first: int, count: int, repair: bool, cost: Floats, violation: Floats, work: Floats
) -> None:
    """Write `cost[i]` and `violation[i]` for `count` particles from `first` on, repairing them first if asked.

    `x` is (units, particles) in the unit box over the ramp windows, and `work` comes from `fleet_work`. The
    violation is in MW, and exactly 0 for a feasible particle.
    """
    units = fleet.units
    for i in range(first, first + count):
        if repair:
            for u in range(len(units)):
                x[u, i] = min(x[u, i], 1.0) if x[u, i] > 0 else 0.0
        outside = _decode(fleet, x, i, work)
        short = shortfall(fleet, work, OUTPUT)
        if repair and not (outside == 0 and abs(short) <= SETTLED):
            repair_output(fleet, work)
            for u in range(len(units)):
                width = units[u].high - units[u].low
                x[u, i] = (work[OUTPUT, u] - units[u].low) / width if width > 0 else 0.0
            outside = _decode(fleet, x, i, work)
            short = shortfall(fleet, work, OUTPUT)
        total = 0.0
        for u in range(len(units)):
            total += unit_cost(units[u], fleet.kinks, work[OUTPUT, u])
        cost[i] = total
        violation[i] = outside + (0.0 if abs(short) <= BALANCED else abs(short))
