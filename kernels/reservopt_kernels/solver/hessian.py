"""The program that builds the Newton matrix, found once for a run.

The Hessian is kept as a quadratic form in the quantities. From the last quantity to the first, each sum, product and
curve is replaced by its inputs ("edge pushing": Gower and Mello 2012, Optimization Methods and Software 27(2)). Then
every variable that is not tied to its own other steps is eliminated, in all steps at once. What is left is a few rows
of entries for `layout.py`.
"""

from ..arrays import Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..curves import TABLE
from .problem import CURVE, MULTIPLIERS, NONE, ONES, PRODUCT, REGIONS, SUM, VARIABLE, Graph, Hessian, address
from .program import ADD, ADD_POSITIVE, DAMP, INVERT, RAISE, SET, extent
from .tables import BEND, is_straight

_MOST_NEIGHBOURS = 64
"""A variable with more is left to the band, as its elimination would take their square in instructions."""
_SCATTER, _LAG_SCATTER = 40_503, 1_000_003
"""Any large odd numbers, which send the entries of neighbouring owners and lags to distant buckets."""


@helper
def _emit(
    state: Record, program: Record, kind: int, out: int, first: int, second: int, scale: float, count: int
) -> None:
    stay_out_of_line()
    if state.instructions == len(program):
        state.overflow = True
        return
    item, state.instructions = program[state.instructions], state.instructions + 1
    item.kind, item.out, item.first, item.second, item.scale, item.count = kind, out, first, second, scale, count


@helper
def new_link(state: Record, entries: Record) -> int:
    """An entry that is in no list, with a row of the pool. When there is none left, it is the last one again."""
    stay_out_of_line()
    k = state.free_link
    if k != NONE:
        state.free_link = entries[k].next
        return k
    state.overflow |= state.links == len(entries) - 1
    k, state.links = state.links, min(state.links + 1, len(entries) - 1)
    entries[k].address = address(state, REGIONS, k)
    return k


@inline
def _release(state: Record, entries: Record, k: int) -> None:
    """Give back a whole list."""
    while k != NONE:
        entries[k].next, state.free_link, k = state.free_link, k, entries[k].next


@inline
def _rank(quantities: Record, i: int) -> int:
    """An entry is listed under the higher of its two quantities, which is the one that is replaced first."""
    return i + len(quantities) * (1 if quantities[i].kind >= SUM else -quantities[i].joins)


@inline
def _bucket(hessian: Hessian, i: int, j: int, lag: int) -> int:
    return (i * _SCATTER + j + lag * _LAG_SCATTER) & (len(hessian.buckets) - 1)


@helper
def find_entry(state: Record, quantities: Record, hessian: Hessian, i: int, j: int, lag: int) -> tuple[int, bool]:
    """The address of the entry for quantity i and, `lag` steps before, quantity j; and whether the entry is new."""
    stay_out_of_line()
    if _rank(quantities, i) < _rank(quantities, j):
        i, j, lag = j, i, -lag
    entries, bucket = hessian.entries, _bucket(hessian, i, j, lag)
    k = hessian.buckets[bucket]
    while k != NONE:
        if entries[k].owner == i and entries[k].other == j and entries[k].lag == lag:
            return entries[k].address, False
        k = entries[k].same_bucket
    new = new_link(state, entries)
    entry = entries[new]
    if not state.overflow:
        entry.owner, entry.other, entry.lag = i, j, lag
        entry.next, quantities[i].entries = quantities[i].entries, new
        entry.same_bucket, hessian.buckets[bucket] = hessian.buckets[bucket], new
    return entry.address, True


@helper
def _forget(hessian: Hessian, k: int) -> None:
    """Take entry k out of its bucket."""
    stay_out_of_line()
    entries, entry = hessian.entries, hessian.entries[k]
    bucket = _bucket(hessian, entry.owner, entry.other, entry.lag)
    before = hessian.buckets[bucket]
    if before == k:
        hessian.buckets[bucket] = entry.same_bucket
        return
    while entries[before].same_bucket != k:
        before = entries[before].same_bucket
    entries[before].same_bucket = entry.same_bucket


