"""A river with ratings, reaches and goals as a mixed-integer model, in the case's own units.

It is stated from the case's keys and shares no code with the packed system, so the tests also use it as a check. Heads
must be constant, areas and the levels under `max_level_fall` straight, and prices positive. Lengths are in m.
"""

from typing import Any

import numpy as np
from scipy import sparse

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.core.series import expand
from reservopt.core.units import VOLUME_HM3
from reservopt.water.model.routing import reach_weights

from .linear import Cost, Linear, constant, stacked, times, total

_BETTER_HIGHER = ("energy", "revenue", "benefit", "end_storage", "firm_output")
_GRAVITY = 9.81


def _sign(measure: str) -> float:
    return -1.0 if measure in _BETTER_HIGHER else 1.0


def _storage_at(site: Any, levels: Floats) -> Floats:
    """The inverse of a level curve that is a table or a line."""
    x = np.array([0.0, 1e6]) if site.level_curve.x is None else site.level_curve.x
    x = np.concatenate([[x[0] - 1e6], x, [x[-1] + 1e6]])
    return np.interp(levels, site.level_curve(x), x)


def _rating(site: Any, keys: tuple[str, ...], low: float, high: float) -> tuple[Floats, Floats]:
    """The sum of some ratings of a dam, as a table by storage."""
    ratings, corners = list(filter(None, (getattr(site, key) for key in keys))), [np.array([low, high])]
    for rating in ratings:
        corners += [rating.x] if rating.axis == "storage" else [_storage_at(site, rating.x), site.level_curve.x]
    x = np.unique(np.concatenate([part for part in corners if part is not None]).clip(low, high).round(9))
    y: Any = sum(np.interp(x if item.axis == "storage" else site.level_curve(x), item.x, item.y) for item in ratings)
    bends = np.abs(np.diff(np.diff(y) / np.diff(x))) > 1e-12
    kept = np.concatenate([[True], bends, [True]])
    return x[kept], y[kept]


