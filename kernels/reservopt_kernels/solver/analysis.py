"""What is done once for a run, before its memory is taken.

A problem may be stated generously. A term that counts in no step is dropped here, with every quantity that only such
terms use, and a quantity that no free variable reaches gets no derivatives.
"""

import math

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH
from ..curves import TABLE
from .hessian import find_entry, new_link, write_program
from .problem import CURVE, NONE, PRODUCT, SUM, VALUES, VARIABLE, Graph, Hessian, Terms, address
from .tables import CURVE_ROWS, SLOPE, is_straight


@inline
def _is_ever_positive(series: Floats, factor: float, row: int) -> bool:
    for t in range(series.shape[1] if factor else 0):
        if factor * series[row, t] > 0.0:
            return True
    return False


@inline
def _counts(series: Floats, term: Record, row: Record, t: int) -> bool:
    weighed = term.weight * series[term.weight_series, t] > 0.0 or term.square * series[term.square_series, t] > 0.0
    return weighed and abs(row.threshold * series[row.threshold_series, t]) < math.inf


@helper
def _trim_term(state: Record, series: Floats, term: Record, rows: Record, quantities: Record) -> None:
    """Drop the rows and the steps in which a term never counts, and give it room for its state."""
    stop, term.begin, term.end = term.first, state.steps, 0
    for i in range(term.first, term.stop):
        begin, end = 0, state.steps
        while begin < end and not _counts(series, term, rows[i], begin):
            begin += 1
        while begin < end and not _counts(series, term, rows[i], end - 1):
            end -= 1
        if begin < end:
            rows[i].stated = i
            rows[stop] = rows[i]
            stop += 1
            if rows[i].sign:
                term.begin, term.end = min(term.begin, begin & -WIDTH), max(term.end, end)
                quantities[rows[i].quantity].used = True
    term.stop, chunks = stop if term.end else term.first, max(term.end - term.begin + WIDTH - 1, 0) // WIDTH
    term.state, term.row_state = state.term_states, state.row_states
    state.term_states += 0 if term.strict else chunks
    state.row_states += chunks * (term.stop - term.first)


@helper
def _trace_use(state: Record, graph: Graph, series: Floats) -> None:
    """List each quantity's inputs, and mark what is used and what varies."""
    quantities, inputs = graph.quantities, graph.inputs
    for i in range(state.quantities):
        quantities[i].inputs = quantities[i].entries = NONE
    for k in range(len(inputs) - 1, -1, -1):
        link, row = inputs[k], inputs[k].factor_series
        matters = _is_ever_positive(series, link.factor, row) or _is_ever_positive(series, -link.factor, row)
        if matters and link.lag < state.steps:
            state.misordered |= link.other >= link.owner
            link.address = row * state.stride
            link.next, quantities[link.owner].inputs = quantities[link.owner].inputs, k
    for i in range(state.quantities - 1, -1, -1):
        quantities[i].used |= quantities[i].kind < SUM
        k = quantities[i].inputs if quantities[i].used else NONE
        while k != NONE:
            quantities[inputs[k].other].used, k = True, inputs[k].next
    for i in range(state.quantities):
        quantity = quantities[i]
        k = quantity.inputs if quantity.used else NONE
        if quantity.kind == VARIABLE:
            quantity.varies = _is_ever_positive(series, quantity.constant, quantity.constant_series)
        while k != NONE:
            quantity.varies, k = quantity.varies | quantities[inputs[k].other].varies, inputs[k].next
        if quantity.kind == CURVE and is_straight(graph.curves[quantity.curve]):
            quantity.varies &= graph.curves[quantity.curve].c1 != 0.0
        if quantity.kind == SUM and quantity.joins:
            quantities[i - 1].varies = quantity.varies


@helper
def _place_slopes(state: Record, graph: Graph, entries: Record) -> None:
    """Point each input of a product or a curve at the row that holds its slope."""
    for i in range(state.quantities):
        quantity = graph.quantities[i]
        if quantity.kind == PRODUCT:
            first = graph.inputs[quantity.inputs]
            second = graph.inputs[first.next]
            first.address, second.address = address(state, VALUES, second.other), address(state, VALUES, first.other)
        elif quantity.kind == CURVE and quantity.used:
            quantity.address = entries[new_link(state, entries)].address
            for _ in range(CURVE_ROWS - 1):
                new_link(state, entries)
            graph.inputs[quantity.inputs].address = quantity.address + SLOPE * state.stride
            is_rounded = quantity.rounding + quantity.fine_rounding > 0.0
            state.has_tables |= is_rounded and graph.curves[quantity.curve].kind == TABLE


@inline
def _entry(state: Record, quantities: Record, hessian: Hessian, i: int, j: int) -> int:
    return find_entry(state, quantities, hessian, i, j, 0)[0] if quantities[i].varies and quantities[j].varies else NONE


@helper
def _place_terms(state: Record, quantities: Record, terms: Terms, hessian: Hessian) -> None:
    """Make the entries of the Hessian that the terms and the costs add to."""
    rows = terms.rows
    for g in range(len(terms.terms)):
        for i in range(terms.terms[g].first, terms.terms[g].stop):
            for j in range(i, terms.terms[g].stop):
                both = rows[i].sign != 0.0 and rows[j].sign != 0.0
                found = _entry(state, quantities, hessian, rows[i].quantity, rows[j].quantity) if both else NONE
                terms.pairs[i, j - i] = found
    for k in range(len(terms.costs)):
        cost = terms.costs[k]
        cost.diagonal = _entry(state, quantities, hessian, cost.quantity, cost.quantity) if cost.square else NONE


@lean_kernel
def analyse(states: Record, series: Floats, graph: Graph, terms: Terms, hessian: Hessian) -> None:
    """Fill in the rest of a problem's records, and the Hessian's program. If `overflow` is then set, room ran out."""
    state, quantities = states[0], graph.quantities
    for g in range(len(terms.terms)):
        _trim_term(state, series, terms.terms[g], terms.rows, quantities)
    for k in range(len(terms.costs)):
        quantities[terms.costs[k].quantity].used = True
    _trace_use(state, graph, series)
    if state.misordered:
        return
    state.free_link = NONE
    for k in range(len(hessian.buckets)):
        hessian.buckets[k] = NONE
    _place_slopes(state, graph, hessian.entries)
    state.first_term_link = state.links
    _place_terms(state, quantities, terms, hessian)
    state.stop_term_link = state.links
    write_program(state, graph, hessian)
    for i in range(len(terms.rows)):
        quantity = quantities[terms.rows[i].quantity]
        terms.rows[i].joint = quantity.address if quantity.kind == SUM and quantity.joins and quantity.varies else NONE
    for i in range(state.quantities):
        state.kept += quantities[i].kind < SUM and quantities[i].varies and not quantities[i].eliminated
        state.has_border |= quantities[i].joins and quantities[i].varies
