"""A repeated paper: its report, its JSON and its files."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from ..core.document import Document
from ..core.fields import FORMAT, Format
from ..core.files import csv_text, write_folder
from ..core.model import strict_json
from ..core.stored import check_series, require
from ..core.text import counted, figure, percent, plain, table
from ..errors import located
from ..reports.drawable import Drawable
from ..studies.records import open_bound
from .records import Contest, Findings, Row
from .verdicts import SIGNIFICANCE

FILES = ("paper.json", "table.csv", "figures.csv")

_WIDTH = 100
_HEADER = ["method", "paper's best", "paper's mean", "best", "median", "worst", "feasible", "gap"]
_TO_BOUND = "To bound is from our median to the proven bound, which no feasible solution beats."
_LEGEND = (
    "Best, median and worst are ours, and count feasible runs; gap is from the median to auto.",
    f"A method is ahead if a rank-sum test, with infeasible runs last, gives p < {SIGNIFICANCE}.",
)


def _cells(row: Row, runs: int, *, to_bound: bool) -> list[str]:
    figures = row.published_best, row.published_mean, row.best, row.median, row.worst
    shown = ["-" if value is None else figure(value) for value in figures]
    gaps = ["-" if gap is None else percent(gap) for gap in (row.gap, *[row.gap_to_bound] * to_bound)]
    return [row.method, *shown, f"{row.feasible}/{runs}", *gaps]


def _outcome(contest: Contest, found: Findings) -> str:
    pair = contest.claimed_better, contest.claimed_worse
    if not any(row.feasible for row in found.methods if row.method in pair):
        return f"{' against '.join(pair)}: neither is ever feasible"
    tested = "one run tests nothing" if contest.p_value is None else f"p = {figure(contest.p_value, 2)}"
    return f"{' against '.join(pair)}: {contest.ahead or 'neither'} is ahead ({tested})"


def _lines(found: Findings) -> Iterator[str]:
    yield f"{found.name}: {found.case}, {counted(found.runs, 'run')} of {found.evaluations:,} evaluations a method"
    if found.departure:
        yield f"  NOT the paper's settings: {found.departure}"
    name = found.objective_name.replace("_", " ") + f" in {found.unit}" * bool(found.unit)
    optimum = "auto finds no feasible solution"
    if found.optimum is not None:
        optimum = f"{'the proven optimum is' if found.optimum_proven else 'auto finds'} {figure(found.optimum)}"
    if (bound := open_bound(found)) is not None:
        optimum += f", and the proven bound is {figure(bound)}"
    to_bound = bound is not None
    yield from (f"  {name}, {'lower' if found.sense == 'min' else 'higher'} is better; {optimum}", "")
    rows = (_cells(row, found.runs, to_bound=to_bound) for row in found.methods)
    yield from (f"  {line}" for line in table([_HEADER + ["to bound"] * to_bound, *rows]))
    yield ""
    for verdict in found.verdicts:
        yield f"  {verdict.claim}: {verdict.verdict}"
        yield from (f"    {_outcome(contest, found)}" for contest in verdict.contests)
    yield from (f"  {line}" for remark in found.remarks for line in textwrap.wrap(remark, _WIDTH))
    if found.verdicts or found.remarks:
        yield ""


def _columns(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {key: [record[key] for record in records] for key in records[0]}


class Repetition(Drawable):
    """What `reservopt paper` finds. The attributes are the keys of its JSON, which docs/explanation/papers.md lists."""

    format: Format = FORMAT
    kind: Literal["paper"] = "paper"
    paper: str
    source: str
    seed: int
    experiments: list[Findings]
    interrupted: bool
    warnings: list[str]

    @property
    def feasible(self) -> bool:
        """Whether any run is."""
        return any(row.feasible for found in self.experiments for row in found.methods)

    def check_stored(self) -> None:
        """Refuse a loaded paper whose fields do not fit together."""
        for found in self.experiments:
            with located(f"experiments: {found.name}"):
                require(found, "methods", "figures")
                for line in (line for drawn in found.figures for line in drawn.lines):
                    check_series(line, {}, (line.x.size,))

    def summary(self) -> str:
        """The report that the command prints."""
        lines = [f"{self.source}; seeds from {self.seed}", ""]
        lines += [line for found in self.experiments for line in _lines(found)]
        lines += [_TO_BOUND] * any(open_bound(found) is not None for found in self.experiments)
        lines += _LEGEND[: 1 + any(found.verdicts for found in self.experiments)] if self.experiments else ()
        return "\n".join(map(plain, [*lines, *["INTERRUPTED: some experiments are missing"] * self.interrupted]))

    def to_json(self) -> str:
        """As strict JSON."""
        return strict_json(self)

    def save(self, folder: Path) -> None:
        """Write `FILES` beside the experiments' own folders."""
        rows = [{"experiment": found.name, **row.model_dump()} for found in self.experiments for row in found.methods]
        points = [
            {"experiment": found.name, "figure": drawn.name, "line": line.label, "x": x, "y": y}
            for found in self.experiments
            for drawn in found.figures
            for line in drawn.lines
            for x, y in zip(line.x.tolist(), line.y.tolist())
        ]
        write_folder(folder, zip(FILES, (self.to_json() + "\n", csv_text(_columns(rows)), csv_text(_columns(points)))))

    def _document(self) -> Document:
        from .document import paper_document

        return paper_document(self, self._figure)

    def _figure(self) -> Any:
        from .plot import draw_paper

        return draw_paper(self.source, self.experiments)
