import math

import numpy as np
import pytest

from reservopt.dispatch.methods import exact as dispatch
from reservopt.dispatch.methods.exact import solve_dispatch
from reservopt.dispatch.methods.reach import diagnose_dispatch
from reservopt.dispatch.simulation.audit import audit
from tests.dispatch.fleets import brute_force, builtin, fleet, random_case, read, unit

VALVE = {"amplitude": 100, "frequency": math.pi / 50}


def proven(case, **options):
    outcome = solve_dispatch(case, math.inf, **options)
    found = audit(case, outcome.schedule)
    assert found["feasible"] and outcome.stop_reason == "optimal"
    assert found["objective"] - 1e-6 * max(1, abs(found["objective"])) <= outcome.bound <= found["objective"]
    return outcome, found["objective"]


def near_twins(size):
    """Units too alike for bounds to tell apart, and too unlike to trade outputs."""
    rng = np.random.default_rng(0)
    valves = [{"amplitude": 150, "frequency": f} for f in rng.uniform(0.063, 0.0632, size)]
    return fleet(60 * size + 49.8 * (size + 0.5), *(unit(60, 180, 7.74, 0.003, valve=valve) for valve in valves))


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (fleet(40, unit(0, 100)), [40]),
        (fleet(70, unit(30, 30), unit(40, 40)), [30, 40]),
        # Equal marginal costs: 10 + 0.02 * 150 = 11 + 0.04 * 50.
        (fleet(200, unit(0, 300, 10, 0.01), unit(0, 300, 11, 0.02)), [150, 50]),
        (fleet(200, unit(0, 300, 10, 0.01, prohibited_mw=[[130, 160]]), unit(0, 300, 11, 0.02)), [160, 40]),
        (fleet(150, unit(0, 100, 12), unit(0, 100, 10, previous_mw=60, ramp_up_mw=10)), [80, 70]),
        (fleet(100, unit(0, 100, 11, -0.02), unit(0, 100, 10)), [100, 0]),
        (fleet(120, unit(0, 200, 10, valve=VALVE), unit(0, 200, 11)), [100, 20]),
        (fleet(200, unit(0, 100, 5), unit(0, 100, 7)), [100, 100]),
        (fleet(0, unit(-50, 50, 5), unit(-20, 50, 7)), [20, -20]),
        # p - 0.001 p^2 = 90 at 100 and at 900. A negative cost makes the wasteful root the better one.
        (fleet(90, unit(0, 1000), losses={"b": [[0.1]]}), [100]),
        (fleet(90, unit(0, 1000, -1), losses={"b": [[0.1]]}), [900]),
    ],
)
def test_cases_solved_by_hand(case, expected):
    np.testing.assert_allclose(proven(case)[0].schedule, expected, atol=1e-6)


def test_a_fleet_that_costs_nothing():
    assert proven(fleet(90, unit(0, 80, 0), unit(0, 80, 0), losses={"b": np.eye(2) / 100}))[1] == 0


@pytest.mark.parametrize(("name", "optimum"), [("dispatch-15", 32704.4501), ("dispatch-ieee30", 925.4137)])
def test_built_in_optima(name, optimum):
    assert proven(builtin(name))[1] == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize(
    ("size", "optimum"), [(6, 15449.8995), (13, 17963.8292), (40, 121412.5355), (140, 1658002.722)]
)
def test_published_optima(outside, size, optimum):
    assert proven(read(outside / f"dispatch-{size}.toml"))[1] == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize(("size", "points"), [(1, 2), (2, 3000), (3, 100), (4, 16)])
def test_random_fleets_agree_with_brute_force(size, points):
    for seed in range(250):
        case = random_case(seed, size)
        best = brute_force(case, points)
        if best == math.inf:
            assert solve_dispatch(case, math.inf).stop_reason == "infeasible", seed
        else:
            outcome, objective = proven(case)
            assert outcome.bound <= best and objective <= best * (1 + 1e-7), seed
            assert diagnose_dispatch(case) is None, seed


def test_identical_units_are_not_tried_in_every_order():
    outcome, objective = proven(fleet(60 * 70 + 25, *[unit(0, 200, 10, 0.001, valve=VALVE)] * 60))
    # 36 units at 50 MW and 24 at 100, and one of the former 25 MW up, on top of its ripple.
    assert objective == pytest.approx(42250 + 0.001 * (35 * 50**2 + 75**2 + 24 * 100**2) + 100, rel=1e-7)
    assert outcome.evaluations < 10_000


