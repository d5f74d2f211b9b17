"""One unit's cost over a range, bounded from below: by quadratic pieces, and by their convex hull.

The pieces end at zones, valve points and the kinks of a table. The hull is kept as a marginal-cost curve, straight
between its knots. Bounds are proved from the pieces alone; the curve only guides the search for good prices.
"""

import math
from typing import Any

from numpy.typing import NDArray

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline
from .packed import Fleet

_TOUCHING = 1e-13
"""Two outputs within this share of each other are one point, through which no chord can be drawn."""
_TANGENT_FOUND = 1e-9
"""A common tangent is found when its points move by less than this share of their distance."""
_WORTH_CUTTING = 0.8
"""A range is trimmed only to less than this share of itself, since its pieces must then be made again."""
_CUT_MARGIN = 1e-14
"""A cut stays this share of the outputs wide of where it was computed, so that rounding loses no optimum."""


@inline
def _fit(piece: Record, unit: Record, kinks: Floats, start: float, end: float, arch: float) -> None:
    """Bound the cost between two outputs that lie under one arch of the ripple, with no kink between them."""
    width, curve = end - start, unit.quadratic
    value = unit.constant + start * (unit.linear + start * curve)
    slope = unit.linear + 2 * start * curve
    for k in range(unit.first_kink, unit.stop_kink):
        if kinks[k, 0] <= start:
            value, slope = value + kinks[k, 1] * (start - kinks[k, 0]), slope + kinks[k, 1]
    if unit.amplitude > 0:
        left = unit.frequency * (start - unit.origin) - arch * math.pi
        right = left + unit.frequency * width
        ripple = unit.amplitude * math.sin(left)
        value += ripple
        if width > 0:
            # The arch's height over its chord, divided by t * (width - t), is concave and so least at an end.
            chord = (unit.amplitude * math.sin(right) - ripple) / width
            steepest = unit.amplitude * unit.frequency
            lift = min(steepest * math.cos(left) - chord, chord - steepest * math.cos(right))
            lift = lift if lift > 0 else 0.0
            slope += chord + lift
            curve -= lift / width
    piece.start, piece.width, piece.value = start, width, value
    piece.bend = curve if curve > 0 else 0.0
    piece.bulge = piece.bend - curve
    piece.slope = slope - piece.bulge * width


@helper
def cut_pieces(fleet: Fleet, unit: Record, box: Record, pieces: NDArray[Any]) -> None:
    """Make the pieces of a box's range. It has none when it is empty or inside a zone."""
    k, segments, kinks = box.first, fleet.segments, fleet.kinks
    for s in range(unit.start, unit.stop):
        start, stop = max(segments[s, 0], box.low), min(segments[s, 1], box.high)
        arch = (start - unit.origin) * unit.frequency // math.pi
        more = start <= stop
        while more:
            end = stop
            if unit.amplitude > 0:
                end = max(start, min(stop, unit.origin + (arch + 1) * math.pi / unit.frequency))
            next_arch = arch + 1
            for kink in range(unit.first_kink, unit.stop_kink):
                if start < kinks[kink, 0] < end:
                    end, next_arch = kinks[kink, 0], arch
            _fit(pieces[k], unit, kinks, start, end, arch)
            k += 1
            start, arch, more = end, next_arch, end < stop
    box.last = k


@inline
def best_offset(piece: Record, price: float) -> float:
    """The t at which `cost - price * p` is least on a piece."""
    if price <= piece.slope:
        return 0.0
    if price >= piece.slope + 2 * piece.bend * piece.width:
        return piece.width
    return (price - piece.slope) / (2 * piece.bend)


@inline
def height(piece: Record, t: float) -> float:
    """A piece's convex part."""
    return piece.value + t * (piece.slope + t * piece.bend)


@inline
def _crossing(left: Record, right: Record) -> float:
    """The slope of the tangent that two pieces share, by Newton's method."""
    price = left.slope + 2 * left.bend * left.width
    s, t = left.width, 0.0
    for turn in range(20):
        run = (right.start + t) - (left.start + s)
        if run > _TOUCHING * abs(right.start):
            price = (height(right, t) - height(left, s)) / run
        elif price <= right.slope or turn > 0:
            break
        else:
            price = 0.5 * (price + right.slope)
        before = t - s
        s, t = best_offset(left, price), best_offset(right, price)
        if turn > 0 and abs(t - s - before) <= _TANGENT_FOUND * run:
            break
    return price


