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


def running_sums(forecast: Floats, came: Floats, weights: Any = 1.0) -> Floats:
    """The six sums of a regression over the first 0, 1, 2... pairs along the first axis. A pair with NaN is none."""
    known = ~np.isnan(forecast + came)
    x, y = (np.where(known, values, 0.0) for values in (forecast, came))
    return np.insert(np.cumsum(np.array([known, x, y, x * x, x * y, y * y]) * weights, axis=1), 0, 0.0, axis=1)


def scales(forecast: Floats, came: Floats, months: Ints) -> Floats:
    """The factor on a forecast's flows by calendar month, at the start of each step and after the last.

    The arguments are by step. The flows are in their season's usual one: the mean of what was forecast, or NaN, and
    what came.
    """
    each, x, y, xx, xy, yy = running_sums(forecast[:, None], came[:, None], np.eye(MONTHS)[months])

    def scaled(x_sum: Floats, y_sum: Floats) -> tuple[Floats, Floats]:
        """The factor that makes these sums agree, and the squares of the errors that it leaves."""
        factor = np.divide(y_sum, x_sum, out=np.ones(x_sum.shape), where=(x_sum > 0) & (y_sum > 0))
        return factor, (factor**2 * xx - 2 * factor * xy + yy).sum(1, keepdims=True)

    count, x_all, y_all, groups = (values.sum(1, keepdims=True) for values in (each, x, y, each > 0))
    (common, left), (by_month, left_within) = scaled(x_all, y_all), scaled(x, y)
    biased = (x_all - y_all) ** 2 * (count - 1) > _BEYOND_DOUBT**2 * count * left / common
    biased &= (count >= _FEWEST_TO_SCALE) & (np.abs(common - 1) > _LEAST_SCALING)
    seasonal = (left - left_within) * (count - groups) > _SEASONAL * (groups - 1) * left_within + _LEAST_VARIANCE
    seasonal &= count - groups >= _FEWEST_TO_SCALE
    return np.where(seasonal & (each > 0), by_month, np.where(biased, common, 1.0))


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
