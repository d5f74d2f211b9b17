"""The end targets of a case. A rule has no last step and does not aim at them, but its reports say if it misses one."""

from collections.abc import Mapping

import numpy as np

from ..core.objectives import passes
from ..core.text import figure
from ..water.case import Case


def end_targets(case: Case) -> dict[str, float]:
    """By reservoir, the storage that it is to end at or above, hard or soft, in the case's unit."""
    targets = {p.reservoir.name: float(p.soft.get("min_final_storage", p.min_final)) for p in case.profiles}
    return {item.name: targets[item.name] for item in case.reservoirs if np.isfinite(targets[item.name])}


def end_shortfalls(targets: Mapping[str, float], ends: Mapping[str, float]) -> dict[str, float]:
    """By reservoir that ends below its target, the volume by which it does."""
    return {
        name: float(target - ends[name])
        for name, target in targets.items()
        if passes(np.float64(target - ends[name]), target)
    }


def shortfall_warning(shortfalls: Mapping[str, float], unit: str) -> str:
    """The sentence that says which reservoirs a rule leaves below their targets, and by how much."""
    misses = ", ".join(f"{name} by {figure(volume, 4)} {unit}" for name, volume in shortfalls.items())
    return f"The rule ends BELOW the end target: {misses}."
