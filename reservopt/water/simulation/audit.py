"""The fields of a Result, from a re-simulated schedule."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.objectives import passes
from ...core.quick import largest, mean, some, total
from ...core.text import counted
from ...core.units import VOLUME_HM3
from ...errors import InputError
from ..case import Case
from ..model.profile import Profile
from ..results.result import Baseline, ReservoirResult, SystemResult, WithdrawalResult
from .marginals import NO_MARGINALS, Marginals
from .policy import run_policy
from .tracing import Trace
from .violations import hard_excesses, soft_excesses, violations

_RUNNING = 1e-5
"""A flow below this share of what a pump can lift is where a search stopped, not a machine that runs."""


def _objective(system: System, rows: Trace) -> float:
    return system.offset + system.sign * rows.total_cost


def _supply_indices(shortage: Floats, demand: Floats) -> dict[str, float]:
    """Reliability, resilience and vulnerability, after Hashimoto, Stedinger and Loucks 1982."""
    failed = passes(shortage, demand)
    failures = int(np.count_nonzero(failed))
    if not failures:
        return {"reliability": 1.0, "resilience": 1.0, "vulnerability": 0.0}
    begins = failed.copy()
    begins[1:] &= ~failed[:-1]
    onsets, unfinished = begins.nonzero()[0], int(failed[-1])
    share = np.divide(shortage, demand, out=np.zeros(len(demand)), where=failed & (demand > 0))
    return {
        "reliability": 1 - failures / len(failed),
        "resilience": (len(onsets) - unfinished) / max(failures - unfinished, 1),
        "vulnerability": mean(np.maximum.reduceat(share, onsets)),
    }


def _shortage(demand: Floats, delivered: Floats) -> dict[str, Any]:
    shortage = np.maximum(demand - delivered, 0.0)
    shortage[shortage <= 4e-16 * demand] = 0.0
    return {"demand": demand.copy(), "shortage": shortage} | _supply_indices(shortage, demand)


def _as_given(given: Any, values: Floats) -> float | Floats:
    """One number where the case gave one."""
    return given if isinstance(given, float) else values.copy()


def _gwh(case: Case, power: Floats) -> float:
    return float((power * case.time.hours).sum()) / 1000


def _uses(case: Case, profile: Profile, outflow: Floats, power: Floats) -> dict[str, Any]:
    fields = _shortage(profile.demand, outflow) if some(profile.demand) else {}
    if (plant := profile.reservoir.plant) is not None:
        fields["power_mw"], fields["energy_gwh"] = power, plant.plant_factor * _gwh(case, power)
        fields["firm_mw"] = _as_given(plant.firm_mw, profile.soft.get("firm_mw", profile.firm_mw))
        fields["capacity_mw"] = _as_given(plant.capacity_mw, profile.capacity_mw)
    return fields


def _transfers(case: Case, r: int, rows: Trace, marginals: Marginals) -> dict[str, Any]:
    """The withdrawals and the pump of station r, and what those of others bring it or take from it."""
    fields: dict[str, Any] = {}
    taken, to_flow = {}, case.system.steps[r]["to_flow"]
    for k, (item, transfer) in enumerate(zip(case.transfers, case.system.transfers)):
        if transfer["other"] == r:
            key = "pumped_out" if item.is_pump else "returns"
            fields[key] = fields.get(key, 0.0) + abs(transfer["other_share"]) * rows.moved[k] * to_flow
        elif transfer["station"] == r and item.is_pump:
            power = rows.pump_power[r]
            fields |= {"pumped": rows.moved[k] * to_flow, "pump_mw": power, "pump_gwh": _gwh(case, power)}
        elif transfer["station"] == r:
            flow, cost = rows.moved[k] * to_flow, marginals.of_withdrawal(case, k, rows)
            taken[item.name] = WithdrawalResult(taken=flow, marginal_cost=cost, **_shortage(item.most, flow))
    if taken:
        fields["withdrawals"] = {item.name: taken[item.name] for item in case.profiles[r].reservoir.withdrawals}
    return fields


def _arrivals(case: Case, r: int, rows: Trace) -> Floats | None:
    system = case.system
    if not system.stations[r]["has_upstream"] or not len(feeders := np.flatnonzero(system.stations["downstream"] == r)):
        return None
    arrivals = rows.arrivals[r] * system.steps[r]["to_flow"]
    for feeder in feeders:
        earlier = case.profiles[feeder].previous_outflow
        arrivals[: len(earlier)] += earlier
    return arrivals


def _reservoir(case: Case, r: int, rows: Trace, marginals: Marginals) -> ReservoirResult:
    system, profile, volume = case.system, case.profiles[r], VOLUME_HM3[case.units.volume]
    station, to_flow, curve = system.stations[r], system.steps[r]["to_flow"], profile.reservoir.level_curve
    storage = np.concatenate([[profile.initial], rows.storage[r] / volume])
    outflow = rows.outflow[r] * to_flow
    offset = np.count_nonzero(profile.capacity_mw) if system.offset else 0.0
    return ReservoirResult(
        storage=storage,
        outflow=outflow,
        spill=rows.spill[r] * to_flow,
        level=None if curve is None else curve(storage),
        marginal_value=marginals.of_water(case, r),
        marginal_cost=marginals.of_limits(case, r),
        inflow=profile.inflow.copy(),
        arrivals=_arrivals(case, r, rows),
        evaporation=profile.evaporation + rows.evaporated[r] * to_flow,
        min_storage=profile.min_storage.copy(),
        max_storage=profile.max_storage.copy(),
        objective=offset + system.sign * total(rows.cost[r]),
        spill_volume=total(rows.spill[r]) / volume,
        in_transit=total(rows.outflow[r, case.time.steps - station["delay"] :]) / volume,
        **_uses(case, profile, outflow, rows.power[r]),
        **_transfers(case, r, rows, marginals),
    )


def _system(case: Case, rows: Trace, marginals: Marginals) -> SystemResult | None:
    firm = case.system_firm
    if firm is None and np.count_nonzero(case.system.stations["has_plant"]) < 2:
        return None
    output, firm = rows.system_output(case.system), None if firm is None else firm.copy()
    return SystemResult(output_mw=output, firm_mw=firm, marginal_cost=marginals.of_system(case))


def _against_policy(case: Case, objective: float) -> dict[str, Any]:
    rows = run_policy(case)
    broken = {item.key for item in hard_excesses(case, rows) if item.is_broken}
    policy = Baseline(objective=_objective(case.system, rows), feasible=not broken, broken_limits=sorted(broken))
    saved = case.system.sign * (policy.objective - objective)
    gain = saved / abs(policy.objective) + 0.0 if abs(policy.objective) > 1e-12 else None
    return {"standard_policy": policy, "gain": gain}


def _pumping_notes(case: Case, rows: Trace) -> Iterator[str]:
    for k, (item, r) in enumerate(zip(case.transfers, case.system.transfers["station"])):
        least = _RUNNING * case.system.transfer_steps[k]["most"].max()
        if item.is_pump and (both := np.minimum(rows.moved[k], rows.outflow[r]) > least).any():
            steps, first = counted(int(both.sum()), "step"), case.time.label(int(both.argmax()))
            yield (
                f"{item.reservoir} pumps and releases at once in {steps}, first in {first}. "
                "The model allows that, and at a negative price it pays; one reversible unit could not do it."
            )


def _net_energy(reservoirs: Mapping[str, ReservoirResult]) -> float | None:
    plants = [item for item in reservoirs.values() if item.energy_gwh is not None]
    return sum((item.energy_gwh or 0.0) - (item.pump_gwh or 0.0) for item in plants) if plants else None


def audit(case: Case, rows: Trace, marginals: Marginals = NO_MARGINALS, *, policy: bool = True) -> dict[str, Any]:
    """The fields of a Result for a traced schedule; with `policy`, beside the standard policy."""
    system = case.system
    if not all(largest(np.abs(values)) < 1e200 for values in (rows.storage, rows.outflow, rows.power, rows.cost)):
        raise InputError(f"{case.name}: the simulation overflows; check that the schedule is in the case's units")
    order = {profile.reservoir.name: r for r, profile in enumerate(case.profiles)}
    reservoirs = {item.name: _reservoir(case, order[item.name], rows, marginals) for item in case.reservoirs}
    objective, broken = _objective(system, rows), violations(case, hard_excesses(case, rows))
    return {
        "objective": objective,
        "feasible": not broken,
        "violations": broken,
        "penalty": 0.0 if system.plain else float(rows.penalty.sum() + rows.load_penalty.sum()),
        "shortfalls": violations(case, soft_excesses(case, rows)),
        "notes": list(_pumping_notes(case, rows)),
        "time": case.time,
        "units": case.units,
        "price": case.prices.copy() if case.objective == "revenue" else None,
        "reservoirs": reservoirs,
        "system": _system(case, rows, marginals),
        "energy_gwh": _net_energy(reservoirs),
        "spill_volume": sum(item.spill_volume for item in reservoirs.values()),
        **(_against_policy(case, objective) if policy else {}),
    }
