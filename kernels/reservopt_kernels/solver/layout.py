"""The order of the variables that were not eliminated, in the Newton matrix.

They stand in a band, *stage* by stage: a variable's stage is its step plus its row's lead. Within a stage the row
that was stated last comes first, so the rows that are tied to their own earlier steps are best stated first.

A row that joins many others widens that band if their leads differ, and many rows widen it anyway. So the matrix can
also be laid out *bordered*: the joining rows come after the band as full columns, and the rows that `chains.py` can
take leave the band too.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH
from . import chains
from .problem import MULTIPLIER, NONE, ONES, SUM, VALUES, address

_CHAIN = -2


class Layout(NamedTuple):
    """Where everything stands in the matrix."""

    kept: Ints
    """The quantities of the rows of `place`."""
    row_of: Ints
    """By quantity, its row of `place`; negative if it has none."""
    place: Ints
    """By row and step, the column; NONE where the variable is fixed. The border's columns follow the band's."""
    extent: Ints
    """How many entries each row of the band has."""
    chains: Floats
    sizes: Ints
    """By the names below."""


ROWS, BAND, BORDER, WIDEST, CHAINS, CHAINED = range(6)
SIZES = 6
"""The rows of `place` in use; the columns of the band and of the border; the band's width; the number of chains; and
the column of the border at which their multiplier begins."""


@inline
def _is_kept(quantity: Record) -> bool:
    return quantity.kind < SUM and quantity.varies and not quantity.eliminated


@helper
def _find_chains(state: Record, quantities: Record, entries: Record, layout: Layout, multiplier: int) -> None:
    """Mark in `row_of` the rows that are tied to nothing but their own next step and `multiplier`, and list them."""
    for i in range(state.quantities):
        layout.row_of[i] = _CHAIN if _is_kept(quantities[i]) and not quantities[i].joins else NONE
    for i in range(state.quantities):
        k = quantities[i].entries
        while k != NONE:
            entry, k = entries[k], entries[k].next
            if not ((entry.other == i and entry.lag <= 1) or (entry.other == multiplier and entry.lag == 0)):
                layout.row_of[i] = layout.row_of[entry.other] = NONE
    count, zeros = 0, address(state, VALUES, multiplier)  # A multiplier has moves, but no value.
    for i in range(state.quantities):
        if layout.row_of[i] == _CHAIN:
            g, place, k = count // WIDTH, count % WIDTH, quantities[i].entries
            for later in range(WIDTH if place == 0 else 0):
                # The lanes past the last chain are never free.
                for field in range(chains.CHAIN_FIELDS):
                    layout.chains[g, field, later] = zeros
            layout.chains[g, chains.QUANTITY, place] = address(state, VALUES, i)
            layout.chains[g, chains.FREE, place] = quantities[i].constant_series * state.stride
            while k != NONE:
                entry, k = entries[k], entries[k].next
                field = chains.SLOPE if entry.other != i else chains.LINK if entry.lag else chains.DIAGONAL
                layout.chains[g, field, place] = entry.address
            count += 1
    layout.sizes[CHAINS] = count


@inline
def _number(series: Floats, quantity: Record, place: Ints, k: int, t: int, column: int) -> int:
    """Give a variable the next column if it is free, and return the one after."""
    free = series[ONES if quantity.kind == MULTIPLIER else quantity.constant_series, t] > 0.0
    place[k, t] = column if free else NONE
    return column + free


@helper
def _rows_near(state: Record, quantities: Record, kept: Ints, stage: int, bordered: bool) -> tuple[int, int]:
    """The range of the band's rows that stand in a horizon's stages from this one on.

    The members of a fan follow one another, so going through every row in every stage would take their number squared.
    """
    first, stop = len(kept), 0
    for k in range(len(kept)):
        quantity = quantities[kept[k]]
        if abs(quantity.lead - stage) < state.steps and not (bordered and quantity.joins):
            first, stop = min(first, k), k + 1
    return first, stop


@helper
def _measure_band(state: Record, quantities: Record, entries: Record, layout: Layout) -> None:
    place, extent, size = layout.place, layout.extent, layout.sizes[BAND]
    for column in range(size):
        extent[column] = 1
    for row in range(layout.sizes[ROWS]):
        k = quantities[layout.kept[row]].entries
        while k != NONE:
            other, lag, k = layout.row_of[entries[k].other], entries[k].lag, entries[k].next
            for t in range(max(lag, 0), state.steps + min(lag, 0)):
                low, high = min(place[row, t], place[other, t - lag]), max(place[row, t], place[other, t - lag])
                if low != NONE and high < size:
                    extent[low] = max(extent[low], high - low + 1)
    layout.sizes[WIDEST] = 1
    for column in range(size):
        # Factorising fills in as far as any earlier row reaches.
        extent[column] = max(extent[column], extent[column - 1] - 1 if column else 1)
        layout.sizes[WIDEST] = max(layout.sizes[WIDEST], extent[column])


@lean_kernel
def lay_out(
    states: Record, series: Floats, quantities: Record, entries: Record, layout: Layout, bordered: bool
) -> float:
    """Fill in a layout, and return the sum of the squares of the band's extents: about the cost of factorising it."""
    state, rows, stages, multiplier = states[0], 0, 0, NONE
    for i in range(state.quantities):
        layout.row_of[i] = NONE
        multiplier = i if quantities[i].kind == MULTIPLIER and quantities[i].varies else multiplier
    if bordered and multiplier != NONE:
        _find_chains(state, quantities, entries, layout, multiplier)
    for joins in range(2):  # A multiplier follows the variables of its stage, so that its pivot is far from zero.
        for i in range(state.quantities - 1, -1, -1):
            if _is_kept(quantities[i]) and quantities[i].joins == joins and layout.row_of[i] != _CHAIN:
                layout.kept[rows], layout.row_of[i], rows = i, rows, rows + 1
                stages = max(stages, state.steps + quantities[i].lead)
    column = first = stop = 0
    for stage in range(stages):
        if stage % state.steps == 0:
            first, stop = _rows_near(state, quantities, layout.kept[:rows], stage, bordered)
        for k in range(first, stop):
            quantity = quantities[layout.kept[k]]
            if 0 <= stage - quantity.lead < state.steps and not (bordered and quantity.joins):
                column = _number(series, quantity, layout.place, k, stage - quantity.lead, column)
    layout.sizes[ROWS], layout.sizes[BAND] = rows, column
    for k in range(rows if bordered else 0):
        if layout.kept[k] == multiplier:
            layout.sizes[CHAINED] = column - layout.sizes[BAND]
        for t in range(state.steps * quantities[layout.kept[k]].joins):
            column = _number(series, quantities[layout.kept[k]], layout.place, k, t, column)
    layout.sizes[BORDER] = column - layout.sizes[BAND]
    _measure_band(state, quantities, entries, layout)
    cost = 0.0
    for column in range(layout.sizes[BAND]):
        cost += layout.extent[column] ** 2
    return cost
