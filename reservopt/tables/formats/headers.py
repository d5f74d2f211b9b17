"""The top of a table: where the titles end, which rows name the columns, and where the data start."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from ...core.unit_names import is_unit
from ..cells import (
    MONTHS,
    TIME_NAMES,
    UNCALCULATED,
    UNIT_NAMES,
    is_date,
    is_missing,
    is_number,
    is_value,
    key,
    words_of,
)
from .pattern import SAMPLE_COLUMNS, Pattern
from .rows import Row

_FORMAT_CELL = re.compile(r"[-:=_ ]*|\d+[sdn]|[ymd]{2,4}(?:[-/.][ymd]{2,4})+.*", re.IGNORECASE)
"""What a row of units holds besides units: a rule, a field's width and type, or the form of the dates."""
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|%")
_INFINITY = re.compile(r"[-+]?inf(?:inity)?", re.IGNORECASE)
_LOOSE_NUMBER = re.compile(r"(?<![\w^/(\[-])\d")
_SERIES_NAME = re.compile(r"(?:in|out)?flow|demand|release|storage|level|price|value", re.IGNORECASE)
_DETAIL_ROWS = 30
"""How far below a row that passes for data the real header is looked for."""


def _is_no_value(cell: str) -> bool:
    """Whether a cell stands in for a number. Metres, a dash and the like can also stand in a header."""
    missing = len(cell) > 1 and is_missing(cell) and not cell.startswith("--")
    return missing or cell == UNCALCULATED or bool(_INFINITY.fullmatch(cell))


def is_words(cells: list[str], width: int) -> bool:
    """Whether a row could be nothing but the header of a table this wide."""
    named = [cell for cell in cells[:SAMPLE_COLUMNS] if cell]
    return bool(named) and len(cells) >= width and not any(is_value(cell) or _is_no_value(cell) for cell in named)


def is_units(cells: list[str]) -> bool:
    """Whether a row gives the units or formats of the columns."""
    return all(
        _FORMAT_CELL.fullmatch(cell) or _UNIT_CELL.fullmatch(cell) or is_unit(cell) or key(cell) in UNIT_NAMES
        for cell in cells[:SAMPLE_COLUMNS]
    )


def _is_numbering(cells: list[str]) -> bool:
    """Whether a row counts its columns, as 0, 1, 2 or 1990, 1991, 1992 do, or lists the months."""
    if sum(cell.lower() in MONTHS for cell in cells) >= 12:
        return True
    whole = len(cells) > 2 and all(cell.isdecimal() and len(cell) < 5 for cell in cells)
    return whole and all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def _shares_label(rows: Sequence[Row], at: int) -> bool:
    """Whether a row starts with the same name as a later one, as the rows of a reservoir or a gauge do."""
    label = rows[at].cells[0]
    return bool(label) and any(row.cells[0] == label for row in rows[at + 1 :])


def _is_spoilt_data(rows: Sequence[Row], at: int, width: int) -> bool:
    """Whether the row above the first good one is data too, which must not pass for a header."""
    cells = rows[at].cells
    if width == 1 and (_is_no_value(cells[0]) or cells[0] in ("-", "?", "M")):
        return True
    if at == 0 or key(cells[0]) in TIME_NAMES or _is_numbering(cells[1:]):
        return False
    if width == 1:
        under_name = _SERIES_NAME.fullmatch(rows[at - 1].cells[0]) and not _SERIES_NAME.search(cells[0])
        spoilt = _LOOSE_NUMBER.search(cells[0]) or (under_name and len(cells[0]) > 1)
        return bool(spoilt) and not is_units(cells) and rows[at - 1].number == rows[at].number - 1
    under_header = any(is_words(row.cells, width) for row in rows[max(0, at - 3) : at])
    if not under_header or is_units(cells):
        return False
    short = len(cells) < width and is_words(rows[at - 1].cells, width)
    return (
        short or _shares_label(rows, at) or any(is_value(cell) or _is_no_value(cell) for cell in cells[:SAMPLE_COLUMNS])
    )


def _is_detail(rows: Sequence[Row], at: int, pattern: Pattern) -> bool:
    """Whether a row of a dated table has words for a date, and no header of dates above it, as `Latitude,51.2` has."""
    if pattern.dated is None:
        return False
    cell = rows[at].cell(pattern.dated)
    headed = any(TIME_NAMES & words_of(row.cell(pattern.dated)) for row in rows[max(0, at - 2) : at])
    return not (headed or is_missing(cell) or any(map(str.isdigit, cell)))


def _after_dated_details(rows: Sequence[Row], start: int, pattern: Pattern) -> int:
    """Where the data start if the details above them hold a date or two, such as when the gauge was moved."""
    dated, found = 0, start
    for k in range(start, len(rows) - 1):
        if pattern.has_date(rows[k]):
            dated += 1
        elif 2 * dated < k and _is_detail(rows, k, pattern) and pattern.has_date(rows[k + 1]):
            found = k + 1
    # Below the header of the dates, a row of words is a fault in the table, and not the end of the details.
    above = rows[max(0, start - 2) : start]
    headed = any(key(cell) in TIME_NAMES for row in above if is_words(row.cells, pattern.width) for cell in row.cells)
    return start if headed else found


