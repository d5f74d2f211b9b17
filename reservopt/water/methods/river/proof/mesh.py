"""The cells into which the proof cuts each storage's range: the first ones, and which of them are divided next."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.proof.records import CELL, Mesh

from .....core.fields import Floats

_MOST_PIECES = 6
"""A cell is cut into no more than these at once, since the next pass will show that most of them can be dropped."""
_CROWDING = 2.0
"""The first cuts lie at distances from the incumbent that grow with this power, since far cells may be rough."""
_NEAR = 5.0
"""A cell may keep an error of its loss divided by this: the errors of so many cells in a row could make up the loss."""
_OUTFLOW_SHARE = 0.5
"""The share of a cell's allowed error that is left to the division of its outflows."""
_MOST_CELLS, _MOST_REGRETS = 2_000_000, 2**27
"""Each limit is about half a gigabyte. The regrets of the mesh before are kept too."""
_NARROWEST = 1e-9
"""A cell narrower than this share of its storage is not divided."""


def _rows(mesh: Mesh) -> Ints:
    """The row of each cell."""
    return np.repeat(np.arange(len(mesh.first) - 1), np.diff(mesh.first))


def _divided(cells: Any, pieces: Ints, *, is_first: bool = False) -> Any:
    """Each of some cells in so many pieces, which keep its line. They are even, unless they are the first.

    The first cells come in pairs, below the incumbent and above it, and their pieces crowd towards it.
    """
    parent = np.repeat(np.arange(len(cells)), pieces)
    place, found = np.arange(len(parent)) - (pieces.cumsum() - pieces)[parent], cells.take(parent)
    share, low, high = place / pieces[parent], found["low"].copy(), found["high"].copy()
    if is_first:
        share = np.where(parent % 2, share**_CROWDING, 1 - (1 - share) ** _CROWDING)
    # A cut is worked out once for both its sides, so that rounding leaves no storage between them.
    found["low"], found["parent"] = low + (high - low) * share, parent
    np.copyto(found["high"][:-1], found["low"][1:], where=place[1:] > 0)
    found["value"] += found["slope"] * 0.5 * (found["low"] + found["high"] - low - high)
    return found


def first_mesh(stages: Any, path: Floats, count: int, tolerance: float) -> Mesh:
    """About `count` cells a row, which meet at a schedule's storages, where the gain to go is likely to have its kinks.

    `path` holds those storages, the initial ones first.
    """
    low, high = (np.column_stack([path[:, 0], stages[key]]).ravel() for key in ("min_storage", "max_storage"))
    sides, cut = np.zeros((len(low), 2), CELL), np.clip(path.ravel(), low, high)
    sides["low"], sides["high"] = np.column_stack([low, cut]), np.column_stack([cut, high])
    sides["tolerance"] = tolerance
    span = (high - low)[:, None]
    shares = (sides["high"] - sides["low"]) / np.where(span > 0, span, 1.0)
    pieces = np.ceil(count * shares ** (1 / _CROWDING)).astype(np.int64)
    pieces[:, 0] += span[:, 0] == 0
    cells = _divided(sides.ravel(), pieces.ravel(), is_first=True)
    cells["parent"], first = -1, np.append(0, pieces.sum(1).cumsum())
    return Mesh(cells, first, _room_for_regrets(first), np.empty(0, np.float32), False)


def _pairs(first: Ints) -> int:
    """The pairs of cells in neighbouring rows."""
    counts = np.diff(first)
    return int(counts[1:] @ counts[:-1])


def _room_for_regrets(first: Ints) -> Any:
    """Room for every pair of cells, within a limit. Memory that is never written is not taken."""
    return np.empty(min(_pairs(first), _MOST_REGRETS), np.float32)


def error_to_allow(errors: Floats, share: float) -> float:
    """The error to which the largest of some must be cut for their sum to fall to a share of itself."""
    ordered = np.sort(errors)
    below, above = ordered.cumsum() - ordered, np.arange(len(ordered), 0, -1)
    wanted = share * ordered.sum()
    first = min(int(np.searchsorted(below + above * ordered, wanted)), len(ordered) - 1)
    return float((wanted - below[first]) / above[first])


def finer(mesh: Mesh, error: float, excess: float, path: Floats, *, is_thorough: bool) -> Mesh | None:
    """The next mesh, or None if it would be too large.

    A cell is dropped if its loss is above `excess`, so that nothing through it beats the incumbent. It is divided if
    its error is above `error`, and large beside its loss. That is counted from the loss of the incumbent's `path`,
    whose cells must be refined even while the bound's best path lies elsewhere.
    """
    cells, rows = mesh.cells, _rows(mesh)
    storage = path.ravel()[rows]
    holds_path = (cells["low"] <= storage) & (storage <= cells["high"])
    own = np.minimum.reduceat(np.where(holds_path, cells["loss"], np.inf), mesh.first[:-1])
    allowed = np.maximum((cells["loss"] - np.where(own < np.inf, own, 0.0)[rows]) / _NEAR, error)
    # The error of a cell falls with the square of its width.
    pieces = np.ceil(np.sqrt(np.fmin(cells["error"] / allowed, _MOST_PIECES**2 * (allowed < np.inf)))).astype(np.int64)
    is_wide = cells["high"] - cells["low"] > _NARROWEST * np.abs(cells["high"])
    pieces = np.maximum(pieces * is_wide, 1) * (cells["loss"] <= excess)
    first = np.append(0, pieces.cumsum())[mesh.first]
    if first[-1] > _MOST_CELLS or cells["reached"].sum() / _pairs(mesh.first) * _pairs(first) > _MOST_REGRETS:
        return None
    cells["tolerance"] = np.minimum(cells["tolerance"], _OUTFLOW_SHARE * allowed)
    return Mesh(_divided(cells, pieces), first, _room_for_regrets(first), mesh.regrets, is_thorough)
