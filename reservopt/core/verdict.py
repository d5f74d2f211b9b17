"""What a method may claim, once its schedule has been re-simulated."""

from dataclasses import replace
from typing import Any

from .case import BaseCase
from .fields import finite_or_none
from .kind import Kind
from .outcome import Outcome, is_proven, relative_gap
from .proof import Proof
from .result import Violation


def polish(
    kind: Kind[Any, Any], case: BaseCase, found: Outcome, audited: dict[str, Any], deadline: float, proof: Proof | None
) -> tuple[Outcome, dict[str, Any]]:
    """Run the exact method with a swarm's schedule as a start, and keep the better of the two with its audit."""
    exact = kind.solve_with_proof(case, deadline, proof, found.schedule)
    polished, sign = kind.audit(case, exact), case.scoring.sign
    kept = audited["feasible"] and (
        not polished["feasible"] or sign * audited["objective"] < sign * polished["objective"]
    )
    note = "Polish found nothing better, so this is the swarm's own schedule."
    if not kept:
        note = (
            f"Polish replaced the swarm's schedule with that of the exact method (--method {kind.exact_method(case)})."
        )
    outcome = replace(
        found if kept else exact,
        bound=exact.bound,
        notes=[note, *exact.notes],
        history=found.history,
        evaluations=found.evaluations,
        stop_reason=exact.stop_reason if exact.stop_reason == "interrupted" else found.stop_reason,
    )
    return outcome, (audited if kept else polished) | {"objective_before_polish": audited["objective"]}


def with_bound(kind: Kind[Any, Any], case: BaseCase, found: Outcome, deadline: float, proof: Proof | None) -> Outcome:
    """A swarm's outcome with the exact method's bound. The schedule stays the swarm's, which is being measured."""
    exact = kind.solve_with_proof(case, deadline, proof, found.schedule)
    own = "The schedule is the swarm's own. The bound was proven for the exact method's, which polish would return."
    notes = [*[own] * (exact.bound is not None), *(f"The exact method: {note}" for note in exact.notes)]
    return replace(
        found,
        bound=exact.bound,
        notes=[*found.notes, *notes],
        stop_reason=exact.stop_reason if exact.stop_reason == "interrupted" else found.stop_reason,
    )


def _blamed_step_note(outcome: Outcome, violations: list[Violation]) -> list[str]:
    """Why the step that cannot be met is not among the violations, if it is not."""
    reason = outcome.infeasibility
    if reason is None or reason.step is None or not violations:
        return []
    if any((item.asset, item.step) == (reason.asset, reason.step) for item in violations):
        return []
    return [
        f"Step {reason.step} of {reason.asset} is not among the violations: it is the first that fails if every "
        "earlier limit is kept. The schedule shown aims at the least violation in all, and breaks others instead."
    ]


def verdict(sign: float, outcome: Outcome, audited: dict[str, Any]) -> dict[str, Any]:
    """The fields of a Result that hold the method's claims, as far as the audit bears them out."""
    feasible, reason, bound = audited["feasible"], outcome.stop_reason, finite_or_none(outcome.bound)
    objective = audited["objective"]
    if feasible and bound is not None and objective and sign * (bound - objective) > 0 and is_proven(objective, bound):
        # Rounding can put a schedule a hair past its bound, and a weaker bound is a bound too.
        bound = objective
    proven = feasible and bound is not None and is_proven(objective, bound)
    if feasible and (reason == "infeasible" or (reason == "optimal" and not proven)):
        reason = "converged"
    elif not feasible and reason in ("optimal", "converged"):
        reason = "infeasible"
    return {
        "stop_reason": reason,
        "evaluations": int(outcome.evaluations),
        "bound": bound if feasible or outcome.infeasibility is None else None,
        "gap": relative_gap(objective, bound) if feasible and bound is not None else None,
        "infeasibility": None if feasible else outcome.infeasibility,
        "notes": [*_blamed_step_note(outcome, audited["violations"]), *outcome.notes],
        "history": outcome.history,
    }
