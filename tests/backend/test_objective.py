"""A caller's objective, in Python and compiled."""

import itertools
import json
import pickle

import numba
import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.cases import dez
from tests.backend.kinds import every_kind, in_feet
from tests.water.small import pond


def squared(schedule):
    cost = 0.0
    for r in range(len(schedule.demand)):
        peak = (schedule.demand[r] * schedule.hours).max()
        for t, hours in enumerate(schedule.hours):
            cost += (max(schedule.demand[r, t] - schedule.outflow[r, t], 0.0) * hours / peak) ** 2
    return cost


compiled_squared = numba.njit(squared)
EVEN_STEPS = (case := dez(60, "supply")).replace(time=case.time.replace(step="730 h"))
"""Its flows are volumes a step, so `squared` is its own objective only if the steps are alike."""


@pytest.mark.parametrize("case", list(every_kind()), ids=lambda case: case.name)
def test_the_function_sees_the_schedule_that_is_simulated(case):
    seen = []
    problem = ro.Problem(case, objective=lambda schedule: seen.append(schedule) or 1.0)
    x = problem.sample(18, seed=2)
    seen.clear()
    scores = problem.evaluate(x)
    for i in (0, 17):
        result = problem.result(x[:, i])
        for key, scored, simulated in zip(ro.Schedule._fields, seen[i], seen[-1]):
            assert scored == approx(simulated, rel=1e-6, abs=1e-6 * np.abs(simulated).max(initial=1.0)), key
        assert result.objective == approx(1 + (result.penalty or 0.0))
        # The plants that the load holds back may miss a soft firm output, which no swarm's score allows for.
        assert isinstance(case, ro.HydrothermalCase) or scores.objective[i] == approx(result.objective, rel=1e-6)


def test_the_schedule_is_in_the_order_and_units_of_the_case():
    seen = []
    result = ro.Problem(in_feet(), objective=lambda schedule: seen.append(schedule) or 0.0).result([0.5] * 38)
    (below, above), schedule = result.reservoirs.values(), seen[-1]
    assert np.array_equal(schedule.storage, [below.storage[1:], above.storage[1:]])
    assert schedule.demand[:, 0].tolist() == [800, 300] and not schedule.power_mw[0].any()
    assert schedule.hours[0] == 744 and schedule.taken.shape == schedule.output_mw.shape == (0, 19)


def test_our_own_objective_written_out_gives_the_same_run_compiled_or_not(eager_team):
    case = in_feet()
    runs = [
        ro.solve(case, "pso", objective=function, seed=1, iterations=5, population=21, threads=2, handling="corridor")
        for function in (None, squared, compiled_squared)
    ]
    for run in runs[1:]:
        assert run.history.best == approx(runs[0].history.best) and run.objective == approx(runs[0].objective)
        assert (run.objective_name, run.sense, run.unit, run.gain) == ("squared()", "min", "", None)
        assert json.loads(run.to_json())["settings"]["objective"]["function"].endswith("test_objective.squared")
        assert "squared(), lower is better" in run.summary()


def test_an_objective_that_needs_more_outflow_than_the_demand_gets_it():
    """The lake must be emptied ahead of the flood, at four times the demand."""
    case = pond(inflow=[0, 0, 220], demand=10, initial_storage=80, max_storage=100)
    result = ro.solve(case, "pso", objective=lambda s: (s.outflow**2).sum(), seed=1, iterations=150)
    assert result.reservoirs["pond"].outflow == approx([40, 40, 120], rel=1e-3)


def test_an_objective_of_shortage_keeps_the_narrow_box():
    case = EVEN_STEPS
    own, callers = ro.Problem(case), ro.Problem(case, objective=compiled_squared)
    x = own.sample(20, seed=1)
    assert callers(x) == approx(own(x)) and pickle.loads(pickle.dumps(callers))(x) == approx(own(x))


