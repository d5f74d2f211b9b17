"""The limits that a traced schedule breaks or misses, judged in the case's own units."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core.fields import Floats
from ...core.objectives import passes, passes_anywhere
from ...core.result import Violation
from ...core.units import VOLUME_HM3
from ..case import Case
from ..results.result import SYSTEM_NAME
from .systems import outflow_changes
from .tracing import Trace


class Excess(NamedTuple):
    """How far one limit is passed in each step."""

    asset: str
    key: str
    unit: str
    amounts: Floats
    """A shorter array holds the last steps."""
    limit: Any

    @property
    def broken(self) -> Any:
        return passes(self.amounts, self.limit)

    @property
    def is_broken(self) -> bool:
        """Whether it is `broken` in any step."""
        return passes_anywhere(self.amounts, self.limit)


def _short_of(limit: Floats, power: Floats) -> Floats:
    """A step with no firm output is short of none, even if a negative outflow makes its power negative."""
    return np.where(limit > 0, limit - power, 0.0)


def _transfer_excesses(case: Case, rows: Trace) -> Iterator[Excess]:
    system, flow = case.system, case.units.flow
    for k, (item, r) in enumerate(zip(case.transfers, system.transfers["station"])):
        moved = rows.moved[k] * system.steps[r]["to_flow"]
        least = np.where(system.transfer_steps[k]["least"] > 0, item.most, 0.0)
        yield Excess(item.reservoir, item.key, flow, least - moved, least)
        yield Excess(item.reservoir, item.key, flow, moved - item.most, item.most)
        if (capacity := item.capacity_mw) is not None:
            yield Excess(item.reservoir, "pump.capacity_mw", "MW", rows.pump_power[r] - capacity, capacity)


def _system_excess(case: Case, rows: Trace) -> Excess:
    assert case.system_firm is not None
    return Excess(SYSTEM_NAME, "firm_mw", "MW", case.system_firm - rows.system_output(case.system), case.system_firm)


def hard_excesses(case: Case, rows: Trace) -> Iterator[Excess]:
    """Each limit that a feasible schedule keeps."""
    volume, flow = case.units.volume, case.units.flow
    changes = None if case.system.plain else outflow_changes(case.system, rows.outflow)
    for r, profile in enumerate(case.profiles):
        name, storage = profile.reservoir.name, rows.storage[r] / VOLUME_HM3[volume]
        outflow = rows.outflow[r] * case.system.steps["to_flow"][r]
        yield Excess(name, profile.key("min"), volume, profile.min_storage - storage, profile.min_storage)
        yield Excess(name, profile.key("max"), volume, storage - profile.max_storage, profile.max_storage)
        yield Excess(name, "min_outflow", flow, profile.min_outflow - outflow, profile.min_outflow)
        if profile.reservoir.max_outflow is not None:
            yield Excess(name, "max_outflow", flow, outflow - profile.max_outflow, profile.max_outflow)
        if case.system.stations["has_firm"][r]:
            yield Excess(name, "firm_mw", "MW", _short_of(profile.firm_mw, rows.power[r]), profile.firm_mw)
        if math.isfinite(profile.min_final):
            miss = np.maximum(profile.min_final - storage[-1:], storage[-1:] - profile.max_final)
            yield Excess(name, profile.key("final"), volume, miss, profile.min_final)
        if changes is not None and profile.reservoir.has_ramps:
            rise, fall = profile.max_outflow_rise, profile.max_outflow_fall
            yield Excess(name, "max_outflow_rise", flow, changes[r] - rise, rise)
            yield Excess(name, "max_outflow_fall", flow, -changes[r] - fall, fall)
    yield from _transfer_excesses(case, rows)
    if case.system_firm is not None and not case.soft:
        yield _system_excess(case, rows)


def soft_excesses(case: Case, rows: Trace) -> Iterator[Excess]:
    """Each limit that may be missed at a price."""
    volume, flow = case.units.volume, case.units.flow
    for r, profile in enumerate(case.profiles):
        for key, limit in profile.soft.items():
            name, outflow = profile.reservoir.name, rows.outflow[r] * case.system.steps[r]["to_flow"]
            if key == "min_final_storage":
                miss = limit - rows.storage[r, -1:] / VOLUME_HM3[volume]
                yield Excess(name, profile.key("final"), volume, miss, limit)
            elif key == "firm_mw":
                yield Excess(name, key, "MW", _short_of(limit, rows.power[r]), limit)
            else:
                miss = limit - np.maximum(outflow, 0.0) if key == "min_outflow" else outflow - limit
                yield Excess(name, key, flow, miss, limit)
    if case.soft:
        yield _system_excess(case, rows)


def violations(case: Case, excesses: Iterable[Excess]) -> list[Violation]:
    """Those that pass the tolerance, by step."""
    found = [
        (case.time.steps - len(item.amounts) + int(t), item.asset, item.key, float(item.amounts[t]), item.unit)
        for item in excesses
        if item.is_broken
        for t in np.flatnonzero(item.broken)
    ]
    dates = case.time.dates if found else None
    return [
        Violation(asset=name, step=t + 1, date=dates[t] if dates else None, limit=limit, amount=amount, unit=unit)
        for t, name, limit, amount, unit in sorted(found, key=lambda item: item[0])
    ]
