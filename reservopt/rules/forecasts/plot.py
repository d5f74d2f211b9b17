"""An outlook as a fan chart: for each site, its storage against the curves and the target, and its outflow."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.fields import Floats
from ...core.text import counted
from ...core.units import Units
from ...plots.canvas import DARK, GREEN, MOST_RESERVOIRS, ORANGE, PINK, RED, legend, new_figure, quantity, remark, style
from ...plots.fan import draw_fan
from ...plots.horizon import Horizon
from ...plots.lettering import label
from .outlook import Outlook

_WIDTH, _ALONE_INCHES, _ROW_INCHES = 11.0, 4.0, 2.3


def _storage(axes: Axes, outlook: Outlook, name: str, quantiles: Floats, horizon: Horizon) -> None:
    draw_fan(axes, quantiles, horizon)
    for z, curve in enumerate(outlook.curves.get(name, ())):
        # A curve counts where each step starts, and a guide where it ends.
        horizon.line(axes, np.append(curve, curve[-1]), color=ORANGE, linewidth=1.1, label=None if z else "curves")
        where = {"xy": (horizon.edges[-1], curve[-1]), "xytext": (-2, 2), "textcoords": "offset points"}
        axes.annotate(f"zone {z + 1}", **where, ha="right", fontsize=7, color=DARK)  # type: ignore[arg-type]
    if name in outlook.guide:
        horizon.line(
            axes, np.append(outlook.guide[name][0], outlook.guide[name]), color=PINK, linewidth=1.1, label="guide"
        )
    if name in outlook.target:
        axes.plot(horizon.edges[-1], outlook.target[name], "D", color=RED, clip_on=False, zorder=4, label="target")
    if (fan := outlook.storage.get(name)) is not None:
        horizon.limits(axes, fan.min_storage, fan.max_storage)


def draw_outlook(outlook: Outlook, units: Units, title: str, ordered: Mapping[str, float]) -> Figure:
    """A row for each sum of storages that the rule goes by, and then for each site."""
    every = [*outlook.pooled_storage, *outlook.outflow]
    names, count = every[:MOST_RESERVOIRS], len(outlook.members)
    title = f"{title}, over {counted(count, 'member')}" + f"; the first {len(names)} of {len(every)}" * (names != every)
    problem = f"A limit is broken in {len(outlook.infeasible)} of the {count}." * bool(outlook.infeasible)
    figure = new_figure(_WIDTH, _ALONE_INCHES if len(names) == 1 else _ROW_INCHES * len(names) + 0.4, title, problem)
    rows, horizon = figure.subplots(len(names), 2, squeeze=False), Horizon(outlook.time)
    for (left, right), name in zip(rows, names):
        fan = outlook.storage.get(name)
        stores = fan is not None and bool((fan.min_storage < fan.max_storage).any())
        for axes, what, unit in ((left, "storage", units.volume), (right, "outflow", units.flow)):
            style(axes, quantity(what, unit))
            horizon.mark(axes, named=name == names[-1])
        left.set_title(label(name, 60), loc="left", fontsize=10, pad=16 if name == names[0] else 3)
        if stores or name in outlook.pooled_storage:
            _storage(left, outlook, name, outlook.pooled_storage[name] if fan is None else fan.quantiles, horizon)
        else:
            left.set_axis_off()
            remark(left, "passes what flows in")
        if name not in outlook.outflow:
            right.set_axis_off()
            continue
        draw_fan(right, outlook.outflow[name], horizon)
        if stores:
            right.plot(horizon.edges[:2], np.full(2, ordered[name]), color=GREEN, linewidth=3, zorder=4, label="order")
        right.set_ylim(min(right.get_ylim()[0], 0.0), 1.05 * right.get_ylim()[1])
    legend(rows[0, 0], rows[1:, 0], columns=8)
    legend(rows[len(outlook.pooled_storage) % len(names), 1], rows[:, 1])
    return figure
