"""What a proven gap costs, beside the gap that SCIP proves in the same time."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import reservopt as ro
from reservopt.core.outcome import relative_gap

from . import scip_rivers
from .cases import dez, outside
from .mixed_cases import mixed_case
from .networks import river
from .random_cases import OBJECTIVES, random_case
from .statement import Statement
from .timing import duration, interleaved, print_table

_GAPS = {
    "goupitan": 1e-4,
    "hongjiadu-synthetic": 1e-4,
    "folsom-energy-480": 1e-3,
    "real/furnas/case": 1e-3,
    "iguacu-energy-480": 5e-3,
    "real/grande/case": 5e-3,
    "dez-hydropower-60": 1e-2,
    "dez-hydropower-480": 1e-2,
}
_BUILT_IN = ("goupitan", "hongjiadu-synthetic")
_NOISY_SEEDS = range(5000 + OBJECTIVES.index("revenue"), 5500, len(OBJECTIVES))
_NOISY_GAP = 1e-2
_LONG = 10.0
"""Seconds. SCIP also gets this long, and no proof gets longer."""
_ROUNDS = 7


def _percent(gap: float | None) -> str:
    return "no bound" if gap is None else f"{100 * gap:.2g}%" if gap < 0.1 else f"{gap:,.0%}"


def _by_scip(case: ro.Case, ours: float, gap: float, seconds: float) -> str:
    """The gap from SCIP's bound to our schedule, which does not hold it against SCIP that it may have found none."""
    bound = scip_rivers.solve(Statement(case), gap, seconds).bound
    return _percent(None if bound is None else relative_gap(ours, bound))


def _row(name: str, case: ro.Case, gap: float, quick: bool) -> list[str]:
    calls = [
        partial(ro.solve, case, prove=False),
        partial(ro.solve, case, gap=gap),
        partial(ro.solve, case, prove=True),
    ]
    calls[1]()
    (solve, _), (asked, found), (plain, settled) = interleaved(calls, 1 if quick else _ROUNDS)
    theirs = [_by_scip(case, found.objective, gap, seconds) for seconds in (asked, asked if quick else _LONG)]
    ours = [_percent(found.gap), duration(asked), f"{asked / solve:.1f}x"]
    return [name, _percent(gap), *ours, *theirs, f"{_percent(settled.gap)} in {plain / solve:.1f}x"]


def _rows(quick: bool) -> Iterator[list[str]]:
    for name, gap in list(_GAPS.items())[: 1 if quick else None]:
        if (case := ro.load_case(name) if name in _BUILT_IN else outside(name)) is not None:
            yield _row(name.removesuffix("/case"), case, gap, quick)
    if not quick:
        yield _row("dez-synthetic-hydropower", dez(480), 1e-2, quick)


def _noisy_prices(quick: bool) -> None:
    found: list[tuple[Any, ro.Case]] = []
    for case in map(random_case, _NOISY_SEEDS[: 1 if quick else None]):
        if (result := ro.solve(case, gap=_NOISY_GAP, time_limit=_LONG)).feasible:
            found.append((result, case))
    found.sort(key=lambda pair: pair[0].seconds)
    results, (slowest, case) = [result for result, _ in found], found[-1]
    reached = sum(result.gap is not None and result.gap <= _NOISY_GAP for result in results)
    times = (duration(results[k].seconds) for k in (len(results) // 2, -1))
    header = ["Lakes under noisy prices", f"Proven to {_NOISY_GAP:.0%}", "Median time", "Longest", "SCIP on that one"]
    print_table(
        header,
        [[str(len(found)), str(reached), *times, _by_scip(case, slowest.objective, _NOISY_GAP, slowest.seconds)]],
    )


def _unasked(quick: bool) -> None:
    """What the proof adds by default, on the rivers where it runs."""
    cases = [
        *map(mixed_case, range(2 if quick else 100)),
        *(river(size, 120) for size in (() if quick else (5, 20, 40))),
    ]
    added, bounded = [], 0
    for case in cases:
        if (len(case.reservoirs) > 1 or case.used_features) and ro.solve(case).feasible:
            calls = [partial(ro.solve, case, prove=False), partial(ro.solve, case)]
            (without, bare), (default, result) = interleaved(calls, 1 if quick else 2 * _ROUNDS + 1)
            added.append(default / without - 1)
            bounded += result.bound != bare.bound
    added = sorted(added) or [0.0]
    row = [str(len(added)), str(bounded), f"{added[len(added) // 2]:.0%}", f"{added[-1]:.0%}"]
    print_table(["Rivers solved without `prove`", "Given a bound", "Median time added", "Most"], [row])


def main(quick: bool) -> None:
    """Print the tables."""
    header = ["Case", "`gap`", "Proven", "In", "Times the solve", "SCIP in that time", f"SCIP in {_LONG:g} s"]
    print_table([*header, "`prove` alone"], _rows(quick))
    _noisy_prices(quick)
    _unasked(quick)
