"""Advice as the parts of its report."""

from collections.abc import Callable, Iterator
from typing import Any

from ..core.document import Column, Document
from ..core.objectives import TOLERANCE
from ..core.rounding import amount, listed, share
from ..reports import wording
from .forecasts.document import order_table, orders_in_words, outlook_part

_GIVEN = {
    "storage": "The storage now is",
    "inflow": "The inflow that the rule knows is",
    "outflow": "The last step's outflow was",
    "demand": "This step's demand is",
}


def _given(advice: Any) -> Iterator[str]:
    for key, values in advice.given.items():
        unit = advice.units.volume if key == "storage" else advice.units.flow
        parts = (f"{amount(value, unit)} at {name}" for name, value in values.items())
        yield f"{_GIVEN.get(key, key)} {listed(parts, len(values))}."


def _cuts(advice: Any, ordered: dict[str, float]) -> Iterator[str]:
    unit = advice.units.flow
    # What a weir passes is not known yet, so neither is whether that meets its demand.
    below = {name: want for name, want in advice.demand.items() if want and name not in advice.passes_inflow}
    flows = {f"at {name}": (ordered[name], want) for name, want in below.items()}
    for name, users in advice.asked.items():
        flows |= {f"of {user}": (advice.taken[name][user], want) for user, want in users.items() if want}
    cuts = [
        f"{share(round(1 - given / want, 3) or 1 - given / want)} of the demand {place} ({amount(want, unit)})"
        for place, (given, want) in flows.items()
        if given < want * (1 - TOLERANCE)
    ]
    if cuts:
        yield f"That leaves unmet, in this step, {listed(cuts, 4)}."
    elif flows:
        yield f"That meets the demand {listed(flows)} in this step."
    if advice.ordered_without_forecast is not None:
        changed = {name: flow for name, flow in advice.ordered_without_forecast.items() if flow != advice.ordered[name]}
        plain = listed(amount(flow, unit, [ordered[name]]) for name, flow in changed.items())
        yield (
            f"Without the forecast the rule would release {plain}."
            if changed
            else "The forecast does not change the order."
        )


def _repeat(advice: Any) -> str:
    given = {key: [f"{name}={value:.12g}" for name, value in values.items()] for key, values in advice.given.items()}
    ahead: dict[str, Any] = {}
    if advice.outlook is not None:
        ahead = {
            "forecast": "FORECAST",
            "target": [f"{name}={value:.12g}" for name, value in advice.outlook.target.items()],
        }
    return wording.command(
        "advise", "RULE", date=advice.date, **given, **ahead, case="CASE" if advice.kind == "written" else None
    )


def advice_document(advice: Any, draw: Callable[[], Any], last_word: str) -> Document:
    """`draw` returns the figure of the outlook, and `last_word` says what overrides an order."""
    units, ordered = advice.units, advice.ordered | advice.with_needs_below
    without = advice.ordered_without_forecast if advice.kind == "sdp" else None
    more = [
        Column("Without the forecast", [without and without[name] for name in ordered], units.flow),
        Column("Demand", [advice.demand[name] for name in ordered], units.flow),
        Column("Storage now", [advice.given.get("storage", {}).get(name) for name in ordered], units.volume),
        Column("Zone", [advice.zone[name] for name in ordered]),
    ]
    decision = (
        f"For the step of {advice.date.replace('T', ' ')}, the operating rule says: {orders_in_words(ordered, advice)}."
    )
    own = Document(
        title=advice.case,
        subject="Release advice",
        about=advice.about,
        finding=[" ".join([decision, *_cuts(advice, ordered), last_word])],
        totals=[order_table(ordered, advice, more)],
        terms={
            "Operating rule": (
                "what to release, from what is known at the time: the season, the storage and the last inflow."
            )
        },
        assumed=[*_given(advice), *wording.assumed_units(advice.assumed_units)],
        warnings=list(map(wording.sentence, advice.warnings)),
        notes=list(map(wording.sentence, advice.notes)),
        not_proven=["That this is the best release. It is what the rule says; the rule's own report has its record."],
        repeat=_repeat(advice),
        repeat_note="Any --case and --set that were given are not recorded, and must be added.",
    )
    ahead = Document(not_proven=["What follows after this step. Without a forecast there is no outlook."])
    if (outlook := advice.outlook) is not None:
        ahead = outlook_part(outlook, units, advice.about, draw)
        ahead.proven.append("The outlook comes from simulating the rule on every member, step by step.")
        if outlook.infeasible:
            ahead.problem = (
                f"The rule breaks a hard limit in {len(outlook.infeasible)} of the {len(outlook.members)} members of "
                "the forecast."
            )
    closing = ["The inflows to come are not known, so this order is not proven to be the best."]
    return own.then(ahead).then(
        Document(
            finding=closing,
            terms=wording.terms([], *["step"] * (outlook is None), units=units),
            not_proven=[wording.REAL_WORLD],
        )
    )
