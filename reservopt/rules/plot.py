"""A rule's chart, over its scorecard."""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ..core.fields import Floats
from ..core.text import objective_figure
from ..plots.canvas import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    MOST_RESERVOIRS,
    ORANGE,
    PINK,
    RED,
    SKY,
    legend,
    new_figure,
    quantity,
    style,
)
from ..plots.horizon import Horizon
from ..plots.lettering import label
from .own_tables import FittedPolicy
from .report import flow_text, own_release, tunnel_names
from .scorecard import Scorecard, yearly_gains
from .seasons import MONTHS, mean_by, season_names, season_of
from .tables import Fit, LakeZones, ReleaseTable

_WIDTH, _MAP_INCHES, _CHART_INCHES, _CARD_INCHES = 11.0, 3.2, 2.5, 4.8
_LETTERS_AN_INCH, _LINE_INCHES, _MARGIN_INCHES = 16, 0.17, 1.1
"""Of a lake's key, which is wrapped to the width of its chart. A wider one would squeeze the chart to make room."""
_TICK_INCHES = 0.25
_WIDE_INCHES = 5.0
"""A narrower chart has room only for the months' first letters."""
_COLOURS = {"rule": BLUE, "standard_policy": ORANGE, "keep_full": GREY, "foresight": GREEN, "with_forecast": SKY}
_OTHERS_COLOURS = (PINK, DARK, RED)


def _season_axes(axes: Axes, fit: Fit, title: str, y_name: str = "storage", *, wide: bool = True) -> None:
    style(axes, quantity(y_name, fit.year.units.volume))
    axes.grid(False)
    ticks = (np.arange(MONTHS) + 0.5) * fit.seasons / MONTHS
    axes.set_xticks(ticks, [name if wide else name[0] for name in season_names(MONTHS)])
    axes.set_xlim(0, fit.seasons)
    axes.set_title(title, loc="left", fontsize=10)


def _map(axes: Axes, fit: Fit, storage: Floats, values: Floats, title: str, colours: str, top: float | None) -> None:
    """Values by season and storage."""
    _season_axes(axes, fit, title)
    edges = np.concatenate([storage[:1], (storage[1:] + storage[:-1]) / 2, storage[-1:]])
    mesh = axes.pcolormesh(np.arange(fit.seasons + 1), edges, values.T, cmap=colours, vmax=top, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, extend="neither" if top is None else "max")
    bar.ax.tick_params(labelsize=8)


def _table(area: FigureBase, fit: Fit, table: ReleaseTable) -> None:
    (left, right), middle, units = area.subplots(1, 2), table.inflow.shape[1] // 2, fit.year.units
    releases, title = table.release[:, middle], quantity("release", units.flow)
    if fit.year.objective == "supply" and table.demand.all():
        releases, title = 100 * releases / table.demand[:, None], "Release (% of the demand)"
    _map(left, fit, table.storage, releases, f"{title} at a typical inflow", "YlGnBu", None)
    # An empty lake's water may be worth many times the rest, and would leave that one colour.
    values = table.water_value[:, middle]
    title = quantity("value of water", f"{fit.year.scoring.unit or 'objective'} per {units.volume}")
    _map(right, fit, table.storage, values, title, "YlOrBr", max(np.quantile(values, 0.95), values.min() + 1e-300))


def _zone_key(fit: Fit, name: str, lake: LakeZones, z: int, inches: float) -> str:
    """What to do in a zone, in lines that fit under a chart of this width."""
    parts = [] if lake.demand_share is None else [f"{lake.demand_share[z]:.0%} of demand"]
    if (release := own_release(fit, name)) is not None:
        flows = " to ".join(dict.fromkeys(map(flow_text, (release[:, z].min(), release[:, z].max()))))
        parts.append(f"{flows} {fit.year.units.flow}")
    for user, shares in lake.withdrawals.items():
        parts.append(f"{label(user, 16)} {'up to ' * (user in tunnel_names(fit, name))}{shares[z]:.0%}")
    parts += [] if lake.pump is None else [f"pump {lake.pump[z]:.0%}"]
    first, *others = parts or ["the least outflow"]
    lines = [f"{z + 1}: {first}"]
    for part in others:
        if len(lines[-1]) + len(part) + 2 <= _LETTERS_AN_INCH * (inches - _MARGIN_INCHES):
            lines[-1] += f", {part}"
        else:
            lines.append(f"    {part}")
    return "\n".join(lines)


