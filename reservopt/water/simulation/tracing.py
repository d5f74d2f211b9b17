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
    tallies: Floats
    """By the number of a goal, its measure, with the sign turned if that is to be kept high."""

    storage, outflow, arrivals = _row(trace.STORAGE), _row(trace.OUTFLOW), _row(trace.ARRIVALS)
    evaporated, power, spill = _row(trace.EVAPORATED), _row(trace.POWER), _row(trace.SPILL)
    cost, transferred, pump_power = _row(trace.COST), _row(trace.TRANSFERRED), _row(trace.PUMP_POWER)
    penalty = _row(trace.PENALTY)
    """The part of `cost` that is priced goals, soft limits and shortage costs."""

    @property
    def schedule(self) -> Floats:
        return np.concatenate([self.storage, self.moved])

    def net_outputs(self, system: System) -> Floats:
        """The MW of each reservoir's plant, less its pump, as a mean over each step."""
        return system.reservoirs["plant_factor"][:, None] * self.power - self.pump_power

    def system_output(self, system: System) -> Floats:
        """The sum of the `net_outputs`."""
        return self.net_outputs(system).sum(0)


def work_shape(system: System) -> tuple[int, int]:
    """The first two sizes of the `work` that `settle` needs."""
    goals = int(system.goals["goal"][-1, 0]) + 1 if len(system.goals) else 0
    return settle.WORK_ROWS, max(len(system.reservoirs), goals)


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
    cost, tallies = trace.trace(system, mode, given, ends, moved, rows, 0, count), _NOTHING
    if settled and not system.plain:
        paths = settle.Paths(*(values.reshape(-1, 1) for values in (rows[trace.STORAGE], rows[trace.OUTFLOW], moved)))
        work = np.zeros((*work_shape(system), 1))
        cost, tallies = trace.settle_trace(system, paths, work, rows, load_penalty), work[settle.TALLY, :, 0]
    return Trace(rows, moved, load_penalty, cost, tallies)


def trace_calls(system: System, calls: Calls, ends: Floats) -> Trace:
    """The water of the standard policy on a river with tunnels. Its power and its costs are not right."""
    rows, moved = np.zeros((trace.ROWS, *system.steps.shape)), np.zeros(system.transfer_steps.shape)
    scratch = system._replace(steps=system.steps.copy(), transfer_steps=system.transfer_steps.copy())
    trace.trace_calls(scratch, calls, ends, moved, rows)
    return Trace(rows, moved, np.zeros(rows.shape[2]), np.nan, _NOTHING)
