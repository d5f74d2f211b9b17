"""What the files of all schedules share: their options, and finding an asset however a file spells its name."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from ..core.fields import one_of
from ..core.model import parse
from ..errors import InputError, suggestion
from .cells import key
from .options import SeriesOptions
from .reader import read_table
from .table import Table

SCHEDULE_KINDS = ("storage", "level", "outflow")
"""In order of preference."""


class ScheduleOptions(SeriesOptions):
    """A series' options, and what a column holds when its name does not say."""

    kind: Annotated[str, one_of("kind", *SCHEDULE_KINDS)] | None = None


class Names:
    """The assets of a case, found however a file spells them."""

    def __init__(self, names: Sequence[str], what: str):
        self.names, self.what = names, what
        self._exact = {name.strip(): name for name in names} | {name: name for name in names}
        self._loose: dict[str, list[str]] = defaultdict(list)
        for name in names:
            self._loose[key(name)].append(name)

    def get(self, cell: str) -> str | None:
        # A leading apostrophe keeps a spreadsheet from running a name as a formula.
        unquoted = cell[1:] if cell.startswith(("'=", "'+", "'-", "'@", "'\t", "'\n")) else cell
        loose = self._loose.get(key(cell), []) if key(cell) else []
        exact = self._exact.get(unquoted.strip()) or self._exact.get(cell)
        return exact or (loose[0] if len(loose) == 1 else None)

    def rows(self, table: Table, column: int) -> dict[str, list[int]]:
        """The rows of each asset in a long table."""
        found = {cell: self.get(cell) for cell in set(table.columns[column])}
        rows = defaultdict(list)
        for index, cell in enumerate(table.columns[column]):
            if (name := found[cell]) is None:
                hint = suggestion(cell, self.names)
                raise InputError(f"row {table.rows[index]}: the case has no {self.what} {cell!r}; {hint}")
            rows[name].append(index)
        return rows


def read_schedule_table(file: Path, names: Sequence[str], options: dict[str, Any]) -> tuple[Table, ScheduleOptions]:
    """The table of a schedule for the assets with these names, and the checked options."""
    settings = parse(ScheduleOptions, options)
    return read_table(file, settings, names), settings
