"""A rule's tables as the kernels take them, laid over the horizon of a case."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.rules.lakes import DECIDED_ROWS, Lakes
from reservopt_kernels.rules.operate import operate
from reservopt_kernels.rules.orders import Policy, Table, Zones, class_places
from reservopt_kernels.water.calls import Calls
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.settle import Paths

from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..water.case import Case
from ..water.simulation.links import above_demands, below_tunnels, new_calls, simple_calls, tunnels
from .seasons import season_of
from .tables import Fit, LakeZones

NO_TABLE = Table(np.zeros((0, 0, 0)), 0.0, 1.0, np.zeros(0), np.zeros(0), 0.0)
NOT_NEEDED = np.zeros((0, 0))


def local_inflows(case: Case) -> Floats:
    """(reservoirs, steps), in the case's flow unit."""
    return np.array([profile.inflow for profile in case.profiles])


def plain_zones(system: System, seasons: int, zones: int) -> Zones:
    """The rule that keeps the lakes full: no release but what the limits ask, every withdrawal served, no pumping."""
    size = len(system.reservoirs)
    curves, flows = (aligned_zeros(size, seasons, count, WIDTH) for count in (zones - 1, zones))
    shares = aligned_zeros(2 * size + len(system.transfers), zones, WIDTH)
    curves[:], shares[size : 2 * size], shares[2 * size :][system.transfers["own_share"] < 0] = -np.inf, 1.0, 1.0
    own_storages = np.zeros(0, np.int64), np.zeros(size + 1, np.int64)
    return Zones(curves, flows, shares, *own_storages, np.zeros((0, 0, 0)), NOT_NEEDED, np.zeros(size, bool))


def pooled(zones: Zones, case: Case, pools: Sequence[Sequence[str] | None]) -> Zones:
    """The zones, picked by the storage of these lakes for each packed reservoir; for None, by its own."""
    places = [case.station_order.index(name) for pool in pools for name in pool or ()]
    firsts = np.cumsum([0, *(len(pool or ()) for pool in pools)], dtype=np.int64)
    return zones._replace(pooled=np.array(places, np.int64), first_pooled=firsts)


def channels(system: System, which: str | None) -> Floats:
    """`Policy.channel`, for a rule whose `junction_limits` are `which`.

    What is released in a step has to fit until the last of it has passed the junction.
    """
    reservoirs, steps = system[:2]
    if which in (None, "none") or not reservoirs["is_junction"].any():
        return NOT_NEEDED
    soft = np.where(reservoirs["has_soft_max"][:, None] & (which == "all"), steps["soft_max_outflow"], np.inf)
    limits = np.where(reservoirs["is_junction"][:, None], np.minimum(steps["max_outflow"], soft), np.inf)
    flows, travel = limits * steps["to_flow"], np.zeros(len(reservoirs), np.int64)
    for r, reservoir in enumerate(reservoirs):
        passes_on, own = (steps[r]["min_storage"] == steps[r]["max_storage"]).all(), flows[r].copy()
        for lag in range(1, min(travel[r] + 1, len(own))):
            flows[r, :-lag] = np.minimum(flows[r, :-lag], own[lag:])
        if (below := reservoir["downstream"]) >= 0:
            travel[below] = max(travel[below], travel[r] * passes_on + reservoir["delay"] + reservoir["spread"])
    return flows / steps["to_flow"] if np.isfinite(flows).any() else NOT_NEEDED


def _last_known(flows: Floats, earlier: Floats, *, ahead: bool) -> Floats:
    """By reservoir and step, the latest of these flows that a rule knows. `earlier` came before the first."""
    return flows if ahead else np.column_stack([earlier, flows[:, :-1]])


def packed_zones(case: Case, lakes: dict[str, LakeZones], seasons: int, count: int) -> Zones:
    """One rule of `count` zones, in every lane."""
    zones, size = plain_zones(case.system, seasons, count), len(case.profiles)
    for r, lake in enumerate(lakes[name] for name in case.station_order):
        curves = None if lake.curves is None else lake.curves * VOLUME_HM3[case.units.volume]
        for place, values in (
            (zones.curves[r], curves),
            (zones.flows[r], lake.release),
            (zones.shares[r], lake.demand_share),
            (zones.shares[size + r], lake.keeps_soft_limits),
        ):
            if values is not None:
                place[:] = values[..., None]
    for row, item in enumerate(case.transfers, 2 * size):
        lake = lakes[item.reservoir]
        zones.shares[row] = np.reshape(lake.pump if item.is_pump else lake.withdrawals[item.name], (-1, 1))
    return pooled(zones, case, [lakes[name].storage_of for name in case.station_order])


def rule_calls(case: Case, smallest_cut: float) -> Calls:
    """Those of a fitted rule: its tunnels, and the outlets below one or above a demand.

    Only a supply has a need to go by. For power it may pay to divert all, so there the fit chooses each tunnel's flow.
    """
    system = case.system
    if case.objective != "supply":
        return new_calls(system)
    return new_calls(system, tunnels(system), below_tunnels(system) | above_demands(system), smallest_cut)


