"""The solvers and settings that are tried on a flood.

SCIP is left to the tests: it is slower than the best of these on each case.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

from .flood_model import FloodModel
from .flood_solvers import Solve, highs_solve, interior_solve
from .qp_solvers import clarabel_solve, piqp_solve

_FIRST_GOAL = 1e-5
"""A form fails if it misses a goal before the last by this share."""
_TOLERANCES = (1e-5, 1e-6, 1e-7)
_NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


def forms(case: Any) -> list[tuple[str, Callable[[], Callable[[], float]]]]:
    """`forms_of` the model of a case."""
    return forms_of(FloodModel(case))


def forms_of(model: Any) -> list[tuple[str, Callable[[], Callable[[], float]]]]:
    """The name of each form, and what builds it. The solvers without binaries are tried where the model has none."""
    found = list[tuple[str, Callable[[], Solve]]]()
    has_binaries, best = bool(model.matrices().whole.any()), highs_solve(model)()
    for presolve, options in itertools.product(("on", "off"), ({}, _NO_HEURISTICS)[: 1 + has_binaries]):
        name = "HiGHS, mixed-integer" if has_binaries else "HiGHS"
        found.append((name, partial(highs_solve, model, presolve=presolve, **options)))
    for tolerance in () if has_binaries else _TOLERANCES:
        builds = [("PIQP", partial(piqp_solve, kkt=kkt, tau=0.99)) for kkt in ("sparse_ldlt", "sparse_ldlt_ineq_cond")]
        builds += [("Clarabel", partial(clarabel_solve, ruiz=ruiz)) for ruiz in (False, True)]
        for name, build in builds:
            found.append(
                (f"{name}, to {tolerance:.0e}", partial(interior_solve, model, partial(build, tolerance=tolerance)))
            )

    def objective(build: Callable[[], Solve]) -> Callable[[], float]:
        solve = build()

        def call() -> float:
            values = solve()
            kept = all(math.isclose(a, b, rel_tol=_FIRST_GOAL) for a, b in zip(values[:-1], best))
            return values[-1] if values and kept else math.nan

        return call

    return [(name, partial(objective, build)) for name, build in found]
