"""The marginal price of an optimal dispatch: the cost of delivering one more MWh.

At an optimum, every unit that is free to move either way has the same marginal cost for each MW that it delivers after
losses, and that is the price. If every unit stands on a limit, a zone's edge or a kink, the price is that of the
cheapest one to move.
"""

import math

import numpy as np

from ..arrays import Floats
from ..compiler.jit import inline, kernel
from .packed import Fleet
from .tree import middle_values

_NEAR = 5e-6
"""A unit within this share of its window of a kink stands on it. The search leaves units up to about this far off."""


@inline
def _slope(fleet: Fleet, u: int, p: float, near: float, way: float) -> tuple[float, bool]:
    """A unit's marginal cost above an output if `way` is 1, or below if it is -1; and whether it stands on a kink."""
    unit, on_kink = fleet.units[u], False
    slope, steepest = unit.linear + 2 * unit.quadratic * p, unit.amplitude * unit.frequency
    if steepest > 0:
        phase = unit.frequency * (p - unit.origin)
        on_kink = abs(math.sin(phase)) <= unit.frequency * near
        slope += steepest * (way if on_kink else math.cos(phase) * math.copysign(1.0, math.sin(phase)))
    for k in range(unit.first_kink, unit.stop_kink):
        beyond = p - fleet.kinks[k, 0]
        slope += fleet.kinks[k, 1] if beyond > -way * near else 0.0
        on_kink |= abs(beyond) <= near
    return slope, on_kink


@kernel
def marginal_price(fleet: Fleet, output: Floats) -> float:
    """The price in currency per MWh; infinite if no unit can deliver more without a jump across a zone."""
    size, free, cheapest = len(output), 0, math.inf
    prices = np.empty(size)
    for u in range(size):
        unit, p = fleet.units[u], output[u]
        near, delivered = _NEAR * (unit.high - unit.low) + unit.rounding, unit.gain
        for v in range(len(fleet.b)):
            delivered -= 2 * fleet.b[u, v] * output[v]
        can_rise = can_fall = False
        for s in range(unit.start, unit.stop):
            above, below = p - fleet.segments[s, 0], fleet.segments[s, 1] - p
            can_rise |= above >= -near and below > near
            can_fall |= above > near and below >= -near
        # Where losses grow faster than a unit's output, it delivers more by making less.
        if (delivered > 0 and can_rise) or (delivered < 0 and can_fall):
            slope, on_kink = _slope(fleet, u, p, near, math.copysign(1.0, delivered))
            prices[free], cheapest = slope / delivered, min(cheapest, slope / delivered)
            free += can_rise and can_fall and not on_kink
    if not free:
        return cheapest
    lower, upper = middle_values(prices, np.empty(size, np.int64), free)
    return 0.5 * (lower + upper)
