"""The power, cost and violation of one step of a whole system, once all its water has been routed.

This is the rest of the model's definition, beside `physics.py`. It comes after the water because backwater needs the
level of the lake below, and a firm output for the system needs every plant. A plain system has no use for it.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, load, load_part, splat, store, vmax, vmin, where
from ..curves import curve_at
from .goals import PEAK, shaped
from .limits import Quantity
from .measure import FURTHER_ROWS, TRANSFER_ROWS, Node, measure, measure_transfer, threshold_in
from .packed import System
from .physics import level_at, lift_at, net_head, outside, plant_at, release_violation, turbine_power
from .release import POWER_NOISE

HEAD, AVAILABLE, POWER, PUMP_POWER, COST, PENALTY, TALLY = range(7)
WORK_ROWS = 7
"""`work` has shape (WORK_ROWS, reservoirs or goals, WIDTH). HEAD is the working head, and AVAILABLE the output before
a negative price curtails it. TALLY is by goal, and is carried from one step to the next."""

ROUNDINGS = 10.0
"""A miss within this many of a reservoir's `rounding` is none, however high its price."""


class Paths(NamedTuple):
    """A population's water, in hm3. Each array has a row for each reservoir or transfer and step, and a column each."""

    storage: Floats
    outflow: Floats
    moved: Floats


@inline
def _above(excess: Lanes, noise: float) -> Lanes:
    return where(excess > noise, excess, 0.0)


@inline
def _ends(system: System, paths: Paths, j: int, lanes: int, r: int, t: int) -> tuple[Lanes, Lanes]:
    k = r * system.steps.shape[1] + t
    start = load_part(paths.storage, (k - 1, j), lanes) if t else splat(system.reservoirs[r].initial)
    return start, load_part(paths.storage, (k, j), lanes)


@helper
def _machines(system: System, paths: Paths, j: int, lanes: int, r: int, t: int, work: Floats) -> None:
    """What reservoir r's plant can make, and what its pump draws."""
    reservoir, step, knots, count = system.reservoirs[r], system.steps[r, t], system.knots, system.steps.shape[1]
    head = available = pumping = splat(0.0)
    if reservoir.has_plant:
        start, end = _ends(system, paths, j, lanes, r, t)
        outflow = load_part(paths.outflow, (r * count + t, j), lanes)
        level = level_at(reservoir, knots, start, end)
        head = net_head(reservoir, step, knots, level, outflow)
        if reservoir.backwater or reservoir.has_pump:
            below = splat(-np.inf)
            if reservoir.backwater:
                start, end = _ends(system, paths, j, lanes, reservoir.downstream, t)
                below = curve_at(system.reservoirs[reservoir.downstream].level, knots, 0.5 * (start + end))
                head = vmin(head, vmax(level - below - reservoir.head_loss, 0.0))
            if reservoir.has_pump:
                k = reservoir.stop_transfer - 1
                pumped = load_part(paths.moved, (k * count + t, j), lanes)
                pumping = system.transfer_steps[k, t].rate_mw * pumped * lift_at(reservoir, level, below)
        head, most = plant_at(reservoir, knots, head)
        available = vmin(turbine_power(step, outflow, head), vmin(most, step.installed))
    store(work, (HEAD, r, 0), head)
    store(work, (AVAILABLE, r, 0), available)
    store(work, (POWER, r, 0), vmin(available, step.capacity))
    store(work, (PUMP_POWER, r, 0), pumping)


@inline
def _system_output(system: System, work: Floats) -> Lanes:
    total = splat(0.0)
    for r in range(len(system.reservoirs)):
        total += system.reservoirs[r].plant_factor * load(work, (POWER, r, 0)) - load(work, (PUMP_POWER, r, 0))
    return total


@inline
def _headroom(system: System, r: int, t: int, saving: float, work: Floats) -> Lanes:
    """The MW that reservoir r can add, where each MWh must save it at least `saving` on its own soft firm output."""
    ceiling = load(work, (AVAILABLE, r, 0))
    if saving > 0.0:
        ceiling = vmin(ceiling, system.steps[r, t].soft_firm if system.reservoirs[r].firm_price >= saving else 0.0)
    return vmax(ceiling - load(work, (POWER, r, 0)), 0.0)


