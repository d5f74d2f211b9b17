"""The exact method for a day, as far as there is one.

    minimise  the sum over steps of hours * cost(P)
    such that each step meets its balance, each P keeps its limits and zones, and each change of it its ramps

1. An interior-point method solves a convex stand-in, with no zones and the hull of each cost. If that cannot meet the
   demand, nothing can.
2. With its prices on the ramps, the steps fall apart, and the exact search for one step proves a bound. That settles a
   convex day, and one whose ramps do not bind.
3. Otherwise annealing searches from the stand-in's optimum, and a convex stand-in near its best schedule polishes it.

    convex.py      the stand-ins
    optimum.py     their optimum, by the solver, on the terms of terms.py
    bound.py       the bound
    annealing.py   one run of the search
    schedules.py   scoring, repair, and piecing runs together
    prices.py      the marginal prices
    infeasible.py  the step to blame
"""

import itertools
import math

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.packed import Day

from ....core.fields import Floats
from ....core.outcome import Outcome, is_proven
from ...case import DispatchCase
from ...packing import shortfalls
from ..exact import lack_of_proof, solve_dispatch
from . import infeasible
from .annealing import Annealer
from .bound import bound_by_steps
from .convex import Convex, is_convex, near, relaxed
from .optimum import Solution, missed_steps, solve_convex
from .prices import marginal_prices
from .schedules import Schedule, repaired, spliced, without_zones

# Effort is counted, not timed, so that a run without a time limit gives the same answer every time.
_BOUND_EFFORT, _LEAST_STEP_EFFORT = 100_000_000, 20_000
"""In the units of the exact search: for all steps together, and the least for one."""
_MOVES, _MOST_RUNS, _LEAST_SWEEPS = 60_000, 30, 10
"""The annealing's budget: about five seconds, or less for a small fleet, but enough sweeps of a large one."""
_SWEEPS_A_RUN = 600
_HEATS, _LAST_HEAT = (1.0, 0.4, 2.0), 0.15
"""Runs from the stand-in's optimum take these in turn. The last starts from the best, and stays near it."""
_ANYWHERE = 4
"""One run in this many starts from a random schedule instead, since slow ramps can wall a better one off."""
_POOL = 12
"""The schedules that are kept to piece together."""
_BOUND_SHARE, _SEARCH_SHARE = 0.15, 0.9
"""Of the time that is left: for each try at a bound, and for the annealing."""
_LAST_SOLVES, _LEAST_SEARCH_SHARE = 12, 0.5
"""The annealing leaves time for so many convex solves, to polish and to price; but it keeps at least this share."""
_POLISHES, _POLISHED_OUTPUTS = 8, 50_000
"""The most rounds of polish. A large day gets fewer, which cover about this many outputs in all."""
_NO_GAIN = 1e-10


