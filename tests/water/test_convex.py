"""A convex reservoir is solved with no grid. The grid's answer, which shares no code with it, is the check."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.water.methods.dp import solve
from tests.water.small import only

UNITS = ro.Units(flow="hm3/step")


def convex_case(seed):
    """Round numbers make ties, and limits that are met exactly."""
    rng = np.random.default_rng(seed)
    steps, top, objective = (
        int(rng.choice([1, 2, 3, 12, 60])),
        rng.choice([30, 200, 2000]),
        ("supply", "benefit")[seed % 2],
    )

    def series(low, high):
        return (
            rng.uniform(low, high, steps).round(rng.choice([-1, 3])) if rng.random() < 0.6 else rng.uniform(low, high)
        )

    fields = {"inflow": series(-5, 120), "initial_storage": top * rng.choice([0.2, 0.5, 1]), "max_storage": top}
    fields |= {"demand": series(10, 100)} if objective == "supply" else {"benefit": series(-10, 30) + 0.5}
    for more in (
        {"min_storage": top * series(0, 20) / 100},
        {"max_storage": top * series(70, 100) / 100},
        {"min_outflow": series(0, 20)},
        {"max_outflow": series(50, 300)},
        {"evaporation_mm": series(-100, 300), "area_curve": {"polynomial": [1, rng.uniform(0, 0.1)]}},
        {("final_storage", "min_final_storage")[seed // 2 % 2]: top / 2},
    ):
        fields |= more if rng.random() < 0.4 else {}
    time = ro.Time(steps=steps, step="730 h")
    return ro.Case(objective=objective, time=time, units=UNITS, reservoirs=[ro.Reservoir(name="lake", **fields)])


@pytest.mark.parametrize("first", range(0, 300, 60))
def test_it_is_as_good_as_a_grid_and_spills_no_more(first):
    for case in map(convex_case, range(first, first + 60)):
        direct, grid = ro.solve(case), ro.solve(case, ro.DP(nodes=16))
        assert direct.feasible == grid.feasible
        if grid.feasible:
            assert (direct.stop_reason, direct.evaluations) == ("optimal", 1)
            assert case.system.sign * (direct.objective - grid.objective) <= 1e-9 * abs(grid.objective) + 1e-12
            assert direct.spill_volume <= grid.spill_volume + 1e-2
            assert only(direct).marginal_value == approx(only(grid).marginal_value, rel=1e-3, abs=1e-7)


def test_a_drought_is_shared_exactly():
    lake = ro.Reservoir(name="lake", initial_storage=0, max_storage=14, inflow=[40, 0, 1, 50], demand=20)
    case = ro.Case(objective="supply", time=ro.Time(steps=4, step="day"), units=UNITS, reservoirs=[lake])
    assert only(ro.solve(case)).outflow == approx([26, 7.5, 7.5, 36], rel=1e-14)


def test_a_curve_with_too_many_points_is_left_to_the_grid(monkeypatch):
    direct = ro.solve("dez-synthetic-supply")
    monkeypatch.setattr(solve, "_MOST_POINTS", 12)
    grid = ro.solve("dez-synthetic-supply")
    assert direct.evaluations == 1 < grid.evaluations
    assert (grid.stop_reason, grid.objective) == ("optimal", approx(direct.objective, rel=1e-9))
