"""The panels of a schedule's plot: a reservoir's storage, flows, supply and power; the price; the system's output."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from reservopt_kernels.water.limits import KINDS

from ...core.fields import Floats
from ...core.kind import Picture
from ...core.result import Violation
from ...core.units import Units
from ...plots.canvas import BLUE, DARK, GREEN, GREY, ORANGE, PINK, RED, SKY, legend, quantity, style
from ...plots.horizon import Horizon
from ...plots.lettering import label
from .result import SYSTEM_NAME, ReservoirResult, WaterResult

_USERS = (SKY, GREEN, ORANGE, BLUE, PINK, GREY)


_GROUPS_A_RING = 4
_LINES = {kind.key: kind.quantity.line for kind in KINDS} | {"pump.max_flow": "pumped", "firm_output": "power"}


def _line(key: str) -> str:
    """The line on which a miss of the limit with this key is marked."""
    if key.endswith(".demand"):
        return "supply"
    return _LINES.get(key) or "storage" * ("storage" in key or "level" in key) or "outflow" * ("outflow" in key)


class Marks(NamedTuple):
    """The limits that one asset breaks, and the soft ones that it misses."""

    horizon: Horizon
    violations: list[Violation]
    shortfalls: list[Violation]

    @classmethod
    def of(cls, result: WaterResult, horizon: Horizon, asset: str) -> "Marks":
        lists = ([v for v in found or () if v.asset == asset] for found in (result.violations, result.shortfalls))
        return cls(horizon, *lists)

    def draw(self, axes: Axes, values: Floats, line: str) -> None:
        """Mark the steps of each limit on a line, whose `values` these are."""
        crosses: dict[str, Any] = {
            "marker": "x",
            "color": RED,
            "markersize": 6,
            "markeredgewidth": 1.5,
            "label": "violation",
        }
        rings: dict[str, Any] = {
            "marker": "o",
            "color": RED,
            "markersize": 4,
            "fillstyle": "none",
            "label": "soft limit missed",
        }
        for found, look in ((self.violations, crosses), (self.shortfalls, rings)):
            steps = np.array([v.step for v in found if v.step and _line(v.limit) == line], dtype=np.int64)
            if look is rings and (group := self.horizon.group) > 1:
                # A ring for every step would be a solid bar.
                steps = steps[np.unique(steps // (_GROUPS_A_RING * group), return_index=True)[1]]
            if len(steps):
                edges = self.horizon.edges
                at_ends = len(values) == len(edges)
                x = edges[steps] if at_ends else (edges[steps - 1] + edges[steps]) / 2
                axes.plot(x, values[steps if at_ends else steps - 1], linestyle="none", clip_on=False, **look)


class Reservoir(NamedTuple):
    """What one reservoir's panels draw."""

    item: ReservoirResult
    horizon: Horizon
    units: Units
    marks: Marks


def _level_scale(axes: Axes, storage: Floats, level: Floats, unit: str) -> None:
    """Levels on the right, at some of the storages that the schedule visits: a result does not hold the curve."""
    apart = 0.15 * np.ptp(axes.get_ylim())
    kept: list[int] = []
    for share in (1, 0, 0.5, 0.25, 0.75):
        nearest = int(np.abs(storage - (storage.min() + share * np.ptp(storage))).argmin())
        if all(abs(storage[nearest] - storage[other]) > apart for other in kept):
            kept.append(nearest)
    digits = 1 if np.ptp(level) > 5 else 2
    scale = axes.secondary_yaxis("right")
    scale.set_ticks(storage[kept], [f"{value:.{digits}f}" for value in level[kept]])
    scale.tick_params(labelsize=8)
    scale.set_ylabel(quantity("level", unit), fontsize=9)


def _storage(axes: Axes, reservoir: Reservoir) -> None:
    item, horizon = reservoir.item, reservoir.horizon
    style(axes, quantity("storage", reservoir.units.volume))
    horizon.line(axes, item.storage, color=BLUE, label="storage", zorder=3)
    horizon.limits(axes, item.min_storage, item.max_storage)
    reservoir.marks.draw(axes, item.storage, "storage")
    if item.level is not None and np.ptp(item.level):
        _level_scale(axes, item.storage, item.level, reservoir.units.length)


def _flows(axes: Axes, reservoir: Reservoir) -> None:
    item, horizon = reservoir.item, reservoir.horizon
    style(axes, quantity("flow", reservoir.units.flow))
    if item.inflow.any() or item.arrivals is None:
        horizon.band(axes, 0.0, item.inflow, color=SKY, alpha=0.5, label="inflow")
    if item.arrivals is not None:
        horizon.band(axes, item.inflow, item.inflow + item.arrivals, color=GREY, alpha=0.3, label="from upstream")
    if item.returns is not None:
        below = item.inflow + (0.0 if item.arrivals is None else item.arrivals)
        horizon.band(axes, below, below + item.returns, color=GREEN, alpha=0.3, label="returns")
    if item.pumped is not None:
        horizon.band(axes, 0.0, -item.pumped, color=PINK, alpha=0.6, label="pumped")
        reservoir.marks.draw(axes, -item.pumped, "pumped")
    used = item.demand is not None or item.power_mw is not None
    if used and item.spill.max() > 1e-6 * np.abs(item.outflow).max():
        horizon.band(axes, item.outflow - item.spill, item.outflow, color=ORANGE, label="spill")
    horizon.line(axes, item.outflow, color=BLUE, label="outflow", zorder=3)
    if item.outflow_capacity is not None and (item.outflow_capacity < 1.1 * item.outflow.max()).any():
        top = axes.get_ylim()[1]
        horizon.line(axes, item.outflow_capacity, color=DARK, linestyle=":", linewidth=1, label="the dam can pass")
        axes.set_ylim(top=top)
    reservoir.marks.draw(axes, item.outflow, "outflow")


