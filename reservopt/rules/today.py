"""Today's orders: the rule is run for one step, as in any simulation of it."""

import datetime
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water.calls import WANTED, WATER, Calls
from reservopt_kernels.water.packed import System

from ..casefile import as_case
from ..core.fields import Floats
from ..core.objectives import TOLERANCE
from ..core.text import figure
from ..core.time import Time
from ..core.units import VOLUME_HM3
from ..errors import InputError, located
from ..water.case import Case
from ..water.model import features
from ..water.simulation.links import free_withdrawals
from .advice import Advice, tidy, transfer_flows
from .ahead import followed, look_ahead
from .forecasts.operator import ForecastOperator
from .forecasts.outlook import checked_targets
from .forecasts.trust import check_calibrate
from .horizons import averaged_keys, laid_over, typical_year
from .operation import paired, warnings_of
from .operators import operator_for
from .policy import Operator, new_lakes
from .readings import Today, checked_storage, given_by_name, storage_warnings
from .seasons import MONTHS, season_names, season_of, years_in
from .tables import EDITED, Fit
from .written.lakes import Written

_KEPT = (
    *(features.WITHDRAWAL, features.PUMP, features.SOFT, features.RAMP, features.BACKWATER, features.SYSTEM_FIRM),
    *(*features.OF_DAMS, features.PRICED_LIMIT, features.GOAL),
)
"""The features that rules were made for. A simulation shows a miss of any other limit, but today's orders cannot."""


class _Place(NamedTuple):
    """Where today's demands and limits come from."""

    rule: Fit | Written
    river: Case
    """The caller's case, or else a typical year."""
    t: int | None
    """Today's step in the caller's case."""
    date: str


def _place_of(rule: Fit | Written, date: Any, source: Any) -> _Place:
    with located("date"):
        try:
            day = Time(steps=1, step="day", start=date.isoformat() if isinstance(date, datetime.date) else str(date))
        except InputError as error:
            raise InputError(str(error).removeprefix("start: ")) from None
    if source is None and isinstance(rule, Fit):
        return _Place(rule, rule.year, None, day.start)
    rule, case = paired(rule, as_case(source))
    if case.time.dates is None:
        raise InputError(f'date: {case.name} has no calendar; add start = "2000-01" to its [time]')
    if 0 <= (t := int(case.time.edges.searchsorted(day.edges[0], "right")) - 1) < case.time.steps:
        return _Place(rule, case, t, day.start)
    if isinstance(rule, Written) and not case.time.is_uneven and case.time.hours[0] >= 24 and years_in(case.time) >= 1:
        return _Place(rule, typical_year(case), None, day.start)
    span, fix = f"{case.time.dates[0]} to {case.time.dates[-1]}", ", or leave it out" * isinstance(rule, Fit)
    raise InputError(f"date: {day.start} is not within {case.name}, {span}; extend the case{fix}")


def _step_of(place: _Place) -> tuple[Case, int]:
    """The case that has today's demands and limits, and today's step in it."""
    if place.t is not None:
        return place.river, place.t
    year = place.river
    # With a previous outflow, whatever it is, the ramps hold in the first step.
    earlier = dict.fromkeys(year.station_order, 0.0)
    return laid_over(year, year.time.from_step_of(place.date), previous_outflow=earlier), 0


def _as_of_today(case: Case, t: int, today: Today, sure: Floats) -> System:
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


def _water_value(rule: Fit | Written, name: str, season: int, state: Floats, storage: float) -> float | None:
    if isinstance(rule, Written):
        return None
    if (table := rule.table) is not None:
        by_class = [np.interp(storage, table.storage, row) for row in table.water_value[season]]
        return float(np.interp(state[0], np.arange(len(by_class)), by_class))
    lake = (rule.zones or {}).get(name)
    if lake is None or lake.storage is None or lake.water_value is None:
        return None
    return float(np.interp(storage, lake.storage, lake.water_value[season]))


def _inflow_notes(rule: Fit | Written, river: Case, operator: Operator, season: int, today: Today) -> Iterator[str]:
    if rule.table is not None:
        least, most = rule.table.inflow[season, [0, -1]]
        if not today.inflow:
            yield "With no inflow given, the last step's is taken to be typical of its season."
        elif not least <= next(iter(today.inflow.values())) <= most:
            span = f"{figure(least, 3)} to {figure(most, 3)} {river.units.flow}"
            yield f"The inflow lies outside the rule's classes, {span}, so the nearest is used; check its unit."
    elif rule.policy is not None:
        if len(today.inflow) < len(river.sites):
            yield "An inflow that is not given is taken to be typical of its season."
        yield "The policy is told of one inflow for each reservoir, and of none before that."
        if len(today.outflow) < len(river.sites):
            yield "The policy is told of a last outflow of 0 where none is given."
    elif len(operator.channel) or operator.zones.power.any():
        what = "a junction's room" if len(operator.channel) else "the head"
        if absent := [item.name for item in river.sites if item.name not in today.inflow]:
            yield f"The last inflows decide {what}, and count as 0 where none is given: at {', '.join(absent)}."
    elif today.inflow and rule.knows == "previous":
        yield "These curves go by storage alone, so the inflow plays no part."