@helper
def _make_up(system: System, t: int, work: Floats) -> None:
    """At a negative price, raise the plants' outputs to the system's firm output, unless missing that costs less.

    Plants that are short of their own soft firm output go first, the dearest first. Equals share by their headroom.
    """
    reservoirs, firm, last = system.reservoirs, system.load[t], np.inf
    while last > 0.0:
        saving = 0.0
        for r in range(len(reservoirs)):
            if saving < reservoirs[r].firm_price < last:
                saving = reservoirs[r].firm_price
        if firm.loss - saving >= firm.price:
            return
        room, last = splat(0.0), saving
        for r in range(len(reservoirs)):
            room += reservoirs[r].plant_factor * _headroom(system, r, t, saving, work)
        share = where(room > 0.0, clamp((firm.firm - _system_output(system, work)) / room, 0.0, 1.0), 0.0)
        for r in range(len(reservoirs)):
            store(work, (POWER, r, 0), load(work, (POWER, r, 0)) + share * _headroom(system, r, t, saving, work))


@inline
def _violation(at: Node, margin: float) -> Lanes:
    """The hm3 by which a node breaks its hard limits. A firm output is kept if `margin` times the output reaches it."""
    broken = splat(0.0)
    for k in range(len(FURTHER_ROWS)):
        row = FURTHER_ROWS[k]
        threshold = threshold_in(at.step, row)
        if abs(threshold) < np.inf and (threshold > 0.0 or not row.zero_is_none):
            value, volume = measure(row.quantity, at)
            broken += vmax(row.side * (value - threshold), 0.0) * volume
    # The plain limits are counted as they are in a plain system.
    broken += release_violation(at.reservoir, at.step, at.outflow, at.power * margin)
    return broken + outside(at.end, at.step.min_storage, at.step.max_storage)


@inline
def _transfer_violation(step: Record, own: Record, moved: Lanes, pumping: Lanes, margin: float) -> Lanes:
    """The hm3 by which a transfer breaks the limits in its record `own`. A pump may draw `margin` times its limit."""
    broken = splat(0.0)
    for k in range(len(TRANSFER_ROWS)):
        row = TRANSFER_ROWS[k]
        threshold, (value, volume) = threshold_in(own, row), measure_transfer(row.quantity, step, own, moved, pumping)
        noise = (margin - 1.0) * threshold if row.quantity == Quantity.PUMP_POWER else 0.0
        broken += _above(row.side * (value - threshold), noise) * volume
    return broken


@helper
def _account(system: System, paths: Paths, j: int, lanes: int, r: int, t: int, lenient: bool, work: Floats) -> Lanes:
    """Put reservoir r's cost and penalty in `work`, and return its violation."""
    reservoir, step, count = system.reservoirs[r], system.steps[r, t], system.steps.shape[1]
    k, noise, margin = r * count + t, ROUNDINGS * reservoir.rounding, 1.0 + 3.0 * POWER_NOISE * lenient
    (start, end), outflow = _ends(system, paths, j, lanes, r, t), load_part(paths.outflow, (k, j), lanes)
    last_flow = splat(reservoir.previous_outflow)
    if t:
        last_flow = load_part(paths.outflow, (k - 1, j), lanes) * system.steps[r, t - 1].to_flow
    at = Node(reservoir, step, system.knots, start, end, outflow, last_flow, load(work, (POWER, r, 0)))
    # Unlike a plain system's `step_cost`, this one may weigh a shortage and the power at once.
    cost, penalty = step.power_weight * at.power + step.outflow_weight * outflow, splat(0.0)
    if reservoir.shortage_weight > 0.0:
        shortage = vmax(step.demand - outflow, 0.0)
        cost += reservoir.shortage_weight * shortage * shortage
    broken = _violation(at, margin)
    for i in range(reservoir.first_transfer, reservoir.stop_transfer):
        transfer, limits = system.transfers[i], system.transfer_steps[i, t]
        moved, pumping = load_part(paths.moved, (i * count + t, j), lanes), load(work, (PUMP_POWER, r, 0))
        broken += _transfer_violation(step, limits, moved, pumping, margin)
        if transfer.own_share > 0.0:
            cost += limits.power_weight * pumping
        else:
            shortage = _above(limits.most - moved, noise)
            cost += transfer.shortage_weight * shortage * shortage
            penalty += transfer.shortage_price * shortage
    store(work, (COST, r, 0), cost + penalty)
    store(work, (PENALTY, r, 0), penalty)
    return _above(broken, noise) if lenient else broken


