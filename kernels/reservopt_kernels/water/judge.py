"""One traced schedule against the table of limits. A limit's *owners* are reservoirs, transfers or the system."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Record
from ..compiler.jit import inline, lean_kernel
from ..compiler.one_lane import one_lane
from .limits import Quantity
from .measure import (
    BY_FLOW,
    BY_LENGTH,
    BY_VOLUME,
    IN_LOAD,
    IN_TRANSFERS,
    ROWS,
    Node,
    measure,
    measure_transfer,
    threshold_in,
)
from .packed import System
from .trace import OUTFLOW, POWER, PUMP_POWER, STORAGE

THRESHOLD, VALUE, VOLUME, PRICE = range(4)
"""The rows that `tabulate` fills."""

_FOOT = 0.3048
"""The smallest unit of length that a case can have, and so the strictest to take a tolerance in."""

_measure, _measure_transfer = one_lane(measure), one_lane(measure_transfer)


class Traced(NamedTuple):
    """A traced schedule, by reservoir or transfer and step."""

    rows: Floats
    """Those of `trace`."""
    moved: Floats


@inline
def _owners(system: System, row: Record) -> int:
    if system.plain and not row.plain:
        return 0
    if row.records == IN_LOAD:
        return min(len(system.load), 1)
    return len(system.transfers) if row.records == IN_TRANSFERS else len(system.reservoirs)


@inline
def _threshold(system: System, row: Record, owner: int, t: int) -> float:
    """The threshold in step t, which is infinite if the limit does not apply."""
    none = row.side * np.inf
    if row.records == IN_LOAD:
        return threshold_in(system.load[t], row)
    if row.records == IN_TRANSFERS:
        no_pump = row.quantity == Quantity.PUMP_POWER and system.transfers[owner].own_share < 0.0
        return none if no_pump else threshold_in(system.transfer_steps[owner, t], row)
    threshold = threshold_in(system.steps[owner, t], row)
    return none if row.zero_is_none and threshold <= 0.0 else threshold


@inline
def _value(system: System, traced: Traced, row: Record, owner: int, t: int) -> tuple[float, float]:
    """The quantity in step t, and the hm3 that a unit of it counts as."""
    if row.records == IN_LOAD:
        output = 0.0
        for r in range(len(system.reservoirs)):
            output += system.reservoirs[r].plant_factor * traced.rows[POWER, r, t] - traced.rows[PUMP_POWER, r, t]
        return output, system.load[t].firm_volume
    if row.records == IN_TRANSFERS:
        r, own = system.transfers[owner].reservoir, system.transfer_steps[owner, t]
        return _measure_transfer(
            row.quantity, system.steps[r, t], own, traced.moved[owner, t], traced.rows[PUMP_POWER, r, t]
        )
    reservoir, r = system.reservoirs[owner], owner
    start, last_flow = reservoir.initial, reservoir.previous_outflow
    if t:
        start, last_flow = (
            traced.rows[STORAGE, r, t - 1],
            traced.rows[OUTFLOW, r, t - 1] * system.steps[r, t - 1].to_flow,
        )
    end, outflow, power = traced.rows[STORAGE, r, t], traced.rows[OUTFLOW, r, t], traced.rows[POWER, r, t]
    at = Node(reservoir, system.steps[r, t], system.knots, start, end, outflow, last_flow, power)
    return _measure(row.quantity, at)


@inline
def _price(system: System, row: Record, t: int) -> float:
    """The cost of a miss by one packed unit. It is infinite, except for a soft firm output of the system."""
    return system.load[t].price * system.load[t].hours if row.records == IN_LOAD else np.inf


@inline
def _case_unit(row: Record, step: Record, volume_unit: float) -> float:
    """The size, in packed units, of the unit in which the case gives a limit."""
    if row.scale == BY_FLOW:
        return 1.0 / step.to_flow
    return volume_unit if row.scale == BY_VOLUME else _FOOT if row.scale == BY_LENGTH else 1.0


@lean_kernel
def find_owners(system: System, owned: Any) -> None:
    """Mark in `owned`, (kinds, owners), who has each limit in some step. A soft limit that costs nothing is none."""
    for k in range(len(ROWS)):
        row = ROWS[k]
        for owner in range(_owners(system, row)):
            if _price(system, row, 0) > 0.0:
                for t in range(system.steps.shape[1]):
                    if abs(_threshold(system, row, owner, t)) < np.inf:
                        owned[k, owner] = True
                        break


@lean_kernel
def tabulate(system: System, traced: Traced, k: int, owners: Ints, out: Floats) -> None:
    """Fill `out`, (4, owners, steps), for row k of the table."""
    row = ROWS[k]
    for i in range(len(owners)):
        for t in range(system.steps.shape[1]):
            out[THRESHOLD, i, t] = _threshold(system, row, owners[i], t)
            out[VALUE, i, t], out[VOLUME, i, t] = _value(system, traced, row, owners[i], t)
            out[PRICE, i, t] = _price(system, row, t)


@lean_kernel
def judge(
    system: System, traced: Traced, tolerance: float, volume_unit: float, noise: Floats, missed: Any
) -> tuple[float, bool]:
    """The hm3 by which the hard limits are passed in all, and whether each miss is small enough to overlook.

    A miss must be within `tolerance` of its threshold or of the case's unit, and within its reservoir's `noise` in hm3.
    The system's firm output takes the last reservoir's. `missed`, (kinds, owners), marks every miss however small.
    """
    violation, feasible = 0.0, True
    for k in range(len(ROWS)):
        row = ROWS[k]
        for owner in range(_owners(system, row)):
            if _price(system, row, 0) < np.inf:
                continue
            r = len(noise) - 1 if row.records == IN_LOAD else owner
            r = system.transfers[owner].reservoir if row.records == IN_TRANSFERS else r
            for t in range(system.steps.shape[1]):
                threshold = _threshold(system, row, owner, t)
                if row.side * threshold == np.inf:
                    continue
                value, volume = _value(system, traced, row, owner, t)
                miss = row.side * (value - threshold)
                if not miss <= 0.0:
                    limit = traced.rows[OUTFLOW, r, t] - value if row.rated else threshold
                    size = max(_case_unit(row, system.steps[r, t], volume_unit), abs(limit))
                    feasible &= miss <= tolerance * size and miss * volume <= noise[r]
                    violation += miss * volume
                    missed[k, owner] = True
    return violation, feasible
