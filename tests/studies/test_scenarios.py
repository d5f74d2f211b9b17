import csv
import pickle

import numpy as np
import pytest

import reservopt as ro
from tests.studies.helpers import CASE, command, inflows, objectives, strict_json, write_inflows


def with_inflow(case, **inflow):
    return case.replace(reservoirs=[r.replace(inflow=inflow.get(r.name, r.inflow)) for r in case.reservoirs])


def test_quantiles_are_those_of_separate_solves_of_the_feasible_scenarios():
    rows = inflows(9)
    rows[3] *= 0.1
    study = ro.scenarios(CASE, rows)
    alone = [ro.solve(with_inflow(CASE, goupitan=row)) for row in rows]
    assert objectives(study) == [result.objective for result in alone]
    assert [run.scenario for run in study.runs if not run.feasible] == ["4"]
    assert study.runs[3].reason == alone[3].infeasibility.message
    assert study.runs[3].reason in study.summary()
    del alone[3]
    assert study.objective.tolist() == np.quantile([r.objective for r in alone], study.quantiles).tolist()
    storages = [result.reservoirs["goupitan"].storage for result in alone]
    assert (study.storage["goupitan"].quantiles == np.quantile(storages, study.quantiles, axis=0)).all()


def test_every_form_of_inflows_gives_the_same_study(tmp_path):
    pd = pytest.importorskip("pandas")
    rows, names = inflows(3), ["dry", "mid", "wet"]
    before, expected = rows.copy(), objectives(ro.scenarios(CASE, rows))
    file = write_inflows(tmp_path / "in.csv", rows, names)
    for named in (file, str(file), pd.DataFrame(rows.T, columns=names), dict(zip(names, rows)), {"goupitan": file}):
        study = ro.scenarios("goupitan", named)
        assert [(run.scenario, run.objective) for run in study.runs] == list(zip(names, expected))
    assert objectives(ro.scenarios(CASE, rows.tolist())) == expected
    assert (rows == before).all()


def test_a_swarm_scenario_repeats_with_its_seed():
    rows = inflows(3)
    study = ro.scenarios(CASE, rows, "assr-pso", population=20, iterations=10)
    assert [run.seed - study.seed for run in study.runs] == [0, 1, 2]
    again = ro.solve(with_inflow(CASE, goupitan=rows[2]), "assr-pso", population=20, iterations=10, seed=study.seed + 2)
    assert again.objective == study.runs[2].objective


def test_reservoirs_of_a_network_are_paired_by_scenario_name(tmp_path, capsys):
    case = ro.load_case("cascade-synthetic")
    upper, lower = inflows(2, case), np.array([[5.0] * 24, [20.0] * 24])
    options = {"seed": 1, "iterations": 5}
    study = ro.scenarios(
        case, {"a": {"x": upper[0], "y": upper[1]}, "b": {"y": lower[1], "x": lower[0]}}, "pso", **options
    )
    assert study.runs[0].objective == ro.solve(with_inflow(case, a=upper[0], b=lower[0]), "pso", **options).objective
    a, b = write_inflows(tmp_path / "a.csv", upper), write_inflows(tmp_path / "b.csv", lower)
    pairs = ["--inflows", a, "--reservoir", "a", "--inflows", b, "--reservoir", "b"]
    _, out, _ = command(capsys, "scenarios", case.name, *pairs, "--method=pso", "--seed=1", "--iterations=5", "--json")
    assert [run["objective"] for run in strict_json(out)["runs"]] == objectives(study)


@pytest.mark.parametrize(
    ("case", "given", "options", "words"),
    [
        ("goupitan", inflows(3).T, {}, "transpose"),
        ("goupitan", inflows(1)[0], {}, "a row for each scenario"),
        ("goupitan", np.zeros((0, 12)), {}, "no scenario"),
        ("goupitan", {}, {}, "no scenario"),
        ("goupitan", None, {}, "a row for each scenario"),
        ("goupitan", [[1.0] * 12, [1.0] * 11], {}, "scenario 2: has 11 values"),
        ("goupitan", [[1.0] * 11 + [np.nan]], {}, "scenario 1: value 12"),
        ("goupitan", inflows(2), {"reservoir": "goupitn"}, "did you mean 'goupitan'"),
        ("goupitan", inflows(2), {"read": {"unit": "cfs"}}, "in a file"),
        ("goupitan", inflows(2), {"nodes": 32}, "nodes"),
        ("goupitan", np.broadcast_to(1.0, (5_000_000, 12)), {}, "over the limit"),
        ("dispatch-15", inflows(2), {}, "no inflow"),
        ("cascade-synthetic", np.ones((2, 24)), {}, "one of a, b"),
        ("cascade-synthetic", {"a": np.ones((2, 24)), "b": np.ones((3, 24))}, {}, "3 scenarios, not 2"),
        ("cascade-synthetic", {"a": {"x": np.ones(24)}, "b": {"y": np.ones(24)}}, {}, "no scenario 'x'"),
    ],
)
def test_bad_input_is_refused_before_a_folder_is_made(tmp_path, case, given, options, words):
    with pytest.raises(ro.InputError, match=words):
        ro.scenarios(case, given, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("scales", "expected"), [([1, 1], 0), ([1, 0.1], 0), ([0.1, 0.1], 3)])
def test_exit_code_is_3_only_when_no_scenario_is_feasible(tmp_path, capsys, scales, expected):
    file = write_inflows(tmp_path / "in.csv", inflows(2) * np.c_[scales])
    code, out, err = command(capsys, "scenarios", "goupitan", "--inflows", file, "--json", "--out", tmp_path / "out")
    assert code == expected
    assert [run["feasible"] for run in strict_json(out)["runs"]] == [scale == 1 for scale in scales]
    assert ("no feasible solution" in err) == (0.1 in scales)
    assert ro.load_study(tmp_path / "out").to_json() == out.strip()


def test_read_options_reach_the_file(tmp_path, capsys):
    file = write_inflows(tmp_path / "in.csv", inflows(2) / 0.3048**3)
    _, out, _ = command(capsys, "scenarios", "goupitan", "--inflows", file, "--read", "unit=cfs", "--json")
    assert [run["objective"] for run in strict_json(out)["runs"]] == pytest.approx(
        objectives(ro.scenarios(CASE, inflows(2)))
    )


def test_a_wrong_unit_is_warned_about_once():
    study = ro.scenarios(CASE, inflows(3) * 1e6)
    assert study.warnings
    assert all(warning.startswith("scenario '1' (3 scenarios") for warning in study.warnings)


def test_names_stay_text(tmp_path):
    names = ["=SUM(A1)", "../up", "\x1b[31mred"]
    study = ro.scenarios(CASE, dict(zip(names, inflows(3) * 0.1)), out=tmp_path / "out")
    assert "\x1b" not in study.summary()
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    with (tmp_path / "out" / "runs.csv").open(newline="") as file:
        assert [row["scenario"] for row in csv.DictReader(file)] == ["'=SUM(A1)", *names[1:]]


def test_a_study_pickles_and_converts():
    pytest.importorskip("pandas")
    case = ro.load_case("dez-synthetic-supply")
    study = ro.scenarios(case, inflows(3, case))
    assert pickle.loads(pickle.dumps(study)) == study
    assert study.to_dataframe()["objective"].tolist() == objectives(study)
    storage = study.to_dataframe("storage")
    assert storage["median"].tolist() == study.storage["dez"].quantiles[3, 1:].tolist()
    assert storage["date"].iloc[-1].year == 2010
