"""`Problem`: the swarms' own scoring, for any optimiser."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import differential_evolution

import reservopt as ro
from bench.cases import dez
from tests.backend.kinds import every_kind
from tests.water.small import pond

CASES = list(every_kind())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
@pytest.mark.parametrize("initial", ["uniform", "steady"])
def test_the_scores_are_those_of_the_simulation_and_of_a_swarm(case, initial):
    problem = ro.Problem(case)
    x = problem.sample(19, seed=4, initial=initial)
    given, scores = x.copy(), problem.evaluate(x)
    assert (x == given).all() and problem.evaluations == 19
    for i in (0, 18):
        result = problem.result(x[:, i])
        assert result.feasible or scores.violation[i] > 0
        assert not result.feasible or result.objective == approx(scores.objective[i], rel=1e-6)
    again = problem.evaluate(scores.repaired)
    feasible = scores.violation == 0
    if not isinstance(case, ro.HydrothermalCase):  # See `Scores.repaired`.
        assert again.objective[feasible] == approx(scores.objective[feasible], rel=1e-6)
    assert scores.cost[feasible] == approx(case.scoring.sign * scores.objective[feasible])
    swarm = ro.solve(case, "pso", seed=4, population=19, iterations=0, handling=problem.handling, initial=initial)
    assert swarm.history.mean[0] == approx(scores.objective.mean(), rel=1e-9)


def test_a_violation_has_a_steep_cost():
    """The storage rises by 0.1 in a step with no inflow."""
    problem = ro.Problem(pond(inflow=[30, 0, 0], demand=20, initial_storage=0, max_storage=100), "penalty")
    scores = problem.evaluate([[0.2, 0.2], [0.1, 0.201], [0.0, 0.0]])
    assert scores.violation == approx([0, 0.1]) and scores.cost[0] == approx(0.75)
    assert scores.cost[1] > 5 * scores.objective[1]


def test_points_come_in_any_form():
    problem = ro.Problem("goupitan")
    x = problem.sample(5, seed=1)
    costs = problem(x)
    assert problem.bounds == [(0.0, 1.0)] * 12 and isinstance(problem(x[:, 2]), float)
    assert problem(x[:, 2].tolist()) == approx(costs[2]) and problem(np.asfortranarray(x)) == approx(costs)
    assert problem(x.astype(np.float32)) == approx(costs, rel=1e-5) and problem(x[:, :0]).shape == (0,)
    assert problem(np.full(12, 7)) == problem(np.ones(12)) and problem(-x[:, 0]) == problem(np.zeros(12))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p(np.zeros((3, 12))), "has shape .3, 12., but the problem has 12 variables; transpose it"),
        (lambda p: p([np.nan] * 12), "NaN"),
        (lambda p: p(np.ma.masked_all(12)), "should be numbers"),
        (lambda p: p("one"), "should be numbers"),
        (lambda p: p.result(np.zeros((12, 2))), "holds 2 points"),
        (lambda p: p.sample(0), "count"),
        (lambda p: p.policy(np.zeros(12)), "give it a rule"),
        (lambda p: ro.Problem(p.case, "assr"), 'use "corridor"'),
        (lambda p: ro.Problem("dispatch-15", "outflow"), "for reservoirs only"),
    ],
)
def test_refusals(call, message):
    problem = ro.Problem("goupitan")
    with pytest.raises(ro.InputError, match=message):
        call(problem)
    assert problem.evaluations == 0


@pytest.mark.parametrize("duplicate", [lambda p: pickle.loads(pickle.dumps(p)), copy.copy, copy.deepcopy])
def test_a_copy_scores_alike_and_counts_on_by_itself(duplicate):
    problem = ro.Problem("cascade-synthetic")
    costs = problem(x := problem.sample(3, seed=1))
    other = duplicate(problem)
    assert (other(x) == costs).all() and (problem.evaluations, other.evaluations) == (3, 6)


def test_threads_may_share_one():
    problem = ro.Problem("cascade-synthetic")
    batches = [problem.sample(40, seed) for seed in range(24)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(problem, batches)), [problem(x) for x in batches])


@numba.njit
def random_search(problem, evaluations, seed):
    x = problem.sample(evaluations - 1, seed)
    scores = problem.evaluate(x)
    best = scores.repaired[:, scores.cost.argmin()]
    return best if abs(problem(best) - scores.cost.min()) < 1e-6 and problem.variables == len(best) else best * np.nan


def test_compiled_code_scores_counts_and_is_held_to_its_budget():
    problem = ro.Problem("goupitan")
    best = random_search(problem, 40, 3)
    assert problem.evaluations == 40 and problem(best) == approx(problem(problem.sample(39, 3)).min())
    result = ro.solve("goupitan", random_search, seed=3, evaluations=40)
    assert result.history.evaluations.tolist() == [39, 40] and result.objective == approx(-problem(best))
    with pytest.raises(ro.InputError, match="greedy: asked for more than its 40"):
        ro.solve("goupitan", greedy, seed=3, evaluations=40)


def greedy(problem, evaluations, seed):
    return random_search(problem, evaluations + 1, seed)


def test_scipy_needs_nothing_but_the_problem():
    problem = ro.Problem(case := dez(60, "supply"))
    options = {"popsize": 2, "tol": 1e-6, "polish": False, "vectorized": True, "updating": "deferred"}
    found = differential_evolution(problem, problem.bounds, seed=1, **options)
    assert problem.result(found.x).objective == approx(ro.solve(case).objective, rel=1e-3)


def test_one_thread_may_sample_while_another_evaluates():
    problem = ro.Problem("hydrothermal-synthetic", "penalty")
    x = problem.sample(64, 1)
    calls = [lambda: problem.evaluate(x).cost, lambda: problem.sample(64, 2, "steady")]
    expected = [call() for call in calls]
    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(lambda call, alone: all((call() == alone).all() for _ in range(100)), calls, expected))
