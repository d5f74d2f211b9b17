"""A reservoir case as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.swarm import kept, river, water
from reservopt_kernels.swarm.scoring import scored_swarm
from reservopt_kernels.water.packed import System
from reservopt_kernels.water.settle import Paths

from ...core.fields import Floats
from ...core.result import Infeasibility
from ...core.schedule import Layout
from ...core.space import CaseSpace, read_starts
from ...errors import InputError, located
from ..case import Case
from ..model import features
from ..outflows import outflow_tops, useful_outflow, with_limits_below
from ..simulation.holding import NOISE, hold_back
from ..simulation.schedules import FURTHER, KEYWORDS, trace_schedule
from ..simulation.tracing import Trace, work_shape
from .diagnosis import diagnose
from .dp.solve import corridor
from .drought import drought_outflows
from .layout import kept_rows, water_layout
from .starts import UNSTEADY_EVERY, following_firm, shares_of, steady_points, steady_targets

HANDLINGS = {
    "penalty": water.PENALTY,
    "corridor": water.CORRIDOR,
    "assr": water.ASSR,
    "outflow": water.OUTFLOW,
    "target": water.TARGET,
}

_KNOWN_TO_TARGETS = (features.WITHDRAWAL, features.PUMP)

_SHORT_HORIZON = 24
"""Up to this many steps a network is searched by its storages, unless the worth of its power varies by the step."""
_LONGEST_BY_STORAGES = 48
"""Past this many steps, swarms on storages ended ten times as far from the optimum as on outflows, or more, on most
synthetic lakes that had to hold water back."""


def _free_transfers(system: System) -> Any:
    """Which transfers are a decision in some step."""
    return (system.transfer_steps["least"] < system.transfer_steps["most"]).any(1)


def _suited_handling(case: Case, *, targets: bool) -> str:
    """The handling that did best across cases of this kind. `targets` says whether the rule copes with targets."""
    steps, used = case.system.steps, features.features(case)
    if features.RAMP in used or case.goals:
        return "outflow"
    if len(steps) > 1:
        peaks = case.objective == "revenue" and np.ptp(case.prices) > 0
        return "corridor" if case.time.steps <= _SHORT_HORIZON and not peaks else "outflow"
    if targets and not used and steps["power_weight"].any():
        # A plant that can run at capacity most of the time either holds its level or releases all it can use.
        useful, span = useful_outflow(case, 0).mean(), np.mean(steps["max_storage"] - steps["min_storage"])
        if steps["inflow"].mean() > 0.5 * useful > 0.025 * span:
            return "target"
    return "outflow"


class WaterSpace(CaseSpace):
    """Storages or outflows, one for each reservoir and step; then the volumes of the transfers that are a decision."""

    TAKES_WRITE_BACK = GIVES_HINTS = True

    def __init__(
        self, case: Case, handling: str, start: Any = None, write_back: float = 0.0, *, wide: bool = False
    ) -> None:
        self.case, self.handling, self.size = case, handling, self.variables(case)
        self.usual_tops = np.ones(self.size)
        self.infeasibility: Infeasibility | None = None
        system = case.system if handling == "penalty" else with_limits_below(case)
        reservoirs, steps = system.steps.shape
        with located("start"):
            traces = [trace_schedule(case, given) for given in read_starts(start, KEYWORDS, self.schedule_of, FURTHER)]
        self.exact = np.zeros(reservoirs, dtype=bool)
        box = self._box(system, traces, wide)
        self.starts = [self._point(box, rows) for rows in traces]
        linked = bool(system.reservoirs["has_upstream"].any()) or not system.plain
        self.problem = self.water = water.WaterProblem(
            system,
            HANDLINGS[handling],
            write_back,
            box,
            exact=self.exact,
            arrivals=aligned_zeros(reservoirs * linked, steps, WIDTH),
            corridor=aligned_zeros(steps * linked, 2, WIDTH),
        )
        if not system.plain:
            free = _free_transfers(system)
            paths = Paths(*(aligned_zeros(size * steps, WIDTH) for size in (reservoirs, reservoirs, len(free))))
            rows, work = (
                np.where(free, reservoirs + np.cumsum(free) - 1, -1),
                aligned_zeros(*work_shape(system), WIDTH),
            )
            self.problem = river.RiverProblem(self.water, rows, paths, work)

    @staticmethod
    def variables(case: Case) -> int:
        return (len(case.profiles) + int(_free_transfers(case.system).sum())) * case.time.steps

    @staticmethod
    def choose_handling(case: Case, handling: str, *, targets: bool) -> str:
        features.refuse_ranking(case, "a swarm", ", or use the method auto")
        if handling == "slack":
            raise InputError(f'{case.name}: the handling "slack" is for generators only; use handling = "auto"')
        if handling == "target":
            # It never releases more than the step's own objective can use, which any other key may call for.
            features.require(case, _KNOWN_TO_TARGETS, 'the handling "target"', 'use handling = "outflow"')
        return _suited_handling(case, targets=targets) if handling == "auto" else handling

    @staticmethod
    def handling_notes(case: Case, handling: str) -> list[str]:
        if handling in ("outflow", "target") or case.time.steps <= _LONGEST_BY_STORAGES:
            return []
        return [
            f'The handling "{handling}" searches storages, and over {case.time.steps:,} steps it often ends far from '
            'the optimum. The handling "outflow" can search so long a horizon, and pso-ca uses it best.'
        ]

    @staticmethod
    def schedule_of(result: Any) -> dict[str, Any]:
        items = (result.reservoirs or {}).items()
        given = {
            "storage": {name: item.storage for name, item in items},
            "taken": {
                name: {key: w.taken for key, w in lake.withdrawals.items()} for name, lake in items if lake.withdrawals
            },
            "pumped": {name: item.pumped for name, item in items if item.pumped is not None},
        }
        return {keyword: values for keyword, values in given.items() if values}

    @staticmethod
    def typical_violation(case: Case) -> float:
        steps = case.system.steps
        stored = np.ptp([steps["min_storage"], steps["max_storage"]], axis=(0, 2)).sum() / case.time.steps
        return float(np.abs(steps["inflow"]).sum(0).mean() + stored) or 1.0

    def _point(self, box: Floats, rows: Trace) -> Floats:
        """The point that stands for a traced schedule."""
        limits = self.case.system.transfer_steps
        spans, ranges = box[..., water.SPAN], limits["most"] - limits["least"]
        values = rows.outflow if self.handling == "outflow" else rows.storage
        shares = (rows.moved - limits["least"]) / np.where(ranges > 0, ranges, np.inf)
        moved = (shares[_free_transfers(self.case.system)] + river.MARGIN) / (1 + 2 * river.MARGIN)
        return np.clip(np.vstack([shares_of(values, box[..., water.ORIGIN], spans), moved]), 0, 1).ravel()

    def _box(self, system: System, traces: list[Trace], wide: bool) -> Floats:
        box = np.empty((*system.steps.shape, 4))
        box[..., water.LOW], box[..., water.HIGH] = system.steps["min_storage"], system.steps["max_storage"]
        has_transfers = system.reservoirs["first_transfer"] < system.reservoirs["stop_transfer"]
        for r in np.flatnonzero(~(system.reservoirs["has_upstream"] | has_transfers)).tolist():
            low, high, met = corridor(system, r)
            if met < box.shape[1] and system is not self.case.system:
                # Nothing is feasible. The reservoir's own limits still give a corridor to search, or the reason.
                system.steps[r] = self.case.system.steps[r]
                low, high, met = corridor(system, r)
            if met < box.shape[1]:
                self.infeasibility = self.infeasibility or diagnose(self.case, r, met, low[met], high[met])
            elif self.handling != "penalty":
                box[r, :, water.LOW], box[r, :, water.HIGH] = low[1:], high[1:]
                self.exact[r] = not system.reservoirs["has_firm"][r]
        bottom, top = box[..., water.LOW], box[..., water.HIGH]
        if self.handling == "outflow":
            low, high = bottom, top
            bottom, top = system.steps["min_outflow"], outflow_tops(self.case, system, low, high)
            for rows in traces:
                # A start may spill by choice; the corridor brings back only the spill that it forces.
                by_choice = rows.storage < box[..., water.HIGH] - NOISE * system.reservoirs["rounding"][:, None]
                top = np.maximum(top, np.where(by_choice, rows.outflow, 0.0))
            if wide:
                usual, top = top, np.maximum(top, outflow_tops(self.case, system, low, high, any_use=True))
                shares = np.divide(usual - bottom, top - bottom, out=np.ones(top.shape), where=top > usual)
                self.usual_tops[: top.size] = shares.ravel()
        box[..., water.ORIGIN], box[..., water.SPAN] = bottom, top - bottom
        return box

    def _problem_with(self, **changes: Any) -> Any:
        changed = self.water._replace(**changes)
        return changed if self.case.system.plain else self.problem._replace(water=changed)

    def _kept(self, x: Floats) -> Floats:
        """The schedules that some points stand for, as (the rows of `kept.py`, steps, particles)."""
        rows, steps = kept_rows(self.case), self.case.time.steps
        room, found = kept.new_kept(rows, steps), np.empty((rows * steps, x.shape[1]))
        for first in range(0, x.shape[1], WIDTH):
            block = x[:, first : first + WIDTH]
            scored_swarm(self.problem, block, room)
            found[:, first : first + WIDTH] = room[: len(found), : block.shape[1]]
        return found.reshape(rows, steps, -1)

    def flows(self, x: Floats) -> Floats:
        """The storages, outflows and powers of some points; see `starts.Route`."""
        size, steps = self.case.system.steps.shape
        return self._kept(x)[: kept.MOVED * size].reshape(kept.MOVED, size, steps, -1)

    def first_points(self, initial: str, x: Floats, seed: int) -> Floats:
        if initial == "uniform":
            return x
        # Outflows are drawn, whatever the variables are: their repair keeps the limits without going to extremes.
        releasing = self if self.handling == "outflow" else WaterSpace(self.case, "outflow")
        uniform, rng = x, np.random.default_rng(seed)
        if initial == "steady":
            steady = steady_points(releasing.water, x.shape, rng)
            if np.isinf(self.case.system.load["price"]).any():
                steady = following_firm(releasing.water, releasing.flows, steady, rng)
            x = np.where(np.arange(1, x.shape[1] + 1) % UNSTEADY_EVERY, steady, x)
        if releasing is self:
            return x
        box, storages = self.water.box[..., None], releasing.flows(x)[kept.STORAGE]
        lakes = shares_of(storages, box[:, :, water.ORIGIN], box[:, :, water.SPAN]).reshape(-1, x.shape[1])
        x = np.vstack([lakes, x[len(lakes) :]])
        if self.handling == "target" and initial == "steady":
            outlets = np.flatnonzero(np.repeat(self.case.system.reservoirs["downstream"] < 0, self.case.time.steps))
            x[outlets] = steady_targets(uniform[outlets])
        return x

    def narrow(self, x: Floats, violation: float) -> bool:
        system = self.water.system
        if self.handling == "penalty" or not system.reservoirs["has_upstream"].any():
            return False
        reservoirs, steps = system.reservoirs.copy(), system.steps.copy()
        most = outflow_tops(self.case, system, steps["min_storage"], steps["max_storage"])
        steps["min_outflow"] = drought_outflows(system, most)
        # The corridors in the box know nothing of these outflows. A reservoir with arrivals sweeps its own.
        reservoirs["has_upstream"] = True
        narrowed: dict[str, Any] = {
            "system": system._replace(reservoirs=reservoirs, steps=steps),
            "exact": np.zeros_like(self.exact),
        }
        problem = self._problem_with(**narrowed)
        if not scored_swarm(problem, x).violation[: x.shape[1]].min() < violation:
            return False
        self.problem, self.water = problem, self.water._replace(**narrowed)
        return True

    def objective(self, cost: Any) -> Any:
        return self.case.system.offset + self.case.system.sign * cost

    def routed(self, point: Floats) -> Floats:
        size, found = len(self.case.profiles), self._kept(point[:, None])[..., 0]
        return np.vstack([found[:size], found[kept.MOVED * size :]])

    def schedule(self, point: Floats) -> Floats:
        """The `routed` schedule, less any spill that serves nothing."""
        return hold_back(self.case.system, self.routed(point), may_gain=False)

    def explain(self) -> Infeasibility | None:
        return self.infeasibility

    def layout(self) -> Layout:
        return water_layout(self.case)
