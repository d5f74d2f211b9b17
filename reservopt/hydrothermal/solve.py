"""The method for a hydrothermal case: the terms of a river and of a day, in one problem for the solver.

1. One run finds the optimum of the water together with a convex stand-in for the generators, as for a day. Its duals
   are the marginal price and the value of water.
2. With constant heads, the river's dual bound at those prices and the generators' bound add up to a proven one.
3. Valve points and zones are then settled in turns: annealing moves the generators while the outflows stay, and a run
   on a stand-in near that schedule moves everything. That ends at a local optimum.

    search.py      the runs
    turns.py       the turns
    terms.py       the generators and the balance
    plans.py       repair and score
    infeasible.py  the step to blame
"""

import math

import numpy as np

from ..core import limits
from ..core.fields import Floats
from ..core.outcome import Outcome, is_proven
from ..dispatch.methods.day.convex import check_corners, is_convex, near
from ..dispatch.methods.day.optimum import joined_units
from ..dispatch.methods.day.schedules import without_zones
from ..solver.budget import OutOfTime
from ..water.methods.river.ranking import solve_in_turn
from ..water.methods.river.size import check_river, may_be_too_large
from ..water.simulation.policy import run_policy
from .case import HydrothermalCase
from .infeasible import explain
from .plans import plan
from .search import JointSearch
from .terms import whole_river
from .turns import take_turns

_LOSS_TERM_BYTES = 32
"""For each coefficient and step, the solver holds entries of the Hessian and of the band."""
_FULL_MATRIX_STEPS = 2000
"""Up to this many steps, the solver can keep generators with ramps out of the band, at a cost of the steps cubed."""


def _search(case: HydrothermalCase, search: JointSearch, outcome: Outcome) -> None:
    schedule = search.first_run()
    if search.best.violation and plan(search.river, without_zones(search.day), schedule).violation:
        alone = solve_in_turn(case.water, search.budget.deadline)
        if alone.stop_reason in ("time_limit", "interrupted"):
            raise OutOfTime if alone.stop_reason == "time_limit" else KeyboardInterrupt
        outcome.infeasibility = alone.infeasibility or explain(case, search.river, search.best, search.budget)
        if outcome.infeasibility is not None:
            return
    if not (search.proven or is_convex(search.day.fleet)):
        take_turns(search, schedule)
        search.stand_in = near(search.day, search.best.output)
        search.raise_price_cap()
    if not search.best.violation:
        search.break_ties()
        search.price_corners()


def _claims(search: JointSearch) -> list[str]:
    """What a result that is not proven has to say."""
    if search.best.violation:
        return ["The search ended without finding a feasible schedule or a reason why there is none."]
    causes = ["a head or an area that varies"] * (not search.dual.convex)
    causes += ["generators that are not convex"] * (not is_convex(search.day.fleet))
    notes = ["The search stopped before it had settled, so a better schedule may be close by."] * (not search.settled)
    local = f"With {' and '.join(causes)} this optimum is local: a better one is not ruled out."
    return [*notes, local if causes else "The bound is too weak to prove this optimum."]


def check_size(case: HydrothermalCase) -> None:
    """Refuse a case whose terms or Newton matrix would be too large."""
    day = case.thermal.day
    check_corners(day)
    if losses := day.fleet.b.size:
        what, fix = "with losses, steps x generators^2", "use fewer steps, or merge generators"
        limits.check_size(what, case.time.steps * losses, limits.NEWTON_CELLS, fix, bytes_each=_LOSS_TERM_BYTES)
    if may_be_too_large(case.water.system, len(day.up)):
        is_short = case.time.steps <= _FULL_MATRIX_STEPS and not losses
        check_river(whole_river(case.water), 0 if is_short else joined_units(day))


def solve_hydrothermal(case: HydrothermalCase, deadline: float, start: Floats | None = None) -> Outcome:
    """The best schedule found by the `clock` time `deadline`. `start` is one to improve on."""
    search = JointSearch(case, deadline)
    outcome = Outcome(search.level, "converged", 0)
    try:
        _search(case, search, outcome)
    except (OutOfTime, KeyboardInterrupt) as stop:
        outcome.stop_reason = "time_limit" if isinstance(stop, OutOfTime) else "interrupted"
        # An early iterate is seldom feasible, and the standard policy may be.
        search.offer(np.vstack([run_policy(case.water).schedule, search.best.output.T]))
    if start is not None:
        search.offer(start)
    outcome.schedule, outcome.evaluations = search.best.values, search.budget.iterations
    outcome.bound = search.bound if math.isfinite(search.bound) else None
    if outcome.stop_reason == "converged" and outcome.infeasibility is None:
        outcome.marginal = None if search.best.violation else search.marginals
        if not search.best.violation and is_proven(search.best.cost, search.bound):
            outcome.stop_reason = "optimal"
        else:
            outcome.stop_reason = "converged" if search.settled or search.best.violation else "stall"
            outcome.notes += _claims(search)
    return outcome
