"""A schedule as the columns of its CSV file."""

from typing import Any

from .result import ReservoirResult, WaterResult

_SERIES = (
    "inflow", "arrivals", "evaporation", "outflow", "spill", "storage", "level",
    "power_mw", "demand", "shortage", "marginal_value", "returns", "pumped_out", "pumped", "pump_mw",
    "ordered", "zone", "natural_flow", "outflow_capacity", "spillway_flow",
)  # fmt: skip


def _series(result: WaterResult, item: ReservoirResult) -> dict[str, Any]:
    """One reservoir's columns. The system's are the same for each."""
    found = {key: getattr(item, key) for key in _SERIES}
    if item.is_junction:
        found["storage"] = found["spill"] = None
    for name, user in (item.withdrawals or {}).items():
        found |= {f"taken.{name}": user.taken, f"shortage.{name}": user.shortage}
    if result.system is not None and result.system.firm_mw is not None:
        found |= {f"system.{key}": getattr(result.system, key) for key in type(result.system).model_fields}
    return found


def columns(result: WaterResult) -> dict[str, list[Any]]:
    """One row for each reservoir and step, with the storage and level at the step's end."""
    assert result.reservoirs and result.time
    steps, count = result.time.steps, len(result.reservoirs)
    found: dict[str, list[Any]] = {"step": list(range(1, steps + 1)) * count}
    if result.time.dates is not None:
        found["date"] = result.time.dates * count
    found["reservoir"] = [name for name in result.reservoirs for _ in range(steps)]
    series = [_series(result, item) for item in result.reservoirs.values()]
    for key in dict.fromkeys(key for own in series for key in own):
        arrays = [own.get(key) for own in series]
        if any(array is not None for array in arrays):
            lists = ([float("nan")] * steps if array is None else array[-steps:].tolist() for array in arrays)
            found[key] = [value for values in lists for value in values]
    return found
