"""The line of one cell: an upper bound on the gain to go from each of its storages."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from .forms import ROUNDING
from .step import Aim, Node, half_width, most_in_step, start_in

_BOUND, _ESTIMATE, _EXTENT = range(3)
"""What a scan seeks: the proven gain to go, the estimated one, or how far the feasible storages reach."""

_CLOSE = 4.0
"""An end within this many of a cell's tolerances of the best one is worked out as carefully."""
_SHRINKS = 2
"""The rounds in which a cell is cut back to its feasible part. Each squares the share of it that is left over."""
_INSIDE = 0.02
"""What is left over lies at the ends, so the cell is then probed this share of its width inside them."""


class Ends(NamedTuple):
    """A step, with the cells in which it can end."""

    node: Node
    cells: Record
    first: int
    stop: int
    ceilings: Floats
    """For each of those cells, an upper bound on the value of a start whose step has to end there."""
    stack: Floats


class Found(NamedTuple):
    """The best end of a scan."""

    value: float
    end: int
    slack: float
    work: int


class Fit(NamedTuple):
    """What the probes of a cell find."""

    low: float
    high: float
    """With `low`, the part of the cell that may be feasible. The two cross if there is none."""
    estimate: float
    chord: float
    """With `estimate`, the line between the outer probes: its value at the centre, and its slope."""
    sag: float
    """How far the middle probe lies below that line."""
    at_high: float
    """The estimate at the cell's highest storage, if it was probed there; else minus infinity."""
    work: int


@helper
def _scan(
    ends: Ends, seeks: int, low: float, high: float, slope: float, lift: float, likely: int, tolerance: float
) -> Found:
    """The most, over the start storages S from `low` to `high`, of the gain to go less `slope * (S - their centre)`.

    For an extent the gain counts for nothing. The `likely` end is tried first, and any other only if its ceiling,
    raised by `lift`, can compete. A scan for the bound leaves its findings as the ceilings.
    """
    stay_out_of_line()
    start, best, best_end, best_slack, work = start_in(ends.node, low, high), -np.inf, likely, 0.0, 1
    margin, counts = _CLOSE * tolerance if seeks == _BOUND else 0.0, seeks != _EXTENT
    for turn in range(ends.first - 1, ends.stop):
        j = likely if turn < ends.first else turn
        if turn == likely or ends.ceilings[j] == -np.inf:
            continue
        end, value = ends.cells[j], ends.ceilings[j] + lift
        aim = Aim(counts, end.value * counts, -slope, end.slope * counts)
        if seeks == _ESTIMATE:
            aim = Aim(True, end.estimate, -slope, end.chord)
            value += end.estimate - end.value + 0.5 * abs(end.chord - end.slope) * (end.high - end.low)
        if value > best - margin:
            found, slack, tried = most_in_step(
                ends.node, start, end.low, end.high, aim, best - margin, tolerance, ends.stack
            )
            value, work = min(value, found), work + tried
            if value > best:
                best, best_end, best_slack = value, j, slack
        if seeks == _BOUND:
            ends.ceilings[j] = value
    return Found(best, best_end, best_slack, work)


@inline
def _shrunk(ends: Ends, low: float, high: float, likely: int) -> tuple[float, float, int]:
    """The part of a range of storages that may be feasible, and the work. The two cross if there is none."""
    work = 0
    for _ in range(_SHRINKS):
        centre, noise = 0.5 * (low + high), ROUNDING * max(abs(low), abs(high))
        below = _scan(ends, _EXTENT, low, high, 1.0, np.inf, likely, np.inf)
        above = _scan(ends, _EXTENT, low, high, -1.0, np.inf, likely, np.inf)
        low, high = max(low, centre - below.value - noise), min(high, centre + above.value + noise)
        work += below.work + above.work
        if low > high:
            break
    return low, high, work


@inline
def _probe(ends: Ends, cell: Record, storage: float, likely: int) -> Found:
    """The estimated gain to go from one storage, after a scan of the whole cell."""
    lift = cell.slope * (storage - 0.5 * (cell.low + cell.high))
    return _scan(ends, _ESTIMATE, storage, storage, 0.0, lift, likely, cell.tolerance)


@inline
def _fitted(ends: Ends, cell: Record, likely: int, at_low: float) -> Fit:
    """Probe a cell at both ends and in the middle. If an end is infeasible, the cell is cut back first."""
    low, high, work = cell.low, cell.high, 0
    left, right, at_left, at_right = low, high, at_low, -np.inf
    for is_shrunk in (False, True):
        if is_shrunk or at_left == -np.inf:
            at_left, _, _, tried = _probe(ends, cell, left, likely)
            work += tried
        at_right, _, _, tried = _probe(ends, cell, right, likely)
        work += tried
        if is_shrunk or min(at_left, at_right) > -np.inf:
            break
        low, high, tried = _shrunk(ends, low, high, likely)
        work += tried
        if low > high:
            return Fit(low, high, -np.inf, 0.0, 0.0, -np.inf, work)
        left, right = low + _INSIDE * (high - low), high - _INSIDE * (high - low)
    at_middle, _, _, tried = _probe(ends, cell, 0.5 * (low + high), likely)
    chord, estimate = (at_right - at_left) / (right - left), 0.5 * (at_left + at_right)
    at_high = at_right if right == cell.high else -np.inf
    if abs(chord) < np.inf:
        return Fit(low, high, estimate, chord, max(estimate - at_middle, 0.0), at_high, work + tried)
    chord = 2.0 * (at_right - at_middle if at_left == -np.inf else at_middle - at_left) / (right - left)
    chord = chord if abs(chord) < np.inf else ends.cells[likely].chord
    return Fit(low, high, at_middle, chord, 0.0, at_high, work + tried)


@helper
def value_cell(ends: Ends, cell: Record, likely: int, at_low: float) -> tuple[int, float]:
    """Give a cell its line and its error. Any slope is valid, so the probes that choose it need no rigour.

    `at_low` is the estimate at the cell's lowest storage, or minus infinity if that is not known. Returns the work, and
    the like estimate at its highest storage.
    """
    found = _scan(ends, _BOUND, cell.low, cell.high, cell.slope, 0.0, likely, cell.tolerance)
    fit, work = Fit(cell.low, cell.high, -np.inf, 0.0, 0.0, -np.inf, 0), found.work
    if found.value > -np.inf and cell.low < cell.high:
        fit = _fitted(ends, cell, found.end, at_low)
        if fit.low > fit.high:
            cell.value, cell.best_end = -np.inf, likely
            return work + fit.work, -np.inf
        slope = min(max(fit.chord, -cell.steepest), cell.steepest)
        # The first scan's ceilings still hold, once they are raised by as much as the line has moved.
        lift = cell.slope * 0.5 * (fit.low + fit.high - cell.low - cell.high)
        lift += abs(slope - cell.slope) * half_width(fit.low, fit.high)
        lift += ROUNDING * (abs(found.value) + abs(cell.slope) * (abs(cell.low) + abs(cell.high)))
        found = _scan(ends, _BOUND, fit.low, fit.high, slope, lift, found.end, cell.tolerance)
        cell.low, cell.high, cell.slope, cell.chord = fit.low, fit.high, slope, fit.chord
        work += fit.work + found.work
    end = ends.cells[found.end]
    # What the end's value overstates is that cell's error, not this one's.
    inherited = found.value - (end.value - end.estimate)
    cell.estimate, cell.best_end = fit.estimate if fit.estimate > -np.inf else inherited, found.end
    cell.value, cell.slack = found.value, found.slack
    cell.error = max(inherited - cell.estimate + fit.sag, found.slack)
    return work, fit.at_high
