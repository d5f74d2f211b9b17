"""Several series in one column, one below the other, with another column that says which is which."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..core.fields import Floats
from ..errors import InputError
from .cells import TIME_NAMES, is_missing, is_number, is_value, key
from .columns import Indices, distinct
from .options import as_toml
from .selection import some_of
from .statements import unit_columns
from .table import Table
from .unit_names import parse_unit

_WHAT = frozenset(
    """param parameter parameters parametro parámetro paramètre variable var element measure
    characteristic determinand grandeur messgröße statistic stat datatype metric indicator 要素""".split()  # noqa: SIM905
)
_WHICH = frozenset(
    """site station stn gauge gage location reservoir dam plant river series scenario member trace model run id name
    sensor quantity type item kind zone area node
    estacion estación estacao posto pegel messstelle 站名 站号 测站""".split()  # noqa: SIM905
)
_REMARKS = frozenset(
    """flag flags quality qual qualifier qualifiers status sym symbol approval grade remark remarks comment comments
    note notes method source season""".split()  # noqa: SIM905
)
"""Words in the name of a column that says what is measured, where it is, or only how well."""
_CODES = frozenset(("cd", "code", "no", "nr", "num", "number"))
_COLUMNS = 64
_FAR_APART = 2
"""A series whose least value is this many times the greatest of another is hardly its continuation."""


def _name(table: Table, column: int) -> set[str]:
    name = table.name(column)
    return set(key("".join(f" {c}" if c.isupper() and b.islower() else c for b, c in zip(f" {name}", name))).split())


def _rank(table: Table, column: int) -> int:
    """0 for a column that is named for what is measured, 1 for one that names a place or a run, 3 for a remark."""
    words = _name(table, column)
    if is_number(table.columns[column][0]) and words - _WHAT - _WHICH - _CODES - _REMARKS:
        return 2  # such as `reservoir level`
    return 3 if words & _REMARKS else 0 if words & _WHAT else 1 if words & _WHICH else 2


def _labels(table: Table, besides: Collection[int]) -> Iterator[tuple[int, list[str], Indices]]:
    """The columns that have a few different names or codes, the likeliest to name a series first."""
    columns = [c for c in range(min(len(table.columns), _COLUMNS)) if c not in besides]
    for column in sorted(columns, key=lambda c: (_rank(table, c), is_number(table.columns[c][0]))):
        sample = table.columns[column][:20]
        if any(is_value(cell) and not cell.isdecimal() for cell in sample) and _rank(table, column) > 1:
            continue
        cells, codes = distinct(table.columns[column])
        if len(cells) > 1 and (2 * len(cells) <= len(codes) + 1):
            yield column, cells, codes


def _as_value(cell: str) -> str | int:
    return int(cell) if re.fullmatch("[1-9][0-9]{0,14}|0", cell) else cell


def _filter(table: Table, column: int, cells: list[str]) -> str:
    values = list(map(_as_value, cells))
    return f"where = {as_toml({str(table.as_option(column)): values if len(values) > 1 else values[0]})}"


def _splitting_columns(table: Table, moments: NDArray[np.int64]) -> dict[int, list[str]]:
    """The columns that tell apart the rows of each moment, with their different cells; or none if none do."""
    keys = np.unique(moments, return_inverse=True)[1]
    found: dict[int, list[str]] = {}
    repeats = len(keys) - keys.max() - 1
    for column, cells, codes in _labels(table, ()) if repeats else ():
        finer = np.unique(keys * len(cells) + codes, return_inverse=True)[1]
        # A row that was entered twice may differ in anything.
        many = 5 * (finer.max() - keys.max()) >= len(keys) or (_rank(table, column) < 2 and finer.max() > keys.max())
        if many and not _name(table, column) & (TIME_NAMES - {"no", "n", "index"}):
            keys, found[column] = finer, cells
    return found if 2 * (len(keys) - keys.max() - 1) < repeats else {}


def is_identifier(table: Table, column: int) -> bool:
    """Whether a column of numbers only repeats the number of a gauge or of what it measures."""
    cells = table.columns[column]
    return _rank(table, column) < 2 and cells[0].isdecimal() and all(cell == cells[0] for cell in cells)


def names_several_series(table: Table) -> bool:
    """Whether a column that is named for what is measured, or where, changes."""
    return any(_rank(table, column) < 2 for column, _, _ in _labels(table, ()))


def series_columns(table: Table, moments: NDArray[np.int64] | None, besides: Collection[int]) -> list[int]:
    """The columns that surely show several series to be stacked."""
    found = [] if moments is None else list(_splitting_columns(table, moments))
    return found or [column for column, _, _ in _labels(table, besides) if _rank(table, column) == 0]


def series_labels(table: Table, columns: Collection[int]) -> dict[str, str | int]:
    """The `where` that picks the series of the first row."""
    return {str(table.as_option(column)): _as_value(table.columns[column][0]) for column in columns}


def stack_advice(table: Table, moments: NDArray[np.int64]) -> str:
    """How to pick one series, if that is why rows share their moments."""
    if not (found := _splitting_columns(table, moments)):
        return ""
    shows = " and ".join(f"{table.label(column)} ({some_of(cells)})" for column, cells in found.items())
    return (
        f"the file holds several series, by {shows}; pick one, as with where = {as_toml(series_labels(table, found))}"
    )


def _lie_apart(values: Floats, codes: Indices) -> bool:
    """Whether the rows of each label come together, with values nowhere near those of the next."""
    ends = np.flatnonzero(np.diff(codes)) + 1
    if len(ends) != len(np.unique(codes)) - 1:
        return False
    blocks = [sizes[np.isfinite(sizes)] for sizes in np.split(np.abs(values), ends)]
    spans = [(block.min(), block.max()) for block in blocks if len(block) > 1]
    return any(max(a[0], b[0]) > _FAR_APART * min(a[1], b[1]) for a, b in pairwise(spans))


def check_one_series(table: Table, values: Floats, used: Indices, besides: Collection[int], notes: list[str]) -> None:
    """Refuse rows in use that surely are of several series, and warn if they, or the others, may be."""
    units = unit_columns(table)
    for column, cells, codes in _labels(table, besides):
        rank = _rank(table, column)
        named = [code for code, cell in enumerate(cells) if not is_missing(cell) or len(cell) == 1]
        mixed = [cells[code] for code in np.intersect1d(codes[used], named)]
        if column in units and all(found := [parse_unit(cells[code]) for code in named]):
            rank = 0 if len(set(found)) > 1 else 3
        if rank == 3 or len(named) < 2 or not mixed:
            continue
        apart, fix = _lie_apart(values, codes), _filter(table, column, mixed[:1])
        if len(mixed) > 1 and (rank == 0 or (rank == 1 and apart)):
            whole = f", or if they are one, with {_filter(table, column, mixed)}" if len(mixed) <= 4 else ""
            raise InputError(
                f"the rows in use are of several series, by {table.label(column)} ({some_of(mixed)}); "
                f"pick one, as with {fix}{whole}"
            )
        is_text = not is_number(cells[0])
        if rank < 2 or (apart and (is_text or len(mixed) > 1)):
            notes.append(
                f"may hold several series, by {table.label(column)} ({some_of(cells)}), and the rows in use have "
                f"{some_of(mixed)}; say which is meant, as with {fix}"
            )
            return
