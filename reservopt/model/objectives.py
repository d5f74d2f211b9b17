"""The objectives: their sense and unit."""

from typing import Any, NamedTuple

import numpy as np


class Objective(NamedTuple):
    """How an objective is read."""

    sense: str
    unit: str
    needs_plant: bool = False

    @property
    def sign(self) -> float:
        """The factor that makes it one to minimise."""
        return 1.0 if self.sense == "min" else -1.0


OBJECTIVES = {
    "supply": Objective("min", ""),
    "capacity_shortfall": Objective("min", "", needs_plant=True),
    "energy": Objective("max", "GWh", needs_plant=True),
    "revenue": Objective("max", "currency", needs_plant=True),
    "benefit": Objective("max", "currency"),
    "fuel_cost": Objective("min", "currency/h"),
}

TOLERANCE = 1e-6
"""A limit holds unless it is passed by more than TOLERANCE * max(1, |limit|), in the case's units."""


def passes(excess: Any, limit: Any) -> Any:
    """Where a value that lies `excess` beyond a limit breaks it. NaN does."""
    return ~(excess <= TOLERANCE * np.maximum(1.0, np.abs(limit)))
