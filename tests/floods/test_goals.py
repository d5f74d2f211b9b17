"""Measures, and goals that are ranked, priced or limited."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.floods.floods import flood, optima, reached
from tests.floods.small import FLOOD, LAKE, PRICED, TOWN, dam, of_lake, pond

PLANT = {"level_curve": 110, "plant": {"capacity_mw": 300, "output_coefficient": 8.64, "tailwater": 10}}
"""One hm3 a day makes 10 MW."""


@pytest.mark.parametrize(
    ("goal", "value", "unit"),
    [
        (of_lake("peak_outflow"), 40, "hm3/step"),
        (of_lake("peak_storage"), 70, "hm3"),
        (of_lake("outflow_above", limit=[5, 15, 30]), 20, "hm3"),
        (of_lake("outflow_below", limit=25), 20, "hm3"),
        (of_lake("storage_above", limit=45), 40, "hm3 days"),
        (of_lake("storage_below", limit=65), 50, "hm3 days"),
        ({"measure": "end_storage"}, 20, "hm3"),
        ({"measure": "shortage"}, 10, "hm3"),
        ({"measure": "supply"}, 0.25, ""),
        ({"measure": "benefit"}, 140, "currency"),
        ({"measure": "energy"}, 14.4, "GWh"),
        ({"measure": "revenue"}, 3 * 14400, "currency"),
        ({"measure": "capacity_shortfall"}, 1, ""),
        ({"measure": "firm_output"}, 100, "MW"),
    ],
)
def test_each_measure_by_hand(goal, value, unit):
    case = pond([30, 10, 0], goal, top={"price": 3}, demand=20, benefit=2, **PLANT)
    result = ro.simulate(case, outflow=[10, 20, 40])
    assert (result.goals[0].value, result.goals[0].unit, result.objective) == (approx(value), unit, approx(value))
    assert "of" in goal or result.measures[goal["measure"]] == approx(value)


def test_measures_are_the_totals_that_apply_and_have_no_penalty():
    case = pond([0, 0], top={"objective": "supply", "goals": []}, demand=40, min_outflow=30, soft={"min_outflow": 1})
    result = ro.simulate(case, outflow=[20, 30])
    assert result.measures == approx({"supply": 0.3125, "shortage": 30, "end_storage": 0})
    assert result.objective == approx(10.3125)


def test_the_built_in_flood_by_hand():
    result = ro.solve(FLOOD)
    assert result.stop_reason == "optimal"
    assert result.reservoirs["lake"].outflow[:7] == approx([10, 10, 0, 14, 20, 25, 21.85 / 1.05], abs=1e-3)
    assert [goal.value for goal in result.goals] == approx([29, 468.9], rel=1e-5)
    assert [goal.bound for goal in result.goals] == approx([29, result.objective], rel=1e-6)


@pytest.mark.parametrize(("slack", "peak"), [(0, 10), (None, 10), (0.5, 15)])
def test_a_later_goal_takes_the_slack_of_an_earlier_one_and_no_more(slack, peak):
    result = ro.solve(pond([40, 30, 0], of_lake("peak_outflow", slack=slack), of_lake("peak_storage")))
    assert [goal.value for goal in result.goals] == approx([peak, 120 - 2 * peak], rel=2e-6)


def test_the_objective_comes_after_the_ranked_goals():
    result = ro.solve(pond([0, 0], of_lake("storage_below", limit=30), top={"objective": "benefit"}, benefit=[1, 2]))
    assert result.objective == approx(40, rel=1e-5)


def test_a_priced_goal_is_a_cost_or_a_gain_and_counts_in_the_penalty():
    goals = of_lake("peak_outflow", price=1.5), {"measure": "end_storage", "price": 0.1}
    result = ro.solve(pond([0, 0], *goals, top={"objective": "benefit"}, benefit=1, min_storage=10))
    assert (result.objective, result.penalty) == approx((40 - 30 + 1, 30 - 1))


@pytest.mark.parametrize(
    ("key", "limit", "measure"), [("min_outflow", 22, "outflow_below"), ("max_outflow", 4, "outflow_above")]
)
def test_a_soft_limit_is_a_priced_goal(key, limit, measure):
    fields = {"top": {"objective": "supply"}, "demand": [5, 40, 20]}
    soft = pond([5, 0, 0], **fields, **{key: limit, "soft": {key: 0.01}}).replace(goals=[])
    first, second = ro.solve(soft), ro.solve(pond([5, 0, 0], of_lake(measure, limit=limit, price=0.01), **fields))
    assert first.penalty > 0.01
    assert (first.objective, first.penalty) == approx((second.objective, second.penalty), rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6, 9, 16, 21, 31, 33, 40, 48, 67, 70, 76, 85, 91, 92, 154, 180, 387, 691])
def test_seeded_floods_agree_with_a_mixed_integer_model(seed):
    case = flood(seed)
    result, best = ro.solve(case), optima(case)
    assert result.feasible == bool(best)
    assert result.feasible or result.infeasibility
    for (value, slack), optimum in zip(reached(case, result), best):
        assert abs(value - optimum) <= (1e-4 + slack) * max(abs(optimum), 1)
    for k, optimum in zip(case.earlier_goals, best):
        assert case.goals[k].sign * (result.goals[k].bound - optimum) <= 1e-5 * max(abs(optimum), 1)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("folsom-1997", 1406.1619, 5244.20),
        ("mendocino-2006", 97.01624, 318.697),
        ("yangtze-flood", 50955.918, 26202.83),
    ],
)
def test_real_floods(outside, name, first, second):
    result = ro.solve(outside / "goals" / f"{name}.toml")
    assert result.stop_reason == "optimal"
    assert [goal.value for goal in result.goals] == [approx(first, rel=1e-5), approx(second, rel=1e-5)]


@pytest.mark.parametrize(("name", "energy"), [("yangtze-energy", 88220.68047), ("baishan", 1690.109895)])
def test_real_plants(outside, name, energy):
    path = outside / "goals" / f"{name}.toml"
    assert ro.solve(path).objective == approx(energy, rel=1e-5)
    swarm = ro.solve(path, "pso-ca", seed=1)
    assert swarm.feasible
    assert swarm.objective == approx(energy, rel=0.01)


@pytest.mark.parametrize(("most", "energy"), [(6, 75944.74), (20, 84221.35)])
def test_a_limit_on_one_use_of_a_real_lake(outside, most, energy):
    case = ro.load_case(outside / "goals" / "dez-two-uses.toml").replace(goals=[{"measure": "supply", "at_most": most}])
    assert ro.solve(case).objective == approx(energy, rel=1e-6)


def test_a_hard_goal_out_of_reach_says_how_far():
    result = ro.solve(FLOOD.replace(goals=[FLOOD.goals[0].replace(at_most=20), FLOOD.goals[1]]))
    assert (result.feasible, result.infeasibility.asset, result.infeasibility.amount) == (False, "town", approx(9))
    assert [(v.limit, v.amount) for v in result.violations] == [("outflow_above", approx(9))]


def test_a_flood_that_cannot_be_passed_names_the_step_and_the_outlet():
    reason = ro.solve(pond([40, 60, 0], outlet=20)).infeasibility
    assert (reason.step, reason.limits, reason.amount) == (2, ["outlet", "max_storage"], approx(10, rel=1e-4))
    assert "not proven" not in ro.solve(dam(inflow=2 * LAKE.inflow)).infeasibility.message


def test_a_junction_is_not_blamed_for_its_storage():
    reason = ro.solve(FLOOD.replace(junctions=[TOWN.replace(max_outflow=30)])).infeasibility
    assert (reason.asset, reason.step) == ("town", 4)
    assert not {"min_storage", "max_storage"} & set(reason.limits)


@pytest.mark.parametrize("method", ["pso", "css", "wdo"])
def test_swarms_take_priced_and_hard_goals_and_refuse_ranked_ones(method):
    assert ro.solve(PRICED, method, seed=1, evaluations=10_000).objective == approx(3368.9, rel=0.01)
    held = FLOOD.replace(goals=[FLOOD.goals[0].replace(at_most=35), FLOOD.goals[1]])
    found = ro.solve(held, method, seed=1, evaluations=10_000)
    assert found.feasible
    assert found.objective == approx(ro.solve(held).objective, rel=0.02)
    with pytest.raises(ro.InputError, match="outflow_above of 'town' is ranked"):
        ro.solve(FLOOD, method)


@pytest.mark.parametrize("seed", range(12))
def test_the_swarms_score_a_seeded_flood_as_the_audit_does(seed):
    case = flood(seed)
    problem = ro.Problem(case.replace(goals=[g.replace(price=1, slack=None) if g.is_ranked else g for g in case.goals]))
    scores = problem.evaluate(points := problem.sample(4, seed))
    for x, objective, violation in zip(points.T, scores.objective, scores.violation):
        result = problem.result(x)
        assert (objective, violation == 0) == (approx(result.objective, abs=1e-9), result.feasible)


@pytest.mark.parametrize("fall", [None, 50])
def test_ratings_under_a_curved_level_are_bounded_and_come_near_those_under_its_table(fall):
    curve, storage = [180, 0.5, -1.6e-3], np.linspace(0, 140, 15)
    ratings = {"outlet": {"level": [197, 210, 219], "outflow": [15, 17, 25]}, "max_level_fall": fall}
    ratings |= {"spillway": {"level": [214, 216, 219], "outflow": [0, 12, 20]}}
    curved = ro.solve(dam(PRICED, level_curve={"polynomial": curve}, **ratings))
    table = {"storage": storage, "level": np.polyval(curve[::-1], storage)}
    assert curved.objective == approx(ro.solve(dam(PRICED, level_curve=table, **ratings)).objective, rel=0.01)
    assert 0 <= curved.gap < 0.01
    assert fall or "give a table" in curved.notes[0]
    swarm = ro.solve(dam(PRICED, level_curve={"polynomial": curve}, **ratings), "pso", seed=1)
    assert swarm.objective >= curved.objective * (1 - 1e-6)


def test_a_time_limit_leaves_no_claim():
    result = ro.solve(FLOOD, time_limit=1e-9)
    assert (result.stop_reason, result.bound) == ("time_limit", None)
    assert any("stopped at goal 1" in note for note in result.notes)


def test_a_long_time_limit_lets_the_search_over_ratings_go_past_its_runs(monkeypatch):
    monkeypatch.setattr("reservopt.water.methods.river.branching._MOST_RUNS", 1)
    cut_short = ro.solve(FLOOD)
    assert cut_short.stop_reason == "converged"
    assert any("a long time limit" in note for note in cut_short.notes)
    assert ro.solve(FLOOD, time_limit=3600).stop_reason == "optimal"


def test_an_earlier_goal_leaves_time_for_the_last_which_may_take_it_all(monkeypatch):
    case = flood(67)  # Its first turn and its last both need branching.
    assert ro.solve(case, time_limit=3600).stop_reason == "optimal"
    for share in ("_SHARE_OF_TIME", "_LARGEST_SHARE"):
        monkeypatch.setattr(f"reservopt.water.methods.river.branching.{share}", 0.0)
    result = ro.solve(case, time_limit=3600)
    assert result.notes[0].startswith("Goal 1 is not proven to be at its best")
    assert result.gap <= 1e-6
    assert all(note.startswith("Goal ") for note in result.notes if "gap is not closed" in note)
