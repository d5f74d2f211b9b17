"""A case's limits, series and level curves in its own units, for the audit, which must not depend on `pack`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.curves import CURVE
from reservopt_kernels.water.summary import PLAIN

from ...core.fields import Floats
from ..model.profile import Profile
from .knots import Knots

_KEYS = (*(kind.key for kind in PLAIN), "inflow", "evaporation", "demand", "benefit", "capacity_mw")


class Stated(NamedTuple):
    """Four arguments of `summarise`, which explains them."""

    series: Floats
    ends: Floats
    curves: Any
    knots: Floats


def pack_stated(profiles: Sequence[Profile]) -> Stated:
    """For reservoirs that are ordered upstream first."""
    curves, knots = np.zeros(len(profiles), CURVE), Knots()
    for r, profile in enumerate(profiles):
        if profile.reservoir.level_curve is not None:
            curves[r] = knots.pack(profile.reservoir.level_curve)
    series = np.array([[getattr(profile, key) for key in _KEYS] for profile in profiles])
    ends = np.array([(profile.initial, profile.min_final, profile.max_final) for profile in profiles])
    return Stated(series, ends, curves, np.concatenate(knots.blocks))
