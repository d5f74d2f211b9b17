"""The examples in the docs run. A page's blocks share one folder and one namespace, in order."""

import re
import shlex
from pathlib import Path

import pytest

import reservopt as ro
from reservopt.cli import main
from reservopt.rules.scorecard import Score, Scorecard
from reservopt.rules.settings import CurvesSettings, SdpSettings

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def without_noise(text):
    return re.sub(r"[\d.]+ m?s\b", "", text).strip()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, title, body in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, str(page), "exec"), namespace)
        elif language == "output":
            assert without_noise(body) in without_noise(printed)
        elif language == "sh":
            capsys.readouterr()
            for line in re.findall(r"(?:^|bin/)reservopt (.*)", body, re.MULTILINE):
                assert main(shlex.split(line, comments=True)) == (3 if line.endswith("# exits 3") else 0), line
            printed += capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(
    ("page", "kinds"),
    [
        ("case-file.md", [ro.Time, ro.Units, ro.Reservoir, ro.Plant]),
        ("rivers.md", [ro.Withdrawal, ro.Pump]),
        ("rules.md", [ro.Rule, SdpSettings, CurvesSettings, Scorecard, Score]),
        ("yield.md", [ro.Yield]),
        ("dispatch.md", [ro.Generator, ro.Losses]),
        ("hydrothermal.md", [ro.HydrothermalCase]),
        ("algorithms.md", [ro.DP, ro.CSS, ro.WDO, ro.PSO, ro.PSOCA]),
        ("results.md", [ro.Result]),
    ],
)
def test_every_field_is_documented(page, kinds):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for kind in kinds for name in kind.model_fields if not re.search(rf"\b{name}\b", text)] == []
