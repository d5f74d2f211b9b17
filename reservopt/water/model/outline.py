"""A site as the diagram of its river shows it."""

from typing import Any

from ...core.quick import largest
from .junction import Junction
from .profile import Profile


def outline_fields(profile: Profile) -> dict[str, Any]:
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
    }
