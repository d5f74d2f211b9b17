"""The state of the exact search: a branch and bound over boxes, one range of output for each unit."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..compiler.jit import helper, kernel, lean_kernel
from .packed import Fleet
from .repair import fleet_work


def _record(floats: str, integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()], align=True)


STATE = _record(
    # best: the incumbent's cost. cutoff: a box that cannot cost less is dropped.
    # floor: the lowest bound of the boxes that were dropped below the cutoff.
    # price, bound: the multiplier on the balance and the proven bound, for the box in hand.
    # price_scale: the cost of one MW from the cheapest unit, so that a dear one that never runs loosens nothing.
    "best cutoff floor price bound price_scale",
    # open, nodes, dived: the boxes that wait, that were bounded, and that were bounded in dives.
    # effort: a count of inner-loop steps, which stands in for time and is the same on every run.
    "open nodes dived effort",
)

BOX = _record(
    # built_low, built_high: the range that the pieces and the curve were made for.
    # convex, concave: b + diag(convex) and diag(concave) - b are positive semidefinite.
    # under, over: the outputs at prices that deliver too little and too much.
    # price, least: the unit's own price, net of losses, and its lowest `cost - price * p`.
    "low high built_low built_high convex concave under over price least",
    # The unit's pieces are first:last, and its curve is the knots 4 * first:last_knot.
    "first last last_knot",
)

PIECE = _record(
    # With t = p - start, the cost is at least value + slope * t + bend * t^2 + bulge * t * (width - t), and equals
    # it at both ends. bend and bulge are not negative. Entry k of the hull is piece `hull` from price `entry` up.
    "start width value slope bend bulge entry",
    "hull",
)

KNOT = _record("output price value")

POINT, BEST = 0, 2
"""Rows of `Tree.points`: the relaxed dispatch (followed by `b @ p`) and the incumbent."""
BOUND, PRICE, RANGES = 0, 1, 2
"""Columns of `Tree.pool`. The ranges are pairs of (low, high)."""


class Tree(NamedTuple):
    """Everything the search keeps between calls."""

    state: NDArray[Any]
    boxes: NDArray[Any]
    pieces: NDArray[Any]
    knots: NDArray[Any]
    points: Floats
    work: Floats
    pool: Floats
    """One row for each open box."""
    keys: Floats
    """A binary heap, lowest first, of `state.open` entries."""
    slots: Ints
    """The pool row of each heap entry, then the free rows."""


def loss_shifts(b: Floats) -> Floats:
    """Two rows: the diagonal that makes the loss convex, and the diagonal that makes it concave."""
    if not b.size:
        return np.zeros((2, 0))
    scale = np.abs(b).sum(axis=1)
    root = np.sqrt(np.where(scale > 0, scale, 1.0))
    values = np.linalg.eigvalsh(b / root / root[:, None])
    noise = 1e-15 * len(b)
    return np.outer([max(noise - values[0], 0.0), max(noise + values[-1], 0.0)], scale)


@kernel
def _open_first_box(fleet: Fleet, shifts: Floats, states: NDArray[Any], boxes: NDArray[Any], pool: Floats) -> int:
    """Start a search whose `states` and `boxes` are zeros, and return the most pieces that a box can have."""
    state, size, pieces, priced, ceiling, furthest = states[0], len(boxes), 0, 0, 0.0, 0.0
    slopes, state.price_scale = np.empty(size), math.inf
    for u in range(size):
        unit, box = fleet.units[u], boxes[u]
        pool[0, RANGES + 2 * u], pool[0, RANGES + 2 * u + 1] = unit.low, unit.high
        box.first, box.built_low = pieces, math.nan
        if shifts.shape[1]:
            box.convex, box.concave = shifts[0, u], shifts[1, u]
        pieces += int((unit.high - unit.low) * unit.frequency / math.pi + 3) if unit.amplitude > 0 else 0
        pieces += 2 * (unit.stop - unit.start) + unit.stop_kink - unit.first_kink
        reach = max(abs(unit.low), abs(unit.high))
        slope = abs(unit.linear) + reach * abs(unit.quadratic)
        ceiling, furthest = ceiling + abs(unit.constant) + reach * slope + unit.amplitude, max(furthest, reach)
        if slope > 0:
            slopes[priced], state.price_scale, priced = slope, min(state.price_scale, slope), priced + 1
    for k in range(len(fleet.kinks)):
        ceiling += abs(fleet.kinks[k, 1]) * (abs(fleet.kinks[k, 0]) + furthest)
    if not priced:
        slopes[0], state.price_scale, priced = 1.0, 1.0, 1
    state.best, state.cutoff, state.floor, state.open = math.inf, 2 * ceiling + 1, math.inf, 1
    pool[0, BOUND], pool[0, PRICE] = -math.inf, middle_values(slopes, np.empty(size, np.int64), priced)[0]
    return pieces


def new_tree(fleet: Fleet, capacity: int, shifts: Floats | None = None) -> Tree:
    """A search that holds one box, the whole of every window, and has room for `capacity`.

    `shifts` is `loss_shifts(fleet.b)`, if the caller already has the result.
    """
    size = len(fleet.units)
    state, boxes, pool = np.zeros(1, STATE), np.zeros(size, BOX), np.empty((capacity, RANGES + 2 * size))
    total = _open_first_box(fleet, loss_shifts(fleet.b) if shifts is None else shifts, state, boxes, pool)
    pieces, knots, points = np.empty(total, PIECE), np.empty(4 * total, KNOT), np.zeros((BEST + 1, size))
    return Tree(state, boxes, pieces, knots, points, fleet_work(fleet), pool, np.zeros(capacity), np.arange(capacity))


def make_room(tree: Tree, largest: int) -> Tree:
    """A copy with a larger pool. At `largest` rows, the worse half of the boxes is given up and the bound kept."""
    state, count = tree.state.copy(), int(tree.state["open"][0])
    order = np.argsort(tree.keys[:count], kind="stable")
    bounds = tree.pool[tree.slots[order], BOUND]
    capacity = min(4 * len(tree.pool), largest)
    alive = bounds < state["cutoff"][0]
    keep = alive & (alive.cumsum() <= capacity // 2)
    state["floor"] = min(state["floor"][0], bounds[~keep].min(initial=np.inf))
    state["open"] = count = int(keep.sum())
    pool, keys = np.empty((capacity, tree.pool.shape[1])), np.zeros(capacity)
    np.take(tree.pool, tree.slots[order[keep]], axis=0, out=pool[:count], mode="clip")
    keys[:count] = tree.keys[order[keep]]
    return tree._replace(state=state, pool=pool, keys=keys, slots=np.arange(capacity))


@lean_kernel
def lower_bound(tree: Tree) -> float:
    """No dispatch that meets the balance within its tolerance costs less."""
    state = tree.state[0]
    bound = min(state.cutoff, state.floor)
    for k in range(state.open):
        bound = min(bound, tree.pool[tree.slots[k], BOUND])
    return bound


@helper
def push(keys: Floats, slots: Ints, count: int, key: float) -> int:
    """Add an entry to a heap of `count`, and return its pool row."""
    slot, k = slots[count], count
    while k > 0 and keys[(k - 1) >> 1] >= key:
        parent = (k - 1) >> 1
        keys[k], slots[k] = keys[parent], slots[parent]
        k = parent
    keys[k], slots[k] = key, slot
    return slot


@helper
def pop(keys: Floats, slots: Ints, count: int) -> int:
    """Remove the lowest entry of a heap of `count`, and return its pool row."""
    count -= 1
    top, key, slot, k = slots[0], keys[count], slots[count], 0
    while 2 * k + 1 < count:
        child = 2 * k + 1
        if child + 1 < count and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[k], slots[k] = keys[child], slots[child]
        k = child
    keys[k], slots[k] = key, slot
    slots[count] = top
    return top


@helper
def middle_values(values: Floats, slots: Ints, count: int) -> tuple[float, float]:
    """The lower and the upper median of the first `count` values, which are overwritten. `slots` is work space.

    The heap does the sorting, since `np.sort` takes seconds to compile.
    """
    for k in range(count):
        push(values, slots, k, values[k])
    for k in range((count - 1) // 2):
        pop(values, slots, count - k)
    lower = values[0]
    if count % 2 == 0:
        pop(values, slots, count // 2 + 1)
    return lower, values[0]
