"""A comparison: how each method converges, and how its runs spread."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, StrMethodFormatter

from ..core import text
from ..core.fields import Floats
from ..plots.canvas import BLUE, DARK, GREEN, GREY, ORANGE, PINK, RED, SKY, legend, new_figure, quantity, remark, style
from ..plots.lettering import label
from ..reports.wording import measure_name
from .records import MethodRun
from .study import Study

_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY)
_DASHES = ("-", "--", "-.", ":")
_NO_GAP = 1e-6
"""In percent. Smaller gaps are rounding, and are drawn on the floor of the logarithmic axis."""


class _Scale:
    """Objectives as they are drawn: as gaps on a logarithmic axis where the optimum allows it."""

    def __init__(self, study: Study, optimum: float | None, *, is_proven: bool) -> None:
        self.sign = 1.0 if study.sense == "min" else -1.0
        self.optimum = optimum
        gaps = [run.gap for run in study.runs if run.feasible]
        self.relative = bool(gaps) and all(gap is not None and 100 * gap > -_NO_GAP for gap in gaps)
        self.name = (
            f"Gap to the {'optimum' if is_proven else 'reference'} (%)"
            if self.relative
            else quantity(measure_name(study.objective_name), study.unit)
        )

    def __call__(self, objectives: Floats) -> Floats:
        if not self.relative or self.optimum is None:
            return objectives
        return np.maximum(100 * self.sign * (objectives - self.optimum) / abs(self.optimum), _NO_GAP)


def _logarithmic(axes: Axes, which: str) -> None:
    """A logarithmic axis, if the gaps that are not zero span enough to need one."""
    axis = getattr(axes, f"{which}axis")
    gaps = np.concatenate([getattr(line, f"get_{which}data")() for line in axes.lines])
    gaps = gaps[gaps > _NO_GAP]
    if not len(gaps):
        axes.set(**{f"{which}lim": (-0.1, 1)})
    if not len(gaps) or gaps.max() < 20 * gaps.min():
        return
    axes.set(**{f"{which}scale": "log"})
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"<{x:g}" if np.isclose(x, _NO_GAP, atol=0) else f"{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _quartiles(runs: list[MethodRun], sign: float) -> tuple[Floats, Floats]:
    """Evaluations, and the quartiles of the best objective so far; NaN where they fall on runs not yet feasible."""
    curves = [run.convergence for run in runs if run.convergence is not None]
    counts = np.unique(np.concatenate([curve.evaluations for curve in curves]))
    counts = counts[np.unique(np.linspace(0, len(counts) - 1, 500).astype(np.int64))]
    costs = np.array(
        [np.append(np.nan, sign * c.best)[np.searchsorted(c.evaluations, counts, side="right")] for c in curves]
    )
    quartiles = np.quantile(np.where(np.isnan(costs), np.inf, costs), [0.25, 0.5, 0.75], axis=0, method="nearest")
    return counts, np.where(np.isfinite(quartiles), sign * quartiles, np.nan)


def _convergence(axes: Axes, groups: dict[str, list[MethodRun]], scale: _Scale) -> None:
    style(axes, scale.name)
    for k, (name, runs) in enumerate(groups.items()):
        if not any(run.convergence for run in runs):
            continue
        counts, quartiles = _quartiles(runs, scale.sign)
        if np.isfinite(quartiles[1]).any():
            first, median, third = scale(quartiles)
            colour, dashes = _COLOURS[k % len(_COLOURS)], _DASHES[k % len(_DASHES)]
            dot = "o" if len(counts) == 1 else ""
            width = 2.6 - 1.4 * k / len(groups)  # Where curves coincide, the earlier shows beside the later.
            axes.plot(
                counts, median, color=colour, linestyle=dashes, linewidth=width, marker=dot, label=label(name, 20)
            )
            axes.fill_between(counts, first, third, color=colour, alpha=0.13, linewidth=0)
    if not axes.lines:
        remark(axes, "no swarm was feasible in half of its runs")
    elif scale.relative:
        _logarithmic(axes, "y")
    elif scale.optimum is not None:
        axes.axhline(scale.optimum, color=DARK, linewidth=1, label="auto")
    axes.set_xlabel("Evaluations (median run; the middle half is shaded)", fontsize=9)
    if axes.lines:
        axes.set_xscale("log")  # Methods differ most in their first few percent of the budget.
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    legend(axes, columns=6 if max(map(len, groups)) <= 9 else 4)


def _spread(axes: Axes, groups: dict[str, list[MethodRun]], scale: _Scale) -> None:
    style(axes)
    names = []
    for k, (name, runs) in enumerate(groups.items()):
        values = scale(np.array([run.objective for run in runs if run.feasible]))
        failed = len(runs) - len(values)
        names.append(label(name, 20) + (f"\n({failed} of {len(runs)} infeasible)" if failed else ""))
        if len(values):
            offsets = np.linspace(-0.2, 0.2, len(values) + 2)[1:-1]
            axes.plot(values, k + offsets, "o", color=_COLOURS[k % len(_COLOURS)], markersize=4, alpha=0.7)
            axes.plot([np.median(values)] * 2, [k - 0.32, k + 0.32], color=DARK, linewidth=1.2, label="median")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    if not axes.lines:
        remark(axes, "no run was feasible")
    elif scale.relative:
        _logarithmic(axes, "x")
    elif scale.optimum is not None:
        axes.axvline(scale.optimum, color=DARK, linestyle="--", linewidth=1, label="auto")
    axes.set_yticks(range(len(groups)), names)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    axes.set_xlabel(f"{scale.name}, each feasible run", fontsize=9)
    legend(axes)


def draw_comparison(study: Study, methods: list[str], optimum: float | None, budget: str, *, is_proven: bool) -> Figure:
    """Convergence on the left, and every run's result on the right."""
    groups = {method: [run for run in study.runs if run.method == method] for method in methods}
    title = f"{label(study.case, 40)}: {budget}"
    if optimum is not None:
        title += f"; auto finds {text.figure(optimum)} {study.unit}".rstrip()
    figure = new_figure(11.5, max(4.4, 1 + 0.36 * len(groups)), title, study.problem())
    scale = _Scale(study, optimum, is_proven=is_proven)
    if any(run.convergence for run in study.runs):
        left, right = figure.subplots(1, 2, width_ratios=(4, 3))
        _convergence(left, groups, scale)
    else:
        right = figure.subplots()
    _spread(right, groups, scale)
    return figure
