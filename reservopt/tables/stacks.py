"""Several series in one column, one below the other, with another column that says which is which."""

import enum
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.fields import Floats
from ..core.unit_names import parse_unit
from ..errors import InputError
from .cells import TIME_NAMES, ZONE_HOURS, is_missing, is_number, is_value
from .columns import Indices, distinct
from .options import as_toml
from .selection import some_of
from .table import Table, once_per_table
from .units.statements import unit_columns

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
    note notes method source season offset""".split()  # noqa: SIM905
)
"""Words in the name of a column that says what is measured, where it is, or only how well."""
_CODES = frozenset(("cd", "code", "no", "nr", "num", "number", "n", "index"))
_COLUMNS, _SAMPLE, _LISTED = 64, 20, 4
_FAR_APART = 2
"""A series whose least value is this many times the greatest of another is hardly its continuation."""


class _Says(enum.IntEnum):
    """What a column's name says of it, from the surest sign of a series to the least."""

    WHAT = enum.auto()
    WHICH = enum.auto()
    NOTHING = enum.auto()
    REMARK = enum.auto()


class _Label(NamedTuple):
    """A column with a few different names or codes, as `distinct` gives them."""

    says: _Says
    column: int
    cells: list[str]
    codes: Indices
    in_blocks: bool
    """Whether the rows of each come together."""


def _says(table: Table, column: int) -> _Says:
    words = table.words(column)
    if words & _REMARKS:
        return _Says.REMARK
    if is_number(table.columns[column][0]) and words - _WHAT - _WHICH - _CODES:
        return _Says.NOTHING  # such as `reservoir level`
    return _Says.WHAT if words & _WHAT else _Says.WHICH if words & _WHICH else _Says.NOTHING


@once_per_table
def _all_labels(table: Table) -> list[_Label]:
    """The likeliest to name a series come first: names before units, and text before numbers."""
    units, found = unit_columns(table), []
    for column, all_cells in enumerate(table.columns[:_COLUMNS]):
        says = _says(table, column)
        if says > _Says.WHICH and any(is_value(cell) and not cell.isdecimal() for cell in all_cells[:_SAMPLE]):
            continue
        cells, codes = distinct(all_cells)
        if all(cell.lower() in ZONE_HOURS for cell in cells):
            continue
        if 1 < len(cells) <= max((len(codes) + 1) / 2, _LISTED if says == _Says.WHAT else 0):
            if column in units and all(named := {parse_unit(cell) for cell in cells if cell}):
                says = _Says.WHAT if len(named) > 1 else _Says.REMARK
            found.append(_Label(says, column, cells, codes, in_blocks=bool((np.diff(codes) >= 0).all())))
    return sorted(found, key=lambda label: (label.says, label.column in units, is_number(label.cells[0])))


def _labels(table: Table, besides: Collection[int] = ()) -> list[_Label]:
    return [label for label in _all_labels(table) if label.column not in besides]


def _as_value(cell: str) -> str | int:
    return int(cell) if re.fullmatch("[1-9][0-9]{0,14}|0", cell) else cell


def narrowed(table: Table, wanted: Mapping[int, Sequence[str]]) -> dict[str, Any]:
    """The `where` that keeps some cells of some columns, besides what it keeps already."""
    values = {str(table.as_option(column)): list(map(_as_value, cells)) for column, cells in wanted.items()}
    both: dict[Any, Sequence[Any]] = dict([*table.origin.where, *values.items()])
    return {str(name): kept[0] if len(kept) == 1 else kept for name, kept in both.items()}


def _advice(table: Table, wanted: Mapping[int, Sequence[str]]) -> str:
    return f"where = {as_toml(narrowed(table, wanted))}"


def _by(table: Table, label: _Label, cells: list[str]) -> str:
    """A column and some of its cells for a message, with the columns that part the rows in the same way."""
    alike = [
        other.column
        for other in _labels(table, [label.column])
        if np.array_equal(other.codes, label.codes) and other.says <= _Says.WHICH
    ]
    return f"{table.label(label.column)} ({some_of(cells)})" + (f" as by {table.listing(alike)}" if alike else "")


