"""Orders are cut so that each junction below stays within its limit, if the inflows go on as they last were.

The flows are taken as steady, so travel times play no part: if every step's orders fit into a junction's channel beside
its own inflow, so does any mixture of them that a reach delivers. The lakes above a junction share a cut by what each
orders over its least outflow. Volumes are in hm3.
"""

from ..arrays import Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import Lanes, clamp, load, splat, store, vmax, where
from ..water.packed import System
from .lakes import EXPECTED, KEPT, ORDER, SPARE, Lakes
from .orders import Policy


@inline
def _add(lakes: Lakes, row: int, r: int, volume: Lanes) -> None:
    store(lakes.decided, (row, r, 0), load(lakes.decided, (row, r, 0)) + volume)


@inline
def _spare(lakes: Lakes, step: Record, r: int) -> Lanes:
    """What a lake's order could be cut by, within its least outflow and its ramp."""
    ramp = (load(lakes.last_flow, (r, 0)) - step.max_fall) / step.to_flow
    return vmax(load(lakes.decided, (ORDER, r, 0)) - vmax(ramp, step.min_outflow), 0.0)


@helper
def _expect(system: System, policy: Policy, lakes: Lakes, t: int, with_overflow: bool) -> None:
    """Follow the EXPECTED flows down the river, and find the share of their SPARE part that is KEPT at each site."""
    decided = lakes.decided
    for r in range(len(system.reservoirs)):
        store(decided, (EXPECTED, r, 0), splat(policy.last[r, t]))
        store(decided, (SPARE, r, 0), splat(0.0))
    for k in range(len(system.transfers)):
        transfer, volume = system.transfers[k], load(lakes.planned, (k, 0))
        # A tunnel's order is only the most that it may carry.
        if not (len(lakes.calls.on_call) and lakes.calls.on_call[k]):
            _add(lakes, EXPECTED, transfer.reservoir, transfer.own_share * volume)
            if transfer.other >= 0:
                _add(lakes, EXPECTED, transfer.other, transfer.other_share * volume)
    for r in range(len(system.reservoirs)):
        reservoir, step = system.reservoirs[r], system.steps[r, t]
        flow, spare, kept = load(decided, (EXPECTED, r, 0)), load(decided, (SPARE, r, 0)), splat(1.0)
        if step.min_storage < step.max_storage:
            overflow = load(lakes.storage, (r, 0)) + flow - step.max_storage
            flow, spare = load(decided, (ORDER, r, 0)), _spare(lakes, step, r)
            if with_overflow:
                flow, spare = vmax(flow, overflow), clamp(flow - overflow, 0.0, spare)
            store(decided, (SPARE, r, 0), spare)
        else:
            cut = clamp(flow - policy.channel[r, t], 0.0, spare)
            kept = where(cut > 0.0, 1.0 - cut / spare, 1.0)
            flow, spare = vmax(flow - cut, 0.0), spare - cut
        store(decided, (KEPT, r, 0), kept)
        if reservoir.downstream >= 0:
            share = 0.0
            for j in range(reservoir.spread + 1):
                share += system.knots[reservoir.reach + j, 0]
            _add(lakes, EXPECTED, reservoir.downstream, share * flow)
            _add(lakes, SPARE, reservoir.downstream, share * spare)


@helper
def protect_junctions(system: System, policy: Policy, lakes: Lakes, t: int) -> None:
    """Cut the orders in `lakes.decided`. A second round has the other lakes make room for one that will overflow."""
    stay_out_of_line()
    decided = lakes.decided
    for turn in range(2):
        _expect(system, policy, lakes, t, turn > 0)
        for r in range(len(system.reservoirs) - 1, -1, -1):
            below, step = system.reservoirs[r].downstream, system.steps[r, t]
            kept = load(decided, (KEPT, below, 0)) if below >= 0 else splat(1.0)
            if step.min_storage < step.max_storage:
                _add(lakes, ORDER, r, (kept - 1.0) * load(decided, (SPARE, r, 0)))
            else:
                store(decided, (KEPT, r, 0), kept * load(decided, (KEPT, r, 0)))
