"""A day or a hydrothermal case as a general solver sees it best. Its costs must be convex, and it can have no zones."""

from typing import Any

import numpy as np

import reservopt as ro

from .statement import Model, Statement


def _add_generators(model: Model, case: ro.DispatchCase, other: Any) -> None:
    """`other` is what the reservoirs deliver. Each unit starts halfway between its limits."""
    assert case.time is not None
    hours, outputs = case.time.hours, []
    for unit in case.running:
        low, high = (np.full(len(hours), limit) for limit in (unit.min_mw, unit.max_mw))
        low[0], high[0] = unit.window_mw
        outputs.append(p := model.variable(low, high, 0.5 * (low + high)))
        constant, linear, quadratic = unit.cost.polynomial
        model.charge(hours, constant + p * (linear + quadratic * p))
        for mw, rise in unit.cost.kinks:
            model.soften(mw - p, rise * hours)
        up, down = (np.inf if ramp is None else ramp for ramp in (unit.ramp_up_mw, unit.ramp_down_mw))
        if len(hours) > 1 and min(up, down) < unit.max_mw - unit.min_mw:
            model.require(p[1:] - p[:-1], -down, up)
    delivered = sum(outputs) + other
    if (losses := case.running_losses) is not None:
        per_unit = model.ca.horzcat(*outputs) / losses.base_mva
        linear = 0.0 if losses.b0 is None else per_unit @ losses.b0
        delivered -= losses.base_mva * (model.ca.sum2(per_unit @ losses.b * per_unit) + linear + losses.b00)
    model.require(delivered, case.demands, case.demands)


def thermal_statement(case: ro.DispatchCase | ro.HydrothermalCase, **form: bool) -> Model:
    """`form` has the keywords of `Statement`."""
    if isinstance(case, ro.DispatchCase):
        _add_generators(model := Model(), case, 0.0)
        return model
    river = Statement(case.water, serves_load=True, **form)
    _add_generators(river, case.thermal, river.output)
    return river
