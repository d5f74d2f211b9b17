"""The row filter, `where`."""

import math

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


def some_of(cells: list[str]) -> str:
    """The first few of a column's different cells, for a message."""
    return ", ".join(map(shown, cells[:_LISTED])) + (", ..." if len(cells) > _LISTED else "")


def filtered_columns(table: Table, options: FileOptions) -> list[int]:
    """The columns that `where` names. In TOML a position can only be a key as text."""
    names = [name for name, _ in options.where or ()]
    with located("where"):
        return [
            table.find(int(name) if str(name).isdecimal() and int(name) and not table.matches([str(name)]) else name)
            for name in names
        ]


def select_rows(table: Table, options: FileOptions) -> Table:
    """The rows that have one of the wanted values in every column of `where`."""
    for column, (_, values) in zip(filtered_columns(table, options), options.where or ()):
        cells, codes = distinct(table.columns[column])
        fits = np.array([[_same(cell, value) for cell in cells] for value in values])
        for value in (value for value, found in zip(values, fits) if not found.any()):
            raise InputError(
                f"where: no row has {as_toml(value)} in {table.label(column)}; choose from {some_of(cells)}"
            )
        table = table.take(np.flatnonzero(fits[:, codes].any(axis=0)).tolist())
    return table
