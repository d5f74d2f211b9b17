"""What a fit leaves, and so what rule.json holds. Everything is in the case's units, and is checked when it is read."""

import hashlib
from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainSerializer, PlainValidator, model_validator

from ..core.fields import FORMAT, Count, Floats, Format, Name, Whole, frozen_array, one_of, to_list
from ..core.hints import MaybeNone
from ..core.model import Extended, Model, parse
from ..errors import InputError, located
from ..water.case import Case
from ..water.model.profile import Profile
from .inflow_model import SCORES
from .own_tables import FittedPolicy
from .seasons import MONTHS, finest_seasons, require_calendar, steps_a_year
from .settings import CurvesSettings, SdpSettings, SearchSettings, Settings

KINDS: dict[str, type[Settings]] = {"sdp": SdpSettings, "curves": CurvesSettings, "policy": SearchSettings}
Knows = Annotated[str, one_of("choice", "previous", "current")]
JunctionLimits = Annotated[str, one_of("choice", "all", "hard", "none")]
KNOWS_AHEAD = "The rule knows each step's inflow before it orders, which flatters it."
EDITED = "The rule has been edited, so it is not the one that the search found."

_AS_LIST = PlainSerializer(to_list, when_used="unless-none")
_Row = Annotated[Floats, PlainValidator(lambda values: frozen_array(values)), _AS_LIST]
_Grid = Annotated[Floats, PlainValidator(lambda values: frozen_array(values, 2)), _AS_LIST]
_Block = Annotated[Floats, PlainValidator(lambda values: frozen_array(values, 3)), _AS_LIST]


def _check_array(
    key: str, values: Floats | None, shape: tuple[int, ...], low: float = -np.inf, high: float = np.inf
) -> None:
    if values is not None and values.shape != shape:
        raise InputError(f"{key}: has {' x '.join(map(str, values.shape))} values, not {' x '.join(map(str, shape))}")
    if values is not None and (outside := values[(values < low) | (values > high)]).size:
        limits = f"from {low:g} to {high:g}" if high < np.inf else f"{low:g} or more"
        raise InputError(f"{key}: holds {outside[0]:g}, but each value must be {limits}")


def _check_storages(storage: Floats) -> None:
    cells = np.diff(storage)
    if not len(cells) or cells.min() <= 0 or np.ptp(cells) > 1e-6 * cells[0]:
        raise InputError("storage: should rise in even steps")


class ReleaseTable(Model):
    """The rule of the kind "sdp"."""

    storage: _Row
    inflow: _Grid
    """By season, the flow of each class of the inflow that is known."""
    demand: _Row
    """By season, the demand that the releases were made for."""
    release: _Block
    water_value: _Block
    """Both by season, class and storage."""

    def check(self, seasons: int) -> None:
        _check_storages(self.storage)
        _check_array("inflow", self.inflow, (seasons, max(self.inflow.shape[1], 1)))
        if (np.diff(self.inflow) < 0).any():
            raise InputError("inflow: the classes of a season should rise")
        _check_array("demand", self.demand, (seasons,), 0.0)
        _check_array("release", self.release, (*self.inflow.shape, len(self.storage)), 0.0)
        _check_array("water_value", self.water_value, self.release.shape)


class Climate(Model):
    """What the rule of the kind "sdp" takes its inflows to be, by the finest seasons of its steps.

    `inflow_model.py` explains the scores.
    """

    flows: _Grid
    """By season, the flow at each of the `SCORES`."""
    correlation: _Row
    """By season, that of a step's score with the score of the step before."""

    def check(self, seasons: int) -> None:
        _check_array("flows", self.flows, (seasons, len(SCORES)))
        if (np.diff(self.flows) < 0).any():
            raise InputError("flows: those of a season should rise")
        _check_array("correlation", self.correlation, (seasons,), -1.0, 1.0)


