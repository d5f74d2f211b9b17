"""`Solver` and `window` give what `replace` and `solve` do."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import reservopt as ro
from bench.cases import dez
from bench.random_cases import random_case
from tests.backend.kinds import in_feet
from tests.day.days import random_day
from tests.day.rivers import hydrothermal
from tests.network.real_rivers import real_river


def content(result):
    return json.loads(result.to_json()) | {"seconds": 0}


def replaced(case, name, **values):
    values |= {"initial_level": None} if "initial_storage" in values else {}
    return case.replace(reservoirs=[item.replace(**values) if item.name == name else item for item in case.reservoirs])


def new_values(case, seed):
    rng, profile = np.random.default_rng(seed), (case.water if hasattr(case, "water") else case).profiles[0]
    values = {
        "inflow": profile.inflow * rng.uniform(0.7, 1.3, case.time.steps),
        "initial_storage": float(rng.uniform(*profile.limits_range)),
        "demand": float(0.8 * abs(profile.inflow.mean())),
    }
    return profile.reservoir.name, {key: values[key] for k, key in enumerate(values) if (seed % 7 + 1) >> k & 1}


def reservoir_cases():
    yield from (random_case(seed, 14) for seed in range(14))
    yield from (dez(12, "supply"), in_feet(), ro.load_case("goupitan"))
    yield from (real_river(seed) for seed in range(4))
    yield hydrothermal(1)


@pytest.mark.parametrize(("seed", "case"), list(enumerate(reservoir_cases())))
def test_the_answer_is_that_of_the_changed_case(seed, case):
    solver, before = ro.Solver(case), content(ro.solve(case))
    name, values = new_values(case, seed)
    found = solver.solve(**{key: {name: own} for key, own in values.items()})
    assert content(found) == content(ro.solve(replaced(case, name, **values)))
    assert content(solver.solve()) == before


@pytest.mark.parametrize("seed", range(21))
def test_one_reservoir_is_packed_again_bit_for_bit(seed):
    from reservopt.kinds import kind_of

    case = random_case(seed, 9)
    name, values = new_values(case, seed)
    quick, full = kind_of(case).changed(case, dict(values)), replaced(case, name, **values)
    assert "system" in vars(quick) and quick == full and quick.warnings == full.warnings
    for ours, theirs in zip([*quick.system[:2], *quick.stated[:2]], [*full.system[:2], *full.stated[:2]]):
        assert (ours == theirs).all()
    assert pickle.loads(pickle.dumps(quick)) == full


def test_prices_and_loads():
    case = ro.load_case("pumped-synthetic")
    price = case.prices[::-1] - 30
    assert content(ro.Solver(case).solve(price=price)) == content(ro.solve(case.replace(price=price)))
    for case in (ro.load_case("dispatch-ieee30"), random_day(2, 4, 6, kind="convex", lossy=True), hydrothermal(2)):
        load = 0.99 * case.demand_mw
        assert content(ro.Solver(case).solve(demand_mw=load)) == content(ro.solve(case.replace(demand_mw=load)))


def test_series_come_in_any_form_and_are_copied():
    case = dez(12, "supply")
    solver, flows = ro.Solver(case), np.arange(100.0, 220.0, 10.0)
    expected = solver.solve(inflow=flows)
    dated = pd.Series(flows, pd.date_range(case.time.start, periods=12, freq="MS"))
    monthly = {"monthly": np.roll(flows, case.time.months[0])}
    for given in (flows.tolist(), tuple(flows), flows.astype(int), dated[::-1], monthly, dated.to_frame("dez")):
        assert solver.solve(inflow=given).objective == expected.objective
    flows[:] = 0
    assert expected.reservoirs["dez"].inflow[0] == 100


def test_new_values_bring_their_warnings():
    solver = ro.Solver(dez(12, "supply"))
    assert "outside the storage limits" in solver.solve(initial_storage=3400).warnings[0]
    assert "times the mean inflow" in solver.solve(inflow=1.0).warnings[1] and not solver.solve().warnings


@pytest.mark.parametrize(
    ("case", "values", "message"),
    [
        ("goupitan", {"inflow": np.ones(11)}, "inflow: has 11 values for 12 steps"),
        ("goupitan", {"inflow": np.full(12, np.nan)}, "inflow: value 1 is nan"),
        ("goupitan", {"inflow": True}, "should be a number"),
        ("goupitan", {"demand": -1}, "demand: is -1"),
        ("goupitan", {"initial_storage": -5.0}, "cannot be negative"),
        ("goupitan", {"initial_storage": [1.0]}, "should be a number"),
        ("goupitan", {"price": 3}, "no effect on the objective energy"),
        ("goupitan", {"inflow": {"gopitan": 1}}, "did you mean 'goupitan'"),
        ("dez-synthetic-supply", {"demand": 0}, "supply needs a demand"),
        ("cascade-synthetic", {"inflow": 5}, "name each"),
        ("dispatch-15", {"inflow": 5}, "only demand_mw can change"),
        ("dispatch-15", {"demand": [1.0, 2.0]}, "for a series, add a .time. table"),
    ],
)
def test_new_values_are_checked(case, values, message):
    with pytest.raises(ro.InputError, match=f"{case}: .*{message}"):
        ro.Solver(case).solve(**values)


def test_a_method_and_its_settings_hold_for_every_solve():
    solver = ro.Solver("goupitan", "pso", seed=1, iterations=3)
    expected = ro.solve(replaced(solver.case, "goupitan", inflow=900.0), "pso", seed=1, iterations=3)
    assert content(solver.solve(inflow=900.0)) == content(expected)


@pytest.mark.parametrize("case", [in_feet(), *map(real_river, range(8))], ids=lambda case: case.name)
def test_a_window_holds_a_part_of_every_series(case):
    part = case.window(2, 2)
    assert part.time.steps == 2 and (case.time.dates is None or part.time.dates == case.time.dates[1:3])
    for ours, whole in zip(part.profiles, case.profiles):
        assert (ours.initial, ours.min_final) == (whole.initial, whole.min_final)
        for key in ("inflow", "demand", "max_storage", "min_outflow", "capacity_mw"):
            assert getattr(ours, key) == approx(getattr(whole, key)[1:3])
    assert all((ours.most == whole.most[1:3]).all() for ours, whole in zip(part.transfers, case.transfers))
    assert case.window(1) == case


def test_windows_by_date_and_of_generators():
    case = ro.load_case("century-synthetic")
    assert case.window("2001-04-20", 12) == case.window("2001-04", 12) == case.window(76 * 12 + 4, 12)
    for case in (ro.load_case("day-synthetic"), ro.load_case("hydrothermal-synthetic")):
        assert (case.window(5, 2).demand_mw == case.demand_mw[4:6]).all()


@pytest.mark.parametrize(
    ("case", "arguments", "message"),
    [
        ("century-synthetic", ("2030-01", 3), "not within the horizon, 1925-01 to 2024-12"),
        ("century-synthetic", ("2024-11", 3), r"only 2 are left from step 1199 \(2024-11\)"),
        ("century-synthetic", (0, 3), "the steps are 1 to 1,200"),
        ("century-synthetic", ("April", 3), "is not a date"),
        ("century-synthetic", (1, 0), "steps"),
        ("dispatch-15", (1, 1), "has no horizon"),
    ],
)
def test_a_window_outside_the_horizon_is_refused(case, arguments, message):
    with pytest.raises(ro.InputError, match=message):
        ro.load_case(case).window(*arguments)


def same_types(ours, checked):
    if isinstance(ours, dict):
        return ours.keys() == checked.keys() and all(same_types(ours[key], checked[key]) for key in ours)
    if isinstance(ours, list | tuple):
        return type(ours) is type(checked) and all(map(same_types, ours, checked))
    if hasattr(ours, "model_fields_set") and not isinstance(ours, ro.Time):
        return same_types(vars(ours), vars(type(ours)(**vars(ours))))
    return type(ours) is type(checked)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["goupitan", "valley-synthetic", "pumped-synthetic", "dispatch-15", "hydrothermal-synthetic"]
)
def test_a_result_that_is_built_unchecked_holds_what_a_checked_one_would(name):
    results = [ro.solve(name), ro.solve(name, "pso", seed=1, iterations=1)]
    for result in results + ([ro.simulate(name)] if results[0].output_mw is None else []):
        assert list(vars(result)) == list(ro.Result.model_fields) and same_types(result, result) and result.to_json()
