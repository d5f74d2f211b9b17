"""One schedule through a whole system, with everything that a result reports."""

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import Lanes, clamp, lane, splat, store
from ..compiler.one_lane import one_lane
from . import settle
from .calls import Calls, answer_calls, report, useful_outflow
from .packed import System
from .physics import arriving_steps, evaporated, head_at, power_at, step_cost, turbine_flow, water_at_hand
from .ratings import within_ratings
from .release import flow_for_power

FROM_OUTFLOW, FROM_STORAGE, STANDARD_POLICY, TOWARDS_STORAGE = range(4)
"""The last aims at the storages that it is given, and like the standard policy releases only what the limits allow."""
STORAGE, OUTFLOW, ARRIVALS, EVAPORATED, POWER, SPILL, COST, TRANSFERRED, PUMP_POWER, PENALTY = range(10)
ROWS = 10
"""TRANSFERRED is what the withdrawals and pumps of other reservoirs bring, less what they take."""
SNAP_ROUNDINGS = 10.0
"""A volume within this many of its reservoir's `rounding` of a limit or a demand is on it."""


@inline
def snap(value: float, mark: float, noise: float) -> float:
    """Rounding is not a violation, even in units so small that the tolerance is below it."""
    return mark if abs(value - mark) <= noise else value


@inline
def _spill(reservoir: Record, step: Record, outflow: float, power: Lanes, head: Lanes) -> float:
    """The outflow that neither the demand nor the turbines use."""
    used = max(step.demand, lane(turbine_flow(step, power, head), 0)) if lane(power, 0) > 0.0 else step.demand
    return snap(max(outflow - used, 0.0), 0.0, SNAP_ROUNDINGS * reservoir.rounding + 1e-11 * used)


@inline
def _standard_outflow(reservoir: Record, step: Record, knots: Floats, storage: Lanes, water: float) -> float:
    """Meet the demand or run the turbines."""
    if reservoir.has_plant:
        target = step.firm if reservoir.serves else step.capacity
        return max(step.demand, lane(flow_for_power(reservoir, step, knots, storage, splat(water), target), 0))
    return step.max_outflow if step.demand == 0.0 and step.outflow_weight < 0.0 else step.demand


@inline
def _before(system: System, out: Floats, r: int, t: int) -> tuple[Lanes, float]:
    """Reservoir r's storage at the start of step t, and its last outflow as a flow."""
    if t:
        return splat(out[STORAGE, r, t - 1]), out[OUTFLOW, r, t - 1] * system.steps[r, t - 1].to_flow
    return splat(system.reservoirs[r].initial), system.reservoirs[r].previous_outflow


@inline
def _within_ramps(step: Record, last_flow: float) -> tuple[float, float]:
    """The least and the most outflow. Where the ramps and the outflow limits conflict, the limits win."""
    least = min(max((last_flow - step.max_fall) / step.to_flow, step.min_outflow), step.max_outflow)
    return least, min(max((last_flow + step.max_rise) / step.to_flow, least), step.max_outflow)


@helper
def _share_out(system: System, r: int, t: int, spare: float, least: float, most: float, moved: Floats) -> None:
    """Serve a reservoir's withdrawals in turn from the `spare` water, after the minimum outflow. No pump runs.

    A junior one also comes after the reservoir's own demand, held to the outflows from `least` to `most`.
    """
    reservoir, step = system.reservoirs[r], system.steps[r, t]
    demand = min(max(step.demand, least), most)
    for k in range(reservoir.first_transfer, reservoir.stop_transfer - reservoir.has_pump):
        kept_for_the_river = step.min_outflow if system.transfers[k].senior else demand
        moved[k, t] = min(max(spare - kept_for_the_river, 0.0), system.transfer_steps[k, t].most)
        spare -= moved[k, t]


