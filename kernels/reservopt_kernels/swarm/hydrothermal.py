"""A hydrothermal case as a swarm sees it: the variables of `river.py`, and then each generator's output in each step.

The water is repaired first. The generators are then repaired as in a day, with the river as one more unit that starts
at all that its outflows can make, and so makes less only where the generators cannot.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, clamp, load, splat, store, vmax, vmin
from ..day.evaluate import decode, encode, score_day
from ..day.packed import Day
from ..day.repair import RepairWorkspace, repair_day
from ..water.settle import POWER, PUMP_POWER, settle
from .loop import register_problem
from .river import RiverProblem, score_river
from .state import Swarm


class HydrothermalProblem(NamedTuple):
    """The last unit of `day` is the river, whose limits are work space."""

    river: RiverProblem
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
def _score(problem: HydrothermalProblem, swarm: Swarm, first: int, size: int) -> bool:
    river, day, repair, reach, output, workspace = problem
    generators = output.shape[1] - 1
    x = swarm.x[len(swarm.x) - len(output) * generators :]
    for start in range(first, first + size, WIDTH):
        count = min(WIDTH, first + size - start)
        score_river(river, swarm, start, count)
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
    return True


register_problem(HydrothermalProblem, _score)
