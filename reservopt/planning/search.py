"""The order with the least mean cost over the members, after the least violation of their hard limits.

`fan.py` finds the best order of a cell. Where no order can make a lake overflow or run dry in the first step there is
one cell, and one run. Otherwise `tangents.py` proposes the next cell, until it finds no order that could be better. For
one lake with a convex cost that is a search along a line, and finds the optimum. Among several orders it may miss it.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from reservopt_kernels.water import trace

from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..kinds import kind_of
from ..solver.budget import PRECISION, Budget
from ..water.case import Case
from ..water.methods.river.optimise import Optimiser
from ..water.methods.river.river import River
from ..water.methods.river.scoring import Schedule, evaluate
from ..water.methods.river.search import COLD, FINER, PENALTY_GROWTH, WARM
from ..water.methods.river.solve import solve_system
from ..water.model.measures import OBJECTIVES
from ..water.packing.pack import copied
from ..water.simulation.goals import folded
from ..water.simulation.limits import misses
from ..water.simulation.tracing import Trace, run_trace
from .fan import Cell, Fan, Run, Weights, cell_of
from .first_step import FirstStep, Outcomes
from .tangents import Tangents

_MOST_RUNS = 40
_BOLD_RUNS, _SHRINKING, _LEAST_REACH = 12, 2.0, 1e-3
"""Among several orders, a proposal that fails after that many runs shortens the reach of the next."""
_MOST_CORNERS = 6
"""Of this many orders or fewer, every mixture of the least and the most is tried to see if there is one cell."""
_TIE, _TIE_GROWTH, _TIE_TRIES = 10.0, 100.0, 3
"""The penalty on straying from the order, in penalties on a limit; and how it is raised if a release still strays."""
_STRAYED = 1e-6
"""As a share of a step's flow; likewise the next."""
_ALL_BUT_FEASIBLE = 1e-4
_FINE = 1e-11
"""The precision of a run in which the costs that decide are a small part of what is minimised."""
_WASTES = (1e-5, 1e-6)
"""The charge on spill that chooses among equal optima, in water values. The second is a second try. A smaller one would
be lost in the rounding of the far larger penalty that ties the members to the order."""
_NEARLY = 1e-4
"""An order within this share of a demand or a limit is tried on it."""
_EXACT = 5e-9
"""One that is nearer than this is rounded onto it when it is reported."""
_NO_COST = 1e-11
"""Of the cost at stake: what counts as equal when the objective is zero."""


class Found(NamedTuple):
    """An order, and each member's schedule under it."""

    order: Floats
    first: Outcomes
    members: list[Schedule]
    costs: Floats
    """By member, with the penalty on its violation."""

    @property
    def cost(self) -> float:
        return float(self.costs.sum())

    @property
    def violation(self) -> float:
        return sum(member.violation for member in self.members if not member.feasible)

    @property
    def schedules(self) -> Floats:
        return np.array([member.values for member in self.members])


