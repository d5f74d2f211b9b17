"""An hour is a day of one step, and the compiled parts that both share agree with their obvious twins."""

import pickle

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.dispatch import packing
from reservopt.dispatch.results.result import GeneratorResult
from reservopt.dispatch.simulation.audit import audit
from reservopt_kernels.dispatch.price import marginal_price
from tests.day.days import day, random_day
from tests.dispatch.fleets import cost, delivered, fleet, random_case, unit


def with_horizon(case):
    return case.replace(time=ro.Time(steps=1, step="hour"))


@pytest.mark.parametrize("seed", range(30))
def test_an_hour_is_audited_as_its_day_of_one_step(seed):
    case, rng = random_case(seed, 4), np.random.default_rng(seed)
    output = np.array([rng.uniform(g.min_mw - 20, g.max_mw + 20) for g in case.generators])
    hour, timed = ro.simulate(case, output_mw=output), ro.simulate(with_horizon(case), output_mw=output[:, None])
    assert hour.objective == timed.objective == approx(cost(case, output))
    assert hour.imbalance_mw == timed.imbalance_mw[0] == approx(delivered(case, output) - case.demand_mw)
    assert [item.replace(step=1) for item in hour.violations] == timed.violations
    assert {item.step for item in hour.violations} == {None}
    assert {type(value) for value in (hour.loss_mw, hour.imbalance_mw, hour.generators["g1"].output_mw)} == {float}


@pytest.mark.parametrize("method", ["pso", "ecss"])
def test_a_swarm_keeps_the_ramps_of_a_horizon_of_one_step(method):
    case = with_horizon(ro.load_case("dispatch-15"))
    result = ro.solve(case, method, seed=1, iterations=200)
    assert result.feasible and result.objective == approx(result.history.best[-1]) == approx(32704.45, rel=1e-3)


def test_the_audit_does_not_rely_on_what_the_search_is_given():
    case = fleet(50, unit(0, 40, prohibited_mw=[[30, 60]]), losses={"b": [[0.01]]})
    wrong = fleet(50, unit(0, 100))
    vars(case).update(fleet=wrong.fleet, day=wrong.day)
    assert [item.limit for item in ro.solve(case).violations] == ["max_mw", "prohibited_mw", "demand_mw"]


def test_an_output_that_is_not_a_number_breaks_the_balance():
    found = audit(day([50, 50], unit(0, 100, ramp_up_mw=5, prohibited_mw=[[10, 20]])), np.array([[np.nan], [50]]))
    assert [(item.step, item.limit) for item in found["violations"]] == [(1, "demand_mw")]


@pytest.mark.parametrize("case", ["dispatch-15", random_day(3, 4, 3, kind="convex")])
def test_unchecked_parts_of_a_result_are_what_validation_would_make(case):
    first, second = ro.solve(case), ro.solve(case)
    for name, found in first.generators.items():
        checked = GeneratorResult(**vars(found))
        assert repr(found) == repr(checked) and found == checked == pickle.loads(pickle.dumps(found))
        assert found.replace(cost=1).cost == 1 and found.model_copy(update={"cost": 2}).cost == 2
        assert found.binding is not second.generators[name].binding


@pytest.mark.parametrize("size", range(1, 9))
def test_the_price_of_units_that_disagree_is_their_median(size):
    slopes = np.random.default_rng(size).uniform(5, 15, size)
    case = fleet(50 * size, *(unit(0, 100, slope) for slope in slopes))
    assert marginal_price(case.fleet, np.full(size, 50.0)) == approx(np.median(slopes))


def test_narrower_windows_drop_the_segments_outside_them():
    case = fleet(50, *[unit(0, 100, prohibited_mw=[[20, 30], [60, 70]])] * 2)
    narrow = packing.within(case.fleet, np.array([25.0, 10.0]), np.array([70.0, 15.0]))
    assert narrow.segments.tolist() == [[30, 60], [70, 70], [10, 15]]
    assert narrow.units[["low", "high", "start", "stop"]].tolist() == [(25, 70, 0, 2), (10, 15, 2, 3)]
    assert case.fleet.units["high"].tolist() == [100, 100]
