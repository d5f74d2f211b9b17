"""A hydrothermal result: who meets the load and at what price, over the reservoirs' own panels."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from ..core.fields import Floats
from ..core.kind import Picture
from ..dispatch.results import stack_plot as thermal
from ..water.results import plot as water


def _net_outputs(result: Any) -> dict[str, Floats]:
    """The MW that each plant gives as a mean over the step, less what its pump draws."""
    found = {}
    for name, item in result.reservoirs.items():
        if item.power_mw is not None:
            running_gwh = item.power_mw @ result.time.hours / 1000
            plant_factor = item.energy_gwh / running_gwh if running_gwh else 1.0
            found[name] = plant_factor * item.power_mw - (0.0 if item.pump_mw is None else item.pump_mw)
    return found


def picture(result: Any) -> Picture:
    """The body of a hydrothermal result's plot."""
    parts = thermal.picture(result, _net_outputs(result)), water.picture(result.replace(system=None))
    widths, heights = zip(*(part.inches for part in parts))

    def draw(area: FigureBase) -> None:
        for part, own in zip(parts, np.ravel(np.asarray(area.subfigures(2, height_ratios=heights)))):
            part.draw(own)

    return Picture((max(widths), sum(heights)), draw, parts[1].remark or parts[0].remark)
