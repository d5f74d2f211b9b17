"""Newton's method on a reservoir's path, against the simulation and against the band passes alone."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.cases import dez, surveyed
from bench.random_cases import random_case
from reservopt.water.methods.dp import refine
from reservopt.water.methods.dp.polish import polish
from reservopt.water.methods.dp.solve import corridor
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.water import trace
from tests.network import rivers


def with_plant(case, **changes):
    lake = case.reservoirs[0]
    return case.replace(reservoirs=[lake.replace(plant=lake.plant.replace(**changes))])


CASES = {
    "polynomials": lambda: dez(120),
    "short tables": lambda: surveyed(dez(120), 12),
    "long tables": lambda: surveyed(dez(120), 400),
    "turbine flow": lambda: with_plant(dez(120), max_flow=500),
    "tailwater": lambda: with_plant(dez(120), tailwater={"polynomial": [172, 0.004]}),
    "efficiency": lambda: with_plant(dez(120), efficiency={"head": [110, 150, 190], "efficiency": [0.8, 0.9, 0.88]}),
    "one step": lambda: dez(1),
    "a whole vector of steps": lambda: dez(16),
    "daily": lambda: dez(400, daily=True),
    "firm output": lambda: random_case(3032),
    "prices": lambda: random_case(3028),
}


def fail_everywhere(system, low, high, scale, storage, costs):
    return np.ones(len(storage), dtype=bool)


def by_band_alone(monkeypatch, system, finest):
    with monkeypatch.context() as patch:
        patch.setattr(refine, "polish", fail_everywhere)
        return refine.refine(system, *corridor(system)[:2], 32, finest, np.inf)


@pytest.mark.parametrize("name", CASES)
def test_newton_alone_does_as_well_as_the_band(name, monkeypatch):
    case = CASES[name]()
    system, scale = case.system, refine.flow_scale(case.system)
    path, finished = (by_band_alone(monkeypatch, system, finest) for finest in (np.inf, 1e-7 * scale))
    assert not polish(system, *corridor(system)[:2], scale, path.storage, path.costs).any()
    # Two neighbouring optima of the Dez lake differ by 5e-8, and either may be found.
    assert path.costs.sum() <= finished.costs.sum() + 1e-7 * np.abs(finished.costs).sum()

    simulated = run_trace(system, trace.FROM_STORAGE, path.storage[None, 1:])
    assert path.costs == approx(simulated.cost.ravel(), rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("case", [dez(480), surveyed(dez(480), 30)], ids=["polynomials", "tables"])
def test_only_two_passes_cover_the_whole_horizon(case, monkeypatch):
    covered, improve, system = [], refine.improve, case.system

    def counted(system, cell, nudge, elastic, grid, active, *rest):
        covered.append(active.mean())
        return improve(system, cell, nudge, elastic, grid, active, *rest)

    monkeypatch.setattr(refine, "improve", counted)
    refine.refine(system, *corridor(system)[:2], 32, 1e-6, np.inf)
    assert covered[:2] == [1, 1] and max(covered[2:], default=0) < 0.1


@pytest.mark.parametrize("seed", [3319, 3431, 3584])
def test_the_band_finishes_what_newton_cannot(seed, monkeypatch):
    """On these lakes Newton's method ends short of the firm output, or circles a point where two kinks cross."""
    case = random_case(seed)
    result = ro.solve(case, "dp")
    monkeypatch.setattr(refine, "polish", fail_everywhere)
    assert result.feasible
    assert result.objective == approx(ro.solve(case, "dp").objective, rel=1e-6)


def test_a_flood_that_lowers_a_falling_tailwater_is_found():
    assert ro.solve(rivers.random_case(12731, size=1)).objective == approx(4.1014, abs=1e-4)


@pytest.mark.parametrize("case", [random_case(13896), rivers.random_case(7152, size=1)], ids=["turbines", "firm"])
def test_a_long_run_on_a_kink_does_not_blow_up_the_marginal_values(case):
    (lake,) = ro.solve(case).reservoirs.values()
    assert lake.marginal_value.max() < 3 * np.median(lake.marginal_value)
