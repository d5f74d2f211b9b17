"""`plan`: read the forecast, search for the order, and say what it leads to."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ..casefile import CaseSource, as_case
from ..core import limits
from ..core.fields import Floats
from ..errors import InputError, located
from ..kinds import kind_of
from ..rules.advice import transfer_flows
from ..rules.forecasts.outlook import checked_targets, outlook
from ..rules.forecasts.sources import Forecast, current_forecast
from ..rules.policy import local_inflows
from ..rules.targets import end_targets
from ..water.case import Case
from ..water.changes import changed_case
from ..water.model.features import refuse_ranking
from .result import FORESIGHT, LOCAL, Plan
from .search import Search

_BROKEN = "No order was found that keeps every limit in every member. This one breaks them by the least volume in all."


def _rounded(flows: Floats) -> Floats:
    """To eight digits. The rest is where the search stopped, and far below the model's tolerance."""
    return np.array([float(f"{flow:.8g}") for flow in flows])


def _lacking(case: Case, forecast: Forecast) -> Iterator[str]:
    for profile in case.profiles:
        if (name := profile.reservoir.name) not in forecast.flows:
            own = "has the case's own inflow" if profile.inflow.any() else "has no inflow of its own"
            yield f"the forecast has nothing for {name!r}, so in every member it {own}"


def plan(case: CaseSource, forecast: Any, *, target: Any = None, read: Mapping[str, Any] | None = None) -> Plan:
    """Find one order for the first step that does best over all the members of a forecast. It needs no rule.

    Parameters
    ----------
    case : Case, str or path
        Any reservoir case that starts now, from today's storages, and ends within the forecast. Its goals may be
        priced or limited, but not met in turn.
    forecast : path, DataFrame, array or mapping
        The local inflows: a table with a date and a column for each member, or an array with a row for each; for a
        network, one of those by reservoir. Of an archive, the latest issue that is known in the first step is used. A
        site without a forecast keeps the case's inflow.
    target : float or mapping, optional
        The storage to end at or above, by default the case's own end condition. The outlook gives the chance of ending
        below it, but the plan aims only at what the case asks.
    read : mapping, optional
        The options of `read_series` for the forecast, such as ``{"unit": "cfs"}``.

    Returns
    -------
    Plan
        Members that cannot keep a limit are in its `infeasible_members`, and count like the others.

    Raises
    ------
    InputError
        If the forecast starts late or ends early, or the case has generators or goals to be met in turn.

    Examples
    --------
    >>> import reservopt as ro
    >>> lake = ro.Reservoir(name="lake", initial_storage=20, max_storage=100, demand=20)
    >>> time, units = ro.Time(steps=2, step="day"), ro.Units(flow="hm3/step")
    >>> case = ro.Case(objective="supply", time=time, units=units, reservoirs=[lake])
    >>> round(ro.plan(case, [[0, 0], [0, 40]]).ordered["lake"], 2)
    13.33
    """
    given = as_case(case)
    if not isinstance(given, Case):
        raise InputError(f"{given.name}: has generators; a plan is for a case with reservoirs alone")
    refuse_ranking(given, "a plan", "")
    members = current_forecast(given, forecast, given.time, read, extend=False)
    started, targets = clock(), end_targets(given) | checked_targets(given, target)
    with located(given.name), np.errstate(all="ignore"):
        size = len(members.members) * given.time.steps * (len(given.sites) + len(given.transfers))
        limits.check_size("members x steps x reservoirs", size, limits.PLANNED_STEPS, "use fewer members or steps")
        mean = changed_case(given, {name: {"inflow": flows.mean(0)} for name, flows in members.flows.items()}, None)
        kind_of(mean).check_size(mean)
        search = Search(mean, members.inflows(given, local_inflows(given)))
        order, runs = search.run()
        ahead = outlook(mean, members, runs, targets)
    system, names = search.river.system, mean.station_order
    to_flow, passing = system.steps["to_flow"][0, 0], ~search.river.movable[: len(names), 0]
    released = np.where(passing, np.mean([rows.outflow[:, 0] for rows in runs], axis=0), order[: len(names)])
    released, moved = (_rounded(to_flow * volumes) for volumes in (released, order[len(names) :]))
    objectives = [system.offset + system.sign * rows.total_cost for rows in runs]
    return Plan(
        case=given.name,
        date=given.time.dates[0] if given.time.dates else None,
        ordered={item.name: released[names.index(item.name)] for item in given.reservoirs},
        passes_inflow=[item.name for item in given.reservoirs if passing[names.index(item.name)]],
        objective=float(np.mean(objectives)),
        objective_name=given.objective_name,
        sense=given.scoring.sense,
        unit=given.scoring.unit,
        objectives=dict(zip(members.members, objectives)),
        feasible=not ahead.infeasible,
        infeasible_members=list(ahead.infeasible),
        outlook=ahead,
        units=given.units,
        about=given.about,
        notes=[
            *[_BROKEN] * bool(ahead.infeasible),
            *[FORESIGHT] * (given.time.steps > 1),
            *[LOCAL] * search.is_local,
        ],
        warnings=[*mean.warnings, *members.warnings, *_lacking(given, members)],
        assumed_units=[*given.assumed_units, *members.assumed_units],
        **transfer_flows(mean, moved),
        seconds=clock() - started,
    )
