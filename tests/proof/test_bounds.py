"""Proven bounds, against other searches and known optima. `python -m bench soundness` does the same at length."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import scip_rivers, soundness
from bench.mixed_cases import mixed_case
from bench.networks import river
from bench.random_cases import random_case
from bench.statement import Statement
from reservopt.core.outcome import Outcome
from reservopt.water.methods.river.proof.stages import relaxed
from reservopt.water.model.features import features
from tests.network import rivers
from tests.network.real_rivers import real_river
from tests.proof.parts import passes, searched
from tests.water.small import pond

pytestmark = pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")  # As `solve` does.


def test_the_mixed_cases_have_every_feature():
    found = set().union(*(features(mixed_case(seed)) for seed in range(40)))
    assert found >= {
        *("backwater", "by head", "goal", "max_level_fall", "outlet", "pump", "ramp", "routing", "soft", "spillway"),
        *("system firm", "withdrawal"),
    }


@pytest.mark.parametrize("seed", range(40))
def test_no_other_search_beats_the_bound(seed):
    case = mixed_case(seed)
    ours, found = ro.solve(case, prove=True), [*soundness.by_brute_force(case), *soundness.by_ipopt(case)]
    assert ours.feasible and found
    assert max(soundness.lead(case, objective, ours.bound) for objective in found) < 1e-7


PLAIN_LAKES = [seed for seed in range(200) if len((case := mixed_case(seed)).reservoirs) == 1 and not features(case)]


@pytest.mark.parametrize("seed", PLAIN_LAKES)
def test_a_plain_lake_is_proven_optimal(seed):
    result = ro.solve(mixed_case(seed), gap=0)
    assert (result.stop_reason, result.notes) == ("optimal", []) and result.gap <= 1e-6


@pytest.mark.parametrize("seed", PLAIN_LAKES[:4])
def test_scip_finds_the_same_optimum(seed):
    case = mixed_case(seed)
    ours, theirs = ro.solve(case, gap=0), scip_rivers.solve(Statement(case), 1e-7, 60)
    assert theirs.is_closed and [ours.objective, ours.bound] == approx([theirs.bound] * 2, rel=1e-5, abs=1e-6)


def test_a_bound_by_hand():
    # The head is 50 + S / 2 at the mean storage, and one hm3 makes 2.5 MWh a metre. Keeping x of the 60 hm3 for the
    # second day earns 2.5 * ((60 - x) * (65 + x / 4) + price * x * (50 + x / 4)). At a price of 0.9 that falls from
    # x = 0. At 1.2 it is convex, and best at x = 60.
    plant = {"capacity_mw": 1000, "output_coefficient": 9, "tailwater": 0}
    lake = {"inflow": [0, 0], "initial_storage": 60, "level_curve": {"polynomial": [50, 0.5]}, "plant": plant}
    for price, best in ((0.9, 2.5 * 60 * 65), (1.2, 2.5 * 1.2 * 60 * 65)):
        result = ro.solve(pond("revenue", [1, price], **lake), gap=0)
        assert result.objective == approx(best) and best <= result.bound <= best * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_holds_at_any_prices(seed):
    case = real_river(seed, steps=6, size=1 + seed % 3, objective=("energy", "revenue")[seed // 6])
    case = case.replace(firm_mw=0.0) if case.firm_mw is None else case  # This makes one river of it.
    search, rng = searched(case), np.random.default_rng(seed)
    best = search.best
    assert best.feasible
    marginal = search.marginal * rng.normal(1, 0.1, search.marginal.shape)
    costs = {key: cost * rng.normal(1, 0.5, cost.shape) for key, cost in search.limit_costs.items()}
    for found in passes(
        relaxed(search.river, search.dual, best.rows, marginal, costs), best.rows.storage, 4, best.cost
    ):
        assert -np.inf < found.least <= best.cost + 1e-8 * abs(best.cost)


def poorly_solved(seed):
    """A lake, its optimum, and a feasible schedule that is far from that."""
    case = random_case(seed, steps=24, step="month")
    best, poor = ro.solve(case, gap=0), ro.solve(case, "pso", seed=1, evaluations=100)
    assert best.stop_reason == "optimal" and poor.feasible and poor.objective < 0.99 * best.objective
    return case, best, poor.reservoirs["lake"].storage[None, 1:].copy()


@pytest.mark.parametrize("seed", [8, 23, 33, 53])
def test_a_better_schedule_for_a_lake_becomes_the_answer(seed, monkeypatch):
    case, best, poor = poorly_solved(seed)
    monkeypatch.setattr("reservopt.water.kind.solve_reservoir", lambda *_: Outcome(poor, "converged", 1))
    proven = ro.solve(case, gap=0)
    assert (proven.stop_reason, proven.objective) == ("optimal", approx(best.objective, rel=1e-6))
    assert proven.reservoirs["lake"].marginal_value == approx(best.reservoirs["lake"].marginal_value, rel=1e-2)


@pytest.mark.parametrize("seed", [8, 23])
def test_a_better_schedule_for_a_river_becomes_the_answer(seed, monkeypatch):
    lake, best, poor = poorly_solved(seed)
    case = lake.replace(reservoirs=[lake.reservoirs[0].replace(max_outflow_rise=1e5)])
    monkeypatch.setattr("reservopt.water.methods.river.solve._search", lambda _, found, *a, **k: found[0].offer(poor))
    assert ro.solve(case, prove=False).objective < 0.99 * best.objective
    proven = ro.solve(case, gap=1e-5)
    assert proven.objective == approx(best.objective, rel=1e-5) and proven.gap <= 1e-5


@pytest.mark.parametrize("gap", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("name", ["goupitan", "hongjiadu-synthetic", "dez-synthetic-hydropower"])
def test_the_gap_that_is_asked_for_is_reached(name, gap):
    result = ro.solve(name, gap=gap)
    assert 0 < result.gap <= gap and not result.notes
    assert (result.bound > result.objective) == (result.sense == "max")


def test_a_large_lake_in_hourly_steps_under_a_firm_output():
    assert ro.solve(random_case(9562, 1000, "hour"), gap=0.01).gap <= 0.01


def test_separate_rivers_share_the_gap():
    lakes = [random_case(seed, 36, "month").reservoirs[0].replace(name=f"lake {seed}") for seed in (2, 12, 17)]
    case = random_case(2, 36, "month").replace(reservoirs=lakes)
    optimum = sum(ro.solve(case.replace(reservoirs=[lake]), gap=0).objective for lake in lakes)
    result = ro.solve(case, gap=1e-4)
    assert result.gap <= 1e-4 and result.bound >= optimum


def test_a_cascade_ends_at_the_gap_that_its_prices_leave():
    result = ro.solve(river(4, 24), gap=0)
    assert 1e-6 < result.gap < 5e-3 and "can get no closer" in result.notes[0]


def three_days(objective="energy", price=None, goals=(), **keys):
    plant = {"capacity_mw": 100, "tailwater": {"polynomial": [50, 0.02]}, "efficiency": 0.9}
    lake = {"name": "lake", "inflow": [100, 60, 140], "initial_storage": 50, "min_storage": 10, "max_storage": 100}
    lake |= {"level_curve": {"polynomial": [100, 0.3, -0.001]}, "plant": plant} | keys
    return ro.Case(reservoirs=[lake], time=ro.Time(steps=3, step="day"), objective=objective, price=price, goals=goals)


def test_a_schedule_that_leans_on_the_tolerance_of_a_goal_keeps_its_bound():
    case = three_days("revenue", [10, 50, 30], [{"measure": "supply", "at_most": 0}], demand=90, final_storage=50)
    assert ro.solve(case, gap=1e-5).gap <= 1e-5


@pytest.mark.parametrize("price", [1e2, 1e3, 1e4])
def test_a_dear_soft_limit_that_must_be_missed_is_priced_in_full(price):
    result = ro.solve(three_days(min_outflow=120, min_final_storage=45, soft={"min_outflow": price}), prove=True)
    assert result.gap <= 1e-4
    assert result.reservoirs["lake"].marginal_value.min() == approx(price, rel=0.01)


@pytest.mark.parametrize("seed", [7078, 7114, 7231])
def test_no_note_where_the_rivers_together_reach_the_gap(seed):
    result = ro.solve(rivers.random_case(seed), prove=True)
    assert (result.gap <= 1e-4) == (not result.notes)


def test_no_shortfall_at_all_is_optimal():
    case = ro.load_case("dez-synthetic-hydropower").window(1, 24)
    lake = case.reservoirs[0]
    result = ro.solve(case.replace(reservoirs=[lake.replace(plant=lake.plant.replace(capacity_mw=30))]), prove=True)
    assert (result.objective, result.bound, result.stop_reason) == (approx(0, abs=1e-12), 0, "optimal")


def test_the_published_figure_for_sixty_months_of_dez_is_impossible(outside):
    result = ro.solve(outside / "dez-hydropower-60.toml", gap=0)
    assert (result.stop_reason, result.bound) == ("optimal", approx(7.57477, abs=2e-5))


@pytest.mark.parametrize(
    ("name", "gap"),
    [("folsom-energy-480", 1e-3), ("real/furnas/case", 1e-3), ("iguacu-energy-480", 5e-3), ("real/grande/case", 5e-3)],
)
def test_real_lakes_and_rivers(outside, name, gap):
    assert ro.solve(outside / f"{name}.toml", prove=True).gap <= gap
