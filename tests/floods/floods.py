"""Seeded synthetic floods that mix every key, and their optima by a mixed-integer model."""

import numpy as np

import reservopt as ro
from bench.flood_model import FloodModel
from bench.flood_solvers import scip_solve

WAVES = ("peak_outflow", "outflow_above", "peak_storage", "storage_above")
OTHERS = ("outflow_below", "storage_below", "end_storage", "shortage", "benefit", "supply")
OF_PLANTS = ("energy", "revenue", "firm_output", "capacity_shortfall")


def _time(rng, steps):
    kind = rng.choice(["6 h", "day", "day", "dekad", "edges"])
    if kind == "edges":
        days = np.datetime64("2001-06-01") + np.cumsum(rng.integers(1, 4, steps + 1))
        return ro.Time(edges=[str(day) for day in days])
    return ro.Time(steps=steps, step=str(kind), start="2001-06-01")


def _wave(rng, steps, height):
    peak, width = rng.uniform(0.2, 0.6) * steps, rng.uniform(0.08, 0.2) * steps
    return height * (0.15 + np.exp(-(((np.arange(steps) - peak) / width) ** 2))) * rng.uniform(0.85, 1.15, steps)


def _rising(rng, points, top):
    """From zero, and bent either way at each point."""
    rises = np.append(0.0, rng.uniform(0.1, 1, points - 1).cumsum())
    return top * rises / rises[-1]


def _plant(rng, flow):
    plant, capacity = {"tailwater": 50.0, "head_loss": rng.choice([0, 1.0])}, 0.4 * flow * rng.uniform(0.3, 0.8)
    heads = np.sort(rng.uniform(30, 70, 3))
    key, low, high = [("efficiency", 0.7, 0.92), ("output_coefficient", 7, 9)][rng.integers(2)]
    plant[key] = {"head": heads, key: rng.uniform(low, high, 3)} if rng.random() < 0.6 else high
    if rng.random() < 0.6:
        plant["output_limit"] = {"head": heads, "mw": capacity * np.sort(rng.uniform(0.5, 1.2, 3))}
    if rng.random() < 0.3:
        plant["max_flow"] = flow * rng.uniform(0.3, 0.8)
    return plant | {"capacity_mw": capacity, "plant_factor": rng.choice([1, 0.8])}


def _lake(rng, flow, volume):
    """`flow` is the size of its flood, and `volume` that of one step of it."""
    top = volume * rng.uniform(1.5, 4)
    lake = {
        "initial_storage": top * rng.uniform(0.2, 0.5),
        "min_storage": top * rng.uniform(0, 0.2),
        "max_storage": top,
    }
    axis, low, high = "storage", 0.0, top
    if (chance := rng.random()) < 0.4:
        lake |= {"level_curve": {"polynomial": [100.0]}, "plant": _plant(rng, flow)}
        if rng.random() < 0.25:
            lake["pump"] = {"capacity_mw": 0.05 * flow, "efficiency": 0.85, "max_flow": 0.08 * flow}
    elif chance < 0.85:
        axis, low, high = "level", 100.0, 120.0
        lake["level_curve"] = {"storage": _rising(rng, 4, top), "level": np.linspace(low, high, 4)}
        if chance < 0.55:
            lake["level_curve"] = {"polynomial": [low, 20 / top]}
            lake["max_level_fall"] = rng.uniform(2, 6) * 0.0864 * flow / volume
    if rng.random() < 0.7:
        crest = low + (high - low) * rng.uniform(0.45, 0.8)
        lake["spillway"] = {axis: np.linspace(crest, high, 4), "outflow": _rising(rng, 4, flow * rng.uniform(0.5, 1.2))}
    if "spillway" in lake and rng.random() < 0.15:
        lake["outlet"] = flow * rng.choice([0, 0.2])
    elif rng.random() < 0.85:
        outflow = 0.15 * flow + _rising(rng, 5, flow * rng.uniform(0.5, 1.0))
        lake["outlet"] = {axis: np.linspace(low, high * rng.uniform(0.97, 1.03), 5), "outflow": outflow}
    if rng.random() < 0.25:
        lake |= {"area_curve": {"polynomial": [0.02 * top, 0.05]}, "evaporation_mm": 20.0}
    if rng.random() < 0.25:
        lake["min_final_storage"] = top * rng.uniform(0.2, 0.4)
    return lake


def _reach(rng, time, flow):
    reach = {"delay_steps": int(rng.choice([0, 0, 1, 2])), "previous_outflow": flow * rng.uniform(0.1, 0.2)}
    if (chance := rng.random()) < 0.3 and not np.ptp(time.hours):
        reach["routing"] = {"muskingum_hours": time.hours[0] * rng.uniform(1, 2.5), "muskingum_x": rng.uniform(0, 0.3)}
    elif chance < 0.8:
        reach["routing"] = rng.dirichlet(np.ones(rng.integers(2, 4))) * rng.choice([1, 1, 0.9])
        if rng.random() < 0.5:
            reach["previous_outflow"] *= rng.uniform(0.5, 1.5, reach["delay_steps"] + len(reach["routing"]) - 1)
    return reach


