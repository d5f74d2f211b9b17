"""What the rows of a table look like, so that they can be told from the notes around them."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from ..cells import is_missing, is_value
from ..times.spelling import is_moment
from .rows import Row

SAMPLE_ROWS = 120
SAMPLE_COLUMNS = 16
"""The layout is judged on this much of the top left corner."""
TAIL_ROWS = 25
"""The last rows of that sample, which are the surest to be data."""


class Pattern(NamedTuple):
    """The usual row of data."""

    width: int
    valued: list[int]
    """The columns that hold mostly numbers or dates."""
    dated: int | None
    """The first of those that holds dates."""

    def has_value(self, row: Row) -> bool:
        """Whether a row has a number or a date where the first one belongs."""
        return bool(self.valued) and is_value(row.cell(self.valued[0]))

    def has_date(self, row: Row) -> bool:
        """Whether a row has a date where it belongs."""
        return self.dated is not None and is_moment(row.cell(self.dated))


def pattern_of(sample: Sequence[Row]) -> Pattern:
    """The pattern of the last rows of a sample that hold any value."""
    valued_rows = [row for row in sample[::-1] if any(map(is_value, row.cells[:SAMPLE_COLUMNS]))][:TAIL_ROWS]
    widths = Counter(len(row.cells) for row in valued_rows)
    columns = zip_longest(*(row.cells[:SAMPLE_COLUMNS] for row in valued_rows), fillvalue="")
    filled = [[cell for cell in column if not is_missing(cell)] for column in columns]
    valued = [c for c, cells in enumerate(filled) if cells and 2 * sum(map(is_value, cells)) >= len(cells)]
    dated = (c for c in valued if 2 * sum(map(is_moment, filled[c])) > len(valued_rows))
    return Pattern(max(widths, key=lambda width: (widths[width], width), default=0), valued, next(dated, None))
