"""Optimal reservoir operation and thermal dispatch on compiled kernels.

Start with `solve`, which takes a built-in name, a case file, or a `Case` or `DispatchCase`, and returns a `Result`.
The names in `__all__` and `__version__` are public; the modules below this one are not.
"""

import importlib
import threading
from typing import TYPE_CHECKING

from .core.version import __version__ as __version__

if TYPE_CHECKING:
    from .api import simulate, solve
    from .casefile import load_case
    from .core.time import Time
    from .core.units import Units
    from .dispatch.case import DispatchCase
    from .dispatch.model.generator import Generator
    from .dispatch.model.losses import Losses
    from .errors import InputError
    from .hydrothermal.case import HydrothermalCase
    from .result import Result, load_result
    from .rules.advice import Advice
    from .rules.fit import fit_rule
    from .rules.rule import Rule, load_rule
    from .rules.synthetic import SyntheticInflows, synthetic_inflows
    from .rules.yields.result import Yield
    from .rules.yields.search import firm_yield
    from .studies.compare import compare
    from .studies.comparison import Comparison
    from .studies.ensemble import Ensemble
    from .studies.scenarios import scenarios
    from .studies.stored import load_study
    from .swarm.css import CSS
    from .swarm.minimizing.minimize import minimize
    from .swarm.pso import PSO, PSOCA
    from .swarm.search import Progress
    from .swarm.wdo import WDO
    from .tables.series import read_series
    from .water.case import Case
    from .water.methods.dp.method import DP
    from .water.model.plant import Plant, Pump
    from .water.model.reservoir import Reservoir
    from .water.model.withdrawal import Withdrawal

__all__ = [
    "CSS",
    "DP",
    "PSO",
    "PSOCA",
    "WDO",
    "Advice",
    "Case",
    "Comparison",
    "DispatchCase",
    "Ensemble",
    "Generator",
    "HydrothermalCase",
    "InputError",
    "Losses",
    "Plant",
    "Progress",
    "Pump",
    "Reservoir",
    "Result",
    "Rule",
    "SyntheticInflows",
    "Time",
    "Units",
    "Withdrawal",
    "Yield",
    "compare",
    "firm_yield",
    "fit_rule",
    "load_case",
    "load_result",
    "load_rule",
    "load_study",
    "minimize",
    "read_series",
    "scenarios",
    "simulate",
    "solve",
    "synthetic_inflows",
]

_HOMES = {
    "simulate": "api",
    "solve": "api",
    "load_case": "casefile",
    "Time": "core.time",
    "Units": "core.units",
    "DispatchCase": "dispatch.case",
    "Generator": "dispatch.model.generator",
    "Losses": "dispatch.model.losses",
    "HydrothermalCase": "hydrothermal.case",
    "InputError": "errors",
    "Result": "result",
    "load_result": "result",
    "Advice": "rules.advice",
    "fit_rule": "rules.fit",
    "Rule": "rules.rule",
    "load_rule": "rules.rule",
    "SyntheticInflows": "rules.synthetic",
    "synthetic_inflows": "rules.synthetic",
    "Yield": "rules.yields.result",
    "firm_yield": "rules.yields.search",
    "compare": "studies.compare",
    "Comparison": "studies.comparison",
    "Ensemble": "studies.ensemble",
    "scenarios": "studies.scenarios",
    "load_study": "studies.stored",
    "CSS": "swarm.css",
    "minimize": "swarm.minimizing.minimize",
    "PSO": "swarm.pso",
    "PSOCA": "swarm.pso",
    "Progress": "swarm.search",
    "WDO": "swarm.wdo",
    "read_series": "tables.series",
    "Case": "water.case",
    "DP": "water.methods.dp.method",
    "Plant": "water.model.plant",
    "Pump": "water.model.plant",
    "Reservoir": "water.model.reservoir",
    "Withdrawal": "water.model.withdrawal",
}
"""The module of each public name. It is imported on first use, so that nobody waits for what they do not use."""

_importing = threading.RLock()
"""Two threads that enter the same packages by different modules could each wait for the other's import."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with _importing:
            globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(globals().keys() | _HOMES.keys())
