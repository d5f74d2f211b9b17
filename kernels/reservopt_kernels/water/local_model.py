"""The cost and limits of each step near a path, in the form that `chain.py` minimises. Each lane is one step.

The output is the lesser of what the whole outflow would make and of a *ceiling*, which the turbines' largest flow and
the capacity set. Each is smooth, so the kink between them is kept as a line, as are the outflow limits and the firm
output.

Slopes and curvatures are differences of the simulation's own functions, over a width that the caller shrinks as the
path settles. A table's corner within that width shows as curvature, so Newton's method closes in on it and does not hop
across.
"""

from typing import NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, load, splat, store, vmax, vmin, where
from .chain import BOTTOM, BY_END, BY_START, COUPLING, FORCE, JUMP, KINK, OFFSET, PER_TILT, TILT, TOP
from .physics import level_at, net_head, plant_at, step_cost, turbine_power, water_at_hand


class Steps(NamedTuple):
    """The fields of WIDTH steps in a row. The functions of `physics.py` take it in place of one step's record."""

    inflow: Lanes
    depth: Lanes
    demand: Lanes
    to_flow: Lanes
    yield_mw: Lanes
    max_flow: Lanes
    capacity: Lanes
    power_weight: Lanes
    outflow_weight: Lanes
    min_outflow: Lanes
    max_outflow: Lanes
    firm: Lanes
    firm_volume: Lanes


_OUTFLOW, _MADE, _CEILING, _COST_AT_CEILING = range(4)
QUANTITIES = 4
_STENCIL = ((0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0), (1.0, 1.0), (-1.0, -1.0))
"""Moves of the water at hand and of the end storage, in widths: none, and then a pair of opposites for each way."""
_WATER, _END, _BOTH = 1, 3, 5
POINTS = len(_STENCIL)


@inline
def steps_at(columns: Floats, t: int) -> Steps:
    """The steps from t on. `columns` has a row for each field of `Steps`."""
    return Steps(
        load(columns, (0, t)), load(columns, (1, t)), load(columns, (2, t)), load(columns, (3, t)),
        load(columns, (4, t)), load(columns, (5, t)), load(columns, (6, t)), load(columns, (7, t)),
        load(columns, (8, t)), load(columns, (9, t)), load(columns, (10, t)), load(columns, (11, t)),
        load(columns, (12, t)),
    )  # fmt: skip


@helper
def _sample(reservoir: Record, columns: Floats, knots: Floats, t: int, start: Lanes, end: Lanes, out: Floats) -> None:
    """Write the QUANTITIES of the steps from t on, between these storages."""
    stay_out_of_line()
    step = steps_at(columns, t)
    outflow = water_at_hand(reservoir, step, knots, start) - end
    made = ceiling = splat(0.0)
    if reservoir.has_plant:
        head = net_head(reservoir, step, knots, level_at(reservoir, knots, start, end), outflow)
        head, most = plant_at(reservoir, knots, head)
        made = step.yield_mw * outflow * head
        ceiling = vmin(turbine_power(step, step.max_flow, head), vmin(most, step.capacity))
    store(out, (_OUTFLOW, 0), outflow)
    store(out, (_MADE, 0), made)
    store(out, (_CEILING, 0), ceiling)
    store(out, (_COST_AT_CEILING, 0), step_cost(reservoir, step, outflow, ceiling))


