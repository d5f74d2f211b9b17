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
from .packed import System
from .physics import head_at, level_at, lift_at, outside, release_violation, step_cost, turbine_power
from .release import POWER_NOISE

HEAD, AVAILABLE, POWER, PUMP_POWER, COST, PENALTY = range(6)
WORK_ROWS = 6
"""`work` has shape (WORK_ROWS, stations, WIDTH). AVAILABLE is the output before a negative price curtails it."""

_ROUNDINGS = 10.0
"""A miss within this many of a station's `rounding` is none, however high its price."""


class Paths(NamedTuple):
    """A population's water, in hm3. Each array has a row for each station or transfer and step, and a column each."""

    storage: Floats
    outflow: Floats
    moved: Floats


@inline
def _above(excess: Lanes, noise: float) -> Lanes:
    return where(excess > noise, excess, 0.0)


@inline
def _ends(system: System, paths: Paths, j: int, lanes: int, r: int, t: int) -> tuple[Lanes, Lanes]:
    k = r * system.steps.shape[1] + t
    start = load_part(paths.storage, (k - 1, j), lanes) if t else splat(system.stations[r].initial)
    return start, load_part(paths.storage, (k, j), lanes)


@helper
def _machines(system: System, paths: Paths, j: int, lanes: int, r: int, t: int, work: Floats) -> None:
    """What station r's plant can make, and what its pump draws."""
    station, step, knots, count = system.stations[r], system.steps[r, t], system.knots, system.steps.shape[1]
    head = available = pumping = splat(0.0)
    if station.has_plant:
        start, end = _ends(system, paths, j, lanes, r, t)
        outflow = load_part(paths.outflow, (r * count + t, j), lanes)
        head = head_at(station, step, knots, start, end, outflow)
        if station.backwater or station.has_pump:
            level, below = level_at(station, knots, start, end), splat(-np.inf)
            if station.backwater:
                start, end = _ends(system, paths, j, lanes, station.downstream, t)
                below = curve_at(system.stations[station.downstream].level, knots, 0.5 * (start + end))
                head = vmin(head, vmax(level - below - station.head_loss, 0.0))
            if station.has_pump:
                k = station.stop_transfer - 1
                pumped = load_part(paths.moved, (k * count + t, j), lanes)
                pumping = system.transfer_steps[k, t].rate_mw * pumped * lift_at(station, level, below)
        available = vmin(turbine_power(step, outflow, head), step.installed)
    store(work, (HEAD, r, 0), head)
    store(work, (AVAILABLE, r, 0), available)
    store(work, (POWER, r, 0), vmin(available, step.capacity))
    store(work, (PUMP_POWER, r, 0), pumping)


@inline
def _system_output(system: System, work: Floats) -> Lanes:
    total = splat(0.0)
    for r in range(len(system.stations)):
        total += system.stations[r].plant_factor * load(work, (POWER, r, 0)) - load(work, (PUMP_POWER, r, 0))
    return total


@inline
def _headroom(system: System, r: int, t: int, saving: float, work: Floats) -> Lanes:
    """The MW that station r can add, where each MWh must save it at least `saving` on its own soft firm output."""
    ceiling = load(work, (AVAILABLE, r, 0))
    if saving > 0.0:
        ceiling = vmin(ceiling, system.steps[r, t].soft_firm if system.stations[r].firm_price >= saving else 0.0)
    return vmax(ceiling - load(work, (POWER, r, 0)), 0.0)


@helper
def _make_up(system: System, t: int, work: Floats) -> None:
    """At a negative price, raise the plants' outputs to the system's firm output, unless missing that costs less.

    Plants that are short of their own soft firm output go first, the dearest first. Equals share by their headroom.
    """
    stations, firm, last = system.stations, system.load[t], np.inf
    while last > 0.0:
        saving = 0.0
        for r in range(len(stations)):
            if saving < stations[r].firm_price < last:
                saving = stations[r].firm_price
        if firm.loss - saving >= firm.price:
            return
        room, last = splat(0.0), saving
        for r in range(len(stations)):
            room += stations[r].plant_factor * _headroom(system, r, t, saving, work)
        share = where(room > 0.0, clamp((firm.firm - _system_output(system, work)) / room, 0.0, 1.0), 0.0)
        for r in range(len(stations)):
            store(work, (POWER, r, 0), load(work, (POWER, r, 0)) + share * _headroom(system, r, t, saving, work))


@inline
def soft_penalty(station: Record, step: Record, outflow: Lanes, power: Lanes) -> Lanes:
    """The cost of a step's misses of the station's soft outflow limits and soft firm output."""
    noise = _ROUNDINGS * station.rounding
    return (
        station.min_outflow_price * _above(step.soft_min_outflow - vmax(outflow, 0.0), noise)
        + station.max_outflow_price * _above(outflow - step.soft_max_outflow, noise)
        + station.firm_price * step.running_hours * _above(step.soft_firm - power, POWER_NOISE * step.soft_firm)
    )


@helper
def _account(system: System, paths: Paths, j: int, lanes: int, r: int, t: int, lenient: bool, work: Floats) -> Lanes:
    """Put station r's cost and penalty in `work`, and return its violation."""
    station, step, count = system.stations[r], system.steps[r, t], system.steps.shape[1]
    k, noise, margin = r * count + t, _ROUNDINGS * station.rounding, 1.0 + 3.0 * POWER_NOISE * lenient
    end, outflow = load_part(paths.storage, (k, j), lanes), load_part(paths.outflow, (k, j), lanes)
    power = load(work, (POWER, r, 0))
    cost, penalty = step_cost(station, step, outflow, power), soft_penalty(station, step, outflow, power)
    if t == count - 1:
        penalty += station.final_price * _above(station.soft_final - end, noise)
    last_flow = splat(station.previous_outflow)
    if t:
        last_flow = load_part(paths.outflow, (k - 1, j), lanes) * system.steps[r, t - 1].to_flow
    broken = outside(outflow * step.to_flow - last_flow, -step.max_fall, step.max_rise) * (1.0 / step.to_flow)
    broken += release_violation(station, step, outflow, power * margin)
    broken += outside(end, step.min_storage, step.max_storage)
    for i in range(station.first_transfer, station.stop_transfer):
        transfer, limits = system.transfers[i], system.transfer_steps[i, t]
        moved = load_part(paths.moved, (i * count + t, j), lanes)
        broken += outside(moved, limits.least, limits.most)
        if transfer.own_share > 0.0:
            pumping = load(work, (PUMP_POWER, r, 0))
            cost += limits.power_weight * pumping
            broken += where(pumping > limits.capacity * margin, moved * (1.0 - limits.capacity / pumping), 0.0)
        else:
            shortage = _above(limits.most - moved, noise)
            cost += transfer.shortage_weight * shortage * shortage
            penalty += transfer.shortage_price * shortage
    store(work, (COST, r, 0), cost + penalty)
    store(work, (PENALTY, r, 0), penalty)
    return _above(broken, noise) if lenient else broken


@helper
def settle(
    system: System, paths: Paths, j: int, lanes: int, t: int, lenient: bool, work: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """Step t of `lanes` particles from j on: its cost, its violation in hm3, and the system's own part of that cost.

    Each station's figures are left in `work`. `lenient` overlooks a violation that is rounding.
    """
    stay_out_of_line()
    cost = violation = penalty = splat(0.0)
    for r in range(len(system.stations)):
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
    for r in range(len(system.stations)):
        violation += _account(system, paths, j, lanes, r, t, lenient, work)
        cost += load(work, (COST, r, 0))
    return cost + penalty, violation, penalty