def test_an_indefinite_loss_matrix_is_noted_and_still_bounded():
    case = fleet(150, unit(0, 200, 10, 0.001), unit(0, 200, 10.1, 0.001), losses={"b": [[0.01, 0.05], [0.05, 0.01]]})
    outcome, _ = proven(case)
    assert outcome.bound <= brute_force(case, 3000)
    assert "not positive semidefinite" in outcome.notes[0]


def test_a_start_is_never_made_worse(monkeypatch):
    case = builtin("dispatch-ieee30")
    outcome, objective = proven(case)
    monkeypatch.setattr(dispatch, "_CHUNK", 1)
    cold, warm = (solve_dispatch(case, 0.0, start).schedule for start in (None, outcome.schedule))
    assert audit(case, warm)["objective"] == pytest.approx(objective, rel=1e-12)
    assert audit(case, cold)["objective"] > objective + 1


@pytest.mark.parametrize("stop", ["time_limit", "interrupted", "evaluations", "converged"])
def test_a_search_cut_short_keeps_a_valid_bound(monkeypatch, stop):
    case, advance = near_twins(12), dispatch.advance
    optimum = proven(case)[1]

    def interrupt(*args):
        advance(*args)
        raise KeyboardInterrupt

    name, value = {
        "time_limit": ("advance", advance),
        "interrupted": ("advance", interrupt),
        "evaluations": ("_ACCEPTED_GAPS", ((1, math.inf),)),
        "converged": ("_POOL_BYTES", 4000),
    }[stop]
    monkeypatch.setattr(dispatch, name, value)
    monkeypatch.setattr(dispatch, "_CHUNK", 20_000)
    outcome = solve_dispatch(case, 0.0 if stop == "time_limit" else math.inf)
    assert outcome.stop_reason == stop and audit(case, outcome.schedule)["feasible"]
    assert 0.98 * optimum < outcome.bound < optimum
    assert "not proven optimal" in outcome.notes[0]


@pytest.mark.parametrize(
    ("demand", "limits", "amount"),
    [(125, ["max_mw", "ramp_up_mw"], 15), (4, ["min_mw"], 6), (60, ["prohibited_mw"], 20)],
)
def test_an_unreachable_demand_gives_the_ranges(demand, limits, amount):
    units = unit(10, 100, prohibited_mw=[[20, 80]]), unit(0, 50, previous_mw=0, ramp_up_mw=10)
    outcome = solve_dispatch(fleet(demand, *units), math.inf)
    reason = outcome.infeasibility
    assert (outcome.stop_reason, outcome.bound) == ("infeasible", None)
    assert (reason.limits, reason.amount) == (["demand_mw", *limits], amount)
    assert reason.reachable_mw == [(10, 30), (80, 110)]
    assert "10 to 30, 80 to 110 MW" in reason.message


def test_reachable_ranges_are_net_of_losses():
    case = fleet(50, unit(10, 100, prohibited_mw=[[20, 80]]), losses={"b": [[0.1]], "b00": 0.01})
    np.testing.assert_allclose(diagnose_dispatch(case).reachable_mw, [(8.9, 18.6), (72.6, 89)])


def test_losses_that_outgrow_the_output():
    case = fleet(260, unit(0, 1000), losses={"b": [[0.1]]})
    assert solve_dispatch(case, math.inf).infeasibility.amount == pytest.approx(10)
    in_gap = fleet(245, unit(0, 1000, prohibited_mw=[[400, 600]]), losses={"b": [[0.1]]})
    assert "met by no dispatch" in solve_dispatch(in_gap, math.inf).infeasibility.message


def test_the_ends_of_the_range_are_met_within_the_tolerance():
    for demand, feasible in [(200 + 5e-7, True), (20 - 5e-7, True), (200 + 2e-6, False), (20 - 2e-6, False)]:
        case = fleet(demand, unit(10, 100, 5, valve=VALVE), unit(10, 100, 7))
        outcome = solve_dispatch(case, math.inf)
        assert audit(case, outcome.schedule)["feasible"] == feasible
        assert outcome.stop_reason == ("optimal" if feasible else "infeasible")


@pytest.mark.parametrize("name", ["dispatch-15", "dispatch-ieee30"])
def test_scip_reaches_the_same_optimum(name):
    from bench.scip import build

    assert build(builtin(name))() == pytest.approx(proven(builtin(name))[1], rel=2e-6)
