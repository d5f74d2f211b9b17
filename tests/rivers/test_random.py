"""Seeded rivers that mix every feature, against other solvers and against what must hold of any answer."""

import math

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import ipopt
from bench.cases import RIVERS
from reservopt.solver.budget import Budget
from reservopt.water.methods.river.optimise import Optimiser
from reservopt.water.methods.river.river import split
from reservopt.water.methods.river.search import COLD
from reservopt.water.model import features
from tests.network.real_rivers import highs, real_river, strained
from tests.network.test_optima import assert_proven, assert_water_is_conserved, loss
from tests.rivers.files import from_file


def test_the_built_in_pumped_storage_week():
    result = ro.solve("pumped-synthetic")
    assert result.feasible
    assert result.objective == approx(1280883.126, rel=1e-6)


@pytest.mark.parametrize("name", RIVERS)
def test_published_rivers(outside, name):
    table = (outside.parent / "optima.csv").read_text(encoding="utf-8").splitlines()
    column = table[0].split(",").index("optimum")
    optimum = next(float(line.split(",")[column]) for line in table if name in line.split(",")[0])
    result = ro.solve(outside / "rivers" / f"{name}.toml")
    assert (result.feasible, result.objective) == (True, approx(optimum, rel=1e-6))
    assert name != "colorado-withdrawals" or result.gap <= 1e-6


def test_the_random_rivers_have_every_feature():
    found = set().union(*(features.features(real_river(seed, "linear", steps=12)) for seed in range(30)))
    assert found == {"withdrawal", "pump", "soft", "ramp", "max_level_fall", "backwater", "system firm"}


@pytest.mark.parametrize("seed", range(30))
def test_linear_rivers_are_proven_and_agree_with_an_lp(seed):
    assert_proven(real_river(seed, "linear", steps=12), highs)


@pytest.mark.parametrize("seed", range(20))
def test_the_verdict_agrees_with_an_lp(seed):
    case = strained(real_river(seed, "linear", steps=12, objective="energy"), seed)
    result = ro.solve(case)
    assert result.feasible == (highs(case) is not None)
    assert result.feasible or "not proven" not in result.infeasibility.message


@pytest.mark.parametrize("seed", range(10))
def test_smooth_rivers_are_no_worse_than_ipopt(seed):
    case = real_river(seed, "smooth", steps=12, size=3)
    result = ro.solve(case)
    assert result.feasible
    assert loss(case, result.objective, ipopt.build(case, tol=1e-8, bound_relax_factor=0)()) < 1e-4


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_for_any_prices(seed):
    river = Optimiser(split(real_river(seed, "linear", steps=12, size=3))[-1], Budget(math.inf))
    river.run_from(river.level, COLD)
    rng = np.random.default_rng(seed)
    for _ in range(20):
        marginal = river.marginal * rng.normal(1, 0.01, river.marginal.shape)
        costs = {key: cost * rng.normal(1, 0.5, cost.shape) for key, cost in river.limit_costs.items()}
        assert river.dual.bound(marginal, costs) <= river.best.cost


@pytest.mark.parametrize("seed", range(30))
def test_any_river_is_solved_and_conserves_water(seed):
    case = real_river(seed, steps=12)
    result = ro.solve(case)
    assert result.feasible
    assert_water_is_conserved(case, result)
    assert_water_is_conserved(case, ro.simulate(case))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("price", [1e6, 1e10])
def test_a_soft_limit_at_a_high_price_gives_the_hard_limits_answer(seed, price):
    case = real_river(seed, "linear", steps=12, size=3, objective="energy")
    reservoirs = []
    for item in case.reservoirs:
        given = [key for key in ("min_outflow", "max_outflow", "min_final_storage") if np.any(getattr(item, key))]
        given += ["firm_mw"] * bool(item.plant and np.any(item.plant.firm_mw))
        reservoirs.append(item.replace(soft=dict.fromkeys(given, price) | dict(item.soft)))
    soft = case.soft or ({} if case.firm_mw is None else {"firm_mw": price})
    assert ro.solve(case.replace(reservoirs=reservoirs, soft=soft)).objective == approx(
        ro.solve(case).objective, rel=1e-5
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_result_and_its_files_simulate_to_the_same_objective(seed, tmp_path):
    case = real_river(seed, steps=12, size=3)
    result = ro.solve(case)
    result.save(tmp_path)
    again = from_file(case, tmp_path / "schedule.csv")
    assert (again.feasible, again.objective) == (True, approx(result.objective, rel=1e-8))
    assert ro.load_result(tmp_path).to_json() == result.to_json()
    assert ro.solve(ro.Case(**case.model_dump())).objective == result.objective


@pytest.mark.parametrize("handling", ["penalty", "corridor", "assr", "outflow"])
@pytest.mark.parametrize("seed", range(5))
def test_a_swarm_scores_as_the_simulation_does_and_keeps_a_start(seed, handling):
    case = real_river(seed, "linear", steps=6, size=3)
    best = ro.solve(case)
    for start in (None, best):
        run = ro.solve(case, "pso", handling=handling, seed=seed, iterations=60, start=start)
        assert_water_is_conserved(case, run)
        assert run.feasible or start is None
        if run.feasible:
            assert run.objective == approx(run.history.best[-1], rel=1e-6)
            assert loss(case, run.objective, best.bound) >= -1e-6
    # Without a repair, a start that leans on the tolerance ranks as infeasible.
    assert handling == "penalty" or loss(case, run.objective, best.objective) < 1e-5
