"""The matrices of a MATPOWER case, from either kind of file."""

from typing import NamedTuple, TypeAlias

NAMES = ("bus", "gen", "gencost")
"""The matrices that a dispatch needs."""


class Row(NamedTuple):
    """One row of a matrix, and how a message names it."""

    place: str
    values: list[float]


Matrices: TypeAlias = dict[str, list[Row]]
