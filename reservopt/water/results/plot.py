"""A schedule's plot: where its panels go."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from ...core.kind import Picture
from ...plots.canvas import MOST_RESERVOIRS, legend, remark
from ...plots.horizon import Horizon, group_size
from ...plots.lettering import label
from .panels import PANELS, Marks, Reservoir, price_panel, system_panel
from .result import WaterResult

_COLUMN_INCHES, _LEAST_INCHES, _WIDE_PANEL_INCHES = 4.6, 10.0, 1.9


class _Sheet:
    """One reservoir has its panels under each other; a network has a row of them for each reservoir."""

    def __init__(self, result: WaterResult) -> None:
        assert result.time is not None and result.reservoirs is not None
        self.result, self.shown = result, dict(list(result.reservoirs.items())[:MOST_RESERVOIRS])
        self.panels = [panel for panel in PANELS if any(map(panel.suits, self.shown.values()))]
        self.wide = [
            draw for draw, given in ((price_panel, result.price), (system_panel, result.system)) if given is not None
        ]
        """The panels that span the sheet, at its top."""
        self.single = len(self.shown) == 1
        self.shape = (len(self.panels), 1) if self.single else (len(self.shown), len(self.panels))
        self.width = max(_LEAST_INCHES, _COLUMN_INCHES * self.shape[1])
        row = _WIDE_PANEL_INCHES if self.single else 2.1 if len(self.shown) <= 4 else 1.5
        self.heights = [_WIDE_PANEL_INCHES] * len(self.wide) + [row] * self.shape[0]
        series = [getattr(item, key) for item in self.shown.values() for key in ("outflow", "power_mw", "pumped")]
        series = [values for values in (*series, result.price) if values is not None]
        self.horizon = Horizon(result.time, group_size(result.time, series, self.width / self.shape[1]))

    def _axes(self, area: FigureBase) -> Any:
        """Draw the wide panels, and return the others by reservoir."""
        cells, top = area.add_gridspec(len(self.heights), self.shape[1], height_ratios=self.heights), len(self.wide)
        grid = np.empty(self.shape, object)
        for row, column in np.ndindex(self.shape):
            axes, last = area.add_subplot(cells[top + row, column]), row == len(grid) - 1
            self.horizon.mark(axes, named=last)
            axes.tick_params(labelbottom=last or (not self.single and row % 4 == 3), labelsize=8)
            axes.xaxis.get_offset_text().set_visible(last)
            grid[row, column] = axes
        for row, draw in enumerate(self.wide):
            axes = area.add_subplot(cells[row, :])
            self.horizon.mark(axes, named=False)
            axes.tick_params(labelbottom=not self.single)
            axes.xaxis.get_offset_text().set_visible(False)
            draw(axes, self.result, self.horizon)
            legend(axes)
        return grid.T if self.single else grid

    def draw(self, area: FigureBase) -> None:
        assert self.result.units is not None
        grid = self._axes(area)
        for axes_row, (name, item) in zip(grid, self.shown.items()):
            reservoir = Reservoir(item, self.horizon, self.result.units, Marks.of(self.result, self.horizon, name))
            for axes, panel in zip(axes_row, self.panels):
                if panel.suits(item):
                    panel.draw(axes, reservoir)
                else:
                    remark(axes, panel.absent)
                    axes.spines[["top", "right", "left"]].set_visible(False)
                    axes.set_yticks([])
            axes_row[0].set_title(label(name, 22), loc="left", fontsize=10, pad=3)
        for column in grid.T:
            if unexplained := [axes for axes in column if axes.get_legend() is None and axes.has_data()]:
                legend(
                    unexplained[0] if column[0].get_legend() else column[0],
                    unexplained,
                    columns=6 if self.single else 4,
                )


def picture(result: WaterResult) -> Picture:
    """The body of a schedule's plot."""
    sheet, count = _Sheet(result), len(result.reservoirs or ())
    remarks = f"; the first {MOST_RESERVOIRS} of {count} reservoirs" * (count > MOST_RESERVOIRS)
    remarks += f"; mean and range of every {sheet.horizon.group} steps" * (sheet.horizon.group > 1)
    return Picture((sheet.width, sum(sheet.heights) + (0.3 if sheet.single else 0.8)), sheet.draw, remarks)
