"""A case with other inflows, initial storages, demands or prices, without checking and packing the rest again."""

from collections.abc import Mapping
from typing import Any

from ..core.case import plain_values
from ..core.frozen import FrozenList
from ..core.quick import smallest, some
from ..core.series import expand
from ..errors import InputError, located, suggestion
from .case import Case
from .model.profile import Profile
from .model.reservoir import Reservoir
from .packing.pack import with_other_values

Changes = dict[str, dict[str, Any]]
"""New values, by reservoir and key."""

_UNCHANGED = (
    *("station_order", "transfers", "system_firm", "last_limits", "flow_hm3"),
    *("used_features", "steady_doubts", "dating_doubts"),
)
"""What a Case derives from none of the values that can change."""


def by_reservoir(case: Any, values: Mapping[str, Any]) -> Changes:
    """Values by key, each of which is for the only reservoir or a mapping from some reservoirs' names."""
    changes: Changes = {}
    for key, given in values.items():
        names = [item.name for item in case.reservoirs]
        if hasattr(given, "columns") or (hasattr(given, "keys") and not _is_a_series(given, names)):
            for name, own in given.items():
                if name not in names:
                    raise InputError(f"{key}: no reservoir is named {name!r}; {suggestion(name, names)}")
                changes.setdefault(name, {})[key] = own
        elif len(names) == 1:
            changes.setdefault(names[0], {})[key] = given
        else:
            raise InputError(f"{key}: the case has {len(names)} reservoirs; name each, as in {{{names[0]!r}: ...}}")
    return changes


def _is_a_series(given: Any, names: list[str]) -> bool:
    """Whether something with keys is monthly values or a pandas series of steps, and so names no reservoirs."""
    if isinstance(given, Mapping):
        return "monthly" in given and "monthly" not in names
    return not any(isinstance(key, str) and key in names for key in given.keys())  # noqa: SIM118


def checked_reservoirs(case: Any, changes: Changes) -> list[Reservoir]:
    """A case's reservoirs with the changes, each checked in full. A storage takes the place of a level."""
    found = []
    for item in case.reservoirs:
        own = changes.get(item.name, {})
        with located(f"reservoir {item.name!r}"):
            found.append(
                item.replace(**own, **{"initial_level": None} if "initial_storage" in own else {}) if own else item
            )
    return found


def _changed_profile(case: Case, profile: Profile, given: dict[str, Any]) -> Profile | None:
    """None unless the values are plainly fine, and change nothing else that a Profile holds or is checked for."""
    fields, laid = dict[str, Any](), dict[str, Any]()
    for key, values in given.items():
        if (own := plain_values(values, 0 if key == "initial_storage" else case.time.steps)) is None:
            return None
        if key == "initial_storage":
            low, high = profile.limits_range
            if not (low <= own <= high and low <= profile.initial <= high and own >= 0):
                return None
            laid["initial"], fields["initial_level"] = own, None
        else:
            laid[key] = expand(own, case.time) if isinstance(own, float) else own
        if key == "demand" and (smallest(laid[key]) < 0 or not some(laid[key])):
            return None
        fields[key] = own
    return profile.with_values(reservoir=profile.reservoir.with_checked(fields), **laid)


def _quickly_changed(case: Case, changes: Changes, price: Any) -> Case | None:
    """None if the values have to be checked in full, which also finds the words for anything wrong with them."""
    known, fields, profiles = {key: getattr(case, key) for key in _UNCHANGED}, dict[str, Any](), list(case.profiles)
    if known["dating_doubts"]:
        return None
    if price is not None:
        if (own := plain_values(price, case.time.steps)) is None:
            return None
        fields["price"] = own
    for r, name in enumerate(known["station_order"]):
        if name in changes:
            if (changed := _changed_profile(case, profiles[r], changes[name])) is None:
                return None
            profiles[r] = changed
    by_name = {profile.reservoir.name: profile.reservoir for profile in profiles}
    fields["reservoirs"] = FrozenList(by_name[item.name] for item in case.reservoirs)
    if price is None and case.system.plain:
        known["system"] = with_other_values(case.system, case.objective, profiles, case.flow_hm3, case.units)
    found = case.with_checked(fields, profiles=tuple(profiles), **known)
    return found if "demand" not in {key for own in changes.values() for key in own} or found.is_computable else None


def changed_case(case: Case, changes: Changes, price: Any) -> Case:
    """What `case.replace` would give."""
    return _quickly_changed(case, changes, price) or case.replace(
        reservoirs=checked_reservoirs(case, changes), **{} if price is None else {"price": price}
    )
