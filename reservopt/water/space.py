"""A reservoir case as a swarm sees it."""

from typing import Any

import numpy as np

from reservopt_kernels.arrays import aligned_zeros
from reservopt_kernels.compiler.lanes import WIDTH
from reservopt_kernels.swarm import water
from reservopt_kernels.swarm.state import new_swarm
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.result import Infeasibility
from ..core.space import SearchSpace, read_starts
from ..errors import located
from .case import Case
from .diagnosis import diagnose
from .dp.solve import corridor
from .holding import NOISE, hold_back
from .outflows import useful_outflow, with_limits_below
from .schedules import FURTHER, KEYWORDS, trace_schedule

HANDLINGS = {
    "penalty": water.PENALTY,
    "corridor": water.CORRIDOR,
    "assr": water.ASSR,
    "outflow": water.OUTFLOW,
    "target": water.TARGET,
}

_SHORT_HORIZON = 48
"""Up to this many steps a network is searched by its storages, and beyond it by its outflows."""


def _storages(result: Any) -> dict[str, Any] | None:
    return result.reservoirs and {"storage": {name: item.storage for name, item in result.reservoirs.items()}}


def _outflow_tops(case: Case, system: System, box: Floats) -> Floats:
    """The top of each outflow variable: what the station or one below it can use, within the water there is."""
    stations, steps = system.stations, system.steps
    tops = np.array([useful_outflow(case, r) for r in range(len(stations))])
    for r in reversed(np.flatnonzero(stations["downstream"] >= 0)):
        tops[r] = np.maximum(tops[r], 2 * tops[stations[r]["downstream"]].max())
    water_in = np.maximum(steps["inflow"], 0.0)
    for r, station in enumerate(stations):
        starts = np.append(station["initial"], box[r, :-1, water.HIGH])
        most = np.minimum(steps[r]["max_outflow"], starts - box[r, :, water.LOW] + water_in[r])
        tops[r] = np.maximum(np.minimum(tops[r], most), steps[r]["min_outflow"])
        if station["downstream"] >= 0:
            water_in[station["downstream"], station["delay"] :] += most[: steps.shape[1] - station["delay"]]
    return tops


def _suited_handling(case: Case, *, targets: bool) -> str:
    """The handling that did best across cases of this kind. `targets` says whether the rule copes with targets."""
    steps = case.system.steps
    if len(steps) > 1:
        return "corridor" if case.time.steps <= _SHORT_HORIZON else "outflow"
    if targets and steps["power_weight"].any():
        # A plant that can run at capacity most of the time either holds its level or releases all it can use.
        useful, span = useful_outflow(case, 0).mean(), np.mean(steps["max_storage"] - steps["min_storage"])
        if steps["inflow"].mean() > 0.5 * useful > 0.025 * span:
            return "target"
    return "outflow"


class WaterSpace(SearchSpace):
    """Storages or outflows, one for each station and step."""

    TAKES_WRITE_BACK = GIVES_HINTS = True

    def __init__(self, case: Case, handling: str, start: Any = None, write_back: float = 0.0) -> None:
        self.case, self.handling = case, handling
        self.infeasibility: Infeasibility | None = None
        system = case.system if handling == "penalty" else with_limits_below(case)
        stations, steps = system.steps.shape
        with located("start"):
            traces = [trace_schedule(case, given) for given in read_starts(start, KEYWORDS, _storages, FURTHER)]
        self.exact = np.zeros(stations, dtype=bool)
        box = self._box(system, traces)
        values = [rows.outflow if handling == "outflow" else rows.storage for rows in traces]
        spans = np.where(box[..., water.SPAN] > 0, box[..., water.SPAN], np.inf)
        self.starts = [np.clip((value - box[..., water.ORIGIN]) / spans, 0, 1).ravel() for value in values]
        linked = bool(system.stations["has_upstream"].any())
        self.problem = water.WaterProblem(
            system,
            HANDLINGS[handling],
            write_back,
            box,
            exact=self.exact,
            arrivals=aligned_zeros(stations * linked, steps, WIDTH),
            corridor=aligned_zeros(steps * linked, 2, WIDTH),
            schedule=np.zeros((0, steps)),
        )

    @staticmethod
    def variables(case: Case) -> int:
        return case.system.steps.size

    @staticmethod
    def choose_handling(case: Case, handling: str, *, targets: bool) -> str:
        return _suited_handling(case, targets=targets) if handling == "auto" else handling

    def _box(self, system: System, traces: list[Floats]) -> Floats:
        box = np.empty((*system.steps.shape, 4))
        box[..., water.LOW], box[..., water.HIGH] = system.steps["min_storage"], system.steps["max_storage"]
        for r in np.flatnonzero(~system.stations["has_upstream"]).tolist():
            low, high, met = corridor(system, r)
            if met < box.shape[1] and system is not self.case.system:
                # Nothing is feasible. The station's own limits still give a corridor to search, or the reason.
                system.steps[r] = self.case.system.steps[r]
                low, high, met = corridor(system, r)
            if met < box.shape[1]:
                self.infeasibility = self.infeasibility or diagnose(self.case, r, met, low[met], high[met])
            elif self.handling != "penalty":
                box[r, :, water.LOW], box[r, :, water.HIGH] = low[1:], high[1:]
                self.exact[r] = not system.stations["has_firm"][r]
        bottom, top = box[..., water.LOW], box[..., water.HIGH]
        if self.handling == "outflow":
            bottom, top = system.steps["min_outflow"], _outflow_tops(self.case, system, box)
            for rows in traces:
                # A start may spill by choice; the corridor brings back only the spill that it forces.
                by_choice = rows.storage < box[..., water.HIGH] - NOISE * system.stations["rounding"][:, None]
                top = np.maximum(top, np.where(by_choice, rows.outflow, 0.0))
        box[..., water.ORIGIN], box[..., water.SPAN] = bottom, top - bottom
        return box

    def objective(self, cost: Any) -> Any:
        return self.case.system.offset + self.case.system.sign * cost

    def schedule(self, point: Floats) -> Floats:
        """The end storages that a point stands for, less any spill that serves nothing."""
        probe, schedule = new_swarm(len(point), 1, hinted=False), np.zeros(self.case.system.steps.shape)
        probe.x[:, 0] = point
        water.score_water(self.problem._replace(schedule=schedule), probe, 0, 1)
        return hold_back(self.case.system, schedule, may_gain=False)

    def explain(self) -> Infeasibility | None:
        return self.infeasibility
