"""Today's advice under a forecast: the order that it calls for, and the rule followed over each of its members."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.fields import Floats
from ..core.text import counted, figure
from ..core.units import VOLUME_HM3
from ..water.case import Case
from .forecasts.operator import ForecastOperator, todays_releases
from .forecasts.outlook import Outlook, outlook
from .forecasts.sources import Forecast, current_forecast
from .horizons import from_today, stated_outflows
from .operation import run
from .operators import OwnOperator, operator_for
from .policy import Operator
from .readings import Today
from .tables import Fit
from .written.lakes import Written

_BIASED = 0.1
"""An archive whose forecasts were too wet or too dry by more than this share is mentioned beside an outlook."""


class Ahead(NamedTuple):
    """A river from today on."""

    case: Case
    forecast: Forecast
    operator: Operator
    """It gives the first order with the forecast, and the others by the plain rule."""
    notes: list[str]


def _trust_notes(rule: Fit, date: str, *, calibrated: bool, used: bool) -> Iterator[str]:
    if (trust := rule.trust) is None:
        yield "The forecast is taken as it is. A rule that is fitted with --forecasts learns how far to trust it."
        return
    if not calibrated:
        yield "The forecast is taken as it is, since calibrate is false."
    elif used:
        leads = counted(int((trust.slope > 0).sum()), "lead")
        yield f"The order trusts the forecast as far as its archive bears out, which shows skill at {leads}."
    else:
        yield "The rule's archive shows no significant skill, so the forecast does not change the order."
    if calibrated and date <= trust.through:
        yield f"That was measured up to {trust.through}, so for this date it draws on hindsight."
    if abs(bias := float(np.average(trust.bias, weights=trust.forecasts + 1e-9))) > _BIASED:
        kind = "wet" if bias > 0 else "dry"
        yield f"The outlook takes the members as they are, though those of the archive were {abs(bias):.0%} too {kind}."


def _with_forecast(rule: Fit, case: Case, forecast: Forecast, today: Today, calibrate: bool | None) -> Ahead:
    if rule.climate is None:
        note = "This rule was stored without its inflow model, so the forecast cannot change the order; fit it again."
        return Ahead(case, forecast, operator_for(case, rule), [note])
    calibrate = rule.trust is not None and (rule.trust.calibrate if calibrate is None else calibrate)
    ((name, flows),), trust = forecast.flows.items(), rule.trust if calibrate else None
    releases = todays_releases(rule, case, flows, today.inflow.get(name, np.nan), trust, forecast.warnings)
    operator = Operator(case, rule) if releases is None else ForecastOperator(case, rule, np.zeros(1, int), releases)
    notes = list(_trust_notes(rule, case.time.dates[0], calibrated=calibrate, used=releases is not None))  # type: ignore[index]
    notes += ["Its edits are not in the values of water that a forecast's order is made from."] * rule.edited
    return Ahead(case, forecast, operator, notes)


def _start_doubts(rule: Fit | Written, case: Case, forecast: Forecast, today: Today, stated: Any) -> Iterator[str]:
    """What the outlook cannot know of today. `stated` are the sites whose earlier outflows the case gives."""
    for name, packed in zip(case.station_order, case.system.reservoirs):
        travels = packed["downstream"] >= 0 and packed["delay"] + packed["spread"] > 0
        if travels and name not in today.outflow and name not in stated:
            yield f"the outlook starts with no water on its way from {name!r}; give its last outflow"
        if rule.knows == "current" and name in today.inflow and name in forecast.flows:
            first, known = forecast.flows[name][:, 0], today.inflow[name]
            if max(first.min() - known, known - first.max()) > _BIASED * abs(known):
                span = f"{figure(first.min(), 4)} to {figure(first.max(), 4)}"
                yield f"the inflow of {name!r} is given as {known:g}, but in this step the members have {span}"


def look_ahead(
    rule: Fit | Written, river: Case, t: int | None, date: str, today: Today, given: Any, read: Any, calibrate: Any
) -> Ahead:
    """`river` has today's demands and limits in its step t. Without t it is a typical year, and today is `date`."""
    start = river.time.from_step_of(date) if t is None else river.time.part(t, river.time.steps)
    forecast, notes = current_forecast(river, given, start, read, extend=not start.is_uneven), []
    time = forecast.time if t is None or forecast.time.steps <= start.steps else start
    if time.steps < forecast.time.steps:
        notes.append(
            f"The case ends after {time.steps} of the forecast's {forecast.time.steps} steps, and so does the outlook."
        )
    case = from_today(river, t, time, today.storage, today.outflow, today.demand)
    for name in (name for name in case.station_order if name not in forecast.flows):
        held = f"stays at the {today.inflow[name]:g} {case.units.flow} given" if name in today.inflow else "counts as 0"
        forecast.warnings.append(f"the forecast has nothing for {name!r}, so in the outlook its own inflow {held}")
    forecast.warnings.extend(_start_doubts(rule, case, forecast, today, stated_outflows(river) if t == 0 else {}))
    if isinstance(rule, Fit) and rule.table is not None:
        found = _with_forecast(rule, case, forecast, today, calibrate)
        return found._replace(notes=[*found.notes, *notes])
    only = "Only a rule of the kind sdp changes its order with a forecast; `reservopt plan` does so for any river."
    return Ahead(case, forecast, operator_for(case, rule), [only, *notes])


def _lines(operator: Operator, forecast_steps: int) -> dict[str, Any]:
    """The curves and the guides of a rule, as an `Outlook` has them."""
    case, zones, seasons = operator.case, operator.zones, operator.seasons[:forecast_steps]
    found: dict[str, Any] = {"curves": {}, "guide": {}, "pools": {}}
    for r, name in enumerate(case.station_order):
        curves = zones.curves[r, seasons, :, 0].T / VOLUME_HM3[case.units.volume]
        if len(zones.guide) and np.isfinite(zones.guide[r]).all():
            found["guide"][name] = zones.guide[r, seasons] / VOLUME_HM3[case.units.volume]
        pool = sorted(zones.pooled[zones.first_pooled[r] : zones.first_pooled[r + 1]].tolist()) or [r]
        key, curves = " + ".join(case.station_order[k] for k in pool), curves[np.isfinite(curves).all(1)]
        # Lakes that go by one storage may each have their own curves on it.
        if len(curves) and not np.array_equal(found["curves"].setdefault(key, curves), curves):
            found["curves"][key := f"{key}, for {name}"] = curves
        if len(curves) and key not in case.station_order:
            found["pools"][key] = pool
    return found


def followed(ahead: Ahead, today: Today, last: Floats, targets: Mapping[str, float]) -> Outlook:
    """`last` are the inflows that the rule knows today, by packed reservoir."""
    case, operator = ahead.case, ahead.operator
    held = np.array([[today.inflow.get(name, 0.0)] * case.time.steps for name in case.station_order])
    operator.earlier = np.nan_to_num(last) if isinstance(operator, OwnOperator) else last
    members, known = ahead.forecast.inflows(case, held), [name in today.inflow for name in case.station_order]
    if operator.ahead:
        members[:, known, 0] = held[known, 0]
    runs = [run(operator, inflows).rows for inflows in members]
    return outlook(case, ahead.forecast, runs, targets, **_lines(operator, case.time.steps))
