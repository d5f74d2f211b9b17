"""What the results of all studies share."""

import json
import os
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from ..errors import choose
from ..model.base import FORMAT, Format, Model
from ..results.table import dataframe
from ..results.text import plain

Columns: TypeAlias = dict[str, list[Any]]


def columns(records: Sequence[Model], names: Iterable[str]) -> Columns:
    """Some fields of records, as columns."""
    return {name: [getattr(record, name) for record in records] for name in names}


def count(number: int, noun: str) -> str:
    """`1 run`, `1,000 runs`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


class Study(Model):
    """The result of a study. Its attributes are the keys of its JSON; docs/studies.md describes them."""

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
    runs: Sequence[Any]

    @property
    def feasible(self) -> bool:
        """Whether any run is feasible."""
        return any(run.feasible for run in self.runs)

    def _problem(self) -> str:
        if self.interrupted:
            return f"INTERRUPTED: {len(self.runs):,} of {count(self.planned, 'run')} finished"
        return "" if self.feasible else "INFEASIBLE: no run found a feasible solution"

    def _lines(self) -> Iterable[str]:
        raise NotImplementedError

    def _tables(self) -> dict[str, Columns]:
        raise NotImplementedError

    def summary(self) -> str:
        """The report that the command prints."""
        resumed = f"{self.resumed:,} of {count(self.planned, 'run')} came from the folder." if self.resumed else ""
        remarks = [line for line in (resumed, self._problem()) if line]
        return "\n".join(map(plain, [*self._lines(), *([""] if remarks else []), *remarks]))

    def to_json(self) -> str:
        """The study as strict JSON. `ro.load_study` reads it back."""
        return json.dumps(self.model_dump(mode="json"), allow_nan=False)

    def to_dataframe(self, table: str = "runs") -> Any:
        """The rows of runs.csv, summary.csv or (for scenarios) storage.csv, as a pandas DataFrame."""
        tables = self._tables()
        return dataframe(tables[choose(table, tables, "table")])

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the study, save it if a path is given, and return the Matplotlib figure."""
        from ..plots import plot_study

        return plot_study(self, path)

    def __repr__(self) -> str:
        feasible = sum(run.feasible for run in self.runs)
        state = f"{count(len(self.runs), 'run')}, {feasible:,} feasible" + ", interrupted" * self.interrupted
        return f"<{type(self).__name__} of {self.case!r}: {state}>"

    __str__ = __repr__
