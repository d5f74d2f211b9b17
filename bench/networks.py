"""Synthetic networks. `python -m bench.networks` checks one against IPOPT and measures a large one."""

import time
import tracemalloc
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats

from . import ipopt

AGREEMENT = 1e-4


def _plant_reservoir(
    name: str, inflow: Floats, flow: float, storage: float, head: float, **fields: Any
) -> ro.Reservoir:
    """A plant sized to its mean `flow`, whose reservoir ends as full as it starts."""
    return ro.Reservoir.model_validate(
        {
            "name": name,
            "inflow": inflow,
            "initial_storage": 0.8 * storage,
            "final_storage": 0.8 * storage,
            "min_storage": 0.3 * storage,
            "max_storage": storage,
            "min_outflow": 0.15 * flow,
            "level_curve": {"polynomial": [100 + 0.7 * head, 0.45 * head / storage, -0.15 * head / storage**2]},
            "plant": {
                "capacity_mw": 8.5e-3 * 1.6 * flow * head,
                "output_coefficient": 8.5,
                "max_flow": 1.8 * flow,
                "tailwater": {"polynomial": [100, 0.02 * head / flow]},
            },
        }
        | fields
    )


def branching_week() -> ro.Case:
    """A week of hourly prices, some negative, on two branches and a tributary with unequal delays."""
    rng, hours = np.random.default_rng(1), np.arange(168)
    price = 55 - 25 * np.cos(hours * np.pi / 6) - 15 * np.cos(hours * np.pi / 12) + rng.normal(0, 6, len(hours))
    price[120:] -= 25
    reservoirs, arriving = [], dict[str | None, float]()
    for name, local, storage, head, below, delay in (
        ("north", 90.0, 400.0, 120.0, "gorge", 2),
        ("gorge", 10.0, 8.0, 45.0, "junction", 5),
        ("south", 60.0, 150.0, 80.0, "junction", 11),
        ("junction", 20.0, 30.0, 35.0, "mouth", 3),
        ("creek", 15.0, 12.0, 150.0, "mouth", 1),
        ("mouth", 5.0, 10.0, 20.0, None, 0),
    ):
        flow = local + arriving.get(name, 0.0)
        arriving[below] = arriving.get(below, 0.0) + flow
        link = {"downstream": below, "delay_steps": delay, "previous_outflow": flow} if below else {}
        reservoirs.append(_plant_reservoir(name, local * (1 + 0.2 * np.sin(hours / 30)), flow, storage, head, **link))
    week = ro.Time(steps=len(hours), step="hour")
    return ro.Case(name="branching-week", objective="revenue", price=price, time=week, reservoirs=reservoirs)


def river(size: int, steps: int) -> ro.Case:
    """Energy from a main stem and its tributaries, in steps of 730 hours. Every fifth reservoir is run-of-river."""
    rng = np.random.default_rng(2)
    wetness = (1 + 0.6 * np.sin(np.arange(steps) * np.pi / 6)) * rng.lognormal(-0.06, 0.35, steps)
    reservoirs, arriving = [], np.zeros(size + 2)
    for r in range(size):
        local, below = rng.uniform(30, 120), r + 2 if r % 3 == 0 and r + 2 < size else r + 1
        flow = local + arriving[r]
        arriving[below] += flow
        storage = 2.63 * (flow * rng.uniform(0.5, 2) + 4 * local)
        fields: dict[str, Any] = {"downstream": f"station{below}"} if below < size else {}
        fields |= {"evaporation_mm": 60.0, "area_curve": {"polynomial": [storage / 200, 0.02]}}
        if r % 5 == 4:
            fields |= {"min_storage": 0.8 * storage, "max_storage": 0.8 * storage}
        inflow = local * wetness * rng.lognormal(0, 0.15, steps)
        reservoirs.append(_plant_reservoir(f"station{r}", inflow, flow, storage, rng.uniform(30, 120), **fields))
    horizon = ro.Time(steps=steps, step="730 h")
    return ro.Case(name=f"river-{size}x{steps}", objective="energy", time=horizon, reservoirs=reservoirs)


def overdrawn(case: ro.Case) -> ro.Case:
    """A river that is infeasible: in one late step its last reservoir must release more than every lake can hold."""
    *above, last = case.reservoirs
    steps, late = case.system.steps, 5 * case.time.steps // 6
    least = steps["min_outflow"][-1] * steps["to_flow"][-1]
    least[late] = 2 * ((steps["max_storage"] + steps["inflow"]) * steps["to_flow"])[:, late].sum()
    return case.replace(name=f"{case.name}-overdrawn", reservoirs=[*above, last.replace(min_outflow=least)])


def main() -> int:
    """Print both measurements, and return 1 if the week disagrees with IPOPT or a schedule is infeasible."""
    week = branching_week()
    ours, theirs = ro.solve(week), ipopt.build(week)()
    difference = abs(ours.objective - theirs) / abs(theirs)
    print(
        f"{week.name}: auto {ours.objective:.2f}, IPOPT {theirs:.2f}, apart by {difference:.1e} (needs {AGREEMENT:.0e})"
    )
    large = river(20, 480)
    started = time.perf_counter()
    result = ro.solve(large)
    seconds = time.perf_counter() - started
    tracemalloc.start()
    ro.solve(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{large.name}: {result.stop_reason} in {seconds:.2f} s, allocating at most {peak / 1e6:.0f} MB")
    return 0 if difference <= AGREEMENT and ours.feasible and result.feasible else 1


if __name__ == "__main__":
    raise SystemExit(main())