class Search:
    """`case` has the members' mean inflows, and `inflows` are their own, by member, packed reservoir and step."""

    def __init__(self, case: Case, inflows: Floats) -> None:
        system, self.case, self.budget = folded(case.system), case, Budget(math.inf)
        self.river = River(system, np.arange(len(case.profiles) + len(case.transfers)), VOLUME_HM3[case.units.volume])
        self.extra = (inflows - [profile.inflow for profile in case.profiles]) / system.steps["to_flow"]
        self.inflows = system.steps["inflow"] + self.extra
        self.first, alone = FirstStep(system, self.inflows[..., 0]), Optimiser(self.river, self.budget)
        self.convex, self.value = alone.convex, alone.value_of_water(self.river) or 1.0
        self.penalty, self.precision = alone.penalty * self.value, PRECISION
        self.scale = self.value * float(self.river.flow.max())
        self.is_local = not self.convex
        """Whether a better order is not ruled out."""
        self._fan = Fan(self.river, self.extra, self.first, self.scale)
        self._member = self.river.changed(system._replace(steps=copied(system.steps)))
        self._member.flow = self.river.flow

    def _as_member(self, m: int) -> River:
        """The one river whose inflows are overwritten. It serves until the next call."""
        self._member.system.steps["inflow"] = self.inflows[m]
        return self._member

    def _scored(self, order: Floats, schedules: Floats) -> Found:
        """Whatever the schedules say of the first step, it is what comes of the order."""
        first, schedules = self.first.one(order), self.river.within_limits(schedules)
        schedules[..., 0] = first.schedule
        members = [evaluate(self._as_member(m), schedule) for m, schedule in enumerate(schedules)]
        costs = [member.cost + self.penalty * member.violation * (not member.feasible) for member in members]
        return Found(order, first, members, np.array(costs))

    def _noise(self, found: Found) -> float:
        size = abs(len(found.members) * self.river.system.offset + found.cost)
        return self.precision * size + _NO_COST * self.scale * found.first.schedule.size

    def _solve(
        self, order: Floats, schedules: Floats, cell: Cell, share: float, waste: float = 0.0
    ) -> tuple[Found, Run]:
        """One cell, from a first barrier parameter of this share of the penalty on a step's flow."""
        flow, offset = float(self.river.flow.max()), len(schedules) * self.river.system.offset
        tie, precision = (1.0, _FINE) if waste else (_TIE, self.precision)
        weights = Weights(self.penalty, tie * self.penalty, waste)
        for _ in range(_TIE_TRIES):
            run = Run(self._fan, cell, order, schedules, weights, share * self.penalty * flow)
            self.budget.run(run.solver, offset, precision)
            found = self._scored(run.order.copy(), run.schedules)
            if np.abs(found.first.schedule - run.schedules[..., 0]).max() <= _STRAYED * flow:
                break
            weights = weights._replace(tie=_TIE_GROWTH * weights.tie)
        # A limit that leaves no slack is met only as the barrier vanishes.
        for finer in (finer for finer in FINER if finer < precision):
            if not any(not item.feasible and item.violation < _ALL_BUT_FEASIBLE * flow for item in found.members):
                break
            self.budget.run(run.solver, offset, finer, most=1)
            found = self._scored(run.order.copy(), run.schedules)
        return found, run

    def _each_alone(self, order: Floats, start: Floats) -> Found:
        """Every member after the first step of an order, with the whole search that a solve makes."""
        first, size, schedules = self.first.one(order), len(self.river.members), []
        for m, own in enumerate(first.schedule):
            system = self._as_member(m).system
            steps, limits = copied(system.steps), copied(system.transfer_steps)
            steps["min_storage"][:, 0] = steps["max_storage"][:, 0] = own[:size]
            limits["least"][:, 0] = limits["most"][:, 0] = own[size:]
            system, start = system._replace(steps=steps, transfer_steps=limits), np.column_stack([own, start[:, 1:]])
            outcome = solve_system(self.case, system, self.budget, start, is_last=False).outcome
            schedules.append(outcome.unless_interrupted().schedule)
        return self._scored(order, np.array(schedules))

    def _has_one_cell(self) -> bool:
        """Whether every member follows every order. If any order is not followed, one at a corner of their range is."""
        first, free = self.first, np.flatnonzero(self.first.high > self.first.low)
        if len(free) > _MOST_CORNERS:
            return False
        corners = np.tile(first.low, (2 ** len(free), 1))
        corners[:, free] = list(itertools.product(*zip(first.low[free], first.high[free])))
        outcomes = zip(corners, *first.follow(corners))
        return not any(cell_of(self.river, order, Outcomes(*own)).side.any() for order, *own in outcomes)

    def _explore(self, order: Floats, schedules: Floats, best: Found | None) -> Found:
        """Solve the order's cell, and then each that the tangents propose."""
        near = WARM * self.value / self.penalty
        cell = cell_of(self.river, order, self.first.one(order))
        runs = [self._solve(order, schedules, cell, share) for share in ([COLD] if self.convex else [near, COLD])]
        best = min([found for found, _ in runs] + ([best] if best else []), key=lambda found: found.cost)
        if self._has_one_cell():
            return best
        tangents, seen, reach = Tangents(self.river, self.first), {cell.key()}, 1.0
        several = len(tangents.directions) > 1
        self.is_local |= several
        while len(seen) < _MOST_RUNS and reach > _LEAST_REACH:
            for found, run in runs:
                tangents.add(found.first, found.costs, run.slopes())
            if (proposed := tangents.proposal(best.order, best.first, best.costs, reach, self._noise(best))) is None:
                return best
            cell, runs = cell_of(self.river, proposed, self.first.one(proposed)), []
            if cell.key() not in seen:
                runs = [self._solve(proposed, best.schedules, cell, COLD if self.convex else near)]
                seen.add(cell.key())
            if runs and runs[0][0].cost < best.cost:
                best = runs[0][0]
            elif not runs or (several and len(seen) > _BOLD_RUNS):
                reach /= _SHRINKING
        self.is_local |= len(seen) >= _MOST_RUNS
        return best

    def _least_violating(self, best: Found) -> Found:
        """One member's limit has to outweigh what all the others would gain by breaking it."""
        for growth in (PENALTY_GROWTH * len(best.members), PENALTY_GROWTH):
            before, enough = best, self.penalty
            self.penalty, self.precision = growth * self.penalty, _FINE
            best = self._explore(best.order, best.schedules, self._scored(best.order, best.schedules))
            if best.violation > (1 - _STRAYED) * before.violation:
                # A penalty that is no higher than it need be leaves more digits for the costs.
                self.penalty = enough
                return min(before, self._scored(best.order, best.schedules), key=lambda found: found.cost)
            if not best.violation:
                break
        return best

    def _tidied(self, best: Found) -> Found:
        """Of the plans that are as good, one that spills least, with a plain figure for each order where it can."""
        limit = best.cost + self._noise(best)

        def better(found: Found) -> Found:
            kept = all(new.feasible or not old.feasible for new, old in zip(found.members, best.members))
            kept = kept and found.violation <= (1 + _STRAYED) * best.violation
            return found if kept and found.cost <= limit else best

        # Where the goals are all there is, no release counts as spilt.
        for waste in _WASTES if self.case.objective_name in OBJECTIVES else ():
            share = COLD if self.convex else WARM * self.value / self.penalty
            cell = cell_of(self.river, best.order, best.first)
            thrifty = self._solve(best.order, best.schedules, cell, share, waste * self.value)[0]
            if (best := better(thrifty)) is thrifty:
                break
        # An order that no member follows may as well be the nearest that one does.
        order = np.clip(best.order, best.first.released.min(0), best.first.released.max(0))
        order = np.where(self.first.high > self.first.low, np.clip(order, self.first.low, self.first.high), best.order)
        demands = np.append(self.river.system.steps["demand"][:, 0], self.river.system.transfer_steps["most"][:, 0])
        for mark in (np.clip(demands, self.first.low, self.first.high), self.first.low, self.first.high):
            near = np.abs(order - mark) <= _NEARLY * np.maximum(mark, _NEARLY * self.river.flow.max())
            order = np.where(near & (np.abs(order - mark) > _EXACT * np.abs(mark)), mark, order)
        return best if np.array_equal(order, best.order) else better(self._scored(order, best.schedules))

    def _possible(self, m: int, member: Schedule) -> Trace:
        """A member that breaks a limit may have done so with water that is not there, or that the dam cannot pass."""
        system = self._as_member(m).system
        if member.feasible:
            return member.rows
        if member.rows.outflow.min() < 0 or any(limit.kind.rated for limit, _ in misses(system, member.rows)):
            return run_trace(system, trace.TOWARDS_STORAGE, member.values)
        return member.rows

    def run(self) -> tuple[Floats, list[Trace]]:
        """The order, and each member's simulation."""
        start, best = self.river.level, None
        if not self.convex:
            start = kind_of(self.case).solve(self.case, math.inf).unless_interrupted().schedule
        rows = run_trace(self.river.system, trace.FROM_STORAGE, start, settled=False)
        order = np.clip(np.append(rows.outflow[:, 0], rows.moved[:, 0]), self.first.low, self.first.high)
        if not self.convex:
            best = self._each_alone(order, start)
        best = self._explore(order, np.tile(start, (len(self.extra), 1, 1)) if best is None else best.schedules, best)
        best = self._tidied(self._least_violating(best) if best.violation else best)
        return best.order, [self._possible(m, member) for m, member in enumerate(best.members)]
