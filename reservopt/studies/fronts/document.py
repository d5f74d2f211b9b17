"""A trade-off as the parts of its report."""

from collections.abc import Callable, Iterator
from typing import Any

from ...core.document import Chart, Column, Document, Table, of_csv, present
from ...core.rounding import listed, printed
from ...core.text import counted, without_noise
from ...reports import wording
from ..document import study_document

_TERMS = {
    "Point": "one complete schedule. To gain on one measure from there, another must give way.",
    "Front": "all the points together.",
}


def _values(study: Any, items: list[Any]) -> Iterator[Column]:
    for k, measure in enumerate(study.measures):
        scale = max((abs(point.values[k]) for point in study.points), default=0.0) or 1e-3
        yield Column(
            wording.heading(measure.name), [without_noise(item.values[k], scale) for item in items], measure.unit
        )


def _tables(study: Any) -> Iterator[Table]:
    first, points = study.measures[0], study.points
    own = [Column("Point", list(range(1, len(points) + 1))), *_values(study, points)]
    traded = {(measure.measure, measure.of) for measure in study.measures}
    if ("supply", None) in traded and ("shortage", None) not in traded:
        # The index means little to a reader, so the volume stands beside it.
        own.append(Column("Shortage", [point.measures.get("shortage") for point in points], study.units.volume))
    for k, measure in enumerate(study.measures[1:], 1):
        unit = f"{first.unit or first.name} per {printed(measure.unit) or 'unit'}"
        own.append(Column(f"Price of {measure.name}", [point.exchange[k] for point in points], unit, each_alone=True))
    own.append(Column("Optimum", list(map(study.standing, points))))
    own.append(Column("Remark", ["the bend" * (number == study.knee) for number in range(1, len(points) + 1)]))
    note = f"A price is what one unit better of that measure costs in {first.name}, for a small move from that point."
    yield Table("Points", present(own), note)
    marks = study.against
    own = [Column("Operation", [mark.name for mark in marks]), *_values(study, marks)]
    own.append(Column("Keeps the limits", [mark.feasible for mark in marks]))
    yield Table("Other operations", [*own, Column("Points that beat it", [len(mark.beaten_by) for mark in marks])])
    runs = study.tables()["runs"]
    units = {key: measure.unit for key, measure in zip(list(runs), 2 * study.measures)} | {"seconds": "s"}
    yield Table("Runs", of_csv(runs, units), "Each solve, with the limits that it was given.", is_data=True)


def _proof(study: Any) -> Document:
    if not study.points:
        return Document()
    every, none = (test(point.proven for point in study.points) for test in (all, lambda flags: not any(flags)))
    proven = ["Each point keeps every hard limit of the case. Its schedule was simulated again, apart from the search."]
    proven += ["No schedule within the limits beats a point that is marked as proven, on all the measures at once."] * (
        not none
    )
    open_ = ["That a point marked as local is on the true front. A very different schedule might beat it."] * (
        not every
    )
    open_ += ["What lies between the points, where nothing was solved."] * (len(study.points) > 1)
    return Document(
        proven=proven, not_proven=[*open_, wording.HINDSIGHT], terms=wording.terms([], *["local optimum"] * (not every))
    )


def _repeat(study: Any) -> str:
    keys, others = [measure.key for measure in study.measures], ["OTHER"] * (len(study.against) - 1)
    return wording.command("tradeoff", "CASE", measure=keys, points=study.planned, **study.options, against=others)


def front_document(study: Any, draw: Callable[[], Any]) -> Document:
    """`draw` returns the figure of the front."""
    aims = listed(f"{measure.name} ({wording.better(measure.sense)})" for measure in study.measures)
    finding = [f"This study weighs {aims}, over {wording.period(study.time)}."]
    if len(study.points) > 1:
        finding[0] += (
            f" It sets out {counted(len(study.points), 'schedule')}, called points, none of which beats another on "
            "every measure. It does not choose among them."
        )
    finding[0] += wording.glosses(measure.measure for measure in study.measures)
    if study.points:
        sentences = study.exchange_lines()
        ends = [text for text in sentences if text.startswith(("The best", "From one end"))]
        paragraphs = (
            ends,
            sentences[len(ends) :],
            list(study.mark_lines(wording.limit_names)),
            [study.proof_line(), *study.notes, wording.YARDSTICK.format("Each point")],
        )
        finding += [" ".join(paragraph) for paragraph in paragraphs if paragraph]
    else:
        finding += study.notes
    reason = study.infeasibility.message if study.infeasibility else "no run found one"
    own = Document(
        subject="Trade-off",
        problem=f"There is no point, since no schedule was found that keeps the limits: {reason}."
        * (not study.points and not study.interrupted),
        finding=finding,
        charts=[Chart("Each point is a schedule, with its number in the table below.", draw)] * bool(study.points),
        tables=list(_tables(study)),
        terms=wording.terms(
            [item.measure for item in study.measures], "standard policy", "hard limit", "step", units=study.units
        )
        | _TERMS,
        assumed=[
            wording.FORESIGHT,
            "The measures take the place of the case's own objective. Its hard limits hold at every point.",
            *wording.stated_goals(study.about, study.units),
        ],
        repeat=_repeat(study),
    )
    return study_document(study, own.then(_proof(study)))
