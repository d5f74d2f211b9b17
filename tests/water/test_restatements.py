"""Each restatement of the physics agrees with the simulation. `tests/network/test_kernels.py` has the derivatives."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.water.methods.river.bound import Dual
from reservopt.water.methods.river.river import split
from reservopt.water.outflows import useful_outflow
from reservopt.water.simulation.tracing import run_trace
from reservopt_kernels.water import trace
from reservopt_kernels.water.bound import convex_bound
from tests.network.rivers import random_case


def pinned(case):
    """The system with its storages and outflows fixed to those of a feasible schedule, and that schedule's rows."""
    found = ro.solve(case, "pso", seed=1, evaluations=200, start=ro.solve(case)).reservoirs
    volume = case.system.reservoirs["initial"] / [found[name].storage[0] for name in case.station_order]
    storage = volume[:, None] * [found[name].storage[1:] for name in case.station_order]
    rows, steps = run_trace(case.system, trace.FROM_STORAGE, storage), case.system.steps.copy()
    steps["min_storage"] = steps["max_storage"] = storage
    steps["min_outflow"] = steps["max_outflow"] = rows.outflow
    return case.system._replace(steps=steps), rows


@pytest.mark.parametrize("seed", range(15))
def test_with_one_schedule_left_the_network_bound_is_its_cost_at_any_prices(seed):
    case = random_case(seed, "linear", steps=6, size=3, firm=False)
    system, rows = pinned(case)
    for river in split(case):
        dual = Dual(river.changed(river.system._replace(steps=system.steps[river.members])))
        cost = rows.cost[river.members].sum()
        prices = np.random.default_rng(seed).normal(size=(len(river.members), 6)) * abs(cost) / river.flow.max()
        assert dual.bound(prices) == approx(cost, rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("objective", ["supply", "benefit"])
def test_so_is_the_bound_of_dp(seed, objective):
    system, rows = pinned(random_case(seed, "linear", steps=6, size=1, objective=objective, firm=False))
    area, path = system.reservoirs[0]["area"], np.append(system.reservoirs["initial"], rows.storage)
    bound = convex_bound(system.reservoirs, system.steps, area["c0"], area["c1"], path, -1.0, np.empty(6))
    assert bound == approx(rows.cost.sum(), rel=1e-7, abs=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_the_head_that_checks_and_packing_use(seed):
    case = random_case(seed, steps=3, size=1, objective="energy", firm=False)
    top, (lake,) = case.profiles[0].storage_range[1], case.reservoirs
    plant = lake.plant.replace(head_loss=1.5, max_flow=None, capacity_mw=1e9, plant_factor=0.7)
    lake = lake.replace(plant=plant, initial_storage=top, min_storage=top, max_storage=top, evaporation_mm=0)
    case = case.replace(reservoirs=[lake.replace(final_storage=None, min_final_storage=None)])
    rows, steps = run_trace(case.system, trace.FROM_STORAGE, case.system.steps["max_storage"]), case.system.steps[0]
    outflow, power = rows.outflow[0], rows.power[0]
    assert steps["yield_mw"] * outflow * lake.head(top, outflow * steps["to_flow"]) == approx(power)

    # The swarms' largest useful outflow is the one that makes the capacity.
    small = case.replace(
        reservoirs=[case.reservoirs[0].replace(min_outflow=0, plant=plant.replace(capacity_mw=0.1 * power.min()))]
    )
    unlimited = case.system.steps.copy()
    unlimited["inflow"] = useful_outflow(small, 0)
    rows = run_trace(case.system._replace(steps=unlimited), trace.FROM_STORAGE, unlimited["max_storage"])
    assert rows.power[0] == approx(np.full(3, 0.1 * power.min()), rel=1e-6)
