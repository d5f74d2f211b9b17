"""Planes under each member's cost, as a function of what an order comes to in its first step.

Every run of a cell leaves one plane for each member. Their sum at another order is cheap to find, and is no more than
that order's cost if the river is convex. So the order at which it is least says which cell to solve next.
"""

import numpy as np

from ..core.fields import Floats
from ..water.methods.river.river import River
from .first_step import FirstStep, Outcomes

_TRIED, _ZOOMS = 32, 4
"""Along a line this many orders are tried, and then as many round the best, this many times in all."""
_SAMPLED, _STARTS = 256, 3
"""Among several orders, the lines also start from the lowest few of this many random ones."""
_PASSES = 2


def _directions(river: River, free: Floats) -> Floats:
    """Each order alone, and with those of the lakes below it, which then pass the change on."""
    size, alone = len(river.members), np.eye(len(free))
    passed_on = alone.copy()
    for r, below, delay in reversed(river.links):
        passed_on[r, :size] += passed_on[below, :size] * (delay == 0)
    return np.unique(np.vstack([alone[free > 0], passed_on[free > 0]]) * free, axis=0)


class Tangents:
    """The planes so far."""

    def __init__(self, river: River, first: FirstStep) -> None:
        self.first, self.slopes, self.constants = first, list[Floats](), list[Floats]()
        self.directions, self._random = _directions(river, 1.0 * (first.high > first.low)), np.random.default_rng(0)

    def add(self, outcome: Outcomes, costs: Floats, slopes: Outcomes) -> None:
        """Those of a run, in which the members had this outcome and these costs."""
        self.slopes.append(np.hstack(slopes))
        self.constants.append(costs - (self.slopes[-1] * np.hstack(outcome)).sum(1))

    def _at(self, orders: Floats) -> Floats:
        outcomes = np.concatenate(self.first.follow(orders), axis=2).swapaxes(0, 1)
        return (outcomes @ self._slopes + self._constants).max(2).sum(0)

    def _along(self, order: Floats, least: float, way: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The lowest order on a line, whose parts stop at their limits."""
        moves, origin, best = way > 0, order, 0.0
        ends = (low - order)[moves].min(), (high - order)[moves].max()
        for _ in range(_ZOOMS):
            lengths, spacing = np.linspace(*ends, _TRIED, retstep=True)
            orders = np.clip(origin + lengths[:, None] * way, low, high)
            if (values := self._at(orders)).min() < least:
                order, least, best = orders[values.argmin()], values.min(), lengths[values.argmin()]
            ends = best - spacing, best + spacing
        return order, least

    def proposal(
        self, order: Floats, outcome: Outcomes, costs: Floats, reach: float, least_gain: float
    ) -> Floats | None:
        """An order at which the planes promise more than the `least_gain` on the best so far, if one is found.

        The best has this `outcome` and these `costs`. `reach` is a share of each order's range.
        """
        self._slopes, constants = np.transpose(self.slopes, (1, 2, 0)), np.transpose(self.constants)[:, None]
        # Where a cost is not convex, a plane from elsewhere may pass above it.
        above = np.hstack(outcome)[:, None] @ self._slopes + constants - costs[:, None, None]
        self._constants, room = constants - np.maximum(above, 0.0), reach * (self.first.high - self.first.low)
        low, high = np.maximum(order - room, self.first.low), np.minimum(order + room, self.first.high)
        found = [(order, float(costs.sum()))]
        if several := len(self.directions) > 1:
            values = self._at(sample := low + (high - low) * self._random.random((_SAMPLED, len(order))))
            found += [(sample[k], values[k]) for k in values.argsort()[:_STARTS]]
        # The best comes first, since a gain near it is the most likely to be real.
        for point in found:
            for way in np.tile(self.directions, (_PASSES if several else 1, 1)):
                point = self._along(*point, way, low, high)
            if point[1] < costs.sum() - least_gain:
                return point[0]
        return None
