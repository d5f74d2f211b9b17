"""What survey tables cost: the same work on tables of several lengths, against its own time on polynomials."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import reservopt as ro

from . import workloads
from .cases import dez, surveyed
from .timing import interleaved, print_table

_POINTS = (30, 400, 4000)
_STEPS, _PARTICLES, _ITERATIONS = 480, 100, 100


def _pso(handling: str, case: ro.Case) -> Callable[[], Any]:
    return partial(ro.solve, case, "pso", seed=1, population=_PARTICLES, iterations=_ITERATIONS, handling=handling)


_WORK: dict[str, Callable[[ro.Case], Callable[[], Any]]] = {
    "`water_balance`": lambda case: workloads.water_balance_of(case, _PARTICLES).ours,
    "`dp`": lambda case: partial(ro.solve, case, "dp"),
    "A PSO run, outflow handling": partial(_pso, "outflow"),
    "A PSO run, target handling": partial(_pso, "target"),
}
"""What makes each call."""


def _rows(rounds: int) -> Iterator[list[str]]:
    smooth = dez(_STEPS)
    cases = [smooth, *(surveyed(smooth, points) for points in _POINTS)]
    for name, make in _WORK.items():
        calls = [make(case) for case in cases]
        calls[0]()
        first, *others = (seconds for seconds, _ in interleaved(calls, rounds))
        yield [name, *(f"{seconds / first:.2f}x" for seconds in others)]


def main(quick: bool) -> None:
    """Print the table."""
    print_table(["Work", *(f"{n:,} points" for n in _POINTS)], _rows(1 if quick else 15))
