"""The best schedule of one river: which runs of the solver to make, from where, and at what penalty."""

import copy
from collections.abc import Iterable

import numpy as np

from reservopt_kernels.solver.iteration import SMALLEST_OBJECTIVE
from reservopt_kernels.water.goals import SQUARE

from ....core.fields import Floats
from ....core.outcome import PROVEN_GAP
from ....solver.budget import Budget
from ....solver.solver import Solver
from ...simulation.holding import hold_back
from .bound import Dual
from .goal_terms import cap_name
from .proposals import proposals
from .river import River
from .scoring import Schedule, evaluate
from .search import AS_GOOD, COLD, PENALTY_GROWTH, Search
from .smoothing import DEGREES, smoothed
from .terms import Terms, operation
from .ties import may_spill_less, thrifty_schedules, tidied
from .worth import highest_water_value

_RETRIES = (COLD, COLD, 1e-4, 1e-7)
"""The first barrier of each run at a raised penalty. The last two keep ever closer to an all but feasible start."""

# The first penalty.
_BOUNDED_PENALTY = 3.0
"""Low where there is a dual bound, because a high penalty blurs the multipliers that it is made from."""
_UNBOUNDED_PENALTY = 30.0
"""Under a varying head, water is worth its head in every later step too, so multipliers run higher."""

_AFTER_SMOOTHING = (1e-2, 1e-3, 1e-4)
"""The duality gap, as a share of the objective, at which a run on the tables takes over from the smoothed river.

A run that ends on a ledge just outside a limit is repeated from there, with the next of these.
"""

_FROM_A_NEIGHBOUR = 1e-2
"""The first barrier parameter, as a share of the cost at stake in a step. A neighbour stands on other limits than the
answer does, and under a smaller barrier the run would be slow to leave them."""

_PROPOSED_NODES, _FEWEST_PROPOSED_RUNS, _MOST_PROPOSED_RUNS = 3000, 2, 8
"""Runs from the reservoirs' proposals cover about this many nodes in all, so a small river gets more of them."""
_NOTABLE_ON_A_STAND_IN = 10 * PROVEN_GAP
"""Unless a river is plain, DP works on a plain stand-in for it, and a gain below this share is seldom real."""

_BINDING = 1e-4
"""A cap on squared shortages binds if its multiplier is above this share of the cost at stake in a step."""

_ROUNDING = 1e-13
"""Of the cost at stake: what counts as equal when the objective is zero."""


