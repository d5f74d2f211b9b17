"""The numbers behind the papers' figures. As in the papers, a method is shown by its best run."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..api import simulate, solve
from ..kinds import AnyCase
from ..result import Result
from ..studies import statistics
from ..studies.comparison import Comparison
from ..studies.records import MethodRow, MethodRun
from .records import Figure, Line


class Shown:
    """One method of a comparison. A study keeps no schedule, so its best run is made again if a figure needs that."""

    def __init__(self, case: AnyCase, study: Comparison, row: MethodRow, *, keep_points: bool) -> None:
        self.case, self.row = case, row
        self._keywords: dict[str, Any] = study.options | row.settings | {"keep_points": keep_points}
        self.runs = [run for run in study.runs if run.method == row.method]
        self.best: MethodRun = self.runs[statistics.ranks(self.runs, case.scoring.sign).argmin()]
        self.label = row.method + " (infeasible)" * (not self.best.feasible)

    @functools.cached_property
    def result(self) -> Result:
        return solve(self.case, self.row.name, seed=self.best.seed, on_interrupt="raise", **self._keywords)

    @functools.cached_property
    def dispatches(self) -> list[Result]:
        """The best point of each iteration, simulated."""
        assert self.result.history is not None and self.result.history.best_points is not None
        return [simulate(self.case, **point) for point in self.result.history.best_points]


def _counted(label: str, y: Any, first: int = 0) -> Line:
    return Line(label=label, x=np.arange(first, first + len(y), dtype=float), y=np.asarray(y, float))


def _convergence(shown: Shown) -> Iterator[Line]:
    assert shown.best.convergence is not None
    yield Line(label=shown.label, x=shown.best.convergence.evaluations, y=shown.best.convergence.best)


def _runs(shown: Shown) -> Iterator[Line]:
    yield _counted(shown.label, [run.objective if run.feasible else np.nan for run in shown.runs], 1)


def _of_history(field: str, shown: Shown) -> Iterator[Line]:
    yield _counted(shown.label, getattr(shown.result.history, field))


def _of_reservoirs(field: str, first: int, shown: Shown) -> Iterator[Line]:
    reservoirs = shown.result.reservoirs or {}
    for name, reservoir in reservoirs.items():
        if (series := getattr(reservoir, field)) is not None:
            yield _counted(shown.label + f", {name}" * (len(reservoirs) > 1), series, first)


def _unit_outputs(shown: Shown) -> Iterator[Line]:
    for unit in shown.result.output_mw or ():
        yield _counted(unit, [np.mean((found.output_mw or {})[unit]) for found in shown.dispatches])


def _losses(shown: Shown) -> Iterator[Line]:
    yield _counted(shown.label, [np.mean(np.asarray(found.loss_mw, float)) for found in shown.dispatches])


class _Recipe(NamedTuple):
    x_label: str
    y_label: str
    lines: Callable[[Shown], Iterator[Line]]
    needs_points: bool = False


_OBJECTIVE = "{objective}"
FIGURES = {
    "convergence": _Recipe("Evaluations", _OBJECTIVE, _convergence),
    "runs": _Recipe("Run", _OBJECTIVE, _runs),
    "feasible particles": _Recipe("Iteration", "Feasible particles", functools.partial(_of_history, "feasible")),
    "diversity": _Recipe("Iteration", "Diversity", functools.partial(_of_history, "diversity")),
    "levels": _Recipe("End of step", "Level ({level})", functools.partial(_of_reservoirs, "level", 0)),
    "outflows": _Recipe("Step", "Outflow ({flow})", functools.partial(_of_reservoirs, "outflow", 1)),
    "outputs": _Recipe("Step", "Output (MW)", functools.partial(_of_reservoirs, "power_mw", 1)),
    "unit outputs": _Recipe("Iteration", "Output (MW)", _unit_outputs, needs_points=True),
    "losses": _Recipe("Iteration", "Losses (MW)", _losses, needs_points=True),
}


def figures_of(names: tuple[str, ...], case: AnyCase, study: Comparison) -> list[Figure]:
    """The figures with these keys of `FIGURES`, for a comparison that has run to its end."""
    keep_points = any(FIGURES[name].needs_points for name in names)
    methods = [Shown(case, study, row, keep_points=keep_points) for row in study.methods]
    words = {"objective": study.objective_name.replace("_", " ").capitalize() + f" ({study.unit})" * bool(study.unit)}
    if (units := getattr(case, "units", None)) is not None:
        words |= {"level": units.length, "flow": units.flow}
    return [
        Figure(
            name=name,
            x_label=FIGURES[name].x_label,
            y_label=FIGURES[name].y_label.format(**words),
            lines=[line for shown in methods for line in FIGURES[name].lines(shown)],
            optimum=study.optimum if FIGURES[name].y_label == _OBJECTIVE else None,
        )
        for name in names
    ]
