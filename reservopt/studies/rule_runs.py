"""A rule run over inflow scenarios. One run takes a fraction of a millisecond, so a task holds many."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from reservopt_kernels.compiler.timing import clock

from ..core.cancel import check_cancelled
from ..core.fields import Floats
from ..core.units import VOLUME_HM3
from ..rules.operation import run
from ..rules.operators import AnyRule, operator_for
from ..rules.own import Policy, description
from ..rules.policy import local_inflows
from ..rules.tables import Fit
from ..rules.written.lakes import Written
from ..water.case import Case
from ..water.simulation.measures import goal_values
from ..water.simulation.systems import demands
from ..water.simulation.tracing import Trace
from ..water.simulation.violations import first_breach
from .records import Runs, ScenarioRun

_TASK_NODES = 100_000
"""A task holds about this many steps of all the lakes together, which take some tens of milliseconds."""


def runs_in_a_task(case: Case) -> int:
    """The number of scenarios in one task."""
    return max(_TASK_NODES // case.system.steps.size, 1)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def described(rule: AnyRule) -> dict[str, Any]:
    """What a study's plan and result say of the rule."""
    if isinstance(rule, Policy):
        return description(rule)
    if isinstance(rule, Written):
        return {"kind": rule.kind, "knows": rule.knows, "rule_sha256": _digest(rule.model_dump_json())}
    own = {} if rule.policy is None else description(rule.policy.as_policy(rule.knows))
    # A rule that was stored without these keys keeps the digest under which its studies were stored.
    keys = set(Fit.model_fields) - {"climate", "trust", "fit_sha256", *["serves_below"] * (not rule.serves_below)}
    return own | {"kind": rule.kind, "knows": rule.knows, "rule_sha256": _digest(rule.model_dump_json(include=keys))}


def _shortage_share(case: Case, rows: Trace) -> float | None:
    wanted, supplied = demands(case.system, rows)
    asked = float(wanted.sum(0) @ case.flow_hm3)
    return float(np.maximum(wanted - supplied, 0.0).sum(0) @ case.flow_hm3) / asked if asked else None


def _record(case: Case, name: str, rows: Trace, seconds: float) -> ScenarioRun:
    system, volume, reason = case.system, VOLUME_HM3[case.units.volume], first_breach(case, rows)
    storage = dict(zip(case.station_order, np.column_stack([system.reservoirs["initial"], rows.storage]) / volume))
    energy = float(rows.system_output(system) @ case.time.hours) / 1000
    return ScenarioRun(
        scenario=name,
        seed=None,
        objective=system.offset + system.sign * rows.total_cost,
        feasible=reason is None,
        reason=reason and f"the rule has {reason}",
        energy_gwh=energy if system.reservoirs["has_plant"].any() else None,
        spill_volume=rows.spill.sum() / volume,
        evaluations=1,
        seconds=seconds,
        stop_reason="simulated",
        penalty=rows.penalty.sum() + rows.load_penalty.sum(),
        warnings=[],
        goals=goal_values(case, rows),
        shortage_share=_shortage_share(case, rows),
        storage={item.name: storage[item.name] for item in case.reservoirs},
    )


@dataclass(frozen=True)
class RuleTask:
    """Some scenarios of a case that suits the rule."""

    place: str
    case: Case
    rule: AnyRule
    scenarios: dict[int, tuple[str, dict[str, Floats]]]
    """By the number of the run: its name, and its inflows by reservoir."""

    def perform(self) -> Runs:
        operator, own, runs = operator_for(self.case, self.rule), local_inflows(self.case), {}
        for index, (name, series) in self.scenarios.items():
            check_cancelled()
            started = clock()
            inflows = np.array([series.get(lake, flows) for lake, flows in zip(self.case.station_order, own)])
            with np.errstate(all="ignore"):
                runs[index] = _record(self.case, name, run(operator, inflows).rows, clock() - started)
        return Runs(by_number=runs)
