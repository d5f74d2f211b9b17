"""Floods as a user meets them: bad input, files, results, plots, scenarios and rules."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.cases import builtin_cases
from reservopt.cli import main
from tests.floods.floods import flood
from tests.floods.small import FLOOD, LAKE, PRICED
from tests.rivers.files import from_file
from tests.rules.records import QUICK, flows, supply

TEXT = builtin_cases()["flood-synthetic"].read_text()
OUTLET = "outlet = { storage = [40, 140], outflow = [15, 25] }"
TIME = 'start = "2021-01-01"\nstep = "day"\nsteps = 14'


def written(tmp_path, old, new):
    assert old in TEXT
    (path := tmp_path / "case.toml").write_text(TEXT.replace(old, new, 1))
    return str(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[15, 25]", "[25, 15]", ["'lake'", "outlet", "falls from 25 to 15", "correct that point"]),
        ("[0, 20]", "[-1, 20]", ["spillway", "0 or more"]),
        ("outlet = { storage", "outlet = { stage", ["outlet", "'stage'"]),
        ("delay_steps = 1", "routing = [0.7, 0.4]", ["routing", "add up to 1.1", "scale them"]),
        ("delay_steps = 1", "routing = [1.2, -0.2]", ["routing", "weight 2"]),
        ("delay_steps = 1", "routing = { muskingum_hours = 6, muskingum_x = 0.2 }", ["too long", 'step = "6 h"']),
        ("delay_steps = 1", "muskingum_hours = 30", ["routing = {"]),
        ('downstream = "town"\ndelay_steps = 1', "routing = [1]", ["routing", "downstream"]),
        ('of = "town"', 'of = "twon"', ["goal 1", "'twon'", "'town'"]),
        ('of = "lake"', 'of = "town"', ["goal 2", "junction has no storage"]),
        ("limit = 30", "limit = 30\nprice = 1\nat_most = 5", ["goal 1", "at_most and price", "keep one"]),
        ("limit = 30", "", ["goal 1", "limit: is missing"]),
        ("limit = 30", "limit = [1, 2]", ["goal 1", "limit", "14"]),
        ("limit = 30", "limit = 30\nat_least = 5", ["goal 1", "use at_most"]),
        ('"outflow_above"', '"outflow_over"', ["measure", "outflow_above"]),
        (TIME, 'edges = ["2021-01-01", "2021-01-21", "2021-01-11"]', ["edges", "2021-01-11"]),
        ('step = "day"', 'step = "10 day"', ["step", "dekad"]),
        ("max_storage = 140", "max_storage = 140\nsoft = { max_storage = 1 }", ["[[goal]]", "storage_above"]),
        ('name = "town"', 'name = "town"\nmax_storage = 5', ["junction", "max_storage", "[[reservoir]]"]),
        ('name = "town"', 'name = "lake"', ["named 'lake'"]),
        (
            '"outflow_above"\nof = "town"\nlimit = 30',
            '"peak_outflow"\nof = "town"\nlimit = { file = "x.csv" }',
            ["at_most"],
        ),
        ("format = 1", 'objective = "peak_outflow"', ["objective", "[[goal]]"]),
    ],
)
def test_bad_input_names_the_file_the_field_and_the_fix(tmp_path, capsys, old, new, words):
    assert main(["solve", written(tmp_path, old, new)]) == 2
    error = capsys.readouterr().err
    assert [word for word in ["case.toml", *words] if word not in error] == [], error


def test_a_flood_that_cannot_be_passed_exits_3(tmp_path, capsys):
    assert main(["solve", written(tmp_path, "[10, 30, 60,", "[10, 30, 160,")]) == 3
    assert "lake cannot meet step 3 (2021-01-03): outlet, max_storage" in capsys.readouterr().out


def test_a_rating_comes_from_a_file_in_other_units(tmp_path):
    (tmp_path / "gates.csv").write_text("Elevation (ft),Discharge (hm3/step)\n656.168,15\n721.785,25\n")
    path = written(tmp_path, OUTLET, 'outlet = { file = "gates.csv", level_unit = "ft" }')
    outlet = ro.load_case(path).reservoirs[0].outlet
    assert (outlet.axis, outlet.x, outlet.y) == ("level", approx([200, 220], abs=1e-3), approx([15, 25]))


@pytest.mark.parametrize("seed", range(8))
def test_a_case_and_its_result_come_back_from_being_stored(tmp_path, seed):
    case = flood(seed)
    result = ro.solve(case)
    result.save(tmp_path)
    for copy in (pickle.loads(pickle.dumps(case)), ro.Case(**json.loads(case.model_dump_json()))):
        assert ro.simulate(copy).objective == ro.simulate(case).objective
    assert ro.load_result(tmp_path).summary() == result.summary()
    again = from_file(case, tmp_path / "schedule.csv")
    assert [goal.value for goal in again.goals] == approx([goal.value for goal in result.goals], abs=1e-6)


def test_the_json_lists_the_goals_and_the_junction(capsys):
    assert main(["solve", "flood-synthetic", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [(g["measure"], g["of"], g["unit"]) for g in data["goals"]] == [
        ("outflow_above", "town", "hm3"),
        ("storage_above", "lake", "hm3 days"),
    ]
    assert data["objective"] == data["goals"][1]["value"]
    assert max(data["reservoirs"]["town"]["outflow"]) == approx(49, abs=1e-3)


def test_the_flood_plot_shows_flows_and_levels_against_their_marks():
    result = ro.solve(FLOOD)
    lines = [{line.get_label(): line for line in axes.lines} for axes in result.plot().axes]
    assert len(lines) == 3
    assert set(lines[1]["spillway crest"].get_ydata()) == {212}
    assert set(lines[1]["guide curve"].get_ydata()) == {200}
    assert set(lines[2]["limit"].get_ydata()) == {30}
    assert max(lines[2]["with no dam"].get_ydata()) == 100
    assert max(lines[0]["outflow"].get_ydata()) == approx(25)


def test_scenarios_meet_the_goals_in_turn_and_name_a_flood_too_large():
    study = ro.scenarios(FLOOD, {"as known": LAKE.inflow, "thrice": 3 * LAKE.inflow}, reservoir="lake")
    assert study.runs[0].goals == approx([29, 468.9], rel=1e-5)
    assert "outlet" in study.runs[1].reason
    assert "outflow_above of town" in study.summary()


def test_a_solver_takes_a_new_inflow_at_a_junction():
    changed = FLOOD.replace(junctions=[FLOOD.junctions[0].replace(inflow=22)])
    assert ro.Solver(FLOOD).solve(inflow={"town": 22}).objective == approx(ro.solve(changed).objective, rel=1e-6)


@pytest.mark.parametrize("options", [{"method": "dp"}, {"method": "pso", "handling": "target"}])
def test_a_method_refuses_by_name_what_it_does_not_know(options):
    alone = {"reservoirs": [LAKE.replace(downstream=None, delay_steps=0, benefit=1)], "junctions": []}
    with pytest.raises(ro.InputError, match=r"(spillway|outlet) of 'lake'"):
        ro.solve(PRICED.replace(objective="benefit", goals=[], **alone), **options)


RATED = {
    "outlet": {"storage": [0, 200, 500], "outflow": [0, 30, 200]},
    "spillway": {"storage": [400, 500], "outflow": [0, 40]},
}


def test_a_rule_keeps_the_ratings_and_sdp_refuses_them():
    case = supply(**RATED)
    with pytest.raises(ro.InputError, match="sdp is not defined for spillway of 'lake'"):
        ro.fit_rule(case, "sdp")
    rule = ro.fit_rule(case, **QUICK)
    item = ro.simulate(case, rule=rule).reservoirs["lake"]
    mean = (item.storage[1:] + item.storage[:-1]) / 2
    least, most = (np.interp(mean, RATED[key]["storage"], RATED[key]["outflow"]) for key in ("spillway", "outlet"))
    assert (item.outflow >= least - 1e-6).all()
    assert (item.outflow <= least + most + 1e-6).all()
    assert np.isclose(item.outflow, least)[least > 0].any()


def test_a_rule_on_dekads_has_36_seasons_and_serves_a_junction_through_a_reach():
    time, town = ro.Time(start="1950-01", step="dekad", steps=1080), {"name": "town", "demand": 25}
    reach = {"inflow": np.repeat(flows(30), 3), "demand": 0, "downstream": "town", "routing": [0.7, 0.2]}
    case = ro.Case(
        objective="supply", time=time, reservoirs=[supply().reservoirs[0].replace(**reach)], junctions=[town]
    )
    rule = ro.fit_rule(case, **QUICK)
    sites = ro.simulate(case, rule=rule).reservoirs
    volume = sites["lake"].outflow * time.hours
    assert len(set(rule.to_dataframe()["season"])) == 36
    assert (sites["town"].outflow * time.hours)[1:] == approx(0.7 * volume[1:] + 0.2 * volume[:-1])
    assert ro.simulate(case, rule=rule).objective < ro.simulate(case).objective


@pytest.mark.parametrize("options", [{"kind": "sdp"}, {"kind": "curves", **QUICK}])
def test_a_rule_refuses_ranked_goals_by_name_and_pays_for_priced_ones(options):
    goal = ro.Goal(measure="storage_above", of="lake", limit=300)
    with pytest.raises(ro.InputError, match="storage_above of 'lake' is ranked"):
        ro.fit_rule(supply().replace(goals=[goal]), **options)
    case = supply().replace(goals=[goal.replace(price=1e-5)])
    result = ro.simulate(case, rule=ro.fit_rule(case, **options))
    assert result.penalty == approx(1e-5 * result.goals[0].value)
    assert result.objective < ro.simulate(case).objective
