"""The audit of a schedule: its cost, its losses, and the limits that it breaks or stands on.

This is the definition of the model. The audit reads the limits and losses as the case states them, and never the
windows, segments or folded losses that the searches use, so that a mistake in packing cannot pass unseen.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline, kernel
from ..dispatch.cost import unit_cost
from ..dispatch.packed import Fleet

LIMITS = ("min_mw", "max_mw", "ramp_down_mw", "ramp_up_mw", "prohibited_mw")
"""The case-file keys of a unit's limits, in the order of `_excesses`."""
NUMBERS = ("min_mw", "max_mw", "ramp_down_mw", "ramp_up_mw", "previous_mw")
"""The case-file keys of the columns of `Stated.numbers`."""
_MIN, _MAX, _RAMP_DOWN, _RAMP_UP, _PREVIOUS = range(len(NUMBERS))
BALANCE = -1
"""In a row of violations, the unit and the limit of a step that misses its demand."""


class Stated(NamedTuple):
    """The limits, losses and demands of a case, as the user gave them."""

    numbers: Floats
    """A row of NUMBERS for each unit, with NaN for a key that is not given."""
    zones: Floats
    """Rows of (from, to). Unit u has the rows from `first_zone[u]` to `first_zone[u + 1]`."""
    first_zone: Ints
    b: Floats
    """The loss coefficients, per unit. `b` and `b0` are empty where the case has none."""
    b0: Floats
    b00: float
    base_mva: float
    demand: Floats
    """By step, the MW that the units must deliver."""
    hours: Floats
    balance_tolerance: Floats
    """By step, the MW by which the demand may be missed."""
    tolerance: float
    """A unit's limit holds unless it is passed by more than this share of itself, or of 1 MW."""


@inline
def _excesses(stated: Stated, u: int, p: float, before: float) -> tuple[tuple[float, float], ...]:
    """For each of LIMITS: the MW by which an output passes the limit, and the limit; NaN where there is none."""
    least, most = stated.numbers[u, _MIN], stated.numbers[u, _MAX]
    lowest, highest = before - stated.numbers[u, _RAMP_DOWN], before + stated.numbers[u, _RAMP_UP]
    depth = -math.inf
    for z in range(stated.first_zone[u], stated.first_zone[u + 1]):
        depth = max(depth, min(p - stated.zones[z, 0], stated.zones[z, 1] - p))
    return (least - p, least), (p - most, most), (lowest - p, lowest), (p - highest, highest), (depth, p)


@inline
def _record(violations: Floats, count: int, t: int, u: int, limit: int, mw: float) -> int:
    if count < len(violations):
        violations[count, 0], violations[count, 1], violations[count, 2], violations[count, 3] = t, u, limit, mw
    return count + 1


@helper
def _find_violations(stated: Stated, output: Floats, imbalance: Floats, binding: Ints, violations: Floats) -> int:
    """Fill `binding` and as many rows of `violations` as there are, and return the number of violations."""
    count = 0
    for t in range(len(output)):
        for u in range(output.shape[1]):
            before = output[t - 1, u] if t else stated.numbers[u, _PREVIOUS]
            for k, (excess, limit) in enumerate(_excesses(stated, u, output[t, u], before)):
                # NaN is neither on its limit nor beyond it. An output that is NaN breaks the balance instead.
                if abs(excess) <= stated.tolerance * max(1.0, abs(limit)):
                    binding[u] |= 1 << k
                elif excess > 0:
                    count = _record(violations, count, t, u, k, excess)
        if not abs(imbalance[t]) <= stated.balance_tolerance[t]:
            count = _record(violations, count, t, BALANCE, BALANCE, abs(imbalance[t]))
    return count


@helper
def _loss(stated: Stated, output: Floats, t: int, coupled: Floats) -> float:
    """The MW that step t loses. `coupled` is work space with a value for each row of `b`."""
    loss = stated.base_mva * stated.b00
    for u in range(len(stated.b0)):
        loss += stated.b0[u] * output[t, u]
    for u in range(len(coupled)):
        coupled[u] = 0.0
    for v in range(len(coupled)):
        p = output[t, v] / stated.base_mva
        for u in range(len(coupled)):
            coupled[u] += stated.b[v, u] * p
    for u in range(len(coupled)):
        loss += coupled[u] * output[t, u]
    return loss


@kernel
def audit_day(stated: Stated, fleet: Fleet, output: Floats) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """Audit outputs by step and unit. Of `fleet`, only the costs are read.

    Returns each unit's cost; each step's loss and imbalance; for each unit, a bit for each of LIMITS that the unit ever
    stands on; and the violations in the order of the steps, as rows of (step, unit, limit, MW).
    """
    steps, size = output.shape
    cost, loss, imbalance, coupled = np.empty(size), np.empty(steps), np.empty(steps), np.empty(len(stated.b))
    binding = np.empty(size, np.int64)
    for u in range(size):
        cost[u], binding[u] = 0.0, 0
    for t in range(steps):
        made = 0.0
        for u in range(size):
            made += output[t, u]
            cost[u] += stated.hours[t] * unit_cost(fleet.units[u], fleet.kinks, output[t, u])
        loss[t] = _loss(stated, output, t, coupled)
        imbalance[t] = made - loss[t] - stated.demand[t]
    # The first pass only counts, since most schedules have no violation to make room for.
    violations = np.empty((_find_violations(stated, output, imbalance, binding, np.empty((0, 4))), 4))
    if len(violations):
        _find_violations(stated, output, imbalance, binding, violations)
    return cost, loss, imbalance, binding, violations
