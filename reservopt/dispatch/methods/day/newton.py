"""The Newton system of a convex day, for the moves dp of the outputs and dz of the prices:

    H dp + J' dz = a        H joins each output to its own unit's in the next step, and under losses to its own step's
    J dp - give dz = b      J has a row for each step's balance

It is solved in whichever of two orders costs less. One takes time in proportion to steps * units**3, and the other to
units * steps**2.
"""

from typing import NamedTuple, Protocol

import numpy as np

from reservopt_kernels.day import band

from ....core import limits
from ....core.fields import Floats

_BY_UNITS_COST = 10
"""One of its operations costs about as much as this many of the other order's, which are vectorised."""


class Matrix(NamedTuple):
    """Arrays by step and unit, unless stated."""

    own: Floats
    """The curvature in each output."""
    ramp: Floats
    """That in its change to the next step; zero in the last."""
    slope: Floats
    """J."""
    give: Floats
    """By step."""
    loss: Floats
    """By step, the multiple of the loss matrix that H holds."""

    @property
    def diagonal(self) -> Floats:
        found = self.own + self.ramp
        found[1:] += self.ramp[:-1]
        return found


class Order(Protocol):
    """A way to solve the system."""

    def factorise(self, matrix: Matrix) -> None: ...

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]: ...


class _BySteps:
    """One band: the `joined` units of a step, its price, and so on. The others are first folded into the prices."""

    def __init__(self, steps: int, joined: np.ndarray, b: Floats) -> None:
        self.joined, self.alone, self.b = np.flatnonzero(joined), np.flatnonzero(~joined), b
        self.band = np.zeros((steps, len(self.joined) + 1, len(self.joined) + 2))

    def factorise(self, matrix: Matrix) -> None:
        blocks, joined, size = self.band, self.joined, len(self.joined)
        self.own, self.slope = matrix.own[:, self.alone], matrix.slope[:, self.alone]
        blocks.fill(0.0)
        for u in range(len(self.b)):
            blocks[:, u, : size - u] = matrix.loss[:, None] * self.b[u, u:]
        blocks[:, :size, 0] += matrix.diagonal[:, joined]
        blocks[:, :size, -1] = -matrix.ramp[:, joined]
        blocks[:, np.arange(size), size - np.arange(size)] = matrix.slope[:, joined]
        blocks[:, size, 0] = -matrix.give - (self.slope**2 / self.own).sum(1)
        band.factorise(blocks.reshape(-1, size + 2))

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        free, moves = a[:, self.alone] / self.own, np.empty(a.shape)
        x = np.ascontiguousarray(np.column_stack([a[:, self.joined], b - (self.slope * free).sum(1)]))
        band.solve(self.band.reshape(x.size, -1), x.reshape(-1))
        moves[:, self.joined], moves[:, self.alone] = x[:, :-1], free - self.slope * x[:, -1:] / self.own
        return moves, x[:, -1]


class _ByUnits:
    """Without losses each unit is a chain of its own. Eliminating them all leaves a full matrix of the prices."""

    def factorise(self, matrix: Matrix) -> None:
        self.slope, steps = matrix.slope, len(matrix.give)
        self.chains = np.stack([matrix.diagonal.T.ravel(), -matrix.ramp.T.ravel()], axis=1)
        band.factorise(self.chains)
        self.prices = np.zeros((steps, steps))
        self.prices[:, 0] = matrix.give
        band.add_inverses(self.chains, np.ascontiguousarray(self.slope.T), self.prices)
        band.factorise(self.prices)

    def _along_chains(self, a: Floats) -> Floats:
        x = a.T.flatten()
        band.solve(self.chains, x)
        return x.reshape(-1, len(a)).T

    def solve(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        prices = (self.slope * self._along_chains(a)).sum(1) - b
        band.solve(self.prices, prices)
        return self._along_chains(a - self.slope * prices[:, None]), prices


def joined_units(steps: int, ramped: np.ndarray, b: Floats) -> np.ndarray | None:
    """The units in the band of `_BySteps`, or None if `_ByUnits` is cheaper. A day too large for both is refused."""
    joined = ramped | bool(len(b))
    size = int(joined.sum()) + 1
    by_units = _BY_UNITS_COST * len(ramped) * steps**2 + steps**3 / 3
    if not len(b) and by_units < steps * size**3 and steps**2 <= limits.NEWTON_CELLS:
        return None
    what = f"for {steps:,} steps of {size - 1:,} generators with {'losses' if len(b) else 'ramps that can bind'}"
    fix = "use fewer steps, or merge generators"
    limits.check_size(f"{what}, the size of the Newton matrix", steps * size**2, limits.NEWTON_CELLS, fix)
    return joined


def cheaper_order(steps: int, ramped: np.ndarray, b: Floats) -> Order:
    """`ramped` marks the units whose ramps can bind, and `b` is the loss matrix, which may be empty."""
    joined = joined_units(steps, ramped, b)
    return _ByUnits() if joined is None else _BySteps(steps, joined, b)
