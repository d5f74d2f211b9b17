"""IPOPT on the problem of `statement.py` or `thermal_statement.py`, with exact second derivatives."""

from collections.abc import Callable
from typing import Any

from reservopt.water.case import Case

from .statement import Statement, objective_of
from .thermal_statement import thermal_statement

TOLERANCE = 1e-6
"""IPOPT's `tol`: the loosest power of ten at which the reference cases come within about 1e-6 of their optima."""


def build(case: Any, *, hinged: bool = False, eliminated: bool = False, **options: Any) -> Callable[[], float]:
    """Build the model, and return a function that solves it once on one thread and returns the objective.

    `hinged` and `eliminated` are `Statement`'s, and `options` are IPOPT's own. The objective is NaN if IPOPT ends
    beyond a limit.
    """
    from threadpoolctl import ThreadpoolController

    system = case.system if isinstance(case, Case) else None
    model = (thermal_statement if system is None else Statement)(case, hinged=hinged, eliminated=eliminated)
    problem, numbers = model.problem()
    arguments = {key: model.ca.DM(values) for key, values in numbers.items()}
    options = {"print_level": 0, "sb": "yes", "tol": TOLERANCE, "mu_strategy": "adaptive", "max_iter": 1000} | options
    solver = model.ca.nlpsol("reservoirs", "ipopt", problem, {"ipopt": options, "print_time": False})
    threads = ThreadpoolController()

    def solve() -> float:
        with threads.limit(limits=1):
            found = solver(**arguments)
        return objective_of(system, found, numbers)

    return solve
