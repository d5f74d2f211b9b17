"""What all pictures share: colours, the figure and legends."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .lettering import label

# Okabe and Ito's colours, which colour-blind readers tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
DARK, GREY, PALE = "#222222", "#777777", "#E4E4E4"

MOST_RESERVOIRS = 20


class _NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def new_figure(width: float, height: float, title: str, problem: str = "") -> Figure:
    """A figure of a size in inches. With a `problem`, that is written under the title and both are red."""
    lines = [title, *textwrap.wrap(label(problem, 300), int(11 * width))]
    figure = _NotebookFigure(figsize=(width, height + 0.2 * len(lines)), dpi=110, layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle("\n".join(lines), fontsize=11, color=RED if problem else DARK)
    return figure


def style(axes: Axes, y_label: str = "") -> None:
    """A quiet frame and grid, and numbers written in full."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=8)
    axes.set_ylabel(y_label, fontsize=9)
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 7))


def legend(axes: Axes, others: Iterable[Axes] = (), columns: int = 6) -> None:
    """A legend above a panel, where it hides nothing, for it and for the panels like it."""
    entries = {name: handle for panel in (axes, *others) for handle, name in zip(*panel.get_legend_handles_labels())}
    if entries:
        spacing: dict[str, Any] = {"borderaxespad": 0.1, "borderpad": 0.1, "columnspacing": 1.2, "handlelength": 1.6}
        axes.legend(
            entries.values(), entries, loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, fontsize=8,
            frameon=False, **spacing,
        )  # fmt: skip


def remark(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY, fontsize=9)


def quantity(name: str, unit: str) -> str:
    """An axis label such as `Energy (GWh)`."""
    unit = unit.replace("m3", "m\N{SUPERSCRIPT THREE}")
    return name.replace("_", " ").capitalize() + (f" ({unit})" if unit else "")
