"""The zone curves of a case as the variables of a swarm, and a point among those as a table to print."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.rules import curves
from reservopt_kernels.rules.curves import Layout
from reservopt_kernels.rules.orders import Zones

from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..errors import InputError
from ..water.case import Case
from ..water.simulation.links import tunnels
from .needs import flood_release, useful_release
from .policy import plain_zones, pooled, rule_calls
from .seasons import mean_by, season_of
from .settings import CurvesSettings
from .tables import LakeZones

_POINTS = 6
"""A curve is drawn straight through this many points in the year. More would follow the noise of the record."""
_PRINTED_PARTS = 100
"""A storage or a flow is printed to a power of ten that cuts its range into at least this many parts."""
_WET_STEP = 0.9
"""A rule that knows the inflow has curves that reach above the full lake, by this quantile of the season's."""


def _basis(seasons: int) -> Floats:
    points = min(_POINTS, seasons)
    at = np.arange(seasons) * points / seasons
    return np.column_stack([np.interp(at, np.arange(points), row, period=points) for row in np.eye(points)])


def _natural_flows(year: Case, inflows: Floats) -> Floats:
    """Each reservoir's local inflow, with those of all above it."""
    natural, below = inflows.copy(), year.system.reservoirs["downstream"]
    for r in np.flatnonzero(below >= 0):
        natural[below[r]] += natural[r]
    return natural


def _greatest_releases(year: Case, natural: Floats) -> Floats:
    """By reservoir and step of a typical year, as a flow: the most that it or those below need, beside its demand."""
    system, (reservoirs, steps) = year.system, year.system[:2]
    drawn, needed, found = np.zeros((3, *steps.shape))
    for transfer, limits in zip(system.transfers, system.transfer_steps):
        drawn[transfer["reservoir"]] += limits["most"] * (transfer["own_share"] < 0)
    for r in reversed(range(len(reservoirs))):
        own = np.maximum(useful_release(year, r, natural[r].mean()), flood_release(year, r, natural[r].max()))
        passed_on = 0.0 if reservoirs[r]["downstream"] < 0 else needed[reservoirs[r]["downstream"]]
        needed[r] = np.maximum(own, passed_on) + drawn[r]
        # Its demand and its least outflows have their own parts in the rule.
        covered = [steps[r]["demand"] * reservoirs[r]["serves"], steps[r]["min_outflow"], steps[r]["soft_min_outflow"]]
        found[r] = np.maximum(own * (own > np.max(covered, 0)).any(), passed_on)
    return np.minimum(found, steps["max_outflow"]) * steps["to_flow"]


def _quantum(size: float) -> float:
    return float(10.0 ** np.floor(np.log10((size or 1.0) / _PRINTED_PARTS)))


def _printed(values: Floats, quantum: float, rounding: np.ufunc) -> Floats:
    """Rounded in one direction, but not for the sake of noise; and to the number that is nearest to its decimals."""
    return np.round(rounding(np.round(values / quantum, 6)) * quantum, max(-round(np.log10(quantum)), 0)) + 0.0


