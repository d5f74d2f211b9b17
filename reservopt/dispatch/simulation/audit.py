"""The audit of a dispatch: its cost, its losses and the limits that it breaks, as the fields of a result.

`reservopt_kernels.day.audit` does the arithmetic. A case without a `time` is audited as a day of one step, and only
here do its series become single numbers.
"""

from typing import Any

import numpy as np

from reservopt_kernels.day.audit import BALANCE, LIMITS, Stated, audit_day

from ...core.fields import Floats
from ...core.result import Violation
from ..case import DispatchCase
from ..results.result import GeneratorResult

_BINDING = [tuple(key for k, key in enumerate(LIMITS) if bits >> k & 1) for bits in range(1 << len(LIMITS))]
"""The keys that each pattern of bits from `audit_day` stands for."""


def _violation(case: DispatchCase, row: list[float]) -> Violation:
    t, unit, limit = map(int, row[:3])
    asset, key = ("balance", "demand_mw") if unit == BALANCE else (case.running[unit].name, LIMITS[limit])
    when: dict[str, Any] = {}
    if case.time is not None:
        when = {"step": t + 1, "date": case.time.dates[t] if case.time.dates else None}
    return Violation(asset=asset, **when, limit=key, amount=row[3], unit="MW")


def audit(case: DispatchCase, output: Floats, stated: Stated | None = None) -> dict[str, Any]:
    """The `Result` fields of outputs by step and unit, computed apart from any search. One step may be a plain row.

    `stated` takes the place of the case's own, where the generators meet only a part of the demand.
    """
    output = np.array(output, np.float64, order="C").reshape(len(case.demands), len(case.running))
    cost, loss, imbalance, binding, violations = audit_day(stated or case.stated, case.day.fleet, output)
    if case.time is None:
        outputs = output[0].tolist()
        fields = {"loss_mw": loss.item(), "imbalance_mw": imbalance.item(), "demand_mw": case.demand_mw}
    else:
        outputs = list(output.T.copy())
        fields = {"time": case.time, "loss_mw": loss, "imbalance_mw": imbalance, "demand_mw": case.demands.copy()}
    costs = cost.tolist()
    rows = [
        {
            "output_mw": mw,
            "cost": spent,
            "min_mw": generator.min_mw,
            "max_mw": generator.max_mw,
            "window_mw": generator.window_mw,
            "prohibited_mw": [*generator.prohibited_mw],
            "binding": [*_BINDING[bits]],
        }
        for generator, mw, spent, bits in zip(case.running, outputs, costs, binding.tolist())
    ]
    return fields | {
        "objective": sum(costs),
        "feasible": not len(violations),
        "violations": [_violation(case, row) for row in violations.tolist()],
        "output_mw": dict(zip(case.names, outputs)),
        "generators": dict(zip(case.names, GeneratorResult.unchecked(rows))),
    }
