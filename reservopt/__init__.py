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

_LATER = {
    "Advice": "rules.advice",
    "fit_rule": "rules.fit",
    "load_rule": "rules.rule",
    "Rule": "rules.rule",
    "synthetic_inflows": "rules.synthetic",
    "SyntheticInflows": "rules.synthetic",
    "Yield": "rules.yields.result",
    "firm_yield": "rules.yields.search",
    "compare": "studies.compare",
    "Comparison": "studies.comparison",
    "Ensemble": "studies.ensemble",
    "load_study": "studies.stored",
    "scenarios": "studies.scenarios",
}
"""Names whose modules are imported on first use, so that a single solve starts no later for them."""

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_LATER[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*globals(), *_LATER]
