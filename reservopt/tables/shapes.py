"""Series that run along rows, turned into columns."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.time import Time
from ..core.unit_names import bare_name, brackets, mentions
from ..errors import InputError
from .cells import MONTHS, TIME_NAMES, WATER_YEAR, YEAR, is_missing, is_number, key, shown
from .columns import Cells, take
from .options import SeriesOptions
from .table import Table
from .times.parts import is_water_year
from .times.periods import DAY, Ints, ascending, month_of, month_start
from .times.timeline import find_timeline

_NUMBERED = re.compile(r"(\D*)(\d\d?)(?: 00)?(\D*)")
_FIRST_COLUMNS = 130
"""Enough for 31 days with three flags each."""


class Upright(NamedTuple):
    """A series that ran along rows."""

    table: Table
    """Its dates, its values, and the labels of the rows."""
    part: str
    """What the file has a column for: each "month", "day" or "hour"."""
    guessed: bool = True
    """Whether the columns are only numbered, and so might be several series."""


def _stacked(table: Table, columns: list[int], dates: Sequence[str], cells: Ints, besides: Sequence[int]) -> Table:
    """The dates and then the values of `cells`, which count through `columns` row by row; then the rows' labels."""
    rows, parts = (index.tolist() for index in np.divmod(cells, len(columns)))
    lists = [list(table.columns[column]) for column in columns]
    values = Cells(lists[part][row] for row, part in zip(rows, parts))
    units = [
        text for c in columns for text in (*table.headers[c][1:], *(f"({unit})" for unit in brackets(table.name(c))[1]))
    ]
    # The corner above the years is a place for the unit too.
    units += (
        name for c in besides for name in table.headers[c] if any(m.is_distinct or not m.after for m in mentions(name))
    )
    others = [c for c in range(min(columns)) if c not in besides and key(table.name(c)) not in TIME_NAMES]
    others += [c for c in range(max(columns) + 1, len(table.columns)) if not any(map(is_number, table.columns[c]))]
    return dataclasses.replace(
        table,
        headers=[["date"], ["value", *dict.fromkeys(units)], *(table.headers[column] for column in others)],
        columns=[dates, values, *(take(table.columns[column], rows) for column in others)],
        rows=[table.rows[row] for row in rows],
        empty_rows=(),
    )


def _years(table: Table, column: int, first_month: int) -> list[int]:
    """The calendar year in which each row begins."""
    for k, cell in enumerate(table.columns[column]):
        if not (cell.isdecimal() and len(cell) == 4):
            ends = f", or if the table ends above it, set last_row = {table.rows[k - 1]}" if k else ""
            raise InputError(
                f"{table.place(k)}: {shown(cell)} is not a year; start each row of months with its year{ends}"
            )
    if first_month > 1 and not is_water_year(table, column):
        raise InputError(
            f"its rows begin in month {first_month}, so each spans two years; give the year in which a row ends, "
            'and name that column "water year"'
        )
    return [int(cell) - (first_month > 1) for cell in table.columns[column]]


def _from_months(table: Table, columns: list[int], months: list[int]) -> Table:
    """A row for each year and a column for each month; or one row of months, for every year."""
    names = [bare_name(table.name(column)) for column in columns]
    year = [*table.matches(YEAR | WATER_YEAR), 0][0]
    cells = np.arange(12 * len(table.rows))
    if len(table.rows) == 1 and (year in columns or not table.columns[year][0].isdecimal()):
        found = _stacked(table, columns, names, cells, [year])
        return dataclasses.replace(found, headers=[["month"], *found.headers[1:]])
    dates = [
        f"{first + (month < months[0])}-{month:02}" for first in _years(table, year, months[0]) for month in months
    ]
    return _stacked(table, columns, dates, cells, [year])


def _numbered_columns(table: Table) -> list[int]:
    """Columns of numbers whose names count 12 months, 31 days or 24 hours, as Q01 to Q31 do."""
    series = defaultdict(list)
    for column, headers in enumerate(table.headers[:_FIRST_COLUMNS]):
        if headers and (found := _NUMBERED.fullmatch(key(bare_name(headers[0])))):
            series[found[1], found[3]].append((int(found[2]), column))
    for pairs in series.values():
        numbers, columns = map(list, zip(*pairs))
        counts = numbers in (list(range(1, 13)), list(range(1, 32)), list(range(1, 25)), list(range(24)))
        if counts and any(map(is_number, table.columns[columns[0]])):
            return columns
    return []


def _from_parts_of_rows(table: Table, columns: list[int], options: SeriesOptions, time: Time | None) -> Table | None:
    """A row for each month and a column for each day, or a row for each day and a column for each hour."""
    timeline = find_timeline(table, options, time, columns)
    if (stamps := timeline.stamps) is None or timeline.rows is not None or (stamps % DAY).any():
        return None
    moments = stamps[:, None] + np.arange(len(columns)) * (DAY if len(columns) == 31 else 3600)
    exists = np.ones(moments.shape, dtype=bool)
    gap = np.diff(ascending(stamps)).min(initial=31 * DAY) if len(ascending(stamps)) > 1 else DAY
    if len(columns) == 31:
        exists = month_of(moments) == month_of(stamps)[:, None]
        beyond = (table.columns[columns[day]][row] for row, day in np.argwhere(~exists).tolist())
        # Thirty-one monthly scenarios have values on 30 February.
        real = [cell for cell in beyond if not is_missing(cell) and not re.match(r"-|0[.,]?0*$|9{4}", cell)]
        if (stamps != month_start(month_of(stamps))).any() or real:
            return None
    elif gap != DAY:
        return None
    dates = Cells(np.datetime_as_string(moments[exists].astype("datetime64[s]")).tolist())
    return _stacked(table, columns, dates, np.flatnonzero(exists), timeline.columns)


def upright(table: Table, options: SeriesOptions, time: Time | None) -> Upright | None:
    """The series that runs along a table's rows, if one does."""
    if table.is_ragged:
        return None
    columns = [c for c in range(min(len(table.columns), 30)) if key(bare_name(table.name(c))) in MONTHS]
    months = [MONTHS[key(bare_name(table.name(column)))] for column in columns]
    if len(set(months)) == len(columns) == 12:
        return Upright(_from_months(table, columns, months), "month", guessed=False)
    columns = _numbered_columns(table)
    if len(columns) == 12:
        years = table.matches(YEAR)[:1]
        yearly = years and len(set(table.columns[years[0]])) == len(table.rows) and len(table.columns[years[0]][0]) == 4
        return Upright(_from_months(table, columns, list(range(1, 13))), "month") if yearly else None
    if columns and (found := _from_parts_of_rows(table, columns, options, time)):
        return Upright(found, "day" if len(columns) == 31 else "hour")
    return None


def transposed(table: Table) -> Table:
    """Each row as a column, named by the word that it starts with, or else by its place."""
    named = len(table.columns) > 2 and not any(is_number(cell) or is_missing(cell) for cell in table.columns[0])
    names = table.columns[0] if named else [str(k + 1) for k in range(len(table.rows))]
    headers = [[name, f"row {row}"] for name, row in zip(names, table.rows)]
    columns: list[Sequence[str]] = list(zip(*table.columns[named:]))
    rows = range(1 + named, len(table.columns) + 1)
    return dataclasses.replace(table, headers=headers, columns=columns, rows=rows, empty_rows=(), along_rows=True)
