"""The runs of the solver on one hydrothermal case."""

import math

import numpy as np

from ..core.fields import Floats
from ..dispatch.methods.day.bound import bound_by_steps
from ..dispatch.methods.day.convex import Convex, is_convex, near, price_scale, relaxed, steepest_costs
from ..dispatch.methods.day.schedules import without_zones
from ..dispatch.packing import shortfalls
from ..solver.budget import PRECISION, Budget
from ..solver.solver import Solver
from ..water.methods.river.bound import Dual
from ..water.methods.river.river import River
from ..water.methods.river.search import COLD, PENALTY_GROWTH, WARM, Search
from ..water.methods.river.smoothing import DEGREES, smoothed
from ..water.methods.river.worth import highest_water_value
from ..water.simulation.marginals import Marginals
from .case import HydrothermalCase
from .plans import Plan, plan, with_less_spill, with_river
from .simulation import curtailed
from .terms import LoadTerms, at_prices, whole_river

_PENALTY, _RAISES = 2.0, 3
"""In water values for a hm3 beyond a limit, and in `price_scale`s for a MWh off the balance; and how often it is raised
while a run ends beyond a limit. The balance's duals lie near their penalty, so a high one blurs the prices."""
_USUAL_SPREAD = 20.0
"""Of the generators' marginal costs, over their median."""
_NUDGE, _NUDGED_PRECISION = 2e-5, PRECISION / 30
"""Of the peak demand: what is added to a step in which nothing is free to move, to find the price of more."""
_UNMOVED = 1e-6
"""A repair by less than this share of the peak demand mends only the run's own inexactness."""
_STEP_EFFORT = 20_000
"""For the bound of each step, in the units of the exact search for one."""
_AS_GOOD = 1e-9
"""Costs within this share of each other are a tie."""


