"""Where the next points of a front should lie.

Everything here is *scaled*: each measure runs from 0 at its best to 1 at its worst over the ends of the front. Points
come in waves, each of which at most doubles them, so a wave corrects the guesses of the one before.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ...core.fields import Floats

_ARC = np.linspace(0.0, 1.0, 33)[:, None]
"""The samples of a curve between two points."""
_LATTICE = 8
"""A triangle between three points is sampled with this many divisions of each side."""
_NO_ROOM = 1e-4
"""Points closer than this are one."""
ACROSS = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
"""The plane across the diagonal on which three measures worsen alike. There no point of a front hides another."""


class Target(NamedTuple):
    """A place at which a point is wanted."""

    place: Floats
    sought: int
    """The measure to seek, with the others held to the place. The front lies most nearly across that one's axis."""
    shares: dict[int, float]
    """The known points round it, by their index, and the blend of them that lies nearest."""
    room: float
    """The distance to the nearest of them."""


def _arc(first: Floats, second: Floats, normals: Floats) -> Floats:
    """Samples of the parabola that leaves two points along their tangents; or of their chord, if there is none."""
    (a, b), (c, d) = normals.tolist()
    corner, determinant = (first + second) / 2, a * d - b * c
    if abs(determinant) > _NO_ROOM:
        p, q = normals[0] @ first, normals[1] @ second
        crossing = np.array([d * p - b * q, a * q - c * p]) / determinant
        if ((crossing - first) * (crossing - second) <= _NO_ROOM).all():
            corner = np.clip(crossing, np.minimum(first, second), np.maximum(first, second))
    return (1 - _ARC) ** 2 * first + 2 * _ARC * (1 - _ARC) * corner + _ARC**2 * second


def _without_barren(arc: Floats, axes: Sequence[int], barren: Sequence[Target]) -> Floats:
    """The length along an arc, less what is known to hold no point.

    If a run ended on a known point, there is no other between that point and the limit that the run was given.
    """
    lengths, middles = np.hypot(*np.diff(arc, axis=0).T), (arc[1:] + arc[:-1]) / 2
    for target in barren:
        held = int(axes[0] == target.sought)
        limit = target.place[axes[held]]
        if arc[:, held].min() <= limit <= arc[:, held].max():
            lengths[middles[:, held] <= limit] = 0.0
    return np.append(0.0, lengths.cumsum())


def along_curve(
    places: Floats, normals: Floats, axes: Sequence[int], barren: Sequence[Target], wanted: int
) -> list[Target]:
    """The next wave where two measures, `axes`, vary: one point in each gap that is to have any of the `wanted`."""
    flat, pairs = places[:, axes], list(itertools.pairwise(np.argsort(places[:, axes[0]]).tolist()))
    arcs = [_arc(flat[i], flat[j], normals[[i, j]][:, axes]) for i, j in pairs]
    lengths = [_without_barren(arc, axes, barren) for arc in arcs]
    totals, parts = np.array([length[-1] for length in lengths]), np.ones(len(pairs), np.int64)
    for _ in range(wanted):
        parts[(totals / parts).argmax()] += 1
    targets = []
    for (i, j), arc, length, count in zip(pairs, arcs, lengths, parts.tolist()):
        if count > 1 and length[-1] > _NO_ROOM:
            at = np.interp(count // 2 / count * length[-1], length, np.arange(len(arc)))
            k = min(int(at), len(arc) - 2)
            heading, share = arc[k + 1] - arc[k], at / (len(arc) - 1)
            place = (1 - share) * places[i] + share * places[j]
            place[axes] = arc[k] + (at - k) * heading
            room = float(np.linalg.norm(places[[i, j]] - place, axis=1).min())
            targets.append(Target(place, axes[np.abs(heading).argmin()], {i: 1 - share, j: share}, room))
    return targets


def _triangles(places: Floats) -> Ints:
    from scipy.spatial import Delaunay

    if len(places) <= 3:
        return np.resize(np.arange(len(places)), (1, 3))
    return Delaunay(places @ ACROSS.T, qhull_options="QJ").simplices


def over_surface(places: Floats, normals: Floats, barren: Sequence[Target], wanted: int) -> list[Target]:
    """The next wave where three measures vary: on the triangles between the points, each the furthest from all others.

    A place on a triangle is a blend of schedules, so in a convex case the limits that it sets can be kept.
    """
    lattice = np.array([(a, b, _LATTICE - a - b) for a in range(_LATTICE + 1) for b in range(_LATTICE + 1 - a)])
    triangles = _triangles(places)
    corners, shares = triangles.repeat(len(lattice), axis=0), np.tile(lattice / _LATTICE, (len(triangles), 1))
    samples = np.einsum("sc,scm->sm", shares, places[corners])
    room = np.full(len(samples), np.inf)
    for place in [*places, *(target.place for target in barren)]:
        room = np.minimum(room, np.linalg.norm(samples - place, axis=1))
    for place in places:
        # A triangle may span a hollow of the front. From there a run would only reach this point again.
        room[(samples > place + _NO_ROOM).all(1)] = 0.0
    targets = list[Target]()
    while len(targets) < min(wanted, len(places) // 2) and room[k := room.argmax()] > _NO_ROOM:
        blend = dict.fromkeys(corners[k].tolist(), 0.0)
        for corner, share in zip(corners[k].tolist(), shares[k].tolist()):
            blend[corner] += share
        targets.append(Target(samples[k], int((shares[k] @ normals[corners[k]]).argmax()), blend, float(room[k])))
        room = np.minimum(room, np.linalg.norm(samples - samples[k], axis=1))
    return targets


def thinned(places: Floats, wanted: int) -> list[int]:
    """The indices of `wanted` places or fewer: the best on each measure, and of the rest the least crowded."""
    apart = np.linalg.norm(places[:, None] - places, axis=2) + np.diag(np.full(len(places), np.inf))
    ends, kept = {int(np.lexsort((places.sum(1), own))[0]) for own in places.T}, list(range(len(places)))
    while len(kept) > wanted:
        # Of two places that lie nearest each other, the one with the nearer second neighbour goes.
        nearest = np.partition(apart[np.ix_(kept, kept)], 1, axis=1)[:, :2].tolist()
        kept.remove(min((own, k) for own, k in zip(nearest, kept) if k not in ends)[1])
    return kept
