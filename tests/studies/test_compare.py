import pickle
import statistics

import pytest

import reservopt as ro
from reservopt.studies.records import MethodRun
from reservopt.studies.statistics import describe, p_value, ranks
from tests.studies.helpers import CASE, command, objectives, strict_json


def runs_of(*values):
    """Runs with these objectives; a tuple is an infeasible one."""
    rest = {"method": "m", "seed": 1, "evaluations": 1, "seconds": 0.0, "stop_reason": "evaluations"}
    rest |= {"objective_before_polish": None, "convergence": None}
    return [
        MethodRun(
            objective=value[0] if isinstance(value, tuple) else value, feasible=not isinstance(value, tuple), **rest
        )
        for value in values
    ]


def test_statistics_leave_out_infeasible_runs():
    found = describe(runs_of(8.0, (1000.0,), 6.0, 4.0), optimum=10.0, bound=12.0, sign=-1.0)
    assert [found[key] for key in ("best", "mean", "worst", "std", "gap", "feasible_share")] == [8, 6, 4, 2, 0.4, 0.75]
    assert found["gap_to_bound"] == 0.5
    assert describe(runs_of(1.0), optimum=0.0, bound=None, sign=1.0)["gap"] is None
    assert "best" not in describe(runs_of((1.0,)), optimum=1.0, bound=None, sign=1.0)


def test_infeasible_runs_rank_last_and_rounding_is_a_tie():
    runs = runs_of((0.0,), 5.0, 3.0, 3.0 + 1e-12, (-9.0,))
    assert ranks(runs, 1.0).tolist() == [4.5, 3, 1.5, 1.5, 4.5]
    assert ranks(runs, -1.0).tolist() == [4.5, 1, 2.5, 2.5, 4.5]


def test_rank_test_matches_a_count_of_orderings():
    places = ranks(runs_of(*map(float, range(8))), 1.0)
    assert p_value(places[4:], places[:4]) == pytest.approx(2 / 70)
    tied = ranks(runs_of(*[1.0] * 6), 1.0)
    assert p_value(tied[3:], tied[:3]) == 1
    assert p_value(places[:1], places[1:2]) is None


@pytest.mark.parametrize("case", ["goupitan", "dispatch-15"])
def test_solve_repeats_every_run_and_the_table_follows_from_them(capsys, case):
    settings = ["--set", "population=30", "--set", "css.population=16", "--set", "radius=0.2"]
    code, out, _ = command(
        capsys,
        "compare",
        case,
        "--method",
        "pso,css",
        "--runs=3",
        "--seed=5",
        "--evaluations=2400",
        *settings,
        "--json",
    )
    study = strict_json(out)
    assert code == 0
    assert [(run["method"], run["seed"]) for run in study["runs"]] == [
        (m, s) for m in ("pso", "css") for s in (5, 6, 7)
    ]
    own = {"pso": {"population": 30}, "css": {"population": 16, "radius": 0.2}}
    for run in study["runs"]:
        again = ro.solve(case, run["method"], seed=run["seed"], evaluations=2400, **own[run["method"]])
        assert (again.objective, again.feasible) == (run["objective"], run["feasible"])
        assert 2400 - 30 < run["evaluations"] <= 2400
    assert study["optimum"] == ro.solve(case).objective
    for row in study["methods"]:
        values = [run["objective"] for run in study["runs"] if run["method"] == row["method"] and run["feasible"]]
        assert row["best"] == (max if case == "goupitan" else min)(values)
        assert row["std"] == pytest.approx(statistics.stdev(values), abs=1e-9)
        assert abs(row["gap"]) == pytest.approx(abs(statistics.mean(values) / study["optimum"] - 1), abs=1e-12)


def test_iterations_become_one_budget_of_evaluations():
    study = ro.compare(CASE, {"small": ro.PSO(population=10), "large": ro.PSO(population=40)}, 1, iterations=9)
    assert [(run.method, run.evaluations) for run in study.runs] == [("small", 400), ("large", 400)]


