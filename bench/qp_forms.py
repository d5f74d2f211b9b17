"""The statements, units and settings in which PIQP, Clarabel and HiGHS are tried on a convex case.

These were slower or no faster on every case, and are left out: PIQP's multistage and equality-condensed KKT solvers and
its Ruiz scaling, Clarabel's iterative refinement, and HiGHS's interior-point method.
"""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

from .programs import statements
from .qp_solvers import clarabel_solve, highs_solve, piqp_solve

_RANGES, _STEEPNESSES = (1.0, 5.0), (1.0, 30.0, 1000.0)
"""The arguments of `Program.scaled`."""
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_PIQP_KKT_SOLVERS = ("sparse_ldlt", "sparse_ldlt_ineq_cond")
_PIQP_TAUS = (0.99, 0.999)
_HIGHS_SECONDS = 0.25
"""Its active-set method takes seconds on the larger cases, where the others take milliseconds."""


def forms(case: Any) -> list[tuple[str, Callable[[], Callable[[], float]]]]:
    """The name of each form, and what builds it. Forms that differ only in their units or steps share a name."""
    piqp, clarabel, highs = (list[tuple[str, Any]]() for _ in range(3))
    for way, stated in statements(case).items():
        words = f", {way}" if way else ""
        for ranges, steepness in itertools.product(_RANGES, _STEEPNESSES):
            program = stated.scaled(ranges, steepness)
            for tolerance, kkt, tau in itertools.product(_TOLERANCES, _PIQP_KKT_SOLVERS, _PIQP_TAUS):
                piqp += [
                    (f"PIQP{words}, to {tolerance:.0e}", partial(piqp_solve, program, tolerance, kkt=kkt, tau=tau))
                ]
            for tolerance, ruiz in itertools.product(_TOLERANCES[1:-1], (False, True)):
                name = f"Clarabel{words}, to {tolerance:.0e}"
                clarabel += [(name, partial(clarabel_solve, program, tolerance, ruiz=ruiz))]
        for presolve in (False, True):
            highs += [(f"HiGHS{words}", partial(highs_solve, stated, presolve=presolve, seconds=_HIGHS_SECONDS))]
    return piqp + clarabel + highs
