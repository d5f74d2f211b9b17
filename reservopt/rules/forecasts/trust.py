"""How far forecasts can be trusted, at each step of an archive, from the outcomes that were known by then.

First their flows are scaled, if they have plainly been too wet or too dry: by one factor, or by one for each calendar
month. Then, lead by lead, the innovation that came about is regressed on the members' mean. That removes any other
bias, and shrinks a forecast to what it has been seen to know. Where the slope is not significantly above zero, the
forecast is ignored.
"""

from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints

from ...core.fields import Floats
from ...errors import InputError
from ..seasons import MONTHS
from .innovations import Innovations

FEWEST_FORECASTS = 20
_FEWEST_TO_SCALE = 10
"""Outcomes, beyond one for each factor. The regression learns from scaled forecasts, so scaling has to begin sooner."""
_SIGNIFICANT, _BEYOND_DOUBT = 2.33, 3.1
"""In standard errors, which chance passes once in a hundred and once in a thousand times. The test is made at every
lead, and again in every step. So a lead counts from the first only if some lead has passed the second."""
_SEASONAL = 3.0
"""The F ratio of the months' factors, which chance passes about once in a thousand times."""
_LEAST_SCALING = 0.1
"""Errors that persist from step to step make a factor seem surer than it is, so one this near to 1 is not used."""
_LEAST_VARIANCE = 1e-12


class Regression(NamedTuple):
    """Each array is by lead, or by forecast and lead. `Trust` explains them."""

    forecasts: Floats
    correlation: Floats
    intercept: Floats
    slope: Floats
    spread: Floats


def check_calibrate(given: object) -> bool:
    """The setting of that name."""
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"calibrate: should be true or false, not {given!r}")
    return bool(given)


def _so_far(*values: Any) -> Floats:
    """For each of some arrays, the sums over its first 0, 1, 2... rows."""
    return np.insert(np.cumsum(values, axis=1), 0, 0.0, axis=1)


def scales(errors: Floats, weights: Floats, months: Ints) -> Floats:
    """The factor on a forecast's flows by calendar month, at the start of each step and after the last.

    The arguments are by step. An error is the mean logarithm of what was forecast less that of what came, or else NaN.
    Flows themselves are so skewed that one flood would pass for a bias. A weight is 1 over its season's variance.
    """
    known = ~np.isnan(errors[:, None]) * np.eye(MONTHS)[months]
    own, weighted = np.nan_to_num(errors)[:, None], known * weights[:, None]
    each, weight, total, squares = _so_far(known, weighted, weighted * own, weighted * own**2)
    count, groups, all_weight, all_total, all_squares = (
        values.sum(1, keepdims=True) for values in (each, each > 0, weight, total, squares)
    )
    by_month, common = total / np.where(each > 0, weight, 1.0), all_total / np.where(count > 0, all_weight, 1.0)
    explained, by_months = common * all_total, (by_month * total).sum(1, keepdims=True)
    biased = explained * (count - 1) > _BEYOND_DOUBT**2 * (all_squares - explained)
    biased &= (count >= _FEWEST_TO_SCALE) & (np.abs(common) > _LEAST_SCALING)
    left = all_squares - by_months + _LEAST_VARIANCE
    seasonal = (by_months - explained) * (count - groups) > _SEASONAL * (groups - 1) * left
    seasonal &= (count - groups >= _FEWEST_TO_SCALE) & (groups > 1)
    return np.exp(-np.where(seasonal & (each > 0), by_month, common * biased))


def running_sums(means: Floats, outcomes: Floats) -> Floats:
    """The six sums of a regression over the first 0, 1, 2... pairs. Those are by forecast and lead, or else NaN."""
    known = ~np.isnan(means + outcomes)
    x, y = (np.where(known, values, 0.0) for values in (means, outcomes))
    return _so_far(known, x, y, x * x, x * y, y * y)


def regression(sums: Floats, usual: float) -> Regression:
    """From the six sums along the first axis, with the leads along the last.

    `usual` is the innovations' spread in the training years. That is 1 for months; shorter steps have more, since their
    correlation is the one that suits a whole month.
    """
    count, (x, y, xx, xy, yy) = sums[0], sums[1:] / np.maximum(sums[0], 1)
    of_x, of_y, shared = xx - x * x, yy - y * y, xy - x * y
    varies = (of_x > _LEAST_VARIANCE) & (of_y > _LEAST_VARIANCE)
    correlation = np.clip(np.where(varies, shared, 0.0) / np.sqrt(np.where(varies, of_x * of_y, 1.0)), -1.0, 1.0)
    left = np.sqrt(1 - correlation**2)
    evidence = correlation * np.sqrt(np.maximum(count - 2, 0)) * (count >= FEWEST_FORECASTS)
    skilful = (evidence > _SIGNIFICANT * left) & (evidence > _BEYOND_DOUBT * left).any(-1, keepdims=True)
    slope = np.where(skilful, shared, 0.0) / np.where(skilful, of_x, 1.0)
    error, intercept = left * np.sqrt(np.maximum(of_y, 0.0) * count / np.maximum(count - 2, 1)), y - slope * x
    # A bias that could be chance is only that of the archive's years, and correcting it would add their noise.
    biased = skilful & (np.abs(intercept) * np.sqrt(count) > _SIGNIFICANT * error)
    return Regression(
        count, correlation, np.where(biased, intercept, 0.0), slope, np.where(skilful, error / usual, 1.0)
    )


def calibrated(raw: Innovations, intercept: Floats, slope: Floats, spread: Floats) -> Innovations:
    """The innovations to expect, by a regression for each lead, or for each forecast and lead."""
    leads = np.arange(raw.mean.shape[1])
    used = (leads < raw.leads[:, None]) & (slope > 0)
    mean, spread = np.where(used, intercept + slope * raw.mean, 0.0), np.where(used, spread, 1.0)
    return Innovations(mean, spread, (used * (leads + 1)).max(1))
