"""A result as columns, for its CSV file and its DataFrame."""

from typing import Any

import numpy as np

from ..errors import InputError
from .result import Result

_SERIES = (
    "inflow", "arrivals", "evaporation", "outflow", "spill", "storage", "level",
    "power_mw", "demand", "shortage", "marginal_value",
)  # fmt: skip


def columns(result: Result) -> dict[str, list[Any]]:
    """One row for each reservoir and step, with the storage and level at the step's end; or one for each unit."""
    if result.generators is not None:
        units = result.generators.values()
        return {
            "generator": list(result.generators),
            "output_mw": [unit.output_mw for unit in units],
            "cost": [unit.cost for unit in units],
            "binding": [" ".join(unit.binding) for unit in units],
        }
    assert result.reservoirs is not None and result.time is not None
    steps, count = result.time.steps, len(result.reservoirs)
    table: dict[str, list[Any]] = {"step": list(range(1, steps + 1)) * count}
    if result.time.dates is not None:
        table["date"] = result.time.dates * count
    table["reservoir"] = [name for name in result.reservoirs for _ in range(steps)]
    for key in _SERIES:
        arrays = [getattr(item, key) for item in result.reservoirs.values()]
        if any(array is not None for array in arrays):
            lists = ([float("nan")] * steps if array is None else array[-steps:].tolist() for array in arrays)
            table[key] = [value for values in lists for value in values]
    return table


def dataframe(table: dict[str, list[Any]]) -> Any:
    """Columns as a pandas DataFrame, with a `date` column as times."""
    try:
        import pandas as pd
    except ImportError:
        raise InputError("a DataFrame needs pandas: run pip install pandas") from None
    dates = {"date": np.array(table["date"], dtype="datetime64[s]")} if "date" in table else {}
    return pd.DataFrame(table | dates)
