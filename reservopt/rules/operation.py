"""A rule run on a case. Its releases are then simulated like any other schedule."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.time import Time
from ..errors import InputError, located
from ..water.case import Case
from ..water.model.profile import Profile
from ..water.model.withdrawal import Withdrawal
from ..water.simulation.audit import audit
from ..water.simulation.tracing import Trace, run_trace
from .horizons import has_end_condition, with_free_end
from .operators import AnyRule, operator_for
from .own import Policy, description
from .policy import Operator, local_inflows, new_lakes
from .seasons import require_calendar, season_of
from .tables import EDITED, KNOWS_AHEAD, Fit
from .targets import end_shortfalls, end_targets, shortfall_warning
from .written.lakes import Written
from .written.settle import settled

_Rule = TypeVar("_Rule", bound=AnyRule)

_SAME_LAKE = 0.01
"""Storage limits and a plant's capacity may differ from those that a rule was fitted for by this share."""


class Operation(NamedTuple):
    """What a rule did, in packed units, by reservoir or transfer and step."""

    rows: Trace
    ordered: Floats
    zone: Floats
    """Counted from 0, at the top."""


def run(operator: Operator, inflows: Floats | None = None) -> Operation:
    """On the case's own inflows, or on other local ones in its flow unit."""
    system: System = operator.case.system
    own, (size, count) = local_inflows(operator.case), system.steps.shape
    if inflows is not None:
        steps = system.steps.view(np.float64).copy().view(system.steps.dtype)  # Records are copied far more slowly.
        steps["inflow"] += (inflows - own) / steps["to_flow"]
        system = system._replace(steps=steps)
    lakes = new_lakes(system, operator.calls, 1, 1)
    operator.advance(system, own if inflows is None else inflows, lakes)
    schedule = np.append(lakes.paths.outflow, lakes.paths.moved).reshape(-1, count)
    orders = (values.reshape(size, count) for values in (lakes.orders.outflow, lakes.orders.storage))
    return Operation(run_trace(system, trace.FROM_OUTFLOW, schedule), *orders)


def _route(item: Withdrawal) -> str:
    """Its name, and where its water goes."""
    if item.to is None or not item.share:
        return item.name
    return f"{item.name} (to {item.to})" if item.share == 1 else f"{item.name} ({item.share:g} of it to {item.to})"


def _parts(profile: Profile) -> dict[str, Any]:
    reservoir = profile.reservoir
    return {
        "downstream": reservoir.downstream or "none",
        "delay_steps": reservoir.delay_steps if reservoir.downstream else 0,
        "routing": "one" if reservoir.routing is not None else "none",
        "outlet": "one" if reservoir.outlet else "none",
        "spillway": "one" if reservoir.spillway else "none",
        "withdrawals": ", ".join(sorted(map(_route, reservoir.withdrawals))) or "none",
        "plant": "one" if reservoir.plant else "none",
        "pump": "one" if reservoir.pump else "none",
    }


def _differences(year: Case, case: Case) -> Iterator[tuple[Any, ...]]:
    """What a rule cannot do without: its name, and its value for the rule and in the case."""
    yield "reservoirs", *(", ".join(sorted(item.station_order)) for item in (year, case))
    yield (
        "step",
        *(item.time.step if item.time.per_year else f"{item.time.hours[0]:g} h" for item in (year, case)),
    )
    yield "objective", year.objective_name, case.objective_name
    yield "volume unit", *(item.units.volume.replace("mcm", "hm3") for item in (year, case))
    yield "flow unit", *(item.units.flow.replace("mcm", "hm3") for item in (year, case))
    for fitted in year.profiles:
        name, given = fitted.reservoir.name, case.profiles[case.station_order.index(fitted.reservoir.name)]
        yield from ((f"{key} of {name!r}", value, _parts(given)[key]) for key, value in _parts(fitted).items())
        lake = np.ptp(fitted.storage_range)
        for key, size in (("min_storage", lake), ("max_storage", lake), ("capacity_mw", fitted.capacity_mw.max())):
            if apart := _apart(getattr(fitted, key), getattr(given, key), case.time, _SAME_LAKE * size):
                yield f"{key} of {name!r}", *apart


