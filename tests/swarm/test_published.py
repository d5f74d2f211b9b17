"""The papers' own treatments of limits, and the history that their figures need."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint

import reservopt as ro
from reservopt.dispatch.methods.space import DispatchSpace
from reservopt_kernels.swarm.scoring import scored_swarm
from tests.network.real_rivers import real_river
from tests.swarm.cascades import drought


@pytest.mark.parametrize("method", ["pso", "wdo", "css", "ecss", "pso-ca"])
@pytest.mark.parametrize(("weight", "fittest"), [(None, 1.0), (1, 0.5), (2, 0.75)])
def test_a_swarm_gathers_where_the_penalised_fitness_is_least(method, weight, fittest):
    # x + weight (1 - x)^2 is least at 1 - 1 / (2 weight).
    seen, at_least_one = [], NonlinearConstraint(lambda x: x[0], 1, np.inf)
    found = ro.minimize(
        lambda x: seen.append(x[0]) or x[0],
        [(0, 2)],
        method,
        constraints=at_least_one,
        penalty_weight=weight,
        seed=1,
        iterations=60,
    )
    assert np.median(seen[-100:]) == approx(fittest, abs=0.05)
    assert found.success and found.x[0] >= 1 - 1e-6 and ("raise penalty_weight" in found.message) == bool(weight)


def test_a_papers_weight_is_for_cases_alone_and_zero_turns_it_off():
    at_least_five = NonlinearConstraint(np.sum, 5, np.inf)
    found = ro.minimize(
        lambda x: 1e7 * x @ x, [(0, 2)] * 5, "pso", constraints=at_least_five, paper="liu", seed=1, iterations=200
    )
    assert found.fun == approx(5e7, rel=1e-2)
    on, off = (ro.solve("goupitan", "wdo", paper="liu", penalty_weight=w, seed=1, iterations=9) for w in (None, 0))
    assert (on.settings["penalty_weight"], off.settings["penalty_weight"]) == (1e4, 0)


@pytest.mark.parametrize(("case", "noted"), [("dispatch-15", False), ("day-synthetic", True)])
def test_a_slack_is_said_to_suit_one_step_only(case, noted):
    notes = ro.solve(case, "pso", handling="slack", seed=1, iterations=1).notes
    assert any("can search many steps" in note for note in notes) == noted


def test_a_rule_takes_no_first_population():
    with pytest.raises(ro.InputError, match="initial: is for a schedule"):
        ro.fit_rule("century-synthetic", "curves", initial="steady")


def test_a_best_from_before_narrowing_is_the_schedule_that_it_was():
    case = real_river(64)
    result = ro.solve(case, "pso", handling="corridor", seed=1, iterations=4, population=7, keep_points=True)
    assert ro.simulate(case, **result.history.best_points[-1]).objective == approx(result.objective)


def test_the_fittest_is_named_but_not_returned_if_it_breaks_a_limit():
    result = ro.solve("goupitan", "pso", paper="liu", initial="steady", penalty_weight=0.01, seed=1, iterations=200)
    (note,) = (note for note in result.notes if "penalised" in note)
    assert result.feasible and float(note.split("scores ")[1].split(",")[0]) > ro.solve("goupitan").objective


def test_a_swarm_that_never_improves_says_so():
    stuck, moving = (ro.solve("cascade-synthetic", "pso", paper=p, seed=1, iterations=60) for p in ("xie", None))
    assert stuck.feasible and "never got past" in stuck.notes[0] and not moving.notes
    assert not ro.solve("goupitan", "pso", handling="penalty", start=ro.solve("goupitan"), iterations=60).notes


@pytest.mark.parametrize(
    ("method", "paper", "case", "settings"),
    [
        ("pso", "ma", "goupitan", {"handling": "penalty", "initial": "uniform", "turbulence": 0}),
        ("scpso", "ma", "goupitan", {"handling": "corridor", "constriction": 0.72}),
        ("pso", "xie", "goupitan", {"handling": "penalty", "initial": "within_limits", "penalty_weight": 1e4}),
        ("assr-iwdo", "liu", "goupitan", {"handling": "assr", "gravity_to": "centre", "turbulence": 0}),
        ("css", "ozyon", "dispatch-15", {"handling": "slack", "initial": "within_limits"}),
        ("css", "ozyon", "goupitan", {"initial": "uniform"}),
    ],
)
def test_what_a_paper_sets(method, paper, case, settings):
    assert ro.solve(case, method, paper=paper, seed=1, iterations=1).settings.items() >= settings.items()


def test_one_unit_drawn_at_random_closes_the_balance_with_its_losses():
    space = DispatchSpace(case := ro.load_case("dispatch-ieee30"), "slack")
    start = np.full((6, 64), 0.6)
    swarm = scored_swarm(space.problem, start)
    moved = ~np.isclose(swarm.x[:, :64], start)
    assert (moved.sum(0) == 1).all() and moved.any(1).all()
    balanced = 0
    for x, violation in zip(swarm.x.T[:64], swarm.violation):
        outputs = [unit.min_mw + share * (unit.max_mw - unit.min_mw) for unit, share in zip(case.generators, x)]
        audited = ro.simulate(case, output_mw=outputs)
        assert audited.feasible == (violation == 0) and (audited.feasible or {0, 1} & set(x))
        balanced += audited.feasible
    assert 0 < balanced < 64


@pytest.mark.parametrize("case", ["goupitan", "hydrothermal-synthetic"])
def test_a_slack_is_for_generators_alone(case):
    with pytest.raises(ro.InputError, match="for generators"):
        ro.solve(case, "pso", handling="slack")


@pytest.mark.parametrize(
    ("case", "method", "settings"),
    [
        ("goupitan", "assr-pso", {"initial": "uniform"}),
        ("valley-synthetic", "pso", {}),
        ("dispatch-15", "css", {"handling": "slack"}),
        ("hydrothermal-synthetic", "pso", {}),
        ("goupitan", "de", {"initial": "uniform"}),
        (drought(0), "pso", {"initial": "uniform"}),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_each_kept_point_scores_what_the_history_says(tmp_path, case, method, settings):
    result = ro.solve(case, method, seed=1, evaluations=600, keep_points=True, **settings)
    history = result.history
    assert history.best[-1] != history.best[0] and result.feasible
    for best, point in zip(history.best, history.best_points, strict=True):
        again = ro.simulate(case, **point)
        assert again.feasible == np.isfinite(best) and (not again.feasible or again.objective == approx(best))
    result.save(tmp_path)
    assert ro.load_result(tmp_path / "result.json").history.best_points == history.best_points
    assert ro.solve(case, method, seed=1, evaluations=600, **settings).objective == result.objective


def test_minimize_keeps_its_points_and_only_when_asked():
    found = ro.minimize(sum, [(2, 5)] * 3, "pso", seed=1, iterations=5, keep_points=True)
    assert [sum(point["x"]) for point in found.history.best_points] == approx(found.history.best)
    assert ro.minimize(sum, [(2, 5)], "pso", iterations=1).history.best_points is None
