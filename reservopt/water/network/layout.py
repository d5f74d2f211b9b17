"""The order of a river's variables in its banded Newton system."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.arrays import Ints
from reservopt_kernels.network import newton

from ...core import limits
from ...core.fields import Floats
from .river import River

_BAND_CELLS = 250_000_000
"""The largest Newton matrix: 2 GB."""


def _confluences(river: River) -> tuple[Ints, Ints]:
    """The `lead` and `meet` of a Pattern."""
    size = len(river.members)
    lead, meet = np.zeros(size, np.int64), np.full((size, size), -1)
    np.fill_diagonal(meet, np.arange(size))
    for r, below, delay in reversed(river.links):
        lead[r] = lead[below] + delay
        meet[r, r + 1 :] = meet[r + 1 :, r] = meet[below, r + 1 :]
    return lead, meet


def _taps(river: River, moves: NDArray[np.bool_]) -> list[tuple[int, int, int, float]]:
    """The station, row, kind and share of each tap of the rows that `moves` marks."""
    size = len(river.members)
    taps = [(r, r, kind, -1.0) for r in range(size) for kind in (newton.START, newton.END)]
    for k, transfer in enumerate(river.system.transfers, size):
        taps += [(transfer["station"], k, newton.MOVED, transfer["own_share"])]
        taps += [(transfer["other"], k, newton.MOVED, transfer["other_share"])]
    return [tap for tap in taps if tap[0] >= 0 and moves[tap[1]]]


def lay_out(river: River, free: NDArray[np.bool_], owners: Sequence[int]) -> newton.Pattern:
    """The pattern for the variables marked `free`. Those after the transfers belong to the stations in `owners`.

    A stage holds the variables whose water reaches the mouth together. A storage touches its own stage and the next.
    """
    (lead, meet), transfers, count = _confluences(river), river.system.transfers, river.count
    other = np.where(transfers["other"] >= 0, transfers["other"], transfers["station"])
    first_stage = np.concatenate([lead + 0.5, 0.5 * (lead[transfers["station"]] + lead[other]), lead[list(owners)]])
    order = np.argsort((first_stage[:, None] + np.arange(count))[free], kind="stable")
    place, column = np.full((len(free), count + 1), -1), np.empty_like(order)
    column[order] = np.arange(len(order))
    place[:, 1:][free] = column

    taps = _taps(river, np.atleast_1d(free.any(1)))
    columns = np.full((len(taps), count + lead.max()), -1)
    for in_stage, (r, row, kind, _) in zip(columns, taps):
        in_stage[lead[r] : lead[r] + count] = place[row, :-1] if kind == newton.START else place[row, 1:]
    first, last = np.where(columns < 0, len(order), columns).min(0, initial=len(order)), columns.max(0, initial=-1)
    extent = np.ones(len(order) + 1, np.int64)
    np.maximum.at(extent, first, last - first + 1)
    records = np.array([(*tap, 0, 0, 0.0, 0.0) for tap in taps], newton.TAP)
    return newton.Pattern(records, lead, meet, place, extent[:-1])


def new_band(pattern: newton.Pattern) -> Floats:
    """A band of zeros. The pattern's `extent` is first widened to hold what factorising fills in."""
    columns = np.arange(len(pattern.extent))
    pattern.extent[:] = np.maximum.accumulate(columns + pattern.extent) - columns
    width, fix = int(pattern.extent.max(initial=1)), "use longer steps or split the river"
    limits.check_size("2 x steps x (reservoirs of one river)^2", len(columns) * width, _BAND_CELLS, fix)
    return np.zeros((len(columns), width))
