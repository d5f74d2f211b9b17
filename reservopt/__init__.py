"""Optimal reservoir operation and thermal dispatch on compiled kernels."""

from .errors import InputError
from .io.casefile import load_case
from .io.series import read_series
from .methods.exact import DP
from .methods.swarm.css import CSS
from .methods.swarm.pso import PSO, PSOCA
from .methods.swarm.search import Progress
from .methods.swarm.wdo import WDO
from .model.case import Case
from .model.dispatch import DispatchCase, Generator, Losses
from .model.reservoir import Plant, Reservoir
from .model.time import Time
from .model.units import Units
from .results.result import Result
from .results.stored import load_result
from .simulation import simulate
from .solving import solve

__all__ = [
    "CSS",
    "DP",
    "PSO",
    "PSOCA",
    "WDO",
    "Case",
    "DispatchCase",
    "Generator",
    "InputError",
    "Losses",
    "Plant",
    "Progress",
    "Reservoir",
    "Result",
    "Time",
    "Units",
    "load_case",
    "load_result",
    "read_series",
    "simulate",
    "solve",
]
