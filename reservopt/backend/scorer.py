"""The work behind a `Problem`: a search space, and the count, the best and the history of what is scored on it."""

import threading
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from reservopt_kernels.arrays import aligned_empty
from reservopt_kernels.swarm import batch, loop
from reservopt_kernels.swarm.scoring import scorer_of
from reservopt_kernels.swarm.state import Swarm, new_swarm

from ..core.fields import Floats
from ..core.outcome import Outcome
from ..core.space import SearchSpace
from ..errors import InputError, choose
from ..kinds import AnyCase, kind_of
from ..rules.operators import AnyRule
from ..rules.own_space import PolicySpace
from ..swarm.method import HANDLINGS
from ..swarm.objective import CallersObjective
from ..swarm.spaces import ObjectiveSpace, first_population, objective_size, open_space, scored
from .scores import Scores

MESSAGES = {
    batch.NOT_FINITE: "x: holds NaN or infinity; every value should lie from 0 to 1",
    batch.OVER_BUDGET: "x: these points would pass the budget of evaluations",
    batch.FAILED: "the objective or the policy has failed on a point; score it from Python to see why",
    batch.BUSY: "the problem is already scoring a batch; give each thread its own Problem",
}

_STEEPNESS = 1e3
"""A violation of a step's whole flow or load costs this many times the objective of a random point."""
_NO_BUDGET = 2**62
_FLOAT = np.dtype(np.float64)


class Scorer:
    """The arguments are those of `Problem`, and the `start` of a run. With a history, the best is kept too."""

    def __init__(
        self,
        case: AnyCase,
        handling: str,
        objective: CallersObjective | None,
        rule: AnyRule | None = None,
        start: Any = None,
        history_shape: tuple[int, int] = (0, loop.HISTORY_COLUMNS),
    ) -> None:
        self.case, self.handling, self._made_from = case, choose(handling, HANDLINGS, "handling"), (objective, rule)
        with np.errstate(all="ignore"):
            self.policies = None if rule is None else PolicySpace.of(case, rule, self.handling)
            self.space = self._open(objective, start)
            self.scoring = self._new_scoring(1.0 if objective else case.scoring.sign, history_shape)
        self.objectives, self.state = self.space.objectives, self.scoring.swarm.state[0]
        self.handle: Any = None
        self.holder: Any = None
        """These two are made by `compiled.py`, when a caller's compiled function first takes the problem."""
        self._lock = threading.RLock()

    def _open(self, objective: CallersObjective | None, start: Any) -> SearchSpace:
        if self.policies is not None:
            return self.policies if objective is None else ObjectiveSpace(self.policies, objective)
        if self.handling == "assr":
            raise InputError('handling: "assr" moves every second step in turn, as only our swarms do; use "corridor"')
        if self.handling == "slack":
            raise InputError('handling: "slack" draws a unit at random, so a point has no one score; use "auto"')
        kind = kind_of(self.case).space
        self.handling = kind.choose_handling(self.case, self.handling, targets=False)
        return open_space(kind, self.case, self.handling, objective, start, float(self.handling != "penalty"))

    def _new_scoring(self, sign: float, history_shape: tuple[int, int]) -> batch.Scoring:
        space, swarm, ledger = self.space, new_swarm(self.space.size, 1, hinted=False), np.zeros(1, batch.LEDGER)
        ledger["weight"] = _STEEPNESS * objective_size(space) / kind_of(self.case).space.typical_violation(self.case)
        ledger["offset"], ledger["sign"], ledger["stride"] = sign * space.objective(0.0), sign, 1
        swarm.state["max_evaluations"] = _NO_BUDGET
        return batch.Scoring(scorer_of(space.problem), swarm, ledger, np.zeros(history_shape))

    @property
    def evaluations(self) -> int:
        return int(self.state["evaluations"])

    def points(self, x: ArrayLike) -> Floats:
        """One point or a batch, as writable C-ordered columns, so that one compiled kernel serves every array."""
        size = self.space.size
        if type(x) is np.ndarray and x.dtype is _FLOAT and x.ndim == 2 and len(x) == size and x.flags.carray:
            return x
        try:
            points = np.asarray(x)
        except ValueError:
            points = np.asarray(None)
        if points.dtype.kind not in "fiub" or (points is not x and np.ma.is_masked(x)):
            raise InputError("x: should be numbers, with a row for each variable and a column for each point")
        if points.ndim not in (1, 2) or len(points) != size:
            fix = "transpose it" if points.shape[1:] == (size,) else "give a row for each"
            raise InputError(f"x: has shape {points.shape}, but the problem has {size} variables; {fix}")
        points = np.ascontiguousarray(points[:, None] if points.ndim == 1 else points, np.float64)
        return points if points.flags.writeable else points.copy()

    def one_point(self, x: ArrayLike) -> Floats:
        """A column in the unit box."""
        points = self.points(x)
        if points.shape[1] != 1:
            raise InputError(f"x: holds {points.shape[1]} points; give one, such as x[:, 0]")
        if not np.isfinite(points).all():
            raise InputError(MESSAGES[batch.NOT_FINITE])
        return np.clip(points, 0.0, 1.0)

    def refuse(self, status: int, points: Floats) -> NoReturn:
        """Raise the error of a batch that was not scored."""
        if status == batch.FAILED:
            self.space.raise_failure(np.clip(points, 0.0, 1.0))
        raise InputError(MESSAGES[status])

    def evaluate(self, x: ArrayLike) -> Scores:
        """See `Problem.evaluate`."""
        points, size = self.points(x), self.objectives
        count, width = points.shape[1], batch.width_for(points.shape[1])
        repaired, violation = aligned_empty(len(points), width), np.empty(width)
        objective: Floats = np.empty(size * width)
        cost: Floats = np.empty(size * width)
        with self._lock:
            if count and (status := batch.evaluate(self.scoring, points, repaired, violation, objective, cost)):
                self.refuse(status, points)
        if size > 1:
            objective, cost = objective.reshape(size, width)[:, :count], cost.reshape(size, width)[:, :count]
            return Scores(objective, violation[:count], cost, repaired[:, :count])
        return Scores(objective[:count], violation[:count], cost[:count], repaired[:, :count])

    def sample(self, initial: str, count: int, seed: int) -> Floats:
        """A first population. Repairing it takes the work space that `evaluate` uses."""
        with self._lock, np.errstate(all="ignore"):
            return first_population(self.space, initial, count, seed)

    def outcome(self, x: ArrayLike, stop_reason: str) -> tuple[Outcome, Swarm]:
        """The schedule of a point, with whatever is known of why it is infeasible; and the point, scored."""
        with self._lock:
            swarm = scored(self.space, self.one_point(x))
            outcome = Outcome(self.space.schedule(swarm.x[:, 0].copy()), stop_reason, self.evaluations)
        outcome.infeasibility, outcome.rescore = self.space.explain(), self.space.rescored
        return outcome, swarm

    def __reduce__(self) -> tuple[Any, ...]:
        """The problem holds addresses of compiled code, so a pickle holds only what it was made from."""
        return Scorer, (self.case, self.handling, *self._made_from), {"evaluations": self.evaluations}

    def __setstate__(self, counts: dict[str, int]) -> None:
        self.state["evaluations"] = counts["evaluations"]
