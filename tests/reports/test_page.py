"""What a report says."""

import json
import re
import shlex

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.core.about import About
from reservopt.core.rounding import amount, from_to, share
from reservopt.reports.diagram import rows
from reservopt.water.results.site_plots import site_picture
from tests.floods.small import FLOOD, PRICED, pond
from tests.reports.kinds import MAKERS, MEMBERS, RECORD, Page, made
from tests.rules.records import lake
from tests.studies.helpers import command

pytestmark = pytest.mark.usefixtures("undrawn")
JOINT = ro.load_case("hydrothermal-synthetic")
HOSTILE = '<script>alert(1)</script> & "=1+1" {{ 7 * 7 }}'


def page_of(result, folder):
    result.report(folder / "report.html")
    return Page(folder / "report.html")


@pytest.mark.parametrize("kind", MAKERS)
def test_every_kind_has_every_part_and_needs_no_network(kind, tmp_path):
    page = page_of(made(kind), tmp_path)
    order = ["finding", "river", "totals", "charts", "tables", "assumed", "warnings", "proof", "repeat", "terms"]
    assert list(page.sections)[1:] == [name for name in order if name in page.sections]
    assert page.sections.keys() >= {"finding", "assumed", "warnings", "proof", "repeat"} and page.count("table")
    assert ("river" in page.sections) == (kind not in ("dispatch", "day", "paper"))
    assert ("charts" in page.sections) == (kind != "advice") and not page.count("script")
    links = [value for _, own in page.tags for key, value in own.items() if key in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    text = " ".join(own for name, own in page.sections.items() if name not in ("", "repeat"))
    assert not re.search(r"\b(nan|None|inf)\b|\d\.\d{10}|(?<!\w)[1-9]\d*\.\d{7}|\bm3\b", text)


@pytest.mark.parametrize(
    ("kind", "phrases"),
    [
        ("schedule", ["9,922 GWh", "8,738 GWh under the standard policy", "not proven to be the best"]),
        ("broken", ["not a solution", "the guaranteed output", "12 violations"]),
        (
            "flood",
            [
                "flow above 30 hm³/step at town is 29 hm³",
                "49 hm³/step at town (100 with no dam)",
                "is proven",
                "above its limit in 2 days",
            ],
        ),
        (
            "river",
            [
                "goes short by 421.5 hm³",
                "Hardest hit is farms at highland",
                "the least release of lowland in 19 months",
            ],
        ),
        ("tradeoff", ["each 1 MW more of firm output costs", "only a local optimum"]),
        ("scenarios", ["In 1 of the 3 scenarios, no schedule", "left out of these figures"]),
        ("power", ["644.3 MW", "35.4 GWh"]),
    ],
)
def test_the_finding(kind, phrases, tmp_path):
    finding = page_of(made(kind), tmp_path).sections["finding"]
    assert [phrase for phrase in phrases if phrase not in finding] == []


def test_only_what_is_proven_is_called_so():
    local, exact, broken = (made(kind)._document() for kind in ("schedule", "flood", "broken"))
    assert not any("no better than" in text for text in local.proven) and "That this is the best" in local.not_proven[0]
    assert any("at lake is no better than 468.9" in text for text in exact.proven) and "best" not in " ".join(
        exact.not_proven
    )
    assert broken.problem and not any("keeps every" in text for text in (*broken.finding, *broken.proven))
    impossible = ro.solve(pond([0, 0], min_outflow=40))._document()
    assert "cannot meet step 2" in impossible.problem and "No schedule can keep all the limits" in impossible.proven[1]


def said(result):
    document = result._document()
    return " ".join([document.problem, *document.finding, *document.proven])


def test_an_objective_with_penalties_is_never_called_the_plain_measure():
    lakes = [
        item.replace(min_outflow=200, soft={"min_outflow": 5000}) if item.name == "pond" else item
        for item in JOINT.reservoirs
    ]
    joint, soft = ro.solve(JOINT.replace(reservoirs=lakes)), lake(RECORD, min_outflow=40, soft={"min_outflow": 0.01})
    assert f"come to {joint.penalty:,.0f}" in said(joint) and "fuel cost plus penalties is" in said(joint)
    assert "the supply deficit plus penalties is no better than 1.522" in said(made("river"))
    short, flows = soft.window(1, 5), MEMBERS[:2]
    others = (
        ro.fit_rule(soft, storages=5),
        ro.plan(short, flows),
        ro.scenarios(short, flows),
        ro.compare(short, ["pso"], 1, evaluations=200),
    )
    assert all("supply deficit plus penalties" in said(other) for other in others)


def test_a_gap_is_claimed_only_where_no_earlier_goal_is_open():
    goals = [{"measure": "firm_output", "slack": 0.01}, {"measure": "shortage"}]
    ranked = ro.solve(ro.load_case("dez-synthetic-two-uses").window(1, 24).replace(objective=None, goals=goals))
    assert ranked.gap is not None and "not proven to be the best" in said(ranked)
    polished = ro.solve(RECORD.window(1, 24), "pso", seed=1, evaluations=100, polish=True)
    assert "proven that no other does better" in said(polished)


def test_a_rule_that_misses_the_end_or_cuts_a_withdrawal_says_so():
    case = lake(RECORD.window(1, 12), withdrawals=[{"name": "city", "demand": 10}], min_final_storage=400)
    rule = ro.WrittenRule(
        reservoirs={"lake": {"shares": [0.5], "release": [60, 60], "withdrawals": {"city": [1, 0.2]}}}
    )
    text = said(ro.simulate(case, rule=rule))
    assert "BELOW the end target" in text and "but any on the end storage" in text
    assert "80% of the demand of city (10 m³/s)" in said(rule.advise(case.time.dates[3], 100, case=case))


def test_scenarios_name_every_ranked_goal_once():
    text = said(ro.scenarios(FLOOD, {"lake": [FLOOD.reservoirs[0].inflow]}))
    assert "least volume of flow above 30 hm³/step at town, and then the least storage above 40 hm³ at lake." in text
    assert text.count("in the median scenario") == 3


def test_the_unmet_share_of_scenarios_and_no_tunnel_in_it():
    users = [{"name": "city", "demand": 10}, {"name": "tunnel", "demand": 99, "weight": 0}]
    case = pond([0, 0], demand=40, withdrawals=users, top={"objective": "supply", "goals": []})
    assert "goes short by 50 hm³ (50% of it)" in said(ro.solve(case))
    assert "50% is not supplied in the median" in said(ro.scenarios(case, np.zeros((1, 2))))
    by_rule = ro.scenarios(RECORD, [RECORD.reservoirs[0].inflow], rule=made("rule")).runs[0].shortage_share
    (alone,) = ro.simulate(RECORD, rule=made("rule")).reservoirs.values()
    assert by_rule == approx(alone.shortage @ RECORD.time.hours / (alone.demand @ RECORD.time.hours))


def test_the_cost_of_firm_output_is_a_rate_and_is_left_out_behind_a_ranked_goal():
    valley = ro.load_case("valley-synthetic")
    assert "at a rate of" in " ".join(ro.solve(valley)._document().finding)
    ranked = ro.solve(valley.replace(goals=[{"measure": "shortage"}], objective="energy"))
    assert "higher guarantee" not in " ".join(ranked._document().finding)
    assert "with the ranked goals held" in ranked.summary()


def test_unused_capacity_is_told_apart_from_unmet_demand():
    users = [{"name": "city", "demand": 10}, {"name": "export", "demand": 99, "weight": 0}]
    document = ro.solve(
        pond([0, 0], demand=40, withdrawals=users, top={"objective": "supply", "goals": []})
    )._document()
    assert "goes short by 50 hm³" in " ".join(document.finding)
    assert any("includes 198 hm³ of unused capacity" in table.note for table in document.tables)
    case = lake(RECORD.window(1, 12), withdrawals=users)
    rule = ro.WrittenRule(
        reservoirs={"lake": {"shares": [0.5], "release": [60, 60], "withdrawals": {"export": [1, 0]}}}
    )
    assert rule.advise(case.time.dates[3], 100, case=case).asked == {"lake": {"city": 10}}


def test_penalties_are_named_once_and_with_their_sign():
    study = ro.scenarios(PRICED, {"lake": [PRICED.reservoirs[0].inflow] * 2})
    assert " ".join(study._document().finding).count("The penalty is 3,369") == 1 and study.objective_name == "penalty"
    assert "within that" not in " ".join(study._document().finding)
    assert "mark of lake" not in " ".join(ro.solve(PRICED)._document().finding)
    rewarded = pond([10, 10], {"measure": "end_storage", "price": 0.01}, demand=20, top={"objective": "supply"})
    assert "come to a credit of 0.34" in " ".join(ro.solve(rewarded)._document().finding)


def test_scenarios_count_those_that_drain_a_lake():
    case = pond([0, 0], demand=40, top={"objective": "supply", "goals": []})
    study = ro.scenarios(case, {"lake": [[0, 0], [40, 40], [5, 5]]})
    assert "In 2 scenarios, lake is at its lower limit in some step." in " ".join(study._document().finding)


def test_small_flows_from_a_great_lake_are_not_rounded_away():
    great = {"name": "lake", "inflow": 1, "initial_storage": 25000, "max_storage": 30000, "demand": 2, "max_outflow": 1}
    document = ro.solve(ro.Case(time=ro.Time(steps=6, step="hour"), objective="supply", reservoirs=[great]))._document()
    assert "The release is 1 m³/s" in " ".join(document.finding)
    names, values, *_ = next(table for table in document.tables if table.title == "Over the whole period").columns
    assert values.values[names.values.index("Shortage")] == approx(6 * 0.0036, 1e-3)


def test_a_small_lake_is_not_rounded_away(tmp_path):
    case = pond([0, 0], demand=2000, initial_storage=1000, max_storage=1000)
    small = case.reservoirs[0].replace(name="small", demand=0.1, initial_storage=0.1)
    result = ro.solve(case.replace(objective="supply", goals=[], reservoirs=[*case.reservoirs, small]))
    assert re.search(r"small +the demand +0\.20 +0\.10 ", page_of(result, tmp_path).sections["tables"])


def test_every_warning_is_there(tmp_path):
    warnings = [f"doubt number {k}" for k in range(300)]
    page = page_of(made("schedule").replace(warnings=warnings), tmp_path)
    assert page.sections["warnings"].lower().count("doubt number") == 300 and "300 warnings" in page.sections["finding"]


def test_names_and_descriptions_stay_text(tmp_path):
    case = pond([10, 10], name=HOSTILE, withdrawals=[{"name": HOSTILE, "demand": 1}])
    page = page_of(ro.solve(case.replace(name=HOSTILE, description=f"{HOSTILE}\n\x1b[31m\u202e")), tmp_path)
    assert not page.count("script") and page.sections[""].count(HOSTILE) == 3 and r"\x1b[31m\u202e" in page.sections[""]
    assert all(HOSTILE in page.sections[name] for name in ("finding", "river", "tables"))


def test_a_large_river_leads_with_its_totals_and_a_fixed_lake_has_no_empty_chart(tmp_path):
    fixed = [{"name": f"weir {k}", "initial_storage": 5, "min_storage": 5, "max_storage": 5} for k in range(5)]
    weirs = [weir | ({"downstream": f"weir {k + 1}"} if k < 4 else {}) for k, weir in enumerate(fixed)]
    case = pond([10, 70], demand=20)
    lake = case.reservoirs[0].replace(downstream="weir 0")
    result = ro.solve(case.replace(objective="supply", goals=[], reservoirs=[lake, *weirs]))
    page = page_of(result, tmp_path)
    assert list(page.sections)[1:4] == ["finding", "river", "totals"] and list(page.sections)[-1] == "sites"
    assert "The river as a whole" in page.sections["charts"]
    from reservopt.plots.result import draw_part

    assert [axes.get_ylabel() for axes in draw_part(site_picture(result, "weir 2")).axes] == ["Flow (hm³/step)"]


def test_the_lanes_of_the_diagram():
    links = {"a": "c", "side": "c", "b": "mouth", "c": "mouth", "mouth": None, "apart": None}
    site = {"storage": (0, 1), "capacity_mw": None, "has_pump": False, "has_demand": False, "withdrawals": {}}
    about = About(version="", description="", sites=[site | {"name": n, "downstream": to} for n, to in links.items()])
    assert [(row.name, row.lane, row.passing, row.joining) for row in rows(about)] == [
        ("a", 0, [], []),
        ("side", 1, [0], []),
        ("c", 0, [], [0, 1]),
        ("b", 1, [0], []),
        ("mouth", 0, [], [0, 1]),
        ("apart", 0, [], []),
    ]


@pytest.mark.parametrize(
    ("kind", "case", "key"),
    [("swarm", "goupitan", "objective"), ("comparison", "goupitan", "optimum"), ("tradeoff", "goupitan", "points")],
)
def test_the_command_that_is_put_together_repeats_the_run(kind, case, key, capsys):
    line = shlex.split(made(kind)._document().repeat.replace("CASE", case))
    again, first = json.loads(command(capsys, *line[1:], "--json")[1]), json.loads(made(kind).to_json())
    assert again[key] == first[key]
    assert [run["objective"] for run in again.get("runs", ()) if "seed" in run] == approx(
        [run["objective"] for run in first.get("runs", ()) if "seed" in run]
    )


def test_rounding():
    assert [amount(value) for value in (84607.51, 0.0629019, -1e-12, 20.0)] == ["84,608", "0.0629", "0", "20"]
    assert amount(9922.02, "m3/s", beside=[9921.7]) == "9,922.02 m³/s" and from_to(5, 5.0000000001, "MW") == "5 MW"
    assert [share(value) for value in (0, 1e-9, 0.00123, 0.5, 0.9999, 1)] == [
        "0%", "under 0.0001%", "0.12%", "50%", "over 99.9%", "100%",
    ]  # fmt: skip
