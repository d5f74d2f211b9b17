"""A comparison of methods as the parts of its report."""

from collections.abc import Callable, Iterator
from typing import Any

from ..core.document import SHARE, Chart, Column, Document, Table, of_csv, of_records
from ..core.rounding import amount, listed, share
from ..core.text import counted, without_noise
from ..reports import wording
from .document import study_document
from .records import open_bound

_SIGNIFICANT = 0.05
_TERMS = {
    "Run and seed": "one try of a method; the number that fixes its random draws.",
    "Evaluation": "the scoring of one candidate, which is the unit of a random search's budget.",
    "Feasible": "keeping every hard limit. A run that does not is no solution, and ranks last.",
    "Gap": "how much worse a method's mean is than the answer of the reference method, auto, which is not random.",
    "To bound": "how much worse a method's mean is than the proven bound. No answer can do better than that bound.",
    "p": (
        "the chance of so large a difference from the best method by luck alone, by a rank-sum test with Holm's "
        "adjustment."
    ),
}


def _held(study: Any) -> str:
    """A bound after a ranked goal holds only for the answers that do as well on that goal."""
    return " that meets the case's goals" * bool(study.about and study.about.goals)


def _finding(study: Any) -> Iterator[str]:
    name, budget = wording.objective_name(study), study.options.get("evaluations")
    effort = counted(study.repeats, "run") + (f" of {budget:,} evaluations" if budget else "")
    methods = listed((row.method for row in study.methods), 12)
    yield (
        f"This study compares the search methods {methods}, with {'a plan of ' * study.interrupted}{effort} each. "
        "They aim at "
        f"{wording.aim(study.objective_name, study.sense)}." + wording.glosses([study.objective_name])
    )
    best = next((row for row in study.methods if row.method == study.best_method), None)
    if best is None or best.mean is None:
        return
    others = [row for row in study.methods if row is not best]
    clear = [row.method for row in others if (row.p_adjusted or row.p_value or 1.0) < _SIGNIFICANT]
    close = [row.method for row in others if row.method not in clear]
    mean = f"a mean {name} of {amount(best.mean, study.unit, [study.optimum or 0.0])}"
    if close and not clear:
        yield f"These runs cannot tell the methods apart. {best.method} has {mean}, and any lead of it may be luck."
    else:
        lead = f" Its lead over {listed(clear)} is more than luck would give." * bool(clear)
        tie = f" These runs cannot tell it from {listed(close)}." * bool(close)
        yield f"{best.method} ranks first, with {mean}.{lead}{tie}" if others else f"{best.method} reaches {mean}."
    if study.optimum is not None:
        found = (
            "The proven optimum is"
            if study.optimum_proven
            else "The reference method, auto, whose answer is not proven to be the best, finds"
        )
        gap = without_noise(best.gap or 0.0, 1.0)
        distance = (
            f"falls {share(gap)} short of that on average" if gap > 0 else "does as well" + " or better" * (gap < 0)
        )
        yield f"{found} {amount(study.optimum, study.unit, [best.mean])}, and {best.method} {distance}."
    if (bound := open_bound(study)) is not None and best.gap_to_bound is not None:
        yield (
            f"No answer{_held(study)} can beat {amount(bound, study.unit, [best.mean, study.optimum])}, "
            f"so {best.method} is on average within {share(best.gap_to_bound)} of the best possible."
        )
    times = (f"{amount(row.seconds, 's', digits=2)} for {row.method}" for row in study.methods)
    yield f"What a method costs is computing time: a run takes {listed(times, 12)}."
    if failing := [
        f"{row.method} in {round((1 - row.feasible_share) * row.runs)} of {row.runs}"
        for row in study.methods
        if row.feasible_share < 1
    ]:
        yield f"Some runs found no feasible solution: {listed(failing)}."


def _methods(study: Any) -> Table:
    rows, unit = study.methods, study.unit
    own = of_records(
        rows, ("method", "Method"), ("best", "Best", unit), ("mean", "Mean", unit), ("worst", "Worst", unit)
    )
    own += of_records(rows, ("feasible_share", "Feasible", SHARE), ("gap", "Gap", SHARE))
    if open_bound(study) is not None:
        own += of_records(rows, ("gap_to_bound", "To bound", SHARE))
    own += (
        column._replace(each_alone=True)
        for column in of_records(rows, ("seconds", "Time of a run", "s"), ("p_adjusted", "p"))
    )
    name = wording.objective_name(study)
    return Table("Methods", own, f"The {name} of the feasible runs; {wording.better(study.sense)}.")


def _settings(study: Any) -> Table:
    rows = [
        (row.method, key, value) for row in study.methods for key, value in row.settings.items() if value is not None
    ]
    rows = [(*row[:2], row[2] if isinstance(row[2], str | int | float) else str(row[2])) for row in rows]
    return Table(
        "Settings",
        [Column(title, cells) for title, cells in zip(("Method", "Setting", "Value"), zip(*rows))],
        is_data=True,
        by_row=True,
    )


def _repeat(study: Any) -> dict[str, str]:
    if study.objective_function is not None or any(row.method != row.name for row in study.methods):
        return {
            "repeat_note": "The study had an objective or methods that were set up in Python, so it needs that program."
        }
    settings = [text for row in study.methods for text in wording.assigned(row.settings, f"{row.name}.")]
    methods = ",".join(row.name for row in study.methods)
    return {
        "repeat": wording.command(
            "compare", "CASE", method=methods, runs=study.repeats, seed=study.seed, **study.options, set=settings
        )
    }


def comparison_document(study: Any, draw: Callable[[], Any]) -> Document:
    """`draw` returns the figure of the comparison."""
    units = dict.fromkeys(("objective", "objective_before_polish"), study.unit)
    units |= {"seconds": "s", "gap": SHARE, "gap_to_bound": SHARE}
    has_optimum, is_proven = study.optimum is not None, study.optimum is not None and study.optimum_proven
    bound = study.optimum if is_proven else study.bound
    own = Document(
        subject="Comparison of search methods",
        problem="No run found a feasible solution." * (not study.feasible and not study.interrupted),
        finding=[
            *_finding(study),
            *["The ranking holds for this case, this budget and these settings only."] * bool(study.best_method),
        ],
        charts=[Chart("The results of each method's runs, and their course over the search.", draw)] * bool(study.runs),
        tables=[_methods(study), Table("Runs", of_csv(study.tables()["runs"], units), is_data=True), _settings(study)],
        terms=wording.terms([study.objective_name]) | _TERMS,
        assumed=[
            "Every random search has the same budget and the same seeds. The workbook lists their settings.",
            *["Each run's answer was replaced with the exact method's, unless that was worse."]
            * bool(study.options.get("polish")),
        ],
        proven=[
            "Every run's answer was simulated again, and counts as feasible only if it keeps every hard limit.",
            *(
                f"No feasible answer{_held(study)} has a better {wording.objective_name(study)} than "
                f"{amount(value, study.unit)}."
                for value in [bound] * (bound is not None)
            ),
        ],
        not_proven=[
            "That the best method here is the best on another case, or with another budget.",
            *["That the reference method's answer is the optimum, so a gap may understate the distance."]
            * (has_optimum and not is_proven),
        ],
        **_repeat(study),  # type: ignore[arg-type]
    )
    return study_document(study, own)
