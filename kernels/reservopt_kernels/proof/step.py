"""The most that one step can gain between a range of start storages and a range of end storages.

This restates `water/physics.py` in the arithmetic of `forms.py`. `tests/proof/test_kernels.py` holds it to that file.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from .forms import ROUNDING, Box, Form, Line, at_least, constant, curve_of, enclose, plus, reach, through
from .program import Program, most_of

STACK = 40
"""The most ranges of outflow that wait their turn, and so the most times that one is halved."""
_MOST_RANGES = 200
"""After this many, no range of a step is halved, so that a tolerance near zero cannot hold up a sweep."""
_LEAST_KEPT = 0.1
"""The balance is divided by the share of more storage that does not evaporate, so a smaller share counts as doubt."""


class Node(NamedTuple):
    """One reservoir in one step."""

    reservoir: Record
    step: Record
    stage: Record
    knots: Floats


class Start(NamedTuple):
    """A range of start storages, and what depends on that alone."""

    centre: float
    radius: float
    water: Line
    """The water at hand, with all that the reservoir may gain."""
    unpriced: float
    """The part of the water's doubt that is not gained at a price, but is evaporation and rounding."""
    level: Line


class Aim(NamedTuple):
    """What is maximised: the step's gain if it `counts`, plus a line in the two storages."""

    counts: bool
    value: float
    by_start: float
    by_end: float


@inline
def half_width(low: float, high: float) -> float:
    """The radius of a range, which still holds both ends once its centre has been rounded."""
    return 0.5 * (high - low) + ROUNDING * max(abs(low), abs(high))


@helper
def start_in(node: Node, low: float, high: float) -> Start:
    """The storages from `low` to `high` as the start of a step."""
    stay_out_of_line()
    reservoir, step, stage, knots = node
    centre, radius = 0.5 * (low + high), half_width(low, high)
    area = enclose(reservoir.area, knots, centre, radius)
    kept, lost = 1.0 - step.depth * area.slope, step.depth * area.value
    size = abs(centre) + abs(step.inflow) + abs(lost) + abs(stage.least_gained) + abs(stage.most_gained)
    unpriced = abs(step.depth) * area.doubt + ROUNDING * size + max(_LEAST_KEPT - kept, 0.0) * radius
    water = centre + step.inflow - lost + 0.5 * (stage.least_gained + stage.most_gained)
    doubt = unpriced + 0.5 * (stage.most_gained - stage.least_gained)
    level = enclose(reservoir.level, knots, centre, radius)
    return Start(centre, radius, Line(water, max(kept, _LEAST_KEPT), doubt), unpriced, level)


@inline
def water_reach(start: Start) -> float:
    """How far the water at hand can lie from its value."""
    return start.water.slope * start.radius + start.water.doubt


@inline
def _rated_outflows(node: Node, mean: Form, box: Box) -> tuple[Line, Line]:
    """The least and the most hm3 that the dam passes at these mean storages, each as a flat line."""
    reservoir, step, _, knots = node
    level = curve_of(reservoir.level, knots, mean, box)
    spilt = curve_of(reservoir.spillway, knots, level if reservoir.spillway_by_level else mean, box)
    passed = plus(spilt, 1.0, curve_of(reservoir.outlet, knots, level if reservoir.outlet_by_level else mean, box))
    most = passed.value / step.to_flow if reservoir.has_outlet else np.inf
    least = Line(spilt.value / step.to_flow, 0.0, reach(spilt, box) / step.to_flow)
    return least, Line(most, 0.0, reach(passed, box) / step.to_flow)


@inline
def _pumping(stage: Record, level: Form, box: Box) -> Form:
    """The gain of a pump that runs at full or not at all, whichever pays."""
    lift = at_least(plus(level, -1.0, constant(stage.foot)), 0.0, box)
    each = at_least(plus(constant(stage.per_pumped), stage.per_lift, lift), 0.0, box)
    return plus(constant(0.0), stage.most_pumped, each)


@helper
def _by_head(node: Node, head: Form, box: Box) -> tuple[Form, Form]:
    """The working head, and the lower of the plant's output limit and its capacity."""
    stay_out_of_line()
    reservoir, _, stage, knots = node
    limit, far = constant(stage.capacity), reach(head, box)
    if reservoir.has_output_limit:
        by_head = curve_of(reservoir.output_limit, knots, head, box)
        limit = by_head if by_head.value < stage.capacity else limit
    if not reservoir.has_efficiency:
        return head, limit
    share = enclose(reservoir.efficiency, knots, head.value, far)
    bend = 0.5 * share.slope * far * far
    doubt = abs(bend) + (abs(head.value) + far) * share.doubt
    return through(head, Line(head.value * share.value + bend, share.value + head.value * share.slope, doubt)), limit


