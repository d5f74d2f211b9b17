"""A dispatch as lines of the summary, and as the columns of its CSV file."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from reservopt_kernels.dispatch.packed import TOLERANCE

from ...core.kind import Report
from ...core.text import counted, figure, table, without_noise
from .result import DispatchResult


def dispatch_lines(result: DispatchResult) -> list[str]:
    """The body of the summary of a case without a `time`: each unit, then the balance."""
    generators = result.generators or {}
    rows = [("generator", "output MW", "cost", "window MW", "binding")]
    for name, unit in generators.items():
        window = "{:g} to {:g}".format(*unit.window_mw)
        rows.append((name, f"{unit.output_mw:.4f}", f"{unit.cost:.2f}", window, ", ".join(unit.binding)))
    total = sum(unit.output_mw for unit in generators.values())
    rows.append(("total", f"{total:.4f}", f"{result.objective:.2f}", "", ""))
    imbalance = result.imbalance_mw or 0.0
    balance = "0 MW"
    if abs(imbalance) > TOLERANCE:
        balance = f"{figure(imbalance)} MW ({'short' if imbalance < 0 else 'in excess'})"
    price = [] if result.marginal_price is None else [f"marginal price {figure(result.marginal_price)} per MWh"]
    return [
        *table(rows, text_columns=(0, 4)),
        f"demand {figure(result.demand_mw or 0.0)} MW, loss {figure(result.loss_mw or 0.0)} MW, imbalance {balance}",
        *price,
    ]


def _facts(result: DispatchResult) -> Iterator[tuple[str, str]]:
    assert result.time is not None
    hours, demand = result.time.hours, result.demand_mw
    yield "demand", f"{figure(demand.min())} to {figure(demand.max())} MW; {figure(hours @ demand)} MWh in all"
    if result.loss_mw.any():
        yield "loss", f"{figure(hours @ result.loss_mw)} MWh"
    if result.marginal_price is not None and (known := np.isfinite(result.marginal_price)).any():
        prices = result.marginal_price[known]
        found = prices.min(), prices.max(), np.average(prices, weights=hours[known])
        scale = max(np.abs(prices).max(), abs(result.objective) / (hours @ np.abs(demand) or 1.0))
        low, high, mean = (figure(without_noise(price, scale), 4) for price in found)
        yield "marginal price", f"{low} to {high} per MWh (mean {mean})"


def report(result: DispatchResult) -> Report:
    """The demand and the prices; a row for each unit, over the whole horizon."""
    assert result.generators is not None
    if result.time is None:
        return Report("", [], dispatch_lines(result))
    hours, rows = result.time.hours, [("generator", "energy MWh", "cost", "output MW", "binding")]
    for name, unit in result.generators.items():
        low, high = (figure(without_noise(p, unit.max_mw)) for p in (unit.output_mw.min(), unit.output_mw.max()))
        rows.append(
            (name, f"{hours @ unit.output_mw:.1f}", f"{unit.cost:.2f}", f"{low} to {high}", ", ".join(unit.binding))
        )
    energy = sum(hours @ unit.output_mw for unit in result.generators.values())
    rows.append(("total", f"{energy:.1f}", f"{sum(unit.cost for unit in result.generators.values()):.2f}", "", ""))
    return Report(counted(result.time.steps, "step"), list(_facts(result)), table(rows, text_columns=(0, 4)))


def step_series(result: DispatchResult) -> dict[str, Any]:
    """The columns that have one value a step, whatever the asset."""
    found = {key: getattr(result, key) for key in ("demand_mw", "loss_mw", "marginal_price")}
    return {key: values for key, values in found.items() if values is not None}


def columns(result: DispatchResult) -> dict[str, list[Any]]:
    """One row for each generator and step. The demand, the loss and the price are the same for each generator."""
    assert result.generators is not None and result.output_mw is not None
    if result.time is None:
        units = result.generators
        return {
            "generator": list(units),
            "output_mw": [unit.output_mw for unit in units.values()],
            "cost": [unit.cost for unit in units.values()],
            "binding": [" ".join(unit.binding) for unit in units.values()],
        }
    found, count = result.time.columns("generator", result.output_mw), len(result.output_mw)
    found["output_mw"] = np.concatenate(list(result.output_mw.values())).tolist()
    return found | {key: values.tolist() * count for key, values in step_series(result).items()}
