import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.network.small import network, plant, store, weir


def outflow(result, name):
    return result.reservoirs[name].outflow


def test_water_is_sent_early_enough_to_arrive_at_the_best_time():
    upper = store(5, 9, downstream="b", delay_steps=2, previous_outflow=[1, 2])
    result = ro.solve(network("benefit", 4, a=upper, b=weir(benefit=[1, 1, 2, 7])))
    assert (result.stop_reason, result.objective) == ("optimal", approx(1 + 2 + 35))
    assert outflow(result, "a") == approx([0, 5, 0, 0], abs=1e-5)
    marginal = result.reservoirs["b"].marginal_value
    assert marginal[[0, 1, 3]] == approx([1, 1, 7], abs=1e-5)
    assert 2 <= marginal[2] <= 7  # nothing flows: one unit more gains 2, and one less costs 7
    assert result.reservoirs["a"].marginal_value[:2] == approx([7, 7], abs=1e-5)


def test_two_branches_share_the_channel_below_their_confluence():
    near, far = store(4, 4, benefit=1, downstream="c"), store(4, 4, benefit=[3, 0], downstream="c", delay_steps=1)
    result = ro.solve(network("benefit", 2, near=near, far=far, c=weir(max_outflow=3)))
    assert result.objective == approx(3 * 1 + 3 * 3)
    assert outflow(result, "near") == approx([3, 0], abs=1e-5)


def test_a_shortage_is_spread_evenly_and_weighed_by_each_demand():
    result = ro.solve(network("supply", 4, a=store(4, 4, demand=2, downstream="b"), b=weir(demand=4)))
    assert (result.stop_reason, result.objective) == ("optimal", approx(4 * (0.5**2 + 0.75**2)))
    assert outflow(result, "a") == approx([1, 1, 1, 1], abs=1e-3)


def test_water_that_no_demand_needs_is_kept_until_it_spills():
    result = ro.solve(network("supply", 4, a=store(5, 10, inflow=3, demand=1, downstream="b"), b=weir(demand=1)))
    assert result.objective == 0
    assert result.reservoirs["a"].storage == approx([5, 7, 9, 10, 10], abs=1e-5)


def test_the_turbine_limit_below_spreads_the_release_above():
    upper, lower = store(6, 6, downstream="b", **plant(1)), weir(**plant(10, max_flow=2))
    result = ro.solve(network("revenue", 3, price=[30, 20, 10], a=upper, b=lower))
    assert (result.stop_reason, result.objective) == ("optimal", approx(24 * 22 * 60))


def test_at_a_negative_price_only_the_firm_output_is_made():
    upper = store(9, 9, downstream="b", **plant(1, firm_mw=2))
    result = ro.solve(network("revenue", 2, price=[-5, 10], a=upper, b=weir(**plant(3, capacity_mw=15))))
    assert (result.stop_reason, result.objective) == ("optimal", approx(24 * (-5 * 2 + 10 * (7 + 15))))


def test_separate_rivers_add_up():
    rivers = {"a": store(3, 3, **plant(1, capacity_mw=2)), "b": store(1, 1, **plant(2, capacity_mw=4))}
    result = ro.solve(network("capacity_shortfall", 2, **rivers))
    assert (result.stop_reason, result.objective) == ("optimal", approx(0.5 + 1.5))


def test_a_rising_level_holds_the_water_to_the_last_step():
    upper = store(2, 10, inflow=2, final_storage=2, downstream="b", **plant(1))
    upper["level_curve"] = {"polynomial": [100, 1]}
    result = ro.solve(network("energy", 2, a=upper, b=weir(**plant(1))))
    assert result.objective == approx(0.024 * (4 * 10.3 + 4))
    assert (result.stop_reason, result.bound) == ("converged", None)
    assert "local" in result.notes[0]


def test_spill_is_gathered_in_one_step_where_that_drowns_the_turbines_only_once():
    upper = store(9, 9, final_storage=0, downstream="b", **plant(1, max_flow=1))
    upper["plant"]["tailwater"] = {"outflow": [0, 1, 3, 20], "level": [0, 0, 4, 5.7]}
    result = ro.solve(network("energy", 3, a=upper, b=weir()))
    assert sorted(outflow(result, "a")) == approx([1, 1, 7], abs=1e-3)


@pytest.mark.parametrize("limits", [{"min_outflow": 3e8}, {"min_outflow": 3e8, "max_outflow": 3e8}])
def test_limits_with_no_slack_are_met(limits):
    upper = store(12e8, 20e8, inflow=2e8, benefit=np.arange(12.0), downstream="b")
    result = ro.solve(network("benefit", 12, volume="m3", a=upper, b=weir(**limits)))
    assert result.feasible
    assert outflow(result, "b") == approx(3e8, rel=1e-9)


def test_closed_gates_pass_nothing_even_in_cubic_metres():
    gates = np.where(np.arange(12) % 3, 0.0, 1e9)
    upper = store(5e9, 9e9, inflow=1e8, benefit=np.arange(12.0), downstream="b")
    result = ro.solve(network("benefit", 12, volume="m3", a=upper, b=weir(max_outflow=gates)))
    assert (result.stop_reason, result.objective) == ("optimal", approx(18e9))


def test_a_network_with_nothing_to_decide():
    result = ro.solve(network("energy", 3, a=weir(inflow=2, downstream="b", **plant(1)), b=weir(**plant(2))))
    assert (result.stop_reason, result.objective) == ("optimal", approx(0.024 * 3 * 6))
