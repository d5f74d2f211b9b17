"""Days that have to be searched, against the best known costs; and the time and memory of a convex year."""

from collections.abc import Iterator
from functools import partial

import reservopt as ro

from .cases import outside
from .fleets import fleet
from .scaling import peak_bytes
from .timing import duration, print_table

_BEST_KNOWN = {
    "ded-5": 42524.2785,
    "ded-5-loss": 42984.4777,
    "ded-10": 1016141.262,
    "ded-30": 3044914.609,
    "ded-100": 10148996.28,
}
"""By the name of a case in the folder `hours`."""
_YEAR, _UNITS = 8760, 20


def _searched(quick: bool) -> Iterator[list[str]]:
    ro.solve("day-synthetic", time_limit=0.1)
    for name, best in list(_BEST_KNOWN.items())[: 1 if quick else None]:
        if (case := outside(f"hours/{name}")) is not None:
            result = ro.solve(case, time_limit=0.1 if quick else None)
            behind = f"{result.objective / best - 1:+.4%}" if result.feasible else "infeasible"
            yield [f"`{name}`", duration(result.seconds), f"{result.objective:.2f}", behind, f"{result.gap:.2%}"]


def _year(steps: int) -> Iterator[list[str]]:
    curved = fleet(_UNITS, steps)
    straight = [unit.replace(cost={"linear": unit.cost.linear}) for unit in curved.generators]
    for name, case in (("quadratic", curved), ("linear", curved.replace(generators=straight))):
        result, peak = ro.solve(case), peak_bytes(partial(ro.solve, case))
        yield [
            f"{steps:,} hours, {_UNITS} units, {name} costs",
            duration(result.seconds),
            f"{peak / 1e6:.0f} MB",
            result.stop_reason,
        ]


def main(quick: bool) -> None:
    """Print the tables."""
    print_table(["Case", "Time", "Cost", "Against the best known", "Proven gap"], _searched(quick))
    print_table(["Synthetic case", "Time", "Peak memory", "Result"], _year(48 if quick else _YEAR))
