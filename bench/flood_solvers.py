"""SCIP, HiGHS, PIQP and Clarabel on a `FloodModel`, one goal after another.

Each function converts the model, and returns a call that solves it on one thread. That returns the best value of each
turn, or nothing if the solver finds no schedule.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from reservopt.core.fields import Floats

from .flood_model import FloodModel
from .linear import Matrices
from .programs import Program

Solve = Callable[[], list[float]]
Terms = tuple[float, Floats, Floats]

_MAGNIFIED = 100.0
"""SCIP may miss each square by its tolerance, which over many steps would be more than a goal's slack."""


def _turns(model: FloodModel, found: Matrices) -> list[tuple[Terms, float, float]]:
    return [(found.terms(cost), sign, slack) for cost, sign, slack in model.turns]


def _cap(best: float, slack: float) -> float:
    return best + slack * max(abs(best), 1.0)


def scip_solve(model: FloodModel, gap: float = 1e-7, seconds: float = 60.0, **parameters: Any) -> Solve:
    """It alone takes `supply`. The call can be made once, and raises TimeoutError after `seconds` in one turn."""
    import pyscipopt

    found, solver = model.matrices(), pyscipopt.Model()
    solver.hideOutput()
    solver.setParams({"limits/gap": gap, "limits/time": seconds} | parameters)

    def finite(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    kinds = zip(found.least, found.most, found.whole)
    x = [solver.addVar(lb=finite(low), ub=finite(high), vtype="B" if whole else "C") for low, high, whole in kinds]
    for k, (low, high) in enumerate(zip(found.low, found.high)):
        span = slice(*found.rows.indptr[k : k + 2])
        row = pyscipopt.quicksum(a * x[j] for j, a in zip(found.rows.indices[span], found.rows.data[span]))
        solver.addCons(pyscipopt.ExprCons(row, finite(low), finite(high)))

    def expression(terms: Terms) -> Any:
        fixed, line, squares = terms
        parts = [line[j] * x[j] for j in np.flatnonzero(line)]
        for j in np.flatnonzero(squares):
            solver.addCons(_MAGNIFIED * squares[j] * x[j] * x[j] <= (square := solver.addVar()))
            parts.append(square / _MAGNIFIED)
        return fixed + pyscipopt.quicksum(parts)

    for cost, cap in model.caps:
        solver.addCons(expression(found.terms(cost)) <= cap)
    turns = [(expression(terms), sign, slack) for terms, sign, slack in _turns(model, found)]

    def solve() -> list[float]:
        values = []
        for cost, sign, slack in turns:
            solver.setObjective(cost)
            solver.optimize()
            if solver.getStatus() == "timelimit":
                raise TimeoutError
            if solver.getStatus() not in ("optimal", "gaplimit"):
                return []
            best = solver.getObjVal()
            values.append(sign * best)
            solver.freeTransform()
            solver.addCons(cost <= _cap(best, slack))
        return values

    return solve


def _with_cap_rows(model: FloodModel) -> tuple[Matrices, list[tuple[Terms, float, float]]]:
    """The matrices of a linear model, which end with the hard goals and then a free row for each turn but the last."""
    found = model.matrices()
    turns = _turns(model, found)
    held = [(found.terms(cost), cap) for cost, cap in model.caps] + [(terms, np.inf) for terms, *_ in turns[:-1]]
    assert not any(terms[2].any() for terms, *_ in held + turns), "the model is not linear"
    rows = sparse.vstack([found.rows, *(sparse.csr_array(terms[1][None]) for terms, _ in held)], format="csc")
    low, high = np.full(len(held), -np.inf), [cap - terms[0] for terms, cap in held]
    return found._replace(rows=rows, low=np.append(found.low, low), high=np.append(found.high, high)), turns


def highs_solve(model: FloodModel, **options: Any) -> Solve:
    """Each turn starts from the basis or the schedule of the one before."""
    import highspy

    (found, turns), lp = _with_cap_rows(model), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = found.rows.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = turns[0][0][1], found.least, found.most
    lp.row_lower_, lp.row_upper_ = found.low, found.high
    lp.a_matrix_.start_, lp.a_matrix_.index_ = found.rows.indptr, found.rows.indices
    lp.a_matrix_.value_ = found.rows.data
    if found.whole.any():
        lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in found.whole]
    columns, first = np.arange(lp.num_col_, dtype=np.int32), lp.num_row_ - len(turns) + 1

    def solve() -> list[float]:
        solver, values = highspy.Highs(), []
        for name, value in ({"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6} | options).items():
            solver.setOptionValue(name, value)
        solver.passModel(lp)
        for k, ((fixed, line, _), sign, slack) in enumerate(turns):
            solver.changeColsCost(len(columns), columns, line)
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return []
            best = fixed + solver.getObjectiveValue()
            values.append(sign * best)
            if k + 1 < len(turns):
                known = solver.getSolution() if found.whole.any() else None
                solver.changeRowBounds(first + k, -np.inf, _cap(best, slack) - fixed)
                if known is not None:
                    solver.setSolution(known)
        return values

    return solve


def interior_solve(model: FloodModel, build: Callable[[Program], Callable[[], float]]) -> Solve:
    """By one of `qp_solvers`, on a model without binaries. Its matrices are made beforehand, from the right caps."""
    (found, turns), calls = _with_cap_rows(model), []
    high, flat, first = found.high.copy(), sparse.csc_matrix((len(found.least),) * 2), len(found.high) - len(turns) + 1
    for k, (((fixed, line, _), sign, slack), best) in enumerate(zip(turns, highs_solve(model)())):
        rows = slice(first + k)
        limits = found.low[rows], high[rows], found.least, found.most
        calls.append(build(Program(flat, line, sparse.csc_matrix(found.rows[rows]), *limits, sign * fixed, sign)))
        high[first + k : first + k + 1] = _cap(sign * best, slack) - fixed
    return lambda: [call() for call in calls]
