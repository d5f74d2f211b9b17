"""The runs of the interior-point method on one hydrothermal case, and the best that they have found."""

import math

import numpy as np

from ..core.fields import Floats
from ..core.outcome import is_proven
from ..dispatch.methods.day.bound import bound_by_steps
from ..dispatch.methods.day.convex import Convex, is_convex, near, price_scale, relaxed, steepest_costs
from ..dispatch.methods.day.schedules import without_zones
from ..dispatch.packing import shortfalls
from ..water.methods.network.bound import Dual
from ..water.methods.network.interior import Iterate
from ..water.methods.network.optimise import COLD, PENALTY_GROWTH
from ..water.methods.network.river import River
from ..water.methods.network.runs import PRECISION, Budget
from ..water.methods.network.smoothing import DEGREES, smoothed
from ..water.methods.network.worth import highest_water_value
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
_NUDGE = 2e-5
"""Of the peak demand: what is added to a step in which nothing is free to move, to find the price of more."""
_UNMOVED = 1e-6
"""A repair by less than this share of the peak demand mends only the run's own inexactness."""
_WARM = 1e-3
"""The first barrier parameter of a run that is to stay in its start's basin, as a share of the cost at stake."""
_SMOOTH_PRECISION = 1e-4
_FINER = PRECISION / 30.0 ** np.arange(1, 6)
"""Limits that leave no slack are met only as the barrier vanishes, and so is a tight bound."""
_STEP_EFFORT = 20_000
"""For the bound of each step, in the units of the exact search for one."""
_AS_GOOD = 1e-9
"""Costs within this share of each other are a tie."""


class Search:
    """The best plan so far, with the duals of the run that made it, and the best bound."""

    def __init__(self, case: HydrothermalCase, deadline: float) -> None:
        self.river, self.day, self.budget = whole_river(case.water), case.thermal.day, Budget(deadline)
        # A price for load shedding may be astronomical, and would blur all others. The penalty rises to it if need be.
        slopes, highest = steepest_costs(self.day.fleet), price_scale(self.day.fleet)
        self.price = min(highest, _USUAL_SPREAD * float(np.quantile(slopes, 0.5, method="lower"))) or highest
        # So may a soft limit's, for the MWh that keeps it or for the water that makes one.
        soft = highest_water_value(self.river) * float((self.river.system.load["firm_volume"] / self.day.hours).max())
        self._most_penalty = _PENALTY * PENALTY_GROWTH**_RAISES * max(highest, soft) / self.price
        dearest = at_prices(self.river, np.full(self.river.count, self.price))
        self.water_value, self.dual = highest_water_value(dearest) or 1.0, Dual(dearest)
        self.scale, self.penalty = self.water_value * float(self.river.flow.max()), _PENALTY
        self.level = np.vstack([self.river.level, 0.5 * (self.day.low + self.day.high).T])
        self.best, self.bound = plan(self.river, self.day, self.level), -math.inf
        self._last, self._off_balance = self.best, 0.0
        """The plan that was offered last, and the most MW by which the last run missed a step's demand."""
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
        self._off_balance = float(np.abs(terms.surplus.value(iterate.here.values)).max())
        water, limits = iterate.marginal_values().copy(), iterate.limit_costs()
        price = (limits["balance"][0] - terms.balance_penalty) / self.day.hours
        tighter = False
        if self.dual.exists:
            bound = Dual(at_prices(self.river, price)).bound(water, limits)
            bound += self._thermal_bound(found, price, terms.ramp_prices(limits))
            tighter, self.bound = bound > self.bound, max(self.bound, bound)
        # Of two runs that end alike, the one with the tighter bound has the truer duals. Rounding spoils the last ones.
        margin = PRECISION * abs(found.cost)
        truer = tighter or found.cost <= self._priced - margin
        if truer and not found.violation and found.cost <= self.best.cost + margin:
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
            # A surplus moves no generator, since the plants are cut back instead.
            moved = max(np.abs(found.schedule - schedule)[len(found.water) :].max(), self._off_balance)
            if not found.violation and moved <= _UNMOVED * self._peak:
                break
            self.penalty *= PENALTY_GROWTH
            schedule = self.run(thermal, schedule, COLD * self.penalty)
        return schedule

    def price_corners(self) -> None:
        """Where everything stands on a limit, the dual may be anything between saving a MWh and making one more."""
        if self.marginals is None:
            return
        day, steps, best, near_by = self.day, self.river.system.steps, self.best, _UNMOVED * self._peak
        held = curtailed(self.river.system, best.available, shortfalls(day, best.output))
        power = np.minimum(held.steps["capacity"], best.available.power)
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
