"""A river run by a rule, step by step. The rule gives an order, and the lake has the last word."""

import numpy as np

from ..arrays import Record
from ..compiler.jit import helper, inline, lean_kernel, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, load, splat, store, store_part, vmax, vmin, where
from ..water.calls import answer_calls, report, useful_outflow
from ..water.packed import System
from ..water.physics import (
    evaporated,
    level_at,
    lift_at,
    outside,
    power_at,
    release_violation,
    step_cost,
    water_at_hand,
)
from ..water.ratings import within_ratings
from ..water.release import firm_flow
from .charts import charted_order, pooled_storage
from .junctions import protect_junctions
from .lakes import COST, ORDER, VIOLATION, ZONE, Lakes
from .orders import Policy, share_in, table_order, zone_of, zone_order


@inline
def _send(lakes: Lakes, r: int, t: int, volume: Lanes) -> None:
    place = r, t & (lakes.arrivals.shape[1] - 1), 0
    store(lakes.arrivals, place, load(lakes.arrivals, place) + volume)


@helper
def _plan_transfers(system: System, policy: Policy, lakes: Lakes, r: int, t: int, zone: Lanes) -> Lanes:
    """Order reservoir r's withdrawals and its pump, and return the sum of the withdrawals."""
    reservoir, step, taken = system.reservoirs[r], system.steps[r, t], splat(0.0)
    for k in range(reservoir.first_transfer, reservoir.stop_transfer):
        limits, below = system.transfer_steps[k, t], system.transfers[k].other
        volume = vmax(share_in(policy.zones, 2 * len(system.reservoirs) + k, zone) * limits.most, limits.least)
        if system.transfers[k].own_share < 0.0:
            taken += volume
        elif not policy.knows_members:
            # The pump keeps within its capacity even if the lake fills, and takes only what is already below it.
            level = level_at(reservoir, system.knots, load(lakes.storage, (r, 0)), splat(step.max_storage))
            per_hm3 = limits.rate_mw * lift_at(reservoir, level, splat(-np.inf))
            volume = where(per_hm3 * volume > limits.capacity, limits.capacity / per_hm3, volume)
            if below >= 0:
                volume = clamp(load(lakes.storage, (below, 0)) - system.steps[below, t].min_storage, 0.0, volume)
        store(lakes.planned, (k, 0), volume)
    return taken


@helper
def _within_limits(
    system: System, policy: Policy, lakes: Lakes, r: int, t: int, order: Lanes, zone: Lanes, taken: Lanes
) -> Lanes:
    """An order held to the soft limits that its zone keeps, then to the firm output, then to the ramps."""
    reservoir, step, storage = system.reservoirs[r], system.steps[r, t], load(lakes.storage, (r, 0))
    sure = storage + policy.sure[r, t] - taken - vmax(evaporated(reservoir, step, system.knots, storage), 0.0)
    if not system.plain:
        kept = vmax(order, step.soft_min_outflow)
        if reservoir.firm_price > 0.0:
            kept = vmax(
                kept, firm_flow(reservoir, step, system.knots, storage, sure, min(step.soft_firm, step.installed))
            )
        if reservoir.has_soft_max:
            kept = vmin(kept, step.soft_max_outflow)
        order = where(share_in(policy.zones, len(system.reservoirs) + r, zone) > 0.0, kept, order)
    if reservoir.has_firm:
        order = vmax(order, firm_flow(reservoir, step, system.knots, storage, sure, step.firm))
    last = load(lakes.last_flow, (r, 0))
    return clamp(order, (last - step.max_fall) / step.to_flow, (last + step.max_rise) / step.to_flow)


