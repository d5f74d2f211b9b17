"""The five core kernels in vectorised NumPy: the baselines of the benchmarks and the oracles of the tests.

Populations have shape (variables, particles). Random numbers are arguments, so that a test can pass the kernel's.
"""

from typing import Any

import numpy as np

from reservopt.core.fields import Floats
from reservopt_kernels.curves import TABLE
from reservopt_kernels.water import packed

_FAR = 1e7
"""Beyond any storage in hm3 or flow in m3/s."""


def curve(record: Any, knots: Floats) -> Any:
    """A packed curve as a function of an array."""
    rows = knots[record["start"] : record["stop"]]
    if record["kind"] == TABLE:
        # `np.interp` stays level beyond a table's ends, and a curve goes straight on.
        before, beyond = ((x + far, y + far * slope) for (x, y, slope), far in ((rows[0], -_FAR), (rows[-1], _FAR)))
        points, values = np.vstack([before, rows[:, :2], beyond]).T.copy()
        return lambda x: np.interp(x, points, values)
    lead, *rest = np.trim_zeros([*rows[:, 0]] or [record[f"c{k}"] for k in range(4, -1, -1)], "f") or [0.0]

    def polynomial(x: Floats) -> Any:
        if not rest:
            return lead
        y = lead * x
        y += rest[0]
        for coefficient in rest[1:]:
            y *= x
            y += coefficient
        return y

    return polynomial


