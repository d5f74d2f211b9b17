"""A flood's plot: down the river, each site's flows against their limits, and each lake's level against its marks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ...core.fields import Floats
from ...core.kind import Picture
from ...plots.canvas import BLUE, DARK, GREEN, GREY, MOST_RESERVOIRS, ORANGE, RED, SKY, quantity, style
from ...plots.horizon import Horizon, group_size
from ...plots.lettering import label
from ..model.measures import OF_FLOODS
from .panels import PANELS, Marks, Reservoir, price_panel, stacked, system_panel
from .result import GoalResult, ReservoirResult, WaterResult

_INCHES, _PANEL_INCHES = 10.0, 2.0
_HEADROOM = 1.15
"""A flow panel ends this far above the largest flow. An outlet that could pass far more would squash the flood."""


def shows_a_flood(result: WaterResult) -> bool:
    """Whether a goal is against floods; or the case has a junction or a rating, and no plant and no demand."""
    items = (result.reservoirs or {}).values()
    uses = any(item.power_mw is not None or item.demand is not None or item.withdrawals for item in items)
    is_dammed = any(item.natural_flow is not None for item in items)
    return any(goal.measure in OF_FLOODS for goal in result.goals) or (is_dammed and not uses)


def _flow_limits(item: ReservoirResult, goals: list[GoalResult]) -> Iterator[tuple[str, Floats]]:
    if item.max_outflow is not None:
        yield "limit", item.max_outflow
    for goal in goals:
        if goal.measure in ("outflow_above", "outflow_below"):
            yield "limit" if goal.measure == "outflow_above" else "least flow", goal.limit
        elif goal.measure == "peak_outflow" and goal.at_most is not None:
            yield "limit", np.full(len(item.outflow), goal.at_most)


def _flows(axes: Axes, site: Reservoir, goals: list[GoalResult]) -> None:
    item, horizon = site.item, site.horizon
    style(axes, quantity("flow", site.units.flow))
    inflow = item.inflow + sum(part for part in (item.arrivals, item.returns) if part is not None)
    top = max(inflow.max(), item.outflow.max())
    if item.is_junction:
        horizon.band(axes, 0.0, item.inflow, color=SKY, alpha=0.5, label="local inflow")
    else:
        horizon.band(axes, 0.0, inflow, color=SKY, alpha=0.5, label="inflow")
    if item.natural_flow is not None and (item.is_junction or not np.allclose(item.natural_flow, inflow)):
        horizon.line(axes, item.natural_flow, color=GREY, label="with no dam")
        top = max(top, item.natural_flow.max())
    if item.spillway_flow is not None and item.spillway_flow.any():
        horizon.band(axes, 0.0, item.spillway_flow, color=ORANGE, label="over the spillway")
    if item.outflow_capacity is not None:
        horizon.line(axes, item.outflow_capacity, color=DARK, linestyle=":", linewidth=1, label="the dam can pass")
    horizon.line(axes, item.outflow, color=BLUE, label="flow" if item.is_junction else "outflow", zorder=3)
    for name, limit in _flow_limits(item, goals):
        horizon.line(axes, limit, color=RED if name == "limit" else GREEN, linestyle="--", linewidth=1.2, label=name)
        top = max(top, limit.min())
    axes.set_ylim(min(inflow.min(), item.outflow.min(), 0.0), _HEADROOM * top or 1.0)
    site.marks.draw(axes, item.outflow, "outflow")


def _level(axes: Axes, site: Reservoir, goals: list[GoalResult]) -> None:
    item, horizon = site.item, site.horizon
    by_level = item.level is not None and item.max_level is not None and np.ptp([*item.level, *item.max_level]) > 0
    name, values, top, crest = "storage", item.storage, item.max_storage, item.spillway_crest
    if by_level:
        name, values, top, crest = "level", item.level, item.max_level, item.spillway_level
    style(axes, quantity(name, site.units.length if by_level else site.units.volume))
    horizon.line(axes, values, color=BLUE, label=name, zorder=3)
    marks = [(top, RED, "--", f"highest {name} allowed")]
    if crest is not None and crest <= max(top.max(), values.max()):
        marks.append((np.full(len(top), crest), ORANGE, "-.", "spillway crest"))
    for goal in goals:
        if goal.measure in ("storage_above", "storage_below"):
            words = "guide curve" if goal.measure == "storage_above" else "reserve"
            line = "--" if goal.measure == "storage_above" else ":"
            marks.append((goal.limit_level if by_level else goal.limit, GREEN, line, words))
    for limit, colour, line, words in marks:
        # These hold at the ends of the steps.
        horizon.line(axes, np.append(limit[0], limit), color=colour, linestyle=line, linewidth=1.2, label=words)
    site.marks.draw(axes, values, "storage")


def flood_panels(
    result: WaterResult, horizon: Horizon, names: list[str]
) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    """Each panel's title, and what draws it."""
    assert result.reservoirs is not None and result.units is not None
    for name in names:
        item = result.reservoirs[name]
        site = Reservoir(item, horizon, result.units, Marks.of(result, horizon, name))
        goals = [goal for goal in result.goals if goal.of == name]
        yield label(name, 22), partial(_flows, site=site, goals=goals)
        if item.stores:
            yield "", partial(_level, site=site, goals=goals)
        yield from (("", partial(panel.draw, reservoir=site)) for panel in PANELS[2:] if panel.suits(item))  # type: ignore[call-arg]


def picture(result: WaterResult) -> Picture:
    """The body of a flood's plot."""
    assert result.reservoirs is not None and result.time is not None
    horizon = Horizon(result.time, group_size(result.time, (i.outflow for i in result.reservoirs.values()), _INCHES))
    panels = list(flood_panels(result, horizon, list(result.reservoirs)[:MOST_RESERVOIRS]))
    wide = (price_panel, result.price), (system_panel, result.system)
    panels += (("", partial(draw, result=result, horizon=horizon)) for draw, given in wide if given is not None)
    found, count = stacked(panels, horizon, _INCHES, _PANEL_INCHES), len(result.reservoirs)
    return found._replace(
        remark=f"; the first {MOST_RESERVOIRS} of {count} sites" * (count > MOST_RESERVOIRS) + found.remark
    )