def _notes(place: _Place, today: Today, *, called: bool) -> Iterator[str]:
    rule, river = place.rule, place.river
    if called:
        unknown = "flows in" if rule.knows == "previous" else "arrives from earlier steps"
        yield f"What is needed below a lake is worked out as if nothing {unknown}; send less by what arrives below it."
    for item in river.sites:
        if item.has_ramps and item.name not in today.outflow:
            yield f"The ramp limits of {item.name} are left out, as its last outflow is not given."
    for key in features.unknown(river, _KEPT):
        yield f"The rule takes no account of {key}; check the release against that limit."
    given = {f"demand of {name}" for name in today.demand}
    if place.t is None and (keys := [key for key in averaged_keys(river) if key not in given]):
        years, fix = ("training years'", "give a case") if isinstance(rule, Fit) else ("case's", "extend the case")
        yield f"Taken as the {years} mean for the season: {', '.join(keys)}. For today's, {fix}."
    yield from [EDITED] * (isinstance(rule, Fit) and rule.edited)


def _beyond_ratings(case: Case, storage: Floats, ordered: Floats) -> Iterator[str]:
    """A note for each dam that cannot pass its order at today's storage."""
    for profile, today, order in zip(case.profiles, storage, ordered):
        (least,), (most,) = profile.rated_outflows(np.array([today]))
        name, unit = profile.reservoir.name, case.units.flow
        if order > most * (1 + TOLERANCE):
            yield f"At this storage {name} can pass only {figure(most, 4)} {unit}; open its gates fully."
        elif order < least * (1 - TOLERANCE):
            yield f"At this storage {figure(least, 4)} {unit} goes over the spillway of {name}; keep its gates shut."


def _with_needs_below(case: Case, calls: Calls, ordered: Floats, to_flow: Floats) -> dict[str, float]:
    """By lake of which the reservoirs below ask more than it orders, that outflow."""
    lakes = zip(case.profiles, calls.asked[len(case.transfers) :, 0], ordered, to_flow)
    return {
        lake.reservoir.name: tidy(asked * flow) for lake, asked, order, flow in lakes if lake.stores and asked > order
    }


def _waiting_for_water(case: Case, calls: Calls, to_flow: Floats) -> Iterator[str]:
    """A note for each tunnel that would carry more of what is lacking below it, if its lake had the water."""
    lacking = (calls.state[WANTED] - calls.state[WATER])[:, 0] > case.system.reservoirs["rounding"]
    for k, (item, link, called) in enumerate(zip(case.transfers, case.system.transfers, calls.on_call)):
        if called and lacking[link["other"]] and calls.room[k, 0] - calls.asked[k, 0] > TOLERANCE * calls.room[k, 0]:
            most = f"{figure(calls.room[k, 0] * to_flow[link['reservoir']], 4)} {case.units.flow}"
            yield f"{item.reservoir} is too low for the need below; as water arrives, send up to {most} to {item.name}."


def _last_inflows(rule: Fit | Written, case: Case, t: int, today: Today) -> Floats:
    """By packed reservoir, those that the rule knows. A table takes NaN for a typical one."""
    for profile in case.profiles if rule.knows == "current" else ():
        if (name := profile.reservoir.name) not in today.inflow and profile.stores:
            raise InputError(f"inflow: {name!r} is missing; this rule needs the inflow of the step that is to come")
    usual = np.full(len(case.profiles), 0.0 if rule.table is None else np.nan)
    if rule.policy is not None:
        usual = rule.policy.inflow_before(case, t)
    return np.array([today.inflow.get(name, flow) for name, flow in zip(case.station_order, usual)])


class _Orders(NamedTuple):
    """One step of a rule, in packed units."""

    steps: Any
    zones: Floats
    ordered: Floats
    moved: Floats
    state: Floats
    """Where the inflow lies among a table's classes."""


def _orders(operator: Operator, t: int, today: Today, storage: Floats, last: Floats) -> _Orders:
    case = operator.case
    inflows = np.tile(last[:, None], case.time.steps)
    policy = operator.policy(inflows, last)
    system = _as_of_today(case, t, today, policy.sure[:, t])
    lakes = new_lakes(system, operator.calls, 1, 1)
    lakes.storage[:] = VOLUME_HM3[case.units.volume] * storage[:, None]
    lakes.last_flow[:] = [[today.outflow.get(name, 0.0)] for name in case.station_order]
    operator.advance(system, inflows, lakes, t)
    zones, ordered, moved = (values.reshape(-1, case.time.steps)[:, t] for values in lakes.orders)
    return _Orders(system.steps[:, t], zones, ordered, moved, policy.table.states[t : t + 1])


