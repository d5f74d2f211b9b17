"""The method for a hydrothermal case: the interior-point method of `water/network`, with the generators as variables.

1. One run finds the optimum of the water together with a convex stand-in for the generators, as for a day. Its duals
   are the marginal price and the value of water.
2. With constant heads, the river's dual bound at those prices and the generators' bound add up to a proven one.
3. Valve points and zones are then settled in turns: annealing moves the generators while the outflows stay, and a run
   on a stand-in near that schedule moves everything. That ends at a local optimum.

    terms.py       the generators and the balance
    plans.py       repair and score
    infeasible.py  the step to blame
"""

import math

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ..core.fields import Floats
from ..core.outcome import Outcome, is_proven
from ..dispatch.day.annealing import Annealer
from ..dispatch.day.bound import bound_by_steps
from ..dispatch.day.convex import Convex, is_convex, near, price_scale, relaxed, steepest_costs
from ..dispatch.day.schedules import repaired, without_zones
from ..dispatch.packing import shortfalls
from ..water.marginals import Marginals
from ..water.network.bound import Dual
from ..water.network.interior import Iterate
from ..water.network.optimise import COLD, PENALTY_GROWTH
from ..water.network.river import River
from ..water.network.runs import PRECISION, Budget, OutOfTime
from ..water.network.smoothing import DEGREES, smoothed
from ..water.network.solve import solve_network
from ..water.network.worth import highest_water_value
from ..water.policy import run_policy
from .case import HydrothermalCase
from .infeasible import explain
from .plans import Plan, beside_water, plan, with_less_spill, with_river
from .simulation import curtailed
from .terms import LoadTerms, at_prices, whole_river

_PENALTY, _RAISES = 2.0, 3
"""In water values for a hm3 beyond a limit, and in `price_scale`s for a MWh off the balance; and how often it is raised
while a run ends beyond a limit. The balance's duals lie near their penalty, so a high one blurs the prices."""
_USUAL_SPREAD = 20.0
"""Of the generators' marginal costs, over their median."""
_NUDGE = 1e-3
"""Of the peak demand: what is added to a step in which nothing is free to move, to find the price of more."""
_UNMOVED = 1e-6
"""A repair by less than this share of the peak demand mends only the run's own inexactness."""
_WARM = 1e-3
"""The first barrier parameter of a run that is to stay in its start's basin, as a share of the cost at stake."""
_SMOOTH_PRECISION = 1e-4
_FINER = PRECISION / 30.0 ** np.arange(1, 6)
"""Limits that leave no slack are met only as the barrier vanishes, and so is a tight bound."""
_TURNS, _SWEEPS, _MOST_MOVES, _HEAT = 12, 300, 5000, 0.5
"""The most turns between annealing and a run, and the annealing in each."""
_STEP_EFFORT = 20_000
_AS_GOOD = 1e-9


