"""A firm yield as the parts of its report."""

from collections.abc import Iterator
from typing import Any

from ...core.document import DATE, Chart, Column, Document, Table, of_records, present
from ...core.rounding import amount, printed, share
from ...core.text import without_noise
from ...reports import wording
from .records import PowerPoint, YieldFields

_TERMS = {
    "Firm yield": "the most water, or power, that the river can be relied on for over its record.",
    "Critical period": (
        "the dry spell that sets the yield: from a full lake to the step in which no more could be given."
    ),
}


def _finding(found: YieldFields) -> Iterator[str]:
    if found.firm_mw is not None:
        what = f"On this record the plants can be relied on for {amount(found.firm_mw, 'MW')}"
    else:
        assert found.yield_flow is not None and found.scale is not None
        what = (
            "On this record the river can be relied on for a mean supply of "
            f"{amount(found.yield_flow, found.units.flow)}, which is "
            f"{share(round(found.scale, 3))} of the case's demand"
        )
    if found.reliability is None:
        yield f"{what}. That is the most that was found to be met in every one of the {wording.period(found.time)}."
    else:
        yield (
            f"{what}. That is the most that the standard policy meets in {share(found.reliability)} of the "
            f"{wording.period(found.time)}. It falls short in {wording.steps(found.time, found.steps_short)}."
        )
    if found.broken_limits:
        yield f"At that yield the standard policy breaks {wording.limit_names(found.broken_limits)}."
    if (period := found.critical_period) is not None:
        first, last = (wording.when(found.time, step - 1) for step in (period.first_step, period.last_step))
        place = f", at whose end {period.asset} could give no more" * (period.asset is not None)
        yield f"It is set by the dry spell from {first} to {last} ({wording.steps(found.time, period.steps)}){place}."
    if (
        found.curve
        and isinstance(most := found.curve[-1], PowerPoint)
        and isinstance(free := found.curve[0], PowerPoint)
    ):
        lost = without_noise(free.energy_gwh - most.energy_gwh, free.energy_gwh)
        cost = f"{amount(lost, 'GWh', digits=3)} of the {amount(free.energy_gwh, 'GWh')} that could be made without it"
        yield f"Guaranteeing that output costs {cost if lost else 'no energy'}."
    foresight = " It assumes that every inflow is known in advance, so an operator may not reach it."
    yield "The figure holds for this record only. A worse drought would lower it." + foresight * (
        found.reliability is None
    )


def _tables(found: YieldFields) -> Iterator[Table]:
    units, points, time = found.units, found.curve or [], found.time
    rows = [("Firm power", found.firm_mw, "MW"), ("Yield, as a mean flow", found.yield_flow, printed(units.flow))]
    rows += [("Multiple of the demand", found.scale, ""), ("Steps that fall short", found.steps_short, "")]
    rows = [row for row in rows if row[1] is not None and found.feasible]
    yield Table(
        "Yield",
        present(Column(title, cells) for title, cells in zip(("Figure", "Value", "Unit"), zip(*rows))),
        by_row=True,
    )
    if found.firm_mw is not None:
        fields = ("firm_mw", "Firm output", "MW"), ("energy_gwh", "Best energy", "GWh")
        costs = [
            p.gwh_per_mw and without_noise(p.gwh_per_mw, p.energy_gwh / (found.firm_mw or 1.0))
            for p in points
            if isinstance(p, PowerPoint)
        ]
        own = [
            *of_records(points, *fields),
            *present([Column("Cost of each further MW", costs, "GWh", each_alone=True)]),
        ]
        yield Table("What firm output costs", own)
    else:
        own = of_records(
            points,
            ("capacity", "Capacity", units.volume),
            ("yield_flow", "Yield", units.flow),
            ("scale", "Multiple of the demand"),
        )
        yield Table("Yield of a lake of another size", own)
    if found.storage is not None:
        own = [
            Column("step", list(range(1, time.steps + 1))),
            *[Column("date", time.dates or [], DATE)] * bool(time.dates),
        ]
        own.append(Column("storage", found.storage[1:].tolist(), units.volume))
        yield Table("Storage at the yield", own, "Of all lakes together, at the end of each step.", is_data=True)


def _draw(found: YieldFields) -> Any:
    from .plot import draw_yield

    return draw_yield(found, "firm yield" if found.firm_mw is None else "firm power")


def yield_document(found: YieldFields) -> Document:
    """What the report says."""
    is_firm = found.reliability is None
    reason = "no schedule was found" if found.infeasibility is None else found.infeasibility.message
    open_ = [
        "That nothing larger can be met. The search found no way to meet slightly more, but it states no bound.",
        "That the yield holds in a drought worse than the record's.",
        *[wording.HINDSIGHT] * is_firm,
    ]
    met = "every step" if is_firm else f"all but {wording.steps(found.time, found.steps_short)}"
    how = "a schedule that keeps every hard limit" if is_firm else "the standard policy"
    return Document(
        title=found.case,
        subject="Firm power" if found.firm_mw is not None else "Firm yield",
        about=found.about,
        problem=(
            f"There is no yield: the limits cannot be kept even with nothing asked of the river. The reason: {reason}."
        )
        * (not found.feasible),
        finding=list(_finding(found)) if found.feasible else [],
        charts=[
            Chart(
                "The storage at this yield" + ", and how the yield varies" * bool(found.curve) + ".",
                lambda: _draw(found),
            )
        ]
        * found.feasible,
        tables=list(_tables(found)),
        terms=_TERMS | wording.terms([], "hard limit", "step", *["standard policy"] * (not is_firm), units=found.units),
        assumed=[
            "The inflows repeat the record, from the storage that the case starts with.",
            wording.FORESIGHT
            if is_firm
            else "The river is run by the standard policy, which knows nothing of the future.",
            *["Every demand keeps its pattern over time, and all are scaled by one factor."]
            * (found.scale is not None),
            *wording.assumed_units(found.assumed_units),
        ],
        warnings=list(map(wording.sentence, found.warnings)),
        notes=list(map(wording.sentence, found.notes)),
        proven=[f"On the record this yield is met in {met}: that comes from simulating {how}."] * found.feasible,
        not_proven=[*open_ * found.feasible, wording.REAL_WORLD],
        repeat=wording.command("yield", "CASE", reliability=found.reliability),
    )
