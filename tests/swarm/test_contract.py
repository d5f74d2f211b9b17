"""What every move rule must do, whatever it is."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import reservopt as ro

pytestmark = pytest.mark.parametrize("method", ["css", "ecss", "wdo", "iwdo", "pso", "pso-ca"])

SHIFT = np.array([3.1, -2.2, 0.7, 4.4])
BOUNDS = [(-5, 5)] * 4


def sphere(x):
    return ((x.T - SHIFT) ** 2).sum(axis=-1)


def run(method, function=sphere, bounds=BOUNDS, **options):
    options = {"seed": 1, "population": 20, "iterations": 30, "vectorized": True} | options
    return ro.minimize(function, bounds, method, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 1}, "population"),
        ({"population": 2.5}, "whole number"),
        ({"population": 10**9}, "over the limit"),
        ({"iterations": -1}, "iterations"),
        ({"evaluations": 100}, "give one budget"),
        ({"iterations": None, "evaluations": 5}, "cannot score a population"),
        ({"seed": -1}, "seed"),
        ({"time_limit": np.nan}, "finite"),
        ({"populaton": 5}, "did you mean 'population'"),
        ({"paper": "nobody"}, "unknown paper"),
        ({"handling": "assr"}, "for reservoirs"),
        ({"bounds": [(1, 0)]}, "low 1 above high 0"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"x0": [0, 0]}, "2 values for 4 bounds"),
    ],
)
def test_bad_parameters(method, options, message):
    with pytest.raises(ro.InputError, match=message):
        run(method, **options)


def test_every_numeric_setting_refuses_a_negative_value_and_nan(method):
    settings = ro.solve("goupitan", method, iterations=0).settings
    numeric = [key for key, value in settings.items() if type(value) in (int, float)]
    assert len(numeric) > 5
    for key in numeric:
        for value in (-1, np.nan):
            with pytest.raises(ro.InputError, match=key):
                run(method, **{key: value})


def test_zero_iterations_score_the_first_population(method):
    result = run(method, iterations=0)
    assert (result.nit, result.nfev, len(result.history.best)) == (0, 20, 1)
    assert result.fun == sphere(result.x)


def test_seeds(method):
    assert_array_equal(run(method).x, run(method).x)
    assert (run(method, seed=2).x != run(method).x).any()
    drawn = run(method, seed=None)
    assert_array_equal(run(method, seed=drawn.seed).x, drawn.x)


def test_chunks_make_no_difference(method):
    whole, stepped = run(method, iterations=200), run(method, iterations=200, callback=lambda x: False)
    assert_array_equal(whole.x, stepped.x)
    assert whole.history == stepped.history


def test_every_point_is_in_bounds_and_counted(method):
    seen, bounds = [], np.array([(0.1, 0.3), (-7, -7), (1e-9, 3e9), (-0.3, 0.6)])

    def watched(x):
        seen.append(x)
        return sphere(x)

    result = run(method, watched, bounds, iterations=None, evaluations=1013)
    points = np.hstack(seen)
    assert ((points >= bounds[:, :1]) & (points <= bounds[:, 1:])).all()
    assert 1013 - 20 < points.shape[1] == result.nfev <= 1013
    assert result.fun == sphere(points).min()
    assert (np.diff(result.history.best) <= 0).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_and_infinity_rank_last(method, bad):
    result = run(method, lambda x: np.where(x[0] < 2, bad, sphere(x)), iterations=150)
    assert result.fun < 0.1
    nothing = run(method, lambda x: np.full(x.shape[1], bad))
    assert not nothing.success
    assert np.isfinite(nothing.x).all()


def test_a_flat_objective(method):
    result = run(method, lambda x: np.full(x.shape[1], 7.0), stall=12)
    assert (result.fun, result.stop_reason, result.nit) == (7, "stall", 12)
    assert np.isfinite(result.history.diversity).all()


def test_equal_bounds(method):
    assert run(method, bounds=[(2, 2)] * 4).x.tolist() == [2] * 4


def test_one_dimension_and_two_particles(method):
    assert run(method, lambda x: (x[0] - 3.1) ** 2, [(-5, 5)], iterations=100).x == pytest.approx([3.1], abs=1e-2)
    assert run(method, population=2).success


def test_shifted_functions(method):
    def rastrigin(x):
        y = x.T - SHIFT
        return (y**2 + 10 - 10 * np.cos(2 * np.pi * y)).sum(axis=-1)

    # With 20 parcels WDO stalls at about this value, and half of all seeds end above it.
    assert run(method, iterations=300, population=60 if "wdo" in method else 20).fun < 1e-4
    assert np.median([run(method, rastrigin, seed=s, population=40, iterations=150).fun for s in range(3)]) < 5


def test_constraints_come_before_cost(method):
    limit = {"type": "ineq", "fun": lambda x: 2 - x[0]}
    results = [run(method, constraints=limit, iterations=200, seed=seed) for seed in range(3)]
    assert all(result.x[0] <= 2 for result in results)
    assert np.median([result.fun for result in results]) == pytest.approx(1.1**2, abs=0.05)
