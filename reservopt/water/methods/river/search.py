"""What every search on a river has in common, alone or beside generators: its runs, and the best that they found."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from ....core.fields import Floats
from ....core.outcome import is_proven
from ....solver.budget import PRECISION, Budget
from ....solver.solver import Solver
from .river import River
from .scoring import Schedule
from .terms import Terms, inside
from .worth import has_prices, with_prices_capped

Stated = TypeVar("Stated", bound=Terms)
Scored = TypeVar("Scored", bound=Schedule)

COLD, WARM = 0.1, 1e-3
"""The first barrier parameter of a run that is to forget its start, as a share of `penalty * scale`; and of one that is
to stay in its start's basin, as a share of `scale` alone."""
PENALTY_GROWTH = 20
AS_GOOD = 0.1 * PRECISION
"""Objectives within this share of each other are equal, as far as a run can tell."""

_FIRST_PRICE_CAP, _PRICE_CAP_GROWTH = 10.0, 100.0
"""In water values without soft limits. A price far above what keeping its limit costs would only drown the rest of the
objective, so runs charge no more than a cap. The cap rises while a limit is missed because of it."""

_PROOF_MARGIN = 0.3
"""Runs aim at this share of the proven gap, which leaves room for breaking ties and for rounding."""
FINER = np.repeat(PRECISION / 30.0 ** np.arange(1, 6), 2).tolist()
"""Limits that leave no slack are met only as the barrier vanishes, and so is a tight bound. These go on to rounding,
one iteration for each: rounding can spoil the multipliers of one iteration and not those of the next."""
_FAR_FROM_FEASIBLE = 1e-4
"""A violation above this share of a step's flow is not the barrier's doing, so more precision will not remove it."""
_SMOOTH_PRECISION = 1e-4
"""A smoothed river is only near the real one, so its optimum is not needed more closely than this."""


