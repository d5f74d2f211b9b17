"""Small jobs that between them call every kernel."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import reservopt_kernels as kernels

from ..api import simulate, solve
from ..casefile import load_case
from ..dispatch.case import DispatchCase
from ..repeated import Solver
from ..swarm.minimizing.minimize import minimize
from ..water.case import Case
from ..water.simulation.holding import hold_back
from .ahead import AUDIT

_RULES = ("css", "ecss", "wdo", "pso", "pso-ca")
_LARGE_FLEET = 40


def _reservoirs(name: str) -> None:
    """The case as it is, with a convex objective, with spill, and with limits that cannot be met: each has kernels."""
    case = load_case(name)
    assert isinstance(case, Case)
    solve(case, prove=True)
    Solver(case).solve(inflow={case.reservoirs[0].name: 500.0})
    solve(case.replace(objective="supply", reservoirs=[r.replace(demand=1000) for r in case.reservoirs]))
    solve(case.replace(reservoirs=[r.replace(inflow=5000, max_outflow=None) for r in case.reservoirs]))
    solve(case.replace(reservoirs=[r.replace(min_outflow=5000, max_outflow=None) for r in case.reservoirs]))


def _rivers() -> None:
    """The valley as it is, and with its farms' canal as a tunnel, for which the standard policy has a kernel."""
    case = load_case("valley-synthetic")
    assert isinstance(case, Case)
    solve(case)
    upper, *others = case.reservoirs
    simulate(case.replace(reservoirs=[upper.replace(withdrawals=[upper.withdrawals[0].replace(weight=0)]), *others]))


def _floods() -> None:
    """The flood as it is, and through an outlet that bends both ways, which takes branch and bound."""
    case = load_case("flood-synthetic")
    assert isinstance(case, Case)
    solve(case)
    outlet = {"storage": [40, 90, 110, 140], "outflow": [15, 16, 24, 25]}
    solve(case.replace(reservoirs=[case.reservoirs[0].replace(outlet=outlet)]))


def _days() -> None:
    """A day that has to be searched, and a fleet so large that its Newton system is solved unit by unit."""
    case = load_case("day-synthetic")
    assert isinstance(case, DispatchCase)
    solve(case, time_limit=0.2)
    fleet = [case.generators[0].replace(name=f"g{k}", valve=None, previous_mw=None) for k in range(_LARGE_FLEET)]
    solve(case.replace(generators=fleet, demand_mw=300 * _LARGE_FLEET))


def _public_kernels() -> None:
    case, x, ones = load_case("goupitan"), np.ones((12, 12)), np.ones(12)
    assert isinstance(case, Case)
    kernels.water_balance(case.system, x)
    kernels.water_balance(case.replace(firm_mw=1).system, x)
    kernels.b_loss(x, x, ones, 0)
    kernels.css_force(x, ones)
    kernels.wdo_velocity(x, x, ones, ones, 0)
    kernels.pso_step(x, x, x, ones, 0)


def _rules() -> None:
    from ..rules.fit import fit_rule

    fit_rule("century-synthetic")
    for rule in ("pso", "ecss"):
        fit_rule("century-synthetic", method=rule, seed=0, iterations=1, synthetic_years=0, sweeps=1)


def _audit() -> None:
    """The standard policy, and a lake that spills although it has room, which a solve would hold back."""
    case = load_case("goupitan")
    assert isinstance(case, Case)
    hold_back(case.system, case.system.steps["min_storage"].copy())
    simulate(case)


def _swarms(case: str, *rules: str, **settings: Any) -> None:
    for rule in rules:
        solve(case, rule, seed=0, iterations=1, **settings)


def _own_functions() -> None:
    for rule in _RULES:
        minimize(sum, [(0, 1)], rule, seed=0, iterations=1)


def jobs() -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each job, after the name that `warmup` prints. Those near either end share few kernels with the other end."""
    yield AUDIT, _audit
    yield "one reservoir", partial(_reservoirs, "goupitan")
    yield "networks", partial(_reservoirs, "cascade-synthetic")
    yield "rivers", _rivers
    yield "floods", _floods
    yield "hydrothermal", partial(solve, "hydrothermal-synthetic")
    yield "days", _days
    yield "dispatch", partial(solve, "dispatch-ieee30")
    yield "swarms on dispatch", partial(_swarms, "dispatch-15", "css", handling="slack")
    yield "swarms on hydrothermal", partial(_swarms, "hydrothermal-synthetic", "css", "ecss")
    yield "swarms on reservoirs", partial(_swarms, "goupitan", "css", "ecss")
    yield "swarms on rivers", partial(_swarms, "valley-synthetic", "css", "ecss")
    yield "operating rules", _rules
    yield "public kernels", _public_kernels
    yield "move rules", _own_functions


if __name__ == "__main__":
    # This is the other process of `ahead.py`.
    for job in map(dict(jobs()).__getitem__, sys.argv[1:]):
        job()
