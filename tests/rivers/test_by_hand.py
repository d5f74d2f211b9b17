"""Each feature of a real river in a case small enough to solve by hand, in hm3 a day."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
import reservopt_kernels as kernels
from tests.network.small import network, plant, store, weir

PUMP = {"capacity_mw": 1000, "efficiency": 9.81 / 8.64 * 0.8}
"""It draws 1 / 0.8 times what `plant` would make at an efficiency of 1, which is 9.81 / 8.64 times what it does."""


def near(values):
    return approx(values, abs=1e-4)


def optimal(case, objective):
    result = ro.solve(case)
    assert (result.stop_reason, result.objective) == ("optimal", approx(objective, rel=1e-6, abs=1e-7))
    return result


def user(name, demand, **fields):
    return {"name": name, "demand": demand, **fields}


def test_users_share_a_shortage_by_their_weights():
    result = optimal(network("supply", 1, a=store(5, 9, withdrawals=[user("x", 4, weight=2), user("y", 4)])), 6 / 16)
    x, y = result.reservoirs["a"].withdrawals.values()
    assert (x.taken, y.taken, y.shortage) == (approx([3], abs=2e-3), approx([2], abs=2e-3), approx([2], abs=2e-3))
    assert (y.reliability, y.vulnerability) == (0, approx(0.5, abs=1e-3))


def test_the_standard_policy_serves_the_highest_weight_first():
    users = [user("low", 3, weight=0.5), user("high", 3, weight=2)]
    lake = ro.simulate(network("supply", 2, a=store(12, 20, demand=2, withdrawals=users))).reservoirs["a"]
    assert (lake.withdrawals["high"].taken.tolist(), lake.outflow.tolist()) == ([3, 3], [2, 1])
    assert lake.withdrawals["low"].taken.tolist() == [3, 0]


def test_the_standard_policy_serves_a_withdrawal_that_must_be_met_before_the_demand():
    lake = store(10, 10, demand=8, withdrawals=[user("x", 8, weight=0.5)], **plant(1))
    assert ro.simulate(network("energy", 1, a=lake)).feasible


@pytest.mark.parametrize(("cost", "taken", "objective"), [(None, 4, 18), (5, 4, 18), (1, 0, 26), (0, 0, 30)])
def test_a_withdrawal_is_met_unless_its_shortage_costs_less_than_the_water_is_worth(cost, taken, objective):
    case = network("benefit", 1, a=store(10, 10, benefit=3, withdrawals=[user("x", 4, shortage_cost=cost)]))
    result = optimal(case, objective)
    x = result.reservoirs["a"].withdrawals["x"]
    assert (x.taken, result.penalty) == (near([taken]), near((4 - taken) * (cost or 0)))
    assert x.marginal_cost == near([3 if cost is None else min(cost, 3)])


def test_a_share_returns_in_the_same_step():
    tunnel = user("tunnel", [4, 2], shortage_cost=0, to="b", share=0.5)
    result = optimal(network("benefit", 2, b=weir(benefit=[1, 9]), a=store(5, 5, withdrawals=[tunnel])), 1.5 + 9)
    assert result.reservoirs["b"].returns == near([1.5, 1])


@pytest.mark.parametrize(
    ("lake", "objective", "missed"),
    [
        ({"min_outflow": 3, "soft": {"min_outflow": 2}}, 20 - 6, ("min_outflow", 1, 3)),
        ({"min_outflow": [3, 0], "soft": {"min_outflow": 9}}, 3 + 5, None),
        ({"max_outflow": 1, "soft": {"max_outflow": 3}}, 20 - 9, ("max_outflow", 2, 3)),
        ({"min_final_storage": 3, "soft": {"min_final_storage": 2}}, 20 - 6, ("min_final_storage", 2, 3)),
        ({"min_final_storage": 3, "soft": {"min_final_storage": 6}}, 5, None),
    ],
)
def test_a_soft_limit_is_missed_where_that_pays(lake, objective, missed):
    result = optimal(network("benefit", 2, a=store(4, 4, benefit=[1, 5], **lake)), objective)
    assert result.feasible
    assert [(v.limit, v.step, round(v.amount, 4)) for v in result.shortfalls] == ([missed] if missed else [])


def test_a_soft_firm_output_costs_each_missing_mwh():
    case = network("revenue", 2, price=[10, 30], a=store(4, 4, soft={"firm_mw": 5}, **plant(1, firm_mw=2)))
    assert optimal(case, 24 * (4 * 30 - 2 * 5)).penalty == approx(24 * 2 * 5, rel=1e-5)


def test_separate_rivers_share_a_firm_output_and_it_has_a_cost():
    case = network("revenue", 2, price=[10, 30], a=store(4, 4, **plant(1)), b=store(1, 1, **plant(2)))
    result = optimal(case.replace(firm_mw=[2, 0]), 24 * (2 * 10 + 4 * 30))
    assert (result.system.output_mw, result.system.marginal_cost) == (near([2, 4]), approx([24 * 20, 0], abs=0.01))
    assert optimal(case.replace(firm_mw=[2, 0], soft={"firm_mw": 5}), 24 * 170).shortfalls[0].asset == "system"


def test_at_a_negative_price_the_plants_make_only_the_systems_firm_output():
    case = network("revenue", 1, price=-5, a=weir(inflow=9, **plant(1)), b=weir(inflow=9, **plant(2)))
    assert optimal(case.replace(firm_mw=3), -24 * 15).system.output_mw == near([3])
    assert optimal(case.replace(firm_mw=3, soft={"firm_mw": 2}), -24 * 6).system.output_mw == near([0])


@pytest.mark.parametrize("method", ["auto", "dp"])
def test_an_outage_adds_nothing_to_the_capacity_shortfall(method):
    result = ro.solve(network("capacity_shortfall", 3, a=store(3, 3, **plant(1, capacity_mw=[4, 0, 2]))), method)
    assert (result.objective, result.reservoirs["a"].power_mw) == (approx(0.75), near([1, 0, 2]))


@pytest.mark.parametrize(
    ("ramps", "outflow"),
    [
        ({"max_outflow_rise": 1}, [1, 2, 3]),
        ({"max_outflow_rise": 1, "previous_outflow": 0.0, "initial_storage": 9}, [1, 2, 3]),
        ({"max_outflow_fall": 2, "previous_outflow": 5}, [3, 1, 2]),
    ],
)
def test_ramps_hold_from_the_first_step_only_after_a_previous_outflow(ramps, outflow):
    case = network("benefit", 3, a=store(6, 9, benefit=[0.1, 0.1, 1]) | ramps)
    assert optimal(case, np.dot(outflow, [0.1, 0.1, 1])).reservoirs["a"].outflow == near(outflow)
    assert ro.simulate(case, outflow=[0, 0, 6]).violations[0].limit == next(iter(ramps))


def test_a_level_falls_no_faster_than_its_limit_from_the_initial_storage_on():
    # A metre holds 2 hm3, so a day may take 1, 2 and 4 hm3. Of the 6 hm3, the cheapest day gets what is left.
    lake = store(6, 9, benefit=[5, 1, 3], level_curve={"polynomial": [100, 0.5]}, max_level_fall=[0.5, 1, 2])
    case = network("benefit", 3, a=lake)
    found = optimal(case, 5 * 1 + 1 * 1 + 3 * 4).reservoirs["a"]
    assert found.outflow == near([1, 1, 4])
    assert found.marginal_cost["max_level_fall"] == near([2 * (5 - 1), 0, 2 * (3 - 1)])
    (broken,) = ro.simulate(case, outflow=[4, 2, 0]).violations
    assert (broken.limit, broken.step, broken.amount, broken.unit) == ("max_level_fall", 1, approx(1.5), "m/day")


@pytest.mark.parametrize(("level_below", "head"), [(30, 70), (-5, 100), (120, 0)])
def test_backwater_takes_the_higher_of_two_tailwaters(level_below, head):
    upper = store(2, 2, downstream="b", **plant(10, backwater=True))
    optimal(network("energy", 1, a=upper, b=weir(level_curve=level_below)), 0.024 * 2 * head / 10)


def test_backwater_is_at_the_mean_storage_of_the_lake_below():
    upper, lower = store(2, 2, downstream="b", **plant(10, backwater=True)), store(1, 9)
    case = network("energy", 1, a=upper, b=lower | {"level_curve": {"polynomial": [0, 10]}})
    assert ro.simulate(case, outflow={"a": [2], "b": [0]}).reservoirs["a"].power_mw == approx([2 * 8])


@pytest.mark.parametrize(("below", "pumped"), [(None, 3), (2, 2)])
def test_a_pump_buys_low_from_the_lake_below_or_without_limit(below, pumped):
    lakes = {"a": store(0, 5, pump=PUMP | {"max_flow": 3}, **plant(1))}
    if below:
        lakes = {"a": lakes["a"] | {"downstream": "b"}, "b": store(below, 9)}
    result = optimal(network("revenue", 2, price=[10, 30], **lakes), 24 * pumped * (30 - 10 / 0.8))
    assert result.reservoirs["a"].pumped == near([pumped, 0])
    assert result.reservoirs["a"].pump_mw == near([pumped / 0.8, 0])
    assert (result.energy_gwh, result.notes) == (near(0.024 * pumped * -0.25), [])


def test_pumping_and_releasing_at_once_is_said():
    result = optimal(network("revenue", 1, price=-10, a=weir(pump=PUMP | {"capacity_mw": 5}, **plant(1))), 24 * 50)
    assert "pumps and releases at once" in result.notes[0]
    assert result.reservoirs["a"].marginal_cost["pump.capacity_mw"] == approx([240], rel=1e-4)


@pytest.mark.parametrize(
    ("lake", "top", "facts", "advice"),
    [
        ({"withdrawals": [user("x", 2)]}, {}, ("a", 3, "withdrawal.x.demand", 1), "shortage_cost"),
        ({}, {"firm_mw": 2}, ("system", 3, "firm_mw", 1), "soft = { firm_mw"),
        ({"min_outflow": 2}, {}, ("a", 3, "min_outflow", 1), "soft = { min_outflow"),
        (
            {"max_storage": 9, "min_final_storage": 9},
            {"firm_mw": [0, 0, 0, 1]},
            ("a", 4, "inflow", 4),
            "{ min_final_storage",
        ),
        ({"max_outflow_fall": 1, "previous_outflow": 5}, {}, ("a", 2, "max_outflow_fall", 2), "min_storage"),
        (
            {"level_curve": {"polynomial": [10, 1]}, "max_level_fall": 0.5, "min_outflow": [0, 1, 0, 0]},
            {},
            ("a", 2, "min_outflow", 0.5),
            "max_level_fall",
        ),
    ],
)
def test_an_infeasible_case_names_the_limit_and_a_way_out(lake, top, facts, advice):
    result = ro.solve(network("energy", 4, a=store(5, 5, **plant(1)) | lake).replace(**top))
    reason = result.infeasibility
    assert not result.feasible
    assert (reason.asset, reason.step, reason.limits[0], round(reason.amount, 4)) == facts
    assert advice in reason.message


def test_the_public_kernel_keeps_the_new_limits_and_refuses_further_decisions():
    lake = store(9, 9, max_outflow_rise=1, min_outflow=2, soft={"min_outflow": 0.5}, **plant(1))
    case, outflow = network("energy", 2, a=lake), np.array([[1.0, 2.0], [4.0, 3.0]])
    _, _, objective, violation = kernels.water_balance(case.replace(firm_mw=1.5).system, outflow)
    assert (objective, violation) == (approx([0.12 - 0.5, 0.12]), approx([2 + 0.5, 0]))
    for more in ({"pump": PUMP}, {"withdrawals": [user("x", 1, shortage_cost=0)]}):
        with pytest.raises(ValueError, match="outflows alone"):
            kernels.water_balance(network("energy", 2, a=lake | more).system, outflow)
