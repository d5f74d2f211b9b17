"""The cells into which the proof cuts each storage's range: the first ones, and which of them are divided next."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.proof.records import CELL, Mesh

from .....core.fields import Floats

_MOST_PIECES = 4
"""A cell is cut into no more than these at once, since the next pass will show that most of them can be dropped."""
_NEAR = 10.0
"""A cell may keep an error of its loss divided by this: the errors of so many cells in a row could make up the loss."""
_OUTFLOW_SHARE = 0.5
"""The share of a cell's allowed error that is left to the division of its outflows."""
_STEEPER = 1.3
"""A cell whose slope was held back gives its pieces this much more. Beside a firm output the true slope is very steep,
and a line that followed it in a wide cell would overstate everything else."""
_NARROWEST = 1e-9
"""A cell narrower than this share of its storage is not divided."""


def _rows(mesh: Mesh) -> Ints:
    """The row of each cell."""
    return np.repeat(np.arange(len(mesh.first) - 1), np.diff(mesh.first))


def _divided(cells: Any, rows: Ints, pieces: Ints, count: int, regrets: Any) -> Mesh:
    """A mesh of `count` rows, with each of some cells in its row, and cut into even pieces."""
    parent = np.repeat(np.arange(len(cells)), pieces)
    place, found = np.arange(len(parent)) - (pieces.cumsum() - pieces)[parent], cells.take(parent)
    # A cut is worked out once for both its sides, so that rounding leaves no storage between them.
    found["low"] += (found["high"] - found["low"]) * (place / pieces[parent])
    np.copyto(found["high"][:-1], found["low"][1:], where=place[1:] > 0)
    return Mesh(found, np.searchsorted(rows[parent], np.arange(count + 1)), regrets)


def first_mesh(stages: Any, path: Floats, count: int, tolerance: float, steepest: Floats) -> Mesh:
    """About `count` cells a row, which meet at a schedule's storages, where the gain to go is likely to have its kinks.

    `path` holds those storages, the initial ones first. `steepest` is by reservoir.
    """
    low, high = (np.column_stack([path[:, 0], stages[key]]).ravel() for key in ("min_storage", "max_storage"))
    cells, cut = np.zeros((len(low), 2), CELL), np.clip(path.ravel(), low, high)
    cells["low"], cells["high"] = np.column_stack([low, cut]), np.column_stack([cut, high])
    cells["tolerance"], cells["steepest"] = tolerance, np.repeat(steepest, path.shape[1])[:, None]
    span, width = (high - low)[:, None], cells["high"] - cells["low"]
    pieces = np.ceil(count * width / np.where(span > 0, span, 1.0)).astype(np.int64)
    pieces[:, 0] += span[:, 0] == 0
    regrets = np.empty(len(low) * (count + 2) ** 2, np.float32)
    return _divided(cells.ravel(), np.arange(cells.size) // 2, pieces.ravel(), len(low), regrets)


def error_to_allow(errors: Floats, share: float) -> float:
    """The error to which the largest of some must be cut for their sum to fall to a share of itself."""
    ordered = np.sort(errors)
    below, above = ordered.cumsum() - ordered, np.arange(len(ordered), 0, -1)
    wanted = share * ordered.sum()
    first = min(int(np.searchsorted(below + above * ordered, wanted)), len(ordered) - 1)
    return float((wanted - below[first]) / above[first])


def finer(mesh: Mesh, error: float, excess: float, path: Floats) -> Mesh:
    """The next mesh. A cell is dropped if its loss is above `excess`, so that nothing through it beats the incumbent.

    A cell is divided if its error is above `error`, and large beside its loss. That is counted from the loss of the
    incumbent's `path`, whose cells must be refined even while the bound's best path lies elsewhere.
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
    cells["steepest"] *= np.where((pieces > 1) & (cells["slope"] != cells["chord"]), _STEEPER, 1.0)
    cells["tolerance"] = np.minimum(cells["tolerance"], _OUTFLOW_SHARE * allowed)
    return _divided(cells, rows, pieces, len(mesh.first) - 1, mesh.regrets)
