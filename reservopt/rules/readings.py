"""The values that an operator gives to `advise`. A lake in flood or in drought stands outside its limits."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..core.fields import as_number
from ..core.objectives import passes
from ..core.text import figure
from ..core.units import VOLUME_HM3, Units
from ..errors import InputError, located, suggestion
from ..water.case import Case
from ..water.model.profile import Profile

_WRONG_UNIT = 20
"""No flood pool holds this many times the lake's upper limit, and a storage in a smaller unit is 100 times or more."""


class Today(NamedTuple):
    """What the operator has said, by reservoir."""

    storage: dict[str, float]
    inflow: dict[str, float]
    outflow: dict[str, float]
    demand: dict[str, float]


def given_by_name(year: Case, key: str, given: Any) -> dict[str, float]:
    """One number for the only reservoir, or a mapping by name, checked."""
    names, lakes = [item.name for item in year.sites], len(year.reservoirs)
    with located(key):
        if given is not None and not isinstance(given, Mapping) and lakes > 1:
            raise InputError(f"the river has {lakes} reservoirs; give each value its name, as in {names[0]}=1")
        values = {} if given is None else given if isinstance(given, Mapping) else {names[0]: given}
        for name, value in values.items():
            if name not in names:
                raise InputError(f"no reservoir is named {name!r}; {suggestion(name, names)}")
            if isinstance(value, float) and not np.isfinite(value):
                raise InputError(f"is {value}; give a finite number")
            if as_number(value) < 0 and key in ("outflow", "demand"):
                raise InputError(f"is {value:g}; it cannot be negative")
        return {name: float(value) for name, value in values.items()}


def _if_a_level(profile: Profile, value: float, units: Units) -> str:
    """The words for a value that may have been read off the gauge, or none."""
    curve = profile.reservoir.level_curve
    if curve is None or not profile.level_range[0] <= value <= profile.level_range[1]:
        return ""
    (storage,) = curve.inverse(np.array([value]))
    return (
        f"; if that is its level, give the storage there, {figure(storage)} {units.volume}"
        if np.isfinite(storage)
        else ""
    )


def checked_storage(profile: Profile, given: dict[str, float], units: Units, key: str = "storage") -> float:
    """A lake's storage among those `given`, unless no lake of its size could hold that."""
    name, low, high = profile.reservoir.name, profile.min_storage.min(), profile.max_storage.max()
    if name not in given and low < high:
        raise InputError(f"storage: {name!r} is missing; give the storage of every lake that can change")
    storage = given.get(name, high)
    if not min(low, 0.0) - (high - low) * (low < 0) <= storage <= max(_WRONG_UNIT * high, high + (high - low)):
        fix = _if_a_level(profile, storage, units) or f"; give a storage in {units.volume}"
        raise InputError(f"{key}: {name!r} holds {low:g} to {high:g}, not {storage:g}{fix}")
    return storage


def storage_warnings(case: Case, r: int, storage: float, steps: list[int]) -> Iterator[str]:
    """If reservoir r stands outside the limits of both `steps`: today's, and the one before it."""
    profile, units = case.profiles[r], case.units
    low, high = profile.min_storage[steps].min(), profile.max_storage[steps].max()
    start = f"storage: {profile.reservoir.name!r} holds {storage:g} {units.volume}"
    if passes(storage - high, high):
        excess = (storage - profile.max_storage[steps[0]]) * VOLUME_HM3[units.volume]
        flow = figure(excess * case.system.steps["to_flow"][r, steps[0]], 4)
        where, then = (
            f"above its {profile.key('max')}, at {high:g}",
            f"to be back under it in this step, {flow} {units.flow} more than flows in must leave it",
        )
    elif passes(low - storage, low):
        where, then = f"below its {profile.key('min')}, at {low:g}", "release only what would lift it above that"
    else:
        return
    yield f"{start}, which is {where} {units.volume}; {then}{_if_a_level(profile, storage, units)}"
