"""Goals in turn. Each ranked goal is sought as an objective, and then capped at its best value and its slack."""

from reservopt_kernels.water import trace

from ....core.fields import Floats
from ....core.objectives import passes_anywhere
from ....core.outcome import Outcome
from ....core.proof import Proof
from ....core.result import Infeasibility
from ....core.text import figure
from ....solver.budget import Budget
from ...case import Case
from ...model.goal import DEFAULT_SLACK
from ...model.measures import OBJECTIVES
from ...results.result import SYSTEM_NAME
from ...simulation.goals import has_caps, seeking, with_caps
from ...simulation.tracing import run_trace
from .solve import Turn, solve_system

STOPPED = ("time_limit", "interrupted")
_UNPROVEN = (
    "Goal {} is not proven: a better value is not ruled out.",
    "Goal {} is not proven to be at its best: a better value, up to its bound, is not ruled out.",
)
"""Without a bound, and with one."""
_LEAST_SLACK = 1e-9
"""With no slack at all, an interior-point method would have no interior."""


def tally(case: Case, schedule: Floats) -> Floats:
    """What a schedule earns on each goal, turned to be better lower."""
    return run_trace(case.system, trace.FROM_STORAGE, schedule).tallies


def _out_of_reach(case: Case, number: int, best: float, turn: Turn, held: list[int]) -> Infeasibility:
    goal = case.goals[number]
    unit, side = goal.unit_in(case.units), "at_most" if goal.sign > 0 else "at_least"
    assert goal.hard_limit is not None
    beside = f" beside goal {' and '.join(str(other + 1) for other in held)}" * bool(held)
    doubt = "" if turn.outcome.stop_reason == "optimal" else " (not proven: the search is local)"
    return Infeasibility(
        asset=goal.of or SYSTEM_NAME,
        limits=[goal.measure, *(case.goals[other].measure for other in held)],
        amount=best - goal.sign * goal.hard_limit,
        unit=unit,
        message=f"goal {number + 1} cannot be met{beside}: {goal.label} is {figure(goal.sign * best)} {unit}".rstrip()
        + f" at best{doubt}, against {side} = {goal.hard_limit:g}; ease that limit, or rank or price the goal instead",
    )


def meet_hard_goals(case: Case, budget: Budget) -> tuple[Turn, dict[int, float]]:
    """Seek each goal with a hard limit under those before it: a schedule that keeps them all, or why there is none.

    Also returns the caps that it keeps.
    """
    caps = dict[int, float]()
    turn = None
    for number, goal in enumerate(case.goals):
        if goal.hard_limit is None:
            continue
        system = seeking(with_caps(case.system, caps, only=True), number)
        turn = solve_system(case, system, budget, known=turn and turn.outcome.schedule, is_last=False)
        if not turn.feasible or turn.outcome.stop_reason in STOPPED:
            return turn._replace(feasible=False), caps
        best, cap = float(tally(case, turn.outcome.schedule)[number]), goal.sign * goal.hard_limit
        if passes_anywhere(best - cap, cap):
            turn.outcome.infeasibility = _out_of_reach(case, number, best, turn, list(caps))
            return turn._replace(feasible=False), caps
        caps[number] = max(cap, best)  # A limit that was rounded from the best value may lie a hair beyond it.
    assert turn is not None
    return turn, caps


def cap_after(case: Case, number: int, best: float) -> float:
    """The slack is counted from the value found, which is no better than the optimum, so the next bound covers both."""
    slack = case.goals[number].slack
    return float(best + max(DEFAULT_SLACK if slack is None else slack, _LEAST_SLACK) * max(abs(best), 1.0))


def _without_claims(outcome: Outcome) -> Outcome:
    """The bound and the marginal values of an earlier turn are not the objective's."""
    outcome.bound = outcome.marginal = None
    return outcome


def solve_in_turn(case: Case, deadline: float, start: Floats | None = None, proof: Proof | None = None) -> Outcome:
    """The best schedule of any reservoir case; failing that, the least violating. `start` is one to improve on."""
    budget, system = Budget(deadline), case.system
    # Where the goals are all there is, no release counts as spilt.
    has_ties = case.objective_name in OBJECTIVES
    if not case.goals:
        return solve_system(case, system, budget, start, breaks_ties=has_ties, proof=proof).outcome
    known, bounds, unproven, reasons = None, dict[int, float](), list[int](), list[tuple[int, str]]()
    turns = [*case.earlier_goals, None]

    def take_turn(number: int | None) -> Turn:
        sought = system if number is None else seeking(system, number)
        is_last, turns_left = number is None, len(turns) - turns.index(number)
        ties = has_ties and is_last
        return solve_system(
            case,
            sought,
            budget,
            start,
            known,
            is_last=is_last,
            breaks_ties=ties,
            proof=proof,
            time_share=1 / turns_left,
        )

    for number in turns:
        turn = take_turn(number)
        if not turn.feasible and turn.outcome.stop_reason not in STOPPED and has_caps(system):
            turn, caps = meet_hard_goals(case, budget)
            if not turn.feasible:
                turn.outcome.notes.clear()
                return _without_claims(turn.outcome)
            known, system = turn.outcome.schedule, with_caps(case.system, caps)
            turn = take_turn(number)
        outcome, known = turn.outcome, turn.outcome.schedule
        outcome.goal_bounds = bounds
        if number is None or not turn.feasible:
            break
        if outcome.bound is not None:
            bounds[number] = case.goals[number].sign * outcome.bound
        if outcome.stop_reason in STOPPED:
            outcome.notes.append(f"The search stopped at goal {number + 1}, so those after it were not pursued.")
            return _without_claims(outcome)
        unproven += [number] * (outcome.stop_reason != "optimal")
        reasons += ((number, note) for note in outcome.notes)
        system = with_caps(system, {number: cap_after(case, number, tally(case, known)[number])})
    ranked = [number for number, goal in enumerate(case.goals) if goal.is_ranked]
    if outcome.bound is not None and len(ranked) > len(case.earlier_goals):
        bounds[ranked[-1]] = outcome.bound
    if unproven and turn.feasible:
        outcome.stop_reason = "converged" if outcome.stop_reason == "optimal" else outcome.stop_reason
        outcome.notes += (_UNPROVEN[number in bounds].format(number + 1) for number in unproven)
        outcome.notes += [f"Goal {number + 1}: {note}" for number, note in reasons if note not in outcome.notes]
    return outcome
