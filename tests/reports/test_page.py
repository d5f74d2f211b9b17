"""What a report says."""

import json
import re
import shlex

import pytest
from pytest import approx

import reservopt as ro
from reservopt.core.about import About
from reservopt.core.rounding import amount, from_to, share
from reservopt.reports.diagram import rows
from reservopt.water.results.site_plots import site_picture
from tests.floods.small import pond
from tests.reports.kinds import MAKERS, Page, made
from tests.studies.helpers import command

pytestmark = pytest.mark.usefixtures("undrawn")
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
        ("flood", ["flow above 30 hm³/step at town is 29 hm³", "49 hm³/step at town (100 with no dam)", "is proven"]),
        ("river", ["goes short by 421.5 hm³", "the least release of lowland in 19 months"]),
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
    assert not any("No schedule" in text for text in local.proven) and "That this is the best" in local.not_proven[0]
    assert any("No schedule that keeps" in text for text in exact.proven) and "best" not in " ".join(exact.not_proven)
    assert broken.problem and not any("keeps every" in text for text in (*broken.finding, *broken.proven))
    impossible = ro.solve(pond([0, 0], min_outflow=40))._document()
    assert "cannot meet step 2" in impossible.problem and "No schedule can keep all the limits" in impossible.proven[1]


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
