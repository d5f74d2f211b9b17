"""The order with the least mean cost over the members, after the least violation of their hard limits.

`fan.py` finds the best order of a cell. Where no order can make a lake overflow or run dry in the first step there is
one cell, and one run. Otherwise each run also leaves a tangent to every member's cost. Those tangents, at what an order
comes to in each member, say where a better order may lie, and its cell is solved next. For one lake with a convex cost
they never overstate, so the search ends only when no order can be better. With more orders than one, the tangents are
searched an order at a time, and the result is a local optimum.
"""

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

_MOST_RUNS = 40
_TRIED, _ZOOMS = 32, 4
"""The tangents are tried at this many values of an order, and then again round the best, this many times in all."""
_SHRINKING, _LEAST_REACH = 3.0, 1e-3
"""Among several orders, a proposal that fails shortens the next one's reach, which starts as their whole range."""
_TIE, _TIE_GROWTH, _TIE_TRIES = 10.0, 100.0, 3
"""The penalty on straying from the order, in penalties on a limit; and how it is raised if a release still strays."""
_STRAYED = 1e-6
"""As a share of a step's flow; likewise the next."""
_ALL_BUT_FEASIBLE = 1e-4
_FINE = 1e-11
"""The precision of a run in which the costs that decide are a small part of what is minimised."""
_WASTE = 1e-6
"""The charge on spill that chooses among equal optima, in water values."""
_NEARLY = 1e-4
"""An order within this share of a demand or a limit is tried on it."""
_EXACT = 1e-7
"""One that is nearer than this is as good as on it."""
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


class _Tangents:
    """Planes under each member's cost, as a function of its first step's outcome."""

    def __init__(self) -> None:
        self.slopes, self.constants = list[Floats](), list[Floats]()

    def add(self, found: Found, slopes: Outcomes) -> None:
        self.slopes.append(np.hstack(slopes))
        self.constants.append(found.costs - (self.slopes[-1] * np.hstack(found.first)).sum(1))

    def proposal(self, first: FirstStep, best: Found, reach: float) -> tuple[Floats, float]:
        """The order within `reach` of the best at which they are lowest, and their sum there."""
        slopes, constants = np.transpose(self.slopes, (1, 2, 0)), np.transpose(self.constants)[:, None]
        # Where a cost is not convex, a tangent from elsewhere may pass above it.
        constants = constants - np.maximum(
            np.hstack(best.first)[:, None] @ slopes + constants - best.costs[:, None, None], 0.0
        )

        def at(orders: Floats) -> Floats:
            return (np.concatenate(first.follow(orders), axis=2).swapaxes(0, 1) @ slopes + constants).max(2).sum(0)

        order, room, least = best.order.copy(), first.high - first.low, best.cost
        for j in np.flatnonzero(room > 0):
            low, high = max(order[j] - reach * room[j], first.low[j]), min(order[j] + reach * room[j], first.high[j])
            for _ in range(_ZOOMS):
                orders = np.tile(order, (_TRIED, 1))
                orders[:, j], spacing = np.linspace(low, high, _TRIED, retstep=True)
                if (values := at(orders)).min() < least:
                    order, least = orders[values.argmin()], values.min()
                low, high = max(order[j] - spacing, low), min(order[j] + spacing, high)
        return order, least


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
        weights, precision = Weights(self.penalty, _TIE * self.penalty, waste), _FINE if waste else self.precision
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
        """Whether there is one order, and every member follows it over its whole range."""
        first, free = self.first, np.flatnonzero(self.first.high > self.first.low)
        if len(free) > 1:
            return False
        ends = np.array([first.low, first.high])
        return not any(
            cell_of(self.river, order, Outcomes(*own)).side.any() for order, *own in zip(ends, *first.follow(ends))
        )

    def _explore(self, order: Floats, schedules: Floats, best: Found | None) -> Found:
        """Solve the order's cell, and then each that the tangents propose."""
        tangents, seen, reach = _Tangents(), set[bytes](), 1.0
        several, shares = (self.first.high > self.first.low).sum() > 1, [COLD]
        while len(seen) < _MOST_RUNS and reach > _LEAST_REACH:
            cell, before = cell_of(self.river, order, self.first.one(order)), best
            is_new = cell.key() not in seen
            if not self.convex:
                shares = [WARM * self.value / self.penalty, *[COLD] * (not seen)]
            for share in shares * is_new:
                found, run = self._solve(order, schedules, cell, share)
                tangents.add(found, run.slopes())
                best = found if best is None or found.cost < best.cost else best
            assert best is not None
            if not seen and self._has_one_cell():
                return best
            seen.add(cell.key())
            if best is before and (several or not is_new):
                reach /= _SHRINKING
            (order, least), schedules = tangents.proposal(self.first, best, reach), best.schedules
            if least >= best.cost - self._noise(best):
                self.is_local |= several and (len(seen) > 1 or bool(cell.side.any()))
                return best
        self.is_local = True
        assert best is not None
        return best

    def _least_violating(self, best: Found) -> Found:
        """One member's limit has to outweigh what all the others would gain by breaking it."""
        self.precision = _FINE
        for growth in (PENALTY_GROWTH * len(best.members), PENALTY_GROWTH):
            self.penalty, before = growth * self.penalty, best.violation
            best = self._explore(best.order, best.schedules, self._scored(best.order, best.schedules))
            if not 0 < best.violation < (1 - _ALL_BUT_FEASIBLE) * before:
                break
        return best

    def _tidied(self, best: Found) -> Found:
        """Of the plans that are as good, one that spills least, with a plain figure for each order where it can."""
        limit = best.cost + self._noise(best)

        def better(found: Found) -> Found:
            kept = all(new.feasible or not old.feasible for new, old in zip(found.members, best.members))
            return found if kept and found.cost <= limit else best

        # Where the goals are all there is, no release counts as spilt.
        if self.case.objective_name in OBJECTIVES:
            share = COLD if self.convex else WARM * self.value / self.penalty
            cell = cell_of(self.river, best.order, best.first)
            best = better(self._solve(best.order, best.schedules, cell, share, _WASTE * self.value)[0])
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
