"""A schedule as the parts of its report."""

import numpy as np

from ...core.document import Chart, Document
from ...core.rounding import amount
from ...reports import wording
from ...reports.solved import limits_table, was_sought
from . import document_tables as tables
from .finding import costs, objective_goal, operation, purpose, scores
from .result import WaterResult
from .totals import MOST_IN_FULL, has_total_storage, spills_of, users

_MOST_CHARTS = 30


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
    knows = [wording.FORESIGHT] * was_sought(result)
    if is_blind:
        is_rule = result.method == "rule" and result.settings.get("knows") != "current"
        knows = [f"The operation knows no inflow {'before it has come' if is_rule else 'beyond that of the step'}."]
    first = [tables.measures(result), tables.sites(result)]
    soft = limits_table("Missed soft limits", result.shortfalls or [], "Each miss is charged at the case's price.")
    bounds = [
        f"In its turn, the {wording.goal_name(goal, result.units)} cannot be better than "
        f"{amount(goal.bound, goal.unit)}."
        for goal in result.goals
        if goal.bound is not None
        and result.feasible
        and wording.goal_name(goal, result.units) != objective_goal(result)
    ]
    words = ["standard policy"] * (result.standard_policy is not None) + ["hard limit", "step"]
    words += ["spill"] * bool(spills_of(result)) + ["reliability"] * any(users(result))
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
                [*(goal.measure for goal in result.goals), *result.measures],
                *words,
                units=result.units,
                time=result.time,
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
    paragraphs = purpose(result), scores(result), operation(result), costs(result)
    finding = [text for own in paragraphs if (text := " ".join(own).strip())]
    own = Document(subject="Operating schedule", finding=finding)
    return own.then(water_details(result)).then(Document(tables=[tables.every_step(result)]))
