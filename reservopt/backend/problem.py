"""`Problem`: the search space of our swarms, for any other optimiser."""

import secrets
import threading
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from reservopt_kernels.arrays import aligned_empty
from reservopt_kernels.compiler.timing import clock, off_the_clock
from reservopt_kernels.swarm import batch, loop
from reservopt_kernels.swarm.state import new_swarm

from ..casefile import CaseSource, as_case
from ..core import limits
from ..core.fields import Count, Floats, Whole
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.space import SearchSpace
from ..errors import InputError, choose
from ..kinds import AnyCase, kind_of
from ..result import Result, make_result
from ..rules.own import Policy
from ..rules.own_space import PolicySpace
from ..swarm.method import HANDLINGS
from ..swarm.objective import CallersObjective, ObjectiveFunction
from ..swarm.spaces import ObjectiveSpace, open_space, scattered, scored
from .compiled import MESSAGES, register
from .scores import Scores

_STEEPNESS = 1e3
"""A violation of a step's whole flow or load costs this many times the objective of a random point."""
_SCALE_POINTS = 4
_NO_BUDGET = 2**62


class _Sample(Model):
    count: Count
    seed: Whole | None


class Problem:
    """A case as a function on the unit box, with the repair and the compiled scoring that our swarms use.

    A Problem pickles, and can be an argument of your `@njit` function, which may use `variables`, `evaluations`,
    `sample` and `evaluate`, and call it. It scores one batch at a time, so give each `prange` thread its own.

    Parameters
    ----------
    case : Case, DispatchCase, HydrothermalCase, str or path
        A case, its file, or a built-in name.
    handling : {"auto", "outflow", "corridor", "target", "penalty"}, default "auto"
        What a variable stands for, and how a point is repaired, as for a swarm. "penalty" repairs nothing.
    objective : callable, optional
        In place of the case's own: a function of a `Schedule` that returns a cost, or a tuple of several. The prices of
        any soft limits and shortages are added to each. An `@njit` function keeps the scoring compiled.
    rule : Policy, optional
        Search this policy's parameters, and not a schedule. The case's end condition is then left out.

    Attributes
    ----------
    case : Case, DispatchCase or HydrothermalCase
        The case.
    handling : str
        What "auto" has come to stand for.
    variables, objectives : int
        The number of each.

    Examples
    --------
    >>> import reservopt as ro
    >>> problem = ro.Problem("goupitan")
    >>> x = problem.sample(50, seed=1)
    >>> best = x[:, problem(x).argmin()]
    >>> problem.result(best).feasible, problem.evaluations
    (True, 50)
    """

    _start: Any = None
    _history_rows = 0

    def __init__(
        self,
        case: CaseSource,
        handling: str = "auto",
        objective: ObjectiveFunction | None = None,
        *,
        rule: Policy | None = None,
    ) -> None:
        if isinstance(handling, Policy):
            raise InputError("handling: got a Policy; write ro.Problem(case, rule=policy)")
        self.case: AnyCase = as_case(case)
        self._given = self.case, handling, objective, rule
        self.handling = choose(handling, HANDLINGS, "handling")
        function = None if objective is None else CallersObjective(objective)
        with np.errstate(all="ignore"):
            self._policy = None if rule is None else PolicySpace.of(self.case, rule, self.handling)
            self._space = space = self._open(function)
            self.variables, self.objectives = space.size, space.objectives
            self._scoring = self._new_scoring(1.0 if function else self.case.goal.sign)
        self._lock = threading.RLock()

    def _open(self, objective: CallersObjective | None) -> SearchSpace:
        if self._policy is not None:
            return self._policy if objective is None else ObjectiveSpace(self._policy, objective)
        if self.handling == "assr":
            raise InputError('handling: "assr" moves every second step in turn, as only our swarms do; use "corridor"')
        kind = kind_of(self.case).space
        self.handling = kind.choose_handling(self.case, self.handling, targets=False)
        return open_space(kind, self.case, self.handling, objective, self._start, float(self.handling != "penalty"))

    def _new_scoring(self, sign: float) -> batch.Scoring:
        space, swarm, ledger = self._space, new_swarm(self.variables, 1, hinted=False), np.zeros(1, batch.LEDGER)
        with off_the_clock():
            objectives = space.objective(scored(space, scattered(self.variables, _SCALE_POINTS, 0)).cost)
        size = float(np.abs(objectives[np.isfinite(objectives)]).max(initial=0.0)) or 1.0
        ledger["weight"] = _STEEPNESS * size / kind_of(self.case).space.typical_violation(self.case)
        ledger["offset"], ledger["sign"], ledger["stride"] = sign * space.objective(0.0), sign, 1
        swarm.state["max_evaluations"] = _NO_BUDGET
        return batch.Scoring(space.problem, swarm, ledger, np.zeros((self._history_rows, loop.HISTORY_COLUMNS)))

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The pair (0, 1) for each variable, as SciPy takes them."""
        return [(0.0, 1.0)] * self.variables

    @property
    def evaluations(self) -> int:
        """The points that have been scored so far. A copy counts on by itself."""
        return int(self._scoring.swarm.state["evaluations"][0])

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """The points from which one of our swarms would start, as (variables, count).

        Parameters
        ----------
        count : int
            The number of points.
        seed : int, optional
            Repeats the points. By default they are new each time.
        """
        checked = _Sample(count=count, seed=seed)
        self._check_size(checked.count)
        x = scattered(self.variables, checked.count, secrets.randbits(32) if checked.seed is None else checked.seed)
        for i, point in enumerate(self._space.starts[: checked.count]):
            x[:, i] = point
        return x

    def _check_size(self, count: int) -> None:
        limits.check_size("points x variables", count * self.variables, limits.SWARM_CELLS, "use fewer points at once")

    def _points(self, x: ArrayLike) -> Floats:
        """One point or a batch, as writable C-ordered columns, so that one compiled kernel serves every array."""
        try:
            points = np.asarray(x)
        except ValueError:
            points = np.asarray(None)
        if points.dtype.kind not in "fiub" or np.ma.is_masked(x):
            raise InputError("x: should be an array of numbers, with a row for each variable and a column for each point")
        if points.ndim not in (1, 2) or len(points) != self.variables:
            fix = "transpose it" if points.shape[1:] == (self.variables,) else "give a row for each"
            raise InputError(f"x: has shape {points.shape}, but the problem has {self.variables} variables; {fix}")
        return np.require(points[:, None] if points.ndim == 1 else points, np.float64, "CW")

    def _refuse(self, status: int, points: Floats) -> NoReturn:
        if status == batch.FAILED:
            self._space.raise_failure(np.clip(points, 0.0, 1.0))
        raise InputError(MESSAGES[status])

    def evaluate(self, x: ArrayLike) -> Scores:
        """Repair and score a batch of points, which are left as they are.

        Parameters
        ----------
        x : array_like
            (variables, points); one point counts as a batch of one. A value outside the unit box is held to its edge.

        Returns
        -------
        Scores
        """
        points = self._points(x)
        count, width = points.shape[1], batch.width_for(points.shape[1])
        repaired, found = aligned_empty(self.variables, width), np.zeros((1 + 2 * self.objectives, width))
        objective, cost = found[1 : 1 + self.objectives], found[1 + self.objectives :]
        with self._lock:
            status = count and batch.evaluate(self._scoring, points, repaired, found[0], objective.ravel(), cost.ravel())
            if status != batch.SCORED:
                self._refuse(status, points)
        rows = 0 if self.objectives == 1 else slice(None)
        return Scores(objective[rows, :count], found[0, :count], cost[rows, :count], repaired[:, :count])

    def __call__(self, x: ArrayLike) -> Any:
        """The `Scores.cost` of one point, or of each column of a batch.

        Parameters
        ----------
        x : array_like
            (variables,) or (variables, points).
        """
        cost = self.evaluate(x).cost
        return cost if np.ndim(x) == 2 else float(cost[0]) if self.objectives == 1 else cost[:, 0]

    def _one_point(self, x: ArrayLike) -> Floats:
        points = self._points(x)
        if points.shape[1] != 1:
            raise InputError(f"x: holds {points.shape[1]} points; give one, such as x[:, 0]")
        if not np.isfinite(points).all():
            raise InputError(MESSAGES[batch.NOT_FINITE])
        return np.clip(points, 0.0, 1.0)

    def _outcome(self, x: ArrayLike, stop_reason: str) -> Outcome:
        """The schedule of a point, with whatever is known of why it is infeasible."""
        with self._lock:
            swarm = scored(self._space, self._one_point(x))
            outcome = Outcome(self._space.schedule(swarm.x[:, 0].copy()), stop_reason, self.evaluations)
        outcome.infeasibility, outcome.rescore = self._space.explain(), self._space.rescored
        return outcome

    def policy(self, x: ArrayLike) -> Policy:
        """The `rule` with the parameters that a point stands for.

        Parameters
        ----------
        x : array_like
            One point, (variables,).
        """
        if self._policy is None:
            raise InputError("the problem searches a schedule, which result(x) gives; for a policy, give it a rule")
        return self._policy.policy_at(self._one_point(x)[:, 0])

    def result(self, x: ArrayLike) -> Result:
        """The schedule that a point stands for, re-simulated like that of any method. It counts as no evaluation.

        Parameters
        ----------
        x : array_like
            One point, (variables,).
        """
        started, known = clock(), dict[str, Any]()
        with np.errstate(all="ignore"):
            if self._policy is None:
                outcome = self._outcome(x, "simulated")
                audited = kind_of(self.case).audit(self.case, outcome)
                known = {"infeasibility": None if audited["feasible"] else outcome.infeasibility}
            else:
                audited = self._policy.simulate(self.policy(x))
            audited = self._space.rescored(audited)
        settings = audited.get("settings", {"handling": self.handling}) | self._space.recorded()
        known |= {"settings": settings, "evaluations": self.evaluations, "seconds": clock() - started}
        return make_result(self.case, audited, [], method="problem", **known)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (*self._given, self.evaluations)

    def __repr__(self) -> str:
        return f"<Problem of {self.case.name!r}: {self.variables:,} variables, {self.evaluations:,} evaluations so far>"


def _rebuilt(case: AnyCase, handling: str, objective: Any, rule: Policy | None, evaluations: int) -> Problem:
    """A Problem holds addresses of compiled code, so its pickle holds only what it was made from."""
    problem = Problem(case, handling, objective, rule=rule)
    problem._scoring.swarm.state["evaluations"] = evaluations
    return problem


register(Problem)
