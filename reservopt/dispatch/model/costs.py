"""What it costs to run a generator for an hour."""

from typing import Self

import numpy as np
from pydantic import model_validator

from ...core import limits
from ...core.fields import Floats, Number, Vector
from ...core.model import Model
from ...core.part import CasePart
from ...errors import InputError

_STRAIGHT = 1e-12
"""A change of slope below this share of the steepest is rounding."""


class Cost(CasePart):
    """With P in MW: `constant + linear * P + quadratic * P^2`, or the straight lines through a table's points.

    Parameters
    ----------
    constant, linear, quadratic : float, default 0
        A term of the polynomial, which gives the cost of an hour.
    mw, cost : array_like, optional
        In place of the polynomial: rising outputs in MW, and the cost of an hour at each.
    """

    LATER_KEYS = ("mw", "cost")

    constant: Number = 0.0
    linear: Number = 0.0
    quadratic: Number = 0.0
    mw: Vector | None = None
    cost: Vector | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        mw, cost = self.mw, self.cost
        if mw is None and cost is None:
            return self
        if mw is None or cost is None:
            raise InputError("a table needs both mw and cost, as in { mw = [0, 50, 90], cost = [0, 600, 1400] }")
        if self.constant or self.linear or self.quadratic:
            raise InputError("is both a table and a polynomial; give mw and cost, or constant, linear and quadratic")
        if len(mw) != len(cost) or len(mw) < 2:
            raise InputError(f"has {len(mw)} values of mw and {len(cost)} of cost; give two or more points, with both")
        limits.check_size("the number of points", len(mw), limits.COST_PIECES, "thin the table")
        if (falls := np.diff(mw) <= 0).any():
            k = int(falls.argmax())
            raise InputError(f"mw: point {k + 2} is {mw[k + 1]:g}, after {mw[k]:g}; list the points by rising output")
        if (np.abs(np.diff(cost)) > limits.MAGNITUDE * np.diff(mw)).any():
            raise InputError("is too steep to compute with; check the table's units")
        return self

    @property
    def polynomial(self) -> tuple[float, float, float]:
        """The constant, linear and quadratic terms; of a table, those of its first line."""
        if self.mw is None or self.cost is None:
            return self.constant, self.linear, self.quadratic
        slope = (self.cost[1] - self.cost[0]) / (self.mw[1] - self.mw[0])
        return self.cost[0] - slope * self.mw[0], slope, 0.0

    @property
    def kinks(self) -> Floats:
        """Rows of an output at which a table's slope changes, and by how much."""
        if self.mw is None or self.cost is None:
            return np.zeros((0, 2))
        slopes = np.diff(self.cost) / np.diff(self.mw)
        rises = np.diff(slopes)
        return np.column_stack([self.mw[1:-1], rises])[np.abs(rises) > _STRAIGHT * np.abs(slopes).max()]


class Valve(Model):
    """The ripple `|amplitude * sin(frequency * (min_mw - P))|`, added to the cost.

    Parameters
    ----------
    amplitude : float
        In currency per hour.
    frequency : float
        In radians per MW.
    """

    amplitude: Number
    frequency: Number
