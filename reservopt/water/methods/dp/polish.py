"""Newton's method on a path that a grid has found: its settings and its work space."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.water import chain, local_model, newton
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.quick import largest, mean

_FIRST_RADIUS, _WIDEST_RADIUS = 0.5, 1.0
"""Trust radii, as shares of a step's flow."""
_FIRST_SPAN, _WIDEST_SPAN = 1 / 32, 1 / 8
"""The same as shares of the corridor, which count where they are larger: a great lake's first path is further off."""
_FINEST_RADIUS = 1e-5
"""As a share of a step's flow. Slopes over this width are still good to about 1e-10."""
_FAINT, _LEAST_FAINT = 1e-8, 1e-100
"""A slope below this share of a step's cost for each hm3 is not followed. The floor is for a path with no cost."""


def _work(system: System, low: Floats, high: Floats, storage: Floats) -> newton.Work:
    count = system.steps.shape[1]
    fields, length = local_model.Steps._fields, -(-count // WIDTH) * WIDTH + 1
    columns, state = np.zeros((len(fields), length)), np.zeros((newton.STATE_ROWS, length))
    for row, field in enumerate(fields):
        columns[row, :count] = system.steps[field][0]
    for row, values in ((newton.LOW, low), (newton.HIGH, high), (newton.PATH, storage)):
        state[row, : count + 1] = values
    return newton.Work(
        columns,
        state,
        chain=np.zeros((chain.CHAIN_ROWS, length)),
        samples=np.empty((local_model.POINTS, local_model.QUANTITIES, WIDTH)),
        slope=np.empty((chain.CORNERS, 2)),
        policy=np.empty((count * chain.CORNERS, chain.POLICY_COLUMNS)),
        rows=np.empty(count + 1, dtype=np.int64),
    )


def polish(
    system: System, low: Floats, high: Floats, scale: float, storage: Floats, costs: Floats, start: Floats | None = None
) -> NDArray[Any]:
    """Move a path and its costs to the nearest optimum, in place. Returns the storages at which that failed.

    `scale` is the volume that typically moves in one step. Given another path as a `start`, the optimum is the one
    nearest that, and is taken in the stretches where it is the better.
    """
    work = _work(system, low, high, storage if start is None else start)
    span, unsettled = largest(high - low), np.zeros(len(storage), dtype=bool)
    work.state[newton.RADIUS, 1 : len(storage)] = max(_FIRST_RADIUS * scale, _FIRST_SPAN * span)
    finest, widest = _FINEST_RADIUS * scale, max(_WIDEST_RADIUS * scale, _WIDEST_SPAN * span)
    faint = max(_FAINT * mean(np.abs(costs)) / scale, _LEAST_FAINT)
    newton.polish(system.reservoirs, system.knots, work, finest, widest, faint, storage, costs, unsettled)
    return unsettled
