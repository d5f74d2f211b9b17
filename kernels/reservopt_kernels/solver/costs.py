"""The smooth part of the cost: a line or a parabola in a quantity."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, load, splat, store, total, where
from .problem import MOVES, MULTIPLIERS, NONE, ONES, TRIAL, VALUES, address
from .program import add_product, extent


@inline
def _parts(state: Record, cost: Record, pool: Floats, region: int, t: int) -> tuple[Lanes, Lanes, Lanes]:
    """The quantity less the origin, and the two coefficients."""
    x = load(pool, address(state, region, cost.quantity) + t)
    x = where(load(pool, ONES + t) > 0.0, x - cost.origin * load(pool, cost.origin_series * state.stride + t), 0.0)
    linear = cost.linear * load(pool, cost.linear_series * state.stride + t)
    return x, linear, cost.square * load(pool, cost.square_series * state.stride + t)


@helper
def trial_cost(state: Record, costs: Record, pool: Floats) -> float:
    """The sum of the costs at the trial point."""
    found = splat(0.0)
    for k in range(len(costs)):
        for t in range(0, state.steps, WIDTH):
            x, linear, square = _parts(state, costs[k], pool, TRIAL, t)
            found += (linear + square * x) * x
    return total(found)


@helper
def add_cost_multipliers(state: Record, costs: Record, pool: Floats) -> None:
    """Take each cost's slope from the multiplier of its quantity."""
    for k in range(len(costs)):
        out = address(state, MULTIPLIERS, costs[k].quantity)
        for t in range(0, state.steps, WIDTH):
            x, linear, square = _parts(state, costs[k], pool, VALUES, t)
            store(pool, out + t, load(pool, out + t) - (linear + 2.0 * square * x))


@helper
def cost_slope(state: Record, costs: Record, pool: Floats) -> float:
    """The slope of the sum of the costs along the direction."""
    found = splat(0.0)
    for k in range(len(costs)):
        move = address(state, MOVES, costs[k].quantity)
        for t in range(0, state.steps, WIDTH):
            x, linear, square = _parts(state, costs[k], pool, VALUES, t)
            found += where(load(pool, ONES + t) > 0.0, (linear + 2.0 * square * x) * load(pool, move + t), 0.0)
    return total(found)


@helper
def add_cost_curvature(state: Record, costs: Record, pool: Floats) -> None:
    """Add the parabolas' second derivatives to the Hessian."""
    for k in range(len(costs)):
        cost = costs[k]
        if cost.diagonal != NONE:
            series = cost.square_series * state.stride
            add_product(pool, cost.diagonal, series, ONES, 2.0 * cost.square, extent(state, 0, state.steps))