def test_a_name_takes_its_settings_as_it_does_in_solve():
    study = ro.compare(CASE, "scpso,ecss", 1, seed=1, evaluations=600, **{"SCPSO.handling": "outflow"})
    assert study.runs[0].objective == ro.solve(CASE, "scpso", seed=1, evaluations=600, handling="outflow").objective
    for row in study.methods:
        assert ro.solve(CASE, row.name, seed=1, **study.options, **row.settings).objective == row.best


def test_the_others_are_tested_against_the_method_that_ranks_best():
    study = ro.compare("dez-synthetic-supply", ["pso", "dp"], 4, seed=1, evaluations=200)
    assert (study.best_method, study.optimum_proven) == ("dp", True)
    assert [row.mean_rank for row in study.methods] == [6.5, 2.5]
    assert study.methods[0].p_value < 0.05


def test_a_drawn_seed_repeats_the_study():
    methods = [ro.PSO(population=10), ro.PSO(population=20), "dp"]
    study = ro.compare(CASE, methods, 2, evaluations=200)
    assert [row.method for row in study.methods] == ["pso", "pso-2", "dp"]
    assert f"seeds {study.seed} to" in study.summary()
    assert objectives(ro.compare(CASE, methods, 2, evaluations=200, seed=study.seed)) == objectives(study)


def test_an_infeasible_case_exits_3_with_json(tmp_path, capsys):
    command(capsys, "init", "goupitan", tmp_path)
    file = tmp_path / "goupitan.toml"
    file.write_text(file.read_text().replace("min_outflow = 300", "min_outflow = 3000"))
    code, out, _ = command(capsys, "compare", file, "--method=pso,dp", "--runs=2", "--iterations=2", "--json")
    study = strict_json(out)
    assert (code, study["optimum"], study["best_method"]) == (3, None, None)
    assert [(row["feasible_share"], row["mean"]) for row in study["methods"]] == [(0, None)] * 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--method css,psso", "did you mean 'pso'"),
        ("--method css,CSS", "twice"),
        ("--method ,", "no method"),
        ("--method css,dp", "dp solves one reservoir"),
        ("--method pso --set radius=0.2", "no method of this study"),
        ("--method pso --set css.radius=0.2", "css.radius"),
        ("--method pso,css --set css.radius=-1", "method css: radius"),
        ("--method pso,css --set pso.radius=1", "method pso: unknown key"),
        ("--method pso,auto --set auto.nodes=1", "has no setting"),
        ("--method pso --set out=elsewhere", "--set out"),
        ("--method pso --runs 0", "runs"),
        ("--method pso --runs 100000000", "over the limit"),
        ("--method pso --seed -1", "seed"),
        (f"--method pso --seed {2**63 - 2}", "seed"),
        ("--method pso --iterations 5 --evaluations 500", "one budget"),
        ("--method pso,css --set css.population=600 --evaluations 500", "method css"),
        ("--method pso --population 100000000", "over the limit"),
        ("--method pso --workers 0", "workers"),
        ("--method pso --workers 2 --scheduler 127.0.0.1:1", "one of them"),
        ("--method pso --plot a.gif", ".png"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, capsys, arguments, words):
    code, out, err = command(capsys, "compare", "dispatch-15", *arguments.split(), "--out", tmp_path / "out")
    assert (code, out) == (2, "")
    assert words in err
    assert not (tmp_path / "out").exists()


def test_a_comparison_pickles_loads_and_converts(tmp_path):
    pytest.importorskip("pandas")
    study = ro.compare(CASE, ["pso", "assr-wdo"], 2, seed=1, evaluations=500, polish=True)
    (tmp_path / "saved.json").write_text(study.to_json())
    assert ro.load_study(tmp_path / "saved.json") == pickle.loads(pickle.dumps(study)) == study
    assert study.to_dataframe()["objective"].tolist() == objectives(study)
    assert study.to_dataframe("summary")["gap"].tolist() == pytest.approx([0, 0], abs=1e-7)
