"""A hydrothermal case as a swarm sees it: the variables of `river.py`, and then each generator's output in each step.

The water is repaired first. The generators are then repaired as in a day, with the river as one more unit that starts
at all that its outflows can make, and so makes less only where the generators cannot.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, clamp, load, splat, store, vmax, vmin
from ..day.evaluate import decode, encode, score_day
from ..day.packed import Day
from ..day.repair import RepairWorkspace, repair_day
from ..dispatch.repair import OUTPUT, shortfall
from ..water.packed import System
from ..water.settle import POWER, PUMP_POWER, settle
from .kept import MOVED, cell, keep_outputs
from .kept import POWER as KEPT_POWER
from .river import RiverProblem
from .scoring import Scorer, call_scorer, register_problem
from .state import Swarm


class HydrothermalProblem(NamedTuple):
    """The last unit of `day` is the river, whose limits are work space."""

    river: RiverProblem
    river_scorer: Scorer
    """That of `river`, whose machine code this problem shares with the rivers that have no generators."""
    day: Day
    repair: bool
    reach: Floats
    """(steps, 2, WIDTH): the least and the most MW that the river can give, for the particles in hand."""
    output: Floats
    workspace: RepairWorkspace


@helper
def _find_reach(river: RiverProblem, count: int, reach: Floats) -> None:
    system, work = river.water.system, river.work
    for t in range(len(reach)):
        settle(system, river.paths, 0, count, t, True, work)
        low = high = splat(0.0)
        for r in range(len(system.reservoirs)):
            most, pumping = vmax(load(work, (POWER, r, 0)), 0.0), load(work, (PUMP_POWER, r, 0))
            low += system.reservoirs[r].plant_factor * vmin(most, system.steps[r, t].firm) - pumping
            high += system.reservoirs[r].plant_factor * most - pumping
        if len(system.load) and system.load[t].price == np.inf:
            low = clamp(splat(system.load[t].firm), low, high)
        store(reach, (t, 0, 0), low)
        store(reach, (t, 1, 0), high)


@helper
def _curtail(system: System, t: int, cut: float, kept: Floats, particle: int) -> None:
    """Take `cut` MW off what the plants make in step t, as `reservopt.hydrothermal.simulation.curtailed` does.

    That adds output in tiers: the hard firm outputs, the soft ones from the dearest down, and then the rest. So each
    plant keeps the whole of the tiers that the load needs, and a share of the last.
    """
    reservoirs, wanted, below = system.reservoirs, -cut, np.inf
    for r in range(len(reservoirs)):
        wanted += reservoirs[r].plant_factor * max(kept[cell(system, KEPT_POWER, r, t), particle], 0.0)
    while True:
        price = made = room = 0.0
        for r in range(len(reservoirs)):
            price = reservoirs[r].firm_price if price < reservoirs[r].firm_price < below else price
        for r in range(len(reservoirs)):
            low, high = _tier(system, r, t, price, kept[cell(system, KEPT_POWER, r, t), particle])
            made, room = made + reservoirs[r].plant_factor * low, room + reservoirs[r].plant_factor * (high - low)
        if made + room >= wanted or price == 0.0:
            share = min(max((wanted - made) / room, 0.0), 1.0) if room > 0.0 else 0.0
            for r in range(len(reservoirs)):
                place = cell(system, KEPT_POWER, r, t)
                low, high = _tier(system, r, t, price, kept[place, particle])
                kept[place, particle] = min(low + share * (high - low), kept[place, particle])
            return
        below = price


@inline
def _tier(system: System, r: int, t: int, price: float, available: float) -> tuple[float, float]:
    """Plant r's output before the tier of the soft firm outputs at this price, and after it. At 0 that is the rest."""
    step, own, most = system.steps[r, t], system.reservoirs[r].firm_price, max(available, 0.0)
    hard, soft = min(step.firm, most), min(max(step.firm, step.soft_firm), most)
    return soft if own > price else hard, most if price == 0.0 else soft if own >= price else hard


@helper
def _keep(problem: HydrothermalProblem, kept: Floats, particle: int) -> None:
    """Keep the generators' outputs, and hold the plants to what those leave of the load."""
    system, day, output, work = problem.river.water.system, problem.day, problem.output, problem.workspace.work
    river = output.shape[1] - 1
    keep_outputs(kept, cell(system, MOVED, len(system.transfers), 0), output, river, particle)
    for t in range(len(output)):
        for u in range(river):
            work[OUTPUT, u] = output[t, u]
        work[OUTPUT, river] = day.high[t, river]
        surplus = day.fleet.demand - day.demand[t] - shortfall(day.fleet, work, OUTPUT)
        if surplus > 0.0:
            _curtail(system, t, surplus, kept, particle)


@helper
def _score(problem: HydrothermalProblem, swarm: Swarm, first: int, size: int) -> bool:
    river, river_scorer, day, repair, reach, output, workspace = problem
    generators = output.shape[1] - 1
    x = swarm.x[len(swarm.x) - len(output) * generators :]
    for start in range(first, first + size, WIDTH):
        count = min(WIDTH, first + size - start)
        call_scorer(river_scorer, swarm, start, count)
        _find_reach(river, count, reach)
        for i in range(start, start + count):
            decode(day, x, i, generators, output)
            for t in range(len(output)):
                day.low[t, generators], day.high[t, generators] = reach[t, 0, i - start], reach[t, 1, i - start]
                output[t, generators] = day.high[t, generators]
            if repair:
                repair_day(day, output, workspace)
                encode(day, output, generators, x, i)
            cost, violation = score_day(day, output, workspace)
            swarm.cost[i] += cost
            swarm.violation[i] += violation
            if len(swarm.kept):
                _keep(problem, swarm.kept, i - start)
    return True


register_problem(HydrothermalProblem, _score, in_lanes=True)