@helper
def _add(
    state: Record,
    quantities: Record,
    hessian: Hessian,
    kind: int,
    pair: tuple[int, int, int, int],
    first: int,
    second: int,
    scale: float,
) -> None:
    """Add `scale * first * second` times two quantities to the form. `pair` has each quantity and then its lag."""
    stay_out_of_line()
    i, lag_i, j, lag_j = pair
    begin, end = max(0, lag_i, lag_j), state.steps + min(0, lag_i, lag_j)
    if begin >= end or not (quantities[i].varies and quantities[j].varies and scale):
        return
    if _rank(quantities, i) < _rank(quantities, j) or (i == j and lag_j < lag_i):
        i, lag_i, j, lag_j = j, lag_j, i, lag_i
    out, new = find_entry(state, quantities, hessian, i, j, lag_j - lag_i)
    if new and kind == ADD and end - begin == state.steps:
        kind = SET
    elif new:
        _emit(state, hessian.program, SET, out, ONES, ONES, 0.0, state.steps)
    count = extent(state, begin - lag_i, end - lag_i)
    _emit(state, hessian.program, kind, out + begin - lag_i, first + begin, second + begin, scale, count)


@helper
def _diagonal(state: Record, quantities: Record, hessian: Hessian, i: int) -> int:
    stay_out_of_line()
    out, new = find_entry(state, quantities, hessian, i, i, 0)
    if new:
        _emit(state, hessian.program, SET, out, ONES, ONES, 0.0, state.steps)
    return out


@helper
def _add_own_curvature(state: Record, graph: Graph, hessian: Hessian, i: int) -> None:
    """The second derivatives of a product or a curve, and the damping that makes them convex."""
    quantities, multiplier = graph.quantities, address(state, MULTIPLIERS, i)
    quantity, link = quantities[i], graph.inputs[quantities[i].inputs]
    a = link.other
    if quantity.kind == PRODUCT:
        b = graph.inputs[link.next].other
        if quantities[a].varies and quantities[b].varies:
            state.curved = True
            _add(state, quantities, hessian, ADD, (a, 0, b, 0), multiplier, ONES, -2.0)
            for sign in (-1.0, 1.0):
                _add(state, quantities, hessian, DAMP, (a, 0, a, 0), multiplier, ONES, sign * quantity.first_damping)
                _add(state, quantities, hessian, DAMP, (b, 0, b, 0), multiplier, ONES, sign * quantity.second_damping)
    elif not is_straight(graph.curves[quantity.curve]):
        state.curved, bend = True, quantity.address + BEND * state.stride
        # A table's corners all count as convex, which keeps a step from jumping across one.
        is_table = graph.curves[quantity.curve].kind == TABLE
        _add(state, quantities, hessian, ADD_POSITIVE if is_table else ADD, (a, 0, a, 0), multiplier, bend, -1.0)
        _add(state, quantities, hessian, ADD_POSITIVE if is_table else DAMP, (a, 0, a, 0), multiplier, bend, 1.0)


@helper
def _hand_to_multiplier(state: Record, quantities: Record, hessian: Hessian, i: int) -> None:
    """Put the curvature d on sum i into a row of its own: [0 J'; J -1/d] stands for J' d J, and is far sparser."""
    diagonal = _diagonal(state, quantities, hessian, i)
    quantities[i].address = hessian.entries[new_link(state, hessian.entries)].address
    _emit(state, hessian.program, INVERT, quantities[i].address, diagonal, ONES, -1.0, state.steps)
    _add(state, quantities, hessian, ADD, (i - 1, 0, i - 1, 0), quantities[i].address, ONES, 1.0)
    _add(state, quantities, hessian, ADD, (i, 0, i - 1, 0), ONES, ONES, 2.0)
    state.multipliers += state.steps


@helper
def _substitute(state: Record, graph: Graph, hessian: Hessian, i: int) -> None:
    """Replace quantity i by its inputs: first one factor of each of its squares, and then all that is left."""
    quantities, entries = graph.quantities, hessian.entries
    for squares in (True, False):
        k = quantities[i].entries
        while k != NONE:
            entry, k = entries[k], entries[k].next
            handed_over = quantities[i].joins and entry.other == i and entry.lag == 0
            n = quantities[i].inputs if (entry.other == i) == squares and not handed_over else NONE
            while n != NONE:
                link, n = graph.inputs[n], graph.inputs[n].next
                pair = link.other, link.lag, entry.other, entry.lag
                _add(state, quantities, hessian, ADD, pair, entry.address, link.address, link.factor)
    k = quantities[i].entries
    while k != NONE:
        _forget(hessian, k)
        k = entries[k].next
    _release(state, entries, quantities[i].entries)
    quantities[i].entries = NONE


