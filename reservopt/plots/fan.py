"""Quantiles as nested bands round their median."""

from matplotlib.axes import Axes

from ..core.fan import QUANTILES
from ..core.fields import Floats
from .horizon import Horizon

_BANDS = ((0.0, 1.0, "#DCEBF5", "all"), (0.05, 0.95, "#A9D0EA", "5 to 95%"), (0.25, 0.75, "#5BA7D6", "25 to 75%"))


def draw_fan(axes: Axes, quantiles: Floats, horizon: Horizon) -> None:
    """There is a row for each of the `QUANTILES`."""
    rows = dict(zip(QUANTILES, quantiles))
    for low, high, colour, name in _BANDS:
        horizon.band(axes, rows[low], rows[high], color=colour, label=name)
    horizon.line(axes, rows[0.5], color="#003A5C", label="median", zorder=3)
