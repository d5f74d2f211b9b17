"""Scoring one particle at a time, in scalar code, repairs and scores as the lanes do."""

import pytest
from numba.extending import _Intrinsic
from numpy.testing import assert_allclose

import reservopt as ro
from bench.cases import dez, surveyed
from bench.random_cases import random_case
from reservopt.water.methods.space import WaterSpace
from reservopt_kernels.compiler import lanes, one_lane
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.singly import Singly, singly
from reservopt_kernels.swarm.state import new_swarm
from tests.network.real_rivers import real_river

SIZE = 21


def first_population(case, handling, wrap):
    """The positions, costs and violations once it is scored."""
    space, swarm = WaterSpace(case, handling, None, 0.5), new_swarm(WaterSpace.variables(case), SIZE, hinted=False)
    loop.scatter(swarm.x, SIZE, 1)
    problem = singly(space.problem) if wrap else space.problem
    assert isinstance(problem, Singly) == wrap and score(scorer_of(problem), swarm, 0, SIZE)
    return swarm.x, swarm.cost, swarm.violation


def cases():
    yield from (random_case(seed, 40) for seed in range(10))
    yield from (surveyed(dez(36), points) for points in (30, 400))
    yield from (ro.load_case(name) for name in ("cascade-synthetic", "pumped-synthetic"))
    yield from (real_river(seed) for seed in range(4))


@pytest.mark.parametrize("handling", ["penalty", "corridor", "outflow"])
def test_one_lane_scores_as_all_do(handling):
    for case in cases():
        for one, every in zip(first_population(case, handling, True), first_population(case, handling, False)):
            assert_allclose(one, every, rtol=1e-7, atol=1e-7)


def test_one_lane_aims_at_targets_as_all_do():
    assert_allclose(*(first_population(dez(60), "target", wrap)[1] for wrap in (True, False)), rtol=1e-9)


def test_every_operation_on_lanes_has_a_scalar_form():
    operations = {value for value in vars(lanes).values() if isinstance(value, _Intrinsic)}
    assert operations - set(one_lane._SCALAR_FORMS) == {lanes.element}
