"""The plot of one hour: each unit's output within its limits, ramp window and prohibited zones."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ...core import text
from ...core.kind import Picture
from ...plots.canvas import DARK, ORANGE, PALE, RED, SKY, legend, style
from ...plots.lettering import label
from .result import DispatchResult, GeneratorResult

_ROWS = 40
_MOST_COLUMNS = 5


def _shape(result: DispatchResult) -> tuple[int, int]:
    count = len(result.generators or ())
    columns = min(math.ceil(count / _ROWS), _MOST_COLUMNS)
    return min(math.ceil(count / columns), _ROWS), columns


def _size(result: DispatchResult) -> tuple[float, float]:
    """The width and height in inches."""
    rows, columns = _shape(result)
    return max(10.0, 4.0 * columns), 1.3 + rows * (0.3 if rows <= 20 else 0.2)


def _bars(axes: Axes, spans: list[tuple[int, float, float]], name: str, colour: str, hatch: str = "") -> None:
    if spans:
        rows, starts, ends = zip(*spans)
        widths = [end - start for start, end in zip(starts, ends)]
        axes.barh(rows, widths, 0.66, starts, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=name)


def _units(axes: Axes, units: dict[str, GeneratorResult], broken: set[str], rows: int, window: str) -> None:
    style(axes)
    axes.use_sticky_edges = False
    axes.set_xmargin(0.02)
    axes.grid(visible=False, axis="y")
    numbered = list(enumerate(units.values()))
    _bars(axes, [(k, unit.min_mw, unit.max_mw) for k, unit in numbered], "limits", PALE)
    _bars(axes, [(k, *unit.window_mw) for k, unit in numbered], window, SKY)
    _bars(axes, [(k, *zone) for k, unit in numbered for zone in unit.prohibited_mw], "prohibited zone", ORANGE, "////")
    for marker, colour, name, wanted in (("D", DARK, "output", False), ("X", RED, "violation", True)):
        points = [(unit.output_mw, k) for (k, unit), key in zip(numbered, units) if (key in broken) == wanted]
        if points:
            axes.plot(*zip(*points), marker, color=colour, markersize=9 if wanted else 5, label=name)
    axes.set_yticks(range(len(units)), [f"{label(name, 20)}: {unit.output_mw:.1f}" for name, unit in units.items()])
    axes.set_ylim(rows - 0.4, -0.6)
    axes.set_xlabel("Output (MW)", fontsize=9)


def _draw(area: FigureBase, result: DispatchResult) -> None:
    """A bar for each unit, in several columns for a large fleet."""
    rows, columns = _shape(result)
    units = list((result.generators or {}).items())
    panels = area.subplots(1, columns, sharex=True, squeeze=False)[0]
    ramped = any(unit.window_mw != (unit.min_mw, unit.max_mw) for _, unit in units)
    broken = {violation.asset for violation in result.violations}
    for k, axes in enumerate(panels):
        _units(axes, dict(units[k * rows : (k + 1) * rows]), broken, rows, "ramp window" if ramped else "allowed")
    balance = f"Demand {text.figure(result.demand_mw or 0.0)} MW, loss {text.figure(result.loss_mw or 0.0, 4)} MW"
    if len(units) > rows * columns:
        balance += f"; the first {rows * columns} of {len(units)} units"
    panels[0].set_title(balance, loc="left", fontsize=9, pad=3)
    legend(panels[-1], panels[:-1])
    # The title has made room for the legend, which may reach over the columns to its left.
    if (key := panels[-1].get_legend()) is not None:
        key.set_in_layout(False)


def picture(result: DispatchResult) -> Picture:
    """The body of the plot of a case without a `time`."""
    return Picture(_size(result), lambda area: _draw(area, result))