@inline
def _plane(samples: Floats, quantity: int, kept: Lanes, per_width: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """A quantity on the path, and its rates by the start and the end storage."""
    by_water = load(samples, (_WATER, quantity, 0)) - load(samples, (_WATER + 1, quantity, 0))
    by_end = load(samples, (_END, quantity, 0)) - load(samples, (_END + 1, quantity, 0))
    return load(samples, (0, quantity, 0)), 0.5 * per_width * by_water * kept, 0.5 * per_width * by_end


@inline
def _curvature(samples: Floats, way: int, weights: tuple[Lanes, ...], per_width: Lanes) -> Lanes:
    """The second derivative, along one way of the stencil, of a weighted sum of the quantities."""
    bend = splat(0.0)
    for k in range(QUANTITIES):
        sides = load(samples, (way, k, 0)) + load(samples, (way + 1, k, 0))
        bend += weights[k] * (sides - 2.0 * load(samples, (0, k, 0)))
    return bend * per_width * per_width


@inline
def _store_line(chain: Floats, line: int, t: int, offset: Lanes, tilt: Lanes) -> None:
    store(chain, (line + OFFSET, t), offset)
    store(chain, (line + TILT, t), tilt)
    store(chain, (line + PER_TILT, t), 1.0 / tilt)


@inline
def fit_steps(
    reservoir: Record,
    columns: Floats,
    knots: Floats,
    path: Floats,
    t: int,
    reach: Lanes,
    width: Lanes,
    samples: Floats,
    chain: Floats,
) -> tuple[Lanes, Lanes]:
    """Fill the chain's rows for the steps from t on, for moves of up to `reach`, from differences over `width`.

    Returns the curvatures that belong to each step's start storage alone and to its end storage alone. They, and the
    COUPLING, may be negative. `samples` is work space of shape (POINTS, QUANTITIES, WIDTH).
    """
    step, start, end, per_width = steps_at(columns, t), load(path, t), load(path, t + 1), 1.0 / width
    above = water_at_hand(reservoir, step, knots, start + width)
    kept = 0.5 * per_width * (above - water_at_hand(reservoir, step, knots, start - width))
    for k in range(POINTS):
        water_move, end_move = _STENCIL[k]
        _sample(reservoir, columns, knots, t, start + water_move * width / kept, end + end_move * width, samples[k])
    outflow = load(samples, (0, _OUTFLOW, 0))
    made, made_by_start, made_by_end = _plane(samples, _MADE, kept, per_width)
    ceiling, ceiling_by_start, ceiling_by_end = _plane(samples, _CEILING, kept, per_width)
    _, by_start, by_end = _plane(samples, _COST_AT_CEILING, kept, per_width)

    # The firm output or the least outflow limits the end from above, whichever does so first.
    least, firm = outflow - step.min_outflow, (step.firm - made) / made_by_end
    is_firm = (step.firm > 0.0) & (made_by_end < 0.0) & (made_by_start > 0.0) & (firm < least)
    top, top_tilt = where(is_firm, firm, least), where(is_firm, -made_by_start / made_by_end, kept)
    bottom = vmin(outflow - step.max_outflow, top)

    # Output below the ceiling costs `weight` a MW. Where that starts beyond the limits, the step has no kink.
    weight = vmax(-step.power_weight, 0.0)
    short, short_by_start, short_by_end = ceiling - made, ceiling_by_start - made_by_start, ceiling_by_end - made_by_end
    kink, rises = -short / short_by_end, (short_by_end > 0.0) & (short_by_start < 0.0)
    has_kink = rises & (bottom < kink) & (kink < top) & (weight > 0.0)
    always = where((rises & (kink <= bottom)) | (~rises & (short >= 0.0)), weight, 0.0)
    jump, kink_tilt = (
        where(has_kink, weight * short_by_end, 0.0),
        where(has_kink, -short_by_start / short_by_end, top_tilt),
    )

    far = reach * (2.0 + vmax(kink_tilt, top_tilt)) * 2.0  # A line out of reach is drawn in, to keep the numbers small.
    top, bottom = vmin(top, far), vmax(bottom, -far)
    _store_line(chain, TOP, t, top, top_tilt)
    _store_line(chain, KINK, t, clamp(where(has_kink, kink, top), bottom, top), kink_tilt)
    _store_line(chain, BOTTOM, t, bottom, kept)
    store(chain, (BY_START, t), by_start + always * short_by_start)
    store(chain, (BY_END, t), by_end + always * short_by_end)
    store(chain, (JUMP, t), jump)

    # The curvature is the Lagrangian's: each line adds its own, times its share of the last Newton step's multiplier.
    force = load(chain, (FORCE, t))
    on_kink = clamp(force, 0.0, jump)
    on_short, on_limit = where(has_kink, on_kink / short_by_end, always), force - on_kink
    holds_firm = is_firm & (on_limit > 0.0)
    on_made = where(holds_firm, on_limit / made_by_end, 0.0) - on_short
    weights = (where(holds_firm, 0.0, -on_limit), on_made, on_short, splat(1.0))
    in_water, in_end = _curvature(samples, _WATER, weights, per_width), _curvature(samples, _END, weights, per_width)
    coupling = 0.5 * (in_water + in_end - _curvature(samples, _BOTH, weights, per_width))
    store(chain, (COUPLING, t), coupling)
    return (in_water - coupling) * kept * kept, in_end - coupling
