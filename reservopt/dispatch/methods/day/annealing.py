"""The search for a cheap day under valve points and zones: simulated annealing.

Its move is `reservopt_kernels.day.three_unit_dp`. Many short runs, pieced together, did better on synthetic fleets
than one long run.
"""

from collections.abc import Sequence

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.packed import Day
from reservopt_kernels.day.three_unit_dp import WINDOW, Breakpoints, make_moves, new_three_unit_dp
from reservopt_kernels.dispatch.packed import Fleet

from ....core.cancel import check_cancelled
from ....core.fields import Floats
from ...packing import kink_owners, with_free_unit
from .convex import allowed, convex_units, corners, price_scale

_UNITS_A_MOVE = 3
_MOVES_A_CALL = 300
"""The moves between two checks for Ctrl-C, which take about 20 ms."""
_ZONE_PRICE = 1e3
"""The charge for each MW inside a zone, as a multiple of `price_scale`."""
_COOLING, _QUIET = 100.0, 0.05
"""Over a run the noise falls by this factor. This last share of a run has no noise."""


def _breakpoints(rows: Sequence[Floats]) -> Breakpoints:
    return Breakpoints(np.concatenate(rows), np.cumsum([0, *map(len, rows)]))


def _roughness(fleet: Fleet) -> float:
    """The typical hourly cost of leaving a local optimum: the mean over the units that are not convex."""
    units = fleet.units
    span = units["high"] - units["low"]
    falls = np.bincount(kink_owners(fleet), np.maximum(-fleet.kinks[:, 1], 0.0), len(units))
    heights = units["amplitude"] + (np.abs(units["quadratic"]) * span / 16 + falls / 8) * span
    zoned = units["stop"] - units["start"] > 1
    heights += zoned * 0.01 * np.abs(units["linear"]) * span
    return float(heights[zoned | ~convex_units(fleet)].mean())


class Annealer:
    """Simulated annealing on one day, with the breakpoints and work space that its runs share."""

    def __init__(self, day: Day) -> None:
        self.size, self.roughness, nothing = len(day.up), _roughness(day.fleet), np.zeros(len(day.hours))
        while len(day.up) < _UNITS_A_MOVE:
            day = with_free_unit(day, nothing, nothing)
        fleet, fixed = day.fleet, (day.low == day.high).all(0)
        movable = np.argsort(fixed, kind="stable")[: max(int((~fixed).sum()), _UNITS_A_MOVE)]
        own = [corners(fleet, u) for u in range(len(day.up))]
        offsets = [
            allowed(fleet.segments[unit["start"] : unit["stop"]], np.add.outer(mw, [-up, -down, up, down]))
            for unit, mw, up, down in zip(fleet.units, own, day.up, day.down)
        ]
        self.day, self.dp = (
            day,
            new_three_unit_dp(movable, _breakpoints(own), _breakpoints(offsets), _ZONE_PRICE * price_scale(fleet)),
        )
        self.sweep = (len(movable) - _UNITS_A_MOVE + 1) * max(len(day.hours) / WINDOW, 1.0) / _UNITS_A_MOVE
        """About the moves in which each output is tried once."""
        self.moves = 0
        """The moves made so far."""

    def run(self, output: Floats, moves: int, heat: float, deadline: float) -> None:
        """Anneal, in place, a schedule that keeps the ramps and the balances but may lie in zones.

        `heat` is the first noise, as a multiple of the roughness. A run that would pass the deadline cools faster.
        """
        padded = np.pad(output, ((0, 0), (0, len(self.day.up) - self.size)))
        batch, started, done, progress = min(max(moves // 100, 1), _MOVES_A_CALL), clock(), 0, 0.0
        while progress < 1:
            check_cancelled()
            noise = heat * self.roughness / _COOLING**progress if progress < 1 - _QUIET else 0.0
            make_moves(self.day, self.dp, padded, noise, self.moves, batch)
            output[:], done, self.moves = padded[:, : self.size], done + batch, self.moves + batch
            progress = max(done / moves, (clock() - started) / max(deadline - started, 1e-9))
