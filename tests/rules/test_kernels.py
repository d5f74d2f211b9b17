"""The kernels against known values, their NumPy twins and the simulation."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.rules import curves_pair, sdp_pair
from reservopt.rules import curves, sdp
from reservopt.rules.horizons import typical_year, with_free_end
from reservopt.rules.inflow_model import transitions
from reservopt.rules.operation import run
from reservopt.rules.policy import Operator, local_inflows
from reservopt.rules.seasons import season_of
from reservopt.rules.settings import CurvesSettings
from reservopt.rules.zone_space import ZoneSpace
from reservopt.water.breaches import breach
from reservopt_kernels.rules.curves import score_steps
from reservopt_kernels.rules.operate import COST
from reservopt_kernels.rules.sdp import PAD, Stages
from tests.network.small import network, plant, store
from tests.rules.records import QUICK, any_river, plain_river


@pytest.mark.parametrize(("knows_inflow", "cost"), [(True, 8333.33), (False, 10_000)])
def test_the_three_stage_hydrothermal_problem(knows_inflow, cost):
    # A unit of water earns what a unit of shortfall would have cost, up to the demand of 150.
    prices = np.array([50, 100, 150])
    case = network("revenue", 3, price=prices / 24, a=store(200, 200, **plant(1, max_flow=150)))
    inflows, orders = np.tile([0.0, 50.0, 100.0], (3, 1)), np.tile([150.0, 100.0, 50.0, 0.0], (3, 1))
    stages = Stages(0.0, 50.0, 5, inflows, np.full((3, 3, 3), 1 / 3), orders, knows_inflow, 0.0)
    solution = sdp.new_solution(stages)
    sdp.sweep_back(case.system, stages, solution)
    assert 150 * prices.sum() + solution.value[0, :, PAD + 4] == approx([cost] * 3, abs=0.005)


@pytest.mark.parametrize("knows", ["previous", "current"])
@pytest.mark.parametrize("seed", range(10))
def test_a_sweep_agrees_with_numpy(seed, knows):
    case = plain_river(seed, size=1)
    if not np.ptp(case.profiles[0].storage_range):
        case = plain_river(seed + 100, size=1)
    ours, twin = (side() for side in sdp_pair(case, knows, years=2))
    assert ours == approx(twin, abs=1e-9 * np.abs(twin).max())


@pytest.mark.parametrize("seed", range(10))
def test_a_population_of_rules_agrees_with_numpy(seed):
    ours, twin = (side() for side in curves_pair(plain_river(seed, size=4), size=32))
    assert ours == approx(twin, rel=1e-8)


@pytest.mark.parametrize("knows", ["previous", "current"])
@pytest.mark.parametrize("seed", range(12))
def test_the_search_scores_a_rule_as_the_simulation_does(seed, knows):
    case = with_free_end(any_river(seed))
    operator = Operator(case, ro.fit_rule(case, "curves", test_from=None, knows=knows, **QUICK))
    record, settings = local_inflows(case), CurvesSettings(seasons=12)
    space = ZoneSpace(typical_year(case), record, season_of(case.time, 12), settings, knows)
    problem = curves.new_problem(case, space, record[:, None], knows, 1.0)
    score_steps(problem._replace(policy=problem.policy._replace(zones=operator.zones)), 0, case.time.steps)
    rows = run(operator).rows
    expected = rows.total_cost + problem.violation_price * breach(case.system, rows)
    assert problem.lakes.score[COST, 0] == approx(expected, rel=1e-6)


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.6, 0.99])
def test_the_classes_have_the_correlation_that_is_asked(correlation):
    (chances,), heads = transitions(np.array([correlation]), 9), np.arange(9) - 4
    assert chances.sum(1) == approx(np.ones(9))
    assert chances @ heads == approx(correlation * heads, abs=1e-12)
