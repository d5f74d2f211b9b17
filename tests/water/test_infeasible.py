import pytest
from pytest import approx

import reservopt as ro
from bench.random_cases import random_case
from tests.water.small import changed, flat_plant, only, pond

CASES = {
    "drought": (
        pond(inflow=[5, 0, 0, 0], initial_storage=10, min_storage=2, min_outflow=5, demand=5),
        (3, ["min_outflow", "min_storage"], 2, "hm3", 7),
    ),
    "flood": (
        pond(inflow=[0, 50, 0], initial_storage=4, max_storage=20, max_outflow=10, demand=5),
        (2, ["max_outflow", "max_storage"], 20, "hm3", 20),
    ),
    "end too high": (
        pond(inflow=[1, 1], min_final_storage=10, demand=5),
        (2, ["inflow", "min_final_storage"], 8, "hm3", 8),
    ),
    "end too low": (
        pond(inflow=[1, 1], initial_storage=50, final_storage=10, max_outflow=5, demand=5),
        (2, ["max_outflow", "final_storage"], 32, "hm3", 32),
    ),
    "seepage": (pond(inflow=[1, -4, 9], demand=1), (2, ["inflow", "min_storage"], 3, "hm3", 3)),
    "no water for the firm output": (
        pond("energy", inflow=[30, 0], **flat_plant(firm_mw=250)),
        (2, ["firm_mw", "min_storage"], 18, "hm3", 18 * 250 / 24),
    ),
    "water used earlier": (
        pond(inflow=[5, 5], min_outflow=[4, 0], min_final_storage=8, demand=1),
        (2, ["min_outflow", "min_final_storage"], 2, "hm3", 2),
    ),
    "evaporation": (pond(inflow=[5], evaporation=6, demand=1), (1, ["evaporation", "min_storage"], 1, "hm3", 1)),
    "turbines too small": (
        pond("energy", inflow=[30, 30], **flat_plant(firm_mw=250, max_flow=12)),
        (1, ["firm_mw", "max_flow"], 125, "MW", 250),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_first_failing_step_and_the_least_violation(name):
    case, (step, limits, amount, unit, least) = CASES[name]
    result = ro.solve(case)
    reason = result.infeasibility
    assert (result.feasible, result.stop_reason, result.gap, result.bound) == (False, "infeasible", None, None)
    assert (reason.asset, reason.step, reason.limits, reason.unit) == ("pond", step, limits, unit)
    assert reason.amount == approx(amount)
    assert sum(violation.amount for violation in result.violations) == approx(least, rel=1e-6)
    assert only(result).outflow.min() >= 0
    assert reason.message in result.summary()


def test_a_swarm_explains_it_too():
    result = ro.solve(CASES["drought"][0], "pso", seed=1, iterations=5)
    assert not result.feasible
    assert result.infeasibility.step == 3


def test_a_miss_within_the_tolerance_is_feasible_and_optimised():
    case = pond(inflow=[0, 0, 100], initial_storage=10, demand=10, max_storage=200, min_final_storage=110.00001)
    assert ro.solve(case).feasible
    case = pond(inflow=[0, 20, 0, 0], initial_storage=10, min_storage=[10.000001, 0, 0, 0], demand=[0, 20, 20, 20])
    result = ro.solve(changed(case, min_outflow=[0, 0, 0, 0]))
    assert result.objective == approx(0.75, rel=1e-5)
    assert result.feasible
    assert result.infeasibility is None


def test_a_narrow_way_to_the_end_level_beside_a_drowned_plant():
    assert ro.solve(random_case(951)).stop_reason == "converged"


def test_a_firm_output_that_no_release_reaches_is_missing_in_megawatts():
    plant = ro.Plant(capacity_mw=20, efficiency=0.9, tailwater={"polynomial": [90, 1]}, firm_mw=5)
    result = ro.solve(pond("energy", inflow=[0], initial_storage=1, level_curve=100, plant=plant))
    assert (result.infeasibility.limits, result.infeasibility.unit) == (["firm_mw", "min_storage"], "MW")
    assert result.infeasibility.amount == approx(5 - 9.81 * 0.9 * 9 / 86.4)
    assert '"feasible": false' in result.to_json()


def test_shut_gates_miss_the_whole_firm_output():
    case = pond("energy", inflow=[30, 30], max_storage=40, max_outflow=[50, 0], **flat_plant(firm_mw=50))
    reason = ro.solve(case).infeasibility
    assert (reason.step, reason.limits, reason.amount, reason.unit) == (2, ["firm_mw", "max_outflow"], 50, "MW")
