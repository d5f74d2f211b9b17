"""The settings of each kind of rule. `fit_rule` documents them."""

from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from ..core.fields import Count, NonNegative, Share, Whole
from ..core.model import Extended
from ..core.time import Time
from ..errors import InputError, suggestion
from .seasons import DAYS, MONTHS, finest_seasons

MOST_SYNTHETIC_YEARS = 100_000


class Settings(Extended):
    """The settings of every kind of rule."""

    seasons: Count | None = None
    smallest_cut: Share = 0.0
    violation_weight: NonNegative = 10.0

    BY_DAY: ClassVar[bool] = False
    """Whether the kind can have a season for each day on which a step may start."""

    def season_count(self, time: Time, default: int) -> int:
        """The number of seasons for steps of this length."""
        finest, by_day = finest_seasons(time), self.BY_DAY and not time.per_year
        allowed = sorted({finest, min(finest, MONTHS), *[DAYS] * by_day})
        if self.seasons not in (None, *allowed):
            choices = " or ".join(map(str, allowed))
            raise InputError(f"seasons: {self.seasons} does not suit steps of a {time.step}; give {choices}")
        return self.seasons or time.per_year or min(default, finest)


class SdpSettings(Settings):
    """The size of the table."""

    BY_DAY: ClassVar[bool] = True

    storages: Annotated[Count, Field(ge=2, le=2001)] = 101
    inflow_classes: Annotated[Count, Field(le=15)] = 9


class SearchSettings(Settings):
    """The size of the simulation that scores a rule for a swarm."""

    synthetic_years: Annotated[Whole, Field(le=MOST_SYNTHETIC_YEARS)] | None = None


def _groups(given: Any) -> Any:
    """A list of names, or text with commas between them, is one group."""
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    return [given] if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given) else given


class CurvesSettings(SearchSettings):
    """The size of the table, and whose storage it goes by."""

    LATER_KEYS = ("storage_of",)

    zones: Annotated[Count, Field(ge=2, le=8)] = 4
    sweeps: Annotated[Whole, Field(le=1000)] = 6
    storage_of: Annotated[list[list[str]], BeforeValidator(_groups)] | None = None

    def pools(self, names: Sequence[str], lakes: Sequence[str]) -> list[list[str] | None]:
        """For each of the reservoirs `names`, its group, if it is in one. `lakes` are those that can store."""
        groups = [list(lakes)] if self.storage_of == [["all"]] and "all" not in names else self.storage_of or []
        found: dict[str, list[str]] = {}
        for group in groups:
            for name in group:
                if name not in lakes:
                    raise InputError(
                        f"storage_of: {name!r} is no lake that stores; {suggestion(name, [*lakes, 'all'])}"
                    )
                if name in found:
                    raise InputError(f"storage_of: {name!r} is named twice; put each lake in one group")
                found[name] = group
        return [found.get(name) for name in names]
