"""Cost tables, and units out of service."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.dispatch.fleets import (
    brute_force,
    cost,
    delivered,
    fleet,
    random_losses,
    random_unit,
    unit,
    window,
    with_table,
)

TABLE = {"mw": [0, 50, 100], "cost": [0, 500, 1500]}


def tabled(table=TABLE, high=100):
    return {"max_mw": high, "cost": table}


@pytest.mark.parametrize(
    ("demand", "objective", "price"), [(30, 300, 10), (50, 500, 15), (120, 1550, 15), (170, 2400, 20)]
)
def test_a_convex_table_by_hand(demand, objective, price):
    result = ro.solve(fleet(demand, tabled(), unit(0, 100, 15)))
    assert (result.stop_reason, result.objective, result.marginal_price) == (
        "optimal",
        approx(objective),
        approx(price),
    )


def test_a_falling_slope_is_worth_reaching():
    result = ro.solve(fleet(100, tabled({"mw": [0, 50, 100], "cost": [0, 1000, 1100]}), unit(0, 100, 12)))
    assert result.output_mw == approx({"g1": 100, "g2": 0}) and result.bound == approx(1100)


@pytest.mark.parametrize("seed", range(40))
def test_tables_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    units = [with_table(rng, random_unit(rng)) for _ in range(2)]
    case = fleet(0, *units, units[seed % 2], losses=random_losses(rng, 3, "convex") if seed % 3 == 0 else None)
    low, high = np.array([window(g) for g in case.generators]).T
    case = case.replace(demand_mw=float(delivered(case, (low + rng.random() * (high - low))[:, None])[0]))
    result, best = ro.solve(case), brute_force(case, 120)
    assert result.feasible == np.isfinite(best)
    if result.feasible:
        assert result.stop_reason == "optimal" and result.bound <= result.objective <= best * (1 + 1e-7)
        assert result.objective == approx(cost(case, np.array(list(result.output_mw.values()))))
        swarm = ro.solve(case, "pso", seed=1, iterations=20)
        assert swarm.history.best[-1] == approx(swarm.objective)


def test_a_short_table_goes_straight_on_and_says_so():
    result = ro.simulate(fleet(120, tabled(high=120)), output_mw=[120])
    assert result.objective == approx(1900) and "spans 0 to 100 MW" in result.warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"mw": [0, 50]}, "needs both"),
        ({"mw": [0, 50], "cost": [1]}, "2 values of mw and 1 of cost"),
        ({"mw": [0, 50, 50], "cost": [0, 1, 2]}, "point 3 is 50, after 50"),
        (TABLE | {"linear": 3}, "both a table and a polynomial"),
    ],
)
def test_bad_tables(table, message):
    with pytest.raises(ro.InputError, match=f"generator.*cost: .*{message}"):
        fleet(10, tabled(table))


def test_a_unit_out_of_service_is_left_out_with_its_losses():
    units, losses = (
        [unit(10, 100, 5), unit(10, 100, 1), unit(10, 100, 7)],
        random_losses(np.random.default_rng(0), 3, "convex"),
    )
    kept = losses | {"b": losses["b"][::2, ::2], "b0": losses["b0"][::2]}
    expected = ro.solve(fleet(150, *units[::2], losses=kept))
    units[1] |= {"in_service": False}
    for given in (losses, kept):
        result = ro.solve(case := fleet(150, *units, losses=given))
        assert list(result.output_mw) == ["g1", "g3"] and result.objective == expected.objective
    first, last = result.output_mw.values()
    for outputs in (result.output_mw, result.output_mw | {"g2": 0}, [first, last], [first, 0, last]):
        assert ro.simulate(case, output_mw=outputs).objective == result.objective
    with pytest.raises(ro.InputError, match="'g2' is out of service"):
        ro.simulate(case, output_mw=[first, 5, last])
    with pytest.raises(ro.InputError, match="no generator in service"):
        fleet(10, units[1])
