"""A reservoir case as a general solver sees it best: sparse, and smooth wherever the model allows.

The kinks of the power, of the shortage and of the soft limits become inequalities, and so does a concave level table.
Other tables stay piecewise linear, where IPOPT may stall. A head below zero is not cut off.
"""

from typing import Any

import numpy as np

from reservopt.core.fields import Floats
from reservopt.water.case import Case
from reservopt.water.simulation.goals import blocks_of
from reservopt.water.simulation.policy import run_policy
from reservopt.water.simulation.reaches import lags_of
from reservopt_kernels.curves import TABLE
from reservopt_kernels.water import packed
from reservopt_kernels.water.limits import Quantity

_STRAIGHT = 1e-9
"""A change of slope below this share of the steepest is the arithmetic's, not the table's."""


def curve_at(curve: Any, knots: Floats, x: Any) -> Any:
    """A packed curve at each entry of a CasADi column. A table is a line plus a hinge at each of its corners."""
    import casadi

    rows = knots[curve["start"] : curve["stop"]]
    if curve["kind"] == TABLE:
        y = rows[0, 1] + rows[0, 2] * (x - rows[0, 0])
        for knot, bend in zip(rows[1:, 0], np.diff(rows[:, 2])):
            if abs(bend) > _STRAIGHT * np.abs(rows[:, 2]).max():
                y += bend * casadi.fmax(x - knot, 0.0)
        return y
    y = 0 * x
    for coefficient in rows[:, 0] if len(rows) else [curve[f"c{k}"] for k in range(4, -1, -1)]:
        y = y * x + coefficient
    return y


def rated_flows(reservoir: Any, knots: Floats, storage: Any) -> tuple[Any, Any]:
    """What the spillway passes at a mean storage, and what it and any outlet can pass together."""
    level = curve_at(reservoir["level"], knots, storage)
    least, gated = (
        curve_at(reservoir[key], knots, level if reservoir[f"{key}_by_level"] else storage)
        for key in ("spillway", "outlet")
    )
    return least, least + gated


def objective_of(system: packed.System | None, found: Any, numbers: dict[str, Floats]) -> float:
    """The objective at which one of CasADi's solvers ended; NaN if that point breaks a row's limits."""
    rows = found["g"].full().ravel()
    beyond = np.abs(rows - np.clip(rows, numbers["lbg"], numbers["ubg"]))
    feasible = (beyond <= 1e-4 * np.maximum(np.abs(rows), 1.0)).all()
    cost = float(found["f"]) if feasible else np.nan
    return cost if system is None else float(system.offset + system.sign * cost)


