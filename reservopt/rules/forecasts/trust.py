"""How far forecasts can be trusted: lead by lead, the innovation that came about is regressed on the members' mean.

The regression removes a bias, and shrinks a forecast to what it has been seen to know. Where its slope is not
significantly above zero, the forecast is ignored. So one that is useless or biased does no harm.
"""

from typing import NamedTuple

import numpy as np

from ...core.fields import Floats
from ...errors import InputError
from .innovations import Innovations

FEWEST_FORECASTS = 20
_SIGNIFICANT, _BEYOND_DOUBT = 2.33, 3.1
"""In standard errors, which chance passes once in a hundred and once in a thousand times. The test is made at every
lead, and again in every step. So a lead counts from the first only if some lead has passed the second."""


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


def running_sums(means: Floats, outcomes: Floats) -> Floats:
    """The six sums of a regression over the first 0, 1, 2... pairs. Those are by forecast and lead, or else NaN."""
    counts = ~np.isnan(means + outcomes)
    x, y = (np.where(counts, values, 0.0) for values in (means, outcomes))
    return np.pad(np.cumsum([counts, x, y, x * x, x * y, y * y], axis=1), [(0, 0), (1, 0), (0, 0)])


def regression(sums: Floats, usual: float) -> Regression:
    """From the six sums, along the first axis. `usual` is the innovations' spread in the training years.

    That is 1 for months. Shorter steps have more, since their correlation is the one that suits a whole month.
    """
    count, (x, y, xx, xy, yy) = sums[0], sums[1:] / np.maximum(sums[0], 1)
    of_x, of_y, shared = xx - x * x, yy - y * y, xy - x * y
    varies = (of_x > 1e-12) & (of_y > 1e-12)
    correlation = np.clip(np.where(varies, shared, 0.0) / np.sqrt(np.where(varies, of_x * of_y, 1.0)), -1.0, 1.0)
    left = np.sqrt(1 - correlation**2)
    evidence = correlation * np.sqrt(np.maximum(count - 2, 0)) * (count >= FEWEST_FORECASTS)
    skilful = (evidence > _SIGNIFICANT * left) & (evidence > _BEYOND_DOUBT * left).any(-1, keepdims=True)
    slope = np.where(skilful, shared, 0.0) / np.where(skilful, of_x, 1.0)
    error, intercept = left * np.sqrt(np.maximum(of_y, 0.0) * count / np.maximum(count - 2, 1)), y - slope * x
    # A bias that could be chance is only that of the archive's years, and correcting it would add their noise.
    biased = skilful & (np.abs(intercept) * np.sqrt(count) > _SIGNIFICANT * error)
    return Regression(count, correlation, intercept * biased, slope, np.where(skilful, error / usual, 1.0))


def calibrated(raw: Innovations, intercept: Floats, slope: Floats, spread: Floats) -> Innovations:
    """The innovations to expect, by a regression for each lead, or for each forecast and lead."""
    leads = np.arange(raw.mean.shape[1])
    used = (leads < raw.leads[:, None]) & (slope > 0)
    mean, spread = np.where(used, intercept + slope * raw.mean, 0.0), np.where(used, spread, 1.0)
    return Innovations(mean, spread, (used * (leads + 1)).max(1))
