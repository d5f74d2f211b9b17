"""Solve a case for many inflow scenarios."""

import functools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from ..casefile import CaseSource, as_case
from ..core.fan import QUANTILES, StorageFan
from ..core.fields import Floats
from ..core.keywords import StudyKeywords
from ..core.options import RunOptions, takes_options
from ..core.text import counted, figure
from ..errors import InputError
from ..methods import AnyMethod
from ..result import Result
from ..rules.horizons import over_horizon
from ..rules.operation import paired, remarks, warnings_of
from ..rules.operators import AnyRule
from ..rules.own import Policy
from ..rules.rule import Rule, as_rule
from ..rules.synthetic import SyntheticInflows
from ..rules.targets import end_shortfalls, end_targets
from ..rules.written_rule import WrittenRule
from ..water.case import Case
from ..water.results.totals import users, volume_of
from .engines import Engine
from .ensemble import RULE, Ensemble, scored
from .entrants import STUDY_OPTIONS, Entrant, enter, shared_options
from .inflows import Inflows, gather
from .records import ScenarioRun, StudiedGoal
from .rule_runs import RuleTask, described, runs_in_a_task
from .session import Out, Session, open_session
from .task import Solve, Task


def _reason(result: Result) -> str | None:
    if result.feasible:
        return None
    if result.infeasibility is not None:
        return result.infeasibility.message
    first = result.violations[0]
    return (
        f"{result.method} found no feasible schedule; its best has {counted(len(result.violations), 'violation')}, "
        f"first of {first.limit} at {first.asset!r} in step {first.step}, by {figure(first.amount, 4)} {first.unit}"
    )


def _shortage_share(result: Result) -> float | None:
    found = [own for *_, own in users(result)]
    asked = volume_of(result, sum(own.demand for own in found))
    return volume_of(result, sum(own.shortage for own in found)) / asked if asked else None


def _record(name: str, result: Result) -> ScenarioRun:
    own = {"scenario", "reason", "storage", "end_shortfall", "goals", "shortage_share"}
    return ScenarioRun(
        scenario=name,
        reason=_reason(result),
        storage={
            reservoir: item.storage for reservoir, item in (result.reservoirs or {}).items() if not item.is_junction
        },
        goals=[goal.value for goal in result.goals],
        shortage_share=_shortage_share(result),
        **{field: getattr(result, field) for field in ScenarioRun.model_fields.keys() - own},
    )


def _against_targets(targets: dict[str, float], run: ScenarioRun) -> ScenarioRun:
    """The run with its `end_shortfall`. A rule, a soft target and another horizon each let a feasible run have one."""
    missed = end_shortfalls(targets, {name: run.storage[name][-1] for name in targets})
    return run.replace(end_shortfall=sum(missed.values())) if missed else run


def _quantiles(case: Case, runs: list[ScenarioRun]) -> dict[str, Any]:
    objectives = [run.objective for run in runs]
    profiles = {profile.reservoir.name: profile for profile in case.profiles}
    fans = {
        name: StorageFan(
            quantiles=np.quantile([run.storage[name] for run in runs], QUANTILES, axis=0) if runs else None,
            min_storage=profiles[name].min_storage.copy(),
            max_storage=profiles[name].max_storage.copy(),
        )
        for name in (reservoir.name for reservoir in case.reservoirs)
    }
    return {
        "quantiles": list(QUANTILES),
        "objective": np.quantile(objectives, QUANTILES) if runs else None,
        "mean_objective": np.mean(objectives) if runs else None,
        "storage": fans,
        "goals": [StudiedGoal(measure=goal.measure, of=goal.of, unit=goal.unit_in(case.units)) for goal in case.goals],
    }


def _new_warnings(case: Case, runs: list[ScenarioRun]) -> list[str]:
    """What the scenarios add to the case's own warnings, once: a wrong unit shows in all of them."""
    doubted = [(run, new) for run in runs if (new := [w for w in run.warnings if w not in case.warnings])]
    if not doubted:
        return []
    run, new = doubted[0]
    others = f" ({counted(len(doubted), 'scenario')} have warnings)" * (len(doubted) > 1)
    return [f"scenario {run.scenario!r}{others}: {warning}" for warning in new]


def _run(
    session: Session, inflows: Inflows, entrant: Entrant | AnyRule, options: dict[str, Any], progress: bool
) -> list[ScenarioRun]:
    case = session.case
    # Without its packed arrays, which each scenario makes anew, the case is a fraction of the size to send.
    bare = Case.model_construct(**{name: getattr(case, name) for name in case.model_fields_set})

    def scenario(number: int) -> tuple[str, dict[str, Floats]]:
        return inflows.names[number - 1], {reservoir: rows[number - 1] for reservoir, rows in inflows.series.items()}

    def make_task(numbers: list[int]) -> Task:
        name, series = scenario(numbers[0])
        if isinstance(entrant, AnyRule):
            return RuleTask(f"scenarios from {name!r}", bare, entrant, {number: scenario(number) for number in numbers})
        keywords = entrant.options(options, session.seed_of(numbers[0] - 1))
        return Solve(f"scenario {name!r}", bare, entrant.method, keywords, functools.partial(_record, name), series)

    assert isinstance(case, Case)
    lakes = [reservoir.name for reservoir in case.reservoirs]
    session.resume(
        len(inflows.names), ScenarioRun, lambda run: run.check_stored(lakes, case.time.steps, len(case.goals))
    )
    return session.run(make_task, progress, runs_in_a_task(case) if isinstance(entrant, AnyRule) else 1)


