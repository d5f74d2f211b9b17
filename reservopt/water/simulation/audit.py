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
    return float(total(power * case.time.hours)) / 1000


def _uses(case: Case, profile: Profile, outflow: Floats, power: Floats) -> dict[str, Any]:
    fields = _shortage(profile.demand, outflow) if some(profile.demand) else {}
    if (plant := profile.reservoir.plant) is not None:
        fields["power_mw"], fields["energy_gwh"] = power, plant.plant_factor * _gwh(case, power)
        fields["firm_mw"] = _as_given(plant.firm_mw, profile.soft.get("firm_mw", profile.firm_mw))
        fields["capacity_mw"] = _as_given(plant.capacity_mw, profile.capacity_mw)
    return fields


def _add_transfers(case: Case, rows: Trace, marginals: Marginals, fields: list[dict[str, Any]]) -> None:
    """Add to each reservoir's `fields` its withdrawals and its pump, and what those of others bring it or take."""
    transfers, to_flow = case.system.transfers, case.system.steps["to_flow"]
    ends = zip(*(transfers[key].tolist() for key in ("reservoir", "other", "other_share")))
    for k, (item, (r, other, share)) in enumerate(zip(case.transfers, ends)):
        own, flow = fields[r], rows.moved[k] * to_flow[r]
        if other >= 0:
            key = "pumped_out" if item.is_pump else "returns"
            fields[other][key] = fields[other].get(key, 0.0) + abs(share) * rows.moved[k] * to_flow[other]
        if item.is_pump:
            own |= {"pumped": flow, "pump_mw": rows.pump_power[r], "pump_gwh": _gwh(case, rows.pump_power[r])}
            continue
        if "withdrawals" not in own:
            # A result lists them in the case's order, not in the standard policy's.
            own["withdrawals"] = dict.fromkeys(user.name for user in case.profiles[r].reservoir.withdrawals)
        cost = marginals.of_withdrawal(case, k, rows)
        own["withdrawals"][item.name] = WithdrawalResult(taken=flow, marginal_cost=cost, **_shortage(item.most, flow))


def _add_arrivals(case: Case, rows: Trace, fields: list[dict[str, Any]]) -> None:
    """Add to the `fields` of each reservoir what arrives from those above, with what left them before the horizon."""
    for profile, below in zip(case.profiles, case.system.reservoirs["downstream"].tolist()):
        if below >= 0:
            if fields[below]["arrivals"] is None:
                fields[below]["arrivals"] = rows.arrivals[below] * case.system.steps["to_flow"][below]
            if delay := len(profile.previous_outflow):
                fields[below]["arrivals"][:delay] += profile.previous_outflow


def _reservoirs(case: Case, rows: Trace, marginals: Marginals) -> dict[str, ReservoirResult]:
    """Each reservoir's result, in the case's order. What all reservoirs have is converted for all at once."""
    system, volume, count = case.system, VOLUME_HM3[case.units.volume], case.time.steps
    storage, to_flow = np.empty((len(case.profiles), count + 1)), system.steps["to_flow"]
    storage[:, 0], storage[:, 1:] = [profile.initial for profile in case.profiles], rows.storage / volume
    outflow, spill, evaporated = rows.outflow * to_flow, rows.spill * to_flow, rows.evaporated * to_flow
    costs, spilt, worth = np.add.reduce(rows.cost, 1), np.add.reduce(rows.spill, 1), marginals.of_water(case)
    fields = []
    for r, (profile, delay) in enumerate(zip(case.profiles, system.reservoirs["delay"].tolist())):
        curve, offset = profile.reservoir.level_curve, np.count_nonzero(profile.capacity_mw) if system.offset else 0.0
        own = {
            "storage": storage[r],
            "outflow": outflow[r],
            "spill": spill[r],
            "level": None if curve is None else curve(storage[r]),
            "marginal_value": None if worth is None else worth[r],
            "marginal_cost": marginals.of_limits(case, r),
            "inflow": profile.inflow.copy(),
            "arrivals": None,
            "evaporation": profile.evaporation + evaporated[r],
            "min_storage": profile.min_storage.copy(),
            "max_storage": profile.max_storage.copy(),
            "objective": offset + system.sign * costs[r],
            "spill_volume": spilt[r] / volume,
            "in_transit": total(rows.outflow[r, count - delay :]) / volume if delay else 0.0,
        }
        fields.append(own | _uses(case, profile, outflow[r], rows.power[r]))
    _add_arrivals(case, rows, fields)
    if case.transfers:
        _add_transfers(case, rows, marginals, fields)
    by_name = dict(zip(case.station_order, fields))
    return {item.name: ReservoirResult(**by_name[item.name]) for item in case.reservoirs}


def _system(case: Case, rows: Trace, marginals: Marginals) -> SystemResult | None:
    firm = case.system_firm
    if firm is None and np.count_nonzero(case.system.reservoirs["has_plant"]) < 2:
        return None
    output, firm = rows.system_output(case.system), None if firm is None else firm.copy()
    return SystemResult(output_mw=output, firm_mw=firm, marginal_cost=marginals.of_system(case))


def _policy_baseline(case: Case) -> Baseline:
    rows = run_policy(case)
    broken = {item.key for item in hard_excesses(case, rows) if item.is_broken}
    return Baseline(objective=_objective(case.system, rows), feasible=not broken, broken_limits=sorted(broken))


def _against(case: Case, policy: Baseline, objective: float) -> dict[str, Any]:
    saved = case.system.sign * (policy.objective - objective)
    gain = saved / abs(policy.objective) + 0.0 if abs(policy.objective) > 1e-12 else None
    return {"standard_policy": policy, "gain": gain}


def _pumping_notes(case: Case, rows: Trace) -> Iterator[str]:
    for k, (item, r) in enumerate(zip(case.transfers, case.system.transfers["reservoir"])):
        if not item.is_pump:
            continue
        least = _RUNNING * largest(case.system.transfer_steps["most"][k])
        if some(both := np.minimum(rows.moved[k], rows.outflow[r]) > least):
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
    reservoirs = _reservoirs(case, rows, marginals)
    objective, broken = _objective(system, rows), violations(case, hard_excesses(case, rows, trust_packing=False))
    return {
        "objective": objective,
        "feasible": not broken,
        "violations": broken,
        "penalty": 0.0 if system.plain else float(total(rows.penalty) + total(rows.load_penalty)),
        "shortfalls": violations(case, soft_excesses(case, rows)),
        "notes": list(_pumping_notes(case, rows)),
        "time": case.time,
        "units": case.units,
        "price": case.prices.copy() if case.objective == "revenue" else None,
        "reservoirs": reservoirs,
        "system": _system(case, rows, marginals),
        "energy_gwh": _net_energy(reservoirs),
        "spill_volume": sum(item.spill_volume for item in reservoirs.values()),
        **(_against(case, _policy_baseline(case), objective) if policy else {}),
    }


def audit_policy(case: Case) -> dict[str, Any]:
    """The fields of a Result for the standard policy, which is its own baseline."""
    fields = audit(case, run_policy(case), policy=False)
    objective, broken = fields["objective"], sorted({item.limit for item in fields["violations"]})
    return fields | _against(case, Baseline(objective=objective, feasible=not broken, broken_limits=broken), objective)
