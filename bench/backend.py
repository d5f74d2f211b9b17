"""What a caller pays for its own optimiser, objective or policy, and for a loop of solves."""

import importlib.util
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numpy as np

import reservopt as ro
from reservopt.water.methods.space import WaterSpace
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import new_swarm

from . import peers
from .cases import dez, outside
from .timing import duration, interleaved, print_table

_PARTICLES = 100
_POLICY_DAYS, _QUICK_DAYS = 14_610, 100
_HEDGE_BELOW_HM3 = 1500.0


@numba.njit
def cubic(schedule: ro.Schedule) -> float:
    """As the objective "supply", but cubed."""
    demand, outflow, cost, peak = schedule.demand[0], schedule.outflow[0], 0.0, 0.0
    for t in range(len(demand)):
        cost, peak = cost + max(demand[t] - outflow[t], 0.0) ** 3, max(peak, demand[t])
    return cost / peak**3


@numba.njit
def hedge(state: ro.PolicyState, parameters: Any, orders: Any) -> None:
    """Below a storage, cut the release in proportion."""
    orders[0] = state.demand[0] * min(state.storage[0] / parameters[0], 1.0)


def _row(work: str, against: str, calls: list[Callable[[], Any]], rounds: int) -> list[str]:
    """Each call returns its objective, or None."""
    interleaved(calls, 1, 0)
    (ours, our_objective), (theirs, their_objective) = interleaved(calls, rounds)
    objectives = "" if our_objective is None else f"{our_objective:.6g} / {their_objective:.6g}"
    return [work, against, duration(ours), duration(theirs), f"{theirs / ours:.3g}x", objectives]


def _scoring(case: Any, rounds: int) -> list[str]:
    problem = ro.Problem(case, "outflow")
    space, swarm = WaterSpace(case, "outflow", None, 0.1), new_swarm(problem.variables, _PARTICLES, hinted=False)
    swarm.x[:, :_PARTICLES] = x = problem.sample(_PARTICLES, seed=1)
    scorer = scorer_of(space.problem)

    def ours() -> None:
        problem.evaluate(x)

    def swarms() -> None:
        score(scorer, swarm, 0, _PARTICLES)

    return _row(f"`Problem.evaluate`, {_PARTICLES} points of {case.name}", "a swarm's scoring", [ours, swarms], rounds)


def _objective(case: Any, rounds: int, **budget: Any) -> list[str]:
    def run(objective: Any) -> Callable[[], float]:
        return lambda: ro.solve(case, "pso-ca", objective=objective, seed=1, **budget).objective

    return _row(f"`pso-ca` on a cubic shortage, {case.name}", "our own objective", [run(cubic), run(None)], rounds)


def _in_pywr(case: Any) -> Callable[[], float]:
    """The hedging policy as a Python parameter, which is how pywr takes a policy. Building the model is not timed."""
    from pywr.core import Catchment, Model, Output, Storage, Timestepper
    from pywr.parameters import ArrayIndexedParameter, Parameter
    from pywr.recorders import NumpyArrayNodeRecorder

    model, profile = Model(), case.profiles[0]
    demand, limits = profile.demand * case.flow_hm3, dict(zip(("min_volume", "max_volume"), profile.limits_range))
    model.timestepper = Timestepper(case.time.dates[0], case.time.dates[-1], 1)
    lake, wanted = Storage(model, "lake", initial_volume=profile.initial, cost=-1, **limits), demand.tolist()

    class Hedge(Parameter):
        def value(self, timestep: Any, _: Any) -> float:
            return wanted[timestep.index] * min(lake.volume[0] / _HEDGE_BELOW_HM3, 1.0)

    city = Output(model, "city", max_flow=Hedge(model), cost=-10)
    Catchment(model, "river", flow=ArrayIndexedParameter(model, profile.inflow * case.flow_hm3)).connect(lake)
    lake.connect(city)
    lake.connect(Output(model, "spill"))
    supplied = NumpyArrayNodeRecorder(model, city)

    def run() -> float:
        model.run()
        return float((((demand - supplied.data[:, 0]) / demand.max()) ** 2).sum())

    return run


def _policy(days: int, rounds: int) -> Iterator[list[str]]:
    if importlib.util.find_spec("pywr") is None:
        yield ["A compiled policy", "pywr", "", "", "", "skipped: needs pywr"]
        return
    case = dez(days, "supply", daily=True)
    case = case.replace(reservoirs=[case.reservoirs[0].replace(evaporation_mm=0, min_outflow=0, max_outflow=None)])
    policy, theirs = ro.Policy(hedge, [_HEDGE_BELOW_HM3], [(1, 3000)]), _in_pywr(case)
    problem = ro.Problem(case, rule=policy)
    x = problem.sample(_PARTICLES, seed=1)
    calls = [lambda: ro.simulate(case, rule=policy).objective, theirs]
    yield _row(f"`simulate` a compiled policy, {days:,} days", "pywr", calls, rounds)
    (ours, costs), (one_run, cost) = interleaved([lambda: problem(x), theirs], rounds)
    times = duration(ours / _PARTICLES), duration(one_run), f"{one_run * _PARTICLES / ours:.0f}x"
    yield [f"The same, for each of {_PARTICLES} points of a `Problem`", "pywr", *times, f"{costs[0]:.6g} / {cost:.6g}"]


def _loops(quick: bool, rounds: int) -> Iterator[list[str]]:
    def forecasts(case: Any) -> Iterator[Any]:
        return itertools.cycle(
            np.random.default_rng(0).uniform(0.95, 1.05, (16, case.time.steps)) * case.reservoirs[0].inflow
        )

    def calls(case: Any) -> list[Callable[[], Any]]:
        solver, lake, flows = ro.Solver(case), case.reservoirs[0], forecasts(case)
        return [
            lambda: solver.solve(inflow=next(flows)) and None,
            lambda: ro.solve(case.replace(reservoirs=[lake.replace(inflow=next(flows))])) and None,
        ]

    for name, case in (("supply", dez(12, "supply")), ("hydropower", dez(12))):
        yield _row(f"`Solver.solve`, 12 months of {name}", "`replace` and `solve`", calls(case), rounds)
    if all(map(importlib.util.find_spec, peers.CONVEX.modules)):
        solver = ro.Solver(case := dez(480, "supply"))
        flow = np.array(case.reservoirs[0].inflow)
        form, build = peers.best_form(peers.CONVEX, case, solver.solve().objective, quick=quick)
        yield _row(
            "`Solver.solve`, 480 months of supply", form, [lambda: solver.solve(inflow=flow).objective, build()], rounds
        )


def _rows(quick: bool) -> Iterator[list[str]]:
    rounds, budget = (1, {"iterations": 1}) if quick else (11, {})
    supplies = [case for case in (ro.load_case("dez-synthetic-supply"), outside("dez-supply-480")) if case]
    yield from (_scoring(case, 5 * rounds) for case in (supplies[0], ro.load_case("dez-synthetic-hydropower")))
    yield from (_objective(case, min(rounds, 3), **budget) for case in supplies)
    yield from _policy(_QUICK_DAYS if quick else _POLICY_DAYS, min(rounds, 5))
    yield from _loops(quick, 3 * rounds)


def main(quick: bool) -> None:
    """Print the table."""
    print_table(["Call", "Against", "Ours", "Theirs", "Ratio", "Objective, ours / theirs"], _rows(quick))
