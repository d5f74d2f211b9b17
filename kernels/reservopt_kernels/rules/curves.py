"""Zone curves as a swarm sees them: a point of the unit box is a rule, and its cost is that of a long simulation.

Each curve is a share of the one above it, and each zone's release a share of that in the zone above. So the curves
never cross, and a lower lake never releases more.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, Lanes, load, load_part, splat, store, store_part, vmin, where
from ..swarm.scoring import register_problem
from ..swarm.state import Swarm
from ..water.packed import System
from ..water.settle import settle
from .lakes import COST, VIOLATION, Lakes, restart
from .operate import operate
from .orders import Policy, Zones, without_small_cuts

DEMAND, TUNNEL, SWITCH, PUMP = range(4)
"""The kinds of row in `Zones.shares`. A pump's share falls as the lake rises. A tunnel's is a share of its capacity."""

STRETCH = 1.1
"""A variable reaches a share of 1 before the end of its range, since the best share is often exactly that."""


class Layout(NamedTuple):
    """Where each part of a rule begins among the variables, or -1 if it is fixed; and what a share of 1 stands for."""

    curves: Ints
    flows: Ints
    """By reservoir."""
    shares: Ints
    kinds: Ints
    """By row of `Zones.shares`."""
    whole: Ints
    """By that row, 1 if its share in the top zone is 1 and no variable; else 0."""
    basis: Floats
    """(seasons, points): how a curve is drawn through its few points in the year."""
    bottom: Floats
    span: Floats
    reach: Floats
    """(reservoirs, seasons): the range of the curves in hm3, and the greatest release as a flow."""
    smallest_cut: float


class CurvesProblem(NamedTuple):
    """WIDTH particles at a time are decoded into the policy's zones, and run through the whole system."""

    system: System
    policy: Policy
    lakes: Lakes
    layout: Layout
    work: Floats
    """For `settle`."""
    violation_price: float
    """For each hm3. No rule can rule out a drought, so a broken limit is a cost here, and not a matter of rank."""


@inline
def _share(x: Floats, k: int, i: int, count: int) -> Lanes:
    return vmin(STRETCH * load_part(x, (k, i), count), 1.0)


@helper
def _decode_reservoir(layout: Layout, x: Floats, i: int, count: int, r: int, zones: Zones) -> None:
    size, points = zones.shares.shape[1], layout.basis.shape[1]
    for season in range(len(layout.basis)):
        height = flow = splat(1.0)
        for z in range(size - 1 if layout.curves[r] >= 0 else 0):
            share = splat(0.0)
            for p in range(points):
                share += layout.basis[season, p] * _share(x, layout.curves[r] + z * points + p, i, count)
            height *= vmin(share, 1.0)
            store(zones.curves, (r, season, z, 0), layout.bottom[r, season] + height * layout.span[r, season])
        for z in range(size if layout.flows[r] >= 0 else 0):
            flow *= _share(x, layout.flows[r] + z, i, count)
            store(zones.flows, (r, season, z, 0), flow * layout.reach[r, season])


@lean_kernel
def decode(layout: Layout, x: Floats, i: int, count: int, zones: Zones) -> None:
    """Write the rules of `count` particles from i on into `zones`, whose fixed parts are left as they are."""
    for r in range(len(layout.curves)):
        _decode_reservoir(layout, x, i, count, r, zones)
    size = zones.shares.shape[1]
    for row in range(len(layout.shares)):
        share, kind, whole = splat(1.0), layout.kinds[row], layout.whole[row]
        for z in range(size if layout.shares[row] >= 0 else 0):
            if z >= whole:
                share *= _share(x, layout.shares[row] + z - whole, i, count)
            if kind == PUMP:
                store(zones.shares, (row, size - 1 - z, 0), where(share > 0.5, 2.0 * share - 1.0, 0.0))
            elif kind == SWITCH:
                store(zones.shares, (row, z, 0), where(share > 0.25, 1.0, 0.0))
            elif kind == TUNNEL:
                store(zones.shares, (row, z, 0), share)
            else:
                store(zones.shares, (row, z, 0), without_small_cuts(share, layout.smallest_cut))


@lean_kernel
def score_steps(problem: CurvesProblem, first: int, stop: int) -> None:
    """Run the lakes as they stand through some steps, and leave their COST there with the violations charged."""
    system, lakes = problem.system, problem.lakes
    for r in range(len(system.reservoirs) if first and not system.plain else 0):
        before = r * system.steps.shape[1] + first - 1, 0
        store(lakes.paths.storage, before, load(lakes.storage, (r, 0)))
        store(lakes.paths.outflow, before, load(lakes.last_flow, (r, 0)) / system.steps[r, first - 1].to_flow)
    operate(system, problem.policy, lakes, first, stop, WIDTH)
    cost, violation = load(lakes.score, (COST, 0)), load(lakes.score, (VIOLATION, 0))
    for t in range(first, first if system.plain else stop):
        spent, broken, _ = settle(system, lakes.paths, 0, WIDTH, t, True, problem.work)
        cost, violation = cost + spent, violation + broken
    store(lakes.score, (COST, 0), cost + problem.violation_price * violation)


@helper
def score_curves(problem: CurvesProblem, swarm: Swarm, first: int, size: int) -> bool:
    """Score `size` particles from `first` on."""
    system, lakes = problem.system, problem.lakes
    for i in range(first, first + size, WIDTH):
        count = min(WIDTH, first + size - i)
        decode(problem.layout, swarm.x, i, count, problem.policy.zones)
        restart(system, lakes)
        score_steps(problem, 0, system.steps.shape[1])
        store_part(swarm.cost, i, count, load(lakes.score, (COST, 0)))
        store_part(swarm.violation, i, count, splat(0.0))
    return True


register_problem(CurvesProblem, score_curves, in_lanes=True)
