"""The table of limits: what the solvers read from it, against the audit and the swarms' ranking."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.water.model.dating import QUANTITIES
from reservopt.water.packing.pack import copied
from reservopt.water.simulation.audit import audit
from reservopt.water.simulation.goals import blocks_of
from reservopt.water.simulation.limits import SYSTEM, breach, judge, limits_of, measured, misses, owned
from reservopt.water.simulation.systems import as_plain, hardened, widened
from reservopt.water.simulation.tracing import run_trace
from reservopt.water.simulation.violations import hard_excesses, violations
from reservopt_kernels import water_balance
from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import FURTHER, KINDS, Quantity
from tests.network.real_rivers import real_river

SEEDS = range(20)
INF = np.inf


def lake_case(*, units=None, top=None, **keys):
    lake = {"name": "lake", "initial_storage": 50, "max_storage": 100, "inflow": 10, "demand": 10}
    lake |= {"level_curve": {"storage": [0, 100], "level": [100, 120]}}
    time, units = ro.Time(steps=3, step="day"), units or ro.Units(flow="hm3/step")
    return ro.Case(objective="supply", time=time, units=units, reservoirs=[ro.Reservoir(**lake | keys)], **top or {})


def releasing(case, outflow):
    return run_trace(case.system, trace.FROM_OUTFLOW, np.array([outflow], float))


def wild(seed):
    """A random river, and a schedule that leaves even the box of its storages and transfers."""
    case = real_river(seed, steps=12)
    steps, transfers = case.system.steps, case.system.transfer_steps
    low, high = (
        np.vstack([steps["min_storage"], transfers["least"]]),
        np.vstack([steps["max_storage"], transfers["most"]]),
    )
    shares = np.random.default_rng(seed).uniform(-0.1, 1.1, low.shape)
    return case, run_trace(case.system, trace.FROM_STORAGE, low + shares * (high - low))


def test_names_are_unique():
    assert len({kind.name for kind in KINDS}) == len(KINDS)


def test_a_bare_lake_has_only_its_storage_limits_and_no_negative_outflow():
    assert [limit.name for limit in limits_of(lake_case().system)] == ["low", "high", "min_outflow"]


def test_limits_by_hand():
    plant = ro.Plant(capacity_mw=50, output_coefficient=8.64, tailwater=20, firm_mw=[0, 5, 5])
    soft = {"firm_mw": 2, "min_final_storage": 7}
    case = lake_case(plant=plant, max_outflow_fall=3, min_final_storage=40, soft=soft, top={"firm_mw": 1})
    found = {limit.name: limit for limit in limits_of(case.system)}
    assert list(found)[3:] == ["max_outflow_fall", "load"]
    (fall, load), (final, firm) = list(found.values())[3:], blocks_of(case.system)
    assert (fall.quantity, fall.side, fall.price) == (Quantity.OUTFLOW_CHANGE, -1, None)
    assert fall.threshold.tolist() == [[-INF, -3, -3]]
    assert final.limit.tolist() == [[-INF, -INF, 40]]
    assert (final.price * final.factor)[0, -1] == 7
    assert firm.limit[0, 1:].tolist() == [5, 5]
    assert (firm.price * firm.factor)[0, 1:] == approx(2 * 24)
    # One hm3 a day through 100 m makes 10 MW.
    assert load.volume == approx(0.1)
    assert (load.reservoirs.tolist(), load.price) == ([SYSTEM], None)


def test_a_soft_limit_that_costs_nothing_is_none_to_a_solver_but_is_reported():
    case = lake_case(max_outflow=5, soft={"max_outflow": 0})
    assert [limit.name for limit in limits_of(case.system)] == ["low", "high", "min_outflow"]
    assert not blocks_of(case.system)
    assert [item.amount for item in ro.simulate(case, outflow=[5, 8, 5]).shortfalls] == [3]


@pytest.mark.parametrize(
    ("over", "noise", "feasible"), [(0, 0, True), (4e-6, 1, True), (6e-6, 1, False), (4e-6, 1e-6, False)]
)
def test_a_miss_must_be_within_half_the_tolerance_and_within_the_noise(over, noise, feasible):
    case = lake_case(max_outflow=10)
    verdict = judge(case.system, releasing(case, [10, 10 + over, 10]), 1.0, np.array([noise], float))
    assert verdict == (approx(over), feasible)


def test_a_schedule_with_nan_is_not_feasible():
    case = lake_case()
    violation, feasible = judge(case.system, releasing(case, [10, np.nan, 10]), 1.0, np.ones(1))
    assert np.isnan(violation)
    assert not feasible


@pytest.mark.parametrize("seed", SEEDS)
def test_the_misses_are_the_violations_of_the_audit(seed):
    case, rows = wild(seed)
    names, found, volume = [*case.station_order, "system"], {}, 0.0
    for limit, amounts in misses(case.system, rows):
        volume += (amounts * limit.volume).sum()
        # A pump's box is tighter than its max_flow, so the audit need not name a miss of the box.
        for i, t in np.argwhere(amounts > 0) if limit.quantity is not Quantity.MOVED else ():
            found[names[limit.reservoirs[i]], t + 1, limit.quantity.line] = amounts[i, t]
    lines = {kind.key: kind.quantity.line for kind in KINDS}
    named = [v for v in audit(case, rows)["violations"] if not v.limit.endswith((".demand", ".max_flow"))]
    broken = {(v.asset, v.step, lines.get(v.limit, "storage")) for v in named}
    # The audit overlooks a millionth of the case's unit, which may be km3.
    assert {place for place, amount in found.items() if amount > 1e-3} <= broken <= set(found)
    assert volume == approx(breach(case.system, rows), rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_prices_of_the_soft_limits_add_up_to_the_penalty(seed):
    case = real_river(seed, steps=12)
    case = case.replace(reservoirs=[item.replace(withdrawals=[], pump=None) for item in case.reservoirs])
    outflow = np.random.default_rng(seed).uniform(0, 2, case.system.steps.shape) * case.system.steps["inflow"].clip(0)
    rows = run_trace(case.system, trace.FROM_OUTFLOW, outflow)
    soft = [item for item in measured(case.system, rows, owned(case.system)) if item[0].price is not None]
    costs = [(limit.price * np.maximum(limit.side * (values - limit.threshold), 0)).sum() for limit, values in soft]
    for block in blocks_of(case.system):
        values = getattr(rows, block.quantity.name.lower())[block.owners]
        costs.append((block.price * block.factor * np.maximum(block.side * (values - block.limit), 0)).sum())
    assert sum(costs) == approx(rows.penalty.sum() + rows.load_penalty.sum())
    # The swarms rank by the same violation.
    assert water_balance(case.system, outflow.reshape(-1, 1))[3][0] == approx(breach(case.system, rows))


@pytest.mark.parametrize("seed", SEEDS)
def test_changed_limits_admit_the_schedule_that_they_were_made_for(seed):
    case, rows = wild(seed)
    before = case.system.steps.copy()
    wide = widened(case.system, rows)
    assert breach(wide, rows) == 0 < breach(case.system, rows)
    hard = hardened(wide, rows)
    assert all(limit.price is None for limit in limits_of(hard))
    assert breach(hard, rows) == approx(0, abs=1e-9)
    assert all(limit.kind.plain for limit in limits_of(as_plain(wide, rows)._replace(plain=False)))
    assert (case.system.steps == before).all()


def test_a_soft_limit_is_hardened_as_far_as_the_schedule_keeps_it():
    case = lake_case(min_outflow=8, max_outflow=12, soft={"min_outflow": 1, "max_outflow": 1})
    steps = hardened(case.system, releasing(case, [5, 10, 15])).steps[0]
    assert (steps["min_outflow"].tolist(), steps["max_outflow"].tolist()) == ([5, 8, 8], [12, 12, 15])


def test_copied_records_are_equal_and_apart():
    steps = real_river(0, steps=12).system.steps
    for records in (steps, steps[:, :5], steps[:0]):
        assert (copied(records) == records).all()
        assert not np.shares_memory(copied(records), records)


@pytest.mark.parametrize("kind", [kind for kind in FURTHER if not kind.rated], ids=lambda kind: kind.key)
def test_each_further_limit_is_a_series_that_simple_methods_refuse(kind):
    assert kind.key in QUANTITIES
    assert kind.key not in lake_case().model_dump()["reservoirs"][0]
    case = lake_case(**{kind.key: [1, 2, 3]})
    assert not case.system.plain
    assert kind.name in [limit.name for limit in limits_of(case.system)]
    assert np.isfinite(breach(case.system, releasing(case, [0, 30, 0])))
    for options in ({"method": "dp"}, {"method": "pso", "handling": "target"}):
        with pytest.raises(ro.InputError, match=f"not defined for {kind.key} of 'lake'"):
            ro.solve(case, **options)


def test_a_limit_on_the_level_finds_the_hours_and_the_surface_packed():
    system = lake_case(max_outflow_rise=1, units=ro.Units(flow="hm3/step", length="ft")).system
    assert system.steps["hours"].tolist() == [[24] * 3]
    assert system.reservoirs["surface"] == approx(100 / (20 * 0.3048))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_audit_finds_every_violation_though_packing_lost_the_limits(seed):
    case, rows = wild(seed)
    found = audit(case, rows, policy=False)["violations"]
    assert found == violations(case, hard_excesses(case, rows))
    for kind in KINDS:
        if kind.key != "least":  # A withdrawal states its least only by having no price.
            getattr(case.system, kind.records)[kind.column] = INF if kind.negated else kind.side * INF
    assert len(violations(case, hard_excesses(case, rows))) < len(found)
    assert audit(case, rows, policy=False)["violations"] == found
