"""The time axis, and series drawn along it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.fields import Floats
from ..core.time import Time
from .canvas import GREY

_MOST_POINTS = 5000
_STEP_NAMES = {"week": "Week", "day": "Day", "hour": "Hour"}
_STROKES_AN_INCH = 22
"""A line that crosses its panel from top to bottom more often than this is solid ink."""
_GROUPS_AN_INCH = 40
_CYCLES_HOURS = (24, 168, 8766)
"""A group of steps is a whole number of days, weeks or years if it can be, or it would beat against their cycle."""


def _strokes(values: Floats) -> float:
    return float(np.abs(np.diff(values)).sum() / (np.abs(values).max() or 1.0))


def group_size(time: Time, series: Iterable[Floats], inches: float) -> int:
    """How many steps to draw as one so that none of these series is solid ink in a panel of this width."""
    if max(map(_strokes, series), default=0.0) <= _STROKES_AN_INCH * inches:
        return 1
    least = max(time.steps / (_GROUPS_AN_INCH * inches), 2.0)
    cycles = [cycle for hours in _CYCLES_HOURS if 2 <= (cycle := round(hours / time.hours.mean())) <= time.steps / 10]
    cycle = max((cycle for cycle in cycles if cycle <= 2 * least), default=cycles[0] if cycles else 1)
    return int(np.ceil(least / cycle)) * cycle


class Horizon:
    """Draws series over dates, or over step numbers where a case has no calendar.

    With a `group` of several steps, a series is the mean of each group, in a pale band from its least to its greatest.
    """

    def __init__(self, time: Time, group: int = 1) -> None:
        self.time, self.group = time, group
        self.dated = time.edges is not None and bool(time.edges[-1] < np.datetime64("9900"))
        self.edges: Floats = np.arange(0.5, time.steps + 1.0, dtype=np.float64)
        if self.dated:
            self.edges = dates.date2num(time.edges)
        self.width = 1.6 if time.steps <= 60 else 1.1 if time.steps <= 200 else 0.8

    def _points(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """Places, least and greatest values. A long series is grouped, keeping its peaks."""
        if len(values) == self.time.steps:
            x, values = np.repeat(self.edges, 2)[1:-1], np.repeat(values, 2)
        else:
            x = self.edges
        starts = np.arange(0, len(x), -(-len(x) // _MOST_POINTS))
        return x[starts], np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

    def _groups(self, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """As stairs: the places, and each group's least, mean and greatest value."""
        values, starts = values[-self.time.steps :], np.arange(0, self.time.steps, self.group)
        ends = np.append(starts, self.time.steps)
        mean = np.add.reduceat(values, starts) / np.diff(ends)
        low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        return np.repeat(self.edges[ends], 2)[1:-1], np.repeat(low, 2), np.repeat(mean, 2), np.repeat(high, 2)

    def line(self, axes: Axes, values: Floats, **look: Any) -> None:
        """One value a step as stairs, or one value an edge as a line."""
        look.setdefault("linewidth", self.width)
        if self.group > 1 and np.ptp(values):
            x, low, mean, high = self._groups(values)
            axes.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
            unnamed: dict[str, Any] = look | {"label": None}
            faint: dict[str, Any] = look | {"linewidth": 0.4, "alpha": 0.6}
            axes.plot(x, mean, **unnamed)
            axes.plot(np.append(x, x[::-1]), np.append(high, low[::-1]), **faint)
            return
        x, low, high = self._points(values)
        if (low != high).any():
            x, low = np.repeat(x, 2), np.column_stack([low, high]).ravel()
        axes.plot(x, low, **look)

    def band(self, axes: Axes, low: Floats | float, high: Floats, **look: Any) -> None:
        """The area between two series."""
        low = np.broadcast_to(low, high.shape)
        if self.group > 1:
            (x, _, bottom, _), (_, troughs, top, peaks) = self._groups(low), self._groups(high)
            peaks = np.select([top > bottom, top < bottom], [peaks, troughs], top)
            axes.fill_between(x, bottom, top, linewidth=0, **look)
            axes.fill_between(x, top, peaks, linewidth=0, color=look["color"], alpha=0.3 * look.get("alpha", 1.0))
            return
        x, bottom, _ = self._points(low)
        axes.fill_between(x, bottom, self._points(high)[2], linewidth=0, **look)

    def layer(self, axes: Axes, low: Floats, high: Floats, **look: Any) -> None:
        """One layer of a stack. Only the means of groups are drawn, since only those add up."""
        (x, _, bottom, _), (_, _, top, _) = self._groups(low), self._groups(high)
        axes.fill_between(x, bottom, top, linewidth=0, **look)

    def limits(self, axes: Axes, low: Floats, high: Floats) -> None:
        """Storage limits, which hold at the ends of the steps. Call it last: far limits are named, not shown."""
        least, most = axes.dataLim.intervaly
        for values, name in ((low, "limits"), (high, None)):
            self.line(axes, np.append(values[0], values), color=GREY, linestyle="--", linewidth=1, label=name)
        span = float(np.ptp(axes.dataLim.intervaly))
        if 1e-6 * span < most - least < 0.1 * span:
            axes.set_ylim(least - 0.3 * (most - least), most + 0.15 * (most - least))
            text = f"enlarged; the limits span {low.min():.6g} to {high.max():.6g}"
            axes.text(0.01, 0.02, text, transform=axes.transAxes, color=GREY, fontsize=8)

    def mark(self, axes: Axes, *, named: bool) -> None:
        """Set the ticks, and under the last panel of a column name the axis."""
        axes.set_xlim(self.edges[0], self.edges[-1])
        if self.dated:
            locator = dates.AutoDateLocator(minticks=3, maxticks=9, tz="UTC")
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz="UTC"))
            axes.xaxis.get_offset_text().set_fontsize(8)
            return
        axes.xaxis.set_major_locator(MaxNLocator("auto" if self.time.steps > 12 else 13, integer=True, min_n_ticks=1))
        if named:
            axes.set_xlabel(_STEP_NAMES.get(self.time.step, f"Step (of {self.time.step})"), fontsize=9)
