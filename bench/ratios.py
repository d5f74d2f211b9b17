"""The side-by-side table: our kernels, runs and exact methods against NumPy, pygmo and general solvers."""

import importlib.util
import itertools
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import reservopt as ro

from . import fleets, networks, numpy_runs, peers, pygmo_pso, workloads
from .cases import RIVERS, dez, outside, surveyed
from .timing import duration, interleaved, print_table

Row = list[str]

_POINTS, _LONG_TABLE = 30, 400
"""The lengths of a usual survey table, and of one at every tenth of a metre or so."""


def _row(work: str, against: str, ours: tuple[float, Any], theirs: tuple[float, Any], target: float | None) -> Row:
    ratio = theirs[0] / ours[0]
    verdict = "" if target is None else f"{target:g}x" + ("" if ratio >= target else ", **missed**")
    reached = f"{ours[1]:.8g} / {theirs[1]:.8g}" if isinstance(ours[1], float) else ""
    return [work, against, duration(ours[0]), duration(theirs[0]), f"{ratio:.1f}x", verdict, reached]


def _skipped(work: str, against: str, case: Any, module: str) -> Row | None:
    if case is None:
        return [work, against, *[""] * 4, "skipped: needs data that is not shipped"]
    if importlib.util.find_spec(module) is None:
        return [work, against, *[""] * 4, f"skipped: needs {module}"]
    return None


def _kernels(rounds: int) -> Iterator[Row]:
    for name, work, targets, names in (
        (
            "Water balance",
            workloads.water_balance(480, 100),
            (100, 100),
            ("NumPy, whole arrays", "NumPy, step by step"),
        ),
        *(
            (
                f"Water balance, {n}-point tables",
                workloads.water_balance_of(surveyed(dez(480), n), 100),
                (None,),
                ("NumPy, `interp`",),
            )
            for n in (_POINTS, _LONG_TABLE)
        ),
        ("PSO step", workloads.pso_step(480, 100), (10,), ("NumPy",)),
        ("WDO velocity", workloads.wdo_velocity(480, 100), (10,), ("NumPy",)),
        ("CSS force", workloads.css_force(480, 100), (2, None), ("NumPy, Gram matrix", "NumPy, broadcast")),
        ("B-loss, 25 x 15 units", workloads.b_loss(15, 25), (3,), ("NumPy",)),
        ("B-loss, 100 x 140 units", workloads.b_loss(140, 100), (1,), ("NumPy",)),
    ):
        work.ours()
        ours, *others = interleaved([work.ours, work.numpy, *filter(None, [work.naive])], 3 * rounds)
        for against, theirs, target in zip(names, others, targets):
            yield _row(name, against, ours, theirs, target)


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

    for kind, twin, points, target in (
        (ro.PSO, numpy_runs.pso, 0, 25),
        (ro.PSO, numpy_runs.pso, _POINTS, None),
        (ro.WDO, numpy_runs.wdo, 0, 25),
        (ro.CSS, numpy_runs.css, 0, 8),
    ):
        lake, curves = (surveyed(case, points), f", {points}-point tables") if points else (case, "")
        method = kind(population=100, handling="outflow", write_back=kind.WRITE_BACK["outflow"])
        _solve(lake, method, iterations=1)
        sides = partial(_solve, lake, method, iterations=iterations), partial(in_numpy, lake, twin, method)
        ours, theirs = interleaved([_seeded(side) for side in sides], rounds, 0)
        yield _row(f"{kind.__name__} run, {iterations} iterations{curves}", "NumPy", ours, theirs, target)

    evaluations = 800 * iterations
    work = f"PSO run, {evaluations:,} evaluations"
    if skipped := _skipped(work, "pygmo", case, "pygmo"):
        yield skipped
        return
    run = partial(_solve, case, "pso", population=100, handling="outflow", evaluations=evaluations)
    rivals = [pygmo_pso.build(case, 100, evaluations, batched=batched) for batched in (False, True)]
    ours, *others = interleaved([_seeded(run), *map(_seeded, rivals)], rounds, 0)
    for against, theirs in zip(("pygmo, compiled objective", "pygmo, batches on our kernel"), others):
        yield _row(work, against, ours, theirs, 8)


def _contests(quick: bool) -> Iterator[tuple[str, Any, peers.Peer, float]]:
    """The name of a case, the case, whom it is solved against, and the target."""
    for problem, fastest, on_tables, target in (
        ("supply", peers.PIQP, peers.PIQP, 3),
        ("hydropower", peers.FATROP, peers.ON_TABLES, 8),
    ):
        synthetic, real = f"dez-synthetic-{problem}", f"dez-{problem}-480"
        for name, case in ((synthetic, ro.load_case(synthetic)), (real, outside(real))):
            yield name, case, fastest, target
            yield name, case, peers.IPOPT, 10
            if not quick:
                yield f"{name}, {_POINTS}-point tables", case and surveyed(case, _POINTS), on_tables, target
    name, river = "a synthetic river of 5 reservoirs", networks.river(5, 12 if quick else 480)
    yield name, river, peers.FATROP, 3
    yield name, river, peers.IPOPT, 3
    yield f"{name}, {_POINTS}-point tables", surveyed(river, _POINTS), peers.ON_TABLES, 3
    yield "pumped-synthetic", ro.load_case("pumped-synthetic"), peers.IPOPT, 3
    yield "iguacu-energy-480", outside("iguacu-energy-480"), peers.IPOPT, 3
    for name in RIVERS:
        yield name, outside(f"rivers/{name}"), peers.IPOPT, 3
    yield "a synthetic day of 100 units", fleets.fleet(100), peers.IPOPT, 3
    for name in ("ded-100-smooth", "grande-hydrothermal", "columbia-hydrothermal"):
        yield name, outside(f"hours/{name}"), peers.IPOPT, 3
    for name in ("dispatch-15", "dispatch-ieee30"):
        yield name, ro.load_case(name), peers.SCIP, 10
    yield "dispatch-140", outside("dispatch-140"), peers.SCIP, 10


def _exact(quick: bool) -> Iterator[Row]:
    rounds = 1 if quick else 11
    for name, case, peer, target in _contests(quick):
        work = f"`auto` on {name}"
        if skipped := _skipped(work, peer.name, case, peer.module):
            yield skipped
            continue
        solve = partial(_solve, case, "auto")
        form, build = peers.best_form(peer, case, solve())
        if peer.solves_once:
            # It is built anew for each round, and before the clock starts.
            models = [build() for _ in range(rounds)]
            ours, theirs = interleaved([solve, partial(lambda left: left.pop()(), models)], rounds, 0)
        else:
            ours, theirs = interleaved([solve, build()], rounds)
        yield _row(work, form + peers.remark(case, theirs[1], ours[1]), ours, theirs, target)


def main(quick: bool) -> None:
    """Print the table."""
    rows = itertools.chain(_kernels(1 if quick else 7), _runs(*((1, 5) if quick else (3, 500))), _exact(quick))
    print_table(["Work", "Against", "Ours", "Theirs", "Ratio", "Target", "Objective, ours / theirs"], rows)
