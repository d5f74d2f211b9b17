"""The most of one step's linear program, found from its dual.

Four variables, each within a radius of zero, must keep the water balance, and the output lies below a plane in them:

    maximise  gain . z + per_mw * power
    where     z[0] + z[1] + z[2] + z[3] + surplus = 0,   firm <= power <= capacity,   power <= made + rate . z

With a price on the balance and one on the last row, each variable has its own best end. So any two prices give an upper
bound, and a wrong choice can only loosen it. The best prices leave two of the five variables indifferent, and all such
pairs are tried.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from ..compiler.jit import helper, inline
from .forms import ROUNDING

Four: TypeAlias = tuple[float, float, float, float]


class Program(NamedTuple):
    """The numbers of the module's formula."""

    radius: Four
    surplus: float
    gain: Four
    rate: Four
    made: float
    per_mw: float
    firm: float
    capacity: float


@inline
def _dual(program: Program, of_water: float, of_power: float) -> float:
    left = program.per_mw - of_power
    found = max(left * program.firm, left * program.capacity) + of_power * program.made + of_water * program.surplus
    for k in range(4):
        found += program.radius[k] * abs(program.gain[k] + of_power * program.rate[k] + of_water)
    return found


@helper
def _least_dual(program: Program, of_power: float) -> float:
    """At one price of power, the dual at the best price of water."""
    found = np.inf
    for k in range(4):
        found = min(found, _dual(program, -program.gain[k] - of_power * program.rate[k], of_power))
    return found


@helper
def most_of(program: Program) -> tuple[float, float]:
    """The most, or minus infinity if no point is feasible; and the most that one more MW on the plane could add to it.

    The caller has widened the radii and `made` for rounding. A price multiplies that as it does the rounding itself.
    """
    radius, gain, rate, paid = program.radius, program.gain, program.rate, max(program.per_mw, 0.0)
    swing = size = 0.0
    for k in range(4):
        swing, size = swing + radius[k] * abs(rate[k]), size + radius[k] * abs(gain[k])
    if abs(program.surplus) > radius[0] + radius[1] + radius[2] + radius[3]:
        return -np.inf, 0.0
    rounding = ROUNDING * (size + abs(program.per_mw) * program.capacity)
    may_be_short, may_be_full = program.made - swing < program.firm, program.made + swing > program.capacity
    if program.made - swing >= (program.capacity if paid else program.firm):
        return _least_dual(program, 0.0) + rounding, 0.0
    if may_be_short:
        output = Program(radius, program.surplus, rate, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0)
        if program.made + _least_dual(output, 0.0) < program.firm:
            return -np.inf, 0.0
    found, price = _least_dual(program, paid), paid
    if may_be_full and paid:
        found = min(found, _least_dual(program, 0.0))
    if may_be_short or may_be_full:
        for k in range(1, 4):
            for j in range(k):
                of_power = (gain[j] - gain[k]) / (rate[k] - rate[j])
                if 0.0 < of_power < np.inf:
                    value = _dual(program, -gain[k] - of_power * rate[k], of_power)
                    if value < found:
                        found, price = value, max(of_power, paid)
    return found + rounding, price