def _zones(axes: Axes, fit: Fit, name: str, lake: LakeZones, keys: list[str], inches: float) -> None:
    assert lake.curves is not None
    y_name = "storage" if fit.knows == "previous" else "storage plus inflow"
    _season_axes(axes, fit, label(name), "combined " * bool(lake.storage_of) + y_name, wide=inches >= _WIDE_INCHES)
    pool = [fit.year.profiles[fit.year.station_order.index(own)] for own in lake.storage_of or [name]]
    limits = np.sum([(profile.min_storage, profile.max_storage) for profile in pool], axis=0)
    low, high = (mean_by(season_of(fit.year.time, fit.seasons), np.roll(limit, 1), fit.seasons) for limit in limits)
    edges = [np.maximum(high, lake.curves[:, 0]), *np.maximum(lake.curves.T, low), low]
    colours = colormaps["RdYlBu"](np.linspace(0.85, 0.15, fit.zone_count))
    for z, colour in enumerate(colours):
        axes.stairs(edges[z], baseline=edges[z + 1], fill=True, color=colour, label=keys[z])
        axes.stairs(edges[z + 1], baseline=None, color=DARK, linewidth=0.7)
    under_ticks = axes.transAxes + ScaledTranslation(0, -_TICK_INCHES, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=under_ticks, borderaxespad=0, fontsize=8, frameon=False
    )


def _parameters(axes: Axes, policy: FittedPolicy) -> None:
    """Each parameter between its bounds. One that lies on a bound may want a wider one."""
    (low, high), places = policy.bounds.T, np.arange(len(policy.parameters))
    style(axes, "Place between the bounds (%)")
    axes.vlines(places, 0, 100, color=GREY, linewidth=0.7)
    axes.plot(places, 100 * (policy.parameters - low) / np.where(high > low, high - low, 1.0), "o", color=BLUE)
    axes.set_xlim(-0.5, max(len(places), 1) - 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_title(f"The parameters of {label(policy.function, 60)}", loc="left", fontsize=10)


def _scorecard(area: FigureBase, fit: Fit, test: Scorecard) -> None:
    (storage, gain), horizon, goal = area.subplots(2, sharex=True), Horizon(test.time), fit.year.scoring
    style(storage, quantity("storage" if len(fit.year.reservoirs) == 1 else "total storage", fit.year.units.volume))
    style(gain, quantity("gain so far", goal.unit))
    years = np.append(horizon.edges[: -1 : fit.year.time.steps], horizon.edges[-1])
    others = itertools.cycle(_OTHERS_COLOURS)
    for key, name, score in test.scores():
        look: dict[str, Any] = {"color": _COLOURS.get(key) or next(others), "zorder": 3 if key == "rule" else 2}
        # Where the simple policies agree, one would hide the other.
        look["linestyle"] = (0, (3, 3)) if key == "keep_full" else "-"
        horizon.line(
            storage,
            score.storage,
            label=f"{label(name, 24)}: {objective_figure(score.objective, goal.unit, 4)}",
            **look,
        )
        gains = np.append(0.0, np.cumsum(yearly_gains(test.standard_policy, score, goal.sign)))
        # Under "supply", keeping full loses so much that the others would be one line.
        if key != "keep_full" or fit.year.objective != "supply":
            gain.plot(years, gains, **look)
    if test.gain_interval is not None:
        gain.vlines(years[-1], *test.gain_interval, color=BLUE, linewidth=5, alpha=0.5, clip_on=False)
    storage.set_title("Training years" if test.in_sample else "Test years", loc="left", fontsize=10)
    gain.set_title("Against the standard policy; the bar is the interval of the rule's gain", loc="left", fontsize=9)
    horizon.mark(gain, named=True)
    legend(storage, columns=4)


def draw_rule(fit: Fit, test: Scorecard | None) -> Figure:
    """The table as two maps, each lake's zones over their key, or a policy's parameters."""
    zoned = [item for item in (fit.zones or {}).items() if item[1].curves is not None]
    lakes = zoned[:MOST_RESERVOIRS]
    columns = 2 if len(lakes) == 4 else 4 if len(lakes) > 9 else int(np.clip(len(lakes), 1, 3))
    rows, inches = -(-len(lakes) // columns), _WIDTH / columns
    keys = [[_zone_key(fit, name, lake, z, inches) for z in range(fit.zone_count)] for name, lake in lakes]
    lines = [sum(key.count("\n") + 1 for key in own) for own in keys]
    key_lines = sum(max(lines[k : k + columns]) for k in range(0, len(lines), columns))
    heights = [rows * _CHART_INCHES + _LINE_INCHES * key_lines or _MAP_INCHES, *[_CARD_INCHES] * (test is not None)]
    problem = "" if test is None or test.wins else "The rule does not beat the simple policies here."
    title = f"{label(fit.case, 40)}: {fit.kind} rule, which knows the {fit.knows} inflow"
    title += f"; the first {len(lakes)} of {len(zoned)} lakes" * (len(zoned) > len(lakes))
    picture = new_figure(_WIDTH, sum(heights), title, problem)
    areas = np.ravel(np.asarray(picture.subfigures(len(heights), height_ratios=heights)))
    if fit.table is not None:
        _table(areas[0], fit, fit.table)
    if fit.policy is not None:
        _parameters(areas[0].add_subplot(), fit.policy)
    for k, (name, lake) in enumerate(lakes):
        _zones(areas[0].add_subplot(rows, columns, k + 1), fit, name, lake, keys[k], inches)
    if test is not None:
        _scorecard(areas[1], fit, test)
    return picture