class Model:
    """Variables and constraints, gathered a column of steps at a time."""

    def __init__(self) -> None:
        import casadi

        self.ca = casadi
        self.columns: dict[str, list[Any]] = {key: [] for key in ("x", "g", "x0", "lbx", "ubx", "lbg", "ubg")}
        self.cost: Any = 0.0
        self.impossible = False
        """Whether a row without a variable breaks its limits."""
        self.variable_steps: list[int] = []
        """The step that each variable belongs to."""

    def _append(self, **columns: Any) -> None:
        for key, column in columns.items():
            self.columns[key].append(column)

    def variable(self, low: Any, high: Any, start: Floats) -> Any:
        """A column that holds a constant where its limits meet."""
        low, high, start = np.broadcast_arrays(low, high, start)
        free = np.flatnonzero(low < high)
        column = self.ca.SX(self.ca.DM(np.where(low < high, 0.0, low)))
        if len(free):
            column[free] = symbols = self.ca.SX.sym("x", len(free))
            self._append(x=symbols, x0=np.clip(start, low, high)[free], lbx=low[free], ubx=high[free])
            self.variable_steps += free.tolist()
        return column

    def require(self, column: Any, low: Any, high: Any, where: Any = True) -> None:
        """Hold a column within limits, in the chosen steps. Rows without a variable are left out."""
        low, high, where, _ = np.broadcast_arrays(low, high, where, np.empty(column.shape[0]))
        rows = []
        for t in np.flatnonzero(where).tolist():
            if not column[t].is_constant():
                rows.append(t)
            elif not np.isclose(value := float(column[t]), np.clip(value, low[t], high[t])):
                self.impossible = True
        if rows:
            self._append(g=column[rows], lbg=low[rows], ubg=high[rows])

    def charge(self, price: Any, column: Any) -> None:
        """Add to the cost."""
        self.cost += self.ca.dot(self.ca.DM(np.array(np.broadcast_to(price, column.shape[0]))), column)

    def soften(self, margin: Any, price: Any, where: Any = True) -> None:
        """Charge for each unit by which a column is below zero."""
        where = np.broadcast_to((price > 0) & where, margin.shape[0])
        if where.any():
            miss = self.variable(0.0, np.where(where, np.inf, 0.0), np.zeros(len(where)))
            self.require(margin + miss, 0.0, np.inf, where)
            self.charge(price, miss)

    def level(self, curve: Any, knots: Floats, x: Any, start: Floats) -> Any:
        """The level, which the objective only ever wants higher."""
        rows = knots[curve["start"] : curve["stop"]]
        if curve["kind"] != TABLE or (np.diff(rows[:, 2]) > 0).any() or x.is_constant():
            return curve_at(curve, knots, x)
        level = self.variable(-np.inf, np.inf, np.min([y + slope * (start - at) for at, y, slope in rows], axis=0))
        for at, y, slope in rows:
            self.require(level - slope * x, -np.inf, y - slope * at)
        return level

    def problem(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """The `f`, `x` and `g` of CasADi, and the numbers that its solvers are called with."""
        columns = dict(self.columns)
        symbols = {"f": self.cost} | {key: self.ca.vertcat(*columns.pop(key)) for key in ("x", "g")}
        return symbols, {key: np.concatenate([[], *parts]) for key, parts in columns.items()}


class Statement(Model):
    """The whole problem, in packed units, starting from the standard policy.

    With `hinged`, a concave level table stays piecewise linear too, which takes far fewer rows. With
    `serves_load`, `output` is what the plants do make, for a caller to use. With `eliminated`, a network's outflows are
    expressions in its storages, as those of one reservoir always are, and a limit on a shortage stands for the least
    outflow wherever it can.
    """

    def __init__(
        self, case: Case, *, hinged: bool = False, serves_load: bool = False, eliminated: bool = False
    ) -> None:
        super().__init__()
        self.hinged, self.serves_load, self.eliminated = hinged, serves_load, eliminated
        system, count = case.system, case.time.steps
        self.system, self.guess = system, run_policy(case)
        self.paths = [
            self.ca.vertcat(reservoir["initial"], self.variable(steps["min_storage"], steps["max_storage"], guess))
            for reservoir, steps, guess in zip(system.reservoirs, system.steps, self.guess.storage)
        ]
        self.arrivals, self.output = [self.ca.SX.zeros(count) for _ in system.reservoirs], self.ca.SX.zeros(count)
        self._rows = [path[1:] for path in self.paths]
        for k in range(len(system.transfers)):
            self._transfer(k)
        for r, (reservoir, steps) in enumerate(zip(system.reservoirs, system.steps)):
            outflow = self._outflow(r)
            self._release_terms(r, outflow)
            self._level_fall(r)
            loaded = (serves_load or len(system.load) > 0) and reservoir["has_plant"]
            if reservoir["has_firm"] or reservoir["firm_price"] or steps["power_weight"].any() or loaded:
                self._plant(r, outflow)
        if len(load := system.load):
            hard = np.isinf(load["price"])
            self.require(self.output, load["firm"], np.inf, hard)
            self.soften(self.output - load["firm"], np.where(hard, 0.0, load["price"]) * load["hours"])

    def schedule_at(self, x: Any) -> Floats:
        """The schedule, as `tracing.py` lays it out, for these values of the variables."""
        rows = self.ca.Function("rows", [self.problem()[0]["x"]], [self.ca.horzcat(*self._rows).T])
        return np.ascontiguousarray(rows(x).full())

    def _level(self, r: int, *, wanted_high: bool, of_mean_storage: bool = False) -> Any:
        reservoir, knots, path = self.system.reservoirs[r], self.system.knots, self.paths[r]
        start, by_levels = np.append(reservoir["initial"], self.guess.storage[r]), reservoir["mean_level"]
        if of_mean_storage or not by_levels:
            path, start, by_levels = 0.5 * (path[:-1] + path[1:]), 0.5 * (start[:-1] + start[1:]), False
        curve = reservoir["level"]
        as_rows = wanted_high and not self.hinged
        level = self.level(curve, knots, path, start) if as_rows else curve_at(curve, knots, path)
        return 0.5 * (level[:-1] + level[1:]) if by_levels else level

    def _level_below(self, r: int) -> Any:
        return self._level(self.system.reservoirs[r]["downstream"], wanted_high=False, of_mean_storage=True)

    def _transfer(self, k: int) -> None:
        transfer, limits = self.system.transfers[k], self.system.transfer_steps[k]
        moved, r = self.variable(limits["least"], limits["most"], self.guess.moved[k]), transfer["reservoir"]
        self._rows.append(moved)
        self.arrivals[r] += transfer["own_share"] * moved
        if transfer["other"] >= 0:
            self.arrivals[transfer["other"]] += transfer["other_share"] * moved
        if transfer["own_share"] < 0:
            self.charge(transfer["shortage_price"], limits["most"] - moved)
            self.cost += transfer["shortage_weight"] * self.ca.sumsqr(limits["most"] - moved)
            return
        reservoir = self.system.reservoirs[r]
        tailwater = reservoir["still_tailwater"]
        if reservoir["backwater"]:
            tailwater = self.ca.fmax(self._level_below(r), tailwater)
        draw = moved * (self._level(r, wanted_high=False) - tailwater + reservoir["head_loss"]) * limits["rate_mw"]
        self.require(draw, -np.inf, limits["capacity"])
        self.charge(limits["power_weight"], draw)
        self.output -= draw

    def _held_by_shortage(self, r: int) -> Any:
        """The steps in which a limit on the shortage keeps the outflow within its limits, and so saves a row."""
        steps, priced = self.system.steps[r], self.system.reservoirs[r]["shortage_weight"] > 0
        return (self.eliminated and priced) & (steps["demand"] > steps["min_outflow"]) & np.isinf(steps["max_outflow"])

    def _outflow(self, r: int) -> Any:
        reservoir, steps, path = self.system.reservoirs[r], self.system.steps[r], self.paths[r]
        lost = curve_at(reservoir["area"], self.system.knots, path[:-1]) * steps["depth"]
        outflow = path[:-1] - path[1:] + steps["inflow"] + self.arrivals[r] - lost
        if self.eliminated or len(self.paths) == 1:
            self.require(outflow, steps["min_outflow"], steps["max_outflow"], ~self._held_by_shortage(r))
        else:
            # Outflows of their own keep a network's Hessian sparse.
            released = self.variable(steps["min_outflow"], steps["max_outflow"], self.guess.outflow[r])
            self.require(outflow - released, 0.0, 0.0)
            outflow = released
        for lag, share in lags_of(self.system, r):
            late = self.ca.vertcat(self.ca.SX.zeros(lag), outflow[: len(steps) - lag])
            self.arrivals[reservoir["downstream"]] += share * late
        if reservoir["is_rated"]:
            least, most = rated_flows(reservoir, self.system.knots, 0.5 * (path[:-1] + path[1:]))
            self.require(outflow * steps["to_flow"] - least, 0.0, np.inf, not least.is_zero())
            self.require(most - outflow * steps["to_flow"], 0.0, np.inf, reservoir["has_outlet"])
        return outflow

    def _release_terms(self, r: int, outflow: Any) -> None:
        reservoir, steps = self.system.reservoirs[r], self.system.steps[r]
        self.charge(steps["outflow_weight"], outflow)
        if reservoir["shortage_weight"] > 0:
            demand = steps["demand"]
            most = np.where(self._held_by_shortage(r), demand - steps["min_outflow"], np.inf)
            short = self.variable(np.where(demand > 0, -np.inf, 0.0), np.where(demand > 0, most, 0.0), 0 * demand)
            self.require(short + outflow, demand, np.inf, demand > 0)
            self.cost += reservoir["shortage_weight"] * self.ca.sumsqr(short)
        if (ramped := np.isfinite(np.minimum(steps["max_rise"], steps["max_fall"]))).any():
            flow = self.ca.vertcat(reservoir["previous_outflow"], outflow * steps["to_flow"])
            self.require(flow[1:] - flow[:-1], -steps["max_fall"], steps["max_rise"], ramped)
        for soft in blocks_of(self.system):
            if soft.quantity != Quantity.POWER:
                held = outflow if soft.quantity == Quantity.OUTFLOW else self.paths[r][1:]
                for part in (part for part in soft.parts(soft.price) if part.owner == r):
                    self.soften(soft.side * (part.threshold - held), part.factor)

    def _level_fall(self, r: int) -> None:
        steps = self.system.steps[r]
        if (limited := np.isfinite(steps["max_level_fall"])).any():
            level = curve_at(self.system.reservoirs[r]["level"], self.system.knots, self.paths[r])
            self.require(level[:-1] - level[1:], -np.inf, steps["max_level_fall"] * steps["hours"] / 24, limited)

    def _by_head(self, r: int, key: str, head: Any, absent: float) -> Any:
        reservoir = self.system.reservoirs[r]
        return curve_at(reservoir[key], self.system.knots, head) if reservoir[f"has_{key}"] else absent

    def _plant(self, r: int, outflow: Any) -> None:
        """Its output lies below each of the terms that it is the least of."""
        reservoir, steps = self.system.reservoirs[r], self.system.steps[r]
        level, firm = self._level(r, wanted_high=True), steps["firm"]
        tailwaters = [curve_at(reservoir["tailwater"], self.system.knots, outflow * steps["to_flow"])]
        if reservoir["backwater"]:
            tailwaters.append(self._level_below(r) + reservoir["head_loss"])
        wanted = (steps["power_weight"] < 0) | (reservoir["firm_price"] > 0) | (len(self.system.load) > 0)
        wanted |= self.serves_load
        low = np.where(wanted & (firm == 0) & (steps["power_weight"] <= 0) & (not self.serves_load), -np.inf, firm)
        power = self.variable(low, np.where(wanted, steps["installed"], firm), self.guess.power[r])
        capped, counts = steps["max_flow"] < steps["max_outflow"], wanted | (firm > 0)
        for tailwater in tailwaters:
            head = level - tailwater
            rate = head * steps["yield_mw"] * self._by_head(r, "efficiency", head, 1.0)
            if reservoir["has_output_limit"]:
                self.require(self._by_head(r, "output_limit", head, np.inf) - power, 0.0, np.inf, counts)
            self.require(rate * outflow - power, 0.0, np.inf, counts)
            self.require(rate * np.where(capped, steps["max_flow"], 0.0) - power, 0.0, np.inf, counts & capped)
        self.charge(steps["power_weight"], power)
        self.soften(power - steps["soft_firm"], reservoir["firm_price"] * steps["running_hours"])
        self.output += reservoir["plant_factor"] * power