class Trust(Model):
    """How far an archive's forecasts could be trusted. Each array but `scale` is by lead."""

    calibrate: bool
    """Whether the rule corrects a forecast by these figures, or takes it as it is."""
    through: str
    """The date of the last step whose outcome they count."""
    scale: _Row
    """By calendar month, the factor on a forecast's flows."""
    forecasts: _Row
    """The number whose outcome is known."""
    correlation: _Row
    """Of the members' mean innovation with the one that came about."""
    bias: _Row
    """The members' mean flow over the flow that came about, less 1."""
    intercept: _Row
    slope: _Row
    spread: _Row
    """The innovation is expected at `intercept + slope * mean`, give or take `spread`. Without skill: 0 and 1."""

    def check(self) -> None:
        for key in ("correlation", "bias", "intercept", "slope"):
            _check_array(key, getattr(self, key), self.forecasts.shape)
        _check_array("scale", self.scale, (MONTHS,), 0.0)
        _check_array("spread", self.spread, self.forecasts.shape, 0.0)


class LakeZones(Extended):
    """One reservoir's part of a rule of the kind "curves". Zones are listed from the top down."""

    LATER_KEYS = ("storage_of",)

    storage_of: list[str] | MaybeNone = None
    """The lakes whose storage, added up, picks the zone; by default its own."""
    curves: _Grid | MaybeNone
    """By season, the storage at the bottom of each zone but the last. Without them it is always in the top zone."""
    release: _Grid | MaybeNone
    """By season and zone, a flow."""
    demand_share: _Row | MaybeNone
    """By zone. The order is the greater of this share of the demand and the `release`."""
    keeps_soft_limits: _Row | MaybeNone
    """By zone, 1 or 0."""
    withdrawals: dict[str, _Row]
    pump: _Row | MaybeNone
    """By zone, the share of each demand that is taken, and of what the pump can lift."""
    storage: _Row | MaybeNone = None
    water_value: _Grid | MaybeNone = None
    """By season and `storage`."""

    def shares(self) -> Iterator[tuple[str, Floats]]:
        """Those that it has, by their keys."""
        own = {"demand_share": self.demand_share, "keeps_soft_limits": self.keeps_soft_limits, "pump": self.pump}
        yield from ((key, values) for key, values in own.items() if values is not None)
        yield from ((f"withdrawals.{name}", values) for name, values in self.withdrawals.items())

    def check(self, profile: Profile, supplies: bool, seasons: int, zones: int) -> None:
        """`supplies`: whether the objective counts its own demand."""
        reservoir = profile.reservoir
        for key in ("curves", "demand_share" if supplies else "release") if profile.stores else ():
            if getattr(self, key) is None:
                raise InputError(f"{key}: is null, but the lake needs it")
        _check_array("curves", self.curves, (seasons, zones - 1))
        if self.curves is not None and (np.diff(self.curves) > 0).any():
            raise InputError("curves: cross; each season should list them from the top down")
        _check_array("release", self.release, (seasons, zones), 0.0)
        for key, values in self.shares():
            _check_array(key, values, (zones,), 0.0, 1.0)
        if self.withdrawals.keys() != {item.name for item in reservoir.withdrawals}:
            raise InputError("withdrawals: should name each withdrawal of the reservoir, and no other")
        if (self.pump is None) != (reservoir.pump is None):
            raise InputError("pump: should be there if the reservoir has a pump, and not otherwise")
        if (self.storage is None) != (self.water_value is None):
            raise InputError("has only one of storage and water_value")
        if self.storage is not None:
            _check_storages(self.storage)
            _check_array("water_value", self.water_value, (seasons, len(self.storage)))


