"""Narrowing the windows of a fleet, and putting outputs exactly on their limits."""

from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats
from ..compiler.jit import lean_kernel
from .packed import Fleet


@lean_kernel
def narrow_windows(fleet: Fleet, low: Floats, high: Floats, units: NDArray[Any], segments: Floats) -> int:
    """Write the units and segments of the fleet within these windows, and return the number of segments left."""
    count = 0
    for u in range(len(units)):
        units[u] = fleet.units[u]
        unit, first = units[u], count
        for s in range(unit.start, unit.stop):
            segments[count, 0] = max(fleet.segments[s, 0], low[u])
            segments[count, 1] = min(fleet.segments[s, 1], high[u])
            count += segments[count, 0] <= segments[count, 1]
        unit.low, unit.high, unit.start, unit.stop = low[u], high[u], first, count
    return count


@lean_kernel
def snap_to_limits(fleet: Fleet, output: Floats) -> None:
    """Clip outputs, by step and unit, to their windows. One within rounding of a limit or a zone's edge lands on it."""
    for t in range(len(output)):
        for u in range(len(fleet.units)):
            unit = fleet.units[u]
            output[t, u] = p = min(max(output[t, u], unit.low), unit.high)
            for s in range(unit.start, unit.stop):
                for end in range(2):
                    if abs(fleet.segments[s, end] - p) <= unit.rounding:
                        output[t, u] = fleet.segments[s, end]
