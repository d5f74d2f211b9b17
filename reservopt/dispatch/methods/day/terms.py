"""A convex day as terms of the solver: the generators' costs and limits, and each step's balance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints

from ....core.fields import Floats
from ....solver.problem import Problem, Row
from ....solver.solver import Solver
from .convex import Convex, binding_ramps, movable


K = dict(box=1, ramp=1)


class Generators:
    """The outputs of a stand-in's units, as variables of a problem, with their cost.

    `start` is by step and unit, and `lead` is that of `Problem.variables`. `penalty`, one number or by unit, is for each
    MW by which a unit passes a limit or a ramp.
    """

    def __init__(self, problem: Problem, stand_in: Convex, start: Floats, penalty: Any, lead: int = 0) -> None:
        self.problem, self.day, self.lead = problem, stand_in.day, lead
        day, free = self.day, movable(self.day).T
        self.outputs = outputs = problem.variables(start.T, free, lead)
        problem.cost(outputs, stand_in.linear.T * day.hours, (stand_in.quadratic[:, None], day.hours))
        for units, mw, rise in stand_in.kinks:
            weight = (rise, day.hours) if rise.shape[1] == 1 else rise * day.hours
            problem.term([Row(outputs[units], -1.0, mw)], 0.0, weight)
        inside = ((start > day.low) & (start < day.high) | ~free.T).all() and K["box"]
        problem.bounds(outputs, day.low.T, day.high.T, free) if inside else problem.limit(outputs, day.low.T, day.high.T, (penalty, free))
        rises, falls = binding_ramps(day)
        limits = np.full((2, *free.shape), np.inf)
        limits[0, :, 1:], limits[1, :, 1:] = np.where(falls, day.down, np.inf).T, np.where(rises, day.up, np.inf).T
        changes = problem.sum_of((outputs, 1.0), (outputs, -1.0, 1))
        d = np.diff(start, axis=0).T
        inside = ((d > -limits[0, :, 1:]) & (d < limits[1, :, 1:])).all() and K["ramp"]
        self._ramps = problem.bounds(changes, (-1.0, limits[0]), limits[1]) if inside else problem.limit(changes, (-1.0, limits[0]), limits[1], penalty)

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
