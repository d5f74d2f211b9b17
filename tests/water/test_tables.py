"""The kernels' look-up of a table gives what a search gives, however its points are spaced."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reservopt.water.model.curves import Curve
from reservopt.water.packing.knots import Knots
from reservopt_kernels.compiler.jit import lean_kernel
from reservopt_kernels.compiler.lanes import WIDTH, load, store
from reservopt_kernels.curves import CURVE, curve_at

SPACINGS = {
    "even": lambda rng, n: np.linspace(0, 5000, n),
    "survey": lambda rng, n: 5000 * np.linspace(0, 1, n) ** 3,
    "geometric": lambda rng, n: np.geomspace(1e-3, 1e5, n),
    "random": lambda rng, n: np.sort(rng.uniform(-300, 300, n)),
    "far from zero": lambda rng, n: 1e6 + np.sort(rng.random(n)),
    "two clusters": lambda rng, n: np.sort(rng.random(n) + 1e7 * (np.arange(n) % 2)),
    "a rounding apart": lambda rng, n: 1.0 + np.arange(n) * np.finfo(float).eps,
}


@lean_kernel
def _look_up(curves, knots, x, y):
    for j in range(0, len(x), WIDTH):
        store(y, j, curve_at(curves[0], knots, load(x, j)))


def look_up(curve, x):
    knots = Knots()
    knots.pack(Curve(np.arange(9.0), np.arange(9.0) ** 2))
    record = np.array([knots.pack(curve)], CURVE)
    padded = np.resize(x, -(-len(x) // WIDTH) * WIDTH)
    y = np.empty(len(padded))
    _look_up(record, np.concatenate(knots.blocks), padded, y)
    return y[: len(x)], knots.rows


@pytest.mark.parametrize("points", [3, 5, 6, 7, 30, 400, 5000])
@pytest.mark.parametrize("spacing", SPACINGS)
def test_at_between_and_beyond_the_points(spacing, points):
    rng = np.random.default_rng(points)
    at = SPACINGS[spacing](rng, points)
    curve = Curve(at, 100 + np.cumsum(rng.uniform(0, 2, points) * np.diff(at, prepend=at[0])))
    span = at[-1] - at[0]
    beyond = np.array([at[0] - 1e-3 * span, at[0] - 9 * span, at[-1] + 1e-3 * span, at[-1] + 9 * span])
    inside = at[:-1] + rng.random((3, points - 1)) * np.diff(at)
    x = rng.permutation(np.concatenate([at, np.nextafter(at, -np.inf), inside.ravel(), beyond]))
    y, rows = look_up(curve, x)
    assert_allclose(y, curve(x), rtol=1e-12, atol=1e-13 * curve.y[-1])
    assert rows < 9 * points + 1100


@pytest.mark.parametrize("spacing", ["even", "geometric"])
def test_what_is_not_a_number_stays_so(spacing):
    at = SPACINGS[spacing](None, 50)
    y, _ = look_up(Curve(at, 2 * at + np.arange(50)), np.array([np.nan, np.inf, -np.inf, at[2]]))
    assert_allclose(y, [np.nan, np.inf, -np.inf, 2 * at[2] + 2])
