"""A fitted rule and its scorecard as the parts of their report."""

from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

from ..core.document import SHARE, Chart, Column, Document, Table, of_csv, of_records, present
from ..core.options import RECORDED
from ..core.rounding import amount, from_to, printed, share
from ..core.text import counted, without_noise
from ..reports import wording
from . import report
from .scorecard import INTERVAL, Scorecard
from .scorecard_report import verdict_lines
from .seasons import season_names
from .tables import EDITED, KNOWS_AHEAD, Fit

_KINDS = {
    "sdp": "a table of releases by season, storage and inflow",
    "curves": "zones of storage by season, with a release for each zone",
    "policy": "a function of the user's own, with fitted parameters",
}
_TERMS = {
    "Operating rule": "what to release, from what is known at the time. It needs no knowledge of the future.",
    "Keep full": "a simple policy that releases no more than it must, until the lake spills.",
    "Foresight": "the best operation if every inflow were known in advance. No rule can beat it.",
    "Credited": (
        "with the water that a policy leaves in store counted at its worth, so that emptying the lake does not pay."
    ),
}
_SUPPLY = {"Deepest cut": "the largest share of a demand that is not met in any one step."}


def _objective(fit: Fit) -> str:
    year = fit.year
    return wording.objective_name(
        SimpleNamespace(objective_name=year.objective_name, sense=year.scoring.sense, about=year.about)
    )


def _rule_tables(fit: Fit) -> Iterator[Table]:
    units = fit.year.units
    if fit.table is not None:
        storages, by_season = report.typical_releases(fit, fit.table)
        own = [Column("Season", list(by_season))]
        for k, storage in enumerate(storages.tolist()):
            title = f"At {amount(storage, units.volume, storages)}"
            own.append(Column(title, [float(flows[k]) for flows in by_season.values()], units.flow))
        yield Table("What to release", own, "By the storage at the start of a step, at a typical inflow.")
    for name, lake in (fit.zones or {}).items():
        zones, seasons = [f"Zone {z + 1}" for z in range(fit.zone_count)], list(report.shown_seasons(fit))
        if lake.curves is not None:
            own = [Column("Season", [season_names(fit.seasons)[season] for season in seasons])]
            own += (Column(zone, curve.tolist(), units.volume) for zone, curve in zip(zones, lake.curves[seasons].T))
            what = " + ".join(lake.storage_of or [name]) + " plus the step's inflow" * (fit.knows == "current")
            yield Table(
                "Where the zones end",
                own,
                f"For {name}: the storage of {what} at the bottom of each zone, from the top. Below the last is "
                f"{zones[-1].lower()}.",
            )
        if rows := list(report.zone_orders(fit, name, lake)):
            titles = ["Order", *(zones if lake.curves is not None else ["Always"])]
            texts = [Column(title, list(map(printed, cells))) for title, cells in zip(titles, zip(*rows))]
            yield Table("What to do in each zone", texts, f"For {name}.", is_for_page=True)
    known = dict.fromkeys(("inflow", "release"), units.flow) | dict.fromkeys(("storage", "bottom"), units.volume)
    known["water_value"] = f"{fit.year.scoring.unit or 'objective'} per {units.volume}"
    yield Table("The whole rule", of_csv(report.columns(fit), known), "As in rule.csv.", is_data=fit.policy is None)


def _scorecard(fit: Fit, test: Scorecard) -> Table:
    names, scores = zip(
        *((name if key == "others" else wording.heading(name), score) for key, name, score in test.scores())
    )
    unit, name = fit.year.scoring.unit, wording.heading(_objective(fit))
    ends = [without_noise(sum(score.end_storage.values()), score.storage.max()) for score in scores]
    own = [Column("Operation", names), *of_records(scores, ("objective", name, unit), ("credited", "Credited", unit))]
    own += of_records(scores, ("violations", "Broken limits"), ("reliability", "Reliability", SHARE))
    own += [
        *of_records(scores, ("worst_shortage", "Deepest cut", SHARE)),
        Column("End storage", ends, fit.year.units.volume),
    ]
    return Table(
        "Scorecard",
        own,
        f"Over {wording.period(test.time)}. For the {_objective(fit)}, {wording.better(fit.year.scoring.sense)}.",
    )


