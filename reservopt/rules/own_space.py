"""The parameters of a caller's policy as a search space, for `Problem` and for `fit_rule`."""

import math
from typing import Any, Self

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.rules.asking import PolicyProblem
from reservopt_kernels.swarm.scoring import score, scorer_of
from reservopt_kernels.swarm.state import new_swarm
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.functions import name_of
from ..core.schedule import Layout
from ..core.space import SearchSpace
from ..errors import InputError
from ..water.case import Case
from ..water.methods.layout import water_layout
from ..water.model.features import refuse_ranking
from ..water.simulation.tracing import work_shape
from .operation import simulate_rule, suited
from .operators import OwnOperator
from .own import Policy
from .own_calls import Asker
from .policy import laid_over_records, local_inflows, new_lakes
from .tables import Fit


def require_bounds(policy: Policy) -> Floats:
    """The bounds of a policy that is to be searched."""
    if policy.bounds is None or not len(policy.parameters):
        fix = "give it parameters, and a (low, high) pair of bounds for each"
        raise InputError(f"policy {name_of(policy.function)}: has nothing to search; {fix}")
    return policy.bounds


class PolicySpace(SearchSpace):
    """A variable for each parameter, between its bounds. The policy's own parameters are the start.

    The policy runs through `inflows`, (reservoirs, records, steps), one record after another. `earlier` came before
    them. `violation_price` is that of `PolicyProblem`.
    """

    def __init__(
        self, case: Case, policy: Policy, inflows: Floats, earlier: Floats, violation_price: float = math.inf
    ) -> None:
        self.case, self.given, self.policy, self.size = case, case, policy, len(policy.parameters)
        self._bounds, operator = require_bounds(policy), OwnOperator(case, policy, earlier)
        low, high = self._bounds.T
        self.starts = [(policy.parameters - low) / np.where(high > low, high - low, 1.0)]
        system, laid = laid_over_records(case, inflows, policy.knows, 1, operator.zones)
        self._asker = Asker(operator.own, case, system, inflows.reshape(len(inflows), -1), earlier)
        self.threadsafe = self._asker.threadsafe
        lakes, work = new_lakes(system, operator.calls, WIDTH, 0), aligned_zeros(*work_shape(system), WIDTH)
        self.problem = PolicyProblem(system, laid, lakes, self._asker.asking, self._bounds, work, violation_price)

    @classmethod
    def of(cls, given: Any, policy: Any, handling: str) -> Self:
        """On the case's own inflows, as `simulate` would run the policy."""
        if isinstance(policy, Fit) and policy.policy is not None:
            policy = policy.policy.as_policy(policy.knows)
        if not isinstance(policy, Policy):
            raise InputError(
                f"rule: should be a Policy, or the whole Rule that was fitted to one, not {type(policy).__name__}"
            )
        if handling != "auto":
            raise InputError("handling: is for a schedule, and not for a policy; leave it out")
        case = suited(policy, given)
        refuse_ranking(case, "the search of a policy", "")
        space = cls(case, policy, local_inflows(case)[:, None], np.zeros(len(case.sites)))
        space.given = given
        return space

    @property
    def _system(self) -> System:
        return self.problem.system

    def objective(self, cost: Any) -> Any:
        return self._system.offset + self._system.sign * cost

    def policy_at(self, point: Floats) -> Policy:
        """The policy that a point stands for."""
        low, high = self._bounds.T
        return self.policy.replace(parameters=np.minimum(low + point * (high - low), high))

    def simulate(self, policy: Policy) -> dict[str, Any]:
        """The fields of a Result."""
        return simulate_rule(policy, self.given)

    def schedule(self, point: Floats) -> Floats:
        raise NotImplementedError("a policy's schedule comes from `simulate`")

    def layout(self) -> Layout:
        return water_layout(self.case)

    def raise_failure(self, x: Floats) -> None:
        if (error := self._asker.raised()) is None:
            # Compiled code cannot hand over what was raised, so the same points raise it again from Python.
            swarm = new_swarm(*x.shape, hinted=False)
            swarm.x[:, : x.shape[1]] = x
            score(scorer_of(self.problem._replace(asking=self._asker.in_python)), swarm, 0, x.shape[1])
        raise error or self._asker.raised() or self._asker.unexplained()
