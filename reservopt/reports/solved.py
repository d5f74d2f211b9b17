"""What the report of any schedule or dispatch says: how it came about, what it breaks, and what is proven."""

from collections.abc import Iterator
from typing import Any

from ..core.about import ranked
from ..core.document import DATE, Chart, Column, Document, Table, of_records, present
from ..core.options import RECORDED
from ..core.proof import TELLING_GAP
from ..core.result import BaseResult, Violation
from ..core.rounding import amount, printed, share
from ..core.text import counted, without_noise
from . import wording
from .wording import limit_name, limit_names, sentence

_SCORED = {
    "simulate": "a given {}, as it was scored",
    "problem": "the {} that another optimiser found",
    "standard-policy": "the {} of the standard policy",
    "rule": "the {} that an operating rule gives",
}
"""The methods that search for nothing."""
_EXACT = ("auto", "dp", "tradeoff")
_STOPS = {
    "time_limit": "The search stopped at its time limit.",
    "interrupted": "The search was interrupted, and this is the best that it had found.",
    "stall": "The search stopped when it no longer improved.",
}
_DOUBTS = ("not proven", "local search")
"""A reason for having no solution says one of these if it is no proof."""


def was_sought(result: BaseResult) -> bool:
    """Whether a method searched for the result, and did not just score it."""
    return result.method not in _SCORED


def what_it_is(result: BaseResult, noun: str) -> str:
    """Such as "the best schedule that was found"."""
    if not was_sought(result):
        return _SCORED[result.method].format(noun)
    if not result.feasible:
        return f"the {noun} that came nearest, of those that were found, to keeping the limits"
    return f"the best possible {noun}" if result.stop_reason == "optimal" else f"the best {noun} that was found"


def objective_amount(result: BaseResult, value: float, *beside: float) -> str:
    """A value of the objective. One with no unit is a sum of shares, and noise in it is far below 1."""
    unit = "in the case's currency" if result.unit.startswith("currency") else result.unit
    return amount(value if unit else without_noise(value, 1e-3), unit, beside)


def limits_table(title: str, items: list[Violation], note: str) -> Table:
    """A row for each limit that is passed in a step."""
    own = [Column("Limit", [limit_name(item.limit) for item in items])]
    own += [Column("By", [item.amount for item in items], each_alone=True)]
    own += [Column("Unit", [printed(item.unit) for item in items])]
    place = of_records(items, ("asset", "Where"), ("step", "Step"), ("date", "Date", DATE))
    return Table(title, [*place, *present(own)], note)


def _problem(result: BaseResult, noun: str) -> str:
    if result.feasible:
        return ""
    limits = limit_names(item.limit for item in result.violations)
    broken = f"This {noun} is not a solution: it breaks {limits} ({counted(len(result.violations), 'violation')})."
    return broken + ("" if result.infeasibility is None else f" The reason: {result.infeasibility.message}.")


def _gap(result: BaseResult) -> float | None:
    """How far the result is proven to be from the best. A bound on the last goal says nothing of those before it."""
    if result.stop_reason == "optimal":
        return 0.0
    has_ranks = ranked(getattr(result, "goals", ()))
    return None if has_ranks or result.gap is None else without_noise(result.gap, 1.0)


def _limits(result: BaseResult) -> str:
    return "every hard limit" + " but any on the end storage" * (result.method == "rule")


def _standing(result: BaseResult, noun: str) -> Iterator[str]:
    """The last words of the finding."""
    if result.stop_reason in _STOPS:
        yield _STOPS[result.stop_reason]
    if not result.feasible:
        return
    keeps, gap = f"The {noun} keeps {_limits(result)}", _gap(result)
    if not was_sought(result):
        yield f"{keeps}. No better one was sought."
    elif gap == 0:
        yield f"{keeps}, and it is proven that no other does better."
    elif gap is not None and gap < TELLING_GAP:
        yield f"{keeps}, and is proven to be within {share(gap)} of the best possible."
    else:
        yield f"{keeps}. It is not proven to be the best: a better one is not ruled out."


