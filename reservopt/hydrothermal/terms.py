"""Generators and the load, as more terms for the interior-point method of `water/network`."""

from collections.abc import Iterator, Mapping

import numpy as np

from reservopt_kernels.water import packed
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..dispatch.methods.day.convex import Convex, Kinks, movable, steepest_costs
from ..water.case import Case
from ..water.methods.network.algebra import Sum
from ..water.methods.network.river import River
from ..water.methods.network.terms import Terms
from ..water.packing.pack_rivers import hm3_per_mw
from ..water.simulation.systems import has_hard_load

_UNIT_PENALTY = 10.0
"""A generator's limits cost this many times more to break than the balance."""


def asking_nothing(system: System, hours: Floats) -> System:
    """The system under a hard firm output that any schedule keeps."""
    load = np.zeros(len(hours), packed.LOAD)
    load["firm"], load["price"], load["hours"], load["firm_volume"] = -np.inf, np.inf, hours, hm3_per_mw(system)
    return system._replace(load=load)


def whole_river(case: Case) -> River:
    """All stations as one river under a load, which makes each plant commit its output. The load may ask nothing."""
    system = case.system if len(case.system.load) else asking_nothing(case.system, case.time.hours)
    return River(system, np.arange(len(system.stations) + len(system.transfers)), VOLUME_HM3[case.units.volume])


def at_prices(river: River, price: Floats) -> River:
    """The river as if it sold each MWh, and bought each for its pumps, at these prices."""
    steps, limits = river.system.steps.copy(), river.system.transfer_steps.copy()
    steps["power_weight"] = -price * steps["running_hours"]
    limits["power_weight"] = price * river.system.load["hours"] * (limits["rate_mw"] > 0)
    load = river.system.load[river.system.load["firm"] > -np.inf]
    return river.changed(river.system._replace(steps=steps, transfer_steps=limits, load=load))


def _layers(kinks: Kinks, shape: tuple[int, ...]) -> Iterator[tuple[int, Floats, Floats]]:
    """The kinks as a unit, and an output and a rise for each step; the rise is zero in a step without one."""
    left = np.arange(len(kinks.at))
    while len(left):
        layer = left[np.unique(kinks.at[left], return_index=True)[1]]
        mw, rise = np.zeros((2, *shape))
        mw.flat[kinks.at[layer]], rise.flat[kinks.at[layer]] = kinks.mw[layer], kinks.rise[layer]
        yield from ((u, mw[:, u], rise[:, u]) for u in np.flatnonzero(rise.any(0)).tolist())
        left = np.setdiff1d(left, layer)


class LoadTerms(Terms):
    """The last variables are the generators' outputs. What a plant commits is what it makes."""

    def __init__(self, river: River, thermal: Convex, cut_head: bool = False) -> None:
        self.thermal, self.day, size = thermal, thermal.day, len(thermal.day.up)
        super().__init__(river, cut_head, further=size)
        self.chosen[self.committed] = True
        self.free[-size:] = movable(self.day).T
        first = len(self.free) - size - self.shape[0]
        self.outputs = [self.algebra.decision(first + u) for u in range(size)]
        self.balance_penalty, self.surplus = np.zeros(river.count), Sum()

    def start(self, schedule: Floats) -> Floats:
        """The point of a hydrothermal schedule."""
        water = len(self.river.rows)
        return np.vstack([super().start(schedule[:water]), np.clip(schedule[water:], self.day.low.T, self.day.high.T)])

    def schedule(self, point: Floats) -> Floats:
        """The hydrothermal schedule of a point."""
        return np.vstack([self.river.within_limits(point[: len(self.river.rows)]), point[-len(self.outputs) :]])

    def least_commitment(self, r: int) -> Floats:
        """Its hard firm output."""
        return self.steps[r]["firm"]

    def fuel(self) -> None:
        """The generators' cost."""
        day, thermal = self.day, self.thermal
        for u, output in enumerate(self.outputs):
            # A term squares only what lies below zero, so the square is taken from well below the least output.
            square, origin = thermal.quadratic[u], day.low[:, u] - (day.high[:, u] - day.low[:, u])
            self.charge((output * (thermal.linear[:, u] + 2 * square * origin) - square * origin**2) * day.hours)
            if square > 0:
                self.add_sums(0, day.high[:, u] > day.low[:, u], [origin - output], square=square * day.hours)
        for u, mw, rise in _layers(thermal.kinks, day.low.shape):
            self.require(0, mw - self.outputs[u], rise * day.hours, rise > 0)

    def _generator_limits(self, per_mw: float) -> None:
        day = self.day
        # A dear unit would otherwise gain by making less than its least.
        penalties = _UNIT_PENALTY * np.maximum(per_mw, steepest_costs(day.fleet) * day.hours.max())
        for u, (output, free) in enumerate(zip(self.outputs, self.free[-len(self.outputs) :])):
            low, high, rise, penalty = day.low[:, u], day.high[:, u], output - output.earlier(0.0), penalties[u]
            self.require(0, output - low, penalty, free)
            self.require(0, high - output, penalty, free)
            self.require(0, day.up[u] - rise, penalty, np.append(False, high[1:] - low[:-1] > day.up[u]), f"up {u}")
            self.require(
                0, day.down[u] + rise, penalty, np.append(False, high[:-1] - low[1:] > day.down[u]), f"down {u}"
            )

    def ramp_prices(self, multipliers: Mapping[str, Floats]) -> Floats:
        """Those of a day's `Solution`."""
        rises = [multipliers[f"up {u}"][0] - multipliers[f"down {u}"][0] for u in range(len(self.outputs))]
        return np.roll(np.column_stack(rises), -1, axis=0)

    def _delivered(self) -> Sum:
        """By the generators, after their losses."""
        fleet, total = self.day.fleet, Sum()
        for output, gain in zip(self.outputs, fleet.units["gain"].tolist()):
            total += output * gain
        # As a sum of squares, a loss that is convex has no term that is not.
        values, vectors = np.linalg.eigh(fleet.b)
        for value, vector in zip(values.tolist(), vectors.T):
            flow = sum((output * weight for output, weight in zip(self.outputs, vector.tolist())), Sum())
            flow = Sum(0.0, ((self.algebra.single(flow), 1.0),))
            total -= self.algebra.product(flow, flow, 1.0) * value
        return total

    def load(self, penalty: float, balance: Floats) -> None:
        """All hard limits. `penalty` is for each hm3, and `balance` for each MW that a step misses."""
        self.limits(penalty)
        per_mw = penalty * self.system.load["firm_volume"]
        if not has_hard_load(self.system):
            self.load_limit(penalty)
        self._generator_limits(float(np.maximum(per_mw, balance).max()))
        # Twice the penalty on a shortfall, and once on the surplus, is once on a miss either way.
        self.balance_penalty = balance
        surplus = self.net_output() + self._delivered() - self.day.demand
        self.surplus = self.require_of_all(surplus, 2 * self.balance_penalty, "balance")
        self.charge(self.surplus * self.balance_penalty)
