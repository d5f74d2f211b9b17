"""Our kernels and swarm runs against NumPy and pygmo."""

import importlib.util
import itertools
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import reservopt as ro

from . import numpy_runs, pygmo_pso, workloads
from .cases import dez, surveyed
from .timing import duration, interleaved, print_table

Row = list[str]

_POINTS, _LONG_TABLE = 30, 400
"""The lengths of a usual survey table, and of one at every tenth of a metre or so."""


def _row(work: str, against: str, ours: tuple[float, Any], theirs: tuple[float, Any]) -> Row:
    reached = f"{ours[1]:.8g} / {theirs[1]:.8g}" if isinstance(ours[1], float) else ""
    return [work, against, duration(ours[0]), duration(theirs[0]), f"{theirs[0] / ours[0]:.1f}x", reached]


def _kernels(rounds: int) -> Iterator[Row]:
    for name, work, names in (
        ("Water balance", workloads.water_balance(480, 100), ("NumPy, whole arrays", "NumPy, step by step")),
        *(
            (
                f"Water balance, {n}-point tables",
                workloads.water_balance_of(surveyed(dez(480), n), 100),
                ("NumPy, `interp`",),
            )
            for n in (_POINTS, _LONG_TABLE)
        ),
        ("PSO step", workloads.pso_step(480, 100), ("NumPy",)),
        ("WDO velocity", workloads.wdo_velocity(480, 100), ("NumPy",)),
        ("CSS force", workloads.css_force(480, 100), ("NumPy, Gram matrix", "NumPy, broadcast")),
        ("B-loss, 25 x 15 units", workloads.b_loss(15, 25), ("NumPy",)),
        ("B-loss, 100 x 140 units", workloads.b_loss(140, 100), ("NumPy",)),
    ):
        work.ours()
        ours, *others = interleaved([work.ours, work.numpy, *filter(None, [work.naive])], 3 * rounds)
        for against, theirs in zip(names, others):
            yield _row(name, against, ours, theirs)


def _seeded(run: Callable[[int], float]) -> Callable[[], float]:
    """Each call takes the next seed, and returns the mean objective so far."""
    seeds, reached = itertools.count(1), []

    def call() -> float:
        reached.append(run(next(seeds)))
        return statistics.mean(reached)

    return call


def _solve(case: Any, method: Any, seed: int | None = None, **budget: Any) -> float:
    return ro.solve(case, method, seed=seed, **budget).objective


def _runs(rounds: int, iterations: int) -> Iterator[Row]:
    case = dez(480)

    def in_numpy(case: ro.Case, twin: Any, method: Any, seed: int) -> float:
        score = numpy_runs.outflow_score(case, method.write_back)
        return case.system.offset + twin(score, 480, method, iterations, numpy_runs.generator_draws(seed))

    for kind, twin, points in (
        (ro.PSO, numpy_runs.pso, 0),
        (ro.PSO, numpy_runs.pso, _POINTS),
        (ro.WDO, numpy_runs.wdo, 0),
        (ro.CSS, numpy_runs.css, 0),
    ):
        lake, curves = (surveyed(case, points), f", {points}-point tables") if points else (case, "")
        method = kind(population=100, handling="outflow", initial="uniform", write_back=kind.WRITE_BACK["outflow"])
        _solve(lake, method, iterations=1)
        sides = partial(_solve, lake, method, iterations=iterations), partial(in_numpy, lake, twin, method)
        ours, theirs = interleaved([_seeded(side) for side in sides], rounds, 0)
        yield _row(f"{kind.__name__} run, {iterations} iterations{curves}", "NumPy", ours, theirs)

    evaluations = 800 * iterations
    work = f"PSO run, {evaluations:,} evaluations"
    if importlib.util.find_spec("pygmo") is None:
        yield [work, "pygmo", "", "", "", "skipped: needs pygmo"]
        return
    run = partial(_solve, case, "pso", population=100, handling="outflow", initial="uniform", evaluations=evaluations)
    rivals = [pygmo_pso.build(case, 100, evaluations, batched=batched) for batched in (False, True)]
    ours, *others = interleaved([_seeded(run), *map(_seeded, rivals)], rounds, 0)
    for against, theirs in zip(("pygmo, compiled objective", "pygmo, batches on our kernel"), others):
        yield _row(work, against, ours, theirs)


def main(quick: bool) -> None:
    """Print the table."""
    rows = itertools.chain(_kernels(1 if quick else 7), _runs(*((1, 5) if quick else (3, 500))))
    print_table(["Work", "Against", "Ours", "Theirs", "Ratio", "Objective, ours / theirs"], rows)
