"""The proof's enclosures and sweeps, against exact arithmetic, an LP solver and the simulation."""

from fractions import Fraction

import numba
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import reservopt as ro
from bench.mixed_cases import mixed_case
from bench.random_cases import random_case
from reservopt.water.methods.river.bound import Dual
from reservopt.water.methods.river.proof.mesh import error_to_allow
from reservopt.water.methods.river.proof.stages import relaxed
from reservopt.water.methods.river.river import unsplit
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.curves import TABLE
from reservopt_kernels.proof.forms import enclose
from reservopt_kernels.proof.program import Program, most_of
from reservopt_kernels.water import trace
from tests.proof.parts import passes

pytestmark = pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")  # As `solve` does.


@numba.njit
def level_within(reservoirs, knots, centre, radius):
    return enclose(reservoirs[0].level, knots, centre, radius)


@numba.njit
def solved(program):
    return most_of(program)[0]


def exactly(curve, knots, x):
    rows = [list(map(Fraction, row)) for row in knots[curve["start"] : curve["stop"]].tolist()]
    if curve["kind"] == TABLE:
        at, y, slope = next((row for row in reversed(rows) if row[0] <= x), rows[0])
        return y + slope * (x - at)
    terms = [row[0] for row in rows] or [Fraction(curve[f"c{k}"]) for k in range(4, -1, -1)]
    return sum(term * x**power for power, term in enumerate(reversed(terms)))


@pytest.mark.parametrize("seed", range(25))
def test_a_curve_lies_within_its_enclosure_in_exact_arithmetic(seed):
    system, rng = mixed_case(seed).system, np.random.default_rng(seed)
    curve, top = system.reservoirs[0]["level"], system.steps["max_storage"][0].max()
    for share in (0.0, 1e-12, 1e-6, 1e-2, 0.1, 0.6):
        centre, radius = top * rng.random(), top * share
        value, slope, doubt = level_within(system.reservoirs, system.knots, centre, radius)
        distances = [Fraction(radius) * Fraction(k, 20) for k in range(-20, 21)]
        off = [
            exactly(curve, system.knots, Fraction(centre) + d) - Fraction(value) - Fraction(slope) * d
            for d in distances
        ]
        assert max(map(abs, off)) <= doubt <= 30 * max(map(abs, off)) + 1e-11 * value


def test_the_program_of_a_step_agrees_with_an_lp_solver():
    rng, infeasible = np.random.default_rng(0), 0
    for _ in range(150):
        radius, gain, rate = rng.random(4) * (rng.random(4) < 0.85), rng.normal(size=4), rng.normal(size=4)
        surplus, made, per_mw, firm = rng.normal(0, 0.8), rng.uniform(0, 3), rng.normal(1, 1), rng.choice([0, 1.5])
        limits = [*((-r, r) for r in radius), (firm, 2.0)]
        lp = linprog([*-gain, -per_mw], [[*-rate, 1]], [made], [[1, 1, 1, 1, 0]], [-surplus], limits)
        found = solved(Program(tuple(radius), surplus, tuple(gain), tuple(rate), made, per_mw, float(firm), 2.0))
        assert found == approx(-lp.fun if lp.success else -np.inf, abs=1e-9)
        infeasible += not lp.success
    assert 10 < infeasible < 100


def feasible_rows(case, count, seed):
    """The traces of random feasible schedules."""
    problem = ro.Problem(case, "outflow")
    points = problem.sample(20 * count, seed=seed)
    for k in np.flatnonzero(problem.evaluate(points).violation == 0)[:count]:
        lakes = problem.result(points[:, k]).reservoirs
        storage = np.array([lakes[name].storage[1:] for name in case.station_order])
        yield run_trace(case.system, trace.FROM_STORAGE, storage)


def relaxation_of(case, rows, prices=0.0, **pinned):
    steps = case.system.steps.copy()
    for key, values in pinned.items():
        steps[key] = values
    river = unsplit(case, case.system._replace(steps=steps))
    return relaxed(river, Dual(river), rows, np.zeros(steps.shape) + prices, {})


OWN_FEATURES = {"by head", "spillway", "outlet", "max_level_fall", "routing"}
"""Those that a stage keeps itself, with no price but that of the water."""
UNPRICED = [seed for seed in range(150) if set(mixed_case(seed).used_features) <= OWN_FEATURES]


@pytest.mark.parametrize("seed", UNPRICED)
def test_with_one_schedule_left_the_bound_is_its_cost(seed):
    case = mixed_case(seed)
    found = ro.solve(case, prove=False).reservoirs
    storage = np.array([found[name].storage[1:] for name in case.station_order])
    rows = run_trace(case.system, trace.FROM_STORAGE, storage)
    prices = np.random.default_rng(seed).normal(size=storage.shape) * abs(rows.total_cost) / storage.max()
    pinned = {f"{end}_{key}": getattr(rows, key) for end in ("min", "max") for key in ("storage", "outflow")}
    (only,) = passes(relaxation_of(case, rows, prices, max_level_fall=np.inf, **pinned), storage, 1)
    assert rows.total_cost - 1e-8 * np.abs(rows.cost).sum() <= only.least <= rows.total_cost


@pytest.mark.parametrize("seed", [1, 2, 6, 7, 8, 11, 12, 13, 16, 17, 18, 21, 22, 23, 26, 28])  # Feasible hydropower.
def test_every_cell_bounds_the_gain_to_go_and_the_loss_of_random_schedules(seed):
    case = random_case(seed, steps=8)
    traces = list(feasible_rows(case, 25, seed))
    assert traces
    for found in passes(relaxation_of(case, traces[0]), traces[0].storage, 3):
        cells, first = found.mesh[:2]
        for rows in traces:
            to_go, noise = -rows.cost[0, ::-1].cumsum()[::-1], 1e-8 * np.abs(rows.cost).sum()
            for t, storage in enumerate(rows.storage[0, :-1], 1):
                row = cells[first[t] : first[t + 1]]
                row = row[row["value"] > -np.inf]
                cell = row[np.argmin(np.maximum(row["low"] - storage, storage - row["high"]))]
                assert cell["low"] - 1e-7 * storage <= storage <= cell["high"] + 1e-7 * storage
                line = cell["value"] + cell["slope"] * (storage - 0.5 * (cell["low"] + cell["high"]))
                assert to_go[t] <= line + noise and rows.total_cost >= found.least + cell["loss"] - noise


def test_the_error_to_allow_cuts_the_sum_to_its_share():
    errors = np.array([8.0, 0.0, 1.0, 3.0])
    assert [error_to_allow(errors, share) for share in (0.125, 0.5, 0.75)] == [0.5, 2.5, 5.0]
