"""The audit of a day: its cost, its losses and the limits that it breaks. This is the definition of the model."""

from typing import Any

import numpy as np

from reservopt_kernels.dispatch.packed import TOLERANCE

from ...core.fields import Floats
from ...core.result import Violation
from ...core.series import as_series, expand
from ...core.units import Units
from ...errors import InputError, located
from ...tables.dated import on_horizon
from ..case import DispatchCase
from ..packing import costs
from .audit import generator_results, loss_mw, of_running
from .violations import Breach, check_limits


def audit(
    case: DispatchCase, output: Floats, other_mw: Floats | float = 0.0, tolerance: Floats | float = TOLERANCE
) -> dict[str, Any]:
    """The `Result` fields of a schedule, computed apart from any search.

    `other_mw` is delivered beside the generators, and the balance may be missed by `tolerance` MW.
    """
    time = case.time
    assert time is not None
    spent, loss = time.hours @ costs(case.day.fleet, output), loss_mw(case, output)
    imbalance = output.sum(1) + other_mw - loss - case.demands
    broken, binding = check_limits(case.running, output)
    generators = generator_results(case, output.T.copy(), spent, binding)
    missed = np.flatnonzero(~(np.abs(imbalance) <= tolerance))
    broken += (Breach(int(t), "balance", "demand_mw", abs(float(imbalance[t]))) for t in missed)
    dates = time.dates if broken else None
    return {
        "objective": float(spent.sum()),
        "feasible": not broken,
        "violations": [
            Violation(asset=asset, step=t + 1, date=dates[t] if dates else None, limit=key, amount=amount, unit="MW")
            for t, asset, key, amount in sorted(broken, key=lambda item: item.step)
        ],
        "time": time,
        "output_mw": {name: unit.output_mw for name, unit in generators.items()},
        "loss_mw": loss,
        "imbalance_mw": imbalance,
        "demand_mw": case.demands.copy(),
        "generators": generators,
    }


def ordered_outputs(case: DispatchCase, given: Any, warnings: list[str]) -> Floats:
    """A series of MW for each generator, by name or as rows in the order of the case, as a schedule."""
    assert case.time is not None
    size, columns = len(case.running), []
    with located("output_mw"):
        rows = of_running(case, given)
        if hasattr(rows, "keys") or not hasattr(rows, "__len__") or len(rows) != size:
            raise InputError(f"give a mapping from each generator's name to its outputs, or a row for each of {size}")
        for generator, row in zip(case.running, rows):
            notes: list[str] = []
            with located(f"generator {generator.name!r}"):
                columns.append(expand(on_horizon(as_series(row), case.time, Units(), "power", notes), case.time))
            warnings += (f"output_mw: generator {generator.name!r}: {note}" for note in notes)
    return np.column_stack(columns)
