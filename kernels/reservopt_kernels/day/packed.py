"""A day as the kernels see it. Its schedule has shape (steps, units), in MW."""

from typing import NamedTuple

from ..arrays import Floats
from ..dispatch.packed import Fleet


class Day(NamedTuple):
    """The packed arrays of a dispatch case. A case without a horizon is a day of one step."""

    fleet: Fleet
    """With a horizon, the fleet's windows are the units' limits, and its demand is the constant loss alone."""
    up: Floats
    """By unit, the largest rise from one step to the next; at most its whole range."""
    down: Floats
    low: Floats
    """By step and unit, the lowest output that the unit can have reached. With a horizon, that is in no zone."""
    high: Floats
    demand: Floats
    """By step, with the constant loss added."""
    hours: Floats
