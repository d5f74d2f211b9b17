"""Seeded random rivers that mix withdrawals, soft limits, a firm output, pumps, ramps, level falls and backwater."""

import numpy as np

import reservopt as ro
from bench.statement import Statement
from reservopt.core.units import VOLUME_HM3, flow_hm3
from tests.network.rivers import draft, tighten


def _raised(curve, by):
    if not isinstance(curve, dict):
        return curve + by
    if "polynomial" in curve:
        return {"polynomial": [curve["polynomial"][0] + by, *curve["polynomial"][1:]]}
    return curve | {"level": curve["level"] + by}


def _back_up(rng, reservoirs, run):
    """Stand some plants on the lake below, so that it is above their own tailwater some of the time."""
    by_name, raised = {item["name"]: item for item in reservoirs}, dict.fromkeys(run.reservoirs, 0.0)
    for item in reversed(reservoirs):
        below = by_name.get(item.get("downstream"), {})
        if "plant" in item and "level_curve" in below and rng.random() < 0.5:
            own, lake = run.reservoirs[item["name"]].level, run.reservoirs[below["name"]].level + raised[below["name"]]
            head = own.min() - 100
            by = max(lake.mean() - 100 - 0.1 * head * rng.random(), _level(below, "max") - 100 - 0.2 * head)
            item["level_curve"], raised[item["name"]] = _raised(item["level_curve"], by), by
            item["plant"] |= {"tailwater": _raised(item["plant"]["tailwater"], by), "backwater": True}


def _level(item, end):
    return float(ro.Reservoir(**item).level_curve(getattr(np, end)(item[f"{end}_storage"])))


def _still_tailwater(item):
    return float(ro.Plant(**item["plant"]).tailwater(0.0))


def _add_withdrawals(rng, reservoirs, r, flow, worth):
    """Inflows make up for what the known schedule takes, which is returned."""
    item, taken, count = reservoirs[r], {}, len(reservoirs[r]["inflow"])
    for name in ("town", "farms")[: rng.choice([0, 0, 1, 2])]:
        demand = flow * rng.uniform(0.05, 0.6) * (rng.uniform(0, 2, count) * (rng.random(count) < 0.8))
        part = {"name": name, "demand": demand if rng.random() < 0.6 else demand.mean(), "weight": rng.uniform(0, 4)}
        taken[name] = np.full(count, part["demand"])
        if rng.random() < 0.6:
            part["shortage_cost"] = worth * rng.choice([0, 0.2, 1, 5]) * rng.random()
            taken[name] *= rng.random()
        if r + 1 < len(reservoirs) and rng.random() < 0.5:
            receiver = reservoirs[rng.integers(r + 1, len(reservoirs))]
            part |= {"to": receiver["name"], "share": rng.choice([1.0, rng.random()])}
            receiver["inflow"] = receiver["inflow"] - part["share"] * taken[name]
        item["inflow"] = item["inflow"] + taken[name]
        item.setdefault("withdrawals", []).append(part)
    return taken


def _add_machines(rng, item, flow):
    plant, count = item["plant"], len(item["inflow"])
    if rng.random() < 0.35:
        capacity = plant["capacity_mw"] * rng.uniform(0.2, 1) * np.where(rng.random(count) < 0.1, 0, 1)
        pump = {"capacity_mw": capacity, "efficiency": rng.uniform(0.7, 0.95)}
        if plant.get("backwater") or rng.random() < 0.5 or _level(item, "min") < _still_tailwater(item) + 1:
            pump["max_flow"] = flow * rng.uniform(0.2, 1.5)
        item["pump"] = pump
    if rng.random() < 0.3:
        plant["capacity_mw"] = plant["capacity_mw"] * rng.choice([0, 0.5, 1, 1, 1], count)
    plant |= {"plant_factor": rng.choice([1, 1, 0.6]), "head_loss": rng.choice([0, 0.5])}


def _add_limits(rng, item, found, worth, mwh_worth):
    """Ramps that the known schedule keeps, and soft limits that it need not."""
    change, flow = np.diff(found.outflow, prepend=item.get("previous_outflow", found.outflow[0])), found.outflow.mean()
    for key, sign in (("max_outflow_rise", 1), ("max_outflow_fall", -1)):
        if rng.random() < 0.25:
            least = np.maximum(sign * change, 0.0) + 0.02 * flow
            item[key] = least.max() if rng.random() < 0.5 else 1.2 * least
    soft = item["soft"] = {}
    for key, share in (("min_outflow", rng.uniform(0.6, 1.2)), ("max_outflow", rng.uniform(1.2, 1.5))):
        if rng.random() < 0.25:
            item[key], soft[key] = flow * share, worth * 10 ** rng.uniform(-1.5, 1.5)
    if np.any(item.get("min_outflow", 0) > item.get("max_outflow", np.inf)):
        del item["max_outflow"]
        soft.pop("max_outflow", None)
    if "final_storage" not in item and rng.random() < 0.25:
        item["min_final_storage"] = np.min(item["max_storage"]) * rng.uniform(0.9, 1)
        soft["min_final_storage"] = worth * 10 ** rng.uniform(-1.5, 1.5)
    if "plant" in item and rng.random() < 0.25:
        item["plant"]["firm_mw"] = min(
            found.power_mw.mean() * rng.uniform(0.5, 1.3), np.max(item["plant"]["capacity_mw"])
        )
        soft["firm_mw"] = mwh_worth * 10 ** rng.uniform(-1.5, 1.5)


