"""A river's cost and limits, stated as terms of the solver. The limits come from the table of `limits_of`."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import HARD, Quantity

from ....core.fields import Floats
from ....solver.problem import Problem, Row
from ....solver.solver import Solver
from ...simulation.limits import Limit
from ...simulation.systems import has_hard_load
from ...simulation.tracing import run_trace
from .quantities import Quantities
from .river import River

_MARGIN, _WIDEST_MARGIN, _NARROWEST_MARGIN = 0.1, 0.25, 1e-13
"""A start is moved into its box by the first share of the slack at which a limit's dual is the value of water; by at
most the second share of the box, and by at least the third of its size, which is above rounding."""
_OVER = 2.0
"""A penalty that only has to exceed a known price is this many times that price."""


def inside(river: River, schedule: Floats, barrier: float) -> Floats:
    """A start within the river's box, for a first barrier parameter of this share of the cost at stake in a step."""
    low, high = river.box
    margin = np.maximum(_MARGIN * barrier * river.flow.max(), _NARROWEST_MARGIN * np.abs(high))
    margin = np.minimum(margin, _WIDEST_MARGIN * (high - low)) * river.movable
    return np.minimum(np.maximum(schedule, low + margin), high - margin)


class Terms(Problem):
    """A penalty is for each hm3 by which a limit is broken, and is one number or by step.

    `Quantities` explains `start`, `free` and `cut_head`; by default, what the river's box does not fix is free.

    Under a firm output for the system each plant has one more variable, the MW that it commits to that. It lies below
    what the plant can make. At a negative price it is what the plant does make.
    """

    def __init__(self, river: River, start: Floats, *, cut_head: bool = False, free: Any = None) -> None:
        super().__init__(river.count, river.system.knots)
        self.river, self.system, self.start = river, river.system, start
        self.reservoirs, self.free = river.system.reservoirs, river.movable if free is None else free
        self.physics = Quantities(self, river, start, self.free, cut_head=cut_head)
        self.has_load = bool(self.system.load["price"].any() and self.reservoirs["has_plant"].any())
        self.chosen: Any = self.has_load and self.system.steps["power_weight"] > 0
        """By reservoir and step, whether the commitment is the plant's output."""
        self._named: list[tuple[str, Any, slice]] = []

    def name(self, name: str, reservoirs: Any, *rows: slice) -> None:
        """Have `limit_costs` report the duals of some rows under a name, at these reservoirs."""
        self._named += ((name, reservoirs, item) for item in rows)

    @cached_property
    def commitments(self) -> Ints:
        """The MW that each reservoir commits."""
        power = np.maximum(run_trace(self.system, trace.FROM_STORAGE, self.start).power, 0.0)
        return self.variables(power, self.system.steps["installed"] > 0, self.river.lead)

    def least_commitments(self) -> Floats:
        """The barrier alone would push a commitment down without end. A drowned plant needs some room below zero."""
        return -self.system.steps["installed"]

    def net_output(self) -> list[tuple[Ints, Any]]:
        """The parts of what all plants commit, less what all pumps draw."""
        made = self.commitments, self.reservoirs["plant_factor"][:, None]
        return [made, (self.physics.draws, -1.0)] if len(self.river.pumps) else [made]

    def _least_output(self, origin: Any, ceiling: Any, weight: Any, name: str = "") -> None:
        """Reward each MW of output above `origin`, up to `ceiling` MW above it."""
        rows = self.term(
            [row._replace(threshold=row.threshold + origin) for row in self.physics.outputs], ceiling, weight
        )
        if name:
            self.name(name, slice(None), *rows)
            self.name(f"{name} by max_flow", slice(None), *rows[1::2])

    def _by_reservoir(self, limit: Limit, values: Floats) -> Floats:
        found = np.zeros(self.system.steps.shape)
        found[limit.reservoirs] = values
        return found

    def _limit(self, limit: Limit, price: Any) -> None:
        """Charge a `price`, by the limit's reservoir and step, for each unit of a miss."""
        if limit.quantity == Quantity.POWER:
            applies, ceiling = np.isfinite(limit.threshold), 0.0
            firm = self._by_reservoir(limit, np.where(applies, limit.threshold, 0.0))
            price = self._by_reservoir(limit, price * applies)
            if limit.price is not None:
                # What lies above the capacity is missed whatever the plant does.
                ceiling = np.minimum(self.system.steps["installed"] - firm, 0.0)
                price = np.where(self.chosen, 0.0, price - np.maximum(self.system.steps["power_weight"], 0.0))
            self._least_output(firm, ceiling, price, limit.name)
        else:
            row = Row(self.physics.of(limit.quantity, limit.reservoirs), -limit.side, limit.threshold)
            self.name(limit.name, limit.reservoirs, *self.term([row], 0.0, price))

    # Hard limits

    def box_limits(self, low: Floats, high: Floats, penalty: Any) -> None:
        """Limit the storages and the transfers that are free. Each argument has a row for each.

        With no `penalty` they never leave their limits, and must start `inside`.
        """
        if penalty is None:
            below, above = self.bounds(self.physics.schedule, low, high, self.free)
        else:
            below, above = self.limit(self.physics.schedule, low, high, penalty * self.free)
        size, step = len(self.reservoirs), below.step
        self.name("low", slice(None), slice(below.start, below.start + size * step, step))
        self.name("high", slice(None), slice(above.start, above.start + size * step, step))
        for k in self.river.pumps.tolist():
            row = above.start + (size + k) * step
            self.name("pump.max_flow", self.system.transfers["reservoir"][[k]], slice(row, row + 1))

    def release_limits(self, penalty: Any) -> None:
        """Every hard limit but those of the box."""
        for limit in self.river.limits:
            if limit.kind in HARD and limit.quantity != Quantity.STORAGE:
                self._limit(limit, penalty * limit.volume)
        if len(pumps := self.river.pumps):
            # The box already holds a pump to its capacity at the lowest lift.
            limits = self.system.transfer_steps[pumps]
            per_hm3 = limits["rate_mw"] * self.river.lift_ranges[1, :, None]
            if (binds := per_hm3 * limits["most"] > limits["capacity"] * (1 + 1e-12)).any():
                price = np.where(binds, penalty / per_hm3, 0.0)
                rows = self.term([Row(self.physics.draws, -1.0, limits["capacity"])], 0.0, price)
                self.name("pump.capacity_mw", self.system.transfers["reservoir"][pumps], *rows)
        if has_hard_load(self.system):
            self.load_limit(penalty)

    def load_limit(self, penalty: Any) -> None:
        """The system's firm output: at its own price if it is soft."""
        load, steps, reservoirs, committed = (
            self.system.load,
            self.system.steps,
            self.reservoirs[:, None],
            self.commitments,
        )
        per_mw = penalty * load["firm_volume"] if has_hard_load(self.system) else load["price"] * load["hours"]
        most_worth = reservoirs["plant_factor"] * per_mw + reservoirs["firm_price"] * steps["running_hours"]
        most_worth = np.maximum(most_worth, reservoirs["plant_factor"] * (penalty * load["firm_volume"]))
        cost = _OVER * (most_worth + np.maximum(steps["power_weight"], 0.0)) * (steps["installed"] > 0)
        spare = [
            row._replace(quantities=self.sum_of((row.quantities,), (committed, -1.0))) for row in self.physics.outputs
        ]
        self.name("firm_mw by max_flow", slice(None), *self.term(spare, 0.0, cost)[1::2])
        self.name(
            "capacity_mw", slice(None), self.limit(committed, self.least_commitments(), steps["installed"], cost)[1]
        )
        if np.isfinite(load["firm"]).all():
            parts = self.net_output()
            output = self.joint_sum(int(self.river.lead.max()))
            for part in parts:
                self.add(output, *part)
            self.name("load", slice(1), *self.term([Row(output, 1.0, load["firm"])], 0.0, per_mw))

    def limits(self, penalty: float) -> None:
        """All hard limits. Curves mean nothing outside the box, so no iterate may leave it."""
        self.release_limits(penalty)
        self.box_limits(*self.river.box, None)

    # The objective

    def objective(self) -> None:
        """The cost. At a negative price a plant makes its firm output, so that adds only a constant."""
        steps, outflow = self.system.steps, self.physics.outflow
        if steps["outflow_weight"].any():
            self.cost(outflow, steps["outflow_weight"])
        if (square := self.reservoirs["shortage_weight"]).any():
            self.term([Row(outflow, 1.0, steps["demand"])], square=square[:, None] * (steps["demand"] > 0))
        if steps["power_weight"].min() < 0:
            self._least_output(0.0, steps["capacity"], (-1.0, steps["power_weight"]))
        if len(self.system.transfers):
            self._transfer_costs()
        for limit in self.river.limits:
            if limit.price is not None and limit.quantity != Quantity.SYSTEM_OUTPUT:
                self._limit(limit, limit.price)
        if np.any(self.chosen):
            self._curtailment()

    def _transfer_costs(self) -> None:
        transfers, limits, pumps = self.system.transfers[:, None], self.system.transfer_steps, self.river.pumps
        if transfers["shortage_price"].any() or transfers["shortage_weight"].any():
            self.cost(self.physics.moved, -transfers["shortage_price"], transfers["shortage_weight"], limits["most"])
        if limits["power_weight"].any():
            self.cost(self.physics.draws, limits["power_weight"][pumps])

    def _curtailment(self) -> None:
        """Where it is `chosen`, what each plant commits is all that it makes."""
        steps, committed = self.system.steps, self.commitments
        chosen = self.chosen & (steps["installed"] > 0)
        if (loss := np.maximum(steps["power_weight"], 0.0) * chosen).any():
            self.cost(committed, loss)
            self.term([Row(committed, 1.0, steps["firm"])], 0.0, _OVER * loss)
        price = self.reservoirs["firm_price"][:, None] * steps["running_hours"] * (chosen & (steps["soft_firm"] > 0))
        self.name("soft firm_mw", slice(None), *self.term([Row(committed, 1.0, steps["soft_firm"])], 0.0, price))

    # What a run has found

    def schedule(self, solver: Solver) -> Floats:
        """The end storages and the transfers, within the river's box."""
        return self.river.within_limits(solver.values[self.physics.schedule])

    def marginal_values(self, solver: Solver) -> Floats:
        """By reservoir and step, the fall in cost for one more hm3 of inflow."""
        return solver.multipliers[self.physics.outflow]

    def limit_costs(self, solver: Solver) -> defaultdict[str, Floats]:
        """For each name, by reservoir and step: what a tighter limit would cost."""
        steps = self.system.steps
        found: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(steps.shape))
        for name, reservoirs, rows in self._named:
            found[name][reservoirs] += solver.duals[rows]
        if self.reservoirs["firm_price"].any():
            price = self.reservoirs["firm_price"][:, None] * steps["running_hours"]
            if not self.has_load:
                # The terms charge the price less what making the output would have lost at a negative price.
                found["soft firm_mw"] += np.clip(steps["power_weight"], 0.0, price) * (steps["soft_firm"] > 0)
            np.copyto(found["soft firm_mw"], price, where=steps["soft_firm"] > steps["installed"])
        for k, lift in zip(self.river.pumps.tolist(), self.river.lift_ranges[0].tolist()):
            # Where the box holds the pump, it stands for the capacity unless `max_flow` is the tighter.
            r, limits = self.system.transfers[k]["reservoir"], self.system.transfer_steps[k]
            per_hm3 = limits["rate_mw"] * lift
            by_power = (per_hm3 > 0) & (per_hm3 * limits["most"] >= limits["capacity"] * (1 - 1e-12))
            found["pump.capacity_mw"][r, by_power] += found["pump.max_flow"][r, by_power] / per_hm3[by_power]
            found["pump.max_flow"][r, by_power] = 0.0
        return found


def operation(river: River, start: Floats, penalty: float, *, cut_head: bool = False) -> Terms:
    """The case itself, from a start `inside` its box, with `penalty` on each hm3 beyond a hard limit."""
    terms = Terms(river, start, cut_head=cut_head)
    terms.objective()
    terms.limits(penalty)
    if terms.has_load and not has_hard_load(river.system):
        terms.load_limit(penalty)
    return terms
