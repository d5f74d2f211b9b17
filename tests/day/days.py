"""Days for the tests, and slow, obvious twins of their solver."""

import itertools

import numpy as np
from scipy.optimize import linprog

import reservopt as ro
from tests.dispatch.fleets import cost, delivered, fleet, random_losses, unit, with_table


def day(demand, *units, step="hour", start=None, **more):
    return fleet(demand, *units, time=ro.Time(steps=len(demand), step=step, start=start), **more)


def ramped(low, high, linear, ramp, **more):
    return unit(low, high, linear, ramp_up_mw=ramp, ramp_down_mw=ramp, **more)


def _walk(rng, fields, steps):
    """Whole outputs that keep a unit's limits, zones and ramps, often only just."""
    outputs, p = [], fields.get("previous_mw")
    for _ in range(steps):
        grid = np.arange(fields["min_mw"], fields["max_mw"] + 1)
        if p is not None:
            grid = grid[(grid <= p + fields.get("ramp_up_mw", 999)) & (grid >= p - fields.get("ramp_down_mw", 999))]
        for start, end in fields.get("prohibited_mw", ()):
            grid = grid[(grid <= start) | (grid >= end)]
        outputs.append(p := rng.choice([grid[0], grid[-1], *rng.choice(grid, 3)]))
    return outputs


def random_day(seed, size, steps, *, kind="rough", lossy=False):
    """A feasible day in whole MW. `kind` is "linear", "convex" or "rough"."""
    rng, units = np.random.default_rng(seed), []
    for _ in range(size):
        low = int(rng.integers(0, 30))
        high = low + int(rng.integers(10, 40)) * (rng.random() > 0.08)
        bends = {"linear": [0.0], "convex": [0.0, 0.01, 0.2], "rough": [0.0, -0.05, 0.01, 0.2]}[kind]
        fields = unit(low, high, float(rng.integers(-2, 15)), rng.choice(bends))
        fields["cost"]["constant"] = 300.0
        fields |= {key: int(rng.integers(0, 20)) for key in ("ramp_up_mw", "ramp_down_mw") if rng.random() < 0.8}
        if rng.random() < 0.4:
            fields["previous_mw"] = rng.choice([low, high])
        if kind != "linear" and rng.random() < 0.3:
            fields = with_table(rng, fields, convex=kind == "convex")
        if kind == "rough" and rng.random() < 0.6:
            fields["valve"] = {"amplitude": rng.choice([2.0, 30.0, 100.0]), "frequency": rng.uniform(0.1, 0.5)}
        if kind == "rough" and high > low and rng.random() < 0.5:
            start = int(rng.integers(low, high - 2))
            fields["prohibited_mw"] = [[start, min(start + int(rng.integers(2, 10)), high)]]
        units.append(fields)
    losses = random_losses(rng, size, "convex") if lossy else None
    case = day([0.0] * steps, *units, losses=losses, step=rng.choice(["hour", "month"]), start="2001-01")
    return case.replace(demand_mw=delivered(case, np.array([_walk(rng, fields, steps) for fields in units], float)))


def _states(case, t, grids):
    """The dispatches of a step with each unit in turn closing the balance, and the rest on their grids."""
    found = []
    for swing in range(len(grids)):
        output = np.array(list(itertools.product(*grids[:swing], [0.0], *grids[swing + 1 :]))).T
        for _ in range(30):
            output[swing] += case.demands[t] - delivered(case, output)
        found.append(output)
    output = np.unique(np.concatenate(found, axis=1), axis=1)
    kept = np.abs(delivered(case, output) - case.demands[t]) < 1e-9
    for g, p in zip(case.generators, output):
        kept &= (p >= g.min_mw - 1e-9) & (p <= g.max_mw + 1e-9)
        for start, end in g.prohibited_mw:
            kept &= (p <= start + 1e-9) | (p >= end - 1e-9)
    return output[:, kept]


def brute_force(case, spacing):
    """The least cost of the schedules on a grid of this many MW and the valve points; inf for none."""
    grids, total, before = [], np.zeros(1), np.array([[g.previous_mw] for g in case.generators], float)
    for g in case.generators:
        points = np.arange(g.min_mw, g.max_mw, np.pi / g.valve.frequency) if g.valve else []
        grids.append([*np.arange(g.min_mw, g.max_mw + 1e-9, spacing), *points])
    up, down = np.array([[g.ramp_up_mw, g.ramp_down_mw] for g in case.generators], float).T[:, :, None, None]
    for t, hours in enumerate(case.time.hours):
        output = _states(case, t, grids)
        change = output[:, :, None] - before[:, None, :]
        broken = ((change > up + 1e-9) | (-change > down + 1e-9)).any(0)
        total, before = np.where(broken, np.inf, total).min(1, initial=np.inf) + hours * cost(case, output), output
    return total.min(initial=np.inf)


def linear_programme(case, demands):
    """The least cost of the first steps of a day with linear costs and no losses, less its constants; inf for none."""
    steps, size, rows, limits = len(demands), len(case.generators), [], []
    each = np.eye(steps * size).reshape(steps, size, -1)
    for u, g in enumerate(case.generators):
        for way, ramp in ((1, g.ramp_up_mw), (-1, g.ramp_down_mw)):
            for t in range(g.previous_mw is None, steps * (ramp is not None)):
                rows.append(way * (each[t, u] - (each[t - 1, u] if t else 0)))
                limits.append(ramp + (0 if t else way * g.previous_mw))
    prices = np.outer(case.time.hours[:steps], [g.cost.linear for g in case.generators]).ravel()
    bounds = [(g.min_mw, g.max_mw) for g in case.generators] * steps
    found = linprog(prices, rows or None, limits or None, each.sum(1), demands, bounds)
    return found.fun if found.status == 0 else np.inf
