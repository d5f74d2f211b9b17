"""The goals of a packed system as the methods see them, and copies of the system that pursue one or hold one."""

from collections.abc import Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.water.goals import GOAL, PEAK
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ...core.fields import Floats
from ...core.quick import some
from ..packing.measures import Part, can_fold, fold
from ..packing.pack import copied

_PLACE = {name: k for k, name in enumerate(GOAL.names or ())}
_PRICE, _CAP = _PLACE["price"], _PLACE["cap"]
_shared = itemgetter(*map(_PLACE.__getitem__, ("goal", "quantity", "shape", "side", "cap", "volume")))
_owners = itemgetter(_PLACE["owner"], _PLACE["reservoir"])


class Block(NamedTuple):
    """The rows of one goal that go by one quantity. Each array has a row for each of `owners`."""

    goal: int
    quantity: Quantity
    shape: int
    side: float
    owners: Ints
    reservoirs: Ints
    threshold: Floats
    factor: Floats
    price: Floats
    """A column."""
    cap: float
    volume: float

    @property
    def name(self) -> str:
        """The name of its multipliers."""
        return goal_name(self.goal)

    @property
    def limit(self) -> Floats:
        """The threshold of an excess, or what the cap of a peak asks of each step; infinite where none applies."""
        counts = self.factor > 0
        found = self.side * self.cap / np.where(counts, self.factor, 1.0) if self.shape == PEAK else self.threshold
        return np.where(counts, found, self.side * np.inf)

    def parts(self, weight: Any = 1.0) -> Iterator[Part]:
        """The rows one by one, times a weight, which is a number or a column."""
        for owner, threshold, factor in zip(self.owners.tolist(), self.threshold, weight * self.factor):
            yield Part(self.quantity, self.shape, self.side, owner, threshold, factor)


def goal_name(number: int) -> str:
    """The name of a goal's multipliers."""
    return f"goal {number}"


def blocks_of(system: System) -> list[Block]:
    """Those of the goals that have a price or a cap, in the order of the goals."""
    goals, places = system.goals, dict[tuple[Any, ...], list[int]]()
    if not len(goals):
        return []
    first, blocks = goals[:, 0].tolist(), []
    for place, row in enumerate(first):
        if row[_PRICE] > 0 or row[_CAP] < np.inf:
            places.setdefault(_shared(row), []).append(place)
    threshold, factor, price = goals["threshold"], goals["factor"], goals["price"][:, :1]
    for (goal, of, shape, side, cap, volume), own in places.items():
        owners, reservoirs = np.array([_owners(first[k]) for k in own]).T
        # Rows are mostly adjacent, and a slice of them needs no copy.
        k = slice(own[0], own[-1] + 1) if own[-1] - own[0] < len(own) else own
        blocks.append(
            Block(goal, Quantity(of), shape, side, owners, reservoirs, threshold[k], factor[k], price[k], cap, volume)
        )
    return blocks


def has_caps(system: System) -> bool:
    """Whether any goal is held by a hard limit."""
    return len(system.goals) > 0 and some(system.goals["cap"][:, 0] < np.inf)


def with_caps(system: System, caps: dict[int, float], *, only: bool = False) -> System:
    """The system with these caps on the tallies of some goals; with `only`, and no others."""
    goals = copied(system.goals)
    if only:
        goals["cap"] = np.inf
    for number, cap in caps.items():
        goals["cap"][goals["goal"][:, 0] == number] = cap
    return system._replace(goals=goals)


def with_own_weights(system: System) -> System:
    """The system with its own copies of the records that hold weights."""
    keys = ("reservoirs", "steps", "transfers", "transfer_steps", "goals")
    return system._replace(**{key: copied(getattr(system, key)) for key in keys})


def seeking(system: System, number: int) -> System:
    """The system whose only cost is one goal's tally. Its caps stay."""
    system = with_own_weights(system)
    reservoirs, steps, transfers = system.reservoirs, system.steps, system.transfers
    steps["power_weight"] = steps["outflow_weight"] = system.transfer_steps["power_weight"] = 0.0
    reservoirs["shortage_weight"] = reservoirs["firm_price"] = reservoirs["serves"] = 0
    transfers["shortage_weight"] = transfers["shortage_price"] = 0.0
    system.goals["price"] = system.goals["goal"] == number
    return system._replace(sign=1.0, offset=0.0, load=system.load[np.isinf(system.load["price"])])


def folded(system: System) -> System:
    """The same cost, with each priced row that `can_fold` among the weights."""
    if not any(row[_PRICE] and can_fold(*_shared(row)[1:3]) for row in system.goals[:, 0].tolist()):
        return system
    blocks = [block for block in blocks_of(system) if block.price.any() and can_fold(block.quantity, block.shape)]
    system, constant = with_own_weights(system), 0.0
    for block in blocks:
        constant += fold(system, block.parts(block.price))
        rows = system.goals[:, 0]
        system.goals["price"][(rows["goal"] == block.goal) & (rows["quantity"] == block.quantity)] = 0.0
    return system._replace(offset=system.offset + system.sign * constant)


def with_peaks_as_limits(system: System) -> System:
    """The system with each cap on a peak outflow or storage in its plain limits too, as far as those can give way."""
    peaks = [block for block in blocks_of(system) if block.shape == PEAK and block.side > 0 and block.cap < np.inf]
    if not peaks:
        return system
    steps = copied(system.steps)
    for block in peaks:
        own, stem = steps[block.owners[0]], "outflow" if block.quantity == Quantity.OUTFLOW else "storage"
        own[f"max_{stem}"] = np.clip(block.limit[0], own[f"min_{stem}"], own[f"max_{stem}"])
    return system._replace(steps=steps)
