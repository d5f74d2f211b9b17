"""`tradeoff`: check what is asked, run the search, and re-simulate each point."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from reservopt_kernels.compiler.timing import clock

from ...casefile import CaseSource, as_case
from ...core import limits
from ...core.fields import Count
from ...core.files import all_or_nothing
from ...core.model import Model
from ...core.options import RunOptions
from ...core.rounding import listed
from ...core.text import counted
from ...errors import InputError, located
from ...water.case import Case
from ...water.model.goal import Goal
from ..engines import Engine
from ..session import Out, open_session
from . import DEFAULT_POINTS, MOST_POINTS
from .against import beside, score_others
from .exchange import knee
from .measures import Traded
from .points import finished_points
from .records import FrontRun, Point, SolvedRun
from .result import TradeOff, point_folder
from .search import Search

_PRICES = (
    "priced goals, soft limits and shortage costs are part of the objective, which the measures replace, so they only "
    "choose among equal schedules; to keep one, make it a hard limit, or one of the measures"
)


class _Size(Model):
    points: Annotated[Count, Field(le=MOST_POINTS)]


def _notes(search: Search, points: list[Point], runs: list[SolvedRun]) -> list[str]:
    notes = []
    if early := sum(run.stop_reason == "time_limit" for run in runs):
        notes.append(f"{counted(early, 'run')} stopped at the time limit, so points, or better ones, may be missing.")
    if 1 < len(points) < search.wanted and not (early or search.session.interrupted):
        notes.append(
            f"The search found {len(points):,} of the {search.wanted:,} points. Between them the front has gaps, in "
            "which every run ended on a point that was known, or on none."
        )
    return notes


def _changes(original: Case, traded: Case) -> Iterator[str]:
    """What the loss of its objective does to a case, beyond that."""
    if original.has_prices:
        yield _PRICES
    before, after = (case.system.transfer_steps["least"].any(1) for case in (original, traded))
    if names := [item.name for item, is_new in zip(traded.transfers, np.ravel(after & ~before)) if is_new]:
        yield (
            f"{listed(names)} must get all that is demanded, since no measure counts a shortage there; trade supply "
            "too, or set a shortage_cost"
        )


def _checked(case: CaseSource, measures: Any, points: int) -> tuple[Case, Traded]:
    loaded = as_case(case)
    if not isinstance(loaded, Case):
        raise InputError(f"{loaded.name}: has generators; a trade-off is for cases with reservoirs alone")
    with located(loaded.name):
        traded = Traded(loaded, measures)
    if _Size(points=points).points < len(traded.goals):
        raise InputError(f"points: is {points}, but each of the {len(traded.goals)} measures has an end; ask for more")
    cells = points * loaded.time.steps * (len(loaded.sites) + len(loaded.transfers))
    limits.check_size("points x steps x reservoirs", cells, limits.FRONT_STEPS, "ask for fewer points")
    return loaded, traded


def tradeoff(
    case: CaseSource,
    measures: Sequence[str | Goal | Mapping[str, Any]],
    points: int = DEFAULT_POINTS,
    *,
    against: Any = None,
    read: Mapping[str, Any] | None = None,
    out: Out = None,
    workers: int | None = None,
    executor: Any = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: bool = False,
    on_interrupt: Literal["return", "raise"] = "return",
) -> TradeOff:
    """Find the schedules that nothing beats on every one of two or three measures, evenly spread along their front.

    The measures take the place of the case's objective and ranked goals. Its hard limits stay.

    Parameters
    ----------
    case : Case, str or path
        A reservoir case, its file, or a built-in name.
    measures : list of str or Goal
        Two or three. Text is ``NAME[:OF[:LIMIT]]``, such as "energy" or "outflow_above:town:170", in the case's units.
        Without its limit, a measure takes that of the case's own goal. A `Goal` has no price and no hard limit here.
    points : int, default 20
        How many, with the ends; at most 1,000. Measures that do not conflict give one.
    against : optional
        Other operations to score and mark beside the standard policy: a `Result`, a rule, a file or folder of either,
        a schedule's file, or keywords of `simulate`; or a list of those, or a mapping from names to them.
    read : mapping, optional
        The options of `read_series` for a schedule's file, such as ``{"unit": "cfs"}``.
    out : str or path, optional
        A folder in which each run is saved as it finishes, and at the end each point as a result, in ``points/001``
        and so on. The same call then resumes the study.
    workers : int, optional
        The threads to run on. The default is one a core. The points do not depend on it.
    executor : Executor or distributed.Client, optional
        Run on this `concurrent.futures` executor or Dask client instead. It is left running.
    scheduler : str, optional
        Run on the Dask cluster at this address instead.
    time_limit : float, optional
        The most seconds for each run.
    progress : bool, default False
        Show a progress bar if standard error is a terminal.
    on_interrupt : {"return", "raise"}, default "return"
        On Ctrl-C, return the points so far, or raise KeyboardInterrupt.

    Returns
    -------
    TradeOff
        With no point if the case has no feasible schedule, so check its `feasible`.

    Raises
    ------
    InputError
        If the case, a measure or an option cannot be used.

    Examples
    --------
    >>> import reservopt as ro
    >>> front = ro.tradeoff("goupitan", ["energy", "firm_output"], points=5)
    >>> [round(value) for value in front.points[0].values], [round(value) for value in front.points[-1].values]
    ([9922, 600], [9887, 644])
    """
    (loaded, traded), started = _checked(case, measures, points), clock()
    engine = Engine(workers=workers, executor=executor, scheduler=scheduler)
    run = RunOptions(time_limit=time_limit, progress=progress, on_interrupt=on_interrupt)
    plan = {"kind": "tradeoff", "measures": [item.key for item in traded.measures], "points": points, **run.recorded()}
    with np.errstate(all="ignore"):
        others = score_others(loaded, traded, against, read)
    with open_session(traded.case, plan, engine, out, seed=None, random=False) as session:
        search = Search(session, traded, int(points), run)
        search.run()
        found, results = finished_points(search)
        runs, first = [session.records[number] for number in sorted(session.records)], traded.measures[0]
        shared: dict[str, Any] = session.fields()
        shared |= {"objective_name": first.measure, "sense": first.sense, "unit": first.unit}
        study = TradeOff(
            measures=traded.measures,
            points=found,
            knee=knee(traded.measures, found),
            against=list(beside(others.marks, found, traded.signs)),
            infeasibility=None if found else next(filter(None, (item.infeasibility for item in runs)), None),
            runs=FrontRun.unchecked({key: getattr(item, key) for key in FrontRun.model_fields} for item in runs),
            options=run.recorded(),
            time=loaded.time,
            units=loaded.units,
            notes=_notes(search, found, runs),
            warnings=[*traded.case.warnings, *_changes(loaded, traded.case), *others.warnings, *session.warnings],
            assumed_units=[*loaded.assumed_units, *others.assumed_units],
            seconds=clock() - started,
            **shared,
        )
        study.keep_results(results)
        with all_or_nothing():
            session.finish(study)
            for number, result in enumerate(results if session.folder and not study.interrupted else (), 1):
                result.save(point_folder(session.folder.path, number))  # type: ignore[union-attr]
    run.pass_on_interrupt(study.interrupted)
    return study