@helper
def _trace(
    system: System, mode: int, given: Floats, limits: Floats, moved: Floats, out: Floats, first: int, stop: int
) -> float:
    reservoirs, steps, knots, count = system.reservoirs, system.steps, system.knots, system.steps.shape[1]
    cost = 0.0
    for r in range(len(reservoirs)):
        reservoir = reservoirs[r]
        (storage, last_flow), noise = _before(system, out, r, first), SNAP_ROUNDINGS * reservoir.rounding
        for t in range(first, stop):
            step = steps[r, t]
            water = (
                lane(water_at_hand(reservoir, step, knots, storage), 0) + out[ARRIVALS, r, t] + out[TRANSFERRED, r, t]
            )
            low, high, least, most = step.min_storage, step.max_storage, step.min_outflow, step.max_outflow
            if mode == STANDARD_POLICY:
                if t == count - 1:
                    low, high = limits[r, 0], limits[r, 1]
                if not system.plain:
                    least, most = _within_ramps(step, last_flow)
                    _share_out(system, r, t, water - low, least, most, moved)
            for k in range(reservoir.first_transfer, reservoir.stop_transfer):
                transfer = system.transfers[k]
                water += transfer.own_share * moved[k, t]
                if transfer.other >= 0:
                    out[TRANSFERRED, transfer.other, t] += transfer.other_share * moved[k, t]
            if mode == FROM_STORAGE or reservoir.is_junction:
                end = 0.0 if reservoir.is_junction else given[r, t]
                outflow = water - end
                for mark in (step.demand, step.min_outflow):
                    # What little lies above a mark may be the flow that keeps a small firm output.
                    if outflow < mark or not reservoir.has_firm:
                        outflow = snap(outflow, mark, noise)
                outflow = snap(outflow, step.max_outflow, noise)
            else:
                if mode == FROM_OUTFLOW:
                    outflow = given[r, t]
                else:
                    if mode == TOWARDS_STORAGE:
                        outflow, (least, most) = water - given[r, t], _within_ramps(step, last_flow)
                    else:
                        outflow = _standard_outflow(reservoir, step, knots, storage, water)
                    # As far as the water lasts, and with any spill of a full lake. The dam has the last word.
                    outflow = max(min(max(outflow, least), most, water - low), water - high, 0.0)
                    if reservoir.is_rated:
                        outflow = lane(within_ratings(reservoir, step, knots, storage, splat(water), splat(outflow)), 0)
                end = snap(snap(water - outflow, low, noise), high, noise)
            power = head = power_at(reservoir, step, knots, storage, splat(end), splat(outflow))
            if lane(power, 0) > 0.0:
                head = head_at(reservoir, step, knots, storage, splat(end), splat(outflow))
            out[STORAGE, r, t], out[OUTFLOW, r, t], out[POWER, r, t] = end, outflow, lane(power, 0)
            out[EVAPORATED, r, t] = lane(evaporated(reservoir, step, knots, storage), 0)
            out[SPILL, r, t] = _spill(reservoir, step, outflow, power, head)
            out[COST, r, t] = lane(step_cost(reservoir, step, splat(outflow), power), 0)
            for j in range(arriving_steps(reservoir, t, count)):
                out[ARRIVALS, reservoir.downstream, t + reservoir.delay + j] += knots[reservoir.reach + j, 0] * outflow
            storage, last_flow, cost = splat(end), outflow * step.to_flow, cost + out[COST, r, t]
    return cost


# One schedule would fill one lane and pay for all of them.
_trace_in_one_lane, _settle, _spill_in_one_lane = one_lane(_trace), one_lane(settle.settle), one_lane(_spill)


@lean_kernel
def trace(
    system: System, mode: int, given: Floats, limits: Floats, moved: Floats, out: Floats, first: int, stop: int
) -> float:
    """Fill the steps from `first` to `stop` of `out`, which starts as zeros of shape (ROWS, reservoirs, steps).

    STORAGE is at the end of each step. Returns the sum of COST over those steps.

    `given` holds the outflows or the end storages by reservoir and step, and `moved` the volume of each transfer. The
    standard policy ignores the first and fills the second. It keeps the last storage within `limits` (reservoirs, 2) in
    place of the end condition. Unless the system is plain, `settle_trace` has to follow.
    """
    return _trace_in_one_lane(system, mode, given, limits, moved, out, first, stop)


@lean_kernel
def trace_calls(system: System, calls: Calls, limits: Floats, moved: Floats, out: Floats) -> None:
    """`trace` the standard policy on a river with tunnels, a step at a time.

    What is called for in a step is written into `system` as a demand, which the policy then serves like any other.
    """
    outlets, knots = len(system.transfers), system.knots
    for t in range(system.steps.shape[1]):
        for r in range(len(system.reservoirs)):
            reservoir, step = system.reservoirs[r], system.steps[r, t]
            (storage, last_flow), arrived = _before(system, out, r, t), splat(out[ARRIVALS, r, t])
            least, most = _within_ramps(step, last_flow)
            useful = useful_outflow(reservoir, step, knots, storage, step.firm if reservoir.serves else step.capacity)
            order, water = clamp(useful, least, most), water_at_hand(reservoir, step, knots, storage) + arrived
            report(calls, r, step, water, arrived, (order, order, order), splat(step.min_storage))
            store(calls.room, (outlets + r, 0), splat(most))
            for k in range(reservoir.first_transfer, reservoir.stop_transfer - reservoir.has_pump):
                store(calls.room, (k, 0), splat(system.transfer_steps[k, t].most))
        answer_calls(system, calls, t)
        for link in range(len(calls.on_call)):
            if link >= outlets:
                step = system.steps[link - outlets, t]
                step.demand = max(step.demand, calls.asked[link, 0])
            elif calls.on_call[link]:
                system.transfer_steps[link, t].most = calls.asked[link, 0]
        trace(system, STANDARD_POLICY, moved, limits, moved, out, t, t + 1)


@lean_kernel
def settle_trace(system: System, paths: settle.Paths, work: Floats, out: Floats, load_penalty: Floats) -> float:
    """Complete the rows of `trace`, whose water `paths` holds. `load_penalty` gets the system's own, for each step.

    `work` is that of `settle`, for one lane. Returns the whole cost.
    """
    cost = 0.0
    for t in range(system.steps.shape[1]):
        spent, _, load_penalty[t] = _settle(system, paths, 0, 1, t, False, work)
        cost += spent
        for r in range(len(system.reservoirs)):
            power, head = work[settle.POWER, r, 0], work[settle.HEAD, r, 0]
            spill = _spill_in_one_lane(system.reservoirs[r], system.steps[r, t], out[OUTFLOW, r, t], power, head)
            out[POWER, r, t], out[PUMP_POWER, r, t], out[SPILL, r, t] = power, work[settle.PUMP_POWER, r, 0], spill
            out[COST, r, t], out[PENALTY, r, t] = work[settle.COST, r, 0], work[settle.PENALTY, r, 0]
    return cost
