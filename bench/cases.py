"""The cases that the benchmarks run on."""

from pathlib import Path
from typing import Any

import numpy as np

import reservopt as ro

OUTSIDE = Path(__file__).resolve().parents[2] / "shared" / "cases" / "outside"
"""Cases on other people's data, which the project does not ship."""


RIVERS = ("colorado-withdrawals", "doce-soft", "grande-backwater", "grande-firm", "grande-soft-firm")
"""Those in its folder `rivers`."""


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


def repeated(case: Any, times: int) -> ro.Case:
    """A case with each of its series run several times over."""

    def longer(value: Any, key: str = "") -> Any:
        if isinstance(value, dict) and not key.endswith(("curve", "tailwater")) and "monthly" not in value:
            return {name: longer(item, name) for name, item in value.items()}
        if key in ("reservoirs", "withdrawals"):
            return [longer(item) for item in value]
        return np.tile(value, times) if np.shape(value) == (case.time.steps,) else value

    return ro.Case(**longer(case.model_dump()) | {"time": case.time.replace(steps=times * case.time.steps)})
