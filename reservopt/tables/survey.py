"""What the reader finds in a file, before any of it is laid over a horizon."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.model import parse
from ..core.units import Units
from ..errors import InputError
from .cells import UNCALCULATED
from .options import SeriesOptions, as_toml
from .record import Source
from .selection import select_rows
from .series import arrange
from .stacks import first_series, is_identifier, narrowed
from .table import Table
from .times.numbering import numbered, out_of_step
from .times.periods import DAY, Periods, ascending
from .units.measures import PRICES, QUANTITIES, Wanted
from .units.statements import stated_units

_MOST_COLUMNS = 40
"""Any more are only named."""
_MOST_WORDS = 3
"""More different words than this in a column of numbers are hardly marks for a gap."""
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@dataclasses.dataclass
class ColumnSurvey:
    """One column of numbers, in the file's own unit."""

    name: str
    unit: str | None
    quantity: str | None
    """What has that unit, if it is known."""
    values: int
    missing: int
    least: float | None
    mean: float | None
    greatest: float | None
    options: dict[str, Any]
    """Those that read it."""


@dataclasses.dataclass
class DateSurvey:
    """When the rows are."""

    columns: list[str]
    first: str
    last: str
    step: str | None
    periods: int
    gaps: int
    """The periods that have no row."""
    duplicates: int
    every_year: bool


@dataclasses.dataclass
class Survey:
    """What a file holds, what was passed over, and what stands in the way of reading it."""

    format: str
    header_rows: list[int]
    first_row: int
    last_row: int
    rows: int
    skipped: dict[int, str]
    dates: DateSurvey | None = None
    columns: list[ColumnSurvey] = dataclasses.field(default_factory=list)
    other_columns: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    problems: list[str] = dataclasses.field(default_factory=list)


def _step(periods: Periods) -> str:
    if periods.days:
        return "dekad" if len(periods.days) == 3 else "half a month"
    if periods.months:
        return {1: "month", 12: "year"}.get(periods.months, f"{periods.months} months")
    return {3600: "hour", DAY: "day", 7 * DAY: "week"}.get(periods.seconds, f"{periods.seconds / 3600:.10g} h")


def _dates(source: Source, found: Survey) -> DateSurvey | None:
    table, timeline = source.table, source.timeline
    if timeline.stamps is None:
        return None
    periods, numbers, odd = numbered(timeline.stamps, None, source.options.stamp)
    found.warnings += (out_of_step(table.rows[k], timeline.stamps[k], periods) for k in odd[:1])
    first, last, filled = numbers.min(), numbers.max(), len(ascending(numbers))
    names, count = list(map(table.name, timeline.used)), int(last - first + 1)
    span = periods.label(first), periods.label(last), _step(periods) if count > 1 else None
    return DateSurvey(names, *span, count, count - filled, len(numbers) - filled, timeline.yearless)


def _unit(table: Table, column: int, quantities: Sequence[str], notes: list[str]) -> tuple[str | None, str | None]:
    """The unit that the file states for a column, and the first of the quantities that has it."""
    wanted = [Wanted(quantity, Units()) for quantity in quantities]
    statements = stated_units(table, column, lambda unit: any(one.fits(unit) for one in wanted))
    if (said := next((said for said in statements if said.sure), None)) is None:
        notes += (f"{said.source} says {said.text!r}, which may be a unit" for said in statements)
        return None, None
    quantity = next((one.quantity for one in wanted if said.is_of(one.fits)), None)
    notes += [f"{said.text!r} is no known unit; give unit, and a scale to it"] * (quantity is None)
    return said.text if quantity in (None, *PRICES) else str(said.unit), quantity


