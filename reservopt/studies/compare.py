"""Compare methods over many seeds at an equal budget."""

import functools
from typing import Any, Unpack

import numpy as np

from ..casefile import CaseSource, as_case
from ..core import limits
from ..core.fields import Count
from ..core.keywords import CompareKeywords
from ..core.method import Auto
from ..core.model import Model
from ..core.options import PROOF_OPTIONS, RunOptions, takes_options
from ..core.result import History
from ..errors import InputError, located
from ..kinds import kind_of
from ..result import Result
from ..swarm.objective import CallersObjective, ObjectiveFunction
from . import DEFAULT_EVALUATIONS, statistics
from .comparison import Comparison
from .engines import Engine
from .entrants import STUDY_OPTIONS, Entrant, Methods, enter, shared_options
from .records import Convergence, MethodRow, MethodRun, ReferenceRun
from .session import Out, Session, open_session
from .task import Solve, Task

OPTIONS = STUDY_OPTIONS + PROOF_OPTIONS

_CURVE_POINTS = 50


class _Repeats(Model):
    runs: Count


def _thinned(history: History) -> Convergence:
    """Points spread evenly over a run, and as many again over its steep beginning."""
    length = len(history.best)
    points = np.concatenate([np.linspace(1, length, _CURVE_POINTS), np.geomspace(1, length, _CURVE_POINTS)])
    kept = np.unique(points.round().astype(np.int64)) - 1
    return Convergence(evaluations=history.evaluations[kept], best=history.best[kept])


def _record(label: str, result: Result) -> MethodRun:
    copied = ("seed", "objective", "feasible", "evaluations", "seconds", "stop_reason", "objective_before_polish")
    curve = None if result.history is None else _thinned(result.history)
    return MethodRun(method=label, convergence=curve, **{name: getattr(result, name) for name in copied})


def _reference_record(proof: dict[str, Any], result: Result) -> ReferenceRun:
    return ReferenceRun(bound=result.bound, notes=result.notes, proof=proof, **dict(_record("auto", result)))


def _reference_task(session: Session, **proof: Any) -> Solve:
    return Solve("method auto", session.case, Auto(), proof, functools.partial(_reference_record, proof))


def _reference(session: Session, run: RunOptions) -> ReferenceRun | None:
    """The run of "auto", which no time limit may cut short. So a proof that was asked for is a second run."""
    by_default = run.prove is None and run.gap is None
    first = session.reference(_reference_task(session, prove=by_default))
    if first is None or not first.feasible:
        return first

    def pass_on_notes(record: ReferenceRun) -> None:
        session.warnings += [f"method auto: {note}" for note in record.notes if run.asks_for_proof]

    if run.asks_for_proof:
        wanted = {"prove": True, "gap": run.gap, "time_limit": run.time_limit}
        if first.proof == wanted:
            pass_on_notes(first)
            return first
    elif by_default and first.proof == {"prove": False}:
        wanted = {"prove": True}
    else:
        return first

    def replaces(second: ReferenceRun) -> bool:
        if second.stop_reason == "time_limit":
            session.warnings.append("the time limit is shorter than the run of auto, which leaves none for its proof")
            return False
        pass_on_notes(second)
        sign = session.case.scoring.sign
        return first.bound is None or (second.bound is not None and sign * second.bound >= sign * first.bound)

    return session.reference(_reference_task(session, **wanted), replaces)


def _equal_budget(swarms: list[Entrant], run: RunOptions) -> RunOptions:
    """The run with its budget in evaluations. Iterations are those of the largest population."""
    if run.iterations is None:
        return run.replace(evaluations=run.evaluations or DEFAULT_EVALUATIONS)
    if not (largest := max(swarm.settings.get("population", 0) for swarm in swarms)):
        raise InputError("iterations: none of these methods has a population to count them by; give evaluations")
    return run.replace(iterations=None, evaluations=(run.iterations + 1) * largest)


def _rows(
    entrants: list[Entrant],
    runs: list[MethodRun],
    optimum: float | None,
    bound: float | None,
    sign: float,
    *,
    ranked: bool,
) -> tuple[list[MethodRow], str | None]:
    """The table, and the label of the best method."""
    own = {e.label: [k for k, run in enumerate(runs) if run.method == e.label] for e in entrants}
    ranks = statistics.ranks(runs, sign)
    places = {label: ranks[indices] for label, indices in own.items() if indices}
    ranked = ranked and any(run.feasible for run in runs)
    best = min(places, key=lambda label: places[label].mean()) if ranked else None
    pairs = {label: (theirs, places[best]) for label, theirs in places.items() if best is not None and label != best}
    p_values = {label: statistics.p_value(*pair) for label, pair in pairs.items()}
    adjusted = dict(zip(pairs, statistics.adjusted(list(p_values.values()))))
    rows = [
        MethodRow(
            method=entrant.label,
            name=entrant.name,
            settings=entrant.settings,
            mean_rank=places[entrant.label].mean(),
            p_value=p_values.get(entrant.label),
            p_adjusted=adjusted.get(entrant.label),
            effect_size=statistics.effect_size(*pairs[entrant.label]) if entrant.label in pairs else None,
            **statistics.describe([runs[k] for k in own[entrant.label]], optimum, bound, sign),
        )
        for entrant in entrants
        if entrant.label in places
    ]
    return rows, best