def _by_year(fit: Fit, test: Scorecard) -> Table:
    firsts = (test.time.dates or [])[:: fit.year.time.steps]
    own = (Column(name, score.objective_by_year.tolist(), fit.year.scoring.unit) for _, name, score in test.scores())
    note = f"The {_objective(fit)} of each year that is scored."
    return Table("Scores by year", [*of_csv({"date": firsts}, {}), *own], note, is_data=True)


def _skill(fit: Fit) -> list[Table]:
    if (trust := fit.trust) is None:
        return []
    own = [Column("Steps ahead", list(range(len(trust.forecasts)))), Column("Forecasts", trust.forecasts.tolist())]
    own += [
        Column("Correlation", trust.correlation.tolist(), each_alone=True),
        Column("Too wet by", trust.bias.tolist(), SHARE),
    ]
    own.append(Column("Significant", [bool(slope > 0) for slope in trust.slope]))
    return [Table("Skill of the forecasts", present(own), f"Up to {trust.through}, beyond what the last inflow tells.")]


def _scores(fit: Fit, test: Scorecard) -> Iterator[str]:
    goal, name = fit.year.scoring, _objective(fit)
    values = [score.objective for score in (test.rule, test.standard_policy, test.foresight)]
    ours, standard, best = (amount(value, goal.unit, values) for value in values)
    years = "that it was fitted on" if test.in_sample else "that the fit did not see"
    yield (
        f"It was scored on {wording.period(test.time)} {years}. There its {name} is {ours} "
        f"({wording.better(goal.sense)}), against {standard} under the standard policy and {best} with perfect "
        "foresight."
    )
    closed = test.gap_closed if test.gain_credited is None else test.gap_closed_credited
    if test.wins and closed is not None:
        counting = (
            "With the water that each leaves in store counted too, it" if test.gain_credited is not None else "So it"
        )
        yield f"{counting} closes {share(round(closed, 2))} of the gap between those two."
    if test.wins and (test.gain_interval is None or test.gain_interval[0] <= 0):
        yield "But these years hold too few droughts to tell that gain from luck."
    if (score := test.with_forecast) is not None:
        yield f"With the archive's forecasts its {name} is {amount(score.objective, goal.unit, values)}."


def _costs(test: Scorecard) -> Iterator[str]:
    ours, standard = test.rule, test.standard_policy
    if ours.reliability is not None:
        yield (
            f"It meets the demand in full in {share(ours.reliability)} of the steps (standard policy: "
            f"{share(standard.reliability)}), "
            f"and its deepest cut is {share(ours.worst_shortage)} of a demand (standard policy: "
            f"{share(standard.worst_shortage)})."
        )
    if ours.violations:
        yield (
            f"It breaks {wording.limit_names(ours.broken_limits)} ({counted(ours.violations, 'violation')}; standard "
            f"policy: {standard.violations:,})."
        )
    else:
        yield "It broke no hard limit in those years, but a worse drought could make it."


def _luck(fit: Fit, test: Scorecard) -> str:
    if test.gain_interval is None:
        return "That its gain on the standard policy is more than luck. The years are too few to tell."
    low, high = test.gain_interval
    interval = (
        f"with the years resampled, the gain is {from_to(low, high, fit.year.scoring.unit)} in {INTERVAL:.0%} of the "
        "draws"
    )
    if low <= 0:
        return f"That its gain on the standard policy is more than luck: {interval}."
    return f"The size of its gain on the standard policy in other years: {interval}."


