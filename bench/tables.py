"""What survey tables cost: the same work on tables of several lengths, against its own time on polynomials."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import reservopt as ro

from . import workloads
from .cases import dez, surveyed
from .timing import duration, interleaved, print_table

_POINTS = (30, 400, 4000)
_STEPS, _PARTICLES, _ITERATIONS = 480, 100, 100


def _pso(handling: str, case: ro.Case) -> Callable[[], Any]:
    return partial(ro.solve, case, "pso", seed=1, population=_PARTICLES, iterations=_ITERATIONS, handling=handling)


_WORK: dict[str, tuple[Callable[[ro.Case], Callable[[], Any]], float]] = {
    "`water_balance`": (lambda case: workloads.water_balance_of(case, _PARTICLES).ours, 4),
    "`dp`": (lambda case: partial(ro.solve, case, "dp"), 2),
    "A PSO run, outflow handling": (partial(_pso, "outflow"), 2.5),
    "A PSO run, target handling": (partial(_pso, "target"), 2.5),
}
"""What makes each call, and how many times slower it may be on tables."""


def _rows(rounds: int) -> Iterator[list[str]]:
    smooth = dez(_STEPS)
    cases = [smooth, *(surveyed(smooth, points) for points in _POINTS)]
    for name, (make, target) in _WORK.items():
        calls = [make(case) for case in cases]
        calls[0]()
        first, *others = (seconds for seconds, _ in interleaved(calls, rounds))
        verdict = f"{target:g}x" + ("" if max(others) <= target * first else ", **missed**")
        yield [name, duration(first), *(f"{seconds / first:.2f}x" for seconds in others), verdict]


def main(quick: bool) -> None:
    """Print the table."""
    print_table(["Work", "On polynomials", *(f"{n:,} points" for n in _POINTS), "At most"], _rows(1 if quick else 15))
