"""A table of text cells, and finding its columns by name."""

import dataclasses
import functools
import weakref
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from ..core.unit_names import bare_name
from ..errors import InputError, suggestion
from .cells import key, words_of
from .columns import take

_Fact = TypeVar("_Fact")

_LISTED = 12
DAY_OF_1970, DAY_OF_1970_FROM_1904 = 25_569, 24_107
"""The number that a spreadsheet gives to 1 January 1970, in its usual date system and in that of 1904."""


class Note(NamedTuple):
    """A row that is no part of the table: a title, a comment, a total."""

    row: int
    text: str


class Origin(NamedTuple):
    """What is known of a table's file, besides its cells."""

    kind: str = ""
    """"text", "workbook" or "MAT-file"."""
    guessed_encoding: bool = False
    file: str = ""
    sheet: str = ""
    header_rows: Sequence[int] = ()
    notes: Sequence[Note] = ()
    doubts: Sequence[str] = ()
    """What there is to report about how the table was found."""
    short_rows: Sequence[int] = ()
    """The rows of a text file that have fewer cells than the table has columns."""
    day_of_1970: int = DAY_OF_1970
    where: Sequence[tuple[str | int, Sequence[str | float]]] = ()
    """The filter that picked its rows."""
    merged: frozenset[tuple[int, str]] = frozenset()
    """The row and text of each cell that has its number from a merged cell."""


@dataclasses.dataclass(eq=False)
class Table:
    """The data rows of a file, by column."""

    headers: list[list[str]]
    """For each column, its name and then what else stands above it: a unit, a group. Empty without a header."""
    columns: list[Sequence[str]]
    rows: Sequence[int]
    """The number of each row in the file."""
    delimiter: str = ""
    """Empty for a workbook, whose numbers need no parsing."""
    empty_rows: Sequence[int] = ()
    """The empty rows and comments that were skipped among the data."""
    origin: Origin = dataclasses.field(default_factory=Origin)
    along_rows: bool = False
    """If so, each column is the row of the file that its last header names, and `rows` count the file's columns."""
    decimal_marks: set[str] | None = None
    """The marks that its cells show, once a column has had to ask."""

    def name(self, column: int) -> str:
        """A column's header, or its position."""
        return self.headers[column][0] if self.headers[column] else str(column + 1)

    def words(self, column: int) -> set[str]:
        """The words of a column's name."""
        return words_of(self.headers[column][0]) if self.headers[column] else set()

    def label(self, column: int) -> str:
        """A column as messages name it."""
        if self.along_rows:
            return self.headers[column][-1]
        return f"column {self.name(column)!r}" if self.headers[column] else f"column {column + 1}"

    def place(self, index: int) -> str:
        """A row as messages name it."""
        return f"{'column' if self.along_rows else 'row'} {self.rows[index]}"

    def as_option(self, column: int) -> str | int:
        """What an option would call a column: its name if that is its own, or else its position."""
        names = [headers[0] for headers in self.headers if headers]
        return self.name(column) if self.headers[column] and names.count(self.name(column)) == 1 else column + 1

    def listing(self, columns: Iterable[int] | None = None) -> str:
        """The names of some columns, or of all."""
        names = [self.name(c) for c in (range(len(self.columns)) if columns is None else columns)]
        return ", ".join(repr(name[:60]) for name in names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")

    @functools.cached_property
    def _spellings(self) -> list[dict[str, list[int]]]:
        """The columns by name, from the strictest reading of a name to the loosest."""
        found: list[dict[str, list[int]]] = [defaultdict(list) for _ in range(4)]
        for column, headers in enumerate(self.headers):
            for index, names in zip(
                found,
                (
                    {key(name) for name in headers[:1]},
                    {key(bare_name(name)) for name in headers[:1]},
                    {key(text) for name in headers[1:] for text in (name, bare_name(name))},
                    {key(name).replace(" ", "") for name in headers[:1]},
                ),
            ):
                for name in names - {""}:
                    index[name].append(column)
        return found

    def matches(self, names: Iterable[str]) -> list[int]:
        """The columns that bear one of these names, whatever their letter case, punctuation and unit."""
        keys = {key(name) for name in names}
        for index in self._spellings:
            if found := sorted({column for name in keys for column in index.get(name, ())}):
                return found
        return []

    def find(self, wanted: str | int) -> int:
        """The one column with this name, or at this position."""
        found = [c for c in range(len(self.columns)) if self.headers[c][:1] == [str(wanted)]]
        if isinstance(wanted, int) and not found:
            if wanted > len(self.columns):
                raise InputError(f"has no column {wanted}; its columns are {self.listing()}")
            return wanted - 1
        found = found or self.matches([str(wanted)])
        if len(found) == 1:
            return found[0]
        if found:
            places = " and ".join(str(column + 1) for column in found[:_LISTED])
            raise InputError(f"columns {places} are each named {wanted!r}; rename one, or give its position")
        if not any(self.headers):
            raise InputError(f"has no header with {wanted!r}; add one, set header_row, or give the column's position")
        hint = suggestion(wanted, [headers[0] for headers in self.headers if headers])
        hint = hint if hint.startswith("did") else f"its columns are {self.listing()} (else set header_row)"
        if self.origin.guessed_encoding:
            hint += " (the file is not UTF-8, so it may need encoding)"
        raise InputError(f"has no column {wanted!r}; {hint}")

    def take(self, picked: Sequence[int]) -> "Table":
        """Some of the rows."""
        if self.is_ragged:
            raise InputError("its vectors differ in length, so they share no rows; save them as one matrix")
        columns: list[Sequence[str]] = [take(column, picked) for column in self.columns]
        return dataclasses.replace(self, columns=columns, rows=[self.rows[k] for k in picked], empty_rows=())

    @functools.cached_property
    def is_ragged(self) -> bool:
        """Whether the columns differ in length, as the vectors of a MAT-file may."""
        return len(set(map(len, self.columns))) > 1

    def of_length(self, count: int) -> "Table":
        """The columns that have this many rows. The others are left empty, so that each keeps its position."""
        fits = [len(cells) == count for cells in self.columns]
        headers = [headers if fit else [] for headers, fit in zip(self.headers, fits)]
        columns = [cells if fit else [""] * count for cells, fit in zip(self.columns, fits)]
        return dataclasses.replace(self, headers=headers, columns=columns, rows=self.rows[:count])


def once_per_table(find: Callable[[Table], _Fact]) -> Callable[[Table], _Fact]:
    """Keep a fact about a table while the table lives, since each of a thousand scenarios may ask for it."""
    known: weakref.WeakKeyDictionary[Table, _Fact] = weakref.WeakKeyDictionary()

    @functools.wraps(find)
    def recall(table: Table) -> _Fact:
        if table not in known:
            known[table] = find(table)
        return known[table]

    return recall
