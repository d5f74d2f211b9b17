"""The objective and the goals of a case, checked against its sites."""

from typing import Any

import numpy as np

from ...core.fields import Floats
from ...core.quick import some
from ...errors import InputError, located, suggestion
from .goal import Goal
from .junction import Junction
from .measures import MEASURES, NEED_A_PLANT
from .profile import Profile, laid_out, storage_at

_FIXES = {
    "plant": "a power plant; add a [reservoir.plant] table",
    "demand": "a demand; give a reservoir one that is not all zero",
    "benefit": "a benefit; give a reservoir one that is not all zero",
    "storage": "a reservoir, since a junction has no storage; name one",
}


def has_what_it_needs(profile: Profile, measure: str) -> bool:
    """Whether a measure applies to a site."""
    match MEASURES[measure].needs:
        case "plant":
            return profile.reservoir.plant is not None
        case "demand":
            return some(profile.demand) or any(item.most.any() for item in profile.transfers if not item.is_pump)
        case "benefit":
            return some(profile.benefit)
        case "storage":
            return not isinstance(profile.reservoir, Junction)
    return True


def check_measure(case: Any, measure: str, of: str | None = None) -> None:
    """Refuse a measure that does not apply to the site that it is of, or to any."""
    if of is not None and of not in case.station_order:
        raise InputError(f"of: no reservoir or junction is named {of!r}; {suggestion(of, case.station_order)}")
    if not any(has_what_it_needs(p, measure) for p in case.profiles if of in (None, p.reservoir.name)):
        raise InputError(f"{measure}{'' if of is None else f' of {of!r}'} needs {_FIXES[MEASURES[measure].needs]}")
    if measure == "revenue" and case.price is None:
        raise InputError("revenue needs a price; add a top-level price series, above [time]")


def goal_limit(case: Any, goal: Goal) -> Floats | None:
    """The flow or the storage that a goal counts from in each step, in the case's units; None if it has none."""
    if goal.level is None:
        is_storage = MEASURES[goal.measure].limit == "storage"
        return None if goal.limit is None else laid_out(goal, "limit", case.time, signed=is_storage)
    levels = laid_out(goal, "level", case.time, signed=True)
    with located("level"):
        return storage_at(case.profiles[case.station_order.index(goal.of)].reservoir.level_curve, levels)


def check_goal(case: Any, goal: Goal) -> None:
    """Refuse a goal that cannot be met as its author meant."""
    check_measure(case, goal.measure, goal.of)
    goal_limit(case, goal)
    # At a negative price the plants make just what the firm outputs ask. The solver can tell how much that is under a
    # soft or a shared firm output only while the revenue alone decides.
    if goal.measure in NEED_A_PLANT and case.counts("revenue") and np.any(case.prices < 0):
        firm = [f"the soft firm_mw of {site.name!r}" for site in case.sites if "firm_mw" in site.soft]
        for key in firm + ["the system's firm_mw"] * (case.firm_mw is not None):
            raise InputError(
                f"{goal.measure} cannot be a goal beside {key} while a price is negative; "
                "give each plant a hard firm_mw instead, or remove the goal"
            )
