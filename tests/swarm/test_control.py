"""Budgets, stopping, callbacks and warm starts."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.swarm import search


def test_a_callback_sees_every_iteration_and_can_stop_the_run():
    seen = []
    result = ro.solve("goupitan", "pso", seed=1, population=10, callback=lambda p: seen.append(p) or p.iteration == 4)
    assert [(p.iteration, p.evaluations) for p in seen] == [(k, 10 * k + 10) for k in range(5)]
    assert [p.objective for p in seen] == result.history.best.tolist()
    assert result.stop_reason == "callback"


def test_the_history_describes_the_population():
    result = ro.solve("goupitan", "pso", handling="penalty", initial="uniform", seed=1, population=2000, iterations=0)
    assert result.history.diversity[0] == approx(12**-0.5, rel=0.02)
    assert result.history.feasible[0] < 100
    repaired = ro.solve("goupitan", "pso", seed=1, iterations=200).history
    assert (repaired.mean <= repaired.best + 1e-9).all()
    assert repaired.diversity[-1] < repaired.diversity[0]


def test_a_time_limit_alone_is_a_budget():
    result = ro.solve("goupitan", "pso", seed=1, time_limit=0.05)
    assert (result.stop_reason, result.feasible) == ("time_limit", True)
    assert ro.solve("goupitan", "pso", time_limit=1000, iterations=3).stop_reason == "iterations"


def test_a_long_history_is_thinned_the_same_however_it_is_chunked(monkeypatch):
    whole = ro.solve("goupitan", "pso", seed=1, iterations=203).history
    monkeypatch.setattr("reservopt.swarm.history._MOST_ROWS", 30)
    for callback in (None, lambda progress: False):
        thinned = ro.solve("goupitan", "pso", seed=1, iterations=203, callback=callback).history
        assert thinned.mean.tolist() == [*whole.mean[::8], whole.mean[-1]]


def test_ctrl_c_returns_the_best_so_far():
    def press(progress):
        if progress.iteration == 3:
            raise KeyboardInterrupt

    result = ro.solve("goupitan", "pso", seed=1, callback=press, polish=True)
    assert (result.stop_reason, len(result.history.best)) == ("interrupted", 4)
    assert result.objective == approx(result.history.best[-1])


def test_a_small_budget_shrinks_the_default_population():
    assert ro.solve("goupitan", "pso", evaluations=12).evaluations == 12


@pytest.mark.parametrize("handling", ["penalty", "corridor", "assr", "outflow", "target"])
@pytest.mark.parametrize("name", ["goupitan", "dez-synthetic-hydropower", "dez-synthetic-supply", "cascade-synthetic"])
def test_a_warm_start_is_kept(name, handling):
    best = ro.solve(name)
    result = ro.solve(name, "pso", handling=handling, seed=1, iterations=2, start=[ro.simulate(name), best])
    assert result.feasible
    assert result.objective == approx(best.objective, rel=1e-6)


def test_a_warm_start_for_dispatch_and_bad_starts():
    best = ro.solve("dispatch-15")
    start = {"output_mw": np.array(list(best.output_mw.values()))}
    assert ro.solve("dispatch-15", "pso", iterations=0, start=start).objective == approx(best.objective, rel=1e-10)
    for bad in (best, [1, 2, 3], {"outflow": [1]}):
        with pytest.raises(ro.InputError, match="start"):
            ro.solve("goupitan", "pso", start=bad)


def test_ctrl_c_can_be_raised(monkeypatch):
    advance = search.loop.advance

    def pressed_in_every_run(rule, scorer, swarm, *rest):
        if swarm.state["evaluations"][0]:
            raise KeyboardInterrupt
        return advance(rule, scorer, swarm, *rest)

    monkeypatch.setattr(search.loop, "advance", pressed_in_every_run)
    inflows = [ro.load_case("goupitan").reservoirs[0].inflow]
    for function, *arguments in (
        (ro.solve, "goupitan"),
        (ro.minimize, sum, [(0, 1)]),
        (ro.compare, "goupitan"),
        (ro.scenarios, "goupitan", inflows),
    ):
        found = function(*arguments, "pso")
        assert getattr(found, "interrupted", False) or found.stop_reason == "interrupted"
        with pytest.raises(KeyboardInterrupt):
            function(*arguments, "pso", on_interrupt="raise")
