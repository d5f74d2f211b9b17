"""Nothing is lost when an output fails."""

import os
import subprocess
import sys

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
        ("solve goupitan --method pso --set handling=penalty --evaluations 2 --seed 1 --out o", "o/result.json", 3),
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
