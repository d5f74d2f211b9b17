"""The marginal prices of a convex day: the cost of one more MWh in each step.

They are the duals of its balances. Where the optimum stands on a corner, such as a demand that exactly fills a unit,
any dual between the saving of one MWh less and the cost of one more will do, and the method ends on one between. Those
steps are solved again with a little more demand.
"""

import numpy as np

from ...core.fields import Floats
from .convex import Convex
from .interior import Solution, missed_steps, solve_convex

_NUDGE = 1e-5
"""The extra demand, as a share of the median unit's range."""
_APART = 4
"""Steps this far apart get their extra demand in the same run."""


def marginal_prices(problem: Convex, found: Solution, deadline: float) -> Floats:
    """In currency per MWh. NaN in a step that can deliver no more, or for which the time ran out."""
    day = problem.day
    prices, steps = np.where(found.on_a_corner, np.nan, found.price), np.arange(len(day.hours))
    ranges = (day.high - day.low)[-1]
    nudge = _NUDGE * (float(np.quantile(ranges[ranges > 0], 0.5, method="lower")) if ranges.any() else 1.0)
    for first in range(_APART):
        nudged = found.on_a_corner & (steps % _APART == first)
        while nudged.any():
            more = day._replace(demand=day.demand + nudge * nudged)
            again = solve_convex(problem._replace(day=more), deadline)
            if not len(missed := missed_steps(more, again.output)):
                prices[nudged] = again.price[nudged] if again.settled else np.nan
                break
            # The penalty on a step that cannot take more would spill into its neighbours' prices. Leave it out.
            candidates = np.flatnonzero(nudged)
            nudged[candidates[np.abs(candidates[:, None] - missed).argmin(0)]] = False
    return prices
