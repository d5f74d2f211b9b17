"""A day's case, audit, swarms, files and picture."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main
from tests.day.days import day, ramped, random_day
from tests.dispatch.fleets import fleet, unit

RULES = ["css", "ecss", "wdo", "iwdo", "pso", "pso-ca"]
PEAK = day([100, 100, 200], ramped(0, 200, 30, 40), unit(0, 100, 10), start="2030-01-01")


def test_an_audit_names_each_limit_and_step():
    case = day(
        [50, 100, 60], ramped(10, 90, 10, 20, previous_mw=60, prohibited_mw=[[40, 48]]), unit(0, 30, 20), step="2 h"
    )
    result = ro.simulate(case, output_mw={"g1": [35, 70, 45], "g2": [15, 31, 15]})
    assert [(v.step, v.asset, v.limit, v.amount) for v in result.violations] == [
        (1, "g1", "ramp_down_mw", 5),
        (2, "g1", "ramp_up_mw", 15),
        (2, "g2", "max_mw", 1),
        (2, "balance", "demand_mw", 1),
        (3, "g1", "ramp_down_mw", 5),
        (3, "g1", "prohibited_mw", 3),
    ]
    assert result.objective == 2 * (10 * 150 + 20 * 61) and result.imbalance_mw.tolist() == [0, 1, 0]


def test_outputs_may_be_rows_numbers_or_a_dated_frame():
    rows, hours = [[20, 60, 100], [80, 40, 100]], pd.date_range("2030-01-01", periods=3, freq="h")
    frame = pd.DataFrame({"g2": rows[1], "g1": rows[0]}, hours)
    assert [ro.simulate(PEAK, output_mw=given).objective for given in (rows, frame, frame[::-1])] == [7600] * 3
    assert ro.simulate(PEAK, output_mw={"g1": 100, "g2": [0, 0, 100]}).feasible
    assert PEAK.replace(demand_mw=pd.Series([200, 100, 100], hours[::-1])) == PEAK


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fleet([1, 2], unit(0, 5)), r"demand_mw: .* add a \[time\]"),
        (lambda: PEAK.replace(demand_mw=[1, 2]), "demand_mw: has 2 values for 3 steps"),
        (lambda: PEAK.replace(time=None, demand_mw=5), "'g1': ramp_up_mw needs previous_mw"),
        (lambda: ro.simulate(PEAK, output_mw=[1, 2, 3]), "a row for each of 2"),
        (lambda: ro.simulate(PEAK, output_mw={"g1": [1], "g2": 2}), "'g1': has 1 values for 3 steps"),
        (lambda: ro.solve(PEAK, "scpso"), "for reservoirs only"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ro.InputError, match=message):
        call()


@pytest.mark.parametrize("method", RULES)
def test_every_swarm_keeps_the_ramps(method):
    for seed in range(6):
        result = ro.solve(case := random_day(seed, 4, 6, lossy=seed == 0), method, seed=1, iterations=20)
        assert result.feasible and result.objective == approx(result.history.best[-1], rel=1e-9), seed
    assert ro.solve(case, method, seed=1, iterations=0, start=result).objective <= result.objective * (1 + 1e-9)


def test_the_repair_looks_ahead_to_a_peak_that_needs_every_ramp():
    case = day([100, 100, 100, 100, 240], ramped(0, 200, 30, 40), unit(0, 100, 10))
    assert ro.solve(case, "pso", seed=1, iterations=0).history.feasible[0] == 50
    assert not ro.solve(case, "pso", seed=1, iterations=0, handling="penalty", initial="uniform").feasible


def test_threads_polish_and_studies(eager_team):
    one, two = (ro.solve("day-synthetic", "pso", seed=1, iterations=10, threads=threads) for threads in (1, 2))
    assert one.objective == two.objective
    assert ro.solve(PEAK, "pso", seed=1, iterations=1, polish=True).objective == approx(7600)
    study = ro.compare(pickle.loads(pickle.dumps(PEAK)), ["pso"], 2, seed=1, iterations=30)
    assert [run.objective for run in study.runs] == approx([7600] * 2, rel=1e-3)


def test_a_result_and_its_schedule_come_back(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("reservopt.dispatch.methods.day.solve._MOVES", 600)
    assert main(["solve", "day-synthetic", "--out", str(tmp_path)]) == 0
    result = ro.load_result(tmp_path)
    assert result.to_json() + "\n" == (tmp_path / "result.json").read_text() and len(result.marginal_price) == 24
    pd.DataFrame(result.output_mw).add_suffix(" (MW)").to_csv(tmp_path / "wide.csv", index=False)
    for name in ("schedule.csv", "wide.csv"):
        capsys.readouterr()
        assert main(["simulate", "day-synthetic", "--schedule", str(tmp_path / name)]) == 0
        assert f"{result.objective:.2f} currency" in capsys.readouterr().out


def test_the_stack_reaches_the_demand():
    stack, price = ro.solve(PEAK).plot().axes
    assert [text.get_text() for text in stack.get_legend().get_texts()] == ["g2", "g1", "demand"]
    assert set(stack.collections[-1].get_paths()[0].vertices[:, 1].round(6)) == {80, 40, 100, 200}
    assert np.unique(price.lines[0].get_ydata().round(4)).tolist() == [10, 70]
