"""A repeated paper as the parts of its report."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from ..core.document import SHARE, Chart, Column, Document, Table, of_records
from ..core.rounding import amount, listed
from ..core.text import counted
from ..reports import wording
from ..studies.records import open_bound
from .records import Findings
from .verdicts import SIGNIFICANCE

_TERMS = {
    "Gap": "how much worse our median is than the answer of the exact method.",
    "To bound": "how much worse our median is than the proven bound, which no answer can beat.",
    "Ahead": f"better by a rank-sum test at p < {SIGNIFICANCE}, with the runs that break a limit ranked last.",
}
_FIELDS = (
    ("published_best", "Paper's best"), ("published_mean", "Paper's mean"), ("best", "Our best"),
    ("median", "Our median"), ("worst", "Our worst"),
)  # fmt: skip


def _tables(found: Findings) -> Iterator[Table]:
    own = of_records(found.methods, ("method", "Method"), *((*field, found.unit) for field in _FIELDS))
    own += of_records(found.methods, ("feasible", f"Feasible, of {found.runs}"), ("gap", "Gap", SHARE))
    note = (
        f"{found.name}, on {found.case}: the {wording.measure_name(found.objective_name)}; "
        f"{wording.better(found.sense)}."
    )
    if found.optimum is not None:
        note += (
            f" {'The proven optimum is' if found.optimum_proven else 'The exact method finds'} "
            f"{amount(found.optimum, found.unit)}."
        )
    if (bound := open_bound(found)) is not None:
        own += of_records(found.methods, ("gap_to_bound", "To bound", SHARE))
        note += f" The proven bound is {amount(bound, found.unit, [found.optimum or 0.0])}."
    yield Table("Results", own, note)


def _claims(experiments: list[Findings]) -> Table:
    rows = [(found.name, verdict.claim, verdict.verdict) for found in experiments for verdict in found.verdicts]
    return Table(
        "Claims", [Column(title, cells) for title, cells in zip(("Experiment", "Claim", "Verdict"), zip(*rows))]
    )


def paper_document(paper: Any, draw: Callable[[], Any]) -> Document:
    """`draw` returns the paper's figures."""
    experiments: list[Findings] = paper.experiments
    counts = Counter(verdict.verdict for found in experiments for verdict in found.verdicts)
    finding = [
        f"This study repeats {counted(len(experiments), 'experiment')} of {paper.source}, and sets our results beside "
        "the published ones."
    ]
    finding += [
        f"The verdicts on its claims are: {listed(f'{verdict} ({count})' for verdict, count in counts.items())}."
    ] * bool(counts)
    finding += [
        f"In {found.name} the settings are not the paper's: {found.departure}."
        for found in experiments
        if found.departure
    ]
    finding += dict.fromkeys(remark for found in experiments for remark in found.remarks if "full experiment" in remark)
    finding.append("The verdicts hold for our reading of the paper, on the cases that the tables name.")
    runs, budgets = (
        {getattr(found, key) for found in experiments if found.departure} for key in ("runs", "evaluations")
    )
    options = {
        key: next(iter(values)) for key, values in (("runs", runs), ("evaluations", budgets)) if len(values) == 1
    }
    return Document(
        title=paper.source,
        subject="A paper, repeated",
        problem="The study was interrupted, so some experiments are missing." * paper.interrupted,
        finding=finding,
        charts=[Chart("The paper's figures, drawn from our runs.", draw)] * bool(experiments),
        totals=[_claims(experiments)],
        tables=[table for found in experiments for table in _tables(found)],
        terms=wording.terms(found.objective_name for found in experiments) | _TERMS,
        assumed=[
            f"In {found.name}, each method has {counted(found.runs, 'run')} of {found.evaluations:,} evaluations."
            for found in experiments
        ],
        warnings=list(map(wording.sentence, paper.warnings)),
        notes=list(dict.fromkeys(remark for found in experiments for remark in found.remarks)),
        proven=[
            "Every run's answer was simulated again, and counts only if it keeps every hard limit.",
            *(
                f"In {found.name}, no answer is better than {amount(bound, found.unit)}."
                for found in experiments
                if (bound := found.optimum if found.optimum_proven else found.bound) is not None
            ),
        ],
        not_proven=[
            "That the authors' own programs and data would give these figures.",
            "That a verdict holds on other cases.",
        ],
        repeat=wording.command(
            "paper", paper.paper, only=[found.name for found in experiments], seed=paper.seed, **options
        ),
    )
