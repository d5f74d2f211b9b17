"""The values of the quantities, and the chain rule through them in either direction."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import WIDTH, load, splat, store, vmax
from ..curves import TABLE
from .problem import (
    CORRECTION,
    CURVE,
    MOVES,
    MULTIPLIER,
    MULTIPLIERS,
    NONE,
    ONES,
    PRODUCT,
    SUM,
    TRIAL,
    VALUES,
    VARIABLE,
    Graph,
    address,
)
from .program import add_product, extent, set_product
from .tables import BEND, REACH, SLOPE, TRIAL_BEND, TRIAL_SLOPE, expand

_MOVE_MEMORY = 0.7
"""A corner within a quantity's recent moves counts as curvature. Each iteration keeps this much of that reach."""


@inline
def _read(state: Record, link: Record, pool: Floats, region: int) -> None:
    """Add an input into its owner."""
    begin, end = max(link.lag, 0), state.steps + min(link.lag, 0)
    out, source = address(state, region, link.owner) + begin, address(state, region, link.other) + begin - link.lag
    add_product(pool, out, source, link.address + begin, link.factor, extent(state, begin, end))


@helper
def evaluate(state: Record, graph: Graph, pool: Floats, length: float) -> None:
    """Work out the trial point that lies `length` along the direction."""
    stay_out_of_line()
    inputs, steps = graph.inputs, state.steps
    for i in range(state.quantities):
        quantity, out = graph.quantities[i], address(state, TRIAL, i)
        if quantity.kind == VARIABLE:
            value, move = address(state, VALUES, i), address(state, MOVES, i)
            for t in range(0, steps, WIDTH):
                store(pool, out + t, load(pool, value + t) + (length * load(pool, move + t) if length else splat(0.0)))
        elif quantity.kind == MULTIPLIER or not quantity.used:
            continue
        elif quantity.kind == SUM:
            set_product(pool, out, quantity.constant_series * state.stride, ONES, quantity.constant, steps)
            k = quantity.inputs
            while k != NONE:
                _read(state, inputs[k], pool, TRIAL)
                k = inputs[k].next
        else:
            link = inputs[quantity.inputs]
            first = address(state, TRIAL, link.other)
            if quantity.kind == PRODUCT:
                set_product(pool, out, first, address(state, TRIAL, inputs[link.next].other), 1.0, steps)
            else:
                expand(state, quantity, graph.curves[quantity.curve], graph.knots, pool, out, first)


@inline
def _copy(pool: Floats, out: int, source: int, steps: int) -> None:
    for t in range(0, steps, WIDTH):
        store(pool, out + t, load(pool, source + t))


@helper
def accept_trial(state: Record, quantities: Record, pool: Floats) -> None:
    """Make the trial point the iterate."""
    stay_out_of_line()
    for i in range(state.quantities):
        if quantities[i].used:
            _copy(pool, address(state, VALUES, i), address(state, TRIAL, i), state.steps)
            if quantities[i].kind == CURVE:
                own, stride = quantities[i].address, state.stride
                _copy(pool, own + SLOPE * stride, own + TRIAL_SLOPE * stride, state.steps)
                _copy(pool, own + BEND * stride, own + TRIAL_BEND * stride, state.steps)


@helper
def clear(state: Record, quantities: Record, pool: Floats, region: int) -> None:
    """Set the rows of one region to zero."""
    stay_out_of_line()
    for i in range(state.quantities):
        out = address(state, region, i)
        for t in range(0, state.steps * quantities[i].used, WIDTH):
            store(pool, out + t, splat(0.0))


@helper
def carry_back(state: Record, quantities: Record, links: Record, pool: Floats, eliminated: bool) -> None:
    """Add each sum's, product's and curve's multiplier into those of its inputs.

    With `eliminated`, do so for the variables that were eliminated, whose inputs are among the Hessian's links.
    """
    stay_out_of_line()
    for i in range(state.quantities - 1, -1, -1):
        quantity, source = quantities[i], address(state, MULTIPLIERS, i)
        if quantity.kind == MULTIPLIER and not eliminated:
            _copy(pool, address(state, MOVES, i + 1), source, state.steps)  # `carry_forward` completes that move.
        k = quantity.inputs if quantity.used and quantity.eliminated == eliminated else NONE
        while k != NONE:
            link = links[k]
            begin, end, k = max(link.lag, 0), state.steps + min(link.lag, 0), link.next
            out, count = address(state, MULTIPLIERS, link.other), extent(state, begin - link.lag, end - link.lag)
            add_product(pool, out + begin - link.lag, source + begin, link.address + begin, link.factor, count)


@helper
def carry_forward(state: Record, quantities: Record, links: Record, pool: Floats, eliminated: bool) -> None:
    """The reverse of `carry_back`: work out each move from those of the inputs."""
    stay_out_of_line()
    for i in range(state.quantities):
        quantity, out = quantities[i], address(state, MOVES, i)
        if not quantity.varies or quantity.eliminated != eliminated or (quantity.kind < SUM and not eliminated):
            continue
        if quantity.joins:
            # Its multiplier gives the move of a sum that is all but fixed, where the inputs' moves would only cancel.
            add_product(pool, out, address(state, MOVES, i - 1), quantity.address, -1.0, extent(state, 0, state.steps))
            continue
        if eliminated:
            set_product(pool, out, address(state, MULTIPLIERS, i), quantity.address, 1.0, state.steps)
        else:
            set_product(pool, out, ONES, ONES, 0.0, state.steps)
        k = quantity.inputs
        while k != NONE:
            if quantities[links[k].other].varies:
                _read(state, links[k], pool, MOVES)
            k = links[k].next


@helper
def remember_moves(state: Record, graph: Graph, pool: Floats, length: float) -> None:
    """Update how far the argument of each table has lately moved."""
    for i in range(state.quantities):
        quantity = graph.quantities[i]
        if quantity.kind == CURVE and quantity.varies and graph.curves[quantity.curve].kind == TABLE:
            reach = quantity.address + REACH * state.stride
            move = address(state, MOVES, graph.inputs[quantity.inputs].other)
            for t in range(0, state.steps, WIDTH):
                store(pool, reach + t, vmax(_MOVE_MEMORY * load(pool, reach + t), length * abs(load(pool, move + t))))


@helper
def expect_straying(state: Record, quantities: Record, pool: Floats, length: float) -> None:
    """Set each correction to how far the trial at `length` lay off the tangent, for a step of length 1."""
    for i in range(state.quantities):
        for t in range(0, state.steps * quantities[i].varies, WIDTH):
            change = load(pool, address(state, TRIAL, i) + t) - load(pool, address(state, VALUES, i) + t)
            strayed = change * (1.0 / length) - load(pool, address(state, MOVES, i) + t)
            store(pool, address(state, CORRECTION, i) + t, strayed)
