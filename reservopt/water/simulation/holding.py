"""Keep in store what a schedule spills for nothing.

A search is indifferent to water that its objective has no use for. This pass leaves what each step delivers and
generates as it is, and stores the spill while there is room. That is the standard operating policy, with the schedule's
own deliveries as the demand and its own output as the capacity.
"""

from collections.abc import Iterator

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import some
from .breaches import breach
from .systems import as_plain
from .tracing import Trace, run_trace

_SAME_COST = 1e-11
"""Costs that differ by less than this share differ by rounding."""
_NO_COST = 1e-20
"""The square of a shortage that is rounding."""
NOISE = 1e3
"""A volume within this many of a station's `rounding` is none."""


def _least_on_the_way(system: System, own: Floats) -> tuple[Floats, Floats]:
    """For each station and step, the least of `own` wherever its outflow passes: below the station, and with it."""
    stations, count = system.stations, own.shape[1]
    below = np.full(own.shape, np.inf)
    for r in np.flatnonzero(stations["downstream"] >= 0)[::-1]:
        lower, delay = stations[r]["downstream"], stations[r]["delay"]
        below[r, : count - delay] = np.minimum(own[lower], below[lower])[delay:]
    return below, np.minimum(own, below)


def _ceiling(system: System, storage: Floats, extra: Floats) -> Floats:
    """The most to store, if step t may release `extra[t]` more than it does to get back under the storage limits."""
    room = np.maximum(system.steps["max_storage"] - storage, 0.0)
    shed = np.cumsum(np.clip(extra, 0.0, room.max(1, keepdims=True)), axis=1)
    return storage + np.minimum.accumulate((room + shed)[:, ::-1], axis=1)[:, ::-1] - shed


def _by_policy(system: System, rows: Trace, least_outflow: Floats, ceiling: Floats) -> Floats:
    """The end storages if each step delivers and generates what it does in `rows`, and stores the rest."""
    stations, steps, outflow = system.stations.copy(), system.steps.copy(), rows.outflow
    delivered = np.where(steps["outflow_weight"] < 0, outflow, np.minimum(outflow, steps["demand"]))
    steps["demand"], steps["capacity"] = np.maximum(delivered, least_outflow), rows.power
    stations["serves"], steps["outflow_weight"], steps["max_storage"] = 0.0, 0.0, ceiling
    ends = np.column_stack([steps["min_storage"][:, -1], ceiling[:, -1]])
    return run_trace(system._replace(stations=stations, steps=steps), trace.STANDARD_POLICY, ends=ends).storage


def releasing(system: System, outflow: Floats) -> Floats:
    """The end storages of a plain system that releases these outflows, as nearly as its storage limits allow."""
    steps = system.steps.copy()
    steps["min_outflow"] = steps["max_outflow"] = outflow
    ends = np.column_stack([steps["min_storage"][:, -1], steps["max_storage"][:, -1]])
    return run_trace(system._replace(steps=steps), trace.STANDARD_POLICY, ends=ends).storage


def _candidates(system: System, rows: Trace) -> Iterator[Floats]:
    """Schedules that hold water back, the boldest first."""
    steps, storage, outflow = system.steps, rows.storage, rows.outflow
    noise = NOISE * system.stations["rounding"][:, None]
    has_room = storage < steps["max_storage"] - noise
    idle = np.minimum(np.maximum(outflow - steps["min_outflow"], 0.0), rows.spill * (steps["outflow_weight"] >= 0))
    if not some((idle > noise) & has_room):
        return
    # Water held now is spilled later if the lake fills, which the outflow limits on its way must allow.
    extra = _least_on_the_way(system, np.where(steps["outflow_weight"] <= 0, steps["max_outflow"] - outflow, 0.0))[1]
    ceiling = _ceiling(system, storage, extra)
    if system.stations["has_upstream"].any():
        yield _by_policy(system, rows, np.zeros(storage.shape), ceiling)
    # The reservoirs below may need that spill. Then hold only what they spill too.
    idle_below, idle = _least_on_the_way(system, idle)
    if ((idle > noise) & has_room).any():
        yield np.maximum(_by_policy(system, rows, outflow - idle_below, ceiling), storage)
        # A later, larger spill may raise the tailwater. Then hold only what can be kept to the end.
        ceiling = _ceiling(system, storage, np.zeros(storage.shape))
        yield np.maximum(_by_policy(system, rows, outflow - idle_below, ceiling), storage)


def hold_back(system: System, schedule: Floats, *, may_gain: bool = True) -> Floats:
    """A schedule that costs no more than this one and is no less feasible, but spills less where there is room.

    Stored water can add head. Without `may_gain` that is declined, so that a swarm's objective stays its own.
    """
    rows = run_trace(system, trace.FROM_STORAGE, schedule)
    if not some(rows.spill):
        return schedule
    rounding = _SAME_COST * np.abs(rows.cost).sum() + _NO_COST
    for storage in _candidates(as_plain(system, rows), rows):
        held = run_trace(system, trace.FROM_STORAGE, np.concatenate([storage, rows.moved]))
        loss = (held.cost - rows.cost).sum() + (held.load_penalty - rows.load_penalty).sum()
        noise = NOISE * system.stations["rounding"].max()
        as_good = loss <= rounding and (may_gain or loss >= -rounding)
        spills_no_more = held.spill.sum() <= rows.spill.sum() + noise * storage.size
        if as_good and spills_no_more and breach(system, held) <= breach(system, rows) + noise:
            return held.schedule
    return schedule
