"""A hydrothermal result: who meets the load and at what price, over the reservoirs' own panels."""

from typing import Any

import numpy as np
from matplotlib.figure import FigureBase

from ..core.kind import Picture
from ..dispatch.results import stack_plot as thermal
from ..water.results import plot as water
from ..water.results.totals import net_outputs


def picture(result: Any) -> Picture:
    """The body of a hydrothermal result's plot."""
    parts = thermal.picture(result, net_outputs(result)), water.picture(result.replace(system=None))
    widths, heights = zip(*(part.inches for part in parts))

    def draw(area: FigureBase) -> None:
        for part, own in zip(parts, np.ravel(np.asarray(area.subfigures(2, height_ratios=heights)))):
            part.draw(own)

    return Picture((max(widths), sum(heights)), draw, parts[1].remark or parts[0].remark)