def _asked(case: Case, t: int) -> dict[str, dict[str, float]]:
    """By reservoir and withdrawal, the demand in step t. That of a free withdrawal is only a capacity."""
    found = dict[str, dict[str, float]]()
    for item, is_free in zip(case.transfers, free_withdrawals(case.system)):
        if not (item.is_pump or is_free):
            found.setdefault(item.reservoir, {})[item.name] = float(item.most[t])
    return found


def _plain_advice(place: _Place, case: Case, t: int, today: Today, storage: Floats, last: Floats) -> Advice:
    rule, names, operator = place.rule, case.station_order, operator_for(case, place.rule)
    steps, zones, ordered, moved, state = _orders(operator, t, today, storage, last)
    count = rule.seasons if isinstance(rule, Fit) else MONTHS
    season, flow = int(season_of(case.time, count)[t]), steps["to_flow"]
    rows = {item.name: names.index(item.name) for item in case.reservoirs}
    raised = _with_needs_below(case, operator.calls, ordered, flow)
    called = bool(raised) or bool(operator.calls.on_call[: len(case.transfers)].any())
    # The step before is the one whose limits today's storage ended in. In a typical year that is the last.
    around = [t, t - 1 if t or place.t is None else t]
    doubts = [text for r in rows.values() for text in storage_warnings(case, r, storage[r], around)]
    assert case.time.dates is not None
    return Advice(
        case=rule.case if isinstance(rule, Fit) else case.name,
        date=case.time.dates[t],
        season=season_names(count)[season],
        kind=rule.kind,
        knows=rule.knows,
        ordered={name: tidy(ordered[r] * flow[r]) for name, r in rows.items()},
        zone={name: int(zones[r]) + 1 if name in rule.zoned else None for name, r in rows.items()},
        water_value={name: _water_value(rule, name, season, state, storage[r]) for name, r in rows.items()},
        demand={name: tidy(steps["demand"][r] * flow[r]) or None for name, r in rows.items()},
        with_needs_below=raised,
        passes_inflow=[name for name, r in rows.items() if not case.profiles[r].stores and not ordered[r]],
        warnings=[*warnings_of(rule), *doubts],
        unit=case.scoring.unit,
        units=case.units,
        given={key: values for key, values in zip(Today._fields, today) if values},
        about=place.river.about,
        asked=_asked(case, t),
        notes=[
            *_beyond_ratings(case, storage, ordered * flow),
            *_waiting_for_water(case, operator.calls, flow),
            *_inflow_notes(rule, place.river, operator, season, today),
            *_notes(place, today, called=called),
        ],
        **transfer_flows(case, moved * flow[case.system.transfers["reservoir"]]),
    )


def advise(
    rule: Fit | Written,
    date: Any,
    storage: Any,
    inflow: Any = None,
    *,
    outflow: Any = None,
    demand: Any = None,
    case: Any = None,
    forecast: Any = None,
    target: Any = None,
    read: Mapping[str, Any] | None = None,
    calibrate: bool | None = None,
) -> Advice:
    """See `Rule.advise`."""
    for key, value in (("target", target), ("read", read or None), ("calibrate", calibrate)):
        if forecast is None and value is not None:
            raise InputError(f"{key}: goes with a forecast; give one, or leave it out")
    if calibrate not in (None, False) and (check_calibrate(calibrate) and getattr(rule, "trust", None) is None):
        raise InputError("calibrate: the rule has no archive to go by; fit it with --forecasts, or leave this out")
    place = _place_of(rule, date, case)
    today = Today(
        *(given_by_name(place.river, *item) for item in zip(Today._fields, (storage, inflow, outflow, demand)))
    )
    river, t = _step_of(place)
    volumes = np.array([checked_storage(profile, today.storage, river.units) for profile in river.profiles])
    last = _last_inflows(place.rule, river, t, today)
    advice = _plain_advice(place, river, t, today, volumes, last)
    if forecast is None:
        return advice
    targets = checked_targets(river, target)
    with np.errstate(all="ignore"):
        ahead = look_ahead(place.rule, place.river, place.t, place.date, today, forecast, read, calibrate)
        ordered = advice.ordered
        if isinstance(ahead.operator, ForecastOperator):
            found = _orders(ahead.operator, 0, today, volumes, last)
            ordered = {river.station_order[0]: tidy(found.ordered[0] * found.steps["to_flow"][0])}
        return advice.replace(
            ordered=ordered,
            ordered_without_forecast=advice.ordered,
            outlook=followed(ahead, today, last, targets),
            notes=[*ahead.notes, *advice.notes],
            warnings=[*advice.warnings, *ahead.forecast.warnings],
            assumed_units=ahead.forecast.assumed_units,
        )
