"""Gathering a file's rows into a table, and keeping what stands around it as notes."""

import array
from collections import Counter
from collections.abc import Iterator, Sequence

from ...core import limits
from ...errors import InputError
from ..cells import is_missing, is_number
from ..columns import JOINT, Cells
from ..options import FileOptions
from ..table import Note, Origin, Table
from .footers import data_end
from .headers import (
    column_headers,
    commented_header,
    first_data_row,
    header_rows,
    header_rows_above,
    is_units,
    labelled_units,
)
from .pattern import SAMPLE_ROWS, pattern_of
from .rows import COMMENT_MARKS, Batch, Row, is_content, make_row

_KEPT_NOTES = 500


class _Body:
    """The data rows, gathered into columns. Rows that may be notes below the table wait until data follow them."""

    def __init__(self, rows: list[Row], head: list[Row], delimiter: str, to_the_end: bool) -> None:
        sample = rows[:SAMPLE_ROWS]
        self.pattern, self.first, self.delimiter, self.to_the_end = pattern_of(sample), rows[0], delimiter, to_the_end
        self.numbers = array.array("q")
        self.short = array.array("q")
        self.waiting: list[Row] = []
        self.passed: list[Row] = []
        """Comments, and empty rows."""
        self.width = max(len(row.cells) for row in head) if head else max(self.pattern.width, 1)
        if not delimiter:  # in a workbook, no cell can have slipped into the wrong column
            self.width = max(self.width, *(len(row.cells) for row in rows[: max(self._end(rows), 1)]))
        self.usual_size = max(self.width, Counter(row.size for row in sample).most_common(1)[0][0])
        self.columns = [Cells() for _ in range(self.width)]

    def _end(self, rows: Sequence[Row], previous: int | None = None) -> int:
        if self.to_the_end:
            return len(rows)
        previous = previous or (self.numbers[-1] if self.numbers else self.first.number - 1)
        return data_end(rows, self.pattern, self.first, previous)

    def _check_width(self, row: Row) -> None:
        number, cells, size = row
        width, delimiter = self.width, self.delimiter
        ends = f"; if the table ends above it, set last_row = {number - 1}" if number > self.first.number else ""
        # The comma of 1,234 can push half of it into a last column that is otherwise empty.
        pushed = size > self.usual_size and delimiter == "," and len(cells) > 2 and (cells[-2] + cells[-1]).isdecimal()
        if pushed or (len(cells) > width and delimiter and any(map(is_number, cells[width:]))):
            fix = "put numbers that hold a comma in quotes, or " if delimiter == "," else ""
            raise InputError(f"row {number}: has {size} cells for {width} columns; {fix}name every column{ends}")
        if len(cells) != width and delimiter.startswith(" "):
            raise InputError(
                f"row {number}: has {len(cells)} cells for {width} columns, and spaces do not show which is which; "
                f"write NA in an empty cell, or separate the cells with commas{ends}"
            )

    def _store(self, numbers: Sequence[int], columns: Sequence[Sequence[str]]) -> None:
        self.numbers.extend(numbers)
        size = len(self.numbers) * self.width
        limits.check_size("rows x columns", size, limits.FILE_BYTES // 2, "remove what is not needed")
        for column, cells in zip(self.columns, columns):
            column.extend(cells)

    def add_rows(self, rows: Sequence[Row]) -> None:
        """Take any rows."""
        self.passed += (row for row in rows if not is_content(row))
        self.waiting += filter(is_content, rows)
        end = max(self._end(self.waiting), 0 if self.numbers else 1)
        data, self.waiting = self.waiting[:end], self.waiting[end:]
        for row in data:
            self._check_width(row)
        self.short.extend(row.number for row in data if self.delimiter and row.size < self.width)
        if data:
            padded = (row.cells + [""] * (self.width - len(row.cells)) for row in data)
            self._store([row.number for row in data], list(zip(*padded)))

    def _plain_columns(self, batch: Batch) -> list[list[str]] | None:
        """The columns of a batch that holds nothing but full rows of data."""
        sizes = set(map(len, batch.cells))
        if self.waiting or len(sizes) > 1 or not self.width <= min(sizes) <= self.usual_size:
            return None
        columns = [list(map(str.strip, cells)) for cells in zip(*batch.cells)]
        starts = JOINT + JOINT.join(columns[0])
        if not all(columns[0]) or any(JOINT + mark in starts for mark in COMMENT_MARKS):
            return None
        if any(map(any, columns[self.width :])):
            return None
        # The last row is judged as if it stood apart, so that only a true record passes.
        return columns if self._end([make_row(batch.numbers[-1], batch.cells[-1])], previous=-1) else None

    def add(self, batch: Batch) -> None:
        """Take the next rows of the file."""
        if (columns := self._plain_columns(batch)) is not None:
            self._store(batch.numbers, columns)
        else:
            self.add_rows(batch.rows())


def _top(batches: Iterator[Batch], options: FileOptions) -> list[Row]:
    """Enough of the first rows to judge the layout by."""
    above = max(options.header_row or 0, (options.first_row or 1) - 1)
    rows: list[Row] = []
    sampled = 0
    for batch in batches:
        rows += (new := batch.rows())
        sampled += sum(row.number > above and is_content(row) for row in new)
        if sampled >= SAMPLE_ROWS:
            break
    return rows


def _given_header(top: list[Row], body: list[Row], options: FileOptions) -> tuple[list[Row], list[Row]]:
    names = next((row for row in top if row.number == options.header_row and row.cells), None)
    if names is None:
        raise InputError(f"header_row: row {options.header_row} is empty; give the row that holds the column names")
    data = [row for row in body if row.number > names.number]
    units = [data.pop(0)] if data and len(names.cells) > 1 and is_units(data[0].cells) else []
    return [names._replace(cells=[names.cells[0].lstrip("#% "), *names.cells[1:]]), *units], data


def _split(top: list[Row], options: FileOptions) -> tuple[list[Row], list[Row]]:
    """The header rows and the data rows."""
    body, first_row = list(filter(is_content, top)), options.first_row or 1
    if options.header_row is not None:
        head, data = _given_header(top, body, options) if options.header_row else ([], body)
        return head, [row for row in data if row.number >= first_row]
    start = sum(row.number < first_row for row in body)
    sample = body[start : start + SAMPLE_ROWS]
    pattern = pattern_of(sample)
    if not pattern.valued:
        return [], []
    if options.first_row is None:
        start = first_data_row(sample, pattern)
    head = (header_rows_above if options.first_row else header_rows)(body[:start], pattern.width)
    comments = (row for row in top if row.number == body[start].number - 1 and row.cells and not is_content(row))
    return head or next((commented_header(row, pattern.width) for row in comments), []), body[start:]


def _empty_rows(top: list[Row], body: _Body, headed: bool) -> list[int]:
    """The rows that were passed over, though a missing value would look just the same."""
    inside = [row.number for row in body.passed if row.number < body.numbers[-1]]
    above = next((row for row in top if row.number == body.numbers[0] - 1), None)
    if headed and above and (above.cells or above.size >= body.width) and all(map(is_missing, above.cells)):
        return inside if above.cells[:1] == ["m"] or "--" in "".join(above.cells) else [above.number, *inside]
    return inside


def _notes(above: list[Row], body: _Body, options: FileOptions) -> list[Note]:
    """What the file says outside its header and its data."""
    # Data that `first_row` leaves out say nothing about the rest.
    above = [row for row in above if not (options.first_row and body.pattern.has_value(row))]
    joint = body.delimiter if body.delimiter in (",", ";") else " "
    rows = [row for row in (*above, *body.waiting, *body.passed) if row.cells][:_KEPT_NOTES]
    return sorted(Note(row.number, joint.join(row.cells)) for row in rows)


def lay_out(batches: Iterator[Batch], options: FileOptions, delimiter: str, origin: Origin) -> Table:
    """The table in a file's rows."""
    top = _top(batches, options)
    if not any(row.cells for row in top):
        raise InputError("is empty; export it again")
    head, data = _split(top, options)
    if not data:
        limited = options.first_row or options.last_row
        fix = "check first_row and last_row" if limited else "check the file, or set delimiter and header_row"
        raise InputError(f"has no rows of numbers; {fix}")
    body = _Body(data, head, delimiter, to_the_end=options.last_row is not None)
    body.add_rows([row for row in top if row.number >= data[0].number])
    for batch in batches:
        body.add(batch)
    header_numbers = [row.number for row in head]
    above = [row for row in top if row.number < data[0].number and row.number not in header_numbers]
    units = labelled_units(above, body.width)
    above = [row for row in above if row not in units]
    # What passes for a row of groups may be a title with a comma in it.
    titles = [row for row in head[1:] if row.number < head[0].number and row.cells[0] and len(row.cells) < body.width]
    notes = _notes(above + titles, body, options)
    origin = origin._replace(header_rows=header_numbers, notes=notes, short_rows=body.short)
    if options.first_row is None and options.header_row is None:
        doubt = "row {} looks like data, but was taken for a note above the table; set first_row to settle it"
        doubts = [doubt.format(row.number) for row in above if _is_like_data(row, body)]
        origin = origin._replace(doubts=[*origin.doubts, *doubts[:1]])
    headers, empty = column_headers(head, units, body.width), _empty_rows(top, body, bool(head))
    return Table(headers, list(body.columns), body.numbers, delimiter, empty, origin)


def _is_like_data(row: Row, body: _Body) -> bool:
    """Whether a row above the table has a date written as its dates are, and numbers where it has them."""
    pattern = body.pattern
    if pattern.dated is None or len(row.cell(pattern.dated)) != len(body.first.cell(pattern.dated)):
        return False
    others = [row.cell(column) for column in pattern.valued if column != pattern.dated]
    return pattern.has_date(row) and bool(others) and all(map(is_number, others))
