"""The general solvers that `auto` is timed against, and the choice of the form that suits each case best."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from . import fatrop, ipopt, piqp_supply, scip
from .timing import interleaved

Solve = Callable[[], float]
"""Solves a model that is already built, and returns the objective; NaN if it ends on no feasible point."""

_REACHED = 2e-6
"""A peer that ends within this share of our objective has reached it."""
_TRIALS = 3


class Peer(NamedTuple):
    """A solver, and the ways to state a case to it."""

    name: str
    module: str
    forms: dict[str, Callable[[Any], Solve]]
    """What builds each model, by the name that a row gives it."""
    solves_once: bool = False


PIQP = Peer("PIQP", "piqp", {"PIQP": piqp_supply.build})
IPOPT = Peer("IPOPT", "casadi", {"IPOPT": ipopt.build})
SCIP = Peer("SCIP", "pyscipopt", {"SCIP": scip.build}, solves_once=True)
FATROP = Peer(
    "Fatrop",
    "casadi",
    {"Fatrop, scaled": partial(fatrop.build, scaled=True), "Fatrop, in hm3": partial(fatrop.build, scaled=False)},
)
ON_TABLES = Peer(
    "Fatrop or IPOPT",
    "casadi",
    FATROP.forms | IPOPT.forms | {"IPOPT, hinged": partial(ipopt.build, hinged=True, max_iter=200)},
)


def _behind(case: Any, theirs: float, ours: float) -> float:
    return math.inf if math.isnan(theirs) else case.goal.sign * (theirs - ours) / abs(ours)


def best_form(peer: Peer, case: Any, ours: float) -> tuple[str, Callable[[], Solve]]:
    """The fastest form that reaches our objective, or else the closest: its name, and what gives a model to solve."""
    if peer.solves_once:
        ((name, build),) = peer.forms.items()
        build(case)()
        return name, partial(build, case)
    models = {name: build(case) for name, build in peer.forms.items()}
    trials = dict(zip(models, interleaved(list(models.values()), _TRIALS if len(models) > 1 else 1, 0)))
    best = min(trials, key=lambda name: (max(_behind(case, trials[name][1], ours), _REACHED), trials[name][0]))
    return best, lambda: models[best]


def remark(case: Any, theirs: float, ours: float) -> str:
    """What a row adds to the name of a peer that did not reach our objective."""
    behind = _behind(case, theirs, ours)
    return "" if behind <= _REACHED else " (**fails**)" if math.isinf(behind) else f" (**stops {behind:.0e} short**)"
