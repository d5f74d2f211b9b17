"""A river run by a caller's policy: a C function is asked for each step's orders, and `operate` carries them out.

The orders are written into a rule of one zone and one season, so they meet the same limits as any rule's.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.calls import call_address
from ..compiler.jit import helper, lean_kernel
from ..compiler.lanes import WIDTH, splat, store_part
from ..swarm.kept import keep_settled
from ..swarm.scoring import register_problem
from ..swarm.state import Swarm
from ..water.packed import System
from ..water.settle import settle
from .lakes import Lakes, restart
from .operate import operate
from .orders import Policy

LANE_BITS = 8
"""The first argument of the C function is `t << LANE_BITS | lanes`."""


class Asking(NamedTuple):
    """The C function is `int64 f(int64 call, double *copies, double *facts, double *inflows, int64 *sizes)`.

    It fills the orders of the first `lanes` copies, and returns 1, or 0 to abort. All that it sees is in the case's
    units and order.
    """

    address: int
    copies: Floats
    """A row for each copy of the river: the storages, the last outflows, the orders, and the policy's parameters."""
    usual: Floats
    """By step, the orders as the policy finds them: those of the reservoirs, and then those of the transfers."""
    places: Ints
    """For each packed reservoir, and then each packed transfer, its place among the orders."""
    per_hm3: float
    facts: Floats
    inflows: Floats
    sizes: Ints
    """These three are only passed on."""


class PolicyProblem(NamedTuple):
    """WIDTH particles at a time are the parameters of as many copies of the river."""

    system: System
    policy: Policy
    lakes: Lakes
    asking: Asking
    bounds: Floats
    """(parameters, 2)."""
    work: Floats
    """For `settle`."""
    violation_price: float
    """For each hm3 beyond a limit. If it is infinite, a violation is a matter of rank and no cost."""


@helper
def _ask(system: System, policy: Policy, lakes: Lakes, asking: Asking, t: int, lanes: int) -> bool:
    copies, places, size, zones = asking.copies, asking.places, len(system.reservoirs), policy.zones
    for j in range(lanes):
        for r in range(size):
            copies[j, places[r]] = lakes.storage[r, j] * asking.per_hm3
            copies[j, size + places[r]] = lakes.last_flow[r, j] if math.isfinite(lakes.last_flow[r, j]) else 0.0
        for k in range(len(places)):
            copies[j, 2 * size + k] = asking.usual[t, k]
    facts, inflows, sizes = asking.facts.ctypes.data, asking.inflows.ctypes.data, asking.sizes.ctypes.data
    if call_address(asking.address, (t << LANE_BITS | lanes, copies.ctypes.data, facts, inflows, sizes)) != 1:
        return False
    for k in range(len(places)):
        for j in range(lanes):
            order = copies[j, 2 * size + places[k]]
            if not math.isfinite(order):
                return False
            if k < size:
                zones.flows[k, 0, 0, j] = order
            else:
                to_flow = system.steps[system.transfers[k - size].reservoir, t].to_flow
                most = system.transfer_steps[k - size, t].most * to_flow
                zones.shares[size + k, 0, j] = min(max(order / most, 0.0), 1.0) if most > 0.0 else 0.0
    return True


@lean_kernel
def operate_asking(
    system: System, policy: Policy, lakes: Lakes, asking: Asking, first: int, stop: int, lanes: int
) -> bool:
    """`operate`, with the orders of the caller's policy. False if that has failed."""
    for t in range(first, stop):
        if not _ask(system, policy, lakes, asking, t, lanes):
            return False
        operate(system, policy, lakes, t, t + 1, lanes)
    return True


@helper
def _score(problem: PolicyProblem, swarm: Swarm, first: int, size: int) -> bool:
    system, lakes, bounds, copies = problem.system, problem.lakes, problem.bounds, problem.asking.copies
    for i in range(first, first + size, WIDTH):
        count, cost, violation = min(WIDTH, first + size - i), splat(0.0), splat(0.0)
        for j in range(count):
            for k in range(len(bounds)):
                value = bounds[k, 0] + swarm.x[k, i + j] * (bounds[k, 1] - bounds[k, 0])
                copies[j, copies.shape[1] - len(bounds) + k] = min(value, bounds[k, 1])
        restart(system, lakes)
        if not operate_asking(system, problem.policy, lakes, problem.asking, 0, system.steps.shape[1], count):
            return False
        for t in range(system.steps.shape[1]):
            spent, broken, penalty = settle(system, lakes.paths, 0, count, t, True, problem.work)
            if len(swarm.kept):
                keep_settled(swarm.kept, system, lakes.paths, t, problem.work, penalty)
            cost, violation = cost + spent, violation + broken
        if problem.violation_price < np.inf:
            cost, violation = cost + problem.violation_price * violation, splat(0.0)
        store_part(swarm.cost, i, count, cost)
        store_part(swarm.violation, i, count, violation)
    return True


register_problem(PolicyProblem, _score)