class JointSearch(Search[LoadTerms, Plan]):
    """The search on a river together with a convex stand-in for its generators."""

    def __init__(self, case: HydrothermalCase, deadline: float) -> None:
        self.day, self.stand_in = case.thermal.day, relaxed(case.thermal.day)
        # A price for load shedding may be astronomical, and would blur all others. The penalty rises to it if need be.
        slopes, highest = np.sort(steepest_costs(self.day.fleet)), price_scale(self.day.fleet)
        self.price = min(highest, _USUAL_SPREAD * float(slopes[(len(slopes) - 1) // 2])) or highest
        super().__init__(whole_river(case.water), Budget(deadline))
        # So may a soft limit's, for the MWh that keeps it or for the water that makes one.
        soft = highest_water_value(self.river) * float((self.river.system.load["firm_volume"] / self.day.hours).max())
        self._most_penalty = _PENALTY * PENALTY_GROWTH**_RAISES * max(highest, soft) / self.price
        self.dual, self.penalty = Dual(self._dearest(self.river)), _PENALTY
        self.convex = self.dual.convex and is_convex(self.day.fleet)
        self.level = np.concatenate([self.river.level, 0.5 * (self.day.low + self.day.high).T])
        self._ended, self._off_balance = self.level, 0.0
        """The last run's schedule, unrepaired, and the most MW by which that misses a step's demand."""
        self.marginals: tuple[Marginals, Floats] | None = None
        self._peak = max(float(np.abs(self.day.demand).max()), 1.0)
        self.settled, self._priced = False, math.inf
        """Whether the run that gave the `marginals` settled, and the cost that it reached."""

    def _dearest(self, river: River) -> River:
        return at_prices(river, np.full(river.count, self.price))

    @property
    def ran_best(self) -> bool:
        return self._priced <= self.best.cost + PRECISION * abs(self.best.cost)

    def value_of_water(self, river: River) -> float:
        return highest_water_value(self._dearest(river))

    def run_at_new_prices(self) -> None:
        self.marginals, self._priced = None, math.inf  # Those so far are of the old prices.
        self.run_within_limits(self.stand_in, self.best.values, COLD)

    def score(self, river: River, schedule: Floats) -> Plan:
        return plan(river, self.day, schedule)

    def state(self, river: River, start: Floats, cut_head: bool) -> LoadTerms:
        balance = self.penalty * self.price * self.day.hours
        terms = LoadTerms(river, self.stand_in, start, self.penalty * self.water_value, balance, cut_head=cut_head)
        terms.objective()
        return terms

    def record(self, terms: LoadTerms, solver: Solver, settled: bool) -> Plan:
        self._ended, self._off_balance = terms.schedule(solver), float(np.abs(terms.surplus(solver)).max())
        found, price = self.offer(self._ended), terms.generators.prices(solver)
        water, limits, tighter = terms.marginal_values(solver), terms.limit_costs(solver), False
        if self.dual.exists:
            bound = Dual(at_prices(self.river, price)).bound(water, limits)
            bound += self._thermal_bound(found, price, terms.generators.ramp_prices(solver))
            tighter, self.bound = bound > self.bound, max(self.bound, bound)
        # Of two runs that end alike, the one with the tighter bound has the truer duals. Rounding spoils the last ones.
        margin = PRECISION * abs(found.cost)
        truer = tighter or found.cost <= self._priced - margin
        if found.feasible and (self.marginals is None or (truer and found.cost <= self.best.cost + margin)):
            self.marginals, self.settled, self._priced = (Marginals(water, limits), price), settled, found.cost
        return found

    def _thermal_bound(self, found: Plan, price: Floats, ramp_price: Floats) -> float:
        """The least that fuel and purchases from the river could cost, if it sold any amount at these prices."""
        day = with_river(self.river.system, self.day)
        linear = np.column_stack([np.broadcast_to(self.day.fleet.units["linear"], found.output.shape), price])
        guess, ramps = np.pad(found.output, ((0, 0), (0, 1))), np.pad(ramp_price, ((0, 0), (0, 1)))
        return bound_by_steps(day, ramps, price, guess, _STEP_EFFORT, self.budget.deadline, linear).bound

    def first_run(self) -> Floats:
        """Run with the hull of the generators' costs, and return the schedule on which that ends, unrepaired.

        The run starts on smoothed curves if a table is rough.
        """
        if (river := smoothed(self.priced, DEGREES[0])) is None:
            self.run_within_limits(self.stand_in, self.level, COLD)
        else:
            self.run_within_limits(self.stand_in, self.run_smoothed(river, self.level).values, WARM / self.penalty)
        self.raise_price_cap()
        return self._ended

    def run_within_limits(self, stand_in: Convex, start: Floats, barrier: float) -> None:
        """Run with a higher penalty for as long as it pays to break a limit, since a repair would only hide that."""
        self.stand_in = stand_in
        found = self.run_from(start, barrier)
        while self.penalty < self._most_penalty:
            if len(self.day.fleet.segments) > len(self.day.up):
                found = plan(self.river, without_zones(self.day), self._ended)
            # A surplus moves no generator, since the plants are cut back instead.
            moved = max(np.abs(found.values - self._ended)[len(self.river.rows) :].max(), self._off_balance)
            if found.feasible and moved <= _UNMOVED * self._peak:
                break
            self.penalty *= PENALTY_GROWTH
            found = self.run_from(self._ended, COLD)

    def price_corners(self) -> None:
        """Where everything stands on a limit, the dual may be anything between saving a MWh and making one more."""
        day, steps, best, near_by = self.day, self.river.system.steps, self.best, _UNMOVED * self._peak
        free = ((best.output > day.low + near_by) & (best.output < day.high - near_by)).any(1)
        if self.marginals is None or free.all():
            return
        held = curtailed(self.river.system, best.rows, shortfalls(day, best.output))
        power = np.minimum(held.steps["capacity"], best.rows.power)
        free |= ((power > steps["firm"] + near_by) & (power < steps["installed"] - near_by)).any(0)
        if free.all():
            return
        self.stand_in = near(day._replace(demand=day.demand + _NUDGE * self._peak * ~free), best.output)
        terms, solver = self.begin(self.priced, best.values, COLD)
        self.budget.run(solver, precision=_NUDGED_PRECISION)
        price = np.where(terms.surplus(solver) < -near_by, np.nan, terms.generators.prices(solver))
        self.marginals[1][~free] = price[~free]

    def break_ties(self) -> None:
        """Spill less, if that costs nothing."""
        thrifty = with_less_spill(self.river, self.day, self.best)
        if thrifty.feasible and thrifty.cost <= self.best.cost + _AS_GOOD * abs(self.best.cost):
            self.best = thrifty
