"""Rivers on which a swarm finds nothing feasible by itself."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.water.methods.drought import drought_outflows
from reservopt.water.outflows import outflow_tops
from tests.swarm.cascades import drought, peaking
from tests.swarm.test_cases import SWARMS


def narrowed(result):
    return any("narrowed" in note for note in result.notes)


def least_outflows(*reservoirs, steps=4):
    units, time = ro.Units(flow="hm3/step"), ro.Time(steps=steps, step="month", start="2001-01")
    case = ro.Case(objective="benefit", units=units, time=time, reservoirs=reservoirs)
    limits = case.system.steps
    found = drought_outflows(case.system, outflow_tops(case, case.system, limits["min_storage"], limits["max_storage"]))
    return {profile.reservoir.name: row for profile, row in zip(case.profiles, found)}


def lake(name, storage, **fields):
    return ro.Reservoir(
        **{"name": name, "inflow": 0, "initial_storage": storage, "max_storage": 100, "benefit": 1} | fields
    )


@pytest.mark.parametrize(("delay", "sent"), [(0, [0, 5, 10, 10]), (1, [5, 10, 10, 0])])
def test_a_lake_is_asked_for_what_the_one_below_lacks_and_no_sooner(delay, sent):
    found = least_outflows(lake("upper", 100, downstream="lower", delay_steps=delay), lake("lower", 15, min_outflow=10))
    assert (found["upper"], found["lower"]) == (approx(sent, abs=1e-5), approx([10] * 4))


def test_a_lake_keeps_what_it_needs_itself_and_another_makes_up():
    far, near = lake("far", 100, downstream="lower"), lake("near", 50, downstream="lower", min_final_storage=45)
    for feeders in ((far, near), (near, far)):
        found = least_outflows(*feeders, lake("lower", 0, min_outflow=10))
        assert found["far"] + found["near"] == approx([10] * 4, abs=1e-5)
        assert found["near"].sum() <= 5


def test_a_narrow_outlet_starts_early():
    found = least_outflows(
        lake("upper", 100, downstream="lower", max_outflow=10), lake("lower", 0, min_final_storage=25)
    )
    assert found["upper"] == approx([0, 5, 10, 10], abs=1e-5)


@pytest.mark.parametrize("method", SWARMS)
def test_every_method_lasts_through_a_drought(method):
    for case in (drought(0), drought(1, most=3)):
        assert ro.solve(case, method, seed=1, iterations=40).feasible
        result = ro.solve(case, method, seed=1, iterations=40, initial="uniform")
        assert result.feasible and narrowed(result)
        assert result.objective == approx(result.history.best[-1], rel=1e-9)


def test_withdrawals_and_firm_output_are_provided_for():
    *above, last = (case := drought(2)).reservoirs
    town = ro.Withdrawal(name="town", demand=0.3 * last.min_outflow)
    plant = last.plant.replace(firm_mw=0.12 * last.plant.capacity_mw)
    case = case.replace(reservoirs=[*above, last.replace(min_outflow=0, withdrawals=[town], plant=plant)])
    result = ro.solve(case, "pso", seed=1, iterations=8, initial="uniform")
    assert result.feasible and narrowed(result)


def test_narrowing_does_not_depend_on_how_a_run_is_cut():
    case, method = drought(0), ro.PSO(initial="uniform")
    whole, cut = (ro.solve(case, method, seed=1, iterations=450, callback=told) for told in (None, lambda _: False))
    assert narrowed(whole) and np.array_equal(whole.history.best, cut.history.best, equal_nan=True)


def test_a_swarm_with_a_feasible_particle_keeps_every_schedule_within_reach():
    best = ro.solve(case := drought(0))
    result = ro.solve(case, "pso", seed=1, iterations=40, start=best)
    assert not narrowed(result) and result.objective >= best.objective * (1 - 1e-9)


def test_an_infeasible_river_is_not_called_feasible():
    *above, last = (case := drought(0)).reservoirs
    case = case.replace(reservoirs=[*above, last.replace(min_outflow=5 * last.min_outflow)])
    assert not ro.solve(case).feasible and not ro.solve(case, "pso", seed=1, iterations=40).feasible


def test_ponds_under_hourly_prices_are_searched_by_their_outflows():
    case = peaking(0, 3, 12)
    result = ro.solve(case, "pso-ca", seed=1)
    assert result.settings["handling"] == "outflow" and result.objective >= 0.998 * ro.solve(case).objective


def test_a_full_lake_is_not_asked_for_more_than_its_outlet_passes():
    upper = lake("upper", 100, inflow=[0, 60, 0, 0], downstream="lower", max_outflow=30)
    found = least_outflows(upper, lake("lower", 0, min_outflow=[0, 50, 0, 0], max_storage=10))
    assert found["upper"].max() == approx(30)


def test_a_stall_neither_hastens_narrowing_nor_ends_a_run_before_it():
    told = []
    result = ro.solve(
        drought(0),
        ro.PSO(initial="uniform"),
        seed=1,
        iterations=2000,
        stall=30,
        callback=lambda now: told.append(now.feasible),
    )
    assert result.feasible and narrowed(result) and told.index(True) > 30
