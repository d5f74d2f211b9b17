"""Today's orders: the rule is run for one step, as in any simulation of it."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water.calls import WANTED, WATER, Calls
from reservopt_kernels.water.packed import System

from ..casefile import as_case
from ..core.fields import Floats, as_number
from ..core.objectives import TOLERANCE
from ..core.text import figure
from ..core.time import Time
from ..core.units import VOLUME_HM3
from ..errors import InputError, located, suggestion
from ..water.case import Case
from ..water.model import features
from .advice import Advice
from .horizons import averaged_keys, laid_over
from .operation import suited
from .operators import operator_for
from .policy import new_lakes
from .readings import checked_storage, storage_warnings
from .seasons import season_names, season_of
from .tables import Fit

_KEPT = (
    *(features.WITHDRAWAL, features.PUMP, features.SOFT, features.RAMP, features.BACKWATER, features.SYSTEM_FIRM),
    *(*features.OF_DAMS, features.PRICED_LIMIT, features.GOAL),
)
"""The features that rules were made for. A simulation shows a miss of any other limit, but today's orders cannot."""


class _Today(NamedTuple):
    """What the operator has said, by reservoir."""

    storage: dict[str, float]
    inflow: dict[str, float]
    outflow: dict[str, float]
    demand: dict[str, float]


def _by_name(year: Case, key: str, given: Any) -> dict[str, float]:
    names, lakes = [item.name for item in year.sites], len(year.reservoirs)
    with located(key):
        if given is not None and not isinstance(given, Mapping) and lakes > 1:
            raise InputError(f"the rule has {lakes} reservoirs; give each value its name, as in {names[0]}=1")
        values = {} if given is None else given if isinstance(given, Mapping) else {names[0]: given}
        for name, value in values.items():
            if name not in names:
                raise InputError(f"no reservoir is named {name!r}; {suggestion(name, names)}")
            if isinstance(value, float) and not np.isfinite(value):
                raise InputError(f"is {value}; give a finite number")
            if as_number(value) < 0 and key in ("outflow", "demand"):
                raise InputError(f"is {value:g}; it cannot be negative")
        return {name: float(value) for name, value in values.items()}


def _step_of(rule: Fit, date: Any, source: Any) -> tuple[Case, int]:
    """The case that has today's demands and limits, and today's step in it."""
    with located("date"):
        try:
            day = Time(steps=1, step="day", start=date.isoformat() if isinstance(date, datetime.date) else str(date))
        except InputError as error:
            raise InputError(str(error).removeprefix("start: ")) from None
    if source is None:
        time = rule.year.time.from_step_of(day.start)
        # With a previous outflow, whatever it is, the ramps hold in the first step.
        return laid_over(rule.year, time, previous_outflow=dict.fromkeys(rule.year.station_order, 0.0)), 0
    case = suited(rule, as_case(source))
    assert case.time.edges is not None and case.time.dates is not None and day.edges is not None
    if not 0 <= (t := int(case.time.edges.searchsorted(day.edges[0], "right")) - 1) < case.time.steps:
        span = f"{case.time.dates[0]} to {case.time.dates[-1]}"
        raise InputError(f"date: {day.start} is not within {case.name}, {span}; extend the case, or leave it out")
    return case, t


def _as_of_today(case: Case, t: int, today: _Today, sure: Floats) -> System:
    """The system with the demands that were given, and without the ramps that have no outflow to start from.

    Its inflow is the little that the rule is `sure` of, in hm3 by reservoir, which decides what is needed below a
    tunnel.
    """
    steps = case.system.steps.copy()
    steps["inflow"][:, t] = sure
    for r, name in enumerate(case.station_order):
        step = steps[r, t]
        if name in today.demand:
            if not case.system.reservoirs[r]["shortage_weight"]:
                raise InputError(f"demand: the rule supplies none at {name!r}; leave it out")
            step["demand"] = today.demand[name] / step["to_flow"]
        if name not in today.outflow:
            step["max_rise"] = step["max_fall"] = np.inf
    return case.system._replace(steps=steps)


