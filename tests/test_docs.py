"""The examples in the docs run, each page in a fresh process and a folder of its own. So do those in examples/."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import reservopt as ro
from reservopt.rules.forecasts.outlook import Chances, Outlook
from reservopt.rules.scorecard import Score, Scorecard
from reservopt.rules.settings import CurvesSettings, SdpSettings
from reservopt.rules.tables import Trust
from reservopt.rules.written.lakes import WrittenLake
from reservopt.studies.fronts.records import FrontRun, Mark, Point, TradedMeasure
from tests import run_page

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
PAGES = [ROOT / "README.md", EXAMPLES / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if re.search("(?m)^```(python|sh)", page.read_text(encoding="utf-8"))]
PRINTED = {
    "compare_swarms.py": "the proven optimum is 32704.45",
    "cost_of_firm_output.py": "14 MW: the farms get 61% of their demand",
    "hydropower_plot.py": "9922 GWh, 13.6% more than the standard policy",
    "morning_ramp.py": "hour 5: nuclear 300 MW, coal 280 MW, gas 120 MW; one more MWh costs 82",
    "operating_rule.py": "16.18 m3/s, 81% of the demand",
    "pymoo_front.py": "feasible: True; within 0.1% of the most energy: True",
    "pywr_release.py": "Planning helps: True",
    "radial_basis_policy.py": "It beats the simple policies: True",
    "scipy_evolution.py": "within 0.1% of the optimum: True",
    "storage_and_shortage.py": "100 hm3: the worst month is 28% short",
}
"""For each script in examples/, something that it must print."""


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def anchors(page):
    """What a link may call the headings of a page, on GitHub and on the site."""
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall("(?m)^#+ (.*)", prose)}


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples(page, tmp_path):
    # -P keeps the folders of the tests from hiding modules of the same names.
    done = subprocess.run([sys.executable, "-P", run_page.__file__, page], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda script: script.name)
def test_scripts(script, tmp_path, monkeypatch, capsys):
    for package in re.findall(r"(?m)^from (pymoo|pywr)\b", script.read_text(encoding="utf-8")):
        pytest.importorskip(package, reason="needs the examples extra")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert PRINTED[script.name] in capsys.readouterr().out
    assert f"]({script.name})" in (EXAMPLES / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("listing", [ROOT / "README.md", ROOT / "docs" / "index.md"], ids=name_of)
def test_every_page_is_listed(listing):
    text = listing.read_text(encoding="utf-8")
    pages = [page.relative_to(listing.parent).as_posix() for page in (ROOT / "docs").glob("*/*.md")]
    assert [page for page in pages if f"]({page})" not in text] == []


@pytest.mark.parametrize(
    ("page", "kinds"),
    [
        ("reference/case-file.md", [ro.Time, ro.Units, ro.Reservoir, ro.Plant]),
        ("reference/rivers.md", [ro.Withdrawal, ro.Pump]),
        ("reference/floods.md", [ro.Junction]),
        ("reference/goals.md", [ro.Goal]),
        ("reference/rules.md", [ro.Rule, SdpSettings, CurvesSettings, Scorecard, Score]),
        ("reference/written-rules.md", [WrittenLake]),
        ("reference/forecasts.md", [ro.Plan, Outlook, Chances, Trust]),
        ("how-to/yield.md", [ro.Yield]),
        ("how-to/tradeoffs.md", [TradedMeasure, Point, Mark, FrontRun]),
        ("reference/dispatch.md", [ro.Generator, ro.Losses]),
        ("how-to/hydrothermal.md", [ro.HydrothermalCase]),
        ("reference/algorithms.md", [ro.DP, ro.CSS, ro.WDO, ro.PSO, ro.PSOCA]),
        ("reference/results.md", [ro.Result]),
    ],
)
def test_every_field_is_documented(page, kinds):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for kind in kinds for name in kind.model_fields if not re.search(rf"\b{name}\b", text)] == []
