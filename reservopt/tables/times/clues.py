"""Which columns look like time, by their names and by their values."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ...core.fields import Floats
from ...core.unit_names import mentions
from .. import cells as words
from ..cells import MONTHS, is_compact_date, is_date, is_hours, is_number, key, words_of
from ..table import Table
from .periods import ascending
from .spelling import read_fields

FIRST_COLUMNS = 64
"""Time is not looked for further right than this, except by name."""
FIRST_YEAR, LAST_YEAR = 1800, 2200
"""Numbers between these may be years, whatever their column is called."""
_SAMPLE = 9
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_VAGUE_NAMES = frozenset(("t", "n", "no", "index", "row", "mm", "tag"))


def as_floats(cells: Sequence[str]) -> Floats | None:
    """A column of plain numbers, or None if it is anything else."""
    try:
        values = np.fromiter((float(cell.replace(",", ".")) for cell in cells), np.float64, len(cells))
    except ValueError:
        return None
    return values if (np.abs(values) < 1e15).all() else None


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """Whether most of the first cells pass a test."""
    sample = [cell for cell in cells[:_SAMPLE] if cell]
    return 2 * sum(map(test, sample)) > len(sample)


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day, or a span of the day such as `06 - 07`."""
    if ":" in cell[:3]:
        return is_date(cell)
    hours = re.findall(r"\d+", cell) if is_hours(cell) else ()
    return len(hours) == 2 and (int(hours[1]) - int(hours[0])) % 24 == 1


def is_month(cell: str) -> bool:
    """Whether a cell is the name of a month."""
    return key(cell) in MONTHS


def is_full_date(cell: str) -> bool:
    """Whether a cell is a date, and more than a month's name or a time of day."""
    return is_date(cell) and not is_month(cell) and not is_clock(cell)


def is_dotted_month(cell: str) -> bool:
    """Whether a number could be a month, as 2000.01 and 01.2000 could."""
    first, _, second = cell.partition(".")
    month = second if len(first) == 4 else first
    return {len(first), len(second)} == {2, 4} and month.isdecimal() and 1 <= int(month) <= 12


def looks_compact(cells: Sequence[str]) -> bool:
    """Whether every cell is a date such as 200001 or 200001311200."""
    return all(map(is_compact_date, cells)) and cells[0] != cells[-1]


def runs(table: Table, column: int, low: int, high: int) -> bool:
    """Whether a column counts from `low` to `high` as part of a date does: in ones, and round again."""
    cells = table.columns[column] if 0 <= column < len(table.columns) else ()
    if len(cells) < 3 or not cells[0].removesuffix(".0").isdecimal() or not low <= float(cells[0]) <= high:
        return False
    values = as_floats(cells)
    if values is None or (values != values.round()).any() or not low <= values.min() <= values.max() <= high:
        return False
    return bool(np.mean(np.abs(np.diff(values)) <= 1) >= 0.75)


def starts_first(table: Table, columns: list[int], clocks: bool = False) -> list[int]:
    """Columns of dates or times, with the first two swapped if they hold each period's end and then its start."""
    if len(columns) < 2:
        return columns
    first, second = (table.columns[column][:3] for column in columns[:2])
    if len(first) < 3 or not (first[0] == second[1] or first[1] == second[0]):
        return columns
    moments = [zip(*(field.tolist() for field in read_fields(cells, clocks)[:4])) for cells in (first, second)]
    return [columns[1], columns[0], *columns[2:]] if sum(a > b for a, b in zip(*moments)) > 1 else columns


def named(table: Table, names: frozenset[str]) -> int | None:
    """The first column with one of these names. A unit such as mm is no name."""
    for column in table.matches(names):
        if key(table.name(column)) == "mm":
            if table.matches(words.YEAR) == [column - 1]:
                return column
        elif "mm" not in map(key, table.headers[column]):
            return column
    return None


def _time_words(header: str) -> set[str]:
    """The words of a header that name time. `Datum` is German for a date, but not in `Level (m above datum)`."""
    found = words_of(header)
    is_english = "datum" in found and (found & words.MEASURED or mentions(header))
    return (found - {"datum"} if is_english else found) & words.TIME_NAMES


