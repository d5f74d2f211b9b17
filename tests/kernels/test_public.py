"""The five public kernels against their NumPy twins, and as a backend."""

import subprocess
import sys

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import reservopt as ro
import reservopt_kernels as kernels
from bench import numpy_kernels as twins
from bench.random_cases import random_case
from reservopt_kernels import checked
from tests.kernels.draws import grid, halves, quick_grid
from tests.water.small import changed


def test_no_parcels_have_no_velocities():
    assert kernels.wdo_velocity(np.empty((5, 0)), np.empty((5, 0)), np.empty(0), np.zeros(5), 0).shape == (5, 0)


SHAPES = [(1, 1), (1, 5), (2, 2), (7, 16), (5, 17), (130, 37), (250, 100)]


def population(shape, count):
    return np.random.default_rng(shape).random((count, *shape))


@pytest.mark.parametrize("shape", SHAPES)
def test_pso_step(shape):
    x, v, own = population(shape, 3)
    settings = (0.6, 1.1, 1.9, 0.8, 0.4)
    expected = twins.pso_step(x, v - 0.5, own, own[:, :1], quick_grid(7, *shape), *settings)
    assert_allclose(kernels.pso_step(x, v - 0.5, own, own[:, 0], 7, *settings), expected, atol=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_wdo_velocity(shape):
    y, u = 2 * population(shape, 2) - 1
    rank, settings = np.argsort(y[0]) + 1.0, (0.3, 0.2, 0.5, 0.7, 0.9)
    expected = twins.wdo_velocity(y, u, rank, y[:, 0], halves(7, *shape), *settings)
    assert_allclose(kernels.wdo_velocity(y, u, rank, y[:, 0], 7, *settings), expected, atol=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("radius", "p_attract"), [(0.1, 1.0), (1.3, 0.2)])
def test_css_force(shape, radius, p_attract):
    x, scores = population(shape, 2)
    cost, signs = scores[0].round(1), np.where(grid(7, shape[1], shape[1])[0] < p_attract, 1, -1)
    found = kernels.css_force(x, cost, radius, p_attract, 7)
    for twin in (twins.css_force, twins.css_force_broadcast):
        assert_allclose(found, twin(x, cost, radius, signs=signs), rtol=1e-6, atol=1e-9)


def test_css_force_stays_accurate_in_a_converged_swarm():
    x, scores = population((20, 30), 2)
    x = 0.7 + 1e-8 * x
    assert_allclose(kernels.css_force(x, scores[0]), twins.css_force_broadcast(x, scores[0]), rtol=1e-5, atol=1e-14)


def test_css_force_ranks_nan_last():
    x, cost = np.array([[0.0, 0.5, 1.0]]), [1.0, np.nan, 2.0]
    assert kernels.css_force(x, cost).tolist() == [[0, pytest.approx(-0.125), pytest.approx(-0.25)]]


@pytest.mark.parametrize("shape", SHAPES)
def test_b_loss(shape):
    rng = np.random.default_rng(0)
    output, b, b0 = 300 * rng.random(shape), rng.random((shape[0], shape[0])), rng.random(shape[0])
    assert_allclose(kernels.b_loss(output, b, b0, 0.3, 50), twins.b_loss(output, b, b0, 0.3, 50), rtol=1e-12)


def curved_cases():
    goupitan = ro.load_case("goupitan")
    storage = np.linspace(0, 3143, 300)
    yield changed(goupitan, level_curve={"storage": storage, "level": 590 + 40 * (storage / 3143) ** 0.7})
    yield changed(goupitan, level_curve={"polynomial": [590, 1e-2, 0, 0, 0, 1e-17, 1e-21]})


@pytest.mark.parametrize("case", [*(random_case(s, 40) for s in range(15)), *curved_cases(), "cascade-synthetic"])
def test_water_balance(case):
    case = ro.load_case(case) if isinstance(case, str) else case
    typical = np.abs(case.system.steps["inflow"]).mean()
    outflow = 2 * typical * population((case.system.steps.size, 21), 1)[0]
    found = kernels.water_balance(case.system, outflow)
    for stepwise in (False, True):
        for ours, theirs in zip(found, twins.water_balance(case.system, outflow, stepwise=stepwise)):
            assert_allclose(ours, theirs, rtol=1e-10, atol=1e-8)
    flows = outflow[:, 3].reshape(case.system.steps.shape) * case.system.steps["to_flow"]
    simulated = ro.simulate(case, outflow=dict(zip(case.station_order, flows)))
    assert found[2][3] == pytest.approx(simulated.objective, rel=1e-10)


def test_a_nan_schedule_is_never_scored_as_good():
    outflow = np.full((12, 2), 1500.0)
    outflow[4, 1] = np.nan
    _, _, objective, violation = kernels.water_balance(ro.load_case("goupitan").system, outflow)
    assert np.isnan([objective, violation]).tolist() == [[False, True], [False, True]]


def test_the_random_numbers_are_uniform_and_independent():
    zeros, ones = np.zeros((400, 100)), np.ones((400, 100))
    first, again = (kernels.pso_step(zeros, zeros, ones, zeros[:, 0], seed, cognitive=1)[0].ravel() for seed in (0, 1))
    second = kernels.pso_step(zeros, zeros, zeros, ones[:, 0], 0, social=1)[0].ravel()
    assert min(stats.kstest(draws, "uniform").pvalue for draws in (first, second)) > 1e-3
    assert np.abs(np.corrcoef([first, second, again, np.roll(first, 1)]) - np.eye(4)).max() < 0.02


def all_five(system, x, row):
    return (
        kernels.water_balance(system, x)[0],
        kernels.b_loss(x, x, row, 1),
        kernels.css_force(x, row, radius=0.5),
        kernels.wdo_velocity(x, x, row, row, 3),
        kernels.pso_step(x, x, x, row, 3, inertia=0.5)[1],
    )


SYSTEM = ro.load_case("goupitan").system
WHOLE = np.random.default_rng(0).integers(1, 9, (12, 12))


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        lambda a: a.tolist(),
        lambda a: a,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        read_only,
        lambda a: np.repeat(a.astype(float), 2, axis=-1)[..., ::2],
        lambda a: np.asfortranarray(a, dtype=float),
        lambda a: pd.Series(a) if a.ndim == 1 else pd.DataFrame(a),
        lambda a: a.astype(float),
    ],
)
def test_any_array_is_taken_unchanged_and_without_compiling(form):
    expected = all_five(SYSTEM, WHOLE.astype(float), WHOLE[0].astype(float))
    x, row = form(WHOLE), form(WHOLE[0])
    for found, wanted in zip(all_five(SYSTEM, x, row), expected):
        assert_array_equal(found, wanted)
    assert_array_equal(x, WHOLE)
    assert [len(getattr(checked, name).signatures) for name in kernels.__all__] == [1] * 5