@inline
def _product(start: Start, head: Form, box: Box, outflow: float, surplus: float) -> tuple[Form, float]:
    """A plane above the outflow times a head, and the part of its doubt that the outflows' range makes.

    With s, e and q the distances of the start, the end and the outflow from their centres, what is not linear in the
    product is `q * (by_start * s + by_end * e + by_outflow * q)`. The first two terms are bounded in the better of two
    ways. One takes q as independent of s and e. The other puts in the balance, `q = surplus + kept * s - e`, which
    leaves squares of s and of e, and a cross term that mostly cancels since `by_start` is about `by_end`.
    """
    kept, by_storage = start.water.slope, abs(head.by_start) * box.start + abs(head.by_end) * box.end
    apart = box.outflow * by_storage
    squares = abs(kept * head.by_start) * box.start**2 + abs(head.by_end) * box.end**2
    crossed = abs(kept * head.by_end - head.by_start) * box.start * box.end + start.water.doubt * by_storage
    bend, top = 0.5 * head.by_outflow * box.outflow**2, head.value + head.doubt
    value, doubt, factor = outflow * top + bend, abs(bend), outflow
    if 2.0 * apart < squares + 2.0 * crossed:
        doubt, by_outflows = doubt + apart, doubt + apart
    else:
        value += 0.5 * (kept * head.by_start * box.start**2 - head.by_end * box.end**2)
        doubt, by_outflows, factor = doubt + 0.5 * squares + crossed, doubt, outflow + surplus
    plane = Form(value, factor * head.by_start, factor * head.by_end, top + outflow * head.by_outflow, doubt)
    return plane, by_outflows


@inline
def _output(
    node: Node, start: Start, level: Form, box: Box, outflow: float, surplus: float
) -> tuple[Form, Form, float]:
    """Two planes that lie above the plant's output, the turbines' and the limit's; and the first's doubt by outflow.

    The outflows lie all on one side of the turbines' largest flow.
    """
    reservoir, step, stage, knots = node
    if not reservoir.has_plant:
        return constant(0.0), constant(0.0), 0.0
    flow = Form(outflow * step.to_flow, 0.0, 0.0, step.to_flow, 0.0)
    tailwater = at_least(curve_of(reservoir.tailwater, knots, flow, box), stage.backwater, box)
    head, limit = at_least(plus(level, -1.0, tailwater), 0.0, box), constant(stage.capacity)
    if reservoir.has_efficiency or reservoir.has_output_limit:
        head, limit = _by_head(node, head, box)
    by_tailwater = reach(tailwater, box)
    curved = max(head.doubt - level.doubt, 0.0) * by_tailwater / (by_tailwater + reach(level, box) + ROUNDING)
    if outflow >= step.max_flow:
        rate = step.yield_mw * step.max_flow
        return plus(constant(0.0), rate, head), limit, rate * curved
    plane, by_outflows = _product(start, head, box, outflow, surplus)
    # The plane is that of the highest head. Its doubt is how far that and the plane's own error overstate, on average.
    doubt = outflow * head.doubt
    plane = Form(plane.value - doubt, plane.by_start, plane.by_end, plane.by_outflow, plane.doubt + doubt)
    return plus(constant(0.0), step.yield_mw, plane), limit, step.yield_mw * (by_outflows + outflow * curved)


@inline
def _gain(node: Node, start: Start, end: float, level: Form, box: Box, outflow: float) -> tuple[Form, float]:
    """The step's gain, but for its output and the water that it gains; and the part of its doubt that is by outflow."""
    reservoir, step, stage, _ = node
    paid = stage.water_price * 0.5 * (stage.least_gained + stage.most_gained)
    parts = stage.per_outflow * outflow, stage.per_storage * end
    doubt = abs(stage.water_price) * start.unpriced + ROUNDING * (abs(paid) + abs(parts[0]) + abs(parts[1]))
    gain = Form(parts[0] + parts[1] - paid, 0.0, stage.per_storage, stage.per_outflow, doubt)
    if stage.most_pumped > 0.0:
        gain = plus(gain, 1.0, _pumping(stage, level, box))
    if reservoir.shortage_weight <= 0.0 or outflow - box.outflow >= step.demand:
        return gain, 0.0
    # The square of a shortage lies above its tangent.
    short, sag = max(step.demand - outflow, 0.0), 0.5 * box.outflow**2
    square = Form(short * short + sag, 0.0, 0.0, -2.0 * short, sag + ROUNDING * step.demand**2)
    return plus(gain, -reservoir.shortage_weight, square), reservoir.shortage_weight * sag