def _column(source: Source, column: int, quantities: Sequence[str], found: Survey) -> ColumnSurvey:
    table, options, cells, notes = source.table, source.options, source.table.columns[column], list[str]()
    unit, quantity = _unit(table, column, quantities, notes)
    numbers = source.numbers(column, quantity or quantities[0], np.arange(len(cells)), notes)
    found.warnings += (f"{table.label(column)}: {note}" for note in notes)
    values, needs = numbers.values[~np.isnan(numbers.values)], dict[str, Any]()
    if quantity not in (None, *PRICES):
        needs["unit"] = unit
    if numbers.garbled.any():
        words = list(dict.fromkeys(cells[k] for k in np.flatnonzero(numbers.garbled).tolist()))
        if len(words) <= _MOST_WORDS and UNCALCULATED not in words and not any(map(str.isdigit, "".join(words))):
            needs["missing"] = [*(options.missing or ()), *words]
        found.warnings.append(f"{table.label(column)}: {numbers.refusal(int(numbers.garbled.argmax()))}")
    if len(values) < len(cells) or (found.dates and found.dates.gaps):
        needs["fill"] = "linear"
    least, mean, greatest = (float(summary(values)) if len(values) else None for summary in (np.min, np.mean, np.max))
    return ColumnSurvey(
        table.name(column), unit, quantity, len(values), len(cells) - len(values), least, mean, greatest, needs
    )


def given_options(options: SeriesOptions) -> dict[str, Any]:
    """The options that were set, as a case file would have them."""
    given = {name: getattr(options, name) for name in type(options).model_fields if name in options.model_fields_set}
    if options.where is not None:
        given["where"] = {str(name): values[0] if len(values) == 1 else values for name, values in options.where}
    return {name: value for name, value in given.items() if value is not None}


def outline(table: Table) -> Survey:
    """Where the table is in its file, and what stands around it."""
    origin = table.origin
    how = [origin.kind, *[f"sheet {origin.sheet!r}"] * bool(origin.sheet), *["not UTF-8"] * origin.guessed_encoding]
    how += [f"separated by {_SEPARATORS[table.delimiter[0]]}"] if table.delimiter[:1] in _SEPARATORS else []
    skipped = dict.fromkeys(table.empty_rows[:100], "") | dict(origin.notes)
    rows = table.rows
    return Survey(
        ", ".join(how), sorted(origin.header_rows), rows[0], rows[-1], len(rows), dict(sorted(skipped.items()))
    )


def _source(table: Table, options: SeriesOptions, chosen: Sequence[int], found: Survey) -> Source:
    try:
        source = Source(table, options, None, chosen)
    except InputError as error:
        found.problems.append(str(error))
        return Source(table, options.model_copy(update={"date_column": False}), None, chosen)
    found.warnings += source.notes
    if (unread := source.timeline.unread) and options.date_column is None:
        found.warnings.append(f"{table.listing(unread)} may say when; to use that, set date_column and date_format")
    return source


def survey(whole: Table, options: SeriesOptions, quantity: str | None = None, name: str | None = None) -> Survey:
    """Look through a table as `table_series` would. Of several series that are stacked, the first is described."""
    found, given = outline(whole), given_options(options)
    table, rest, chosen, turned = arrange(select_rows(whole, options), options, None, name)
    found.format += f", with a column for each {turned.part}" if turned else ""
    if table.is_ragged:
        lengths = [len(table.columns[column]) for column in chosen or range(len(table.columns))]
        table = table.of_length(max(lengths))
    source = _source(table, rest, chosen, found)
    table, timeline = source.table, source.timeline
    first = first_series(table, timeline.stamps, [*source.labels, *chosen]) if quantity is None else {}
    if first and narrowed(table, first) != narrowed(table, {}):
        where = narrowed(table, first)
        found = survey(whole, parse(SeriesOptions, given | {"where": where}), quantity, name)
        found.warnings.insert(0, f"holds several series, by {table.listing(first)}; this is {as_toml(where)}")
        return found
    found.dates, numeric = _dates(source, found), source.data_columns()
    numeric = [column for column in numeric if not is_identifier(table, column)] or numeric
    columns = chosen or (table.matches([name]) if name else []) or numeric
    for column in columns[:_MOST_COLUMNS]:
        try:
            one = _column(source, column, [quantity] if quantity else QUANTITIES, found)
        except InputError as error:
            found.problems.append(f"{table.label(column)}: {error}")
            continue
        named = {} if turned or table.along_rows else {"column": table.as_option(column)}
        # What the user gave stands, except that `missing` has been added to.
        one.options = (
            named | one.options | {key: given[key] for key in given if key != "missing" or key not in one.options}
        )
        found.columns.append(one)
    others = [c for c in range(len(whole.columns)) if c not in (*columns[:_MOST_COLUMNS], *timeline.used)]
    found.other_columns = [] if turned or table.along_rows else [whole.name(column) for column in others]
    return found
