"""Moving a day within its ramps, out of the zones and onto each step's balance, without a look at costs."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, inline
from ..dispatch.packed import Fleet
from ..dispatch.repair import OUTPUT, SETTLED, fleet_work, repair_output
from .packed import Day

_ROUND_TRIPS = 6
"""The most sweeps forwards and back, each from where the last left off. The second seldom leaves anything to mend."""


class RepairWorkspace(NamedTuple):
    """Work space for `repair_day`. One thread may use it at a time."""

    segments: Floats
    work: Floats


def new_workspace(day: Day) -> RepairWorkspace:
    """Work space for this day, or for any other day with the same fleet."""
    return RepairWorkspace(day.fleet.segments.copy(), fleet_work(day.fleet))


@helper
def open_window(day: Day, u: int, low: float, high: float, segments: Floats) -> bool:
    """Cut a unit's segments to a window, and say if any is left. A segment outside shrinks to the nearest point."""
    unit, allowed, first, last = day.fleet.units[u], day.fleet.segments, np.inf, -np.inf
    for s in range(unit.start, unit.stop):
        if allowed[s, 1] >= low - unit.rounding and allowed[s, 0] <= high + unit.rounding:
            first = min(first, min(max(low, allowed[s, 0]), allowed[s, 1]))
            last = max(min(high, allowed[s, 1]), allowed[s, 0])
    for s in range(unit.start, unit.stop):
        segments[s, 0], segments[s, 1] = min(max(allowed[s, 0], first), last), min(max(allowed[s, 1], first), last)
    return first <= last


@inline
def open_windows(day: Day, output: Floats, t: int, beside: int, segments: Floats) -> None:
    """Cut every unit's segments to step t's window, within a ramp of step `beside` if the day has that other step."""
    for u in range(len(day.fleet.units)):
        low, high = day.low[t, u], day.high[t, u]
        if beside != t and 0 <= beside < len(output):
            rise, fall = (day.up[u], day.down[u]) if beside < t else (day.down[u], day.up[u])
            low, high = max(low, output[beside, u] - fall), min(high, output[beside, u] + rise)
        if not open_window(day, u, low, high, segments):
            open_window(day, u, day.low[t, u], day.high[t, u], segments)


@helper
def _repair_step(day: Day, output: Floats, t: int, beside: int, workspace: RepairWorkspace) -> float:
    """Repair step t within the windows that step `beside` leaves. Returns the MW that it misses."""
    fleet, work = day.fleet, workspace.work
    open_windows(day, output, t, beside, workspace.segments)
    for u in range(len(fleet.units)):
        work[OUTPUT, u] = output[t, u]
    short = repair_output(Fleet(fleet.units, workspace.segments, fleet.kinks, fleet.b, day.demand[t]), work)
    for u in range(len(fleet.units)):
        output[t, u] = work[OUTPUT, u]
    return abs(short)


@helper
def _sweep(day: Day, output: Floats, way: int, workspace: RepairWorkspace) -> bool:
    """Repair each step in turn. One that the ramps cannot reach goes beyond them. Returns whether none had to."""
    kept = True
    for k in range(len(output)):
        t = k if way > 0 else len(output) - 1 - k
        if _repair_step(day, output, t, t - way, workspace) > SETTLED:
            _repair_step(day, output, t, t, workspace)
            kept = False
    return kept


@helper
def repair_day(day: Day, output: Floats, workspace: RepairWorkspace) -> None:
    """Repair a schedule in place, to keep every unit's limits, zones and ramps. A balance may still be missed.

    Going forwards alone runs out of ramp before a steep rise. Going back from there makes the earlier steps prepare.
    """
    for _ in range(_ROUND_TRIPS):
        if _sweep(day, output, 1, workspace):
            return
        _sweep(day, output, -1, workspace)
    for t in range(len(output)):
        _repair_step(day, output, t, t - 1, workspace)
