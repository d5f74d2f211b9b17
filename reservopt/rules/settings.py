"""The settings of each kind of rule. `fit_rule` documents them."""

from typing import Annotated

from pydantic import Field

from ..core.fields import Count, NonNegative, Share, Whole
from ..core.model import Model
from ..core.time import Time
from ..errors import InputError
from .seasons import MONTHS, finest_seasons


class Settings(Model):
    """Those of both kinds."""

    seasons: Count | None = None
    smallest_cut: Share = 0.0
    violation_weight: NonNegative = 10.0

    def season_count(self, time: Time, default: int) -> int:
        """The number of seasons for steps of this length."""
        allowed = sorted({finest_seasons(time), min(finest_seasons(time), MONTHS)})
        if self.seasons not in (None, *allowed):
            choices = " or ".join(map(str, allowed))
            raise InputError(f"seasons: {self.seasons} does not suit steps of a {time.step}; give {choices}")
        return self.seasons or min(default, allowed[-1])


class SdpSettings(Settings):
    """The size of the table."""

    storages: Annotated[Count, Field(ge=2, le=2001)] = 101
    inflow_classes: Annotated[Count, Field(le=15)] = 9


class CurvesSettings(Settings):
    """The size of the table, and of the simulation that scores it."""

    zones: Annotated[Count, Field(ge=2, le=8)] = 4
    sweeps: Annotated[Whole, Field(le=1000)] = 6
    synthetic_years: Annotated[Whole, Field(le=100_000)] | None = None
