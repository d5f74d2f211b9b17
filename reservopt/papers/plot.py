"""A paper's figures on one page."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Page
from matplotlib.ticker import MaxNLocator

from ..plots.canvas import BLUE, DARK, GREEN, ORANGE, PINK, RED, SKY, new_figure, style
from ..plots.lettering import label
from .records import Figure, Findings

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
_DASHES = ("-", "--", "-.")
_PANEL_WIDTH, _PANEL_HEIGHT = 6.4, 3.1
_LEGEND_ROWS = 15


def _panel(axes: Axes, found: Findings, drawn: Figure) -> None:
    style(axes, label(drawn.y_label, 40))
    colours = _COLOURS if len(drawn.lines) <= len(_COLOURS) else colormaps["tab20"](np.arange(20))
    for k, line in enumerate(drawn.lines):
        # Runs have no order, and a curve of one point would not show.
        dots = drawn.name == "runs" or np.isfinite(line.y).sum() == 1
        look = {"linestyle": "", "marker": "o", "markersize": 3} if dots else {"linestyle": _DASHES[k % len(_DASHES)]}
        axes.plot(line.x, line.y, color=colours[k % len(colours)], linewidth=1.4, label=label(line.label), **look)
    if drawn.optimum is not None:
        axes.axhline(drawn.optimum, color=DARK, linewidth=0.8, linestyle=":", label="auto")
    axes.set_title(f"{found.name}: {drawn.name}", fontsize=9, loc="left")
    axes.set_xlabel(drawn.x_label, fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if drawn.lines:
        columns = math.ceil(len(drawn.lines) / _LEGEND_ROWS)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, frameon=False, ncols=columns)


def draw_paper(source: str, experiments: list[Findings]) -> Page:
    """Every figure of every experiment, in two columns."""
    panels = [(found, drawn) for found in experiments for drawn in found.figures]
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    title = f"After {source.partition(', doi')[0]}: the best run of each method"
    page = new_figure(max(_PANEL_WIDTH * columns, 9), _PANEL_HEIGHT * rows, title)
    for place, (found, drawn) in enumerate(panels, 1):
        _panel(page.add_subplot(rows, columns, place), found, drawn)
    return page
