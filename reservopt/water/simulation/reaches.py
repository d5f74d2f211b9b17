"""Series that are carried down a packed system's reaches, or back up them."""

from collections.abc import Iterator

import numpy as np

from reservopt_kernels.water.packed import System

from ...core.fields import Floats


def lags_of(system: System, r: int) -> Iterator[tuple[int, float]]:
    """Each number of steps after which some of reservoir r's outflow arrives within the horizon, and that share."""
    reservoir, count = system.reservoirs[r], system.steps.shape[1]
    if reservoir["downstream"] >= 0:
        first, delay = int(reservoir["reach"]), int(reservoir["delay"])
        weights = system.knots[first : first + min(reservoir["spread"] + 1, count - delay), 0]
        yield from enumerate(weights.tolist(), delay)


def arriving(system: System, r: int, outflow: Floats) -> Floats:
    """What one outflow of reservoir r brings to the site below it in each step."""
    found = np.zeros(len(outflow))
    for lag, weight in lags_of(system, r):
        found[lag:] += weight * outflow[: len(outflow) - lag]
    return found


def arrivals_of(system: System, outflow: Floats) -> Floats:
    """What the outflows of all reservoirs bring to each."""
    found = np.zeros(outflow.shape)
    for r, below in enumerate(system.reservoirs["downstream"].tolist()):
        found[below] += arriving(system, r, outflow[r])
    return found


def passed_down(system: System, own: Floats) -> Floats:
    """What would pass each site if it added its `own` volumes to the river, and none stored any."""
    found = own.copy()
    for r, below in enumerate(system.reservoirs["downstream"].tolist()):
        found[below] += arriving(system, r, found[r])
    return found
