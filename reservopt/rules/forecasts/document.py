"""An outlook as the parts of a report, for advice and for a plan."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...core.about import About
from ...core.document import DATE, SHARE, Chart, Column, Document, Table, of_csv, present
from ...core.objectives import TOLERANCE
from ...core.rounding import amount, from_to, listed, share
from ...core.text import counted, without_noise
from ...core.units import Units
from ...reports import wording
from .outlook import Outlook

_LOW, _MIDDLE, _HIGH = 0.05, 0.5, 0.95
_MOST_SITES = 3
"""The sites whose steps a page lists. The workbook has them all."""
_TERMS = {
    "Member": "one of the possible futures of a forecast. Each is taken to be as likely as the others.",
    "5% and 95%": "the values that one member in twenty falls below, and that one in twenty exceeds.",
}


def order_table(ordered: Mapping[str, float], source: Any, more: list[Column]) -> Table:
    """A row for each release, withdrawal and pump of an Advice or a Plan. `more` has further columns, by lake."""
    rows: list[tuple[str, str, float | None]] = [
        (name, "pass what flows in", None) if name in source.passes_inflow else (name, "release", flow)
        for name, flow in ordered.items()
    ]
    rows += ((name, f"send to {user}", flow) for name, own in source.taken.items() for user, flow in own.items())
    rows += ((name, "pump", flow) for name, flow in source.pumped.items())
    sites, actions, flows = zip(*rows)
    blanks = [None] * (len(rows) - len(ordered))
    own = [Column("Site", sites), Column("Action", actions), Column("Flow", flows, source.units.flow)]
    return Table("Orders", present([*own, *(column._replace(values=[*column.values, *blanks]) for column in more)]))


def orders_in_words(ordered: Mapping[str, float], source: Any) -> str:
    """Such as "release 18 m³/s from lake"."""
    unit, own = source.units.flow, {name: flow for name, flow in ordered.items() if name not in source.passes_inflow}
    parts = [f"release {amount(flow, unit)} from {name}" for name, flow in own.items()]
    parts += (
        f"send {amount(f, unit)} from {name} to {user}" for name, to in source.taken.items() for user, f in to.items()
    )
    parts += (f"pump {amount(flow, unit)} at {name}" for name, flow in source.pumped.items())
    return listed(parts, 5) or "pass what flows in"


def _event(name: str, units: Units, about: About | None) -> str:
    """The words for a key of the outlook's `soft_limits`."""
    goals = about.goals if about else []
    if (found := re.search(r"\(goal (\d+)\)$", name)) and 1 <= int(found[1]) <= len(goals):
        return wording.goal_name(goals[int(found[1]) - 1], units).removeprefix("volume of ")
    key, _, site = name.removeprefix("missing ").partition(" of ")
    return f"missing {wording.limit_name(key)} of {site}" if name.startswith("missing ") else name


def _chances(outlook: Outlook, units: Units, about: About | None) -> dict[str, float]:
    chance = outlook.chance
    found = {"a shortage": chance.shortage, "a spill": chance.spill, "a broken hard limit": chance.violation}
    found |= {_event(name, units, about): value for name, value in chance.soft_limits.items()}
    if chance.below_target is not None:
        targets = " or ".join(
            f"{name} below its target of {amount(volume, units.volume)}" for name, volume in outlook.target.items()
        )
        found[f"ending with {targets}"] = chance.below_target
    return found


