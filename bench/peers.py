"""The general solvers that `auto` is timed against, and the choice of the form that suits each case best."""

import heapq
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from . import fatrop, flood_forms, ipopt, qp_forms, scip
from .timing import interleaved

Solve = Callable[[], float]
"""Solves a model that is already built, and returns the objective; NaN if it ends on no feasible point."""
Forms = Callable[[Any], list[tuple[str, Callable[[], Solve]]]]
"""Gives the ways to state a case: the name that a row gives each, and what builds its model."""

_REACHED = 2e-6
_FINALISTS, _TRIALS = 12, 3
"""Every form is timed once, and then this many of the best are timed this many times more."""
_QUICK_FORMS = 8
"""About how many forms a quick run tries."""


class Peer(NamedTuple):
    """One or more solvers, and the ways to state a case to them."""

    name: str
    modules: tuple[str, ...]
    forms: Forms
    solves_once: bool = False
    convex: bool = False
    """Whether our objective is the proven optimum, so that a better one can only come from breaking a limit."""
    reached: float = _REACHED
    """A peer that ends within this share of our objective has reached it."""

    def behind(self, case: Any, theirs: float, ours: float) -> float:
        """The share of our objective by which theirs falls short of it."""
        share = math.inf if math.isnan(theirs) else case.scoring.sign * (theirs - ours) / (abs(ours) or 1.0)
        return abs(share) if self.convex and not math.isinf(share) else share

    def remark(self, case: Any, theirs: float, ours: float) -> str:
        """What a row adds to the name of a form that did not reach our objective."""
        behind = self.behind(case, theirs, ours)
        return (
            ""
            if behind <= self.reached
            else " (**fails**)"
            if math.isinf(behind)
            else f" (**stops {behind:.0e} short**)"
        )


def _forms(builders: dict[str, Callable[[Any], Solve]]) -> Forms:
    return lambda case: [(name, partial(build, case)) for name, build in builders.items()]


_IPOPT: dict[str, Callable[[Any], Solve]] = {"IPOPT": ipopt.build}
_ELIMINATED: dict[str, Callable[[Any], Solve]] = {"IPOPT, outflows eliminated": partial(ipopt.build, eliminated=True)}
_HINGED: dict[str, Callable[[Any], Solve]] = {"IPOPT, hinged": partial(ipopt.build, hinged=True, max_iter=200)}
_FATROP: dict[str, Callable[[Any], Solve]] = {
    "Fatrop, scaled": partial(fatrop.build, scaled=True),
    "Fatrop, in hm3": partial(fatrop.build, scaled=False),
}

CONVEX = Peer("PIQP, Clarabel or HiGHS", ("casadi", "piqp", "clarabel", "highspy"), qp_forms.forms, convex=True)
IPOPT = Peer("IPOPT", ("casadi",), _forms(_IPOPT | _ELIMINATED))
SCIP = Peer("SCIP", ("pyscipopt",), _forms({"SCIP": scip.build}), solves_once=True)
FATROP = Peer("Fatrop", ("casadi",), _forms(_FATROP))
ON_TABLES = Peer("Fatrop or IPOPT", ("casadi",), _forms(_FATROP | _IPOPT | _HINGED))
PLANT_TABLES = Peer("Fatrop or IPOPT", ("casadi",), _forms(_FATROP | _IPOPT | _ELIMINATED | _HINGED), reached=1e-5)
FLOODS = Peer(CONVEX.name, CONVEX.modules, flood_forms.forms, convex=True, reached=1e-3)
"""The last goal moves by hundreds of times any error in the first, which `flood_forms` holds to 1e-5."""
RIVER_ON_TABLES = ON_TABLES._replace(forms=_forms(_FATROP | _HINGED))
"""With a row for each piece of a river's level tables, IPOPT takes some thirty times as long as Fatrop."""


def best_form(peer: Peer, case: Any, ours: float, *, quick: bool = False) -> tuple[str, Callable[[], Solve]]:
    """The fastest form that reaches our objective, or else the closest: its name, and what gives a model to solve."""
    forms = peer.forms(case)
    if peer.solves_once:
        ((name, build),) = forms
        build()()
        return name, build

    def rank(trial: tuple[float, float]) -> tuple[float, float]:
        seconds, theirs = trial
        return max(peer.behind(case, theirs, ours), peer.reached), seconds

    models = ((name, build()) for name, build in forms[:: -max(len(forms) // _QUICK_FORMS, 1) if quick else 1])
    finalists = heapq.nsmallest(_FINALISTS, models, key=lambda model: rank(*interleaved([model[1]], 1, 0)))
    if len(finalists) > 1 and not quick:
        trials = interleaved([solve for _, solve in finalists], _TRIALS, 0)
        finalists = [finalists[trials.index(min(trials, key=rank))]]
    name, solve = finalists[0]
    return name, lambda: solve
