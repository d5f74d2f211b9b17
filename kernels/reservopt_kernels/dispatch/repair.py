"""Moving one dispatch into its windows, out of the zones and onto the power balance, without a look at costs.

A dispatch lives in a row of `work`, and the row after it holds `b @ p`.
"""

import math

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline
from .packed import Fleet

OUTPUT, _STEP, _LOWS, _HIGHS = 0, 2, 4, 6
_SEGMENT, _TRIED, _CHOICE = 8, 9, 10

SETTLED = 1e-8
"""A dispatch that misses the balance by fewer MW is left alone."""
_SEARCH_STEPS = 4096


def fleet_work(fleet: Fleet) -> Floats:
    """Scratch space for `shortfall` and `repair_output`. One thread may use it at a time."""
    return np.zeros((_CHOICE + 1, len(fleet.units)))


@helper
def shortfall(fleet: Fleet, work: Floats, row: int) -> float:
    """The MW by which the dispatch in a row misses the demand and its losses. Refreshes the next row."""
    b, size = fleet.b, len(fleet.units)
    for u in range(size):
        work[row + 1, u] = 0.0
    for v in range(len(b)):
        p = work[row, v]
        if p != 0:
            for u in range(size):
                work[row + 1, u] += b[v, u] * p
    delivered = 0.0
    for u in range(size):
        delivered += work[row, u] * (fleet.units[u].gain - work[row + 1, u])
    return fleet.demand - delivered


@inline
def nearest_segment(segments: Floats, unit: Record, p: float) -> int:
    """The row of the allowed range that is closest to `p`."""
    s = unit.start
    while s + 1 < unit.stop and p - segments[s, 1] > segments[s + 1, 0] - p:
        s += 1
    return s


@inline
def _clip(segments: Floats, s: int, p: float) -> float:
    return min(p, segments[s, 1]) if p > segments[s, 0] else segments[s, 0]


@helper
def _slide(fleet: Fleet, work: Floats, short: float, release: bool) -> bool:
    """Move the units with room by one share of their windows, as far as the balance or their segments allow.

    Units that stand on a limit take part only with `release`. Returns whether any unit could move.
    """
    size, slope = len(fleet.units), 0.0
    for u in range(size):
        unit, p, s = fleet.units[u], work[OUTPUT, u], int(work[_SEGMENT, u])
        delivers = unit.gain - 2 * work[OUTPUT + 1, u]
        above, below = fleet.segments[s, 1] - p, p - fleet.segments[s, 0]
        rising = delivers * short > 0
        room = (above if rising else below) if release else min(above, below)
        step = (unit.high - unit.low) * (1.0 if rising else -1.0) if room > unit.rounding else 0.0
        work[_STEP, u] = step
        slope += delivers * step
    if slope == 0:
        return False
    shortfall(fleet, work, _STEP)
    bend = 0.0
    for u in range(size):
        bend += work[_STEP, u] * work[_STEP + 1, u]
    # The smaller root of slope * t - bend * t^2 = short, or the closest approach when it has none.
    square = 1 - 4 * bend * short / (slope * slope)
    t = 2 * short / (slope * (1 + math.sqrt(square))) if square >= 0 else slope / (2 * bend)
    for u in range(size):
        work[OUTPUT, u] = _clip(fleet.segments, int(work[_SEGMENT, u]), work[OUTPUT, u] + t * work[_STEP, u])
    return True


@helper
def _balance(fleet: Fleet, work: Floats) -> float:
    """Close the balance as far as the chosen segments allow, and return the shortfall."""
    for u in range(len(fleet.units)):
        work[OUTPUT, u] = _clip(fleet.segments, int(work[_SEGMENT, u]), work[OUTPUT, u])
    short, release = shortfall(fleet, work, OUTPUT), False
    for _ in range(2 * len(fleet.units) + 8):
        if abs(short) <= SETTLED:
            break
        if _slide(fleet, work, short, release):
            short = shortfall(fleet, work, OUTPUT)
        elif release:
            break
        else:
            release = True
    return short


@helper
def move_output(fleet: Fleet, work: Floats, row: int, u: int, p: float) -> float:
    """Set one output of a row, and return the rise in delivered power."""
    change = p - work[row, u]
    work[row, u] = p
    before = work[row + 1, u]
    for v in range(len(fleet.b)):
        work[row + 1, v] += fleet.b[u, v] * change
    return change * (fleet.units[u].gain - before - work[row + 1, u])


@inline
def _nth_choice(unit: Record, own: int, n: int, rising: bool) -> int:
    """A unit's own segment, then those on the side that is needed, then the others, nearest first."""
    if rising:
        return own + n if own + n < unit.stop else unit.stop - 1 - n
    return own - n if own - n >= unit.start else unit.start + n


@helper
def _cross_zones(fleet: Fleet, work: Floats, rising: bool) -> bool:
    """Search depth first for segments whose ends lie either side of the balance. Returns whether it found some."""
    units, segments = fleet.units, fleet.segments
    for u in range(len(units)):
        work[_LOWS, u], work[_HIGHS, u] = segments[units[u].start, 0], segments[units[u].stop - 1, 1]
        work[_TRIED, u] = 0
    at_lows, at_highs = shortfall(fleet, work, _LOWS), shortfall(fleet, work, _HIGHS)
    if at_lows < -SETTLED or at_highs > SETTLED:
        # Out of reach: the nearest end of the whole range is the best there is.
        for u in range(len(units)):
            work[_SEGMENT, u] = units[u].start if at_lows < -SETTLED else units[u].stop - 1
        return True
    u = 0
    for _ in range(_SEARCH_STEPS + 4 * len(segments)):
        unit, tried = units[u], int(work[_TRIED, u])
        exhausted = tried == unit.stop - unit.start
        s = unit.start if exhausted else _nth_choice(unit, int(work[_SEGMENT, u]), tried, rising)
        at_lows -= move_output(fleet, work, _LOWS, u, segments[s, 0])
        at_highs -= move_output(fleet, work, _HIGHS, u, segments[unit.stop - 1 if exhausted else s, 1])
        work[_TRIED, u], work[_CHOICE, u] = 0 if exhausted else tried + 1, s
        if exhausted:
            u -= 1
        elif at_lows >= -SETTLED and at_highs <= SETTLED:
            u += 1
        if u < 0 or u == len(units):
            break
    if u < len(units):
        return False
    for u in range(len(units)):
        work[_SEGMENT, u] = work[_CHOICE, u]
    return True


@helper
def repair_output(fleet: Fleet, work: Floats) -> float:
    """Repair the dispatch in `work[OUTPUT]`, and return the shortfall that is left."""
    for u in range(len(fleet.units)):
        work[_SEGMENT, u] = nearest_segment(fleet.segments, fleet.units[u], work[OUTPUT, u])
    short = _balance(fleet, work)
    if abs(short) > SETTLED and _cross_zones(fleet, work, short > 0):
        short = _balance(fleet, work)
    return short
