"""The exact search of `dispatch/search.py`, on one step after another."""

import math

from ..arrays import Floats
from ..compiler.jit import lean_kernel
from ..dispatch.packed import Fleet
from ..dispatch.search import advance
from ..dispatch.tree import BEST, BOUND, POINT, PRICE, RANGES, Tree, lower_bound

_EFFORT_A_CALL = 5_000_000


@lean_kernel
def search_steps(
    fleet: Fleet, tree: Tree, linear: Floats, demand: Floats, price: Floats, effort: int, output: Floats, least: Floats
) -> int:
    """Give each step up to `effort`, with its own row of `linear` costs, which overwrite the fleet's.

    `tree` is new, and made for costs no lower than any of these. `price` and `output` are guesses, and the second is
    replaced by the best dispatch found. `least` is a lower bound on the step's cost, or infinite if none is feasible.
    Returns how many steps it has searched: fewer than all, if that would keep Ctrl-C and the clock waiting.
    """
    state, units, ceiling, spent = tree.state[0], fleet.units, tree.state[0].cutoff, 0
    for t in range(len(demand)):
        if spent > _EFFORT_A_CALL:
            return t
        state.best, state.cutoff, state.floor = math.inf, ceiling, math.inf
        state.open, state.nodes, state.dived, state.effort = 1, 0, 0, 0
        row, tree.keys[0] = tree.slots[0], 0.0
        tree.pool[row, BOUND], tree.pool[row, PRICE] = -math.inf, price[t]
        for u in range(len(units)):
            units[u].linear, tree.boxes[u].built_low = linear[t, u], math.nan
            tree.pool[row, RANGES + 2 * u], tree.pool[row, RANGES + 2 * u + 1] = units[u].low, units[u].high
            tree.points[POINT, u] = tree.points[BEST, u] = output[t, u]
        step = Fleet(units, fleet.segments, fleet.kinks, fleet.b, demand[t])
        # The first call only offers the guess, so that the second bounds a box however small the effort.
        advance(step, tree, 0)
        advance(step, tree, state.effort + effort)
        bound = lower_bound(tree)
        least[t] = math.inf if state.best == math.inf and bound >= ceiling else bound
        for u in range(len(units)):
            output[t, u] = tree.points[BEST, u]
        spent += state.effort
    return len(demand)
