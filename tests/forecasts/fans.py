"""Seeded synthetic rivers under a forecast, in which lakes overflow or run dry in the first step of some members."""

import numpy as np

import reservopt as ro


def fan(seed, lakes=1, members=6, steps=4):
    """A linear case, and its members by site."""
    rng, names = np.random.default_rng(seed), [f"lake {k + 1}" for k in range(lakes)]
    reservoirs, goals, flows = [], [], {}
    wetness = rng.lognormal(0, rng.uniform(0.3, 1), (members, 1))
    for k, name in enumerate(names):
        top = rng.uniform(20, 80)
        lake = {"name": name, "max_storage": top, "initial_storage": top * rng.choice([0.05, 0.5, 0.95])}
        lake |= {"downstream": names[rng.integers(k + 1, lakes)]} if k + 1 < lakes else {}
        lake |= {"delay_steps": 1, "previous_outflow": 10} if k + 1 < lakes and rng.random() < 0.3 else {}
        reservoirs.append(lake | {"demand": rng.uniform(5, 30, steps) * (k + 1)})
        flows[name] = 20 * wetness * rng.lognormal(0, 0.5, (members, steps))
        for measure, limit, price in (
            ("outflow_above", rng.uniform(15, 50) * (k + 1), 2),
            ("storage_below", top * rng.uniform(0.3, 1), 0.5),
            ("storage_above", top * rng.uniform(0.5, 1), 0.3),
            ("peak_outflow", None, 2),
            ("shortage", None, 3),
        ):
            if measure == "shortage" or rng.random() < 0.6:
                goals.append(ro.Goal(measure=measure, of=name, limit=limit, price=price * rng.uniform(0.1, 1)))
    fields = {"time": ro.Time(steps=steps, step="day", start="2030-01-01"), "units": ro.Units(flow="hm3/step")}
    return ro.Case(reservoirs=reservoirs, goals=goals, **fields), flows


def spread_out(case, seed, members=4, spread=0.25):
    """Members round a case's own inflows."""
    shares = np.random.default_rng(seed).lognormal(0, spread, (members, case.time.steps))
    return {profile.reservoir.name: shares * profile.inflow for profile in case.profiles}
