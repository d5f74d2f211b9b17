"""--report, and `reservopt report` on what was stored."""

import json
import shutil
import sys
from pathlib import Path

import click
import pytest

from reservopt.cli import reservopt
from reservopt.stored import load_stored
from tests.reports.kinds import MAKERS, Page, made
from tests.studies.helpers import command

RELEASED = Path(__file__).parents[1] / "formats" / "1"


def test_every_command_with_a_plot_has_a_report():
    options = {
        name: {item.name for item in own.params if isinstance(item, click.Option)}
        for name, own in reservopt.commands.items()
    }
    assert [name for name in options if "plot" in options[name]] == [
        name for name in options if "report" in options[name]
    ]


def test_both_forms_at_once(capsys, tmp_path):
    page, book = tmp_path / "out" / "a report.html", tmp_path / "report.xlsx"
    line = ["solve", "goupitan", "--out", tmp_path / "out", "--report", page, "--report", book, "--json"]
    code, printed, messages = command(capsys, *line)
    assert (code, messages) == (0, "") and json.loads(printed)["feasible"] and book.read_bytes().startswith(b"PK")
    found = Page(page)
    assert f"reservopt solve goupitan --out {tmp_path / 'out'} --report '{page}'" in found.sections["repeat"]
    assert all(own["src"].startswith("data:image/png;base64,iVBOR") for tag, own in found.tags if tag == "img")


@pytest.mark.parametrize(
    ("name", "library"), [("a.html", "jinja2"), ("a.html", "matplotlib"), ("a.xlsx", "xlsxwriter")]
)
def test_a_missing_extra_is_named_before_solving(name, library, capsys, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.setattr("reservopt.api.Plan", None)
    code, printed, messages = command(capsys, "solve", "goupitan", "--report", tmp_path / name)
    assert (code, printed) == (2, "") and 'pip install ".[report]"' in messages


@pytest.mark.parametrize(("name", "message"), [("a.pdf", "a browser prints"), ("a", "end the name in .html or .xlsx")])
def test_another_kind_of_file_is_refused(name, message, capsys, tmp_path):
    code, printed, messages = command(capsys, "solve", "goupitan", "--report", tmp_path / name)
    assert (code, printed) == (2, "") and message in messages


def test_a_report_never_replaces_an_input(capsys, tmp_path):
    (file := tmp_path / "schedule.xlsx").write_text("mine")
    code, _, messages = command(capsys, "simulate", "goupitan", "--schedule", file, "--report", file)
    assert code == 2 and "is an input" in messages and file.read_text() == "mine"


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize("kind", MAKERS)
def test_what_was_stored_gives_the_same_report(kind, capsys, tmp_path):
    found = made(kind)
    (source := tmp_path / "printed.json").write_text(found.to_json())
    if hasattr(found, "save"):
        found.save(source := tmp_path / "out")
    found.report(tmp_path / "first.html")
    assert command(capsys, "report", source, tmp_path / "second.html")[::2] == (0, "")
    assert (tmp_path / "second.html").read_bytes() == (tmp_path / "first.html").read_bytes()


@pytest.mark.usefixtures("undrawn")
def test_every_released_file_has_a_report(tmp_path):
    files = [*RELEASED.glob("*.json"), RELEASED / "study"]
    for file in files:
        load_stored(file).report(tmp_path / "old.html")
        load_stored(file).report(tmp_path / "old.xlsx")
        assert "a version of reservopt that it does not record" in Page(tmp_path / "old.html").sections["repeat"]
    assert len(files) > 3


@pytest.mark.usefixtures("undrawn")
def test_a_scorecard_is_not_that_of_another_or_an_edited_rule(tmp_path):
    made("rule").save(tmp_path / "a")
    made("zones").save(tmp_path / "b")
    shutil.copy(tmp_path / "b" / "scorecard.json", tmp_path / "a")
    content = json.loads((tmp_path / "b" / "rule.json").read_text())
    content["zones"]["lake"]["demand_share"][-1] /= 2
    (tmp_path / "b" / "rule.json").write_text(json.dumps(content))
    other, edited = (load_stored(tmp_path / name)._document() for name in "ab")
    assert "that of another rule" in other.warnings[0] and not other.totals and not edited.totals


def test_advice_from_before_it_had_a_kind(tmp_path):
    content = json.loads(made("advice").to_json())
    (tmp_path / "advice.json").write_text(json.dumps({k: v for k, v in content.items() if k not in ("kind", "about")}))
    assert load_stored(tmp_path / "advice.json").kind == "sdp"


def test_folders_that_are_refused(capsys, tmp_path):
    def refusal(path):
        code, _, messages = command(capsys, "report", path, tmp_path / "report.html")
        assert code == 2 and not (tmp_path / "report.html").exists()
        return messages

    assert "holds no result" in refusal(tmp_path) and "no such file or folder" in refusal(tmp_path / "absent")
    made("schedule").save(tmp_path)
    made("yield").save(tmp_path)
    assert "holds result.json and yield.json; name one" in refusal(tmp_path)
    assert "is not JSON" in refusal(tmp_path / "curve.csv")
    (tmp_path / "study" / "runs").mkdir(parents=True)
    (tmp_path / "study" / "plan.json").write_text("{}")
    assert "is not finished" in refusal(tmp_path / "study")
