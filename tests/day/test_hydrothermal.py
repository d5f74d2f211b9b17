"""Reservoirs and generators that meet one load."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench import ipopt
from reservopt.cli import main
from reservopt.solver import solver
from tests.day.rivers import hydrothermal

MW_PER_M3S, MWH_PER_HM3 = 0.9, 250.0


def lake(name="lake", **fields):
    """A head of 100 m, whatever it holds."""
    plant = {"capacity_mw": 100, "output_coefficient": 9, "tailwater": 0} | fields.pop("plant", {})
    return {
        "name": name,
        "inflow": 0,
        "initial_storage": 0.4,
        "max_storage": 10,
        "level_curve": 100,
        "plant": plant,
    } | fields


def case_of(demand, *reservoirs, **unit):
    coal = {"name": "coal", "max_mw": 300, "cost": {"linear": 10, "quadratic": 0.05}} | unit
    time = ro.Time(steps=len(demand), step="hour")
    return ro.HydrothermalCase(demand_mw=demand, time=time, reservoirs=reservoirs or [lake()], generators=[coal])


def test_water_shaves_the_peak_and_is_worth_the_fuel_that_it_saves():
    result = ro.solve(case_of([100, 200, 240]))
    assert result.output_mw["coal"] == approx([100, 170, 170], abs=1e-3) and result.stop_reason == "optimal"
    assert result.reservoirs["lake"].power_mw == approx([0, 30, 70], abs=1e-3)
    assert result.marginal_price == approx([20, 27, 27], rel=1e-4)
    assert result.reservoirs["lake"].marginal_value == approx([27 * MWH_PER_HM3] * 3, rel=1e-4)
    assert result.objective == approx(10 * 440 + 0.05 * (100**2 + 2 * 170**2))


def test_a_plant_spills_what_the_load_cannot_take():
    result = ro.solve(case_of([80, 200], lake(inflow=100, max_storage=0.4, final_storage=0.4), min_mw=50))
    found = result.reservoirs["lake"]
    assert result.feasible and found.power_mw[0] == approx(30) and result.marginal_price[0] == approx(0, abs=1e-3)
    assert found.spill[0] == approx(found.outflow[0] - 30 / MW_PER_M3S) and found.spill[0] > 50


def test_prices_where_nothing_is_free_to_move():
    prices = ro.solve(case_of([50, 200, 400], lake(initial_storage=0.6), min_mw=50)).marginal_price
    assert prices == approx([15, 25, np.nan], rel=0.01, nan_ok=True)


def test_a_small_reserve_sets_the_price():
    case = case_of([400, 200], lake(initial_storage=5, inflow=200))
    diesel = ro.Generator(name="diesel", max_mw=0.1, cost={"linear": 200})
    assert ro.solve(case.replace(generators=[*case.generators, diesel])).marginal_price[0] == approx(200, rel=1e-3)


@pytest.mark.parametrize("price", [500, 1e7])
@pytest.mark.parametrize("of_the_system", [False, True])
def test_coal_makes_way_for_a_dear_soft_firm_output(price, of_the_system):
    """With no room to store, the plant makes 45 MW. Coal must fall to 50 MW, and then cannot rise to meet step 3."""
    firm, soft = {"firm_mw": 40}, {"soft": {"firm_mw": price}}
    pond = lake(inflow=50, initial_storage=0, max_storage=0, **({} if of_the_system else soft | {"plant": firm}))
    case = case_of([200, 70, 200], pond, min_mw=50, ramp_up_mw=60, cost={"linear": 20})
    gas = ro.Generator(name="gas", max_mw=300, cost={"linear": 40})
    result = ro.solve(case.replace(generators=[*case.generators, gas], **(firm | soft if of_the_system else {})))
    assert result.output_mw["coal"] == approx([155, 50, 110], abs=0.01) and result.stop_reason == "optimal"
    assert result.objective == approx(20 * 315 + 40 * 45 + 20 * price)
    assert result.marginal_price[1] == approx(-price, rel=1e-3)


def test_load_shedding_without_limit_blurs_no_price():
    case = case_of([100, 200, 240])
    shedding = ro.Generator(name="shed", max_mw=1e9, cost={"linear": 1e8})
    result = ro.solve(case.replace(generators=[*case.generators, shedding]))
    assert result.marginal_price == approx([20, 27, 27], rel=1e-3)


def test_dear_load_shedding_that_is_never_used_changes_nothing():
    case, shedding = hydrothermal(9, "linear", steps=12), ro.Generator(name="shed", max_mw=1000, cost={"linear": 1e9})
    result = ro.solve(case.replace(generators=[*case.generators, shedding]))
    assert result.stop_reason == "optimal" and result.objective == approx(ro.solve(case).objective, rel=1e-7)


@pytest.mark.parametrize("price", [1e9, 1e15])
def test_a_soft_limit_at_a_huge_price_is_kept_like_a_hard_one(price):
    hard, soft = (lake(min_final_storage=0.2, **extra) for extra in ({}, {"soft": {"min_final_storage": price}}))
    found, best = (ro.solve(case_of([100, 200, 240], reservoir)) for reservoir in (soft, hard))
    assert found.objective == approx(best.objective, rel=1e-6)


def test_firm_outputs_are_made_first():
    plants = [{}, {"firm_mw": 20}, {"firm_mw": 40}]
    lakes = [
        lake(f"r{k}", inflow=100, plant=plant, soft={"firm_mw": 7} if k == 2 else {}) for k, plant in enumerate(plants)
    ]
    result = ro.simulate(case_of([150, 100], *lakes), outflow=[[100] * 2] * 3, output_mw={"coal": [50, 50]})
    powers = np.array([item.power_mw for item in result.reservoirs.values()]).T
    assert powers == approx(np.array([[0, 20, 40] + 40 * np.array([90, 70, 50]) / 210, [0, 20, 30]]))
    assert result.feasible and result.penalty == approx(70) and result.objective == approx(70 + 2 * 625)


def test_an_audit_finds_the_miss_and_the_generators_limits():
    result = ro.simulate(case_of([100, 100], ramp_up_mw=5), outflow=[50, 0], output_mw=[[50, 100]])
    assert [(v.step, v.limit, v.amount) for v in result.violations] == [
        (1, "demand_mw", approx(5)),
        (2, "ramp_up_mw", 45),
    ]


@pytest.mark.parametrize(
    ("curves", "seed"), [("linear", seed) for seed in (1, 3, 24, 29, 38)] + [("smooth", seed) for seed in range(2, 8)]
)
def test_random_rivers_agree_with_ipopt(curves, seed):
    case = hydrothermal(seed, curves, steps=12)
    result, peer = ro.solve(case), ipopt.build(case, tol=1e-9, bound_relax_factor=0.0)()
    assert result.feasible and result.objective == approx(peer, rel=1e-5)
    assert result.bound <= peer * (1 + 1e-7) and result.gap < 1e-3 if curves == "linear" else "local" in result.notes[0]


@pytest.mark.parametrize("seed", range(4))
def test_valve_points_and_zones_end_local_and_say_so(seed):
    case = hydrothermal(seed, "smooth", rough=True, steps=12)
    result = ro.solve(case)
    assert result.feasible and "generators that are not convex" in result.notes[0]
    assert result.objective <= ro.solve(case, "pso", seed=1, iterations=100).objective * (1 + 1e-3)


def test_the_border_changes_only_the_time(monkeypatch):
    found = []
    for bordered in (False, True):
        monkeypatch.setattr(solver, "_better", lambda *plans, bordered=bordered: plans[bordered])
        found.append(ro.solve("hydrothermal-synthetic"))
    assert found[0].objective == approx(found[1].objective, rel=1e-9) and found[0].evaluations == found[1].evaluations


def test_the_step_that_runs_out_of_water_is_named():
    reason = ro.solve(case_of([340, 340, 350, 300])).infeasibility
    assert (reason.asset, reason.step, reason.amount) == ("balance", 3, approx(30, rel=1e-3))
    reason = ro.solve(case_of([350, 350, 100], lake(min_final_storage=0.3))).infeasibility
    assert (reason.limits, reason.amount, reason.unit) == (
        ["demand_mw", "min_final_storage"],
        approx(75, rel=1e-3),
        "MWh",
    )
    reason = ro.solve(case_of([100, 20], min_mw=50)).infeasibility
    assert (reason.step, reason.amount) == (2, approx(30, rel=1e-3)) and "below what must be made" in reason.message
    reason = ro.solve(case_of([100, 100, 100], lake(min_outflow=60))).infeasibility
    assert (reason.asset, reason.step) == ("lake", 2)


def test_a_soft_firm_output_is_never_blamed():
    case = case_of([60, 100, 500], lake(inflow=50), min_mw=50).replace(firm_mw=40, soft={"firm_mw": 1e6})
    reason = ro.solve(case).infeasibility
    assert (reason.step, reason.amount) == (3, approx(100, rel=1e-3))


@pytest.mark.parametrize("method", ["ecss", "pso", "scpso"])
def test_swarms(method):
    best, result = ro.solve(case := case_of([100, 200, 240])), ro.solve(case, method, seed=1, iterations=100)
    assert result.feasible and best.objective * (1 - 1e-6) <= result.objective <= 1.01 * best.objective
    assert result.objective == approx(result.history.best[-1], rel=1e-9)
    assert ro.solve(case, method, seed=1, iterations=0, start=best).objective == approx(best.objective)


def test_a_time_limit_leaves_a_schedule():
    result = ro.solve("hydrothermal-synthetic", time_limit=1e-6)
    assert result.stop_reason == "time_limit" and result.feasible and result.marginal_price is None


def test_the_command_writes_both_halves_and_reads_them_back(tmp_path, capsys):
    assert main(["solve", "hydrothermal-synthetic", "--out", str(tmp_path), "--plot", str(tmp_path / "a.png")]) == 0
    result = ro.load_result(tmp_path)
    made = sum(result.output_mw.values()) + sum(item.power_mw for item in result.reservoirs.values())
    assert made == approx(result.demand_mw, rel=1e-6) and "currency per hm3" in capsys.readouterr().out
    assert main(["simulate", "hydrothermal-synthetic", "--schedule", str(tmp_path / "schedule.csv")]) == 0
    assert f"{result.objective:.2f} currency" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: case_of([1], lake("coal")), "both named 'coal'"),
        (lambda: case_of([1], lake() | {"plant": None}), "no reservoir has a plant"),
        (lambda: case_of([1]).replace(objective="energy"), "fuel_cost"),
        (lambda: ro.simulate(case_of([1]), outflow=1), "give output_mw and one of"),
        (lambda: ro.solve(case_of([1]), "assr-pso"), "without generators"),
        (lambda: ro.scenarios(case_of([1]), [[1.0]]), "has generators"),
        (lambda: ro.fit_rule(case_of([1])), "for a reservoir case"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ro.InputError, match=message):
        call()


@pytest.mark.parametrize(("name", "best"), [("grande", 6468319233), ("columbia", 8348179.233)])
def test_real_cascades(outside, name, best):
    result = ro.solve(outside / "hours" / f"{name}-hydrothermal.toml")
    assert result.feasible and result.objective == approx(best, rel=1e-6)
