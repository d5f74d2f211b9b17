"""Synthetic cases with records long enough to fit a rule to."""

import numpy as np

import reservopt as ro
from tests.network.real_rivers import real_river
from tests.network.rivers import random_case

CENTURY = ro.load_case("century-synthetic")
QUICK = {"seed": 1, "evaluations": 500, "synthetic_years": 20, "sweeps": 0}
STEPS = {"month": 12, "week": 52, "day": 365, "240 h": 37, "2190 h": 4, "8760 h": 1}


def lake(case=CENTURY, **changes):
    return case.replace(reservoirs=[case.reservoirs[0].replace(**changes)])


def flows(years, step="month", seed=0):
    """Of mean 30, with seasons and dry spells."""
    count, rng = years * STEPS[step], np.random.default_rng(seed)
    memory, scores = np.exp(-3 / STEPS[step]), rng.normal(size=count)
    for t in range(1, count):
        scores[t] = memory * scores[t - 1] + np.sqrt(1 - memory**2) * scores[t]
    values = np.exp(0.5 * scores + 0.7 * np.sin(2 * np.pi * np.arange(count) / STEPS[step]))
    return 30 * values / values.mean()


def supply(years=30, step="month", **changes):
    fields = {"name": "lake", "inflow": flows(years, step), "demand": 27, "initial_storage": 500, "max_storage": 500}
    time = ro.Time(start="1950-01", step=step, steps=years * STEPS[step])
    return ro.Case(objective="supply", time=time, reservoirs=[fields | changes])


def hydropower(years=30, step="month", soft=None, **plant):
    plant = {"capacity_mw": 45, "efficiency": 0.9, "max_flow": 55, "tailwater": {"polynomial": [10, 0.02]}} | plant
    curves = {"level_curve": {"polynomial": [60, 0.1]}, "area_curve": {"polynomial": [5, 0.03]}, "evaporation_mm": 3}
    case = supply(years, step, plant=plant, min_storage=100, soft=soft or {}, **curves)
    return lake(case.replace(objective="energy"), demand=0)


def monthly(case):
    return case.replace(time=ro.Time(start="1950-01", step="month", steps=case.time.steps))


def plain_river(seed, **shape):
    return monthly(random_case(seed, steps=96, firm=False, **shape))


def any_river(seed):
    """With every feature. It need not be feasible."""
    return monthly(real_river(seed, steps=96, size=1 + seed % 3))


def city(lakes=3, years=40, demand=0.7, tunnels=True, seed=0, **changes):
    """Unequal lakes that serve one city, through tunnels or down the river. `demand` is a share of the flow."""
    rng, shared = np.random.default_rng(seed), flows(years, seed=seed)
    sizes, parts = rng.uniform(0.3, 1, lakes), []
    for k, size in enumerate(sizes):
        inflow, top = size * (0.7 * shared + 0.3 * flows(years, seed=seed + k + 1)), round(size * rng.uniform(400, 800))
        part = {"name": f"lake {k + 1}", "inflow": inflow, "initial_storage": top, "max_storage": top}
        if tunnels:
            tunnel = {"name": "tunnel", "demand": 45 * size, "weight": 0, "to": "city"}
            parts.append(part | {"min_outflow": size, "withdrawals": [tunnel]})
        else:
            parts.append(part | {"downstream": "city"})
    town = {"name": "city", "initial_storage": 0, "max_storage": 0, "demand": demand * 30 * sizes.sum()}
    return supply(years).replace(reservoirs=[*parts, town | changes])
