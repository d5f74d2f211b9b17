"""Seeded random hydrothermal cases."""

import numpy as np

import reservopt as ro
from tests.dispatch.fleets import random_losses, with_table
from tests.network.real_rivers import real_river


def hydrothermal(seed, curves="mixed", *, rough=False, **shape):
    """A river with every feature, and three generators that can always meet its load. `rough` adds valves and zones."""
    rng, river = np.random.default_rng(seed), real_river(seed, curves, **shape)
    river = river.replace(objective="energy")
    made = ro.solve(river)
    if not made.feasible:
        return hydrothermal(seed + 10**6, curves, rough=rough, **shape)
    hydro = sum(r.plant.plant_factor * made.reservoirs[r.name].power_mw for r in river.reservoirs if r.plant)
    size = max(float(np.mean(hydro)), 20.0)
    units = [
        {"name": "coal", "min_mw": 0.1 * size, "max_mw": size, "ramp_up_mw": 0.1 * size, "ramp_down_mw": 0.2 * size},
        {"name": "gas", "min_mw": 0.0, "max_mw": size, "ramp_up_mw": 0.5 * size},
        {"name": "oil", "min_mw": 0.0, "max_mw": 4 * size + float(np.max(hydro))},
    ]
    for unit, price in zip(units, (20, 45, 120)):
        unit["cost"] = {"linear": price, "quadratic": rng.choice([0, 10]) / size}
    if rng.random() < 0.3:
        units[1] = with_table(rng, units[1] | {"max_mw": int(size)}, convex=not rough)
    if rough:
        units[0] |= {"valve": {"amplitude": size, "frequency": 12 / size}}
        units[1] |= {"prohibited_mw": [[0.3 * size, 0.5 * size]]}
    losses = random_losses(rng, 3, "convex") if rng.random() < 0.25 else None
    losses = losses and losses | {"base_mva": 5 * size, "b00": 0}
    demand = hydro * rng.choice([1.0, 1.0, 1.1]) + size * rng.uniform(0.12, rng.choice([0.3, 2.0]), len(hydro))
    fields = {key: getattr(river, key) for key in ("time", "units", "reservoirs", "firm_mw", "soft")}
    return ro.HydrothermalCase(demand_mw=demand, generators=units, losses=losses, **fields)
