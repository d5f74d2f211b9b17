"""Dates whose year, month and day stand in columns of their own."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .. import cells as words
from ..cells import MONTHS, THIRDS, key, shown
from ..columns import convert
from ..options import as_toml
from ..stacks import names_several_series
from ..table import Table
from .clues import FIRST_COLUMNS, FIRST_YEAR, LAST_YEAR, is_month, mostly, named, runs
from .dates import NO_DATES, Dates, compose, full_years
from .periods import Ints, month_of
from .spelling import LEAP_YEAR

_THIRD_NUMBERS = {name: number for number, names in enumerate(THIRDS, 1) for name in (names, names[0])}
_OF_WATER = frozenset(("water", "hydro", "hydrologic", "hydrological", "wy", "wateryear"))


class Parts(NamedTuple):
    """The column of each part of a date that a table has."""

    year: int | None = None
    month: int | None = None
    day: int | None = None
    third: int | None = None

    @property
    def columns(self) -> list[int]:
        """Those that are there."""
        return [column for column in self if column is not None]


def whole_numbers(table: Table, column: int, low: int, high: int, names: Mapping[str, int] | None = None) -> Ints:
    """A column of whole numbers in a range, or of their names."""

    def number(cell: str) -> int:
        digits = cell.removesuffix(".0").rstrip("年月日")
        return int(digits) if digits.isdecimal() and len(digits) < 10 else (names or {}).get(key(cell), -1)

    values = convert(table.columns[column], number).astype(np.int64)
    if (wrong := (values < low) | (values > high)).any():
        k = int(wrong.argmax())
        ends = f"if the table ends above it, set last_row = {table.rows[k - 1]}, or " if k else ""
        raise InputError(
            f"{table.label(column)}: row {table.rows[k]}: {shown(table.columns[column][k])} is not a whole number "
            f"from {low} to {high}; correct it, or {ends}{NO_DATES}"
        )
    return values


def is_water_year(table: Table, column: int) -> bool:
    """Whether a column's name says that its years do not begin in January."""
    return bool(table.words(column) & _OF_WATER)


def named_parts(table: Table, among: Sequence[int]) -> Parts:
    """The parts that are known by name. A longer name, such as `year_nu`, counts if the values bear it out."""

    def find(names: frozenset[str], low: int, high: int) -> int | None:
        if (column := named(table, names)) in among:
            return column
        found = [c for c in among[:FIRST_COLUMNS] if table.words(c) & (names - {"mm"}) and runs(table, c, low, high)]
        return found[0] if len(found) == 1 else None

    month, day = find(words.MONTH, 1, 12), find(words.DAY, 1, 31)
    year = find(words.YEAR, FIRST_YEAR, LAST_YEAR)
    year = find(words.WATER_YEAR, FIRST_YEAR, LAST_YEAR) if year is None else year
    if year is not None and month is None:
        month = next((c for c in among[:FIRST_COLUMNS] if mostly(is_month, table.columns[c])), None)
        day = find(words.DAY_OF_YEAR, 1, 366) if month is None and day is None else day
        constant = table.columns[year][0] == table.columns[year][-1]
        if constant and month is None and day is None and year not in table.matches(words.TIME_NAMES):
            year = None  # such as the steady flow of a `dry year`
    thirds = (c for c in among[:FIRST_COLUMNS] if key(table.name(c)) in words.THIRD or table.columns[c][0] in THIRDS)
    return Parts(year, month, day, next(thirds, None) if month is not None and day is None else None)


