"""An sdp rule that gives the orders which forecasts call for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.rules.orders import Policy

from ...core.fields import Floats
from ...core.text import figure
from ...water.case import Case
from ..policy import Operator
from ..seasons import MONTHS, season_between, season_of
from ..tables import Climate, Fit, Trust
from .innovations import of_members, scores_of
from .sweep import Sweeper
from .trust import calibrated

_WRONG_UNIT = 0.5
"""A forecast with more than this share of its flows beyond any that the rule thinks possible gets a warning."""


class ForecastOperator(Operator):
    """In some `steps` it orders by their own row of `releases`, as a `Sweeper` gives them; in others, by its table."""

    def __init__(self, case: Case, rule: Fit, steps: Ints, releases: Floats) -> None:
        super().__init__(case, rule)
        usual, rows = self.table.releases, np.pad(releases[:, :-1], [(0, 0), (0, 1)], "edge")
        rows = np.broadcast_to(rows[:, None], (len(rows), *usual.shape[1:]))
        demands = np.append(self.table.demands, releases[:, -1])
        self.table = self.table._replace(releases=np.concatenate([usual, rows]), demands=demands)
        self._rows = self.seasons.copy()
        self._rows[steps] = len(usual) + np.arange(len(steps))

    def policy(self, inflows: Floats, earlier: Floats | None = None) -> Policy:
        return super().policy(inflows, earlier)._replace(seasons=self._rows)


def unit_doubts(climate: Climate, seasons: Ints, forecasts: list[Floats], unit: str) -> Iterator[str]:
    """A warning if forecasts, each of which has a row of `seasons`, are nothing like the rule's inflows."""
    ranges = (climate.flows[own[: flows.shape[1]]] for own, flows in zip(seasons, forecasts))
    beyond = np.concatenate(
        [((flows < own[:, 0]) | (flows > own[:, -1])).ravel() for own, flows in zip(ranges, forecasts)]
    )
    if beyond.mean() > _WRONG_UNIT:
        mean, usual = np.mean([flows.mean() for flows in forecasts]), np.median(climate.flows, axis=1)[seasons].mean()
        yield (
            f"the forecast's mean is {figure(mean, 4)} {unit}, where {figure(usual, 4)} is typical, and most of it "
            "lies beyond any inflow that the rule knows; check its unit"
        )


def todays_releases(
    rule: Fit, case: Case, flows: Floats, inflow: float, trust: Trust | None, warnings: list[str]
) -> Any:
    """The row of a `Sweeper` for the first step of a case, or None if the forecast has no skill to go by.

    `flows` are the members, and `inflow` is the last that the rule knows, or NaN.
    """
    time, first = case.time.replace(steps=flows.shape[1] + 1), np.zeros(1, np.int64)
    sweeper, (start, end) = Sweeper(rule, time), time.edges[:2, None]
    seasons, back = sweeper.seasons[None, :-1], (end - start) * (rule.knows == "previous")
    season = season_between(start - back, end - back, len(rule.climate.flows))
    known = np.zeros(1) if np.isnan(inflow) else scores_of(rule.climate, season, np.array([inflow]))
    warnings += unit_doubts(rule.climate, seasons, [flows], case.units.flow)
    scale = 1.0 if trust is None else trust.scale[season_of(time, MONTHS)[:-1]]
    forecast = of_members(rule.climate, seasons, [scale * flows], known)
    if trust is not None:
        parts = (trust.intercept, trust.slope, trust.spread)
        forecast = calibrated(forecast, *(np.pad(part, (0, flows.shape[1]))[: flows.shape[1]] for part in parts))
    return sweeper.releases(first, known, forecast) if forecast.leads[0] else None
