import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.networks import overdrawn, river
from tests.network.rivers import highs, random_case, strained
from tests.network.small import network, plant, store, weir


def facts(result):
    reason = result.infeasibility
    assert (result.feasible, result.stop_reason, result.bound) == (False, "infeasible", None)
    return reason.asset, reason.step, reason.limits, reason.amount, reason.unit


def test_the_river_runs_dry_for_the_reservoir_below():
    upper = store(5, 5, downstream="b", delay_steps=1, previous_outflow=2)
    result = ro.solve(network("benefit", 6, a=upper, b=weir(min_outflow=2, benefit=1)))
    assert facts(result) == ("b", 4, ["min_outflow", "min_storage"], approx(1, abs=1e-5), "hm3")
    assert "min_storage of a" in result.infeasibility.message
    assert "not proven" not in result.infeasibility.message
    assert sum(violation.amount for violation in result.violations) == approx(10 - 5, abs=1e-4)


def test_a_flood_cannot_be_held_or_passed():
    result = ro.solve(network("benefit", 5, a=store(0, 5, inflow=3, downstream="b"), b=weir(max_outflow=1, benefit=1)))
    assert facts(result) == ("b", 3, ["max_outflow", "max_storage"], approx(1, abs=1e-5), "hm3")


def test_an_end_condition_out_of_reach_does_not_blame_the_reservoir_below():
    upper = store(5, 20, inflow=1, final_storage=19, benefit=1, downstream="b")
    result = ro.solve(network("benefit", 4, a=upper, b=store(3, 5)))
    assert facts(result) == ("a", 4, ["inflow", "final_storage"], approx(10, abs=1e-5), "hm3")
    assert [(v.asset, v.limit) for v in result.violations] == [("a", "final_storage")]


def test_a_verdict_on_firm_output_under_a_varying_head_is_not_called_proven():
    lower = store(0, 1, **plant(1, firm_mw=5, max_flow=2))
    lower["level_curve"] = {"polynomial": [10, 10]}
    result = ro.solve(network("energy", 3, a=store(50, 50, downstream="b"), b=lower))
    assert facts(result) == ("b", 1, ["firm_mw", "max_flow", "max_storage"], approx(2, abs=1e-4), "MW")
    assert "not proven" in result.infeasibility.message


def test_the_earliest_failure_of_separate_rivers_is_named_and_sound_rivers_are_optimised():
    rivers = {"a": store(3, 3, min_outflow=1), "b": store(1, 3, min_outflow=1), "c": store(2, 2, benefit=[1, 5, 1, 1])}
    result = ro.solve(network("benefit", 4, **rivers))
    assert facts(result)[:2] == ("b", 2)
    assert result.objective == approx(10)


@pytest.mark.parametrize("steps", [120, 240, 480])
def test_an_infeasible_river_with_a_weir_takes_a_few_runs_and_is_still_well_operated(steps):
    case = river(5, steps)
    sound, result = ro.solve(case), ro.solve(overdrawn(case))
    assert facts(result)[:2] == ("station4", 5 * steps // 6 + 1)
    assert result.evaluations < 10 * sound.evaluations
    assert result.objective > 0.96 * sound.objective


def test_storage_limits_one_rounding_apart_are_a_weir():
    case = river(5, 240)
    *above, last = case.reservoirs
    apart = last.replace(max_storage=np.nextafter(last.max_storage, np.inf))
    exact, result = ro.solve(case), ro.solve(case.replace(reservoirs=[*above, apart]))
    assert (result.stop_reason, result.objective) == (exact.stop_reason, approx(exact.objective, rel=1e-7))
    assert result.evaluations < 2 * exact.evaluations


@pytest.mark.parametrize("seed", range(20))
def test_the_verdict_and_the_first_step_agree_with_an_lp(seed):
    case = strained(random_case(seed, "linear", objective="benefit", steps=24), seed)
    result = ro.solve(case)
    assert result.feasible == (highs(case) is not None)
    if not result.feasible:
        step = result.infeasibility.step
        assert highs(case, step) is None
        assert step == 1 or highs(case, step - 1) is not None
        assert all(item.outflow.min() > -1e-6 * item.outflow.max() for item in result.reservoirs.values())