class ZoneSpace:
    """`inflows` are the local ones of the training years, in whose seasons `record_seasons` they lie."""

    def __init__(self, year: Case, inflows: Floats, record_seasons: Ints, settings: CurvesSettings, knows: str) -> None:
        assert settings.seasons is not None
        self.year, self.seasons, self.zones, self.variables = year, settings.seasons, settings.zones, 0
        system, seasons = year.system, season_of(year.time, self.seasons)
        reservoirs, steps, basis = system.reservoirs, system.steps, _basis(self.seasons)

        def by_season(rows: Floats) -> Floats:
            return np.array([mean_by(seasons, row, self.seasons) for row in rows])

        # A step starts within the limits of the one before.
        bottom, top = (by_season(np.roll(steps[key], 1, axis=1)) for key in ("min_storage", "max_storage"))
        stores = np.array([profile.stores for profile in year.profiles])
        if knows == "current":
            # Under "supply" a full lake is to be in its top zone however dry the step, so the curves stop short there.
            quantile = 0.0 if year.objective == "supply" else _WET_STEP
            known = [np.quantile(inflows[:, record_seasons == s], quantile, axis=1) for s in range(self.seasons)]
            top = top + np.maximum(np.transpose(known), 0.0) / by_season(steps["to_flow"])
        names = year.station_order
        self._pools = settings.pools(names, [name for name, can in zip(names, stores) if can])
        rows = [[names.index(name) for name in pool or [own]] for own, pool in zip(names, self._pools)]
        bottom, top = (np.array([limit[own].sum(0) for own in rows]) for limit in (bottom, top))
        natural = _natural_flows(year, inflows)
        reach, self._mean_flows = by_season(_greatest_releases(year, natural)), natural.mean(1)
        soft = steps["soft_min_outflow"].any(1) | reservoirs["has_soft_max"] | (reservoirs["firm_price"] > 0)
        optional = (system.transfer_steps["least"] < system.transfer_steps["most"]).any(1)
        transfer_kinds = np.select([system.transfers["own_share"] > 0, tunnels(system)], [curves.PUMP, curves.TUNNEL])
        kinds = np.r_[np.repeat([curves.DEMAND, curves.SWITCH], len(reservoirs)), transfer_kinds]
        # A full lake meets its demands, and opens its tunnels as far as they are needed. Left to itself, a search under
        # a squared shortage would shave a little off even then. A reservoir that cannot store has only that one zone.
        sources = system.transfers["reservoir"]
        served = (system.transfers["shortage_weight"] > 0) | (tunnels(system) & (year.objective == "supply"))
        whole = np.r_[np.ones(len(reservoirs), bool), np.zeros(len(reservoirs), bool), served]
        varied = np.r_[
            stores & (reservoirs["shortage_weight"] > 0), stores & soft, optional & (stores[sources] | ~served)
        ]
        self.calls = rule_calls(year, settings.smallest_cut)
        self.layout = Layout(
            curves=self._places(stores, (self.zones - 1) * basis.shape[1]),
            flows=self._places(stores & reach.any(1), self.zones),
            shares=self._places(varied, self.zones - whole),
            kinds=kinds,
            whole=whole.astype(np.int64),
            basis=basis,
            bottom=bottom,
            span=top - bottom,
            reach=reach,
            smallest_cut=settings.smallest_cut,
        )
        if not self.variables:
            raise InputError("no storage can change, so there is nothing for a rule to decide; widen a lake's limits")

    def _places(self, wanted: Any, size: Any) -> Ints:
        """The first of `size` new variables for each that is wanted, and -1 for the others. `size` may be an array."""
        sizes = wanted * size
        places = np.where(wanted, self.variables + np.cumsum(sizes) - sizes, -1)
        self.variables += int(sizes.sum())
        return places

    def new_zones(self) -> Zones:
        """With the parts that no variable sets."""
        return pooled(plain_zones(self.year.system, self.seasons, self.zones), self.year, self._pools)

    def standard_policy(self) -> Floats:
        """The point at which every zone releases all that is wanted, and nothing is pumped."""
        point = np.ones(self.variables)
        point[self.layout.shares[(self.layout.kinds == curves.PUMP) & (self.layout.shares >= 0)]] = 0.0
        return point

    def graded(self, top: float, least: float) -> Floats:
        """A point with level curves, evenly spaced from the share `top` of each lake down.

        The top zone releases all that can be used, and the others from the mean flow down to the share `least` of it.
        """
        shares, layout, count = self.standard_policy(), self.layout, self.zones - 1
        heights = np.append(1.0, top * np.arange(count, 0, -1) / count)
        for r in np.flatnonzero(layout.curves >= 0):
            ratios = np.repeat(heights[1:] / heights[:-1], layout.basis.shape[1])
            shares[layout.curves[r] :][: len(ratios)] = ratios
            if layout.flows[r] >= 0:
                mean = np.clip(self._mean_flows[r] / layout.reach[r].mean(), 0.01, 1.0)
                flows = np.append([1.0, 1.0], mean * np.linspace(1.0, least, count))
                shares[layout.flows[r] :][: self.zones] = flows[1:] / flows[:-1]
        return shares / curves.STRETCH

    def tables(self, point: Floats) -> dict[str, LakeZones]:
        """The rule of a point, rounded as it is printed: curves down and releases up, lest a need be missed."""
        year, layout, zones, size = self.year, self.layout, self.new_zones(), len(self.year.profiles)
        curves.decode(layout, point[:, None].copy(), 0, 1, zones)
        volume, shares, found = VOLUME_HM3[year.units.volume], np.round(zones.shares[..., 0], 2), {}
        # Rounding must not bring back a cut that is too small.
        small = (shares < 1) & (shares > 1 - layout.smallest_cut + 1e-9) & (layout.kinds == curves.DEMAND)[:, None]
        shares = np.where(small, np.floor(100 * (1 - layout.smallest_cut)) / 100, shares)
        for r, name in enumerate(year.station_order):
            own = {item: shares[k] for k, item in enumerate(year.transfers, 2 * size) if item.reservoir == name}
            fields: dict[str, Any] = {
                "storage_of": self._pools[r],
                "curves": None,
                "release": None,
                "demand_share": shares[r] if layout.shares[r] >= 0 else None,
                "keeps_soft_limits": shares[size + r] if layout.shares[size + r] >= 0 else None,
                "withdrawals": {item.name: share for item, share in own.items() if not item.is_pump},
                "pump": next((share for item, share in own.items() if item.is_pump), None),
            }
            if layout.curves[r] >= 0:
                quantum = _quantum(layout.span[r].max() / volume)
                fields["curves"] = _printed(zones.curves[r, ..., 0] / volume, quantum, np.floor)
            if layout.flows[r] >= 0 or layout.shares[r] < 0 <= layout.curves[r]:
                quantum, profile = _quantum(layout.reach[r].max()), year.profiles[r]
                # The limits would overrule any other, so it would only mislead a reader.
                least = _printed(profile.min_outflow.min(), quantum, np.floor) * (layout.flows[r] >= 0)
                most = _printed(profile.max_outflow.max(), quantum, np.ceil)
                fields["release"] = np.clip(_printed(zones.flows[r, ..., 0], quantum, np.ceil), least, most)
            found[name] = LakeZones(**fields)
        return {item.name: found[item.name] for item in year.sites}