def _rule_in(method: Any, rule: Any, run: RunOptions, settings: dict[str, Any]) -> AnyRule | None:
    """The rule that takes the place of a method, if there is one."""
    if rule is None and not isinstance(method, AnyRule):
        return None
    if rule is not None and not (isinstance(method, str) and method == "auto"):
        raise InputError("got a method and a rule; give one of them")
    for name in [*settings, *run.recorded(), *["population"] * (run.population is not None)]:
        raise InputError(f"{name} has no effect on a rule, which is only run; leave it out")
    return as_rule(method if rule is None else rule)


@takes_options(STUDY_OPTIONS)
def scenarios(
    case: CaseSource,
    inflows: Any,
    method: AnyMethod | Rule | WrittenRule | Policy = "auto",
    *,
    rule: Any = None,
    reservoir: str | None = None,
    read: Mapping[str, Any] | None = None,
    out: Out = None,
    workers: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    **settings: Unpack[StudyKeywords],
) -> Ensemble:
    """Solve a case once for each inflow scenario, and report the quantiles of the objective and of storage.

    Each scenario is solved knowing all its inflows. A swarm solves them with the seeds `seed`, `seed` + 1, ...
    A rule is run on them instead, without foresight and with a free end. Runs that end below a target are counted.

    Parameters
    ----------
    case : Case, str or path
        A reservoir case, its file, or a built-in name.
    inflows : path, DataFrame, array_like or mapping
        A file or a DataFrame with a column for each scenario, an array with a row for each, or a mapping from scenario
        names to series; in the case's flow unit. For several reservoirs, a mapping from their names to any of these,
        such as `synthetic_inflows` returns.
    method : str, settings object, callable, Rule or Policy, default "auto"
        As for `solve`; or a rule.
    rule : Rule, WrittenRule, Policy, str or path, optional
        A rule, or its file, in place of the method.
    reservoir : str, optional
        In a network, the reservoir that the inflows are for.
    read : mapping, optional
        The options of `read_series` for a file, such as ``{"unit": "cfs"}``.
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
        Changes to the method's settings.

    Returns
    -------
    Ensemble
        An infeasible scenario is kept with its `reason`, and left out of the quantiles, except under a rule.

    Examples
    --------
    >>> import reservopt as ro
    >>> flow = ro.load_case("goupitan").reservoirs[0].inflow
    >>> study = ro.scenarios("goupitan", {"dry": 0.5 * flow, "normal": flow})
    >>> [(run.scenario, run.feasible) for run in study.runs]
    [('dry', False), ('normal', True)]
    """
    loaded = as_case(case)
    if not isinstance(loaded, Case):
        why = "has generators" if hasattr(loaded, "reservoirs") else "has no inflow"
        raise InputError(f"{loaded.name}: {why}; scenarios are for cases with reservoirs alone")
    engine = Engine(workers=workers, executor=executor, scheduler=scheduler)
    run, own_settings = RunOptions.split(dict(settings), STUDY_OPTIONS)
    own, targets = list(loaded.warnings), end_targets(loaded)
    if isinstance(inflows, SyntheticInflows):
        if targets and inflows.case.time != loaded.time:
            own.append("the records have another horizon than the case, so nothing aims at its end condition")
        loaded, own = over_horizon(loaded, inflows.case.time), list(dict.fromkeys([*own, *inflows.warnings]))
    entrant: Entrant | AnyRule | None = _rule_in(method, rule, run, own_settings)
    if isinstance(entrant, AnyRule):
        warnings = remarks(entrant, loaded)
        entrant, loaded = paired(entrant, loaded)
        warnings += warnings_of(entrant)
        given, options = gather(loaded, inflows, reservoir, read), dict[str, Any]()
        chosen: dict[str, Any] = {"method": RULE, "settings": described(entrant)}
    else:
        assert not isinstance(method, AnyRule)
        (entrant,) = enter(loaded, [method], run.population, own_settings)
        given = gather(loaded, inflows, reservoir, read)
        options, warnings = shared_options([entrant], run, len(given.names))
        chosen = {"method": entrant.name, "settings": entrant.settings}
    plan = {"kind": "scenarios", "scenarios": len(given.names), "inflows_sha256": given.digest(), **chosen, **options}
    random = isinstance(entrant, Entrant) and entrant.random
    with open_session(loaded, plan, engine, out, seed=run.seed, random=random) as session:
        runs = [_against_targets(targets, item) for item in _run(session, given, entrant, options, run.progress)]
        study = Ensemble(
            runs=runs,
            options=options,
            time=loaded.time,
            units=loaded.units,
            assumed_units=[*loaded.assumed_units, *given.assumed_units],
            warnings=[*own, *given.notes, *warnings, *session.warnings, *_new_warnings(loaded, runs)],
            **(chosen | _quantiles(loaded, scored(runs, chosen["method"])) | session.fields()),
        )
        session.finish(study)
    run.pass_on_interrupt(study.interrupted)
    return study
