"""A scenario study: a fan of storage for each reservoir, and the distribution of the objective."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.fan import QUANTILES, StorageFan
from ..core.time import Time
from ..core.units import Units
from ..plots.canvas import BLUE, DARK, MOST_RESERVOIRS, legend, new_figure, quantity, remark, style
from ..plots.fan import draw_fan
from ..plots.horizon import Horizon
from ..plots.lettering import label
from ..reports.wording import measure_name
from .study import Study


def _distribution(axes: Axes, study: Study, objectives: list[float]) -> None:
    style(axes, "Scenarios at or below (%)")
    axes.set_xlabel(quantity(measure_name(study.objective_name), study.unit), fontsize=9)
    if not objectives:
        remark(axes, "no scenario was feasible")
        return
    values = np.sort(objectives)
    axes.step(np.append(values[0], values), np.linspace(0, 100, len(values) + 1), where="post", color=BLUE)
    for share, value in zip(QUANTILES, np.quantile(values, QUANTILES)):
        if share in (0.05, 0.5, 0.95):
            axes.axvline(value, color=DARK, linestyle="--" if share == 0.5 else ":", linewidth=0.9,
                         label=f"{share:.0%}: {value:.6g}")  # fmt: skip
    axes.ticklabel_format(axis="x", useOffset=False)
    legend(axes)


def draw_scenarios(
    study: Study, headline: str, time: Time, units: Units, storage: dict[str, StorageFan], objectives: list[float]
) -> Figure:
    """The fans, in two columns for a large network, over the distribution."""
    fans = list(storage.items())[:MOST_RESERVOIRS]
    columns = 1 if len(fans) <= 4 else 2
    rows = -(-len(fans) // columns)
    title = f"{label(study.case, 40)}: {label(headline, 120)}"
    if len(storage) > len(fans):
        title += f"; the first {len(fans)} of {len(storage)} reservoirs"
    heights = [3.2 if rows == 1 else 1.9] * rows + [2.3]
    figure = new_figure(10.0 if columns == 1 else 13.0, sum(heights) + 0.6, title, study.problem())
    grid, horizon = figure.add_gridspec(rows + 1, columns, height_ratios=heights), Horizon(time)
    for k, (name, fan) in enumerate(fans):
        axes = figure.add_subplot(grid[divmod(k, columns)])
        style(axes, quantity("storage", units.volume))
        horizon.mark(axes, named=k >= len(fans) - columns)
        if fan.quantiles is not None:
            draw_fan(axes, fan.quantiles, horizon)
        horizon.limits(axes, fan.min_storage, fan.max_storage)
        axes.set_title(label(name), loc="left", fontsize=10, pad=3)
        if k == columns - 1:
            legend(axes)
    _distribution(figure.add_subplot(grid[rows, :]), study, objectives)
    return figure
