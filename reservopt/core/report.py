"""The short report that the command prints."""

from collections.abc import Iterator

from .assumed import assumed_lines
from .kind import Report
from .result import BaseResult, Violation
from .text import counted, duration, figure, objective_figure, percent, plain, table, without_noise

_SHOWN_VIOLATIONS = 12

_STOPS = {
    "time_limit": "stopped at the time limit",
    "stall": "stopped on a stall",
    "callback": "stopped by the callback",
    "interrupted": "interrupted: this is the best so far",
}


def with_unit(result: BaseResult, value: float) -> str:
    """A value of the objective, as the summary shows it."""
    return f"{objective_figure(value, result.unit)} {result.unit}".rstrip()


def _headline(result: BaseResult) -> Iterator[tuple[str, str]]:
    name = result.objective_name.replace("_", " ")
    sense = "lower" if result.sense == "min" else "higher"
    yield "objective", f"{with_unit(result, result.objective)} ({name}, {sense} is better)"
    if result.objective_before_polish is not None:
        yield "before polish", with_unit(result, result.objective_before_polish)
    if result.bound is not None:
        gap = ""
        if result.gap is not None:
            gap = f", gap {percent(result.gap)}" if without_noise(result.gap, 1.0) else ", gap under 0.0001%"
        yield "proven bound", with_unit(result, result.bound) + gap


def _violation(item: Violation) -> list[str]:
    when = "" if item.step is None else f"step {item.step}" + (f" ({item.date})" if item.date else "")
    return [item.asset, when, item.limit, f"by {figure(item.amount, 4)} {item.unit}"]


def _problems(result: BaseResult) -> Iterator[str]:
    if result.infeasibility is not None:
        yield f"No feasible solution: {result.infeasibility.message}."
    if result.violations:
        count = len(result.violations)
        yield f"{counted(count, 'violation')}:"
        shown = table([_violation(item) for item in result.violations[:_SHOWN_VIOLATIONS]], text_columns=range(4))
        yield from (f"  {line}" for line in shown)
        if count > _SHOWN_VIOLATIONS:
            yield f"  and {count - _SHOWN_VIOLATIONS} more; --json lists them all"


def _title(result: BaseResult, size: str) -> str:
    parts = [result.method]
    if result.seed is not None:
        parts += [f"seed {result.seed}", f"{result.evaluations:,} evaluations"]
    if size:
        parts.append(size)
    parts.append(duration(result.seconds))
    if result.stop_reason in _STOPS:
        parts.append(_STOPS[result.stop_reason])
    state = "INFEASIBLE" if not result.feasible else "optimal" if result.stop_reason == "optimal" else "feasible"
    return f"{result.case}: {state} ({', '.join(parts)})"


def summary(result: BaseResult, own: Report) -> str:
    """A result in a few lines, with the lines that its kind adds."""
    facts = table([*_headline(result), *own.facts], text_columns=(0, 1))
    lines = [_title(result, own.size), *(f"  {line}" for line in facts)]
    if own.body:
        lines += ["", *(f"  {line}".rstrip() for line in own.body)]
    remarks = [*_problems(result), *result.notes, *assumed_lines(result.assumed_units)]
    if remarks:
        lines += ["", *remarks]
    return "\n".join(map(plain, lines))
