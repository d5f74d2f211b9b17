"""The row filter, `where`."""

import dataclasses
import math
import re

import numpy as np

from ..errors import InputError, located
from .cells import shown
from .columns import distinct
from .options import FileOptions, as_toml
from .table import Table

_LISTED = 8


def _same(cell: str, wanted: str | float) -> bool:
    """Text is compared without its letter case, and a number by its value, so that 60 finds 00060."""
    if isinstance(wanted, str):
        return cell.casefold() == wanted.casefold()
    try:
        return math.isclose(float(cell.replace(",", ".")), wanted, rel_tol=1e-15)
    except ValueError:
        return False


def _matching(cells: list[str], wanted: str | float) -> list[bool]:
    """A cell that is spelt exactly as wanted shuts out those that are only alike."""
    exact = wanted in cells
    return [cell == wanted if exact else _same(cell, wanted) for cell in cells]


def some_of(cells: list[str]) -> str:
    """The first few of a column's different cells, for a message."""
    return ", ".join(map(shown, cells[:_LISTED])) + (", ..." if len(cells) > _LISTED else "")


def filtered_columns(table: Table, options: FileOptions) -> list[int]:
    """The columns that `where` names. In TOML a position can only be a key as text."""

    def find(name: str | int) -> int:
        is_position = re.fullmatch("[1-9][0-9]{0,8}", str(name)) and not table.matches([str(name)])
        return table.find(int(name) if is_position else name)

    with located("where"):
        return [find(name) for name, _ in options.where or ()]


def select_rows(table: Table, options: FileOptions) -> Table:
    """The rows that have one of the wanted values in every column of `where`."""
    for column, (_, values) in zip(filtered_columns(table, options), options.where or ()):
        cells, codes = distinct(table.columns[column])
        fits = np.array([_matching(cells, value) for value in values])
        for value in (value for value, found in zip(values, fits) if not found.any()):
            raise InputError(
                f"where: no row has {as_toml(value)} in {table.label(column)}; choose from {some_of(cells)}"
            )
        table = table.take(np.flatnonzero(fits[:, codes].any(axis=0)).tolist())
    return dataclasses.replace(table, origin=table.origin._replace(where=options.where)) if options.where else table
