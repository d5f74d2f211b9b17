"""A case that asks for some multiple of its demands, or for some firm power, and whether it can be met."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.water import packed

from ...core.fields import Floats
from ...core.objectives import TOLERANCE, passes
from ...solver.budget import Budget
from ...water.case import Case
from ...water.methods.dp.solve import corridor
from ...water.methods.river.infeasible import least_violating
from ...water.methods.river.river import River, split
from ...water.methods.river.scoring import evaluate
from ...water.methods.river.size import check_rivers
from ...water.model import features
from ...water.model.junction import Site
from ...water.model.profile import Profile
from ...water.model.withdrawal import Withdrawal
from ...water.simulation.policy import run_policy
from ...water.simulation.systems import demands, has_hard_load
from ...water.simulation.tracing import Trace

_ALL_BUT_MET = 1e-7
"""A least violation below this share of a step's flow is the search's own inexactness."""
_DOUBLINGS = 200


def is_demand(case: Case, item: Withdrawal) -> bool:
    """A withdrawal whose shortage costs nothing is a free choice."""
    return item.shortage_cost != 0 if case.objective != "supply" else bool(item.weight or item.shortage_cost)


def total_demand(case: Case) -> Floats:
    """Of every reservoir and withdrawal, in each step."""
    taken = [item.most for item in case.transfers if isinstance(item.part, Withdrawal) and is_demand(case, item.part)]
    return np.sum([*(profile.demand for profile in case.profiles), *taken], axis=0)


def _scaled(case: Case, profile: Profile, scale: float, **changes: Any) -> Site:
    most = {item.name: item.most for item in profile.transfers if not item.is_pump}
    users = [
        item.replace(demand=scale * most[item.name], **changes)
        if is_demand(case, item)
        else item.replace(shortage_cost=0)
        for item in profile.reservoir.withdrawals
    ]
    return profile.reservoir.replace(demand=scale * profile.demand, withdrawals=users)


def hard_limits(case: Case, reservoirs: Sequence[Site], **changes: Any) -> Case:
    """The case with these sites, and no soft limit. A withdrawal with a shortage cost is a free choice."""
    lakes = []
    for item in reservoirs:
        lifted: dict[str, Any] = {key: None if key != "min_outflow" else 0.0 for key in item.soft if key != "firm_mw"}
        lifted |= {"min_final_level": None} if "min_final_storage" in item.soft else {}
        if item.plant and "firm_mw" in item.soft:
            lifted["plant"] = item.plant.replace(firm_mw=0.0)
        users = [user if user.shortage_cost is None else user.replace(shortage_cost=0) for user in item.withdrawals]
        lakes.append(item.replace(soft={}, withdrawals=users, **lifted))
    hard: dict[str, Any] = {"firm_mw": None if case.soft else case.firm_mw, "soft": {}}
    return case.with_sites(lakes, **hard | changes)


def keeping_water(case: Case, reservoirs: Sequence[Site], **changes: Any) -> Case:
    """`hard_limits`, under an objective that keeps all the water it can. So its schedule shows the drawdown."""
    return hard_limits(case, [item.replace(benefit=-1.0) for item in reservoirs], objective="benefit", **changes)


def meeting_demands(case: Case, scale: float) -> Case:
    """The case in which that multiple of every demand must be met."""
    lakes = []
    for profile in case.profiles:
        lake = _scaled(case, profile, scale, shortage_cost=None)
        soft = {key: price for key, price in lake.soft.items() if key != "min_outflow"}
        lakes.append(lake.replace(min_outflow=np.maximum(profile.min_outflow, scale * profile.demand), soft=soft))
    return keeping_water(case, lakes)


def making(case: Case, firm_mw: float) -> Case:
    """The case in which the plants together must make this much, in place of any firm output of the system's."""
    plant = case.reservoirs[0].plant
    if len(case.reservoirs) > 1 or features.features(case) - {features.SYSTEM_FIRM} or plant is None:
        return case.replace(firm_mw=firm_mw, soft={})
    # As the plant's own limit, it leaves the case to dynamic programming.
    own = np.maximum(case.profiles[0].firm_mw, firm_mw / plant.plant_factor)
    return case.replace(
        reservoirs=[case.reservoirs[0].replace(plant=plant.replace(firm_mw=own))], firm_mw=None, soft={}
    )


