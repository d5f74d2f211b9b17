"""Rows without dates: the months or the numbers that they may have instead."""

from collections.abc import Sequence

import numpy as np

from .. import cells as words
from ..cells import MONTHS, key
from ..table import Table
from .clues import as_floats, is_month, mostly
from .parts import whole_numbers
from .periods import Ints

_FIRST_COLUMNS = 16


def _whole(cells: Sequence[str]) -> Ints | None:
    values = as_floats(cells)
    return None if values is None or (values != values.round()).any() else values.astype(np.int64)


def unnamed_counter(table: Table) -> list[int]:
    """A first column with no name that counts the rows, as pandas and R write it."""
    if table.headers[0] or len(table.columns) == 1 or (first := _whole(table.columns[0])) is None:
        return []
    return [0] if first[0] in (0, 1) and 2 * (np.diff(first) == 1).sum() > len(first) - 1 else []


def month_names(table: Table) -> list[int]:
    """The columns that hold the names of months."""
    return [c for c, cells in enumerate(table.columns[:_FIRST_COLUMNS]) if mostly(is_month, cells)]


def months_and_counter(table: Table, columns: Sequence[int]) -> tuple[Ints | None, Ints | None, list[int]]:
    """Each row's month and each row's number, if these columns give them; and the columns that did."""
    months = counter = None
    used = month_names(table)[-1:]
    if used:
        months = whole_numbers(table, used[0], 1, 12, MONTHS)
    for column in columns:
        if (whole := _whole(table.columns[column])) is None:
            continue
        name, rises = key(table.name(column)), np.diff(whole)
        in_months = name in words.MONTH and whole.min() >= 1 and whole.max() <= 12
        # Hours of the day and weeks of the year start again; steps do not.
        restarts = (whole[1:] == whole.min()).any() and (rises < -1).any() and name not in ("step", "t")
        if in_months and (rises != 1).any():
            months = whole
        elif in_months and len(whole) == 12:
            months = counter = whole
        elif counter is None and 2 * (np.abs(rises) == 1).sum() >= len(rises) and not restarts:
            counter = whole
        else:
            continue
        used.append(column)
    return months, counter, used
