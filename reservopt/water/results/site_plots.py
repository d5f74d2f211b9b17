"""The charts of a schedule's report: one site to a picture, so that each fits a page, and the totals of the river."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...core.kind import Picture
from ...plots.canvas import BLUE, quantity, style
from ...plots.horizon import Horizon, group_size
from ...plots.lettering import label
from .flood_plot import flood_panels, shows_a_flood
from .panels import PANELS, Marks, Reservoir, price_panel, stacked, system_panel
from .result import WaterResult
from .totals import has_total_storage

_INCHES, _PANEL_INCHES, _SMALL_PANEL_INCHES, _FEW_SITES = 8.5, 1.8, 1.45, 2


def _horizon(result: WaterResult, series: list[Any]) -> Horizon:
    assert result.time is not None
    return Horizon(result.time, group_size(result.time, [values for values in series if values is not None], _INCHES))


def site_picture(result: WaterResult, name: str) -> Picture:
    """The panels that suit one site."""
    assert result.reservoirs is not None and result.units is not None
    item = result.reservoirs[name]
    horizon = _horizon(result, [item.outflow, item.power_mw, item.pumped])
    if shows_a_flood(result):
        panels = list(flood_panels(result, horizon, [name]))
    else:
        site = Reservoir(item, horizon, result.units, Marks.of(result, horizon, name))
        suited = [partial(panel.draw, reservoir=site) for panel in PANELS if panel.suits(item)]  # type: ignore[call-arg]
        panels = [("" if k else label(name, 22), draw) for k, draw in enumerate(suited)]
    height = _PANEL_INCHES if len(result.reservoirs) <= _FEW_SITES else _SMALL_PANEL_INCHES
    return stacked(panels, horizon, _INCHES, height)


def _storage(axes: Axes, result: WaterResult, horizon: Horizon) -> None:
    assert result.reservoirs is not None and result.units is not None
    lakes = list(result.reservoirs.values())
    style(axes, quantity("storage", result.units.volume))
    horizon.line(axes, np.sum([item.storage for item in lakes], axis=0), color=BLUE, label="all lakes", zorder=3)
    horizon.limits(
        axes, *(np.sum([getattr(item, key) for item in lakes], axis=0) for key in ("min_storage", "max_storage"))
    )


def totals_picture(result: WaterResult) -> Picture:
    """Whichever the river has of a price, the output of all plants, and the storage of several lakes."""
    has_lakes = has_total_storage(result)
    horizon = _horizon(result, [result.price, result.system and result.system.output_mw])
    wanted = (price_panel, result.price is not None), (system_panel, result.system is not None), (_storage, has_lakes)
    panels: Any = [("", partial(draw, result=result, horizon=horizon)) for draw, is_wanted in wanted if is_wanted]
    return stacked(panels, horizon, _INCHES, _PANEL_INCHES)
