"""How often `dp` at its default settings loses to the same method on a far finer first grid."""

import reservopt as ro

from .random_cases import random_case
from .timing import print_table


def main(quick: bool) -> None:
    """Print the table."""
    losses = []
    for seed in range(2000, 2002 if quick else 2300):
        case = random_case(seed)
        default, finer = ro.solve(case), ro.solve(case, ro.DP(nodes=512))
        if finer.feasible:
            behind = case.system.sign * (default.objective - finer.objective) / max(abs(finer.objective), 1e-6)
            losses.append(behind if default.feasible else 1.0)
    counts = [str(sum(loss > limit for loss in losses)) for limit in (1e-6, 1e-5, 1e-4)]
    header = ["Feasible cases", "Behind by over 1e-6", "1e-5", "1e-4", "Worst"]
    print_table(header, [[str(len(losses)), *counts, f"{max(losses):.1e}"]])
