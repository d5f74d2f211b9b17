"""What a result keeps of its case, so that a report can be written from the stored result alone."""

from collections.abc import Iterable
from typing import Any, Self

from pydantic import model_validator

from ..errors import InputError
from .hints import MaybeNone
from .model import Model


class SiteOutline(Model):
    """One reservoir or junction, as the diagram of a river shows it."""

    name: str
    downstream: str | MaybeNone
    storage: tuple[float, float] | MaybeNone
    """The least and the most that its limits allow, in the case's volume unit. None for a junction."""
    capacity_mw: float | MaybeNone
    has_pump: bool
    has_demand: bool
    withdrawals: dict[str, str | None]
    """By name, the site that each returns to."""
    free_withdrawals: list[str] = []
    """Those, such as tunnels, whose shortage costs nothing, so that their demand is only a capacity."""


class GoalOutline(Model):
    """One of a case's goals."""

    measure: str
    of: str | MaybeNone
    limit: float | MaybeNone
    """The flow or the storage that it counts from, if that is one number."""
    at_most: float | MaybeNone
    at_least: float | MaybeNone
    price: float | MaybeNone
    unit: str


def ranked(goals: Iterable[Any]) -> list[Any]:
    """Those of a result's goals, or of their outlines, that have neither a hard limit nor a price."""
    return [goal for goal in goals if goal.at_most is None and goal.at_least is None and goal.price is None]


class About(Model):
    """A result that was stored before version 0.10 has none."""

    version: str
    """Of reservopt, when the result was made."""
    description: str
    volume_unit: str | MaybeNone = None
    sites: list[SiteOutline] = []
    """Upstream first."""
    goals: list[GoalOutline] = []
    has_prices: bool = False
    """Whether a goal, a soft limit or a shortage has a price, and so counts in the objective."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        below = set[str | None]([None])
        for site in reversed(self.sites):
            if site.downstream not in below or site.name in below:
                raise InputError(f"sites: {site.name!r} is there twice, or its downstream is not a later site")
            below.add(site.name)
        return self
