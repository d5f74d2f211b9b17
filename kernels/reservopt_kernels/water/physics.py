"""One step of one reservoir: the definition of the model. The simulation, DP and every swarm call these.

`settle.py` adds what joins one step to the last, or one reservoir's power to another's.

Only what cannot call them restates them: the two dual bounds, `proof/step.py`, and in Python the solver's quantities
(`water/methods/river/quantities.py`), `Reservoir.head` and the swarms' largest useful outflow. The tests in
`network/test_kernels.py`, `proof/test_kernels.py` and `water/test_restatements.py` hold each to the simulation.
`release.py` inverts the power by iteration, and `local_model.py` splits it at its kink, which `water/test_newton.py`
checks.
"""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, stay_out_of_line
from ..compiler.lanes import Lanes, splat, vmax, vmin
from ..curves import curve_at


@inline
def evaporated(reservoir: Record, step: Record, knots: Floats, storage: Lanes) -> Lanes:
    """The volume lost from the surface at the step's starting storage."""
    return step.depth * curve_at(reservoir.area, knots, storage)


@inline
def water_at_hand(reservoir: Record, step: Record, knots: Floats, storage: Lanes) -> Lanes:
    """What the step divides between its outflow and its end storage, before arrivals from upstream."""
    return storage + step.inflow - evaporated(reservoir, step, knots, storage)


@inline
def arriving_steps(reservoir: Record, t: int, count: int) -> int:
    """In how many of the horizon's `count` steps some of step t's outflow arrives below, from its delay on."""
    return min(reservoir.spread + 1, count - t - reservoir.delay) if reservoir.downstream >= 0 else 0


@inline
def level_mark(reservoir: Record, knots: Floats, storage: Lanes) -> Lanes:
    """What a step's level needs to know of a storage at either end. A loop that keeps it saves a look-up."""
    return curve_at(reservoir.level, knots, storage) if reservoir.mean_level else storage


@inline
def level_between(reservoir: Record, knots: Floats, start_mark: Lanes, end_mark: Lanes) -> Lanes:
    """The level that a plant or a pump works against, over a step with these marks at its ends."""
    middle = 0.5 * (start_mark + end_mark)
    return middle if reservoir.mean_level else curve_at(reservoir.level, knots, middle)


@inline
def level_at(reservoir: Record, knots: Floats, start: Lanes, end: Lanes) -> Lanes:
    """That level, over a step that takes the storage from `start` to `end`."""
    return level_between(reservoir, knots, level_mark(reservoir, knots, start), level_mark(reservoir, knots, end))


@inline
def net_head(reservoir: Record, step: Record, knots: Floats, level: Lanes, outflow: Lanes) -> Lanes:
    """The net head of a level over the plant's own tailwater."""
    return vmax(level - curve_at(reservoir.tailwater, knots, outflow * step.to_flow), 0.0)


@helper
def _by_head(reservoir: Record, knots: Floats, head: Lanes) -> tuple[Lanes, Lanes]:
    stay_out_of_line()
    most = curve_at(reservoir.output_limit, knots, head) if reservoir.has_output_limit else splat(np.inf)
    return head * curve_at(reservoir.efficiency, knots, head) if reservoir.has_efficiency else head, most


@inline
def _call_by_head(reservoir: Record, knots: Floats, head: Lanes) -> tuple[Lanes, Lanes]:
    """Numba clears the room for a call's result on entering the caller. This keeps that off the paths with no call."""
    return _by_head(reservoir, knots, head)


@inline
def plant_at(reservoir: Record, knots: Floats, head: Lanes) -> tuple[Lanes, Lanes]:
    """At a net head, the *working head* and the plant's output limit in MW.

    The working head would make as much at the plant's best efficiency as the net head does at its own.
    """
    if reservoir.has_efficiency or reservoir.has_output_limit:
        return _call_by_head(reservoir, knots, head)
    return head, splat(np.inf)


@inline
def head_at(reservoir: Record, step: Record, knots: Floats, start: Lanes, end: Lanes, outflow: Lanes) -> Lanes:
    """The working head, over a step that takes the storage from `start` to `end`."""
    level = level_at(reservoir, knots, start, end)
    return plant_at(reservoir, knots, net_head(reservoir, step, knots, level, outflow))[0]


