"""The swarms on real rivers: whether they end feasible and how far off; threads; and the cost of `ecss`."""

import contextlib
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import reservopt as ro
from reservopt.swarm.team import usable_cores

from . import networks
from .cases import dez, outside
from .timing import duration, interleaved, print_table, twice_at_once

_METHODS = ("pso-ca", "pso", "scpso", "assr-pso", "wdo", "iwdo", "assr-wdo", "assr-iwdo", "css", "ecss")
_RIVERS = ("columbia", "furnas", "grande", "powell-mead", "sao-francisco", "xiaowan-nuozhadu")
"""The feasible ones in the folder `real`, but for the Paraná, which is too large for any swarm."""
_SEEDS = 10
_PAPERS_BUDGET = 400_000


def _rivers(quick: bool) -> dict[str, Any]:
    """Those that are at hand, or else a synthetic one."""
    found = {} if quick else {name: case for name in _RIVERS if (case := outside(f"real/{name}/case"))}
    return found or {"a synthetic river": networks.river(5, 12 if quick else 120)}


def _behind(case: Any, method: str, seeds: int, **budget: Any) -> str:
    """The mean distance from `auto`'s objective."""
    best = ro.solve(case).objective
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda seed: ro.solve(case, method, seed=seed, **budget), range(1, seeds + 1)))
    gap = statistics.mean(case.scoring.sign * (run.objective - best) / abs(best) for run in runs)
    return f"{gap:.2%}" if all(run.feasible for run in runs) else "infeasible"


def _ending(case: Any, method: str, seeds: int, **budget: Any) -> str:
    """How far off the first seed ends, and on how many it ends feasible if not on all. A feasible run stays so."""
    runs = (ro.solve(case, method, seed=k + 1, callback=lambda now: now.feasible, **budget) for k in range(seeds))
    feasible, behind = sum(run.feasible for run in runs), _behind(case, method, 1, **budget)
    return behind if feasible == seeds else f"{behind} (feasible on {feasible} of {seeds} seeds)"


@contextlib.contextmanager
def _busy_machine() -> Iterator[None]:
    """A process that spins on each core."""
    with contextlib.ExitStack() as stack:
        for _ in range(usable_cores()):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        yield


def _threads(case: Any, rounds: int, evaluations: int) -> Iterator[list[str]]:
    """Two separate runs at once show what the machine's second core can give at best."""
    for method in ("pso", "pso-ca", "wdo", "css"):
        run = partial(ro.solve, case, method, seed=1, evaluations=evaluations)
        run(threads=2)
        with ThreadPoolExecutor(2) as pool:
            calls: list[Callable[[], Any]] = [run, partial(run, threads=2), partial(twice_at_once, pool, run)]
            (one, alone), (two, shared), (pair, _) = interleaved(calls, rounds, 0)
        same = "yes" if alone.replace(seconds=0) == shared.replace(seconds=0) else "**no**"
        with _busy_machine():
            (busy_one, _), (busy_two, _) = interleaved(calls[:2], rounds, 0)
        speed_ups = [f"{ratio:.2f}x" for ratio in (one / two, 2 * one / pair, busy_one / busy_two)]
        yield [f"`{method}`", duration(one), duration(two), *speed_ups, same]


def _singly(rounds: int, evaluations: int) -> Iterator[list[str]]:
    for case in (dez(480), dez(480, "supply"), ro.load_case("cascade-synthetic"), ro.load_case("dispatch-15")):
        calls = [partial(ro.solve, case, method, seed=1, evaluations=evaluations) for method in ("css", "ecss")]
        interleaved(calls, 1, 0)
        batched, singly = (seconds / result.evaluations for seconds, result in interleaved(calls, rounds, 0))
        yield [f"`{case.name}`", duration(batched), duration(singly), f"{singly / batched:.1f}x"]


def main(quick: bool) -> None:
    """Print the tables."""
    rivers, (seeds, rounds, budget) = _rivers(quick), (1, 1, 2000) if quick else (_SEEDS, 7, _PAPERS_BUDGET)
    print_table(["Each evaluation of", "`css`", "`ecss`", "Ratio"], _singly(rounds, budget // 20))
    name = "grande" if "grande" in rivers else next(iter(rivers))
    header = [f"On {name}", "One thread", "Two", "Speed-up", "Two runs at once", "On a busy machine", "Same result"]
    print_table(header, _threads(rivers[name], rounds, budget // 4))
    cases = [rivers.get("columbia"), outside("dez-hydropower-480"), dez(480)]
    rows = ([f"`{case.name}`", _behind(case, "pso-ca", seeds, evaluations=budget)] for case in cases if case)
    print_table([f"`pso-ca` at {budget:,} evaluations", "Behind `auto`"], rows)
    short = {"iterations": 5} if quick else {}
    rows = (
        [f"`{method}`", *(_ending(case, method, seeds, **short) for case in rivers.values())] for method in _METHODS
    )
    print_table(["Distance from `auto`", *rivers], rows)
