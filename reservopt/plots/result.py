"""The picture of one result: its title, its body and a swarm's convergence."""

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import StrMethodFormatter

from ..core import text
from ..core.kind import Picture
from ..core.result import BaseResult
from .canvas import BLUE, DARK, GREEN, GREY, legend, new_figure, quantity, remark, style
from .lettering import label

_CONVERGENCE_INCHES = 2.1


def _title(result: BaseResult) -> str:
    run = label(result.method) + ("" if result.seed is None else f", seed {result.seed}")
    run += ", polished" * (result.objective_before_polish is not None)
    value = f"{result.objective_name.replace('_', ' ')} {text.figure(result.objective)} {result.unit}".rstrip()
    return f"{label(result.case, 40)}: {value} ({run})"


def _problem(result: BaseResult) -> str:
    if result.feasible:
        return ""
    if result.infeasibility is not None:
        return f"INFEASIBLE: {result.infeasibility.message}"
    count, limits = len(result.violations), dict.fromkeys(item.limit for item in result.violations)
    return f"INFEASIBLE: {text.counted(count, 'violation')} of {', '.join(limits)}"


def _convergence(area: FigureBase, result: BaseResult) -> None:
    history = result.history
    assert history is not None
    objective, spread = area.subplots(1, 2, sharex=True, width_ratios=(3, 2))
    style(objective, quantity(result.objective_name, result.unit))
    style(spread, "Share (%)")
    dot = "o" if len(history.best) == 1 else ""
    if np.isfinite(history.best).any():
        objective.plot(history.evaluations, history.best, color=BLUE, marker=dot, label="best feasible")
    else:
        remark(objective, "no feasible solution was found")
    objective.plot(history.evaluations, history.mean, color=GREY, linewidth=0.7, zorder=1, label="population mean")
    if result.objective_before_polish is not None:
        objective.axhline(result.objective, color=DARK, linestyle="--", linewidth=1, label="after polish")
    spread.plot(history.evaluations, 100 * history.diversity, color=BLUE, marker=dot, label="swarm's spread")
    if population := result.settings.get("population"):
        share = 100 * history.feasible / population
        spread.plot(history.evaluations, share, color=GREEN, linewidth=0.7, label="feasible particles")
    for axes in (objective, spread):
        axes.set_xlabel("Evaluations", fontsize=9)
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        legend(axes)


def draw_convergence(result: BaseResult) -> Figure:
    """A swarm's convergence alone."""
    figure = new_figure(8.5, _CONVERGENCE_INCHES + 0.4, "")
    _convergence(figure, result)
    return figure


def draw_part(body: Picture, title: str = "") -> Figure:
    """A picture alone, as a report has it."""
    figure = new_figure(*body.inches, (title + body.remark).removeprefix("; "))
    body.draw(figure)
    return figure


def draw_result(result: BaseResult, body: Picture) -> Figure:
    """A kind's picture of a result under a title, and over a swarm's convergence."""
    (width, height), title = body.inches, _title(result) + body.remark
    if result.history is None:
        figure = new_figure(width, height, title, _problem(result))
        body.draw(figure)
        return figure
    figure = new_figure(width, height + _CONVERGENCE_INCHES, title, _problem(result))
    upper, lower = np.ravel(np.asarray(figure.subfigures(2, height_ratios=(height, _CONVERGENCE_INCHES))))
    body.draw(upper)
    _convergence(lower, result)
    return figure
