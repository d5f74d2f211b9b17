"""The operator of any rule: a fitted one, a written one, or a caller's policy."""

from typing import TypeAlias

import numpy as np

from reservopt_kernels.rules.asking import operate_asking
from reservopt_kernels.rules.lakes import Lakes
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.functions import as_called
from ..water.case import Case
from ..water.simulation.links import new_calls
from .own import Policy
from .own_calls import Asker
from .policy import Operator
from .tables import Fit
from .written.lakes import Written
from .written.operator import WrittenOperator

AnyRule: TypeAlias = Fit | Written | Policy


class OwnOperator(Operator):
    """Runs a caller's policy. `earlier` is the inflow before the first step, by packed reservoir."""

    def __init__(self, case: Case, policy: Policy, earlier: Floats) -> None:
        super().__init__(case, None)
        self.own = policy.replace(function=as_called(policy.function))
        self.earlier, self.ahead = earlier, policy.knows == "current"
        # The policy decides on the demands, the soft limits and the tunnels.
        self.zones.shares[:], self.calls = 0.0, new_calls(case.system)

    def advance(self, system: System, inflows: Floats, lakes: Lakes, today: int | None = None) -> None:
        first, stop = (0, inflows.shape[1]) if today is None else (today, today + 1)
        earlier = self.earlier if today is None else inflows[:, 0]
        assert earlier is not None
        asker = Asker(self.own, self.case, system, inflows, earlier, only_last=today is not None)
        laid, state = self.policy(inflows), (lakes.storage, lakes.last_flow, lakes.arrivals)
        start = [values.copy() for values in state]
        for asking in (asker.asking, asker.in_python):
            # Compiled code cannot hand over what was raised, so after a failure the run is repeated from Python.
            if operate_asking(system, laid, lakes, asking, first, stop, 1) and asking is asker.asking:
                return
            if (error := asker.raised()) is not None:
                raise error
            for values, before in zip(state, start):
                values[:] = before
        raise asker.unexplained()


def operator_for(case: Case, rule: AnyRule | None) -> Operator:
    """Without a rule, the operator that keeps the lakes full. A written rule must have been `settled`."""
    if isinstance(rule, Written):
        return WrittenOperator(case, rule)
    if isinstance(rule, Policy):
        return OwnOperator(case, rule, np.zeros(len(case.sites)))
    if rule is None or rule.policy is None:
        return Operator(case, rule)
    return OwnOperator(case, rule.policy.as_policy(rule.knows), rule.policy.inflow_before(case, 0))
