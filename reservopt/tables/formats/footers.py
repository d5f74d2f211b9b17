"""The bottom of a table: where the data end, and totals and notes begin."""

import re
from collections.abc import Sequence

from ..cells import is_missing, is_number, is_statistic, is_value, words_of
from .headers import is_words
from .pattern import Pattern
from .rows import Row

_SENTENCE = re.compile(r"[^\W\d].*(?::| \S+ )")
_MOST_NOTES = 1000
"""More rows than this are data that have gone wrong, and are refused as such."""


def _is_summary(row: Row, labelled: bool, width: int) -> bool:
    """Whether a row is a total or a remark by its words alone."""
    cells = row.cells
    if is_statistic(next(cell for cell in cells if cell), totals_only=labelled):
        return True
    if labelled:
        return False
    if len(cells) == 1:
        return not is_value(cells[0]) and (bool(_SENTENCE.match(cells[0])) if width == 1 else not cells[0][0].isdigit())
    return width > 1 and not any(map(str.isdigit, cells[0])) and is_words(cells, 0)


def _is_record(row: Row, pattern: Pattern) -> bool:
    if pattern.dated is not None:
        return pattern.has_date(row)
    if not pattern.valued or pattern.has_value(row):
        return True
    return pattern.valued[0] < row.size and is_missing(row.cell(pattern.valued[0]))


def _is_mistyped(row: Row, pattern: Pattern) -> bool:
    """Whether a row that is no record, but follows one directly, was meant to be one."""
    if pattern.dated is None:
        others = (row.cell(column) for column in pattern.valued)
        return len(row.cells) == pattern.width or (len(row.cells) > pattern.width and any(map(is_value, others)))
    date = row.cell(pattern.dated)
    sums_up = any(map(is_statistic, words_of(date)))
    has_number = any(is_number(row.cell(column)) for column in pattern.valued)
    return has_number and not sums_up and (is_missing(date) or any(map(str.isdigit, date)))


def data_end(rows: Sequence[Row], pattern: Pattern, first: Row, previous: int) -> int:
    """How many of a table's last rows are data. `first` is its first row, and `previous` the number before `rows`."""
    labelled = bool(first.cells[0]) and not is_value(first.cells[0])

    def is_summary(row: Row) -> bool:
        return _is_summary(row, labelled, pattern.width)

    end = len(rows)
    while end and (is_summary(rows[end - 1]) or not _is_record(rows[end - 1], pattern)):
        end -= 1
        if len(rows) - end > _MOST_NOTES:
            return len(rows)
    # A slip in the last rows is to be refused, not dropped. An empty row sets notes apart.
    while end < len(rows) and rows[end].number == (rows[end - 1].number if end else previous) + 1:
        if is_summary(rows[end]) or not _is_mistyped(rows[end], pattern):
            break
        end += 1
    return end
