"""A study of scenarios as the parts of its report."""

from collections.abc import Callable, Iterator
from typing import Any

from ..core.document import Chart, Column, Document, Table, of_csv, of_records
from ..core.fan import QUANTILES
from ..core.rounding import amount, from_to, printed
from ..core.text import counted, without_noise
from ..reports import wording
from .document import study_document

_TITLES = "Least", "5%", "25%", "Median", "75%", "95%", "Most"
_LOW, _MIDDLE, _HIGH = (QUANTILES.index(share) for share in (0.05, 0.5, 0.95))
_NAMED_LAKES = 3
_TERMS = {
    "Scenario": "one possible series of inflows. Each counts as much as the others.",
    "5% and 95%": "the values that one scenario in twenty falls below, and that one in twenty exceeds.",
}


def _finding(study: Any, spreads: list[Any], *, by_rule: bool) -> Iterator[str]:
    scenarios, aim = counted(len(study.runs), "scenario"), wording.aim(study.objective_name, study.sense)
    how = (
        "An operating rule was followed through each, with no knowledge of what was to come"
        if by_rule
        else f"For each, the schedule with {aim} was sought, knowing all its inflows"
    )
    yield (
        f"This study tests the river on {scenarios} of inflow, each of {wording.period(study.time)}. "
        f"{how}.{wording.glosses([study.objective_name])}"
    )
    parts = list[str]()
    for name, of, unit, values, is_storage in spreads:
        if not is_storage or (name.startswith("lowest") and len(study.storage) <= _NAMED_LAKES):
            middle, spread = amount(values[_MIDDLE], unit, values), from_to(values[_LOW], values[_HIGH], unit, values)
            way = f" ({wording.better(study.sense)})" * (not parts)
            parts.append(
                f"The {wording.measure_name(name, of)} is {middle} in the median scenario{way}, and {spread} in nine "
                "of ten."
            )
    yield from [" ".join(parts)] * bool(parts)
    if failed := sum(not run.feasible for run in study.runs):
        fate = (
            "They count in these figures."
            if by_rule
            else "They are left out of these figures, which therefore look better than the whole."
        )
        yield (
            f"In {failed:,} of the {scenarios}, "
            f"{'the rule breaks a hard limit' if by_rule else 'no schedule was found that keeps the hard limits'}. "
            + fate
            * bool(spreads)
        )
    else:
        yield "Every hard limit is kept in every scenario."
    if below := study.below_target():
        yield f"In {len(below):,} of them the storage ends below its target."
    yield (
        "The scenarios are a sample, and what comes may lie outside them."
        + " No operator could match these schedules, which know the future." * (not by_rule)
    )


def _tables(study: Any, spreads: list[Any]) -> Iterator[Table]:
    units, name = study.units, wording.heading(wording.measure_name(study.objective_name))
    own = [Column("Figure", [wording.heading(wording.measure_name(item.name, item.of)) for item in spreads])]
    own.append(Column("Unit", [printed(item.unit) for item in spreads]))
    for k, title in enumerate(_TITLES):
        own.append(
            Column(title, [without_noise(float(item.values[k]), 0.0 if item.unit else 1e-3) for item in spreads])
        )
    yield Table("Spread over the scenarios", own, by_row=True)
    failed = [run for run in study.runs if not run.feasible]
    yield Table("Scenarios that break a limit", of_records(failed, ("scenario", "Scenario"), ("reason", "Why")))
    below = of_records(study.below_target(), ("scenario", "Scenario"), ("end_shortfall", "Below it by", units.volume))
    yield Table("Scenarios below the end target", below)
    tables = study.tables()
    known = dict.fromkeys(("objective", "penalty"), study.unit) | {"energy_gwh": "GWh", "seconds": "s"}
    known |= dict.fromkeys(("spill_volume", "end_shortfall"), units.volume)
    yield Table("Scenarios", of_csv(tables["runs"], known), f"The objective is: {name}.", is_data=True)
    volumes = {key: units.volume for key in tables["storage"] if key not in ("step", "date", "reservoir")}
    yield Table(
        "Storage by step", of_csv(tables["storage"], volumes), "The quantiles at each step's end.", is_data=True
    )


def ensemble_document(study: Any, draw: Callable[[], Any], *, by_rule: bool) -> Document:
    """`draw` returns the figure of the study."""
    spreads = list(study.spreads())
    how = {"rule": "RULE"} if by_rule else {"method": study.method, "set": wording.assigned(study.settings)}
    own = Document(
        subject="Inflow scenarios",
        problem="No scenario keeps every hard limit." * (not study.feasible and not study.interrupted),
        finding=list(_finding(study, spreads, by_rule=by_rule)),
        charts=[Chart("The spread of the storage, and of the objective, over the scenarios.", draw)] * bool(spreads),
        tables=list(_tables(study, spreads)),
        terms=wording.terms([item.name for item in spreads], "hard limit", "step", units=study.units) | _TERMS,
        assumed=[
            "The scenarios are equally likely, and each starts from the storage that the case gives.",
            *wording.stated_goals(study.about, study.units),
            "The rule may end at any storage." if by_rule else "In each scenario, every inflow is known in advance.",
        ],
        proven=["Each scenario's schedule was simulated, and counts as feasible only if it keeps every hard limit."],
        not_proven=["That the scenarios cover what may come, or that their shares are the real chances."],
        repeat=wording.command("scenarios", "CASE", inflows="INFLOWS", seed=study.seed, **study.options, **how),
    )
    optimal, feasible = (
        sum(map(test, study.runs)) for test in (lambda run: run.stop_reason == "optimal", lambda run: run.feasible)
    )
    if not by_rule:
        own.proven += [
            f"In {optimal:,} of the {counted(len(study.runs), 'scenario')}, no schedule does better."
        ] * bool(optimal)
        own.not_proven += [f"That the schedule is the best, in {counted(feasible - optimal, 'scenario')}."] * (
            feasible > optimal
        )
        own.not_proven.append(wording.HINDSIGHT)
    return study_document(study, own)
