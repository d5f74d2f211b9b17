"""Tries to beat the proven bounds of small synthetic cases, by brute force, IPOPT, the swarms and SCIP.

Every schedule is simulated again, and counts only if it is feasible.
"""

import contextlib
import math
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from typing import NamedTuple

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.core.outcome import PROVEN_GAP, Outcome
from reservopt.kinds import kind_of
from reservopt.swarm.names import SWARMS

from . import scip_rivers
from .accuracy import TIGHT, lead
from .mixed_cases import mixed_case
from .statement import Statement
from .timing import print_table

_CASES, _QUICK_CASES = 1000, 2
_LATTICE_POINTS, _ZOOMS = 20_000, 10
"""Brute force scores a lattice of about this many points, and then ever smaller ones round its best."""
_STARTS = 5
_IPOPT = TIGHT | {"print_level": 0, "sb": "yes", "max_iter": 100}
_EVALUATIONS = 3000
_SECONDS = 2.0
"""For our proof, and for SCIP."""
_APART = 1e-5
_SCIP = "SCIP, where it closes"


def by_brute_force(case: ro.Case) -> Iterator[float]:
    """The best objective on a lattice of outflows, if any point of it is feasible."""
    problem = ro.Problem(case, "outflow")
    side = max(int(_LATTICE_POINTS ** (1 / problem.variables)), 2)
    lattice = np.indices((side,) * problem.variables).reshape(problem.variables, -1) / (side - 1) - 0.5
    best, width = np.full((problem.variables, 1), 0.5), 1.0
    for _ in range(_ZOOMS):
        points = np.hstack([best, best + width * lattice])
        scores = problem.evaluate(points)
        best, width = points[:, np.lexsort((scores.cost, scores.violation))[:1]], width * min(3 / side, 0.6)
    if (result := problem.result(best[:, 0])).feasible:
        yield result.objective


def _if_feasible(case: ro.Case, schedule: Floats) -> Iterator[float]:
    if (audited := kind_of(case).audit(case, Outcome(schedule, "converged", 0)))["feasible"]:
        yield audited["objective"]


def by_ipopt(case: ro.Case) -> Iterator[float]:
    """The objective of each feasible schedule at which IPOPT ends, from the standard policy and from random starts."""
    model, rng = Statement(case), np.random.default_rng(0)
    (problem, numbers), ca = model.problem(), model.ca
    solver = ca.nlpsol("small", "ipopt", problem, {"ipopt": _IPOPT, "print_time": False})
    low, high, start = numbers["lbx"], numbers["ubx"], numbers["x0"].copy()
    boxed = np.isfinite(high - low)
    for _ in range(_STARTS):
        yield from _if_feasible(case, model.schedule_at(solver(**numbers | {"x0": start})["x"]))
        start[boxed] = rng.uniform(low[boxed], high[boxed])


def by_swarms(case: ro.Case) -> Iterator[float]:
    """The objective of each swarm that takes the case and ends feasible."""
    for name in SWARMS:
        with contextlib.suppress(ro.InputError):
            if (result := ro.solve(case, name, seed=1, evaluations=_EVALUATIONS)).feasible:
                yield result.objective


def _by_scip(case: ro.Case) -> Iterator[float]:
    """SCIP's optimum, if it closes the case. Its statement has no goals, and does not let a plant drown."""
    if not case.goals and (found := scip_rivers.solve(Statement(case), PROVEN_GAP / 10, _SECONDS)).is_closed:
        assert found.schedule is not None
        yield from _if_feasible(case, found.schedule)


_RIVALS: dict[str, Callable[[ro.Case], Iterator[float]]] = {
    "Brute force": by_brute_force,
    f"IPOPT, from {_STARTS} starts": by_ipopt,
    f"{len(SWARMS)} swarms": by_swarms,
    _SCIP: _by_scip,
}


class _Trial(NamedTuple):
    seed: int
    gap: float
    leads: dict[str, tuple[float, float]]
    """For each rival that has a feasible schedule: the lead of its best over our bound, and over our schedule."""


def _trial(seed: int) -> _Trial:
    ours, leads = ro.solve(case := mixed_case(seed), gap=PROVEN_GAP, time_limit=_SECONDS), {}
    if ours.bound is None or ours.gap is None:
        return _Trial(seed, math.inf, {})
    for name, rival in _RIVALS.items():
        if found := [(lead(case, value, ours.bound), lead(case, value, ours.objective)) for value in rival(case)]:
            leads[name] = max(found)
    return _Trial(seed, ours.gap, leads)


def _row(name: str, trials: list[_Trial]) -> list[str]:
    past, ahead = np.reshape([trial.leads[name] for trial in trials if name in trial.leads], (-1, 2)).T
    counts = (ahead > _APART).sum(), (np.abs(ahead) <= _APART).sum(), (ahead < -_APART).sum()
    return [name, str(len(past)), str((past > PROVEN_GAP).sum()), f"{past.max(initial=-1):.0e}", *map(str, counts)]


def main(quick: bool) -> None:
    """Print how far each rival gets past our bound and our schedule, and then the gaps. Nothing here is timed."""
    feasible = (seed for seed in count() if ro.solve(mixed_case(seed), prove=False).feasible)
    seeds = list(islice(feasible, _QUICK_CASES if quick else _CASES))
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        trials = list(map(_trial, seeds) if quick else pool.map(_trial, seeds))
    header = ["Rival", "Cases", "Beats the bound by over 1e-6", "Largest lead over the bound"]
    print_table(
        [*header, "Ahead of our schedule", "Within 1e-5 of it", "Behind it"], (_row(name, trials) for name in _RIVALS)
    )
    gaps = np.array([trial.gap for trial in trials])
    within = [*((gaps <= limit).sum() for limit in (PROVEN_GAP, 1e-4, 1e-2, 0.1)), np.isfinite(gaps).sum()]
    header = ["Cases", "Proven optimal", "Within 0.01%", "1%", "10%", "With a bound"]
    print_table(header, [[str(len(gaps)), *map(str, within)]])
    apart = {trial.seed: trial.leads[_SCIP][1] for trial in trials if abs(trial.leads.get(_SCIP, (0, 0))[1]) > _APART}
    print("SCIP's lead over our schedule, by seed:", ", ".join(f"{seed}: {by:.0e}" for seed, by in apart.items()), "\n")
