import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import reservopt as ro
from bench import numpy_kernels
from bench.cases import dez
from bench.random_cases import random_case
from bench.scaling import peak_bytes
from tests.water.small import changed, only, pond

BUILT_IN = {
    "goupitan": 9922.024655,
    "hongjiadu-synthetic": 19052.43436,
    "dez-synthetic-supply": 5.336890991,
    "dez-synthetic-hydropower": 51.61576828,
}
OUTSIDE = {
    "dez-supply-60": 0.730009115,
    "dez-supply-240": 2.239988169,
    "dez-supply-480": 4.909565129,
    "dez-hydropower-60": 7.574769818,
    "dez-hydropower-240": 21.11330808,
    "dez-hydropower-480": 46.46172195,
    "folsom-supply-480": 3.274645379,
    "folsom-supply-1344": 5.229707529,
    "folsom-energy-480": 24958.15428,
}


def check_optimum(source, optimum):
    result = ro.solve(source)
    assert result.feasible
    assert result.objective == approx(optimum, rel=1e-6)
    # The shorter Dez cases take the first rows of a longer record.
    assert not [warning for warning in result.warnings if "rows were taken in order" not in warning]
    if result.objective_name == "supply":
        assert optimum * (1 - 1e-7) <= result.bound <= result.objective
    else:
        assert result.bound is None
        assert result.gap is None


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_optima(name):
    check_optimum(name, BUILT_IN[name])


@pytest.mark.parametrize("name", OUTSIDE)
def test_published_optima(name, outside):
    check_optimum(outside / f"{name}.toml", OUTSIDE[name])


def brute_force(case):
    """The best cost over every combination of storages on a grid, zoomed in on the best a few times."""
    reservoir, steps = numpy_kernels.PackedReservoir(case.system), case.system.steps[0]
    low, high, best = steps["min_storage"], steps["max_storage"], np.inf
    for _ in range(5):
        ends = np.array(list(itertools.product(*np.linspace(low, high, 25).T))).T
        path = np.vstack([np.full(ends.shape[1], reservoir.record["initial"]), ends])
        outflow = path[:-1] - ends + reservoir.series["inflow"] - reservoir.series["depth"] * reservoir.area(path[:-1])
        power, cost = reservoir.score(path, outflow)
        cost[reservoir.violation(ends, outflow, power) > 0] = np.inf
        best, reach = min(best, cost.min()), (high - low) / 6
        low = np.maximum(ends[:, cost.argmin()] - reach, steps["min_storage"])
        high = np.minimum(ends[:, cost.argmin()] + reach, steps["max_storage"])
    return best


@pytest.mark.parametrize("seed", range(30))
def test_against_brute_force(seed):
    case = random_case(seed, steps=3, step="month")
    result, best = ro.solve(case), brute_force(case)
    assert result.feasible == np.isfinite(best)
    if result.feasible:
        cost = case.system.sign * (result.objective - case.system.offset)
        assert cost <= best + 1e-7 * max(abs(best), 1e-3)
        outflow = (only(result).outflow / case.system.steps[0]["to_flow"])[:, None]
        _, _, objective, violation = numpy_kernels.water_balance(case.system, outflow)
        assert (objective[0], violation[0]) == approx((result.objective, 0), rel=1e-9, abs=1e-8)


def linear_optimum(case):
    """HiGHS on a benefit case with no evaporation."""
    steps, count = case.system.steps[0], case.time.steps
    balance = np.hstack([np.eye(count), np.eye(count) - np.eye(count, k=-1)])
    water = steps["inflow"] + np.eye(count)[0] * case.system.reservoirs["initial"][0]
    limits = [*zip(steps["min_outflow"], steps["max_outflow"]), *zip(steps["min_storage"], steps["max_storage"])]
    return -linprog(np.append(steps["outflow_weight"], np.zeros(count)), A_eq=balance, b_eq=water, bounds=limits).fun


