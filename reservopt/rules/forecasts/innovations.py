"""A forecast's members as the innovations of an sdp rule's inflow model.

The score z of a step's inflow follows z = r * (the last step's z) + sqrt(1 - r**2) * e, with its season's r.
With no forecast the *innovation* e is standard normal. A forecast changes its mean and its spread, lead by lead.
"""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ...core.fields import Floats
from ..inflow_model import SCORES
from ..tables import Climate

_CELLS_AT_ONCE = 2_000_000
_LEAST_NOISE = 1e-3
"""Of sqrt(1 - r**2). A score that the last one settles has no innovation to speak of."""


class Innovations(NamedTuple):
    """By forecast and lead. Past its end a forecast has the mean 0 and the spread 1, which say nothing."""

    mean: Floats
    spread: Floats
    leads: Ints
    """By forecast, the number of steps that it covers."""


def noise_of(climate: Climate) -> Floats:
    """By season, sqrt(1 - r**2)."""
    return np.maximum(np.sqrt(1 - climate.correlation**2), _LEAST_NOISE)


def scores_of(climate: Climate, seasons: Ints, flows: Floats) -> Floats:
    """The score of each flow in its season. One that a range of scores share, as zero may, lies in their middle."""
    found, seasons = np.zeros(flows.shape), np.broadcast_to(seasons, flows.shape)
    for season in np.unique(seasons):
        levels, firsts, counts = np.unique(climate.flows[season], return_index=True, return_counts=True)
        own, ends = flows[seasons == season], (SCORES[firsts], SCORES[firsts + counts - 1])
        at = np.minimum(levels.searchsorted(np.clip(own, levels[0], levels[-1])), len(levels) - 1)
        between = np.interp(own, np.repeat(levels, 2), np.column_stack(ends).ravel())
        # The middle is by chance, and most of the chance in a range that reaches an end lies at its inner side.
        middles = (np.clip(ends[0], -2.0, None).clip(None, ends[1]) + np.clip(ends[1], None, 2.0).clip(ends[0])) / 2
        found[seasons == season] = np.where((own <= levels[0]) | (own == levels[at]), middles[at], between)
    return found


def flows_at(climate: Climate, seasons: Ints, scores: Floats) -> Floats:
    """The flow at each score in its season."""
    place = np.clip((scores - SCORES[0]) / (SCORES[1] - SCORES[0]), 0, len(SCORES) - 1)
    below = np.minimum(place.astype(np.int64), len(SCORES) - 2)
    low, high = climate.flows[seasons, below], climate.flows[seasons, below + 1]
    return low + (place - below) * (high - low)


def innovations(climate: Climate, seasons: Ints, scores: Floats, before: Floats) -> Floats:
    """Those of some `scores`, whose steps run along the last axis. `before` came before the first."""
    last = np.concatenate([np.broadcast_to(before, (*scores.shape[:-1], 1)), scores[..., :-1]], axis=-1)
    return (scores - climate.correlation[seasons] * last) / noise_of(climate)[seasons]


def of_members(climate: Climate, seasons: Ints, forecasts: list[Floats], before: Floats) -> Innovations:
    """`forecasts` are each (members, leads), and `seasons` by forecast and lead. `before` are the last known scores."""
    if len(forecasts) > 1 and len(forecasts) * max(map(len, forecasts)) * seasons.shape[1] > _CELLS_AT_ONCE:
        halves = slice(len(forecasts) // 2), slice(len(forecasts) // 2, None)
        parts = (of_members(climate, seasons[half], forecasts[half], before[half]) for half in halves)
        return Innovations._make(map(np.concatenate, zip(*parts)))
    flows = np.full((len(forecasts), max(map(len, forecasts)), seasons.shape[1]), np.nan)
    for padded, own in zip(flows, forecasts):
        padded[: len(own), : own.shape[1]] = own
    given = ~np.isnan(flows)
    scores = scores_of(climate, seasons[:, None], np.nan_to_num(flows))
    found, counts = innovations(climate, seasons[:, None], scores, before[:, None, None]), given.sum(1)
    mean = (found * given).sum(1) / np.maximum(counts, 1)
    variance = ((found - mean[:, None]) ** 2 * given).sum(1) / np.maximum(counts - 1, 1)
    return Innovations(mean, np.where(counts > 0, np.sqrt(variance), 1.0), (counts > 0).sum(1))
