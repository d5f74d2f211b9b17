"""One pass over a mesh. Compiled code ignores Ctrl-C and the clock, so it goes a chunk at a time."""

from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.proof.forms import ROUNDING
from reservopt_kernels.proof.records import Mesh
from reservopt_kernels.proof.step import STACK
from reservopt_kernels.proof.sweep import Place, sweep_back, sweep_forward

from .....core.cancel import check_cancelled
from .....core.fields import Floats
from .ending import Ending
from .stages import Relaxation

_WORK_A_CHUNK = 300_000
"""Some tens of milliseconds."""


class Pass(NamedTuple):
    """What a pass has found."""

    mesh: Mesh
    work: int
    least: float
    """No feasible schedule within the mesh costs less."""
    storage: Floats
    """By reservoir, the end storages at the centres of the cells on the bound's best path."""
    errors: Floats
    """About how much each of those cells overstates the gain."""
    is_steep: bool
    """Whether the slope of any of them was held to its limit, which is an error that `errors` leaves out."""


def run_pass(relaxation: Relaxation, mesh: Mesh, allowed: float, deadline: float) -> Pass | Ending:
    """Value every cell and find its loss, unless that takes more work than is `allowed`, or more time or memory."""
    (system, stages, constant), cells = relaxation, mesh.cells
    place, work_space = Place(len(mesh.first) - 1, 0, 0, 0), (np.empty(len(cells)), np.empty((STACK, 2)))
    while place.row:
        check_cancelled()
        if clock() > deadline:
            return Ending.TIME
        if place.work >= allowed:
            return Ending.EFFORT
        until = int(min(place.work + _WORK_A_CHUNK, allowed + 1))
        place = Place(*sweep_back(system, stages, mesh, place, until, *work_space))
        if place.row and place.work < until:
            return Ending.MEMORY
    gains = cells["value"][mesh.first[: -1 : stages.shape[1] + 1]]
    if not np.isfinite(gains.sum() + constant):
        return Ending.FAILED
    sweep_forward(mesh, path := np.empty((len(stages), stages.shape[1] + 1), np.int64))
    least = constant - gains.sum() - ROUNDING * (abs(constant) + np.abs(gains).sum())
    centres = 0.5 * (cells["low"][path[:, 1:]] + cells["high"][path[:, 1:]])
    is_steep = bool((np.abs(cells["slope"][path[:, 1:]]) >= stages["water_worth"]).any())
    return Pass(mesh, place.work, float(least), centres, np.fmax(cells["error"][path].ravel(), 0.0), is_steep)
