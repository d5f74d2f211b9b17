"""The exact method for a network: all reservoirs of a river at once, by the interior-point solver.

Formulation
-----------
A *node* is one reservoir in one step. The variables x are the end storages of all nodes, and the volumes of the
withdrawals and pumps. The balance gives each node's outflow q(x), and the head gives its output, so there are no
equality constraints. The problem is

    minimise  cost(x) + penalty * (the volume by which each limit is broken)

The penalty is exact: above the largest multiplier, the minimum keeps every limit that can be kept. So no start has to
be feasible, and a river with no feasible schedule ends near its least violation. Every kink, of a limit or of the cost
(a shortage, the capacity, the turbines' flow), is a variable that must lie below a few smooth rows. The rows get a
logarithmic barrier, and those variables are eliminated on the spot.

A storage enters only its own step and the next, here and downstream. With each reservoir's steps shifted by its travel
time to the mouth, the Newton system is block tridiagonal, so an iteration's time grows linearly with the horizon.
Ramps, backwater and the system's firm output join more nodes, and widen its band by a step or by the delays.

With constant heads and straight area curves the problem is convex, and the Lagrangian dual proves the optimum.
Ratings that bend both ways are then settled by branch and bound. Otherwise the optimum is local, dynamic
programming proposes other starts, and the proof bounds what a better one could gain.

    ranking.py     takes ranked goals in turn, each as one solve of this file
    front.py       does the same for one point of a trade-off
    river.py       splits a case into rivers
    quantities.py  states a river's physics to the solver
    terms.py       states its cost and its limits, with goal_terms.py and the lines of envelopes.py
    size.py        refuses a river whose Newton system would be too large
    search.py      one run, with the simulation of scoring.py
    optimise.py    the runs on one river, from the starts of smoothing.py and proposals.py, then ties.py
    branching.py   branch and bound
    worth.py       the scale of the penalties
    bound.py       the dual bound, with the charges of pricing.py
    proof/         the bound where the problem is not convex
    infeasible.py  the least violation, and the step to blame
"""

import contextlib
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.outcome import Outcome, is_proven
from ....core.proof import Proof
from ....core.result import Infeasibility
from ....solver.budget import Budget, OutOfTime
from ...case import Case
from ...simulation.goals import folded, has_caps
from ...simulation.marginals import Marginals
from ...simulation.policy import run_policy
from ...simulation.systems import widened
from ...simulation.tracing import Trace
from .branching import branch_and_bound, can_close
from .infeasible import explain, least_violating
from .optimise import Optimiser
from .proof.effort import river_work
from .proof.tighten import prove_rivers
from .river import River, split, unsplit
from .search import COLD, PENALTY_GROWTH

_ALL_BUT_FEASIBLE = 1e-5
"""A least violation below this share of a step's flow is the run's own inexactness, so the river can be met."""

_LOCAL = "The problem is not convex, so this optimum is local. The option prove narrows down how far off it can be."
_ENDED_EARLY = "A rating bends the wrong way, and the gap is not closed; a long time limit may close it."
_SAMPLED = "A rating goes by a level that is a curved polynomial, which leaves a gap; for a proof, give a table."


def _recover(case: Case, optimiser: Optimiser, start: Floats | None, reasons: list[Infeasibility]) -> None:
    """After a run that ended infeasible: find a feasible schedule and improve it, or else say why there is none."""
    river, budget = optimiser.river, optimiser.budget
    if optimiser.best.feasible or has_caps(river.system):
        # Whether a cap can be kept is found by seeking its goal, which `ranking.py` does.
        optimiser.raise_penalty(optimiser.best.values)
        return
    least = optimiser.offer(least_violating(river, case.last_limits[river.members], optimiser.level, budget))
    if optimiser.best.violation < _ALL_BUT_FEASIBLE * river.flow.max():
        optimiser.raise_penalty(least.values)
    elif optimiser.dual.curved_limit:
        # The least violation is then only a local one, so a run with the objective in it may still get through.
        optimiser.penalty *= PENALTY_GROWTH
        optimiser.run_from(least.values, COLD)
    if start is not None and not optimiser.best.feasible:
        optimiser.offer(start)
    if optimiser.best.feasible:
        return
    optimiser.best = least
    reasons += filter(None, [explain(case, river, least.values, budget)])
    # Many schedules break the limits equally little. Return the best of them.
    relaxed = Optimiser(river.changed(widened(river.system, least.rows)), budget)
    if relaxed.run_from(least.values, COLD).feasible:
        relaxed.raise_price_cap()
        optimiser.best = replace(relaxed.best, violation=least.violation, feasible=False)


