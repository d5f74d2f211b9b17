"""The dates in one column, which may be text or numbers."""

import re
from collections.abc import Iterator

import numpy as np

from ...core.fields import Floats
from ...errors import InputError, located
from .. import cells as words
from ..cells import is_number, key
from ..options import SeriesOptions, as_toml
from ..table import Table
from .clues import FIRST_YEAR, LAST_YEAR, as_floats, is_dotted_month, looks_compact, mostly
from .dates import NO_DATES, Dates, compose, counted_dates, decimal_years, likely_formats, parse_dates, serial_dates
from .periods import DAY, Ints, is_regular, month_of, month_start
from .spelling import read_fields

_SAMPLE = 40
_TWO_YEARS = re.compile(r"\d\d(\d\d)[-/](?:\d\d)?(\d\d)")
_LAST_SERIAL = 100_000
"""A spreadsheet's day number in the year 2173."""
_SURE_SERIAL = 10_000
"""Below this, in 1927, a number that rises by one a row is taken as a counter."""


def _years(numbers: Floats) -> Ints | None:
    if not FIRST_YEAR < numbers.min() <= numbers.max() < LAST_YEAR:
        return None
    whole = (numbers == numbers.round()).all()
    return month_start((numbers.astype(np.int64) - 1970) * 12) if whole else decimal_years(numbers)


def _small_numbers(table: Table, column: int, numbers: Floats) -> Ints | None:
    """Years or a spreadsheet's day numbers; or None if the numbers only count."""
    name, rises = key(table.name(column)), np.diff(numbers)
    if name in words.COUNTER - {"period"}:
        return None
    if (years := _years(numbers)) is not None and (name in words.DATE or (rises > 0).all()):
        return years
    counts = numbers.max() < _SURE_SERIAL and (np.abs(rises) <= 1).all()
    return None if numbers.min() <= 366 or counts else serial_dates(numbers, table.origin.day_of_1970)


def _spans_two_years(cell: str) -> bool:
    """As 2000/01 does, which could pass for a month."""
    found = _TWO_YEARS.fullmatch(cell)
    return found is not None and (int(found[2]) - int(found[1])) % 100 == 1


def read_dates(table: Table, column: int, options: SeriesOptions, near: int | None) -> Dates | None:
    """The dates in a column that is known to say when, or None if it only counts."""
    cells = table.columns[column]
    is_numeric = options.date_format is None and is_number(cells[0]) and not mostly(is_dotted_month, cells)
    if is_numeric and not looks_compact(cells) and (numbers := as_floats(cells)) is not None:
        if numbers.max() < _LAST_SERIAL:
            stamps = _small_numbers(table, column, numbers)
            return None if stamps is None else Dates(stamps)
        if numbers.min() < _SURE_SERIAL:
            return None
        if (stamps := counted_dates(numbers)) is not None:
            return Dates(stamps)
    with located(table.label(column)):
        if options.date_format is None and len(set(cells[:3])) > 1 and all(map(_spans_two_years, cells[:_SAMPLE])):
            raise InputError(
                f"{cells[0]!r} spans two years, from a month that it does not give; add dates, or {NO_DATES}"
            )
        return parse_dates(cells, table.rows, options.date_order, options.date_format, near)


def is_compact_record(table: Table, column: int) -> bool:
    """Whether numbers such as 20000131 follow one another as dates do, which no volumes of that size would."""
    cells = table.columns[column][:_SAMPLE]
    if len(cells) < 3 or len(cells[0]) < len("20000131") or not looks_compact(cells):
        return False
    fields = read_fields(cells)
    days, exist = compose(fields.year, fields.month, fields.day)
    return bool(exist.all()) and is_regular(days + fields.seconds)


def _readings(table: Table, column: int, numbers: Floats) -> Iterator[Ints | None]:
    if mostly(is_dotted_month, cells := table.columns[column]):
        if all(map(is_dotted_month, cells)):
            yield parse_dates(cells, table.rows, None, None, None).stamps
        return
    yield _years(numbers)
    yield counted_dates(numbers)
    if _SURE_SERIAL < numbers.min() <= numbers.max() < _LAST_SERIAL:
        yield serial_dates(numbers, table.origin.day_of_1970)


def dates_around(table: Table, column: int, start: int | None) -> Dates | None:
    """Numbers with no telling name are dates if, as dates, they make an even record in which the case starts."""
    if len(table.rows) < 3 or (numbers := as_floats(table.columns[column])) is None or (np.diff(numbers) == 0).any():
        return None
    for stamps in _readings(table, column, numbers):
        if stamps is not None and (start is None or stamps.min() - DAY < start <= stamps.max()) and is_regular(stamps):
            return Dates(stamps)
    return None


def refuse_hidden_dates(table: Table, column: int, start: int | None) -> None:
    """Refuse to take rows in order if a `date_format` shows them to be an even record that begins at another time."""
    cells = table.columns[column]
    if len(cells) < 3 or min(map(len, cells)) < len("010100"):
        return
    begins = {}
    for form in likely_formats(cells[:_SAMPLE]):
        try:
            dates = parse_dates(cells, table.rows, None, form, start)
        except InputError:
            continue
        years = 1970 + month_of(dates.stamps) // 12
        likely = not dates.yearless and FIRST_YEAR < years.min() <= years.max() < LAST_YEAR
        if likely and (np.diff(dates.stamps) > 0).all() and is_regular(dates.stamps):
            begins[form] = dates.stamps[0]
    if begins and start not in begins.values():
        forms = " or ".join(f"date_format = {as_toml(form)}" for form in begins)
        raise InputError(
            f"{table.label(column)} looks like dates; set date_column = {as_toml(table.as_option(column))} and "
            f"{forms}; or {NO_DATES}"
        )
