"""The pairwise force of the charged system search.

With the particles sorted, only earlier ones pull, so both matrix products are triangular: the Gram matrix that
gives all distances, and the weighted sum of positions. Positions are centred on the best particle, which keeps
the distances of a converged swarm accurate.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Floats, Ints, helper, inline, lean_kernel
from ..lanes import WIDTH, Lanes, load, ramp, splat, store, vmax, vsqrt, where
from ..random import uniform_lanes

_TILE = 4
_DEPTH = 120
"""Variables in one sweep of the Gram matrix, so that two panels stay in the first-level cache."""


class Law(NamedTuple):
    """How a charge pulls."""

    radius: float
    epsilon: float
    p_attract: float


@lean_kernel
def work_shapes(variables: int, size: int) -> tuple[tuple[int, int, int], tuple[int, int, int], tuple[int]]:
    """The shapes of `panels`, `weights` and `norms`. `norms` must start as zeros."""
    blocks = (size + WIDTH - 1) // WIDTH
    return (
        (blocks, (variables + _TILE - 1) // _TILE * _TILE, WIDTH),
        (blocks, blocks * WIDTH, WIDTH),
        (blocks * WIDTH * _TILE,),
    )


@inline
def strength(law: Law, apart: Lanes, together: Lanes, key: int, counter: int) -> Lanes:
    """The pull of a unit charge, from |Xi - Xj|^2 and |Xi + Xj - 2 Xbest|^2."""
    r = vsqrt(vmax(apart, 0.0)) / (0.5 * vsqrt(vmax(together, 0.0)) + law.epsilon)
    pull = where(r < law.radius, r * (1.0 / law.radius**3), 1.0 / (r * r))
    if law.p_attract < 1.0:
        return where(uniform_lanes(key, counter)[0] < law.p_attract, pull, -pull)
    return pull


@inline
def _gram(panels: Floats, size: int, gram: Floats) -> None:
    for top in range(0, max(panels.shape[1], 1), _DEPTH):
        for block in range(len(panels)):
            for i in range(0, min(size, (block + 1) * WIDTH), _TILE):
                a = b = c = d = splat(0.0)
                if top:
                    a, b = load(gram, (block, i, 0)), load(gram, (block, i + 1, 0))
                    c, d = load(gram, (block, i + 2, 0)), load(gram, (block, i + 3, 0))
                mine, theirs, at = panels[block, top : top + _DEPTH], panels[i // WIDTH, top : top + _DEPTH], i % WIDTH
                for k in range(len(mine)):
                    y = load(mine, (k, 0))
                    a += y * theirs[k, at]
                    b += y * theirs[k, at + 1]
                    c += y * theirs[k, at + 2]
                    d += y * theirs[k, at + 3]
                store(gram, (block, i, 0), a)
                store(gram, (block, i + 1, 0), b)
                store(gram, (block, i + 2, 0), c)
                store(gram, (block, i + 3, 0), d)


@inline
def _weigh(weights: Floats, norms: Floats, charge: Floats, order: Ints, law: Law, key: int) -> None:
    """Turn the Gram matrix into weights, with minus each particle's total on the diagonal."""
    size = len(order)
    for i in range(size):
        norms[i] = weights[i // WIDTH, i, i % WIDTH]
    for block in range(len(weights)):
        j = block * WIDTH
        own, pulled, stop = load(norms, j), splat(0.0), min(size, j + WIDTH)
        for i in range(stop):
            both, cross = own + norms[i], 2.0 * load(weights, (block, i, 0))
            weight = charge[order[i]] * strength(law, both - cross, both + cross, key, i * size + j)
            weight = where(ramp() > i - j, weight, 0.0)
            store(weights, (block, i, 0), weight)
            pulled += weight
        for i in range(j, stop):
            store(weights, (block, i, 0), where(ramp() == i - j, -pulled, load(weights, (block, i, 0))))


@helper
def pair_forces(
    x: Floats,
    charge: Floats,
    order: Ints,
    law: Law,
    key: int,
    panels: Floats,
    weights: Floats,
    norms: Floats,
    out: Floats,
) -> None:
    """Write each particle's force per unit mass to `out`, shaped like x. `order` lists the particles, best first."""
    variables, size = len(x), len(order)
    for k in range(variables):
        row = x[k]
        centre = row[order[0]]
        for block in range(len(panels)):
            members = order[block * WIDTH : (block + 1) * WIDTH]
            for at in range(len(members)):
                panels[block, k, at] = row[np.uint64(members[at])] - centre
            for at in range(len(members), WIDTH):
                panels[block, k, at] = 0.0
    for k in range(variables, panels.shape[1]):
        for block in range(len(panels)):
            store(panels, (block, k, 0), splat(0.0))
    _gram(panels, size, weights)
    _weigh(weights, norms, charge, order, law, key)
    width = len(panels) * WIDTH
    for k in range(0, variables, _TILE):
        for block in range(len(panels)):
            a = b = c = d = splat(0.0)
            for source in range(block + 1):
                theirs, pulls = panels[source, k : k + _TILE], weights[block, source * WIDTH : size]
                for at in range(min(WIDTH, len(pulls))):
                    weight = load(pulls, (at, 0))
                    a += weight * theirs[0, at]
                    b += weight * theirs[1, at]
                    c += weight * theirs[2, at]
                    d += weight * theirs[3, at]
            store(norms, block * WIDTH, a)
            store(norms, block * WIDTH + width, b)
            store(norms, block * WIDTH + 2 * width, c)
            store(norms, block * WIDTH + 3 * width, d)
        for down in range(min(_TILE, variables - k)):
            row, sums = out[k + down], norms[down * width :]
            for place in range(size):
                row[np.uint64(order[place])] = sums[place]
