"""What a record says of the inflows to come: their spread in each season, their persistence, and how sites agree.

Each flow is turned into its *score*: the standard normal number of the same rank among the record's flows of that
season. So no distribution is assumed, and flows of zero or below need no care. The scores z of a site follow

    z[t] = last[season] * z[t - 1] + slow * m[t - 1] + noise,     m = a running mean of z over about half a year

The second term gives droughts their length, which one step's correlation alone understates. The noise is normal, with
the covariance between the sites that the record's has in that season. Scores agree less than skewed flows do, so that
covariance is then raised or lowered until the flows of a pilot sample agree as the record's do.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from reservopt_kernels.arrays import Ints

from ..core import limits
from ..core.fields import Floats
from ..core.time import Time
from ..errors import InputError
from .seasons import MONTHS, finest_seasons, require_calendar, season_of, steps_a_year, years_in

LEAST_YEARS, AMPLE_YEARS = 5, 20
"""Below the first a season's spread cannot be told at all, and below the second a record seldom holds a bad drought."""

SCORES = np.linspace(-4.0, 4.0, 65)
"""The scores at which the flows are tabulated. One step in 30,000 lies beyond either end."""
_NORMAL = NormalDist()
_CHANCES = np.array([_NORMAL.cdf(score) for score in SCORES])
_TAIL = 0.25
"""Beyond the record, flows go on as they do over this share of it at that end."""
_MEMORY_YEARS = 0.5
_MOST_PERSISTENCE = 0.995
"""A record with a trend would else give a series that never comes back."""
_SPIN_UP_YEARS = 3
_PILOTS, _PILOT_RECORDS, _PILOT_YEARS = 3, 50, 10


def check_record(time: Time, what: str, fix: str) -> list[str]:
    """Refuse a record that cannot be fitted, and return the warning about a short one."""
    require_calendar(time, what)
    years = f"{years_in(time):.3g} year{'s' * (years_in(time) != 1)} of inflows"
    if years_in(time) < LEAST_YEARS:
        raise InputError(f"the record is too short: {what} needs {LEAST_YEARS} years or more, and has {years}; {fix}")
    return [f"fitted on only {years}, which may hold no bad drought"] * (years_in(time) < AMPLE_YEARS)


def _check_size(sites: int, seasons: int, year: int) -> None:
    """The covariances and the pilot sample are each held about four times over."""
    size = sites * max(seasons * sites, _PILOT_RECORDS * _PILOT_YEARS * year)
    what, fix = (
        f"for {sites:,} reservoirs, the size of the model of their inflows",
        "use longer steps, or split the case",
    )
    limits.check_size(what, size, limits.INFLOW_MODEL_CELLS, fix, bytes_each=32)


def _flows_at_scores(record: Floats, scores: Floats) -> Floats:
    """One season's sorted flows, which have these scores, at `SCORES`."""
    flows, k = np.interp(SCORES, scores, record), max(int(_TAIL * len(record)), 1)
    above, below = np.maximum(SCORES - scores[-1], 0.0), np.minimum(SCORES - scores[0], 0.0)
    flows += above * (record[-1] - record[-1 - k]) / (scores[-1] - scores[-1 - k])
    if record[0] > 0:
        # A river that has never run dry falls by a share, and never reaches zero.
        return flows * (record[k] / record[0]) ** (below / (scores[k] - scores[0]))
    return flows + below * (record[k] - record[0]) / (scores[k] - scores[0]) * (record[0] < 0)


def _standardised(values: Floats) -> Floats:
    return (values - values.mean()) / values.std() if np.ptp(values) > 1e-9 else np.zeros(len(values))


def _running_mean(scores: Floats, weight: float) -> Floats:
    """At the end of each step. `scores` is (steps, sites)."""
    means = weight * scores
    # The recurrence m[t] += (1 - weight) m[t - 1], in as many passes as the steps have binary digits.
    for lag in 2 ** np.arange(len(scores).bit_length()):
        means[lag:] += (1 - weight) ** lag * means[:-lag]
    return means


def anomalies(flows: Floats, seasons: Ints) -> Floats:
    """Flows, with steps along the last axis, less their season's mean and in its standard deviations."""
    found = np.zeros(flows.shape)
    for season in np.unique(seasons):
        own = flows[..., seasons == season]
        spread = np.where(np.ptp(own, -1, keepdims=True) > 0, own.std(-1, keepdims=True), np.inf)
        found[..., seasons == season] = (own - own.mean(-1, keepdims=True)) / spread
    return found


