"""What a swarm asks of a day: repair, cost and violation of its particles."""

import math

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..dispatch.cost import unit_cost
from ..dispatch.packed import BALANCED, Fleet
from ..dispatch.repair import OUTPUT, SETTLED, nearest_segment, repair_output, shortfall
from .packed import Day
from .repair import RepairWorkspace, open_window, repair_day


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
def _decode_only_step(day: Day, step: Fleet, x: Floats, i: int, work: Floats) -> float:
    """Put a particle's outputs in `work`, and return the MW by which they lie in zones."""
    outside = 0.0
    for u in range(len(step.units)):
        work[OUTPUT, u] = p = day.low[0, u] + x[u, i] * (day.high[0, u] - day.low[0, u])
        outside += _beyond_segments(step.segments, step.units[u], p)
    return outside


@inline
def _evaluate_only_step(day: Day, step: Fleet, x: Floats, i: int, repair: bool, work: Floats) -> tuple[float, float]:
    """The cost and violation of particle i on a day of one step, which has no ramps to sweep along.

    Many such particles are feasible as they are. Leaving those alone halves their time, and spares them the rounding
    of being encoded again.
    """
    size, hourly = len(step.units), 0.0
    for u in range(size if repair else 0):
        x[u, i] = _within_box(x[u, i])
    outside = _decode_only_step(day, step, x, i, work)
    short = math.inf if repair and outside else abs(shortfall(step, work, OUTPUT))
    if repair and not short <= SETTLED:
        repair_output(step, work)
        for u in range(size):
            width = day.high[0, u] - day.low[0, u]
            x[u, i] = (work[OUTPUT, u] - day.low[0, u]) / width if width > 0 else 0.0
        outside = _decode_only_step(day, step, x, i, work)
        short = abs(shortfall(step, work, OUTPUT))
    for u in range(size):
        hourly += unit_cost(step.units[u], step.kinks, work[OUTPUT, u])
    return day.hours[0] * hourly, outside + (0.0 if short <= BALANCED else short)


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
    fleet, size = day.fleet, output.shape[1]
    if len(output) == 1:
        for u in range(size):
            if day.low[0, u] != fleet.units[u].low or day.high[0, u] != fleet.units[u].high:
                open_window(day, u, day.low[0, u], day.high[0, u], workspace.segments)
        step = Fleet(fleet.units, workspace.segments, fleet.kinks, fleet.b, day.demand[0])
        for i in range(first, first + count):
            cost[i], violation[i] = _evaluate_only_step(day, step, x, i, repair, workspace.work)
        return
    for i in range(first, first + count):
        decode(day, x, i, size, output)
        if repair:
            repair_day(day, output, workspace)
            encode(day, output, size, x, i)
        cost[i], violation[i] = score_day(day, output, workspace)
