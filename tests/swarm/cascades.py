"""Synthetic cascades of the two kinds that are hard for a swarm."""

import numpy as np

import reservopt as ro


def _plant(flow, head, rng):
    tailwater = {"polynomial": [100, rng.uniform(0.0, 0.06) * head / flow]}
    most = rng.uniform(1.6, 3.5) * flow
    return {"capacity_mw": 7.8e-3 * most * head, "output_coefficient": 8.5, "max_flow": most, "tailwater": tailwater}


def _tree(rng, size):
    """Each reservoir's neighbour below: a main stem, with side branches."""
    return [min(r + int(rng.choice([1, 1, 1, 2, 3])), size - 1) for r in range(size - 1)] + [None]


def peaking(seed, size=12, steps=48):
    """Hours of prices on a river of ponds below a lake, each of which must end where it began."""
    rng, hours = np.random.default_rng(seed), np.arange(steps)
    price = 45 - 14 * np.cos((hours - 3) * np.pi / 12) - 9 * np.cos((hours - 1) * np.pi / 6) + rng.normal(0, 4, steps)
    reservoirs, arriving = [], np.zeros(size)
    for r, below in enumerate(_tree(rng, size)):
        local = rng.uniform(10, 100) if arriving[r] else rng.uniform(300, 2000)
        flow, head = local + arriving[r], rng.uniform(12, 100 if r == 0 else 45)
        span = 0.0036 * flow * (500 if r == 0 else rng.choice([1.5, 4, 10, 30, 60]))
        fields = {"initial_storage": 0.8 * span, "final_storage": 0.8 * span, "max_storage": span}
        fields |= {"min_outflow": rng.uniform(0.0, 0.4) * flow, "max_outflow": rng.uniform(2.8, 6) * flow}
        fields |= {"level_curve": {"polynomial": [100 + head, (0.15 if r == 0 else 0.05) * head / span]}}
        if below is not None:
            arriving[below] += flow
            fields |= {"downstream": f"dam{below}", "delay_steps": int(rng.integers(3)), "previous_outflow": flow}
        reservoirs.append(ro.Reservoir(name=f"dam{r}", inflow=local, plant=_plant(flow, head, rng), **fields))
    time = ro.Time(steps=steps, step="hour")
    return ro.Case(name=f"peaking-{seed}", objective="revenue", price=price, time=time, reservoirs=reservoirs)


def drought(seed, size=7, steps=96, most=None):
    """Lakes, ponds and weirs whose minimum outflows need the water of those above, through a dry second half.

    `most` limits each outflow to this multiple of the mean flow.
    """
    rng, months = np.random.default_rng(seed), np.arange(steps)
    wetness = (
        (1 + 0.7 * np.sin(months * np.pi / 6)) * rng.lognormal(0, 0.3, steps) * np.where(2 * months < steps, 1.3, 0.7)
    )
    reservoirs, arriving = [], np.zeros(size)
    for r, below in enumerate(_tree(rng, size)):
        local = rng.uniform(0, 30) if arriving[r] else rng.uniform(100, 400)
        flow, head = local + arriving[r], rng.uniform(30, 120)
        span = 2.63 * flow * (rng.choice([0, 0.3, 1, 4]) if arriving[r] else rng.uniform(4, 12))
        fields = {"min_storage": 50, "max_storage": 50 + span, "initial_storage": 50 + 0.7 * span}
        fields |= {"min_final_storage": 50 + 0.7 * span, "max_outflow": most and most * flow}
        fields |= {"min_outflow": flow * (rng.uniform(0.3, 0.55) if arriving[r] else 0.05)}
        fields |= {"level_curve": {"polynomial": [100 + 0.8 * head, 0.2 * head / (50 + span)]}}
        fields |= {"evaporation_mm": 100, "area_curve": {"polynomial": [2, 0.05]}}
        if below is not None:
            arriving[below] += flow
            fields |= {"downstream": f"dam{below}", "delay_steps": int(rng.random() < 0.2), "previous_outflow": flow}
        reservoirs.append(ro.Reservoir(name=f"dam{r}", inflow=local * wetness, plant=_plant(flow, head, rng), **fields))
    time = ro.Time(steps=steps, step="730 h")
    return ro.Case(name=f"drought-{seed}", objective="energy", time=time, reservoirs=reservoirs)


def lake(seed, steps=480):
    """One lake whose plant falls short of its capacity in dry years."""
    rng, months = np.random.default_rng(seed), np.arange(steps)
    wetness = np.exp(
        0.9 * np.sin(months * np.pi / 6) + np.convolve(rng.normal(0, 0.14, steps + 7), np.ones(8), "valid")
    )
    flow, head, span = 200, rng.uniform(80, 170), 6300 * rng.uniform(0.2, 0.7)
    plant = {"capacity_mw": 8.5e-3 * flow * head * rng.uniform(0.8, 1.3), "output_coefficient": 8.5, "tailwater": 100}
    curve = {"polynomial": [100 + 0.65 * head, 0.5 * head / span, -0.15 * head / span**2]}
    fields = {"max_storage": span, "initial_storage": 0.3 * span, "max_outflow": rng.uniform(1.8, 4) * flow * 3}
    dam = ro.Reservoir(name="dam", inflow=flow * wetness / wetness.mean(), level_curve=curve, plant=plant, **fields)
    time = ro.Time(steps=steps, step="730 h")
    return ro.Case(name=f"lake-{seed}", objective="capacity_shortfall", time=time, reservoirs=[dam])
