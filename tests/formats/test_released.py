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


@pytest.mark.parametrize(("kind", "release"), [("sdp", 16.615019), ("curves", 15.600000)])
def test_rules(kind, release):
    rule = ro.load_rule(path := FORMAT_1 / f"{kind}-rule.json")
    assert holds(json.loads(rule.to_json()), json.loads(path.read_text()))
    assert rule.advise("2026-12", 312, 20).ordered == {"lake": pytest.approx(release)}


def test_the_case_file():
    assert ro.solve(FORMAT_1 / "case.toml").objective == pytest.approx(1674472.09, rel=1e-6)


def test_a_study_folder_loads_and_resumes(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    stored = ro.load_study(folder)
    resumed = ro.compare(FORMAT_1 / "case.toml", ["pso"], runs=2, evaluations=150, out=folder)
    assert resumed.resumed >= 2
    assert [run.objective for run in resumed.runs] == [run.objective for run in stored.runs]
    assert "leaves plant_factor out of energy" in resumed.warnings[-1]


def test_corrected_runs_are_not_added_to_wrong_ones(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    (folder / "runs" / "000002.json").unlink()
    with pytest.raises(ro.InputError, match=r"version 0\.1\.0, which leaves plant_factor out.*another folder"):
        ro.compare(FORMAT_1 / "case.toml", ["pso"], runs=2, evaluations=150, out=folder)


@pytest.mark.parametrize("version", ["0.1.0", "99.0"])
def test_a_folder_of_an_earlier_version_resumes_and_a_later_one_does_not(tmp_path, monkeypatch, version):
    def study():
        return ro.compare("goupitan", ["pso"], runs=2, seed=1, evaluations=300, out=tmp_path)

    with monkeypatch.context() as patch:
        patch.setattr("reservopt.studies.folder.version", lambda: version)
        study()
    (tmp_path / "runs" / "000002.json").unlink()
    if version == "99.0":
        with pytest.raises(ro.InputError, match=r"version was '99\.0'"):
            study()
    else:
        resumed = study()
        assert (resumed.resumed, len(resumed.runs)) == (1, 2)
        assert "begun by version 0.1.0" in resumed.warnings[-1]


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "result.json").write_text('{"format": 2}')
    with pytest.raises(ro.InputError, match="upgrade reservopt"):
        ro.load_result(tmp_path)
