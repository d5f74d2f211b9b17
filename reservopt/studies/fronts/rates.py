"""The rate of exchange at each point of a front: what a unit better of each measure costs in the first."""

from collections.abc import Sequence

import numpy as np

from ...core.fields import Floats

_NO_WEIGHT = 1e-7
"""Over the range of the front, a measure with less than this share of a point's weights has none."""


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


def exchange_rates(
    tallies: Floats, weights: Sequence[list[float] | None], span: Floats, *, is_branched: bool
) -> list[list[float | None]]:
    """`tallies` has a row for each point in order, better lower. None is a rate that is not known, or has no limit.

    A rate comes from the multipliers of the point's limits. At a corner of the front those are not unique, and where a
    river `is_branched` on its ratings they are only a branch's. So on a curve the neighbours confine them, and on a
    surface a branch's are not given.
    """
    rates = np.array([_by_multipliers(own, span) for own in weights]).reshape(tallies.shape)
    if len(tallies) < 2 or (is_branched and len(span) > 2):
        rates[:] = np.nan
    elif len(span) == 2:
        rates[:, 1] = _between_slopes(rates[:, 1], tallies)
    return [[1.0, *(rate if np.isfinite(rate) else None for rate in row[1:])] for row in rates.tolist()]
