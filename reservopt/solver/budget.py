"""Runs of the solver within a deadline. Compiled code ignores Ctrl-C and the clock, so it goes a chunk at a time."""

from dataclasses import dataclass

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.solver.iteration import RUNNING, SETTLED

from ..core.cancel import check_cancelled
from .solver import Solver

PRECISION = 1e-7
"""A tenth of the proven gap. A run has settled when its gap and its next gain are below this share of the objective."""
_ITERATIONS = 300
"""A run takes 10 to 50 iterations on smooth curves. One that needs this many is creeping over a rough table."""
_WORK_A_CHUNK = 1e8
"""Some tens of milliseconds."""


class OutOfTime(Exception):
    """The deadline has passed."""


@dataclass
class Budget:
    """The deadline, as a `clock` time, and the iterations made so far."""

    deadline: float
    iterations: int = 0
    work: float = 0.0
    """That of those iterations, in the units of `Solver.work`."""

    def run(self, solver: Solver, offset: float = 0.0, precision: float = PRECISION, most: int = _ITERATIONS) -> bool:
        """Iterate until the objective, `offset` + cost, is settled to a relative `precision`, and say if it is."""
        chunk, status, last = max(int(_WORK_A_CHUNK / (solver.work + 1)), 1), RUNNING, solver.iterations + most
        while status == RUNNING and (before := solver.iterations) < last:
            check_cancelled()
            if clock() > self.deadline:
                raise OutOfTime
            status = solver.advance(offset, precision, min(chunk, last - before))
            self.iterations += solver.iterations - before
            self.work += (solver.iterations - before) * solver.work
        return status == SETTLED
