"""A study of scenarios as the parts of its report."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..core.about import ranked
from ..core.document import SHARE, Chart, Column, Document, Table, of_csv, of_records
from ..core.fan import QUANTILES
from ..core.objectives import TOLERANCE
from ..core.rounding import amount, from_to, printed, share
from ..core.text import counted, without_noise
from ..reports import wording
from ..water.model.measures import MEASURES
from .document import study_document

_TITLES = "Least", "5%", "25%", "Median", "75%", "95%", "Most"
_LOW, _MIDDLE, _HIGH = (QUANTILES.index(value) for value in (0.05, 0.5, 0.95))
_NAMED_LAKES = 3
_TERMS = {
    "Scenario": "one possible series of inflows. Each counts as much as the others.",
    "5% and 95%": "the values that one scenario in twenty falls below, and that one in twenty exceeds.",
}


def _goals(study: Any) -> list[Any]:
    """With their limits and roles, unless the study was stored without those."""
    return study.about.goals if study.about and len(study.about.goals) == len(study.goals) else []


def _objective_is_a_goal(study: Any) -> bool:
    """Whether the last ranked goal is the objective, and so has the same value in every run."""
    last = [k for k, goal in enumerate(_goals(study)) if goal in ranked(_goals(study))][-1:]
    return any(
        study.goals[k].measure == study.objective_name and all(np.isclose(r.goals[k], r.objective) for r in study.runs)
        for k in last
    )


def _named(study: Any) -> list[Any]:
    """The study's spreads, under their names in words."""
    goals, named = (wording.goal_name(goal, study.units) for goal in _goals(study)), []
    for k, item in enumerate(study.spreads()):
        name = wording.measure_name(item.name, item.of)
        if not k:
            name = wording.objective_name(study)
        elif item.name == "penalty":
            if study.objective_name == "penalty":
                continue
            name = "penalty within that"
        elif not item.is_storage:
            name = next(goals, name)
        named.append(item._replace(name=name))
    return named[_objective_is_a_goal(study) :]


def _aims(study: Any) -> str:
    aims = [wording.aim(wording.goal_name(g, study.units), MEASURES[g.measure].sense) for g in ranked(_goals(study))]
    aims += [wording.aim(study.objective_name, study.sense)] * (not _objective_is_a_goal(study))
    return ", and then ".join(aims)


def _drained(study: Any, runs: list[Any]) -> Iterator[str]:
    for name, fan in study.storage.items() if len(study.storage) <= _NAMED_LAKES else ():
        room, floor = fan.max_storage[-study.time.steps :], fan.min_storage[-study.time.steps :]
        is_low = [(run.storage[name][1:] - floor < TOLERANCE * room) & (floor < room) for run in runs]
        if count := sum(steps.any() for steps in is_low):
            yield f"In {counted(count, 'scenario')}, {name} is at its lower limit in some step."


def _finding(study: Any, spreads: list[Any], *, by_rule: bool) -> Iterator[str]:
    scenarios = counted(len(study.runs), "scenario")
    how = f"For each, a schedule was sought that knows all its inflows, and has {_aims(study)}"
    how = "An operating rule was followed through each, with no knowledge of later steps" if by_rule else how
    opening = f"This study tests the river on {scenarios} of inflow, each over {wording.period(study.time)}. {how}."
    yield f"{opening} The study chooses nothing: it shows what bad inflows would cost." + wording.glosses(
        [study.objective_name]
    )
    parts = list[str]()
    for name, _, unit, values, is_storage in spreads:
        if not is_storage or (name.startswith("lowest") and len(study.storage) <= _NAMED_LAKES):
            middle, spread = amount(values[_MIDDLE], unit, values), from_to(values[_LOW], values[_HIGH], unit, values)
            parts.append(f"The {name} is {middle} in the median scenario, and {spread} in nine of ten.")
    shares = [run.shortage_share for run in study.runs if run.feasible or by_rule]
    if shares and None not in shares:
        middle, worst = (share(without_noise(value, 1.0)) for value in (np.median(shares), max(shares)))
        parts.append(
            f"Of the water that is demanded, {middle} is not supplied in the median scenario, and {worst} in the worst."
        )
    parts += _drained(study, [run for run in study.runs if run.feasible or by_rule])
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
    elif study.runs:
        yield f"Every hard limit{' but any on the end storage' * by_rule} is kept in every scenario."
    if below := study.below_target():
        yield f"In {len(below):,} of them the storage ends below its target."
    yield (
        "The scenarios are a sample, and what comes may lie outside them."
        + " No operator could match these schedules, which know the future." * (not by_rule)
    )


def _tables(study: Any, spreads: list[Any]) -> Iterator[Table]:
    units, name = study.units, wording.heading(wording.objective_name(study))
    own = [Column("Figure", [wording.heading(item.name) for item in spreads])]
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
    known = dict.fromkeys(("objective", "penalty"), study.unit) | {
        "energy_gwh": "GWh",
        "seconds": "s",
        "shortage_share": SHARE,
    }
    known |= dict.fromkeys(("spill_volume", "end_shortfall"), units.volume)
    yield Table("Scenarios", of_csv(tables["runs"], known), f"The objective is: {name}.", is_data=True)
    volumes = {key: units.volume for key in tables["storage"] if key not in ("step", "date", "reservoir")}
    yield Table(
        "Storage by step", of_csv(tables["storage"], volumes), "The quantiles at each step's end.", is_data=True
    )


def ensemble_document(study: Any, draw: Callable[[], Any], *, by_rule: bool) -> Document:
    """`draw` returns the figure of the study."""
    spreads = _named(study)
    how = {"rule": "RULE"} if by_rule else {"method": study.method, "set": wording.assigned(study.settings)}
    own = Document(
        subject="Inflow scenarios",
        problem="No scenario keeps every hard limit." * (not study.feasible and not study.interrupted),
        finding=list(_finding(study, spreads, by_rule=by_rule)),
        charts=[Chart("The spread of the storage, and of the objective, over the scenarios.", draw)] * bool(spreads),
        tables=list(_tables(study, spreads)),
        terms=wording.terms(
            [item.name for item in study.spreads()], "hard limit", "step", units=study.units, time=study.time
        )
        | _TERMS,
        assumed=[
            "The scenarios are equally likely, and each starts from the storage that the case gives.",
            *wording.stated_goals(study.about, study.units),
            "The rule may end at any storage." if by_rule else "In each scenario, every inflow is known in advance.",
        ],
        proven=["Each scenario's schedule was simulated, and counts as feasible only if it keeps every hard limit."],
        not_proven=["That the scenarios cover what may come, or that their shares are the real chances."],
        repeat=wording.command("scenarios", "CASE", inflows="INFLOWS", seed=study.seed, **study.options, **how),
        repeat_note="How the inflows came about is not recorded. If they were drawn, give --synthetic as it was given.",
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