class Search:
    """The best plan so far, with the duals of the run that made it, and the best bound."""

    def __init__(self, case: HydrothermalCase, deadline: float) -> None:
        self.river, self.day, self.budget = whole_river(case.water), case.thermal.day, Budget(deadline)
        # A price for load shedding may be astronomical, and would blur all others. The penalty rises to it if need be.
        slopes, highest = steepest_costs(self.day.fleet), price_scale(self.day.fleet)
        self.price = min(highest, _USUAL_SPREAD * float(np.quantile(slopes, 0.5, method="lower"))) or highest
        self._most_penalty = _PENALTY * PENALTY_GROWTH**_RAISES * highest / self.price
        dearest = at_prices(self.river, np.full(self.river.count, self.price))
        self.water_value, self.dual = highest_water_value(dearest) or 1.0, Dual(dearest)
        self.scale, self.penalty = self.water_value * float(self.river.flow.max()), _PENALTY
        self.level = np.vstack([self.river.level, 0.5 * (self.day.low + self.day.high).T])
        self.best, self.bound = plan(self.river, self.day, self.level), -math.inf
        self._last = self.best
        self.marginals: tuple[Marginals, Floats] | None = None
        self._peak = max(float(np.abs(self.day.demand).max()), 1.0)
        self.settled, self._priced = False, math.inf
        """Whether that run settled, and the cost that it reached."""

    @property
    def proven(self) -> bool:
        return not self.best.violation and is_proven(self.best.cost, self.bound, 0.3)

    def offer(self, schedule: Floats) -> Plan:
        """Repair and simulate a schedule, and keep it if it is the best."""
        self._last = found = plan(self.river, self.day, schedule)
        self.best = min(found, self.best, key=lambda item: item.rank)
        return found

    def _iterate(
        self, river: River, thermal: Convex, start: Floats, barrier: float, cut_head: bool = False
    ) -> tuple[LoadTerms, Iterate]:
        terms = LoadTerms(river, thermal, cut_head)
        terms.cost()
        terms.fuel()
        terms.load(self.penalty * self.water_value, self.penalty * self.price * self.day.hours)
        return terms, Iterate(terms, start, barrier * self.scale, self.scale)

    def _record(self, terms: LoadTerms, iterate: Iterate, settled: bool) -> Plan:
        """Take the schedule, the prices and the bound from where a run stands."""
        found = self.offer(terms.schedule(iterate.here.point))
        water, limits = iterate.marginal_values().copy(), iterate.limit_costs()
        price = (limits["balance"][0] - terms.balance_penalty) / self.day.hours
        tighter = False
        if self.dual.exists:
            bound = Dual(at_prices(self.river, price)).bound(water, limits)
            bound += self._thermal_bound(found, price, terms.ramp_prices(limits))
            tighter, self.bound = bound > self.bound, max(self.bound, bound)
        # Of two runs that end alike, the one with the tighter bound has the truer duals. Rounding spoils the last ones.
        margin = PRECISION * abs(found.cost)
        if not found.violation and found.cost <= min(
            self.best.cost + margin, math.inf if tighter else self._priced - margin
        ):
            self.marginals, self.settled, self._priced = (Marginals(water, limits), price), settled, found.cost
        return found

    def _thermal_bound(self, found: Plan, price: Floats, ramp_price: Floats) -> float:
        """The least that fuel and purchases from the river could cost, if it sold any amount at these prices."""
        day = with_river(self.river.system, self.day)
        linear = np.column_stack([np.broadcast_to(self.day.fleet.units["linear"], found.output.shape), price])
        guess, ramps = np.pad(found.output, ((0, 0), (0, 1))), np.pad(ramp_price, ((0, 0), (0, 1)))
        return bound_by_steps(day, ramps, price, guess, _STEP_EFFORT, self.budget.deadline, linear).bound

    def run(self, thermal: Convex, start: Floats, barrier: float, cut_head: bool = False) -> Floats:
        """One run, with this first barrier parameter. Returns the schedule on which it ends, as it is."""
        terms, iterate = self._iterate(self.river, thermal, start, barrier, cut_head)
        settled = False
        try:
            settled = self.budget.run(iterate)
        finally:
            found = self._record(terms, iterate, settled)
        for precision in _FINER:
            if not found.violation and (self.proven or not (self.dual.convex and is_convex(self.day.fleet))):
                break
            self.budget.run(iterate, precision=precision, most=2)
            found = self._record(terms, iterate, settled)
        schedule = terms.schedule(iterate.here.point)
        # A drowned plant was charged for a negative output, which the model does not do. Go on without that.
        return self.run(thermal, schedule, _WARM, True) if not cut_head and iterate.here.drowned().any() else schedule

    def first_run(self) -> Floats:
        """With the generators' stand-in. It starts on smoothed curves if a table is rough."""
        thermal, start, barrier = relaxed(self.day), self.level, COLD * self.penalty
        if (river := smoothed(self.river, DEGREES[0])) is not None:
            terms, iterate = self._iterate(river, thermal, start, barrier)
            self.budget.run(iterate, precision=_SMOOTH_PRECISION)
            start, barrier = terms.schedule(iterate.here.point), _WARM
        return self.run_within_limits(thermal, start, barrier)

    def run_within_limits(self, thermal: Convex, start: Floats, barrier: float) -> Floats:
        """`run`, with a higher penalty for as long as it pays to break a limit. A repair would only hide that."""
        schedule = self.run(thermal, start, barrier)
        while self.penalty < self._most_penalty:
            zoned = len(self.day.fleet.segments) > len(self.day.up)
            found = plan(self.river, without_zones(self.day), schedule) if zoned else self._last
            moved = np.abs(found.schedule - schedule)[len(found.water) :]
            if not found.violation and (moved <= _UNMOVED * self._peak).all():
                break
            self.penalty *= PENALTY_GROWTH
            schedule = self.run(thermal, schedule, COLD * self.penalty)
        return schedule

    def take_turns(self, schedule: Floats) -> None:
        """From the stand-in's optimum, for as long as that gains."""
        here = plan(self.river, without_zones(self.day), schedule)
        for turn in range(_TURNS):
            before = self.best
            # Without annealing, each unit goes down to the valve point on its side, and the water makes way.
            for output in (here.output, self._annealed(here, turn)):
                self.offer(np.vstack([here.water, output.T]))
                self.run_within_limits(near(self.day, output), np.vstack([here.water, output.T]), COLD * self.penalty)
            gained = self.best.violation < before.violation or self.best.cost < before.cost - PRECISION * abs(
                before.cost
            )
            if self.proven or (turn and not gained and not self.best.violation):
                return
            here = self.best
            if here.violation:
                # The outflows that suited the stand-in may leave no way round the zones.
                anywhere = np.random.default_rng(turn).uniform(self.day.low, self.day.high).T
                here = plan(self.river, without_zones(self.day), np.vstack([self.river.level, anywhere]))

    def _annealed(self, here: Plan, turn: int) -> Floats:
        day, output = beside_water(self.river, self.day, here.available, here.output)
        annealer, output = Annealer(day), repaired(without_zones(day), output).output
        annealer.moves = turn * _MOST_MOVES
        deadline = clock() + 0.5 * (self.budget.deadline - clock())
        annealer.run(
            output, int(min(_SWEEPS * annealer.sweep, _MOST_MOVES)), _HEAT * (1 + turn * bool(here.violation)), deadline
        )
        return output[:, :-1]

    def price_corners(self) -> None:
        """Where everything stands on a limit, the dual may be anything between saving a MWh and making one more."""
        if self.marginals is None:
            return
        day, steps, best, near_by = self.day, self.river.system.steps, self.best, _UNMOVED * self._peak
        power = np.minimum(
            curtailed(self.river.system, best.available, shortfalls(day, best.output)).steps["capacity"],
            best.available.power,
        )
        free = ((best.output > day.low + near_by) & (best.output < day.high - near_by)).any(1)
        free |= ((power > steps["firm"] + near_by) & (power < steps["installed"] - near_by)).any(0)
        if free.all():
            return
        more = near(day._replace(demand=day.demand + _NUDGE * self._peak * ~free), best.output)
        terms, iterate = self._iterate(self.river, more, best.schedule, COLD * self.penalty)
        self.budget.run(iterate, precision=_FINER[0])
        price = (iterate.limit_costs()["balance"][0] - terms.balance_penalty) / day.hours
        price[terms.surplus.value(iterate.here.values) < -near_by] = np.nan
        self.marginals[1][~free] = price[~free]

    def break_ties(self) -> None:
        """Spill less, if that costs nothing."""
        thrifty = with_less_spill(self.river, self.day, self.best)
        if not thrifty.violation and thrifty.cost <= self.best.cost + _AS_GOOD * abs(self.best.cost):
            self.best = thrifty


