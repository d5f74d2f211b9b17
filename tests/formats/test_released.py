"""Files of every released format still open whole. The samples are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest

import reservopt as ro

FORMAT_1 = Path(__file__).parent / "1"


def holds(now, then):
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", ["swarm", "infeasible", "dispatch"])
def test_results(name):
    path = FORMAT_1 / f"{name}.json"
    result = ro.load_result(path)
    assert holds(json.loads(result.to_json()), json.loads(path.read_text()))
    assert result.case in result.summary()


def test_the_case_file():
    assert ro.solve(FORMAT_1 / "case.toml").objective == pytest.approx(1801632.50, rel=1e-6)


def test_a_study_folder_loads_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("reservopt.studies.folder.version", lambda: "0.1.0")
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    stored = ro.load_study(folder)
    resumed = ro.compare(FORMAT_1 / "case.toml", ["pso"], runs=2, evaluations=150, out=folder)
    assert resumed.resumed >= 2
    assert [run.objective for run in resumed.runs] == [run.objective for run in stored.runs]


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(ro.InputError, match="upgrade reservopt"):
        ro.load_result(tmp_path)
