import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.network.small import network, plant, store, weir
from tests.rules.records import CENTURY, hydropower, lake

FREE_CHOICE = {"name": "tunnel", "demand": 20, "shortage_cost": 0}


def steps_of(found):
    return found.critical_period.first_step, found.critical_period.last_step


def test_the_curve_is_that_of_the_sequent_peak_method():
    case = lake(CENTURY.replace(units=ro.Units(flow="hm3/step")), max_storage=400, initial_storage=400)
    profile, found = case.profiles[0], ro.firm_yield(case)
    for point in found.curve[1:]:
        deficits = np.cumsum(np.append(0, point.scale * profile.demand - profile.inflow))
        assert (deficits - np.minimum.accumulate(deficits)).max() == approx(point.capacity - 100, rel=1e-4)
    deficits = np.cumsum(np.append(0, found.scale * profile.demand - profile.inflow))
    last = (deficits - np.minimum.accumulate(deficits)).argmax()
    assert steps_of(found) == (deficits[:last].argmin() + 1, last)


def test_a_reliability_lets_that_share_of_the_steps_fail():
    found = ro.firm_yield(CENTURY, 0.9)
    for more, holds in ((1.0, True), (1.001, False)):
        item = ro.simulate(lake(demand=more * found.scale * CENTURY.profiles[0].demand)).reservoirs["lake"]
        assert (item.reliability >= 0.9) == holds
    assert ro.firm_yield(CENTURY, 1).scale == approx(ro.firm_yield(CENTURY).scale, rel=1e-5)


def test_a_network_scales_its_demands_and_withdrawals_but_no_free_choice():
    users = [{"name": "town", "demand": 1}, {"name": "tunnel", "demand": 9, "weight": 0}]
    upper = store(
        12, 12, inflow=[9, 0, 0, 9], downstream="b", withdrawals=users, soft={"min_outflow": 1}, min_outflow=9
    )
    found = ro.firm_yield(network("supply", 4, a=upper, b=weir(demand=2)))
    assert (found.scale, found.yield_flow, found.curve) == (approx(2, rel=1e-5), approx(6, rel=1e-5), None)
    assert steps_of(found) == (2, 3)


def test_the_outlet_may_set_the_yield():
    found = ro.firm_yield(network("supply", 2, a=store(50, 90, demand=2, max_outflow=3)))
    assert (found.scale, found.critical_period) == (1.5, None)


def test_firm_power_and_what_it_costs():
    # The turbines below pass 2 a step. More has to come from above, and is then spilt there.
    upper, lower = (
        store(12, 12, inflow=[0, 0, 0, 0], downstream="b", **plant(1)),
        weir(**plant(3, max_flow=[2, 4, 4, 4])),
    )
    found = ro.firm_yield(network("energy", 4, a=upper, b=lower))
    assert found.firm_mw == approx(72 / 7, rel=1e-5)
    assert [found.curve[k].energy_gwh for k in (0, -1)] == approx([0.024 * 48, 0.024 * 4 * 72 / 7], rel=1e-4)
    assert found.curve[-1].gwh_per_mw == approx(0.024 * 3, rel=1e-2)


@pytest.mark.parametrize("name", ["goupitan", "cascade-synthetic"])
def test_firm_power_can_be_met_and_more_cannot(name):
    case, found = ro.load_case(name), ro.firm_yield(name)
    assert ro.solve(case.replace(firm_mw=found.firm_mw * 0.9999)).feasible
    assert not ro.solve(case.replace(firm_mw=found.firm_mw * 1.001)).feasible
    assert found.curve[0].energy_gwh == approx(ro.solve(case).objective, rel=1e-5)


def test_firm_power_at_a_reliability():
    case = network("energy", 4, a=store(4, 4, inflow=[9, 0, 0, 9], **plant(2)))
    assert [ro.firm_yield(case, share).firm_mw for share in (1, 0.75)] == approx([4, 8], rel=1e-5)


def test_a_case_that_fails_with_no_demand_has_no_yield():
    found = ro.firm_yield(network("supply", 3, a=store(2, 2, demand=1, min_outflow=1)))
    assert (found.feasible, found.scale, found.infeasibility.step) == (False, None, 3)


def test_resx(outside):
    case = lake(ro.load_case(outside / "records" / "resx.toml"), max_storage=500, initial_storage=500)
    assert [ro.firm_yield(case, share).yield_flow for share in (None, 0.95)] == approx([71.5736, 107.830], rel=1e-5)


@pytest.mark.parametrize(
    "other",
    [{"demand": 20}, {"soft": {"min_outflow": 1}, "min_outflow": 25}, {"withdrawals": [FREE_CHOICE]}],
)
def test_at_a_reliability_the_policy_aims_at_nothing_else(other):
    case = hydropower()
    assert ro.firm_yield(lake(case, **other), 0.95).firm_mw == approx(ro.firm_yield(case, 0.95).firm_mw)
    if "demand" not in other:
        paid = lake(benefit=1, **other).replace(objective="benefit")
        assert ro.firm_yield(paid, 0.95).scale == approx(ro.firm_yield(CENTURY, 0.95).scale, rel=1e-6)


def test_at_a_reliability_hard_limits_are_not_broken_in_silence():
    assert not ro.firm_yield(lake(min_outflow=28), 0.95).feasible
    assert ro.firm_yield(lake(min_outflow=15), 0.9).broken_limits == ["min_outflow"]


def test_a_plant_that_cannot_store_or_has_a_yearly_outage():
    assert len(ro.firm_yield(lake(hydropower(), initial_storage=100, max_storage=100)).curve) == 2
    assert ro.firm_yield(hydropower(capacity_mw={"monthly": [45] * 11 + [0]}), 0.95).firm_mw == 0
