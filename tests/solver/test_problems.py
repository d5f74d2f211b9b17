"""The solver on problems that are no river and no fleet, against dense solvers."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from reservopt.solver import solver as solver_module
from reservopt.solver.budget import Budget, OutOfTime
from reservopt.solver.problem import Problem, Row
from reservopt.solver.solver import Solver

INF, PENALTY = np.inf, 1e3


@pytest.fixture(params=["banded", "bordered"])
def _each_layout(request, monkeypatch):
    monkeypatch.setattr(solver_module, "_better", lambda *plans: plans[request.param == "bordered"])


def solved(problem):
    solver = Solver(problem, 1.0, 1.0)
    assert Budget(math.inf).run(solver, precision=1e-10)
    return solver


def lagged(steps, lag):
    return np.eye(steps, k=-lag)


@pytest.mark.usefixtures("_each_layout")
@pytest.mark.parametrize("seed", range(30))
def test_random_linear_programmes_agree_with_highs(seed):
    """Sums over lags, some fixed variables, limits that are absent in some steps, and balances that join all rows."""
    rng = np.random.default_rng(seed)
    size, steps = int(rng.integers(1, 20)), int(rng.choice([1, 2, 7, 16, 33]))
    free, start, cost = (
        rng.random((size, steps)) < 0.85,
        rng.uniform(0.2, 0.8, (size, steps)),
        rng.normal(size=(size, steps)),
    )
    problem, rows, most = Problem(steps), [], []
    x = problem.variables(start, free, rng.integers(0, 3, size))
    problem.bounds(x, 0.0, 1.0, free)
    problem.cost(x, cost)
    for _ in range(size // 2 + 1):
        total, matrix, owner = problem.sums(1), np.zeros((steps, size, steps)), rng.integers(size)
        for k in (owner, owner if seed % 2 else rng.integers(size)):
            factor, lag = rng.normal(size=steps), int(rng.integers(0, 2 if seed % 2 else 4))
            problem.add(total, x[[k]], factor, lag)
            matrix[:, k] += factor[:, None] * lagged(steps, lag)
        matrix, applies = matrix.reshape(steps, -1), rng.random(steps) < 0.7
        limit = matrix @ start.ravel() + rng.uniform(0, 0.2, steps)
        problem.limit(total, -INF, np.where(applies, limit, INF), PENALTY)
        rows.append(matrix[applies])
        most.append(limit[applies])
    weights = rng.uniform(0.5, 1.5, (seed % 3, size))
    for own in weights:
        balance = problem.joint_sum(2, -(own @ start))
        problem.add(balance, x, own[:, None])
        problem.term([Row(balance, 1.0), Row(balance, -1.0)], weight=PENALTY)
    equal = np.kron(weights, np.eye(steps))
    bounds = np.column_stack([np.where(free, 0, start).ravel(), np.where(free, 1, start).ravel()])
    best = optimize.linprog(cost.ravel(), np.vstack(rows), np.concatenate(most), equal, equal @ start.ravel(), bounds)
    assert (solved(problem).values[x] * cost).sum() == approx(best.fun, abs=1e-7)


@pytest.mark.usefixtures("_each_layout")
def test_chains_whose_inverse_fades_within_a_long_horizon():
    steps, rng = 300, np.random.default_rng(1)
    wanted, demand, stiffness = rng.normal(size=(18, steps)), rng.normal(size=steps), rng.uniform(0, 3, 18)
    problem = Problem(steps)
    x = problem.variables(np.zeros(wanted.shape), True)
    problem.cost(x, square=1.0, origin=wanted)
    problem.cost(problem.sum_of((x, 1.0), (x, -1.0, 1)), square=stiffness[:, None])
    total = problem.joint_sum(0, -demand)
    problem.add(total, x)
    short, over = problem.term([Row(total, 1.0), Row(total, -1.0)], weight=PENALTY)
    change = np.eye(steps) - lagged(steps, 1)
    inverses = np.linalg.inv(np.eye(steps) + stiffness[:, None, None] * (change.T @ change))
    price = np.linalg.solve(inverses.sum(0), demand - np.einsum("kst,kt->s", inverses, wanted))
    solver = solved(problem)
    assert solver.values[x] == approx(np.einsum("kst,kt->ks", inverses, wanted + price), abs=1e-7)
    assert (solver.duals[short] - solver.duals[over])[0] == approx(2 * price, abs=1e-6)


def reach(problem, inflow, weights=(1.0,), lead=0):
    """A lake of 10 that starts empty, and its outflow as it arrives through a reach with these weights."""
    storage = problem.variables(np.full((1, len(inflow)), 5.0), True, lead)
    problem.bounds(storage, 0.0, 10.0)
    outflow = problem.sum_of((storage, -1.0), (storage, 1.0, 1), constant=np.array(inflow, float))
    problem.limit(outflow, 0.0, INF, PENALTY)
    return storage, outflow, problem.sum_of(*((outflow, weight, lag) for lag, weight in enumerate(weights)))


def test_the_peak_below_a_reach_is_a_row_that_never_falls():
    problem = Problem(4)
    arrivals, peak = reach(problem, [0, 30, 0, 0], (0.5, 0.25))[2], problem.variables(np.zeros((1, 4)), True)
    problem.limit(problem.sum_of((peak, 1.0), (arrivals, -1.0)), 0.0, INF, PENALTY)
    problem.limit(problem.sum_of((peak, 1.0), (peak, -1.0, 1)), 0.0, INF, PENALTY)
    problem.cost(peak, np.array([0, 0, 0, 1.0]))
    # The lake holds 10 of the 30, and half of the other 20 arrives at once.
    assert solved(problem).values[peak[0], -1] == approx(10)


def test_a_limit_on_a_total_is_a_row_that_grows_by_each_part():
    problem = Problem(3)
    outflow, spent = reach(problem, [9, 0, 0])[1], problem.variables(np.zeros((1, 3)), True)
    problem.limit(problem.sum_of((spent, 1.0), (spent, -1.0, 1), (outflow, -1.0)), 0.0, INF, PENALTY)
    problem.limit(spent, -INF, np.array([INF, INF, 6.0]), PENALTY)
    problem.cost(outflow, square=1.0, origin=5.0)
    assert solved(problem).values[outflow[0]] == approx([2, 2, 2])


def test_a_limit_that_depends_on_the_level():
    problem = Problem(2)
    storage, outflow, _ = reach(problem, [8, 0])
    # The outlet passes half of what stands above 2 at the end of the step.
    over = problem.positive_part(problem.sum_of((storage, 1.0), constant=-2.0), 0.0, 10.0)
    problem.limit(problem.sum_of((over, 0.5), (outflow, -1.0)), 0.0, INF, PENALTY)
    problem.cost(storage, 1.0)
    assert solved(problem).values[outflow[0]] == approx([2, 4 / 3], rel=1e-5)


def test_a_fan_that_shares_its_first_release_stays_narrow():
    shapes = []
    for members in (5, 50):
        steps, inflows = 6, np.linspace(4, 8, members)
        problem, first = Problem(steps), np.arange(steps) == 0
        order = problem.variables(np.zeros((1, steps)), first, joins=True)
        for k, inflow in enumerate(inflows):
            outflow = reach(problem, inflow * first, lead=k * steps)[1]
            apart = problem.sum_of((outflow, 1.0), (order, -1.0))
            problem.term([Row(apart, 1.0), Row(apart, -1.0)], weight=PENALTY * first)
            problem.cost(outflow, square=1.0, origin=3.0)
        solver = solved(problem)
        assert solver.values[order[0], 0] == approx(inflows.mean() / steps, rel=1e-6)
        shapes.append(solver.shape)
    assert shapes[1] == (50 * steps, 2, 1)


def test_costs_alone_are_minimised():
    problem, wanted = Problem(3), np.array([[1.0, -2.0, 4.0]])
    x = problem.variables(np.zeros((1, 3)), True)
    problem.cost(x, square=1.0, origin=wanted)
    assert solved(problem).values[x] == approx(wanted)


def test_a_start_outside_its_bounds_is_never_called_settled():
    problem = Problem(3)
    x = problem.variables(np.array([[0.5, 2.0, 0.5]]), True)
    problem.bounds(x, 0.0, 1.0)
    problem.cost(x, 1.0)
    assert not Budget(math.inf).run(Solver(problem, 1.0, 1.0))


def test_a_sum_that_is_stated_before_its_part_is_refused():
    problem = Problem(3)
    total = problem.sums(1)
    problem.add(total, problem.variables(np.zeros((1, 3)), True))
    problem.cost(total, square=1.0)
    with pytest.raises(AssertionError, match="before its sum"):
        Solver(problem, 1.0, 1.0)


@pytest.mark.parametrize(("cells", "chosen"), [(1_000, "bordered"), (100_000_000, "banded")])
def test_the_layout_with_less_work_is_chosen_unless_its_memory_is_large(cells, chosen):
    banded = SimpleNamespace(name="banded", fits=True, cells=(100, 0), work=2.0)
    bordered = SimpleNamespace(name="bordered", fits=True, cells=(0, cells), work=1.0)
    assert solver_module._better(banded, bordered).name == chosen


def test_chunks_change_nothing_and_the_deadline_is_kept(monkeypatch):
    def run(deadline=math.inf):
        problem, budget = Problem(40), Budget(deadline)
        outflow = reach(problem, 3 + 3 * np.sin(np.arange(40)))[1]
        problem.cost(outflow, square=1.0, origin=4.0)
        budget.run(solver := Solver(problem, 1.0, 1.0))
        return budget.iterations, solver.values[outflow].tolist()

    whole = run()
    monkeypatch.setattr("reservopt.solver.budget._WORK_A_CHUNK", 0)
    assert run() == whole and whole[0] > 3
    with pytest.raises(OutOfTime):
        run(-math.inf)
