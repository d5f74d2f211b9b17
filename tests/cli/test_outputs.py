"""Nothing is lost when an output fails."""

import errno
import itertools
import os
import subprocess
import sys
from pathlib import Path

import pytest

import reservopt as ro
from reservopt.cli import common, main
from tests.water.small import pond

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's special files")


def run(line, folder, **streams):
    return subprocess.run([sys.executable, "-m", "reservopt", *line.split()], cwd=folder, check=False, **streams)


@pytest.mark.parametrize(
    ("line", "file", "code"),
    [
        ("solve goupitan --out o", "o/schedule.csv", 0),
        ("solve goupitan --method pso --set paper=liu --iterations 0 --seed 1 --out o", "o/result.json", 3),
        ("init dez-synthetic-supply o", "o/dez-synthetic.csv", 0),
    ],
)
def test_a_closed_pipe_loses_no_file_and_no_exit_code(tmp_path, line, file, code):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        assert run(line, tmp_path, stdout=pipe, stderr=pipe).returncode == code
    assert (tmp_path / file).stat().st_size


@on_linux
def test_a_full_standard_output_is_an_error_after_saving(tmp_path):
    with open("/dev/full", "wb") as full:
        done = run("solve goupitan --out o", tmp_path, stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, ro.load_result(tmp_path / "o").feasible) == (2, True)
    assert b"standard output cannot be written" in done.stderr and b"Traceback" not in done.stderr


@pytest.mark.parametrize("out", ["link", "link/deeper", "new/" + "x" * 300, pytest.param("/proc/o", marks=on_linux)])
def test_an_output_that_cannot_be_written_is_found_before_solving(tmp_path, monkeypatch, capsys, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to("nowhere/at/all")
    monkeypatch.setattr("reservopt.api.solve", lambda *_, **__: pytest.fail("it solved first"))
    assert main(["solve", "goupitan", "--out", out]) == 2
    assert "choose another place" in capsys.readouterr().err
    assert os.listdir() == ["link"]


def test_a_result_that_cannot_be_saved_is_still_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "check_writable", lambda *_: None)
    (tmp_path / "o").touch()
    assert main(["solve", "goupitan", "--out", str(tmp_path / "o")]) == 2
    assert "9922.02" in capsys.readouterr().out


@pytest.mark.parametrize(("name", "start"), [("Iguaçu 三峡", b"\xef\xbb\xbfstep"), ("plain", b"step")])
def test_excel_is_told_that_a_csv_file_is_utf_8(tmp_path, name, start):
    case = pond(name=name, inflow=[1, 2], demand=2)
    ro.solve(case).save(tmp_path)
    assert (tmp_path / "schedule.csv").read_bytes().startswith(start)
    assert ro.read_series(tmp_path / "schedule.csv", "outflow", time=case.time).tolist() == [1, 2]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def fail_once(patch, owner, name, after, error):
    """Let a function work so many times, then raise once."""
    real, calls = getattr(owner, name), itertools.count()

    def failing(*args):
        if next(calls) == after:
            raise error
        return real(*args)

    patch.setattr(owner, name, failing)


FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    "line",
    [
        "solve dispatch-ieee30 --plot o/plot.svg",
        "simulate century-synthetic",
        "rule century-synthetic",
        "yield century-synthetic",
        "inflows century-synthetic --count 2 --years 1",
        "compare goupitan --method dp --runs 1",
    ],
)
def test_a_disk_that_fills_at_the_last_file_leaves_all_the_old_ones(tmp_path, monkeypatch, capsys, line):
    if "--plot" in line:
        pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    arguments, folder = [*line.split(), "--out", "o"], Path("o")
    assert main(arguments) == 0
    written = contents(folder).keys() - {"plan.json", ".lock"}
    for name in [*written, "notes.txt"]:
        (folder / name).write_text("old")
    old = contents(folder)
    fail_once(monkeypatch, os, "fsync", len(written) - 1, FULL)
    assert main(arguments) == 2 and "No space left" in capsys.readouterr().err
    assert contents(folder) == old
    assert main(arguments) == 0
    assert contents(folder).keys() == old.keys()
    assert [name for name, content in contents(folder).items() if content == b"old"] == ["notes.txt"]


@pytest.mark.parametrize(("error", "raised"), [(FULL, ro.InputError), (KeyboardInterrupt(), KeyboardInterrupt)])
@pytest.mark.parametrize("old", [[], ["schedule.csv"], ["result.json", "schedule.csv"]])
def test_a_failure_at_any_rename_is_undone(tmp_path, monkeypatch, old, error, raised):
    result = ro.solve("goupitan")
    for name in old:
        (tmp_path / name).write_text("old")
    for after in range(len(old) + 2):
        with monkeypatch.context() as patch, pytest.raises(raised):
            fail_once(patch, Path, "replace", after, error)
            result.save(tmp_path)
        assert contents(tmp_path) == dict.fromkeys(old, b"old")


def test_a_folder_with_the_name_of_an_output_is_left_alone(tmp_path):
    (tmp_path / "schedule.csv").mkdir()
    with pytest.raises(ro.InputError, match=r"schedule\.csv: is a folder"):
        ro.solve("goupitan").save(tmp_path)
    assert os.listdir(tmp_path) == ["schedule.csv"]
