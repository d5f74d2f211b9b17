"""How far forecasts can be trusted: lead by lead, the innovation that came about is regressed on the members' mean.

The regression removes a bias, and shrinks a forecast to what it has been seen to know. Where its slope is not
significantly above zero, the forecast is ignored. Where the bias differs significantly between the calendar months,
each gets its own intercept (an analysis of covariance).
"""

from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ...core.fields import Floats
from ...errors import InputError
from ..seasons import MONTHS
from .innovations import Innovations

FEWEST_FORECASTS = 20
_SIGNIFICANT, _BEYOND_DOUBT = 2.33, 3.1
"""In standard errors, which chance passes once in a hundred and once in a thousand times. The test is made at every
lead, and again in every step. So a lead counts from the first only if some lead has passed the second."""


_SEASONAL = 2.3
"""The F ratio of the months' intercepts, which chance passes about once in a hundred times."""
_LEAST_VARIANCE = 1e-12


class Regression(NamedTuple):
    """Each array is by forecast or by lead, or by both. `Trust` explains them."""

    forecasts: Floats
    correlation: Floats
    intercept: Floats
    slope: Floats
    spread: Floats
    evidence: Floats
    """The slope in standard errors."""


def check_calibrate(given: object) -> bool:
    """The setting of that name."""
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"calibrate: should be true or false, not {given!r}")
    return bool(given)


def _explained(xx: Floats, xy: Floats, yy: Floats) -> tuple[Floats, Floats]:
    """From sums of squares about the means: the slope, and the squares that it leaves."""
    slope = np.divide(xy, xx, out=np.zeros(xx.shape), where=xx > _LEAST_VARIANCE)
    return slope, np.maximum(yy - slope * xy, _LEAST_VARIANCE)


def regressions(means: Floats, outcomes: Floats, months: Ints, counts: Ints, usual: float) -> Regression:
    """For one lead, the regression over the first so many pairs, for each of `counts`. The intercept is by month too.

    A pair with NaN is none. `usual` is the innovations' spread in the training years. That is 1 for months; shorter
    steps have more, since their correlation is the one that suits a whole month.
    """
    known = ~np.isnan(means + outcomes)
    x, y = (np.where(known, values, 0.0) for values in (means, outcomes))

    def so_far(values: Any) -> Floats:
        return np.insert(np.cumsum(values, axis=0), 0, 0, axis=0)[counts]

    each, x_each, y_each = (so_far(values[:, None] * np.eye(MONTHS)[months]) for values in (known, x, y))
    count, x_all, y_all, groups = each.sum(1), x_each.sum(1), y_each.sum(1), np.count_nonzero(each, axis=1)
    sums, n, n_each = so_far(np.column_stack([x * x, x * y, y * y])).T, np.maximum(count, 1), np.maximum(each, 1)
    pooled = sums - np.array([x_all * x_all, x_all * y_all, y_all * y_all]) / n
    within = sums - (np.array([x_each * x_each, x_each * y_each, y_each * y_each]) / n_each).sum(2)
    left, left_within, free = _explained(*pooled)[1], _explained(*within)[1], count - groups - 1
    seasonal = (free >= FEWEST_FORECASTS) & ((left - left_within) * free > _SEASONAL * (groups - 1) * left_within)
    (xx, xy, yy), free = np.where(seasonal, within, pooled), np.maximum(np.where(seasonal, free, count - 2), 1)
    slope, left = _explained(xx, xy, yy)
    error, bias = np.sqrt(left / free), (y_all - slope * x_all) / n
    # A bias that could be chance is only that of the archive's years, and correcting it would add their noise.
    common = bias * (np.abs(bias) * np.sqrt(count) > _SIGNIFICANT * error)
    intercept = np.where(seasonal[:, None] & (each > 0), (y_each - slope[:, None] * x_each) / n_each, common[:, None])
    evidence = slope * np.sqrt(np.maximum(xx, 0.0)) / error * (count >= FEWEST_FORECASTS)
    correlation = np.clip(xy / np.sqrt(np.maximum(xx * yy, _LEAST_VARIANCE)), -1.0, 1.0)
    return Regression(count, correlation, intercept, slope, error / usual, evidence)


def significant(found: Regression) -> Regression:
    """With a slope of 0 and a spread of 1 at each lead that does not count. The leads run along the last axis."""
    counts = (found.evidence > _SIGNIFICANT) & (found.evidence > _BEYOND_DOUBT).any(-1, keepdims=True)
    return found._replace(slope=found.slope * counts + 0.0, spread=np.where(counts, found.spread, 1.0))


def calibrated(raw: Innovations, intercept: Floats, slope: Floats, spread: Floats) -> Innovations:
    """The innovations to expect, by a regression for each lead, or for each forecast and lead."""
    leads = np.arange(raw.mean.shape[1])
    used = (leads < raw.leads[:, None]) & (slope > 0)
    mean, spread = np.where(used, intercept + slope * raw.mean, 0.0), np.where(used, spread, 1.0)
    return Innovations(mean, spread, (used * (leads + 1)).max(1))