class PackedReservoir:
    """One reservoir of a packed system, with its series as columns."""

    def __init__(self, system: packed.System, r: int = 0) -> None:
        self.record = system.reservoirs[r]
        self.level, self.area, self.tailwater = (
            curve(self.record[k], system.knots) for k in ("level", "area", "tailwater")
        )
        self.series = {name: system.steps[r][name][:, None].copy() for name in packed.STEP.names or ()}
        self.plant, self.mean_level, self.firm = (bool(self.record[k]) for k in ("has_plant", "mean_level", "has_firm"))
        self.shortage_weight = float(self.record["shortage_weight"])
        self.has_tailwater_slope = np.ndim(self.tailwater(np.zeros(2))) > 0

    def score(self, path: Floats, outflow: Floats, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The power in some steps, and their total cost. `path` has one row more than `outflow`."""
        series = self.series
        if self.plant:
            if self.mean_level:
                level = (
                    self.level(path) + np.zeros((len(path), 1))
                    if np.ndim(self.level(path[:0])) == 0
                    else self.level(path)
                )
                head = 0.5 * (level[:-1] + level[1:])
            else:
                head = self.level(0.5 * (path[:-1] + path[1:]))
            head = head - self.tailwater(outflow * series["to_flow"][rows] if self.has_tailwater_slope else 0.0)
            power = np.minimum(outflow, series["max_flow"][rows])
            power *= series["yield_mw"][rows]
            power *= np.maximum(head, 0.0)
            np.minimum(power, series["capacity"][rows], out=power)
        else:
            power = np.zeros_like(outflow)
        if self.shortage_weight:
            shortage = np.maximum(series["demand"][rows] - outflow, 0.0)
            return power, self.shortage_weight * np.einsum("tp,tp->p", shortage, shortage)
        return power, series["power_weight"][rows, 0] @ power + series["outflow_weight"][rows, 0] @ outflow

    def violation(self, storage: Floats, outflow: Floats, power: Floats, rows: slice = slice(None)) -> Floats:
        """The volume by which some steps break their limits."""
        series, total = self.series, np.zeros(outflow.shape[1])
        for values, name in ((storage, "storage"), (outflow, "outflow")):
            excess = np.maximum(series[f"min_{name}"][rows] - values, values - series[f"max_{name}"][rows])
            total += np.maximum(excess, 0.0, out=excess).sum(axis=0)
        if self.firm:
            total += series["firm_volume"][rows, 0] @ np.maximum(series["firm"][rows] - power, 0.0)
        return total


def water_balance(
    system: packed.System, outflow: Floats, reservoirs: list[PackedReservoir] | None = None, *, stepwise: bool = False
) -> tuple[Floats, Floats, Floats, Floats]:
    """Only the storage recurrence loops over time; power, cost and violation are computed for all steps at once.

    With `stepwise` they are inside the loop too, vectorised across the particles alone.
    """
    steps, size = system.steps.shape[1], outflow.shape[1]
    outflows = outflow.reshape(-1, steps, size)
    paths, power, cost, broken = np.empty((len(outflows), steps + 1, size)), [], np.zeros(size), np.zeros(size)
    for r, reservoir in enumerate(reservoirs or [PackedReservoir(system, r) for r in range(len(outflows))]):
        path, released, area = paths[r], outflows[r], reservoir.area
        path[0] = reservoir.record["initial"]
        np.subtract(reservoir.series["inflow"], released, out=path[1:])
        for feeder in np.flatnonzero(system.reservoirs["downstream"] == r):
            delay = system.reservoirs[feeder]["delay"]
            path[1 + delay :] += outflows[feeder, : steps - delay]
        for start, end, depth in zip(path, path[1:], reservoir.series["depth"][:, 0].tolist()):
            end += start
            if depth:
                end -= depth * area(start)
        for first, stop in zip(range(steps), range(1, steps + 1)) if stepwise else [(0, steps)]:
            rows = slice(first, stop)
            made, step_cost = reservoir.score(path[first : stop + 1], released[rows], rows)
            power.append(made)
            cost += step_cost
            broken += reservoir.violation(path[first + 1 : stop + 1], released[rows], made, rows)
    made = power[0] if len(power) == 1 else np.concatenate(power)
    return paths[:, 1:].reshape(outflow.shape), made, system.offset + system.sign * cost, broken


def b_loss(output: Floats, b: Floats, b0: Floats, b00: float, base_mva: float = 100.0) -> Floats:
    """One matrix product and a column-wise dot product."""
    return np.einsum("up,up->p", output, b @ output) / base_mva + b0 @ output + b00 * base_mva


def charges(cost: Floats) -> Floats:
    """1 for the best and 0 for the worst; all 1 if they are equal."""
    best, worst = cost.min(), cost.max()
    return (worst - cost) / (worst - best) if worst > best else np.ones(len(cost))


def _weights(apart: Floats, middle: Floats, cost: Floats, radius: float, epsilon: float, signs: Any) -> Floats:
    """Row i, column j: the pull of i on j. `signs` is indexed by rank."""
    rank = np.argsort(np.argsort(cost, kind="stable"))
    r = apart / (middle + epsilon)
    weights = np.where(r < radius, r / radius**3, 1.0 / np.maximum(r, radius) ** 2)
    weights *= charges(cost)[:, None] * (rank[:, None] < rank)
    return weights if signs is None else weights * signs[np.ix_(rank, rank)]


def css_force(x: Floats, cost: Floats, radius: float = 0.1, epsilon: float = 1e-10, signs: Any = None) -> Floats:
    """All distances from one Gram matrix, and the forces from a second product."""
    y = x - x[:, [cost.argmin()]]
    gram = y.T @ y
    both = np.add.outer(gram.diagonal(), gram.diagonal())
    gram *= 2
    apart, middle = np.sqrt(np.maximum(both - gram, 0.0)), 0.5 * np.sqrt(np.maximum(both + gram, 0.0))
    weights = _weights(apart, middle, cost, radius, epsilon, signs)
    np.fill_diagonal(weights, -weights.sum(axis=0))
    return y @ weights


def css_force_broadcast(
    x: Floats, cost: Floats, radius: float = 0.1, epsilon: float = 1e-10, signs: Any = None
) -> Floats:
    """The formula as printed, over an array of every pair."""
    difference = x[:, :, None] - x[:, None, :]
    middle = 0.5 * (x[:, :, None] + x[:, None, :]) - x[:, cost.argmin(), None, None]
    apart, middle = (np.sqrt(np.einsum("kij,kij->ij", pairs, pairs)) for pairs in (difference, middle))
    return np.einsum("kij,ij->kj", difference, _weights(apart, middle, cost, radius, epsilon, signs))


def wdo_velocity(
    y: Floats,
    u: Floats,
    rank: Any,
    best: Floats,
    draws: Floats,
    friction: float = 0.4,
    gravity: float = 0.2,
    pressure: float = 3.0,
    coriolis: float = 0.4,
    max_velocity: float = 0.3,
    anchor: Floats | None = None,
) -> Floats:
    """`draws` picks each variable's other variable. Gravity pulls to `anchor`, or to the origin."""
    variables, size = y.shape
    new = (1 - friction) * u
    new += -gravity * y if anchor is None else gravity * (anchor - y)
    new += pressure * (1 - 1 / rank) * (best[:, None] - y)
    if variables > 1:
        other = (draws * (variables - 1)).astype(np.intp)
        other += other >= np.arange(variables)[:, None]
        other *= size
        other += np.arange(size)
        new += coriolis / rank * u.take(other)
    return np.clip(new, -max_velocity, max_velocity, out=new)


def pso_step(
    x: Floats,
    v: Floats,
    own: Floats,
    leader: Floats,
    draws: Floats,
    inertia: float = 0.729,
    cognitive: float = 1.494,
    social: float = 1.494,
    constriction: float = 1.0,
    max_velocity: float = 1.0,
) -> tuple[Floats, Floats]:
    """`draws` has shape (2, variables, particles) and is used up. `leader` is one column, or one a particle."""
    new, pull = draws
    new *= own - x
    new *= constriction * cognitive
    pull *= leader - x
    pull *= constriction * social
    new += pull
    new += constriction * inertia * v
    np.clip(new, -max_velocity, max_velocity, out=new)
    return np.clip(np.add(x, new, out=pull), 0.0, 1.0, out=pull), new
