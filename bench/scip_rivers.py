"""SCIP on the problem of `statement.py`: a global search, with a bound of its own."""

import math
from typing import Any, NamedTuple

import numpy as np

from reservopt.core.fields import Floats

from .statement import Statement

_FEASIBILITY = 1e-7
"""At SCIP's default, a broken limit would gain more than the gaps that are compared."""


class Found(NamedTuple):
    """Where SCIP stopped."""

    objective: float | None
    schedule: Floats | None
    bound: float | None
    is_closed: bool
    """Whether it reached the gap that it was given."""


class _Term(NamedTuple):
    """A number or an expression of SCIP's."""

    value: Any
    size: float
    """About its largest magnitude, by which variables and rows are scaled: SCIP takes a tiny coefficient for zero."""


class _Translation:
    """CasADi's expressions as SCIP's. Each factor of a product gets a variable, so that none is multiplied out."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def variable(self, size: float, low: float = -math.inf, high: float = math.inf) -> _Term:
        """A new variable within these limits."""
        size = float(size) or 1.0
        lower, upper = (float(limit) / size if math.isfinite(limit) else None for limit in (low, high))
        return _Term(size * self.model.addVar(lb=lower, ub=upper), size)

    def require(self, term: _Term, low: float, high: float) -> None:
        """Hold a term within limits."""
        for side, limit in ((1, high), (-1, low)):
            if math.isfinite(limit):
                self.model.addCons(side / (term.size or 1.0) * (term.value - float(limit)) <= 0)

    def _named(self, term: _Term) -> _Term:
        if term.value.degree() == 1 and len(term.value.terms) == 1:
            return term
        named = self.variable(term.size)
        self.model.addCons((named.value - term.value) / named.size == 0)
        return named

    def _larger(self, a: _Term, b: _Term) -> _Term:
        larger = self.variable(max(a.size, b.size))
        self.model.addCons(
            (2 * larger.value - a.value - b.value) / larger.size == abs((a.value - b.value) / larger.size)
        )
        return larger

    def outputs(self, function: Any, x: list[_Term]) -> list[_Term]:
        """The entries of a function's one output, at these variables."""
        import casadi as ca

        operations: dict[int, Any] = {
            ca.OP_ADD: lambda a, b: _Term(a.value + b.value, max(a.size, b.size)),
            ca.OP_SUB: lambda a, b: _Term(a.value - b.value, max(a.size, b.size)),
            ca.OP_MUL: lambda a, b: _Term(a.value * b.value, a.size * b.size),
            ca.OP_DIV: lambda a, b: _Term(a.value / b.value, a.size / b.size),
            ca.OP_SQ: lambda a: _Term(a.value * a.value, a.size * a.size),
            ca.OP_NEG: lambda a: _Term(-a.value, a.size),
            ca.OP_TWICE: lambda a: _Term(2 * a.value, 2 * a.size),
            ca.OP_FMAX: self._larger,
        }
        work, found = dict[int, _Term](), []
        for k in range(function.n_instructions()):
            code, given = function.instruction_id(k), function.instruction_input(k)
            if code == ca.OP_OUTPUT:
                found.append(work[given[0]])
                continue
            if code in (ca.OP_MUL, ca.OP_SQ) and not any(isinstance(work[i].value, float) for i in given):
                work |= {i: self._named(work[i]) for i in set(given)}
            if code == ca.OP_CONST:
                term = _Term(number := function.instruction_constant(k), abs(number))
            else:
                term = x[given[1]] if code == ca.OP_INPUT else operations[code](*(work[i] for i in given))
            work[function.instruction_output(k)[0]] = term
        return found


def solve(statement: Statement, gap: float, seconds: float) -> Found:
    """Run SCIP on one thread. Building the model is not counted in the seconds."""
    from pyscipopt import Model

    (problem, numbers), model, system, ca = statement.problem(), Model(), statement.system, statement.ca
    model.hideOutput()
    limits, translation = np.array([numbers[key] for key in ("x0", "lbx", "ubx")]), _Translation(model)
    sizes = np.nan_to_num(np.abs(limits), posinf=0.0).max(0)
    x = [translation.variable(size, low, high) for size, low, high in zip(sizes, *limits[1:])]
    cost, *rows = translation.outputs(ca.Function("all", [problem["x"]], [ca.vertcat(problem["f"], problem["g"])]), x)
    for row, low, high in zip(rows, numbers["lbg"], numbers["ubg"]):
        translation.require(row, low, high)
    least = translation.variable(cost.size)
    translation.require(_Term(least.value - cost.value, least.size), system.offset, math.inf)
    model.setObjective(least.value)
    settings = {"limits/gap": gap, "limits/time": seconds, "numerics/feastol": _FEASIBILITY}
    model.setParams(settings | {"lp/threads": 1, "parallel/maxnthreads": 1})
    try:
        model.optimize()
    except Exception as error:  # PySCIPOpt has no class for this.
        if "error in LP solver" not in str(error):
            raise
        return Found(None, None, None, False)
    bound = system.sign * model.getDualbound() if abs(model.getDualbound()) < model.infinity() else None
    if not model.getNSols():
        return Found(None, None, bound, False)
    schedule = statement.schedule_at([model.getVal(term.value) for term in x])
    return Found(system.sign * model.getObjVal(), schedule, bound, model.getStatus() in ("optimal", "gaplimit"))
