"""Fuel costs."""

import math

from ..arrays import Floats, Record
from ..compiler.jit import inline


@inline
def unit_cost(unit: Record, kinks: Floats, p: float) -> float:
    """One unit's cost at an output of `p` MW."""
    cost = unit.constant + p * (unit.linear + p * unit.quadratic)
    if unit.amplitude != 0:
        cost += abs(unit.amplitude * math.sin(unit.frequency * (unit.origin - p)))
    for k in range(unit.first_kink, unit.stop_kink):
        cost += kinks[k, 1] * max(p - kinks[k, 0], 0.0)
    return cost