class FloodModel(Linear):
    """The case's limits, and in `turns` what is minimised one after another: a cost, its sign and its slack."""

    def __init__(self, case: ro.Case) -> None:
        super().__init__()
        self.case, self.count, self.hours = case, case.time.steps, case.time.hours
        self.volume = case.flow_hm3 / VOLUME_HM3[case.units.volume]
        """Of one unit of flow in each step."""
        self.profiles: dict[str, Any] = {p.reservoir.name: p for p in case.profiles}
        self.zero = constant(np.zeros(self.count))
        self.gain = {name: constant(p.inflow - p.evaporation) for name, p in self.profiles.items()}
        self.flow, self.storage, self.power, self.drawn, self.short = (dict[str, Any]() for _ in range(5))
        self.penalty, self.is_priced = Cost.of(), False
        for name in self.profiles:
            self._transfers(name)
        for name in self.profiles:
            self._site(name)
        if case.firm_mw is not None:
            self._at_least(self._output(None), self._series(case.firm_mw), case.soft.get("firm_mw"), self.hours)
        self.turns = self._turns()

    def _series(self, given: Any) -> Floats:
        return expand(given, self.case.time)

    def _charge(self, cost: Cost, price: float) -> None:
        self.penalty, self.is_priced = self.penalty.plus(cost, price), True

    def _at_least(self, column: Any, limit: Any, price: float | None, factor: Any) -> None:
        if price is None:
            self.require(column, limit)
        else:
            self._charge(Cost.of(total(factor, self.excess(constant(limit) - column))), price)

    def _head(self, site: Any) -> float:
        return float(site.level_curve(0.0) - site.plant.tailwater(0.0))

    def _transfers(self, name: str) -> None:
        site, self.short[name], self.drawn[name] = self.profiles[name].reservoir, [], self.zero
        counted = self.case.counts("supply", name) or self.case.counts("shortage", name)
        for user in site.withdrawals:
            demand = self._series(user.demand)
            short = self.variable(self.count, 0.0, demand * (counted or user.shortage_cost is not None))
            self.short[name].append((short, demand, user.weight))
            self.gain[name] += short - constant(demand)
            if user.to is not None:
                self.gain[user.to] += user.share * (constant(demand) - short)
            if user.shortage_cost:
                self._charge(Cost.of(total(self.volume, short)), user.shortage_cost)
        if (pump := site.pump) is not None:
            rate = _GRAVITY * (self._head(site) + site.plant.head_loss) / pump.efficiency / 1000 * self._in_m3s
            most = self._series(pump.capacity_mw) / rate
            pumped = self.variable(self.count, 0.0, np.fmin(most, np.inf if pump.max_flow is None else pump.max_flow))
            self.gain[name], self.drawn[name] = self.gain[name] + pumped, times(rate, pumped)
            if site.downstream is not None:
                self.gain[site.downstream] -= pumped

    @property
    def _in_m3s(self) -> Floats:
        return self.case.flow_hm3 * 1e6 / 3600 / self.hours

    def _site(self, name: str) -> None:
        p, site = self.profiles[name], self.profiles[name].reservoir
        flow = self.flow[name] = self.variable(self.count, p.min_outflow, p.max_outflow)
        balance = times(self.volume, self.gain[name] - flow)
        if isinstance(site, ro.Reservoir):
            balance += self._lake(name)
        self.require(balance, 0.0, 0.0)
        for key, side in (("min_outflow", 1.0), ("max_outflow", -1.0)):
            if key in site.soft:
                self._at_least(side * flow, side * self._series(getattr(site, key)), site.soft[key], self.volume)
        change = flow - stacked(constant([np.ravel(site.previous_outflow)[-1]]), flow[:-1])
        first = 0 if "previous_outflow" in site.model_fields_set else 1
        for limit, side in ((site.max_outflow_rise, 1.0), (site.max_outflow_fall, -1.0)):
            if limit is not None:
                self.require(side * change[first:], -np.inf, self._series(limit)[first:])
        if site.downstream is not None:
            self.gain[site.downstream] += self._arrivals(site, flow)

    def _arrivals(self, site: Any, flow: Any) -> Any:
        """As a flow. What left before the horizon left in steps as long as those in which it arrives."""
        wait, weights = (0, [1.0]) if site.routing is None else reach_weights(site.routing, self.case.time)
        earlier, steps, arrivals = np.ravel(site.previous_outflow), np.arange(self.count), self.zero
        for lag, weight in enumerate(weights, site.delay_steps + wait):
            before = np.where(steps < lag, earlier[np.clip(len(earlier) + steps - lag, 0, len(earlier) - 1)], 0.0)
            late = sparse.eye_array(self.count, k=-lag) @ times(self.volume, flow) if lag < self.count else self.zero
            arrivals = arrivals + weight * (times(1 / self.volume, late) + constant(before))
        return arrivals

    def _lake(self, name: str) -> Any:
        """Returns what the lake gives up in each step."""
        p, site, flow = self.profiles[name], self.profiles[name].reservoir, self.flow[name]
        low, high = p.min_storage.copy(), p.max_storage.copy()
        low[-1], high[-1] = max(low[-1], p.min_final), min(high[-1], p.max_final)
        end = self.storage[name] = self.variable(self.count, low, high)
        start, reach = stacked(constant([p.initial]), end[:-1]), p.storage_range
        if site.outlet is not None:
            self.below_table(flow, (start + end) / 2, *_rating(site, ("outlet", "spillway"), *reach))
        if site.spillway is not None:
            storage, least = _rating(site, ("spillway",), *reach)
            self.below_table(-flow, (start + end) / 2, storage, -least)
        if site.max_level_fall is not None:
            slope = np.ptp(site.level_curve(np.array(reach))) / np.ptp(reach)
            self.require(slope * (start - end), -np.inf, self._series(site.max_level_fall) * self.hours / 24)
        if "min_final_storage" in site.soft:
            self._at_least(end[-1:], [site.min_final_storage], site.soft["min_final_storage"], 1.0)
        if site.plant is not None:
            self._plant(name)
        if site.area_curve is None:
            return start - end
        dry, depth = site.area_curve(0.0), p.evaporation_mm / 1000 / VOLUME_HM3[self.case.units.volume]
        return start - end - times(depth * (site.area_curve(1.0) - dry), start) - constant(depth * dry)

    def _plant(self, name: str) -> None:
        p, site = self.profiles[name], self.profiles[name].reservoir
        plant, head = site.plant, self._head(site) - site.plant.head_loss

        def at_head(value: Any) -> Any:
            return np.interp(head, value.x, value.y) if hasattr(value, "x") else value

        per_metre = (
            at_head(plant.output_coefficient) if plant.efficiency is None else _GRAVITY * at_head(plant.efficiency)
        )
        rate = per_metre * head / 1000 * self._in_m3s / plant.plant_factor
        most = np.minimum(p.capacity_mw, rate * p.max_flow).clip(None, at_head(plant.output_limit))
        power = self.power[name] = self.variable(self.count, 0.0, most)
        self.require(times(rate, self.flow[name]) - power)
        if np.any(firm := self._series(plant.firm_mw)):
            self._at_least(power, firm, site.soft.get("firm_mw"), self.hours * plant.plant_factor)

    def _output(self, of: str | None) -> Any:
        plants = [(name, self.profiles[name].reservoir.plant) for name in self.power if of in (None, name)]
        return sum((plant.plant_factor * self.power[name] - self.drawn[name] for name, plant in plants), self.zero)

    def _unmet(self, name: str, *, squared: bool) -> Cost:
        demand, cost = self.profiles[name].demand, Cost.of()
        own = [(self.excess(constant(demand) - self.flow[name]), demand, 1.0)] if demand.any() else []
        for short, wanted, weight in own + self.short[name]:
            if not squared:
                cost = cost.plus(Cost.of(total(self.volume, short)))
            elif wanted.any():
                shares = self.volume / (wanted * self.volume).max()
                cost = cost.plus(Cost.of(squares=total(weight * shares**2, short)))
        return cost

    def _of_site(self, measure: str, name: str, limit: Any) -> Cost:
        p, side = self.profiles[name], 1.0 if measure.endswith("above") else -1.0
        match measure:
            case "supply" | "shortage":
                return self._unmet(name, squared=measure == "supply")
            case "capacity_shortfall" if name in self.power:
                share = np.divide(1.0, p.capacity_mw, out=np.zeros(self.count), where=p.capacity_mw > 0)
                return Cost.of(total(share, constant(p.capacity_mw) - self.power[name]))
            case "energy":
                return Cost.of(total(self.hours / 1000, self._output(name)))
            case "revenue":
                return Cost.of(total(self.hours * self.case.prices, self._output(name)))
            case "benefit":
                return Cost.of(total(p.benefit * self.volume, self.flow[name]))
            case "end_storage" if name in self.storage:
                return Cost.of(self.storage[name][-1:])
            case "peak_outflow" | "peak_storage":
                return Cost.of(self.peak((self.flow if measure == "peak_outflow" else self.storage)[name]))
            case "outflow_above" | "outflow_below":
                return Cost.of(total(self.volume, self.excess(side * (self.flow[name] - constant(limit)))))
            case "storage_above" | "storage_below":
                return Cost.of(total(self.hours / 24, self.excess(side * (self.storage[name] - constant(limit)))))
        return Cost.of()

    def _measure(self, goal: ro.Goal) -> Cost:
        """With its sign turned if more is better."""
        if goal.measure == "firm_output":
            return Cost.of(self.peak(-self._output(goal.of)))
        limit, cost = None if goal.limit is None else self._series(goal.limit), Cost.of()
        if goal.level is not None:
            limit = _storage_at(self.profiles[goal.of or ""].reservoir, self._series(goal.level))
        for name in [goal.of] if goal.of else self.profiles:
            cost = cost.plus(self._of_site(goal.measure, name, limit), _sign(goal.measure))
        return cost

    def _turns(self) -> list[tuple[Cost, float, float]]:
        turns, self.caps = [], list[tuple[Cost, float]]()
        for goal in self.case.goals:
            cost, sign = self._measure(goal), _sign(goal.measure)
            if goal.price is not None:
                self._charge(cost, goal.price)
            elif goal.at_most is not None:
                self.caps.append((Cost.of().plus(cost, sign), goal.at_most))
            elif goal.at_least is not None:
                self.caps.append((Cost.of().plus(cost, -sign), -goal.at_least))
            else:
                turns.append((cost, sign, 1e-6 if goal.slack is None else goal.slack))
        if (objective := self.case.objective) is not None:
            return [*turns, (self.penalty.plus(self._measure(ro.Goal(measure=objective))), _sign(objective), 0.0)]
        return turns + [(self.penalty, 1.0, 0.0)] * self.is_priced
