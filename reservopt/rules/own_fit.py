"""The rule of the kind "policy": a swarm searches a caller's parameters, over the record and synthetic years."""

from typing import Any

import numpy as np
from numba.extending import is_jitted

from reservopt_kernels.swarm.state import new_swarm

from ..core.functions import described
from ..core.options import RunOptions
from ..swarm.method import SwarmMethod
from ..water.case import Case
from .curves import searched_settings, synthetic_records, with_default_budget
from .inflow_model import InflowModel
from .needs import violation_price
from .own import Policy
from .own_space import PolicySpace
from .own_tables import FittedPolicy
from .policy import local_inflows
from .seasons import finest_seasons, mean_by, season_of
from .settings import SearchSettings


def fit_policy(
    case: Case, policy: Policy, model: InflowModel, settings: SearchSettings, method: SwarmMethod, run: RunOptions
) -> dict[str, Any]:
    """The fields of a Rule. `case` holds the training years."""
    assert run.seed is not None
    if settings.synthetic_years is None and not is_jitted(policy.function):
        # Python takes a hundred times as long over each step.
        settings = settings.replace(synthetic_years=0)
    record, records, count = local_inflows(case), synthetic_records(case, settings), finest_seasons(case.time)
    typical = [mean_by(season_of(case.time, count), flows, count) for flows in record]
    fitted = FittedPolicy(
        **described(policy.function),
        parameters=policy.parameters,
        bounds=np.column_stack([policy.parameters] * 2) if policy.bounds is None else policy.bounds,
        typical_inflow=dict(zip(case.station_order, typical)),
        code=policy.function,
    )
    if policy.bounds is None or not len(policy.parameters):
        warnings = ["the policy has no bounds, so its parameters were not searched"] * bool(len(policy.parameters))
        return {"policy": fitted, "seasons": count, "settings": {}, "warnings": warnings, "seed": None, "method": None}
    inflows = np.concatenate([record[:, None], model.sample(case.time, records, run.seed)], axis=1)
    price = violation_price(case, settings.violation_weight)
    space = PolicySpace(case, policy, inflows, fitted.inflow_before(case, 0), price)
    method.check_size(space.size)
    method, run = with_default_budget(method, run, space.size)
    swarm = new_swarm(space.size, method.population, hinted=False)
    reason, _ = method.search_space(space, swarm, run)
    used = settings.model_dump(include={"violation_weight"}) | searched_settings(case, method, run, records)
    best = fitted.replace(parameters=space.policy_at(swarm.best).parameters)
    return {"policy": best, "seasons": count, "settings": used, "stop_reason": reason}
