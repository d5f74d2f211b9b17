"""The least of a river's Lagrangian, which `reservopt/water/methods/river/bound.py` describes, in closed form."""

import math
from typing import NamedTuple

from ..arrays import Floats, Record
from ..compiler.jit import inline, lean_kernel
from .packed import System
from .physics import arriving_steps

ROUNDING = 1e-15
"""The bound is lowered by this share of the sizes of its terms, which covers the rounding of their sum."""


class Linear(NamedTuple):
    """What makes a convex river linear. The first four are by reservoir."""

    area: Floats
    """At a storage of zero, on the line that the area follows."""
    area_slope: Floats
    head: Floats
    """The working head."""
    output_limit: Floats
    lift: Floats
    """By transfer."""


class Charges(NamedTuple):
    """What the multipliers of limits charge for a unit of each quantity, by reservoir and step."""

    outflow: Floats
    power: Floats
    storage: Floats
    pumping: Floats


@inline
def _least_by_outflow(
    reservoir: Record, step: Record, rate: float, most_mw: float, price: float, per_mw: float, most: float
) -> float:
    """The least of an outflow's cost and price, which lies at an end, a kink or a stationary point."""
    square, hm3_per_mw = reservoir.shortage_weight, 1.0 / rate if rate > 0.0 else 0.0
    least, full = (
        min(max(step.min_outflow, step.firm * hm3_per_mw), most),
        min(step.max_flow, most_mw * hm3_per_mw),
    )
    give, found = 0.5 / square if square > 0.0 else 0.0, math.inf
    for x in (least, most, full, step.demand - give * price, step.demand - give * (price + min(per_mw, 0.0) * rate)):
        outflow = min(max(x, least), most)
        power = step.firm if per_mw > 0.0 else rate * min(outflow, full)
        found = min(found, per_mw * power + square * max(step.demand - outflow, 0.0) ** 2 + price * outflow)
    return found


@inline
def _least_by_transfer(transfer: Record, limits: Record, price: float) -> float:
    square, slope = transfer.shortage_weight, price - transfer.shortage_price
    stationary = limits.most - 0.5 * slope / square if square > 0.0 else limits.least if slope > 0.0 else limits.most
    moved = min(max(stationary, limits.least), limits.most)
    return price * moved + (square * (limits.most - moved) + transfer.shortage_price) * (limits.most - moved)


@lean_kernel
def least_by_transfers(
    system: System, lift: Floats, marginal: Floats, pumping: Floats, gained: Floats
) -> tuple[float, float]:
    """The transfers' part of the least, and the sum of its terms' sizes. `gained` rises by the most that they add."""
    count, found, size = system.steps.shape[1], 0.0, 0.0
    for k in range(len(system.transfers)):
        transfer = system.transfers[k]
        for t in range(count):
            limits = system.transfer_steps[k, t]
            price = (limits.power_weight + pumping[transfer.reservoir, t]) * limits.rate_mw * lift[k]
            for r, share in ((transfer.reservoir, transfer.own_share), (transfer.other, transfer.other_share)):
                if r >= 0:
                    price -= share * marginal[r, t]
                    gained[r, t] += max(share * limits.least, share * limits.most)
            part = _least_by_transfer(transfer, limits, price)
            found, size = found + part, size + abs(part)
    return found, size


@lean_kernel
def least_lagrangian(system: System, linear: Linear, marginal: Floats, charges: Charges, gained: Floats) -> float:
    """The least, without the limits' constants. `gained`, by reservoir and step, is work space that starts at zero."""
    count = system.steps.shape[1]
    found, size = least_by_transfers(system, linear.lift, marginal, charges.pumping, gained)
    for r in range(len(system.reservoirs)):
        reservoir = system.reservoirs[r]
        low, high, worth = reservoir.initial, reservoir.initial, 0.0
        for t in range(count):
            step, value = system.steps[r, t], marginal[r, t]
            kept, inflow = 1.0 - step.depth * linear.area_slope[r], step.inflow - step.depth * linear.area[r]
            # Without a finite ceiling on the outflow, a price a hair below zero would give no bound at all.
            most = min(max(kept * low, kept * high) + inflow - step.min_storage + gained[r, t], step.max_outflow)
            price = value + step.outflow_weight + charges.outflow[r, t]
            for j in range(arriving_steps(reservoir, t, count)):
                weight = system.knots[reservoir.reach + j, 0]
                gained[reservoir.downstream, t + reservoir.delay + j] += weight * most
                price -= weight * marginal[reservoir.downstream, t + reservoir.delay + j]
            per_mw, worth = step.power_weight + charges.power[r, t], worth - kept * value
            rate, most_mw = step.yield_mw * linear.head[r], min(step.installed, linear.output_limit[r])
            by_outflow = _least_by_outflow(reservoir, step, rate, most_mw, price, per_mw, most)
            by_start = min(worth * low, worth * high)
            found += by_outflow + by_start - value * inflow
            size += abs(by_outflow) + abs(by_start) + abs(value * inflow) + abs(value * step.max_storage)
            low, high, worth = step.min_storage, step.max_storage, value + charges.storage[r, t]
        found, size = found + min(worth * low, worth * high), size + abs(worth * high)
    # A running sum rounds at every step, and those errors grow as the root of their number.
    return found - ROUNDING * (size + abs(found) * system.steps.size**0.5)
