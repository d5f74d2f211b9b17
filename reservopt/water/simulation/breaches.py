"""The ranges of the hard limits, for `network/runs.py` and `network/infeasible.py` only. New code uses `limits.py`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from .systems import has_hard_load
from .tracing import Trace

SYSTEM = -1
"""In place of a station, for the firm output of them all."""


class Range(NamedTuple):
    """A quantity with a row for each of its `stations`, and the range that it has to stay in."""

    keys: tuple[str, str]
    """What its lower and its upper limit are called."""
    stations: Any
    values: Floats
    low: Any
    high: Any
    volume: Any = 1.0
    """The hm3 that a unit of it counts as."""
    unit: Any = 1.0
    """The size of the unit in which the case gives it."""

    @property
    def beyond(self) -> Floats:
        """How far it lies above the range; negative below it."""
        return self.values - np.clip(self.values, self.low, self.high)


def ranges(system: System, rows: Trace, unit: float = 1.0) -> Iterator[Range]:
    """Every hard limit, those on storage first. `unit` is the case's unit of volume, in hm3."""
    steps, everyone, flow = system.steps, np.arange(len(system.stations)), 1 / system.steps["to_flow"]
    yield Range(("low", "high"), everyone, rows.storage, steps["min_storage"], steps["max_storage"], unit=unit)
    keys = "min_outflow", "max_outflow"
    yield Range(keys, everyone, rows.outflow, steps["min_outflow"], steps["max_outflow"], unit=flow)
    if system.stations["has_firm"].any():
        firm = np.where(steps["firm"] > 0, steps["firm"], -np.inf)
        yield Range(("firm_mw", ""), everyone, rows.power, firm, np.inf, steps["firm_volume"])
    if system.plain:
        return
    keys = "max_outflow_fall", "max_outflow_rise"
    changes = np.diff(rows.outflow * steps["to_flow"], prepend=system.stations["previous_outflow"][:, None])
    yield Range(keys, everyone, changes, -steps["max_fall"], steps["max_rise"], flow)
    limits, owners = system.transfer_steps, system.transfers["station"]
    yield Range(("least", "most"), owners, rows.moved, limits["least"], limits["most"], unit=flow[owners])
    pumps = system.transfers["own_share"] > 0
    power, capacity = rows.pump_power[owners[pumps]], limits["capacity"][pumps]
    volume = np.divide(rows.moved[pumps], power, out=np.zeros(power.shape), where=power > 0)
    yield Range(("", "pump.capacity_mw"), owners[pumps], power, -np.inf, capacity, volume)
    if has_hard_load(system):
        output, load = rows.system_output(system)[None], system.load
        yield Range(("firm_mw", ""), [SYSTEM], output, load["firm"], np.inf, load["firm_volume"])
