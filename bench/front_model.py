"""One lake's energy against its supply, as IPOPT and as NSGA-II see it."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.water.model.goal import DEFAULT_SLACK

from .ipopt import TOLERANCE
from .statement import Statement

_SIGNS = np.array([-1.0, 1.0])
"""Energy is better higher, and supply lower."""
WARM_STARTS: dict[str, dict[str, Any]] = {
    "from the last schedule": {"mu_strategy": "adaptive"},
    "from the last schedule and its duals": {"mu_strategy": "adaptive", "warm_start_init_point": "yes"},
    "the same with a small barrier": {"mu_strategy": "monotone", "mu_init": 1e-3, "warm_start_init_point": "yes"},
}


class _TwoUses(Statement):
    """The `cost` is the energy, negated, and `supply` is the other measure."""

    def _release_terms(self, r: int, outflow: Any) -> None:
        demand = self.system.steps[r]["demand"]
        short = self.variable(np.full(len(demand), -np.inf), np.inf, 0 * demand)
        self.require(short + outflow, demand, np.inf)
        self.supply = self.ca.sumsqr(short) / demand.max() ** 2


def ipopt_front(case: ro.Case, ours: Floats, sought: Sequence[int], **options: Any) -> Callable[[], Floats]:
    """Build the models, and return a function that finds a front's energy and supply, from the most energy down.

    Each end takes two solves, as ours does. Each point between seeks the measure that `sought` names, with the other
    held to that of `ours`: IPOPT is spared the search for even spacing.
    """
    model = _TwoUses(case)
    problem, numbers = model.problem()
    tallies, settings = [problem["f"], model.supply], {"print_level": 0, "sb": "yes", "tol": TOLERANCE} | options

    def solver(k: int, *held: Any) -> Any:
        stated = problem | {"f": tallies[k], "g": model.ca.vertcat(problem["g"], *held)}
        return model.ca.nlpsol("front", "ipopt", stated, {"ipopt": settings, "print_time": False})

    # A dense row without a limit would slow each factorisation twentyfold, so an end's first solve has no such row.
    free, capped = [solver(k) for k in range(2)], [solver(k, tallies[1 - k]) for k in range(2)]
    box = {key: numbers[key] for key in ("lbx", "ubx")}

    def front() -> Floats:
        start: dict[str, Any] = {"x0": numbers["x0"]}

        def solve(k: int, cap: float) -> Floats:
            limits = {"lbg": np.append(numbers["lbg"], -np.inf), "ubg": np.append(numbers["ubg"], cap)}
            found = capped[k](**box, **limits, **start)
            start.update(x0=found["x"], lam_x0=found["lam_x"], lam_g0=found["lam_g"])
            return np.roll([float(found["f"]), float(found["g"][-1])], k)

        def end(k: int) -> Floats:
            found = free[k](**box, lbg=numbers["lbg"], ubg=numbers["ubg"], x0=start["x0"])
            start.update(x0=found["x"], lam_x0=found["lam_x"], lam_g0=model.ca.vertcat(found["lam_g"], 0.0))
            best = float(found["f"])
            return solve(1 - k, best + DEFAULT_SLACK * max(abs(best), 1.0))

        first = end(0)
        inner = [solve(k, (_SIGNS * point)[1 - k]) for k, point in zip(sought[1:-1], ours[1:-1])]
        return _SIGNS * np.array([first, *inner, end(1)])

    return front


def nsga_front(case: ro.Case, seconds: float, seed: int, population: int, initial: str) -> tuple[Floats, int]:
    """The energy and the supply of the feasible points that pymoo's NSGA-II has after a time, and its evaluations."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem

    plant = case.reservoirs[0].plant
    assert plant is not None
    plant_factor = plant.plant_factor

    @numba.njit
    def measures(schedule: Any) -> tuple[float, float]:
        short = np.maximum(schedule.demand[0] - schedule.outflow[0], 0.0) / schedule.demand[0].max()
        return -plant_factor * (schedule.power_mw[0] * schedule.hours).sum() / 1000, (short * short).sum()

    problem = ro.Problem(case, objective=measures)

    class Lake(Problem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            scores = problem.evaluate(x.T)
            out["F"], out["G"] = scores.objective.T, scores.violation

    problem.evaluate(sample := problem.sample(population, seed, initial))  # This compiles.
    search, started = NSGA2(pop_size=population, sampling=sample.T), time.perf_counter()
    search.setup(
        Lake(n_var=problem.variables, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0), seed=seed, termination=("n_gen", 10**9)
    )
    while time.perf_counter() - started < seconds:
        search.next()
    return _SIGNS * search.opt.get("F")[search.opt.get("CV")[:, 0] <= 0], problem.evaluations


def hypervolume(points: Floats, ends: Floats) -> float:
    """The share of a box that some points beat. It reaches from the best of the `ends` to a tenth past the worst."""
    best, span = (_SIGNS * ends).min(0), np.ptp(ends, axis=0)
    scaled = np.minimum((_SIGNS * points - best) / (1.1 * span), 1.0)
    scaled = scaled[np.argsort(scaled[:, 0])]
    return float(np.diff(scaled[:, 0], append=1.0) @ (1 - np.minimum.accumulate(scaled[:, 1])))
