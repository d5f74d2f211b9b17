"""How much of a traced schedule's spill each reservoir could keep in store."""

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, lean_kernel
from .packed import System

IDLE, IDLE_BELOW, EXTRA, CEILING, LASTING_CEILING = range(5)
ROWS = 5
"""IDLE is the least spill above the minimum outflow, wherever a reservoir's outflow passes; IDLE_BELOW leaves out the
reservoir itself. EXTRA is the least room under the outflow limits on that way. CEILING is the most to store if the
EXTRA may be released later to get back under the storage limits, and LASTING_CEILING the most if nothing may."""


@helper
def _ceilings(system: System, storage: Floats, r: int, out: Floats) -> None:
    steps, count, most_room, shed = system.steps, storage.shape[1], 0.0, 0.0
    for t in range(count):
        most_room = max(most_room, steps[r, t].max_storage - storage[r, t])
    for t in range(count):
        shed += min(max(out[EXTRA, r, t], 0.0), most_room)
        out[CEILING, r, t] = shed
    least = lasting = np.inf
    for t in range(count - 1, -1, -1):
        room, shed = max(steps[r, t].max_storage - storage[r, t], 0.0), out[CEILING, r, t]
        least, lasting = min(least, room + shed), min(lasting, room)
        out[CEILING, r, t], out[LASTING_CEILING, r, t] = storage[r, t] + least - shed, storage[r, t] + lasting


@lean_kernel
def room_to_hold(
    system: System, storage: Floats, outflow: Floats, spill: Floats, roundings: float, out: Floats
) -> tuple[bool, bool]:
    """Fill `out`, (ROWS, reservoirs, steps). A volume within this many `roundings` of a reservoir is none.

    Returns whether any reservoir spills while it has room, and whether any does so with a spill that is IDLE.
    """
    count, spills, spills_idly = storage.shape[1], False, False
    for r in range(len(system.reservoirs) - 1, -1, -1):
        reservoir = system.reservoirs[r]
        noise, lower = roundings * reservoir.rounding, reservoir.downstream
        for t in range(count):
            step, idle_below, extra_below = system.steps[r, t], np.inf, np.inf
            if lower >= 0 and t + reservoir.delay < count:
                idle_below, extra_below = out[IDLE, lower, t + reservoir.delay], out[EXTRA, lower, t + reservoir.delay]
            idle = min(max(outflow[r, t] - step.min_outflow, 0.0), spill[r, t]) if step.outflow_weight >= 0.0 else 0.0
            extra = step.max_outflow - outflow[r, t] if step.outflow_weight <= 0.0 else 0.0
            out[IDLE, r, t], out[IDLE_BELOW, r, t] = min(idle, idle_below), idle_below
            out[EXTRA, r, t] = min(extra, extra_below)
            if storage[r, t] < step.max_storage - noise:
                spills, spills_idly = spills or idle > noise, spills_idly or out[IDLE, r, t] > noise
        _ceilings(system, storage, r, out)
    return spills, spills_idly
