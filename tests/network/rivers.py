"""Seeded random networks, each built round a schedule that meets its limits, and an LP of the linear ones."""

import numpy as np

import reservopt as ro
from reservopt.core.units import VOLUME_HM3, flow_hm3

OBJECTIVES = ("supply", "capacity_shortfall", "energy", "revenue", "benefit")


def _curve(rng, kind, names, top, base, rise, bend):
    """A rising curve over [0, top]. A negative `bend` makes it concave."""
    if kind == "constant":
        return base + rise
    if kind == "line":
        return {"polynomial": [base, rise / top]}
    if kind == "polynomial":
        return {"polynomial": [base, rise * (1 - bend) / top, rise * bend / top**2]}
    x = np.cumsum(np.append(0.0, rng.uniform(0.3, 1, rng.choice([2, 4, 9, 30]))))
    x /= x[-1]
    rises = np.diff((1 - bend) * x + bend * x**2) * rng.uniform(1 - rng.choice([0, 0.3]), 1, len(x) - 1)
    return {names[0]: x * top, names[1]: base + rise * np.cumsum(np.append(0.0, rises))}


def _plant(rng, kind, flow, flood, m3s, head):
    rise = rng.uniform(0.01, rng.choice([0.05, 0.15, 0.9]))
    tailwater = _curve(rng, kind, ("outflow", "level"), 2.5 * flood, 100.0, head * rise, rng.uniform(-0.9, 0.1))
    plant = {
        "capacity_mw": 8.5e-3 * flow * m3s * head * rng.uniform(0.6, rng.choice([2, 5])),
        "output_coefficient": 8.5,
    }
    plant |= {"tailwater": tailwater, "head_from": str(rng.choice(["mean_storage", "mean_level"]))}
    return plant | ({"max_flow": flow * rng.uniform(0.8, 2.5)} if rng.random() < 0.6 else {})


def tighten(rng, reservoir, run, tight, firm):
    """Add limits that the simulated schedule meets: with no slack, if `tight`."""
    outflow, slack = np.maximum(run.outflow, 0.0), 1.0 if tight else rng.uniform(0.5, 0.98)
    if rng.random() < 0.6:
        reservoir["min_outflow"] = outflow.min() * slack
    if rng.random() < 0.4:
        reservoir["max_outflow"] = outflow.max() / slack
    if tight and rng.random() < 0.4:
        pinned = rng.random(len(outflow)) < rng.choice([0.2, 1.0])
        reservoir["min_outflow"] = np.where(pinned, outflow, 0.0)
        reservoir["max_outflow"] = np.where(pinned, outflow, 3 * outflow.max())
    if rng.random() < 0.7:
        reservoir[str(rng.choice(["final_storage", "min_final_storage"]))] = run.storage[-1]
    if firm and "plant" in reservoir and rng.random() < 0.6:
        reservoir["plant"]["firm_mw"] = max(run.power_mw.min(), 0.0) * slack


def draft(seed, curves="mixed", *, size=None, steps=None, objective=None, tight=None):
    """The generator, whether to be `tight`, the reservoirs as dicts, the case's other fields, and a feasible run."""
    rng = np.random.default_rng(seed)
    size, count = size or int(rng.integers(2, 8)), steps or int(rng.choice([3, 12, 24, 60, 120]))
    objective, tight = objective or str(rng.choice(OBJECTIVES)), rng.random() < 0.25 if tight is None else tight
    time = ro.Time(steps=count, step=str(rng.choice(["month", "week", "day", "hour"])), start="2001-01-01")
    units = ro.Units(
        volume=str(rng.choice(["hm3", "m3", "km3", "af"])), flow=str(rng.choice(["m3/s", "cfs", "m3/step"]))
    )
    hm3 = flow_hm3(units.flow, time.hours)
    volume, m3s = hm3 / VOLUME_HM3[units.volume], (hm3 / (3600e-6 * time.hours)).mean()
    kinds = {
        "linear": ["constant"],
        "smooth": ["line", "polynomial"],
        "mixed": ["line", "polynomial", "table", "table"],
    }
    weather = float(rng.random() < 0.85)
    season = 1 + weather * rng.uniform(0, 0.8) * np.sin(np.arange(count) * np.pi / 6 + rng.uniform(0, 6))
    arrivals, reservoirs, paths, river = np.zeros((size, count)), [], {}, 10 ** rng.uniform(0, 3) / m3s
    for r in range(size):
        inflow = river * 10 ** rng.uniform(-1.5, 0) * season * rng.lognormal(0, weather * rng.random(), count)
        inflow *= arrivals[r].min() == 0 or rng.random() < 0.8
        water = inflow * volume + arrivals[r]
        flow = (water / volume).mean()
        top = water.mean() * 10 ** rng.uniform(-0.5, 2.7 if time.step in ("day", "hour") else 1.3)
        fixed = size > 1 and rng.random() < 0.25
        low, storage = top * rng.uniform(0, 0.5), [top * (1.0 if fixed else rng.uniform(0.5, 1))]
        high = top * np.where(rng.random(count) < (0 if fixed else rng.choice([0, 0.3])), 0.8, 1.0)
        for t in range(count):
            release = min(water.mean() * rng.uniform(0.7, 1.2), storage[-1] + water[t] - low)
            storage.append(top if fixed else min(storage[-1] + water[t] - max(release, 0.3 * water[t]), high[t]))
        low = min(low, *storage)
        reservoir = {"name": f"r{r}", "inflow": inflow, "initial_storage": storage[0], "max_storage": high}
        reservoir |= {"min_storage": top if fixed else low, "demand": flow * rng.uniform(0.5, 1.4) * season[::-1]}
        reservoir["benefit"] = rng.uniform(-0.5, 2, count).round(int(rng.choice([1, 6]))) + 0.05
        if rng.random() < 0.5:
            area = top * VOLUME_HM3[units.volume] / 20
            kind = "line" if curves == "linear" else rng.choice(kinds[curves])
            reservoir["area_curve"] = _curve(rng, kind, ("storage", "area"), top, 0.2 * area, 0.8 * area, -0.5)
            most = min(300.0, 100 * (water / volume * hm3).min() / area)
            reservoir["evaporation_mm"] = most * rng.uniform(-0.2, 1, count)
        if r == 0 or rng.random() < 0.8:
            head, share = rng.uniform(15, 150), rng.uniform(0.05, 0.6)
            shape = 100 + head * (1 - share), head * share, rng.uniform(-0.9, 0.2)
            reservoir["level_curve"] = _curve(rng, rng.choice(kinds[curves]), ("storage", "level"), top, *shape)
            kind = rng.choice([*kinds[curves], "constant"])
            reservoir["plant"] = _plant(rng, kind, flow, max(2 * flow, (water / volume).max()), m3s, head)
        if r < size - 1 and rng.random() < 0.9:
            below, delay = int(rng.integers(r + 1, min(r + 4, size))), min(int(rng.choice([0, 0, 1, 2, 7])), count)
            reservoir |= {"downstream": f"r{below}", "delay_steps": delay, "previous_outflow": flow if delay else 0.0}
            arrivals[below] += np.append(flow * volume[:delay], (water - np.diff(storage))[: count - delay])
        reservoirs.append(reservoir)
        paths[f"r{r}"] = storage[1:]
    price = 40 + 30 * np.sin(np.arange(count) * np.pi / 12) + rng.normal(0, rng.choice([3, 25]), count)
    fields = {"objective": objective, "time": time, "units": units, "price": price if objective == "revenue" else None}
    run = ro.simulate(ro.Case(reservoirs=reservoirs, **fields), storage=paths)
    if not run.feasible:
        return draft(seed + 10**6, curves, size=size, steps=count, objective=objective, tight=tight)
    return rng, tight, reservoirs, fields, run


