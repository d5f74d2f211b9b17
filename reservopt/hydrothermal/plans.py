"""A hydrothermal schedule as the search keeps it: repaired, simulated and scored."""

from dataclasses import dataclass

import numpy as np

from reservopt_kernels.day.packed import Day
from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..dispatch.methods.day.convex import steepest_costs
from ..dispatch.methods.day.schedules import repaired
from ..dispatch.packing import costs, shortfalls, with_free_unit
from ..water.methods.river.river import River
from ..water.methods.river.scoring import Schedule, evaluate
from ..water.simulation.holding import hold_back
from ..water.simulation.systems import has_hard_load
from ..water.simulation.tracing import Trace, run_trace
from .simulation import curtailed

_BALANCED = 1e-8
"""Of the demand. A search could gain by leaning on the model's tolerance, which is far wider."""
_HAIR = 1e-7
"""Of the peak demand, an output that only a repair has asked for; and of the cost, too little to mend."""


@dataclass
class Plan(Schedule):
    """The `rows` have every plant at its most, and a missing MW counts as the water that would make it."""

    water: Floats
    output: Floats
    """By step and generator."""


def with_river(system: System, day: Day) -> Day:
    """The day with the river as one more unit, which can draw all that its pumps could and make all its capacity."""
    pumps = system.transfer_steps["capacity"][system.transfers["own_share"] > 0]
    most = system.reservoirs["plant_factor"] @ system.steps["installed"]
    return with_free_unit(day, np.full_like(most, -pumps.sum(0).max()), np.full_like(most, most.max()))


def beside_water(river: River, day: Day, available: Trace, output: Floats) -> tuple[Day, Floats]:
    """The day and its schedule with the river as one more unit, which can make anything that these outflows allow."""
    system, pumping = river.system, available.pump_power.sum(0)
    factor, most = system.reservoirs["plant_factor"][:, None], np.maximum(available.power, 0.0)
    low, high = ((factor * power).sum(0) - pumping for power in (np.minimum(system.steps["firm"], most), most))
    if has_hard_load(system):
        low = np.clip(system.load["firm"], low, high)
    return with_free_unit(day, low, high), np.column_stack([output, np.clip(shortfalls(day, output), low, high)])


def _balanced(river: River, day: Day, water: Floats, available: Trace, output: Floats) -> Plan:
    output = repaired(*beside_water(river, day, available, np.clip(output, day.low, day.high))).output[:, :-1]
    wanted = shortfalls(day, output)
    found = evaluate(river.changed(curtailed(river.system, available, wanted)), water)
    missed = np.abs(wanted - found.rows.system_output(river.system))
    missed[missed <= _BALANCED * np.maximum(np.abs(day.demand), 50.0)] = 0.0
    violation = (0.0 if found.feasible else found.violation) + float(missed @ river.system.load["firm_volume"])
    cost = found.cost + float(costs(day.fleet, output).sum(1) @ day.hours)
    if not np.isfinite(cost + violation):
        cost = violation = np.inf
    return Plan(np.concatenate([water, output.T]), available, cost, violation, not violation, water, output)


def plan(river: River, day: Day, schedule: Floats) -> Plan:
    """The water of a schedule as it is, with the generators moved within their limits and onto the balance."""
    water, output = schedule[: len(river.rows)], schedule[len(river.rows) :].T
    available = run_trace(river.system, trace.FROM_STORAGE, water)
    found = _balanced(river, day, water, available, output)
    # A repair moves every unit alike, and a hair from one that sheds load can cost more than all the rest.
    above = found.output - day.low
    idle = above < _HAIR * np.abs(day.demand).max()
    if day.hours @ (above * idle) @ steepest_costs(day.fleet) <= _HAIR * abs(found.cost):
        return found
    held = _balanced(river, day._replace(high=np.where(idle, day.low, day.high)), water, available, output)
    return held if held.beats(found) else found


def with_less_spill(river: River, day: Day, given: Plan) -> Plan:
    """The same outputs, with what is spilled for nothing kept in store where there is room."""
    system = curtailed(river.system, given.rows, shortfalls(day, given.output))
    system.steps["firm"] = np.maximum(np.minimum(system.steps["capacity"], given.rows.power), 0.0)
    return plan(river, day, np.vstack([hold_back(system, given.water), given.output.T]))
