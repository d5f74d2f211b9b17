"""Methods that are not ours, in `solve` and in `compare`."""

import copy
import functools
import json
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import reservopt as ro
from reservopt.core.functions import described
from reservopt.studies import statistics


def batches(problem, evaluations, seed):
    """Random search, ten points at a time."""
    x = problem.sample(evaluations, seed)
    return x[:, np.concatenate([problem(part) for part in np.split(x, evaluations // 10, axis=1)]).argmin()]


def singly(problem, evaluations, seed):
    return min(problem.sample(evaluations, seed).T, key=problem)


def peak(schedule):
    return schedule.outflow.max()


def test_a_function_is_a_method_with_a_history():
    result = ro.solve("goupitan", batches, seed=1, evaluations=50)
    problem = ro.Problem("goupitan")
    objectives = problem.evaluate(problem.sample(50, 1)).objective.reshape(5, 10)
    assert (result.method, result.seed, result.evaluations, result.stop_reason) == ("batches", 1, 50, "evaluations")
    assert result.history.best == approx(np.maximum.accumulate(objectives.max(1)))
    assert result.history.mean == approx(objectives.mean(1)) and result.objective == approx(objectives.max())
    assert result.settings["function"].endswith("test_outside.batches") and not result.notes


def test_a_long_history_is_thinned_evenly_and_keeps_its_end():
    history = ro.solve("goupitan", singly, seed=1, evaluations=9000).history
    assert history.evaluations.tolist() == [*range(1, 9000, 4), 9000] and not history.diversity.any()


def test_the_answer_is_the_point_that_is_returned():
    def careless(problem, evaluations, seed):
        x = problem.sample(10, seed)
        return x[:, problem(x).argmax()]

    result = ro.solve("goupitan", careless, seed=1, evaluations=100, population=5, threads=2)
    assert result.objective < result.history.best[-1] and "worse point" in result.notes[0]
    assert result.stop_reason == "returned" and len(result.warnings) == 2


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"callback": lambda now: now.iteration == 2}, "callback"),
        ({"stall": 2}, "stall"),
        ({"time_limit": 1e-9}, "time_limit"),
    ],
)
def test_a_run_is_stopped_even_if_the_method_catches_exceptions(options, reason):
    def stubborn(problem, evaluations, seed):
        for k in range(evaluations // 10):
            try:
                problem(problem.sample(10, seed + k))
            except Exception:
                continue

    result = ro.solve("goupitan", stubborn, seed=1, evaluations=1000, **options)
    assert result.stop_reason == reason and result.evaluations < 200
    assert result.objective == approx(result.history.best[-1])


def overruns(problem, evaluations, seed):
    return batches(copy.deepcopy(problem), evaluations + 10, seed)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (overruns, "method overruns: asked for more than its 30 evaluations, after 30"),
        (lambda problem, evaluations, seed: 1 / 0, "method lambda: raised ZeroDivisionError"),
        (lambda problem, evaluations, seed: None, "returned None; return its best point, of 12 values"),
        (lambda problem, evaluations, seed: np.zeros(5), r"returned shape \(5,\)"),
        (lambda problem, evaluations, seed: np.full(12, np.nan), "returned NaN"),
        (lambda problem, evaluations, seed: problem(np.zeros(5)), "method lambda: x: has shape"),
        (lambda problem, evaluations, seed: pickle.dumps(problem), "would escape the budget"),
        (lambda problem: None, r"should be a function of \(problem, evaluations, seed\)"),
    ],
)
def test_a_faulty_method_is_named(method, message):
    with pytest.raises(ro.InputError, match=message):
        ro.solve("goupitan", method, seed=1, evaluations=30)


def test_differential_evolution():
    first, second = (ro.solve("goupitan", "de", seed=1, evaluations=3010, population=20) for _ in range(2))
    assert first.objective == second.objective == approx(9922, rel=1e-3) and first.evaluations == 3000
    start = ro.solve("goupitan")
    assert ro.solve("goupitan", "de", seed=1, iterations=1, start=start).objective == approx(start.objective)


def test_a_study_names_its_functions_and_resumes_only_with_them(tmp_path):
    def run(objective=peak, **more):
        options = {"objective": objective, "seed": 1, "evaluations": 100, "out": tmp_path, "population": 10}
        return ro.compare("goupitan", {"de": "de", "mine": batches}, 3, **options, **more)

    study = run()
    assert (study.objective_name, study.sense, study.optimum) == ("peak()", "min", None)
    assert study.runs[3].objective == ro.solve("goupitan", batches, objective=peak, seed=1, evaluations=100).objective
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan["objective"] == described(peak) and plan["settings"]["mine"]["function"].endswith(".batches")
    assert not any("outflow.max" in file.read_text() for file in tmp_path.rglob("*.json"))
    assert ro.load_study(tmp_path).summary() == study.summary() and "auto" not in study.summary()
    assert run().resumed == 6
    with pytest.raises(ro.InputError, match="holds another study"):
        run(lambda schedule: schedule.outflow.min())


def test_a_function_runs_on_dask():
    distributed = pytest.importorskip("distributed")

    def mine(problem, evaluations, seed):
        return min(problem.sample(evaluations, seed).T, key=problem)

    options = {"objective": lambda schedule: schedule.outflow.max(), "seed": 1, "evaluations": 20}
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        remote = ro.compare("goupitan", [mine], 2, executor=client, **options)
    assert remote.methods[0].mean == ro.compare("goupitan", [mine], 2, **options).methods[0].mean


def test_a_function_that_cannot_be_sent_to_a_process_is_named():
    with ProcessPoolExecutor(1) as pool, pytest.raises(ro.InputError, match="lambda"):
        ro.compare("goupitan", [lambda problem, evaluations, seed: None], 1, executor=pool)


def test_the_digest_follows_what_a_function_reads_and_not_what_it_counts():
    def weighted(weights, calls, counts):
        def objective(schedule):
            calls.append(1)
            counts["calls"] += 1
            return weights[0] * schedule

        return objective

    def digest(function):
        return described(function)["function_sha256"]

    assert digest(weighted([2], [], {"calls": 0})) == digest(weighted([2], [1], {"calls": 1}))
    functions = [weighted(weights, [], {}) for weights in ([2], [3], {0: 2}, {0: 3}, np.ones(2))]
    functions += [functools.partial(weighted, weights=weights) for weights in ([1, 0], [0, 1])]
    assert len(set(map(digest, functions))) == 7


def test_holm_and_the_effect_size():
    assert statistics.adjusted([0.04, None, 0.01, 0.03, 0.5]) == approx([0.09, None, 0.04, 0.09, 0.5])
    theirs, best = np.array([3.0, 5, 5, 8]), np.array([1.0, 5, 6])
    assert statistics.effect_size(theirs, best) == approx(stats.mannwhitneyu(theirs, best).statistic / 12)
    study = ro.compare("goupitan", ["pso", "de", batches], 5, seed=1, evaluations=1000)
    rows = {row.method: row for row in study.methods}
    others = sorted((row for row in study.methods if row.method != study.best_method), key=lambda row: row.p_value)
    assert others[0].p_adjusted == approx(min(2 * others[0].p_value, 1)) and rows["batches"].effect_size > 0.8
    assert rows[study.best_method].p_adjusted is rows[study.best_method].effect_size is None
