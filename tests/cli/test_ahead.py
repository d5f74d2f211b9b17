"""The second process that compiles."""

import subprocess

import pytest

from reservopt.cli import ahead
from reservopt_kernels.compiler.timing import on_compile


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr("reservopt.swarm.team.usable_cores", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1])
    return processes


def test_none_is_started_unless_something_compiles(started):
    with ahead.compiling_ahead([ahead.AUDIT]):
        pass
    assert not started


def test_one_is_started_and_does_its_job_whatever_the_folder_holds(started, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "numpy.py").write_text("raise SystemExit(1)")
    with ahead.compiling_ahead([ahead.AUDIT]):
        on_compile.get()(), on_compile.get()()
        assert [process.wait() for process in started] == [0]


def test_it_does_not_outlive_a_command_that_fails(started):
    before = on_compile.get()
    with pytest.raises(KeyboardInterrupt), ahead.compiling_ahead([ahead.AUDIT]):
        on_compile.get()()
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0) and on_compile.get() is before
