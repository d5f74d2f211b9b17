"""One schedule through a packed system.

A *schedule* has a row for each reservoir, with its end storages, and then one for each transfer, with the volumes that
it moves; all in hm3.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reservopt_kernels.water import settle, trace
from reservopt_kernels.water.calls import Calls
from reservopt_kernels.water.packed import System

from ...core.fields import Floats

_NOTHING = np.zeros((0, 0))


def _row(k: int) -> Any:
    return property(lambda self: self.block[k])


@dataclass
class Trace:
    """What a schedule does, in packed units."""

    block: Floats
    """The rows of `trace`, each by reservoir and step. They have the names below."""
    moved: Floats
    """By transfer and step."""
    load_penalty: Floats
    """By step: the cost of missing the system's soft firm output, which is no reservoir's."""
    total_cost: float

    storage, outflow, arrivals = _row(trace.STORAGE), _row(trace.OUTFLOW), _row(trace.ARRIVALS)
    evaporated, power, spill = _row(trace.EVAPORATED), _row(trace.POWER), _row(trace.SPILL)
    cost, transferred, pump_power = _row(trace.COST), _row(trace.TRANSFERRED), _row(trace.PUMP_POWER)
    penalty = _row(trace.PENALTY)
    """The part of `cost` that is soft limits and shortage costs."""

    @property
    def schedule(self) -> Floats:
        return np.concatenate([self.storage, self.moved])

    def system_output(self, system: System) -> Floats:
        """The MW of all plants, less all pumps, as a mean over each step."""
        return (system.reservoirs["plant_factor"][:, None] * self.power - self.pump_power).sum(0)


def run_trace(
    system: System, mode: int, given: Floats = _NOTHING, ends: Floats = _NOTHING, *, settled: bool = True
) -> Trace:
    """Simulate the schedule in `given`, whose first rows are outflows if `mode` says so; or the standard policy.

    Without `settled`, only the water is right.
    """
    size, count = system.steps.shape
    rows, load_penalty, given = np.zeros((trace.ROWS, size, count)), np.zeros(count), np.array(given, order="C")
    moved = np.zeros(system.transfer_steps.shape) if mode == trace.STANDARD_POLICY else given[size:]
    assert moved.shape == system.transfer_steps.shape
    cost = trace.trace(system, mode, given, ends, moved, rows, 0, count)
    if settled and not system.plain:
        paths = settle.Paths(*(values.reshape(-1, 1) for values in (rows[trace.STORAGE], rows[trace.OUTFLOW], moved)))
        cost = trace.settle_trace(system, paths, np.zeros((settle.WORK_ROWS, size, 1)), rows, load_penalty)
    return Trace(rows, moved, load_penalty, cost)


def trace_calls(system: System, calls: Calls, ends: Floats) -> Trace:
    """The water of the standard policy on a river with tunnels. Its power and its costs are not right."""
    rows, moved = np.zeros((trace.ROWS, *system.steps.shape)), np.zeros(system.transfer_steps.shape)
    scratch = system._replace(steps=system.steps.copy(), transfer_steps=system.transfer_steps.copy())
    trace.trace_calls(scratch, calls, ends, moved, rows)
    return Trace(rows, moved, np.zeros(rows.shape[2]), np.nan)
