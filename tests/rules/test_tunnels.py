"""A tunnel carries what is needed below it: under the simple policies, by hand in hm3 a day, and under a rule."""

import json

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.network.small import network, plant, store, weir
from tests.network.test_optima import assert_water_is_conserved
from tests.rules.records import QUICK, city, hydropower


def feeding(to, capacity, storage, most=100, share=1.0, **fields):
    tunnel = {"name": "tunnel", "demand": capacity, "weight": 0, "shortage_cost": 0, "to": to, "share": share}
    return store(storage, most, withdrawals=[tunnel], **fields)


def sent(case):
    """By lake, what the standard policy sends through its tunnel."""
    result = ro.simulate(case)
    assert_water_is_conserved(case, result)
    lakes = {name: item.withdrawals or {} for name, item in result.reservoirs.items()}
    return {name: users["tunnel"].taken.round(4).tolist() for name, users in lakes.items() if "tunnel" in users}


TOWN = {"name": "town", "demand": 6}
BY_HAND = {
    "less what flows in there": (
        {"a": feeding("c", 9, 50), "c": weir(demand=6, inflow=[0, 4, 8])},
        {"a": [6, 2, 0]},
    ),
    "shared by the water to spare": (
        {"a": feeding("c", 9, 60), "b": feeding("c", 9, 30), "c": weir(demand=6)},
        {"a": [4, 4, 4], "b": [2, 2, 2]},
    ),
    "one makes up for another that is flat out": (
        {"a": feeding("c", 1, 90), "b": feeding("c", 9, 12), "c": weir(demand=6)},
        {"a": [1, 1, 1], "b": [5, 5, 2]},
    ),
    "with what is lost on the way": ({"a": feeding("c", 20, 50, share=0.5), "c": weir(demand=6)}, {"a": [12, 12, 12]}),
    "after the lake's own demand": ({"a": feeding("c", 9, 20, demand=2), "c": weir(demand=6)}, {"a": [6, 6, 2]}),
    "once the lake below has used its own": ({"a": feeding("c", 9, 50), "c": store(8, 20, demand=6)}, {"a": [0, 4, 6]}),
    "for a withdrawal and a least outflow": (
        {"a": feeding("c", 9, 50), "c": weir(withdrawals=[TOWN], min_outflow=1)},
        {"a": [7, 7, 7]},
    ),
    "through a second tunnel": (
        {"a": feeding("b", 9, 50), "b": feeding("c", 9, 8), "c": weir(demand=6)},
        {"a": [0, 4, 6], "b": [6, 6, 6]},
    ),
    "through a lake and down its river": (
        {"a": feeding("b", 9, 50), "b": store(8, 20, downstream="c"), "c": weir(demand=6)},
        {"a": [0, 4, 6]},
    ),
    "steadily down a river with a delay": (
        {"a": feeding("b", 9, 50), "b": weir(downstream="c", delay_steps=1), "c": weir(demand=6)},
        {"a": [6, 6, 6]},
    ),
    "not what the river brings anyway": (
        {"a": feeding("c", 9, 50, downstream="c", min_outflow=2), "c": weir(demand=6)},
        {"a": [4, 4, 4]},
    ),
    "not for turbines that the objective does not count": (
        {"a": feeding("c", 9, 20, **plant(1)), "c": weir(demand=6, **plant(1))},
        {"a": [6, 6, 6]},
    ),
    "a flood that the river cannot take": (
        {"a": feeding("c", 9, 100, inflow=[1, 7, 3], max_outflow=3, demand=1), "c": weir()},
        {"a": [0, 4, 0]},
    ),
    "all the spill, if it leads nowhere": (
        {"a": feeding(None, 5, 100, inflow=[1, 7, 3], demand=1)},
        {"a": [0, 5, 2]},
    ),
    "what would be spilt, until the lake below is full": (
        {"a": feeding("c", 9, 0, 0, inflow=12), "c": store(10, 20, demand=2)},
        {"a": [9, 5, 2]},
    ),
    "also through a weir and down its river": (
        {"a": feeding("b", 9, 0, 0, inflow=12), "b": weir(downstream="c"), "c": store(10, 20, demand=2)},
        {"a": [9, 5, 2]},
    ),
    "one lake's overflow before another's storage": (
        {"a": feeding("c", 9, 10, 10, inflow=[8, 8, 0]), "b": feeding("c", 9, 90), "c": weir(demand=6)},
        {"a": [6, 6, 0.6], "b": [0, 0, 5.4]},
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_the_standard_policy_sends_what_is_needed(name):
    lakes, expected = BY_HAND[name]
    assert sent(network("supply", 3, **lakes)) == expected


def test_it_feeds_the_turbines_below_up_to_their_capacity():
    assert sent(network("energy", 2, a=feeding("c", 9, 50), c=weir(**plant(2, capacity_mw=8)))) == {"a": [4, 4]}


def test_both_simple_policies_keep_an_off_stream_lake_in_use():
    case = hydropower(12)
    lake = case.reservoirs[0]
    river = feeding(lake.name, 1000, 0, 0, name="river", inflow=lake.inflow)
    off_stream = case.replace(reservoirs=[river, lake.replace(inflow=0)])
    on, off = (ro.fit_rule(one, "curves", test_from=None, **QUICK).test for one in (case, off_stream))
    assert off.keep_full.objective == approx(on.keep_full.objective, rel=1e-3)
    assert off.standard_policy.objective == approx(on.standard_policy.objective, rel=1e-3)


def test_a_full_lake_that_spills_to_the_same_city_still_meets_its_demand():
    case = network("supply", 1, a=feeding("c", 9, 100, inflow=3, downstream="c"), c=weir(demand=6))
    assert ro.simulate(case).objective == approx(0)


def test_solve_and_yield_go_by_the_same_policy():
    case = network("supply", 4, a=feeding("c", 20, 24), c=weir(demand=6))
    assert ro.solve(case).standard_policy.objective == approx(0)
    assert ro.firm_yield(case, reliability=0.75).scale == approx(4 / 3)


@pytest.fixture(scope="module")
def rule():
    return ro.fit_rule(city(demand=0.85), test_from=None, **QUICK | {"evaluations": 3000})


@pytest.mark.parametrize("shape", [{}, {"tunnels": False}, {"max_storage": 100, "initial_storage": 100}])
def test_a_rule_meets_the_demand_when_the_lakes_are_full(shape):
    case = city(**shape)
    lakes = ro.simulate(case, rule=ro.fit_rule(case, test_from=None, **QUICK)).reservoirs
    full = np.all([item.storage[:-1] >= item.max_storage for name, item in lakes.items() if name != "city"], axis=0)
    assert full.sum() > 10 and lakes["city"].shortage[full] == approx(0, abs=1e-9)


def test_no_policy_sends_the_city_more_than_it_needs(rule):
    case, test = city(demand=0.85), rule.test
    for result in (ro.simulate(case, rule=rule), ro.simulate(case)):
        assert_water_is_conserved(case, result)
        assert result.reservoirs["city"].spill_volume == approx(0, abs=1e-6)
    assert test.keep_full.storage == approx(test.standard_policy.storage)
    assert test.rule.objective < test.standard_policy.objective and test.rule.reliability > 0.4


def test_the_smallest_cut_is_one_of_the_citys_demand():
    case = city(demand=0.95)
    town = ro.simulate(case, rule=ro.fit_rule(case, test_from=None, smallest_cut=0.2, **QUICK)).reservoirs["city"]
    cuts = (town.shortage / town.demand)[town.shortage > 1e-9]
    assert len(cuts) > 10 and cuts.min() > 0.2 - 1e-9


def test_advice_shares_the_need_among_the_lakes(rule):
    case = city(demand=0.85)
    full, demand = {item.name: item.max_storage for item in case.reservoirs}, case.reservoirs[-1].demand
    for advice in (rule.advise("1960-08", full), rule.advise("1960-08", full, case=case)):
        assert sum(users["tunnel"] for users in advice.taken.values()) == approx(demand)
    by_river = ro.fit_rule(city(1, demand=0.85, tunnels=False), **QUICK)
    advice = by_river.advise("1960-08", {"lake 1": by_river.year.reservoirs[0].max_storage})
    release = advice.with_needs_below.get("lake 1", advice.ordered["lake 1"])
    assert release >= advice.demand["city"] - 1e-9


def test_advice_for_empty_lakes_says_what_to_send_as_water_arrives(rule):
    lakes = rule.year.reservoirs
    assert "lake 1 is too low" in rule.advise("1960-08", {item.name: 0 for item in lakes}).notes[0]
    assert "too low" not in "".join(rule.advise("1960-08", {item.name: item.max_storage for item in lakes}).notes)


def test_a_rule_that_was_stored_without_the_key_takes_its_whole_order(rule, tmp_path):
    data, case = json.loads(rule.to_json()), city(demand=0.85)
    del data["serves_below"]
    (tmp_path / "rule.json").write_text(json.dumps(data))
    advice = ro.load_rule(tmp_path).advise("1960-08", {item.name: item.max_storage for item in case.reservoirs})
    assert advice.taken["lake 1"]["tunnel"] == approx(case.reservoirs[0].withdrawals[0].demand)


def test_no_figure_of_the_summary_runs_on(rule):
    assert [word for word in rule.summary().split() if len(word.strip("0.-():,")) > 7 and word[0].isdigit()] == []


@pytest.mark.parametrize("lakes", [3, 15])
def test_each_chart_has_room_and_no_key_runs_into_another(lakes):
    pytest.importorskip("matplotlib")
    figure = ro.fit_rule(city(lakes, years=9), **QUICK | {"evaluations": 16, "synthetic_years": 0}).plot()
    figure.draw_without_rendering()
    charts = figure.axes[:lakes]
    boxes = [part.get_window_extent() for axes in charts for part in (axes, axes.get_legend())]
    assert min(min(box.width, 1.2 * box.height) for box in boxes[::2]) > 1.7 * figure.dpi
    assert all(box.count_overlaps(boxes) == 1 and 0 <= box.x0 < box.x1 <= figure.bbox.x1 for box in boxes)
