"""A problem for the interior-point method: its variables, and the terms of `reservopt_kernels.network.barrier`."""

import functools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.network.barrier import ROW, TERM
from reservopt_kernels.network.expansion import NOTHING, QUANTITIES

from ....core.fields import Floats
from .algebra import Algebra, Sum, is_number
from .river import River

Row = tuple[Any, float, Any]
"""A quantity, its sign and a constant."""


class _Part(NamedTuple):
    """Terms of one shape. Each costs `square * v**2 - weight * v` for the least v of its rows."""

    name: str
    places: Ints
    """Where each term's multiplier goes in a flat array by station and step."""
    rows: list[Row]
    weight: Any
    square: Any


class Packed(NamedTuple):
    """A problem as the kernels take it."""

    terms: Any
    rows: Any
    local: int
    """How many terms, from the first, are each on one quantity, or on one node's own."""
    gain: Floats
    """The fall in cost for a unit of each quantity, beside the terms."""


class Problem:
    """The variables are a schedule's, and then a row of MW for each of the `owners`: the stations they lie near."""

    def __init__(self, river: River, owners: list[int]) -> None:
        self.river, self.owners, self.shape = river, owners, river.system.steps.shape
        self.free = np.vstack([river.movable, np.zeros((len(owners), river.count), bool)])
        """Which entries of a point are variables."""
        self.algebra = Algebra(river, len(self.free) - self.shape[0])
        self.gain = np.zeros((*self.shape, QUANTITIES))
        """The fall in cost for a unit of each quantity of each node."""
        self.constant = 0.0
        """The part of the cost that no variable changes, as far as it is stated."""
        self.wide: list[Ints] = []
        """The quantities that `require_of_all` has limited."""
        self._local: list[_Part] = []
        self._spanning: list[_Part] = []
        self._costs: list[Sum] = []

    def add(self, where: Any, rows: list[Row], weight: Any = 0.0, square: Any = 0.0, name: str = "") -> None:
        """A term on its own quantities at each node in `where`. Each argument is broadcast to (stations, steps)."""

        def by_node(values: Any) -> Any:
            # On a short case, np.broadcast_to would be a tenth of the whole solve.
            return values.ravel() if values.shape == self.shape else np.full(self.shape, values).ravel()

        def pick(values: Any) -> Any:
            return by_node(values)[nodes] if isinstance(values, np.ndarray) else values

        if len(nodes := by_node(np.asarray(where)).nonzero()[0]):
            rows = [(nodes * QUANTITIES + quantity, sign, pick(constant)) for quantity, sign, constant in rows]
            self._local.append(_Part(name, nodes, rows, pick(weight), pick(square)))

    def limit(self, quantity: int, sign: float, limit: Any, penalty: Any, where: Any = True, name: str = "") -> None:
        """Charge `penalty` for each unit by which a node's quantity is below (sign 1) or above (sign -1) a limit."""
        self.add(np.isfinite(limit) & where, [(quantity, sign, -sign * limit), (NOTHING, 0.0, 0.0)], penalty, name=name)

    def add_sums(
        self, r: int, where: Any, sums: list[Sum], weight: Any = 0.0, square: Any = 0.0, name: str = ""
    ) -> None:
        """A term on any quantities in each step in `where`, whose multiplier is reported at station r."""
        count = self.river.count
        steps, varying = self.algebra.each_step[where].ravel(), [item for item in sums if item.parts]
        if not (len(steps) and varying):
            return

        def pick(values: Any) -> Any:
            return values[steps] if isinstance(values, np.ndarray) else values

        rows: list[Row] = []
        for item in varying:
            sign = -1.0 if is_number(item.parts[0][1], -1.0) else 1.0
            rows.append((self.algebra.single(Sum(0.0, item.parts) * sign)[steps], sign, pick(item.constant)))
        if constants := [item.constant for item in sums if not item.parts]:
            rows.append((NOTHING, 0.0, pick(functools.reduce(np.minimum, constants))))
        part = _Part(name, r * count + steps, rows, pick(weight), pick(square))
        (self._local if len(varying) == 1 else self._spanning).append(part)

    def require(self, r: int, margin: Sum, penalty: Any, where: Any = True, name: str = "") -> None:
        """Charge `penalty` for each unit by which `margin` is below zero."""
        self.add_sums(r, np.isfinite(margin.constant) & where, [margin, Sum()], penalty, name=name)

    def require_of_all(self, margin: Sum, penalty: Any, name: str) -> Sum:
        """`require` of a margin that joins all stations in each step. Returns it as one quantity."""
        if not np.isfinite(margin.constant).all():
            return margin
        self.wide.append(self.algebra.single(margin))
        self.require(0, margin := Sum(0.0, ((self.wide[-1], 1.0),)), penalty, name=name)
        return margin

    def charge(self, cost: Sum) -> None:
        """Add to the cost in each step."""
        self._costs.append(cost)
        self.constant += float(np.broadcast_to(cost.constant, self.river.count).sum())

    def packed(self) -> Packed:
        """The terms so far."""
        parts = self._local + self._spanning
        terms = np.zeros(sum(len(part.places) for part in parts), TERM)
        rows = np.zeros(sum(len(part.places) * len(part.rows) for part in parts), ROW)
        term = row = 0
        for _, places, kinds, weight, square in parts:
            some, stop = terms[term : term + len(places)], row + len(places) * len(kinds)
            some["first"] = np.arange(row, stop, len(kinds))
            some["stop"], some["weight"], some["square"] = some["first"] + len(kinds), weight, square
            for k, kind in enumerate(kinds):
                these = rows[row + k : stop : len(kinds)]
                these["at"], these["sign"], these["constant"] = kind
            term, row = term + len(places), stop
        gain = np.zeros(self.algebra.size)
        gain[: self.gain.size] = self.gain.ravel()
        for at, factor in (part for cost in self._costs for part in cost.parts):
            np.subtract.at(gain, at, factor)
        return Packed(terms, rows, sum(len(part.places) for part in self._local), gain)

    def multipliers(self, rows: Any) -> defaultdict[str, Floats]:
        """For each name, by station and step: what the duals in the packed `rows` say a tighter limit would cost."""
        found: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(self.shape))
        row = 0
        for name, places, kinds, _, _ in self._local + self._spanning:
            stop = row + len(places) * len(kinds)
            if name:
                duals = rows["dual"][row:stop].reshape(len(places), -1)
                found[name].ravel()[places] += duals[:, : len(kinds) - (kinds[-1][1] == 0)].sum(1)
            row = stop
        return found