def _apart(typical: Floats, given: Floats, time: Time, slack: float) -> tuple[str, str] | None:
    """Two values of a limit, if at some time of year the given one never comes near the typical one."""
    places, (lowest, highest) = season_of(time, len(typical)), np.full((2, len(typical)), np.nan)
    np.fmin.at(lowest, places, given)
    np.fmax.at(highest, places, given)
    # A week or a day near the turn of a month lies on either side of it, by the year.
    nearby = [np.roll(typical, shift) for shift in ((0,) if time.per_year else (-1, 0, 1))]
    far = np.flatnonzero((lowest > np.max(nearby, 0) + slack) | (highest < np.min(nearby, 0) - slack))
    return (f"{typical[far[0]]:g}", f"{highest[far[0]]:g}") if len(far) else None


def suited(rule: AnyRule, case: Any) -> Case:
    """The case with a free end, or an error if the rule was made for another river."""
    if not isinstance(case, Case):
        raise InputError(f"{case.name}: is a dispatch of generators; a rule is for a reservoir case")
    if isinstance(rule, Policy | Written):
        return with_free_end(case)
    with located(case.name):
        require_calendar(case.time, "a rule")
    for what, ours, theirs in _differences(rule.year, case):
        if ours != theirs:
            raise InputError(
                f"{case.name}: does not fit the rule of {rule.case!r}: {what}: the rule has {ours}, and the case "
                f"{theirs}; fit a rule to this case with `reservopt rule`"
            )
    return with_free_end(case)


def paired(rule: _Rule, given: Any) -> tuple[_Rule, Case]:
    """The rule as it runs on a case, and the case as it is `suited` to the rule."""
    case = suited(rule, given)
    return settled(rule, case) if isinstance(rule, Written) else rule, case


def remarks(rule: AnyRule, case: Case) -> list[str]:
    """What a result of the rule on this case has to say."""
    notes = [KNOWS_AHEAD] * (rule.knows == "current") + [EDITED] * (isinstance(rule, Fit) and rule.edited)
    ends = any(map(has_end_condition, case.reservoirs))
    return notes + ["A rule has no last step, so the case's end condition is left out."] * ends


def _settings(rule: AnyRule) -> dict[str, Any]:
    if isinstance(rule, Policy):
        return description(rule)
    if isinstance(rule, Written):
        return {"kind": rule.kind, "knows": rule.knows}
    own = {} if rule.policy is None else description(rule.policy.as_policy(rule.knows))
    origin = {"edited": True} if rule.edited else {"trained_on": list(rule.trained_on)}
    return own | {"kind": rule.kind, "knows": rule.knows} | origin


def warnings_of(rule: AnyRule) -> list[str]:
    """What reading a written rule for a case has left to report."""
    return list(rule.warnings) if isinstance(rule, Written) else []


def simulate_rule(rule: AnyRule, given: Any, warnings: list[str] | None = None) -> dict[str, Any]:
    """The fields of a Result. What there is to report of the rule itself is added to `warnings`."""
    rule, case = paired(rule, given)
    if warnings is not None:
        warnings += warnings_of(rule)
    done = run(operator_for(case, rule))
    fields, orders = audit(case, done.rows), done.ordered * case.system.steps["to_flow"]
    for r, name in enumerate(case.station_order):
        zoned = not isinstance(rule, Policy) and name in rule.zoned
        added = {"ordered": orders[r], "zone": done.zone[r] + 1 if zoned else None}
        fields["reservoirs"][name] = fields["reservoirs"][name].replace(**added)
    notes, ends = remarks(rule, given), {name: item.storage[-1] for name, item in fields["reservoirs"].items()}
    if missed := end_shortfalls(end_targets(given), ends):
        notes.append(shortfall_warning(missed, case.units.volume))
    return fields | {"notes": [*notes, *fields["notes"]], "settings": _settings(rule)}
