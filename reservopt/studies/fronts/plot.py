"""A front: a panel for each pair of measures, with the other operations marked."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.rounding import printed
from ...plots.canvas import BLUE, DARK, GREEN, ORANGE, PINK, RED, SKY, legend, new_figure, remark, style
from ...plots.lettering import label
from ...reports.wording import better, heading
from ..study import Study
from .records import Mark, Point, TradedMeasure

_MARKS = (("s", ORANGE), ("D", GREEN), ("^", PINK), ("v", SKY), ("P", DARK))
_MOST_NUMBERS = 25
"""With more points than this, only some get their number, or the numbers would hide them."""


def _axis(measure: TradedMeasure) -> str:
    unit = f" ({printed(measure.unit)})" * bool(measure.unit)
    return f"{heading(label(measure.name, 48))}{unit}; {better(measure.sense)}"


def _points(axes: Axes, pair: Any, points: Sequence[Point], knee: int | None, third: Any) -> Any:
    """Returns what a colour bar needs. `third` is the values of the measure that is on neither axis, or None."""
    proven, shading = np.array([point.proven for point in points]), None
    if third is None:
        axes.plot(*pair.T, color=BLUE, linewidth=0.8, alpha=0.5)
    for chosen, name, marker in ((proven, "proven", "o"), (~proven, "local optimum", "p")):
        if chosen.any() and third is None:
            axes.plot(*pair[chosen].T, "o", color=BLUE, fillstyle="full" if name == "proven" else "none", label=name)
        elif chosen.any():
            look = {"c": third[chosen], "vmin": third.min(), "vmax": third.max(), "edgecolors": DARK, "linewidths": 0.4}
            shading = axes.scatter(*pair[chosen].T, marker=marker, s=42, label=name, zorder=3, **look)  # type: ignore[misc]
    if knee is not None:
        axes.plot(*pair[knee - 1], "o", color=RED, markersize=13, fillstyle="none", label="the bend")
    every = -(-len(points) // _MOST_NUMBERS)
    for number, place in enumerate(pair.tolist(), 1):
        if (number - 1) % every == 0 or number in (knee, len(points)):
            axes.annotate(str(number), place, xytext=(5, 5), textcoords="offset points", fontsize=8, color=DARK)
    return shading


def draw_front(
    study: Study,
    title: str,
    measures: Sequence[TradedMeasure],
    points: Sequence[Point],
    marks: Sequence[Mark],
    knee: int | None,
) -> Figure:
    """The first measure of each pair is upright. With three, the colour of a point is the measure that is left."""
    pairs, values = list(itertools.combinations(range(len(measures)), 2)), np.array([point.values for point in points])
    height = 5.2 if len(pairs) == 1 else 3.7 * len(pairs)
    figure = new_figure(8.5, height, f"{label(study.case, 30)}: {label(title, 90)}", study.problem())
    for axes, (y, x) in zip(figure.subplots(len(pairs), squeeze=False)[:, 0], pairs):
        style(axes, _axis(measures[y]).replace("; ", ";\n"))
        axes.set_xlabel(_axis(measures[x]), fontsize=9)
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 7))
        left = next((k for k in range(len(measures)) if k not in (x, y)), None)
        if not points:
            remark(axes, "no schedule keeps the limits")
        elif shading := _points(axes, values[:, [x, y]], points, knee, None if left is None else values[:, left]):
            bar = figure.colorbar(shading, ax=axes)
            bar.set_label(_axis(measures[left or 0]).partition(";")[0], fontsize=9)
            bar.ax.tick_params(labelsize=8)
            bar.ax.ticklabel_format(useOffset=False, scilimits=(-4, 7))
        for mark, (marker, colour) in zip(marks, itertools.cycle(_MARKS)):
            name = label(mark.name) + " (breaks a limit)" * (not mark.feasible)
            fill = "full" if mark.feasible else "none"
            axes.plot(mark.values[x], mark.values[y], marker, color=colour, markersize=8, fillstyle=fill, label=name)
        axes.margins(0.06)
    legend(figure.axes[0], columns=4)
    return figure