class Search(ABC, Generic[Stated, Scored]):
    """Sizes are relative, so that the same constants serve a pond and the Paraná."""

    level: Floats
    """The schedule that holds every reservoir where it starts."""
    water_value: float
    """About the most that one hm3 can change the cost by."""
    penalty: float
    """On one hm3 beyond a limit, in water values. It must exceed the limit's multiplier."""
    convex: bool
    """Whether every local optimum is global, so that the bound can be made tight."""

    def __init__(self, river: River, budget: Budget) -> None:
        self.river, self.budget, self.bound = river, budget, -np.inf
        self._best: Scored | None = None
        unpriced = self.value_of_water(with_prices_capped(river, 0.0)) if has_prices(river.system) else 0.0
        self._cap_prices(_FIRST_PRICE_CAP * unpriced or np.inf)

    def _cap_prices(self, cap: float) -> None:
        self._price_cap, self.priced = cap, with_prices_capped(self.river, cap)
        """`priced` is the river as the runs see it."""
        self.water_value = self.value_of_water(self.priced) or 1.0

    @property
    def best(self) -> Scored:
        """The best schedule so far."""
        self._best = self._best or self.score(self.river, self.level)
        return self._best

    @best.setter
    def best(self, schedule: Scored) -> None:
        self._best = schedule

    @property
    def scale(self) -> float:
        """The cost that one reservoir has at stake in one step."""
        return self.water_value * float(self.river.flow.max())

    @property
    def proven(self) -> bool:
        """Whether the best schedule is well within the proven gap of the bound."""
        return self.is_closed_by(self.bound)

    def is_closed_by(self, bound: float) -> bool:
        """Whether a schedule that costs no less than this can be no better than the best, to well within that gap."""
        if bound == -np.inf:  # Before the first run, `best` would have to simulate a schedule.
            return False
        offset, best = self.river.system.offset, self.best
        return best.feasible and is_proven(offset + best.cost, offset + min(bound, best.cost), _PROOF_MARGIN)

    @property
    @abstractmethod
    def ran_best(self) -> bool:
        """Whether a run has ended on the best schedule, or on one as good."""

    @abstractmethod
    def value_of_water(self, river: River) -> float:
        """The `water_value` of the river at some prices."""

    @abstractmethod
    def run_at_new_prices(self) -> None:
        """Run from the best schedule, after the cap on the prices has risen."""

    @abstractmethod
    def score(self, river: River, schedule: Floats) -> Scored:
        """Simulate a schedule."""

    @abstractmethod
    def state(self, river: River, start: Floats, cut_head: bool) -> Stated:
        """The problem of a run at the present penalty. `Quantities` explains `cut_head`."""

    @abstractmethod
    def record(self, terms: Stated, solver: Solver, settled: bool) -> Scored:
        """Take the schedule, the bound and the marginal values from where a run stands."""

    def offer(self, schedule: Floats) -> Scored:
        """Simulate a schedule, and keep it if it is the best."""
        found = self.score(self.river, schedule)
        # A first schedule that is feasible spares the simulation of the `level` one.
        if (found.feasible and self._best is None) or found.beats(self.best):
            self.best = found
        return found

    def raise_price_cap(self) -> None:
        """Raise the cap on the prices for as long as the best schedule pays less under it than it should."""
        while self.priced is not self.river and self.best.feasible:
            unpaid = self.best.cost - self.score(self.priced, self.best.values).cost
            if unpaid <= AS_GOOD * abs(self.river.system.offset + self.best.cost) and self.ran_best:
                return
            self._cap_prices(_PRICE_CAP_GROWTH * self._price_cap)
            self.run_at_new_prices()

    def _heads_that_count(self) -> Any:
        system = self.priced.system
        shared = len(system.load) or self.priced.has_output_goal
        return (system.steps["power_weight"] < 0) | (system.reservoirs["firm_price"][:, None] > 0) | bool(shared)

    def begin(self, river: River, start: Floats, barrier: float, cut_head: bool = False) -> tuple[Stated, Solver]:
        """Set up a run whose first barrier parameter is this share of `penalty * scale`."""
        start, water = start.copy(), len(river.rows)
        start[:water] = inside(river, start[:water], barrier * self.penalty)
        terms = self.state(river, start, cut_head)
        return terms, Solver(terms, barrier * self.penalty * self.scale, self.scale)

    def run_from(self, start: Floats, barrier: float, *, cut_head: bool = False) -> Scored:
        """One run, with the arguments of `begin`."""
        terms, solver = self.begin(self.priced, start, barrier, cut_head)
        offset, settled = self.river.system.offset, False
        try:
            settled = self.budget.run(solver, offset)
        finally:
            found = self.record(terms, solver, settled) if solver.started else self.offer(terms.schedule(solver))
        for precision in FINER:
            done = found.feasible and (self.proven or not self.convex)
            if done or found.violation > _FAR_FROM_FEASIBLE * self.river.flow.max():
                break
            self.budget.run(solver, offset, precision, most=1)
            found = self.record(terms, solver, settled)
        # A drowned plant was charged for a negative output, which the model does not do. Go on without that.
        drowned = terms.physics.drowned(solver.values)
        if not cut_head and drowned.any() and (drowned & self._heads_that_count()).any():
            return self.run_near(terms.schedule(solver), cut_head=True)
        return found

    def run_near(self, start: Floats, *, cut_head: bool = False) -> Scored:
        """One run that stays in its start's basin."""
        return self.run_from(start, WARM / self.penalty, cut_head=cut_head)

    def run_smoothed(self, river: River, start: Floats) -> Scored:
        """One cold run on a `smoothed` river. Returns its schedule as the real river scores it."""
        terms, solver = self.begin(river, start, COLD)
        try:
            self.budget.run(solver, river.system.offset, _SMOOTH_PRECISION)
        finally:
            found = self.offer(terms.schedule(solver))
        return found
