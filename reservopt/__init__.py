"""Optimal reservoir operation and thermal dispatch on compiled kernels."""

import importlib
from typing import TYPE_CHECKING

from .errors import InputError
from .io.casefile import load_case
from .io.series import read_series
from .methods.exact import DP
from .methods.swarm.css import CSS
from .methods.swarm.pso import PSO, PSOCA
from .methods.swarm.search import Progress
from .methods.swarm.wdo import WDO
from .minimizing import minimize
from .model.case import Case
from .model.dispatch import DispatchCase, Generator, Losses
from .model.reservoir import Plant, Reservoir
from .model.time import Time
from .model.units import Units
from .results.result import Result
from .results.stored import load_result
from .simulation import simulate
from .solving import solve

if TYPE_CHECKING:
    from .studies.compare import compare
    from .studies.comparison import Comparison
    from .studies.ensemble import Ensemble
    from .studies.scenarios import scenarios
    from .studies.stored import load_study

__all__ = [
    "CSS",
    "DP",
    "PSO",
    "PSOCA",
    "WDO",
    "Case",
    "Comparison",
    "DispatchCase",
    "Ensemble",
    "Generator",
    "InputError",
    "Losses",
    "Plant",
    "Progress",
    "Reservoir",
    "Result",
    "Time",
    "Units",
    "compare",
    "load_case",
    "load_result",
    "load_study",
    "minimize",
    "read_series",
    "scenarios",
    "simulate",
    "solve",
]

_STUDIES = {
    "compare": "compare",
    "Comparison": "comparison",
    "Ensemble": "ensemble",
    "load_study": "stored",
    "scenarios": "scenarios",
}
"""Names whose modules are imported on first use, so that a single solve starts no later for them."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _STUDIES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".studies.{_STUDIES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*globals(), *_STUDIES]
