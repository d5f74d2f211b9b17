"""Synthetic inflows, and a rule run over them."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.studies import rule_runs
from tests.rules.records import CENTURY, QUICK, flows, lake, supply
from tests.studies.helpers import command, objectives


def sites(*records, step="month"):
    reservoirs = [supply().reservoirs[0].replace(name=f"r{k}", inflow=record) for k, record in enumerate(records)]
    return supply(60, step).replace(reservoirs=reservoirs)


def test_a_seed_repeats_them_whatever_their_number():
    few, many = (ro.synthetic_inflows(CENTURY, count, seed=3)["lake"] for count in (2, 5))
    assert many[:2] == approx(few, rel=1e-12)
    assert not np.allclose(ro.synthetic_inflows(CENTURY, 2, seed=4)["lake"], few)


@pytest.mark.parametrize("step", ["month", "week"])
def test_they_keep_the_seasons_the_persistence_and_the_agreement_of_sites(step):
    first = flows(60, step)
    records = np.array([first, 0.5 * first + 0.3 * flows(60, step, seed=1), 2 * first])
    inflows = ro.synthetic_inflows(sites(*records, step=step), 100, seed=1)
    drawn = np.array(list(inflows.values()))
    assert drawn.min() > 0
    assert drawn.mean((1, 2)) == approx(records.mean(1), rel=0.03)
    assert drawn.std((1, 2)) == approx(records.std(1), rel=0.06)
    assert np.corrcoef(drawn.reshape(3, -1)) == approx(np.corrcoef(records), abs=0.03)
    assert np.corrcoef(drawn[0, :, 1:].ravel(), drawn[0, :, :-1].ravel()) == approx(
        np.corrcoef(first[1:], first[:-1]), abs=0.05
    )
    # Each week has its own spread, whose noise makes successive weeks agree a little less than in the record.
    assert all(item.agrees for item in inflows.statistics if step == "month" or "last step" not in item.name)


def test_dry_months_stay_dry_and_net_losses_stay_possible():
    dry, losing = np.maximum(flows(60) - 20, 0), flows(60, seed=1) - 20
    inflows = ro.synthetic_inflows(sites(dry, losing, 7.0, 0.0), seed=1)
    assert (inflows["r0"].min(), (inflows["r0"] == 0).mean()) == (0, approx((dry == 0).mean(), abs=0.04))
    assert (inflows["r1"] < 0).mean() == approx((losing < 0).mean(), abs=0.03)
    assert inflows["r2"] == approx(7.0)
    assert "r3" not in inflows


def test_the_check_fails_for_a_record_that_the_model_cannot_copy():
    alternating = supply(60, inflow=np.repeat(np.tile([10.0, 50.0], 30), 12) + flows(60) / 30)
    inflows = ro.synthetic_inflows(alternating, 1, seed=1)
    assert "correlation with the last year" in inflows.warnings[-1]
    assert "DIFFERS" in inflows.summary()


@pytest.mark.parametrize("kind", ["sdp", "curves"])
def test_a_scenario_is_a_simulation_and_every_one_is_counted(kind):
    case = lake(min_outflow=16)
    rule, inflows = (
        ro.fit_rule(case, kind, **(QUICK if kind == "curves" else {})),
        ro.synthetic_inflows(case, 12, seed=1),
    )
    study = ro.scenarios(case, inflows, rule)
    for run, row in zip(study.runs, inflows["lake"]):
        alone = ro.simulate(lake(case, inflow=row), rule=rule)
        assert (run.objective, run.feasible) == (approx(alone.objective, rel=1e-9), alone.feasible)
    assert 0 < sum(run.feasible for run in study.runs) < 12
    assert study.mean_objective == approx(np.mean(objectives(study)))
    assert "counted in the quantiles" in study.summary()


def test_threads_processes_and_a_resumed_folder_agree(tmp_path, monkeypatch):
    monkeypatch.setattr(rule_runs, "_TASK_NODES", 1000)
    rule, inflows = ro.fit_rule(CENTURY), ro.synthetic_inflows(CENTURY, 10, years=20, seed=1)
    expected = objectives(ro.scenarios(CENTURY, inflows, rule, workers=1, out=tmp_path))
    (tmp_path / "runs" / "000006.json").unlink()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        resumed = ro.scenarios(CENTURY, inflows, rule=rule, executor=pool, out=tmp_path)
    assert (resumed.resumed, objectives(resumed), resumed.time.steps) == (9, expected, 240)
    with pytest.raises(ro.InputError, match="settings"):
        ro.scenarios(CENTURY, inflows, ro.fit_rule(CENTURY, knows="current"), out=tmp_path)


def test_the_files_of_inflows_are_the_scenarios_of_synthetic(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ro.fit_rule(CENTURY).save("rule")
    assert command(capsys, "inflows", "century-synthetic", "--count", 3, "--seed", 5, "--out", "drawn")[0] == 0
    sources = ("--inflows", "drawn/inflows-lake.csv"), ("--synthetic", 3, "--seed", 5)
    first, second = (command(capsys, "scenarios", "century-synthetic", "--rule", "rule", *source) for source in sources)
    assert first == second
    assert "3 of 3 scenarios feasible (rule" in first[1]


def test_saved_inflows_keep_their_unit(tmp_path):
    case = supply(6)
    ro.synthetic_inflows(case, 1, seed=1).save(tmp_path)
    lake, cfs = case.reservoirs[0], 0.3048**3
    other = case.replace(units=ro.Units(flow="cfs"), reservoirs=[lake.replace(demand=lake.demand / cfs)])
    first, second = (ro.scenarios(one, tmp_path / "inflows-lake.csv").runs[0] for one in (case, other))
    assert second.storage["lake"] == approx(first.storage["lake"], rel=1e-4, abs=1e-2)