def test_the_kernels_run_inside_a_users_compiled_function():
    x = WHOLE.astype(float)
    for found, wanted in zip(numba.njit(all_five)(SYSTEM, x, WHOLE[:, 0]), all_five(SYSTEM, x, WHOLE[:, 0])):
        assert_allclose(found, wanted, rtol=1e-13)


def test_a_users_compiled_function_may_be_the_first_to_name_a_kernel():
    program = """
import numba, numpy as np, reservopt_kernels as kernels
loss = numba.njit(lambda output: kernels.b_loss(output, np.eye(2) / 100, np.zeros(2), 0.0))
print(loss(np.full((2, 1), 100.0)))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout == "[2.]\n", done.stderr


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("water_balance", (SYSTEM, WHOLE)),
        ("b_loss", (WHOLE, WHOLE, WHOLE[0], 0)),
        ("css_force", (WHOLE, WHOLE[0])),
        ("wdo_velocity", (WHOLE, WHOLE, WHOLE[0], WHOLE[0], 0)),
        ("pso_step", (WHOLE, WHOLE, WHOLE, WHOLE[0], 0)),
    ],
)
def test_a_wrong_shape_or_type_raises(name, arguments):
    for k, good in enumerate(arguments):
        bad = (
            [good[:-1].T if name == "css_force" else good[:-1], good[None], good.astype(complex), good.astype(str)]
            if isinstance(good, np.ndarray)
            else [None]
        )
        for value in bad:
            with pytest.raises((ValueError, TypeError)):
                getattr(kernels, name)(*arguments[:k], value, *arguments[k + 1 :])
