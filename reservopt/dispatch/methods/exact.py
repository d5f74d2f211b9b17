"""The exact method for one step: a spatial branch and bound, advanced in chunks.

    minimise  sum of cost(P)    such that  sum of P - loss(P) = demand,  each P in its window and out of its zones

Valve points and zones make this non-convex. A *box* is one range of output for each unit. Within it, each cost is
bounded from below by quadratic pieces and the loss by a tangent plane. A price on the balance then splits the problem
into one for each unit, and the best price gives the box's Lagrangian bound; on smooth costs that is the classic equal
incremental cost rule (Wood and Wollenberg, Power Generation, Operation, and Control). Each box's relaxed dispatch is
repaired into a candidate. A box that cannot beat the best candidate is dropped, and any other is split.

The search itself is in `reservopt_kernels.dispatch`: `envelope.py` makes the pieces, `relax.py` the bound, and
`search.py` branches. `price.py` reads the marginal price off the optimum.
"""

import math

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.dispatch.price import marginal_price
from reservopt_kernels.dispatch.search import advance
from reservopt_kernels.dispatch.tree import BEST, POINT, RANGES, Tree, lower_bound, make_room, new_tree
from reservopt_kernels.dispatch.windows import snap_to_limits

from ...core.cancel import check_cancelled
from ...core.fields import Floats, finite_or_none
from ...core.outcome import PROVEN_GAP, Outcome, is_proven, relative_gap
from ..case import DispatchCase
from ..packing import shortfalls
from .reach import diagnose_dispatch, unexplained

_POOL_BYTES, _FIRST_POOL = 128_000_000, 256
"""The most memory for open boxes, and how many there is room for at first."""
_INDEFINITE = 1e-9
"""The loss matrix is indefinite if making it convex takes over this share of what making it concave does."""

# Effort is counted, not timed, so that a run without a time limit gives the same answer every time.
_CHUNK = 1_000_000
_ACCEPTED_GAPS = ((20 * _CHUNK, PROVEN_GAP), (100 * _CHUNK, 1e-4), (1000 * _CHUNK, math.inf))
"""After this much effort, a gap this small ends the search. With a time limit, only the first applies."""


def _gap(tree: Tree) -> float:
    best = float(tree.state[0]["best"])
    return relative_gap(best, lower_bound(tree)) if best < math.inf else math.inf


def _gap_is_accepted(tree: Tree, timed: bool) -> bool:
    spent = tree.state[0]["effort"]
    allowed = [gap for effort, gap in _ACCEPTED_GAPS[: 1 if timed else None] if spent >= effort]
    return bool(allowed) and _gap(tree) <= allowed[-1]


def lack_of_proof(outcome: Outcome, cost: float) -> list[str]:
    """What to say of a search that ended at this cost, which is infinite if it found nothing feasible."""
    if cost == math.inf:
        return ["the search ended without finding a feasible dispatch or proving that there is none"]
    if outcome.bound is None:
        return ["there is no bound: the search ended before it had proved one"]
    gap, hint = relative_gap(cost, outcome.bound), "; give a time limit to search for longer"
    note = f"not proven optimal: the optimum may be up to {100 * gap:.2g}% cheaper"
    return [note + hint * (outcome.stop_reason == "evaluations")] * (gap > PROVEN_GAP)


def _outcome(case: DispatchCase, tree: Tree, stop_reason: str) -> Outcome:
    """The outcome of a search that ended for `stop_reason`, which a proof of optimality or infeasibility replaces."""
    state, bound, output = tree.state[0], lower_bound(tree), tree.points[BEST : BEST + 1].copy()
    best, fleet = float(state["best"]), case.fleet
    snap_to_limits(fleet, output)
    outcome = Outcome(output[0], stop_reason, int(state["nodes"]))
    if best == math.inf and bound >= state["cutoff"]:
        outcome.stop_reason = "infeasible"
        outcome.infeasibility = diagnose_dispatch(case) or unexplained(case, abs(shortfalls(case.day, output).item()))
        return outcome
    outcome.bound = finite_or_none(bound)
    if best < math.inf and is_proven(best, bound) and stop_reason != "interrupted":
        outcome.stop_reason = "optimal"
    else:
        outcome.notes += lack_of_proof(outcome, best)
    if best < math.inf and outcome.stop_reason not in ("time_limit", "interrupted"):
        outcome.marginal = finite_or_none(marginal_price(fleet, outcome.schedule))
    if any(convex > _INDEFINITE * concave for convex, concave in zip(*case.loss_shifts.tolist())):
        outcome.notes.append(
            "the loss matrix b is not positive semidefinite, as a real network's is; the bound allows for that"
        )
    return outcome


def solve_dispatch(case: DispatchCase, deadline: float, start: Floats | None = None) -> Outcome:
    """The cheapest dispatch found by the `clock` time `deadline`, and a bound. `start` is MW to improve on."""
    fleet = case.fleet
    largest = _POOL_BYTES // (8 * (RANGES + 2 * len(fleet.units)))
    tree = new_tree(fleet, min(_FIRST_POOL, largest), case.loss_shifts)
    tree.points[POINT] = tree.points[BEST] = fleet.units["low"] if start is None else start
    stop_reason, diagnosed = "converged", False
    try:
        while True:
            state = tree.state[0]  # A view, which shows what `advance` changes.
            advance(fleet, tree, int(state["effort"]) + _CHUNK)
            if not state["open"]:
                break
            if state["best"] == math.inf and not diagnosed:
                diagnosed = True
                if (reason := diagnose_dispatch(case)) is not None:
                    return Outcome(tree.points[BEST].copy(), "infeasible", int(state["nodes"]), infeasibility=reason)
            if clock() >= deadline or _gap_is_accepted(tree, deadline < math.inf):
                stop_reason = "time_limit" if clock() >= deadline else "evaluations"
                break
            check_cancelled()
            if state["open"] == len(tree.pool):
                tree = make_room(tree, largest)
    except KeyboardInterrupt:
        stop_reason = "interrupted"
    return _outcome(case, tree, stop_reason)
