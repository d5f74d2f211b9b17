"""What one step allows: the outflow that a power target needs, and the end storages within reach."""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, some, splat, vmax, vmin, where
from ..curves import LINE
from .physics import head_at, level_between, level_mark, net_head, plant_at, power_at, water_at_hand

POWER_NOISE = 1e-9
"""The share of a power target that the root-finder may miss it by."""
_FIRM_ROUNDS = 8
"""Each round allows for more of the fall in head that the flow itself causes, and cuts the error about tenfold."""
FIRM_MARGIN = 1.0 + 1e-6


@helper
def flow_for_power_within(
    reservoir: Record,
    step: Record,
    knots: Floats,
    storage: Lanes,
    water: Lanes,
    target: float,
    least: Lanes,
    most: Lanes,
) -> Lanes:
    """The least outflow from `least` to `most` that makes `target` MW; if none does, about the one that makes most.

    Flow times head is close to concave, so the secant method climbs to the first root from below.
    """
    need = target / step.yield_mw
    flow, last_flow, last_made = least, least, splat(0.0)
    active, start_mark = most > least, level_mark(reservoir, knots, storage)
    for attempt in range(40):
        end_mark = level_mark(reservoir, knots, vmin(water - flow, step.max_storage))
        level = level_between(reservoir, knots, start_mark, end_mark)
        head, limit = plant_at(reservoir, knots, net_head(reservoir, step, knots, level, flow))
        made = flow * head
        if reservoir.has_output_limit:
            made += vmax(need - limit / step.yield_mw, 0.0)  # No flow makes what lies above the limit.
        if attempt == 0:
            change = (need - made) / head
            active = active & (head > 0.0)
        else:
            run, rise = flow - last_flow, made - last_made
            change = (need - made) * run / rise
            active = active & (run * rise > 0.0)
        last_flow, last_made = flow, made
        flow = where(active, clamp(flow + change, least, most), flow)
        # After a secant's step the error is far smaller than the step. After the first it is not.
        active = active & (abs(flow - last_flow) > (1e-8 if attempt else 1e-13) * flow)
        if not some(active):
            break
    return flow


@inline
def flow_for_power(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, target: float
) -> Lanes:
    """`flow_for_power_within` all that the turbines can take of the water at hand."""
    most = clamp(water - step.min_storage, 0.0, step.max_flow)
    return flow_for_power_within(reservoir, step, knots, storage, water, target, splat(0.0), most)


@helper
def firm_flow(reservoir: Record, step: Record, knots: Floats, storage: Lanes, sure: Lanes, firm: float) -> Lanes:
    """The outflow that makes `firm` MW even if the lake has no more water than it is `sure` of."""
    flow = splat(0.0)
    for _ in range(_FIRM_ROUNDS if firm > 0.0 else 0):
        head = head_at(reservoir, step, knots, storage, clamp(sure - flow, step.min_storage, step.max_storage), flow)
        flow = where(head > 0.0, vmin(FIRM_MARGIN * firm / (step.yield_mw * head), step.max_flow), flow)
    return flow


@helper
def _firm_window(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, low: Lanes, high: Lanes
) -> tuple[Lanes, Lanes]:
    stay_out_of_line()
    enough = step.firm * (1.0 - POWER_NOISE)
    weak = power_at(reservoir, step, knots, storage, high, water - high) < enough
    if some(weak):
        # The margin keeps the output firm through the rounding of a storage that dwarfs the step's flow.
        flow = flow_for_power(reservoir, step, knots, storage, water, step.firm) + 2.0 * reservoir.rounding
        high = where(weak, vmin(high, water - flow), high)
    # Too much outflow breaks the firm output as well: it lowers the level and raises the tailwater.
    drowned = (low < high) & (power_at(reservoir, step, knots, storage, low, water - low) < enough)
    if some(drowned):
        good = high
        for _ in range(44):
            middle = where(drowned, 0.5 * (low + good), low)
            fine = power_at(reservoir, step, knots, storage, middle, water - middle) >= step.firm
            low, good = where(fine, low, middle), where(fine, middle, good)
        low = where(drowned, good, low)
    return low, high


@inline
def end_window(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, low: Lanes, high: Lanes
) -> tuple[Lanes, Lanes]:
    """The part of [low, high] in which the step can end. The two ends cross where there is none."""
    low, high = vmax(water - step.max_outflow, low), vmin(water - step.min_outflow, high)
    if reservoir.has_firm and step.firm > 0.0:
        return _firm_window(reservoir, step, knots, storage, water, low, high)
    return low, high


@inline
def useful_flow(
    reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: Lanes, low: Lanes, high: Lanes
) -> Lanes:
    """The outflow past which the step's own cost stops falling. It is sought only among end storages in [low, high]."""
    if reservoir.shortage_weight > 0.0:
        return splat(step.demand)
    if step.power_weight != 0.0:
        # A hair more, so that the output is exactly the capacity and equal schedules tie exactly.
        least, most = clamp(water - high, 0.0, step.max_flow), clamp(water - low, 0.0, step.max_flow)
        return flow_for_power_within(reservoir, step, knots, storage, water, step.capacity, least, most) * (1.0 + 1e-12)
    return splat(step.max_outflow if step.outflow_weight < 0.0 else 0.0)


@inline
def _start_with(reservoir: Record, step: Record, knots: Floats, water: Lanes) -> Lanes:
    """The start storage that leaves `water` at hand."""
    storage = water - step.inflow
    if step.depth != 0.0:
        slope = reservoir.area.c1 if reservoir.area.kind == LINE else 0.0
        for _ in range(30):
            miss = water - water_at_hand(reservoir, step, knots, storage)
            storage += miss / (1.0 - step.depth * slope)
            if reservoir.area.kind == LINE or not some(abs(miss) > reservoir.rounding):
                break
    return storage


@helper
def start_window(
    reservoir: Record,
    step: Record,
    knots: Floats,
    arrivals: Lanes,
    low: Lanes,
    high: Lanes,
    floor: float,
    ceiling: float,
) -> tuple[Lanes, Lanes]:
    """The storages in [floor, ceiling] from which the step can end in [low, high].

    It leaves out that too much outflow can break the firm output; the exact corridor does not.
    """
    least, most = splat(floor), splat(ceiling)
    top = water_at_hand(reservoir, step, knots, most)
    least = vmax(_start_with(reservoir, step, knots, vmin(low + step.min_outflow - arrivals, top)), least)
    if step.max_outflow < np.inf:
        most = clamp(_start_with(reservoir, step, knots, vmin(high + step.max_outflow - arrivals, top)), floor, most)
    if reservoir.has_firm:
        last, last_made = least, splat(0.0)
        for attempt in range(30):
            outflow = water_at_hand(reservoir, step, knots, least) + arrivals - low
            head = head_at(reservoir, step, knots, least, low, outflow)
            made, need = outflow * head, step.firm / step.yield_mw
            rate = head if attempt == 0 else (made - last_made) / (least - last)
            short = (abs(need - made) > 1e-12 * need) & (rate > 0.0) & (rate < np.inf)
            short = short & ((made < need) if attempt == 0 else ~(least == last))
            if not some(short):
                break
            last, last_made = least, made
            least = where(short, clamp(least + (need - made) / rate, floor, ceiling), least)
    return vmin(least, ceiling), most
