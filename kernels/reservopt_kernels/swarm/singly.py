"""Any problem, scored one particle at a time in scalar code, for a rule that never has a batch to fill the lanes."""

from typing import Any, NamedTuple

from ..compiler.calls import call_by_class
from ..compiler.closures import held_by
from ..compiler.jit import helper
from ..compiler.one_lane import one_lane
from .scoring import IN_LANES, SCORERS, register_problem, scorer_of
from .state import Swarm

_score_in_one_lane = call_by_class(SCORERS, one_lane)


class Singly(NamedTuple):
    """It is a problem type of its own so that the other rules never wait for it to compile."""

    problem: Any


def singly(problem: Any) -> Any:
    """The form of a problem, and of any that it calls, that scores a lone particle fastest."""
    if type(problem) not in IN_LANES:
        return problem
    parts = (part if held_by(part) is None else scorer_of(singly(held_by(part))) for part in problem)
    return Singly(type(problem)(*parts))


@helper
def _score(wrapped: Singly, swarm: Swarm, first: int, count: int) -> bool:
    return bool(_score_in_one_lane(wrapped.problem, swarm, first, count))


register_problem(Singly, _score)