def _agreement(flows: Floats, seasons: Ints) -> Floats:
    """The correlation between the sites of (sites, steps) flows, without that which their seasons give them."""
    values = anomalies(flows, seasons)
    return values @ values.T / values.shape[1]


def _mixing(covariance: Floats, more_correlation: Floats) -> Floats:
    """For each season, the matrix that turns independent noise into noise of this covariance, so changed."""
    spread = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[:, None]
    sizes, axes = np.linalg.eigh(covariance + more_correlation * spread * spread.swapaxes(1, 2))
    # The symmetric root exists even where sites agree exactly, and does not depend on the axes' signs.
    root = axes * np.sqrt(np.maximum(sizes, 0.0))[:, None] @ axes.swapaxes(1, 2)
    return root * spread / np.maximum(np.linalg.norm(root, axis=1, keepdims=True), 1e-300)


@dataclass(frozen=True)
class InflowModel:
    """Fitted to a record of flows, which keep their unit."""

    time: Time
    seasons: Ints
    """Of each step of the record."""
    record: Floats
    """(sites, steps)."""
    flows: Floats
    """(sites, seasons, `SCORES`)."""
    scores: Floats
    """(steps, sites): the record's."""

    @classmethod
    def fit(cls, time: Time, record: Floats) -> "InflowModel":
        """`record` is (sites, steps)."""
        count = finest_seasons(time)
        _check_size(len(record), count, steps_a_year(time))
        seasons, ranked = season_of(time, count), dict[int, Floats]()
        flows, scores = np.empty((len(record), count, len(SCORES))), np.empty(record.T.shape)
        for season in range(count):
            steps = np.flatnonzero(seasons == season)
            if (size := len(steps)) not in ranked:
                ranked[size] = np.array([_NORMAL.inv_cdf((k + 0.5) / size) for k in range(size)])
            sums = np.append(0.0, np.cumsum(ranked[size]))
            for site, values in enumerate(record[:, steps]):
                ordered = np.sort(values)
                flows[site, season] = _flows_at_scores(ordered, ranked[size])
                # Equal flows, as in a dry season, share the mean of their scores.
                first, stop = ordered.searchsorted(values, "left"), ordered.searchsorted(values, "right")
                scores[steps, site] = _standardised((sums[stop] - sums[first]) / (stop - first))
        return cls(time, seasons, record, flows, scores)

    def _by_season(self, values: Floats, seasons: Ints) -> Floats:
        """The mean of (steps, sites) values in each season, as (seasons, sites)."""
        count = self.flows.shape[1]
        sums = np.column_stack([np.bincount(seasons, column, count) for column in values.T])
        return sums / np.bincount(seasons, minlength=count)[:, None]

    def _on_last_step(self, values: Floats) -> Floats:
        """By season and site, the slope of the values of each step but the first on the score of the step before."""
        seasons, before = self.seasons[1:], self.scores[:-1]
        return self._by_season(values * before, seasons) / np.maximum(self._by_season(before**2, seasons), 1e-9)

    @property
    def _memory_weight(self) -> float:
        return min(1 / (_MEMORY_YEARS * steps_a_year(self.time)), 0.5)

    def _dynamics(self) -> tuple[Floats, Floats, Floats]:
        """By least squares: `last` and `slow`, and for each season the covariance of the noise."""
        seasons, before, now = self.seasons[1:], self.scores[:-1], self.scores[1:]
        memory = _running_mean(self.scores, self._memory_weight)[:-1]
        own, shared = self._on_last_step(now), self._on_last_step(memory)
        rest, news = now - own[seasons] * before, memory - shared[seasons] * before
        slow = np.maximum((rest * news).sum(0) / np.maximum((news * news).sum(0), 1e-9), 0.0)
        last = own - slow * shared
        slow = np.minimum(slow, np.maximum(_MOST_PERSISTENCE - last.mean(0), 0.0))
        last = np.clip(own - slow * shared, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)
        noise = now - last[seasons] * before - slow * memory
        samples = (noise[seasons == season] for season in range(len(last)))
        return last, slow, np.array([sample.T @ sample / len(sample) for sample in samples])

    @cached_property
    def _process(self) -> tuple[Floats, Floats, Floats]:
        """`last`, `slow`, and the mixing of the noise."""
        last, slow, covariance = self._dynamics()
        more, pilot = np.zeros(covariance.shape[1:]), self.time.replace(steps=_PILOT_YEARS * steps_a_year(self.time))
        seasons = np.tile(season_of(pilot, len(last)), _PILOT_RECORDS)
        for _ in range(_PILOTS if len(more) > 1 else 0):
            flows = self._draw((last, slow, _mixing(covariance, more)), pilot, _PILOT_RECORDS, 0)
            more += _agreement(self.record, self.seasons) - _agreement(flows.reshape(len(flows), -1), seasons)
            np.fill_diagonal(more, 0.0)
        return last, slow, _mixing(covariance, more)

    def sample(self, time: Time, count: int, seed: int) -> Floats:
        """Synthetic records over a horizon, as (sites, records, steps). More records leave the first ones the same."""
        return self._draw(self._process, time, count, seed)

    def _draw(self, process: tuple[Floats, Floats, Floats], time: Time, count: int, seed: int) -> Floats:
        (last, slow, mixing), (sites, season_count, _) = process, self.flows.shape
        weight, seasons, year = self._memory_weight, season_of(time, season_count), steps_a_year(time)
        first_year = season_of(time.replace(steps=year), season_count)
        lead_in = np.tile(first_year, _SPIN_UP_YEARS)
        noise = np.random.default_rng(seed).standard_normal((count, len(lead_in) + time.steps, sites))
        score, memory = np.zeros((2, count, sites))
        for t, season in enumerate(np.append(lead_in, seasons).tolist()):
            noise[:, t] = score = last[season] * score + slow * memory + noise[:, t] @ mixing[season]
            memory += weight * (score - memory)
        flows = np.empty((sites, count, time.steps))
        for site, season in np.ndindex(sites, season_count):
            steps = np.flatnonzero(seasons == season)
            flows[site][:, steps] = np.interp(noise[:, len(lead_in) + steps, site], SCORES, self.flows[site, season])
        return flows

    def classes(self, count: int) -> Floats:
        """For the first site, (seasons, `count`): the mean flow of each class, whose chances are binomial."""
        edges = np.append(0.0, np.cumsum(transitions(np.zeros(1), count)[0, 0]))
        flows = self.flows[0]
        areas = np.cumsum(np.diff(_CHANCES) * (flows[:, 1:] + flows[:, :-1]) / 2, axis=1)
        at_edges = [np.interp(edges, _CHANCES, np.append(0.0, area)) for area in areas]
        means = np.diff(at_edges) / np.maximum(np.diff(np.clip(edges, _CHANCES[0], _CHANCES[-1])), 1e-300)
        # Rounding must not put a class below the one before, or tell apart those of a flow that never changes.
        return np.maximum.accumulate(np.clip(means, flows[:, :1], flows[:, -1:]), axis=1)

    def correlations(self) -> Floats:
        """For the first site, by season: the correlation of a step's score with that of the step before.

        Shorter steps get the one that gives the record's correlation over a month, as that is what empties a lake.
        """
        lag, scores = max(round(steps_a_year(self.time) / MONTHS), 1), self.scores[:, :1]
        seasons = self.seasons[lag - lag // 2 : len(scores) - lag // 2]
        found = np.clip(self._by_season(scores[lag:] * scores[:-lag], seasons)[:, 0], -1, _MOST_PERSISTENCE)
        return found if lag == 1 else np.maximum(found, 0.0) ** (1 / lag)


def transitions(correlations: Floats, count: int) -> Floats:
    """For each correlation, the chance of each of `count` classes after each. The method is Rouwenhorst's (1995).

    A class is the number of heads among count - 1 coins, each of which is left as it lies with the chance
    (1 + correlation) / 2. That has exactly this correlation, however high it is and however few the classes.
    """
    stay, chances = (1 + correlations[:, None, None]) / 2, np.ones((len(correlations), 1, 1))
    for size in range(2, count + 1):
        grown = np.zeros((len(correlations), size, size))
        grown[:, :-1, :-1] += stay * chances
        grown[:, 1:, 1:] += stay * chances
        grown[:, :-1, 1:] += (1 - stay) * chances
        grown[:, 1:, :-1] += (1 - stay) * chances
        chances = grown / grown.sum(2, keepdims=True)
    return chances
