"""IPOPT on the problem of `statement.py`, with exact second derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reservopt.water.case import Case

from .statement import Statement

TOLERANCE = 1e-6
"""IPOPT's `tol`: the loosest power of ten at which the reference cases come within about 1e-6 of their optima."""


def build(case: Case, **options: Any) -> Callable[[], float]:
    """Build the model, and return a function that solves it once on one thread and returns the objective.

    `options` are IPOPT's own. The objective is NaN if IPOPT ends on a point that breaks a limit.
    """
    from threadpoolctl import ThreadpoolController

    model, system = Statement(case), case.system
    problem, numbers = model.problem()
    arguments = {key: model.ca.DM(values) for key, values in numbers.items()}
    options = {"print_level": 0, "sb": "yes", "tol": TOLERANCE, "mu_strategy": "adaptive", "max_iter": 1000} | options
    solver = model.ca.nlpsol("reservoirs", "ipopt", problem, {"ipopt": options, "print_time": False})
    threads = ThreadpoolController()

    def solve() -> float:
        with threads.limit(limits=1):
            found = solver(**arguments)
        rows = found["g"].full().ravel()
        beyond = np.abs(rows - np.clip(rows, numbers["lbg"], numbers["ubg"]))
        feasible = (beyond <= 1e-4 * np.maximum(np.abs(rows), 1.0)).all()
        return float(system.offset + system.sign * float(found["f"])) if feasible else np.nan

    return solve
