"""The proof for a schedule that `dp` has found. Newton's method is its search for a better one."""

import math

import numpy as np

from ...core.fields import Floats
from ...core.outcome import Outcome, is_proven
from ...core.proof import Proof
from ..case import Case
from ..simulation.holding import hold_back
from .dp.polish import polish
from .dp.refine import flow_scale
from .dp.solve import corridor, default_nodes, marginals_along
from .river.bound import Dual
from .river.proof.effort import lake_work
from .river.proof.tighten import prove_rivers
from .river.river import unsplit
from .river.scoring import evaluate


class _Lake:
    """One reservoir, as the proof's `Searcher`."""

    def __init__(self, case: Case, outcome: Outcome) -> None:
        self.river, system = unsplit(case, case.system), case.system
        self.dual, self.best = Dual(self.river), evaluate(self.river, outcome.schedule)
        self.limit_costs: dict[str, Floats] = {}
        self.marginal = np.zeros(system.steps.shape) if outcome.marginal is None else outcome.marginal.water
        self.bound = -math.inf if outcome.bound is None else system.sign * (outcome.bound - system.offset)

    def path(self, schedule: Floats) -> Floats:
        """A schedule's storages, with the initial one first."""
        return np.append(self.river.system.reservoirs["initial"], schedule)

    def offer(self, schedule: Floats) -> None:
        if (found := evaluate(self.river, schedule)).feasible and found.cost < self.best.cost:
            self.best = found

    def run_near(self, start: Floats) -> None:
        system = self.river.system
        low, high, met = corridor(system)
        if met == self.river.count:
            storage, costs = self.path(self.best.values), self.best.rows.cost[0].copy()
            polish(system, low, high, flow_scale(system), storage, costs, np.clip(self.path(start), low, high))
            self.offer(hold_back(system, storage[None, 1:]))


def prove_lake(case: Case, outcome: Outcome, proof: Proof | None, deadline: float) -> Outcome:
    """Give an outcome of `dp` a bound, and any better schedule that the proof finds.

    A pass that adds under a fifth to `dp` would be too coarse to be of use, so the proof has to be asked for. Its notes
    replace that of `dp`, which is on a bound that it improves.
    """
    if proof is None or not proof.asked or outcome.stop_reason != "converged":
        return outcome
    lake, system = _Lake(case, outcome), case.system
    if outcome.infeasibility is not None and not lake.best.feasible:
        return outcome
    first, has_firm = lake.best, system.reservoirs["has_firm"][0]
    work = lake_work(case.time.steps, default_nodes(system), has_firm=has_firm)
    try:
        outcome.notes = prove_rivers([lake], system, proof, work, deadline)
    except KeyboardInterrupt:
        outcome.stop_reason = "interrupted"
    if lake.best is not first:
        outcome.schedule, outcome.marginal = lake.best.values, marginals_along(system, lake.path(lake.best.values))
    if math.isfinite(lake.bound):
        outcome.bound, objective = (system.offset + system.sign * cost for cost in (lake.bound, lake.best.cost))
        if outcome.stop_reason == "converged" and is_proven(objective, outcome.bound):
            outcome.stop_reason = "optimal"
    return outcome
