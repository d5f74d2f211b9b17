"""Any problem, scored one particle at a time in scalar code, for a rule that never has a batch to fill the lanes."""

from typing import Any, NamedTuple

from ..compiler.calls import call_by_class
from ..compiler.jit import helper
from ..compiler.one_lane import one_lane
from .loop import SCORERS, register_problem
from .state import Swarm

_score_in_one_lane = call_by_class(SCORERS, one_lane)


class Singly(NamedTuple):
    """It is a problem type of its own so that the other rules never wait for it to compile."""

    problem: Any


@helper
def _score(singly: Singly, swarm: Swarm, first: int, count: int) -> bool:
    return bool(_score_in_one_lane(singly.problem, swarm, first, count))


register_problem(Singly, _score)
