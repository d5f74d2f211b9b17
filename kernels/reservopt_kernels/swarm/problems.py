"""The other kinds of problem: a fleet of generators for one step or for many, and a function of the user's."""

from typing import NamedTuple

from ..arrays import Floats
from ..compiler.calls import call_address
from ..compiler.jit import helper
from ..compiler.random import subkey
from ..day.evaluate import decode, encode, evaluate_day
from ..day.packed import Day
from ..day.repair import RepairWorkspace
from ..day.slack import balance_by_slack
from .equalities import Equalities, project
from .kept import keep_outputs
from .scoring import Scorer, call_scorer, register_problem
from .state import Swarm


class DayProblem(NamedTuple):
    """One variable for each step and unit."""

    day: Day
    repair: bool
    output: Floats
    workspace: RepairWorkspace


class SlackProblem(NamedTuple):
    """A day that is balanced by slack generators, and then scored as it stands by `unrepaired`."""

    day: Day
    unrepaired: Scorer
    output: Floats
    workspace: RepairWorkspace


class ForeignProblem(NamedTuple):
    """A C function that scores the particles, so that one cached kernel serves every function of the user's.

    It is `int64 score(int64 batch, double *x, double *cost, double *violation, int64 width, int64 context)`, where
    batch is `first << 32 | count`. It returns 1, or 0 to abort.
    """

    address: int
    context: int
    equalities: Equalities
    with_bands: Equalities
    """The equalities together with the narrow bands; empty if there is no band."""


@helper
def _score_day(problem: DayProblem, swarm: Swarm, first: int, count: int) -> bool:
    day, repair, output, workspace = problem
    evaluate_day(day, swarm.x, first, count, repair, swarm.cost, swarm.violation, output, workspace)
    for j in range(count if len(swarm.kept) else 0):
        decode(day, swarm.x, first + j, output.shape[1], output)
        keep_outputs(swarm.kept, 0, output, output.shape[1], j)
    return True


@helper
def _score_by_slack(problem: SlackProblem, swarm: Swarm, first: int, count: int) -> bool:
    day, unrepaired, output, workspace = problem
    key = subkey(subkey(swarm.state[0].key, -2), swarm.state[0].iteration)
    for i in range(first, first + count):
        decode(day, swarm.x, i, output.shape[1], output)
        balance_by_slack(day, output, subkey(key, i), workspace)
        encode(day, output, output.shape[1], swarm.x, i)
    return bool(call_scorer(unrepaired, swarm, first, count))


@helper
def _score_foreign(problem: ForeignProblem, swarm: Swarm, first: int, count: int) -> bool:
    for i in range(first, first + count):
        if len(problem.with_bands.offsets):
            # A band's target is read off a point on the equalities. They also have the last word, should the two clash.
            project(problem.equalities, swarm.x, i)
            project(problem.with_bands, swarm.x, i)
        project(problem.equalities, swarm.x, i)
    x, cost, violation = swarm.x.ctypes.data, swarm.cost.ctypes.data, swarm.violation.ctypes.data
    return (
        call_address(problem.address, (first << 32 | count, x, cost, violation, swarm.x.shape[1], problem.context)) == 1
    )


register_problem(DayProblem, _score_day)
register_problem(SlackProblem, _score_by_slack)
register_problem(ForeignProblem, _score_foreign)
