"""A case over other steps than its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints

from ..core.fields import Floats
from ..core.time import Time
from ..core.units import VOLUME_HM3
from ..core.window import with_each_series
from ..errors import InputError
from ..water.case import Case
from ..water.model.dating import QUANTITIES
from ..water.model.reservoir import Reservoir
from ..water.packing.pack import copied
from .seasons import MONTHS, TYPICAL_START, StepStarts, mean_by, season_of, steps_a_year

_END_CONDITIONS = ("final_storage", "final_level", "min_final_storage", "min_final_level")


def _free_end(reservoir: dict[str, Any]) -> dict[str, Any]:
    fields = {key: value for key, value in reservoir.items() if key not in _END_CONDITIONS}
    return fields | {
        "soft": {key: price for key, price in fields.get("soft", {}).items() if key not in _END_CONDITIONS}
    }


def _rebuilt(
    case: Case, time: Time, change: Callable[[Floats], Floats], months: Ints | None = None, /, **each_reservoir: Any
) -> Case:
    """`each_reservoir` holds new values by key and name. One that is None is left out."""
    fields = with_each_series(case, change, months)
    reservoirs = [_free_end(item) for item in fields["reservoirs"]]
    for item in (*reservoirs, *fields.get("junctions", ())):
        for key, values in each_reservoir.items():
            item.pop(key, None)
            if (value := values.get(item["name"])) is not None:
                item[key] = value
    fields |= {"time": time, "reservoirs": reservoirs}
    return Case(**fields)


def refuse_horizon_goals(case: Case, what: str, *, ends: bool = True) -> None:
    """Refuse a goal that means something only over the case's own horizon: a limit on a total, or the end storage."""
    for goal in case.goals:
        is_total = not goal.measure.startswith(("peak", "firm", "end"))
        if goal.hard_limit is not None and is_total:
            raise InputError(
                f"{what} cannot keep a limit on {goal.label}, which is a sum over the case's own steps; give it a price"
            )
        if ends and goal.measure == "end_storage":
            raise InputError(f"{what} has no last step for the goal {goal.label}; use storage_below instead")


def has_end_condition(reservoir: Reservoir) -> bool:
    """Whether a reservoir has to end at, or above, some storage."""
    return any(getattr(reservoir, key) is not None for key in _END_CONDITIONS)


def with_free_end(case: Case) -> Case:
    """The case without its end conditions, since a rule has no last step."""
    return part_of(case, 0, case.time.steps) if any(map(has_end_condition, case.reservoirs)) else case


def part_of(case: Case, first: int, stop: int) -> Case:
    """Some steps of a case, from its initial storages and with a free end."""
    return _rebuilt(case, case.time.part(first, stop), lambda values: values[first:stop])


def typical_year(case: Case) -> Case:
    """One year from January, without inflows, in which every other series is at its mean for the time of year."""
    count = steps_a_year(case.time)
    time, places = Time(steps=count, step=case.time.step, start=TYPICAL_START), season_of(case.time, count)
    return _rebuilt(case, time, lambda values: mean_by(places, values, count), inflow={}, previous_outflow={})


def laid_over(year: Case, time: Time, **each_reservoir: Any) -> Case:
    """A typical year, repeated over a horizon. `each_reservoir` holds new values, by key and name."""
    places = season_of(time, year.time.steps)
    return _rebuilt(year, time, lambda values: values[places], **each_reservoir)


def stated_outflows(case: Case) -> dict[str, Any]:
    """By name, what a case says left each site before its start."""
    # Where it has no effect it is left out, so that the case keeps the digest under which its studies were stored.
    return {
        item.name: item.previous_outflow
        for item in case.sites
        if "previous_outflow" in item.model_fields_set
        and (item.delay_steps or item.has_ramps or item.routing is not None)
    }


def from_today(
    river: Case,
    t: int | None,
    time: Time,
    storage: dict[str, float],
    outflow: dict[str, float],
    demand: dict[str, float],
) -> Case:
    """A case from its step t on, or without t a typical year, over `time` and as an operator finds it.

    The values are by name. A `storage` may lie outside the lake's limits, which no checked case would allow.
    """
    earlier = (stated_outflows(river) if t == 0 else {}) | outflow
    if t is None:
        case = laid_over(river, time, previous_outflow=earlier)
    else:
        case = _rebuilt(river, time, lambda values: values[t : t + time.steps], previous_outflow=earlier, inflow={})
    profiles = [item.with_values({"initial": storage.get(item.reservoir.name, item.initial)}) for item in case.profiles]
    reservoirs, steps = map(copied, case.system[:2])
    reservoirs["initial"] = [item.initial * VOLUME_HM3[case.units.volume] for item in profiles]
    for r, name in enumerate(case.station_order):
        steps["demand"][r, 0] = demand[name] / steps["to_flow"][r, 0] if name in demand else steps["demand"][r, 0]
        if name not in outflow:
            steps["max_rise"][r, 0] = steps["max_fall"][r, 0] = np.inf
    system = case.system._replace(reservoirs=reservoirs, steps=steps)
    return case.with_checked({}, {"profiles": tuple(profiles), "system": system})


def over_horizon(case: Case, time: Time) -> Case:
    """The case for synthetic records of any length: over another horizon it is its typical year, again and again.

    What left each lake before the start belongs to the start, like the storages, and is no part of a typical year.
    """
    if time == case.time:
        return case
    refuse_horizon_goals(case, "another horizon", ends=False)
    lasting = laid_over(typical_year(case), time, previous_outflow=stated_outflows(case))
    lasting.add_notes(case.assumed_units)
    return lasting


def from_every_start(year: Case, steps: StepStarts) -> Case:
    """A typical year with a step for each of these starts. The steps overlap, so its own dates mean nothing."""
    if year.time.per_year:
        return year
    places, months = steps.seasons(year.time.steps), steps.starts.astype("datetime64[M]").astype(np.int64) % MONTHS
    return _rebuilt(year, year.time.replace(steps=len(places)), lambda values: values[places], months)


def averaged_keys(year: Case) -> list[str]:
    """The demands and limits of a typical year that its case gave step by step, and so may differ in any real year."""
    parts: list[tuple[Any, str]] = [(year, "the system")]
    for item in year.sites:
        parts += [(part, item.name) for part in (item, item.plant, item.pump) if part is not None]
        parts += [(user, user.name) for user in item.withdrawals]
    keys = [key for key in QUANTITIES if key not in ("evaporation", "evaporation_mm", "price", "benefit")]
    found = (f"{key} of {name}" for part, name in parts for key in keys if isinstance(vars(part).get(key), np.ndarray))
    return list(dict.fromkeys(found))
