"""The line of one cell: an upper bound on the gain to go from each of its storages.

Probes at single storages choose the line's slope, and estimate its error. Any slope is valid, so they need no rigour.
The proof is in `_most` alone, which lifts the line, and in `_shrunk`, which cuts off storages that are infeasible.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from .forms import ROUNDING
from .step import Aim, Node, half_width, most_in_step, start_in

_SHRINKS = 2
"""The rounds in which a cell is cut back to its feasible part. Each squares the share of it that is left over."""
_INSIDE = 0.02
"""What is left over lies at the ends, so the cell is then probed this share of its width inside them."""
_ROUGHER = 4.0
"""A probe's tolerance is this many times its cell's."""


class Ends(NamedTuple):
    """A step, with the cells in which it can end."""

    node: Node
    cells: Record
    first: int
    stop: int
    ceilings: Floats
    """For each of those cells, an upper bound on the value of a start whose step has to end there."""
    stack: Floats
    is_thorough: bool


class Found(NamedTuple):
    """The best end of a start."""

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
    slope: float
    """With `estimate`, a line through the outer probes, or above them: its value at the centre, and its slope."""
    sag: float
    """How far a probe in the middle lies below that line."""
    at_high: float
    """The estimate at the cell's highest storage, if it was probed there; else minus infinity."""
    end: int
    """The end that is likely to be the best."""
    work: int


@helper
def _most(ends: Ends, cell: Record, lift: float, likely: int) -> Found:
    """The most, over a cell's storages, of the gain to go less the cell's slope times the distance from its centre.

    The `likely` end is tried first, and any other only if its ceiling, raised by `lift`, can compete. The findings are
    left as the ceilings.
    """
    stay_out_of_line()
    start, best, best_end, best_slack, work = start_in(ends.node, cell.low, cell.high), -np.inf, likely, 0.0, 1
    for turn in range(ends.first - 1, ends.stop):
        j = likely if turn < ends.first else turn
        if turn == likely:
            continue
        value = ends.ceilings[j] + lift
        if value > best:
            end = ends.cells[j]
            aim = Aim(True, end.value, -cell.slope, end.slope)
            found, slack, tried = most_in_step(
                ends.node, start, end.low, end.high, aim, best, cell.tolerance, ends.stack
            )
            value, work = min(value, found), work + tried
            if value > best:
                best, best_end, best_slack = value, j, slack
        ends.ceilings[j] = value
    return Found(best, best_end, best_slack, work)


@helper
def _extent(ends: Ends, low: float, high: float, side: float, likely: int) -> tuple[float, int]:
    """How far to one side of a range's centre a storage may be feasible, and the work."""
    stay_out_of_line()
    start, aim, best, work = start_in(ends.node, low, high), Aim(False, 0.0, side, 0.0), -np.inf, 1
    for turn in range(ends.first - 1, ends.stop):
        j = likely if turn < ends.first else turn
        if turn != likely and ends.ceilings[j] > -np.inf and best < start.radius:
            end = ends.cells[j]
            found, _, tried = most_in_step(ends.node, start, end.low, end.high, aim, best, np.inf, ends.stack)
            best, work = max(best, found), work + tried
    return best, work


@inline
def _shrunk(ends: Ends, low: float, high: float, likely: int) -> tuple[float, float, int]:
    """The part of a range of storages that may be feasible, and the work. The two cross if there is none."""
    work = 0
    for _ in range(_SHRINKS):
        centre, noise = 0.5 * (low + high), ROUNDING * max(abs(low), abs(high))
        (below, tried), (above, more) = _extent(ends, low, high, -1.0, likely), _extent(ends, low, high, 1.0, likely)
        low, high, work = max(low, centre - below - noise), min(high, centre + above + noise), work + tried + more
        if low > high:
            break
    return low, high, work


@helper
def _probe(ends: Ends, cell: Record, storage: float, likely: int) -> Found:
    """The estimated gain to go from one storage. Unless it is thorough, it only climbs from the `likely` end."""
    stay_out_of_line()
    start, best, best_end, work = start_in(ends.node, storage, storage), -np.inf, likely, 1
    lift, tolerance = cell.slope * (storage - 0.5 * (cell.low + cell.high)), _ROUGHER * cell.tolerance
    for first, stop, way in ((likely, ends.stop, 1), (likely - 1, ends.first - 1, -1)):
        for j in range(first, stop, way):
            end, found = ends.cells[j], -np.inf
            if ends.ceilings[j] + lift + end.estimate - end.value > best:
                aim = Aim(True, end.estimate, 0.0, end.slope)
                found, _, tried = most_in_step(ends.node, start, end.low, end.high, aim, best, tolerance, ends.stack)
                work += tried
            if found > best:
                best, best_end = found, j
            elif best > -np.inf and not ends.is_thorough:
                break
        if best_end > likely and not ends.is_thorough:
            break
    return Found(best, best_end, 0.0, work)


