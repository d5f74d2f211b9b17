"""Fleets for the tests, and slow, obvious twins of the dispatch code."""

import itertools
import math
import tomllib

import numpy as np

from reservopt.cases import builtin_cases
from reservopt.core.model import parse
from reservopt.dispatch.case import DispatchCase


def read(path):
    return parse(DispatchCase, tomllib.loads(path.read_text()))


def builtin(name):
    return read(builtin_cases()[name])


def unit(low, high, linear=10.0, quadratic=0.0, **more):
    return {"min_mw": low, "max_mw": high, "cost": {"linear": linear, "quadratic": quadratic}, **more}


def fleet(demand, *units, **more):
    generators = [{**fields, "name": f"g{k + 1}"} for k, fields in enumerate(units)]
    return DispatchCase(demand_mw=demand, generators=generators, **more)


def random_unit(rng):
    low = float(rng.integers(0, 100))
    high = low + float(rng.integers(20, 300)) * (rng.random() > 0.05)
    fields = unit(low, high, rng.uniform(-3, 12), rng.choice([0.0, -0.004, 0.0005, 0.01, 0.05]))
    fields["cost"]["constant"] = 2000.0
    if rng.random() < 0.6:
        fields["valve"] = {"amplitude": rng.choice([5.0, 80.0, 300.0]), "frequency": rng.uniform(0.02, 0.12)}
    previous = float(rng.integers(low, high + 1))
    if rng.random() < 0.4:
        up, down = rng.integers(0, 150, 2).tolist()
        fields |= {"previous_mw": previous, "ramp_up_mw": up, "ramp_down_mw": down}
    starts = [rng.choice([low, rng.integers(low - 10, high + 1)], p=[0.15, 0.85]) for _ in range(rng.integers(0, 4))]
    zones = [(start, start + rng.integers(1, 90)) for start in starts]
    return fields | {"prohibited_mw": [zone for zone in zones if not zone[0] < previous < zone[1]]}


def with_table(rng, fields, *, convex=False):
    """The unit with a cost table that reaches beyond its limits."""
    mw = np.unique(
        [fields["min_mw"] - 5, fields["max_mw"] + 5, *rng.integers(fields["min_mw"], fields["max_mw"] + 1, 3)]
    )
    slopes = rng.integers(1, 15, len(mw) - 1)
    slopes = np.sort(slopes) if convex else slopes
    return fields | {"cost": {"mw": mw, "cost": 2000 + np.append(0, np.cumsum(slopes * np.diff(mw)))}}


def random_losses(rng, size, kind):
    root = rng.normal(size=(size, 1 if kind == "singular" else size))
    b = {"indefinite": root, "heavy": 12 * root @ root.T}.get(kind, root @ root.T)
    if kind == "uniform":
        b = 0.5 + np.eye(size)
    b0 = rng.normal(size=size) * 0.005 * (kind != "uniform")
    return {"base_mva": 100, "b": b * 0.02 / size, "b0": b0, "b00": 0.002}


def random_case(seed, size, kinds=("none", "none", "convex", "singular", "uniform", "indefinite", "heavy")):
    """Every feature at once, with twins and near twins among the units. The demand may be out of reach."""
    rng = np.random.default_rng(seed)
    units = [random_unit(rng)]
    while len(units) < size:
        twin = units[-1] | {"cost": units[-1]["cost"] | ({"linear": rng.uniform(0, 12)} if rng.random() < 0.5 else {})}
        units.append(twin if rng.random() < 0.3 else random_unit(rng))
    kind = rng.choice(kinds)
    case = fleet(0, *units, losses=None if kind == "none" else random_losses(rng, size, kind))
    low, high = np.array([window(g) for g in case.generators]).T
    return case.replace(demand_mw=float(delivered(case, (low + rng.uniform(-0.02, 1.02) * (high - low))[:, None])[0]))


def window(g):
    if g.previous_mw is None:
        return g.min_mw, g.max_mw
    return max(g.min_mw, g.previous_mw - g.ramp_down_mw), min(g.max_mw, g.previous_mw + g.ramp_up_mw)


def allowed(g, p):
    low, high = window(g)
    inside = (p >= low - 1e-9) & (p <= high + 1e-9)
    for start, end in g.prohibited_mw:
        inside &= (p <= start + 1e-9) | (p >= end - 1e-9)
    return inside


def cost(case, output):
    total = 0.0
    for g, p in zip(case.generators, output):
        total = total + g.cost.constant + g.cost.linear * p + g.cost.quadratic * p**2
        if g.cost.mw is not None:
            total = total + np.interp(p, g.cost.mw, g.cost.cost)
        if g.valve:
            total = total + np.abs(g.valve.amplitude * np.sin(g.valve.frequency * (g.min_mw - p)))
    return total


def delivered(case, output):
    if case.losses is None:
        return output.sum(axis=0)
    losses, p = case.losses, output / case.losses.base_mva
    linear = 0.0 if losses.b0 is None else losses.b0 @ p
    return output.sum(axis=0) - losses.base_mva * ((p * (losses.b @ p)).sum(axis=0) + linear + losses.b00)


def _grid(g, points):
    marks = [*np.linspace(*window(g), points), *itertools.chain(*g.prohibited_mw)]
    marks += [] if g.cost.mw is None else list(g.cost.mw)
    if g.valve:
        marks += list(np.arange(g.min_mw, g.max_mw, math.pi / g.valve.frequency))
    marks = np.unique(marks)
    return marks[allowed(g, marks)]


def brute_force(case, points):
    """The cheapest dispatch with each unit in turn closing the balance and the rest on a grid; inf for none."""
    best = math.inf
    for swing, generator in enumerate(case.generators):
        axes = [[0.0] if g is generator else _grid(g, points) for g in case.generators]
        output = np.array([axis.ravel() for axis in np.meshgrid(*axes)])
        samples = []
        for p in (-100.0, 0.0, 100.0):
            output[swing] = p
            samples.append(delivered(case, output) - case.demand_mw)
        a, b, c = (samples[0] + samples[2] - 2 * samples[1]) / 2e4, (samples[2] - samples[0]) / 200, samples[1]
        with np.errstate(all="ignore"):
            q = -0.5 * (b + np.copysign(np.sqrt(b * b - 4 * a * c), b))
            for root in (c / q, q / a):
                output[swing] = root
                best = min(best, cost(case, output[:, allowed(generator, root)]).min(initial=math.inf))
    return best