@inline
def _goal_quantity(system: System, paths: Paths, j: int, lanes: int, t: int, row: Record, work: Floats) -> Lanes:
    """The quantity that a row of a goal goes by."""
    r, place = row.owner, (row.owner * system.steps.shape[1] + t, j)
    if row.quantity == Quantity.OUTFLOW:
        return load_part(paths.outflow, place, lanes)
    if row.quantity == Quantity.STORAGE:
        return load_part(paths.storage, place, lanes)
    if row.quantity == Quantity.MOVED:
        return load_part(paths.moved, place, lanes)
    if r < 0:
        return _system_output(system, work)
    if row.quantity == Quantity.SYSTEM_OUTPUT:
        return system.reservoirs[r].plant_factor * load(work, (POWER, r, 0)) - load(work, (PUMP_POWER, r, 0))
    return load(work, (POWER if row.quantity == Quantity.POWER else PUMP_POWER, r, 0))


@inline
def _pursue_goals(system: System, paths: Paths, j: int, lanes: int, t: int, work: Floats) -> Lanes:
    """Add the goals' costs to `work`, and return the hm3 by which their caps are passed. A peak is charged last."""
    broken = splat(0.0)
    for k in range(len(system.goals)):
        row = system.goals[k, t]
        place, cost = (TALLY, row.goal, 0), splat(0.0)
        tally = splat(-np.inf if row.shape == PEAK else 0.0) if row.opens else load(work, place)
        if row.factor != 0.0:
            part = shaped(row, _goal_quantity(system, paths, j, lanes, t, row, work))
            tally, cost = (vmax(tally, part), cost) if row.shape == PEAK else (tally + part, row.price * part)
        store(work, place, tally)
        if row.closes and row.shape == PEAK:
            cost = row.price * tally
        if row.closes and row.cap < np.inf:
            broken += row.volume * _above(tally - row.cap, POWER_NOISE * abs(row.cap))
        store(work, (COST, row.reservoir, 0), load(work, (COST, row.reservoir, 0)) + cost)
        if row.is_penalty:
            store(work, (PENALTY, row.reservoir, 0), load(work, (PENALTY, row.reservoir, 0)) + cost)
    return broken


@helper
def settle(
    system: System, paths: Paths, j: int, lanes: int, t: int, lenient: bool, work: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """Step t of `lanes` particles from j on: its cost, its violation in hm3, and the system's own part of that cost.

    Each reservoir's figures are left in `work`. `lenient` overlooks a violation that is rounding.
    """
    stay_out_of_line()
    cost = violation = penalty = splat(0.0)
    for r in range(len(system.reservoirs)):
        _machines(system, paths, j, lanes, r, t, work)
    if len(system.load):
        firm = system.load[t]
        if firm.loss > 0.0:
            _make_up(system, t, work)
        missing = _above(firm.firm - _system_output(system, work), POWER_NOISE * max(firm.firm, 1.0))
        if firm.price < np.inf:
            penalty = firm.price * firm.hours * missing
        else:
            violation = firm.firm_volume * missing
    for r in range(len(system.reservoirs)):
        violation += _account(system, paths, j, lanes, r, t, lenient, work)
    violation += _pursue_goals(system, paths, j, lanes, t, work)
    for r in range(len(system.reservoirs)):
        cost += load(work, (COST, r, 0))
    return cost + penalty, violation, penalty
