"""`dp` at its default settings against IPOPT, which shares neither its method nor its arithmetic."""

import math
from typing import Any

import reservopt as ro

from . import ipopt
from .random_cases import random_case
from .timing import print_table

_SEEDS = range(2000, 2300)
TIGHT: dict[str, Any] = {"tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 300}
"""IPOPT's usual slack on the limits would be worth more than the differences that are sought."""
_LIMITS = (1e-6, 1e-5, 1e-4)
_LEAST_OBJECTIVE = 1e-2
"""Differences are shares of the objective, or of this where there is next to no shortage."""


def lead(case: ro.Case, objective: float, over: float) -> float:
    """By what share an objective is better than another."""
    return float(case.system.sign * (over - objective) / max(abs(objective), _LEAST_OBJECTIVE))


def main(quick: bool) -> None:
    """Print the table."""
    losses = []
    for seed in _SEEDS[: 2 if quick else None]:
        case = random_case(seed)
        ours, theirs = ro.solve(case, "dp"), ipopt.build(case, **TIGHT)()
        if not math.isnan(theirs):
            losses.append(lead(case, theirs, ours.objective) if ours.feasible else math.inf)
    rows = [
        [name, str(len(gaps)), *(str(sum(gap > limit for gap in gaps)) for limit in _LIMITS), f"{max(gaps):.1e}"]
        for name, gaps in (("`dp`", losses), ("IPOPT", [-loss for loss in losses]))
    ]
    print_table(["Behind the other", "Cases that IPOPT solves", "By over 1e-6", "1e-5", "1e-4", "Worst"], rows)
