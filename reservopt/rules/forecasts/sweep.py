"""The orders of an sdp rule under forecasts: the SDP is swept back over a forecast's steps, from the rule's own values.

Given the last score, the innovations' means and spreads give each later step's score a normal distribution. That
step's classes are placed on this distribution and not on the season's, so a sharp forecast gets narrow classes, and
Rouwenhorst's chain links them with their true correlation (Fella, Gallipoli and Pan 2019).

A sweep gives the order at every storage, so the forecasts of an archive do not depend on each other. They are swept
together, as the interleaved stages of one problem.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.rules.sdp import PAD, Stages

from ...core.cancel import check_cancelled
from ...core.fields import Floats
from ...core.time import Time
from ...core.units import VOLUME_HM3
from .. import sdp
from ..horizons import from_every_start
from ..inflow_model import transitions
from ..needs import violation_price
from ..seasons import DAYS, day_of_year, season_of, step_starts
from ..tables import Fit
from .innovations import Innovations, flows_at, noise_of

_POINTS_A_CLASS = 8
"""A class's flow is the mean at this many equally likely scores."""
_CELLS_AT_ONCE = 250_000
"""Forecasts x classes x storages in one sweep, which then fits into the processor's cache."""


def _class_scores(count: int) -> Floats:
    """Standard normal scores, by class and point."""
    chances = transitions(np.zeros(1), count)[0, 0]
    shares = (
        np.cumsum(chances)[:, None] - chances[:, None] * (np.arange(_POINTS_A_CLASS, 0, -1) - 0.5) / _POINTS_A_CLASS
    )
    return np.vectorize(NormalDist().inv_cdf)(shares)


def _stored_values(rule: Fit) -> Floats:
    """The expected cost to go by season, class and storage, up to a constant: the table's value of water, summed.

    That is a central difference, and one-sided at the ends, so the sum is exact.
    """
    slopes, values = rule.table.water_value * np.diff(rule.table.storage).mean(), np.zeros(rule.table.release.shape)
    values[..., 1] = -slopes[..., 0]
    for k in range(1, values.shape[2] - 1):
        values[..., k + 1] = values[..., k - 1] - 2 * slopes[..., k]
    return values


class Sweeper:
    """For the steps of `time`, which must go on for one step past the end of every forecast."""

    def __init__(self, rule: Fit, time: Time) -> None:
        self.rule, self.climate, self.settings = rule, rule.climate, rule.own_settings
        starts, table = step_starts(rule.year.time), rule.table
        self.staged, count = from_every_start(rule.year, starts), len(starts.starts)
        self.stride = starts.stride
        days = day_of_year(time.edges[:-1])
        self.stages = season_of(time, count) if time.per_year else np.rint(days * count / DAYS).astype(np.int64) % count
        self.seasons, self.table_seasons = season_of(time, len(self.climate.flows)), season_of(time, rule.seasons)
        self.points, self.values = _class_scores(table.inflow.shape[1]), _stored_values(rule)
        storage, cut = table.storage * VOLUME_HM3[rule.year.units.volume], self.settings.smallest_cut
        self.orders = [sdp.orders_to_try(self.staged, table.inflow, size, cut) for size in sdp.ORDER_COUNTS]
        price = violation_price(self.staged, self.settings.violation_weight)
        self.grid = storage[0], (storage[-1] - storage[0]) / (len(storage) - 1), len(storage)
        self.terms: dict[str, Any] = {"knows_inflow": rule.knows == "current", "violation_price": price}

    def _distributions(self, steps: Ints, known: Floats, forecast: Innovations) -> tuple[Floats, Floats, Floats]:
        """By lead and forecast: the mean and the spread of the score, and its correlation with the one before."""
        mean, spread, correlation = np.zeros((3, forecast.mean.shape[1], len(steps)))
        last_mean, last_spread, noise = known, np.zeros(len(steps)), noise_of(self.climate)
        for lead in range(len(mean)):
            r, own = self.climate.correlation[self.seasons[steps + lead]], noise[self.seasons[steps + lead]]
            if lead or self.rule.knows == "previous":
                carried = r * last_spread
                last_mean = r * last_mean + own * forecast.mean[:, lead]
                last_spread = np.hypot(carried, own * forecast.spread[:, lead])
                correlation[lead] = carried / np.where(last_spread > 0, last_spread, 1.0)
            mean[lead], spread[lead] = last_mean, last_spread
        return mean, spread, correlation

    def _values_after(self, steps: Ints, scores: Floats) -> Floats:
        """The rule's own at the start of some steps, by the scores of each class of the step before."""
        values, own = self.values[self.table_seasons[steps]], self.points.mean(1)
        if self.rule.knows == "current":
            values = transitions(self.climate.correlation[self.seasons[steps]], len(own)) @ values
        place = np.interp(scores, own, np.arange(len(own)))
        return np.maximum(1 - np.abs(place[..., None] - np.arange(len(own))), 0.0) @ values

    def _sweep(self, steps: Ints, known: Floats, forecast: Innovations) -> Floats:
        """For forecasts of one length."""
        mean, spread, correlation = self._distributions(steps, known, forecast)
        system, nodes, solution = self.staged.system, slice(PAD, PAD + self.grid[2]), None
        for lead in reversed(range(len(mean))):
            check_cancelled()
            stage, scores = (
                self.stages[steps + lead],
                mean[lead, :, None, None] + np.multiply.outer(spread[lead], self.points),
            )
            flows = flows_at(self.climate, self.seasons[steps + lead, None, None], scores).mean(2)
            own = system._replace(steps=system.steps.take(stage, 1), goals=system.goals.take(stage, 1))
            inflows, chances = flows / own.steps["to_flow"].T, transitions(correlation[lead], len(self.points))
            stages = Stages(*self.grid, inflows, chances, self.orders[not lead][stage], stride=len(steps), **self.terms)
            later, solution = solution, sdp.new_solution(stages, with_orders=not lead)
            solution.value[len(steps) :, :, nodes] = (
                self._values_after(steps + lead + 1, scores.mean(2))
                if later is None
                else later.value[: len(steps), :, nodes]
            )
            sdp.sweep_back(own, stages, solution)
        assert solution is not None
        before = system.steps[0, stage - self.stride % system.steps.shape[1]]
        # The inflow that is known is the same for every class, and so is the order.
        return sdp.as_releases(own, before, stages, solution.order[:, :, nodes])[:, 0]

    def releases(self, steps: Ints, known: Floats, forecast: Innovations) -> Floats:
        """For each step, from its forecast and its last known score: the release at each storage, then the demand.

        Every forecast must cover a step at least.
        """
        found = np.empty((len(steps), self.grid[2] + 1))
        at_once = max(_CELLS_AT_ONCE // (len(self.points) * self.grid[2]), 1)
        for leads in np.unique(forecast.leads):
            alike = np.flatnonzero(forecast.leads == leads)
            for part in np.split(alike, range(at_once, len(alike), at_once)):
                own = Innovations(forecast.mean[part, :leads], forecast.spread[part, :leads], forecast.leads[part])
                found[part] = self._sweep(steps[part], known[part], own)
        return found
