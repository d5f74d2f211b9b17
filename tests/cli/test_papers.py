"""`reservopt paper`."""

import csv
import statistics
from pathlib import Path

import pytest
from pytest import approx

import reservopt as ro
from reservopt.papers import repeat
from reservopt.papers.catalogue import PAPERS, Claim
from reservopt.papers.verdicts import judge
from tests.cli.test_commands import run, strict  # noqa: F401

# ruff: noqa: F811


def test_the_listing(run):
    code, out, _ = run("paper")
    assert code == 0 and all(item.name in out for paper in PAPERS.values() for item in paper.experiments)


def test_liu_in_full(run):
    code, out, _ = run("paper liu --out o --plot o/liu.png")
    published, own_best = strict(Path("o/paper.json").read_text())["experiments"]
    assert code == 0 and Path("o/liu.png").stat().st_size > 10_000
    assert "ASSR over none: holds" in out and "NOT the paper's settings" in out and "9921.00" in out
    rows = {row["method"]: row for row in published["methods"]}
    assert (rows["wdo"]["feasible"], rows["wdo"]["median"], rows["wdo"]["published_mean"]) == (0, None, 9950)
    runs = [ro.solve("goupitan", "assr-iwdo", paper="liu", evaluations=50_100, seed=s).objective for s in range(1, 11)]
    assert (rows["assr-iwdo"]["median"], rows["assr-iwdo"]["best"]) == (statistics.median(runs), max(runs))
    assert all(row["gap"] < 0.05 for row in own_best["methods"])
    # The figures show the very run that is best in the table.
    outputs = {line["label"]: line["y"] for line in published["figures"][3]["lines"]}
    assert sum(outputs["assr-iwdo"]) * 0.72 == approx(max(runs)) and "wdo (infeasible)" in outputs
    with open("o/table.csv") as table, open("o/figures.csv") as figures:
        assert len(list(csv.DictReader(table))) == 12
        assert {row["figure"] for row in csv.DictReader(figures)} == {"convergence", "levels", "outflows", "outputs"}
    assert ro.load_study("o/goupitan").repeats == 10


@pytest.mark.parametrize("name", PAPERS)
def test_every_paper_runs_and_a_cut_budget_is_owned_up_to(run, name):
    code, out, _ = run(f"paper {name} --runs 2 --evaluations 1000 --json")
    found = strict(out)["experiments"]
    assert code == 0 and [item["name"] for item in found] == [item.name for item in PAPERS[name].experiments]
    for item in found:
        assert item["remarks"][-1].startswith("The full experiment has")
        assert ("synthetic" in item["case"]) == ("synthetic data" in item["remarks"][0])
        assert all(figure["lines"] for figure in item["figures"])


def test_the_dispatch_figures_balance_in_every_iteration(run):
    (found,) = strict(run("paper ozyon --only dispatch-15 --runs 2 --json")[1])["experiments"]
    _, units, losses, _ = found["figures"]
    made = [sum(outputs) for outputs in zip(*(line["y"] for line in units["lines"]))]
    assert made == approx([2630 + lost for lost in losses["lines"][0]["y"]]) and len(made) == 101


def test_a_case_of_ones_own_is_cut_to_each_horizon(run):
    run("init dez-synthetic-supply mine")
    file = Path("mine/dez-synthetic-supply.toml")
    file.write_text(file.read_text().replace("initial_storage = 1430", "initial_storage = 830"))
    out = run(f"paper asadieh --only supply --case {file} --runs 1 --evaluations 1000 --json")[1]
    optima = [ro.solve(ro.load_case(file).window(1, steps)).objective for steps in (60, 240, 480)]
    assert [item["optimum"] for item in strict(out)["experiments"]] == approx(optima)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lui", "liu"),
        ("--json", "name a paper"),
        ("liu --only gopitan", "goupitan"),
        ("liu --runs 0", "runs"),
        ("liu --case dispatch-15", "cannot stand for goupitan"),
        ("ozyon --case dispatch-15", "--only"),
        ("asadieh --only supply --case century-synthetic --evaluations 0", "evaluations"),
        ("liu --plot a.gif", ".png"),
    ],
)
def test_misuse(run, line, message):
    code, out, err = run(f"paper {line}")
    assert (code, out) == (2, "") and message in err


def test_ctrl_c_keeps_what_is_finished_and_the_command_resumes(run, monkeypatch):
    line, compare = "paper xie --runs 2 --evaluations 100 --out o --json", repeat.compare

    def interrupted(*arguments, **keywords):
        if "handling" in keywords:
            raise KeyboardInterrupt
        return compare(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(repeat, "compare", interrupted)
        code, out, err = run(line)
    assert (code, len(strict(out)["experiments"]), strict(out)["interrupted"]) == (130, 1, True) and "resume" in err
    assert not Path("o/paper.json").exists()
    assert run(line)[0] == 0 and ro.load_study("o/cascade").resumed == 4


@pytest.mark.parametrize(
    ("pairs", "verdict"),
    [
        (["good poor"], "holds"),
        (["poor good"], "reversed"),
        (["good twin"], "not shown"),
        (["good poor", "good twin"], "holds in part"),
    ],
)
@pytest.mark.parametrize("case", ["goupitan", "dispatch-15"])
def test_verdicts(case, pairs, verdict):
    methods = {"good": "pso", "twin": "pso", "poor": ro.PSO(handling="penalty", initial="uniform", max_velocity=1e-9)}
    study = ro.compare(case, methods, 5, seed=1, evaluations=200)
    assert judge(Claim("", tuple(tuple(pair.split()) for pair in pairs)), study).verdict == verdict
