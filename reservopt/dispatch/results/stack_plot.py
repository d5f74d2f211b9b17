"""The plot of a horizon: the outputs that meet the demand, stacked, over the marginal price."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from ...core.fields import Floats
from ...core.kind import Picture
from ...plots.canvas import BLUE, DARK, GREEN, GREY, ORANGE, PINK, RED, SKY, legend, style
from ...plots.horizon import Horizon, group_size
from ...plots.lettering import label
from .result import DispatchResult

_WIDTH, _STACK_INCHES, _PRICE_INCHES = 10.0, 3.8, 1.7
_FUEL_COLOURS = ("#555555", ORANGE, GREEN, PINK, "#F0E442", "#8C564B", "#9467BD", "#BCBD22", "#FFB482", "#BBBBBB")
_WATER_COLOURS = (BLUE, SKY, "#003F66", "#A6D8F5", "#3B8FC4")

_Layer = tuple[str, Floats, str]


def _layers(series: Mapping[str, Floats], colours: tuple[str, ...], others: str) -> list[_Layer]:
    """The layers, steadiest first. Past the number of colours, the assets that make least are drawn as one."""
    names = sorted(series, key=lambda name: -np.abs(series[name]).sum())
    shown = names if len(names) <= len(colours) else names[: len(colours) - 1]
    shown.sort(key=lambda name: series[name].std() / np.abs(series[name]).mean() if series[name].any() else np.inf)
    layers = [(label(name, 16), series[name]) for name in shown]
    if rest := [series[name] for name in names if name not in shown]:
        layers.append((f"{len(rest)} other {others}", np.sum(rest, axis=0)))
    return [(name, values, colour) for (name, values), colour in zip(layers, colours)]


def _stack(axes: Axes, result: DispatchResult, horizon: Horizon, layers: list[_Layer]) -> None:
    style(axes, "Power (MW)")
    above, below = np.zeros((2, horizon.time.steps))
    for name, values, colour in layers:
        made, drawn = np.maximum(values, 0.0), np.minimum(values, 0.0)
        horizon.layer(axes, above, above + made, color=colour, label=name)
        if drawn.any():
            horizon.layer(axes, below, below + drawn, color=colour)
        above, below = above + made, below + drawn
    horizon.line(axes, result.demand_mw, color=DARK, label="demand")
    if broken := sorted({item.step - 1 for item in result.violations if item.step}):
        middles = 0.5 * (horizon.edges[1:] + horizon.edges[:-1])
        axes.plot(middles[broken], result.demand_mw[broken], "X", color=RED, markersize=8, label="violation")
    legend(axes, columns=8)


def _draw(
    area: FigureBase, result: DispatchResult, horizon: Horizon, layers: list[_Layer], heights: list[float]
) -> None:
    panels = area.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _stack(panels[0], result, horizon, layers)
    for axes in panels[1:]:
        style(axes, "Marginal price\n(per MWh)")
        horizon.line(axes, result.marginal_price, color=GREY)
    horizon.mark(panels[-1], named=True)


def picture(result: DispatchResult, hydro: Mapping[str, Floats] | None = None) -> Picture:
    """The body of a day's plot. `hydro` has the MW that each reservoir gives to the load, or takes from it."""
    assert result.time is not None and result.output_mw is not None
    layers = _layers(result.output_mw, _FUEL_COLOURS, "units") + _layers(hydro or {}, _WATER_COLOURS, "plants")
    horizon = Horizon(result.time, group_size(result.time, [result.demand_mw], _WIDTH))
    heights = [_STACK_INCHES] + [_PRICE_INCHES] * (result.marginal_price is not None)
    remark = f"; means of every {horizon.group} steps" * (horizon.group > 1)
    return Picture((_WIDTH, sum(heights) + 0.3), lambda area: _draw(area, result, horizon, layers, heights), remark)
