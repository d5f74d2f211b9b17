"""Rows of variables that are tied only to their own next step and to one multiplier, as generators with ramps are.

Each is a tridiagonal matrix A with a diagonal J towards the multiplier. Eliminating it takes J A^-1 J from the corner
of the Newton matrix, so the time grows in proportion to the number of chains. WIDTH chains go through together.
"""

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline
from ..compiler.lanes import WIDTH, Lanes, gather, load, some, splat, store, total, where
from .problem import MOVES, MULTIPLIERS, VALUES, address

QUANTITY, DIAGONAL, LINK, SLOPE, FREE = range(5)
CHAIN_FIELDS = 5
"""`chains` is (groups, CHAIN_FIELDS, WIDTH): the addresses of each chain's rows, with its quantity's in VALUES."""

_PIVOT, _RATIO, _SLOPE, _X, _INVERSE, _CORRELATION, _ENTRY, _LEFT = range(8)
WORK_FIELDS = 8
"""`work` is (steps, groups, WORK_FIELDS, WIDTH). _PIVOT is 1 / D, and _RATIO is -L towards the next step."""

_NEGLIGIBLE = 1e-32
"""A^-1 fades away from its diagonal. Where the square of its correlation is below this, it is lost in rounding."""


@inline
def _row(chains: Floats, g: int, field: int, pool: Floats, offset: int) -> Lanes:
    return gather(pool, offset, load(chains, (g, field, 0)))


@helper
def factorise_chains(chains: Floats, work: Floats, pool: Floats) -> int:
    """Factorise each A, find the diagonal of its inverse, and return the number of negative pivots."""
    steps, negative = len(work), splat(0.0)
    for t in range(steps):
        for g in range(len(chains)):
            pivot = _row(chains, g, DIAGONAL, pool, t)
            if t:
                link = 0.5 * _row(chains, g, LINK, pool, t)
                ratio = -link * load(work, (t - 1, g, _PIVOT, 0))
                store(work, (t - 1, g, _RATIO, 0), ratio)
                pivot += link * ratio
            free = _row(chains, g, FREE, pool, t) > 0.0
            negative += where(free & ~(pivot > 0.0), 1.0, 0.0)
            store(work, (t, g, _PIVOT, 0), where(free, 1.0 / pivot, 0.0))
            store(work, (t, g, _SLOPE, 0), 0.5 * _row(chains, g, SLOPE, pool, t))
    for g in range(len(chains)):
        inverse = splat(0.0)
        for t in range(steps - 1, -1, -1):
            ratio = load(work, (t, g, _RATIO, 0))
            carried = ratio * ratio * inverse
            inverse = load(work, (t, g, _PIVOT, 0)) + carried
            store(work, (t, g, _INVERSE, 0), inverse)
            store(work, (t, g, _CORRELATION, 0), where(carried == 0.0, 0.0, abs(carried / inverse)))
    return int(total(negative))


@helper
def subtract_inverses(work: Floats, corner: Floats, extent: Ints, first: int) -> None:
    """Take each J A^-1 J from the corner, whose rows for the multiplier begin at `first`, and widen its `extent`."""
    for t in range(len(work)):
        for g in range(work.shape[1]):
            store(work, (t, g, _ENTRY, 0), load(work, (t, g, _INVERSE, 0)) * load(work, (t, g, _SLOPE, 0)))
            store(work, (t, g, _LEFT, 0), splat(1.0))
        for s in range(t, -1, -1):
            sums, matters, before = splat(0.0), False, max(s - 1, 0)
            for g in range(work.shape[1]):
                entry, left = load(work, (t, g, _ENTRY, 0)), load(work, (t, g, _LEFT, 0))
                sums += entry * load(work, (s, g, _SLOPE, 0))
                left *= load(work, (before, g, _CORRELATION, 0))
                goes_on = left > _NEGLIGIBLE
                store(work, (t, g, _ENTRY, 0), where(goes_on, entry * load(work, (before, g, _RATIO, 0)), 0.0))
                store(work, (t, g, _LEFT, 0), where(goes_on, left, 0.0))
                matters |= some(goes_on)
            corner[first + s, t - s] -= total(sums)
            extent[first + s] = max(extent[first + s], t - s + 1)
            if not matters:
                break


@helper
def _solve(work: Floats) -> None:
    for t in range(1, len(work)):
        for g in range(work.shape[1]):
            carried = load(work, (t - 1, g, _RATIO, 0)) * load(work, (t - 1, g, _X, 0))
            store(work, (t, g, _X, 0), load(work, (t, g, _X, 0)) + carried)
    for t in range(len(work) - 1, -1, -1):
        for g in range(work.shape[1]):
            x = load(work, (t, g, _X, 0)) * load(work, (t, g, _PIVOT, 0))
            if t + 1 < len(work):
                x += load(work, (t, g, _RATIO, 0)) * load(work, (t + 1, g, _X, 0))
            store(work, (t, g, _X, 0), x)


@helper
def reduce_chains(state: Record, chains: Floats, work: Floats, pool: Floats, y: Floats, first: int) -> None:
    """Take each J A^-1 r from the multiplier's right-hand side, which begins at `y[first]`."""
    region = address(state, MULTIPLIERS, 0) - address(state, VALUES, 0)
    for t in range(len(work)):
        for g in range(len(chains)):
            descent = _row(chains, g, QUANTITY, pool, region + t)
            store(work, (t, g, _X, 0), descent)
            store(work, (t, g, _ENTRY, 0), descent)
    _solve(work)
    for t in range(len(work)):
        sums = splat(0.0)
        for g in range(len(chains)):
            sums += load(work, (t, g, _SLOPE, 0)) * load(work, (t, g, _X, 0))
        y[first + t] -= total(sums)


@helper
def move_chains(state: Record, chains: Floats, count: int, work: Floats, pool: Floats, y: Floats, first: int) -> None:
    """Write the moves A^-1 (r - J y) of `count` chains, once the multiplier's are known."""
    region = address(state, MOVES, 0) - address(state, VALUES, 0)
    for t in range(len(work)):
        for g in range(len(chains)):
            store(work, (t, g, _X, 0), load(work, (t, g, _ENTRY, 0)) - y[first + t] * load(work, (t, g, _SLOPE, 0)))
    _solve(work)
    for k in range(count):
        group, place = np.uint64(k // WIDTH), np.uint64(k % WIDTH)
        out = np.uint64(region + int(chains[group, QUANTITY, place]))
        for t in range(len(work)):
            pool[out + np.uint64(t)] = work[np.uint64(t), group, _X, place]
