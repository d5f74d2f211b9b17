"""The first step of every member under one order, as a rule's kernel carries it out.

An *order* has an entry for each row of a schedule, in hm3: a reservoir's outflow, then each transfer's volume.
"""

from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.rules.operate import operate
from reservopt_kernels.rules.orders import Policy
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..rules.policy import NO_TABLE, NOT_NEEDED, new_lakes, plain_zones
from ..water.simulation.links import new_calls

_ENDLESS = 1e30


class Outcomes(NamedTuple):
    """By order, member and row of a schedule. For one order the first axis may be left out."""

    released: Floats
    """The outflows, and then the transfers' volumes: what has become of the order."""
    schedule: Floats
    """The end storages, and then the transfers' volumes."""


def _repeated(records: Any, count: int) -> Any:
    """Copying as bytes is many times faster than field by field."""
    return np.tile(np.ascontiguousarray(records).view(np.uint8).ravel(), count).view(records.dtype)


def _side_by_side(system: System, inflows: Floats) -> System:
    """A system of one step, with a copy of the river for each member. `inflows` are by member and reservoir."""
    (count, size), moves = inflows.shape, len(system.transfers)
    reservoirs, transfers = _repeated(system.reservoirs, count), _repeated(system.transfers, count)
    steps, limits = (_repeated(rows[:, 0], count)[:, None] for rows in (system.steps, system.transfer_steps))
    by_lake, by_transfer = np.repeat(np.arange(count), size), np.repeat(np.arange(count), moves)
    steps["inflow"][:, 0] = inflows.ravel()
    # What arrives in a later step plays no part here.
    below = np.where(reservoirs["delay"] > 0, -1, reservoirs["downstream"])
    reservoirs["downstream"] = np.where(below < 0, -1, below + size * by_lake)
    reservoirs["delay"] = reservoirs["spread"] = 0
    # A rule raises its order to be sure of a firm output. A plan knows the inflows that it has to be sure of.
    reservoirs["has_firm"] = reservoirs["firm_price"] = 0
    for key in ("first_transfer", "stop_transfer"):
        reservoirs[key] += moves * by_lake
    for key in ("reservoir", "other"):
        transfers[key] += size * by_transfer * (transfers[key] >= 0)
    return system._replace(reservoirs=reservoirs, steps=steps, transfers=transfers, transfer_steps=limits)


class FirstStep:
    """`inflows` are the packed ones of the first step, by member and reservoir."""

    def __init__(self, system: System, inflows: Floats) -> None:
        self._count, self._size = inflows.shape
        self._to_flow, self._most = system.steps["to_flow"][:, 0], system.transfer_steps["most"][:, 0]
        self._system = system = _side_by_side(system, inflows)
        zones, nothing = plain_zones(system, 1, 1), np.zeros(system.steps.shape)
        zones.shares[:] = 0.0
        self._policy = Policy(np.zeros(1, np.int64), nothing, nothing, NOT_NEEDED, NOT_NEEDED, zones, NO_TABLE, True)
        self._lakes = new_lakes(system, new_calls(system), WIDTH, WIDTH)
        self._start = self._lakes.storage.copy(), self._lakes.last_flow.copy()

        self.low, self.high = self._held(np.repeat([[0.0], [_ENDLESS]], self._size + len(self._most), axis=1))
        """The least and the most that may be ordered."""
        fixed = np.flatnonzero((system.steps["min_storage"] >= system.steps["max_storage"])[: self._size, 0])
        self.high[fixed] = self.low[fixed]
        # No lake releases more than when all of them are drawn down as far as they go, with nothing withdrawn.
        emptying = np.where(
            np.append(np.full(self._size, 1.0), system.transfers["own_share"][: len(self._most)]) > 0,
            self.high,
            self.low,
        )
        water = self.follow(emptying[None]).released[0, :, : self._size].max(0) + self._most.sum()
        self.high[: self._size] = np.clip(water, self.low[: self._size], self.high[: self._size])

    def _rows(self, reservoirs: Floats, transfers: Floats, lanes: int) -> Floats:
        parts = (values[:, :lanes].T.reshape(lanes, self._count, -1) for values in (reservoirs, transfers))
        return np.concatenate(list(parts), axis=2)

    def _run(self, orders: Floats) -> None:
        """Up to WIDTH orders, one in each lane."""
        zones, lakes, lanes = self._policy.zones, self._lakes, len(orders)
        shares = np.minimum(orders[:, self._size :] / np.where(self._most > 0, self._most, np.inf), 1.0)
        zones.flows.reshape(self._count, -1, WIDTH)[..., :lanes] = (orders[:, : self._size] * self._to_flow).T
        zones.shares[2 * len(zones.flows) :].reshape(self._count, -1, WIDTH)[..., :lanes] = shares.T
        (lakes.storage[:], lakes.last_flow[:]), lakes.arrivals[:] = self._start, 0.0
        operate(self._system, self._policy, lakes, 0, 1, WIDTH)

    def _held(self, orders: Floats) -> Floats:
        """The orders within their limits and the ramps, which are the same for every member."""
        self._run(orders)
        return self._rows(self._lakes.orders.outflow, self._lakes.orders.moved, len(orders))[:, 0]

    def follow(self, orders: Floats) -> Outcomes:
        """What comes of some orders."""
        paths, released, schedule = self._lakes.paths, [], []
        for first in range(0, len(orders), WIDTH):
            self._run(part := orders[first : first + WIDTH])
            released.append(self._rows(paths.outflow, paths.moved, len(part)))
            schedule.append(self._rows(paths.storage, paths.moved, len(part)))
        return Outcomes(np.concatenate(released), np.concatenate(schedule))

    def one(self, order: Floats) -> Outcomes:
        """What comes of one order."""
        return Outcomes(*(values[0] for values in self.follow(order[None])))
