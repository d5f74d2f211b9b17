"""A convex case as the matrices of a sparse quadratic program, in each of the ways that may suit a solver."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import reservopt as ro
from reservopt.core.fields import Floats

from .statement import Model, Statement
from .thermal_statement import thermal_statement


class Program(NamedTuple):
    """Minimise `x' hessian x / 2 + gradient' x`, with `low <= rows x <= high` and `least <= x <= most`."""

    hessian: Any
    gradient: Floats
    rows: Any
    low: Floats
    high: Floats
    least: Floats
    most: Floats
    offset: float
    factor: float
    """The case's objective is `offset` plus `factor` times the minimum."""

    def objective(self, minimum: float) -> float:
        """The case's objective at this value of the program's."""
        return float(self.offset + self.factor * minimum)

    def scaled(self, ranges: float, steepness: float) -> "Program":
        """The same program in other units.

        The variables and rows are counted in `ranges` times the median range of a variable, and the cost so that its
        largest coefficient is `steepness`.
        """
        spans = self.most - self.least
        unit = ranges * float(np.median(spans[np.isfinite(spans)]))
        cost_unit = max(self.hessian.max() * unit**2, np.abs(self.gradient).max() * unit) / steepness
        limits = {key: getattr(self, key) / unit for key in ("low", "high", "least", "most")}
        costs = {"hessian": self.hessian * (unit**2 / cost_unit), "gradient": self.gradient * (unit / cost_unit)}
        return self._replace(factor=self.factor * cost_unit, **limits, **costs)


def _matrices(model: Model, offset: float, sign: float) -> Program:
    """The variables are put in the order of their steps, so that those of one step lie side by side."""
    ca, (problem, numbers) = model.ca, model.problem()
    x, cost, rows = (problem[key] for key in ("x", "f", "g"))
    hessian, gradient = ca.hessian(cost, x)
    parts = ca.Function("parts", [x], [cost, gradient, hessian, rows, ca.jacobian(rows, x)])
    constant, gradient, hessian, at_zero, jacobian = parts(np.zeros(x.shape[0]))
    order, at_zero = np.argsort(model.variable_steps, kind="stable"), at_zero.full().ravel()
    matrices = [sparse.csc_matrix(part) for part in (hessian.sparse()[order][:, order], jacobian.sparse()[:, order])]
    for matrix in matrices:
        matrix.eliminate_zeros()
        matrix.sort_indices()
    return Program(
        hessian=matrices[0],
        gradient=gradient.full().ravel()[order],
        rows=matrices[1],
        low=numbers["lbg"] - at_zero,
        high=numbers["ubg"] - at_zero,
        least=numbers["lbx"][order],
        most=numbers["ubx"][order],
        offset=offset + sign * float(constant),
        factor=sign,
    )


def _centred(program: Program) -> Program:
    """With each withdrawal counted from its demand, so that no large constant cancels in the cost."""
    curvature = program.hessian.diagonal()
    shift = np.divide(-program.gradient, curvature, out=np.zeros(len(curvature)), where=curvature > 0)
    slope, moved = program.hessian @ shift, program.rows @ shift
    return program._replace(
        gradient=program.gradient + slope,
        low=program.low - moved,
        high=program.high - moved,
        least=program.least - shift,
        most=program.most - shift,
        offset=program.objective((program.gradient + 0.5 * slope) @ shift),
    )


def statements(case: ro.Case | ro.DispatchCase) -> dict[str, Program]:
    """By name, the programs of a case whose costs are quadratic and whose limits are linear."""
    if isinstance(case, ro.DispatchCase):
        return {"": _matrices(thermal_statement(case), 0.0, 1.0)}
    ways = {"": True} if len(case.reservoirs) == 1 else {"with outflows": False, "outflows eliminated": True}
    offset, sign = case.system.offset, case.system.sign
    return {name: _centred(_matrices(Statement(case, eliminated=way), offset, sign)) for name, way in ways.items()}
