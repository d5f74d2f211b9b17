"""The result of `compare`."""

from collections.abc import Iterator
from typing import Any, Literal

from ..core.document import Document
from ..core.hints import MaybeNone
from ..core.options import RECORDED, RunOptions
from ..core.stored import check_names
from ..core.text import counted, figure, objective_figure, percent, table, without_noise
from ..errors import located
from .records import MethodRow, MethodRun, open_bound
from .study import Columns, Study, columns


def _cell(value: float | None, digits: int) -> str:
    return "-" if value is None else figure(value, digits)


def _cells(row: MethodRow, best: str | None, unit: str, *, to_bound: bool) -> list[str]:
    return [
        row.method,
        *("-" if value is None else objective_figure(value, unit) for value in (row.best, row.mean, row.worst)),
        _cell(row.std and without_noise(row.std, max(abs(row.mean or 0.0), 0.0 if unit else 1e-3)), 3),
        f"{round(row.feasible_share * row.runs)}/{row.runs}",
        figure(row.seconds, 3),
        *("-" if gap is None else percent(gap) for gap in (row.gap, *[row.gap_to_bound] * to_bound)),
        "best" if row.method == best else _cell(row.p_value, 2),
        _cell(row.p_adjusted, 2),
        "-" if row.effect_size is None else f"{row.effect_size:.2f}",
    ]


class Comparison(Study):
    """What `compare` returns. The attributes are the keys of its JSON.

    Attributes
    ----------
    methods : list
        A row for each method: `method`, `runs`, `feasible_share`, and of its feasible runs the `best`, `mean`, `worst`,
        `std`, `gap` and `gap_to_bound`; also `evaluations`, `seconds`, `mean_rank`, `name` and `settings`. Against the
        best method it has `p_value`, that with Holm's adjustment as `p_adjusted`, and Vargha and Delaney's
        `effect_size`.
    runs : list
        By method and then by seed: `method`, `seed`, `objective`, `feasible`, `gap`, `evaluations`, `seconds`,
        `stop_reason`, `objective_before_polish`, `convergence` and `gap_to_bound`.
    repeats : int
        The runs of each method.
    optimum : float or None
        The objective that "auto" reaches, in `unit`, if it finds a feasible solution.
    optimum_proven : bool
        Whether that is proven.
    bound : float or None
        No feasible solution that holds any ranked goals is better than this, in `unit`. A `gap_to_bound` is the
        distance from it, as a share of it.
    best_method : str or None
        The method with the lowest mean rank. None if no run is feasible, or the study was interrupted.
    objective_function : dict or None
        For an objective of your own, its name as `function`, and a digest of it as `function_sha256`.
    kind : str
        "compare".
    case, objective_name, sense, unit : str
        As in a `Result`.
    seed : int or None
        The first run's seed; each further one adds 1. None without a swarm.
    options : dict
        The options that every run was given.
    planned, resumed : int
        The number of runs in all, and how many were read from the folder.
    interrupted : bool
        Whether Ctrl-C ended the study.
    about, assumed_units : object and list
        As in a `Result`.
    warnings : list of str
        Remarks on the input.
    format : int
        The number of the JSON's layout.

    Examples
    --------
    >>> import reservopt as ro
    >>> study = ro.compare("goupitan", ["pso"], runs=2, seed=1, evaluations=500)
    >>> round(study.optimum), [run.seed for run in study.runs]
    (9922, [1, 2])
    """

    kind: Literal["compare"] = "compare"
    runs: list[MethodRun]
    repeats: int
    optimum: float | MaybeNone
    optimum_proven: bool
    best_method: str | MaybeNone
    methods: list[MethodRow]
    objective_function: dict[str, str] | MaybeNone = None
    bound: float | MaybeNone = None

    def check_stored(self) -> None:
        """Refuse a loaded study whose fields do not fit together."""
        with located("options"):
            RunOptions.split(self.options, RECORDED)
        methods = [row.method for row in self.methods]
        for number, run in enumerate(self.runs, 1):
            with located(f"runs {number}"):
                run.check_stored(methods)
        check_names("runs", {run.method for run in self.runs}, methods, "methods")

    def _budget(self) -> str:
        budget = self.options.get("evaluations")
        return counted(self.repeats, "run") + (f" of {budget:,} evaluations" if budget else "") + " a method"

    def _lines(self) -> Iterator[str]:
        last = None if self.seed is None else self.seed + self.repeats - 1
        seeds = "" if last is None else f", seed {last}" if self.repeats == 1 else f", seeds {self.seed} to {last}"
        yield f"{self.case}: {self._budget()}{seeds}" + ", polished" * self.options.get("polish", False)
        name = self.objective_name.replace("_", " ") + (f" in {self.unit}" if self.unit else "")
        bound = open_bound(self)
        line = f"  {name}, {'lower' if self.sense == 'min' else 'higher'} is better"
        if self.optimum is not None:
            found = "the proven optimum is" if self.optimum_proven else "auto finds"
            line += f"; {found} {objective_figure(self.optimum, self.unit)}"
            line += "" if bound is None else f", and the proven bound is {objective_figure(bound, self.unit)}"
        elif not self.interrupted and self.objective_function is None:
            line += "; auto finds no feasible solution"
        yield line
        if self.methods:
            header = ["method", "best", "mean", "worst", "std", "feasible", "seconds", "gap"]
            header += [*["to bound"] * (bound is not None), "p", "Holm p", "A"]
            yield ""
            rows = (_cells(row, self.best_method, self.unit, to_bound=bound is not None) for row in self.methods)
            yield from (f"  {line}" for line in table([header, *rows]))
            yield ""
            gap = "gap is from their mean to auto; " * (self.objective_function is None)
            yield f"Best to std count feasible runs; {gap}seconds are a run's mean."
            if bound is not None:
                yield "To bound is from their mean to the proven bound: the most that their true gap can be."
            yield "p is a rank-sum test against the best method, with infeasible runs last."
            yield "Holm p allows for the number of methods. A is the chance that the best method's run is the better."
        if self.options.get("polish"):
            yield "Polish replaced each swarm's result with the exact method's, unless that was worse."
            yield "The swarms' own results are objective_before_polish, in --json and runs.csv."
        if early := sum(run.stop_reason in ("time_limit", "stall") for run in self.runs):
            yield f"{counted(early, 'run')} stopped on a stall or at the time limit, before the budget was spent."

    def _draw(self) -> Any:
        from .comparison_plot import draw_comparison

        methods = [row.method for row in self.methods]
        return draw_comparison(self, methods, self.optimum, self._budget(), is_proven=bool(self.optimum_proven))

    def _document(self) -> Document:
        from .comparison_document import comparison_document

        return comparison_document(self, self._figure)

    def tables(self) -> dict[str, Columns]:
        return {
            "runs": columns(self.runs, (name for name in MethodRun.model_fields if name != "convergence")),
            "summary": columns(self.methods, (n for n in MethodRow.model_fields if n not in ("name", "settings"))),
        }
