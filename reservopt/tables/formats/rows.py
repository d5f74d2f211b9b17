"""The rows of a file, before the table among them is known."""

import re
from collections.abc import Sequence
from typing import NamedTuple

COMMENT_MARKS = ("#", "%", "//", "```")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/?[ADV]\b")


class Row(NamedTuple):
    """A row's number in the file, and its cells without the empty ones at its end."""

    number: int
    cells: list[str]
    size: int
    """The number of cells before those were dropped."""

    def cell(self, column: int) -> str:
        """A cell, which is empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def make_row(number: int, cells: Sequence[str]) -> Row:
    """A row with its cells trimmed."""
    trimmed = [cell.strip() for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return Row(number, trimmed, len(cells))


class Batch(NamedTuple):
    """Some rows as they were split. Most of a long file goes from batches to columns without ever being a `Row`."""

    numbers: Sequence[int]
    cells: Sequence[Sequence[str]]

    def rows(self) -> list[Row]:
        """Its rows, one by one."""
        return list(map(make_row, self.numbers, self.cells))


def is_comment(text: str) -> bool:
    """Whether a row that starts so is a comment. A spreadsheet's #N/A is not."""
    return text.startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.match(text)


def is_content(row: Row) -> bool:
    """Whether a row is neither empty nor a comment."""
    return bool(row.cells) and not is_comment(row.cells[0])
