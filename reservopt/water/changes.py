"""A case with other inflows, initial storages, demands or prices, without checking and packing the rest again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reservopt_kernels.water import summary
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.repack import repack

from ..core.case import plain_values
from ..core.frozen import FrozenList
from ..core.quick import largest, mean, smallest
from ..core.series import expand
from ..core.units import VOLUME_HM3
from ..errors import InputError, located, suggestion
from .case import Case
from .model.junction import Site
from .model.profile import Profile
from .packing.stated import Stated

Changes = dict[str, dict[str, Any]]
"""New values, by reservoir and key."""

_UNCHANGED = (
    *("station_order", "transfers", "system_firm", "last_limits", "flow_hm3"),
    *("used_features", "steady_doubts", "dating_doubts"),
)
"""What a Case derives from none of the values that can change."""
_LEAST_DEMAND = 1e-100
"""A smaller peak may be none, or have a weight that overflows. Only the full checks can tell."""


def by_reservoir(case: Any, values: Mapping[str, Any]) -> Changes:
    """Values by key, each of which is for the only reservoir or a mapping from some reservoirs' names."""
    changes: Changes = {}
    for key, given in values.items():
        names, lakes = [item.name for item in case.sites], len(case.reservoirs)
        if hasattr(given, "columns") or (hasattr(given, "keys") and not _is_a_series(given, names)):
            for name, own in given.items():
                if name not in names:
                    raise InputError(f"{key}: no reservoir is named {name!r}; {suggestion(name, names)}")
                changes.setdefault(name, {})[key] = own
        elif lakes == 1:
            changes.setdefault(names[0], {})[key] = given
        else:
            raise InputError(f"{key}: the case has {lakes} reservoirs; name each, as in {{{names[0]!r}: ...}}")
    return changes


def _is_a_series(given: Any, names: list[str]) -> bool:
    """Whether something with keys is monthly values or a pandas series of steps, and so names no reservoirs."""
    if isinstance(given, Mapping):
        return "monthly" in given and "monthly" not in names
    return not any(isinstance(key, str) and key in names for key in given.keys())  # noqa: SIM118


def _checked_sites(case: Case, changes: Changes) -> list[Site]:
    """A case's sites with the changes, each checked in full. A storage takes the place of a level."""
    found = []
    for item in case.sites:
        own = changes.get(item.name, {})
        with located(item.place):
            found.append(
                item.replace(**own, **{"initial_level": None} if "initial_storage" in own else {}) if own else item
            )
    return found


def _laid_out(case: Case, profile: Profile, given: dict[str, Any]) -> dict[str, Any] | None:
    """The fields of a Profile that change. None unless the values are plainly fine, and change nothing else."""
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
        if key == "demand" and not (smallest(laid[key]) >= 0 and largest(laid[key]) > _LEAST_DEMAND):
            return None
        fields[key] = own
    return laid | {"reservoir": profile.reservoir.with_checked(fields)}


def _repacked(case: Case, laid: dict[str, Any]) -> dict[str, Any]:
    """The `system` and the `stated` of a case with one plain reservoir. The means of its series are put into `laid`."""
    (reservoirs, steps), (series, ends, *curves), profile = case.system[:2], case.stated, case.profiles[0]
    series, ends, volume = series.copy(), ends.copy(), VOLUME_HM3[case.units.volume]
    for key, row in (("inflow", summary.INFLOW), ("demand", summary.DEMAND)):
        if key in laid:
            series[0, row] = laid[key]
    ends[0, summary.INITIAL] = initial = laid.get("initial", profile.initial)
    low, high = profile.storage_range
    # `np.empty` would spend microseconds on the records' many fields.
    new = [np.ndarray(old.shape, old.dtype, bytearray(old.nbytes)) for old in (reservoirs, steps)]
    means = repack(reservoirs, steps, series, case.flow_hm3, initial * volume, max(-low, high) * volume, new[0], new[1])
    laid["mean_inflow"], laid["mean_demand"] = means
    return {"system": System(new[0], new[1], *case.system[2:]), "stated": Stated(series, ends, *curves)}


def _quickly_changed(case: Case, changes: Changes, price: Any) -> Case | None:
    """None if the values have to be checked in full, which also finds the words for anything wrong with them."""
    known, fields, profiles = {key: getattr(case, key) for key in _UNCHANGED}, dict[str, Any](), list(case.profiles)
    if price is not None:
        fields["price"] = plain_values(price, case.time.steps)
    if known["dating_doubts"] or fields.get("price", 0) is None or (case.goals and price is not None):
        return None
    if case.junctions and any(item.name in changes for item in case.junctions):
        return None
    for name, given in changes.items():
        r = known["station_order"].index(name)
        if (laid := _laid_out(case, profiles[r], given)) is None:
            return None
        if len(profiles) == 1 and case.system.plain and price is None:
            known |= _repacked(case, laid)
        else:
            laid |= {f"mean_{key}": float(mean(laid[key])) for key in ("inflow", "demand") if key in laid}
        profiles[r] = profiles[r].with_values(laid)
    if price is None and not any("demand" in given for given in changes.values()):
        known["total_measures"], known["about"] = case.total_measures, case.about
    by_name = {profile.reservoir.name: profile.reservoir for profile in profiles}
    fields["reservoirs"] = FrozenList([by_name[item.name] for item in case.reservoirs])
    return case.with_checked(fields, known | {"profiles": tuple(profiles)})


def changed_case(case: Case, changes: Changes, price: Any) -> Case:
    """What `case.replace` would give."""
    return _quickly_changed(case, changes, price) or case.with_sites(
        _checked_sites(case, changes), **{} if price is None else {"price": price}
    )
