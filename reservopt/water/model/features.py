"""The keys that make a case more than a plain one. A method names those that it knows, and refuses any other."""

from collections.abc import Collection, Iterator
from typing import Any

from ...errors import InputError
from .measures import MEASURES

WITHDRAWAL, PUMP, SOFT, RAMP, BACKWATER, SYSTEM_FIRM = "withdrawal", "pump", "soft", "ramp", "backwater", "system firm"
JUNCTION, ROUTING, BY_HEAD = "junction", "routing", "by head"
PRICED_LIMIT, GOAL = "priced limit", "goal"
"""A goal that has a price and counts from a limit, as a soft limit does; and any other goal."""
OF_DAMS = ("outlet", "spillway", JUNCTION, ROUTING, BY_HEAD)


def _uses(case: Any) -> Iterator[tuple[str, str]]:
    for site in case.sites:
        plant = site.plant
        for feature, key, given in (
            (WITHDRAWAL, "withdrawal", bool(site.withdrawals)),
            (PUMP, "pump", site.pump is not None),
            (SOFT, "soft", bool(site.soft)),
            *((kind.feature or kind.key, kind.key, True) for kind in site.further_limits),
            (BACKWATER, "backwater", plant is not None and plant.backwater),
            (ROUTING, "routing", site.routing is not None),
            *((BY_HEAD, f"the table {key}", True) for key in (plant.tables if plant else ())),
        ):
            if given:
                yield feature, f"{key} of {site.name!r}"
    yield from ((JUNCTION, f"the {junction.place}") for junction in case.junctions)
    if case.firm_mw is not None:
        yield SYSTEM_FIRM, "the system's firm_mw"
    for goal in case.goals:
        is_priced_limit = goal.price is not None and MEASURES[goal.measure].limit
        yield PRICED_LIMIT if is_priced_limit else GOAL, f"the goal {goal.label}"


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


def refuse_ranking(case: Any, method: str, fix: str) -> None:
    """Refuse a Case whose goals have to be met in turn. A ranked goal that stands alone is simply its objective."""
    for number in case.earlier_goals:
        raise InputError(
            f"{case.name}: {method} cannot meet goals in turn, and {case.goals[number].label} is ranked; "
            f"give it a price or a hard limit{fix}"
        )
