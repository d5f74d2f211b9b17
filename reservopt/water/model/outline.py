"""What a result keeps of a site and of a goal, for its report."""

from typing import Any

from ...core.quick import largest
from ...core.units import Units
from .goal import Goal
from .junction import Junction
from .profile import Profile
from .withdrawal import Withdrawal


def _is_free(user: Withdrawal, site: str, case: Any) -> bool:
    if user.shortage_cost or case.counts("shortage", site):
        return False
    return user.weight == 0 if case.counts("supply", site) else user.shortage_cost == 0


def site_outline(profile: Profile, case: Any) -> dict[str, Any]:
    """The fields of a `SiteOutline`, in order and of exactly their types."""
    site, (low, high) = profile.reservoir, profile.limits_range
    return {
        "name": site.name,
        "downstream": site.downstream,
        "storage": None if isinstance(site, Junction) else (float(low), float(high)),
        "capacity_mw": None if site.plant is None else float(largest(profile.capacity_mw)),
        "has_pump": site.pump is not None,
        "has_demand": bool(profile.mean_demand),
        "withdrawals": {user.name: user.to for user in site.withdrawals},
        "free_withdrawals": [user.name for user in site.withdrawals if _is_free(user, site.name, case)],
    }


def goal_outline(goal: Goal, units: Units) -> dict[str, Any]:
    """The same of a `GoalOutline`."""
    place = {"measure": goal.measure, "of": goal.of, "limit": goal.limit if isinstance(goal.limit, float) else None}
    return place | {key: getattr(goal, key) for key in ("at_most", "at_least", "price")} | {"unit": goal.unit_in(units)}
