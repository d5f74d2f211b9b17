"""The output of a plant under backwater, and the draw of a pump, as quantities of the interior-point method.

These restate `reservopt_kernels.water.settle`; `tests/network/test_kernels.py` holds them to it.
"""

import numpy as np

from reservopt_kernels.network.expansion import BY_MAX_FLOW, BY_OUTFLOW, OUTFLOW, STORAGE

from .algebra import Algebra, Sum
from .river import River

_CONCAVE, _CONVEX, _EITHER = -1.0, 1.0, 0.0
"""The corners of a level table that an optimum can rest on: if it wants the level high, or low, or it may be either."""
_LEAST_SWING_M = 1e-3
"""A level that hardly moves counts as moving this much, since its swing serves as a scale."""


def lift_range(river: River, r: int) -> tuple[float, float]:
    """The lowest and the highest lift of station r's pump, before it is cut off at zero."""
    station, (low, high) = river.system.stations[r], river.level_range(r)
    below = river.level_range(station["downstream"]) if river.backed[r] else (-np.inf, -np.inf)
    lowest, highest = np.maximum(below, station["still_tailwater"]) - station["head_loss"]
    return low - highest, high - lowest


class Machines:
    """Makes each quantity once. With `cut_head`, a head stops at zero unless the plant has a hard firm output."""

    def __init__(self, algebra: Algebra, cut_head: bool) -> None:
        self.algebra, self.river, self.cut_head = algebra, algebra.river, cut_head
        self.heads: dict[int, Sum] = {}
        """By station, its head over the lake below."""
        self._outputs: dict[int, tuple[list[Sum], list[Sum]]] = {}
        self._draws: dict[int, Sum] = {}

    def _level(self, r: int, corners: float, *, of_mean_storage: bool = False) -> Sum:
        station, end, limits = self.river.system.stations[r], self.algebra.node(r, STORAGE), self.river.storage_range(r)
        start = end.earlier(station["initial"])
        if of_mean_storage or not station["mean_level"]:
            return self.algebra.curve(station["level"], (start + end) * 0.5, *limits, corners)
        first, last = (self.algebra.curve(station["level"], storage, *limits, corners) for storage in (start, end))
        return (first + last) * 0.5

    def _backed_head(self, r: int) -> tuple[Sum, float]:
        """The head over the lake below, and how far it can swing."""
        station, below = self.river.system.stations[r], self.river.system.stations[r]["downstream"]
        head = self._level(r, _CONCAVE) - self._level(below, _CONVEX, of_mean_storage=True) - station["head_loss"]
        low, high = np.subtract(self.river.level_range(r), self.river.level_range(below)[::-1]) - station["head_loss"]
        self.heads[r] = head
        if high <= 0 or (self.cut_head and not station["has_firm"]):
            head = self.algebra.at_least(head, 0.0, low, high)
        return head, max(high - low, _LEAST_SWING_M)

    def outputs(self, r: int) -> tuple[list[Sum], list[Sum]]:
        """The MW that station r's output is the least of, beside its capacity: by outflow, and by `max_flow`."""
        if r not in self._outputs:
            algebra, steps = self.algebra, self.river.system.steps[r]
            by_outflow, by_max_flow = self._outputs[r] = [algebra.node(r, BY_OUTFLOW)], [algebra.node(r, BY_MAX_FLOW)]
            if self.river.backed[r]:
                head, swing = self._backed_head(r)
                falling = algebra.product(algebra.node(r, OUTFLOW), head, swing / self.river.flow[r])
                by_outflow += [falling * steps["yield_mw"]]
                by_max_flow += [head * (steps["yield_mw"] * np.nan_to_num(steps["max_flow"], posinf=0.0))]
        return self._outputs[r]

    def draw(self, k: int) -> Sum:
        """The MW of the pump that is transfer k."""
        if k not in self._draws:
            river, algebra, r = self.river, self.algebra, self.river.system.transfers[k]["station"]
            station, limits = river.system.stations[r], river.system.transfer_steps[k]
            low, high = lift_range(river, r)
            tailwater = Sum(station["still_tailwater"])
            if river.backed[r]:
                below = self._level(station["downstream"], _EITHER, of_mean_storage=True)
                tailwater = algebra.at_least(below, tailwater.constant, *river.level_range(station["downstream"]))
            lift = algebra.at_least(self._level(r, _EITHER) - tailwater + station["head_loss"], 0.0, low, high)
            ratio = max(high - low, _LEAST_SWING_M) / (limits["most"].max() or 1.0)
            self._draws[k] = algebra.product(algebra.decision(k), lift, ratio) * limits["rate_mw"]
        return self._draws[k]
