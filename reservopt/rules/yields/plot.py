"""The storage at the yield, with its critical period; and the curve."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...plots.canvas import BLUE, ORANGE, RED, legend, new_figure, quantity, remark, style
from ...plots.horizon import Horizon
from ...plots.lettering import label
from .records import YieldFields


def _storage(axes: Axes, found: YieldFields) -> None:
    style(axes, quantity("storage", found.units.volume))
    if found.storage is None:
        remark(axes, "no schedule keeps the limits")
        return
    horizon = Horizon(found.time)
    horizon.line(axes, found.storage, color=BLUE, label="storage at this yield")
    if (period := found.critical_period) is not None:
        ends = horizon.edges[[period.first_step - 1, period.last_step]]
        axes.axvspan(ends[0], ends[1], color=ORANGE, alpha=0.3, linewidth=0, label="critical period")
    horizon.mark(axes, named=True)
    legend(axes)


def _curve(axes: Axes, found: YieldFields) -> None:
    power, points = found.firm_mw is not None, [dict(point) for point in found.curve or ()]
    x, y = ("firm_mw", "energy_gwh") if power else ("capacity", "yield_flow")
    style(axes, "Best energy (GWh)" if power else quantity("yield", found.units.flow))
    axes.set_xlabel("Firm output (MW)" if power else quantity("storage capacity", found.units.volume), fontsize=9)
    axes.plot([point[x] for point in points], [point[y] for point in points], color=BLUE, marker="o", markersize=4)
    own = points[-1] if power else min(points, key=lambda point: abs(point["scale"] - found.scale))
    axes.plot(own[x], own[y], "o", color=RED, label="the most" if power else "this lake")
    legend(axes)


def draw_yield(found: YieldFields, headline: str) -> Figure:
    """One panel under the other."""
    rows, problem = 1 + bool(found.curve), "" if found.feasible else "INFEASIBLE even with nothing asked of it"
    figure = new_figure(10.0, 3.2 * rows, f"{label(found.case, 40)}: {headline}", problem)
    _storage(figure.add_subplot(rows, 1, 1), found)
    if found.curve:
        _curve(figure.add_subplot(rows, 1, 2), found)
    return figure