class Fit(Extended):
    """The fields of a `Rule` that are stored in rule.json. None but `trust` depends on the test years."""

    LATER_KEYS = ("policy", "climate", "junction_limits", "trust", "fit_sha256")

    format: Format = FORMAT
    kind: Annotated[str, one_of("kind of rule", *KINDS)]
    knows: Knows
    case: Name
    trained_on: tuple[str, str]
    seed: Whole | MaybeNone = None
    method: str | MaybeNone = None
    settings: dict[str, Any]
    seasons: Count
    table: ReleaseTable | MaybeNone = None
    zones: dict[str, LakeZones] | MaybeNone = None
    policy: FittedPolicy | MaybeNone = None
    serves_below: bool = False
    """Whether its tunnels and outlets answer the needs below them. Without this a tunnel takes its whole order."""
    junction_limits: JunctionLimits | MaybeNone = None
    """Those that its orders are cut for. Without this there are none."""
    year: Case
    climate: Climate | MaybeNone = None
    trust: Trust | MaybeNone = None
    fit_sha256: str | MaybeNone = None
    """The `fingerprint` that the fit left."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        with located("year"):
            require_calendar(self.year.time, "a rule")
            if self.year.time.steps != steps_a_year(self.year.time):
                raise InputError("should be one year long")
        with located("settings"):
            self.own_settings.replace(seasons=self.seasons).season_count(self.year.time, self.seasons)
        if (self.kind == "policy") != (self.policy is not None):
            raise InputError("a rule has a policy if it is of the kind policy, and not otherwise")
        if self.policy is not None:
            if self.table is not None or self.zones is not None:
                raise InputError("a rule of the kind policy has no table and no zones")
            with located("policy"):
                self.policy.check(self.year.station_order, self.seasons)
        elif self.kind == "sdp":
            if self.table is None or self.zones is not None or len(self.year.reservoirs) > 1 or self.year.transfers:
                raise InputError("a rule of the kind sdp has a table and no zones, and is for one lake alone")
            with located("table"):
                self.table.check(self.seasons)
            with located("climate"):
                if self.climate is not None:
                    self.climate.check(finest_seasons(self.year.time))
            with located("trust"):
                if self.trust is not None:
                    self.trust.check()
        elif self.table is not None or self.zones is None or self.zones.keys() != set(self.year.station_order):
            raise InputError("a rule of the kind curves has no table, and zones for each of its reservoirs")
        else:
            for name, profile, reservoir in zip(
                self.year.station_order, self.year.profiles, self.year.system.reservoirs
            ):
                with located(f"zones: {name}"):
                    self.zones[name].check(profile, reservoir["shortage_weight"] > 0, self.seasons, self.zone_count)
                    for other in set(self.zones[name].storage_of or ()) - set(self.year.station_order):
                        raise InputError(f"storage_of: no reservoir is named {other!r}")
        return self

    def fingerprint(self) -> str:
        """Of the numbers that the fit chose."""
        found = hashlib.sha256(f"{self.knows} {self.serves_below} {self.junction_limits}".encode())
        arrays = [np.array(self.own_settings.smallest_cut), None if self.policy is None else self.policy.parameters]
        if self.table is not None:
            arrays += [self.table.storage, self.table.inflow, self.table.demand, self.table.release]
        for _, lake in sorted((self.zones or {}).items()):
            found.update(ascii(lake.storage_of).encode())
            arrays += [lake.curves, lake.release, *(shares for _, shares in sorted(lake.shares()))]
        for values in (values for values in arrays if values is not None):
            # Some programs that rewrite JSON drop a number's last digits, or the sign of a zero.
            found.update((values.astype("<f4") + np.float32(0.0)).tobytes())
        return found.hexdigest()

    @property
    def edited(self) -> bool:
        """Whether it was changed after its fit. That cannot be told of a rule that was stored before version 0.9."""
        return self.fit_sha256 not in (None, self.fingerprint())

    @property
    def zoned(self) -> list[str]:
        """The reservoirs that have curves."""
        return [name for name, lake in (self.zones or {}).items() if lake.curves is not None]

    @property
    def own_settings(self) -> Any:
        """Its settings without the swarm's."""
        kind = KINDS[self.kind]
        return parse(kind, {key: value for key, value in self.settings.items() if key in kind.model_fields})

    @property
    def zone_count(self) -> int:
        return 1 if self.zones is None else int(self.own_settings.zones)
