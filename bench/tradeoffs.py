"""`tradeoff` beside IPOPT on the same points, and beside NSGA-II in a hundred times as long."""

import importlib.util
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats

from .cases import outside
from .front_model import WARM_STARTS, hypervolume, ipopt_front, nsga_front
from .timing import duration, interleaved, print_table

_MEASURES, _POINTS, _QUICK_STEPS = ("energy", "supply"), 20, 24
_SAME = 1e-4
"""A form of IPOPT counts only if each of its values is within this share of ours."""
_TOLERANCES = (1e-6, 1e-5, 1e-4)
_TIMES_AS_LONG, _SEEDS = 100, (1, 2, 3)
_NSGA_SETTINGS = tuple(itertools.product((20, 100), ("steady", "within_limits")))
"""Populations and first samples. The best of them is run with each seed."""


def _forms(case: ro.Case, front: Any, values: Floats) -> Iterator[tuple[str, Any]]:
    own = [front.runs[point.run - 1].sought_last for point in front.points]
    choices = {"seeks energy": [0] * len(own), "seeks supply": [1] * len(own), "seeks as we do": own}
    for (choice, sought), (start, options), tol in itertools.product(choices.items(), WARM_STARTS.items(), _TOLERANCES):
        yield f"{choice}, {start}, `tol` {tol:g}", ipopt_front(case, values, sought, **options, tol=tol)


def _against_ipopt(case: ro.Case, rounds: int) -> tuple[list[str], float, Floats]:
    ours = partial(ro.tradeoff, case, _MEASURES, _POINTS, workers=1)
    front, fastest = ours(), []
    values = np.array([point.values for point in front.points])
    for name, call in _forms(case, front, values):
        ((seconds, found),) = interleaved([call], 1, 0)
        if (error := np.abs(found / values - 1).max()) <= _SAME:
            fastest.append((seconds, error, name, call))
    gaps = np.linalg.norm(np.diff(values, axis=0) / np.ptp(values, axis=0), axis=1)
    row = [case.name, f"{gaps.max() / gaps.mean():.2f}"]
    if not fastest:
        return [*row, duration(own := interleaved([ours], rounds)[0][0]), "not reached", "", "", ""], own, values
    _, error, name, call = min(fastest, key=lambda form: form[0])
    (own, _), (theirs, _) = interleaved([ours, call], rounds, 0.5)
    return [*row, duration(own), duration(theirs), f"{theirs / own:.1f}x", f"{error:.0e}", name], own, values


def _against_nsga(case: ro.Case, seconds: float, values: Floats, quick: bool) -> list[str]:
    def run(seed: int, settings: tuple[int, str]) -> tuple[float, int]:
        points, evaluations = nsga_front(case, seconds, seed, *settings)
        return hypervolume(points, values), evaluations

    tried = {settings: run(_SEEDS[0], settings) for settings in _NSGA_SETTINGS[: 1 if quick else None]}
    best = max(tried, key=tried.__getitem__)
    volumes, counts = zip(tried[best], *(run(seed, best) for seed in _SEEDS[1 : 1 if quick else None]))
    theirs = f"{min(volumes):.3f} to {max(volumes):.3f}"
    how = f"population {best[0]}, {best[1]}"
    return [case.name, f"{hypervolume(values, values):.3f}", theirs, duration(seconds), f"{max(counts):,}", how]


def main(quick: bool) -> None:
    """Print the tables."""
    cases = [ro.load_case("dez-synthetic-two-uses"), outside("goals/dez-two-uses")]
    cases = [cases[0].window(1, _QUICK_STEPS)] if quick else [case for case in cases if case is not None]
    found = [_against_ipopt(case, 1 if quick else 15) for case in cases]
    header = ["Case", "Widest gap / mean", "Ours", "IPOPT", "Ratio", "Largest difference", "IPOPT's fastest form"]
    print_table(header, (row for row, *_ in found))
    if importlib.util.find_spec("pymoo") is None:
        print("pymoo is not installed, so NSGA-II is left out.\n")
        return
    times = [seconds * (1 if quick else _TIMES_AS_LONG) for _, seconds, _ in found]
    header = ["Case", "Our hypervolume", "NSGA-II's", "In", "Evaluations", "Its best settings"]
    print_table(header, (_against_nsga(case, time, own[2], quick) for case, time, own in zip(cases, times, found)))
