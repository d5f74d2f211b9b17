"""The kernels of operating rules in vectorised NumPy: baselines of the benchmarks, and oracles of the tests.

They cover plain systems without a firm output, and leave out the work that a case does not need.
"""

from typing import Any

import numpy as np

from reservopt.core.fields import Floats
from reservopt_kernels.rules.sdp import Stages
from reservopt_kernels.water.packed import System

from .numpy_kernels import PackedReservoir


def _cost(reservoir: PackedReservoir, step: Any, start: Floats, end: Floats, outflow: Floats) -> Floats:
    if reservoir.shortage_weight:
        shortage = np.maximum(step["demand"] - outflow, 0.0)
        shortage *= shortage
        shortage *= reservoir.shortage_weight
        return shortage
    if not reservoir.plant:
        return step["outflow_weight"] * outflow
    level = (
        (reservoir.level(start) + reservoir.level(end)) / 2
        if reservoir.mean_level
        else reservoir.level((start + end) / 2)
    )
    head = np.maximum(level - reservoir.tailwater(outflow * step["to_flow"]), 0.0)
    power = np.minimum(step["yield_mw"] * np.minimum(outflow, step["max_flow"]) * head, step["capacity"])
    return step["power_weight"] * power + step["outflow_weight"] * outflow


def _step(
    reservoir: PackedReservoir, step: Any, start: Floats, water: Floats, order: Any, price: float
) -> tuple[Floats, ...]:
    """The end storage, the outflow and the cost with its violations."""
    end = np.minimum(np.clip(water - order, step["min_storage"], step["max_storage"]), water)
    outflow = water - end
    cost = _cost(reservoir, step, start, end, outflow)
    if step["min_outflow"] or step["max_outflow"] < np.inf:
        cost += price * np.abs(outflow - np.clip(outflow, step["min_outflow"], step["max_outflow"]))
    if (water < step["min_storage"]).any():
        cost += price * np.maximum(step["min_storage"] - water, 0.0)
    return end, outflow, cost


def _steps(system: System, r: int) -> list[dict[str, float]]:
    return [dict(zip(system.steps.dtype.names or (), row)) for row in system.steps[r].tolist()]


def sdp_sweep(system: System, stages: Stages, value: Floats) -> Floats:
    """The values (classes, storages) before the first stage, from those after the last.

    A stage is one set of array operations over all inflow classes, orders and storages.
    """
    reservoir, storage = PackedReservoir(system), stages.low + stages.cell * np.arange(stages.nodes)
    rows = stages.nodes * np.arange(len(value))[:, None, None]
    for t, step in reversed(list(enumerate(_steps(system, 0)))):
        water = storage + (step["inflow"] + stages.inflows[t])[:, None, None]
        if step["depth"]:
            water -= step["depth"] * reservoir.area(storage)
        end, _, cost = _step(reservoir, step, storage, water, stages.orders[t][:, None], stages.violation_price)
        place = np.maximum(end, step["min_storage"], out=end)
        place -= stages.low
        place *= 1 / stages.cell
        node = place.astype(np.intp)
        place -= node
        node += rows
        place *= np.diff(value, append=value[:, -1:]).take(node)
        cost += place
        cost += value.take(node)
        if not stages.knows_inflow:
            cost = (stages.chances[t] @ cost.reshape(len(cost), -1)).reshape(cost.shape)
        value = stages.chances[t] @ cost.min(1) if stages.knows_inflow else cost.min(1)
    return value


def curves_cost(system: System, seasons: Any, curves: Floats, flows: Floats, shares: Floats, price: float) -> Floats:
    """The cost of each of a population of zone rules. The arrays are those of `Zones`, with a rule in each column."""
    size, count, rules = *system.steps.shape, np.arange(curves.shape[-1])
    arrivals, total = np.zeros((size, count, len(rules))), np.zeros(len(rules))
    for r, record in enumerate(system.reservoirs):
        reservoir, storage = PackedReservoir(system, r), np.full(len(rules), record["initial"])
        below, delay = record["downstream"], record["delay"]
        for t, step in enumerate(_steps(system, r)):
            zone = (storage < curves[r, seasons[t]]).sum(0)
            order = flows[r, seasons[t], zone, rules] / step["to_flow"]
            if step["demand"]:
                order = np.maximum(order, shares[r, zone, rules] * step["demand"])
            order = np.minimum(np.maximum(order, step["min_outflow"]), step["max_outflow"])
            water = storage + step["inflow"] + arrivals[r, t]
            if step["depth"]:
                water -= step["depth"] * reservoir.area(storage)
            storage, outflow, cost = _step(reservoir, step, storage, water, order, price)
            total += cost
            if below >= 0 and t + delay < count:
                arrivals[below, t + delay] += outflow
    return total