def named_as_time(table: Table) -> list[int]:
    """The columns that are named as time is, those named as dates first."""
    dated, others = [], []
    for column, headers in enumerate(table.headers):
        telling = headers[:1] + [header for header in headers[1:] if len(key(header)) > 2]
        names = list(map(key, telling))
        if any(words.DATE & _time_words(header) for header in telling):
            dated.append(column)
        elif words.TIME_NAMES.intersection(names) and (names[0] != "mm" or named(table, words.MONTH) == column):
            others.append(column)
    return dated + others


def _says_when(name: str, values: Floats) -> bool:
    """Whether the numbers under a name that time has could be what the name says."""
    whole, rises = (values == values.round()).all(), np.diff(ascending(values))
    if name in words.YEAR | words.WATER_YEAR:
        return bool(whole and (rises <= 1).all() and (values.max() < 100 or 1000 < values.min() < 2500))
    if name not in words.COUNTER:
        return bool(whole and 0 <= values.min() <= values.max() <= (366 if name in words.DAY else 24))
    if not len(rises):
        return bool(len(values) <= 1 or values[0] in (0, 1))
    counts = whole and (rises == 1).mean() >= 0.5 and (len(rises) + 1 == len(values) or values.min() <= 1)
    return bool(counts or (values[0] in (0, rises[0]) and np.ptp(rises) <= 0.15 * rises.mean()))


def holds_data(table: Table, column: int) -> bool:
    """Whether the numbers of a column that is named as time, such as N, T or WY, show it to be something else."""
    name, cells = key(table.name(column)), table.columns[column]
    short = len(name) <= 2 and name.isascii()
    if not (short or name in words.COUNTER) or not (numbers := [cell for cell in cells if is_number(cell)]):
        return False
    if looks_compact(numbers) or mostly(is_dotted_month, numbers):
        return False
    if (values := as_floats(numbers)) is None:  # thousands separators, which no counter has
        return True
    if _says_when(name, values):
        return False
    rises = np.diff(values)
    if short:
        return not (values.min() > 1e8 and (values % 900 == 0).all())  # Unix time
    return bool((values != values.round()).any() and rises.min(initial=0) < 0 < rises.max(initial=0))


def must_be_dates(table: Table, column: int) -> bool:
    """Whether to pass over this column would be to ignore dates, even if they are spelt in an unknown way."""
    cells = table.columns[column]
    if words.DATE & _time_words(table.name(column)):
        return any(cells) and not mostly(lambda cell: is_month(cell) or ":" in cell[:3], cells)
    sample = cells[:_SAMPLE]
    if not len(set(sample)) == len(sample) > 1 or key(table.name(column)) in words.YEAR | words.WATER_YEAR:
        return False
    return mostly(lambda cell: not is_number(cell) and _YEAR_IN_TEXT.search(cell) is not None, cells)


def looks_like_time(table: Table, column: int) -> bool:
    """Whether a column might say when. This only decides what a warning names, so it errs towards yes."""
    cells = table.columns[column]
    sample = cells[:_SAMPLE]
    if len(set(sample)) > 1 and mostly(lambda cell: not is_number(cell) and any(map(str.isdigit, cell)), cells):
        return True
    may_be_part = not table.headers[column] and column + 1 < len(table.columns)
    if may_be_part and (runs(table, column, 0, 366) or runs(table, column, FIRST_YEAR, LAST_YEAR)):
        return True
    if mostly(is_date, cells) or runs(table, column, FIRST_YEAR, LAST_YEAR):
        return cells[0] != cells[-1]
    if (values := as_floats(sample)) is None:
        return bool(_time_words(table.name(column)) - _VAGUE_NAMES)
    if _time_words(table.name(column)) - _VAGUE_NAMES:
        return bool((values == values.round()).all() or (np.diff(values) > 0).all())
    # Every way to write a date as a number gives a large one, which rises by about as much from row to row.
    rises = np.diff(values)
    return (
        column == 0 and len(values) > 2 and bool(values[0] > FIRST_YEAR and 0 < 0.8 * np.median(rises) <= rises.min())
    )