class Operator:
    """Runs a rule over the horizon of a case, on any inflows. Without a rule it keeps the lakes full."""

    def __init__(self, case: Case, rule: Fit | None) -> None:
        self.case, self.rule, count = case, rule, rule.seasons if rule else 1
        self.seasons = season_of(case.time, count) if rule else np.zeros(case.time.steps, np.int64)
        self.table, self.ahead = NO_TABLE, rule is not None and rule.knows == "current"
        self.junction_limits = rule.junction_limits if rule else None
        self.earlier: Floats | None = None
        """The local inflows of the step before the first, by packed reservoir, where they are known."""
        self._to_volume = 1 / case.system.steps["to_flow"]
        self._evaporation = np.array([profile.evaporation for profile in case.profiles]) * self._to_volume
        if rule is None:
            self.calls = simple_calls(case.system)
        elif rule.serves_below:
            self.calls = rule_calls(case, rule.own_settings.smallest_cut)
        else:
            self.calls = new_calls(case.system)
        if rule is not None and rule.zones is not None:
            self.zones = packed_zones(case, rule.zones, count, rule.zone_count)
            return
        self.zones = plain_zones(case.system, count, 1)
        if rule is not None and (table := rule.table) is not None:
            self.zones.shares[:] = 0.0  # The table has weighed the soft limits already.
            storage = table.storage * VOLUME_HM3[case.units.volume]
            releases = np.pad(table.release, [(0, 0), (0, 1), (0, 1)], "edge")
            cell, cut = (storage[-1] - storage[0]) / (len(storage) - 1), rule.own_settings.smallest_cut
            self.table = Table(releases, storage[0], cell, table.demand.copy(), np.zeros(0), cut)

    @cached_property
    def channel(self) -> Floats:
        """`Policy.channel`."""
        return channels(self.case.system, self.junction_limits)

    def policy(self, inflows: Floats, earlier: Floats | None = None) -> Policy:
        """For these local inflows, of which it is shown only what the rule knows.

        `earlier` came before the first, by reservoir. What is NaN there, or None, is not known.
        """
        ahead, table, last = self.ahead, self.table, NOT_NEEDED
        known = inflows * self._to_volume if ahead else np.zeros(inflows.shape)
        seen = _last_known(inflows, np.full(len(inflows), np.nan) if earlier is None else earlier, ahead=ahead)
        if self.rule is not None and self.rule.table is not None:
            table = table._replace(states=np.empty(inflows.shape[1]))
            class_places(self.rule.table.inflow.copy(), self.seasons, seen[0].copy(), table.states)
        if len(self.channel) or len(self.zones.guide):
            last = np.nan_to_num(seen) * self._to_volume
        return Policy(self.seasons, known, known - self._evaporation, last, self.channel, self.zones, table)

    def advance(self, system: System, inflows: Floats, lakes: Lakes, today: int | None = None) -> None:
        """Run one copy of the river through the horizon; or through step `today`, with `inflows` all at today's."""
        if today is None:
            operate(system, self.policy(inflows, self.earlier), lakes, 0, inflows.shape[1], 1)
        else:
            operate(system, self.policy(inflows, inflows[:, 0]), lakes, today, today + 1, 1)


def laid_over_records(
    case: Case, inflows: Floats, knows: str, seasons: int, zones: Zones, junction_limits: str | None = None
) -> tuple[System, Policy]:
    """One long simulation of some zones: the case, run again and again on `inflows` (reservoirs, records, steps)."""
    system, (_, times, count) = case.system, inflows.shape
    steps, flows = np.tile(system.steps, times), inflows.reshape(len(inflows), -1)
    evaporation = np.tile([profile.evaporation for profile in case.profiles], times)
    steps["inflow"] = (flows - evaporation) / steps["to_flow"]
    # What left upstream before the horizon arrives in the first record alone. A later one follows on from the last.
    steps["inflow"][:, :count] = (
        system.steps["inflow"] + (inflows[:, 0] - local_inflows(case)) / system.steps["to_flow"]
    )
    system = system._replace(steps=steps, transfer_steps=np.tile(system.transfer_steps, times))
    known = flows / steps["to_flow"] * (knows == "current")
    places = season_of(case.time, seasons) if seasons > 1 else np.zeros(count, np.int64)
    last = channel = np.tile(channels(case.system, junction_limits), times)
    if len(channel):
        last = _last_known(flows, np.zeros(len(flows)), ahead=knows == "current") / steps["to_flow"]
    sure = known - evaporation / steps["to_flow"]
    policy = Policy(np.tile(places, times), known, sure, last, channel, zones, NO_TABLE)
    return system._replace(load=np.tile(system.load, times), goals=np.tile(system.goals, times)), policy


def new_paths(system: System, width: int) -> Paths:
    """For `width` copies of a river; empty for none."""
    rows = len(system.reservoirs), len(system.reservoirs), len(system.transfers)
    return Paths(*(aligned_zeros(size * system.steps.shape[1] * (width > 0), width) for size in rows))


def new_lakes(system: System, calls: Calls, paths: int, orders: int) -> Lakes:
    """A river at its start. The numbers say for how many copies of it what happens, and what is ordered, is kept."""
    travel = system.reservoirs["delay"] + system.reservoirs["spread"]
    size, ring = len(system.reservoirs), 1 << int(travel.max()).bit_length()
    storage, last_flow = aligned_zeros(2, size, WIDTH)
    storage[:], last_flow[:] = system.reservoirs["initial"][:, None], system.reservoirs["previous_outflow"][:, None]
    arrivals, planned = aligned_zeros(size, ring, WIDTH), aligned_zeros(len(system.transfers), WIDTH)
    decided, score = aligned_zeros(DECIDED_ROWS, size, WIDTH), aligned_zeros(2, WIDTH)
    kept = new_paths(system, paths), new_paths(system, orders)
    return Lakes(storage, last_flow, arrivals, planned, decided, score, *kept, calls)