def _proof(result: BaseResult, noun: str, name: str) -> tuple[list[str], list[str]]:
    proven, open_ = [], []
    if result.feasible:
        proven.append(
            f"The {noun} keeps {_limits(result)}, to one part in a million. It was simulated again, apart "
            "from any search, and all the figures here come from that simulation."
        )
    else:
        proven.append(f"This {noun} breaks the limits that are listed. That comes from simulating it.")
        reason = result.infeasibility
        if reason is not None and not any(doubt in reason.message for doubt in _DOUBTS):
            proven.append(f"No {noun} can keep all the limits: {reason.message}.")
        else:
            open_.append(f"That no other {noun} could keep the limits.")
    if result.feasible and result.bound is not None:
        bound, goals = objective_amount(result, result.bound, result.objective), getattr(result, "goals", ())
        is_priced = bool(getattr(result, "penalty", None)) or None
        name, held = name or wording.objective_name(result, is_priced=is_priced), " and its goals" * bool(goals)
        proven.append(f"For any {noun} that keeps those limits{held}, the {name} is no better than {bound}.")
    if result.feasible and _gap(result) != 0:
        if not was_sought(result):
            open_.append(f"How far this {noun} is from the best. It was only scored.")
        elif result.method in _EXACT or result.objective_before_polish is not None:
            open_.append(f"That this is the best {noun}. A very different one might do better.")
        else:
            open_.append(
                f"That this is the best {noun}. It comes from a random search, and another seed gives another."
            )
    return proven, [*open_, wording.REAL_WORLD]


def _repeat(result: BaseResult) -> dict[str, Any]:
    settings = dict(result.settings)
    if result.method == "problem" or "objective" in settings or (result.method == "rule" and "function" in settings):
        return {"repeat_note": "The run used a function or an optimiser of the user's own, so it needs that program."}
    if result.method == "tradeoff":
        return {"repeat_note": "This is one point of a trade-off, whose own report has the command."}
    if not was_sought(result):
        files = {"simulate": {"schedule": "SCHEDULE"}, "rule": {"rule": "RULE"}}.get(result.method, {})
        return {"repeat": wording.command("simulate", "CASE", **files)}
    options = {key: settings.pop(key, None) for key in RECORDED} | {"seed": result.seed}
    own = {} if result.method in _EXACT and not settings else {"method": result.method}
    line = wording.command("solve", "CASE", **own, **options, set=wording.assigned(settings))
    note = "A schedule that the search began from is not recorded." * (result.seed is not None)
    if result.stop_reason in ("time_limit", "interrupted", "callback"):
        note = f"The run was stopped before its end, so another may end elsewhere. {note}".strip()
    return {"repeat": line, "repeat_note": note, "seed": result.seed}


def _convergence(result: BaseResult) -> Any:
    from ..plots.result import draw_convergence

    return draw_convergence(result)


def completed(result: BaseResult, own: Document, noun: str, objective: str = "") -> Document:
    """The part of a report that a kind of case has stated, with what all kinds share.

    `noun` names the answer, and `objective` the objective, if the kind has better words for that than its name.
    """
    proven, not_proven = _proof(result, noun, objective)
    caption = "How the random search improved as it went, and how far its population had drawn together."
    shared = Document(
        title=result.case,
        about=result.about,
        problem=_problem(result, noun),
        finding=list(_standing(result, noun)),
        charts=[Chart(caption, lambda: _convergence(result))] * (result.history is not None),
        totals=[
            limits_table(
                "Broken limits",
                result.violations,
                "Each row is a hard limit that is broken in a step, and by how much.",
            )
        ],
        terms=wording.terms([result.objective_name]),
        assumed=wording.assumed_units(result.assumed_units),
        warnings=list(map(sentence, result.warnings)),
        notes=list(map(sentence, result.notes)),
        **_repeat(result),
    )
    return (
        Document(proven=proven, not_proven=not_proven[:-1])
        .then(own)
        .then(shared)
        .then(Document(not_proven=not_proven[-1:]))
    )
