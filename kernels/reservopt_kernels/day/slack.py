"""Balancing with a slack generator: one unit, drawn at random, makes up the whole shortfall.

Özyön et al. 2012 describe this for their first particles only; using it after every move is a reconstruction.
The paper iterates on the losses to 0.001 MW. They are quadratic in the slack's output, so this solves for it. A slack
that would leave its window or enter a zone stops at the nearest edge, and the balance is then missed.
"""

import math

from ..arrays import Floats
from ..compiler.jit import helper, inline
from ..compiler.random import uniform_pair
from ..dispatch.packed import Fleet
from ..dispatch.repair import OUTPUT, SETTLED, nearest_segment, shortfall
from .packed import Day
from .repair import RepairWorkspace, open_windows


@inline
def _allowed(step: Fleet, u: int, p: float) -> float:
    s = nearest_segment(step.segments, step.units[u], p)
    return min(max(p, step.segments[s, 0]), step.segments[s, 1])


@helper
def balance_by_slack(day: Day, output: Floats, key: int, workspace: RepairWorkspace) -> None:
    """Move each step's outputs into their windows and out of their zones, and then move its slack."""
    fleet, work = day.fleet, workspace.work
    for t in range(len(output)):
        open_windows(day, output, t, t - 1, workspace.segments)
        step = Fleet(fleet.units, workspace.segments, fleet.kinks, fleet.b, day.demand[t])
        for u in range(len(fleet.units)):
            output[t, u] = work[OUTPUT, u] = _allowed(step, u, output[t, u])
        short, slack = shortfall(step, work, OUTPUT), int(uniform_pair(key, t)[0] * len(fleet.units))
        slope = fleet.units[slack].gain - 2.0 * work[OUTPUT + 1, slack]
        bend = fleet.b[slack, slack] if len(fleet.b) else 0.0
        if abs(short) > SETTLED and slope > 0.0:
            # The smaller root of slope * change - bend * change^2 = short.
            change = 2.0 * short / (slope + math.sqrt(max(slope * slope - 4.0 * bend * short, 0.0)))
            output[t, slack] = _allowed(step, slack, output[t, slack] + change)
