"""Solve a case for many inflow scenarios."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..casefile import CaseSource, as_case
from ..core.method import Method
from ..core.options import RunOptions, takes_options
from ..core.text import counted, figure
from ..errors import InputError
from ..result import Result
from ..water.case import Case
from .engines import Engine
from .ensemble import Ensemble
from .entrants import STUDY_OPTIONS, Entrant, enter, shared_options
from .inflows import Inflows, gather
from .records import QUANTILES, ScenarioRun, StorageFan
from .session import Out, Session, open_session
from .task import Task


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


def _record(name: str, result: Result) -> ScenarioRun:
    own = {"scenario", "reason", "storage"}
    return ScenarioRun(
        scenario=name,
        reason=_reason(result),
        storage={reservoir: item.storage for reservoir, item in (result.reservoirs or {}).items()},
        **{field: getattr(result, field) for field in ScenarioRun.model_fields.keys() - own},
    )


def _quantiles(case: Case, runs: list[ScenarioRun]) -> dict[str, Any]:
    feasible = [run for run in runs if run.feasible]
    objectives = [run.objective for run in feasible]
    profiles = {profile.reservoir.name: profile for profile in case.profiles}
    fans = {
        name: StorageFan(
            quantiles=np.quantile([run.storage[name] for run in feasible], QUANTILES, axis=0) if feasible else None,
            min_storage=profiles[name].min_storage.copy(),
            max_storage=profiles[name].max_storage.copy(),
        )
        for name in (reservoir.name for reservoir in case.reservoirs)
    }
    return {
        "quantiles": list(QUANTILES),
        "objective": np.quantile(objectives, QUANTILES) if feasible else None,
        "mean_objective": np.mean(objectives) if feasible else None,
        "storage": fans,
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
    session: Session, inflows: Inflows, entrant: Entrant, options: dict[str, Any], progress: bool
) -> list[ScenarioRun]:
    case = session.case
    # Without its packed arrays, which each scenario makes anew, the case is a fraction of the size to send.
    bare = Case.model_construct(**{name: getattr(case, name) for name in case.model_fields_set})

    def make_task(index: int) -> Task:
        name = inflows.names[index]
        keywords = entrant.options(options, session.seed_of(index))
        series = {reservoir: rows[index] for reservoir, rows in inflows.series.items()}
        return Task(f"scenario {name!r}", bare, entrant.method, keywords, functools.partial(_record, name), series)

    session.resume(len(inflows.names), ScenarioRun)
    return session.run(make_task, progress)


@takes_options(STUDY_OPTIONS)
def scenarios(
    case: CaseSource,
    inflows: Any,
    method: str | Method = "auto",
    *,
    reservoir: str | None = None,
    read: Mapping[str, Any] | None = None,
    out: Out = None,
    workers: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Ensemble:
    """Solve a case once for each inflow scenario, and report the quantiles of the objective and of storage.

    Each scenario is solved knowing all its inflows. A swarm solves them with the seeds `seed`, `seed` + 1, ...

    Parameters
    ----------
    case : Case, str or path
        A reservoir case, its file, or a built-in name.
    inflows : path, DataFrame, array_like or mapping
        A file or a DataFrame with a column for each scenario, an array with a row for each, or a mapping from scenario
        names to series; in the case's flow unit. For several reservoirs, a mapping from their names to any of these.
    method : str or settings object, default "auto"
        As for `solve`.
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
        An infeasible scenario is kept with its `reason`, and left out of the quantiles.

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
        raise InputError(f"{loaded.name}: has no inflow; scenarios are for reservoir cases")
    engine = Engine(workers=workers, executor=executor, scheduler=scheduler)
    run, settings = RunOptions.split(settings, STUDY_OPTIONS)
    (entrant,) = enter(loaded, [method], run.population, settings)
    given = gather(loaded, inflows, reservoir, read)
    options, warnings = shared_options([entrant], run, len(given.names))
    chosen: dict[str, Any] = {"method": entrant.name, "settings": entrant.settings}
    plan = {"kind": "scenarios", "scenarios": len(given.names), "inflows_sha256": given.digest(), **chosen, **options}
    with open_session(loaded, plan, engine, out, seed=run.seed, random=entrant.random) as session:
        runs = _run(session, given, entrant, options, run.progress)
        study = Ensemble(
            runs=runs,
            options=options,
            time=loaded.time,
            units=loaded.units,
            warnings=[*loaded.warnings, *given.notes, *warnings, *session.warnings, *_new_warnings(loaded, runs)],
            **(chosen | _quantiles(loaded, runs) | session.fields()),
        )
        session.finish(study)
    run.pass_on_interrupt(study.interrupted)
    return study
