"""PIQP on the supply of one reservoir, which is a sparse quadratic program if the area is linear in the storage.

Each step has two variables, the shortage and the end storage, and one row: the outflow and the shortage cover the
demand. Volumes are in units of the largest demand. There is no most outflow and no firm output.

These forms are slower: a lower limit on the shortage, the spill as a variable in an equality, other units, Ruiz
scaling, and the condensed and multistage KKT solvers.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from reservopt.core.fields import Floats
from reservopt.water.case import Case

from .numpy_kernels import Station

TOLERANCE = 1e-5
"""Of the residuals and the duality gap: the reference cases then come within 1e-6 of their optima."""


def build(case: Case) -> Callable[[], float]:
    """Build the matrices, and return a function that sets PIQP up, solves, and returns the objective."""
    import piqp

    station, steps, count = Station(case.system), case.system.steps[0], case.time.steps
    initial, unit = station.record["initial"], steps["demand"].max()
    ends = np.array([steps["min_storage"].min(), steps["max_storage"].max()])
    slope, intercept = np.polyfit(ends, station.area(ends) + np.zeros(2), 1)
    kept, gained = 1 - steps["depth"] * slope, steps["inflow"] - steps["depth"] * intercept
    gained[0] += kept[0] * initial

    def by_step(shortage: Floats | float, storage: Floats | float) -> Floats:
        return np.column_stack([np.broadcast_to(part, count) for part in (shortage, storage)]).ravel()

    outflow = sparse.diags([-np.ones(count), kept[1:]], [0, -1])
    rows = sparse.csc_matrix(sparse.kron(sparse.eye(count), [[1.0, 0.0]]) + sparse.kron(outflow, [[0.0, 1.0]]))
    hessian = sparse.csc_matrix(sparse.diags(by_step(2 * station.shortage_weight * unit**2, 0.0)))
    for matrix in (rows, hessian):
        matrix.eliminate_zeros()
    program = {
        "P": hessian,
        "c": np.zeros(2 * count),
        "G": rows,
        "h_l": (steps["demand"] - gained) / unit,
        "h_u": np.full(count, np.inf),
        "x_l": by_step(-np.inf, steps["min_storage"]) / unit,
        "x_u": by_step(steps["demand"] - steps["min_outflow"], steps["max_storage"]) / unit,
    }

    def solve() -> float:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.kkt_solver, settings.preconditioner_iter = piqp.KKTSolver.sparse_ldlt, 0
        settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = TOLERANCE
        solver.setup(**program)
        return solver.result.info.primal_obj if solver.solve() == piqp.PIQP_SOLVED else np.nan

    return solve
