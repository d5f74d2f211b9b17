"""One connected river of a system: its shape and its scales."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.arrays import Ints
from reservopt_kernels.curves import TABLE, curves_at
from reservopt_kernels.water.goals import EXCESS
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ....core.fields import Floats
from ....core.units import VOLUME_HM3
from ...case import Case
from ...packing.pack_goals import with_ends_marked
from ...simulation.goals import Block, blocks_of, with_caps
from ...simulation.limits import Limit, limits_of
from ...simulation.reaches import lags_of
from ...simulation.systems import straight_line
from .envelopes import Ratings

_Made = TypeVar("_Made")

_LEAST_FLOW = 1e-6
"""Flows serve as scales, so a dry reservoir counts as this share of the largest."""
_NO_ROOM = 1e-12
"""Limits within this share of each other fix a value. As a variable it could move only by whole roundings, so the line
search would cut every step short for its sake. Such limits arise when a weir's are widened to admit a schedule."""
_SAME_UNDER_CAPS = (
    "links", "arrivals", "lead", "box", "movable", "storage_ranges", "span", "flow", "level_ranges", "pumps",
    "lift_ranges", "limits", "backed", "is_rated", "statements",
)  # fmt: skip


@dataclass
class River:
    """Reservoirs that are optimised together, upstream first. A transfer, a load or a goal may join two mouths."""

    system: System
    rows: Ints
    """The places of its reservoirs, then of its transfers, in a schedule of the whole system."""
    unit: float
    """The case's unit of volume, in hm3."""
    statements: dict[Any, Any] | None = None
    """For a river that is solved under many caps: what `once` has made, which its `capped` copies share."""

    @property
    def members(self) -> Ints:
        """The places of its reservoirs in the whole system."""
        return self.rows[: len(self.system.reservoirs)]

    @property
    def count(self) -> int:
        """The number of steps."""
        return int(self.system.steps.shape[1])

    @cached_property
    def links(self) -> list[tuple[int, int, int]]:
        """Each reservoir whose outflow arrives in time, the reservoir below it, and the delay; upstream first."""
        links = zip(self.system.reservoirs["downstream"].tolist(), self.system.reservoirs["delay"].tolist())
        return [(r, below, delay) for r, (below, delay) in enumerate(links) if below >= 0 and delay < self.count]

    @cached_property
    def arrivals(self) -> list[tuple[int, int, int, float]]:
        """The `links`, once for each number of steps after which a share of the outflow arrives, with that share."""
        if len(self.system.knots) == 1:
            return [(*link, 1.0) for link in self.links]
        return [(r, below, *lag) for r, below, _ in self.links for lag in lags_of(self.system, r)]

    def with_upstream(self, own: Floats) -> Floats:
        """For each reservoir, the sum over it and all above it."""
        total = own.copy()
        for r, below, _ in self.links:
            total[below] += total[r]
        return total

    def with_downstream(self, own: Floats) -> Floats:
        """For each reservoir, the sum over it and all below it."""
        total = own.copy()
        for r, below, _ in reversed(self.links):
            total[r] += total[below]
        return total

    def from_below(self, values: Floats) -> Floats:
        """For each node, the values at the nodes that its outflow reaches, by their shares of it."""
        found = np.zeros(values.shape)
        for r, below, lag, share in self.arrivals:
            found[r, : self.count - lag] += share * values[below, lag:]
        return found

    @cached_property
    def lead(self) -> Ints:
        """Each reservoir's travel time to its mouth, in steps."""
        lead = np.zeros(len(self.members), np.int64)
        for r, below, delay in reversed(self.links):
            lead[r] = lead[below] + delay
        return lead

    @property
    def row_leads(self) -> Ints:
        """The `lead` of each row of a schedule. A transfer stands midway between its two ends."""
        transfers, lead = self.system.transfers, self.lead
        other = np.where(transfers["other"] >= 0, transfers["other"], transfers["reservoir"])
        return np.concatenate([lead, (lead[transfers["reservoir"]] + lead[other]) // 2])

    @cached_property
    def storage_ranges(self) -> Floats:
        """The lowest storage of each reservoir, and the highest."""
        (low, high), initial = self.box, self.system.reservoirs["initial"]
        return np.array(
            [np.minimum(low[: len(initial)].min(1), initial), np.maximum(high[: len(initial)].max(1), initial)]
        )

    @cached_property
    def span(self) -> Floats:
        """The range of each reservoir's storage."""
        return self.storage_ranges[1] - self.storage_ranges[0]

    @cached_property
    def flow(self) -> Floats:
        """The volume that typically passes each reservoir in a step."""
        system = self.system
        own = np.abs(system.steps["inflow"]).mean(1) + self.span / self.count
        for transfer, most in zip(system.transfers, system.transfer_steps["most"].mean(1)):
            if transfer["own_share"] > 0:
                own[transfer["reservoir"]] += most
            elif transfer["other"] >= 0:
                own[transfer["other"]] += transfer["other_share"] * min(most, own.sum())
        flow = self.with_upstream(own)
        return np.maximum(flow, _LEAST_FLOW * flow.max() or 1.0)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and the most of each entry of a schedule."""
        steps, limits = self.system.steps, self.system.transfer_steps
        return np.concatenate([steps["min_storage"], limits["least"]]), np.concatenate(
            [steps["max_storage"], limits["most"]]
        )

    @cached_property
    def movable(self) -> NDArray[np.bool_]:
        """The entries of a schedule that the `box` does not fix."""
        low, high = self.box
        return high - low > _NO_ROOM * np.abs(low)

    @property
    def level(self) -> Floats:
        """The schedule that holds every lake where it starts, with each transfer at half."""
        schedule = 0.5 * (self.box[0] + self.box[1])
        schedule[: len(self.members)] = self.system.reservoirs["initial"][:, None]
        return self.within_limits(schedule)

    def within_limits(self, schedule: Floats) -> Floats:
        """The nearest schedule in the `box`."""
        return np.minimum(np.maximum(schedule, self.box[0]), self.box[1])

    def curves_at(self, name: str, x: Floats) -> Floats:
        """Each reservoir's curve of this name at its own row of x."""
        x = np.array(x, order="C")
        curves_at(np.ascontiguousarray(self.system.reservoirs[name]), self.system.knots, x)
        return x

    @cached_property
    def level_ranges(self) -> Floats:
        """The lowest level of each reservoir, and the highest."""
        return self.curves_at("level", self.storage_ranges.T).T

    @cached_property
    def pumps(self) -> Ints:
        """The transfers that are pumps."""
        return (self.system.transfers["own_share"] > 0).nonzero()[0]

    @cached_property
    def lift_ranges(self) -> Floats:
        """The lowest lift of each of the `pumps`, and the highest, before it is cut off at zero."""
        if not len(self.pumps):
            return np.zeros((2, 0))
        reservoirs = self.system.reservoirs
        below = np.where(self.backed, self.level_ranges[::-1, reservoirs["downstream"]], -np.inf)
        lifts = self.level_ranges - np.maximum(below, reservoirs["still_tailwater"]) + reservoirs["head_loss"]
        return lifts[:, self.system.transfers["reservoir"][self.pumps]]

    @cached_property
    def limits(self) -> list[Limit]:
        """The river's rows of the table of limits."""
        return limits_of(self.system)

    @cached_property
    def goals(self) -> list[Block]:
        """The river's goals that have a price or a cap."""
        return blocks_of(self.system)

    @property
    def has_output_goal(self) -> bool:
        """Whether a goal other than a soft firm output goes by what plants make."""
        on_output = (Quantity.POWER, Quantity.SYSTEM_OUTPUT)
        return any(block.quantity in on_output and block.shape != EXCESS for block in self.goals)

    @cached_property
    def is_rated(self) -> bool:
        """Whether any dam has an outlet or a spillway."""
        return not self.system.plain and bool(self.system.reservoirs["is_rated"].any())

    @cached_property
    def ratings(self) -> Ratings:
        """Those outlets and spillways, as linear limits."""
        return Ratings(self.system)

    @cached_property
    def backed(self) -> NDArray[np.bool_]:
        """The reservoirs at which the lake below may stand above the plant's own tailwater."""
        found = self.system.reservoirs["backwater"].copy()
        for r in np.flatnonzero(found):
            reservoir = self.system.reservoirs[r]
            line = straight_line(reservoir["tailwater"], self.system.knots)
            # A polynomial may fall below its value at zero outflow. A table may not.
            if reservoir["tailwater"]["kind"] == TABLE or (line and line[1] >= 0):
                found[r] = self.level_ranges[1, reservoir["downstream"]] > reservoir["still_tailwater"]
        return found

    def above(self, r: int) -> "River":
        """Reservoir r and all that drain to it; or the whole river, if more than its outflow joins them to others."""
        chosen = self.with_downstream(1.0 * (np.arange(len(self.members)) == r)) > 0
        joined = any(chosen[a] != chosen[b] for a, b in _bonds(self.system))
        return self if joined else self.part(np.flatnonzero(chosen))

    def part(self, chosen: Ints) -> "River":
        """Some reservoirs that nothing but their outflows joins to the others."""
        system, reservoirs = self.system, self.system.reservoirs[chosen]
        place = np.full(len(system.reservoirs) + 1, -1)  # The last entry maps "none" to itself.
        place[chosen] = np.arange(len(chosen))
        own = np.flatnonzero(place[system.transfers["reservoir"]] >= 0)
        # The steps are most of a case's memory, so a river that has them all shares them.
        transfers, steps = (
            system.transfers[own],
            system.steps if len(chosen) == len(system.reservoirs) else system.steps[chosen],
        )
        reservoirs["downstream"] = place[reservoirs["downstream"]]
        transfers["reservoir"], transfers["other"] = place[transfers["reservoir"]], place[transfers["other"]]
        for key in ("first_transfer", "stop_transfer"):
            reservoirs[key] = np.searchsorted(own, reservoirs[key])
        offset = float(np.count_nonzero(steps["installed"])) if system.offset else 0.0
        load = system.load if reservoirs["has_plant"].any() else system.load[:0]
        part = system._replace(reservoirs=reservoirs, steps=steps, offset=offset, load=load)
        goals = system.goals[place[system.goals["reservoir"][:, 0]] >= 0]
        if len(goals):
            owners = np.where(
                goals["quantity"] == Quantity.MOVED, own.searchsorted(goals["owner"]), place[goals["reservoir"]]
            )
            goals["owner"], goals["reservoir"] = np.where(goals["owner"] < 0, -1, owners), place[goals["reservoir"]]
            with_ends_marked(goals)
        part = part._replace(transfers=transfers, transfer_steps=system.transfer_steps[own], goals=goals)
        return River(part, self.rows[np.concatenate([chosen, len(system.reservoirs) + own])], self.unit)

    def changed(self, system: System) -> "River":
        """The same reservoirs with other limits, curves or prices."""
        return River(system, self.rows, self.unit)

    def capped(self, caps: dict[int, float]) -> "River":
        """The river with these caps on some goals. Its shape and scales are not worked out again."""
        river = self.changed(with_caps(self.system, caps))
        vars(river).update((name, getattr(self, name)) for name in _SAME_UNDER_CAPS)
        return river

    def once(self, key: Any, make: Callable[[], _Made]) -> tuple[_Made, bool]:
        """Something that depends on which goals have caps, but not on their values; and whether it was made now."""
        if self.statements is None:
            return make(), True
        key = key, *(block.goal for block in self.goals if block.cap < np.inf)
        if is_new := key not in self.statements:
            self.statements[key] = made = make()
        return made if is_new else self.statements[key], is_new

    def shortened(self, count: int) -> "River":
        """The river over its first steps, without its goals."""
        system = self.system
        steps, limits = (np.ascontiguousarray(item[:, :count]) for item in (system.steps, system.transfer_steps))
        goals = np.zeros((0, count), system.goals.dtype)
        return self.changed(system._replace(steps=steps, transfer_steps=limits, load=system.load[:count], goals=goals))


def _bonds(system: System) -> list[tuple[int, int]]:
    """The pairs of reservoirs that something other than an outflow joins."""
    if system.plain:
        return []
    reservoirs, transfers = system.reservoirs, system.transfers[system.transfers["other"] >= 0]
    rows = system.goals[:, 0]
    capped = rows[rows["cap"] < np.inf][["goal", "reservoir"]].tolist() if len(rows) else []
    shared = len(system.load) or (rows["owner"] < 0).any()
    plants = np.flatnonzero(reservoirs["has_plant"]).tolist() if shared else []
    totals = [(a, b) for (goal, a), (other, b) in pairwise(capped) if goal == other]
    backed = [(r, reservoirs[r]["downstream"]) for r in np.flatnonzero(reservoirs["backwater"]).tolist()]
    return [*zip(transfers["reservoir"], transfers["other"]), *backed, *pairwise(plants), *totals]


def unsplit(case: Case, system: System) -> River:
    """All of a case's system, or of a changed one, as one river."""
    return River(system, np.arange(len(system.reservoirs) + len(system.transfers)), VOLUME_HM3[case.units.volume])


def split(case: Case, system: System | River | None = None) -> list[River]:
    """The rivers of a case, or of a changed `system` of it. Water that arrives only after the horizon joins nothing."""
    whole = system if isinstance(system, River) else unsplit(case, case.system if system is None else system)
    if (size := len(whole.members)) == 1:
        return [whole]
    last = np.arange(size)
    for r, below, _ in reversed(whole.links):
        last[r] = last[below]
    for a, b in _bonds(whole.system):
        last[(last == last[a]) | (last == last[b])] = max(last[a], last[b])
    if (last == last[0]).all():
        return [whole]
    return [whole.part(np.flatnonzero(last == r)) for r in np.flatnonzero(last == np.arange(size))]
