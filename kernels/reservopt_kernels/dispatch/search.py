"""The exact search: take the box with the lowest bound, bound it again, trim it and split it."""

import math
from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from .cost import unit_cost
from .envelope import cut_pieces, trace_curve, trim
from .packed import BALANCED, TOLERANCE, Fleet
from .relax import find_price, prove, shift
from .repair import OUTPUT, nearest_segment, repair_output
from .tree import BEST, BOUND, POINT, PRICE, RANGES, Tree, pop, push

GAP = 1e-8
"""A box is dropped when it cannot improve on the incumbent by this share of its cost, or of the cost of one MW."""
_NO_PRICE = 1e-6
"""A price below this share of its scale is as good as zero."""
_SPLIT_MARGIN = 0.1
"""A split keeps this share of the range on either side, so that both halves shrink."""
_NODES_A_DIVE = 4
"""At most one box in this many is spent diving for a better candidate; the rest raise the bound."""


@helper
def _offer(fleet: Fleet, state: Record, points: Floats, work: Floats) -> None:
    """Repair the relaxed dispatch and keep it if it is the best so far."""
    size = len(fleet.units)
    for u in range(size):
        work[OUTPUT, u] = points[POINT, u]
    feasible = abs(repair_output(fleet, work)) <= BALANCED
    state.effort += 8 * size + (len(fleet.b) * size >> 2)
    cost = 0.0
    for u in range(size):
        cost += unit_cost(fleet.units[u], fleet.kinks, work[OUTPUT, u])
    if feasible and cost < state.best:
        state.best, state.cutoff = cost, cost - GAP * max(abs(cost), state.price_scale)
    elif state.best < math.inf:
        return
    for u in range(size):
        points[BEST, u] = work[OUTPUT, u]


@helper
def _leads(fleet: Fleet, i: int, j: int) -> bool:
    """Whether some optimum has unit i at or above unit j: they can trade outputs, and i is never dearer."""
    a, b = fleet.units[i], fleet.units[j]
    if a.low != b.low or a.high != b.high or a.gain != b.gain or a.stop - a.start != b.stop - b.start:
        return False
    if a.amplitude != b.amplitude or (a.amplitude > 0 and (a.frequency != b.frequency or a.origin != b.origin)):
        return False
    if a.stop_kink - a.first_kink != b.stop_kink - b.first_kink:
        return False
    for k in range(a.stop_kink - a.first_kink):
        for column in range(2):
            if fleet.kinks[a.first_kink + k, column] != fleet.kinks[b.first_kink + k, column]:
                return False
    at_low = (a.linear + 2 * a.quadratic * a.low) - (b.linear + 2 * b.quadratic * b.low)
    at_high = (a.linear + 2 * a.quadratic * a.high) - (b.linear + 2 * b.quadratic * b.high)
    if at_low > 0 or at_high > 0 or (at_low == 0 and at_high == 0 and i >= j):
        return False
    for s in range(a.stop - a.start):
        for end in range(2):
            if fleet.segments[a.start + s, end] != fleet.segments[b.start + s, end]:
                return False
    for k in range(len(fleet.b)):
        if k != j and fleet.b[i, k] != fleet.b[j, j if k == i else k]:
            return False
    return True


@inline
def _load(fleet: Fleet, tree: Tree, row: int) -> bool:
    """Make a pool row the box in hand. Returns whether every unit has an output in it."""
    for u in range(len(tree.boxes)):
        box = tree.boxes[u]
        box.low, box.high = tree.pool[row, RANGES + 2 * u], tree.pool[row, RANGES + 2 * u + 1]
        if box.low != box.built_low or box.high != box.built_high:
            box.built_low, box.built_high = box.low, box.high
            cut_pieces(fleet, fleet.units[u], box, tree.pieces)
            trace_curve(box, tree.pieces, tree.knots)
            tree.state[0].effort += 8 * (box.last - box.first)
        if box.last == box.first:
            return False
    return True