def _river_keys(rng, site, flow, below, *, prices):
    for key in ("max_outflow_rise", "max_outflow_fall"):
        if rng.random() < 0.2:
            site[key] = flow * rng.uniform(0.4, 0.8)
    for key, chance, share in (("demand", 0.4, 0.4), ("min_outflow", 0.2, 0.05)):
        if rng.random() < chance:
            site[key] = flow * share * rng.uniform(0.5, 1)
    if rng.random() < 0.3:
        site["benefit"] = rng.uniform(0, 1, len(site["inflow"]))
    if rng.random() < 0.25:
        user = {"name": "town", "demand": flow * rng.uniform(0.01, 0.05), "weight": rng.uniform(0.5, 2)}
        user |= {"to": below, "share": 0.5} if below and rng.random() < 0.5 else {}
        site["withdrawals"] = [user | ({"shortage_cost": rng.uniform(0, 0.1)} if prices and rng.random() < 0.5 else {})]
    if prices:
        softened = {"min_outflow": 0.3 * flow, "max_outflow": 0.6 * flow}
        softened |= {"min_final_storage": 0.7 * site["max_storage"]} if "max_storage" in site else {}
        site |= (softened := {key: limit for key, limit in softened.items() if rng.random() < 0.25})
        site["soft"] = {key: 10 ** rng.uniform(-2, 0) for key in softened}
        if "plant" in site and rng.random() < 0.3:
            site["plant"]["firm_mw"], site["soft"]["firm_mw"] = 0.4 * site["plant"]["capacity_mw"], 1e-3


def _goal(rng, case, policy, measures):
    """A ranked goal that applies to the case, or None."""
    measure = str(rng.choice(measures))
    goal, site = {"measure": measure}, case.sites[rng.integers(len(case.sites))]
    found = policy.reservoirs[site.name]
    if measure.startswith("peak") or measure.endswith(("above", "below")) or rng.random() < 0.3:
        goal["of"] = site.name
    if measure.startswith("outflow"):
        goal["limit"] = found.outflow.max() * rng.uniform(0.2, 0.7) * rng.choice([1, 1.2], case.time.steps)
    elif measure.startswith("storage"):
        by_level = site.level_curve is not None and site.plant is None and rng.random() < 0.5
        goal |= {"level": rng.uniform(104, 112)} if by_level else {"limit": site.max_storage * rng.uniform(0.2, 0.6)}
    try:
        case.replace(goals=[goal])
    except ro.InputError:
        return None
    return ro.Goal(**goal)


def _goals(rng, case, *, prices):
    goals, policy, count = [], ro.simulate(case), rng.integers(1, 5)
    while len(goals) < count:
        if (goal := _goal(rng, case, policy, WAVES + (OTHERS + OF_PLANTS) * bool(goals))) is None:
            continue
        if goals and (chance := rng.random()) < 0.5:
            value = ro.simulate(case.replace(goals=[goal])).goals[0].value
            if chance < 0.25 and prices:
                goal = goal.replace(price=10 ** rng.uniform(-0.5, 1) / max(abs(value), 1))
            else:
                goal = goal.replace(**{"at_most" if goal.sign > 0 else "at_least": value * rng.uniform(0.8, 1.2)})
        elif rng.random() < 0.5:
            goal = goal.replace(slack=10 ** rng.uniform(-4, -1))
        goals.append(goal)
    return [goals[k] for k in rng.permutation(len(goals))]


def flood(seed, steps=10, most_sites=4):
    """A case with constant heads. Most can be passed."""
    rng = np.random.default_rng(seed)
    time, count, prices = _time(rng, steps), rng.integers(1, most_sites + 1), rng.random() < 0.4
    height, sites, flows = 10 ** rng.uniform(1.5, 3.5), [], np.zeros(count)
    for r in range(count):
        flows[r] += (own := height * rng.uniform(0.3, 1))
        site, below = {"name": f"site {r}", "inflow": _wave(rng, steps, own)}, None
        if r == 0 or rng.random() < 0.5:
            site |= _lake(rng, flows[r], flows[r] * time.hours.mean() * 0.0036)
        if r + 1 < count:
            flows[k := rng.integers(r + 1, min(r + 3, count))] += 0.8 * flows[r]
            site |= {"downstream": (below := f"site {k}")} | _reach(rng, time, flows[r])
        _river_keys(rng, site, flows[r], below, prices=prices)
        sites.append(site)
    fields = {"time": time, "price": rng.uniform(0.001, 0.01, steps), "name": f"flood-{seed}"}
    fields["reservoirs"] = [site for site in sites if "max_storage" in site]
    fields["junctions"] = [site for site in sites if "max_storage" not in site]
    if (plants := [site["plant"] for site in sites if "plant" in site]) and rng.random() < 0.25:
        fields["firm_mw"] = sum(plant["capacity_mw"] for plant in plants) * (0.4 if prices else 0.1)
        fields["soft"] = {"firm_mw": 1e-3} if prices else {}
    case = ro.Case(goals=[{"measure": "end_storage"}], **fields)
    objectives = [name for name in case.total_measures if name in ("supply", "benefit", "energy", "revenue")]
    objective = str(rng.choice(objectives)) if objectives and rng.random() < 0.4 else None
    return case.replace(goals=_goals(rng, case, prices=prices), objective=objective)


def optima(case, seconds=60):
    """The best value of each ranked goal and then of the objective, by SCIP; none if the case is infeasible."""
    return scip_solve(FloodModel(case), seconds=seconds)()


def reached(case, result):
    """What a result has in their place, and the slack of each."""
    earlier = [(result.goals[k].value, case.goals[k].slack or 1e-6) for k in case.earlier_goals]
    return [*earlier, (result.objective, 0.0)]
