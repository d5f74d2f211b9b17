"""The derivatives and the Newton system, against finite differences of the simulation."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.solver.problem import Problem
from reservopt.solver.solver import Solver
from reservopt.water.methods.river.quantities import Quantities
from reservopt.water.methods.river.river import split
from reservopt.water.simulation.limits import measured, owned
from reservopt.water.simulation.schedules import trace_schedule
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import FURTHER
from tests.network.real_rivers import real_river
from tests.network.rivers import random_case

NO_BARRIER = 1e-30
"""With this, no corner of a table is rounded."""


class Point:
    """The largest river of a case, near the schedule of the standard policy, with a pull on each of its quantities."""

    def __init__(self, case, seed):
        self.river, self.rng = max(split(case), key=lambda item: len(item.rows)), np.random.default_rng(seed)
        storage = {name: item.storage for name, item in ro.simulate(case).reservoirs.items()}
        schedule = trace_schedule(case, {"storage": storage}).schedule[self.river.rows]
        low, high = self.river.box
        self.x, self.pull = 0.9 * schedule + 0.1 * self.rng.uniform(low, np.maximum(low, high)), None
        self.at(self.x)

    def at(self, x, square=0.0):
        """A run that stands at x. Its cost is the pull, and `square` times each variable's move squared."""
        river, problem = self.river, Problem(self.river.count, self.river.system.knots)
        self.physics = physics = Quantities(problem, river, x, river.movable, cut_head=True)
        self.further = {
            item.name: physics.of(item.quantity, item.reservoirs) for item in river.limits if item.kind in FURTHER
        }
        pulled = [
            physics.schedule,
            physics.outflow,
            *(row.quantities for row in physics.outputs),
            *self.further.values(),
        ]
        self.pulled = np.concatenate(pulled + ([physics.draws] if len(river.pumps) else []))
        if self.pull is None:
            self.pull = self.rng.normal(size=(len(self.pulled), river.count))
        problem.cost(self.pulled, -self.pull)
        problem.cost(physics.schedule, square=square, origin=x)
        solver = Solver(problem, NO_BARRIER, 1.0)
        solver.advance(0.0, 0.0, 0)
        return solver

    def gain(self, x):
        return self.at(x).values[self.pulled] * self.pull

    def forces(self, x):
        return self.at(x).multipliers[self.physics.schedule] * self.river.movable

    def move(self, size):
        return size * self.river.flow.min() * self.rng.normal(size=self.x.shape) * self.river.movable


CASES = {
    "plain": lambda seed, curves: random_case(seed, curves, steps=9, size=4, firm=False),
    "real": lambda seed, curves: real_river(seed, curves, steps=9, size=4, objective="energy"),
}
each_river = pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in CASES for seed in range(12)])


@each_river
def test_values_are_those_of_the_physics(kind, seed):
    point = Point(CASES[kind](seed, "mixed"), seed)
    system, values, physics = point.river.system, point.at(point.x).values, point.physics
    rows = run_trace(system, trace.FROM_STORAGE, point.x)
    assert values[physics.outflow] == approx(rows.outflow, rel=1e-9)
    by_outflow, by_max_flow = (np.min([values[row.quantities] for row in physics.outputs[k::2]], 0) for k in (0, 1))
    power = np.minimum(by_outflow, system.steps["installed"])
    power = np.where(np.isfinite(system.steps["max_flow"]), np.minimum(power, by_max_flow), power)
    flowing = (rows.outflow > 0) & system.reservoirs["has_plant"][:, None]
    assert power[flowing] == approx(rows.power[flowing], rel=1e-9)
    if len(pumps := point.river.pumps):
        assert values[physics.draws] == approx(rows.pump_power[system.transfers["reservoir"][pumps]], rel=1e-9)
    for limit, simulated in measured(system, rows, owned(system)):
        if limit.kind in FURTHER:
            assert values[point.further[limit.name]] == approx(simulated, rel=1e-9, abs=1e-9 * rows.outflow.max())


@each_river
def test_the_forces_are_the_derivative_of_the_values(kind, seed):
    point = Point(CASES[kind](seed, "mixed"), seed)
    move = point.move(1e-6)
    expected = (point.gain(point.x + move) - point.gain(point.x - move)).sum() / 2
    assert (point.forces(point.x) * move).sum() == approx(expected, rel=1e-4, abs=0)


@each_river
def test_the_band_is_the_derivative_of_the_forces(kind, seed):
    point = Point(CASES[kind](seed, "smooth"), seed)

    def change(move):
        return (point.forces(point.x - move) - point.forces(point.x + move)) / 2

    # The squares make the matrix definite, so that it is factorised without damping.
    move = point.move(1e-4)
    square = 1e3 * np.abs(change(move)).max() / np.abs(move).max() or 1.0
    solver = point.at(point.x, square)
    solver.advance(0.0, 0.0, 1)
    move, pushed = solver.response(point.physics.schedule, 2 * square * move), 2 * square * move
    expected = change(move)
    assert pushed - 2 * square * move == approx(
        expected, abs=1e-5 * np.abs(expected).max() + 1e-13 * np.abs(pushed).max()
    )
    assert kind != "plain" or solver.shape[1] <= 2 * len(point.x)
