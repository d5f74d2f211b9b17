import io
import json
import shutil
import signal
import sys

import pytest

import reservopt as ro
from tests.studies.helpers import (
    CASE,
    Inline,
    command,
    contents,
    inflows,
    objectives,
    saved_runs,
    start,
    wait_until,
    write_inflows,
)

SMALL = {"case": CASE, "methods": ["pso"], "runs": 3, "seed": 1, "evaluations": 300}
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_ctrl_c_keeps_finished_runs_and_only_the_rest_are_run_again(tmp_path):
    def interrupt(number):
        if number == 3:
            raise KeyboardInterrupt

    unseeded = SMALL | {"seed": None, "out": tmp_path}
    cut = ro.compare(**unseeded, executor=Inline(interrupt))
    assert (cut.interrupted, len(cut.runs)) == (True, 2)
    assert "INTERRUPTED: 2 of 3" in cut.summary()
    with pytest.raises(ro.InputError, match="not finished"):
        ro.load_study(tmp_path)
    executor = Inline()
    whole = ro.compare(**unseeded, executor=executor)
    assert (whole.seed, whole.resumed, executor.count) == (cut.seed, 2, 1)
    assert objectives(whole) == objectives(ro.compare(**(SMALL | {"seed": cut.seed})))
    assert ro.load_study(tmp_path) == whole


@posix
def test_a_killed_study_resumes_with_the_same_objectives(tmp_path, capsys):
    out = tmp_path / "out"
    arguments = ["compare", "goupitan", "--method=pso,assr-iwdo", "--runs=30", "--evaluations=60000", "--out", out]
    with start(*arguments) as process:
        try:
            wait_until(lambda: len(saved_runs(out)) > 3)
            process.send_signal(signal.SIGSTOP)
            code, _, err = command(capsys, *arguments)
        finally:
            process.kill()
    assert code == 2
    assert "another study is running" in err
    (out / "runs" / f".{'0' * 32}.tmp").write_text('{"format": 1, "pl')
    assert command(capsys, *arguments)[0] == 0
    study = ro.load_study(out)
    assert 3 <= study.resumed < 60
    assert objectives(study) == objectives(
        ro.compare(CASE, ["pso", "assr-iwdo"], 30, seed=study.seed, evaluations=60000)
    )
    assert not list(out.rglob("*.tmp"))


@posix
def test_ctrl_c_stops_endless_runs_on_threads_and_saves_none_of_them(tmp_path):
    # The second worker takes up pso while the first finishes dp.
    arguments = ["--method=pso,dp", "--runs=2", "--workers=2", "--evaluations=20000000000", "--json"]
    with start("compare", "dez-synthetic-supply", *arguments, "--out", tmp_path) as process:
        try:
            wait_until(lambda: len(saved_runs(tmp_path)) == 2 or process.poll() is not None)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert [run["method"] for run in json.loads(out)["runs"]] == ["dp"]
    assert saved_runs(tmp_path) == ["000000.json", "000002.json"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"runs": 4}, "runs was 3"),
        ({"evaluations": 400}, "evaluations was 300"),
        ({"population": 20}, "settings pso population"),
        ({"polish": True}, "polish"),
        ({"methods": ["wdo"]}, "methods"),
        ({"case": CASE.replace(reservoirs=[CASE.reservoirs[0].replace(min_outflow=301)])}, "content of the case"),
    ],
)
def test_another_study_is_refused_and_nothing_changes(tmp_path, change, words):
    ro.compare(**SMALL, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ro.InputError, match=words):
        ro.compare(**(SMALL | change), out=tmp_path)
    assert contents(tmp_path) == before


def test_other_inflows_are_refused(tmp_path):
    rows = inflows(2)
    ro.scenarios(CASE, rows, out=tmp_path)
    rows[1, 11] += 1e-9
    with pytest.raises(ro.InputError, match="content of the inflows"):
        ro.scenarios(CASE, rows, out=tmp_path)
    with pytest.raises(ro.InputError, match="kind was 'scenarios'"):
        ro.compare(**SMALL, out=tmp_path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("summary.csv", "mine"),
        ("notes.txt", ""),
        ("plan.json", "[]"),
        ("plan.json", "{"),
        ("plan.json", '{"format": 2}'),
    ],
)
def test_a_folder_of_other_files_is_left_as_it_is(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(ro.InputError, match=name):
        ro.compare(**SMALL, out=tmp_path)
    assert contents(tmp_path) == {tmp_path / name: text.encode()}


def test_a_run_of_another_study_is_not_mixed_in(tmp_path):
    ro.compare(**SMALL, out=tmp_path / "a")
    ro.compare(**(SMALL | {"seed": 9}), out=tmp_path / "b")
    shutil.copy(tmp_path / "b/runs/000002.json", tmp_path / "a/runs")
    with pytest.raises(ro.InputError, match=r"000002\.json: belongs to another"):
        ro.compare(**SMALL, out=tmp_path / "a")


def test_two_studies_in_one_process_do_not_share_a_folder(tmp_path):
    def intrude(_):
        with pytest.raises(ro.InputError, match="another study is running"):
            ro.compare(**SMALL, out=tmp_path)

    assert len(ro.compare(**SMALL, out=tmp_path, executor=Inline(intrude)).runs) == 3


def test_an_input_is_never_replaced(tmp_path, capsys):
    file = write_inflows(tmp_path / "runs.csv", inflows(2))
    code, _, err = command(capsys, "scenarios", "goupitan", "--inflows", file, "--out", tmp_path)
    assert code == 2
    assert "is an input" in err


def test_only_a_study_loads_as_one(tmp_path):
    ro.solve(CASE).save(tmp_path)
    for path in (tmp_path, tmp_path / "result.json", tmp_path / "schedule.csv"):
        with pytest.raises(ro.InputError, match=r"name the study\.json"):
            ro.load_study(path)


@pytest.mark.parametrize(("terminal", "asked"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_only_on_a_terminal_and_on_request(monkeypatch, terminal, asked):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("reservopt.studies.session._BAR_DELAY_SECONDS", 0)
    ro.compare(**SMALL, progress=asked)
    assert ("0/3" in screen.getvalue()) == (terminal and asked)