class Optimiser(Search[Terms, Schedule]):
    """The search on one river alone."""

    def __init__(self, river: River, budget: Budget) -> None:
        super().__init__(river, budget)
        self.dual = copy.copy(river.once(Dual, lambda: Dual(river))[0])
        self.dual.river = river
        self.convex = self.dual.convex
        self.penalty = _BOUNDED_PENALTY if self.dual.exists else _UNBOUNDED_PENALTY
        self.level = river.level
        self.marginal = np.full(river.system.steps.shape, np.nan)
        """The marginal values of the best run."""
        self.limit_costs: dict[str, Floats] = {}
        """The multipliers of its limits, unless the river is plain."""
        self.settled = False
        """Whether the best run reached its precision."""
        self.had_neighbour = False
        """Whether a run has started from the optimum of a like problem."""
        self._best_run: Schedule | None = None
        self._has_old_prices = False
        """Whether the cap on the prices has risen since the multipliers were taken."""

    @property
    def ran_feasible(self) -> bool:
        """Whether any run has ended on a feasible schedule."""
        return self._best_run is not None and self._best_run.feasible

    @property
    def ran_best(self) -> bool:
        return self._best_run is not None and not self.best.beats(self._best_run)

    @property
    def _has_shortage_cost(self) -> bool:
        return bool(self.river.system.reservoirs["shortage_weight"].any())

    @property
    def _is_held_by_shortage(self) -> bool:
        """Whether a cap on the squared shortages binds, and so costs as a price on them would."""
        duals = (self.limit_costs.get(cap_name(block.goal)) for block in self.river.goals if block.shape == SQUARE)
        return any(dual is not None and dual.max() > _BINDING * self.scale for dual in duals)

    def value_of_water(self, river: River) -> float:
        return river.once(highest_water_value, lambda: highest_water_value(river))[0]

    def score(self, river: River, schedule: Floats) -> Schedule:
        return evaluate(river, schedule)

    def state(self, river: River, start: Floats, cut_head: bool) -> Terms:
        penalty = self.penalty * self.water_value
        terms, is_new = river.once((penalty, cut_head), lambda: operation(river, start, penalty, cut_head=cut_head))
        return terms if is_new else terms.restated(river, start)

    def record(self, terms: Terms, solver: Solver, settled: bool) -> Schedule:
        found, marginal = self.offer(terms.schedule(solver)), terms.marginal_values(solver)
        costs = {} if self.river.system.plain else terms.limit_costs(solver)
        bound, earlier = self.dual.bound(marginal, costs) if self.dual.exists else -np.inf, self._best_run
        close = earlier is not None and abs(found.cost - earlier.cost) <= PROVEN_GAP * abs(found.cost)
        if better := earlier is None or found.beats(earlier):
            self._best_run, self.settled = found, settled or (self.settled and close)
        # Of two runs that end alike, the one with the tighter bound has the truer multipliers.
        if bound > self.bound if close and self.dual.convex else better or (close and self._has_old_prices):
            self.marginal, self.limit_costs, self._has_old_prices = marginal, costs, False
        self.bound = max(self.bound, bound)
        return found

    def take_multipliers(self, found: Schedule, marginal: Floats, limit_costs: dict[str, Floats]) -> None:
        """Count a relaxed run that ended on the best schedule as the best run."""
        self._best_run, self.settled, self.marginal, self.limit_costs = found, True, marginal, limit_costs

    def run_at_new_prices(self) -> None:
        self._has_old_prices = True
        if not self.run_from(self.best.values, COLD).feasible:
            self.raise_penalty(self.best.values)

    def first_run(self) -> None:
        """Run from the optimum on smoothed curves if a table is rough, else from the initial storages."""
        starts = []
        # Without a shortage cost, DP's proposals lead out of a poor start, so one start is enough.
        for degree in DEGREES if self._has_shortage_cost else DEGREES[:1]:
            if (river := smoothed(self.priced, degree)) is None:
                self.run_from(self.level, COLD)
                return
            starts.append(self.run_smoothed(river, self.level))
        # The table evaporates a little more or less than its fit, so a start may just miss an outflow limit. Mending
        # that costs between nothing and the water's value, so the best start by either count gets its run.
        cheapest = min(starts, key=lambda start: start.cost)
        safest = min(starts, key=lambda start: start.cost + self.water_value * start.violation)
        for start in [cheapest] if cheapest is safest else [cheapest, safest]:
            self._run_on_tables(start)

    def run_from_neighbour(self, start: Floats, *, is_capped_there: bool) -> None:
        """Run from the optimum of a like problem, and keep to it if the penalty has to be raised.

        A goal that is capped at its own optimum is flat there, so a unit of it is worth far more than elsewhere.
        """
        self.had_neighbour = True
        self.penalty *= PENALTY_GROWTH if is_capped_there else 1
        if not self.run_from(start, _FROM_A_NEIGHBOUR / self.penalty).feasible:
            self.raise_penalty(start)

    def _run_on_tables(self, found: Schedule) -> None:
        size = max(abs(self.river.system.offset + found.cost), SMALLEST_OBJECTIVE * self.scale)
        for gap in _AFTER_SMOOTHING:
            found = self.run_from(found.values, gap * size / self.level.size / (self.penalty * self.scale))
            if found.feasible or found.violation > self.river.flow.max():
                return

    def raise_penalty(self, start: Floats) -> None:
        """Raise the penalty until a run ends feasible."""
        for barrier in _RETRIES:
            self.penalty *= PENALTY_GROWTH
            if self.run_from(start, barrier).feasible:
                return

    def try_other_starts(self) -> None:
        """Look for better local optima."""
        if self.proven or not self.ran_feasible:
            return
        if not self.settled:
            self.run_near(self.best.values)
        # DP cannot put a price on the outflow of a reservoir with a shortage cost.
        if not (self.dual.convex or self._has_shortage_cost or self._is_held_by_shortage):
            runs = np.clip(_PROPOSED_NODES // self.level.size, _FEWEST_PROPOSED_RUNS, _MOST_PROPOSED_RUNS)
            self._follow_proposals(int(runs))

    def _follow_proposals(self, runs: int) -> None:
        """Start from all proposals together, then from one at a time; after a gain, ask for new ones."""
        share = PROVEN_GAP if self.river.system.plain else _NOTABLE_ON_A_STAND_IN
        while runs > 0:
            best = self.best
            notable = share * abs(self.river.system.offset + best.cost)
            offered = proposals(self.river, best, self.marginal, self.limit_costs, self.budget)
            found = sorted(item for item in offered if item[0] > notable)
            groups = [found] * (len(found) > 1) + [[item] for item in reversed(found)]
            for group in groups[:runs]:
                start, runs = best.values.copy(), runs - 1
                for _, r, storage in group:
                    start[r] = storage
                self.offer(start)
                self.run_near(start, cut_head=True)
                if self.best.cost < best.cost - notable:
                    break
            else:
                return

    def break_ties(self) -> None:
        """Of the schedules that are as good as the best, take the one that spills least and keeps the most."""
        river, best = self.river, self.best
        if not best.feasible:
            return
        allowance = AS_GOOD * abs(river.system.offset + best.cost) + _ROUNDING * self.scale * self.level.size

        def take_first(candidates: Iterable[Schedule]) -> bool:
            found = next((item for item in candidates if item.feasible and item.cost <= best.cost + allowance), None)
            self.best = found or self.best
            return found is not None

        head_counts = (river.system.steps["power_weight"] < 0).any(1) & (self.dual.linear.head == 0)
        if may_spill_less(river, best, self.marginal / self.water_value, head_counts):
            thrifty = thrifty_schedules(self.priced, best, self.water_value, self.penalty, self.budget)
            if not take_first(evaluate(river, schedule) for schedule in thrifty):
                # On a rough table that run may lose its way. The simple rule cannot, but does not retime releases.
                take_first([evaluate(river, hold_back(river.system, best.values))])
        take_first(evaluate(river, schedule) for schedule in tidied(river, self.best))
