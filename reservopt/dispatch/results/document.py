"""A dispatch as the parts of its report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.document import DATE, SHARE, Chart, Column, Document, Table, of_csv, present
from ...core.fields import Floats
from ...core.rounding import amount, from_to, listed, share
from ...core.text import counted, without_noise
from ...reports import wording
from ...reports.solved import objective_amount, what_it_is
from .report import columns
from .result import DispatchResult

_MOST_STEPS, _NAMED_UNITS = 60, 3
_TERMS = {"Marginal price": "what one more MWh of demand would cost."}
_ASSUMED = (
    "Every generator that is in service runs throughout. Starting and stopping are not decided, and lines have no "
    "limit."
)


def _hours(result: DispatchResult) -> Floats:
    return np.ones(1) if result.time is None else result.time.hours


def _mwh(result: DispatchResult, mw: Any) -> float:
    return float(_hours(result) @ np.atleast_1d(mw))


def fuel_sentences(result: DispatchResult) -> Iterator[str]:
    """Who carries the load, and what more of it would cost."""
    energies = {name: _mwh(result, mw) for name, mw in (result.output_mw or {}).items()}
    total = sum(energies.values())
    if total > 0 and len(energies) > 1:
        largest = sorted(energies, key=energies.__getitem__, reverse=True)[:_NAMED_UNITS]
        parts = listed(
            f"{name} ({share(energies[name] / total)})" for name in largest if without_noise(energies[name], total)
        )
        yield (
            f"The generators give {amount(total, 'MW' if result.time is None else 'MWh')}, of which most comes from "
            f"{parts}."
        )
    if lost := _mwh(result, result.loss_mw):
        yield f"Transmission loses {amount(lost, 'MW' if result.time is None else 'MWh')}."
    prices = np.atleast_1d(np.nan if result.marginal_price is None else result.marginal_price)
    if len(prices := prices[np.isfinite(prices)]):
        yield f"One more MWh would cost {from_to(prices.min(), prices.max())} in that currency."


def demand_words(result: DispatchResult) -> str:
    """Such as "a demand of 700 to 900 MW over 24 hours"."""
    horizon = "for one hour" if result.time is None else f"over {wording.period(result.time)}"
    return f"a demand of {from_to(np.min(result.demand_mw), np.max(result.demand_mw), 'MW')} {horizon}"


def _generators(result: DispatchResult) -> Table:
    units = result.generators or {}
    energies = [_mwh(result, unit.output_mw) for unit in units.values()]

    def outputs(pick: Any) -> list[float]:
        return [without_noise(float(pick(unit.output_mw)), unit.max_mw) for unit in units.values()]

    own = [Column("Generator", list(units))]
    if result.time is None:
        own.append(Column("Output", outputs(float), "MW"))
    else:
        own += [Column("Energy", energies, "MWh"), Column("Least output", outputs(np.min), "MW")]
        own.append(Column("Most output", outputs(np.max), "MW"))
    own += [
        Column("Share", [energy / (sum(energies) or 1.0) for energy in energies], SHARE),
        Column("Capacity", [unit.max_mw for unit in units.values()], "MW"),
        Column("Cost", [unit.cost for unit in units.values()], "currency"),
        Column("Held by", [wording.limit_names(unit.binding) for unit in units.values()]),
    ]
    return Table(
        "Generators", present(own), "A generator is held by a limit that it stands on in any step.", keeps_small=True
    )


def _by_step(result: DispatchResult) -> list[Table]:
    if (time := result.time) is None or time.steps > _MOST_STEPS:
        return []
    own = [
        Column("Date", time.dates, DATE) if time.dates else Column("Step", list(range(1, time.steps + 1))),
        Column("Demand", result.demand_mw.tolist(), "MW"),
        Column("From the generators", np.sum(list((result.output_mw or {}).values()), axis=0).tolist(), "MW"),
        Column("Loss", result.loss_mw.tolist() if result.loss_mw.any() else [], "MW"),
        Column("Marginal price", [] if result.marginal_price is None else result.marginal_price.tolist(), "per MWh"),
    ]
    return [Table("Load step by step", present(own))]


def fuel_details(result: DispatchResult, hydro: Mapping[str, Floats] | None = None) -> Document:
    """The chart and the tables of the generators. `hydro` has the MW that each reservoir gives."""

    def draw() -> Any:
        from ...plots.result import draw_part
        from . import limits_plot, stack_plot

        return draw_part(limits_plot.picture(result) if result.time is None else stack_plot.picture(result, hydro))

    caption = (
        "Each generator's output, within its limits." if result.time is None else "Who meets the demand in each step."
    )
    return Document(
        charts=[Chart(caption, draw)],
        tables=[_generators(result), *_by_step(result)],
        terms=wording.terms([], "hard limit") | (_TERMS if result.marginal_price is not None else {}),
        assumed=["The demand is known in advance.", _ASSUMED],
    )


def dispatch_part(result: DispatchResult) -> Document:
    """What the report of a dispatch has of its own."""
    fleet = counted(len(result.generators or ()), "generator")
    opening = f"This is {what_it_is(result, 'dispatch')}: it shares {demand_words(result)} among {fleet}."
    units = dict.fromkeys(("output_mw", "demand_mw", "loss_mw"), "MW") | {"marginal_price": "per MWh"}
    steps = Table("Dispatch", of_csv(columns(result), units), "A row for each generator and step.", is_data=True)
    cost = f"The {wording.measure_name(result.objective_name)} is {objective_amount(result, result.objective)}"
    cost += " for the hour." if result.time is None else "."
    own = Document(subject="Dispatch of generators", finding=[opening, " ".join([cost, *fuel_sentences(result)])])
    return own.then(fuel_details(result)).then(Document(tables=[steps] * (result.time is not None)))