def unnamed_parts(table: Table, among: Sequence[int]) -> list[int]:
    """Columns of year, month and perhaps day side by side, either way round, known by their values."""

    def counts(column: int, high: int) -> bool:
        return column in among and (runs(table, column, 1, high) or mostly(is_month, table.columns[column]))

    def differ(*columns: int) -> int:
        return len(set(zip(*(table.columns[column] for column in columns))))

    for year in (c for c in among[:FIRST_COLUMNS] if len(table.columns) > 2 and runs(table, c, FIRST_YEAR, LAST_YEAR)):
        if counts(year + 1, 12):
            if differ(year, year + 1) == len(table.rows):
                return [year, year + 1]
            if counts(year + 2, 31) and differ(year + 2) > 1:
                return [year, year + 1, year + 2]
        if counts(year - 1, 31) and counts(year - 2, 31) and (counts(year - 1, 12) or counts(year - 2, 12)):
            days = differ(year - 2, year - 1, year)
            if days > 2 and 30 * days > len(table.rows):
                return [year - 2, year - 1, year]
        # A counter beside a steady 2000 is no date, so the year has to turn.
        if counts(year - 1, 12) and 1 < differ(year) < differ(year - 1, year) == len(table.rows):
            return [year - 1, year]
    return []


def _calendar_years(table: Table, column: int, years: Ints, months: Ints, in_use: Ints | None) -> tuple[Ints, str]:
    """Years that turn in another month than January are water years, numbered as they end. `in_use` are months."""
    turns = np.flatnonzero((np.diff(years) == 1) & (np.diff(months) == 1)) + 1
    in_order = np.isin(np.diff(months) % 12, (0, 1)).all()
    if not (in_order and turns.size and not np.ptp(months[turns]) and len(turns) == np.ptp(years)):
        if is_water_year(table, column):
            raise InputError(f"{table.label(column)}: water years start in different months; add dates, or {NO_DATES}")
        return years, ""
    first = months[turns[0]]
    if is_water_year(table, column):
        return years - (months >= first), ""
    doubt = (
        f"{table.label(column)}: its years begin in month {first}, so each spans two; give the year in "
        f'which each ends, and name that column "water year"'
    )
    # As written, the years are right on one side of New Year, and which side is not known.
    if in_use is None or in_use.min() < first <= in_use.max():
        raise InputError(f"{doubt}; or {NO_DATES}")
    return years, f"{doubt}. They were read as calendar years"


def _repeating_years(table: Table, year: int) -> InputError:
    beside = as_toml([table.as_option(column) for column in range(year, min(year + 2, len(table.columns)))])
    return InputError(
        f"{table.label(year)}: years repeat, with no month column; name the columns of the date, as in date_column = "
        f'{beside} (for weeks, with date_format = "%G %V"); or pick one series with where; or {NO_DATES}'
    )


def from_parts(table: Table, parts: Parts, edges: Ints | None) -> Dates | None:
    """The dates, or None if the years only count, or repeat in a case that has no start, and so no `edges`."""
    near, note = None if edges is None else int(edges[0]), ""
    ones = np.ones(len(table.rows), np.int64)
    years = LEAP_YEAR * ones if parts.year is None else whole_numbers(table, parts.year, 0, 9999)
    if parts.year is not None and years.max() < 100:
        if years[0] <= 1 and key(table.name(parts.year)) != "yy":
            return None
        years = full_years(years, near)
    if parts.year is not None and len(parts.columns) == 1 and len(np.unique(years)) < len(years):
        if names_several_series(table):
            return Dates(compose(years, ones, ones)[0])  # to be refused, with the column that tells them apart
        if near is None or parts.year not in table.matches(words.TIME_NAMES):
            return None
        raise _repeating_years(table, parts.year)
    months = ones if parts.month is None else whole_numbers(table, parts.month, 1, 12, MONTHS)
    days = ones if parts.day is None else whole_numbers(table, parts.day, 1, 366 if parts.month is None else 31)
    if parts.third is not None:
        days = 1 + 10 * ((whole_numbers(table, parts.third, 1, 36, _THIRD_NUMBERS) - 1) % 3)
    if parts.year is not None:
        in_use = (
            None if edges is None else np.arange(int(month_of(edges[0])), int(month_of(edges[-1] - 1)) + 1) % 12 + 1
        )
        years, note = _calendar_years(table, parts.year, years, months, in_use)
    stamps, valid = compose(years, months, days)
    if parts.month is not None and not valid.all():
        k = int(valid.argmin())
        raise InputError(f"row {table.rows[k]}: {years[k]}-{months[k]:02}-{days[k]:02} is not a date; correct it")
    return Dates(stamps, yearless=parts.year is None, note=note)