def random_case(seed, curves="mixed", *, firm=True, **shape):
    """A feasible case. `curves` is "linear" (constant head, straight areas), "smooth" (polynomials) or "mixed"."""
    rng, tight, reservoirs, fields, run = draft(seed, curves, **shape)
    for reservoir in reservoirs:
        tighten(rng, reservoir, run.reservoirs[reservoir["name"]], tight, firm)
    return ro.Case(reservoirs=[reservoirs[r] for r in rng.permutation(len(reservoirs))], **fields)


def highs(case, steps=None):
    """HiGHS's optimum of a "linear" case that is not `supply`, over its first steps; None if it is infeasible."""
    from scipy import optimize, sparse

    system = case.system
    reservoirs, data = system.reservoirs, system.steps[:, :steps]
    unit = np.abs(data["inflow"]).mean()
    storage, outflow, power = np.arange(3 * data.size).reshape(3, *data.shape)
    matrix, right = sparse.lil_array((2 * data.size, 3 * data.size)), np.zeros((2, *data.shape))
    head = (reservoirs["level"]["c0"] - reservoirs["tailwater"]["c0"])[:, None]
    rate = np.where(data["yield_mw"] > 0, data["yield_mw"] * head, 1.0)
    for (r, t), step in np.ndenumerate(data):
        reservoir, row = reservoirs[r], storage[r, t]
        kept = 1 - step["depth"] * reservoir["area"]["c1"]
        matrix[row, storage[r, t]] = matrix[row, outflow[r, t]] = 1
        right[0, r, t] = (
            step["inflow"] - step["depth"] * reservoir["area"]["c0"] + (t == 0) * kept * reservoir["initial"]
        )
        if t:
            matrix[row, storage[r, t - 1]] = -kept
        if reservoir["downstream"] >= 0 and t + reservoir["delay"] < data.shape[1]:
            matrix[storage[reservoir["downstream"], t + reservoir["delay"]], outflow[r, t]] = -1
        matrix[outflow[r, t], power[r, t]], matrix[outflow[r, t], outflow[r, t]] = 1, -1
    low = np.ravel([data["min_storage"], data["min_outflow"], data["firm"] / rate * (1 - 1e-12)])
    high = np.ravel([data["max_storage"], data["max_outflow"], np.minimum(data["max_flow"], data["capacity"] / rate)])
    cost = np.ravel([np.zeros(data.shape), data["outflow_weight"], data["power_weight"] * rate]) * unit
    right, worth = right.ravel() / unit, np.abs(cost).max() or 1.0
    rows = optimize.LinearConstraint(matrix, np.where(np.arange(len(right)) < data.size, right, -np.inf), right)
    found = optimize.milp(cost / worth, constraints=rows, bounds=(low / unit, high / unit))
    return system.offset + system.sign * found.fun * worth if found.success else None


def strained(case, seed):
    """The case with one limit of one reservoir made harder to meet, and often impossible."""
    rng = np.random.default_rng(seed)
    reservoirs, r = list(case.reservoirs), int(rng.integers(len(case.reservoirs)))
    reservoir = reservoirs[r]
    flow = ro.simulate(case).reservoirs[reservoir.name].outflow.mean()
    changes = [
        {"min_outflow": flow * rng.uniform(0.9, 2), "max_outflow": None},
        {"min_outflow": 0.0, "max_outflow": flow * rng.uniform(0.3, 1.1)},
    ]
    if reservoir.plant:
        changes.append({"plant": reservoir.plant.replace(firm_mw=reservoir.plant.capacity_mw * rng.uniform(0.4, 1))})
    reservoirs[r] = reservoir.replace(**changes[rng.integers(len(changes))])
    return case.replace(reservoirs=reservoirs)
