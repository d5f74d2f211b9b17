"""Fit a policy of our own, made of radial basis functions, and score it on years that it has not seen."""

import numba
import numpy as np

import reservopt as ro

BASES, INPUTS = 3, 4
EACH = 2 * INPUTS + 1  # A basis function has a centre and a radius for each input, and a weight.


@numba.njit
def radial_basis(state, parameters, orders):
    """Cut the release by a weighted sum of bells over the storage, the last inflow and the time of year."""
    angle = 2 * np.pi * state.year_share
    fullness, wetness = state.storage[0] / state.max_storage[0], state.inflow[0] / (state.inflow[0] + state.demand[0])
    inputs, cut = (fullness, wetness, np.sin(angle), np.cos(angle)), 0.0
    for first in range(0, BASES * EACH, EACH):
        distance = 0.0
        for k in range(INPUTS):
            distance += ((inputs[k] - parameters[first + k]) / parameters[first + INPUTS + k]) ** 2
        cut += parameters[first + 2 * INPUTS] * np.exp(-distance)
    orders[0] = state.demand[0] * max(1.0 - cut, 0.0)


bounds = BASES * ([(-1.0, 1.0)] * INPUTS + [(0.1, 4.0)] * INPUTS + [(0.0, 1.0)])
no_cuts = BASES * ([0.0] * INPUTS + [1.0] * INPUTS + [0.0])

rule = ro.fit_rule("century-synthetic", ro.Policy(radial_basis, no_cuts, bounds), seed=1, evaluations=4000)
print(f"It beats the simple policies: {rule.test.beats_simple_policies}")
print(f"It closes {rule.test.gap_closed:.0%} of the gap to perfect foresight.")
print(rule.advise("2026-12", storage=312, inflow=20).summary())
