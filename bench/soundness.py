"""Tries to beat the proven bounds of small synthetic cases, by brute force, IPOPT, the swarms and SCIP.

Every schedule is simulated again, and counts only if it is feasible.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from itertools import count, islice
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.core.outcome import PROVEN_GAP, Outcome
from reservopt.kinds import kind_of
from reservopt.swarm.names import SWARMS

from . import scip_rivers
from .mixed_cases import mixed_case
from .statement import Statement
from .timing import print_table

_CASES, _QUICK_CASES = 1000, 2
_LATTICE_POINTS, _ZOOMS = 20_000, 10
"""Brute force scores a lattice of about this many points, and then ever smaller ones round its best."""
_STARTS = 5
_IPOPT = {"print_level": 0, "sb": "yes", "tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 100}
_EVALUATIONS = 3000
_SCIP_SECONDS = 2.0
_LEAST_OBJECTIVE = 1e-2
"""Differences are shares of the objective, or of this where there is next to no shortfall."""


def by_brute_force(case: ro.Case) -> Iterator[float]:
    """The best objective on a lattice of outflows, if any point of it is feasible."""
    problem = ro.Problem(case, "outflow")
    side = max(int(_LATTICE_POINTS ** (1 / problem.variables)), 2)
    lattice = np.indices((side,) * problem.variables).reshape(problem.variables, -1) / (side - 1) - 0.5
    best, width = np.full((problem.variables, 1), 0.5), 1.0
    for _ in range(_ZOOMS):
        points = np.hstack([best, best + width * lattice])
        scores = problem.evaluate(points)
        best, width = points[:, np.lexsort((scores.cost, scores.violation))[:1]], width * min(3 / side, 0.6)
    if (result := problem.result(best[:, 0])).feasible:
        yield result.objective


def _if_feasible(case: ro.Case, schedule: Floats) -> Iterator[float]:
    if (audited := kind_of(case).audit(case, Outcome(schedule, "converged", 0)))["feasible"]:
        yield audited["objective"]


def by_ipopt(case: ro.Case) -> Iterator[float]:
    """The objective of each feasible schedule at which IPOPT ends, from the standard policy and from random starts."""
    model, rng = Statement(case), np.random.default_rng(0)
    (problem, numbers), ca = model.problem(), model.ca
    solver = ca.nlpsol("small", "ipopt", problem, {"ipopt": _IPOPT, "print_time": False})
    low, high, start = numbers["lbx"], numbers["ubx"], numbers["x0"].copy()
    boxed = np.isfinite(high - low)
    for _ in range(_STARTS):
        yield from _if_feasible(case, model.schedule_at(solver(**numbers | {"x0": start})["x"]))
        start[boxed] = rng.uniform(low[boxed], high[boxed])


def by_swarms(case: ro.Case) -> Iterator[float]:
    """The objective of each swarm that takes the case and ends feasible."""
    for name in SWARMS:
        with contextlib.suppress(ro.InputError):
            if (result := ro.solve(case, name, seed=1, evaluations=_EVALUATIONS)).feasible:
                yield result.objective


def _by_scip(case: ro.Case) -> Iterator[float]:
    """SCIP's optimum, if it closes the case. Its statement has no goals, and does not let a plant drown."""
    if not case.goals and (found := scip_rivers.solve(Statement(case), PROVEN_GAP / 10, _SCIP_SECONDS)).is_closed:
        assert found.schedule is not None
        yield from _if_feasible(case, found.schedule)


_RIVALS: dict[str, Callable[[ro.Case], Iterator[float]]] = {
    "Brute force": by_brute_force,
    f"IPOPT, from {_STARTS} starts": by_ipopt,
    f"{len(SWARMS)} swarms": by_swarms,
    "SCIP, where it closes": _by_scip,
}


def lead(case: ro.Case, objective: float, over: float) -> float:
    """By what share an objective is better than another."""
    return float(case.system.sign * (over - objective) / max(abs(objective), _LEAST_OBJECTIVE))


def _proven() -> Iterator[tuple[ro.Case, Any]]:
    for case in map(mixed_case, count()):
        if (result := ro.solve(case, gap=PROVEN_GAP, time_limit=_SCIP_SECONDS)).feasible:
            yield case, result


def main(quick: bool) -> None:
    """Print how far each rival gets past our bound and our schedule, and then the gaps."""
    leads, gaps = {name: list[tuple[float, float]]() for name in _RIVALS}, []
    for case, ours in islice(_proven(), _QUICK_CASES if quick else _CASES):
        gaps.append(math.inf if ours.gap is None else ours.gap)
        for name, rival in _RIVALS.items() if ours.bound is not None else ():
            if found := [(lead(case, value, ours.bound), lead(case, value, ours.objective)) for value in rival(case)]:
                leads[name].append(max(found))
    header = ["Rival", "Cases", "Beats the bound by over 1e-6", "Its largest lead over the bound"]
    rows = [
        [name, str(len(found)), str(sum(past > PROVEN_GAP for past, _ in found)), f"{max(found, default=[-1])[0]:.0e}"]
        + [str(sum(side * ahead > 10 * PROVEN_GAP for _, ahead in found)) for side in (1, -1)]
        for name, found in leads.items()
    ]
    print_table([*header, "Beats our schedule by over 1e-5", "Is behind it by that"], rows)
    limits = (PROVEN_GAP, 1e-4, 1e-2, math.inf)
    within = [str(sum(gap <= limit and gap < math.inf for gap in gaps)) for limit in limits]
    print_table(["Cases", "Proven optimal", "Within 0.01%", "Within 1%", "With a bound"], [[str(len(gaps)), *within]])
