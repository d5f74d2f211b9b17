"""A river's cost and limits, stated as terms of the solver. The limits come from the table of `limits_of`."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import groupby
from typing import Any, Self

import numpy as np

from reservopt_kernels.arrays import Ints
from reservopt_kernels.water import trace
from reservopt_kernels.water.goals import EXCESS
from reservopt_kernels.water.limits import HARD, Quantity

from ....core.fields import Floats
from ....solver.problem import Problem, Row
from ....solver.solver import Solver
from ...simulation.goals import Block
from ...simulation.limits import Limit
from ...simulation.systems import has_hard_load
from ...simulation.tracing import Trace, run_trace
from . import goal_terms
from .envelopes import Cuts
from .goal_terms import OVER, Start
from .quantities import Quantities
from .river import River

_MARGIN, _WIDEST_MARGIN, _NARROWEST_MARGIN = 0.1, 0.25, 1e-13
"""A start is moved into its box by the first share of the slack at which a limit's dual is the value of water; by at
most the second share of the box, and by at least the third of its size, which is above rounding."""
CUT_CHARGES = ("cut outflow", "cut mean storage", "cut constant")
"""The names under which `limit_costs` gives what the multipliers of the cuts charge for each of these."""


def inside(river: River, schedule: Floats, barrier: float) -> Floats:
    """A start within the river's box, for a first barrier parameter of this share of the cost at stake in a step."""
    low, high = river.box
    margin = np.maximum(_MARGIN * barrier * river.flow.max(), _NARROWEST_MARGIN * np.abs(high))
    margin = np.minimum(margin, _WIDEST_MARGIN * (high - low)) * river.movable
    return np.minimum(np.maximum(schedule, low + margin), high - margin)


