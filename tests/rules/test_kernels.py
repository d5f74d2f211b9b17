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
from reservopt.water.simulation.limits import breach
from reservopt_kernels.rules.curves import score_steps
from reservopt_kernels.rules.lakes import COST
from reservopt_kernels.rules.orders import class_places
from reservopt_kernels.rules.sdp import PAD, Stages
from tests.network.small import network, plant, store
from tests.rules.records import QUICK, any_river, plain_river


@pytest.mark.parametrize(
    ("knows_inflow", "top", "cost"), [(True, 300, 8333.33), (False, 300, 10_000), (False, 200, 8333.33)]
)
def test_the_three_stage_hydrothermal_problem(knows_inflow, top, cost):
    """In the textbook, what overflows is lost: here that is water above 200, which is worth nothing.

    With the top at 200 it is the model's own lake, whose overflow passes the turbines. Not knowing then costs nothing.
    """
    inflows, orders, later = np.array([[0.0, 50.0, 100.0]]), np.array([[150.0, 100.0, 50.0, 0.0]]), np.zeros(5)
    stages = Stages(0.0, 50.0, 7, inflows, np.full((1, 3, 3), 1 / 3), orders, knows_inflow, 0.0)
    for price in (150, 100, 50):
        # A unit of water earns what a unit of shortfall would have cost, up to the demand of 150.
        case = network("revenue", 1, price=price / 24, a=store(200, top, **plant(1, max_flow=150)))
        solution = sdp.new_solution(stages)
        solution.value[1, :, PAD : PAD + 7] = later[[0, 1, 2, 3, 4, 4, 4]]
        sdp.sweep_back(case.system, stages, solution)
        later = 150 * price + solution.value[0, 0, PAD : PAD + 5]
    assert later[4] == approx(cost, abs=0.005)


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


def test_where_a_flow_lies_among_the_classes():
    flows, places = np.array([-1, 0, 1, 2, 5, 6, 9, np.nan]), np.empty(8)
    class_places(np.array([[0.0, 0.0, 0.0, 2.0, 6.0]]), np.zeros(8, np.int64), flows, places)
    assert places.tolist() == [0, 1, 2.5, 3, 3.75, 4, 4, 2]
