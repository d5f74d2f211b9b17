"""What a traced schedule earns on each measure and each goal, for its result."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water import summary

from ...core.fields import Floats
from ...core.quick import largest, total
from ...core.units import VOLUME_HM3
from ..case import Case
from ..model.goal_checks import goal_limit
from ..model.measures import MEASURES, OF_FLOODS
from ..model.profile import laid_out
from ..model.withdrawal import Withdrawal
from ..results.result import GoalResult
from .reaches import passed_down
from .tracing import Trace


def totals(case: Case, rows: Trace, found: Floats) -> dict[str, float]:
    """Each total that applies to the case, from those that `summarise` has `found`."""
    values = dict(zip(summary.MEASURES, found.tolist()))
    for k, item in enumerate(case.transfers):
        if isinstance(item.part, Withdrawal) and (most := largest(demand := item.most * case.flow_hm3)):
            short = np.maximum(demand - rows.moved[k], 0.0)
            values["supply"] += item.part.weight * float(short.dot(short) / most**2)
            values["shortage"] += float(total(short)) / VOLUME_HM3[case.units.volume]
    return {name: values[name] for name in case.total_measures}


def goal_values(case: Case, rows: Trace) -> list[float]:
    """The measure of each of the case's goals."""
    return [goal.sign * float(rows.tallies[number]) + 0.0 for number, goal in enumerate(case.goals)]


def goal_results(case: Case, rows: Trace, bounds: Mapping[int, float]) -> Iterator[GoalResult]:
    """`bounds` are proven ones on the ranked goals, by their numbers."""
    for number, (goal, value) in enumerate(zip(case.goals, goal_values(case, rows))):
        limit, level = goal_limit(case, goal), None
        if MEASURES[goal.measure].limit == "storage":
            curve = case.profiles[case.station_order.index(goal.of)].reservoir.level_curve
            level = curve and curve(limit)
        yield GoalResult(
            value=value,
            unit=goal.unit_in(case.units),
            limit=limit,
            limit_level=level,
            bound=bounds.get(number),
            **{key: getattr(goal, key) for key in ("measure", "of", "at_most", "at_least", "price")},
        )


def _concerns_floods(case: Case) -> bool:
    return bool(
        case.junctions
        or any(goal.measure in OF_FLOODS for goal in case.goals)
        or any(site.outlet or site.spillway for site in case.sites)
    )


def add_flood_series(case: Case, rows: Trace, fields: list[dict[str, Any]]) -> None:
    """Add to the `fields` of each site what a flood is judged by, if the case has a junction, a dam or such a goal."""
    if not _concerns_floods(case):
        return
    steps = case.system.steps
    evaporated = np.array([profile.evaporation for profile in case.profiles]) / steps["to_flow"]
    natural = passed_down(case.system, steps["inflow"] + evaporated) * steps["to_flow"]
    for profile, own, flow in zip(case.profiles, fields, natural):
        site, curve = profile.reservoir, profile.reservoir.level_curve
        own["natural_flow"] = flow
        if site.max_outflow is not None:
            own["max_outflow"] = laid_out(site, "max_outflow", case.time)
        if site.outlet or site.spillway:
            least, most = profile.rated_outflows(0.5 * (own["storage"][:-1] + own["storage"][1:]))
            own |= {"spillway_flow": site.spillway and least, "outflow_capacity": site.outlet and most}
            own["spillway_crest"] = profile.crest
        if curve is not None:
            own["max_level"] = curve(profile.max_storage)
            own["spillway_level"] = None if profile.crest is None else float(curve(profile.crest))