def _is_full_row(row: Row, pattern: Pattern) -> bool:
    """Whether a row has the width of the data, and not only words after its first value, as a time of export has."""
    others = [row.cell(column) for column in pattern.valued[1:]]
    valued = not others or any(is_value(cell) or is_missing(cell) for cell in others)
    return pattern.has_value(row) and len(row.cells) >= pattern.width and valued


def first_data_row(rows: Sequence[Row], pattern: Pattern) -> int:
    """The index at which the data start, among rows that are neither empty nor comments."""
    if not pattern.valued:
        return len(rows)
    width, is_data = pattern.width, pattern.has_value
    start = next(k for k, row in enumerate(rows) if is_data(row))
    # Details of an export, such as `Station,1234`, may pass for data until the real header turns up.
    for k in range(start + 1, min(start + _DETAIL_ROWS, len(rows) - 1) if width > 1 else 0):
        if pattern.valued[0] == 0 and _is_full_row(rows[k - 1], pattern):
            break
        if is_words(rows[k].cells, width) and is_data(rows[k + 1]) and not _shares_label(rows, k):
            if all(row.cells != rows[k].cells for row in rows[:k]):
                start = k + 1
            break
    if pattern.dated is not None:
        start = _after_dated_details(rows, start, pattern)
    if start + 1 < len(rows) and not (start and is_words(rows[start - 1].cells, width)):
        first, second = rows[start].cells, rows[start + 1].cells
        counts_rows = _is_numbering([row.cells[0] for row in rows[start : start + 3]])
        if key(first[0]) in TIME_NAMES or (_is_numbering(first) and not _is_numbering(second) and not counts_rows):
            return start + 1
    while start and _is_spoilt_data(rows, start - 1, width) and not _is_detail(rows, start - 1, pattern):
        start -= 1
    return start


def _are_units_of(cells: list[str], names: list[str]) -> bool:
    """Whether a row gives units. Unknown ones show by their place: under plain names, with nothing for the date."""
    if is_units(cells):
        return True
    plain = key(names[0]) in TIME_NAMES and any(map(_SERIES_NAME.fullmatch, names)) and len(set(names)) == len(names)
    return plain and is_units(cells[:1]) and not any(map(_SERIES_NAME.search, cells))


def labelled_units(above: Sequence[Row], width: int) -> list[Row]:
    """Any row further up that starts with `Units` and goes on with one for each column."""
    return [row for row in above if 2 < len(row.cells) == width and key(row.cells[0]) in UNIT_NAMES][-1:]


def header_rows(above: Sequence[Row], width: int) -> list[Row]:
    """The row of names, then the rows of units below it and of groups above it."""
    rows, units = list(above[-4:]), []
    while len(rows) > 1 and len(rows[-2].cells) >= min(width, 2) and _are_units_of(rows[-1].cells, rows[-2].cells):
        units.append(rows.pop())
    if not rows or (len(rows[-1].cells) == 1 and width > 1 and not units):
        return []
    names = rows[-1]
    if len(names.cells) > width and is_date(names.cells[-1]) and not any(map(is_date, names.cells[:width])):
        return []  # a detail such as `data,last,2020-05-29`
    grouped = len(rows) > 1 and rows[-2].number == names.number - 1 and len(rows[-2].cells) > 1
    return [names, *units, *(rows[-2:-1] if grouped else [])]


def header_rows_above(above: Sequence[Row], width: int) -> list[Row]:
    """The nearest header above a first row that the user chose, which may lie deep in the table."""
    for k in reversed(range(len(above))):
        cells = above[k].cells
        if is_words(cells, width) or key(cells[0]) in TIME_NAMES or (k == 0 and _is_numbering(cells[1:])):
            return header_rows(above[: k + 1], width)
    return []


def commented_header(comment: Row, width: int) -> list[Row]:
    """A header written as a comment, as NumPy saves it."""
    cells = [comment.cells[0].lstrip("#%/ "), *comment.cells[1:]]
    fitting = (names for names in (cells, cells[1:]) if len(names) == width and is_words(names, width))
    return [comment._replace(cells=names) for names in fitting][:1]


def _as_unit(cell: str) -> str:
    """A cell of a row of units in brackets, which is how the rest of the reader knows a unit."""
    return cell if _FORMAT_CELL.fullmatch(cell) or cell.startswith(("(", "[")) or is_number(cell) else f"({cell})"


def column_headers(head: Sequence[Row], units: Sequence[Row], width: int) -> list[list[str]]:
    """For each column its name, and what else stands above it."""
    rows = [list(map(_as_unit, row.cells)) if row.number > head[0].number else row.cells for row in head]
    headers = [[cell for cell in column if cell] for column in zip_longest(*rows, fillvalue="")]
    names = [header[0] for header in headers if header]
    if len(rows) > 1 and len(set(names)) < len(names) and not is_units(rows[-1]):
        # Names that repeat under groups, as `outflow` does under each reservoir, take the group's name too.
        group = ""
        for header, cell in zip(headers, rows[-1] + [""] * len(headers)):
            group = cell or group
            if header and group and key(header[0]) not in TIME_NAMES:
                header.insert(0, f"{group} {header[0]}")
    headers += ([] for _ in range(width - len(headers)))
    for row in units:
        for header, cell in zip(headers[1:], row.cells[1:]):
            header += [_as_unit(cell)] if cell else []
    return headers
