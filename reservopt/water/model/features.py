"""The keys that make a case more than a plain one. A method names those that it knows, and refuses any other."""

from collections.abc import Collection, Iterator
from typing import Any

from reservopt_kernels.water.limits import FURTHER

from ...errors import InputError

WITHDRAWAL, PUMP, SOFT, RAMP, BACKWATER, SYSTEM_FIRM = "withdrawal", "pump", "soft", "ramp", "backwater", "system firm"
ALL = (WITHDRAWAL, PUMP, SOFT, *dict.fromkeys(kind.feature or kind.key for kind in FURTHER), BACKWATER, SYSTEM_FIRM)


def _uses(case: Any) -> Iterator[tuple[str, str]]:
    for reservoir in case.reservoirs:
        for feature, key, given in (
            (WITHDRAWAL, "withdrawal", bool(reservoir.withdrawals)),
            (PUMP, "pump", reservoir.pump is not None),
            (SOFT, "soft", bool(reservoir.soft)),
            *((kind.feature or kind.key, kind.key, True) for kind in reservoir.further_limits),
            (BACKWATER, "backwater", reservoir.plant is not None and reservoir.plant.backwater),
        ):
            if given:
                yield feature, f"{key} of {reservoir.name!r}"
    if case.firm_mw is not None:
        yield SYSTEM_FIRM, "the system's firm_mw"


def features(case: Any) -> set[str]:
    """The features that a Case uses."""
    return {feature for feature, _ in _uses(case)}


def unknown(case: Any, known: Collection[str]) -> list[str]:
    """Each key of a Case, with its reservoir, whose feature is not among those `known` to a method."""
    return [key for feature, key in _uses(case) if feature not in known]


def require(case: Any, known: Collection[str], method: str, fix: str) -> None:
    """Refuse a Case with a feature that is not among those `known` to a method."""
    if keys := unknown(case, known):
        raise InputError(f"{case.name}: {method} is not defined for {keys[0]}; {fix}")