def _try_policy(case: Case, optimiser: Optimiser) -> None:
    """A cap or a rating can hold a run on a ledge far from the optimum, where even the standard policy does better."""
    policy = optimiser.offer(run_policy(case).schedule[optimiser.river.rows])
    if policy is optimiser.best and policy.feasible:
        optimiser.run_near(policy.values)


def _search(
    case: Case,
    optimisers: list[Optimiser],
    start: Floats | None,
    reasons: list[Infeasibility],
    *,
    is_last: bool,
    breaks_ties: bool,
) -> None:
    """Every river gets a schedule before any gets a better one, in case the time runs out."""

    def branch(optimiser: Optimiser) -> None:
        none_waits = optimiser is optimisers[-1] and all(other.best.feasible for other in optimisers[:-1])
        branch_and_bound(optimiser, is_last=is_last and none_waits)

    for optimiser in optimisers:
        if optimiser.dual.has_bent_rating:
            branch(optimiser)
        if not (optimiser.ran_feasible or optimiser.proven):
            optimiser.first_run()
    for optimiser in optimisers:
        own = None if start is None else start[optimiser.river.rows]
        if not (optimiser.ran_feasible or optimiser.proven):
            _recover(case, optimiser, own, reasons)
        priced = optimiser.priced
        optimiser.raise_price_cap()
        if optimiser.priced is not priced and optimiser.dual.has_bent_rating:
            branch(optimiser)
        optimiser.try_other_starts()
        if (case.goals or optimiser.river.is_rated) and not (optimiser.proven or optimiser.had_neighbour):
            _try_policy(case, optimiser)
        if own is not None and optimiser.best.feasible and not optimiser.proven:
            optimiser.offer(own)
            optimiser.run_near(own)
        if breaks_ties:
            optimiser.break_ties()


def _prove(
    optimisers: list[Optimiser], system: System, proof: Proof, work: float, time_share: float, *, breaks_ties: bool
) -> list[str]:
    """Bound the rivers that are not proven. Returns the proof's notes."""
    now, before = clock(), [optimiser.best for optimiser in optimisers]
    deadline = now + time_share * (optimisers[0].budget.deadline - now)
    notes = prove_rivers(optimisers, system, proof, work, deadline)
    for optimiser, best in zip(optimisers, before):
        if breaks_ties and optimiser.best is not best:
            with contextlib.suppress(OutOfTime):
                optimiser.break_ties()
    return notes


def _marginals(case: Case, optimisers: list[Optimiser]) -> Marginals:
    water, limits = np.empty(case.system.steps.shape), defaultdict[str, Floats](lambda: np.zeros(water.shape))
    for optimiser in optimisers:
        water[optimiser.river.members] = optimiser.marginal
        for name, costs in optimiser.limit_costs.items():
            limits[name][slice(len(costs)) if name == "load" else optimiser.river.members] += costs
    return Marginals(water, None if case.system.plain else limits)


