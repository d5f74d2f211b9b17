"""The papers' experiments under their own settings and under our defaults, beside the published figures."""

import statistics
from collections.abc import Iterator
from typing import Any

import reservopt as ro
from reservopt.core.text import figure
from reservopt.papers.catalogue import PAPERS, Experiment
from reservopt.papers.records import Findings
from reservopt.papers.repeat import FIRST_SEED, repeat_paper

from .cases import outside
from .timing import print_table

_QUICK = {"runs": 2, "evaluations": 1000}


def _real_case(experiment: Experiment) -> Any:
    """The Dez paper's own record, where it is at hand."""
    return outside(f"dez-{experiment.name}") if experiment.case.startswith("dez") else None


def _cells(median: float | None, feasible: int, found: Findings) -> list[str]:
    if median is None or found.optimum is None:
        return ["", "", f"{feasible}/{found.runs}"]
    return [figure(median), f"{abs(median / found.optimum - 1):.2%}", f"{feasible}/{found.runs}"]


def _by_default(case: Any, method: str, found: Findings) -> list[str]:
    runs = ro.compare(case, [method], found.runs, seed=FIRST_SEED, evaluations=found.evaluations, prove=False).runs
    objectives = [run.objective for run in runs if run.feasible]
    return _cells(statistics.median(objectives) if objectives else None, len(objectives), found)[1:]


def _rows(paper: str, experiment: Experiment, claims: list[list[str]], quick: bool) -> Iterator[list[str]]:
    real, budget = _real_case(experiment), dict[str, Any](_QUICK if quick else {})
    (found,) = repeat_paper(paper, only=[experiment.name], case=real, **budget).experiments
    case = real or ro.load_case(experiment.case)
    case = case.window(1, experiment.steps) if experiment.steps else case
    name = f"`{paper}` {experiment.name}" + (" (synthetic)" if "synthetic" in case.name else "")
    claims += [[verdict.claim, name, verdict.verdict] for verdict in found.verdicts]
    for row in found.methods:
        published = [
            figure(value or 0.0) for value in (row.published_mean or row.published_best, found.optimum, found.bound)
        ]
        median, gap, feasible = _cells(row.median, row.feasible, found)
        to_bound = "" if row.gap_to_bound is None else f"{row.gap_to_bound:.2%}"
        defaults = ["", ""] if experiment.departure else _by_default(case, row.method, found)
        yield [name, f"`{row.method}`", *published, median, gap, to_bound, feasible, *defaults]


def main(quick: bool) -> None:
    """Print the tables."""
    header = ["Experiment", "Method", "Published", "Optimum", "Bound", "Median", "Gap", "To bound", "Feasible"]
    header += ["Defaults: gap", "Feasible"]
    claims: list[list[str]] = []
    experiments = [(name, experiment) for name, paper in PAPERS.items() for experiment in paper.experiments]
    print_table(header, (row for name, item in experiments for row in _rows(name, item, claims, quick)))
    print_table(["Claim", "Experiment", "Verdict"], sorted(claims))
