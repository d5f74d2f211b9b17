"""Long columns of text, held in little memory and worked through without a Python loop over their cells."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
"""Places in a column, or among its different cells."""
JOINT = "\0"
"""What joins cells into one string. No text file holds it."""
_BATCH_CELLS = 50_000


class Cells(Sequence[str]):
    """A column kept as a few joined strings, since a string for each cell would take ten times the file's size."""

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._blocks: list[str] = []
        self._starts = [0]
        self._opened: tuple[int, list[str]] = (-1, [])
        for batch in batches(cells):
            self.extend(batch)

    def extend(self, cells: Sequence[str]) -> None:
        """Add one or more cells at the end."""
        self._blocks.append(JOINT.join(cells))
        self._starts.append(self._starts[-1] + len(cells))

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(block.split(JOINT) for block in self._blocks)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, slice):
            return list(itertools.islice(self, *index.indices(len(self))))
        index = range(self._starts[-1])[index]
        block = bisect.bisect_right(self._starts, index) - 1
        # Cells are mostly asked for in order, so the last block stays open.
        if self._opened[0] != block:
            self._opened = block, self._blocks[block].split(JOINT)
        return self._opened[1][index - self._starts[block]]


def batches(cells: Iterable[str]) -> Iterator[list[str]]:
    """A column in pieces that are small enough to hold as lists."""
    rest = iter(cells)
    while batch := list(itertools.islice(rest, _BATCH_CELLS)):
        yield batch


def distinct(cells: Sequence[str]) -> tuple[list[str], Indices]:
    """The different cells in the order in which they first appear, and for each cell its place among those."""
    places: dict[str, int] = defaultdict(itertools.count().__next__)
    codes = np.fromiter(map(places.__getitem__, cells), np.int64, len(cells))
    return list(places), codes


def take(cells: Sequence[str], picked: Sequence[int]) -> Sequence[str]:
    """Some of a column's cells, in the order given."""
    found, codes = distinct(cells)
    return Cells(map(found.__getitem__, codes[list(picked)].tolist()))


def joined(columns: Iterable[Sequence[str]]) -> Cells:
    """Several columns as one, with a space between their cells. A MAT-file's 2000.0 is the year 2000."""
    return Cells(" ".join(cell.removesuffix(".0") for cell in cells) for cells in zip(*columns))


def convert(cells: Sequence[str], meaning: Callable[[str], Any]) -> NDArray[Any]:
    """The meaning of every cell, asked once for cells that are alike."""
    return np.concatenate(
        [np.array([meaning(cell) for cell in found])[codes] for found, codes in map(distinct, batches(cells))]
    )