def _water_value(rule: Fit, name: str, season: int, state: Floats, storage: float) -> float | None:
    if (table := rule.table) is not None:
        by_class = [np.interp(storage, table.storage, row) for row in table.water_value[season]]
        return float(np.interp(state[0], np.arange(len(by_class)), by_class))
    lake = (rule.zones or {}).get(name)
    if lake is None or lake.storage is None or lake.water_value is None:
        return None
    return float(np.interp(storage, lake.storage, lake.water_value[season]))


def _notes(rule: Fit, season: int, today: _Today, *, typical: bool, called: bool) -> Iterator[str]:
    if rule.table is not None:
        least, most = rule.table.inflow[season, [0, -1]]
        if not today.inflow:
            yield "With no inflow given, the last step's is taken to be typical of its season."
        elif not least <= next(iter(today.inflow.values())) <= most:
            span = f"{figure(least, 3)} to {figure(most, 3)} {rule.year.units.flow}"
            yield f"The inflow lies outside the rule's classes, {span}, so the nearest is used; check its unit."
    elif rule.policy is not None:
        if len(today.inflow) < len(rule.year.sites):
            yield "An inflow that is not given is taken to be typical of its season."
        yield "The policy is told of one inflow for each reservoir, and of none before that."
        if len(today.outflow) < len(rule.year.sites):
            yield "The policy is told of a last outflow of 0 where none is given."
    elif today.inflow and rule.knows == "previous":
        yield "These curves go by storage alone, so the inflow plays no part."
    if called:
        unknown = "flows in" if rule.knows == "previous" else "arrives from earlier steps"
        yield f"What is needed below a lake is worked out as if nothing {unknown}; send less by what arrives below it."
    for item in rule.year.sites:
        if item.has_ramps and item.name not in today.outflow:
            yield f"The ramp limits of {item.name} are left out, as its last outflow is not given."
    for key in features.unknown(rule.year, _KEPT):
        yield f"The rule takes no account of {key}; check the release against that limit."
    given = {f"demand of {name}" for name in today.demand}
    if typical and (keys := [key for key in averaged_keys(rule.year) if key not in given]):
        yield f"Taken as the training years' mean for the season: {', '.join(keys)}. For today's, give a case."


def _beyond_ratings(case: Case, storage: Floats, ordered: Floats) -> Iterator[str]:
    """A note for each dam that cannot pass its order at today's storage."""
    for profile, today, order in zip(case.profiles, storage, ordered):
        (least,), (most,) = profile.rated_outflows(np.array([today]))
        name, unit = profile.reservoir.name, case.units.flow
        if order > most * (1 + TOLERANCE):
            yield f"At this storage {name} can pass only {figure(most, 4)} {unit}; open its gates fully."
        elif order < least * (1 - TOLERANCE):
            yield f"At this storage {figure(least, 4)} {unit} goes over the spillway of {name}; keep its gates shut."


def _tidy(flow: float) -> float:
    """Without the rounding that its way through a volume leaves."""
    return float(f"{flow:.13g}")


def _transfers(case: Case, flows: Floats) -> dict[str, Any]:
    taken, pumped = dict[str, dict[str, float]](), {}
    for item, flow in zip(case.transfers, map(_tidy, flows)):
        if item.is_pump:
            pumped[item.reservoir] = flow
        else:
            taken.setdefault(item.reservoir, {})[item.name] = flow
    return {"taken": taken, "pumped": pumped}


def _with_needs_below(case: Case, calls: Calls, ordered: Floats, to_flow: Floats) -> dict[str, float]:
    """By lake of which the reservoirs below ask more than it orders, that outflow."""
    lakes = zip(case.profiles, calls.asked[len(case.transfers) :, 0], ordered, to_flow)
    return {
        lake.reservoir.name: _tidy(asked * flow) for lake, asked, order, flow in lakes if lake.stores and asked > order
    }


