"""Optimal reservoir operation and thermal dispatch on compiled kernels."""

from .errors import InputError
from .io.casefile import load_case
from .io.series import read_series
from .model.case import Case
from .model.reservoir import Plant, Reservoir
from .model.time import Time
from .model.units import Units
from .results.result import Result

__all__ = [
    "Case",
    "InputError",
    "Plant",
    "Reservoir",
    "Result",
    "Time",
    "Units",
    "load_case",
    "read_series",
]
