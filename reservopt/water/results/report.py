"""A schedule as lines of the summary."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...core.about import ranked
from ...core.kind import Report
from ...core.report import with_unit
from ...core.text import counted, figure, objective_figure, table, without_noise
from ..model.measures import MEASURES, PENALTY
from .result import ReservoirResult, WaterResult, WithdrawalResult
from .totals import measure_values, net_energy, roles, spills_of, throughput, volume_of

_MEASURES_A_LINE = 3
_BINDING = 1e-5
"""An output within this share of its firm output has nothing to spare."""


def _policy(result: WaterResult) -> Iterator[tuple[str, str]]:
    policy = result.standard_policy
    if policy is not None and result.method != "standard-policy":
        text = with_unit(result, policy.objective)
        if result.gain is not None and result.feasible:
            gain = round(result.gain, 4) + 0.0
            text += f"; gain {gain:+.2%}" if policy.feasible or gain >= 0 else "; no gain to state"
        if not policy.feasible:
            text += f" (the policy breaks {', '.join(policy.broken_limits)})"
        yield "standard policy", text


def _supply(item: ReservoirResult | WithdrawalResult) -> str:
    return (
        f"reliability {item.reliability:.1%}, resilience {item.resilience:.1%}, vulnerability {item.vulnerability:.1%}"
    )


def _shortage(result: WaterResult, item: ReservoirResult) -> str:
    """A demand is no limit, so under an objective that does not count it, a feasible schedule may leave it unmet."""
    assert result.units
    short, asked = volume_of(result, item.shortage), volume_of(result, item.demand)
    return (
        f"{figure(short, 4)} {result.units.volume}, {short / (asked or 1.0):.1%} of the demand; "
        "this objective ignores a demand, but keeps a min_outflow"
    )


def _water_totals(result: WaterResult) -> Iterator[tuple[str, str]]:
    assert result.reservoirs and result.units
    volume, items = result.units.volume, result.reservoirs.values()
    if result.energy_gwh is not None and (result.objective_name != "energy" or result.goals):
        yield "energy", f"{figure(sum(net_energy(result, item) for item in items))} GWh"
    if pumps := [item.pump_gwh for item in items if item.pump_gwh is not None]:
        yield "pumping", f"{figure(without_noise(sum(pumps), result.energy_gwh or 0.0))} GWh, taken from the energy"
    if spills := spills_of(result):
        yield "spill", f"{figure(sum(spills.values()))} {volume}"
    for name, item in result.reservoirs.items():
        if item.reliability is not None:
            yield "supply" if len(items) == 1 else f"supply at {name}", _supply(item)
            counted_in = {result.objective_name, *(goal.measure for goal in result.goals)} & {"supply", "shortage"}
            if not counted_in and "objective" not in result.settings and item.reliability < 1:
                yield "shortage" if len(items) == 1 else f"shortage at {name}", _shortage(result, item)
        for user, taken in (item.withdrawals or {}).items():
            yield user if len(items) == 1 else f"{user} at {name}", _supply(taken)
    values = np.concatenate([[], *(item.marginal_value for item in items if item.marginal_value is not None)])
    values = values[np.isfinite(values)]
    if len(values):
        # Where all water is worthless, the largest value is noise too, so the objective sets the scale.
        at_stake = max(abs(result.objective), 0.0 if result.unit else 1.0)
        scale = max(np.abs(values).max(), at_stake / (max(throughput(result, item) for item in items) or 1.0))
        low, mean, high = (figure(without_noise(v, scale), 3) for v in (values.min(), values.mean(), values.max()))
        yield "value of water", f"{low} to {high} {result.unit or 'of the objective'} per {volume} (mean {mean})"


def _firm_output(result: WaterResult) -> Iterator[tuple[str, str]]:
    if (system := result.system) is None or system.firm_mw is None:
        return
    margin, top = system.output_mw - system.firm_mw, system.firm_mw.max()
    least, tight = figure(without_noise(system.output_mw.min(), top)), int((abs(margin) <= _BINDING * top).sum())
    yield "system output", f"at least {least} MW" + f"; none to spare in {counted(tight, 'step')}" * (tight > 0)
    if system.marginal_cost is not None:
        cost = without_noise(system.marginal_cost.sum(), result.objective / (top or 1.0))
        held = ", with the ranked goals held" * bool(ranked(result.goals))
        rate = f"{figure(cost, 3)} {result.unit or 'of the objective'} per MW more in every step"
        yield "cost of firm output", rate + held


def _penalty(result: WaterResult) -> Iterator[tuple[str, str]]:
    if result.objective_name != PENALTY and (
        result.shortfalls or without_noise(result.penalty or 0.0, result.objective)
    ):
        causes = "priced goals, " * any(goal.price is not None for goal in result.goals) + "soft limits and shortages"
        yield "penalty", f"{with_unit(result, result.penalty or 0.0)} in that objective, for {causes}"


def _measures(result: WaterResult) -> Iterator[tuple[str, str]]:
    """The totals that no other line gives."""
    assert result.reservoirs and result.units
    shown = {"energy", *[result.objective_name] * (not (result.penalty or result.goals))}
    parts = []
    for name, value in measure_values(result).items():
        if name in MEASURES and name not in shown:
            unit = MEASURES[name].read_in(result.units).unit
            parts.append(f"{name.replace('_', ' ')} {figure(value)} {unit}".rstrip())
    yield from (
        ("measures" * (not k), ", ".join(parts[k : k + _MEASURES_A_LINE]))
        for k in range(0, len(parts), _MEASURES_A_LINE)
    )


def _goals(result: WaterResult) -> list[str]:
    """A row for each goal, with any bound, and with the standard policy's value."""
    goals, policy = result.goals, result.standard_policy
    columns = {
        "goal": [goal.measure + f" of {goal.of}" * (goal.of is not None) for goal in goals],
        "": roles(goals),
        "unit": [goal.unit for goal in goals],
        "value": [objective_figure(goal.value, goal.unit) for goal in goals],
    }
    if any(goal.bound is not None for goal in goals):
        columns["proven bound"] = [
            "-" if goal.bound is None else objective_figure(goal.bound, goal.unit) for goal in goals
        ]
    if policy is not None and result.method != "standard-policy":
        columns["standard policy"] = [objective_figure(value, goal.unit) for goal, value in zip(goals, policy.goals)]
    return table([list(columns), *zip(*columns.values())], text_columns=(0, 1, 2)) if goals else []