def _supply(axes: Axes, reservoir: Reservoir) -> None:
    """Floods dwarf the demands, so they have a panel of their own: what each user gets, under the shortage of all."""
    item, horizon = reservoir.item, reservoir.horizon
    style(axes, quantity("supply", reservoir.units.flow))
    users = [(label(name, 14), user.taken, user.demand) for name, user in (item.withdrawals or {}).items()]
    if item.demand is not None and item.shortage is not None:
        users.insert(0, ("released" if users else "supplied", item.demand - item.shortage, item.demand))
    supplied, demand = np.zeros((2, len(item.outflow)))
    for (name, taken, wanted), colour in zip(users, itertools.cycle(_USERS)):
        horizon.band(axes, supplied, supplied + taken, color=colour, alpha=0.5, label=name)
        supplied, demand = supplied + taken, demand + wanted
    horizon.band(axes, supplied, np.maximum(demand, supplied), color=RED, label="shortage")
    horizon.line(axes, demand, color=DARK, linewidth=horizon.width / 2, label="demand")
    reservoir.marks.draw(axes, supplied, "supply")
    if item.withdrawals:
        # Each reservoir has users of its own, which one legend for the column could not tell apart.
        legend(axes, columns=4)


def _firm(axes: Axes, horizon: Horizon, firm_mw: Any) -> None:
    if np.any(firm_mw):
        firm = np.broadcast_to(firm_mw, horizon.time.steps)
        horizon.line(axes, firm, color=DARK, linestyle=":", linewidth=1.2, label="firm", zorder=4)


def _power(axes: Axes, reservoir: Reservoir) -> None:
    item, horizon = reservoir.item, reservoir.horizon
    assert item.power_mw is not None and item.capacity_mw is not None
    style(axes, "Power (MW)")
    capacity, lowest = np.broadcast_to(item.capacity_mw, item.power_mw.shape), min(0.0, item.power_mw.min())
    if horizon.group == 1:
        horizon.band(axes, 0.0, item.power_mw, color=GREEN, alpha=0.2)
    horizon.line(axes, item.power_mw, color=GREEN, label="power", zorder=3)
    horizon.line(axes, capacity, color=GREY, linestyle="--", linewidth=1, label="capacity")
    _firm(axes, horizon, item.firm_mw)
    if item.pump_mw is not None:
        horizon.band(axes, 0.0, -item.pump_mw, color=PINK, alpha=0.6, label="pumping")
        reservoir.marks.draw(axes, -item.pump_mw, "pump power")
        lowest = min(lowest, -1.06 * item.pump_mw.max())
    axes.set_ylim(lowest, 1.06 * max(capacity.max(), np.max(item.firm_mw if item.firm_mw is not None else 0)) or 1.0)
    reservoir.marks.draw(axes, item.power_mw, "power")


def price_panel(axes: Axes, result: WaterResult, horizon: Horizon) -> None:
    """The price of energy."""
    assert result.price is not None
    style(axes, "Price (per MWh)")
    horizon.line(axes, result.price, color=DARK, label="price")
    if result.price.min() < 0:
        axes.axhline(0.0, color=GREY, linewidth=0.8)


def system_panel(axes: Axes, result: WaterResult, horizon: Horizon) -> None:
    """All plants less all pumps, against the firm output."""
    assert result.system is not None
    style(axes, "System (MW)")
    horizon.line(axes, result.system.output_mw, color=GREEN, label="system output", zorder=3)
    _firm(axes, horizon, result.system.firm_mw)
    Marks.of(result, horizon, SYSTEM_NAME).draw(axes, result.system.output_mw, "power")


def stacked(
    panels: Sequence[tuple[str, Callable[[Axes], None]]], horizon: Horizon, width: float, height: float
) -> Picture:
    """Panels under each other, each with its title and what draws it. The sizes are a panel's, in inches."""

    def draw(area: FigureBase) -> None:
        column = area.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (title, draw_panel) in zip(column, panels):
            horizon.mark(axes, named=axes is column[-1])
            draw_panel(axes)
            axes.set_title(title, loc="left", fontsize=10, pad=3)
            legend(axes)

    remark = f"; mean and range of every {horizon.group} steps" * (horizon.group > 1)
    return Picture((width, height * len(panels) + 0.3), draw, remark)


class _Panel(NamedTuple):
    draw: Callable[[Axes, Reservoir], None]
    needs: tuple[str, ...]
    """It is drawn if a reservoir has any of these."""
    absent: str = ""

    def suits(self, item: ReservoirResult) -> bool:
        if "storage" in self.needs and not item.stores:
            return False
        return any(getattr(item, key) is not None for key in self.needs)


PANELS = (
    _Panel(_storage, ("storage",), "no storage"),
    _Panel(_flows, ("outflow",)),
    _Panel(_supply, ("demand", "withdrawals"), "no demand"),
    _Panel(_power, ("power_mw",), "no plant"),
)
