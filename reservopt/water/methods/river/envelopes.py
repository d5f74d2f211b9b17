"""A river's ratings as linear limits on the outflow and the mean storage of each step.

Where a rating bends the convex way, the lines of its segments are the same limit. Where it does not, they are the
lines of its *envelope* over a range of the mean storage, and so a relaxation, which `branching.py` tightens. A rating
by level under a curved polynomial is first *sampled*: enclosed by a table, which is a relaxation too.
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
_SEGMENTS, _BISECTIONS = 24, 52
"""Of a sampled rating, beside its own corners; and the steps that find those to rounding."""
_PROBES, _SAFETY = np.linspace(0.0, 1.0, 9)[1:-1, None], 1.25
"""Where in each segment its distance from the rating is measured, and the factor that covers what lies between."""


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
    """The ratings of a packed system, as tables by storage."""

    def __init__(self, system: System) -> None:
        self.system, reservoirs, steps = system, system.reservoirs, system.steps
        low, high = (np.column_stack([reservoirs["initial"], steps[key]]) for key in ("min_storage", "max_storage"))
        self.means = np.array([low[:, :-1] + low[:, 1:], high[:, :-1] + high[:, 1:]]) / 2
        """The lowest and the highest mean storage that the limits allow, by reservoir and step."""
        self.sampled = reservoirs["spillway_by_level"] | reservoirs["outlet_by_level"]
        self.tables = [self._table(r) for r in range(len(reservoirs))]
        rated = np.flatnonzero(reservoirs["is_rated"]).tolist()
        self.limits = [(key, r) for r in rated for key in COLUMNS if abs(steps[r, 0][key]) < np.inf]
        """By key and reservoir."""

    def _flows(self, r: int, storage: Floats) -> Floats:
        """The least and the most that a dam passes at some storages."""
        reservoir, knots = self.system.reservoirs[r], self.system.knots
        level = curve_values(reservoir["level"], knots, storage) if self.sampled[r] else storage
        least, outlet = (
            curve_values(reservoir[key], knots, level if reservoir[f"{key}_by_level"] else storage) for key in COLUMNS
        )
        return np.array([least, least + outlet if reservoir["has_outlet"] else least * 0 + _NO_OUTLET])

    def _corners(self, r: int, key: str, low: float, high: float) -> Floats:
        """The storages at which a rating bends. One by level bends everywhere."""
        reservoir, knots = self.system.reservoirs[r], self.system.knots
        corners = knots[reservoir[key]["start"] : reservoir[key]["stop"], 0]
        if not reservoir[f"{key}_by_level"]:
            return corners
        below, width = np.full(len(corners), low), high - low
        for _ in range(_BISECTIONS):
            width /= 2
            below += width * (curve_values(reservoir["level"], knots, below + width) < corners)
        return np.append(below, np.linspace(low, high, _SEGMENTS + 1))

    def _widen(self, r: int, storage: Floats, flows: Floats) -> None:
        """Move each of a table's `flows` out, as far as the rating leaves the segments beside it."""
        probed = self._flows(r, (storage[:-1] + _PROBES * np.diff(storage)).ravel()).reshape(2, len(_PROBES), -1)
        for side, own, real in zip((-1.0, 1.0), flows, probed):
            beyond = np.pad((side * (real - own[:-1] - _PROBES * np.diff(own))).max(0).clip(0.0), 1)
            own += side * _SAFETY * np.maximum(beyond[:-1], beyond[1:])
        flows[:] = np.minimum.accumulate(flows[0, ::-1])[::-1], np.maximum.accumulate(flows[1])

    def _table(self, r: int) -> Floats:
        reservoir, low, high = self.system.reservoirs[r], self.means[0, r].min(), self.means[1, r].max()
        if not reservoir["is_rated"]:
            return np.array([[low, 0.0, _NO_OUTLET], [high + 1.0, 0.0, _NO_OUTLET]])
        corners = np.sort(np.concatenate([[low], *(self._corners(r, key, low, high) for key in COLUMNS)]))
        # Corners that lie within rounding of each other would give a segment of any slope.
        apart, before, corners = 1e4 * reservoir["rounding"], corners[:-1], corners[1:]
        corners = corners[(corners > before + apart) & (corners > low + apart) & (corners < high - apart)]
        storage = np.concatenate([[low], corners, [max(high, low + 100 * apart)]])
        flows = self._flows(r, storage)
        if self.sampled[r]:
            self._widen(r, storage, flows)
        return np.column_stack([storage, *flows])

    def _enclosing(self, key: str, r: int, means: Floats) -> tuple[Cuts, bool]:
        """The envelope of one rating over these ranges of the mean storage, and whether it is the rating itself."""
        table, steps, side = self.tables[r], self.system.steps[r], 1.0 if key == "spillway" else -1.0
        lines = np.zeros((2, len(table), len(steps)))
        lines[1] = -side * np.inf
        count, exact = kernels.enclose(table, COLUMNS[key], means[0, r], means[1, r], lines)
        slope, constant = lines[:, :count] * (-side / steps["to_flow"])
        # A limit's own threshold is zero, unless it was widened to admit a schedule.
        constant -= side * steps[key]
        cuts = Cuts(np.full(count, r), np.full((count, 1), side), slope, constant, frozenset([(key, r)]))
        return cuts, exact and not self.sampled[r]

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