def _search(case: HydrothermalCase, search: Search, outcome: Outcome) -> None:
    schedule = search.first_run()
    if search.best.violation and plan(search.river, without_zones(search.day), schedule).violation:
        alone = solve_network(case.water, search.budget.deadline)
        if alone.stop_reason in ("time_limit", "interrupted"):
            raise OutOfTime if alone.stop_reason == "time_limit" else KeyboardInterrupt
        outcome.infeasibility = alone.infeasibility or explain(case, search.river, search.best, search.budget)
        if outcome.infeasibility is not None:
            return
    if not (search.proven or is_convex(search.day.fleet)):
        search.take_turns(schedule)
    if not search.best.violation:
        search.break_ties()
        search.price_corners()


def _claims(search: Search) -> list[str]:
    """What a result that is not proven has to say."""
    if search.best.violation:
        return ["The search ended without finding a feasible schedule or a reason why there is none."]
    causes = ["a head or an area that varies"] * (not search.dual.convex)
    causes += ["generators that are not convex"] * (not is_convex(search.day.fleet))
    notes = ["The search stopped before it had settled, so a better schedule may be close by."] * (not search.settled)
    local = f"With {' and '.join(causes)} this optimum is local: a better one is not ruled out."
    return [*notes, local if causes else "The bound is too weak to prove this optimum."]


def solve_hydrothermal(case: HydrothermalCase, deadline: float, start: Floats | None = None) -> Outcome:
    """The best schedule found by the `clock` time `deadline`. `start` is one to improve on."""
    search = Search(case, deadline)
    outcome = Outcome(search.level, "converged", 0)
    try:
        _search(case, search, outcome)
    except (OutOfTime, KeyboardInterrupt) as stop:
        outcome.stop_reason = "time_limit" if isinstance(stop, OutOfTime) else "interrupted"
        # An early iterate is seldom feasible, and the standard policy may be.
        search.offer(np.vstack([run_policy(case.water).schedule, search.best.output.T]))
    if start is not None:
        search.offer(start)
    outcome.schedule, outcome.evaluations = search.best.schedule, search.budget.iterations
    outcome.bound = search.bound if math.isfinite(search.bound) else None
    if outcome.stop_reason == "converged" and outcome.infeasibility is None:
        outcome.marginal = None if search.best.violation else search.marginals
        if not search.best.violation and is_proven(search.best.cost, search.bound):
            outcome.stop_reason = "optimal"
        else:
            outcome.stop_reason = "converged" if search.settled or search.best.violation else "stall"
            outcome.notes += _claims(search)
    return outcome
