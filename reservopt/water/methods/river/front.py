"""One point of a trade-off: some of a case's ranked goals are limited, and the others are sought in turn."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.goals import PEAK
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.outcome import PROVEN_GAP, Outcome
from ....solver.budget import Budget
from ...case import Case
from ...model.measures import OBJECTIVES
from ...simulation.goals import folded, goal_name, has_caps, seeking, with_caps
from ...simulation.holding import hold_back
from ...simulation.policy import run_policy
from ...simulation.systems import as_plain
from ...simulation.tracing import Trace, run_trace
from .goal_terms import cap_name
from .ranking import STOPPED, cap_after, meet_hard_goals
from .river import River, unsplit
from .solve import Turn, solve_system

_NEGLIGIBLE = 1e-4
"""This share of a measure's range on the front is nothing."""


class Request(NamedTuple):
    """Goals go by their numbers in the case, and their values are tallies, which are better lower."""

    order: Sequence[int]
    """The goals to seek, in turn."""
    caps: Mapping[int, float]
    """In the order in which they are tightened if they do not bind."""
    ranges: Mapping[int, float]
    """Beside any caps: for each goal, from its best to its worst on the front."""
    near: Floats | None = None
    """A schedule that is close to the answer."""


class Found(NamedTuple):
    """What the turns have found."""

    outcome: Outcome
    """That of the last turn."""
    feasible: bool
    last: int
    """The goal that was sought last."""
    tallies: Floats
    """By goal."""
    weights: dict[int, float]
    """By goal, weights under which the schedule is the best: 1 for that which was sought, else its multiplier."""
    proven: bool
    """Whether every turn that sought a goal is."""


def _multiplier(system: System, number: int, limits: Mapping[str, Floats]) -> float:
    """The rise in cost if the cap on a goal's tally were a unit lower."""
    row = system.goals[system.goals["goal"][:, 0].tolist().index(number)]
    if row["shape"][0] != PEAK:
        return float(limits[cap_name(number)][:, -1].sum()) if cap_name(number) in limits else 0.0
    # The cap on a peak is a limit in every step, on the quantity itself.
    duals = limits[goal_name(number)].sum(0) if goal_name(number) in limits else 0.0
    return float(np.sum(duals / np.where(row["factor"] > 0, row["factor"], np.inf)))


def _weights(system: System, sought: int, capped: Sequence[int], outcome: Outcome) -> dict[int, float]:
    if outcome.marginal is None:
        return {}
    return {sought: 1.0} | {number: _multiplier(system, number, outcome.marginal.limits) for number in capped}


def _rows(case: Case, turn: Turn) -> Trace:
    return turn.rows or run_trace(case.system, trace.FROM_STORAGE, turn.outcome.schedule)


def _is_proven(tally: float, outcome: Outcome) -> bool:
    """The gap is a share of 1 at least, as a goal's slack is. Else rounding would deny a best value of 0 its proof."""
    return outcome.bound is not None and bool(tally - outcome.bound <= PROVEN_GAP * max(abs(tally), 1.0))


def _has_ended(turn: Turn) -> bool:
    return not turn.feasible or turn.outcome.stop_reason in STOPPED


def _cap(case: Case, request: Request, number: int, best: float) -> float:
    """A goal's slack is a share of 1 at least, which can be much of a front whose values are small."""
    cap = cap_after(case, number, best)
    return min(cap, best + _NEGLIGIBLE * span) if (span := request.ranges.get(number)) else cap


def _is_idle(request: Request, number: int, tallies: Floats, weights: dict[int, float]) -> bool:
    """Whether a cap does not bind. Breaking ties can use up all its room, so its multiplier is asked too."""
    span, sought = request.ranges[number], request.ranges[request.order[0]]
    has_room = tallies[number] < request.caps[number] - _NEGLIGIBLE * span
    return bool(has_room or weights.get(number, 0.0) * span <= _NEGLIGIBLE * sought)


def _is_alone(case: Case) -> bool:
    """Whether it is one lake, with no withdrawal, pump or price."""
    return len(case.sites) == 1 and not (case.transfers or case.has_prices)


def _may_waste(case: Case, numbers: Iterable[int]) -> bool:
    """Spill is a waste only beside a measure that puts the water to use."""
    return any(case.goals[number].measure in OBJECTIVES for number in numbers)


class SpillKeeper:
    """Keeps in store what a lone lake spills for nothing. As under `dp`, that takes no run; a river's takes one."""

    def __init__(self, case: Case, numbers: Sequence[int]) -> None:
        self._plain: System | None = None
        if _is_alone(case) and _may_waste(case, numbers):
            self._plain = as_plain(folded(seeking(case.system, numbers[0])), run_policy(case))

    def held(self, schedule: Floats) -> Floats:
        """The same array if there is nothing to keep. Any other has to be checked against the goals and the limits."""
        return schedule if self._plain is None else hold_back(self._plain, schedule)


def river_seeking(case: Case, number: int) -> River:
    """The case's sites, with one goal's tally as their only cost."""
    return replace(unsplit(case, folded(seeking(case.system, number))), statements={})


def solve_point(case: Case, rivers: Mapping[int, River], request: Request, deadline: float) -> Found:
    """A schedule that no other beats on all the goals of a request.

    `rivers` are those of `river_seeking`, for each of those goals. A cap that does not bind leaves its goal room to
    improve for nothing, so that goal gets a turn too. Any prices of the case come last, where they can only choose
    among equals.
    """
    budget, caps, order = Budget(deadline), dict(request.caps), list(request.order)
    system, hard, near, known = case.system, dict[int, float](), request.near, None
    weights, proven, notes = dict[int, float](), True, list[str]()
    is_alone = _is_alone(case)
    has_ties = _may_waste(case, (*order, *caps)) and not is_alone

    def take_turn(number: int | None) -> Turn:
        held = hard | {other: cap for other, cap in caps.items() if other != number}
        is_final = number == (None if case.has_prices else order[-1])
        sought = with_caps(case.system, held) if number is None else rivers[number].capped(held)
        return solve_system(
            case, sought, budget, known=known, near=near, is_last=False, breaks_ties=has_ties and is_final
        )

    for number in order:
        turn = take_turn(number)
        if not (turn.feasible or caps or turn.outcome.stop_reason in STOPPED) and has_caps(system):
            turn, hard = meet_hard_goals(case, budget)
            if turn.feasible:
                known = turn.outcome.schedule
                turn = take_turn(number)
        if _has_ended(turn):
            return Found(turn.outcome, turn.feasible, number, _rows(case, turn).tallies, {}, proven=False)
        known = turn.outcome.schedule
        # The best of a peak leaves most of a schedule open, and a river has many basins. So there the next turn of an
        # end starts cold, as that of `solve` does.
        near = known if request.caps or (is_alone and case.goals[number].measure in OBJECTIVES) else None
        values = (rows := _rows(case, turn)).tallies
        if not _is_proven(values[number], turn.outcome):
            proven, notes = False, [*notes, *turn.outcome.notes]
        # Turns that only use up spare room say nothing of the slope of the front.
        if number in request.order:
            weights = _weights(system, number, [other for other in caps if other != number], turn.outcome)
        caps[number] = _cap(case, request, number, values[number])
        if number == request.order[0]:
            order += (other for other in request.caps if _is_idle(request, other, values, weights))
    if case.has_prices and (priced := take_turn(None)).feasible:
        turn, rows = priced, _rows(case, priced)
    turn.outcome.notes = list(dict.fromkeys(notes))
    return Found(turn.outcome, True, order[-1], rows.tallies, weights, proven)
