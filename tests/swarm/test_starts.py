"""First populations, and swarms that must not stall."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import networks, twins
from bench.cases import dez
from reservopt.water.methods.starts import UNSTEADY_EVERY


def pond(**fields):
    lake = {"name": "pond", "initial_storage": 80, "max_storage": 100, "benefit": [1, 4, 2, 3], "max_outflow": 30}
    units, time = ro.Units(flow="hm3/step"), ro.Time(steps=4, step="day")
    return ro.Case(objective="benefit", units=units, time=time, reservoirs=[lake | fields])


def test_steady_particles_have_one_outflow_and_the_others_do_not():
    x = ro.Problem(pond(), "outflow").sample(4 * UNSTEADY_EVERY, seed=1, initial="steady")
    steady = np.ptp(x, axis=0) == 0
    assert np.flatnonzero(~steady).tolist() == [k * UNSTEADY_EVERY - 1 for k in range(1, 5)]
    assert np.ptp(x[0, steady]) > 0.3


def test_every_second_steady_particle_has_one_target():
    x = ro.Problem(dez(60), "target").sample(8, seed=1, initial="steady")
    assert (np.ptp(x, axis=0) == 0).tolist() == [True, False] * 4 and np.ptp(x[0, ::2]) > 0.3


@pytest.mark.parametrize("method", ["css", "pso-ca", "de"])
def test_a_lake_with_no_inflow_is_searched(method):
    assert ro.solve(pond(), method, seed=1, evaluations=10_000).objective == approx(30 * 4 + 30 * 3 + 20 * 2, rel=0.01)


@pytest.mark.parametrize("case", ["goupitan", "cascade-synthetic", "dispatch-15"])
def test_a_start_within_the_limits_is_feasible_even_under_a_penalty(case):
    def feasible(initial):
        run = ro.solve(case, "pso", handling="penalty", initial=initial, seed=1, iterations=0)
        return run.history.feasible[0]

    assert (feasible("within_limits"), feasible("uniform")) == (50, 0)


@pytest.mark.parametrize("method", ["scpso", "assr-pso"])
def test_storages_that_start_steady_end_nearer_on_a_long_horizon(method):
    best = ro.solve(case := dez(240, "supply")).objective
    steady, uniform = (ro.solve(case, method, seed=1, iterations=100, initial=kind) for kind in (None, "uniform"))
    assert steady.objective - best < 0.5 * (uniform.objective - best)
    assert any('"outflow" can search' in note for note in steady.notes)


def test_only_storages_on_a_long_horizon_get_that_note():
    assert not ro.solve("goupitan", "scpso", seed=1, iterations=1).notes
    assert not ro.solve(dez(240, "supply"), "pso", seed=1, iterations=1).notes


def test_a_start_takes_no_help_from_the_objective():
    first, second = (ro.Problem(pond(benefit=worth)).sample(9, 1, "steady") for worth in ([1, 2, 3, 4], [4, 3, 2, 1]))
    assert (first == second).all()


def test_a_given_start_still_comes_first():
    best = ro.solve(case := networks.river(3, 24))
    assert ro.solve(case, "pso", seed=1, iterations=0, start=best).objective == approx(best.objective)


def test_a_swarm_keeps_a_hard_firm_output_for_the_system():
    case = twins.firm()
    assert ro.solve(case, "pso-ca", seed=1, iterations=5).feasible
    assert not ro.solve(case, "pso-ca", seed=1, iterations=5, initial="uniform").feasible


def test_turbulence_takes_wdo_into_the_bowl_of_a_shifted_ackley():
    shift = np.random.default_rng(1).uniform(-20, 20, (30, 1))

    def ackley(x):
        z = x - shift
        return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean(0))) - np.exp(np.cos(2 * np.pi * z).mean(0))

    def reached(**settings):
        return ro.minimize(ackley, [(-32, 32)] * 30, "wdo", seed=1, evaluations=60_000, vectorized=True, **settings).fun

    assert reached() < 3 < reached(turbulence=0)


def test_pso_does_not_stall_on_a_convex_supply():
    best = ro.solve(case := dez(60, "supply")).objective
    assert max(ro.solve(case, "pso", seed=seed).objective for seed in range(5)) <= 1.002 * best
