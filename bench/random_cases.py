"""Seeded synthetic reservoirs that mix every feature."""

from typing import Any

import numpy as np

import reservopt as ro

OBJECTIVES = ("supply", "capacity_shortfall", "energy", "revenue", "benefit")


def _level_curve(rng: np.random.Generator, top: float) -> tuple[Any, float]:
    storage = np.linspace(0, top, rng.integers(3, 20))
    depth = rng.uniform(20, 90)
    if rng.random() < 0.5:
        return {"storage": storage, "level": 100 + depth * (storage / top) ** rng.uniform(0.4, 0.9)}, depth
    bend = rng.uniform(0, 0.45)
    return {"polynomial": [100, depth * (1 + bend) / top, -depth * bend / top**2]}, depth


def _plant(rng: np.random.Generator, flow: float, depth: float) -> ro.Plant:
    base = 100 - rng.uniform(0, 100)
    head = 100 + 0.7 * depth - base
    rises = rng.uniform(0.5, 3) * np.array([0, 0.6, 1, 1.6, 2.4])
    tailwaters = [
        base,
        {"polynomial": [base, rises[2] / flow]},
        {"outflow": flow * np.array([0, 0.5, 1, 2, 4]), "level": base + rises},
    ]
    mean_mw = 8.5 * flow * head / 1000
    return ro.Plant(
        capacity_mw=mean_mw * rng.uniform(0.8, 3),
        output_coefficient=8.5,
        tailwater=tailwaters[rng.integers(3)],
        firm_mw=mean_mw * rng.uniform(0.15, 0.55) * (rng.random() < 0.4),
        max_flow=flow * rng.uniform(0.9, 3) if rng.random() < 0.4 else None,
        head_loss=rng.uniform(0, 1),
        head_from=("mean_storage", "mean_level")[rng.integers(2)],
    )


def random_case(seed: int, steps: int | None = None, step: str | None = None) -> ro.Case:
    """A case in hm3 and m3/s. Some are infeasible."""
    rng = np.random.default_rng(seed)
    objective = OBJECTIVES[seed % 5]
    step = step or ("month", "month", "week", "day", "hour")[rng.integers(5)]
    steps = steps or int(rng.choice([12, 60, 240, 480, 1000]))
    hours = {"month": 730, "week": 168, "day": 24, "hour": 1}[step]
    flow = rng.uniform(20, 500)
    top = flow * 31.5 * rng.uniform(0.1, 1.2) * {"hour": 0.05, "day": 0.5}.get(step, 1)
    season = 2 * np.pi * np.arange(steps) * hours / (24 if step == "hour" else 8760) + rng.uniform(0, 6)
    noise = np.convolve(rng.normal(size=steps + 5), np.ones(6) / 6**0.5, "valid")
    curve, depth = _level_curve(rng, top)
    fields: dict[str, Any] = {
        "inflow": flow * (1 + 0.7 * np.sin(season)) * np.exp(0.35 * noise - 0.06),
        "initial_storage": top * rng.uniform(0.45, 0.75),
        "min_storage": top * rng.uniform(0.05, 0.3),
        "max_storage": top * (1 - 0.2 * (rng.random() < 0.4) * (np.sin(season) > 0.5) * (step != "hour")),
        "min_outflow": flow * rng.uniform(0, 0.4) * (rng.random() < 0.5),
        "level_curve": curve,
    }
    if rng.random() < 0.3:
        fields["max_outflow"] = flow * rng.uniform(1.5, 5)
    if rng.random() < 0.6:
        fields[("final_storage", "min_final_storage")[rng.integers(2)]] = fields["initial_storage"]
    if rng.random() < 0.6:
        area = top / 40
        fields["evaporation_mm"] = hours / 730 * (80 + 100 * np.cos(season))
        curved = {"storage": [0, 0.4 * top, top], "area": [0, 0.6 * area, area]}
        fields["area_curve"] = curved if rng.random() < 0.3 else {"polynomial": [0.2 * area, 0.8 * area / top]}
    if objective == "supply":
        fields["demand"] = flow * rng.uniform(0.8, 1.3) * (1 - 0.5 * np.sin(season))
    elif objective == "benefit":
        fields["benefit"] = 1 + np.cos(season) + 0.3 * rng.normal(size=steps)
    if objective not in ("supply", "benefit") or rng.random() < 0.2:
        fields["plant"] = _plant(rng, flow, depth)
    return ro.Case(
        name=f"random-{seed}",
        objective=objective,
        price=40 + 30 * np.cos(season) + 12 * rng.normal(size=steps) if objective == "revenue" else None,
        time=ro.Time(steps=steps, step=step, start="2001-01"),
        reservoirs=[ro.Reservoir(name="lake", **fields)],
    )