@helper
def _worst_unit(fleet: Fleet, state: Record, boxes: NDArray[Any], points: Floats) -> tuple[int, float, float]:
    """The unit whose cost the bound understates most, by how much, and the cost of the relaxed dispatch."""
    price = state.price
    worst, largest, cost, short = 0, -math.inf, 0.0, fleet.demand
    for u in range(len(boxes)):
        unit, box, p = fleet.units[u], boxes[u], points[POINT, u]
        value = unit_cost(unit, fleet.kinks, p)
        cost += value
        short -= p * (unit.gain - points[POINT + 1, u])
        error = value - box.price * p - box.least - price * shift(box, price) * (p - box.low) * (box.high - p)
        s = nearest_segment(fleet.segments, unit, p)
        depth = max(fleet.segments[s, 0] - p, p - fleet.segments[s, 1])
        if depth > 4 * unit.rounding:
            error = abs(error) + depth * (1 + abs(price))
        elif abs(price) < _NO_PRICE * state.price_scale:
            # No price weighs the error in the balance, yet it may be all that is wrong.
            error += state.price_scale * (box.convex + box.concave) * (p - box.low) * (box.high - p)
        if error > largest and box.high - box.low > 64 * unit.rounding:
            worst, largest = u, error
    return worst, largest, cost + price * short


@inline
def _cut(fleet: Fleet, unit: Record, box: Record, p: float) -> tuple[float, float]:
    """Where the lower half of a range ends and the upper half starts."""
    segments, nearest = fleet.segments, math.inf
    for s in range(unit.start, unit.stop - 1):
        if box.low <= segments[s, 1] < p < segments[s + 1, 0] <= box.high:
            return segments[s, 1], segments[s + 1, 0]
    for k in range(unit.first_kink, unit.stop_kink):
        # Between the kinks at which a table's slope falls, its hull is exact.
        at = fleet.kinks[k, 0]
        if fleet.kinks[k, 1] < 0 and box.low < at < box.high and abs(at - p) < abs(nearest - p):
            nearest = at
    if nearest < math.inf:
        return nearest, nearest
    margin = _SPLIT_MARGIN * (box.high - box.low)
    p = min(max(p, box.low + margin), box.high - margin)
    return p, p


@helper
def _split(fleet: Fleet, tree: Tree, u: int, dive: bool) -> None:
    """Queue the two halves of the box in hand. In a dive, the likelier half goes first."""
    state, boxes, p = tree.state[0], tree.boxes, tree.points[POINT, u]
    below, above = _cut(fleet, fleet.units[u], boxes[u], p)
    likelier = 1 if p - boxes[u].low > boxes[u].high - p else 0
    for upper in range(2):
        row = push(tree.keys, tree.slots, state.open, -math.inf if dive and upper == likelier else state.bound)
        state.open += 1
        tree.pool[row, BOUND], tree.pool[row, PRICE] = state.bound, state.price
        for v in range(len(boxes)):
            low, high = boxes[v].low, boxes[v].high
            if upper and low < above and (v == u or _leads(fleet, v, u)):
                low = above
            if not upper and high > below and (v == u or _leads(fleet, u, v)):
                high = below
            tree.pool[row, RANGES + 2 * v], tree.pool[row, RANGES + 2 * v + 1] = low, high


@lean_kernel
def advance(fleet: Fleet, tree: Tree, effort: int) -> None:
    """Search until `state.effort` reaches `effort`, no box is open or the pool is full.

    The first call takes `tree.points[POINT]` as a guess at the optimum.
    """
    state, boxes, points = tree.state[0], tree.boxes, tree.points
    if state.effort == 0:
        _offer(fleet, state, points, tree.work)
    while 0 < state.open < len(tree.pool) and state.effort < effort:
        diving = tree.keys[0] == -math.inf
        row = pop(tree.keys, tree.slots, state.open)
        state.open -= 1
        state.effort += 8
        inherited, state.price = tree.pool[row, BOUND], tree.pool[row, PRICE]
        if inherited >= state.cutoff or not _load(fleet, tree, row):
            continue
        find_price(fleet, state, boxes, tree.knots, points)
        state.nodes += 1
        state.dived += diving
        state.effort += 10 * len(boxes)
        proven = prove(fleet, state.price, boxes, tree.pieces, points)
        state.bound = proven if proven > inherited else inherited
        if state.bound >= state.cutoff:
            continue
        u, error, estimate = _worst_unit(fleet, state, boxes, points)
        if estimate < state.best:
            _offer(fleet, state, points, tree.work)
        if not error > 0 or state.bound + 1.01 * abs(state.price) * TOLERANCE >= state.cutoff:
            state.floor = min(state.floor, state.bound)
            continue
        for v in range(len(boxes)):
            trim(boxes[v], tree.pieces, state.cutoff - proven)
        _split(fleet, tree, u, diving or _NODES_A_DIVE * state.dived <= state.nodes)
