"""Arithmetic that encloses: each result is a plane, and a *doubt* within which the true function surely lies.

These are first-order Taylor models (Makino and Berz 2003, International Journal of Pure and Applied Mathematics 4(4)).
The doubt of a smooth function falls with the square of the range, where that of interval arithmetic only halves.
"""

from typing import NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..curves import LINE, QUARTIC, TABLE, segment

ROUNDING = 1e-13
"""Each result is widened by this share of the sizes that went into it. That is 450 units in the last place, and no
result takes a fifth as many operations."""


class Line(NamedTuple):
    """A function of one argument, which at `centre + d` is within `doubt` of `value + slope * d`."""

    value: float
    slope: float
    doubt: float


class Box(NamedTuple):
    """How far a step's start storage, end storage and outflow can each lie from the centre of its range."""

    start: float
    end: float
    outflow: float


class Form(NamedTuple):
    """A function of those three distances."""

    value: float
    by_start: float
    by_end: float
    by_outflow: float
    doubt: float


@inline
def _horner(line: Line, bend: float, spread: float, x: float, radius: float, term: float) -> tuple[Line, float, float]:
    """One step of Horner's rule on `value + slope * d + (bend +- spread) * d**2`. The doubt holds the terms' sizes."""
    far = abs(x) + radius
    stepped = Line(line.value * x + term, line.slope * x + line.value, line.doubt * far + abs(term))
    return stepped, bend * x + line.slope, spread * far + abs(bend) * radius


@inline
def _of_polynomial(curve: Record, knots: Floats, centre: float, radius: float) -> Line:
    line, bend, spread = Line(0.0, 0.0, 0.0), 0.0, 0.0
    if curve.kind == QUARTIC:
        for term in (curve.c4, curve.c3, curve.c2, curve.c1, curve.c0):
            line, bend, spread = _horner(line, bend, spread, centre, radius, term)
    for k in range(curve.start, curve.stop):
        line, bend, spread = _horner(line, bend, spread, centre, radius, knots[k, 0])
    above, below = max(bend + spread, 0.0) * radius * radius, min(bend - spread, 0.0) * radius * radius
    return Line(line.value + 0.5 * (above + below), line.slope, 0.5 * (above - below) + ROUNDING * line.doubt)


@inline
def _of_table(curve: Record, knots: Floats, centre: float, radius: float) -> Line:
    """A table is furthest from its chord at a corner, so each corner in the range is visited."""
    low, high = centre - radius, centre + radius
    first = last = segment(knots, curve.start, curve.stop, low)
    steepest = abs(knots[first, 2])
    while last + 1 < curve.stop and knots[last + 1, 0] < high:
        last += 1
        steepest = max(steepest, abs(knots[last, 2]))
    at_low, slope = knots[first, 1] + knots[first, 2] * (low - knots[first, 0]), knots[first, 2]
    above = below = 0.0
    if last > first:
        slope = (knots[last, 1] + knots[last, 2] * (high - knots[last, 0]) - at_low) / (high - low)
        for k in range(first + 1, last + 1):
            off = knots[k, 1] - at_low - slope * (knots[k, 0] - low)
            above, below = max(above, off), min(below, off)
    size = abs(knots[first, 1]) + steepest * (abs(centre) + radius + abs(knots[first, 0]))
    return Line(at_low + slope * radius + 0.5 * (above + below), slope, 0.5 * (above - below) + ROUNDING * size)


@helper
def enclose(curve: Record, knots: Floats, centre: float, radius: float) -> Line:
    """A packed curve within `radius` of `centre`."""
    stay_out_of_line()
    if curve.kind == LINE:
        size = abs(curve.c1) * (abs(centre) + radius) + abs(curve.c0)
        return Line(curve.c1 * centre + curve.c0, curve.c1, ROUNDING * size)
    if curve.kind == TABLE:
        return _of_table(curve, knots, centre, radius)
    return _of_polynomial(curve, knots, centre, radius)


@inline
def reach(form: Form, box: Box) -> float:
    """How far a form can lie from its value."""
    return abs(form.by_start) * box.start + abs(form.by_end) * box.end + abs(form.by_outflow) * box.outflow + form.doubt


@inline
def through(form: Form, line: Line) -> Form:
    """A function of a form, where `line` encloses that function within the form's `reach` of its value."""
    slope = line.slope
    doubt = abs(slope) * form.doubt + line.doubt
    return Form(line.value, slope * form.by_start, slope * form.by_end, slope * form.by_outflow, doubt)


@inline
def curve_of(curve: Record, knots: Floats, form: Form, box: Box) -> Form:
    """A packed curve at a form."""
    return through(form, enclose(curve, knots, form.value, reach(form, box)))


@inline
def plus(a: Form, factor: float, b: Form) -> Form:
    """`a + factor * b`."""
    return Form(
        a.value + factor * b.value,
        a.by_start + factor * b.by_start,
        a.by_end + factor * b.by_end,
        a.by_outflow + factor * b.by_outflow,
        a.doubt + abs(factor) * b.doubt,
    )


@inline
def constant(value: float) -> Form:
    """A number, as a form."""
    return Form(value, 0.0, 0.0, 0.0, ROUNDING * abs(value))


@inline
def at_least(form: Form, floor: float, box: Box) -> Form:
    """The larger of a form and a number."""
    far = reach(form, box)
    if form.value - far >= floor:
        return form
    if form.value + far <= floor:
        return constant(floor)
    # The chord lies above the hinge, by the most at its corner.
    rise = form.value + far - floor
    slope = rise / (2.0 * far)
    sag = slope * (2.0 * far - rise)
    return through(form, Line(floor + 0.5 * (rise - sag), slope, 0.5 * sag + ROUNDING * (abs(floor) + far)))
