"""The sweeps over a mesh: the ranges that its rows must cover, the value of each cell, and each cell's loss."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..water.packed import System
from ..water.physics import arriving_steps
from .cell import Ends, value_cell
from .forms import ROUNDING
from .records import Mesh
from .step import Node, half_width, start_in, water_reach

_ENDS_A_UNIT = 12
"""So many ends can be passed over for one unit of work."""
_ROUNDED_DOWN = 1.0 - 1e-6
"""A regret is stored in single precision, and may not be rounded up."""


class Place(NamedTuple):
    """How far a backward sweep has come."""

    row: int
    """The last row that is wholly valued."""
    done: int
    """The cells of the row before it that are valued too."""
    stored: int
    """The regrets so far."""
    work: int
    """The ranges of outflow that have been tried, each of which takes about 0.1 microseconds."""


@lean_kernel
def narrow_limits(system: System, stages: Record) -> None:
    """Narrow each stage's limits to what the water that reaches it allows, and add its arrivals to what it gains."""
    count = stages.shape[1]
    for r in range(len(stages)):
        reservoir = system.reservoirs[r]
        low = high = reservoir.initial
        for t in range(count):
            stage = stages[r, t]
            start = start_in(Node(reservoir, system.steps[r, t], stage, system.knots), low, high)
            far = water_reach(start) + ROUNDING * max(abs(stage.min_storage), abs(stage.max_storage))
            least, most = start.water.value - far, start.water.value + far
            low = stage.min_storage = min(max(stage.min_storage, least - stage.max_outflow), stage.max_storage)
            high = stage.max_storage = max(min(stage.max_storage, most - stage.min_outflow), low)
            stage.min_outflow = min(max(stage.min_outflow, least - high), stage.max_outflow)
            stage.max_outflow = max(min(stage.max_outflow, most - low), stage.min_outflow)
            for j in range(arriving_steps(reservoir, t, count)):
                below, weight = (
                    stages[reservoir.downstream, t + reservoir.delay + j],
                    system.knots[reservoir.reach + j, 0],
                )
                below.least_gained += weight * stage.min_outflow
                below.most_gained += weight * stage.max_outflow


@inline
def _inherited(cell: Record, end: Record, earlier_regrets: Any) -> float:
    """A ceiling on the value of a cell whose step has this end, from the step between their parents."""
    k = end.parent - cell.first_end
    if end.value == -np.inf or (cell.parent >= 0 and not (0 <= k < cell.reached)):
        return -np.inf
    if cell.parent < 0:
        return np.inf
    # This also covers the rounding of the parent's line at the cell's centre.
    size = abs(cell.value) + abs(cell.slope) * (abs(cell.low) + abs(cell.high))
    return float(cell.value + end.rise - earlier_regrets[cell.first_regret + k] + ROUNDING * size)


@inline
def _rise(cell: Record, centre: float, value: float, slope: float) -> float:
    """The most by which a cell's line lies above another, which has this value at this centre."""
    found = cell.value - value - slope * (0.5 * (cell.low + cell.high) - centre)
    size = abs(cell.value) + abs(value) + abs(slope) * (abs(cell.low) + abs(cell.high))
    return float(found + abs(cell.slope - slope) * half_width(cell.low, cell.high) + ROUNDING * size)


@helper
def _value_row(row: Ends, begin: int, regrets: Any, earlier_regrets: Any, place: Place, until: int) -> Place:
    """Go on with the cells from `begin` up to the next `row`, while there is room and the work is below `until`."""
    cells, stage, likely, first = row.cells, row.node.stage, row.first, row.first
    stored, work = place.stored, place.work
    last_high, at_last_high = np.nan, -np.inf
    for i in range(begin + place.done, row.first):
        if work >= until or stored + row.stop - row.first > len(regrets):
            return Place(place.row, i - begin, stored, work)
        cell = cells[i]
        start = start_in(row.node, cell.low, cell.high)
        lowest = start.water.value - water_reach(start) - stage.max_outflow
        highest = start.water.value + water_reach(start) - stage.min_outflow
        while first > row.first and cells[first - 1].high >= lowest:
            first -= 1
        while first < row.stop and cells[first].high < lowest:
            first += 1
        stop = first
        while stop < row.stop and cells[stop].low <= highest:
            row.ceilings[stop] = _inherited(cell, cells[stop], earlier_regrets)
            stop += 1
        value, slope, cell.value, cell.best_end = cell.value, cell.slope, -np.inf, row.first
        if stop > first:
            ends = Ends(row.node, cells, first, stop, row.ceilings, row.stack, row.is_thorough)
            at_low, last_high = at_last_high if cell.low == last_high else -np.inf, cell.high
            done, at_last_high = value_cell(ends, cell, min(max(likely, first), stop - 1), at_low)
            likely, work = cell.best_end, work + done + (stop - first) // _ENDS_A_UNIT
        cell.rise = _rise(cell, start.centre, value, slope)
        cell.first_end, cell.reached, cell.first_regret = first, (stop - first) * (cell.value > -np.inf), stored
        for j in range(first, first + cell.reached):
            regrets[stored] = (cell.value - row.ceilings[j]) * _ROUNDED_DOWN
            stored += 1
    return Place(place.row - 1, 0, stored, work)


@lean_kernel
def sweep_back(
    system: System, stages: Record, mesh: Mesh, place: Place, until: int, ceilings: Floats, stack: Floats
) -> tuple[int, int, int, int]:
    """Value the rows, the last first, from a `place` on. Returns the fields of the place at which that ends.

    It ends early if the work reaches `until`, or if the regrets may have no room. `ceilings`, by cell, and `stack` are
    work space.
    """
    (cells, first, regrets, earlier, is_thorough), count = mesh, stages.shape[1]
    rows, done, stored, work = place
    for row in range(rows, 0, -1):
        r, t = divmod(row - 1, count + 1)
        if t == count:
            for i in range(first[row - 1], first[row]):
                cells[i].value = cells[i].estimate = cells[i].slope = cells[i].error = 0.0
            continue
        node = Node(system.reservoirs[r], system.steps[r, t], stages[r, t], system.knots)
        ends = Ends(node, cells, first[row], first[row + 1], ceilings, stack, is_thorough)
        left, done, stored, work = _value_row(
            ends, first[row - 1], regrets, earlier, Place(row, done, stored, work), until
        )
        if left == row:
            return row, done, stored, work
    return 0, 0, stored, work


@lean_kernel
def sweep_forward(mesh: Mesh, path: Ints) -> None:
    """Give each cell its loss, and fill `path`, (reservoirs, steps + 1), with the cells of the best path."""
    cells, first, regrets = mesh[:3]
    for r in range(len(path)):
        row = r * path.shape[1]
        path[r, 0] = first[row]
        for i in range(first[row], first[row + path.shape[1]]):
            cells[i].loss = 0.0 if i == first[row] else np.inf
        for t in range(1, path.shape[1]):
            path[r, t] = cells[path[r, t - 1]].best_end
            for i in range(first[row + t - 1], first[row + t]):
                cell = cells[i]
                if cell.loss == np.inf:
                    continue
                for k in range(cell.reached):
                    end = cells[cell.first_end + k]
                    end.loss = min(end.loss, cell.loss + regrets[cell.first_regret + k])
                # A step's slack comes as much from the width of its end as from that of its start.
                end = cells[cell.best_end]
                if cell.loss < cell.slack and 2.0 * (end.high - end.low) > cell.high - cell.low:
                    end.error = max(end.error, cell.slack)
