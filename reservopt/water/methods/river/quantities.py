"""A river's physics as quantities of the solver. A new quantity that a limit can be put on is one more entry of `of`.

These restate `physics.py`, `settle.py` and `measure.py` of `reservopt_kernels.water`, and
`tests/network/test_kernels.py` holds them to those. The variables are the end storages and the transfers. Each
reservoir's steps lead by its travel time to the mouth, so all that one release touches falls in one stage of the Newton
matrix, whatever the delays.
"""

from functools import cached_property
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.curves import LINE
from reservopt_kernels.water.limits import Quantity

from ....core.fields import Floats
from ....solver.problem import Problem, Row
from .river import River

_CONCAVE, _CONVEX, _EITHER = -1.0, 1.0, 0.0
"""The corners of a table that an optimum can rest on: if it wants the value high, or low, or it may be either."""
_AREA_ROUNDING = 10
"""Rounding the area moves water, so its share is this multiple of the square of the others', and goes sooner."""
_LEVEL_ROUNDING = 10
"""The same for a level under a limit. With the head's rounding, a run can settle on a corner just outside the limit."""
_ASPECTS = (1e-3, 10.0)
"""Damping is shared between storage and outflow by the ratio of their typical sizes, held within these."""
_LEAST_SWING_M = 1e-3
"""A head that hardly moves counts as moving this much, since its swing serves as a scale."""
_EFFICIENCY_SWING = 0.03
"""About the share by which an efficiency changes over the head's swing."""


