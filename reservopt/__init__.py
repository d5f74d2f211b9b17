"""Optimal reservoir operation and thermal dispatch on compiled kernels.

Start with `solve`, which takes a built-in name, a case file, or a `Case` or `DispatchCase`, and returns a `Result`.
The names in `__all__` and `__version__` are public; the modules below this one are not.
"""

import importlib
from typing import TYPE_CHECKING

from .api import simulate, solve
from .casefile import load_case
from .core.time import Time
from .core.units import Units
from .core.version import __version__ as __version__
from .dispatch.case import DispatchCase
from .dispatch.generator import Generator
from .dispatch.losses import Losses
from .errors import InputError
from .result import Result, load_result
from .swarm.css import CSS
from .swarm.minimizing.minimize import minimize
from .swarm.pso import PSO, PSOCA
from .swarm.search import Progress
from .swarm.wdo import WDO
from .tables.series import read_series
from .water.case import Case
from .water.dp.method import DP
from .water.plant import Plant, Pump
from .water.reservoir import Reservoir
from .water.withdrawal import Withdrawal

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
    "Pump",
    "Reservoir",
    "Result",
    "Time",
    "Units",
    "Withdrawal",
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