@inline
def _decide(system: System, policy: Policy, lakes: Lakes, r: int, t: int) -> None:
    """Put reservoir r's zone and order in `lakes.decided`, and the orders for its transfers in `lakes.planned`."""
    reservoir, step, season, start = (
        system.reservoirs[r],
        system.steps[r, t],
        policy.seasons[t],
        load(lakes.storage, (r, 0)),
    )
    index = pooled_storage(policy, lakes, r, t) if len(policy.zones.pooled) else start + policy.known[r, t]
    zone, taken = zone_of(policy.zones, r, season, index), splat(0.0)
    if len(policy.table.releases):
        order = table_order(policy.table, reservoir, step, t, season, start)
    else:
        order = zone_order(policy.zones, step, r, season, zone)
    if reservoir.first_transfer < reservoir.stop_transfer:
        taken = _plan_transfers(system, policy, lakes, r, t, zone)
    if len(policy.zones.guide):
        order = vmax(order, charted_order(system, policy, lakes, r, t, zone, taken))
    if reservoir.has_firm or not system.plain:
        order = _within_limits(system, policy, lakes, r, t, order, zone, taken)
    store(lakes.decided, (ZONE, r, 0), zone)
    store(lakes.decided, (ORDER, r, 0), clamp(order, step.min_outflow, step.max_outflow))


@helper
def _make_calls(system: System, policy: Policy, lakes: Lakes, t: int) -> None:
    """Work out what the links are to carry in step t.

    A tunnel carries at most its order. An outlet answers only in the top zone, and a lake calls to stay in that zone.
    """
    stay_out_of_line()
    calls, zones, knots = lakes.calls, policy.zones, system.knots
    for r in range(len(system.reservoirs)):
        reservoir, step, start = system.reservoirs[r], system.steps[r, t], load(lakes.storage, (r, 0))
        zone, order = load(lakes.decided, (ZONE, r, 0)), load(lakes.decided, (ORDER, r, 0))
        most = vmin((load(lakes.last_flow, (r, 0)) + step.max_rise) * (1.0 / step.to_flow), step.max_outflow)
        if reservoir.has_soft_max:
            most = vmin(most, step.soft_max_outflow)
        power = step.capacity if step.power_weight < 0.0 or len(system.load) else 0.0
        useful = vmin(useful_outflow(reservoir, step, knots, start, power), most)
        # A reservoir that cannot store passes on what it gets, and as a rule orders nothing of its own.
        takes_all = step.min_storage == step.max_storage and not zones.rations[r]
        outflows = order, vmax(useful, order) if takes_all else order, useful
        arrived = load(lakes.arrivals, (r, t & (lakes.arrivals.shape[1] - 1), 0))
        # Curves on several lakes' storage say nothing of what one of them is to hold.
        own_curves = zones.curves.shape[2] > 0 and zones.first_pooled[r] == zones.first_pooled[r + 1]
        keep = load(zones.curves, (r, policy.seasons[t], 0, 0)) if own_curves else splat(step.min_storage)
        report(calls, r, step, water_at_hand(reservoir, step, knots, start) + arrived, arrived, outflows, keep)
        store(calls.room, (len(system.transfers) + r, 0), where(zone == 0.0, most, 0.0))
        for k in range(reservoir.first_transfer, reservoir.stop_transfer):
            store(calls.room, (k, 0), load(lakes.planned, (k, 0)))
    answer_calls(system, calls, t)


@inline
def _as_called(system: System, lakes: Lakes, r: int, order: Lanes) -> Lanes:
    """Put what is called for in place of reservoir r's orders for tunnels; return its outflow with the calls."""
    for k in range(system.reservoirs[r].first_transfer, system.reservoirs[r].stop_transfer):
        if lakes.calls.on_call[k]:
            store(lakes.planned, (k, 0), load(lakes.calls.asked, (k, 0)))
    return vmax(order, load(lakes.calls.asked, (len(system.transfers) + r, 0)))


