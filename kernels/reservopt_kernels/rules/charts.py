"""What a rule may go by beside a lake's own storage and a flow: several lakes' storage, an output, a guide curve."""

from ..compiler.jit import helper, stay_out_of_line
from ..compiler.lanes import Lanes, load, some, splat, vmax, where
from ..water.packed import System
from ..water.physics import evaporated
from ..water.release import FIRM_MARGIN, firm_flow
from .lakes import Lakes
from .orders import Policy


@helper
def pooled_storage(policy: Policy, lakes: Lakes, r: int, t: int) -> Lanes:
    """The storage that picks reservoir r's zone, with what is known of the step's inflows."""
    first, stop = policy.zones.first_pooled[r], policy.zones.first_pooled[r + 1]
    total = load(lakes.storage, (r, 0)) + policy.known[r, t] if first == stop else splat(0.0)
    for i in range(first, stop):
        total += load(lakes.storage, (policy.zones.pooled[i], 0)) + policy.known[policy.zones.pooled[i], t]
    return total


@helper
def _last_inflow(system: System, policy: Policy, lakes: Lakes, r: int, t: int) -> Lanes:
    """The local inflow, and what arrives within the step from above, if both go on as they last were."""
    inflow = splat(policy.last[r, t])
    for above in range(r):
        reservoir, flow = system.reservoirs[above], load(lakes.last_flow, (above, 0))
        if reservoir.downstream == r and reservoir.delay == 0:
            inflow += system.knots[reservoir.reach, 0] * flow / system.steps[r, t].to_flow
    return inflow


@helper
def _part_of_the_need(system: System, lakes: Lakes, k: int, t: int) -> float:
    """What tunnel k would carry if those that lead to one place met its demands, each by its capacity."""
    below = system.transfers[k].other
    need, capacity = system.steps[below, t].demand, 0.0
    for j in range(len(system.transfers)):
        transfer, most = system.transfers[j], system.transfer_steps[j, t].most
        if lakes.calls.on_call[j]:
            capacity += transfer.other_share * most * (transfer.other == below)
        elif transfer.reservoir == below and transfer.own_share < 0.0:
            need += most
    return system.transfer_steps[k, t].most * need / capacity if capacity > 0.0 else 0.0


@helper
def charted_order(system: System, policy: Policy, lakes: Lakes, r: int, t: int, zone: Lanes, taken: Lanes) -> Lanes:
    """The greater of the outflow that brings reservoir r down to its guide, and that which makes its zone's output.

    The first counts on no inflow that is not known, lest a flood that has passed draw the lake far below the guide. The
    second needs only the head, for which the last inflows are the better guess.
    """
    stay_out_of_line()
    reservoir, step, season = system.reservoirs[r], system.steps[r, t], policy.seasons[t]
    storage, arrived = load(lakes.storage, (r, 0)), load(lakes.arrivals, (r, t & (lakes.arrivals.shape[1] - 1), 0))
    for k in range(reservoir.first_transfer, reservoir.stop_transfer if len(lakes.calls.on_call) else 0):
        if lakes.calls.on_call[k]:
            # A tunnel's order is only the most that it may carry.
            taken -= vmax(load(lakes.planned, (k, 0)) - _part_of_the_need(system, lakes, k, t), 0.0)
    sure = storage + policy.sure[r, t] + arrived - taken - vmax(evaporated(reservoir, step, system.knots, storage), 0.0)
    order = sure - policy.zones.guide[r, season]
    for z in range(policy.zones.power.shape[2]):
        output, inside = min(policy.zones.power[r, season, z], step.installed), zone == float(z)
        if output > 0.0 and some(inside):
            water = sure - policy.known[r, t] + _last_inflow(system, policy, lakes, r, t)
            flow = firm_flow(reservoir, step, system.knots, storage, water, output / FIRM_MARGIN)
            order = where(inside, vmax(order, flow), order)
    return order
