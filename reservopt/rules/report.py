"""A rule as lines of text, and its table as the columns of a CSV file."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..core.fields import Floats
from ..core.text import figure, table
from ..water.simulation.links import tunnels
from .policy import channels, rule_calls
from .seasons import DAYS, MONTH_STARTS, MONTHS, season_names
from .tables import Fit, LakeZones, ReleaseTable

_SHOWN_STORAGES = 6
_FLOW_DIGITS = 4
"""A fitted release has no more than these. One that lies on a limit in another unit has many."""


def short(value: float) -> str:
    """A figure of a table, with all the digits that it has up to ten."""
    return np.format_float_positional(value + 0.0, precision=10, fractional=False, trim="-")


def shown_seasons(fit: Fit) -> Sequence[int]:
    """About one for each month."""
    return list(MONTH_STARTS) if fit.seasons == DAYS else range(0, fit.seasons, -(-fit.seasons // (MONTHS + 1)))


def typical_releases(fit: Fit, releases: ReleaseTable) -> tuple[Floats, dict[str, Floats]]:
    """A few storages, and by season the release at each, at a typical inflow."""
    nodes = np.linspace(0, len(releases.storage) - 1, _SHOWN_STORAGES).round().astype(int)
    names, middle = season_names(fit.seasons), releases.inflow.shape[1] // 2
    return releases.storage[nodes], {names[s]: releases.release[s, middle, nodes] for s in shown_seasons(fit)}


def _table_lines(fit: Fit, releases: ReleaseTable) -> Iterator[str]:
    units, (storages, by_season) = fit.year.units, typical_releases(fit, releases)
    rows = [[f"storage {units.volume}", *(figure(storage, 4) for storage in storages)]]
    rows += ([season, *(figure(flow, 3) for flow in flows)] for season, flows in by_season.items())
    yield f"Release in {units.flow} at a typical inflow; rule.csv has the whole table:"
    yield from (f"  {line}" for line in table(rows))


def flow_text(flow: float) -> str:
    """A zone's release."""
    return short(float(f"{flow:.{_FLOW_DIGITS}g}"))


def own_release(fit: Fit, name: str) -> Floats | None:
    """A lake's `release` by season and zone, unless its least outflow always overrules that."""
    release, profile = (fit.zones or {})[name].release, fit.year.profiles[fit.year.station_order.index(name)]
    return None if release is None or release.max() <= profile.min_outflow.min() else release


def tunnel_names(fit: Fit, name: str) -> list[str]:
    """Those of a lake's withdrawals that carry only what is needed below them."""
    on_call = zip(fit.year.transfers, tunnels(fit.year.system) & fit.serves_below)
    return [item.name for item, called in on_call if called and item.reservoir == name]


def zone_orders(fit: Fit, name: str, lake: LakeZones) -> Iterator[list[str]]:
    """The rows that say what to do in each zone."""
    words = {"demand_share": "release, of the demand", "pump": "pump, of its capacity"}
    words |= {f"withdrawals.{user}": f"to {user}, at most, of its capacity" for user in tunnel_names(fit, name)}
    for key, shares in lake.shares():
        if key == "keeps_soft_limits":
            yield ["keep the soft limits", *("yes" if keeps else "no" for keeps in shares)]
        else:
            yield [words.get(key, f"to {key.partition('.')[2]}, of its demand"), *(f"{share:.0%}" for share in shares)]
    if (release := own_release(fit, name)) is not None:
        steady, at_least = not np.ptp(release, axis=0).any(), " at least" * (lake.demand_share is not None)
        for season, flows in zip([""] if steady else season_names(fit.seasons), release):
            yield [f"release{at_least}{f' in {season}' * bool(season)}, {fit.year.units.flow}", *map(flow_text, flows)]
    elif lake.curves is not None and lake.demand_share is None:
        yield ["release", *["the least"] * fit.zone_count]


def _zone_lines(fit: Fit, name: str, lake: LakeZones) -> Iterator[str]:
    rows, zones = list(zone_orders(fit, name, lake)), [f"zone {z + 1}" for z in range(fit.zone_count)]
    if lake.curves is None:
        yield f"{name} passes what flows in" + "".join(f"; {row[0]}: {row[1]}" for row in rows) + "."
        return
    index = f"storage of {' + '.join(lake.storage_of)}" if lake.storage_of else "storage"
    index += " plus the step's inflow" * (fit.knows == "current")
    yield f"{name}: {index} in {fit.year.units.volume} at the bottom of each zone, and what to do there:"
    bottoms = [[season, *map(short, curves), "-"] for season, curves in zip(season_names(fit.seasons), lake.curves)]
    yield from (f"  {line}" for line in table([["", *zones], *bottoms, *rows]))


def rule_lines(fit: Fit) -> Iterator[str]:
    """The rule itself."""
    if fit.table is not None:
        yield from _table_lines(fit, fit.table)
    if fit.policy is not None and len(fit.policy.parameters):
        yield f"The parameters of {fit.policy.function}:"
        rows = [[figure(value) for value in row] for row in zip(*columns(fit).values())]
        yield from (f"  {line}" for line in table([list(columns(fit)), *rows]))
    for k, (name, lake) in enumerate((fit.zones or {}).items()):
        yield from [""] * (k > 0)
        yield from _zone_lines(fit, name, lake)
    yield from condition_lines(fit)


def condition_lines(fit: Fit) -> Iterator[str]:
    """What holds whatever the table or the zones say."""
    yield "Each release is held to the step's outflow limits, ramps and firm output. A full lake spills."
    if fit.year.system.reservoirs["is_rated"].any():
        yield "No dam passes less than its spillway does, or more than that and its outlet can."
    if len(channels(fit.year.system, fit.junction_limits)):
        yield f"A release is cut for {fit.junction_limits} limits of the junctions below, at the last known inflows."
    if fit.serves_below and tunnels(fit.year.system).any():
        yield "A tunnel carries only what is needed below it. The lakes share that by the water that each can spare."
    if fit.serves_below and rule_calls(fit.year, 0.0).on_call[len(fit.year.transfers) :].any():
        yield "In zone 1 a lake also releases what is lacking below it."


def _zone_rows(fit: Fit, name: str, lake: LakeZones) -> Iterator[dict[str, Any]]:
    for (s, season), z in ((item, z) for item in enumerate(season_names(fit.seasons)) for z in range(fit.zone_count)):
        if lake.curves is not None or not z:
            row: dict[str, Any] = {"reservoir": name, "season": season, "zone": z + 1}
            row["bottom"] = None if lake.curves is None or z == fit.zone_count - 1 else float(lake.curves[s, z])
            row["release"] = None if lake.release is None else float(lake.release[s, z])
            yield row | {key: float(shares[z]) for key, shares in lake.shares()}


def columns(fit: Fit) -> dict[str, list[Any]]:
    """A row for each season, inflow class and storage; for each reservoir, season and zone; or for each parameter."""
    if fit.policy is not None:
        values, (low, high) = fit.policy.parameters.tolist(), fit.policy.bounds.T.tolist()
        return {"parameter": list(range(len(values))), "value": values, "low": low, "high": high}
    if (releases := fit.table) is not None:
        season, inflow, storage = np.indices(releases.release.shape).reshape(3, -1)
        found = {"season": np.array(season_names(fit.seasons))[season], "inflow": releases.inflow[season, inflow]}
        found |= {
            "storage": releases.storage[storage],
            "release": releases.release,
            "water_value": releases.water_value,
        }
        return {key: values.ravel().tolist() for key, values in found.items()}
    rows = [row for name, lake in (fit.zones or {}).items() for row in _zone_rows(fit, name, lake)]
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
