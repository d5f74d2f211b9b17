"""From the runs that a search has kept to the points of its front: each is re-simulated, and given its rates."""

from typing import Any

import numpy as np

from reservopt_kernels.water import trace

from ...core.fields import Floats
from ...core.outcome import Outcome
from ...core.verdict import verdict
from ...result import Result, make_result
from ...water.case import Case
from ...water.methods.river.front import SpillKeeper
from ...water.results.result import GoalResult
from ...water.simulation.audit import audit
from ...water.simulation.tracing import run_trace
from .measures import Traded
from .rates import exchange_rates
from .records import Point, SolvedRun
from .search import Search

_ROUNDING = 1e-10
"""A share of a measure, or of 1."""
_PROVEN_POINT = "the point is proven to lie on its front; only the penalty, which chose among equals, has no proof"


def _audited(traded: Traded, run: SolvedRun, schedule: Floats) -> tuple[Case, dict[str, Any], Floats]:
    """As if the case had been solved for the measure that was sought last. The values are in the measures' order."""
    case, last = traded.ending_on(run.sought_last), run.sought_last
    audited = audit(case, run_trace(case.system, trace.FROM_STORAGE, schedule), policy=False)
    values = [audited["goals"][number].value for number in traded.numbers]
    return case, audited, np.array([*values[:last], values[-1], *values[last:-1]])


def _result(traded: Traded, run: SolvedRun, keeper: SpillKeeper) -> tuple[Result, Floats]:
    case, audited, values = _audited(traded, run, held := keeper.held(run.schedule))
    is_worse = (traded.signs * (values - run.values) > _ROUNDING * np.maximum(np.abs(values), 1.0)).any()
    if held is not run.schedule and (is_worse or not audited["feasible"]):
        case, audited, values = _audited(traded, run, run.schedule)
    for number in traded.numbers[:-1]:
        goal, side = audited["goals"][number], "at_most" if case.goals[number].sign > 0 else "at_least"
        audited["goals"][number] = GoalResult.unchecked([vars(goal) | {side: goal.value}])[0]
    claimed = run.stop_reason if run.proven or run.stop_reason != "optimal" else "converged"
    notes = [*run.notes, *[_PROVEN_POINT] * (run.proven and claimed != "optimal" and case.has_prices)]
    claims = verdict(case.scoring.sign, Outcome(held, claimed, run.evaluations, run.bound, notes=notes), audited)
    return make_result(case, audited, [], method="tradeoff", seconds=run.seconds, **claims), values


def finished_points(search: Search) -> tuple[list[Point], list[Result]]:
    """The points in their order, and the result of each. One that the audit does not bear out is left out."""
    traded, runs = search.traded, search.session.records
    keeper = SpillKeeper(traded.case, traded.numbers)
    with np.errstate(all="ignore"):
        found = {number: _result(traded, runs[number], keeper) for number in search.kept}
    if not (found := {number: own for number, own in found.items() if own[0].feasible}):
        return [], []
    river = traded.rivers[traded.numbers[0]]
    solved = search.tallies([number for number, run in runs.items() if run.feasible])
    is_branched, weights = river.is_rated and bool(river.ratings.bent), [runs[number].weights for number in found]
    rates = exchange_rates(search.tallies(list(found)), weights, search.span, None if is_branched else solved)
    points = [
        Point(values=values.tolist(), exchange=rate, proven=runs[number].proven, measures=result.measures, run=number)
        for (number, (result, values)), rate in zip(found.items(), rates)
    ]
    return points, [result for result, _ in found.values()]
