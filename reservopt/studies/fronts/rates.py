"""The rate of exchange at each point of a front: what a unit better of each measure costs in the first."""

from collections.abc import Sequence

import numpy as np

from ...core.fields import Floats
from .spread import ACROSS

_NO_WEIGHT = 1e-7
"""Over the range of the front, a measure with less than this share of a point's weights has none."""
_NEIGHBOURS, _WIDEST_OPENING, _SAME_PLACE = 8, np.radians(150), 1e-3
"""A point is on the rim if its nearest neighbours leave an opening this wide. Along a mere curve they leave 180°."""


def _by_multipliers(weights: list[float] | None, span: Floats) -> Floats:
    """NaN where they are not known, and infinite where the first measure has no weight."""
    if weights is None:
        return np.full(len(span), np.nan)
    shares = weights * span
    return np.divide(weights, weights[0]) if shares[0] > _NO_WEIGHT * shares.sum() else np.full(len(span), np.inf)


def _between_slopes(rates: Floats, tallies: Floats) -> Floats:
    """The rates of a second measure, held between the slopes from each point to its neighbours. An end has one."""
    slopes = np.pad(-np.diff(tallies[:, 0]) / np.diff(tallies[:, 1]), 1, mode="edge")
    low, high = np.minimum(slopes[:-1], slopes[1:]), np.maximum(slopes[:-1], slopes[1:])
    return np.clip(np.where(np.isnan(rates), (low + high) / 2, rates), low, high)


def _is_surrounded(place: Floats, others: Floats) -> bool:
    """Whether the front goes on to every side of a point, as seen along the diagonal. All are in scaled measures."""
    offsets = (others - place) @ ACROSS.T
    distances = np.hypot(*offsets.T)
    near = [k for k in np.argsort(distances).tolist() if distances[k] > _SAME_PLACE][:_NEIGHBOURS]
    angles = np.sort(np.arctan2(*offsets[near].T))
    return len(near) > 2 and bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() < _WIDEST_OPENING)


def exchange_rates(
    tallies: Floats, weights: Sequence[list[float] | None], span: Floats, solved: Floats | None
) -> list[list[float | None]]:
    """`tallies` has a row for each point in order, better lower. None is a rate that is not known.

    A rate comes from the multipliers of the point's limits. At a corner or on the rim of a front those are not unique,
    and under branch and bound they are only a branch's. So on a curve the neighbours confine them. On a surface they
    count only where the runs that were `solved` lie all round; that is None under branch and bound.
    """
    rates = np.array([_by_multipliers(own, span) for own in weights])
    if len(span) == 2 and len(tallies) > 1:
        rates[:, 1] = _between_slopes(rates[:, 1], tallies)
    elif solved is None or not span.all():
        rates[:] = np.nan
    else:
        rates[rates * span < _NO_WEIGHT * span[0]] = 0.0
        rates[[not _is_surrounded(own / span, solved / span) for own in tallies]] = np.nan
    return [[1.0, *(rate if np.isfinite(rate) else None for rate in row[1:])] for row in rates.tolist()]
