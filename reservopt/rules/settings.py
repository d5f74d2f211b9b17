"""The settings of each kind of rule. `fit_rule` documents them."""

from typing import Annotated, ClassVar

from pydantic import Field

from ..core.fields import Count, NonNegative, Share, Whole
from ..core.model import Model
from ..core.time import Time
from ..errors import InputError
from .seasons import DAYS, MONTHS, finest_seasons

MOST_SYNTHETIC_YEARS = 100_000


class Settings(Model):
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


class CurvesSettings(SearchSettings):
    """The size of the table."""

    zones: Annotated[Count, Field(ge=2, le=8)] = 4
    sweeps: Annotated[Whole, Field(le=1000)] = 6
