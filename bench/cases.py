"""The cases that the benchmarks run on."""

from pathlib import Path
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.water.model.curves import Curve

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "cases" / "outside"
"""Cases on other people's data, which the project does not ship."""


RIVERS = ("colorado-withdrawals", "doce-soft", "grande-backwater", "grande-firm", "grande-soft-firm")
"""Those in its folder `rivers`."""

_SAMPLES_A_POINT = 16
"""A curve is inverted between this many samples for each point of its table."""
_RUN_OF_RIVER_RANGE = 0.2
"""A lake that is held at one storage is surveyed this share of it either way."""


def outside(name: str) -> Any:
    """One of those cases, or None where the folder is absent."""
    path = OUTSIDE / f"{name}.toml"
    return ro.load_case(path) if path.exists() else None


def dez(steps: int, objective: str = "hydropower", *, daily: bool = False) -> ro.Case:
    """The built-in synthetic Dez case with its record repeated, or spread over days, to any length."""
    case = ro.load_case(f"dez-synthetic-{objective}")
    assert isinstance(case, ro.Case)
    reservoir, days = case.reservoirs[0], 30.4375 if daily else 1
    month = (np.arange(steps) / days).astype(int)
    changes: dict[str, Any] = {"inflow": reservoir.inflow[month % len(reservoir.inflow)] / days}
    for key in ("demand", "evaporation_mm"):
        if isinstance(series := getattr(reservoir, key), dict):
            changes[key] = series["monthly"][month % 12] / days
    if reservoir.plant is not None and reservoir.plant.max_flow is not None:
        changes["plant"] = reservoir.plant.replace(max_flow=reservoir.plant.max_flow / days)
    time = case.time.replace(steps=steps, step="day" if daily else "month")
    return case.replace(time=time, reservoirs=[reservoir.replace(**changes)])


def repeated(case: Any, times: int) -> Any:
    """A case with each of its series run several times over."""

    def longer(value: Any, key: str = "") -> Any:
        if isinstance(value, dict) and not key.endswith(("curve", "tailwater")) and "monthly" not in value:
            return {name: longer(item, name) for name, item in value.items()}
        if key in ("reservoirs", "withdrawals"):
            return [longer(item) for item in value]
        return np.tile(value, times) if np.shape(value) == (case.time.steps,) else value

    return type(case)(**longer(case.model_dump()) | {"time": case.time.replace(steps=times * case.time.steps)})


def _survey(curve: Curve, low: float, high: float, points: int) -> tuple[Floats, Floats]:
    """The points at which a rising curve passes evenly spaced levels."""
    samples = np.linspace(low, high, _SAMPLES_A_POINT * points)
    heights = curve(samples)
    flat = heights[0] == heights[-1]
    levels: Floats = np.linspace(heights[0], heights[-1], points)
    x = np.linspace(low, high, points) if flat else np.interp(levels, heights, samples)
    return x, curve(x)


def surveyed(case: Any, points: int) -> ro.Case:
    """A case whose curves are tables of this many points: at even levels, and so at uneven storages and outflows.

    A lake's tables span its storage limits. A tailwater's reaches the largest inflow to the whole river, and a constant
    one stays as it is.
    """
    flood = float((case.system.steps["inflow"].sum(0) * case.system.steps["to_flow"][0]).max())
    reservoirs = []
    for reservoir, profile in zip(case.reservoirs, case.profiles):
        limits = np.concatenate([profile.min_storage, profile.max_storage, [profile.initial]])
        low, high = limits.min(), limits.max()
        if low == high:
            low, high = (1 - _RUN_OF_RIVER_RANGE) * low, (1 + _RUN_OF_RIVER_RANGE) * high
        storage, changes = np.linspace(low, high, points), dict[str, Any]()
        if reservoir.level_curve is not None:
            storage, level = _survey(reservoir.level_curve, low, high, points)
            changes["level_curve"] = {"storage": storage, "level": level}
        if reservoir.area_curve is not None:
            changes["area_curve"] = {"storage": storage, "area": reservoir.area_curve(storage)}
        if (plant := reservoir.plant) is not None and len(plant.tailwater.y) > 1:
            outflow, level = _survey(plant.tailwater, 0.0, flood, points)
            changes["plant"] = plant.replace(tailwater={"outflow": outflow, "level": level})
        reservoirs.append(reservoir.replace(**changes))
    return case.replace(name=f"{case.name}-surveyed-{points}", reservoirs=reservoirs)
