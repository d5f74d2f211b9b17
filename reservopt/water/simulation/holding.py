"""Keep in store what a schedule spills for nothing.

A search is indifferent to water that its objective has no use for. This pass leaves what each step delivers and
generates as it is, and stores the spill while there is room. That is the standard operating policy, with the schedule's
own deliveries as the demand and its own output as the capacity.
"""

from collections.abc import Iterator

import numpy as np

from reservopt_kernels.water import holding, trace
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import largest, some, total
from ..packing.pack import copied
from .limits import breach
from .systems import as_plain
from .tracing import Trace, run_trace

_SAME_COST = 1e-11
"""Costs that differ by less than this share differ by rounding."""
_NO_COST = 1e-20
"""The square of a shortage that is rounding."""
NOISE = 1e3
"""A volume within this many of a reservoir's `rounding` is none."""


def _policy_storage(system: System) -> Floats:
    """The end storages under the standard policy, which here keeps the end condition too."""
    last, ends = system.steps[:, -1], np.empty((len(system.reservoirs), 2))
    ends[:, 0], ends[:, 1] = last["min_storage"], last["max_storage"]
    return run_trace(system, trace.STANDARD_POLICY, ends=ends, settled=False).storage


def _by_policy(system: System, rows: Trace, least_outflow: Floats, ceiling: Floats) -> Floats:
    """The end storages if each step delivers and generates what it does in `rows`, and stores the rest."""
    reservoirs, steps, outflow = copied(system.reservoirs), copied(system.steps), rows.outflow
    delivered = np.where(steps["outflow_weight"] < 0, outflow, np.minimum(outflow, steps["demand"]))
    steps["demand"], steps["capacity"] = np.maximum(delivered, least_outflow), rows.power
    reservoirs["serves"], steps["outflow_weight"], steps["max_storage"] = 0.0, 0.0, ceiling
    return _policy_storage(system._replace(reservoirs=reservoirs, steps=steps))


def releasing(system: System, outflow: Floats) -> Floats:
    """The end storages of a plain system that releases these outflows, as nearly as its storage limits allow."""
    steps = copied(system.steps)
    steps["min_outflow"] = steps["max_outflow"] = outflow
    return _policy_storage(system._replace(steps=steps))


def _candidates(system: System, rows: Trace) -> Iterator[Floats]:
    """Schedules that hold water back, the boldest first."""
    storage, found = rows.storage, np.empty((holding.ROWS, *rows.storage.shape))
    spills, spills_idly = holding.room_to_hold(system, storage, rows.outflow, rows.spill, NOISE, found)
    # Water held now is spilled later if the lake fills, which the outflow limits on its way must allow.
    if spills and some(system.reservoirs["has_upstream"]):
        yield _by_policy(system, rows, np.zeros(storage.shape), found[holding.CEILING])
    # The reservoirs below may need that spill. Then hold only what they spill too.
    if spills_idly:
        needed = rows.outflow - found[holding.IDLE_BELOW]
        yield np.maximum(_by_policy(system, rows, needed, found[holding.CEILING]), storage)
        # A later, larger spill may raise the tailwater. Then hold only what can be kept to the end.
        yield np.maximum(_by_policy(system, rows, needed, found[holding.LASTING_CEILING]), storage)


def hold_back(system: System, schedule: Floats, *, may_gain: bool = True) -> Floats:
    """A schedule that costs no more than this one and is no less feasible, but spills less where there is room.

    Stored water can add head. Without `may_gain` that is declined, so that a swarm's objective stays its own.
    """
    rows = run_trace(system, trace.FROM_STORAGE, schedule)
    if not some(rows.spill):
        return schedule
    rounding = _SAME_COST * total(np.abs(rows.cost)) + _NO_COST
    noise = NOISE * largest(system.reservoirs["rounding"])
    for storage in _candidates(as_plain(system, rows), rows):
        held = run_trace(system, trace.FROM_STORAGE, np.concatenate([storage, rows.moved]))
        loss = total(held.cost - rows.cost) + total(held.load_penalty - rows.load_penalty)
        as_good = loss <= rounding and (may_gain or loss >= -rounding)
        spills_no_more = total(held.spill) <= total(rows.spill) + noise * storage.size
        if as_good and spills_no_more and breach(system, held) <= breach(system, rows) + noise:
            return held.schedule
    return schedule
