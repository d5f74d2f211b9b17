"""Seeded synthetic fleets over a horizon."""

from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats


def load_shape(steps: int, rng: np.random.Generator) -> Floats:
    """From 0 to 1 by the hour: a peak at noon and one in the evening, on days that differ."""
    hours = np.arange(steps)
    shape = -np.cos((hours - 1) * np.pi / 12) - 0.45 * np.cos((hours - 3) * np.pi / 6) + rng.normal(0, 0.05, steps)
    shape += 0.25 * np.sin(hours * 2 * np.pi / 168) + 0.3 * np.sin(hours * 2 * np.pi / 8760)
    return (shape - shape.min()) / (np.ptp(shape) or 1.0)


def fleet(size: int, steps: int = 24, seed: int = 0, *, valves: bool = False) -> ro.DispatchCase:
    """Units with quadratic costs and ramps of a fifth to a half of their range, under a load that they can follow."""
    rng, generators = np.random.default_rng(seed), list[Any]()
    for k in range(size):
        span = rng.uniform(60, 330)
        low, ramp = span * rng.uniform(0.15, 0.6), span * rng.uniform(0.2, 0.5)
        cost = {"constant": 500.0, "linear": rng.uniform(16, 25), "quadratic": rng.uniform(0.1, 0.6) / span}
        valve = (
            {"amplitude": rng.uniform(100, 600), "frequency": np.pi * rng.uniform(2, 4.5) / span} if valves else None
        )
        limits = {"min_mw": low, "max_mw": low + span, "ramp_up_mw": ramp, "ramp_down_mw": ramp}
        generators.append({"name": f"g{k + 1}", "cost": cost, "valve": valve, **limits})
    least, most = (sum(unit[key] for unit in generators) for key in ("min_mw", "max_mw"))
    demand = least + (most - least) * (0.15 + 0.75 * load_shape(steps, rng))
    name, time = f"synthetic-{size}x{steps}", ro.Time(steps=steps, step="hour")
    return ro.DispatchCase(name=name, demand_mw=demand, generators=generators, time=time)