@helper
def _can_eliminate(state: Record, quantities: Record, entries: Record, x: int) -> bool:
    neighbours = 0
    for owner in range(x, state.quantities):
        k = quantities[owner].entries
        while k != NONE:
            neighbours += owner == x or entries[k].other == x
            if neighbours > _MOST_NEIGHBOURS or (owner == entries[k].other == x and entries[k].lag):
                return False
            k = entries[k].next
    return True


@helper
def _take_entries(state: Record, quantities: Record, hessian: Hessian, x: int) -> int:
    """Unlist every entry that holds variable x, and return them as one list in which x is the owner.

    An entry that had another owner keeps its row, so its `shift` says by how many steps that is shifted.
    """
    taken, entries = NONE, hessian.entries
    for owner in range(x, state.quantities):
        k, quantities[owner].entries = quantities[owner].entries, NONE
        while k != NONE:
            entry, following = entries[k], entries[k].next
            if owner == x or entry.other == x:
                _forget(hessian, k)
                entry.shift = 0
                if owner != x:
                    entry.other, entry.lag, entry.shift = owner, -entry.lag, entry.lag
                entry.next, taken = taken, k
            else:
                entry.next, quantities[owner].entries = quantities[owner].entries, k
            k = following
    return taken


@helper
def _eliminate(state: Record, quantities: Record, hessian: Hessian, x: int) -> None:
    """With the form d x**2 + x * sum(c u), x becomes a quantity whose inputs are the u, with slopes -c / (2 d)."""
    quantity, entries, steps = quantities[x], hessian.entries, state.steps
    diagonal = _diagonal(state, quantities, hessian, x)
    quantity.eliminated, quantity.address = True, entries[new_link(state, entries)].address
    _emit(
        state, hessian.program, INVERT, quantity.address, diagonal, quantity.constant_series * state.stride, 1.0, steps
    )
    taken = k = _take_entries(state, quantities, hessian, x)
    while k != NONE and not state.overflow:
        entry, n, k = entries[k], k, entries[k].next
        if entry.other == x:
            continue
        new = new_link(state, entries)
        link = entries[new]
        link.owner, link.other, link.lag, link.factor = x, entry.other, entry.lag, 1.0
        link.next, quantity.inputs = quantity.inputs, new
        begin, end = max(entry.lag, 0), steps + min(entry.lag, 0)
        source = entry.address + entry.shift + begin
        _emit(state, hessian.program, SET, link.address + begin, source, quantity.address + begin, -0.5, end - begin)
        while n != NONE:
            other, n = entries[n], entries[n].next
            if other.other != x:
                pair, share = (entry.other, entry.lag, other.other, other.lag), 0.5 if n == k else 1.0
                _add(state, quantities, hessian, ADD, pair, other.address + other.shift, link.address, share)
    _release(state, entries, taken)


@helper
def write_program(state: Record, graph: Graph, hessian: Hessian) -> None:
    """Write the instructions, given the entries that the terms fill. It stops early if there is too little room."""
    quantities = graph.quantities
    for i in range(state.quantities - 1, -1, -1):
        if quantities[i].kind >= SUM and quantities[i].varies and not state.overflow:
            if quantities[i].joins:
                _hand_to_multiplier(state, quantities, hessian, i)
            _substitute(state, graph, hessian, i)
            if quantities[i].kind in (PRODUCT, CURVE):
                _add_own_curvature(state, graph, hessian, i)
    for i in range(state.quantities):
        if quantities[i].kind < SUM and quantities[i].varies:
            diagonal = _diagonal(state, quantities, hessian, i)
            _emit(state, hessian.program, RAISE, diagonal, ONES, ONES, 1.0, state.steps)
    for i in range(state.quantities - 1, -1, -1):
        is_candidate = quantities[i].kind == VARIABLE and quantities[i].varies and not quantities[i].joins
        if is_candidate and not state.overflow and _can_eliminate(state, quantities, hessian.entries, i):
            _eliminate(state, quantities, hessian, i)
