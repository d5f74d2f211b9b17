"""The examples in the docs run, each page in a fresh process and a folder of its own."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import reservopt as ro
from reservopt.rules.scorecard import Score, Scorecard
from reservopt.rules.settings import CurvesSettings, SdpSettings
from tests import run_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [page for page in PAGES if re.search("(?m)^```(python|sh)", page.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, tmp_path):
    # -P keeps the folders of the tests from hiding modules of the same names.
    done = subprocess.run([sys.executable, "-P", run_page.__file__, page], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("page", "kinds"),
    [
        ("reference/case-file.md", [ro.Time, ro.Units, ro.Reservoir, ro.Plant]),
        ("reference/rivers.md", [ro.Withdrawal, ro.Pump]),
        ("reference/rules.md", [ro.Rule, SdpSettings, CurvesSettings, Scorecard, Score]),
        ("how-to/yield.md", [ro.Yield]),
        ("reference/dispatch.md", [ro.Generator, ro.Losses]),
        ("how-to/hydrothermal.md", [ro.HydrothermalCase]),
        ("reference/algorithms.md", [ro.DP, ro.CSS, ro.WDO, ro.PSO, ro.PSOCA]),
        ("reference/results.md", [ro.Result]),
    ],
)
def test_every_field_is_documented(page, kinds):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for kind in kinds for name in kind.model_fields if not re.search(rf"\b{name}\b", text)] == []
