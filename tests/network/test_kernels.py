"""The derivatives and the Newton system, against finite differences of the simulation."""

import numpy as np
import pytest
from pytest import approx
from reservopt.water.methods.network.derivatives import Linearisation, NewtonSystem, by_node
from reservopt_kernels.network.expansion import BY_OUTFLOW, OUTFLOW

import reservopt as ro
from reservopt.water.methods.river.river import split
from reservopt.water.methods.river.terms import operation
from reservopt.water.simulation.schedules import trace_schedule
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.water import trace
from tests.network.real_rivers import real_river
from tests.network.rivers import random_case


class Point:
    """The largest river of a case, near the schedule of the standard policy, with its derivatives there."""

    def __init__(self, case, seed):
        self.river = max(split(case), key=lambda item: len(item.rows))
        self.rng, self.terms = np.random.default_rng(seed), operation(self.river, 1.0, cut_head=True)
        storage = {name: item.storage for name, item in ro.simulate(case).reservoirs.items()}
        schedule = trace_schedule(case, {"storage": storage}).schedule[self.river.rows]
        low, high = self.river.box
        self.schedule = 0.9 * schedule + 0.1 * self.rng.uniform(low, np.maximum(low, high))
        self.x, self.packed = self.terms.start(self.schedule), self.terms.packed()
        self.at = Linearisation.pair(self.terms)[0]
        self.values(self.x)
        self.newton = NewtonSystem(self.terms, self.at, self.packed.terms[self.packed.local :], self.packed.rows)

    def values(self, x):
        self.at.move_to(x, 0.0, np.zeros(self.terms.algebra.size))
        return self.at.values.copy()

    def forces(self, x, pull):
        self.values(x)
        carried = pull.copy()
        self.newton.chain_rule(self.at, carried)
        return self.newton.descent.copy(), carried

    def move(self, size):
        return size * self.river.flow.min() * self.rng.normal(size=self.x.shape) * self.terms.free

    def pull(self):
        """A multiplier for each quantity that a term or the cost can have one for."""
        used = self.packed.gain != 0
        used[self.packed.rows["at"][self.packed.rows["sign"] != 0]] = True
        by_node(self.terms, used)[..., [OUTFLOW, BY_OUTFLOW]] = True
        return used * self.rng.normal(size=len(used))


CASES = {
    "plain": lambda seed, curves: random_case(seed, curves, steps=9, size=4, firm=False),
    "real": lambda seed, curves: real_river(seed, curves, steps=9, size=4, objective="energy"),
}
each_river = pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in CASES for seed in range(12)])


@each_river
def test_values_are_those_of_the_physics(kind, seed):
    point = Point(CASES[kind](seed, "mixed"), seed)
    system, machines, values = point.river.system, point.terms.machines, point.values(point.x)
    rows = run_trace(system, trace.FROM_STORAGE, point.schedule)
    assert by_node(point.terms, values)[..., OUTFLOW] == approx(rows.outflow, rel=1e-9)
    for r in np.flatnonzero(system.stations["has_plant"]):
        by_outflow, by_max_flow = ([row.value(values) for row in group] for group in machines.outputs(r))
        power = np.minimum(np.min(by_outflow, 0), system.steps[r]["installed"])
        power = np.where(np.isfinite(system.steps[r]["max_flow"]), np.minimum(power, np.min(by_max_flow, 0)), power)
        flowing = rows.outflow[r] > 0
        assert power[flowing] == approx(rows.power[r, flowing], rel=1e-9)
    for k in point.terms.pumps:
        assert machines.draw(k).value(values) == approx(rows.pump_power[system.transfers[k]["station"]], rel=1e-9)


@each_river
def test_the_forces_are_the_derivative_of_the_values(kind, seed):
    point = Point(CASES[kind](seed, "mixed"), seed)
    pull, move = point.pull(), point.move(1e-6)
    expected = pull @ (point.values(point.x + move) - point.values(point.x - move)) / 2
    assert (point.forces(point.x, pull)[0] * move).sum() == approx(expected, rel=1e-4, abs=0)


@each_river
def test_the_band_is_the_derivative_of_the_forces(kind, seed):
    point = Point(CASES[kind](seed, "smooth"), seed)
    pull, move, free, newton = point.pull(), point.move(1e-4), point.terms.free, point.newton
    change = (point.forces(point.x - move, pull)[0] - point.forces(point.x + move, pull)[0])[free] / 2
    carried = point.forces(point.x, pull)[1]
    newton.spanning = newton.spanning[:0]
    newton.assemble(point.at, 0 * pull, carried, 0.0)
    matrix = np.zeros((free.sum(), free.sum()))
    for i, size in enumerate(newton.pattern.extent):
        matrix[i, i : i + size] = matrix[i : i + size, i] = newton.band[i, :size]
    place = newton.pattern.place[:, 1:][free]
    assert matrix[np.ix_(place, place)] @ move[free] == approx(change, abs=1e-5 * np.abs(change).max())
    assert kind != "plain" or newton.band.shape[1] <= 2 * len(free)