def _run(
    session: Session,
    entrants: list[Entrant],
    repeats: int,
    options: dict[str, Any],
    objective: CallersObjective | None,
    shared: RunOptions,
) -> dict[str, Any]:
    """The fields of a Comparison that come from its runs."""
    case = session.case

    def make_task(numbers: list[int]) -> Task:
        # Methods take turns, so that they share the machine's load and an interrupted study has some of each.
        repeat, turn = divmod(numbers[0] - 1, len(entrants))
        entrant = entrants[turn]
        keywords = entrant.options(options, session.seed_of(repeat)) | {"objective": objective and objective.function}
        return Solve(
            f"method {entrant.label}", case, entrant.method, keywords, functools.partial(_record, entrant.label)
        )

    labels = [entrant.label for entrant in entrants]
    session.resume(
        repeats * len(entrants), MethodRun, lambda run: run.check_stored([*labels, "auto"]), reference=ReferenceRun
    )
    exact = _reference(session, shared) if objective is None else None
    optimum, bound = (exact.objective, exact.bound) if exact is not None and exact.feasible else (None, None)
    sign = case.scoring.sign if objective is None else 1.0
    runs = [
        run.replace(**statistics.gaps(run.objective if run.feasible else None, optimum, bound, sign))
        for run in sorted(session.run(make_task, shared.progress), key=lambda run: labels.index(run.method))
    ]
    rows, best = _rows(entrants, runs, optimum, bound, sign, ranked=not session.interrupted)
    proven = exact is not None and exact.feasible and exact.stop_reason == "optimal"
    found = {"optimum": optimum, "optimum_proven": proven, "bound": bound}
    return found | {"runs": runs, "methods": rows, "best_method": best}


@takes_options(OPTIONS)
def compare(
    case: CaseSource,
    methods: Methods,
    runs: int = 10,
    *,
    objective: ObjectiveFunction | None = None,
    workers: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    out: Out = None,
    **settings: Unpack[CompareKeywords],
) -> Comparison:
    """Run several methods over the same seeds at an equal budget, and tabulate them against "auto".

    The seeds are `seed`, `seed` + 1, ... Every swarm gets `evaluations`, by default 50,000, or as many as the largest
    population takes for `iterations`. `prove` and `gap` apply to the one run of "auto" that gives the optimum and the
    bound. That run has a proof unless `prove` is False. The proof has the time limit if either is given.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    methods : list or mapping
        Names, settings objects and functions, as `solve` takes them; or a mapping from your own labels to these.
    runs : int, default 10
        The runs of each method.
    objective : callable, optional
        In place of the case's own, as for `solve`. There is then no optimum from "auto" to measure against.
    workers : int, optional
        The threads to run on. The default is one a core.
    executor : Executor or distributed.Client, optional
        Run on this `concurrent.futures` executor or Dask client instead. It is left running.
    scheduler : str, optional
        Run on the Dask cluster at this address instead.
    out : str or path, optional
        A folder in which each run is saved as it finishes. The same call then resumes the study.
    {options}
    **settings
        Each changes the methods that have such a setting; ``**{"css.radius": 0.2}`` changes one.

    Returns
    -------
    Comparison
        After Ctrl-C it holds the finished runs, and `interrupted` is set.

    Examples
    --------
    >>> import reservopt as ro
    >>> study = ro.compare("goupitan", ["pso", "css"], runs=3, seed=1, evaluations=2000)
    >>> [(row.method, row.feasible_share) for row in study.methods]
    [('pso', 1.0), ('css', 1.0)]
    """
    case, repeats = as_case(case), _Repeats(runs=runs).runs
    function = None if objective is None else CallersObjective(objective)
    engine = Engine(workers=workers, executor=executor, scheduler=scheduler)
    run, own_settings = RunOptions.split(dict(settings), OPTIONS)
    entrants = enter(case, methods, run.population, own_settings)
    limits.check_size("methods x runs", repeats * len(entrants), limits.RUNS, "ask for fewer runs")
    if function is None:
        with located("method auto, which the others are measured against"):
            kind_of(case).check_size(case)
    else:
        function.check_suits(all(entrant.random for entrant in entrants), run)
    if swarms := [entrant for entrant in entrants if entrant.random]:
        run = _equal_budget(swarms, run)
    options, warnings = shared_options(entrants, run, repeats)
    plan = {
        "kind": "compare",
        "methods": [entrant.label for entrant in entrants],
        "settings": {entrant.label: {"method": entrant.name, **entrant.settings} for entrant in entrants},
        "runs": repeats,
        **{key: value for key, value in options.items() if key not in PROOF_OPTIONS},
    }
    own: dict[str, Any] = {}
    if function is not None:
        plan["objective"] = function.description
        own = {"objective_function": plan["objective"], "objective_name": function.label, "sense": "min", "unit": ""}
    with open_session(case, plan, engine, out, seed=run.seed, random=bool(swarms)) as session:
        found = _run(session, entrants, repeats, options, function, run)
        warnings = [*case.warnings, *warnings, *session.warnings]
        study = Comparison(
            repeats=repeats,
            options=options,
            warnings=warnings,
            assumed_units=case.assumed_units,
            **found,
            **(session.fields() | own),
        )
        session.finish(study)
    run.pass_on_interrupt(study.interrupted)
    return study