class Terms(Problem):
    """A penalty is for each hm3 by which a limit is broken, and is one number or by step.

    `Quantities` explains `start`, `free` and `cut_head`; by default, what the river's box does not fix is free. A
    rating is stated as a curve, unless some `cuts` stand for it.

    Under a firm output for the system each plant has one more variable, the MW that it commits to that. It lies below
    what the plant can make. At a negative price it is what the plant does make.
    """

    def __init__(
        self, river: River, start: Floats, *, cut_head: bool = False, free: Any = None, cuts: Cuts | None = None
    ) -> None:
        super().__init__(river.count, river.system.knots)
        self.cuts = cuts or (river.ratings.exact if river.is_rated and free is None else None)
        self.river, self.system, self.start = river, river.system, start
        self.reservoirs, self.free = river.system.reservoirs, river.movable if free is None else free
        self.physics = Quantities(self, river, start, self.free, cut_head=cut_head)
        self.has_load = bool(self.system.load["price"].any() and self.reservoirs["has_plant"].any())
        self.chosen: Any = self.has_load and self.system.steps["power_weight"] > 0
        """By reservoir and step, whether the commitment is the plant's output."""
        self._named: list[tuple[str, Any, slice]] = []
        self._followers: list[tuple[Ints, Start]] = []
        self._caps: list[tuple[slice, int, Callable[[float], Floats]]] = []

    def following(self, start: Start, free: Any, lead: Any) -> Ints:
        """New `variables`, whose start follows from that of the schedule."""
        self._followers.append((made := self.variables(start(self.traced), free, lead), start))
        return made

    def cap(self, rows: slice, block: Block, threshold: Callable[[float], Floats]) -> None:
        """Give some rows the threshold that follows from a goal's cap."""
        self._caps.append((rows, block.goal, threshold))
        self.set_thresholds(rows, threshold(block.cap))

    def restated(self, river: River, start: Floats) -> Self:
        """The same terms from another start, for the same river with other values of its caps.

        A trade-off solves many such problems, and stating one anew takes half as long as solving it.
        """
        terms = self.sharing()
        terms.river, terms.system, terms.start = river, river.system, start
        vars(terms).pop("traced", None)
        terms.starts = [(self.physics.schedule, start), *((x, own(terms.traced)) for x, own in self._followers)]
        caps = dict(river.system.goals[["goal", "cap"]][:, 0].tolist())
        for rows, goal, threshold in self._caps:
            terms.set_thresholds(rows, threshold(caps[goal]))
        return terms

    def name(self, name: str, reservoirs: Any, *rows: slice) -> None:
        """Have `limit_costs` report the duals of some rows under a name, at these reservoirs."""
        self._named += ((name, reservoirs, item) for item in rows)

    @cached_property
    def traced(self) -> Trace:
        """The start, simulated. Its costs are not right: only backwater, a pump or a load changes the outputs."""
        joined = len(self.system.load) or len(self.river.pumps) or self.reservoirs["backwater"].any()
        return run_trace(self.system, trace.FROM_STORAGE, self.start, settled=bool(joined))

    @cached_property
    def commitments(self) -> Ints:
        """The MW that each reservoir commits."""
        has_plant = self.system.steps["installed"] > 0
        return self.following(lambda rows: np.maximum(rows.power, 0.0), has_plant, self.river.lead)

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

    def _by_reservoir(self, reservoirs: Ints, values: Floats) -> Floats:
        found = np.zeros(self.system.steps.shape)
        found[reservoirs] = values
        return found

    def _limit(self, limit: Limit, price: Any) -> None:
        """Charge a `price`, by the limit's reservoir and step, for each unit of a miss."""
        reservoirs, threshold = limit.reservoirs, limit.threshold
        if limit.quantity == Quantity.POWER:
            applies = np.isfinite(threshold)
            firm = self._by_reservoir(reservoirs, np.where(applies, threshold, 0.0))
            self._least_output(firm, 0.0, self._by_reservoir(reservoirs, price * applies), limit.name)
            return
        if limit.kind.rated and self.cuts is not None:
            curved = np.array([(limit.name, r) not in self.cuts.stand_for for r in reservoirs.tolist()])
            reservoirs, threshold, price = reservoirs[curved], threshold[curved], price[curved]
        if len(reservoirs):
            row = Row(self.physics.of(limit.quantity, reservoirs), -limit.side, threshold)
            self.name(limit.name, reservoirs, *self.term([row], 0.0, price))

    def _soft_firm(self, block: Block) -> None:
        steps = self.system.steps
        firm, price = (
            self._by_reservoir(block.owners, values) for values in (block.threshold, block.price * block.factor)
        )
        price = np.where(self.chosen, 0.0, price - np.maximum(steps["power_weight"], 0.0))
        # What lies above the capacity is missed whatever the plant does.
        self._least_output(firm, np.minimum(steps["installed"] - firm, 0.0), price, block.name)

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

    def release_limits(self, penalty: Any, on_ratings: float = 1.0) -> None:
        """Every hard limit but those of the box and the goals. A rating has `on_ratings` times the penalty."""
        for limit in self.river.limits:
            if limit.kind in HARD and limit.quantity != Quantity.STORAGE:
                self._limit(limit, penalty * limit.volume * on_ratings if limit.kind.rated else penalty * limit.volume)
        if (cuts := self.cuts) is not None:
            outflow, mean = self.physics.outflow[cuts.reservoirs], self.physics.mean_storage[cuts.reservoirs]
            self._cut_values = self.sum_of((outflow, cuts.side), (mean, cuts.slope))
            (self._cut_rows,) = self.term([Row(self._cut_values, 1.0, -cuts.constant)], 0.0, penalty * on_ratings)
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
        cost = OVER * (most_worth + np.maximum(steps["power_weight"], 0.0)) * (steps["installed"] > 0)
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
        capped = (block for block in self.river.goals if block.cap < np.inf)
        for _, blocks in groupby(capped, key=lambda block: block.goal):
            goal_terms.hold(self, list(blocks), penalty)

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
        for block in self.river.goals:
            if block is self._soft_firm_block:
                self._soft_firm(block)
            elif block.cap == np.inf:
                goal_terms.charge(self, block)
        if np.any(self.chosen):
            self._curtailment()

    @cached_property
    def _soft_firm_block(self) -> Block | None:
        return next((b for b in self.river.goals if (b.quantity, b.shape) == (Quantity.POWER, EXCESS)), None)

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
            self.term([Row(committed, 1.0, steps["firm"])], 0.0, OVER * loss)
        if (soft := self._soft_firm_block) is not None:
            price = self._by_reservoir(soft.owners, soft.price * soft.factor) * chosen
            self.name(soft.name, slice(None), *self.term([Row(committed, 1.0, steps["soft_firm"])], 0.0, price))

    def operate(self, penalty: float) -> None:
        """The objective and all the limits."""
        self.objective()
        self.limits(penalty)
        if self.has_load and not has_hard_load(self.system):
            self.load_limit(penalty)

    # What a run has found

    def schedule(self, solver: Solver) -> Floats:
        """The end storages and the transfers, within the river's box."""
        return self.river.within_limits(solver.values[self.physics.schedule])

    def marginal_values(self, solver: Solver) -> Floats:
        """By reservoir and step, the fall in cost for one more hm3 of inflow."""
        return solver.multipliers[self.physics.outflow]

    def beyond_cuts(self, solver: Solver) -> float:
        """The most hm3 by which a run breaks any of the `cuts`."""
        assert self.cuts is not None
        return -float((solver.values[self._cut_values] + self.cuts.constant).min())

    def _add_cut_costs(self, found: defaultdict[str, Floats], duals: Floats, cuts: Cuts) -> None:
        by_reservoir = 1.0 * (np.arange(len(self.reservoirs))[:, None] == cuts.reservoirs)
        for name, factor in (
            *zip(CUT_CHARGES, (-cuts.side, -cuts.slope, -np.where(duals > 0, cuts.constant, 0.0))),
            ("spillway", cuts.side > 0),
            ("outlet", cuts.side < 0),
        ):
            found[name] += by_reservoir @ (factor * duals)

    def limit_costs(self, solver: Solver) -> defaultdict[str, Floats]:
        """For each name, by reservoir and step: what a tighter limit would cost."""
        steps = self.system.steps
        found: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(steps.shape))
        for name, reservoirs, rows in self._named:
            found[name][reservoirs] += solver.duals[rows]
        if self.cuts is not None:
            self._add_cut_costs(found, solver.duals[self._cut_rows], self.cuts)
        if (soft := self._soft_firm_block) is not None:
            price = self.reservoirs["firm_price"][:, None] * steps["running_hours"]
            if not self.has_load:
                # The terms charge the price less what making the output would have lost at a negative price.
                found[soft.name] += np.clip(steps["power_weight"], 0.0, price) * (steps["soft_firm"] > 0)
            np.copyto(found[soft.name], price, where=steps["soft_firm"] > steps["installed"])
        for k, lift in zip(self.river.pumps.tolist(), self.river.lift_ranges[0].tolist()):
            # Where the box holds the pump, it stands for the capacity unless `max_flow` is the tighter.
            r, limits = self.system.transfers[k]["reservoir"], self.system.transfer_steps[k]
            per_hm3 = limits["rate_mw"] * lift
            by_power = (per_hm3 > 0) & (per_hm3 * limits["most"] >= limits["capacity"] * (1 - 1e-12))
            found["pump.capacity_mw"][r, by_power] += found["pump.max_flow"][r, by_power] / per_hm3[by_power]
            found["pump.max_flow"][r, by_power] = 0.0
        return found


def operation(
    river: River, start: Floats, penalty: float, *, cut_head: bool = False, cuts: Cuts | None = None
) -> Terms:
    """The case itself, from a start `inside` its box, with `penalty` on each hm3 beyond a hard limit."""
    terms = Terms(river, start, cut_head=cut_head, cuts=cuts)
    terms.operate(penalty)
    return terms
