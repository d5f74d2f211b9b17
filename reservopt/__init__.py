"""Optimal reservoir operation and thermal dispatch on compiled kernels.

Start with `solve`, which takes a built-in name, a case file, or a `Case` or `DispatchCase`, and returns a `Result`.
The names in `__all__` and `__version__` are public; the modules below this one are not.
"""

import importlib
import threading
from typing import TYPE_CHECKING

from .core.version import __version__ as __version__

if TYPE_CHECKING:
    from .api import simulate as simulate
    from .api import solve as solve
    from .backend.problem import Problem as Problem
    from .backend.scores import Scores as Scores
    from .casefile import load_case as load_case
    from .core.schedule import Schedule as Schedule
    from .core.time import Time as Time
    from .core.units import Units as Units
    from .dispatch.case import DispatchCase as DispatchCase
    from .dispatch.model.generator import Generator as Generator
    from .dispatch.model.losses import Losses as Losses
    from .errors import InputError as InputError
    from .hydrothermal.case import HydrothermalCase as HydrothermalCase
    from .planning.plan import plan as plan
    from .planning.result import Plan as Plan
    from .repeated import Solver as Solver
    from .result import Result as Result
    from .result import load_result as load_result
    from .rules.advice import Advice as Advice
    from .rules.fit import fit_rule as fit_rule
    from .rules.own import Policy as Policy
    from .rules.own import PolicyState as PolicyState
    from .rules.rule import Rule as Rule
    from .rules.rule import load_rule as load_rule
    from .rules.synthetic import SyntheticInflows as SyntheticInflows
    from .rules.synthetic import synthetic_inflows as synthetic_inflows
    from .rules.written_rule import WrittenRule as WrittenRule
    from .rules.yields.result import Yield as Yield
    from .rules.yields.search import firm_yield as firm_yield
    from .studies.compare import compare as compare
    from .studies.comparison import Comparison as Comparison
    from .studies.ensemble import Ensemble as Ensemble
    from .studies.fronts.result import TradeOff as TradeOff
    from .studies.fronts.tradeoff import tradeoff as tradeoff
    from .studies.scenarios import scenarios as scenarios
    from .studies.stored import load_study as load_study
    from .swarm.css import CSS as CSS
    from .swarm.minimizing.minimize import minimize as minimize
    from .swarm.pso import PSO as PSO
    from .swarm.pso import PSOCA as PSOCA
    from .swarm.search import Progress as Progress
    from .swarm.wdo import WDO as WDO
    from .tables.series import read_series as read_series
    from .water.case import Case as Case
    from .water.methods.dp_method import DP as DP
    from .water.model.goal import Goal as Goal
    from .water.model.junction import Junction as Junction
    from .water.model.plant import Plant as Plant
    from .water.model.plant import Pump as Pump
    from .water.model.reservoir import Reservoir as Reservoir
    from .water.model.withdrawal import Withdrawal as Withdrawal

_HOMES = {
    "simulate": "api",
    "solve": "api",
    "Problem": "backend.problem",
    "Scores": "backend.scores",
    "Solver": "repeated",
    "Schedule": "core.schedule",
    "Policy": "rules.own",
    "PolicyState": "rules.own",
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
    "WrittenRule": "rules.written_rule",
    "plan": "planning.plan",
    "Plan": "planning.result",
    "SyntheticInflows": "rules.synthetic",
    "synthetic_inflows": "rules.synthetic",
    "Yield": "rules.yields.result",
    "firm_yield": "rules.yields.search",
    "compare": "studies.compare",
    "Comparison": "studies.comparison",
    "Ensemble": "studies.ensemble",
    "scenarios": "studies.scenarios",
    "tradeoff": "studies.fronts.tradeoff",
    "TradeOff": "studies.fronts.result",
    "load_study": "studies.stored",
    "CSS": "swarm.css",
    "minimize": "swarm.minimizing.minimize",
    "PSO": "swarm.pso",
    "PSOCA": "swarm.pso",
    "Progress": "swarm.search",
    "WDO": "swarm.wdo",
    "read_series": "tables.series",
    "Case": "water.case",
    "DP": "water.methods.dp_method",
    "Goal": "water.model.goal",
    "Junction": "water.model.junction",
    "Plant": "water.model.plant",
    "Pump": "water.model.plant",
    "Reservoir": "water.model.reservoir",
    "Withdrawal": "water.model.withdrawal",
}
"""The module of each public name. It is imported on first use, so that nobody waits for what they do not use."""

_importing = threading.RLock()
"""Two threads that enter the same packages by different modules could each wait for the other's import."""

if not TYPE_CHECKING:
    # A type checker takes the public names from the imports above instead.
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with _importing:
            globals()[name] = getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(globals().keys() | _HOMES.keys())
