"""PIQP, Clarabel and HiGHS on a quadratic program.

Each function converts the matrices, and returns a call that sets the solver up, solves on one thread, and returns the
case's objective, or NaN if the solver does not call the program solved.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .programs import Program


def piqp_solve(program: Program, tolerance: float, *, kkt: str, tau: float) -> Callable[[], float]:
    """`kkt` names one of PIQP's KKT solvers, and `tau` is how much of the way to a limit a step may go."""
    import piqp

    equal = program.low == program.high
    rows = program.rows.tocsr()
    matrices = {"P": program.hessian, "c": program.gradient, "x_l": program.least, "x_u": program.most}
    if equal.any():
        matrices |= {"A": rows[equal].tocsc(), "b": program.low[equal]}
    if not equal.all():
        matrices |= {"G": rows[~equal].tocsc(), "h_l": program.low[~equal], "h_u": program.high[~equal]}

    def solve() -> float:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.kkt_solver, settings.tau, settings.preconditioner_iter = getattr(piqp.KKTSolver, kkt), tau, 0
        settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tolerance
        solver.setup(**matrices)
        return program.objective(solver.result.info.primal_obj) if solver.solve() == piqp.PIQP_SOLVED else np.nan

    return solve


def clarabel_solve(program: Program, tolerance: float, *, ruiz: bool) -> Callable[[], float]:
    """`ruiz` is whether Clarabel equilibrates the matrices first."""
    import clarabel

    rows = sparse.vstack([program.rows, sparse.eye(len(program.gradient))], format="csr")
    low, high = np.append(program.low, program.least), np.append(program.high, program.most)
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    matrix = sparse.vstack([rows[equal], rows[below], -rows[above]], format="csc")
    limits = np.concatenate([high[equal], high[below], -low[above]])
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    hessian, settings = sparse.triu(program.hessian, format="csc"), clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.presolve_enable = False, 1, False
    settings.direct_solve_method = "qdldl"
    settings.equilibrate_enable, settings.iterative_refinement_enable = ruiz, False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance

    def solve() -> float:
        found = clarabel.DefaultSolver(hessian, program.gradient, matrix, limits, cones, settings).solve()
        return program.objective(found.obj_val) if found.status == clarabel.SolverStatus.Solved else np.nan

    return solve


def _highs_model(program: Program) -> Any:
    import highspy

    model, lower = highspy.HighsModel(), sparse.tril(program.hessian, format="csc")
    lp, matrix = model.lp_, model.lp_.a_matrix_
    lp.num_row_, lp.num_col_ = program.rows.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.gradient, program.least, program.most
    lp.row_lower_, lp.row_upper_ = program.low, program.high
    matrix.start_, matrix.index_, matrix.value_ = program.rows.indptr, program.rows.indices, program.rows.data
    if lower.nnz:
        hessian = model.hessian_
        hessian.dim_ = lp.num_col_
        hessian.start_, hessian.index_, hessian.value_ = lower.indptr, lower.indices, lower.data
    return model


def highs_solve(program: Program, *, presolve: bool, seconds: float) -> Callable[[], float]:
    """By the simplex method, or by the active-set method if the cost is quadratic. It gives up after `seconds`."""
    import highspy

    model = _highs_model(program)
    options = {"output_flag": False, "threads": 1, "presolve": "on" if presolve else "off", "time_limit": seconds}

    def solve() -> float:
        solver = highspy.Highs()
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return program.objective(solver.getObjectiveValue()) if solved else np.nan

    return solve
