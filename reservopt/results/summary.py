"""The short report that the command prints."""

from collections.abc import Iterator

import numpy as np

from .dispatch import dispatch_lines
from .result import ReservoirResult, Result, Violation
from .text import figure, plain, table

_SHOWN_VIOLATIONS = 12

_STOPS = {
    "time_limit": "stopped at the time limit",
    "stall": "stopped on a stall",
    "callback": "stopped by the callback",
    "interrupted": "interrupted: this is the best so far",
}


def _headline(result: Result) -> Iterator[tuple[str, str]]:
    name = result.objective_name.replace("_", " ")
    sense = "lower" if result.sense == "min" else "higher"
    value = " ".join(filter(None, [figure(result.objective), result.unit]))
    yield "objective", f"{value} ({name}, {sense} is better)"
    if result.objective_before_polish is not None:
        yield "before polish", f"{figure(result.objective_before_polish)} {result.unit}"
    if result.bound is not None:
        gap = "" if result.gap is None else f", gap {result.gap:.1e}"
        yield "proven bound", f"{figure(result.bound)} {result.unit}".rstrip() + gap
    policy = result.standard_policy
    if policy is not None and result.method != "standard-policy":
        text = f"{figure(policy.objective)} {result.unit}".rstrip()
        if result.gain is not None and result.feasible:
            text += f"; gain {result.gain:+.2%}" if policy.feasible or result.gain >= 0 else "; no gain to state"
        if not policy.feasible:
            text += f" (the policy breaks {', '.join(policy.broken_limits)})"
        yield "standard policy", text


def _supply(item: ReservoirResult) -> str:
    return (
        f"reliability {item.reliability:.1%}, resilience {item.resilience:.1%}, vulnerability {item.vulnerability:.1%}"
    )


def _water_totals(result: Result) -> Iterator[tuple[str, str]]:
    assert result.reservoirs and result.units and result.spill_volume is not None
    volume = result.units.volume
    if result.energy_gwh is not None and result.objective_name != "energy":
        yield "energy", f"{figure(result.energy_gwh)} GWh"
    if any(item.demand is not None or item.power_mw is not None for item in result.reservoirs.values()):
        yield "spill", f"{figure(result.spill_volume)} {volume}"
    for name, item in result.reservoirs.items():
        if item.reliability is not None and result.objective_name == "supply":
            yield "supply" if len(result.reservoirs) == 1 else f"supply at {name}", _supply(item)
    values = np.concatenate(
        [[], *(i.marginal_value for i in result.reservoirs.values() if i.marginal_value is not None)]
    )
    values = values[np.isfinite(values)]
    if len(values):
        low, mean, high = (figure(value, 3) for value in (values.min(), values.mean(), values.max()))
        yield "value of water", f"{low} to {high} {result.unit or 'of the objective'} per {volume} (mean {mean})"


def _stations(result: Result) -> list[str]:
    assert result.reservoirs and result.units
    volume = result.units.volume
    rows = [["reservoir", "objective", "energy GWh", f"spill {volume}", f"end storage {volume}"]]
    for name, item in result.reservoirs.items():
        energy = "-" if item.energy_gwh is None else figure(item.energy_gwh)
        rows.append([name, figure(item.objective), energy, figure(item.spill_volume), figure(item.storage[-1])])
    dropped = 2 if result.energy_gwh is None else 1 if result.objective_name == "energy" else len(rows[0])
    return table([row[:dropped] + row[dropped + 1 :] for row in rows])


def _violation(item: Violation) -> list[str]:
    when = "" if item.step is None else f"step {item.step}" + (f" ({item.date})" if item.date else "")
    return [item.asset, when, item.limit, f"by {figure(item.amount, 4)} {item.unit}"]


def _problems(result: Result) -> Iterator[str]:
    if result.infeasibility is not None:
        yield f"No feasible solution: {result.infeasibility.message}."
    if result.violations:
        count = len(result.violations)
        yield f"{count} violation{'s' * (count > 1)}:"
        shown = table([_violation(item) for item in result.violations[:_SHOWN_VIOLATIONS]], text_columns=range(4))
        yield from (f"  {line}" for line in shown)
        if count > _SHOWN_VIOLATIONS:
            yield f"  and {count - _SHOWN_VIOLATIONS} more; --json lists them all"


def _title(result: Result) -> str:
    parts = [result.method]
    if result.seed is not None:
        parts += [f"seed {result.seed}", f"{result.evaluations:,} evaluations"]
    if result.time is not None:
        parts.append(f"{result.time.steps:,} steps")
    parts.append(f"{result.seconds * 1e3:.3g} ms" if result.seconds < 0.9995 else f"{result.seconds:.2f} s")
    if result.stop_reason in _STOPS:
        parts.append(_STOPS[result.stop_reason])
    state = "INFEASIBLE" if not result.feasible else "optimal" if result.stop_reason == "optimal" else "feasible"
    return f"{result.case}: {state} ({', '.join(parts)})"


def summary(result: Result) -> str:
    """A result in a few lines."""
    facts = [*_headline(result), *(_water_totals(result) if result.reservoirs else ())]
    lines = [_title(result), *(f"  {line}" for line in table(facts, text_columns=(0, 1)))]
    body = dispatch_lines(result) if not result.reservoirs else _stations(result) if len(result.reservoirs) > 1 else []
    if body:
        lines += ["", *(f"  {line}".rstrip() for line in body)]
    remarks = [*_problems(result), *result.notes]
    if remarks:
        lines += ["", *remarks]
    return "\n".join(map(plain, lines))
