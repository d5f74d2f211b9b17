"""`auto` on a day."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import fleets, ipopt
from reservopt.dispatch.methods.day import annealing, solve
from reservopt.solver import solver
from tests.day.days import brute_force, day, linear_programme, ramped, random_day
from tests.dispatch.fleets import random_case, unit


def test_a_slow_unit_prepares_for_the_peak():
    result = ro.solve(day([100, 100, 200], ramped(0, 200, 30, 40), unit(0, 100, 10), step="2 h"))
    assert result.output_mw["g1"] == approx([20, 60, 100]) and result.objective == approx(2 * (30 * 180 + 10 * 220))
    # A MWh more at the peak takes one more from the slow unit in every step, in place of the cheap unit's.
    assert result.marginal_price == approx([10, 10, 30 + 20 + 20])
    assert (result.stop_reason, result.unit) == ("optimal", "currency")


@pytest.mark.parametrize("seed", range(40))
def test_tiny_days_agree_with_brute_force(seed):
    size = 2 + seed % 2
    case = random_day(seed, size, 2 + seed % 3, lossy=seed % 5 == 0)
    result, best = ro.solve(case), brute_force(case, 0.125 if size == 2 else 1)
    assert result.feasible and result.bound <= result.objective <= best + 1e-7 * abs(best)
    assert result.objective >= best - 0.01 * abs(best)


def test_convex_days_are_proven():
    for seed in range(80):
        assert ro.solve(random_day(seed, 1 + seed % 7, 2 + seed % 23, kind="convex")).stop_reason == "optimal", seed


def test_a_convex_day_with_losses_agrees_with_ipopt():
    case = fleets.fleet(6, 30).replace(losses={"b": 0.004 * np.eye(6) + 0.001, "b0": [0.01] * 6, "b00": 0.01})
    result = ro.solve(case)
    assert result.stop_reason == "optimal" and result.objective == approx(ipopt.build(case, tol=1e-9)(), rel=1e-7)


def test_both_orders_of_the_newton_system_agree(monkeypatch):
    case, found = fleets.fleet(12), []
    for bordered in (False, True):
        monkeypatch.setattr(solver, "_better", lambda *plans, bordered=bordered: plans[bordered])
        found.append(ro.solve(case))
    assert found[0].objective == approx(found[1].objective, rel=1e-10) and found[0].stop_reason == "optimal"
    assert found[0].marginal_price == approx(found[1].marginal_price, rel=1e-6)


def test_prices_are_the_cost_of_one_more_even_on_a_corner():
    for seed in range(30):
        case = random_day(seed, 1 + seed % 5, 2 + seed % 7, kind="linear")
        more = [linear_programme(case, case.demands + 1e-3 * step) for step in np.eye(case.time.steps)]
        prices = (np.array(more) - linear_programme(case, case.demands)) / 1e-3 / case.time.hours
        assert ro.solve(case).marginal_price == approx(np.where(prices < np.inf, prices, np.nan), abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("demand", "prices"),
    [([120, 90, 90, 90, 120], [70, 10, 10, 10, 70]), ([100, 50, 50, 50, 140], [30, 10, 10, 10, 110])],
)
def test_corners_that_ramps_join_are_priced_one_by_one(demand, prices):
    assert ro.solve(day(demand, unit(0, 100, 10), ramped(0, 300, 30, 10))).marginal_price == approx(prices, rel=1e-4)


@pytest.mark.parametrize("limit", [1e4, 1e9])
def test_a_limit_that_stands_for_none_blurs_no_price(limit):
    result = ro.solve(day([50, 55, 57], unit(0, 50, 10), unit(0, 5, 30), unit(0, 5, 60), unit(0, limit, 1000)))
    assert result.stop_reason == "optimal" and result.marginal_price == approx([30, 60, 60], rel=1e-3)


def test_a_step_with_almost_no_room_left_has_a_price():
    result = ro.solve(day([150, 199.9999, 150], ramped(10, 100, 10, 90), ramped(20, 100, 30, 90)))
    assert result.marginal_price == approx([30, 30, 30], rel=1e-3)


def test_a_day_with_every_unit_at_its_least_output_has_a_tight_bound():
    result = ro.solve(day([30] * 5, ramped(10, 100, 10, 20), ramped(20, 100, 30, 20)))
    assert result.stop_reason == "optimal" and result.gap < 1e-7


def test_a_linear_day_with_losses_has_a_useful_bound():
    assert ro.solve(random_day(1225, 2, 27, kind="linear", lossy=True)).gap < 0.01


def test_the_first_step_that_cannot_be_met_is_named():
    named = 0
    for seed in range(50):
        case = random_day(seed, 1 + seed % 5, 2 + seed % 11, kind="linear")
        case = case.replace(demand_mw=case.demands + np.random.default_rng(seed).integers(-12, 13, case.time.steps))
        fails = [k for k in range(1, case.time.steps + 1) if linear_programme(case, case.demands[:k]) == np.inf]
        reason = ro.solve(case).infeasibility
        assert ([reason.step] if reason else []) == fails[:1], seed
        named += bool(fails)
    assert 10 < named < 50


@pytest.mark.parametrize(
    ("demand", "step", "key", "amount"),
    [([50, 60, 130], 3, "ramp_up_mw", 30), ([150, 100], 2, "ramp_down_mw", 10), ([190, 210], 2, "max_mw", 10)],
)
def test_why_a_demand_cannot_be_followed(demand, step, key, amount):
    case = day(demand, ramped(0, 100, 10, 20), ramped(0, 100, 20, 20), start="2030-01-01")
    for result in (ro.solve(case), ro.solve(case, "pso", seed=1, iterations=5)):
        reason = result.infeasibility
        assert (
            not result.feasible
            and result.bound is None
            and f"step {step} (2030-01-01T0{step - 1}:00)" in reason.message
        )
        assert (reason.step, reason.limits, reason.amount) == (step, ["demand_mw", key], approx(amount))


def test_a_zone_that_a_ramp_cannot_cross():
    case = day([10, 20, 30, 60], ramped(0, 100, 10, 15, previous_mw=10, prohibited_mw=[[30, 50]]), unit(0, 20))
    assert ro.solve(case).infeasibility.step == 4
    in_gap = ro.solve(day([20, 40], unit(0, 100, prohibited_mw=[[30, 50]]))).infeasibility
    assert (in_gap.step, in_gap.limits) == (2, ["demand_mw", "prohibited_mw"])


@pytest.mark.parametrize("seed", range(12))
def test_one_step_gives_the_answer_without_a_horizon(seed):
    alone = ro.solve(case := random_case(seed, 4))
    timed = ro.solve(case.replace(time=ro.Time(steps=1, step="3 h")))
    assert (timed.feasible, timed.stop_reason, timed.objective) == (
        alone.feasible,
        alone.stop_reason,
        approx(3 * alone.objective),
    )
    assert {name: output[0] for name, output in timed.output_mw.items()} == alone.output_mw
    assert alone.marginal_price is None or timed.marginal_price == approx([alone.marginal_price])


def test_steps_that_no_ramp_joins_are_proven_one_by_one():
    case = fleets.fleet(4, 6, valves=True)
    case = case.replace(generators=[g.replace(ramp_up_mw=None, ramp_down_mw=None) for g in case.generators])
    result, hours = ro.solve(case), [ro.solve(case.replace(time=None, demand_mw=mw)) for mw in case.demands]
    assert result.stop_reason == "optimal" and result.objective == approx(sum(hour.objective for hour in hours))


def test_a_horizon_longer_than_a_move_is_searched_to_both_ends(monkeypatch):
    monkeypatch.setattr(solve, "_MOVES", 600)
    result = ro.solve(case := fleets.fleet(6, 60, valves=True))
    assert result.feasible and result.stop_reason == "evaluations" and result.gap < 0.012
    assert result.objective == ro.solve(case).objective and "not proven" in result.notes[0]


def test_a_time_limit_and_ctrl_c_leave_the_best_so_far(monkeypatch):
    case = fleets.fleet(10, valves=True)
    for limit in (1e-6, 0.2):
        result = ro.solve(case, time_limit=limit)
        assert result.feasible and result.stop_reason == "time_limit" and result.bound < result.objective

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(annealing, "make_moves", interrupt)
    result = ro.solve(case)
    assert result.feasible and result.stop_reason == "interrupted" and result.bound < result.objective


@pytest.mark.parametrize(("name", "best"), [("ded-5-loss", 42984.4777), ("ded-100-smooth", 10020555.15)])
def test_published_systems(outside, name, best):
    result = ro.solve(outside / "hours" / f"{name}.toml")
    assert result.feasible and result.objective == approx(best, rel=1e-5) and result.bound <= best
