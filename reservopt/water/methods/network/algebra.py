"""Arithmetic on a river's quantities, which builds the graph of `reservopt_kernels.network.graph`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.curves import CURVE, TABLE
from reservopt_kernels.network import graph
from reservopt_kernels.network.expansion import QUANTITIES

from ....core.fields import Floats
from ...packing.knots import NO_BUCKETS
from ...simulation.systems import curve_values, straight_line
from .river import River

_HINGE = np.array([[-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])
"""max(x, 0), as the knots of a table."""


def is_number(values: Any, number: float) -> bool:
    """Whether a factor or a constant is this one number, and no array."""
    return not isinstance(values, np.ndarray) and values == number


@dataclass(frozen=True)
class Sum:
    """One value a step: a constant, plus some quantities, each times a factor. Numbers and arrays mix with it."""

    constant: Any = 0.0
    parts: tuple[tuple[Ints, Any], ...] = ()

    __array_ufunc__ = None

    def __add__(self, other: Any) -> "Sum":
        other = other if isinstance(other, Sum) else Sum(other)
        return Sum(self.constant + other.constant, self.parts + other.parts)

    def __mul__(self, factor: Any) -> "Sum":
        return Sum(self.constant * factor, tuple((at, own * factor) for at, own in self.parts))

    def __sub__(self, other: Any) -> "Sum":
        return self + other * -1.0

    def __rsub__(self, other: Any) -> "Sum":
        return self * -1.0 + other

    __radd__, __rmul__ = __add__, __mul__

    def earlier(self, before: float) -> "Sum":
        """Its value in the step before, which for the first step is given."""

        def shifted(values: Any, first: Any) -> Any:
            return np.append(first, np.broadcast_to(values, self.parts[0][0].shape)[:-1])

        parts = tuple((shifted(at, at[0]), shifted(own, 0.0)) for at, own in self.parts)
        return Sum(shifted(self.constant, before), parts)

    def value(self, quantities: Floats) -> Any:
        """Its value at a point."""
        return self.constant + sum(own * quantities[at] for at, own in self.parts)


class Algebra:
    """Names the quantities of a river that has this many rows of `decisions`, and makes new ones of them."""

    def __init__(self, river: River, decisions: int) -> None:
        self.river, self.each_step = river, np.arange(river.count)
        self.first_decision = QUANTITIES * river.system.steps.size
        self.first_operation = self.size = self.first_decision + decisions * river.count
        self._blocks: list[tuple[dict[str, Any], list[tuple[Ints, Any]]]] = []
        self._curves: list[Any] = []

    def node(self, r: int, quantity: int) -> Sum:
        """One of the quantities of station r's nodes."""
        return Sum(0.0, ((QUANTITIES * (r * self.river.count + self.each_step) + quantity, 1.0),))

    def decision(self, k: int) -> Sum:
        """A row of the variables that are no storage. The transfers come first."""
        return Sum(0.0, ((self.first_decision + k * self.river.count + self.each_step, 1.0),))

    def _operation(self, inputs: list[tuple[Ints, Any]], **fields: Any) -> Sum:
        self._blocks.append((fields, inputs))
        self.size += self.river.count
        return Sum(0.0, ((self.size - self.river.count + self.each_step, 1.0),))

    def single(self, value: Sum) -> Ints:
        """A quantity that holds the value."""
        (at, factor), *others = value.parts
        if others or not (is_number(factor, 1.0) and is_number(value.constant, 0.0)):
            return self._operation(list(value.parts), kind=graph.SUM, constant=value.constant).parts[0][0]
        return at

    def product(self, first: Sum, second: Sum, ratio: float) -> Sum:
        """`ratio` is the size of a typical change in the second over one in the first."""
        if not (first.parts and second.parts):
            return first * second.constant if first.parts else second * first.constant
        return self._operation([(self.single(first), 0.0), (self.single(second), 0.0)], kind=graph.PRODUCT, size=ratio)

    def curve(self, curve: Any, x: Sum, low: float, high: float, corners: float) -> Sum:
        """A packed curve at x, which stays from `low` to `high`. `graph.OPERATION` explains `corners`."""
        knots = self.river.system.knots
        if low == high:
            return Sum(float(curve_values(curve, knots, np.array([low]))[0]))
        if line := straight_line(curve, knots, low, high):
            return x * line[1] + line[0]
        return self._on_curve(curve.item(), x, high - low, corners)

    def _on_curve(self, record: Any, x: Sum, size: float, corners: float) -> Sum:
        self._curves.append(record)
        place = len(self._curves) - 1
        return self._operation([(self.single(x), 0.0)], kind=graph.CURVE, curve=place, size=size, corners=corners)

    def at_least(self, x: Sum, floor: float, low: float, high: float) -> Sum:
        """The larger of a floor and x, which stays from `low` to `high`."""
        if low >= floor or high <= floor:
            return x if low >= floor else Sum(floor)
        start = len(self.river.system.knots)
        hinge = (TABLE, start, start + len(_HINGE), *[0.0] * 5, *NO_BUCKETS)
        return self._on_curve(hinge, x - floor, high - low, 0.0) + floor

    def packed(self) -> graph.Graph:
        """The operations so far."""
        count = self.river.count
        operations = np.zeros((len(self._blocks), count), graph.OPERATION)
        inputs, first = np.zeros(count * sum(len(block[1]) for block in self._blocks), graph.INPUT), 0
        for these, (fields, reads) in zip(operations, self._blocks):
            for name, value in fields.items():
                these[name] = value
            these["first"] = first + len(reads) * self.each_step
            these["stop"], stop = these["first"] + len(reads), first + len(reads) * count
            for k, (at, slope) in enumerate(reads, first):
                inputs["at"][k : stop : len(reads)], inputs["slope"][k : stop : len(reads)] = at, slope
            first = stop
        curves, knots = np.array(self._curves, CURVE), np.concatenate([self.river.system.knots, _HINGE])
        return graph.Graph(operations.ravel(), inputs, np.zeros(operations.size), curves, knots, self.first_operation)
