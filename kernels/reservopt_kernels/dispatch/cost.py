"""Fuel costs."""

import math

from ..arrays import Floats, Record
from ..compiler.jit import inline, lean_kernel
from .packed import Fleet


@inline
def unit_cost(unit: Record, kinks: Floats, p: float) -> float:
    """One unit's cost at an output of `p` MW."""
    cost = unit.constant + p * (unit.linear + p * unit.quadratic)
    if unit.amplitude != 0:
        cost += abs(unit.amplitude * math.sin(unit.frequency * (unit.origin - p)))
    for k in range(unit.first_kink, unit.stop_kink):
        cost += kinks[k, 1] * max(p - kinks[k, 0], 0.0)
    return cost


@lean_kernel
def to_costs(fleet: Fleet, values: Floats) -> None:
    """Replace rows of outputs, with a column for each unit, by their costs an hour."""
    for row in range(len(values)):
        for u in range(len(fleet.units)):
            values[row, u] = unit_cost(fleet.units[u], fleet.kinks, values[row, u])
