"""Fatrop, through CasADi, on a river of plants and outlets with no delays and no shortage cost.

Fatrop factorises by a Riccati recursion, so the problem is stated stage by stage and CasADi detects the structure. The
states are the storages, the controls are the outflows and the outputs, and the balance is the dynamics. An output lies
below each of the terms that it is the least of. Derivatives are exact, and the start is the standard policy.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from reservopt.water.case import Case
from reservopt.water.simulation.policy import run_policy

from .statement import curve_at, objective_of, rated_flows

TOLERANCE = 1e-6
"""Fatrop's `tol`: the loosest power of ten at which the reference cases come within about 1e-6 of their optima."""
_FIRST_BARRIER = 0.1
"""IPOPT's default, which takes fewer iterations here than Fatrop's own."""
_ITERATIONS = 100
"""A run that settles takes 20 to 60. One that goes on is circling the optimum, and would only be charged more time."""


class _Stages:
    """Variables and rows in the order of the stages, each divided by its unit."""

    def __init__(self, case: Case, scaled: bool) -> None:
        import casadi

        self.ca, self.system, self.guess = casadi, case.system, run_policy(case)
        self.columns: dict[str, list[Any]] = {key: [] for key in ("x", "g", "x0", "lbx", "ubx", "lbg", "ubg")}
        self.cost: Any = 0.0
        ones = np.ones(len(self.system.reservoirs))
        self.volume = self.guess.outflow.mean(1) if scaled else ones
        self.power = self.system.steps["installed"].max(1) if scaled else ones
        self.curves = [self._curves(reservoir) for reservoir in self.system.reservoirs]
        initial = self.system.reservoirs["initial"]
        storages = [self._variable(start, start, start, unit) for start, unit in zip(initial, self.volume)]
        for t in range(case.time.steps):
            storages = self._stage(t, storages)

    def _curves(self, reservoir: Any) -> dict[str, Any]:
        """A reservoir's curves as functions. Calling one copies its expression far faster than Python builds it."""
        x, knots = self.ca.SX.sym("x"), self.system.knots
        keys = ("level", "area", "tailwater", "efficiency", "output_limit")
        return {key: self.ca.Function(key, [x], [curve_at(reservoir[key], knots, x)]) for key in keys}

    def _append(self, **entries: Any) -> None:
        for key, entry in entries.items():
            self.columns[key].append(entry)

    def _variable(self, low: float, high: float, start: float, unit: float) -> Any:
        symbol = self.ca.SX.sym("x")
        self._append(x=symbol, x0=start / unit, lbx=low / unit, ubx=high / unit)
        return symbol * unit

    def _stage(self, t: int, starts: list[Any]) -> list[Any]:
        """Add one step's controls, dynamics and rows, in the order that Fatrop needs, and return the next states."""
        reservoirs, steps, guess = self.system.reservoirs, self.system.steps[:, t], self.guess
        outflows, powers, ends, states = [], [], [], []
        for r, step in enumerate(steps):
            outflows += [self._variable(step["min_outflow"], step["max_outflow"], guess.outflow[r, t], self.volume[r])]
            powers += [self._variable(step["firm"] or -np.inf, step["installed"], guess.power[r, t], self.power[r])]
        for r, step in enumerate(steps):
            arrivals = sum(outflows[above] for above in np.flatnonzero(reservoirs["downstream"] == r))
            lost = step["depth"] * self.curves[r]["area"](starts[r])
            ends += [starts[r] + step["inflow"] + arrivals - lost - outflows[r]]
            states += [self._variable(step["min_storage"], step["max_storage"], guess.storage[r, t], self.volume[r])]
            self._append(g=self.columns["x"][-1] - ends[r] / self.volume[r], lbg=0.0, ubg=0.0)
        for r in range(len(reservoirs)):
            self._plant(r, t, starts[r], ends[r], outflows[r], powers[r])
        return states

    def _plant(self, r: int, t: int, start: Any, end: Any, outflow: Any, power: Any) -> None:
        reservoir, step, curves = self.system.reservoirs[r], self.system.steps[r, t], self.curves[r]
        if reservoir["mean_level"]:
            level = 0.5 * (curves["level"](start) + curves["level"](end))
        else:
            level = curves["level"](0.5 * (start + end))
        head = level - curves["tailwater"](outflow * step["to_flow"])
        rate = head * step["yield_mw"] * (curves["efficiency"](head) if reservoir["has_efficiency"] else 1.0)
        if reservoir["has_output_limit"]:
            self._append(g=(curves["output_limit"](head) - power) / self.power[r], lbg=0.0, ubg=np.inf)
        if reservoir["has_outlet"]:
            most = rated_flows(reservoir, self.system.knots, 0.5 * (start + end))[1] / step["to_flow"]
            self._append(g=(most - outflow) / self.volume[r], lbg=0.0, ubg=np.inf)
        for flow in [outflow, step["max_flow"]] if step["max_flow"] < step["max_outflow"] else [outflow]:
            self._append(g=(rate * flow - power) / self.power[r], lbg=0.0, ubg=np.inf)
        self.cost += step["power_weight"] * power


def build(case: Case, *, scaled: bool) -> Callable[[], float]:
    """Build the model, and return a function that solves it once and returns the objective, or NaN if infeasible.

    If `scaled`, volumes are in mean outflows and outputs in capacities; else they are in hm3 and MW.
    """
    model = _Stages(case, scaled)
    ca, columns = model.ca, dict(model.columns)
    problem = {"f": model.cost} | {key: ca.vertcat(*columns.pop(key)) for key in ("x", "g")}
    numbers = {key: np.array(values) for key, values in columns.items()}
    arguments = {key: ca.DM(values) for key, values in numbers.items()}
    options = {
        "structure_detection": "auto",
        "equality": (numbers["lbg"] == numbers["ubg"]).tolist(),
        "fatrop": {"print_level": 0, "tol": TOLERANCE, "mu_init": _FIRST_BARRIER, "max_iter": _ITERATIONS},
        "oracle_options": {"cse": True},
        "print_time": False,
    }
    solver = ca.nlpsol("reservoirs", "fatrop", problem, options)
    return lambda: objective_of(case.system, solver(**arguments), numbers)