@inline
def _most_in_box(
    node: Node, start: Start, end: float, level: Form, box: Box, outflow: float, aim: Aim
) -> tuple[float, float, float]:
    """The most of an aim; about how much that overstates; and the part of this that the outflows' range makes."""
    stage, kept, surplus = node.stage, start.water.slope, start.water.value - end - outflow
    made, limit, made_by_outflows = _output(node, start, level, box, outflow, surplus)
    gain, gain_by_outflows, per_mw, price = constant(0.0), 0.0, 0.0, 0.0
    if aim.counts:
        (gain, gain_by_outflows), per_mw, price = (
            _gain(node, start, end, level, box, outflow),
            stage.per_mw,
            stage.water_price,
        )
    # The program's power is the output less the slope of its limit, so that the limit is a number.
    tilt = Form(0.0, limit.by_start, limit.by_end, limit.by_outflow, 0.0)
    gain, made = plus(gain, per_mw, tilt), plus(made, -1.0, tilt)
    firm, capacity = stage.firm - reach(tilt, box), limit.value + limit.doubt
    if firm > capacity:
        return -np.inf, 0.0, 0.0
    rounding = ROUNDING * (abs(made.value) + reach(made, box) + abs(firm) + capacity)
    # With s, e, q and w the distances of the start, the end, the outflow and the water gained from their centres, the
    # balance is `kept * s - e + w - q + surplus = 0`. So the program's variables are (kept * s, -e, w, -q).
    program = Program(
        (kept * box.start, box.end, start.water.doubt, box.outflow),
        surplus,
        ((gain.by_start + aim.by_start) / kept, -gain.by_end - aim.by_end, -price, -gain.by_outflow),
        (made.by_start / kept, -made.by_end, 0.0, -made.by_outflow),
        made.value + made.doubt + rounding,
        per_mw,
        firm,
        capacity,
    )
    most, per_made = most_of(program)
    slack = gain.doubt + per_made * (made.doubt + limit.doubt) + abs(aim.by_end) * start.unpriced
    found = most + gain.value + gain.doubt + aim.value + ROUNDING * (abs(aim.value) + abs(gain.value))
    return found, slack, gain_by_outflows + per_made * made_by_outflows


@helper
def most_in_step(
    node: Node, start: Start, low: float, high: float, aim: Aim, floor: float, tolerance: float, stack: Floats
) -> tuple[float, float, int]:
    """The most of an aim over the steps that end from `low` to `high`, about how much that overstates, and the work.

    The outflows are halved, by branch and bound, while that can gain `tolerance` in a range whose most is above
    `floor`. `stack` is work space of shape (STACK, 2). The work is the number of ranges that were tried.
    """
    stay_out_of_line()
    reservoir, step, stage, knots = node
    end, box = 0.5 * (low + high), Box(start.radius, half_width(low, high), 0.0)
    centre, far = start.water.value - end, water_reach(start) + box.end
    least, most = max(centre - far, stage.min_outflow), min(centre + far, stage.max_outflow)
    mean = Form(0.5 * (start.centre + end), 0.5, 0.5, 0.0, 0.0)
    # The ratings and the level's fall hold only somewhere in the box. A step may break them by about `beyond` hm3.
    beyond = 0.0
    if reservoir.is_rated:
        spilt, passed = _rated_outflows(node, mean, box)
        least = max(least, spilt.value - spilt.doubt - stage.leeway)
        most = min(most, passed.value + passed.doubt + stage.leeway)
        beyond = max(spilt.value + spilt.doubt - least, most - passed.value + passed.doubt, 0.0)
    level = constant(0.0)
    if reservoir.mean_level or stage.max_level_fall < np.inf:
        first, last = start.level, enclose(reservoir.level, knots, end, box.end)
        fall = Form(first.value - last.value, first.slope, -last.slope, 0.0, first.doubt + last.doubt)
        if fall.value - reach(fall, box) > stage.max_level_fall + abs(last.slope) * stage.leeway:
            return -np.inf, 0.0, 1
        if fall.value + reach(fall, box) > stage.max_level_fall:
            beyond = max(beyond, box.start + box.end)
        level = Form(0.5 * (first.value + last.value), 0.5 * first.slope, 0.5 * last.slope, 0.0, 0.5 * fall.doubt)
    if not reservoir.mean_level:
        level = curve_of(reservoir.level, knots, mean, box)

    found, slack, work, waiting = -np.inf, 0.0, 0, int(least <= most)
    stack[0, 0], stack[0, 1] = least, most
    while waiting:
        waiting -= 1
        least, most = stack[waiting, 0], stack[waiting, 1]
        cut = step.max_flow
        if not (reservoir.has_plant and least < cut < most):
            cut, box, work = 0.5 * (least + most), Box(box.start, box.end, half_width(least, most)), work + 1
            value, overstated, by_outflows = _most_in_box(node, start, end, level, box, cut, aim)
            if value != value:  # An overflow proves nothing.
                return np.inf, 0.0, work
            can_halve = waiting + 2 <= STACK and work < _MOST_RANGES and least < cut < most
            if value <= max(found, floor) or by_outflows <= tolerance or not can_halve:
                if value > found:
                    found, slack = value, overstated
                continue
        # The likelier half comes first, since its value may spare the division of the other.
        upper = waiting + (stage.likely_outflow > cut)
        lower = 2 * waiting + 1 - upper
        stack[lower, 0], stack[lower, 1], stack[upper, 0], stack[upper, 1] = least, cut, cut, most
        waiting += 2
    return found, slack + beyond * stage.water_worth, work
