"""What the file of a written rule holds. `WrittenRule` documents the keys."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...core.fields import FORMAT, Format, Name, Share
from ...core.model import Model
from ...errors import InputError
from ..tables import JunctionLimits, Knows
from .yearly import Yearly

CURVE_KEYS = ("curves", "levels", "shares")
MOST_ZONES = 50


def _listed(given: Any) -> Any:
    """One value stands for a list of one."""
    return given.tolist() if isinstance(given, np.ndarray) else given if isinstance(given, list | tuple) else [given]


_Values = Annotated[list[Yearly], BeforeValidator(_listed)]
_Shares = Annotated[list[Share], BeforeValidator(_listed)]


class WrittenLake(Model):
    """One reservoir's or junction's part. Zones are listed from the top down."""

    MISPLACED = {
        **dict.fromkeys(
            ("format", "knows", "serves_below", "smallest_cut", "junction_limits"), "move it above the first [table]"
        ),
        "withdrawal": "did you mean 'withdrawals'?",
    }

    storage_of: Annotated[list[Name], BeforeValidator(_listed)] | None = None
    curves: _Values | None = None
    levels: _Values | None = None
    shares: _Values | None = None
    demand_share: _Shares | None = None
    release: _Values | None = None
    power_mw: _Values | None = None
    withdrawals: dict[str, _Shares] = {}
    pump: _Shares | None = None
    keeps_soft_limits: Annotated[list[bool], BeforeValidator(_listed)] | None = None
    guide: Yearly | None = None
    guide_level: Yearly | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for keys in (CURVE_KEYS, ("guide", "guide_level")):
            if len(given := [key for key in keys if getattr(self, key) is not None]) > 1:
                raise InputError(f"has both {given[0]} and {given[1]}; keep one")
        if (zones := self.zone_count) > MOST_ZONES:
            raise InputError(f"{self.curve_key}: makes {zones} zones, over the limit of {MOST_ZONES}; give fewer")
        for key, values in self.by_zone():
            if len(values) != zones:
                made = f"its {self.curve_key} make {zones} zones" if zones > 1 else "with no curves there is one zone"
                raise InputError(f"{key}: has {len(values)} values, but {made}; give one value a zone, top first")
        if self.storage_of is not None and zones == 1:
            raise InputError("storage_of: picks a zone, but there are no curves; add curves or shares, or remove it")
        if self.storage_of is not None and len(set(self.storage_of)) < max(len(self.storage_of), 1):
            raise InputError("storage_of: should name one lake or more, each of them once")
        return self

    @property
    def curve_key(self) -> str:
        """The key under which its curves are given."""
        return next((key for key in CURVE_KEYS if getattr(self, key) is not None), CURVE_KEYS[0])

    @property
    def zone_count(self) -> int:
        return len(getattr(self, self.curve_key) or ()) + 1

    def by_zone(self) -> Iterator[tuple[str, list[Any]]]:
        """What it gives for each zone, by its key."""
        keys = ("demand_share", "release", "power_mw", "pump", "keeps_soft_limits")
        yield from ((key, values) for key in keys if (values := getattr(self, key)) is not None)
        yield from ((f"withdrawals.{name}", values) for name, values in self.withdrawals.items())


class Written(Model):
    """The fields of a `WrittenRule`."""

    MISPLACED = {
        **dict.fromkeys(WrittenLake.model_fields, "move it under a table such as [reservoir.NAME]"),
        **dict.fromkeys(("time", "objective", "units"), "this looks like a case; give the rule's file in its place"),
        "junction": "write a junction's table as [reservoir.NAME] too",
    }

    kind: ClassVar[str] = "written"
    table: ClassVar[None] = None
    policy: ClassVar[None] = None
    """What another kind of rule has in place of zones."""

    format: Format = FORMAT
    description: str = ""
    knows: Knows = "previous"
    serves_below: bool | None = None
    smallest_cut: Share = 0.0
    junction_limits: JunctionLimits = "all"
    reservoirs: dict[str, WrittenLake] = Field(validation_alias="reservoir")
    file: str | None = Field(default=None, exclude=True)
    warnings: tuple[str, ...] = Field(default=(), exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _named_tables(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("reservoir"), list) and "time" not in data:
            raise InputError("reservoir: in a rule, write each one's table as [reservoir.NAME], in single brackets")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.reservoirs:
            raise InputError("has no reservoir; add a table such as [reservoir.NAME]")
        return self

    @property
    def zoned(self) -> list[str]:
        """The reservoirs that have curves."""
        return [name for name, lake in self.reservoirs.items() if lake.zone_count > 1]

    def named_files(self) -> Iterator[dict[str, Any]]:
        """Each value that is read from a file."""
        for lake in self.reservoirs.values():
            lists = (getattr(lake, key) or () for key in (*CURVE_KEYS, "release", "power_mw"))
            values = (lake.guide, lake.guide_level, *(value for own in lists for value in own))
            yield from (value for value in values if isinstance(value, dict) and "file" in value)
