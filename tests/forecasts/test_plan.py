"""One order for the first step of every member."""

import json

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.fan_model import FanModel, member_cases
from bench.flood_solvers import scip_solve
from tests.floods.floods import flood
from tests.floods.small import FLOOD, PRICED, of_lake, pond
from tests.forecasts.fans import fan, spread_out
from tests.network.real_rivers import real_river
from tests.studies.helpers import command, strict_json


def supplying(steps=2, **keys):
    return pond([0] * steps, top={"objective": "supply", "goals": []}, **{"demand": 20} | keys)


def test_one_order_serves_a_dry_and_a_wet_member():
    plan = ro.plan(supplying(initial_storage=20), {"dry": [0, 0], "wet": [0, 40]})
    assert plan.ordered["lake"] == approx(40 / 3, rel=1e-4)
    assert plan.objectives == approx({"dry": 5 / 9, "wet": 1 / 9}, rel=1e-4)
    assert plan.objective == approx(1 / 3) and "flatters" in plan.summary()


def test_an_empty_lake_does_not_hold_back_the_other_members():
    plan = ro.plan(supplying(1, initial_storage=0), [[5], [30]])
    assert plan.ordered["lake"] == approx(20) and plan.outlook.outflow["lake"][[0, -1], 0] == approx([5, 20])


def test_a_lake_that_overflows_does_not_force_the_other_members():
    plan = ro.plan(pond([0], of_lake("end_storage"), initial_storage=90), [[0], [50]])
    assert (plan.ordered["lake"], plan.objective, plan.outlook.chance.spill) == (approx(0, abs=1e-6), approx(95), 0.5)


def test_with_water_to_spare_the_order_is_the_demand():
    assert ro.plan(supplying(3), [[20, 20, 20], [25, 30, 20]]).ordered["lake"] == approx(20, rel=1e-7)


def test_members_that_cannot_keep_a_limit_are_named_and_counted():
    case = pond([0] * 3, of_lake("end_storage"), max_outflow=30)
    plan = ro.plan(case, {"calm": [10, 10, 10], "near": [10, 60, 60], "flood": [10, 90, 90]})
    assert (plan.feasible, plan.infeasible_members, plan.ordered["lake"]) == (False, ["flood"], approx(30))
    assert plan.objectives == approx({"calm": 50, "near": 100, "flood": 100}, rel=1e-5)
    assert "max_outflow" in plan.outlook.infeasible["flood"] and "NOT FEASIBLE in 1" in plan.summary()


def test_a_member_that_cannot_be_helped_does_not_make_the_others_spill():
    plan = ro.plan(supplying(3, demand=5, max_outflow=30), [[5, 5, 5], [200, 5, 5]])
    assert (plan.ordered["lake"], plan.infeasible_members) == (approx(5), ["2"])


def test_one_members_limit_outweighs_the_gain_of_all_the_others():
    plan = ro.plan(pond([0] * 2, of_lake("end_storage"), max_outflow=30), [[0, 0]] * 99 + [[0, 95]])
    assert plan.feasible and plan.ordered["lake"] == approx(15, rel=1e-5)


def test_a_member_that_misses_its_end_target_is_given_no_water_for_it():
    plan = ro.plan(supplying(min_final_storage=60), [[0, 0], [40, 40]])
    assert plan.infeasible_members == ["1"] and plan.outlook.chance.below_target == 0.5
    assert plan.outlook.outflow["lake"].min() >= 0


@pytest.mark.parametrize(("seed", "lakes"), [*((seed, 1) for seed in range(8)), (0, 2), (1, 2), (11, 2), (33, 2)])
def test_against_a_mixed_integer_fan(seed, lakes):
    case, members = fan(seed, lakes)
    (best,) = scip_solve(FanModel(case, members, last_word=True))()
    assert ro.plan(case, members).objective == approx(best, rel=1e-5)


def priced(case):
    goals = [goal.replace(price=1.0, slack=None) if goal.is_ranked else goal for goal in case.goals]
    return case.replace(goals=goals) if case.earlier_goals else case


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("river", [lambda seed: priced(flood(seed)), lambda seed: real_river(seed, steps=6, size=2)])
def test_any_river(river, seed):
    case = river(seed)
    alone, best, sign = ro.plan(case, spread_out(case, seed, 1, 0.0)), ro.solve(case), case.scoring.sign
    assert alone.feasible == best.feasible
    assert not best.feasible or sign * (alone.objective - best.objective) <= 1e-4 * max(abs(best.objective), 1e-3)
    members = spread_out(case, seed, 2, 0.1)
    plan = ro.plan(case, members)
    for name, own in zip(plan.objectives, map(ro.solve, member_cases(case, members))):
        assert own.feasible or name in plan.infeasible_members
        if own.stop_reason == "optimal" and name not in plan.infeasible_members:
            assert sign * (plan.objectives[name] - own.objective) >= -1e-5 * max(abs(own.objective), 1e-3)


def test_refusals():
    with pytest.raises(ro.InputError, match="a plan cannot meet goals in turn"):
        ro.plan(FLOOD, [FLOOD.reservoirs[0].inflow])
    with pytest.raises(ro.InputError, match="has generators"):
        ro.plan("dispatch-15", [[1]])
    with pytest.raises(ro.InputError, match="target: 'lake' holds 0 to 100, not 1e"):
        ro.plan(supplying(), [[0, 0]], target=1e6)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(
        'objective = "supply"\n[time]\nsteps = 2\nstep = "day"\n[units]\nflow = "hm3/step"\n'
        '[[reservoir]]\nname = "lake"\ninitial_storage = 20\nmax_storage = 100\ndemand = 20\nmin_outflow = 12'
    )
    (tmp_path / "members.csv").write_text("dry,wet,wetter\n0,0,9\n0,40,50")
    line = "plan case.toml --forecast lake=members.csv --json --out plan"
    code, out, error = command(capsys, *line.split())
    assert code == 3 and "broken in these members: dry" in error
    assert strict_json(out) == json.loads((tmp_path / "plan/plan.json").read_text())
    assert (tmp_path / "plan/outlook.csv").read_text().startswith("step,reservoir,storage_q00")


def test_the_flood_plot_of_an_outlook_shows_every_site(tmp_path):
    figure = ro.plan(PRICED, spread_out(PRICED, 1, 3, 0.1), target=100).plot(tmp_path / "fan.png")
    labels = {text.get_text() for axes in figure.axes if axes.get_legend() for text in axes.get_legend().get_texts()}
    assert len(figure.axes) == 4 and labels >= {"median", "target", "order", "limits"}


def test_folsom(outside):
    case, file = outside / "forecasts/folsom-flood.toml", outside / "forecasts/folsom-2023-01-05.csv"
    plan = ro.plan(case, file)
    assert (plan.objective, plan.ordered["folsom"]) == (approx(46.10637, abs=1e-4), approx(52, abs=1e-4))
    mean = np.loadtxt(file, delimiter=",", skiprows=1, usecols=range(1, 40)).mean(1)
    assert ro.plan(case, [mean]).ordered["folsom"] == approx(30, abs=1)
