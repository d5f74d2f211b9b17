"""From what an operator knows at the start of a step to an order. Nothing here reads a later step."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..arrays import Floats, Ints, Record
from ..compiler.jit import helper, inline, lean_kernel
from ..compiler.lanes import Lanes, clamp, gather, load, splat, vfloor, vmax, vmin, where


class Zones(NamedTuple):
    """WIDTH rules of zones, fitted or written, one in each lane. Zone 0 is the top one."""

    curves: Floats
    """(reservoirs, seasons, zones - 1, WIDTH): the bottom of each zone but the last, in hm3."""
    flows: Floats
    """(reservoirs, seasons, zones, WIDTH): the release, in the case's flow unit."""
    shares: Floats
    """(rows, zones, WIDTH). A row for the share of each reservoir's demand; then one for each that is 1 where it keeps
    its soft limits; then one for the share of each transfer."""
    pooled: Ints
    first_pooled: Ints
    """The lakes whose storage, added up, picks a reservoir's zone; and where each reservoir's begin, with the end of
    the last. One that has none goes by its own storage."""
    power: Floats
    """(reservoirs, seasons, zones): the output that is ordered, in MW. Like the next, it may be empty."""
    guide: Floats
    """(reservoirs, seasons): the storage that a lake is drawn down to, in hm3."""
    rations: NDArray[Any]
    """By reservoir that cannot store, whether it calls for its order alone, and not for its whole demand."""


class Table(NamedTuple):
    """A rule of the kind "sdp", for the only reservoir. Without one, `releases` is empty."""

    releases: Floats
    """(seasons, inflow states + 1, storages + 1), in the case's flow unit. The last of each axis is repeated."""
    low: float
    cell: float
    """The storages are `low`, `low + cell` and so on, in hm3."""
    demands: Floats
    """By season, the demand that the releases were made for."""
    states: Floats
    """By step, where the inflow that is known lies among the states."""
    smallest_cut: float


class Policy(NamedTuple):
    """A rule, laid over a horizon."""

    seasons: Ints
    known: Floats
    """(reservoirs, steps): what is known of the step's own inflow, in hm3. That is all of it, or zero."""
    sure: Floats
    """That, less the evaporation that is given as a flow."""
    last: Floats
    """The last local inflow that is known, as the hm3 that it would bring in the step. Empty if no order needs it."""
    channel: Floats
    """(reservoirs, steps): the hm3 that a junction is to be kept within. Empty if there is none to protect."""
    zones: Zones
    table: Table
    knows_members: bool = False
    """A plan has checked its pumps against each member's inflows, so their orders need not be safe without any."""


@lean_kernel
def class_places(classes: Floats, seasons: Ints, flows: Floats, places: Floats) -> None:
    """Find where each step's flow lies among the `classes` of its season, counted from 0.

    One that several classes have lies in the middle of them, and NaN, which is not known, in the middle of all.
    """
    last = classes.shape[1] - 1
    for t in range(len(flows)):
        own, below, above = classes[seasons[t]], 0, 0
        for i in range(last + 1):
            below, above = below + (own[i] < flows[t]), above + (own[i] > flows[t])
        if below + above <= last or below == 0 or above == 0:
            places[t] = min(max(0.5 * (below + last - above), 0.0), last)
        else:
            places[t] = below - 1 + (flows[t] - own[below - 1]) / (own[below] - own[below - 1])


@inline
def zone_of(zones: Zones, r: int, season: int, storage: Lanes) -> Lanes:
    """A storage on a curve is in the zone above it."""
    zone = splat(0.0)
    for z in range(zones.curves.shape[2]):
        zone += where(storage < load(zones.curves, (r, season, z, 0)), 1.0, 0.0)
    return zone


@inline
def share_in(zones: Zones, row: int, zone: Lanes) -> Lanes:
    """A row of the shares, in each lane's zone."""
    share = load(zones.shares, (row, 0, 0))
    for z in range(1, zones.shares.shape[1]):
        share = where(zone >= z, load(zones.shares, (row, z, 0)), share)
    return share


@inline
def zone_order(zones: Zones, step: Record, r: int, season: int, zone: Lanes) -> Lanes:
    """The greater of the zone's release and its share of the demand."""
    flow = load(zones.flows, (r, season, 0, 0))
    for z in range(1, zones.flows.shape[2]):
        flow = where(zone >= z, load(zones.flows, (r, season, z, 0)), flow)
    volume = flow * (1.0 / step.to_flow)
    return vmax(volume, share_in(zones, r, zone) * step.demand) if step.demand > 0.0 else volume


@inline
def without_small_cuts(share: Lanes, smallest_cut: float) -> Lanes:
    """A share of a demand whose cut is too small to be worth making goes to the nearer of none and the smallest."""
    nearer = where(share > 1.0 - 0.5 * smallest_cut, 1.0, 1.0 - smallest_cut)
    return where((share < 1.0) & (share > 1.0 - smallest_cut), nearer, share)


@helper
def table_order(table: Table, reservoir: Record, step: Record, t: int, season: int, storage: Lanes) -> Lanes:
    """The table's release, between its storages and its states. It supplies the same share of today's demand."""
    place = clamp((storage - table.low) / table.cell, 0.0, table.releases.shape[2] - 2)
    state, along, flow = int(table.states[t]), place - vfloor(place), splat(0.0)
    for i, weight in ((state, 1.0 + state - table.states[t]), (state + 1, table.states[t] - state)):
        below = gather(table.releases, (season, i, 0), place)
        flow += weight * (below + along * (gather(table.releases, (season, i, 1), place) - below))
    if not reservoir.serves:
        return flow / step.to_flow
    usual = table.demands[season]
    share = without_small_cuts(vmin(flow / usual, 1.0), table.smallest_cut) if usual > 0.0 else splat(1.0)
    return share * step.demand + vmax(flow - usual, 0.0) / step.to_flow
