import math

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import ipopt, networks
from reservopt.core.units import VOLUME_HM3, flow_hm3
from reservopt.solver import budget
from reservopt.solver.budget import Budget
from reservopt.solver.solver import Solver
from reservopt.water.methods.river import optimise
from reservopt.water.methods.river.ranking import solve_in_turn
from reservopt.water.methods.river.river import split
from reservopt.water.simulation.audit import audit
from reservopt.water.simulation.policy import run_policy
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.water import trace
from tests.network.rivers import highs, random_case


def audited(case, outcome):
    return audit(case, run_trace(case.system, trace.FROM_STORAGE, outcome.schedule))


def loss(case, objective, reference):
    return case.system.sign * (objective - reference) / max(abs(reference), 1e-6)


def assert_water_is_conserved(case, result, rel=1e-10):
    volume = flow_hm3(case.units.flow, case.time.hours) / VOLUME_HM3[case.units.volume]
    entered = left = 0.0
    for reservoir in case.reservoirs:
        item = result.reservoirs[reservoir.name]
        entered += item.storage[0] + item.inflow @ volume
        entered += (np.asarray(reservoir.previous_outflow) * volume[: reservoir.delay_steps]).sum()
        left += item.storage[-1] + item.evaporation @ volume
        left += item.in_transit if reservoir.downstream else item.outflow @ volume
        for user in reservoir.withdrawals:
            left += (1 - user.share * (user.to is not None)) * item.withdrawals[user.name].taken @ volume
        if reservoir.pump and not reservoir.downstream:
            entered += item.pumped @ volume
    assert left == approx(entered, rel=rel)


def test_the_built_in_cascade():
    result = ro.solve("cascade-synthetic")
    assert result.feasible
    assert result.objective == approx(24.40837895, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "optimum", "reason"),
    [
        ("four-reservoir-discrete", 401.3, "optimal"),
        ("four-reservoir-continuous", 308.2915, "optimal"),
        ("iguacu-energy-480", 1497252.013, "converged"),
    ],
)
def test_published_networks(outside, name, optimum, reason):
    result = ro.solve(outside / f"{name}.toml")
    assert (result.stop_reason, result.objective) == (reason, approx(optimum, rel=1e-6))


def assert_proven(case, lp):
    result = ro.solve(case)
    assert result.stop_reason == "optimal"
    assert loss(case, result.objective, result.bound) >= -1e-9
    if case.objective != "supply":
        optimum = lp(case)
        assert result.objective == approx(optimum, rel=1e-6)
        assert loss(case, optimum, result.bound) >= -1e-8


@pytest.mark.parametrize("seed", range(40))
def test_convex_networks_are_proven_and_agree_with_an_lp(seed):
    assert_proven(random_case(seed, "linear", steps=24), highs)


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_for_any_prices(seed):
    case = random_case(seed, "linear", steps=12, size=3)
    river = optimise.Optimiser(split(case)[-1], Budget(math.inf))
    river.run_from(river.level, optimise.COLD)
    for noise in np.random.default_rng(seed).normal(size=(20, *river.level.shape)):
        assert river.dual.bound(river.marginal + 0.01 * river.water_value * noise) <= river.best.cost


@pytest.mark.parametrize("seed", range(8))
def test_smooth_networks_are_no_worse_than_ipopt(seed):
    case = random_case(seed, "smooth", steps=12, size=3, tight=False)
    result = ro.solve(case)
    assert result.feasible
    assert loss(case, result.objective, ipopt.build(case)()) < 1e-5


def test_a_branching_week_agrees_with_ipopt():
    case = networks.branching_week()
    assert ro.solve(case).objective == approx(ipopt.build(case)(), rel=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_one_reservoir_is_no_worse_than_dp(seed):
    case = random_case(seed, size=1, steps=24)
    found = audited(case, solve_in_turn(case, math.inf, None))
    assert found["feasible"]
    assert loss(case, found["objective"], ro.solve(case, "dp").objective) < 1e-5


@pytest.mark.parametrize("seed", range(40))
def test_any_network_is_solved_and_conserves_water(seed):
    case = random_case(seed, steps=24)
    result = ro.solve(case)
    assert result.feasible
    assert result.stop_reason in ("optimal", "converged")
    assert_water_is_conserved(case, result, rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_listing_does_not_matter(seed):
    case = random_case(seed, steps=12)
    first, second = ro.solve(case), ro.solve(case.replace(reservoirs=case.reservoirs[::-1]))
    for name, item in first.reservoirs.items():
        assert np.array_equal(item.storage, second.reservoirs[name].storage)


def test_marginal_values_are_what_more_inflow_gains():
    case = networks.river(4, 24)
    result, volume = ro.solve(case), flow_hm3(case.units.flow, case.time.hours)
    for r, t in ((0, 3), (1, 12), (3, 20)):
        reservoirs = list(case.reservoirs)
        reservoirs[r] = reservoirs[r].replace(inflow=reservoirs[r].inflow + 0.5 * (np.arange(24) == t))
        gain = ro.solve(case.replace(reservoirs=reservoirs)).objective - result.objective
        assert gain / (0.5 * volume[t]) == approx(result.reservoirs[reservoirs[r].name].marginal_value[t], rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_start_never_makes_the_answer_worse(seed):
    case = random_case(seed, steps=12, objective="energy")
    cold = audited(case, solve_in_turn(case, math.inf, None))
    warm = audited(case, solve_in_turn(case, math.inf, run_policy(case).storage))
    assert warm["feasible"]
    assert warm["objective"] >= cold["objective"] * (1 - 1e-14)


def test_a_deadline_that_has_passed_returns_the_start():
    case = networks.branching_week()
    start = solve_in_turn(case, math.inf, None).schedule
    outcome = solve_in_turn(case, -math.inf, start)
    assert (outcome.stop_reason, outcome.evaluations) == ("time_limit", 0)
    assert np.array_equal(outcome.schedule, start)


def test_ctrl_c_returns_the_best_so_far(monkeypatch):
    case, step, steps = networks.river(4, 24), Solver.advance, iter(range(8))

    def interrupted(solver, *settings):
        if next(steps, None) is None:
            raise KeyboardInterrupt
        return step(solver, *settings)

    optimum = ro.solve(case).objective
    monkeypatch.setattr(budget, "_WORK_A_CHUNK", 0)
    monkeypatch.setattr(Solver, "advance", interrupted)
    result = ro.solve(case)
    assert (result.stop_reason, result.feasible) == ("interrupted", True)
    assert 0.95 * optimum < result.objective < optimum
