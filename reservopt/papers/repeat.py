"""Running a paper's experiments. Each is a `compare` study, so it is saved and resumed as one."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ..casefile import load_case
from ..core.rounding import listed
from ..core.text import figure
from ..errors import InputError, choose, located
from ..kinds import AnyCase, kind_of
from ..studies import statistics
from ..studies.compare import compare
from ..studies.comparison import Comparison
from ..studies.records import MethodRow
from .catalogue import PAPERS, Experiment
from .figures import figures_of
from .records import Findings, Row
from .repetition import Repetition
from .verdicts import judge

FIRST_SEED = 1


def chosen_experiments(paper: str, only: Sequence[str]) -> list[Experiment]:
    """The experiments that `only` names, or whose names it begins up to a hyphen; without it, all."""
    experiments = PAPERS[paper].experiments
    groups: dict[str, list[Experiment]] = {}
    for experiment in experiments:
        groups.setdefault(experiment.name.partition("-")[0], []).append(experiment)
    groups |= {experiment.name: [experiment] for experiment in experiments}
    with located("--only"):
        wanted = [member for name in only for member in groups[choose(name, groups, f"experiment of {paper}")]]
    return [experiment for experiment in experiments if not only or experiment in wanted]


def _case_for(experiment: Experiment, given: AnyCase | None) -> AnyCase:
    case = built_in = load_case(experiment.case)
    if given is not None:
        if kind_of(given) is not kind_of(built_in) or given.objective != built_in.objective:
            raise InputError(
                f"--case: {given.name} cannot stand for {experiment.case}, whose objective is {built_in.objective}; "
                f"give a case like the one that `reservopt init {experiment.case} DIR` writes, or choose with --only"
            )
        case = given
    if experiment.steps is None:
        return case
    with located(f"--case: the experiment {experiment.name} takes the first {experiment.steps} steps"):
        return case.window(1, experiment.steps)


def _row(experiment: Experiment, study: Comparison, row: MethodRow, sign: float) -> Row:
    objectives = [run.objective for run in study.runs if run.method == row.method and run.feasible]
    printed, median = experiment.methods[row.method], float(np.median(objectives)) if objectives else None
    return Row(
        published_best=printed.best,
        published_mean=printed.mean,
        median=median,
        feasible=len(objectives),
        **statistics.gaps(median, study.optimum, study.bound, sign),
        **row.model_dump(include={"method", "best", "mean", "worst"}),
    )


def _beyond_bound(experiment: Experiment, study: Comparison) -> Iterator[str]:
    """A remark on the published figures that the case does not allow, even at the precision that they are given to."""
    sign = 1.0 if study.sense == "min" else -1.0
    beyond = [
        f"{figure(printed.best)} for {method}"
        for method, printed in experiment.methods.items()
        if (statistics.gap(printed.best + sign * _half_a_digit(printed.best), study.bound, sign) or 0.0) < 0
    ]
    if beyond:
        yield f"No feasible solution of this case reaches the published {listed(beyond)}: the bound rules that out."


def _half_a_digit(value: float) -> float:
    return 0.5 * 10.0 ** int(Decimal(str(value)).normalize().as_tuple().exponent)


def _remarks(experiment: Experiment, study: Comparison, *, own_case: bool) -> Iterator[str]:
    if own_case:
        yield "The case is yours. The published figures apply to it only if it holds the paper's data."
    elif "synthetic" in experiment.case:
        yield "The case has synthetic data, so the published figures do not apply to it. --case takes other data."
    if own_case or "synthetic" not in experiment.case:
        yield from _beyond_bound(experiment, study)
    if (study.repeats, study.options["evaluations"]) != (experiment.runs, experiment.evaluations):
        yield f"The full experiment has {experiment.runs} runs of {experiment.evaluations:,} evaluations."
    elif not own_case:
        yield from experiment.remarks


def _findings(experiment: Experiment, case: AnyCase, study: Comparison, *, own_case: bool) -> Findings:
    return Findings(
        name=experiment.name,
        settings=experiment.settings,
        departure=experiment.departure or None,
        runs=study.repeats,
        evaluations=study.options["evaluations"],
        methods=[_row(experiment, study, row, case.scoring.sign) for row in study.methods],
        verdicts=[judge(claim, study) for claim in experiment.claims],
        figures=figures_of(experiment.figures, case, study),
        remarks=list(_remarks(experiment, study, own_case=own_case)),
        **study.model_dump(include={"case", "objective_name", "sense", "unit", "optimum", "optimum_proven", "bound"}),
    )


def repeat_paper(
    name: str,
    *,
    only: Sequence[str] = (),
    case: AnyCase | None = None,
    runs: int | None = None,
    evaluations: int | None = None,
    seed: int = FIRST_SEED,
    out: Path | None = None,
    **running: Any,
) -> Repetition:
    """Run a paper's experiments; the arguments are the options of `reservopt paper`, and `running` goes to `compare`.

    After Ctrl-C the result holds the experiments that were finished.
    """
    name = choose(name, PAPERS, "paper")
    experiments = chosen_experiments(name, only)
    if case is not None and len(cases := {experiment.case for experiment in experiments}) > 1:
        raise InputError(f"--case: {name} has {len(cases)} cases; say with --only which experiments this is for")
    planned, finished, warnings = [(item, _case_for(item, case)) for item in experiments], [], list[str]()
    try:
        for experiment, its_case in planned:
            study = compare(
                its_case,
                list(experiment.methods),
                experiment.runs if runs is None else runs,
                evaluations=experiment.evaluations if evaluations is None else evaluations,
                seed=seed,
                out=out and out / experiment.name,
                on_interrupt="raise",
                **experiment.settings,
                **running,
            )
            finished.append(_findings(experiment, its_case, study, own_case=case is not None))
            warnings += [warning for warning in study.warnings if warning not in warnings]
    except KeyboardInterrupt:
        pass
    return Repetition(
        paper=name,
        source=PAPERS[name].source,
        seed=seed,
        experiments=finished,
        interrupted=len(finished) < len(planned),
        warnings=warnings,
    )
