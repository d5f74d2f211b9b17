"""How a schedule is judged: the sense and unit of an objective, and the tolerance of a limit."""

from typing import Any, NamedTuple

import numpy as np

from .quick import largest, some


class Objective(NamedTuple):
    """How an objective is read."""

    sense: str
    """"min" or "max"."""
    unit: str

    @property
    def sign(self) -> float:
        """The factor that makes it one to minimise."""
        return 1.0 if self.sense == "min" else -1.0


TOLERANCE = 1e-6
"""A limit holds unless it is passed by more than TOLERANCE * max(1, |limit|), in the case's units."""


def passes(excess: Any, limit: Any) -> Any:
    """Where a value that lies `excess` beyond a limit breaks it. NaN does."""
    return ~(excess <= TOLERANCE * np.maximum(1.0, np.abs(limit)))


def passes_anywhere(excess: Any, limit: Any) -> bool:
    """Whether `passes` holds for a number, or for any value of an array."""
    if isinstance(excess, np.ndarray):
        # Most limits hold, and the least tolerance that any has shows that at once.
        return not largest(excess) <= TOLERANCE and some(passes(excess, limit))
    return not excess <= TOLERANCE * max(1.0, abs(limit))