def _shortfalls(result: WaterResult) -> list[str]:
    """A row for each soft limit that is missed."""
    misses = defaultdict(list)
    for miss in result.shortfalls or ():
        misses[miss.asset, miss.limit].append(miss)
    rows = [["soft limit", "missed in", "by at most", "at"]]
    for (asset, limit), own in misses.items():
        worst = max(own, key=lambda miss: miss.amount)
        when = f"step {worst.step}" + (f" ({worst.date})" if worst.date else "")
        rows.append([f"{limit} of {asset}", counted(len(own), "step"), f"{figure(worst.amount, 4)} {worst.unit}", when])
    return table(rows, text_columns=(0, 3)) if misses else []


def _reservoirs(result: WaterResult) -> list[str]:
    assert result.reservoirs and result.units
    volume, items, spills = result.units.volume, result.reservoirs.values(), spills_of(result)
    columns = {"reservoir": list(result.reservoirs)}
    if result.objective_name not in ("energy", "fuel_cost") and "objective" not in result.settings and not result.goals:
        parts = (without_noise(item.objective, result.objective) for item in items)
        columns["objective"] = [objective_figure(part, result.unit) for part in parts]
    if result.energy_gwh is not None:
        columns["energy GWh"] = ["-" if item.energy_gwh is None else figure(net_energy(result, item)) for item in items]
    if spills:
        columns[f"spill {volume}"] = [figure(spills[name]) if name in spills else "-" for name in result.reservoirs]
    if all(item.natural_flow is not None for item in items):
        columns[f"peak {result.units.flow}"] = [figure(item.outflow.max()) for item in items]
        columns["with no dam"] = [figure(item.natural_flow.max()) for item in items]
        columns[f"most {volume}"] = ["-" if item.is_junction else figure(item.storage[1:].max()) for item in items]
    ends = (figure(without_noise(item.storage[-1], item.max_storage.max())) for item in items)
    columns[f"end storage {volume}"] = ["-" if item.is_junction else end for item, end in zip(items, ends)]
    return table([list(columns), *zip(*columns.values())])


def report(result: WaterResult) -> Report:
    """The standard policy and the totals; a row for each reservoir of a network, and for each missed soft limit."""
    assert result.reservoirs and result.time
    by_site = len(result.reservoirs) > 1 or any(item.natural_flow is not None for item in result.reservoirs.values())
    tables = [lines for lines in (_goals(result), _reservoirs(result) if by_site else [], _shortfalls(result)) if lines]
    body = [line for lines in tables for line in ("", *lines)][1:]
    facts = [*_penalty(result), *_policy(result), *_measures(result), *_water_totals(result), *_firm_output(result)]
    return Report(counted(result.time.steps, "step"), facts, body)
