"""What a swarm asks of a day: repair, cost and violation of its particles."""

from ..arrays import Floats
from ..compiler.jit import helper, lean_kernel
from ..dispatch.cost import unit_cost
from ..dispatch.evaluate import beyond_segments
from ..dispatch.packed import BALANCED
from ..dispatch.repair import OUTPUT, shortfall
from .packed import Day
from .repair import Bench, repair_day


@helper
def decode(day: Day, x: Floats, i: int, size: int, output: Floats) -> None:
    """Write the outputs of the first `size` units for which particle i stands."""
    for t in range(len(output)):
        for u in range(size):
            share = min(x[t * size + u, i], 1.0) if x[t * size + u, i] > 0 else 0.0
            output[t, u] = day.low[t, u] + share * (day.high[t, u] - day.low[t, u])


@helper
def encode(day: Day, output: Floats, size: int, x: Floats, i: int) -> None:
    """The reverse."""
    for t in range(len(output)):
        for u in range(size):
            width = day.high[t, u] - day.low[t, u]
            x[t * size + u, i] = (output[t, u] - day.low[t, u]) / width if width > 0 else 0.0


@helper
def score_day(day: Day, output: Floats, bench: Bench) -> tuple[float, float]:
    """A schedule's cost, and its violation in MW, which is exactly 0 if it is feasible."""
    fleet, cost, violation = day.fleet, 0.0, 0.0
    for t in range(len(output)):
        hourly = 0.0
        for u in range(len(fleet.units)):
            unit, p = fleet.units[u], output[t, u]
            bench.work[OUTPUT, u] = p
            hourly += unit_cost(unit, fleet.kinks, p)
            violation += beyond_segments(fleet.segments, unit, p)
            beyond = max(p - output[t - 1, u] - day.up[u], output[t - 1, u] - p - day.down[u]) if t else 0.0
            violation += beyond if beyond > 4 * unit.rounding else 0.0
        short = abs(shortfall(fleet, bench.work, OUTPUT) + (day.demand[t] - fleet.demand))
        cost, violation = cost + day.hours[t] * hourly, violation + (0.0 if short <= BALANCED else short)
    return cost, violation


@lean_kernel
def evaluate_day(
    day: Day,
    x: Floats,
    first: int,
    count: int,
    repair: bool,
    cost: Floats,
    violation: Floats,
    output: Floats,
    bench: Bench,
) -> None:
    """Write `cost[i]` and `violation[i]` for `count` particles from `first` on, repairing them first if asked.

    `x` has a row for each step and unit, from the day's `low` to its `high`. `output` is work space for a schedule.
    """
    for i in range(first, first + count):
        decode(day, x, i, output.shape[1], output)
        if repair:
            repair_day(day, output, bench)
            encode(day, output, output.shape[1], x, i)
        cost[i], violation[i] = score_day(day, output, bench)
