"""A river's cost and limits, stated as terms. A new limit is one more term here."""

from collections import defaultdict
from typing import Any

import numpy as np

from reservopt_kernels.network.expansion import BY_MAX_FLOW, BY_OUTFLOW, NOTHING, OUTFLOW, STORAGE
from reservopt_kernels.water import trace

from ....core.fields import Floats
from ...simulation.systems import has_hard_load
from ...simulation.tracing import run_trace
from .algebra import Sum
from .machines import Machines, lift_range
from .problem import Problem, Row
from .river import River

_STORAGE_PENALTY = 10
"""Curves mean nothing outside the storage limits, so those cost this many times more to break than the others."""
_OVER = 2.0
"""A penalty that only has to exceed a known price is this many times that price."""


class Terms(Problem):
    """A penalty is for each hm3 by which a limit is broken, and is broadcast to (stations, steps).

    Unless `cut_head` is set, a head below zero gives a negative output. The model cuts it off at zero, but that leaves
    no slope to follow back.

    Under a firm output for the system each plant has one more variable, the MW that it commits to that. It lies below
    what the plant can make. At a negative price it is what the plant does make. After those come `further` rows of
    variables, for a subclass to use.
    """

    def __init__(self, river: River, cut_head: bool = False, further: int = 0) -> None:
        self.system, self.stations, self.steps = river.system, *river.system[:2]
        has_load = bool(self.system.load["price"].any())
        self.committed = np.flatnonzero(self.stations["has_plant"] & has_load).tolist()
        super().__init__(river, self.committed + self.committed[-1:] * further)
        self.chosen = (self.steps["power_weight"] > 0) & bool(self.committed)
        """The nodes at which the commitment is the plant's output."""
        self.cut_head, self.machines = cut_head, Machines(self.algebra, cut_head)
        self.pumps = np.flatnonzero(self.system.transfers["own_share"] > 0).tolist()

    def start(self, schedule: Floats) -> Floats:
        """The point of a schedule."""
        if not self.committed:
            return schedule
        power = run_trace(self.system, trace.FROM_STORAGE, schedule).power[self.committed]
        return np.vstack([schedule, np.maximum(power, 0.0)])

    def commitment(self, r: int) -> Sum:
        """The MW that station r commits."""
        return self.algebra.decision(len(self.system.transfers) + self.committed.index(r))

    def least_commitment(self, r: int) -> Floats:
        """The barrier alone would push a commitment down without end. A drowned plant needs some room below zero."""
        return -self.steps[r]["installed"]

    def net_output(self) -> Sum:
        """What all plants commit, less what all pumps draw."""
        made = sum((self.commitment(r) * self.stations[r]["plant_factor"] for r in self.committed), Sum())
        return made - sum((self.machines.draw(k) for k in self.pumps), Sum())

    def _own_output(self, r: int, where: Any, ceiling: Any, weight: Any, origin: Any, name: str = "") -> None:
        """`_least_output` for one station, whose `origin` may be a quantity."""
        capped = self.steps[r]["max_flow"] < self.steps[r]["max_outflow"]
        by_outflow, by_max_flow = self.machines.outputs(r)
        for steps, rows in ((capped, by_outflow + by_max_flow), (~capped, by_outflow)):
            self.add_sums(r, where & steps, [*(row - origin for row in rows), Sum(ceiling)], weight, name=name)

    def _least_output(self, where: Any, ceiling: Any, weight: Floats, origin: Any = 0.0, name: str = "") -> None:
        """Reward each MW of output above `origin`, up to `ceiling` MW above it."""
        if not where.any():
            return
        # Where the outflow limit is the tighter, the row for the turbines' limit could never bind.
        capped, own = self.steps["max_flow"] < self.steps["max_outflow"], where & ~self.river.backed[:, None]
        rows: list[Row] = [(BY_OUTFLOW, 1.0, -origin), (BY_MAX_FLOW, 1.0, -origin), (NOTHING, 0.0, ceiling)]
        self.add(own & capped, rows, weight, name=name)
        self.add(own & ~capped, rows[::2], weight, name=name)
        for r in np.flatnonzero(self.river.backed & where.any(1)).tolist():
            ceiling_r, origin_r = (np.broadcast_to(values, self.shape)[r] for values in (ceiling, origin))
            self._own_output(r, where[r], ceiling_r, weight[r], origin_r, name)

    # Hard limits

    def box_limits(self, low: Floats, high: Floats, penalty: Any) -> None:
        """Limit the storages and the transfers that are free. Each argument has a row for each."""
        size, penalty = self.shape[0], np.broadcast_to(penalty, low.shape)
        self.limit(STORAGE, 1.0, low[:size], penalty[:size], self.free[:size], "low")
        self.limit(STORAGE, -1.0, high[:size], penalty[:size], self.free[:size], "high")
        for row, transfer in enumerate(self.system.transfers, size):
            moved, r = self.algebra.decision(row - size), transfer["station"]
            self.require(r, moved - low[row], penalty[row], self.free[row])
            name = "pump.max_flow" if row - size in self.pumps else ""
            self.require(r, high[row] - moved, penalty[row], self.free[row], name)

    def release_limits(self, penalty: Any) -> None:
        """The limits on outflow and on power."""
        steps = self.steps
        self.limit(OUTFLOW, 1.0, steps["min_outflow"], penalty, name="min_outflow")
        self.limit(OUTFLOW, -1.0, steps["max_outflow"], penalty, name="max_outflow")
        self._least_output(steps["firm"] > 0, 0.0, penalty * steps["firm_volume"], steps["firm"], "firm_mw")
        if self.system.plain:
            return
        self._ramp_limits(penalty)
        for k in self.pumps:
            r, limits = self.system.transfers[k]["station"], self.system.transfer_steps[k]
            # The box already holds the pump to its capacity at the lowest lift.
            per_hm3 = limits["rate_mw"] * lift_range(self.river, r)[1]
            if (binds := per_hm3 * limits["most"] > limits["capacity"] * (1 + 1e-12)).any():
                margin = limits["capacity"] - self.machines.draw(k)
                self.require(r, margin, penalty / per_hm3, binds, "pump.capacity_mw")
        if has_hard_load(self.system):
            self.load_limit(penalty)

    def _ramp_limits(self, penalty: Any) -> None:
        ramped = np.isfinite(np.minimum(self.steps["max_rise"], self.steps["max_fall"])).any(1)
        for r in np.flatnonzero(ramped).tolist():
            steps = self.steps[r]
            flow = self.algebra.node(r, OUTFLOW) * steps["to_flow"]
            rise = Sum(0.0, ((self.algebra.single(flow - flow.earlier(self.stations[r]["previous_outflow"])), 1.0),))
            self.require(r, steps["max_rise"] - rise, penalty / steps["to_flow"], name="max_outflow_rise")
            self.require(r, steps["max_fall"] + rise, penalty / steps["to_flow"], name="max_outflow_fall")

    def load_limit(self, penalty: Any) -> None:
        """The system's firm output: at its own price if it is soft."""
        load = self.system.load
        per_mw = penalty * load["firm_volume"] if has_hard_load(self.system) else load["price"] * load["hours"]
        for row, r in enumerate(self.committed, len(self.river.rows)):
            station, steps, committed = self.stations[r], self.steps[r], self.commitment(r)
            running = self.free[row] = steps["installed"] > 0
            most_worth = station["plant_factor"] * per_mw + station["firm_price"] * steps["running_hours"]
            most_worth = np.maximum(most_worth, station["plant_factor"] * penalty * load["firm_volume"])
            cost = _OVER * (most_worth + np.maximum(steps["power_weight"], 0.0))
            self._own_output(r, running, 0.0, cost, committed)
            self.require(r, steps["installed"] - committed, cost, running, "capacity_mw")
            self.require(r, committed - self.least_commitment(r), cost, running)
        self.require_of_all(self.net_output() - load["firm"], per_mw, "load")

    def limits(self, penalty: float) -> None:
        """All hard limits."""
        low, high = self.river.box
        # A pond that is small beside the river's flow needs a higher penalty still to keep the first iterates near it.
        narrowness = self.river.flow.max() / np.where(low < high, high - low, np.inf)
        self.release_limits(penalty)
        self.box_limits(low, high, _STORAGE_PENALTY * penalty * np.maximum(narrowness, 1.0))

    # The objective

    def cost(self) -> None:
        """The objective. At a negative price a plant makes its firm output, so that adds only a constant."""
        steps, square = self.steps, self.stations["shortage_weight"][:, None]
        self.gain[..., OUTFLOW] = -steps["outflow_weight"]
        self.add((square > 0) & (steps["demand"] > 0), [(OUTFLOW, 1.0, -steps["demand"])], square=square)
        self._least_output(steps["power_weight"] < 0, steps["capacity"], -steps["power_weight"])
        if not self.system.plain:
            self._transfer_costs()
            self._soft_limits()
            self._curtailment()

    def _transfer_costs(self) -> None:
        for k, (transfer, limits) in enumerate(zip(self.system.transfers, self.system.transfer_steps)):
            surplus, free = self.algebra.decision(k) - limits["most"], self.free[self.shape[0] + k]
            if limits["power_weight"].any():
                self.charge(self.machines.draw(k) * limits["power_weight"])
            if transfer["shortage_price"]:
                self.charge(surplus * -transfer["shortage_price"])
            if transfer["shortage_weight"]:
                self.add_sums(transfer["station"], free, [surplus], square=transfer["shortage_weight"])

    def _soft_firm_price(self) -> Floats:
        """For each MW missed, less what making it would have lost at a negative price."""
        price = self.stations["firm_price"][:, None] * self.steps["running_hours"]
        return np.maximum(price - np.maximum(self.steps["power_weight"], 0.0), 0.0)

    def _soft_limits(self) -> None:
        steps, last = self.steps, self.algebra.each_step == self.river.count - 1
        for key, sign, where in (("min_outflow", 1.0, steps["soft_min_outflow"] > 0), ("max_outflow", -1.0, True)):
            price = self.stations[f"{key}_price"][:, None]
            self.limit(OUTFLOW, sign, steps[f"soft_{key}"], price, where & (price > 0), f"soft {key}")
        price, least = self.stations["final_price"][:, None], self.stations["soft_final"][:, None]
        self.limit(STORAGE, 1.0, least, price, last & (price > 0), "soft min_final_storage")
        # What lies above the capacity is missed whatever the plant does.
        price, firm = self._soft_firm_price(), steps["soft_firm"]
        where = (price > 0) & (firm > 0) & ~self.chosen
        self._least_output(where, np.minimum(steps["installed"] - firm, 0.0), price, firm, "soft firm_mw")

    def _curtailment(self) -> None:
        """Where it is `chosen`, what each plant commits is all that it makes."""
        for r in self.committed:
            steps, committed = self.steps[r], self.commitment(r)
            chosen = self.chosen[r] & (steps["installed"] > 0)
            losing = chosen & (steps["power_weight"] > 0)
            self.charge(committed * (steps["power_weight"] * losing))
            self.require(r, committed - steps["firm"], _OVER * steps["power_weight"], losing)
            if price := self.stations[r]["firm_price"]:
                margin, where = committed - steps["soft_firm"], chosen & (steps["soft_firm"] > 0)
                self.require(r, margin, price * steps["running_hours"], where, "soft firm_mw")

    def multipliers(self, rows: Any) -> defaultdict[str, Floats]:
        found, steps = super().multipliers(rows), self.steps
        if self.stations["firm_price"].any():
            price = self.stations["firm_price"][:, None] * steps["running_hours"]
            if not self.committed:
                found["soft firm_mw"] += (price - self._soft_firm_price()) * (steps["soft_firm"] > 0)
            np.copyto(found["soft firm_mw"], price, where=steps["soft_firm"] > steps["installed"])
        for k in self.pumps:
            # Where the box holds the pump, it stands for the capacity unless `max_flow` is the tighter.
            r, limits = self.system.transfers[k]["station"], self.system.transfer_steps[k]
            per_hm3 = limits["rate_mw"] * lift_range(self.river, r)[0]
            by_power = (per_hm3 > 0) & (per_hm3 * limits["most"] >= limits["capacity"] * (1 - 1e-12))
            found["pump.capacity_mw"][r, by_power] += found["pump.max_flow"][r, by_power] / per_hm3[by_power]
            found["pump.max_flow"][r, by_power] = 0.0
        return found


def operation(river: River, penalty: float, cut_head: bool = False) -> Terms:
    """The case itself, with `penalty` on each hm3 by which a hard limit is broken."""
    terms = Terms(river, cut_head)
    terms.cost()
    terms.limits(penalty)
    if terms.committed and not has_hard_load(river.system):
        terms.load_limit(penalty)
    return terms
