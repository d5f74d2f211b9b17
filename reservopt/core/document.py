"""What a report says, whatever its form. All text is plain: the writer of each form keeps it from being code."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .about import About
from .rounding import printed

SHARE, DATE = "share", "date"
"""The units of a column that is shown in percent, and of one whose text is ISO dates."""


class Column(NamedTuple):
    """Its values are numbers, text, truth values, or None or NaN for a blank."""

    title: str
    values: Sequence[Any]
    unit: str = ""
    each_alone: bool = False
    """Whether its values differ so much in size or in unit that each is rounded by itself."""

    @property
    def heading(self) -> str:
        return self.title if self.unit in ("", SHARE, DATE) else f"{self.title} ({printed(self.unit)})"


class Table(NamedTuple):
    """A table of the page, and a sheet of the workbook. Its title is ours, and never holds a user's name."""

    title: str
    columns: Sequence[Column]
    note: str = ""
    is_data: bool = False
    """Whether it is for the workbook alone."""
    is_for_page: bool = False
    """Whether its figures are text, and the workbook has them as numbers in another table."""
    keeps_small: bool = False
    """Whether its rows are things of any size, so that a small figure must not be rounded away beside a large one."""
    by_row: bool = False
    """Whether the figures that are to be compared, and so rounded alike, are those of a row and not of a column."""

    @property
    def rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0


class Chart(NamedTuple):
    """A picture, with what to see in it."""

    caption: str
    draw: Callable[[], Any]
    """Returns a Matplotlib figure. A workbook never calls it."""


@dataclass
class Document:
    """The parts of a report. Each list of text is whole sentences."""

    title: str = ""
    subject: str = ""
    """What kind of report it is, such as "Operating schedule"."""
    about: About | None = None
    finding: list[str] = field(default_factory=list)
    problem: str = ""
    """What must not be missed, such as that there is no solution."""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    terms: dict[str, str] = field(default_factory=dict)
    """The meaning of each word of the field that the report uses."""
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    proven: list[str] = field(default_factory=list)
    not_proven: list[str] = field(default_factory=list)
    repeat: str = ""
    """A command, in which a word in capitals stands for a file."""
    repeat_note: str = ""
    seed: int | None = None
    """That of any random draws. If it was drawn, the command as it was typed does not have it."""
    totals: list[Table] = field(default_factory=list)
    """Tables that come before the charts."""
    appendix: list[Chart] = field(default_factory=list)
    """The charts of a large river's single sites, which come last."""

    def then(self, other: "Document") -> "Document":
        """This with another's lists after its own. Of any other part, the first that is there is kept."""

        def joined(own: Any, more: Any) -> Any:
            if isinstance(own, list):
                return own + [item for item in more if not (isinstance(item, str) and item in own)]
            return own | more if isinstance(own, dict) else more if own in ("", None) else own

        return Document(**{key: joined(value, getattr(other, key)) for key, value in vars(self).items()})

    @property
    def all_tables(self) -> list[Table]:
        return [table for table in (*self.totals, *self.tables) if table.rows]


def present(columns: Iterable[Column]) -> list[Column]:
    """The columns that have any value."""
    return [column for column in columns if any(value is not None and value == value != "" for value in column.values)]


def of_records(items: Sequence[Any], *fields: tuple[str, ...]) -> list[Column]:
    """A column for each field that any record has. A field is its attribute, its title, and any unit."""
    return present(Column(title, [getattr(item, key) for item in items], *unit) for key, title, *unit in fields)  # type: ignore[arg-type]


def of_csv(columns: Mapping[str, Sequence[Any]], units: Mapping[str, str]) -> list[Column]:
    """The columns of one of our CSV files. `units` go by a column's key, or by the part of it before a full stop."""
    known = {"date": DATE, **units}
    return [
        Column(key, values, known.get(key) or known.get(key.partition(".")[0], "")) for key, values in columns.items()
    ]
