"""A problem reaches the search loop as a closure."""

import gc

import numpy as np

import reservopt as ro
from reservopt.water.methods.space import WaterSpace
from reservopt_kernels.swarm import loop
from reservopt_kernels.swarm.scoring import score, scored_swarm, scorer_of
from reservopt_kernels.swarm.state import new_swarm


def test_a_scorer_keeps_its_problem_alive():
    def problem():
        return WaterSpace(ro.load_case("goupitan"), "outflow").problem

    scorer, swarm = scorer_of(problem()), new_swarm(12, 1, hinted=False)
    gc.collect()
    litter = [np.full(size, np.nan) for size in range(1, 400)]
    swarm.x[:] = 0.3
    assert score(scorer, swarm, 0, 1) and litter
    assert swarm.cost[0] == scored_swarm(problem(), np.full((12, 1), 0.3)).cost[0]


def test_a_rule_is_compiled_once_for_every_kind_of_problem():
    ro.minimize(sum, [(0, 1)], "pso", iterations=1)
    compiled = len(loop.advance.signatures)
    for case in ("goupitan", "valley-synthetic", "dispatch-15", "hydrothermal-synthetic"):
        ro.solve(case, "pso", iterations=1)
    assert len(loop.advance.signatures) == compiled