class Quantities:
    """Each attribute has a quantity for each reservoir unless it says otherwise, and is stated when first asked for.

    `start` is a schedule, and `free` marks its entries that are variables. Unless `cut_head` is set, a head below zero
    gives a negative output. The model cuts it off at zero, but that leaves no slope to follow back.
    """

    def __init__(self, problem: Problem, river: River, start: Floats, free: Any, *, cut_head: bool) -> None:
        self.problem, self.river, self.cut_head = problem, river, cut_head
        self.reservoirs, self.steps, size = *river.system[:2], len(river.members)
        self.schedule = problem.variables(start, free, river.row_leads)
        self.storage, self.moved = self.schedule[:size], self.schedule[size:]
        self.outflow = self._outflow()
        self.rates: list[tuple[Ints, Ints]] = []
        """Some reservoirs, and the MW that one hm3 makes in each before any cut at zero."""

    def of(self, quantity: Quantity, reservoirs: Ints) -> Ints:
        """What a limit or a goal of some reservoirs or transfers goes by, in packed units. For power, see `outputs`."""
        match quantity:
            case Quantity.STORAGE:
                return self.storage[reservoirs]
            case Quantity.OUTFLOW:
                return self.outflow[reservoirs]
            case Quantity.OUTFLOW_CHANGE:
                return self._outflow_change[reservoirs]
            case Quantity.LEVEL_CHANGE:
                return self._level_change(reservoirs)
            case Quantity.MOVED:
                return self.moved[reservoirs]
            case Quantity.OVER_SPILLWAY:
                return self._over_ratings(reservoirs, "spillway")
            case Quantity.OVER_OUTLET:
                return self._over_ratings(reservoirs, "spillway", "outlet")
        raise NotImplementedError(f"the solver knows no {quantity.words}")

    def _in_first_step(self, values: Floats) -> Floats:
        """A constant that stands for what a lag would read from before the start."""
        found = np.zeros((len(values), self.river.count))
        found[:, 0] = values
        return found

    def _storage_between(self, reservoirs: Any, share: float) -> Ints:
        """The storage that lies this share of the way from a step's start to its end."""
        end, before = (
            self.storage[reservoirs],
            self._in_first_step((1 - share) * self.reservoirs["initial"][reservoirs]),
        )
        return self.problem.sum_of((end, share), (end, 1 - share, 1), constant=before)

    def _outflow(self) -> Ints:
        problem, river, depth, area = self.problem, self.river, self.steps["depth"], self.reservoirs["area"]
        straight, lost = (area["kind"] == LINE)[:, None], None
        if len(curved := np.flatnonzero(depth.any(1) & ~straight[:, 0])):
            start, rounding = self._storage_between(curved, 0.0), _AREA_ROUNDING * river.span[curved]
            lost = problem.curve(area[curved], start, _EITHER, 0.0, rounding)
        kept, gained = 1 - depth * (area["c1"][:, None] * straight), self.steps["inflow"].copy()
        gained -= depth * (area["c0"][:, None] * straight)
        gained[:, 0] += kept[:, 0] * self.reservoirs["initial"]
        outflow = problem.sum_of((self.storage, -1.0), (self.storage, kept, 1), constant=gained)
        if lost is not None:
            problem.add(outflow[curved], lost, (-1.0, depth[curved]))
        if river.links:
            above, below, lags, shares = map(np.array, zip(*river.arrivals))
            problem.add(outflow[below], outflow[above], shares[:, None], lags)
        if len(transfers := river.system.transfers):
            problem.add(outflow[transfers["reservoir"]], self.moved, transfers["own_share"][:, None])
            shares = transfers["other_share"] * (transfers["other"] >= 0)
            problem.add(outflow[transfers["other"]], self.moved, shares[:, None])
        return outflow

    @cached_property
    def _flow(self) -> Ints:
        """The outflow in the case's unit of flow, which is the same for every reservoir."""
        return self.problem.sum_of((self.outflow, self.steps["to_flow"][0]))

    @cached_property
    def _outflow_change(self) -> Ints:
        before = self._in_first_step(-self.reservoirs["previous_outflow"])
        return self.problem.sum_of((self._flow, 1.0), (self._flow, -1.0, 1), constant=before)

    def _level_change(self, reservoirs: Ints) -> Ints:
        """The m a day by which the level rises. A limit wants it high at a step's end and low at its start."""
        curves, rounding = self.reservoirs["level"][reservoirs], _LEVEL_ROUNDING * self.river.span[reservoirs]
        level = self.problem.curve(curves, self.storage[reservoirs], _EITHER, 0.0, rounding)
        per_day = 24 / self.steps["hours"][0]
        initial = self.river.curves_at("level", self.reservoirs["initial"][:, None])[reservoirs, 0]
        before = self._in_first_step(-per_day[0] * initial)
        return self.problem.sum_of((level, per_day), (level, -per_day, 1), constant=before)

    @cached_property
    def mean_storage(self) -> Ints:
        """The storage halfway through each step."""
        return self._storage_between(slice(None), 0.5)

    def _over_ratings(self, reservoirs: Ints, *keys: str) -> Ints:
        """The hm3 by which the outflow is above the sum of some ratings."""
        problem, own, river, flows = self.problem, self.reservoirs[reservoirs], self.river, []
        for key in keys:
            x, span = self.mean_storage[reservoirs], river.span[reservoirs]
            if (by_level := own[f"{key}_by_level"]).any():
                x = np.where(by_level, problem.curve(own["level"], x, _EITHER, 0.0), x)
                span = np.where(by_level, np.ptp(river.level_ranges[:, reservoirs], axis=0), span)
            flows.append(
                (problem.curve(own[key], x, _EITHER, 0.0, _LEVEL_ROUNDING * span), -1 / self.steps["to_flow"][0])
            )
        return problem.sum_of((self.outflow[reservoirs],), *flows)

    def level_at(self, reservoirs: Any, share: float, corners: float = _EITHER) -> Ints:
        """The level of some reservoirs when the storage has gone this share of the way through its change in a step."""
        storage = self._storage_between(reservoirs, share)
        return self.problem.curve(self.reservoirs["level"][reservoirs], storage, corners, self.river.span[reservoirs])

    def _working_level(self, reservoirs: Ints, corners: float) -> Ints:
        """The level that a plant or a pump works against."""
        level = self.level_at(reservoirs, 0.5, corners)
        if (by_ends := self.reservoirs["mean_level"][reservoirs]).any():
            first, last = (self.level_at(reservoirs[by_ends], share, corners) for share in (0.0, 1.0))
            level[by_ends] = self.problem.sum_of((first, 0.5), (last, 0.5))
        return level

    def _cut_at_zero(self, x: Ints, cut: Any, low: Floats, high: Floats) -> Ints:
        """max(x, 0) for the rows marked `cut`, where x stays from `low` to `high`."""
        if (cut := cut & (low < 0)).any():
            x = x.copy()
            x[cut] = self.problem.positive_part(x[cut], _EITHER, ((high - low) * (high > 0))[cut])
        return x

    def _made(self, reservoirs: Any, rate: Ints, swing: Floats) -> tuple[Ints, Ints]:
        """The MW by the outflow and by the turbines' limit, at a `rate` whose head swings by about so much."""
        ratio = (self.steps["yield_mw"][reservoirs, 0] * np.maximum(swing, _LEAST_SWING_M)) / self.river.flow[
            reservoirs
        ]
        ratio[ratio == 0] = 1.0
        limit = self.steps["max_flow"][reservoirs]
        by_limit = self.problem.sum_of((rate, np.where(limit < np.inf, limit, 0.0)))
        return self.problem.product(self.outflow[reservoirs], rate, ratio, 1 / ratio), by_limit

    @cached_property
    def outputs(self) -> list[Row]:
        """The rows that each output is the least of, beside the capacity: by outflow and by `max_flow`, in turn.

        If any plant has an output limit, that is the last.
        """
        problem, river, reservoirs, steps = self.problem, self.river, self.reservoirs, self.steps
        everyone, yields, flow = np.arange(len(reservoirs)), steps["yield_mw"], river.flow * steps["to_flow"][0, 0]
        level, (low, high) = self._working_level(everyone, _CONCAVE), river.level_ranges
        tailwater = problem.curve(reservoirs["tailwater"], self._flow, _CONVEX, flow)
        rate = problem.sum_of((level, yields), (tailwater, (-1.0, yields)))
        self.rates.append((everyone, rate))
        may_cut = ~reservoirs["has_firm"] & self.cut_head
        if may_cut.any():
            rate = np.where(may_cut, problem.positive_part(rate, _CONCAVE, 0.0), rate)
        still, running = river.curves_at("tailwater", flow[:, None] * [0.0, 2.0]).T
        reach = np.clip(river.span / river.flow, *_ASPECTS) * river.flow / np.where(river.span > 0, river.span, np.inf)
        swing = (high - low) * reach + 0.5 * np.abs(running - still)
        tabled = reservoirs["has_efficiency"].any() or reservoirs["has_output_limit"].any()
        if tabled:
            net_head, swing = self._net_head(level, tailwater), np.maximum(swing, _LEAST_SWING_M)
            rate = self._at_efficiency(everyone, rate, net_head, swing)
        by_outflow, by_limit = self._made(slice(None), rate, swing)
        # Where the outflow limit is the tighter, the row for the turbines' limit could never bind.
        uncapped = np.where(steps["max_flow"] < steps["max_outflow"], 0.0, -np.inf)
        rows = [Row(by_outflow), Row(by_limit, 1.0, uncapped)]
        if len(backed := np.flatnonzero(river.backed)):
            below, loss = reservoirs["downstream"][backed], reservoirs["head_loss"][backed]
            parts = (level[backed], 1.0), (self.level_at(below, 0.5, _CONVEX), -1.0)
            head = problem.sum_of(*parts, constant=-loss[:, None])
            self.rates.append((backed, head))
            least, most = low[backed] - high[below] - loss, high[backed] - low[below] - loss
            rate = problem.sum_of((self._cut_at_zero(head, may_cut[backed] | (most <= 0), least, most), yields[backed]))
            rate = self._at_efficiency(backed, rate, net_head, swing) if tabled else rate
            by_outflow, by_limit = by_outflow.copy(), by_limit.copy()
            by_outflow[backed], by_limit[backed] = self._made(backed, rate, most - least)
            absent = np.where(river.backed, 0.0, -np.inf)[:, None]
            rows += [Row(by_outflow, 1.0, absent), Row(by_limit, 1.0, uncapped + absent)]
        if tabled and (limited := reservoirs["has_output_limit"]).any():
            limit = problem.curve(reservoirs["output_limit"], net_head, _CONCAVE, swing)
            rows.append(Row(limit, 1.0, np.where(limited, 0.0, -np.inf)[:, None]))
        return rows

    def _net_head(self, level: Ints, tailwater: Ints) -> Ints:
        """The head over the higher of a plant's own tailwater and any lake that backs up to it."""
        problem, river = self.problem, self.river
        head = problem.sum_of((level,), (tailwater, -1.0))
        if len(backed := np.flatnonzero(river.backed)):
            below, loss = self.reservoirs["downstream"][backed], self.reservoirs["head_loss"][backed]
            over = problem.sum_of((self.level_at(below, 0.5),), (tailwater[backed], -1.0), constant=loss[:, None])
            over = problem.positive_part(over, _EITHER, np.ptp(river.level_ranges[:, below], axis=0) + _LEAST_SWING_M)
            head[backed] = problem.sum_of((head[backed],), (over, -1.0))
        return head

    def _at_efficiency(self, reservoirs: Ints, rate: Ints, net_head: Ints, swing: Floats) -> Ints:
        """The MW of one hm3 at some reservoirs, from their `rate` at the best efficiency. The rest is by reservoir."""
        if (tabled := self.reservoirs["has_efficiency"][reservoirs]).any():
            own, rate = reservoirs[tabled], rate.copy()
            share = self.problem.curve(self.reservoirs["efficiency"][own], net_head[own], _CONCAVE, swing[own])
            ratio = _EFFICIENCY_SWING / (self.steps["yield_mw"][own, 0] * swing[own])
            rate[tabled] = self.problem.product(rate[tabled], share, ratio, 1 / ratio)
        return rate

    @cached_property
    def draws(self) -> Ints:
        """The MW of each of the river's `pumps`."""
        problem, river, pumps = self.problem, self.river, self.river.pumps
        owners, limits = river.system.transfers["reservoir"][pumps], river.system.transfer_steps[pumps]
        still, (low, high) = self.reservoirs["still_tailwater"][owners], river.lift_ranges
        parts: list[tuple[Ints, Any]] = [(self._working_level(owners, _EITHER), 1.0)]
        if (backed := river.backed[owners]).any():
            below = self.reservoirs["downstream"][owners]
            over = problem.sum_of((self.level_at(below, 0.5), 1.0), constant=-still[:, None])
            least, most = river.level_ranges[:, below] - still
            parts.append((self._cut_at_zero(over, backed, least, most), -1.0 * backed[:, None]))
        lift = problem.sum_of(*parts, constant=(self.reservoirs["head_loss"][owners] - still)[:, None])
        most = limits["most"].max(1)
        ratio = np.maximum(high - low, _LEAST_SWING_M) / np.where(most > 0, most, 1.0)
        lifted = problem.product(self.moved[pumps], self._cut_at_zero(lift, True, low, high), ratio, 1 / ratio)
        return problem.sum_of((lifted, limits["rate_mw"]))

    def drowned(self, values: Floats) -> Any:
        """By reservoir and step, whether a head that counts is below zero at a run's `values`."""
        found = np.zeros(self.steps.shape, bool)
        for reservoirs, rate in self.rates:
            found[reservoirs] |= values[rate] < 0
        return found
