"""Why reservoirs that can keep their own limits cannot also meet the load."""

import numpy as np

from ..core.fields import Floats
from ..core.result import Infeasibility
from ..core.text import figure
from ..dispatch.methods.day.convex import costless
from ..dispatch.methods.day.infeasible import at_step, first_failure
from ..dispatch.packing import first_steps
from ..solver.budget import Budget
from ..solver.solver import Solver
from ..water.methods.river.bound import Dual
from ..water.methods.river.river import River
from ..water.methods.river.terms import inside
from ..water.simulation.systems import has_hard_load
from .case import HydrothermalCase
from .plans import Plan
from .simulation import balance_tolerance
from .terms import LoadTerms, asking_nothing

_EARLIER, _LAST = 0.1, 1e-3
"""The penalties on a miss of the balance before the last step and in it, as shares of that on the water's limits."""
_PENALTY, _FIRST_BARRIER, _PRECISION = 1e3, 0.1, 1e-6


def _misses(case: HydrothermalCase, river: River, start: Floats, count: int, budget: Budget) -> Floats:
    """The MW by which each of the first steps falls short, when they only try to meet their demands."""
    river, day = river.shortened(count), first_steps(case.thermal.day, count)
    balance = _PENALTY * river.system.load["firm_volume"] * np.append(np.full(count - 1, _EARLIER), _LAST)
    start = np.vstack([inside(river, start[: len(river.rows), :count], 1.0), start[len(river.rows) :, :count]])
    terms, flow = LoadTerms(river, costless(day), start, _PENALTY, balance), float(river.flow.max())
    solver = Solver(terms, _FIRST_BARRIER * _PENALTY * flow, flow)
    budget.run(solver, precision=_PRECISION)
    short = -terms.surplus(solver)
    return np.where(np.abs(short) > balance_tolerance(case)[:count], short, 0.0)


def explain(case: HydrothermalCase, river: River, least: Plan, budget: Budget) -> Infeasibility | None:
    """The first step whose demand cannot be met after those before it, zones aside."""
    if not has_hard_load(river.system):
        river = river.changed(asking_nothing(river.system, case.time.hours))
    failure = first_failure(lambda count: _misses(case, river, least.values, count, budget), 0, river.count)
    if failure is None:
        return None
    (t, amount), unit, limits = failure, "MW", ["demand_mw"]
    why = (
        f"is out of reach by {figure(amount)} MW" if amount > 0 else f"is {figure(-amount)} MW below what must be made"
    )
    why = f"the demand of {figure(case.thermal.demands[t])} MW {why}, however the earlier steps are met"
    ends = [p.key("final") for p in case.water.profiles if p.min_final > p.min_storage[-1]]
    if t == river.count - 1 and ends:
        # Only now do the end conditions count, and the water that they keep may be missed in any step.
        amount, unit = float(np.abs(_misses(case, river, least.values, river.count, budget)) @ case.time.hours), "MWh"
        why = f"the reservoirs cannot meet their end conditions unless the demands are missed by {figure(amount)} MWh"
        limits += sorted(set(ends))
    # Only where the limits are linear is a local least miss the least.
    why += ", as far as a local search can tell" * bool(Dual(river).curved_limit or len(case.thermal.day.fleet.b))
    reason = Infeasibility(asset="balance", limits=limits, amount=abs(amount), unit=unit, message=why)
    return at_step(case.thermal, t, reason)