@helper
def _make_transfers(system: System, lakes: Lakes, r: int, t: int, lanes: int, water: Lanes, order: Lanes) -> Lanes:
    """Serve the withdrawals in the standard policy's order while the water lasts, and return what is then at hand."""
    reservoir, step, count = system.reservoirs[r], system.steps[r, t], system.steps.shape[1]
    for i in range(reservoir.stop_transfer - reservoir.first_transfer):
        # The pump is the last transfer, but goes first, as the withdrawals may use its water.
        k = (
            reservoir.stop_transfer - 1
            if reservoir.has_pump and i == 0
            else reservoir.first_transfer + i - reservoir.has_pump
        )
        transfer, volume = system.transfers[k], load(lakes.planned, (k, 0))
        if len(lakes.orders.moved):
            store_part(lakes.orders.moved, (k * count + t, 0), lanes, volume)
        if transfer.own_share < 0.0:
            kept_for_the_river = splat(step.min_outflow) if transfer.senior else order
            volume = clamp(water - step.min_storage - kept_for_the_river, 0.0, volume)
        water += transfer.own_share * volume
        if transfer.other >= 0:
            _send(lakes, transfer.other, t, transfer.other_share * volume)
        store_part(lakes.paths.moved, (k * count + t, 0), lanes, volume)
    return water


@inline
def outflow_of(step: Record, order: Lanes, water: Lanes) -> Lanes:
    """The lake's last word: more to stay under its upper limit, less to stay above its lower one, and never below 0."""
    return vmax(vmax(vmin(order, water - step.min_storage), water - step.max_storage), 0.0)


@lean_kernel
def operate(system: System, policy: Policy, lakes: Lakes, first: int, stop: int, lanes: int) -> None:
    """Advance `lakes` through the steps from `first` to `stop`. The first `lanes` copies are recorded."""
    reservoirs, knots, count = system.reservoirs, system.knots, system.steps.shape[1]
    cost = violation = splat(0.0)
    for t in range(first, stop):
        now = t & (lakes.arrivals.shape[1] - 1)
        for r in range(len(reservoirs)):
            _decide(system, policy, lakes, r, t)
        if len(policy.channel):
            protect_junctions(system, policy, lakes, t)
        if len(lakes.calls.on_call):
            _make_calls(system, policy, lakes, t)
        for r in range(len(reservoirs)):
            reservoir, step, start = reservoirs[r], system.steps[r, t], load(lakes.storage, (r, 0))
            zone, order = load(lakes.decided, (ZONE, r, 0)), load(lakes.decided, (ORDER, r, 0))
            if len(lakes.orders.storage):
                store_part(lakes.orders.storage, (r * count + t, 0), lanes, zone)
                store_part(lakes.orders.outflow, (r * count + t, 0), lanes, order)
            if len(lakes.calls.on_call):
                order = _as_called(system, lakes, r, order)

            water = water_at_hand(reservoir, step, knots, start) if step.depth != 0.0 else start + step.inflow
            if reservoir.has_upstream:
                water += load(lakes.arrivals, (r, now, 0))
                store(lakes.arrivals, (r, now, 0), splat(0.0))
            if reservoir.first_transfer < reservoir.stop_transfer:
                water = _make_transfers(system, lakes, r, t, lanes, water, order)
            outflow = outflow_of(step, order, water)
            # A full or an empty lake stands exactly on its limit, where a curve may lie too.
            end = vmin(clamp(water - order, step.min_storage, step.max_storage), water)
            if reservoir.is_rated:
                passed = within_ratings(reservoir, step, knots, start, water, outflow)
                outflow, end = passed, where(passed == outflow, end, water - passed)
            store(lakes.storage, (r, 0), end)
            store(lakes.last_flow, (r, 0), outflow * step.to_flow)
            for j in range(reservoir.spread + 1 if reservoir.downstream >= 0 else 0):
                _send(lakes, reservoir.downstream, t + reservoir.delay + j, knots[reservoir.reach + j, 0] * outflow)

            if system.plain:
                power = power_at(reservoir, step, knots, start, end, outflow)
                cost += step_cost(reservoir, step, outflow, power)
                violation += release_violation(reservoir, step, outflow, power)
                violation += outside(end, step.min_storage, step.max_storage)
            if len(lakes.paths.storage):
                store_part(lakes.paths.storage, (r * count + t, 0), lanes, end)
                store_part(lakes.paths.outflow, (r * count + t, 0), lanes, outflow)
    store(lakes.score, (COST, 0), cost)
    store(lakes.score, (VIOLATION, 0), violation)
