"""Any problem under a caller's objective: its particles are repaired as ever, and a C function scores the schedules."""

from typing import NamedTuple

from ..arrays import Floats, Ints
from ..compiler.calls import call_address
from ..compiler.jit import helper
from ..compiler.lanes import WIDTH, gather_four, load_part, ramp, store_part
from .scoring import Scorer, call_scorer, register_problem
from .state import Swarm, viewed


class WithObjective(NamedTuple):
    """The C function is `int64 f(int64 count, double *schedules, double *values, double *fixed, int64 *sizes)`.

    It fills the first `count` rows of `values`, and returns 1, or 0 to abort. With several objectives the swarm's
    `cost` holds them one after another, each as wide as its `x`.
    """

    scorer: Scorer
    """That of the problem under its own objective."""
    address: int
    kept: Floats
    """See `kept.py`."""
    sources: Ints
    """For each row of the caller's schedule, its row in `kept`; -1 if it is always zero."""
    scale: Floats
    """By that row and step, the factor from the packed unit to the case's."""
    schedules: Floats
    """(WIDTH, rows, steps)."""
    values: Floats
    """(WIDTH, objectives)."""
    fixed: Floats
    sizes: Ints
    """These two are only passed on."""


@helper
def _lay_out(problem: WithObjective, count: int) -> None:
    """Turn the lanes of `kept` into a schedule for each particle, four particles and WIDTH steps at a time."""
    schedules, steps = problem.schedules, problem.scale.shape[1]
    for row in range(len(problem.sources)):
        for t in range(0, steps if problem.sources[row] >= 0 else 0, WIDTH):
            first, size = problem.sources[row] * steps + t, min(WIDTH, steps - t)
            scale = load_part(problem.scale, (row, t), size)
            for j in range(0, count, 4):
                a, b, c, d = gather_four(problem.kept, (first, j), ramp(), WIDTH)
                store_part(schedules, (j, row, t), size, a * scale)
                store_part(schedules, (j + 1, row, t), size, b * scale)
                store_part(schedules, (j + 2, row, t), size, c * scale)
                store_part(schedules, (j + 3, row, t), size, d * scale)


@helper
def _score(problem: WithObjective, swarm: Swarm, first: int, size: int) -> bool:
    keeping, values = viewed(swarm, swarm.x, swarm.cost, swarm.violation, problem.kept), problem.values
    for i in range(first, first + size, WIDTH):
        count = min(WIDTH, first + size - i)
        if not call_scorer(problem.scorer, keeping, i, count):
            return False
        _lay_out(problem, count)
        schedules, fixed, sizes = problem.schedules.ctypes.data, problem.fixed.ctypes.data, problem.sizes.ctypes.data
        if call_address(problem.address, (count, schedules, values.ctypes.data, fixed, sizes)) != 1:
            return False
        for k in range(values.shape[1]):
            for j in range(count):
                swarm.cost[k * swarm.x.shape[1] + i + j] = values[j, k] + problem.kept[len(problem.kept) - 1, j]
    return True


register_problem(WithObjective, _score)
