"""A dispatch as lines of the summary, and as the columns of its CSV file."""

from typing import Any

from reservopt_kernels.dispatch.packed import TOLERANCE

from ...core.text import figure, table
from .result import DispatchResult


def dispatch_lines(result: DispatchResult) -> list[str]:
    """The body of a dispatch's summary: each unit, then the balance."""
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


def columns(result: DispatchResult) -> dict[str, list[Any]]:
    """One row for each generator."""
    units = result.generators or {}
    return {
        "generator": list(units),
        "output_mw": [unit.output_mw for unit in units.values()],
        "cost": [unit.cost for unit in units.values()],
        "binding": [" ".join(unit.binding) for unit in units.values()],
    }
