"""The marginal prices of a convex day: the cost of one more MWh in each step.

They are the duals of its balances. Where the optimum stands on a corner, such as a demand that exactly fills a unit,
any dual between the saving of one MWh less and the cost of one more will do, and the method ends on one between. Those
steps are solved again with a little more demand.
"""

import numpy as np

from reservopt_kernels.day.packed import Day

from ....core.fields import Floats
from ...packing import shortfalls
from .convex import Convex
from .optimum import Solution, missed_steps, solve_convex

_NUDGE = 1e-5
"""The extra demand, as a share of the median unit's range."""
_LEAST_NUDGE = 1e-2
"""A step that is nearly full gets less, down to this share of a nudge. Less than that would not show its price."""
_LEAST_RUNS, _OUTPUTS = 4, 200_000
"""A large day gets only so many runs as cover about this many outputs in all."""
_AT_ITS_RAMP = 10.0
"""A unit within this many nudges of its ramp limit joins two steps."""


def _turns(day: Day, found: Solution, nudge: float) -> np.ndarray:
    """The run in which each step on a corner gets its extra demand.

    Steps that a chain of spent ramps joins can share one remedy, which would blur their prices. So they take turns.
    """
    rise, near = np.diff(found.output, axis=0), _AT_ITS_RAMP * nudge
    joined = ((rise >= day.up - near) | (-rise >= day.down - near)).any(1)
    before = np.cumsum(found.on_a_corner) - found.on_a_corner
    before_the_chain = np.maximum.accumulate(np.where(np.append(False, joined), 0, before))
    return (before - before_the_chain) % max(_OUTPUTS // found.output.size, _LEAST_RUNS)


def marginal_prices(problem: Convex, found: Solution, deadline: float) -> Floats:
    """In currency per MWh. NaN in a step that can deliver no more, or for which the time ran out."""
    if not found.on_a_corner.any():
        return found.price
    day = problem.day
    prices = np.where(found.on_a_corner, np.nan, found.price)
    ranges = (day.high - day.low)[-1]
    nudge = _NUDGE * (float(np.quantile(ranges[ranges > 0], 0.5, method="lower")) if ranges.any() else 1.0)
    turns, half_room = _turns(day, found, nudge), -0.5 * shortfalls(day, day.high)
    extra = np.where(half_room > _LEAST_NUDGE * nudge, np.minimum(half_room, nudge), nudge)
    for turn in np.unique(turns[found.on_a_corner]):
        nudged = found.on_a_corner & (turns == turn)
        while nudged.any():
            more = day._replace(demand=day.demand + extra * nudged)
            again = solve_convex(problem._replace(day=more), deadline)
            if not len(missed := missed_steps(more, again.output)):
                prices[nudged] = again.price[nudged] if again.settled else np.nan
                break
            # The penalty on a step that cannot take more would spill into its neighbours' prices. Leave it out.
            candidates = np.flatnonzero(nudged)
            nudged[candidates[np.abs(candidates[:, None] - missed).argmin(0)]] = False
    return prices