def _sentences(outlook: Outlook, units: Units, chances: dict[str, float]) -> Iterator[str]:
    count = len(outlook.members)
    likely = [f"{share(round(value, 2) or value)} for {name}" for name, value in chances.items() if value]
    never = [name for name, value in chances.items() if not value]
    yield (
        f"The forecast has {counted(count, 'member')}, each a possible course of the inflows over "
        f"{wording.period(outlook.time)}."
    )
    yield from [f"At some time in that period, the chance is {listed(likely)}."] * bool(likely)
    yield from [f"No member leads to {' or '.join(never)}."] * bool(never)
    if outlook.chance.shortage:
        median, most = (outlook.worst_shortage[outlook.quantiles.index(value)] for value in (_MIDDLE, 1.0))
        yield f"The deepest cut is {median:.0%} of a demand in the median member, and {most:.0%} in the worst."
    lakes = {name: fan for name, fan in outlook.storage.items() if (fan.min_storage < fan.max_storage).any()}
    for name, fan in lakes.items() if len(lakes) <= _MOST_SITES else ():
        low, high = (fan.quantiles[outlook.quantiles.index(value), -1] for value in (_LOW, _HIGH))
        start = amount(fan.quantiles[0, 0], units.volume)
        yield (
            f"The storage of {name} starts at {start}, and in nine members of ten it ends at "
            f"{from_to(low, high, units.volume)}. Over all members it stays within "
            f"{from_to(fan.quantiles.min(), fan.quantiles.max(), units.volume)}, and the outflow reaches at most "
            f"{amount(outlook.outflow[name].max(), units.flow)}."
        )
        top, limit = fan.quantiles[-1, 1:], fan.max_storage[-outlook.time.steps :]
        if ((top >= limit * (1 - TOLERANCE)) & (fan.min_storage[-outlook.time.steps :] < limit)).any():
            yield f"In at least one member, {name} is at its upper limit in some step."


def _steps(outlook: Outlook, units: Units, name: str) -> Table:
    time, fan = outlook.time, outlook.storage.get(name)
    own = [Column("Date", time.dates, DATE) if time.dates else Column("Step", list(range(1, time.steps + 1)))]
    stores = fan is not None and (fan.min_storage < fan.max_storage).any()
    series = {"Storage": (fan.quantiles[:, 1:], units.volume)} if fan is not None and stores else {}
    for what, (rows, unit) in (series | {"Outflow": (outlook.outflow[name], units.flow)}).items():
        for title, value in (("5%", _LOW), ("median", _MIDDLE), ("95%", _HIGH)):
            values = [without_noise(figure, rows.max()) for figure in rows[outlook.quantiles.index(value)].tolist()]
            own.append(Column(f"{what}, {title}", values, unit))
    return Table("Outlook by step", own, f"At {name}." + " Storage is at the end of each step." * bool(series))


def outlook_part(outlook: Outlook, units: Units, about: About | None, draw: Any) -> Document:
    """`draw` returns the figure of the outlook."""
    chances, count = _chances(outlook, units, about), len(outlook.members)
    risks = [Column("Event", list(map(wording.heading, chances))), Column("Chance", list(chances.values()), SHARE)]
    risks.append(Column(f"Members, of {count:,}", [round(value * count) for value in chances.values()]))
    broken = [
        Column("Member", list(outlook.infeasible)),
        Column("First broken limit", list(outlook.infeasible.values())),
    ]
    columns = outlook.columns()
    known = {key: units.volume if key.startswith("storage") else units.flow for key in columns if "_q" in key}
    issued = f", as issued on {outlook.issued}" * bool(outlook.issued)
    return Document(
        finding=[" ".join(_sentences(outlook, units, chances))],
        charts=[Chart("The spread of storage and outflow over the members of the forecast.", draw)],
        tables=[
            Table("Chances", risks, "The share of the members in which each happens at any step."),
            Table("Members that break a limit", broken),
            *(_steps(outlook, units, name) for name in list(outlook.outflow)[:_MOST_SITES]),
            Table("Outlook", of_csv(columns, known), "Every site and step. q05 is the 5% quantile.", is_data=True),
        ],
        terms=_TERMS | wording.terms([], "spill", "hard limit", "step", units=units, time=outlook.time),
        assumed=[f"The members of the forecast{issued} are equally likely, and cover what may come."],
        not_proven=["That the chances are the real ones. They count members, and the future may lie outside them all."],
    )
