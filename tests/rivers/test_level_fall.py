"""`max_level_fall` under any step, unit and curve, and in each method."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro

LINE = {"polynomial": [100, 0.2]}
CURVES = {
    "line": LINE,
    "parabola": {"polynomial": [100, 0.3, -1e-3]},
    "quintic": {"polynomial": [100, 0.3, -1e-3, 0, 0, 1e-10]},
    "table": {"storage": [0, 40, 70, 76, 100], "level": [100, 112, 116, 118, 120]},
    "survey": {"storage": np.linspace(0, 100, 401), "level": 100 + 2 * np.sqrt(np.linspace(0, 100, 401))},
}


def draining(fall, curve=LINE, step="day", length="m", **keys):
    """Water earns most at once, so the lake falls as fast as it may."""
    lake = {"name": "lake", "initial_storage": 80, "max_storage": 100, "benefit": [4, 3, 2, 1]}
    return ro.Case(
        objective="benefit",
        time=ro.Time(steps=4, step=step, start="2024-01-01"),
        units=ro.Units(flow="hm3/step", length=length),
        reservoirs=[lake | {"level_curve": curve, "max_level_fall": fall} | keys],
    )


def falls(case, result):
    return -np.diff(case.reservoirs[0].level_curve(result.reservoirs["lake"].storage))


@pytest.mark.parametrize("length", ["m", "ft"])
@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    ("step", "fall", "allowed"), [("hour", 24, [1] * 4), ("month", 0.05, [1.55, 1.45, 1.55, 1.5])], ids=str
)
def test_the_limit_is_a_length_a_day(step, fall, allowed, curve, length):
    case = draining(fall, CURVES[curve], step, length)
    result = ro.solve(case)
    assert result.feasible
    assert falls(case, result) == approx(allowed, rel=1e-5)
    assert result.bound >= result.objective * (1 - 1e-9)
    assert (result.stop_reason == "optimal") == (curve == "line")
    assert any("leaves out the limit max_level_fall" in note for note in result.notes) == (curve != "line")
    found = ro.simulate(draining(0.75 * fall, CURVES[curve], step, length), storage=result.reservoirs["lake"].storage)
    assert [(v.limit, v.unit) for v in found.violations] == [("max_level_fall", f"{length}/day")] * 4
    assert [v.amount for v in found.violations] == approx([0.25 * fall] * 4, rel=1e-4)


def test_the_marginal_cost_is_for_a_unit_of_the_case():
    # A foot a day more lets 7 * 5 hm3 more go in that week.
    result = ro.solve(draining(0.1, step="week", length="ft"))
    assert result.reservoirs["lake"].marginal_cost["max_level_fall"] == approx([140, 105, 70, 35], rel=1e-4)


def test_a_limit_of_zero_lets_the_level_only_rise():
    case = draining(0, inflow=5, benefit=[1, 2, 3, 4])
    assert ro.solve(case).reservoirs["lake"].outflow == approx([5] * 4, abs=1e-4)
    assert ro.simulate(case, outflow=[0, 0, 5, 5]).feasible


def test_the_bound_keeps_the_limit_of_a_straight_lake_beside_a_curved_one():
    case = draining(1)
    curved = case.reservoirs[0].replace(name="above", downstream="lake", level_curve=CURVES["table"], max_level_fall=99)
    result = ro.solve(case.replace(reservoirs=[curved, *case.reservoirs]))
    assert (result.stop_reason, result.objective) == ("optimal", approx(2 * 4 * 80 + 5 * 10))


@pytest.mark.parametrize(("seed", "rows", "decimals"), [(5, 8, 9), (53, 8, 9), (14, 120, 1), (50, 120, 1)])
def test_the_corners_of_a_table_do_not_leave_the_search_behind_a_grid(seed, rows, decimals):
    rng, storage, grid = np.random.default_rng(seed), np.linspace(0, 1000, rows), np.linspace(100, 1000, 451)
    curve = {"storage": storage, "level": (100 + 40 * np.sqrt(storage / 1000 + 0.01)).round(decimals)}
    inflow = 60 * rng.lognormal(0, 0.5, 36) * (1 + 0.8 * np.sin(np.arange(36) * np.pi / 6))
    fall, benefit = rng.uniform(0.02, 0.08), rng.uniform(10, 60, 36)
    case = draining(fall, curve, "month", initial_storage=800, min_storage=100, max_storage=1000)
    lake = case.reservoirs[0].replace(inflow=inflow, benefit=benefit)
    case = case.replace(time=ro.Time(steps=36, step="month", start="2001-01"), reservoirs=[lake])
    level, best = lake.level_curve(grid), np.where(grid == 800, 0.0, -np.inf)
    for gained, worth, hours in zip(inflow, benefit, case.time.hours):
        outflow = grid[:, None] - grid + gained
        allowed = (outflow >= 0) & (level[:, None] - level <= fall * hours / 24)
        best = np.where(allowed, best[:, None] + worth * outflow, -np.inf).max(0)
    result = ro.solve(case)
    assert result.feasible
    assert result.objective >= 0.999 * best.max()


def test_a_fall_that_cannot_be_helped_is_explained_in_the_unit_of_the_case():
    reason = ro.solve(draining(1, length="ft", max_storage=[100, 60, 100, 100])).infeasibility
    assert (reason.step, reason.amount, reason.unit) == (2, approx(2, rel=1e-4), "ft/day")
    assert reason.limits[:2] == ["max_level_fall", "max_storage"]


@pytest.mark.parametrize("handling", ["penalty", "corridor", "assr", "outflow"])
@pytest.mark.parametrize(("method", "curve"), [("pso", "table"), ("pso", "survey"), ("ecss", "parabola")])
def test_a_swarm_ranks_by_it(method, curve, handling):
    case = draining(2, CURVES[curve])
    run = ro.solve(case, method, handling=handling, seed=1, iterations=300)
    assert run.feasible
    assert falls(case, run).max() <= 2 + 1e-5
    assert run.objective == approx(ro.solve(case).objective, rel=0.05)


def test_the_standard_policy_reports_it():
    found = ro.simulate(draining(1, demand=[10, 0, 0, 0]).replace(objective="supply"))
    assert [(v.limit, v.step, v.amount) for v in found.violations] == [("max_level_fall", 1, approx(1))]


@pytest.mark.parametrize(
    ("fall", "curve", "message"),
    [(1, None, "max_level_fall needs a level_curve; add one"), (-1, LINE, "max_level_fall: .*equal to 0")],
)
def test_a_faulty_limit_is_refused_by_name(fall, curve, message):
    with pytest.raises(ro.InputError, match=message):
        draining(fall, curve)


def loaded(folder, series, header="fall"):
    """The limit of a case of two 2-day steps in feet. Its data file has daily rows of 1, 3, 5 and 7."""
    rows = [f"date,{header}", *(f"2024-01-0{day + 1},{2 * day + 1}" for day in range(4))]
    (folder / "fall.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "case.toml").write_text(
        f"""objective = "supply"
        time = {{ steps = 2, step = "48 h", start = "2024-01-01" }}
        units = {{ length = "ft" }}
        [[reservoir]]
        name = "lake"
        initial_storage = 80
        max_storage = 100
        demand = 1
        level_curve = {{ polynomial = [100, 0.2] }}
        max_level_fall = {series}""",
        encoding="utf-8",
    )
    return ro.load_case(folder / "case.toml").reservoirs[0].max_level_fall


@pytest.mark.parametrize(
    ("series", "header", "feet_a_day"),
    [
        ('{ values = 6, unit = "in/day" }', "fall", [0.5, 0.5]),
        ('{ values = [1.27, 2.54], unit = "cm/h" }', "fall", [1, 2]),
        ('{ values = 3, unit = "ft/step" }', "fall", [1.5, 1.5]),
        ('{ file = "fall.csv" }', "fall", [2, 6]),
        ('{ file = "fall.csv" }', "fall (ft/day)", [2, 6]),
        ('{ file = "fall.csv", unit = "m/day" }', "fall (m/d)", [2 / 0.3048, 6 / 0.3048]),
    ],
)
def test_a_series_is_converted_and_averaged_as_a_rate(tmp_path, series, header, feet_a_day):
    assert loaded(tmp_path, series, header) == approx(feet_a_day)


@pytest.mark.parametrize(
    ("series", "header", "advice"),
    [
        ('{ file = "fall.csv" }', "fall (m/day)", 'add unit = "m/day"'),
        ('{ values = 1, unit = "ft" }', "fall", "ft/day"),
    ],
)
def test_a_unit_in_doubt_is_refused(tmp_path, series, header, advice):
    with pytest.raises(ro.InputError, match=f"max_level_fall.*{advice}"):
        loaded(tmp_path, series, header)