@inline
def _fitted(ends: Ends, cell: Record, likely: int, at_low: float) -> Fit:
    """Probe a cell at both ends, and perhaps in the middle. If an end is infeasible, the cell is cut back first."""
    low, high, work = cell.low, cell.high, 0
    left, right, at_left, at_right = low, high, at_low, -np.inf
    for is_shrunk in (False, True):
        if is_shrunk or at_left == -np.inf:
            at_left, likely, _, tried = _probe(ends, cell, left, likely)
            work += tried
        at_right, likely, _, tried = _probe(ends, cell, right, likely)
        work += tried
        if is_shrunk or min(at_left, at_right) > -np.inf:
            break
        low, high, tried = _shrunk(ends, low, high, likely)
        work += tried
        if low > high:
            return Fit(low, high, -np.inf, 0.0, 0.0, -np.inf, likely, work)
        left, right = low + _INSIDE * (high - low), high - _INSIDE * (high - low)
    chord, estimate = (at_right - at_left) / (right - left), 0.5 * (at_left + at_right)
    at_middle, at_high = estimate, at_right if right == cell.high else -np.inf
    if ends.is_thorough or estimate == -np.inf:
        at_middle, likely, _, tried = _probe(ends, cell, 0.5 * (low + high), likely)
        work += tried
    if estimate == -np.inf:
        rise = at_right - at_middle if at_left == -np.inf else at_middle - at_left
        chord, estimate = 2.0 * rise / (right - left), at_middle
    if not abs(chord) < np.inf:  # Fewer than two probes are feasible, or the cell has shrunk to a point.
        chord = ends.cells[likely].slope
    # Beside a firm output the gain to go falls off a cliff. A line that followed it down would overstate the rest of
    # the cell, where the good schedules are. The limit is the same in every cell, or a path would trade between them.
    steepest = ends.node.stage.water_worth
    slope = min(max(chord, -steepest), steepest)
    if slope != chord:
        at_middle = estimate = max(estimate + 0.5 * abs(chord - slope) * (right - left), at_middle)
    sag = estimate - at_middle if estimate > at_middle else 0.0
    return Fit(low, high, estimate, slope, sag, at_high, likely, work)


@helper
def value_cell(ends: Ends, cell: Record, likely: int, at_low: float) -> tuple[int, float]:
    """Give a cell its line and its error. On entry, the ceilings go by the slope that it has from its parent.

    `at_low` is the estimate at the cell's lowest storage, or minus infinity if that is not known. Returns the work, and
    the like estimate at its highest storage.
    """
    fit, lift = Fit(cell.low, cell.high, -np.inf, 0.0, 0.0, -np.inf, likely, 0), 0.0
    if cell.low < cell.high:
        fit = _fitted(ends, cell, likely, at_low)
        if fit.low > fit.high:
            cell.value, cell.best_end = -np.inf, likely
            return fit.work, -np.inf
        # The ceilings still hold, once they are raised by as much as the line has moved.
        lift = cell.slope * 0.5 * (fit.low + fit.high - cell.low - cell.high)
        lift += abs(fit.slope - cell.slope) * half_width(fit.low, fit.high)
        lift += ROUNDING * (abs(fit.slope) + abs(cell.slope)) * (abs(cell.low) + abs(cell.high))
        cell.low, cell.high, cell.slope = fit.low, fit.high, fit.slope
    found = _most(ends, cell, lift, fit.end)
    end = ends.cells[found.end]
    # What the end's value overstates is that cell's error, not this one's.
    own = found.value - (end.value - end.estimate)
    cell.estimate, cell.best_end = fit.estimate if fit.estimate > -np.inf else own, found.end
    cell.value, cell.slack, cell.error = found.value, found.slack, max(own - cell.estimate + fit.sag, found.slack)
    return fit.work + found.work, fit.at_high
