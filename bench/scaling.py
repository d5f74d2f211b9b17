"""Growth with the horizon, the cost of reservoirs beside a large fleet, and separate solves on two threads."""

import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import reservopt as ro

from . import twins
from .cases import RIVERS, dez, outside, repeated
from .fleets import fleet
from .timing import duration, interleaved, print_table, twice_at_once

_LARGE_FLEET, _QUICK_FLEET = 600, 20


def peak_bytes(call: Callable[[], Any]) -> int:
    """The most memory that a call holds at once."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _growth_row(method: str, horizon: str, cases: list[Any], rounds: int, **budget: Any) -> list[str]:
    calls = [partial(ro.solve, case, method, **budget) for case in cases]
    calls[0]()
    (short, _), (long, _) = interleaved(calls, rounds)
    small, large = map(peak_bytes, calls)
    memory = f"{large / 1e6:.0f} MB", f"{large / small:.1f}x"
    return [f"`{method}`", horizon, duration(long), f"{long / short:.1f}x", *memory]


def _growth(rounds: int) -> Iterator[list[str]]:
    budgets: dict[str, dict[str, Any]] = {"dp": {}, "pso": {"seed": 1, "population": 100, "iterations": 20}}
    for method, budget in budgets.items():
        for objective, steps, daily in (("hydropower", 480, False), ("hydropower", 1461, True), ("supply", 1461, True)):
            horizon = f"{objective}, {steps:,} to {10 * steps:,} {'days' if daily else 'months'}"
            cases = [dez(n, objective, daily=daily) for n in (steps, 10 * steps)]
            yield _growth_row(method, horizon, cases, rounds, **budget)
    shipped: list[Any] = [*map(ro.load_case, ("pumped-synthetic", "valley-synthetic", "hydrothermal-synthetic"))]
    shipped.append(twins.day())
    larger = [
        *(make() for make in (twins.withdrawals, twins.firm, twins.hydrothermal)),
        *(outside(f"rivers/{n}") for n in RIVERS),
    ]
    for case in filter(None, [*shipped, *(larger if rounds > 1 else [])]):
        horizon = f"{case.name}, {case.time.steps:,} to {10 * case.time.steps:,} steps"
        yield _growth_row("auto", horizon, [case, repeated(case, 10)], rounds)


def _beside_a_fleet(units: int, rounds: int) -> Iterator[list[str]]:
    alone = fleet(units)
    calls = [partial(ro.solve, case) for case in (alone, twins.with_reservoirs(alone))]
    interleaved(calls, 1, 0)
    (thermal, _), (both, _) = interleaved(calls, rounds)
    yield [f"{units} units", duration(thermal), duration(both), f"{both / thermal:.1f}x"]


def _threads(rounds: int) -> Iterator[list[str]]:
    case = dez(480)
    for method, run in (
        ("dp", partial(ro.solve, dez(4800))),
        *((rule, partial(ro.solve, case, rule, seed=1, evaluations=100_000)) for rule in ("pso", "wdo", "css")),
    ):
        run()
        with ThreadPoolExecutor(2) as pool:
            calls: list[Callable[[], Any]] = [run, partial(twice_at_once, pool, run)]
            (one, _), (pair, _) = interleaved(calls, rounds, 0.2)
        yield [f"`{method}`", duration(2 * one), duration(pair), f"{2 * one / pair:.2f}x"]


def main(quick: bool) -> None:
    """Print the tables."""
    rounds = 1 if quick else 7
    print_table(["Method", "Horizon", "Time", "Growth", "Peak memory", "Growth"], _growth(rounds))
    header = ["A synthetic day of", "The fleet alone", "With two reservoirs", "Ratio"]
    print_table(header, _beside_a_fleet(_QUICK_FLEET if quick else _LARGE_FLEET, rounds))
    print_table(["Two runs of", "One thread", "Two threads", "Speed-up"], _threads(rounds))
