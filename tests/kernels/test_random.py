"""The numbers that the moves draw are uniform, and independent along a stream and between near seeds."""

import numpy as np
import pytest
from scipy import stats

import reservopt_kernels as kernels

SHAPE, BINS = (500, 400), 32


def drawn(seed):
    """Both numbers of each counter, read off a PSO step in which one pull at a time is all the new velocity."""
    zero, one = np.zeros(SHAPE), np.ones(SHAPE)
    pulls = (0.0, 1.0, 0.0, 1.0, 1.0), (0.0, 0.0, 1.0, 1.0, 1.0)
    return [kernels.pso_step(zero, zero, one, one[:, 0], seed, *settings)[1] for settings in pulls]


@pytest.mark.parametrize("seed", [0, 1, 2**40 + 5])
def test_pairs_of_draws_fill_the_unit_square_evenly(seed):
    first, second = drawn(seed)
    neighbours = {
        "of one counter": (first, second),
        "of the next particle": (first[:, 1:], first[:, :-1]),
        "of the next variable": (second[1:], second[:-1]),
        "of the next seed": (first, drawn(seed + 1)[0]),
        "of a seed that differs in its high half": (first, drawn(seed + 2**32)[0]),
        "in the digits that the harmony repair reuses": (second, second * 1024 % 1),
    }
    for name, (a, b) in neighbours.items():
        counts = np.histogram2d(a.ravel(), b.ravel(), BINS, [(0, 1), (0, 1)])[0]
        assert 1e-4 < stats.chisquare(counts.ravel()).pvalue < 1 - 1e-4, name
