"""The optimum of a convex day. A day that cannot be met ends at its least imbalance."""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.packed import Day
from reservopt_kernels.dispatch.packed import TOLERANCE

from ....core import limits
from ....core.fields import Floats
from ....solver.budget import Budget, OutOfTime
from ....solver.problem import Problem
from ....solver.solver import Solver
from ...packing import shortfalls
from .convex import Convex, binding_ramps, check_corners, costless, movable, price_scale
from .terms import Generators

_PENALTIES = (30.0, 3e3, 3e5)
"""On the balance, in `price_scale`s; the next is tried if it is missed. Where a limit is only just kept, prices end
near half of the penalty, so a high one would blur the bound."""
_LIMIT_PENALTY = 1e4
"""A unit's limits cost this many times more to break than the balance."""
_PRECISION = 1e-11
"""Far finer than a proof needs, since the outputs and the prices settle only as the root of the cost does."""
_ITERATIONS = 120
"""A run takes 10 to 40."""
_WIDEST_SWING, _RAMP_USED = 0.45, 0.9
"""The start keeps within this share of a unit's range from its middle, and within this share of its ramps."""
_FIRST_BARRIER = 2.0
"""In the cost of the widest range at the highest price."""
_JUMP = 100.0
"""A price that rises by more than this many times itself over the widest range stands on a corner."""


class Solution(NamedTuple):
    """The fields are those of `Generators`, unless stated."""

    output: Floats
    price: Floats
    ramp_price: Floats
    on_a_corner: np.ndarray
    """The steps in which a hair more demand would make the price jump."""
    iterations: int
    settled: bool


def joined_units(day: Day) -> int:
    """How many units the solver cannot eliminate step by step: all under losses, or else those whose ramps can bind."""
    return len(day.fleet.b) or int(np.logical_or(*binding_ramps(costless(day).day)).any(0).sum())


def check_day(day: Day) -> None:
    """Refuse a day whose kinks or Newton matrix would be too large."""
    check_corners(day)
    steps, has_losses = len(day.hours), bool(len(day.fleet.b))
    # Without losses, the solver may instead eliminate each unit whole, which leaves a matrix of steps by steps.
    if steps * (len(day.up) + 1) ** 2 > limits.NEWTON_CELLS and (has_losses or steps**2 > limits.NEWTON_CELLS):
        size = joined_units(day)
        what = f"for {steps:,} steps of {size:,} generators with {'losses' if has_losses else 'ramps that can bind'}"
        fix = "use fewer steps, or merge generators"
        limits.check_size(f"{what}, the size of the Newton matrix", steps * (size + 1) ** 2, limits.NEWTON_CELLS, fix)


def _start(day: Day) -> Floats:
    """Every unit at the share of its range that would meet the demand, as far as its ramps let it follow that."""
    ranges, middle = day.high - day.low, 0.5 * (day.low + day.high)
    room = ranges.sum(1)
    swing = (
        np.clip((day.demand - middle.sum(1)) / np.where(room > 0, room, 1.0), -_WIDEST_SWING, _WIDEST_SWING)[:, None]
        * ranges
    )
    rise, more = middle[1:] - middle[:-1], swing[1:] - swing[:-1]
    needed = np.abs(more) / (_RAMP_USED * np.maximum(np.where(more > 0, day.up - rise, day.down + rise), 1e-300))
    return middle + swing / np.fmax.reduce(needed, initial=1.0)


def run(stand_in: Convex, penalty: Floats, deadline: float) -> Solution:
    """One run, with this penalty on each MWh by which each step misses its balance."""
    day, problem = stand_in.day, Problem(len(penalty))
    span = float((day.high - day.low).max()) or 1.0
    price = min(price_scale(day.fleet), float(penalty.min())) * float(day.hours.mean())
    units = Generators(problem, stand_in, _start(day), _LIMIT_PENALTY * (penalty * day.hours).max())
    units.balance(penalty * day.hours)
    solver = Solver(problem, _FIRST_BARRIER * price * span, price * span * day.low.size)
    jumps = np.zeros(len(penalty), bool)
    try:
        settled = Budget(deadline).run(solver, 0.0, _PRECISION, _ITERATIONS)
    except OutOfTime:
        settled = False
    if settled:
        # Uneven, so that the changes of neighbouring steps cannot cancel.
        more = 1.5 + np.sin(np.arange(len(penalty)) ** 2)
        jumps = np.abs(solver.response(units.surplus, more)[0]) > _JUMP * price / span
        jumps |= not movable(day).any()  # The balance then has no multiplier.
    return Solution(
        units.output(solver), units.prices(solver), units.ramp_prices(solver), jumps, solver.iterations, settled
    )


def missed_steps(day: Day, output: Floats) -> np.ndarray:
    """The steps whose balance a run has given up."""
    return np.flatnonzero(np.abs(shortfalls(day, output)) > 0.5 * TOLERANCE)


def solve_convex(problem: Convex, deadline: float) -> Solution:
    """The cheapest schedule, or one that misses the balances least."""
    scale, iterations = np.full(len(problem.day.hours), price_scale(problem.day.fleet)), 0
    for penalty in _PENALTIES:
        found = run(problem, penalty * scale, deadline)
        iterations += found.iterations
        if not len(missed_steps(problem.day, found.output)) or clock() >= deadline:
            break
    return found._replace(iterations=iterations)
