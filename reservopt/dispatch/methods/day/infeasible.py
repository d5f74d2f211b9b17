"""Why a day cannot be met: the first step that fails, however the earlier ones prepare for it."""

from collections.abc import Callable

import numpy as np

from reservopt_kernels.compiler.timing import clock
from reservopt_kernels.day.packed import Day

from ....core.fields import Floats
from ....core.result import Infeasibility
from ....core.text import figure
from ...case import DispatchCase
from ...packing import first_steps, shortfalls
from ..reach import diagnose_dispatch
from .convex import costless
from .optimum import missed_steps, run

_EARLIER_FIRST = 1e3
"""A miss in an earlier step costs this many times more than one in the last."""


def _misses(day: Day, count: int, deadline: float) -> Floats:
    """The MW by which each of the first steps falls short, when they only try to meet their demands."""
    day = first_steps(day, count)
    output = run(costless(day), np.append(np.full(count - 1, _EARLIER_FIRST), 1.0), deadline).output
    found, missed = np.zeros(count), missed_steps(day, output)
    found[missed] = shortfalls(day, output)[missed]
    return found if clock() < deadline else np.zeros(count)


def first_failure(misses_of: Callable[[int], Floats], met: int, steps: int) -> tuple[int, float] | None:
    """The first step that fails and its least shortfall, given that the first `met` of the `steps` can be met.

    `misses_of(count)` tries to meet that many, the earlier ones first. The failure is seldom far after `met`.
    """
    failed, stride = steps + 1, 1
    while met < steps:
        count = min(met + stride, max(failed - 1, met + 1))
        if not len(missed := np.flatnonzero(misses := misses_of(count))):
            met, stride = count, 2 * stride
        elif missed[0] == count - 1 or count == met + 1:
            return count - 1, float(misses[missed[-1]])
        else:
            met, failed, stride = max(met, int(missed[0])), count, 1
    return None


def failure_of(day: Day, met: int, deadline: float) -> tuple[int, float] | None:
    """`first_failure` of a day without its zones; None also if the time runs out."""
    return first_failure(lambda count: _misses(day, count, deadline), met, len(day.hours))


def _alone(case: DispatchCase, t: int) -> DispatchCase:
    """Step t as a case of its own. Only the first has ramps."""
    ramps = dict.fromkeys(("previous_mw", "ramp_up_mw", "ramp_down_mw"))
    generators = [g if t == 0 and g.previous_mw is not None else g.replace(**ramps) for g in case.running]
    return DispatchCase(name=case.name, demand_mw=case.demands[t], generators=generators, losses=case.running_losses)


def first_step(case: DispatchCase) -> DispatchCase:
    """The first step as a case of its own."""
    return _alone(case, 0)


def at_step(case: DispatchCase, t: int, reason: Infeasibility) -> Infeasibility:
    """A reason that was found for one step alone, placed in the horizon."""
    assert case.time is not None
    date, message = case.time.dates[t] if case.time.dates else None, f"in {case.time.label(t)}, {reason.message}"
    return reason.replace(step=t + 1, date=date, message=message)


def explain(case: DispatchCase, t: int, short_mw: float, *, by_zones: bool = False) -> Infeasibility:
    """Why step t fails, by about `short_mw`: on its own if that is enough, or else for the ramps."""
    if (reason := diagnose_dispatch(_alone(case, t))) is not None:
        return at_step(case, t, reason)
    demand, amount = f"the demand of {figure(case.demands[t])} MW", figure(abs(short_mw))
    if by_zones:
        keys = ["prohibited_mw"] * any(g.prohibited_mw for g in case.running) + ["losses"] * (case.losses is not None)
        why = f"is met by no outputs that the units can have reached; those shown miss it by {amount} MW"
    else:
        keys = ["ramp_up_mw" if short_mw > 0 else "ramp_down_mw"]
        way = (
            f"rise fast enough, and fall {amount} MW short"
            if short_mw > 0
            else f"fall fast enough, and make {amount} MW too much"
        )
        why = f"cannot be followed: however the earlier steps are met, the units cannot {way}"
        # Losses make the balance curved, so the least miss is only a local one.
        why += ", as far as a local search can tell" * bool(len(case.day.fleet.b))
    fields = {"asset": "balance", "limits": ["demand_mw", *keys], "amount": abs(short_mw), "unit": "MW"}
    return at_step(case, t, Infeasibility(**fields, message=f"{demand} {why}"))  # type: ignore[arg-type]