def _limit_fall(rng, item, storage, hours):
    """A limit on the level's fall that the known schedule keeps. A lake without a curve gets a straight one."""
    if rng.random() < (0.25 if "level_curve" in item else 0.6):
        item.setdefault("level_curve", {"polynomial": [50.0, 20 / np.max(item["max_storage"])]})
        level = ro.Reservoir(**item).level_curve(storage)
        fall = -np.diff(level) * 24 / hours
        least = np.maximum(fall, 0.0) + 0.02 * np.abs(fall).mean()
        item["max_level_fall"] = least.max() if rng.random() < 0.5 else 1.2 * least


def real_river(seed, curves="mixed", **shape):
    """A feasible case. The arguments are those of `random_case`."""
    rng, tight, reservoirs, fields, run = draft(seed, curves, **{"tight": False} | shape)
    volume = flow_hm3(fields["units"].flow, fields["time"].hours) / VOLUME_HM3[fields["units"].volume]
    size = max(abs(run.objective), 1.0 if fields["objective"] == "supply" else 1e-9)
    worth = size / max(item.outflow @ volume for item in run.reservoirs.values())
    mwh_worth, taken = size / max(1000 * run.energy_gwh, 1e-3), {}
    _back_up(rng, reservoirs, run)
    for r, item in enumerate(reservoirs):
        flow = run.reservoirs[item["name"]].outflow.mean()
        taken[item["name"]] = _add_withdrawals(rng, reservoirs, r, flow, worth)
        if "plant" in item:
            _add_machines(rng, item, flow)
    known = {"storage": {name: item.storage for name, item in run.reservoirs.items()}}
    if any(taken.values()):
        known["taken"] = {name: flows for name, flows in taken.items() if flows}
    run = ro.simulate(ro.Case(reservoirs=reservoirs, **fields), **known)
    for item in reservoirs:
        tighten(rng, item, run.reservoirs[item["name"]], tight, firm=True)
        _add_limits(rng, item, run.reservoirs[item["name"]], worth, mwh_worth)
    plants = [item for item in reservoirs if "plant" in item]
    output = sum(item["plant"]["plant_factor"] * run.reservoirs[item["name"]].power_mw for item in plants)
    if (chance := rng.random()) < 0.25:
        fields["firm_mw"] = np.maximum(output, 0.0) * rng.uniform(0.7, 0.98)
    elif chance < 0.5:
        price = mwh_worth * 10 ** rng.uniform(-1.5, 1.5)
        fields |= {"firm_mw": max(output.mean(), 0.0) * rng.uniform(0.7, 1.3), "soft": {"firm_mw": price}}
    for r, item in enumerate(reservoirs):
        _limit_fall(np.random.default_rng([seed, r]), item, known["storage"][item["name"]], fields["time"].hours)
    case = ro.Case(reservoirs=[reservoirs[r] for r in rng.permutation(len(reservoirs))], **fields)
    return case if ro.simulate(case, **known).feasible else real_river(seed + 10**6, curves, **shape)


def strained(case, seed):
    """The case with one of the river's own hard limits made harder to meet, and often impossible."""
    rng, run = np.random.default_rng(seed), ro.simulate(case)
    reservoirs, r = list(case.reservoirs), int(rng.integers(len(case.reservoirs)))
    item, flow = reservoirs[r], abs(run.reservoirs[reservoirs[r].name].outflow.mean()) or 1.0
    if (chance := rng.random()) < 0.35:
        return case.replace(firm_mw=abs(run.energy_gwh) * 1000 / case.time.hours.sum() * rng.uniform(0.5, 1.3), soft={})
    if chance < 0.7:
        ramp = flow * rng.uniform(0, 0.1)
        reservoirs[r] = item.replace(max_outflow_rise=ramp, max_outflow_fall=ramp)
    else:
        city = ro.Withdrawal(name="city", demand=flow * rng.uniform(0.2, 1.2))
        reservoirs[r] = item.replace(withdrawals=[*item.withdrawals, city])
    return case.replace(reservoirs=reservoirs)


def highs(case):
    """HiGHS's optimum of a "linear" case, or None if it is infeasible. Under `supply` the figure means nothing."""
    from scipy import optimize

    model = Statement(case)
    (symbols, numbers), ca = model.problem(), model.ca
    x, f, g = (symbols[key] for key in "xfg")
    at_zero = ca.Function("lp", [x], [f, ca.gradient(f, x), g, ca.jacobian(g, x)])(np.zeros(x.shape[0]))
    constant, cost, offsets = (item.full().ravel() for item in at_zero[:3])
    cost = cost * (case.objective != "supply")
    unit, worth = np.abs(case.system.steps["inflow"]).mean(), np.abs(cost).max() or 1.0
    rows = optimize.LinearConstraint(at_zero[3].sparse(), *((numbers[key] - offsets) / unit for key in ("lbg", "ubg")))
    found = optimize.milp(cost / worth, constraints=rows, bounds=(numbers["lbx"] / unit, numbers["ubx"] / unit))
    if model.impossible or not found.success:
        return None
    return case.system.offset + case.system.sign * (constant[0] + found.fun * worth * unit)
