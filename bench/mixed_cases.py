"""Seeded synthetic hydropower cases that mix every feature, and are small enough for brute force."""

from typing import Any

import numpy as np

import reservopt as ro

_OBJECTIVES = ("energy", "revenue", "capacity_shortfall")
_SHAPES = ((1, 2), (1, 3), (1, 4), (1, 6), (2, 2), (2, 3), (2, 3), (3, 2))
"""Lakes and steps."""
_HOURS = {"month": 730, "week": 168, "day": 24, "hour": 1}
_FOOT = 60.0
"""Each lake's floor stands this many m above the next one's."""

_Fields = dict[str, Any]


def _curve(rng: np.random.Generator, axes: tuple[str, str], top: float, base: float, rise: float) -> _Fields:
    """A rising curve from zero to `top`: a polynomial of up to the sixth degree, or a table that bends both ways."""
    if rng.random() < 0.5:
        x, y = (np.append(0.0, steps.cumsum() / steps.sum()) for steps in rng.uniform(0.2, 1, (2, rng.integers(2, 7))))
        return {axes[0]: top * x, axes[1]: base + rise * y}
    degree, bend = rng.choice([2, 3, 4, 6]), rng.uniform(-0.9, 0.5) * (rng.random() < 0.8)
    terms = np.zeros(degree + 1)
    terms[:2], terms[-1] = (base, rise / top), rise * bend / degree / top**degree
    return {"polynomial": terms}


def _plant(rng: np.random.Generator, flow: float, floor: float, depth: float, steps: int) -> _Fields:
    """`floor` is the level of the empty lake. One tailwater in ten rises so far that a flood drowns the plant."""
    fall = rng.uniform(5, 50)
    head, rise = fall + 0.6 * depth, rng.uniform(1, 8) if rng.random() < 0.9 else fall + depth
    capacity = 8.5e-3 * flow * head * rng.uniform(0.7, 3)
    plant: _Fields = {
        "capacity_mw": capacity * (rng.choice([0.5, 1, 1], steps) if rng.random() < 0.15 else 1),
        "tailwater": _curve(rng, ("outflow", "level"), 8 * flow, floor - fall, rise)
        if rng.random() < 0.7
        else floor - fall,
        "head_from": str(rng.choice(["mean_storage", "mean_level"])),
        "head_loss": rng.choice([0, 0.8]),
        "plant_factor": rng.choice([1, 1, 0.7]),
    }
    heads = head * np.array([0.5, 0.9, 1.4])
    plant["efficiency"] = {"head": heads, "efficiency": rng.uniform(0.7, 0.93, 3)} if rng.random() < 0.25 else 0.87
    if rng.random() < 0.25:
        plant["output_limit"] = {"head": heads, "mw": capacity * np.sort(rng.uniform(0.4, 1.2, 3))}
    if rng.random() < 0.4:
        plant["max_flow"] = flow * rng.uniform(0.8, 2.5)
    return plant


def _lake(rng: np.random.Generator, flow: float, floor: float, hours: float, steps: int) -> _Fields:
    """`flow` is the mean that passes it, in m3/s."""
    top, depth = flow * 0.0036 * hours * 10 ** rng.uniform(-0.3, 0.9), rng.uniform(10, 70)
    lake: _Fields = {
        "initial_storage": top * rng.uniform(0.4, 0.8),
        "min_storage": top * rng.uniform(0, 0.3),
        "max_storage": top * (rng.choice([0.85, 1], steps) if rng.random() < 0.3 else 1),
        "level_curve": _curve(rng, ("storage", "level"), top, floor, depth),
        "plant": _plant(rng, flow, floor, depth, steps),
        "demand": flow * rng.uniform(0.6, 1.2),
    }
    if rng.random() < 0.4:
        lake["area_curve"] = _curve(rng, ("storage", "area"), top, top / 100, top / 25)
        lake["evaporation_mm"] = rng.uniform(-50, 400, steps)
    if rng.random() < 0.12:
        lake["pump"] = {"capacity_mw": 4e-3 * flow * depth, "efficiency": 0.85, "max_flow": flow * rng.uniform(0.3, 1)}
    if rng.random() < 0.12:
        lake["spillway"] = {
            "storage": top * np.array([0.6, 0.8, 1]),
            "outflow": flow * np.array([0, rng.random(), 1.5]),
        }
    if rng.random() < 0.12:
        axis, low, high = ("level", floor, floor + 1.6 * depth) if rng.random() < 0.5 else ("storage", 0.0, top)
        lake["outlet"] = {axis: np.linspace(low, high, 4), "outflow": flow * (0.5 + rng.uniform(0.1, 1, 4).cumsum())}
    return lake


