"""A written rule checked against a case. Its curves are then storages, and it has no file left to read."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from ...core.assumed import assumed_lines, gathering_assumed_units
from ...core.objectives import passes
from ...core.text import figure
from ...core.time import Time
from ...errors import InputError, located, suggestion
from ...water.case import Case
from ...water.model.profile import Profile, storage_at
from ..seasons import DAYS, TYPICAL_START, season_names
from .lakes import Written, WrittenLake
from .yearly import by_step, in_case_units, mapped, numbers_of

_Written = TypeVar("_Written", bound=Written)

_MOST_SHARE = 2.0
"""A curve may lie in the flood pool above the capacity, but a larger share than this is a percentage."""
_QUANTITIES = {"curves": "storage", "guide": "storage", "levels": "level", "guide_level": "level", "shares": "price"}
"""As the reader knows them. To the reader, a share is a bare number like a price."""


def _capacity(profile: Profile) -> float:
    """The highest upper limit, in any month, even if the case's horizon leaves that month out."""
    lake = profile.reservoir
    monthly = [lake.max_storage["monthly"]] if isinstance(lake.max_storage, dict) else []
    if isinstance(lake.max_level, dict):
        monthly.append(storage_at(lake.level_curve, lake.max_level["monthly"]))
    return float(max(values.max() for values in (profile.max_storage, *monthly)))


def _check_parts(profile: Profile, lake: WrittenLake) -> None:
    """Refuse an order for what the reservoir does not have."""
    site, users = profile.reservoir, [item.name for item in profile.reservoir.withdrawals]
    for name in sorted(lake.withdrawals.keys() - set(users)):
        fix = suggestion(name, users) if users else "remove it"
        raise InputError(f"withdrawals: the case has no withdrawal {name!r} here; {fix}")
    for key, has, what in (
        ("power_mw", site.plant, "plant"),
        ("pump", site.pump, "pump"),
        ("demand_share", profile.demand.any() or all(share == 1 for share in lake.demand_share or ()), "demand"),
    ):
        if getattr(lake, key) is not None and not has:
            fix = "; for a withdrawal, write withdrawals.NAME" if users and what == "demand" else "; remove it"
            raise InputError(f"{key}: the case has no {what} here{fix}")
    if not profile.stores and lake.zone_count > 1 and lake.storage_of is None:
        raise InputError(f"{lake.curve_key}: its own storage cannot change; say whose picks the zone, with storage_of")


def _storages(case: Case, key: str, value: Any, pool: list[Profile], notes: list[str]) -> Any:
    """A curve or a guide, which is given under `key`, as the storage of a pool of lakes."""
    if key == "shares" and isinstance(value, dict) and "unit" in value:
        raise InputError("a share has no unit; for 85%, write 0.85, or give a file of percentages scale = 0.01")
    value = in_case_units(value, case.time, case.units, _QUANTITIES[key], notes)
    numbers = numbers_of(value)
    if key == "shares":
        for share in numbers[(numbers < 0) | (numbers > _MOST_SHARE)][:1]:
            raise InputError(f"{share:g} is no share of the capacity; for 85%, write 0.85")
        return mapped(value, lambda shares: shares * sum(map(_capacity, pool)))
    if _QUANTITIES[key] == "storage":
        return value
    if len(pool) > 1:
        raise InputError("several lakes have no one level; give curves or shares")
    return mapped(value, lambda levels: storage_at(pool[0].reservoir.level_curve, levels))


def _check_order(curves: list[Any], time: Time) -> None:
    """Refuse curves that cross at any time of the year."""
    year = Time(steps=DAYS, step="day", start=TYPICAL_START)
    # Seasons of different kinds may part on other days, and only the case's own steps can tell whether that matters.
    alike = len({(*curve, len(numbers_of(curve))) for curve in curves if isinstance(curve, dict)}) < 2
    over = year if alike else time
    rows = np.array([by_step(curve, over, "start") for curve in curves])
    for z, t in np.argwhere(passes(np.diff(rows, axis=0), rows[1:]))[:1]:
        when = f" on {season_names(DAYS)[t]}" if alike else f" in {time.label(t)}"
        raise InputError(
            f"value {z + 2} lies above value {z + 1}{when * bool(np.ptp(rows[z : z + 2], axis=1).any())}; "
            "list the curves from the top down, and let none cross another"
        )


def _out_of_reach(case: Case, key: str, value: Any, pool: list[Profile]) -> Iterator[str]:
    """A warning for a curve that the storage never crosses, as a level or another unit would make it."""
    numbers, unit = numbers_of(value), case.units.volume
    low, high = sum(profile.min_storage.min() for profile in pool), sum(map(_capacity, pool))
    if passes(low - numbers, low).all() or passes(numbers - high, high).all():
        span = f"{figure(low)} to {figure(high)} {unit}"
        yield f"{key}: {figure(numbers[0])} {unit} lies outside the storage, {span}; check its unit"


def _flows(case: Case, key: str, values: list[Any], notes: list[str]) -> list[Any]:
    found = []
    for number, value in enumerate(values, 1):
        with located(f"{key} {number}"):
            found.append(in_case_units(value, case.time, case.units, "flow" if key == "release" else "power", notes))
            if (least := numbers_of(found[-1]).min()) < 0:
                raise InputError(f"should be 0 or more, not {least:g}")
    return found


def _settled_lake(case: Case, profiles: dict[str, Profile], name: str, lake: WrittenLake, notes: list[str]) -> Any:
    _check_parts(own := profiles[name], lake)
    for other in lake.storage_of or ():
        if other not in profiles:
            raise InputError(f"storage_of: no reservoir is named {other!r}; {suggestion(other, profiles)}")
    pool, key, curves = [profiles[other] for other in lake.storage_of or [name]], lake.curve_key, []
    for number, value in enumerate(getattr(lake, key) or (), 1):
        with located(f"{key} {number}"):
            curves.append(_storages(case, key, value, pool, notes))
        notes += _out_of_reach(case, f"{name}: {key} {number}", curves[-1], pool)
    with located(key):
        if len(curves) > 1:
            _check_order(curves, case.time)
    changes: dict[str, Any] = {"curves": curves or None, "levels": None, "shares": None, "guide_level": None}
    for key in (key for key in ("guide", "guide_level") if getattr(lake, key) is not None):
        with located(key):
            changes["guide"] = _storages(case, key, getattr(lake, key), [own], notes)
        notes += _out_of_reach(case, f"{name}: {key}", changes["guide"], [own])
    changes |= {
        key: _flows(case, key, values, notes) for key, values in lake.by_zone() if key in ("release", "power_mw")
    }
    return lake.replace(**changes)


def settled(rule: _Written, case: Case) -> _Written:
    """The rule for this case, or for any other horizon of it, with its `warnings`."""
    profiles, notes, lakes = dict(zip(case.station_order, case.profiles)), list[str](), {}
    with located(rule.file or "the written rule"), gathering_assumed_units() as assumed:
        for name, lake in rule.reservoirs.items():
            if name not in profiles:
                raise InputError(f"{case.name} has no reservoir {name!r}; {suggestion(name, profiles)}")
            with located(f"reservoir: {name}"):
                lakes[name] = _settled_lake(case, profiles, name, lake, notes)
    if unruled := [name for name, profile in profiles.items() if profile.stores and name not in lakes]:
        notes.append(f"the rule has no table for {', '.join(unruled)}; each meets its own demands, and keeps the rest")
    notes += assumed_lines([item for item in assumed if not item.unit.startswith("currency")])
    return rule.replace(reservoirs=lakes, warnings=tuple(dict.fromkeys([*rule.warnings, *notes])))
