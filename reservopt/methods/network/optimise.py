"""The best schedule of one river."""

import numpy as np

from reservopt_kernels.network.expansion import OUTFLOW, STORAGE
from reservopt_kernels.water import trace

from ...model.base import Floats
from ..outcome import PROVEN_GAP, relative_gap
from .bound import Dual
from .interior import Search
from .river import River
from .runs import PRECISION, Budget, Schedule, judge
from .terms import Terms, operation, water_value

_EXPLORED_NODES = 3000
"""Further runs on a rugged problem cover about this many nodes in all."""
_TILTS = (0.1, 1.0, 0.3, 0.03, 1.0, 0.1, 0.3, 1.0)


class Optimiser:
    """Runs the interior-point method on one river, and holds the best schedule and bound so far."""

    def __init__(self, river: River, budget: Budget) -> None:
        self.river, self.budget, self.dual = river, budget, Dual(river)
        self.value = water_value(river) or 1.0
        self.scale = self.value * float(river.flow.max())
        self.price = 3.0 if self.dual.exists else 30.0
        """What breaking a limit by one hm3 costs, in units of `value`. A low price keeps the duals accurate."""
        self.held = river.within_limits(river.system.stations["initial"][:, None])
        self.best, self.bound = judge(river, self.held), -np.inf
        self.marginal = np.full(self.held.shape, np.nan)
        self.settled = self.rugged = False
        self._priced: Schedule | None = None

    @property
    def proven(self) -> bool:
        """Whether the best schedule is well within the proven gap of the bound."""
        offset = self.river.system.offset
        return self.best.feasible and relative_gap(offset + self.best.cost, offset + self.bound) <= 0.3 * PROVEN_GAP

    @property
    def fell_short(self) -> bool:
        """Whether no run has yet ended on a feasible schedule."""
        return self._priced is None or not self._priced.feasible

    def offer(self, storage: Floats) -> Schedule:
        """Judge a schedule, and keep it if it is the best."""
        found = judge(self.river, storage)
        if found.beats(self.best):
            self.best = found
        return found

    def _harvest(self, search: Search, settled: bool) -> Schedule:
        found, prices = self.offer(self.river.within_limits(search.storage)), search.prices()
        if self.dual.exists:
            self.bound = max(self.bound, self.dual.bound(prices))
        earlier = self._priced
        if earlier is None or found.beats(earlier):
            close = earlier is not None and abs(found.cost - earlier.cost) <= PROVEN_GAP * abs(found.cost)
            self._priced, self.marginal, self.settled = found, prices.copy(), settled or (self.settled and close)
        self.rugged |= search.rugged
        return found

    def descend(self, start: Floats, barrier: float, tilt: Floats | None = None, cut_head: bool = False) -> Schedule:
        """One run. The smaller its first `barrier`, the closer it stays to its start.

        `tilt` is a gain on each outflow that is withdrawn half-way, which leads the run to another local optimum.
        """
        problem, offset = operation(self.river, self.price * self.value), self.river.system.offset
        mu = barrier * self.price * self.scale
        search, settled = Search(problem, self.river.within_limits(start), mu, self.scale, cut_head), False
        try:
            if tilt is not None:
                search.tilt(OUTFLOW, tilt)
                self.budget.run(search, precision=3e-3, most=50)
                search.tilt(OUTFLOW, -tilt)
            settled = self.budget.run(search, offset)
        finally:
            found = self._harvest(search, settled)
        # Limits that leave no slack are met only as the barrier vanishes, and so is a tight bound.
        for precision in PRECISION / 30.0 ** np.arange(1, 6):
            if found.excess > 1e-4 * self.river.flow.max() or (
                found.feasible and (self.proven or not self.dual.convex)
            ):
                break
            self.budget.run(search, offset, precision, most=2)
            found = self._harvest(search, settled)
        if not cut_head and ((search.nodes["rate"] < 0) & (self.river.system.steps["power_weight"] < 0)).any():
            return self.descend(search.storage, 1e-4 / self.price, cut_head=True)
        return found

    def insist(self, start: Floats) -> None:
        """Raise the price of breaking a limit until a run ends feasible."""
        for barrier in (0.1, 0.1, 1e-4, 1e-7):
            self.price *= 20
            if self.descend(start, barrier).feasible:
                return

    def explore(self) -> None:
        """Look for other local optima, if there is a sign of any and the river is small. The draws are seeded."""
        if self.dual.convex or self.proven or not self.best.feasible or (self.settled and not self.rugged):
            return
        river, rng = self.river, np.random.default_rng(0)
        own = np.clip(self.marginal, -self.value, self.value)
        for r, below, _ in river.links:
            own[r] -= own[below]
        worth, stride = np.abs(own).mean(1, keepdims=True), np.minimum(river.flow, river.span)[:, None]
        runs = max(_EXPLORED_NODES // self.held.size, int(not self.settled))
        for k, size in enumerate(_TILTS[:runs]):
            noise = rng.standard_normal(self.held.shape)
            if k % 3 == 2:
                self.descend(self.best.storage + 0.5 * stride * noise, 3e-4)
            else:
                self.descend(self.held, 0.1, size * worth * noise, cut_head=k % 3 == 1)
        if self.rugged and runs:
            self.descend(self.best.storage, 1e-3 / self.price)

    def hold_back(self) -> None:
        """Of the schedules that supply as much as the best, take the one that keeps the most water in store."""
        river, best = self.river, self.best
        weighed = river.system.stations["shortage_weight"][:, None] > 0
        if not best.feasible or not weighed.any():
            return
        steps = river.system.steps.copy()
        supplied = np.minimum(best.rows[trace.OUTFLOW], steps["demand"] * weighed)
        steps["min_outflow"] = np.clip(supplied, steps["min_outflow"], steps["max_outflow"])
        problem, price = Terms(river.with_steps(steps)), 3.0 * len(steps)
        problem.gain[..., STORAGE] = 1 / river.count
        problem.limits(price)
        search = Search(problem, best.storage, 0.1 * price * river.flow.max(), float(river.flow.max()))
        self.budget.run(search, precision=1e-9, most=60)
        found = judge(river, river.within_limits(search.storage))
        if found.feasible and found.cost <= best.cost * (1 + 1e-8) + 1e-18:
            self.best = found