@pytest.mark.parametrize("prepare", [lambda f: f, numba.njit])
def test_several_objectives_are_for_an_outside_optimiser(prepare):
    two = prepare(lambda schedule: (schedule.outflow.max(), (schedule.outflow < 300).sum()))
    problem = ro.Problem("goupitan", objective=two)
    x = problem.sample(17, seed=1)
    outflow = problem.result(x[:, 16]).reservoirs["goupitan"].outflow
    assert problem.evaluate(x).objective[:, 16] == approx([outflow.max(), (outflow < 300).sum()])
    assert problem.objectives == 2 and problem(x).shape == (2, 17) and problem(x[:, 0]).shape == (2,)
    for method in ("pso", "de"):
        with pytest.raises(ro.InputError, match="returns 2 values, but a method minimises one"):
            ro.solve("goupitan", method, objective=two)


def raises(schedule):
    if schedule.outflow[0, 0] > 900:
        raise ValueError("too much")
    return 0.0


def turns_nan(schedule):
    return np.nan if schedule.outflow[0, 0] > 900 else 0.0


def writes(schedule):
    schedule.demand[0, 0] = 1.0
    return 0.0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (raises, r"objective raises: raised ValueError: too much, in line \d+"),
        (numba.njit(raises), "objective raises: raised ValueError: too much"),
        (turns_nan, "objective turns_nan: returned nan"),
        (numba.njit(turns_nan), "objective turns_nan: returned nan"),
        (writes, "objective writes: raised ValueError: assignment destination is read-only"),
        (numba.njit(lambda schedule: schedule.levels), "objective lambda: Numba cannot compile it .*'levels'"),
        (lambda schedule: schedule.outflow[0], r"returned an array of shape \(12,\); return one number"),
        (numba.njit(lambda schedule: schedule.outflow[1].sum()), "objective lambda: raised IndexError"),
        (lambda schedule: None, "returned None"),
        (lambda schedule, weight: 0.0, r"takes \(schedule, weight\); it should be a function of \(schedule\)"),
        ("energy", r"case.replace\(objective='energy'\)"),
    ],
)
@pytest.mark.parametrize("method", ["pso", "de"])
def test_a_faulty_function_is_named(function, message, method):
    with pytest.raises(ro.InputError, match=message):
        ro.solve("goupitan", method, objective=function, seed=1, evaluations=200)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("auto", {}, "start="),
        ("dp", {}, "start="),
        ("pso", {"polish": True}, "start="),
        ("pso", {"handling": "target"}, "outflow"),
    ],
)
def test_what_goes_by_the_cases_own_objective_refuses_it(method, options, message):
    with pytest.raises(ro.InputError, match=f"objective squared: .*{message}"):
        ro.solve("goupitan", method, objective=squared, **options)


def test_a_compiled_objective_follows_the_outer_values_that_its_digest_covers():
    weight = 1.0
    peak, found = numba.njit(lambda schedule: weight * schedule.outflow.max()), []
    for weight in (1.0, 2.0):  # noqa: B007
        found.append(ro.Problem("goupitan", objective=peak).result([0.5] * 12))
    assert found[1].objective == approx(2 * found[0].objective) and found[0].settings != found[1].settings


def test_a_swarm_starts_from_the_exact_schedule():
    best = ro.solve(case := EVEN_STEPS)
    result = ro.solve(case, "pso", objective=compiled_squared, seed=1, iterations=1, population=5, start=best)
    assert result.objective == approx(best.objective, rel=1e-6)


def test_ctrl_c_within_the_function_leaves_the_best():
    calls = itertools.count()

    def interrupted(schedule):
        if next(calls) == 300:
            raise KeyboardInterrupt
        return schedule.outflow.max()

    result = ro.solve("goupitan", "pso", objective=interrupted, seed=1, population=20)
    assert result.stop_reason == "interrupted" and result.objective == approx(result.history.best[-1])