def _certify(
    case: Case, system: System, optimisers: list[Optimiser], outcome: Outcome, notes: list[str] | None
) -> None:
    """Add the bound, the marginal values, and what a feasible result may claim. `notes` are those of a proof."""
    least = sum(optimiser.bound for optimiser in optimisers)
    if np.isfinite(least):
        outcome.bound = system.offset + system.sign * least
    if outcome.stop_reason != "converged":
        return
    outcome.marginal = _marginals(case, optimisers)
    objective = system.offset + system.sign * sum(optimiser.best.cost for optimiser in optimisers)
    if outcome.bound is not None and is_proven(objective, outcome.bound):
        outcome.stop_reason = "optimal"
        return
    if not all(optimiser.settled or optimiser.proven for optimiser in optimisers):
        outcome.stop_reason = "stall"
        outcome.notes.append("The search stopped before it had settled, so a better schedule may be close by.")
    if notes is not None:
        outcome.notes += notes
    elif all(optimiser.dual.convex or optimiser.dual.bends_only_in_ratings for optimiser in optimisers):
        for closes in {can_close(item) for item in optimisers if not (item.dual.convex or item.proven)}:
            outcome.notes.append(_ENDED_EARLY if closes else _SAMPLED)
    else:
        outcome.notes.append(_LOCAL)
        if outcome.bound is not None and all(optimiser.dual.exists for optimiser in optimisers):
            limits = " and ".join(dict.fromkeys(limit for optimiser in optimisers for limit in optimiser.dual.left_out))
            outcome.notes.append(f"The bound leaves out {limits}, so the gap overstates the distance.")


class Turn(NamedTuple):
    """One solve of a system."""

    outcome: Outcome
    feasible: bool
    rows: Trace | None = None
    """The schedule as the search simulated it, if the case is one river."""


def solve_system(
    case: Case,
    system: System | River,
    budget: Budget,
    start: Floats | None = None,
    known: Floats | None = None,
    *,
    near: Floats | None = None,
    is_last: bool = True,
    breaks_ties: bool = False,
    proof: Proof | None = None,
    time_share: float = 1.0,
) -> Turn:
    """The best schedule of a case's system under any cost and caps; failing that, the least violating.

    A caller that solves one system under many caps gives it `folded` and `unsplit`.
    `start` is a schedule to improve on, and `known` one that keeps the limits. One that is `near` the answer takes the
    place of the cold start. `is_last` says that nothing else waits for the time that is left, and a `proof` takes no
    more than its `time_share` of that.
    """
    whole, reasons = system if isinstance(system, River) else unsplit(case, folded(system)), list[Infeasibility]()
    optimisers = [Optimiser(river, budget) for river in split(case, whole)]
    outcome = Outcome(np.empty((len(case.profiles) + len(case.transfers), case.time.steps)), "converged", 0)
    proof_notes, before = None, replace(budget)
    try:
        for optimiser in optimisers if known is not None else ():
            optimiser.offer(known[optimiser.river.rows])  # type: ignore[index]
        for optimiser in optimisers if near is not None else ():
            optimiser.run_from_neighbour(near[optimiser.river.rows], is_capped_there=near is known)  # type: ignore[index]
        _search(case, optimisers, start, reasons, is_last=is_last, breaks_ties=breaks_ties)
        if proof is not None and all(optimiser.best.feasible for optimiser in optimisers):
            work = river_work(whole.system.steps.size, budget.iterations - before.iterations, budget.work - before.work)
            notes = _prove(optimisers, whole.system, proof, work, time_share, breaks_ties=breaks_ties)
            proof_notes = notes if proof.asked else None
    except (OutOfTime, KeyboardInterrupt) as stop:
        outcome.stop_reason = "time_limit" if isinstance(stop, OutOfTime) else "interrupted"
        # An early iterate is seldom feasible, and the standard policy often is.
        for fallback in (run_policy(case).schedule, *([] if start is None else [start])):
            for optimiser in optimisers:
                optimiser.offer(fallback[optimiser.river.rows])
    for optimiser in optimisers:
        outcome.schedule[optimiser.river.rows] = optimiser.best.values
    outcome.evaluations = budget.iterations
    outcome.infeasibility = min(reasons, key=lambda reason: reason.step or 0, default=None)
    if feasible := all(optimiser.best.feasible for optimiser in optimisers):
        _certify(case, whole.system, optimisers, outcome, proof_notes)
    return Turn(outcome, feasible, optimisers[0].best.rows if len(optimisers) == 1 else None)