def _join(rng: np.random.Generator, lake: _Fields, flow: float, below: str | None, worth: float) -> None:
    """Give a lake its reach and its withdrawal. `worth` is about that of one hm3 to the objective."""
    if below is not None:
        lake |= {"downstream": below, "delay_steps": int(rng.random() < 0.3), "previous_outflow": flow}
        if rng.random() < 0.2:
            lake["routing"] = rng.dirichlet([2, 1])
        lake["plant"]["backwater"] = bool(rng.random() < 0.3)
    if rng.random() < 0.15:
        user: _Fields = {"name": "town", "demand": flow * rng.uniform(0.05, 0.3)}
        user |= {"shortage_cost": worth * rng.uniform(0.2, 2)} if rng.random() < 0.7 else {}
        lake["withdrawals"] = [user | ({"to": below, "share": 0.6} if below and rng.random() < 0.5 else {})]


def _limit(rng: np.random.Generator, lake: _Fields, run: Any, hours: float, worth: float) -> None:
    """Add hard limits that a simulated `run` of the lake keeps, and soft ones that it need not."""
    outflow, slack = np.maximum(run.outflow, 0.0), rng.choice([1.0, 0.95, 0.6])
    change = np.diff(outflow, prepend=lake.get("previous_outflow", outflow[0]))
    hard = {
        "min_outflow": (0.35, outflow.min() * slack),
        "max_outflow": (0.25, outflow.max() / slack),
        str(rng.choice(["final_storage", "min_final_storage"])): (
            0.6,
            np.clip(run.storage[-1], lake["min_storage"], np.ravel(lake["max_storage"])[-1]),
        ),
        "max_outflow_rise": (0.1, max(change.max(), 0.0) + 0.1 * outflow.mean()),
        "max_outflow_fall": (0.1, max(-change.min(), 0.0) + 0.1 * outflow.mean()),
        "max_level_fall": (0.12, (max(-np.diff(run.level).min(), 0.0) + 0.5) * 24 / hours),
    }
    lake |= {key: limit for key, (chance, limit) in hard.items() if rng.random() < chance}
    if rng.random() < 0.3:
        lake["plant"]["firm_mw"] = max(run.power_mw.min(), 0.0) * slack
    if rng.random() < 0.15 and "max_outflow" not in lake:
        lake |= {"min_outflow": 1.2 * outflow.mean(), "soft": {"min_outflow": worth * rng.uniform(0.1, 3)}}
    elif rng.random() < 0.08:
        lake["plant"]["firm_mw"] = min(1.2 * run.power_mw.mean(), np.min(lake["plant"]["capacity_mw"]))
        lake["soft"] = {"firm_mw": worth * 0.0036 * outflow.mean() / max(run.power_mw.mean(), 1e-3)}


def mixed_case(seed: int) -> ro.Case:
    """A case in hm3 and m3/s. Few are infeasible."""
    rng, objective = np.random.default_rng(seed), _OBJECTIVES[seed % 3]
    (count, steps), step = _SHAPES[rng.integers(len(_SHAPES))], str(rng.choice(list(_HOURS)))
    hours, own = _HOURS[step], 10 ** rng.uniform(1, 3) * rng.uniform(0.2, 1, count)
    worth = {"energy": 0.1, "revenue": 4000.0, "capacity_shortfall": 0.5 / (own.sum() * 0.0036 * hours)}[objective]
    lakes = []
    for r, flow in enumerate(own.cumsum()):
        lake = _lake(rng, flow, 100 + _FOOT * (count - r), hours, steps)
        lake |= {"name": f"lake {r + 1}", "inflow": own[r] * rng.lognormal(0, 0.5, steps)}
        _join(rng, lake, flow, f"lake {r + 2}" if r + 1 < count else None, worth)
        lakes.append(lake)
    fields: _Fields = {
        "name": f"mixed-{seed}",
        "objective": objective,
        "time": ro.Time(steps=steps, step=step, start="2001-01"),
    }
    fields["price"] = rng.normal(40, 30, steps) if objective == "revenue" else None
    policy = ro.simulate(ro.Case.model_validate(fields | {"reservoirs": lakes}))
    for lake in lakes:
        _limit(rng, lake, policy.reservoirs[lake["name"]], hours, worth)
    if rng.random() < 0.12:
        output = sum(lake["plant"]["plant_factor"] * policy.reservoirs[lake["name"]].power_mw for lake in lakes)
        fields["firm_mw"] = 0.95 * max(np.min(output), 0.0)
    if rng.random() < 0.12:
        peak = {"measure": "peak_outflow", "of": lakes[-1]["name"]}
        highest = policy.reservoirs[lakes[-1]["name"]].outflow.max()
        fields["goals"] = [
            peak | ({"at_most": 1.2 * highest} if rng.random() < 0.5 else {"price": worth * 0.002 * hours})
        ]
    return ro.Case.model_validate(fields | {"reservoirs": lakes})
