"""What a swarm asks of a day: repair, cost and violation of its particles."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..dispatch.cost import unit_cost
from ..dispatch.packed import BALANCED
from ..dispatch.repair import OUTPUT, SETTLED, nearest_segment, shortfall
from .packed import Day
from .repair import RepairWorkspace, repair_day, repair_step


@inline
def _within_box(share: float) -> float:
    return min(share, 1.0) if share > 0 else 0.0


@inline
def _beyond_segments(segments: Floats, unit: Record, p: float) -> float:
    """The MW by which an output passes its window or lies in a zone; 0 for what is rounding."""
    s = nearest_segment(segments, unit, p)
    distance = max(segments[s, 0] - p, p - segments[s, 1])
    return 0.0 if distance <= unit.rounding else distance


@helper
def decode(day: Day, x: Floats, i: int, size: int, output: Floats) -> None:
    """Write the outputs of the first `size` units for which particle i stands."""
    for t in range(len(output)):
        for u in range(size):
            share = _within_box(x[t * size + u, i])
            output[t, u] = day.low[t, u] + share * (day.high[t, u] - day.low[t, u])


@helper
def encode(day: Day, output: Floats, size: int, x: Floats, i: int) -> None:
    """Make particle i stand for the outputs of the first `size` units."""
    for t in range(len(output)):
        for u in range(size):
            width = day.high[t, u] - day.low[t, u]
            x[t * size + u, i] = (output[t, u] - day.low[t, u]) / width if width > 0 else 0.0


@helper
def score_day(day: Day, output: Floats, workspace: RepairWorkspace) -> tuple[float, float]:
    """A schedule's cost, and its violation in MW, which is exactly 0 if it is feasible."""
    fleet, cost, violation = day.fleet, 0.0, 0.0
    for t in range(len(output)):
        hourly = 0.0
        for u in range(len(fleet.units)):
            unit, p = fleet.units[u], output[t, u]
            workspace.work[OUTPUT, u] = p
            hourly += unit_cost(unit, fleet.kinks, p)
            violation += _beyond_segments(fleet.segments, unit, p)
            beyond = max(p - output[t - 1, u] - day.up[u], output[t - 1, u] - p - day.down[u]) if t else 0.0
            violation += beyond if beyond > 4 * unit.rounding else 0.0
        short = abs(shortfall(fleet, workspace.work, OUTPUT) + (day.demand[t] - fleet.demand))
        cost, violation = cost + day.hours[t] * hourly, violation + (0.0 if short <= BALANCED else short)
    return cost, violation


@inline
def _repair_only_step(day: Day, x: Floats, i: int, output: Floats, workspace: RepairWorkspace) -> None:
    """Repair particle i of a day of one step, which has no ramps to sweep along.

    A swarm on one step converges to the last digits. So a feasible particle is not encoded again, which would move it
    by rounding, and `output` ends as exactly what the particle stands for.
    """
    size, moved = output.shape[1], repair_step(day, output, 0, 0, workspace) > SETTLED
    for u in range(size):
        x[u, i] = share = _within_box(x[u, i])
        before = day.low[0, u] + share * (day.high[0, u] - day.low[0, u])
        moved |= abs(output[0, u] - before) > day.fleet.units[u].rounding
    if moved:
        encode(day, output, size, x, i)
    decode(day, x, i, size, output)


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
    workspace: RepairWorkspace,
) -> None:
    """Write `cost[i]` and `violation[i]` for `count` particles from `first` on, repairing them first if asked.

    `x` has a row for each step and unit, from the day's `low` to its `high`. `output` is work space for a schedule.
    """
    for i in range(first, first + count):
        decode(day, x, i, output.shape[1], output)
        if repair and len(output) == 1:
            _repair_only_step(day, x, i, output, workspace)
        elif repair:
            repair_day(day, output, workspace)
            encode(day, output, output.shape[1], x, i)
        cost[i], violation[i] = score_day(day, output, workspace)