def check_size(case: Case, *, for_power: bool) -> None:
    """Refuse a case whose trials would be too large, before any is built, since each is a copy of it."""
    system = case.system
    if for_power:
        load = np.zeros(case.time.steps, packed.LOAD)
        load["price"] = np.inf
        system = system._replace(load=load, plain=False)
    check_rivers(case, system if has_hard_load(system) else system._replace(load=system.load[:0]), limits_only=True)


def _river_can_be_met(case: Case, river: River) -> bool:
    start = np.mean(river.box, axis=0)
    least = evaluate(river, least_violating(river, case.last_limits[river.members], start, Budget(math.inf)))
    return least.feasible or least.violation < _ALL_BUT_MET * river.flow.max()


def is_one_plain_lake(case: Case) -> bool:
    """Whether its corridor decides at once, and exactly, if it can be met."""
    return len(case.reservoirs) == 1 and case.system.plain


def can_be_met(case: Case) -> bool:
    """Whether any schedule keeps the hard limits."""
    if is_one_plain_lake(case):
        return corridor(case.system)[2] == case.time.steps
    return all(_river_can_be_met(case, river) for river in split(case))


class PolicyRun(NamedTuple):
    """The standard policy, aimed at nothing but the hard limits and what is asked."""

    case: Case
    rows: Trace
    missed: Floats
    """In each step, the largest share by which it falls short of what is asked."""


def _weighed(item: Withdrawal) -> Withdrawal:
    """Under "supply" it is the weight that tells a demand from a free choice."""
    return item.replace(weight=0.0 if item.shortage_cost == 0 else item.weight or 1e-9)


def supplying(case: Case, scale: float) -> PolicyRun:
    """For that multiple of the demands, which is above zero."""
    lakes = [_scaled(case, profile, scale, shortage_cost=None) for profile in case.profiles]
    lakes = [lake.replace(withdrawals=list(map(_weighed, lake.withdrawals))) for lake in lakes]
    rows = run_policy(case := hard_limits(case, lakes, objective="supply"))
    wanted, supplied = demands(case.system, rows)
    short = passes(wanted - supplied, wanted) & (wanted > 0)
    return PolicyRun(case, rows, np.divide(wanted - supplied, wanted, out=np.zeros(wanted.shape), where=short).max(0))


def generating(case: Case, firm_mw: float) -> PolicyRun:
    """For this firm output, which the plants share by their capacities."""
    lakes = [lake.replace(demand=0.0) for lake in hard_limits(case, case.sites).sites]
    # As a soft limit it is not among the violations.
    case = case.with_sites(lakes, objective="energy", firm_mw=firm_mw, soft={"firm_mw": 1.0})
    reservoirs = case.system.reservoirs.copy()
    reservoirs["serves"] = True
    rows = run_policy(case, case.system._replace(reservoirs=reservoirs))
    missing = firm_mw - rows.system_output(case.system)
    return PolicyRun(case, rows, np.where(missing > TOLERANCE * firm_mw, missing / (firm_mw or 1.0), 0.0))


def largest(holds: Callable[[float], Any], low: float, guess: float, most: float, precision: float) -> float:
    """The largest number up to `most` for which something holds, by bisection. It is known to hold at `low`."""
    high = min(max(guess, low), most)
    for _ in range(_DOUBLINGS):
        if not holds(high):
            break
        if high == most:
            return most
        low, high = high, min(2 * high, most)
    smallest = precision * high
    while high - low > precision * max(low, smallest):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
