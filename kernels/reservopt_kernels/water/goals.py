"""Goals: what a schedule earns on a measure, what that costs, and by how much it passes a limit on the measure.

A goal is some rows of `System.goals`, each for one reservoir or transfer. In every step a row takes a quantity's
distance x = side * (quantity - threshold), and gives it a *shape*:

    EXCESS   factor * max(x, 0)         summed over the rows and the steps
    SQUARE   factor * max(x, 0)**2      likewise
    LINEAR   factor * x                 likewise
    PEAK     factor * x                 the largest of any step

That *tally* is the measure in the case's units, with its sign turned if more is better. It costs its `price`, and may
not pass its `cap`. A soft limit is a goal with a price. A ranked goal has a price of 1 in its turn, and then a cap.
"""

import numpy as np

from ..arrays import Record
from ..compiler.jit import inline
from ..compiler.lanes import Lanes, vmax, where
from .limits import Quantity

EXCESS, SQUARE, LINEAR, PEAK = range(4)

GOAL = np.dtype(
    [
        ("threshold", "f8"),
        ("factor", "f8"),  # zero in a step that does not count
        ("noise", "f8"),  # an excess this small is rounding, however high its price
        ("side", "f8"),
        ("price", "f8"),
        ("cap", "f8"),  # infinite if there is none
        ("volume", "f8"),  # the hm3 that one unit of the tally counts as in a violation
        ("goal", "i4"),  # the rows of one goal are adjacent
        ("owner", "i4"),  # a reservoir; a transfer if the quantity is MOVED; -1 for the output of the whole system
        ("reservoir", "i4"),  # the one to which the cost is booked
        ("quantity", "i1"),
        ("shape", "i1"),
        ("is_penalty", "?"),  # whether the cost is a penalty, and not the objective itself
        ("opens", "?"),  # whether this is the goal's first row, in the first step of a horizon
        ("closes", "?"),  # whether this is its last row, in the last step
    ],
    align=True,
)


@inline
def shaped(row: Record, value: Lanes) -> Lanes:
    """What a row adds to its goal's tally in one step, if its quantity has this value."""
    if row.shape >= LINEAR:
        return row.factor * row.side * (value - row.threshold)
    if row.quantity == Quantity.OUTFLOW:
        value = vmax(value, 0.0)  # An outflow below zero is a violation, and is not charged as well.
    excess = row.side * (value - row.threshold)
    excess = where(excess > row.noise, excess, 0.0)
    return row.factor * (excess * excess if row.shape == SQUARE else excess)
