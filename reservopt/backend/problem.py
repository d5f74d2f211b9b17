"""`Problem`: the search space of our swarms, for any other optimiser."""

import copy
import secrets
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from reservopt_kernels.compiler.timing import clock

from ..casefile import CaseSource, as_case
from ..core import limits
from ..core.fields import Count, Floats, Whole
from ..core.model import Model
from ..errors import InputError
from ..kinds import AnyCase, kind_of
from ..result import Result, make_result
from ..rules.own import Policy
from ..rules.rule import Rule
from ..swarm.method import Initial
from ..swarm.objective import CallersObjective, ObjectiveFunction
from .compiled import register
from .scorer import Scorer
from .scores import Scores


class _Sample(Model):
    count: Count
    seed: Whole | None
    initial: Initial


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
    rule : Policy or Rule, optional
        Search this policy's parameters, and not a schedule. The case's end condition is then left out. A Rule
        stands for the policy that it was fitted to.

    Examples
    --------
    >>> import reservopt as ro
    >>> problem = ro.Problem("goupitan")
    >>> x = problem.sample(50, seed=1)
    >>> best = x[:, problem(x).argmin()]
    >>> problem.result(best).feasible, problem.evaluations
    (True, 50)
    """

    _scorer: Scorer

    def __init__(
        self,
        case: CaseSource,
        handling: str = "auto",
        objective: ObjectiveFunction | None = None,
        *,
        rule: Policy | Rule | None = None,
    ) -> None:
        if isinstance(handling, Policy):
            raise InputError("handling: got a Policy; write ro.Problem(case, rule=policy)")
        self._scorer = Scorer(as_case(case), handling, None if objective is None else CallersObjective(objective), rule)

    @property
    def case(self) -> AnyCase:
        """The case."""
        return self._scorer.case

    @property
    def handling(self) -> str:
        """The handling, with "auto" settled."""
        return self._scorer.handling

    @property
    def variables(self) -> int:
        """The number of variables."""
        return self._scorer.space.size

    @property
    def objectives(self) -> int:
        """The number of costs that the objective returns."""
        return self._scorer.objectives

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The pair (0, 1) for each variable, as SciPy takes them."""
        return [(0.0, 1.0)] * self.variables

    @property
    def evaluations(self) -> int:
        """The points that have been scored so far. A copy counts on by itself."""
        return self._scorer.evaluations

    def sample(self, count: int, seed: int | None = None, initial: str = "uniform") -> Floats:
        """The points from which one of our swarms would start with this `initial`, as (variables, count).

        Parameters
        ----------
        count : int
            The number of points.
        seed : int, optional
            Repeats the points. By default they are new each time.
        initial : {"uniform", "within_limits", "steady"}, default "uniform"
            As for a swarm, whose default for reservoirs is "steady". Compiled code can draw only the first.
        """
        given = _Sample(count=count, seed=seed, initial=initial)
        limits.check_size("points x variables", given.count * self.variables, limits.SWARM_CELLS, "ask for fewer")
        drawn = secrets.randbits(32) if given.seed is None else given.seed
        return self._scorer.sample(given.initial, given.count, drawn)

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
        return self._scorer.evaluate(x)

    def __call__(self, x: ArrayLike) -> Any:
        """The `Scores.cost` of one point, or of each column of a batch.

        Parameters
        ----------
        x : array_like
            (variables,) or (variables, points).
        """
        cost = self._scorer.evaluate(x).cost
        return cost if np.ndim(x) == 2 else float(cost[0]) if self.objectives == 1 else cost[:, 0]

    def policy(self, x: ArrayLike) -> Policy:
        """The `rule` with the parameters that a point stands for.

        Parameters
        ----------
        x : array_like
            One point, (variables,).
        """
        if self._scorer.policies is None:
            raise InputError("the problem searches a schedule, which result(x) gives; for a policy, give it a rule")
        return self._scorer.policies.policy_at(self._scorer.one_point(x)[:, 0])

    def result(self, x: ArrayLike) -> Result:
        """The schedule that a point stands for, re-simulated like that of any method. It counts as no evaluation.

        Parameters
        ----------
        x : array_like
            One point, (variables,).
        """
        scorer, started, known = self._scorer, clock(), dict[str, Any]()
        with np.errstate(all="ignore"):
            if scorer.policies is None:
                outcome, _ = scorer.outcome(x, "simulated")
                audited = kind_of(self.case).audit(self.case, outcome)
                known = {"infeasibility": None if audited["feasible"] else outcome.infeasibility}
            else:
                audited = scorer.policies.simulate(self.policy(x))
            audited = scorer.space.rescored(audited)
        settings = audited.get("settings", {"handling": self.handling}) | scorer.space.recorded()
        known |= {"settings": settings, "evaluations": self.evaluations, "seconds": clock() - started}
        return make_result(self.case, audited, [], method="problem", **known)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Problem of {self.case.name!r}: {self.variables:,} variables, {self.evaluations:,} evaluations so far>"


def problem_on(scorer: Scorer) -> Problem:
    """The Problem that scores through a scorer of the library's own making."""
    problem = Problem.__new__(Problem)
    vars(problem)["_scorer"] = scorer
    return problem


register(Problem)
