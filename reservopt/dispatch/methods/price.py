"""The marginal price of an optimal dispatch: the cost of delivering one more MWh.

At an optimum, every unit that is free to move either way has the same marginal cost for each MW that it delivers after
losses, and that is the price. If every unit stands on a limit, a zone's edge or a kink, the price is that of the
cheapest one to move.
"""

import numpy as np

from reservopt_kernels.dispatch.packed import Fleet

from ...core.fields import Floats
from ..packing import kink_owners, segment_owners

_NEAR = 5e-6
"""A unit within this share of its window of a kink stands on it. The search leaves units up to about this far off."""


def marginal_price(fleet: Fleet, output_mw: Floats) -> float | None:
    """In currency per MWh. None if no unit can deliver more without a jump across a zone."""
    units = fleet.units
    owner = segment_owners(fleet)
    above, below = output_mw[owner] - fleet.segments[:, 0], fleet.segments[:, 1] - output_mw[owner]
    near = _NEAR * (units["high"] - units["low"]) + units["rounding"]
    can_rise = np.bincount(owner, (above >= -near[owner]) & (below > near[owner])) > 0
    can_fall = np.bincount(owner, (above > near[owner]) & (below >= -near[owner])) > 0

    phase, steepest = units["frequency"] * (output_mw - units["origin"]), units["amplitude"] * units["frequency"]
    on_valve_point = (steepest > 0) & (np.abs(np.sin(phase)) <= units["frequency"] * near)
    smooth = units["linear"] + 2 * units["quadratic"] * output_mw
    ripple = steepest * np.cos(phase) * np.sign(np.sin(phase))
    delivered = units["gain"] - (2 * fleet.b @ output_mw if fleet.b.size else 0.0)
    # Where losses grow faster than a unit's output, it delivers more by making less.
    slope = smooth + np.where(on_valve_point, np.sign(delivered) * steepest, ripple)
    owner = kink_owners(fleet)
    beyond = output_mw[owner] - fleet.kinks[:, 0]
    passed = beyond > -np.sign(delivered[owner]) * near[owner]
    slope += np.bincount(owner, fleet.kinks[:, 1] * passed, len(units))
    on_kink = on_valve_point | (np.bincount(owner, np.abs(beyond) <= near[owner], len(units)) > 0)
    movable = np.where(delivered > 0, can_rise, can_fall) & (delivered != 0)
    free = movable & can_rise & can_fall & ~on_kink
    if free.any():
        return float(np.median(slope[free] / delivered[free]))
    return float((slope[movable] / delivered[movable]).min()) if movable.any() else None