def _splitting(table: Table, moments: NDArray[np.int64], besides: Collection[int] = ()) -> list[_Label]:
    """The columns that tell apart the rows of each moment; or none, if they leave most of them together."""
    keys, found = np.unique(moments, return_inverse=True)[1], []
    repeats = len(keys) - keys.max() - 1
    for label in _labels(table, besides) if repeats else ():
        finer = np.unique(keys * len(label.cells) + label.codes, return_inverse=True)[1]
        # A row that was entered twice may differ in anything, so a column with no telling name has to part many.
        enough = 1 if label.says <= _Says.WHICH else len(keys) / 5
        if finer.max() - keys.max() >= enough and not table.words(label.column) & (TIME_NAMES - _CODES):
            keys = finer
            found.append(label)
    return found if 2 * (len(keys) - keys.max() - 1) < repeats else []


def is_identifier(table: Table, column: int) -> bool:
    """Whether a column of numbers only repeats the number of a gauge or of what it measures."""
    cells = table.columns[column]
    return _says(table, column) <= _Says.WHICH and cells[0].isdecimal() and all(cell == cells[0] for cell in cells)


def names_several_series(table: Table) -> bool:
    """Whether a column that is named for what is measured, or where, changes."""
    return any(label.says <= _Says.WHICH for label in _labels(table))


def first_series(table: Table, moments: NDArray[np.int64] | None, besides: Collection[int]) -> dict[int, list[str]]:
    """The first row's cell in each column that surely shows several series to be stacked."""
    found = [] if moments is None else _splitting(table, moments, besides)
    found = found or [label for label in _labels(table, besides) if label.says == _Says.WHAT]
    return {label.column: label.cells[:1] for label in found}


def stack_advice(table: Table, moments: NDArray[np.int64]) -> str:
    """How to pick one series, if that is why rows share their moments."""
    if not (found := _splitting(table, moments)):
        return ""
    shows = " and ".join(_by(table, label, label.cells) for label in found)
    first = {label.column: label.cells[:1] for label in found}
    return f"the file holds several series, by {shows}; pick one, as with {_advice(table, first)}"


def _lie_apart(values: Floats, codes: Indices) -> bool:
    """Whether some block of rows has values nowhere near those of the next."""
    ends = np.flatnonzero(np.diff(codes)) + 1
    blocks = [sizes[np.isfinite(sizes)] for sizes in np.split(np.abs(values), ends)]
    spans = [(block.min(), block.max()) for block in blocks if len(block) > 1]
    return any(max(a[0], b[0]) > _FAR_APART * min(a[1], b[1]) for a, b in pairwise(spans))


def check_one_series(table: Table, values: Floats, used: Indices, besides: Collection[int], notes: list[str]) -> None:
    """Refuse rows in use that surely are of several series, and warn if they, or the others, may be."""
    for label in _labels(table, besides):
        says, column, cells, codes, in_blocks = label
        apart = in_blocks and _lie_apart(values, codes)
        if says == _Says.REMARK or not (apart or says <= _Says.WHICH):
            continue
        named = [code for code, cell in enumerate(cells) if not is_missing(cell) or cell.isalpha()]
        if len(named) < 2 or not (in_use := [cells[code] for code in np.intersect1d(codes[used], named)]):
            continue
        mixed, fix = len(in_use) > 1, _advice(table, {column: in_use[:1]})
        # Observed values may run on into forecast ones, and a dry season into a flood.
        if mixed and says == _Says.WHAT and (apart or column in unit_columns(table)):
            whole = f", or if they are one, with {_advice(table, {column: in_use})}" if len(in_use) <= _LISTED else ""
            raise InputError(
                f"the rows in use are of several series, by {_by(table, label, in_use)}; pick one, as with {fix}{whole}"
            )
        if mixed or says <= _Says.WHICH or not is_number(cells[0]):
            notes.append(
                f"may hold several series, by {_by(table, label, cells)}, and the rows in use have "
                f"{some_of(in_use)}; say which is meant, as with {fix}"
            )
            return
