"""A schedule as the parts of its report."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...core.document import Chart, Document
from ...core.rounding import amount, from_to, listed, share
from ...core.text import counted, without_noise
from ...reports import wording
from ...reports.solved import limits_table, objective_amount, was_sought, what_it_is
from ...reports.wording import limit_name, limit_names, measure_name
from ..model.measures import MEASURES, PENALTY
from . import document_tables as tables
from .result import GoalResult, WaterResult
from .totals import MOST_IN_FULL, has_total_storage, spills_of, volume_of

_MOST_CHARTS = 30


def _is_ranked(goal: GoalResult) -> bool:
    return goal.at_most is None and goal.at_least is None and goal.price is None


def _ranked(result: WaterResult) -> list[GoalResult]:
    return [goal for goal in result.goals if _is_ranked(goal)]


def _objective_is_a_goal(result: WaterResult) -> bool:
    last = _ranked(result)[-1:]
    return any(
        goal.measure == result.objective_name and not without_noise(goal.value - result.objective, goal.value or 1.0)
        for goal in last
    )


def river_name(result: WaterResult) -> str:
    """Such as "the reservoir dez" or "15 reservoirs"."""
    lakes = [name for name, item in (result.reservoirs or {}).items() if not item.is_junction]
    return f"the reservoir {lakes[0]}" if len(lakes) == 1 else counted(len(lakes), "reservoir")


def _purpose(result: WaterResult) -> Iterator[str]:
    assert result.time and result.units
    aims = [
        wording.aim(wording.goal_name(goal, result.units), MEASURES[goal.measure].sense) for goal in _ranked(result)
    ]
    aims += [wording.aim(result.objective_name, result.sense)] * (not _objective_is_a_goal(result))
    yield f"This is {what_it_is(result, 'schedule')} for {river_name(result)} over {wording.period(result.time)}."
    if was_sought(result):
        yield f"It aims at {', and then at '.join(aims)}. {wording.YARDSTICK}"
    yield wording.glosses([result.objective_name, *(goal.measure for goal in result.goals)]).strip()


def _scores(result: WaterResult) -> Iterator[str]:
    assert result.units
    policy = None if result.method == "standard-policy" else result.standard_policy
    parts = []
    for number, goal in enumerate(result.goals):
        if goal.price is None:
            other = [] if policy is None else [policy.goals[number]]
            value, versus = amount(goal.value, goal.unit, other), [amount(v, beside=[goal.value]) for v in other]
            parts.append(
                f"the {wording.goal_name(goal, result.units)} is {value}"
                + "".join(f" (standard policy: {v})" for v in versus)
            )
    if parts:
        yield wording.sentence(listed(parts))
    if not _objective_is_a_goal(result):
        beside = [] if policy is None else [policy.objective]
        name = measure_name(result.objective_name)
        has_penalty = result.objective_name != PENALTY and without_noise(result.penalty or 0.0, result.objective)
        name += (
            f", with penalties of {objective_amount(result, abs(result.penalty))} counted in," if has_penalty else ""
        )
        text = f"The {name} is {objective_amount(result, result.objective, *beside)} ({wording.better(result.sense)})"
        if policy is not None:
            text += (
                f", against {objective_amount(result, policy.objective, result.objective)} under the standard policy"
            )
            if result.gain is not None and result.feasible and abs(result.gain) >= 1e-4:
                text += f": {share(abs(result.gain))} {'better' if result.gain > 0 else 'worse'}"
        yield f"{text}."
    if policy is not None and not policy.feasible:
        yield f"The standard policy is no solution here, since it breaks {limit_names(policy.broken_limits)}."


def operation(result: WaterResult) -> Iterator[str]:
    """What the schedule does with the water."""
    assert result.reservoirs and result.units and result.time
    units, lakes = result.units, {name: item for name, item in result.reservoirs.items() if not item.is_junction}
    if len(lakes) == 1:
        (flow,) = (item.outflow for item in lakes.values())
        mean, first = amount(np.average(flow, weights=result.time.hours), beside=flow), amount(flow[0], beside=flow)
        more = f": {first} in the first step, and {mean} on average" * bool(without_noise(np.ptp(flow), flow.max()))
        yield f"The release is {from_to(flow.min(), flow.max(), units.flow)}{more}."
    if any(item.stores for item in lakes.values()):
        stores = [item.storage for item in lakes.values()]
        total, subject = (
            np.sum(stores, axis=0),
            "The lake" if len(lakes) == 1 else "The water in store, over all lakes,",
        )
        start, end = (amount(total[k], units.volume, total) for k in (0, -1))
        yield (
            f"{subject} starts at {start}, ranges from {from_to(total.min(), total.max(), units.volume)}, and ends at "
            f"{end}."
        )
    places = {name: item for name, item in result.reservoirs.items() if item.is_junction} or lakes
    peaks = [
        f"{amount(item.outflow.max(), units.flow)} at {name} ({amount(item.natural_flow.max())} with no dam)"
        for name, item in places.items()
        if item.natural_flow is not None
    ]
    yield from [f"The flow peaks at {listed(peaks, 3)}."] * bool(peaks)
    if result.energy_gwh is not None and (result.objective_name != "energy" or result.penalty):
        yield (
            f"The plants give {amount(result.energy_gwh, 'GWh')}"
            + ", after pumping" * any(i.pump_gwh for i in lakes.values())
            + "."
        )
    if (system := result.system) is not None and system.firm_mw is not None:
        firm, least = from_to(system.firm_mw.min(), system.firm_mw.max(), "MW"), system.output_mw.min()
        yield (
            f"The plants together never give less than {amount(least, 'MW', system.output_mw)}; {firm} is to be "
            "guaranteed."
        )


def costs(result: WaterResult) -> Iterator[str]:
    """What the schedule leaves unmet, or lets go."""
    assert result.units and result.time
    if users := [user for _, _, user in tables.users(result)]:
        short, asked = (sum(volume_of(result, getattr(user, key)) for user in users) for key in ("shortage", "demand"))
        failing = np.any([user.shortage > tables.NOTABLE * np.maximum(user.demand, 1e-9) for user in users], axis=0)
        if failing.any():
            size = f"{amount(short, result.units.volume)} ({share(short / asked)} of it)"
            yield (
                f"The demand for water goes short by {size}, in {failing.sum():,} of the {wording.steps(result.time)}."
            )
        else:
            yield "The demand for water is met in full."
    if spilt := sum(spills_of(result).values()):
        each = ", counted at each dam that it passes" * (len(spills_of(result)) > 1)
        yield f"The spill is {amount(spilt, result.units.volume)}{each}."
    misses = defaultdict(set)
    for miss in result.shortfalls or ():
        misses[f"{limit_name(miss.limit)} of {miss.asset}"].add(miss.step)
    if misses:
        yield (
            "It misses soft limits: "
            f"{listed((f'{k} in {wording.steps(result.time, len(v))}' for k, v in misses.items()), 3)}."
        )


def _chart(result: WaterResult, name: str | None, caption: str) -> Chart:
    def draw() -> object:
        from ...plots.result import draw_part
        from .site_plots import site_picture, totals_picture

        return draw_part(totals_picture(result) if name is None else site_picture(result, name))

    return Chart(caption, draw)


def site_charts(result: WaterResult) -> Document:
    """The chart of the totals, where there are any, and one for each site."""
    sites = result.reservoirs or {}
    largest = sorted(sites, key=lambda name: -np.ptp(sites[name].storage))[:_MOST_CHARTS]
    own = [_chart(result, name, f"The operation of {name}, step by step.") for name in sites if name in largest]
    has_totals = has_total_storage(result) or result.system is not None or result.price is not None
    whole = [_chart(result, None, "The river as a whole, step by step.")] * has_totals
    notes = [f"The charts show the {len(own)} of the {len(sites)} sites whose storage moves most."] * (
        len(own) < len(sites)
    )
    return (
        Document(charts=whole + own, notes=notes)
        if len(sites) <= MOST_IN_FULL
        else Document(charts=whole, appendix=own, notes=notes)
    )


def water_details(result: WaterResult) -> Document:
    """All but the finding and the table of every step."""
    assert result.time and result.reservoirs and result.units
    is_blind, is_large = result.method in ("rule", "standard-policy"), len(result.reservoirs) > MOST_IN_FULL
    knows = (
        ["The operation uses no knowledge of the inflows to come."]
        if is_blind
        else [wording.FORESIGHT] * was_sought(result)
    )
    first = [tables.measures(result), tables.sites(result)]
    soft = limits_table("Missed soft limits", result.shortfalls or [], "Each miss is charged at the case's price.")
    bounds = [
        f"In its turn, the {wording.goal_name(goal, result.units)} cannot be better than "
        f"{amount(goal.bound, goal.unit)}."
        for goal in result.goals
        if goal.bound is not None
        and result.feasible
        and not (goal is _ranked(result)[-1] and _objective_is_a_goal(result))
    ]
    words = ["standard policy"] * (result.standard_policy is not None) + ["hard limit", "step"]
    words += ["spill"] * bool(spills_of(result)) + ["reliability"] * any(tables.users(result))
    return site_charts(result).then(
        Document(
            totals=first * is_large,
            tables=[
                tables.goals(result),
                *first * (not is_large),
                tables.demands(result),
                soft,
                *tables.in_time(result),
            ],
            terms=wording.terms(
                [*(goal.measure for goal in result.goals), *result.measures], *words, units=result.units
            ),
            assumed=[
                *knows,
                "Each lake starts at the storage that the case gives, and the case's limits and demands hold.",
            ],
            proven=bounds,
            not_proven=[wording.HINDSIGHT] * (was_sought(result) and result.feasible)
            + ["That other years' inflows would give the same."] * is_blind,
            notes=["The result was stored without its river's layout, so there is no diagram."]
            * (result.about is None),
        )
    )


def water_part(result: WaterResult) -> Document:
    """What the report of a reservoir case has of its own."""
    paragraphs = _purpose(result), _scores(result), operation(result), costs(result)
    finding = [text for own in paragraphs if (text := " ".join(own).strip())]
    own = Document(subject="Operating schedule", finding=finding)
    return own.then(water_details(result)).then(Document(tables=[tables.every_step(result)]))
