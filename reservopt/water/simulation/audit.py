"""The fields of a Result, from a re-simulated schedule."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water import summary
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.objectives import TOLERANCE
from ...core.quick import largest, some, total
from ...core.text import counted
from ...core.units import VOLUME_HM3
from ...errors import InputError
from ..case import Case
from ..model.junction import Junction
from ..model.plant import Plant
from ..model.profile import Profile
from ..results.result import Baseline, ReservoirResult, SystemResult, WithdrawalResult
from .limits import no_marks
from .marginals import NO_MARGINALS, Marginals
from .measures import add_flood_series, goal_results, goal_values, totals
from .policy import run_policy
from .tracing import Trace
from .violations import hard_excesses, mark_further_limits, soft_excesses, violations

_RUNNING = 1e-5
"""A flow below this share of what a pump can lift is where a search stopped, not a machine that runs."""
_NO_LOSS = 1e-12
_INDICES = ("reliability", "resilience", "vulnerability")
_NO_RESULT: dict[str, Any] = dict.fromkeys(ReservoirResult.model_fields)
_NO_WORTH = np.zeros((0, 0))


def _objective(system: System, rows: Trace) -> float:
    return system.offset + system.sign * rows.total_cost


def _shortage(demand: Floats, delivered: Floats) -> dict[str, Any]:
    demand, shortage = demand.copy(), np.empty(len(demand))
    indices = summary.supply_indices(demand, delivered, TOLERANCE, shortage)
    return {"demand": demand, "shortage": shortage, **dict(zip(_INDICES, indices))}


def _as_given(given: Any, values: Floats) -> float | Floats:
    """One number where the case gave one."""
    return given if isinstance(given, float) else values.copy()


def _gwh(case: Case, power: Floats) -> float:
    return float(total(power * case.time.hours)) / 1000


def _plant(profile: Profile, plant: Plant, power: Floats, mwh: float) -> dict[str, Any]:
    return {
        "power_mw": power,
        "energy_gwh": plant.plant_factor * mwh / 1000,
        "firm_mw": _as_given(plant.firm_mw, profile.soft.get("firm_mw", profile.firm_mw)),
        "capacity_mw": _as_given(plant.capacity_mw, profile.capacity_mw),
    }


def _add_transfers(case: Case, rows: Trace, marginals: Marginals, fields: list[dict[str, Any]]) -> None:
    """Add to each reservoir's `fields` its withdrawals and its pump, and what those of others bring it or take."""
    transfers, to_flow = case.system.transfers, case.system.steps["to_flow"]
    ends = zip(*(transfers[key].tolist() for key in ("reservoir", "other", "other_share")))
    for k, (item, (r, other, share)) in enumerate(zip(case.transfers, ends)):
        own, flow = fields[r], rows.moved[k] * to_flow[r]
        if other >= 0:
            key = "pumped_out" if item.is_pump else "returns"
            earlier = 0.0 if fields[other][key] is None else fields[other][key]
            fields[other][key] = earlier + abs(share) * rows.moved[k] * to_flow[other]
        if item.is_pump:
            own |= {"pumped": flow, "pump_mw": rows.pump_power[r], "pump_gwh": _gwh(case, rows.pump_power[r])}
            continue
        if own["withdrawals"] is None:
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
            if early := len(profile.earlier_arrivals):
                fields[below]["arrivals"][:early] += profile.earlier_arrivals


def _add_reaches(case: Case, rows: Trace, fields: list[dict[str, Any]]) -> None:
    """Mark the junctions, which store and spill nothing, and add what each reach loses."""
    for profile, own, outflow in zip(case.profiles, fields, rows.outflow):
        if isinstance(profile.reservoir, Junction):
            own |= {"is_junction": True, "spill": np.zeros(len(outflow)), "spill_volume": 0.0}
        if profile.reservoir.routing is not None and (lost := 1 - total(profile.routing)) > _NO_LOSS:
            own["lost_in_transit"] = float(lost * total(outflow)) / VOLUME_HM3[case.units.volume]


