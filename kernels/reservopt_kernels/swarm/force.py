"""The pairwise force of the charged system search.

With the particles sorted, only earlier ones pull, so both matrix products are triangular: the Gram matrix that
gives all distances, and the weighted sum of positions. Positions are centred on the best particle, which keeps
the distances of a converged swarm accurate.
"""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import WIDTH, Lanes, gather, lane, load, ramp, some, splat, store, store_part, vmax, vsqrt, where
from ..compiler.random import uniform_lanes
from ..compiler.tiles import COLUMNS, ROWS, multiply_tile

_DEPTH = 120
"""Variables in one sweep of the Gram matrix, so that the columns in use stay in the first-level cache."""
_MARGIN = 8
"""A cache line more in each row: room for the last tile of the Gram matrix, and no two near rows in one cache set."""


class Law(NamedTuple):
    """How a charge pulls."""

    radius: float
    epsilon: float
    p_attract: float


@lean_kernel
def work_shapes(variables: int, size: int) -> tuple[tuple[int, int], tuple[int, int], tuple[int, int]]:
    """The shapes of `centred`, `weights` and `sums`, whose last two rows map places to particles and back."""
    width = (size + WIDTH - 1) // WIDTH * WIDTH + _MARGIN
    return ((variables + ROWS - 1) // ROWS * ROWS, width), (width, width), (ROWS + 2, width)


@inline
def strength(law: Law, apart: Lanes, together: Lanes, key: int, counter: int) -> Lanes:
    """The pull of a unit charge, from |Xi - Xj|^2 and |Xi + Xj - 2 Xbest|^2."""
    middle = 0.5 * vsqrt(vmax(together, 0.0)) + law.epsilon
    # Few pairs lie inside the radius, and only those need r itself, with its second root and division.
    pull, inside = middle * middle / apart, apart <= (law.radius * middle) * (law.radius * middle)
    if some(inside):
        pull = where(inside, vsqrt(vmax(apart, 0.0)) / middle * (1.0 / law.radius**3), pull)
    if law.p_attract < 1.0:
        return where(uniform_lanes(key, counter)[0] < law.p_attract, pull, -pull)
    return pull


@inline
def _centre(x: Floats, members: Floats, top: int, depth: int, centred: Floats) -> None:
    """Write `depth` variables of the particles in their places, less the best's, with zeros beyond them."""
    width = centred.shape[1] - _MARGIN
    for k in range(top, top + depth):
        store(centred, (k, width + _MARGIN - WIDTH), splat(0.0))
        best = x[k, int(members[0])] if k < len(x) else 0.0
        for j in range(0, width, WIDTH):
            store(centred, (k, j), gather(x, (k, 0), load(members, j)) - best if k < len(x) else splat(0.0))


@inline
def _gram(x: Floats, members: Floats, skip: int, centred: Floats, gram: Floats) -> None:
    """Fill `centred`, and write the upper triangle of its Gram matrix, with whatever else the tiles cover."""
    for top in range(0, max(len(centred), 1), _DEPTH):
        depth = min(_DEPTH, len(centred) - top)
        _centre(x, members, top, depth, centred)
        for j in range(skip - skip % COLUMNS, len(gram) - _MARGIN, COLUMNS):
            for i in range(skip, j + COLUMNS, ROWS):
                multiply_tile(gram, (i, j), centred.T, (i, top), centred, (top, j), depth, top > 0)


@inline
def _weigh(weights: Floats, norms: Floats, charge: Floats, order: Ints, skip: int, law: Law, key: int) -> None:
    """Turn the Gram matrix into weights, with minus each particle's total on the diagonal."""
    size = len(order)
    for i in range(skip + size):
        norms[i] = weights[i, i] if i >= skip else 0.0
    for j in range(0, skip + size, WIDTH):
        own, pulled = load(norms, j), splat(0.0)
        for i in range(skip, j + WIDTH):
            pulls, both = ramp() > i - j, own + norms[i]
            cross = where(pulls, 2.0 * load(weights, (i, j)), 0.0)
            pull = strength(law, both - cross, both + cross, key, (i - skip) * size + j - skip)
            weight = where(pulls, charge[order[i - skip]] * pull, 0.0)
            store(weights, (i, j), weight)
            pulled += weight
        for i in range(max(j, skip), j + WIDTH):
            weights[i, i] = -lane(pulled, i - j)


@helper
def pair_forces(
    x: Floats,
    charge: Floats,
    order: Ints,
    law: Law,
    key: int,
    centred: Floats,
    weights: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """Write each particle's force per unit mass to `out`, shaped like x. `order` lists the particles, best first.

    The block that is not full comes first, at the narrow end of the triangle, so `skip` places stay empty.
    """
    variables, size, width = len(x), len(order), len(weights) - _MARGIN
    skip, members, places = width - size, sums[ROWS], sums[ROWS + 1]
    for place in range(width):
        members[place], places[place] = order[max(place - skip, 0)], skip
    for place in range(size):
        places[order[place]] = skip + place
    _gram(x, members, skip, centred, weights)
    _weigh(weights, sums[0], charge, order, skip, law, key)
    for k in range(0, variables, ROWS):
        for j in range(skip - skip % COLUMNS, width, COLUMNS):
            multiply_tile(sums, (0, j), centred, (k, skip), weights, (skip, j), j + COLUMNS - skip, False)
        for down in range(min(ROWS, variables - k)):
            for j in range(0, size, WIDTH):
                store_part(out, (k + down, j), min(WIDTH, size - j), gather(sums, (down, 0), load(places, j)))
