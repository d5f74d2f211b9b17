"""What the results of all studies share."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from ..core.about import About
from ..core.assumed import AssumedUnit, assumed_lines
from ..core.fields import FORMAT, Format
from ..core.files import dataframe
from ..core.hints import MaybeNone
from ..core.model import Model, strict_json
from ..core.text import counted, plain
from ..errors import InputError, choose
from ..reports.drawable import Drawable

Columns: TypeAlias = dict[str, list[Any]]


def columns(records: Sequence[Model], names: Iterable[str]) -> Columns:
    """Some fields of records, as columns."""
    return {name: [getattr(record, name) for record in records] for name in names}


class Study(Drawable):
    """The result of a study. Its attributes are the keys of its JSON; docs/how-to/studies.md describes them."""

    SHOWN = ("feasible", "summary", "to_json", "to_dataframe", "plot", "report")

    format: Format = FORMAT
    kind: str
    case: str
    objective_name: str
    sense: str
    unit: str
    seed: int | None
    """The first run's seed; each further repeat or scenario adds one. None without a swarm."""
    options: dict[str, Any]
    """The keywords that `solve` was given for every run."""
    planned: int
    resumed: int
    """How many of the runs were read from the folder."""
    interrupted: bool
    warnings: list[str]
    assumed_units: list[AssumedUnit] = []
    about: About | MaybeNone = None
    runs: Sequence[Any]

    @property
    def feasible(self) -> bool:
        """Whether any run is feasible."""
        return any(run.feasible for run in self.runs)

    def problem(self) -> str:
        """What the report and the plot must not hide, or nothing."""
        if self.interrupted:
            return f"INTERRUPTED: {len(self.runs):,} of {counted(self.planned, 'run')} finished"
        return "" if self.feasible else "INFEASIBLE: no run found a feasible solution"

    def progress(self) -> str:
        """How far it has come."""
        return f"{len(self.runs):,} of {self.planned:,} runs"

    def failure(self) -> str:
        """The warning that goes beside its JSON, or nothing."""
        failed = sum(not run.feasible for run in self.runs)
        return f"no feasible solution in {failed:,} of {len(self.runs):,} runs" * bool(failed)

    def _resumed(self) -> str:
        return f"{self.resumed:,} of {counted(self.planned, 'run')} came from the folder."

    def _lines(self) -> Iterable[str]:
        raise NotImplementedError

    def _draw(self) -> Any:
        raise NotImplementedError

    def tables(self) -> dict[str, Columns]:
        """The columns of each CSV file, by its name."""
        raise NotImplementedError

    def summary(self) -> str:
        """The report that the command prints."""
        resumed = self._resumed() * bool(self.resumed)
        remarks = [line for line in (*assumed_lines(self.assumed_units), resumed, self.problem()) if line]
        return "\n".join(map(plain, [*self._lines(), *([""] if remarks else []), *remarks]))

    def to_json(self) -> str:
        """The study as strict JSON. `load_study` reads it back."""
        return strict_json(self)

    def to_dataframe(self, table: str = "runs") -> Any:
        """One of the study's CSV files as a pandas DataFrame.

        Parameters
        ----------
        table : {"runs", "summary", "storage"}, default "runs"
            Only scenarios have "storage".
        """
        tables = self.tables()
        return dataframe(tables[choose(table, tables, "table")])

    def _shown(self) -> tuple[str, dict[str, list[Any]]]:
        return self.summary(), self.tables()["runs"]

    def _figure(self) -> Any:
        if not self.runs:
            raise InputError("the study has no finished run to draw; run it again")
        return self._draw()

    def __repr__(self) -> str:
        feasible = sum(run.feasible for run in self.runs)
        state = f"{counted(len(self.runs), 'run')}, {feasible:,} feasible" + ", interrupted" * self.interrupted
        return f"<{type(self).__name__} of {self.case!r}: {state}>"