def _reservoirs(
    case: Case, rows: Trace, marginals: Marginals, marks: Any, measures: Floats
) -> dict[str, ReservoirResult]:
    """Each site's result, in the case's order.

    The plain limits that may be broken are marked in `marks`, and the `measures` are filled as `summarise` does.
    """
    system, volume, stated = case.system, VOLUME_HM3[case.units.volume], case.stated
    (size, count), worth = system.steps.shape, _NO_WORTH if marginals.water is None else marginals.water
    states, series = np.empty((size, 2, count + 1)), np.empty((size, summary.SERIES, count))
    sums, worth = np.empty((size, summary.TOTALS)), np.ascontiguousarray(worth)
    filled = states, series, sums, measures, marks
    if summary.summarise(system, rows.block, worth, *stated, case.prices, volume, TOLERANCE, *filled):
        raise InputError(f"{case.name}: the simulation overflows; check that the schedule is in the case's units")
    fields = []
    for r, (profile, (cost, spilt, in_transit, mwh, *indices)) in enumerate(zip(case.profiles, sums.tolist())):
        given, reservoir = stated.series[r].copy(), profile.reservoir
        own = _NO_RESULT | {
            "storage": states[r, 0],
            "outflow": series[r, summary.OUTFLOW],
            "spill": series[r, summary.SPILL],
            "level": None if reservoir.level_curve is None else states[r, 1],
            "marginal_value": None if marginals.water is None else series[r, summary.WORTH],
            "marginal_cost": marginals.of_limits(case, r),
            "inflow": given[summary.INFLOW],
            "evaporation": series[r, summary.EVAPORATED],
            "min_storage": given[summary.MIN_STORAGE],
            "max_storage": given[summary.MAX_STORAGE],
            "objective": (int(np.count_nonzero(profile.capacity_mw)) if system.offset else 0.0) + system.sign * cost,
            "spill_volume": spilt,
            "in_transit": in_transit,
        }
        if profile.mean_demand:
            own.update(zip(_INDICES, indices), demand=given[summary.DEMAND], shortage=series[r, summary.SHORTAGE])
        if reservoir.plant is not None:
            own |= _plant(profile, reservoir.plant, rows.power[r], mwh)
        fields.append(own)
    if size > 1:
        _add_arrivals(case, rows, fields)
    if case.transfers:
        _add_transfers(case, rows, marginals, fields)
    if not system.plain:
        _add_reaches(case, rows, fields)
        add_flood_series(case, rows, fields)
    by_name = dict(zip(case.station_order, ReservoirResult.unchecked(fields)))
    return {item.name: by_name[item.name] for item in case.sites}


def _system(case: Case, rows: Trace, marginals: Marginals) -> SystemResult | None:
    firm = case.system_firm
    if firm is None and sum(item.plant is not None for item in case.reservoirs) < 2:
        return None
    output, firm = rows.system_output(case.system), None if firm is None else firm.copy()
    return SystemResult(output_mw=output, firm_mw=firm, marginal_cost=marginals.of_system(case))


def _policy_baseline(case: Case) -> Baseline:
    rows = run_policy(case)
    broken = {item.key for item in hard_excesses(case, rows) if item.is_broken}
    fields = {"objective": _objective(case.system, rows), "feasible": not broken, "broken_limits": sorted(broken)}
    return Baseline.unchecked([fields | {"goals": goal_values(case, rows) if case.goals else []}])[0]


def _against(case: Case, policy: Baseline, objective: float) -> dict[str, Any]:
    saved = case.system.sign * (policy.objective - objective)
    # After ranked goals, the objective alone does not say which schedule is the better.
    comparable = abs(policy.objective) > 1e-12 and not (case.goals and case.earlier_goals)
    gain = saved / abs(policy.objective) + 0.0 if comparable else None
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


def audit(
    case: Case,
    rows: Trace,
    marginals: Marginals = NO_MARGINALS,
    goal_bounds: Mapping[int, float] | None = None,
    *,
    policy: bool = True,
) -> dict[str, Any]:
    """The fields of a Result for a traced schedule; with `policy`, beside the standard policy."""
    system, marks, measures = case.system, no_marks(case.system), np.empty(len(summary.MEASURES))
    reservoirs, objective = _reservoirs(case, rows, marginals, marks, measures), _objective(system, rows)
    if not system.plain:
        mark_further_limits(case, marks)
    broken = violations(case, hard_excesses(case, rows, marks)) if case.goals or some(marks) else []
    return {
        "objective": objective,
        "feasible": not broken,
        "violations": broken,
        "penalty": 0.0 if system.plain else float(total(rows.penalty) + total(rows.load_penalty)),
        "shortfalls": [] if system.plain else violations(case, soft_excesses(case, rows)),
        "notes": list(_pumping_notes(case, rows)) if case.transfers else [],
        "time": case.time,
        "units": case.units,
        "price": case.prices.copy() if case.price is not None and case.counts("revenue") else None,
        "measures": totals(case, rows, measures),
        "goals": list(goal_results(case, rows, goal_bounds or {})) if case.goals else [],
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
    goals = [goal.value for goal in fields["goals"]]
    baseline = Baseline(objective=objective, feasible=not broken, broken_limits=broken, goals=goals)
    return fields | _against(case, baseline, objective)
