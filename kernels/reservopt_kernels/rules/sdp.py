"""One backward sweep of stochastic dynamic programming for one lake.

The state at the start of a step is the storage S and the class i of the last step's inflow. This step's inflow is of
class j with probability P[i, j]. With G(S, order, j) the step's cost plus the value V' of where it ends,

    V(S, i) = min over orders of  sum_j P[i, j] G(S, order, j)      if the order comes before the inflow
    V(S, i) = sum_j P[i, j]  min over orders of G(S, order, j)      if the inflow is known

V' is linear between evenly spaced storages, and the lanes are WIDTH of those. G is worked out once for all i.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, Lanes, clamp, gather, lane, load, ramp, splat, store, vfloor, vmax, vmin, where
from ..water.goals import shaped
from ..water.limits import Quantity
from ..water.packed import System
from ..water.physics import evaporated, power_at, release_violation, step_cost
from ..water.release import firm_flow
from .operate import outflow_of

PAD = WIDTH
"""A row of values starts with this many spare entries, and ends with twice as many, so loads need no care."""

_TIE = 1e-12
"""A later order must be better by this share to be preferred."""


class Stages(NamedTuple):
    """The steps of a system as the stages of an SDP. Volumes are in hm3."""

    low: float
    cell: float
    nodes: int
    """The storages are `low`, `low + cell` and so on."""
    inflows: Floats
    """(stages, classes), on top of the system's own, which is only its evaporation."""
    chances: Floats
    """(stages, classes, classes): P."""
    orders: Floats
    """(stages, orders): those to try, the preferred first."""
    knows_inflow: bool
    violation_price: float
    stride: int = 1
    """Stage t is followed by stage t + stride. Stages overlap if a step may begin on any day of the year."""


class Solution(NamedTuple):
    """Each array is by stage, class and PAD + node."""

    value: Floats
    """V. It has `stride` more stages, which the sweep starts from."""
    order: Floats
    least: Floats
    """The best order and its expected cost to go, by the class of the inflow that is known. Both may be empty."""


@inline
def _value_at(stages: Stages, value: Floats, t: int, j: int, storage: Lanes) -> Lanes:
    place = clamp((storage - stages.low) * (1.0 / stages.cell), 0.0, stages.nodes - 1)
    below = gather(value, (t, j, PAD), place)
    return below + (place - vfloor(place)) * (gather(value, (t, j, PAD + 1), place) - below)


@inline
def _shifted_value(stages: Stages, value: Floats, t: int, j: int, place: float) -> Lanes:
    """V at WIDTH storages a cell apart, which needs no gather. It is right in the lanes that lie on the grid."""
    whole = math.floor(place)
    k = np.uint64(PAD + min(max(whole, -PAD), stages.nodes))
    below = load(value, (t, j, k))
    return below + (place - whole) * (load(value, (t, j, k + np.uint64(1))) - below)


@inline
def _goal_cost(system: System, t: int, end: Lanes, outflow: Lanes, power: Lanes) -> Lanes:
    """That of the goals which this method accepts: each prices a step's storage, outflow or power beyond a limit."""
    cost = splat(0.0)
    for k in range(len(system.goals)):
        row = system.goals[k, t]
        value = outflow if row.quantity == Quantity.OUTFLOW else power if row.quantity == Quantity.POWER else end
        cost += row.price * shaped(row, value)
    return cost


@helper
def _outcomes(system: System, stages: Stages, value: Floats, t: int, node: int, j: int, costs: Floats) -> None:
    """G for each order, at WIDTH storages from `node` on."""
    reservoir, step, knots, price = system.reservoirs[0], system.steps[0, t], system.knots, stages.violation_price
    storage, inflow = stages.low + (node + ramp()) * stages.cell, step.inflow + stages.inflows[t, j]
    loss, following = evaporated(reservoir, step, knots, storage), t + stages.stride
    water, floor = storage + inflow - loss, splat(0.0)
    if reservoir.has_firm:
        sure = storage + step.inflow + stages.inflows[t, j] * stages.knows_inflow - vmax(loss, 0.0)
        floor = clamp(firm_flow(reservoir, step, knots, storage, sure, step.firm), 0.0, step.max_outflow)
    emptied = _value_at(stages, value, following, j, splat(step.min_storage)) + price * vmax(
        step.min_storage - water, 0.0
    )
    filled = _value_at(stages, value, following, j, splat(step.max_storage))
    limited = reservoir.has_firm or step.min_outflow > 0.0 or step.max_outflow < np.inf or not system.plain
    in_step, per_cell = step.depth == 0.0 and not reservoir.has_firm, 1.0 / stages.cell
    free = not (limited or reservoir.has_plant)
    orders, emptiest, fullest = stages.orders[t], lane(water, 0), lane(water, WIDTH - 1)
    for a in range(len(orders)):
        if in_step:
            later = _shifted_value(stages, value, following, j, node + (inflow - orders[a]) * per_cell)
            if free and step.min_storage <= emptiest - orders[a] and fullest - orders[a] <= step.max_storage:
                # Most often every lane releases just what is ordered, and at one cost.
                store(costs, (a, j, 0), later + lane(step_cost(reservoir, step, splat(orders[a]), splat(0.0)), 0))
                continue
        else:
            later = _value_at(stages, value, following, j, water - vmax(orders[a], floor))
        order = vmax(orders[a], floor)
        end, outflow = water - order, outflow_of(step, order, water)
        later = where(end < step.max_storage, where(end > step.min_storage, later, emptied), filled)
        power = power_at(reservoir, step, knots, storage, water - outflow, outflow)
        cost = later + step_cost(reservoir, step, outflow, power)
        if limited:
            broken = release_violation(reservoir, step, outflow, power)
            cost += _goal_cost(system, t, water - outflow, outflow, power) + price * broken
        store(costs, (a, j, 0), cost)


@inline
def _expected(chances: Floats, costs: Floats, a: int) -> Lanes:
    total = chances[0] * load(costs, (a, 0, 0))
    for j in range(1, len(chances)):
        total += chances[j] * load(costs, (a, j, 0))
    return total


@helper
def _choose(stages: Stages, t: int, node: int, costs: Floats, solution: Solution) -> None:
    classes, orders, count = stages.inflows.shape[1], stages.orders[t], stages.orders.shape[1]
    for i in range(classes):
        least, best, chances = splat(np.inf), splat(0.0), stages.chances[t, i]
        for a in range(count):
            cost = load(costs, (a, i, 0)) if stages.knows_inflow else _expected(chances, costs, a)
            if len(solution.order):
                best = where(cost + _TIE * abs(cost) < least, orders[a], best)
            least = vmin(cost, least)
        store(costs, (count, i, 0), least)
        if len(solution.order):
            store(solution.order, (t, i, PAD + node), best)
            store(solution.least, (t, i, PAD + node), least)
    for i in range(classes):
        value = _expected(stages.chances[t, i], costs, count) if stages.knows_inflow else load(costs, (count, i, 0))
        store(solution.value, (t, i, PAD + node), value)


@lean_kernel
def sweep(system: System, stages: Stages, solution: Solution, costs: Floats) -> None:
    """Fill `solution` from its last values back. `costs` is work space of shape (orders + 1, classes, WIDTH)."""
    for t in range(len(stages.inflows) - 1, -1, -1):
        for node in range(0, stages.nodes, WIDTH):
            for j in range(stages.inflows.shape[1]):
                _outcomes(system, stages, solution.value, t, node, j, costs)
            _choose(stages, t, node, costs, solution)