def _tested(fit: Fit, test: Scorecard | None) -> Document:
    if test is None:
        why = EDITED if fit.edited else "Its scorecard is not with it, so nothing is known here of how well it does."
        return Document(finding=[why], not_proven=["How well the rule does. It has no score here."])
    words = ["standard policy", "hard limit", *["reliability"] * (test.rule.reliability is not None)]
    doubt = (
        "The score flatters it, since it has seen those years."
        if test.in_sample
        else "Other years will give another score."
    )
    return Document(
        problem="The rule does not beat the simple policies on the years that were scored." * (not test.wins),
        finding=[
            " ".join(_scores(fit, test)),
            " ".join(_costs(test)),
            f"The rule is not proven to be the best. {doubt}",
        ],
        totals=[_scorecard(fit, test)],
        tables=[_by_year(fit, test)],
        terms=wording.terms([], *words) | (_SUPPLY if test.rule.reliability is not None else {}),
        assumed=["Every operation that is scored starts from the case's initial storage, and may end anywhere."],
        notes=list(verdict_lines(fit, test)),
        proven=["The scores come from simulating each operation on the same inflows, step by step."],
        not_proven=[_luck(fit, test), *["That it does as well on years that it has not seen."] * test.in_sample],
    )


def _repeat(rule: Any, test: Scorecard | None) -> dict[str, Any]:
    if rule.policy is not None or rule.edited:
        return {"repeat_note": "The rule was edited, or is a function of the user's own, so no command repeats it."}
    settings = dict(rule.settings)
    options = {key: settings.pop(key, None) for key in RECORDED} | {"seed": rule.seed, "method": rule.method}
    if test is not None:
        options["test_from"] = "none" if test.in_sample else wording.when(test.time, 0)
        options["against"] = ["OTHER"] * len(test.others)
    options["forecasts"] = None if rule.trust is None else "ARCHIVE"
    line = wording.command("rule", "CASE", kind=rule.kind, knows=rule.knows, **options, set=wording.assigned(settings))
    return {"repeat": line, "seed": rule.seed}


def rule_document(rule: Any, draw: Callable[[], Any]) -> Document:
    """`draw` returns the figure of the rule."""
    test, year = None if rule.edited else rule.test, rule.year
    lakes = (
        f"the reservoir {year.reservoirs[0].name}"
        if len(year.reservoirs) == 1
        else counted(len(year.reservoirs), "reservoir")
    )
    penalties = " The penalties are for missing what the case puts a price on." * _objective(rule).endswith("penalties")
    opening = (
        f"This is an operating rule for {lakes}: {_KINDS[rule.kind]}. It was fitted to the record from "
        f"{' to '.join(rule.trained_on)}, and aims at {wording.aim(year.objective_name, year.scoring.sense)}."
        + wording.glosses([year.objective_name])
        + penalties
    )
    knows = (
        KNOWS_AHEAD
        if rule.knows == "current"
        else "When it orders, the rule knows the season, the storage and the last step's inflow."
    )
    own = Document(
        title=rule.case,
        subject="Operating rule",
        about=rule.about or year.about.replace(version=""),
        finding=[
            opening,
            *["The fit was interrupted, and this is the best that it had found."] * (rule.stop_reason == "interrupted"),
        ],
        charts=[Chart("The rule" + ", over its record in the years that were scored" * (test is not None) + ".", draw)],
        tables=[*_rule_tables(rule), *_skill(rule)],
        terms=wording.terms([year.objective_name], "step", units=year.units, time=year.time) | _TERMS,
        assumed=[
            "The future is like the record.",
            knows,
            *report.condition_lines(rule),
            *wording.assumed_units(rule.assumed_units),
        ],
        warnings=list(map(wording.sentence, rule.warnings)),
        not_proven=[
            "That no other rule does better.",
            "That it keeps the limits in a drought or a flood worse than the record's.",
        ],
        **_repeat(rule, test),
    )
    return own.then(_tested(rule, test)).then(Document(not_proven=[wording.REAL_WORLD]))