class Search:
    """The best schedule and bound so far."""

    def __init__(self, day: Day, deadline: float) -> None:
        self.day, self.deadline, self.convex = day, deadline, is_convex(day.fleet)
        self.best, self.bound = Schedule(day.low, math.inf, math.inf), -math.inf
        self.pool: list[Schedule] = []
        self.impossible: int | None = None
        self.work = 0
        """Iterations and moves."""
        self._solve_seconds = 0.0

    def _after(self, share: float) -> float:
        return clock() + share * (self.deadline - clock())

    @property
    def proven(self) -> bool:
        return not self.best.missed and is_proven(self.best.cost, self.bound, 0.5)

    def offer(self, output: Floats) -> Schedule:
        """Repair a schedule, and keep it if it is among the best."""
        found = repaired(self.day, output)
        self.best = min(self.best, found, key=lambda schedule: schedule.rank)
        if not found.missed:
            self.pool = sorted([*self.pool, found], key=lambda schedule: schedule.cost)[:_POOL]
        return found

    def solve(self, problem: Convex) -> Solution:
        """Offer a stand-in's optimum."""
        started, found = clock(), solve_convex(problem, self.deadline)
        self.work, self._solve_seconds = self.work + found.iterations, clock() - started
        self.offer(found.output)
        return found

    def prove(self, ramp_price: Floats, found: Solution) -> None:
        """Bound the day at these prices, and offer the steps' own best dispatches."""
        effort = max(_BOUND_EFFORT // len(self.day.hours), _LEAST_STEP_EFFORT)
        steps = bound_by_steps(self.day, ramp_price, found.price, found.output, effort, self._after(_BOUND_SHARE))
        self.impossible = steps.impossible if self.impossible is None else self.impossible
        self.bound = max(self.bound, steps.bound)
        if not self.proven:
            self.offer(steps.output)

    def _anywhere(self, seed: int, otherwise: Floats) -> Floats:
        """A random schedule that keeps the ramps and the balances, if the repair finds one."""
        found = repaired(without_zones(self.day), np.random.default_rng(seed).uniform(self.day.low, self.day.high))
        return otherwise if found.missed else found.output

    def anneal(self, start: Floats) -> None:
        """Search until the budget is spent; with a deadline, until that is near."""
        annealer, early_enough = Annealer(self.day), self.deadline - _LAST_SOLVES * self._solve_seconds
        deadline = min(max(early_enough, self._after(_LEAST_SEARCH_SHARE)), self._after(_SEARCH_SHARE))
        start = repaired(without_zones(self.day), start).output
        budget = max(_MOVES, _LEAST_SWEEPS * annealer.sweep)
        runs = math.ceil(budget / (_SWEEPS_A_RUN * annealer.sweep))
        runs, moves = min(runs, _MOST_RUNS), int(budget / runs)
        try:
            for run in itertools.count(1):
                last = run % runs == 0 and run > 1 and not self.best.missed
                output = (self.best.output if last else start if run % _ANYWHERE else self._anywhere(run, start)).copy()
                try:
                    annealer.run(output, moves, _LAST_HEAT if last else _HEATS[(run - 1) % len(_HEATS)], deadline)
                finally:
                    self.offer(output)
                if len(self.pool) > 1:
                    self.best = min(self.best, spliced(self.day, [self.best, *self.pool]), key=lambda item: item.rank)
                if self.proven or clock() >= deadline or (run >= runs and deadline == math.inf):
                    return
        finally:
            self.work += annealer.moves

    def polish(self) -> tuple[Convex, Solution]:
        """Go down to the local optimum near the best schedule. Returns the last stand-in, and its optimum."""
        for _ in range(min(max(_POLISHED_OUTPUTS // self.best.output.size, 1), _POLISHES)):
            before, problem = self.best, near(self.day, self.best.output)
            found = self.solve(problem)
            if self.best.missed == before.missed and before.cost - self.best.cost <= _NO_GAIN * abs(before.cost):
                break
        return problem, found


def _search(case: DispatchCase, search: Search, outcome: Outcome) -> None:
    """Run the method. What it finds besides the schedule and the bound goes into `outcome`."""
    day, problem = search.day, relaxed(search.day)
    found, free = search.solve(problem), np.zeros(day.low.shape)
    missed = missed_steps(day, found.output) if search.best.missed else np.zeros(0, int)
    if len(missed) or not search.convex:
        search.prove(free, found)
    failure = infeasible.failure_of(day, int(missed[0]), search.deadline) if len(missed) else None
    if failure is not None and (search.impossible is None or failure[0] <= search.impossible):
        outcome.infeasibility = infeasible.explain(case, *failure)
        return
    if not search.proven and search.impossible is None:
        search.prove(found.ramp_price, found)
    if (t := search.impossible) is not None:
        outcome.infeasibility = infeasible.explain(case, t, shortfalls(day, search.best.output)[t], by_zones=True)
        return
    if not search.convex and clock() < search.deadline:
        if not search.proven:
            search.anneal(found.output)
        problem, found = search.polish()
    if found.settled and not search.best.missed:
        outcome.marginal = prices = marginal_prices(problem, found, search.deadline)
        if search.convex and not search.proven:
            # On a corner the duals can lie so far out that the allowance for their rounding spoils the bound.
            search.prove(free, found._replace(price=np.where(np.isnan(prices), found.price, prices)))


def _one_step(case: DispatchCase, deadline: float, start: Floats | None) -> Outcome:
    assert case.time is not None
    outcome = solve_dispatch(infeasible.first_step(case), deadline, None if start is None else start[0])
    outcome.schedule = outcome.schedule[None]
    outcome.bound = None if outcome.bound is None else outcome.bound * float(case.time.hours[0])
    if outcome.marginal is not None or outcome.stop_reason == "optimal":
        outcome.marginal = np.array([outcome.marginal], float)
    outcome.infeasibility = outcome.infeasibility and infeasible.at_step(case, 0, outcome.infeasibility)
    return outcome


def solve_day(case: DispatchCase, deadline: float, start: Floats | None = None) -> Outcome:
    """The cheapest schedule found by the `clock` time `deadline`, and a bound. `start` is one to improve on."""
    if len(case.demands) == 1:
        return _one_step(case, deadline, start)
    search = Search(case.day, deadline)
    outcome = Outcome(search.best.output, "converged" if search.convex else "evaluations", 0)
    if start is not None:
        search.offer(start)
    try:
        _search(case, search, outcome)
    except KeyboardInterrupt:
        outcome.stop_reason = "interrupted"
        search.offer(search.day.low)
    outcome.schedule, outcome.evaluations = search.best.output, search.work
    if outcome.infeasibility is not None:
        outcome.stop_reason = "infeasible"
        return outcome
    outcome.bound = search.bound if math.isfinite(search.bound) else None
    proven = not search.best.missed and is_proven(search.best.cost, search.bound)
    if outcome.stop_reason != "interrupted" and proven:
        outcome.stop_reason = "optimal"
    elif outcome.stop_reason != "interrupted" and deadline < math.inf and (clock() >= deadline or not search.convex):
        outcome.stop_reason = "time_limit"
    outcome.notes += lack_of_proof(outcome, math.inf if search.best.missed else search.best.cost)
    return outcome
