"""The marginal value of water along an optimal schedule of one reservoir, for any objective.

Near the optimum the problem is a chain of small linear programs. One sweep each way finds what the future and
the past would pay for a little more or less storage. A little more inflow then goes to its best use, which is
a vertex: two of the start storage, the end storage, the outflow and the power stay as they are.
"""

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, Lanes, lane, lowest, ramp, splat, where
from .physics import head_at, power_at, release_violation, step_cost, turbine_power, water_at_hand

_FUTURE, _PAST = range(2)
_MORE, _LESS = range(2)

_NO_MOVE, _WILD_MOVE = 1e-9, 1e3
"""In nudges: a move that is rounding, and one that comes from dividing by a slope of zero."""
_STILL_WITHIN = 1e-3
"""In nudges: a move breaks a limit if it adds more than this to the step's violation."""
_UNMOVED = WIDTH - 1
"""The lane that holds the path as it is, to compare the others with."""


@inline
def _first(a: float, b: float, c: float, d: float) -> Lanes:
    """Four values in the first lanes, and the last of them in the rest."""
    index = ramp()
    return where(index < 1.0, a, where(index < 2.0, b, where(index < 3.0, c, d)))


@inline
def _rent(worth: Floats, side: int, t: int, move: Lanes) -> Lanes:
    """What one side of storage t pays for a move; infinite past a limit."""
    return where(
        move > _NO_MOVE, move * worth[side, _MORE, t], where(move < -_NO_MOVE, -move * worth[side, _LESS, t], 0.0)
    )


@helper
def rates(
    reservoir: Record, step: Record, knots: Floats, path: Floats, t: int, nudge: float
) -> tuple[float, float, float, float, float]:
    """The outflow's rate by the start storage; the uncapped power's by the start, end and inflow; that power."""
    start, end = path[t] + nudge * _first(1.0, 0.0, 0.0, 0.0), path[t + 1] + nudge * _first(0.0, 1.0, 0.0, 0.0)
    outflow = water_at_hand(reservoir, step, knots, start) + nudge * _first(0.0, 0.0, 1.0, 0.0) - end
    power = turbine_power(step, outflow, head_at(reservoir, step, knots, start, end, outflow))
    rate = power - lane(power, 3)
    return (lane(outflow, 0) - lane(outflow, 3)) / nudge, lane(rate, 0), lane(rate, 1), lane(rate, 2), lane(power, 3)


@helper
def _change(
    reservoir: Record,
    step: Record,
    knots: Floats,
    path: Floats,
    t: int,
    nudge: float,
    start: Lanes,
    end: Lanes,
    extra: float,
) -> Lanes:
    """The step's change in cost for each move, all in nudges; infinite where it breaks a limit."""
    moved = ramp() < _UNMOVED
    sane = moved & (abs(start) < _WILD_MOVE) & (abs(end) < _WILD_MOVE)
    start, end = path[t] + where(sane, nudge * start, 0.0), path[t + 1] + where(sane, nudge * end, 0.0)
    outflow = water_at_hand(reservoir, step, knots, start) + where(sane, nudge * extra, 0.0) - end
    power = power_at(reservoir, step, knots, start, end, outflow)
    cost, broken = step_cost(reservoir, step, outflow, power), release_violation(reservoir, step, outflow, power)
    return where(
        sane & (broken <= lane(broken, _UNMOVED) + _STILL_WITHIN * nudge), (cost - lane(cost, _UNMOVED)) / nudge, np.inf
    )


@inline
def _close(worth: Floats, side: int, t: int, step: Record, storage: float, nudge: float) -> None:
    if storage + 0.5 * nudge > step.max_storage:
        worth[side, _MORE, t] = np.inf
    if storage - 0.5 * nudge < step.min_storage:
        worth[side, _LESS, t] = np.inf


@lean_kernel
def marginal_values(
    reservoirs: Record, steps: Record, knots: Floats, path: Floats, nudge: float, worth: Floats, out: Floats
) -> None:
    """Write the fall in cost for one more hm3 in each step to `out`. `worth` is zero, of shape (2, 2, steps + 1).

    `nudge` is the volume moved: far above the path's own error, and far below a step's flow.
    """
    reservoir, count = reservoirs[0], steps.shape[1]
    for t in range(count - 1, -1, -1):
        step = steps[0, t]
        _close(worth, _FUTURE, t + 1, step, path[t + 1], nudge)
        kept, by_start, by_end, _, _ = rates(reservoir, step, knots, path, t, nudge)
        for way in range(2):
            move = 1.0 - 2.0 * way
            end = move * _first(kept, -by_start / by_end, 0.0, 0.0)
            change = _change(reservoir, step, knots, path, t, nudge, splat(move), end, 0.0)
            worth[_FUTURE, way, t] = lowest(change + _rent(worth, _FUTURE, t + 1, end))
    worth[_PAST, _MORE, 0] = worth[_PAST, _LESS, 0] = np.inf
    for t in range(count):
        step = steps[0, t]
        kept, by_start, by_end, by_inflow, _ = rates(reservoir, step, knots, path, t, nudge)
        for way in range(2):
            move = 1.0 - 2.0 * way
            start = move * _first(1.0 / kept, -by_end / by_start, 0.0, 0.0)
            change = _change(reservoir, step, knots, path, t, nudge, start, splat(move), 0.0)
            # At an optimum no move of a storage gains. What seems to is the path's own error, which a run of steps on a
            # kink would multiply beyond all measure.
            least = -worth[_FUTURE, way, t + 1]
            worth[_PAST, way, t + 1] = max(lowest(change + _rent(worth, _PAST, t, start)), least)
        _close(worth, _PAST, t + 1, step, path[t + 1], nudge)

        both = -(by_inflow + by_end) / (by_start + by_end * kept)
        start = where(
            ramp() < 4.0, _first(0.0, 0.0, 0.0, -1.0 / kept), where(ramp() < 5.0, -by_inflow / by_start, both)
        )
        end = where(ramp() < 5.0, _first(0.0, 1.0, -by_inflow / by_end, 0.0), kept * both + 1.0)
        change = _change(reservoir, step, knots, path, t, nudge, start, end, 1.0)
        out[t] = 0.0 - lowest(change + _rent(worth, _PAST, t, start) + _rent(worth, _FUTURE, t + 1, end))