@inline
def _set(knot: Record, piece: Record, t: float, price: float) -> None:
    knot.output, knot.price, knot.value = piece.start + t, price, height(piece, t)


@helper
def trace_curve(box: Record, pieces: NDArray[Any], knots: NDArray[Any]) -> None:
    """Make the marginal-cost curve of the hull of a box's pieces."""
    top = box.first
    for k in range(box.first, box.last):
        entry = -math.inf
        while top > box.first:
            entry = _crossing(pieces[pieces[top - 1].hull], pieces[k])
            if not entry < pieces[top - 1].entry:
                break
            top -= 1
        pieces[top].hull, pieces[top].entry = k, entry
        top += 1
    n = 4 * box.first
    for h in range(box.first, top):
        piece, entry = pieces[pieces[h].hull], pieces[h].entry
        leave = pieces[h + 1].entry if h + 1 < top else math.inf
        steepest = piece.slope + 2 * piece.bend * piece.width
        s = best_offset(piece, entry)
        t = piece.width if leave >= steepest else best_offset(piece, leave)
        if h > box.first and piece.start + s > knots[n - 1].output:
            # A bridge over a zone, or over pieces that lie above the hull.
            knots[n].output, knots[n].price, knots[n].value = knots[n - 1].output, entry, knots[n - 1].value
            _set(knots[n + 1], piece, s, entry)
            n += 2
        _set(knots[n], piece, s, min(max(piece.slope, entry), leave))
        _set(knots[n + 1], piece, t, min(max(steepest, entry), leave))
        n += 2
    box.last_knot = n


@inline
def respond(box: Record, knots: NDArray[Any], price: float, stiffness: float) -> tuple[float, float]:
    """The output at which the marginal cost is `price - stiffness * output`, and the hull's cost there."""
    k = 4 * box.first
    while k < box.last_knot and knots[k].price + stiffness * knots[k].output < price:
        k += 1
    if k == 4 * box.first:
        return knots[k].output, knots[k].value
    left = knots[k - 1]
    if k == box.last_knot or knots[k].output <= left.output:
        return left.output, left.value
    run, rise = knots[k].output - left.output, knots[k].price - left.price
    share = (price - (left.price + stiffness * left.output)) / (rise + stiffness * run)
    share = share if share < 1 else 1.0
    return left.output + share * run, left.value + share * run * (left.price + 0.5 * share * rise)


@inline
def _first_below(excess: float, slope: float, curve: float, width: float) -> float:
    """The least t in [0, width] with `excess + slope * t + curve * t^2 <= 0`, or -1."""
    if excess <= 0:
        return 0.0
    square = slope * slope - 4 * curve * excess
    if square >= 0:
        divisor = math.sqrt(square) - slope
        if 2 * excess <= width * divisor:
            return 2 * excess / divisor
    return width if excess + width * (slope + width * curve) <= 0 else -1.0


@helper
def trim(box: Record, pieces: NDArray[Any], slack: float) -> None:
    """Cut off the ends of a range, where `cost - price * p` is more than `slack` above its least."""
    low, high = math.inf, -math.inf
    for k in range(box.first, box.last):
        piece = pieces[k]
        width, curve = piece.width, piece.bend - piece.bulge
        excess = piece.value - box.price * piece.start - box.least - slack
        slope = piece.slope + piece.bulge * width - box.price
        t = _first_below(excess, slope, curve, width)
        if t >= 0:
            low = min(low, piece.start + t)
            back = _first_below(excess + width * (slope + width * curve), -slope - 2 * curve * width, curve, width)
            high = piece.start + width - max(back, 0.0)
    if 0 <= high - low < _WORTH_CUTTING * (box.high - box.low):
        margin = _CUT_MARGIN * (abs(low) + abs(high))
        box.low, box.high = max(box.low, low - margin), min(box.high, high + margin)
