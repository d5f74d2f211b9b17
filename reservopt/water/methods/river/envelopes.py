"""A river's ratings as linear limits on the outflow and the mean storage of each step.

Where a rating bends the convex way, the lines of its segments are the same limit. Where it does not, they are the
lines of its *envelope* over a range of the mean storage, and so a relaxation, which `branching.py` tightens.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.water import envelopes as kernels
from reservopt_kernels.water.envelopes import LEAST, MEAN, MOST
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ...simulation.goals import with_peaks_as_limits
from ...simulation.systems import curve_values, transfer_gains

COLUMNS = {"spillway": LEAST, "outlet": MOST}
"""By the key of each limit, its column of `Ratings.table`."""

_NO_OUTLET = 1e30
"""Stands for a flow without limit, which as infinity would turn a table's slopes into NaN."""


class Cuts(NamedTuple):
    """Rows of `side * outflow + slope * mean storage + constant >= 0`, in hm3 and by step.

    The constant is infinite in a step that lacks the row.
    """

    reservoirs: Ints
    side: Floats
    """A column: 1 for a spillway, -1 for an outlet, and 0 for a limit on the mean storage alone."""
    slope: Floats
    constant: Floats
    stand_for: frozenset[tuple[str, int]]
    """The limits that these rows take the place of, by key and reservoir."""


def _joined(parts: list[Cuts]) -> Cuts | None:
    if len(parts) < 2:
        return next(iter(parts), None)
    reservoirs, side, slope, constant = (np.concatenate(column) for column in list(zip(*parts))[:-1])
    return Cuts(reservoirs, side, slope, constant, frozenset().union(*(part.stand_for for part in parts)))


class Ratings:
    """The ratings of a packed system that are tables by storage. Any other is left to the solver as a curve."""

    def __init__(self, system: System) -> None:
        self.system, reservoirs, steps = system, system.reservoirs, system.steps
        low, high = (np.column_stack([reservoirs["initial"], steps[key]]) for key in ("min_storage", "max_storage"))
        self.means = np.array([low[:, :-1] + low[:, 1:], high[:, :-1] + high[:, 1:]]) / 2
        """The lowest and the highest mean storage that the limits allow, by reservoir and step."""
        self.tabled = reservoirs["is_rated"] & ~(reservoirs["spillway_by_level"] | reservoirs["outlet_by_level"])
        self.tables = [self._table(r) for r in range(len(reservoirs))]
        self.limits = [
            (key, r) for r in np.flatnonzero(self.tabled).tolist() for key in COLUMNS if abs(steps[r, 0][key]) < np.inf
        ]
        """By key and reservoir."""

    def _table(self, r: int) -> Floats:
        reservoir, knots = self.system.reservoirs[r], self.system.knots
        low, high = self.means[0, r].min(), self.means[1, r].max()
        if not self.tabled[r]:
            return np.array([[low, 0.0, _NO_OUTLET], [high + 1.0, 0.0, _NO_OUTLET]])
        curves = reservoir["spillway"], reservoir["outlet"]
        corners = np.sort(np.concatenate([knots[curve["start"] : curve["stop"], 0] for curve in curves]))
        # Corners that lie within rounding of each other would give a segment of any slope.
        apart = 1e4 * reservoir["rounding"]
        corners = corners[
            (np.diff(corners, prepend=-np.inf) > apart) & (corners > low + apart) & (corners < high - apart)
        ]
        storage = np.concatenate([[low], corners, [max(high, low + 100 * apart)]])
        least, outlet = (curve_values(curve, knots, storage) for curve in curves)
        return np.column_stack([storage, least, least + outlet if reservoir["has_outlet"] else least * 0 + _NO_OUTLET])

    def _enclosing(self, key: str, r: int, means: Floats) -> tuple[Cuts, bool]:
        """The envelope of one rating over these ranges of the mean storage, and whether it is the rating itself."""
        table, steps, side = self.tables[r], self.system.steps[r], 1.0 if key == "spillway" else -1.0
        lines = np.zeros((2, len(table), len(steps)))
        lines[1] = -side * np.inf
        count, exact = kernels.enclose(table, COLUMNS[key], means[0, r], means[1, r], lines)
        slope, constant = lines[:, :count] * (-side / steps["to_flow"])
        # A limit's own threshold is zero, unless it was widened to admit a schedule.
        constant -= side * steps[key]
        return Cuts(np.full(count, r), np.full((count, 1), side), slope, constant, frozenset([(key, r)])), exact

    @cached_property
    def _within_limits(self) -> dict[tuple[str, int], tuple[Cuts, bool]]:
        return {limit: self._enclosing(*limit, self.means) for limit in self.limits}

    @cached_property
    def exact(self) -> Cuts | None:
        """The ratings that are convex between the storage limits."""
        return _joined([cuts for cuts, is_exact in self._within_limits.values() if is_exact])

    @cached_property
    def bent(self) -> list[tuple[str, int]]:
        """The other `limits`."""
        return [limit for limit, (_, is_exact) in self._within_limits.items() if not is_exact]

    def relaxed(self, means: Floats) -> Cuts:
        """Every rating, for schedules whose mean storages lie in these ranges, and those ranges themselves."""
        parts, count = [self._enclosing(*limit, means)[0] for limit in self.bent], means.shape[2]
        lakes = np.array(list(dict.fromkeys(r for _, r in self.bent)))
        for side, ends, widest in zip((1.0, -1.0), means[:, lakes], self.means[:, lakes]):
            constant = np.where(side * (ends - widest) > 0, -side * ends, np.inf)
            parts.append(
                Cuts(lakes, np.zeros((len(lakes), 1)), np.full((len(lakes), count), side), constant, frozenset())
            )
        found = _joined(parts + [self.exact] * (self.exact is not None))  # type: ignore[list-item]
        assert found is not None
        return found

    @cached_property
    def _narrowing(self) -> tuple[System, Floats, Ints, Floats]:
        system = with_peaks_as_limits(self.system)
        ranges = np.empty((4, *self.means.shape))
        ranges[kernels.STORAGE] = system.steps["min_storage"], system.steps["max_storage"]
        ranges[kernels.OUTFLOW] = system.steps["min_outflow"], system.steps["max_outflow"]
        ranges[kernels.GAIN] = transfer_gains(system)
        return system, np.concatenate(self.tables), np.cumsum([0, *map(len, self.tables)]), ranges

    def reachable(self, means: Floats) -> Floats | None:
        """The part of some ranges of the mean storages that a feasible schedule may lie in; None if there is none."""
        system, table, first, widest = self._narrowing
        ranges = widest.copy()
        ranges[MEAN] = means
        return ranges[MEAN] if kernels.narrow_ranges(system, table, first, ranges) else None

    def corner_to_split(self, key: str, r: int, low: float, high: float, at: float) -> float | None:
        """The corner of a rating that lies furthest inside the line of its envelope at the mean storage `at`."""
        table, side = self.tables[r], 1.0 if key == "outlet" else -1.0
        lines = np.zeros((2, len(table), 1))
        count, _ = kernels.enclose(table, COLUMNS[key], np.array([low]), np.array([high]), lines)
        (slope, intercept), inner = side * lines[:, :count, 0], table[(table[:, 0] > low) & (table[:, 0] < high)]
        heights, k = inner[:, :1] * slope + intercept, (slope * at + intercept).argmin()
        gaps = np.where(heights.argmin(1) == k, heights[:, k] - side * inner[:, COLUMNS[key]], 0.0)
        return float(inner[gaps.argmax(), 0]) if (gaps > 1e-9 * table[-1, COLUMNS[key]]).any() else None
