"""Branch and bound on ratings that bend both ways, for a river that has a dual bound.

A *branch* confines the mean storage of each reservoir and step to a range. One run on the ratings' envelopes over those
ranges bounds the cost in it. If that run passes water that the dam cannot, the range of the step in which that matters
most is split at a corner of the rating. A run on the ratings themselves supplies the schedules to beat.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.water import trace

from ....core.fields import Floats
from ....solver.solver import Solver
from ...simulation.limits import misses
from ...simulation.tracing import run_trace
from .optimise import Optimiser
from .scoring import Schedule
from .search import COLD, FINER, PENALTY_GROWTH
from .terms import Terms, inside, operation

_MOST_RUNS, _WORK = 400, 40_000
"""The search ends after this many runs, or after they have covered this many reservoirs times steps in all."""
_MOST_OPEN_RUNS = 32
"""Where no split can close the gap, the search serves mainly to find the best schedule."""
_SHARE_OF_TIME, _LARGEST_SHARE = 0.4, 0.7
"""Under a time limit it goes on past those runs for the first share of what is left. Where a later goal or river needs
the rest, it ends after the second share, however few its runs."""
_RAISES = 3
"""How often the penalty is raised in a branch whose run breaks the relaxed limits, before it is given up."""
_OUTSIDE = 1e-6
"""A run has broken its limits if it passes them by this share of a step's flow."""
_LEAST_WORTH = 1e-6
"""To choose where to split, a rating counts as worth at least this share of the most that water is."""


class _Branch(NamedTuple):
    bound: float
    number: int
    means: Floats
    start: Floats


def can_close(search: Optimiser) -> bool:
    """A sampled rating leaves a gap, and so may another limit that the bound leaves out."""
    return search.dual.bends_only_in_ratings and not search.priced.ratings.sampled.any()


class _Tree:
    def __init__(self, search: Optimiser) -> None:
        self.search, self.river, self.ratings = search, search.priced, search.priced.ratings
        self.open: list[_Branch] = []
        self.floor = np.inf
        """The lowest bound of any branch that is done with."""
        self.runs, self._numbers = 0, itertools.count()

    def add(self, bound: float, means: Floats, start: Floats) -> None:
        if (narrowed := self.ratings.reachable(means)) is not None:
            heapq.heappush(self.open, _Branch(bound, next(self._numbers), narrowed, start))

    @property
    def bound(self) -> float:
        """On the cost of any feasible schedule."""
        return min(self.floor, self.open[0].bound if self.open else np.inf)

    def _run(self, branch: _Branch, penalty: float) -> tuple[Terms, Solver, Schedule, float]:
        search, river, offset, bound = self.search, self.river, self.river.system.offset, branch.bound
        start, cuts = inside(river, branch.start, COLD * penalty), self.ratings.relaxed(branch.means)
        terms = operation(river, start, penalty * search.water_value, cuts=cuts)
        solver = Solver(terms, COLD * penalty * search.scale, search.scale)
        self.runs += 1
        search.budget.run(solver, offset)
        for precision in [*FINER, None]:
            found = search.offer(terms.schedule(solver))
            marginal, costs = terms.marginal_values(solver), terms.limit_costs(solver)
            bound = max(bound, search.dual.bound(marginal, costs))
            if found is search.best and found.feasible:
                search.take_multipliers(found, marginal, costs)
            # More precision is of use only where the run's own cost would close the branch.
            if precision is None or search.is_closed_by(bound) or not search.is_closed_by(solver.cost + solver.gap):
                break
            search.budget.run(solver, offset, precision, most=1)
        return terms, solver, found, bound

    def _rating_misses(self, found: Schedule) -> dict[tuple[str, int], Floats]:
        return {
            (limit.name, r): volumes
            for limit, amounts in misses(self.river.system, found.rows)
            for r, volumes in zip(limit.reservoirs.tolist(), amounts)
            if (limit.name, r) in self.ratings.bent
        }

    def _split(self, branch: _Branch, bound: float, found: Schedule, costs: dict[str, Floats]) -> bool:
        """Split the range that matters most, and say whether there was one."""
        missed, least = self._rating_misses(found), _LEAST_WORTH * self.search.water_value
        places = [(key, r, t) for (key, r), volumes in missed.items() for t in np.flatnonzero(volumes).tolist()]
        for key, r, t in sorted(places, key=lambda p: -missed[p[:2]][p[2]] * (costs[p[0]][p[1:]] + least)):
            before = found.values[r, t - 1] if t else self.river.system.reservoirs[r]["initial"]
            low, high = branch.means[:, r, t]
            corner = self.ratings.corner_to_split(key, r, low, high, (before + found.values[r, t]) / 2)
            if corner is not None:
                for end in range(2):
                    means = branch.means.copy()
                    means[end, r, t] = corner
                    self.add(bound, means, found.values)
                return True
        return False

    def explore(self, branch: _Branch) -> None:
        """Bound a branch, and split it unless that shows it to hold nothing better."""
        search, penalty, bound = self.search, self.search.penalty, branch.bound
        for _ in range(_RAISES + 1):
            if search.is_closed_by(bound):
                break
            terms, solver, found, bound = self._run(branch._replace(bound=bound), penalty)
            if found.feasible or search.is_closed_by(bound):
                break
            broken = found.violation - sum(volumes.sum() for volumes in self._rating_misses(found).values())
            if max(broken, terms.beyond_cuts(solver)) < _OUTSIDE * self.river.flow.max():
                search.penalty = penalty if branch.number == 0 else search.penalty
                self._seek_schedule(found, first=branch.number == 0, bound=bound)
                if not search.is_closed_by(bound) and self._split(branch, bound, found, terms.limit_costs(solver)):
                    return
                if not can_close(search):
                    break
            # With no rating to blame, even a small miss shows that the penalty is below a limit's multiplier.
            penalty *= PENALTY_GROWTH
        self.floor = min(self.floor, bound)

    def _seek_schedule(self, relaxed: Schedule, *, first: bool, bound: float) -> None:
        """Follow a relaxed schedule as far as the dams allow, and now and then run on the ratings from there."""
        search = self.search
        followed = search.offer(run_trace(self.river.system, trace.TOWARDS_STORAGE, relaxed.values).schedule)
        if not search.is_closed_by(bound) and (first or followed is search.best or self.runs.bit_count() == 1):
            search.run_near(followed.values)


def branch_and_bound(search: Optimiser, *, is_last: bool) -> None:
    """Improve the best schedule and the bound of a search whose dual `has_bent_rating`.

    `is_last` says that no later goal or other river waits for the time that is left. A search with no feasible schedule
    leaves some all the same, to find one or to say why there is none.
    """
    tree, most, now = _Tree(search), min(_MOST_RUNS, max(_WORK // search.level.size, 1)), clock()
    left = search.budget.deadline - now
    until, latest = now + _SHARE_OF_TIME * left if left < np.inf else now, now + _LARGEST_SHARE * left
    if not can_close(search):
        most, until = min(most, _MOST_OPEN_RUNS), now
    tree.add(search.bound, tree.ratings.means, search.level)
    while tree.open and (tree.runs < most or clock() < until) and not search.is_closed_by(tree.bound):
        tree.explore(heapq.heappop(tree.open))
        if search.best.feasible:
            search.bound = max(search.bound, min(tree.bound, search.best.cost))
        if clock() > latest and not (is_last and search.best.feasible):
            break