@pytest.mark.parametrize("window", [0.0, 1e-4, 0.3])
@pytest.mark.parametrize("end", ["final_storage", "min_final_storage"])
def test_narrow_windows_and_tiny_steps_match_a_linear_program(window, end):
    rng = np.random.default_rng(1)
    inflow, least = rng.uniform(0.5, 1.5, (2, 400))
    final = 500 + inflow.sum() - least.sum() - 200 * window
    fields = {"initial_storage": 500, "max_storage": 1000, "min_outflow": least, "max_outflow": least + window}
    case = pond("benefit", step="hour", inflow=inflow, benefit=rng.normal(1, 1, 400), **fields, **{end: final})
    result = ro.solve(case)
    assert result.feasible
    assert result.objective == approx(linear_optimum(case), rel=1e-8)
    assert result.stop_reason == "optimal"


@pytest.mark.parametrize("step", ["hour", "day"])
def test_long_supply_horizons_are_proven(step):
    case = changed(random_case(5, 5000, step), plant=None, evaporation_mm=0)
    result = ro.solve(case)
    assert result.objective > 1
    assert result.gap < 1e-7


@pytest.mark.parametrize("seed", range(100, 160))
def test_a_finer_first_grid_finds_nothing_better(seed):
    case = random_case(seed, steps=120)
    result, finer = ro.solve(case), ro.solve(case, ro.DP(nodes=600))
    assert result.feasible == finer.feasible == (result.infeasibility is None)
    if result.feasible:
        assert result.objective == approx(finer.objective, rel=1e-5, abs=1e-9)
        if result.bound is not None:
            assert case.system.sign * (finer.objective - result.bound) >= -1e-10 * abs(result.bound)


@pytest.mark.parametrize(
    "name", ["goupitan", "hongjiadu-synthetic", "dez-synthetic-supply", "dez-synthetic-hydropower"]
)
def test_marginal_values_match_solving_again_with_more_water(name):
    case = ro.load_case(name)
    base, inflow = ro.solve(case), only(ro.simulate(case)).inflow
    value, to_flow = only(base).marginal_value, case.system.steps[0]["to_flow"]
    for t in np.linspace(0, case.time.steps - 1, 12).astype(int):
        wetter = inflow.copy()
        wetter[t] += 0.2 * to_flow[t]
        gained = case.system.sign * (base.objective - ro.solve(changed(case, inflow=wetter)).objective) / 0.2
        assert value[t] == approx(gained, rel=0.02, abs=0.01 * value.max())


def test_a_fixed_storage_passes_its_inflow():
    result = ro.solve(pond(inflow=[3, 7], initial_storage=5, min_storage=5, max_storage=5, demand=5))
    assert only(result).outflow == approx([3, 7])


def test_memory_grows_linearly():
    ro.solve(dez(12))
    short, long = (peak_bytes(lambda case=case: ro.solve(case)) for case in (dez(480), dez(4800)))
    assert long < 11 * short


def test_a_time_limit_returns_a_feasible_schedule():
    result = ro.solve("dez-synthetic-hydropower", time_limit=1e-9)
    assert (result.feasible, result.stop_reason) == (True, "time_limit")


def test_dp_refuses_a_network():
    with pytest.raises(ro.InputError, match="dp solves one reservoir"):
        ro.solve("cascade-synthetic", "dp")


@pytest.mark.parametrize("firm_mw", [1e-9, 1e-5, 0.01, 1])
@pytest.mark.parametrize(("step", "top"), [("hour", 30_000), ("0.25 h", 150_000)])
def test_a_firm_flow_far_below_the_storage_survives_rounding(firm_mw, step, top):
    rng = np.random.default_rng(0)
    plant = ro.Plant(capacity_mw=1200, output_coefficient=8, tailwater=100, firm_mw=firm_mw)
    storage = {"initial_storage": 0.8 * top, "min_final_storage": 0.8 * top, "max_storage": top}
    lake = ro.Reservoir(name="lake", inflow=rng.uniform(100, 500, 48), level_curve=250, plant=plant, **storage)
    case = ro.Case(
        objective="revenue", price=rng.uniform(10, 70, 48), time={"step": step, "steps": 48}, reservoirs=[lake]
    )
    result = ro.solve(case)
    assert result.feasible
    assert result.objective == approx(ro.solve(changed(case, plant=plant.replace(firm_mw=0))).objective, rel=1e-3)
