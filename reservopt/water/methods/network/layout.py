"""The order of a river's variables in its banded Newton system."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.arrays import Ints
from reservopt_kernels.network import newton

from .river import River

NOWHERE = np.iinfo(np.int64).max // 2
"""Stands for no column where the first of several is sought; -1 does where the last is."""


def _leads(river: River) -> Ints:
    lead = np.zeros(len(river.members), np.int64)
    for r, below, delay in reversed(river.links):
        lead[r] = lead[below] + delay
    return lead


def _confluences(river: River) -> Ints:
    """The `meet` of a Pattern."""
    size = len(river.members)
    meet = np.full((size, size), -1)
    np.fill_diagonal(meet, np.arange(size))
    for r, below, _ in reversed(river.links):
        meet[r, r + 1 :] = meet[r + 1 :, r] = meet[below, r + 1 :]
    return meet


def _taps(river: River, moves: NDArray[np.bool_]) -> list[tuple[int, int, int, float]]:
    """The station, row, kind and share of each tap of the rows that `moves` marks."""
    size = len(river.members)
    taps = [(r, r, kind, -1.0) for r in range(size) for kind in (newton.START, newton.END)]
    for k, transfer in enumerate(river.system.transfers, size):
        taps += [(transfer["station"], k, newton.MOVED, transfer["own_share"])]
        taps += [(transfer["other"], k, newton.MOVED, transfer["other_share"])]
    return [tap for tap in taps if tap[0] >= 0 and moves[tap[1]]]


def tapped(taps: Any, place: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """For each tap, its station and its column in each step, twice: with NOWHERE where it has none, and with -1."""
    lowest = np.where(place < 0, NOWHERE, place)
    for r, row, kind, *_ in taps.tolist():
        steps = slice(-1) if kind == newton.START else slice(1, None)
        yield r, lowest[row, steps], place[row, steps]


def arrange(river: River, free: NDArray[np.bool_], owners: Sequence[int]) -> newton.Pattern:
    """`lay_out` without `meet`, which grows with the square of the stations.

    A stage holds the variables whose water reaches the mouth together. A storage touches its own stage and the next.
    """
    lead, transfers, count = _leads(river), river.system.transfers, river.count
    other = np.where(transfers["other"] >= 0, transfers["other"], transfers["station"])
    first_stage = np.concatenate([lead + 0.5, 0.5 * (lead[transfers["station"]] + lead[other]), lead[list(owners)]])
    order = np.argsort((first_stage[:, None] + np.arange(count))[free], kind="stable")
    place, column = np.full((len(free), count + 1), -1), np.empty_like(order)
    column[order] = np.arange(len(order))
    place[:, 1:][free] = column

    taps = np.array([(*tap, 0, 0, 0.0, 0.0) for tap in _taps(river, np.atleast_1d(free.any(1)))], newton.TAP)
    first, last = np.full(count + lead.max(), len(order)), np.full(count + lead.max(), -1)
    for r, lowest, highest in tapped(taps, place):
        stages = slice(lead[r], lead[r] + count)
        first[stages], last[stages] = np.minimum(first[stages], lowest), np.maximum(last[stages], highest)
    extent = np.ones(len(order) + 1, np.int64)
    np.maximum.at(extent, first, last - first + 1)
    return newton.Pattern(taps, lead, np.zeros((0, 0), np.int64), place, extent[:-1])


def lay_out(river: River, free: NDArray[np.bool_], owners: Sequence[int]) -> newton.Pattern:
    """The pattern for the variables marked `free`. Those after the transfers belong to the stations in `owners`."""
    return arrange(river, free, owners)._replace(meet=_confluences(river))


def band_width(pattern: newton.Pattern) -> int:
    """The width of the band. The pattern's `extent` is first widened to hold what factorising fills in."""
    columns = np.arange(len(pattern.extent))
    pattern.extent[:] = np.maximum.accumulate(columns + pattern.extent) - columns
    return int(pattern.extent.max(initial=1))
