"""The limits of generators that a schedule breaks or stands on, for one step or many."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...core.fields import Floats
from ...core.objectives import passes
from ..model.generator import Generator

_KEYS = ("min_mw", "max_mw", "ramp_down_mw", "ramp_up_mw", "prohibited_mw")
_SIDES = np.array([-1.0, 1.0, -1.0, 1.0, 1.0])
"""1 for a limit from above, and -1 for one from below."""
_NUMBERS = attrgetter("min_mw", "max_mw", "ramp_down_mw", "ramp_up_mw", "previous_mw")


class Breach(NamedTuple):
    """A limit that is passed by more than the tolerance."""

    step: int
    """Counted from 0."""
    asset: str
    key: str
    mw: float


def _excesses(generators: Sequence[Generator], output: Floats) -> tuple[Floats, Floats]:
    """By step, unit and key: the MW by which the output passes the limit, and that limit; NaN where there is none."""
    least, most, down, up, previous = np.array(list(map(_NUMBERS, generators)), float).T
    before, limits = np.concatenate([previous[None], output[:-1]]), np.empty((*output.shape, len(_KEYS)))
    for k, limit in enumerate((least, most, before - down, before + up, np.nan)):
        limits[..., k] = limit
    excess = _SIDES * (output[..., None] - limits)
    for unit, generator in enumerate(generators):
        if zones := [zone for zone in generator.prohibited_mw if zone[0] < zone[1]]:
            (starts, ends), own = np.array(zones).T, output[:, unit, None]
            excess[:, unit, -1], limits[:, unit, -1] = np.minimum(own - starts, ends - own).max(1), own[:, 0]
    return excess, limits


def check_limits(generators: Sequence[Generator], output: Floats) -> tuple[list[Breach], list[list[str]]]:
    """What the outputs, by step and unit, break; and for each unit, the keys of the limits that it ever stands on."""
    excess, limits = _excesses(generators, output)
    # NaN is off its limit, and not beyond it. An output that is NaN breaks the balance instead.
    off = passes(np.abs(excess), limits)
    broken = zip(*(axis.tolist() for axis in (off & (excess > 0)).nonzero()))
    return (
        [Breach(t, generators[unit].name, _KEYS[k], float(excess[t, unit, k])) for t, unit, k in broken],
        [[key for key, never in zip(_KEYS, row) if not never] for row in off.all(0).tolist()],
    )
