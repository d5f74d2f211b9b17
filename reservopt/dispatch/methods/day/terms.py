"""A convex day as terms of the solver: the generators' costs and limits, and each step's balance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints

from ....core.fields import Floats
from ....solver.problem import Coefficient, Problem, Row
from ....solver.solver import Solver
from .convex import Convex, binding_ramps, movable

_ROOM = 1e-6
"""A start that lies within a limit by this share of its unit's range can stay within it."""


def _by_hours(per_hour: Floats, hours: Floats) -> Coefficient:
    return (per_hour, hours) if per_hour.shape[1] == 1 else per_hour * hours


class Generators:
    """The outputs of a stand-in's units, as variables of a problem, with their cost.

    `start` is by step and unit, and `lead` is that of `Problem.variables`. `penalty`, one number or by unit, is for
    each MW by which a unit passes a limit or a ramp.
    """

    def __init__(self, problem: Problem, stand_in: Convex, start: Floats, penalty: Any, lead: int = 0) -> None:
        self.problem, self.day, self.lead = problem, stand_in.day, lead
        day, free = self.day, movable(self.day).T
        self.outputs = outputs = problem.variables(start.T, free, lead)
        problem.cost(outputs, _by_hours(stand_in.linear.T, day.hours), (stand_in.quadratic[:, None], day.hours))
        for units, mw, rise in stand_in.kinks:
            problem.term([Row(outputs[units], -1.0, mw)], 0.0, _by_hours(rise, day.hours))
        room, (rises, falls) = _ROOM * (day.high - day.low).T, binding_ramps(day)
        self._limit(outputs, start.T, day.low.T, day.high.T, penalty, free, room)
        low, high, change = np.full(free.shape, -np.inf), np.full(free.shape, np.inf), np.zeros(free.shape)
        np.copyto(low.T[1:], -day.down, where=falls)
        np.copyto(high.T[1:], day.up, where=rises)
        change.T[1:] = start[1:] - start[:-1]
        changes = problem.sum_of((outputs, 1.0), (outputs, -1.0, 1))
        self._ramps = self._limit(changes, change, low, high, penalty, True, room.max(1, keepdims=True))

    def _limit(
        self, x: Ints, start: Floats, low: Floats, high: Floats, penalty: Any, where: Any, room: Floats
    ) -> list[slice]:
        """Bounds if the start has `room` within them, since they take fewer rows; or else limits with a penalty."""
        if np.all(np.minimum(start - low, high - start) > room, where=where):
            return self.problem.bounds(x, low, high, where)
        return self.problem.limit(x, low, high, (penalty, where))

    def balance(self, penalty: Floats, others: Sequence[tuple[Ints, Any]] = ()) -> None:
        """Charge `penalty`, by step, for each MW off the demand. `others` are further parts of what is delivered."""
        problem, fleet, size = self.problem, self.day.fleet, len(self.outputs)
        parts = [(self.outputs, fleet.units["gain"][:, None]), *others]
        if len(fleet.b):
            # The loss is the sum of each output times its row of B p. By Gershgorin, this damping makes that convex.
            rows = problem.sums(size)
            problem.add(np.repeat(rows, size), np.tile(self.outputs, size), fleet.b.reshape(-1, 1))
            parts.append((problem.product(self.outputs, rows, 2 * np.abs(fleet.b).sum(1), 0.0), -1.0))
        self.surplus = problem.joint_sum(self.lead, (-1.0, self.day.demand))
        for part in parts:
            problem.add(self.surplus, *part)
        self._balance = problem.term([Row(self.surplus, 1.0), Row(self.surplus, -1.0)], weight=penalty)

    def output(self, solver: Solver) -> Floats:
        """By step and unit."""
        return solver.values[self.outputs].T

    def prices(self, solver: Solver) -> Floats:
        """By step, the cost of one more MWh."""
        short, over = self._balance
        return (solver.duals[short][0] - solver.duals[over][0]) / self.day.hours

    def ramp_prices(self, solver: Solver) -> Floats:
        """By step and unit, what one more MW of rise to the next step would save, in all; negative for a fall."""
        falls, rises = self._ramps
        found = np.zeros(self.day.low.shape)
        found[:-1] = (solver.duals[rises] - solver.duals[falls]).T[1:]
        return found
