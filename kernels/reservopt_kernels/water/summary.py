"""A traced schedule in the case's own units, against the limits as the case states them: the arithmetic of an audit.

Of the packed system it reads only what converts units and adds up. So a slip in packing a limit cannot hide here.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.one_lane import one_lane
from ..curves import curve_at
from . import trace
from .limits import KINDS, Quantity
from .packed import System

PLAIN = tuple(kind for kind in KINDS if kind.plain)
"""The kinds of limit that `summarise` judges. They lead the table, and the rows of `stated`."""
INFLOW, EVAPORATION, DEMAND, BENEFIT, CAPACITY = range(len(PLAIN), len(PLAIN) + 5)
"""The further rows of `stated`."""
OUTFLOW, SPILL, EVAPORATED, SHORTAGE, WORTH = range(5)
SERIES = 5
COST, SPILT, IN_TRANSIT, MWH, RELIABILITY, RESILIENCE, VULNERABILITY = range(7)
TOTALS = 7
MEASURES = ("supply", "capacity_shortfall", "energy", "revenue", "benefit", "shortage", "end_storage", "firm_output")
"""The totals that `summarise` finds. The first and the sixth leave out the withdrawals."""
INITIAL, MIN_FINAL, MAX_FINAL = range(3)
MIN_STORAGE, MAX_STORAGE = ([kind.key for kind in PLAIN].index(key) for key in ("min_storage", "max_storage"))

_QUANTITIES, _SIDES = np.array([kind.quantity for kind in PLAIN]), np.array([kind.side for kind in PLAIN])
_HUGE, _ROUNDING = 1e200, 4e-16

_curve_at = one_lane(curve_at)


@inline
def _passes(excess: float, limit: float, tolerance: float) -> bool:
    return not excess <= tolerance * max(1.0, abs(limit))


@lean_kernel
def supply_indices(demand: Floats, delivered: Floats, tolerance: float, shortage: Floats) -> tuple[float, float, float]:
    """Fill `shortage`; return reliability, resilience and vulnerability, after Hashimoto, Stedinger and Loucks 1982."""
    failures, onsets, worst, depths, failing = 0, 0, 0.0, 0.0, False
    for t in range(len(demand)):
        short = demand[t] - delivered[t]
        shortage[t] = short if short > _ROUNDING * demand[t] else 0.0
        failed = _passes(shortage[t], demand[t], tolerance)
        if failed and not failing:
            onsets, depths, worst = onsets + 1, depths + worst, 0.0
        if failed and demand[t] > 0.0:
            worst = max(worst, shortage[t] / demand[t])
        failures, failing = failures + failed, failed
    if not failures:
        return 1.0, 1.0, 0.0
    return 1 - failures / len(demand), (onsets - failing) / max(failures - failing, 1), (depths + worst) / onsets


@helper
def _is_suspect(values: Floats, limits: Floats, side: float, tolerance: float) -> bool:
    found = False
    for t in range(len(limits)):
        found |= _passes(side * (values[t] - limits[t]), limits[t], tolerance)
    return found


@inline
def _add_up(
    system: System, rows: Floats, stated: Floats, series: Floats, price: Floats, volume: float, measures: Floats
) -> None:
    """Fill `measures`, in the order of MEASURES."""
    supply = unused = mwh = revenue = benefit = shortage = end_storage = 0.0
    count, firm = rows.shape[2], np.inf
    for r in range(len(system.reservoirs)):
        squares = largest = 0.0
        for t in range(count):
            hm3, capacity = 1.0 / system.steps[r, t].to_flow, stated[r, CAPACITY, t]
            short, largest = series[r, SHORTAGE, t] * hm3, max(largest, stated[r, DEMAND, t] * hm3)
            squares, shortage = squares + short * short, shortage + short
            benefit += stated[r, BENEFIT, t] * rows[trace.OUTFLOW, r, t]
            unused += 1.0 - rows[trace.POWER, r, t] / capacity if capacity > 0.0 else 0.0
        supply += squares / (largest * largest) if largest > 0.0 else 0.0
        end_storage += rows[trace.STORAGE, r, count - 1]
    for t in range(count):
        output, hours = 0.0, system.steps[0, t].hours
        for r in range(len(system.reservoirs)):
            output += system.reservoirs[r].plant_factor * rows[trace.POWER, r, t] - rows[trace.PUMP_POWER, r, t]
        mwh, revenue, firm = mwh + output * hours, revenue + output * hours * price[t], min(firm, output)
    found = supply, unused, mwh / 1000.0, revenue, benefit / volume, shortage / volume, end_storage / volume, firm
    for k in range(len(found)):
        measures[k] = found[k]


@lean_kernel
def summarise(
    system: System,
    rows: Floats,
    worth: Floats,
    stated: Floats,
    ends: Floats,
    curves: Record,
    knots: Floats,
    price: Floats,
    volume: float,
    tolerance: float,
    states: Floats,
    series: Floats,
    totals: Floats,
    measures: Floats,
    suspects: Any,
) -> bool:
    """Convert the `rows` of a trace and the `worth` of water, which may be empty. `volume` is the case's unit in hm3.

    `stated` is (reservoirs, rows, steps), `ends` is (reservoirs, 3), and the level `curves` are in the case's units.
    Fills `states`, (reservoirs, 2, steps + 1), with the storages and the levels from the start on; `series`,
    (reservoirs, SERIES, steps); `totals`, (reservoirs, TOTALS); and the `measures`. Marks `suspects`, by kind and
    reservoir, where a PLAIN limit or an end condition may be broken. Returns whether the simulation has overflowed.
    """
    count, bounded = rows.shape[2], True
    for r in range(len(system.reservoirs)):
        cost = spilt = in_transit = mwh = 0.0
        own, states[r, 0, 0] = series[r], ends[r, INITIAL]
        for t in range(count):
            step, outflow, power = system.steps[r, t], rows[trace.OUTFLOW, r, t], rows[trace.POWER, r, t]
            end, spent, spill = rows[trace.STORAGE, r, t], rows[trace.COST, r, t], rows[trace.SPILL, r, t]
            bounded &= abs(end) + abs(outflow) + abs(power) + abs(spent) < _HUGE
            states[r, 0, t + 1], own[OUTFLOW, t], own[SPILL, t] = (
                end / volume,
                outflow * step.to_flow,
                spill * step.to_flow,
            )
            own[EVAPORATED, t] = stated[r, EVAPORATION, t] + rows[trace.EVAPORATED, r, t] * step.to_flow
            own[WORTH, t] = worth[r, t] * volume if len(worth) and math.isfinite(worth[r, t]) else np.nan
            cost, spilt, mwh = cost + spent, spilt + spill, mwh + power * step.hours
        reservoir = system.reservoirs[r]
        for j in range(reservoir.spread + 1):
            for t in range(max(count - reservoir.delay - j, 0), count):
                in_transit += system.knots[reservoir.reach + j, 0] * rows[trace.OUTFLOW, r, t]
        totals[r, COST], totals[r, SPILT], totals[r, IN_TRANSIT], totals[r, MWH] = (
            cost,
            spilt / volume,
            in_transit / volume,
            mwh,
        )
        indices = supply_indices(stated[r, DEMAND], own[OUTFLOW], tolerance, own[SHORTAGE])
        totals[r, RELIABILITY], totals[r, RESILIENCE], totals[r, VULNERABILITY] = indices
        for t in range(count + 1):
            states[r, 1, t] = _curve_at(curves[r], knots, states[r, 0, t])
        last, least = states[r, 0, count], ends[r, MIN_FINAL]
        for k in range(len(_SIDES)):
            values = own[OUTFLOW] if _QUANTITIES[k] == Quantity.OUTFLOW else rows[trace.POWER, r]
            values = states[r, 0, 1:] if _QUANTITIES[k] == Quantity.STORAGE else values
            suspects[k, r] = _is_suspect(values, stated[r, k], _SIDES[k], tolerance)
            if k == MIN_STORAGE and least > -np.inf:
                suspects[k, r] |= _passes(max(least - last, last - ends[r, MAX_FINAL]), least, tolerance)
    _add_up(system, rows, stated, series, price, volume, measures)
    return not bounded
