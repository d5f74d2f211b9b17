"""Valve points and zones beside water: annealing moves the generators, in turns with runs that move everything."""

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ..core.fields import Floats
from ..dispatch.methods.day.annealing import Annealer
from ..dispatch.methods.day.convex import near
from ..dispatch.methods.day.schedules import repaired, without_zones
from ..solver.budget import PRECISION
from ..water.methods.river.search import COLD
from .plans import Plan, beside_water, plan
from .search import JointSearch

_TURNS, _SWEEPS, _MOST_MOVES, _HEAT = 12, 300, 5000, 0.5
"""The most turns, and the annealing in each."""


def _annealed(search: JointSearch, here: Plan, turn: int) -> Floats:
    """The generators' outputs, with the outflows as they are. It runs hotter each turn while none is feasible."""
    day, output = beside_water(search.river, search.day, here.rows, here.output)
    annealer, output = Annealer(day), repaired(without_zones(day), output).output
    annealer.moves = turn * _MOST_MOVES  # So that each turn has random numbers of its own.
    moves, heat = int(min(_SWEEPS * annealer.sweep, _MOST_MOVES)), _HEAT * (1 + turn * bool(here.violation))
    annealer.run(output, moves, heat, 0.5 * (clock() + search.budget.deadline))
    return output[:, :-1]


def take_turns(search: JointSearch, schedule: Floats) -> None:
    """Go on from the optimum of the generators' stand-in, for as long as that gains."""
    river, day = search.river, search.day
    here = plan(river, without_zones(day), schedule)
    for turn in range(_TURNS):
        before = search.best
        # Without annealing, each unit goes down to the valve point on its side, and the water makes way.
        for output in (here.output, _annealed(search, here, turn)):
            search.offer(start := np.vstack([here.water, output.T]))
            search.run_within_limits(near(day, output), start, COLD)
        here = search.best
        gained = before.violation > 0 or here.cost < before.cost - PRECISION * abs(before.cost)
        if search.proven or (turn and not gained):
            return
        if here.violation:
            # The outflows that suited the stand-in may leave no way round the zones.
            anywhere = np.random.default_rng(turn).uniform(day.low, day.high).T
            here = plan(river, without_zones(day), np.vstack([river.level, anywhere]))