@inline
def turbine_power(step: Record, outflow: Lanes, head: Lanes) -> Lanes:
    """The MW that the turbines could make of an outflow at a working head, if the generators had no limit."""
    return step.yield_mw * vmin(outflow, step.max_flow) * head


@inline
def turbine_flow(step: Record, power: Lanes, head: Lanes) -> Lanes:
    """The inverse: the hm3 through the turbines that make this many MW."""
    return power / (step.yield_mw * head)


@inline
def power_between(
    reservoir: Record, step: Record, knots: Floats, start_mark: Lanes, end_mark: Lanes, outflow: Lanes
) -> Lanes:
    """A plant's output in MW, over a step with these marks at its ends."""
    head = net_head(reservoir, step, knots, level_between(reservoir, knots, start_mark, end_mark), outflow)
    if reservoir.has_efficiency or reservoir.has_output_limit:
        head, most = _call_by_head(reservoir, knots, head)
        return vmin(turbine_power(step, outflow, head), vmin(most, step.capacity))
    return vmin(turbine_power(step, outflow, head), step.capacity)


@inline
def power_from(
    reservoir: Record, step: Record, knots: Floats, start_mark: Lanes, end: Lanes, outflow: Lanes
) -> tuple[Lanes, Lanes]:
    """The plant's output in MW, or zero without a plant; and the `level_mark` from which the next step starts."""
    if not reservoir.has_plant:
        return splat(0.0), start_mark
    end_mark = level_mark(reservoir, knots, end)
    return power_between(reservoir, step, knots, start_mark, end_mark, outflow), end_mark


@inline
def power_at(reservoir: Record, step: Record, knots: Floats, start: Lanes, end: Lanes, outflow: Lanes) -> Lanes:
    """That output, over a step that takes the storage from `start` to `end`."""
    if not reservoir.has_plant:
        return splat(0.0)
    return power_from(reservoir, step, knots, level_mark(reservoir, knots, start), end, outflow)[0]


@inline
def lift_at(reservoir: Record, level: Lanes, level_below: Lanes) -> Lanes:
    """The height that a pump works against. `level_below` is minus infinity without backwater."""
    return vmax(level - vmax(level_below, reservoir.still_tailwater) + reservoir.head_loss, 0.0)


@helper
def rated_outflows(reservoir: Record, step: Record, knots: Floats, storage: Lanes) -> tuple[Lanes, Lanes]:
    """The least and the most hm3 that the dam passes in a step with this mean storage."""
    stay_out_of_line()
    by_level = reservoir.spillway_by_level or reservoir.outlet_by_level
    level, volume = curve_at(reservoir.level, knots, storage) if by_level else storage, 1.0 / step.to_flow
    least = volume * curve_at(reservoir.spillway, knots, level if reservoir.spillway_by_level else storage)
    if not reservoir.has_outlet:
        return least, splat(np.inf)
    return least, least + volume * curve_at(reservoir.outlet, knots, level if reservoir.outlet_by_level else storage)


@inline
def step_cost(reservoir: Record, step: Record, outflow: Lanes, power: Lanes) -> Lanes:
    """The step's share of the cost."""
    if reservoir.shortage_weight > 0.0:
        shortage = vmax(step.demand - outflow, 0.0)
        return reservoir.shortage_weight * shortage * shortage
    return step.power_weight * power + step.outflow_weight * outflow


@inline
def outside(x: Lanes, low: float, high: float) -> Lanes:
    """How far x lies outside a range."""
    return vmax(vmax(low - x, x - high), 0.0)


@inline
def release_violation(reservoir: Record, step: Record, outflow: Lanes, power: Lanes) -> Lanes:
    """How far a step breaks its outflow limits and firm output, as a volume."""
    excess = outside(outflow, step.min_outflow, step.max_outflow)
    if reservoir.has_firm:
        excess += step.firm_volume * vmax(step.firm - power, 0.0)
    return excess
