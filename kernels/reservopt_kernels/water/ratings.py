"""The outflow that a dam really passes. Its ratings go by the step's mean storage, which the outflow itself lowers."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, some, vmin, where
from .physics import rated_outflows, water_at_hand

_ROUNDS = 60
"""On a table the secant is exact once both its points are on one segment, which takes a few rounds."""


@helper
def within_ratings(reservoir: Record, step: Record, knots: Floats, start: Lanes, water: Lanes, order: Lanes) -> Lanes:
    """The outflow nearest to an `order` that the spillway and the outlet allow, with this `water` at hand.

    This is level-pool routing. The outflow less its rating rises with the outflow, so it has one root, which lies
    between the order and the rating at the order. The Illinois form of regula falsi closes in on that.
    """
    stay_out_of_line()
    least, most = rated_outflows(reservoir, step, knots, 0.5 * (start + water - order))
    outflow, too_much = clamp(order, least, most), order > most
    other, other_miss = order, order - outflow
    active = abs(other_miss) > 0.0
    last, last_miss = other, other_miss
    for attempt in range(_ROUNDS):
        if not some(active):
            break
        least, most = rated_outflows(reservoir, step, knots, 0.5 * (start + water - outflow))
        miss = outflow - where(too_much, most, least)
        if attempt:
            crossed = miss * last_miss < 0.0
            other, other_miss = where(crossed, last, other), where(crossed, last_miss, 0.5 * other_miss)
        last, last_miss, active = outflow, miss, active & (abs(miss) > reservoir.rounding)
        outflow = where(active, outflow - miss * (outflow - other) / (miss - other_miss), outflow)
    return outflow


@helper
def fullest_start(reservoir: Record, step: Record, knots: Floats, arrivals: Lanes, end: Lanes, start: Lanes) -> Lanes:
    """The highest storage, up to `start`, from which the dam can pass enough to finish the step at `end`."""
    stay_out_of_line()
    for _ in range(_ROUNDS):
        most = rated_outflows(reservoir, step, knots, 0.5 * (start + end))[1]
        surplus = water_at_hand(reservoir, step, knots, start) + arrivals - most - end
        if not some(surplus > reservoir.rounding):
            break
        start = vmin(start - surplus, start)
    return start