def _waiting_for_water(case: Case, calls: Calls, to_flow: Floats) -> Iterator[str]:
    """A note for each tunnel that would carry more of what is lacking below it, if its lake had the water."""
    lacking = (calls.state[WANTED] - calls.state[WATER])[:, 0] > case.system.reservoirs["rounding"]
    for k, (item, link, called) in enumerate(zip(case.transfers, case.system.transfers, calls.on_call)):
        if called and lacking[link["other"]] and calls.room[k, 0] - calls.asked[k, 0] > TOLERANCE * calls.room[k, 0]:
            most = f"{figure(calls.room[k, 0] * to_flow[link['reservoir']], 4)} {case.units.flow}"
            yield f"{item.reservoir} is too low for the need below; as water arrives, send up to {most} to {item.name}."


def advise(rule: Fit, date: Any, source: Any, **given: Any) -> Advice:
    """See `Rule.advise`. `source` is its case."""
    today = _Today(**{key: _by_name(rule.year, key, values) for key, values in given.items()})
    case, t = _step_of(rule, date, source)
    names, storage = (
        case.station_order,
        np.array([checked_storage(p, today.storage, case.units) for p in case.profiles]),
    )
    for profile in case.profiles if rule.knows == "current" else ():
        if (name := profile.reservoir.name) not in today.inflow and profile.stores:
            raise InputError(f"inflow: {name!r} is missing; this rule needs the inflow of the step that is to come")
    usual = np.full(len(names), 0.0 if rule.table is None else np.nan)
    if rule.policy is not None:
        usual = rule.policy.inflow_before(case, t)
    inflows = np.tile([[today.inflow.get(name, flow)] for name, flow in zip(names, usual)], case.time.steps)
    operator = operator_for(case, rule)
    policy = operator.policy(inflows, inflows[0, 0])
    system = _as_of_today(case, t, today, policy.sure[:, t])
    lakes = new_lakes(system, operator.calls, 1, 1)
    lakes.storage[:] = VOLUME_HM3[case.units.volume] * storage[:, None]
    lakes.last_flow[:] = [[today.outflow.get(name, 0.0)] for name in names]
    operator.advance(system, inflows, lakes, t)

    zones, ordered, moved = (values.reshape(-1, case.time.steps)[:, t] for values in lakes.orders)
    season, steps, state = (
        int(season_of(case.time, rule.seasons)[t]),
        system.steps[:, t],
        policy.table.states[t : t + 1],
    )
    rows, flow = {item.name: names.index(item.name) for item in case.reservoirs}, steps["to_flow"]
    zoned = [name for name, lake in (rule.zones or {}).items() if lake.curves is not None]
    raised = _with_needs_below(case, operator.calls, ordered, flow)
    called = bool(raised) or bool(operator.calls.on_call[: len(case.transfers)].any())
    # The step before is the one whose limits today's storage ended in. In a typical year that is the last.
    around = [t, t - 1 if t or source is None else t]
    assert case.time.dates is not None
    return Advice(
        case=rule.case,
        date=case.time.dates[t],
        season=season_names(rule.seasons)[season],
        kind=rule.kind,
        knows=rule.knows,
        ordered={name: _tidy(ordered[r] * flow[r]) for name, r in rows.items()},
        zone={name: int(zones[r]) + 1 if name in zoned else None for name, r in rows.items()},
        water_value={name: _water_value(rule, name, season, state, storage[r]) for name, r in rows.items()},
        demand={name: _tidy(steps["demand"][r] * flow[r]) or None for name, r in rows.items()},
        with_needs_below=raised,
        warnings=[text for r in rows.values() for text in storage_warnings(case, r, storage[r], around)],
        unit=case.scoring.unit,
        units=case.units,
        notes=[
            *_beyond_ratings(case, storage, ordered * flow),
            *_waiting_for_water(case, operator.calls, flow),
            *_notes(rule, season, today, typical=source is None, called=called),
        ],
        **_transfers(case, moved * flow[system.transfers["reservoir"]]),
    )
