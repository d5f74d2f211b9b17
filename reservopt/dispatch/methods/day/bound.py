"""A proven bound on the cost of a day.

With a price on each ramp in place of its limit, the steps fall apart, and the exact search for one step bounds each.
That holds at any prices, and however soon the searches stop. At those of a convex day's optimum it is tight.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.bound import search_steps
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.tree import RANGES, new_tree

from ....core.cancel import check_cancelled
from ....core.fields import Floats
from ...packing import within

_POOL_BYTES = 32_000_000
_LEAST_EFFORT_A_BOX = 20


class Stepwise(NamedTuple):
    """What the searches found."""

    bound: float
    output: Floats
    """Each step's best dispatch at those prices, which need not keep the ramps."""
    impossible: int | None
    """The first step that no dispatch can meet, whatever the others do."""


def bound_by_steps(
    day: Day,
    ramp_price: Floats,
    price: Floats,
    guess: Floats,
    effort: int,
    deadline: float,
    linear: Floats | None = None,
) -> Stepwise:
    """The prices are those of a `Solution`, and each step gets `effort`; after the deadline, only one box.

    `linear`, by step and unit, takes the place of the fleet's linear costs.
    """
    steps, size = guess.shape
    linear = day.fleet.units["linear"] if linear is None else linear
    saved = ramp_price.copy()
    saved[1:] -= ramp_price[:-1]
    linear = linear - saved / day.hours[:, None]
    output, least, price = np.array(guess, order="C"), np.empty(steps), np.array(price)
    room = min(_POOL_BYTES // (8 * (RANGES + 2 * size)), effort // _LEAST_EFFORT_A_BOX + 4)
    new_window = ((day.low[1:] != day.low[:-1]) | (day.high[1:] != day.high[:-1])).any(1)
    edges = [0, *(np.flatnonzero(new_window) + 1).tolist(), steps]
    for first, stop in pairwise(edges):
        fleet = within(day.fleet, day.low[first], day.high[first])
        fleet.units["linear"] = np.abs(linear[first:stop]).max(0)
        tree = new_tree(fleet, room)
        new = tree.state.copy()
        while first < stop:
            check_cancelled()
            tree.state[:], rest, allowed = new, slice(first, stop), effort if clock() < deadline else 1
            first += search_steps(
                fleet, tree, linear[rest], day.demand[rest], price[rest], allowed, output[rest], least[rest]
            )
    earned = np.maximum(ramp_price * day.up, -ramp_price * day.down).sum()
    impossible = np.flatnonzero(least == np.inf)
    return Stepwise(float(least @ day.hours - earned), output, int(impossible[0]) if len(impossible) else None)
