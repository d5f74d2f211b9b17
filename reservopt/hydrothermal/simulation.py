"""The audit of a hydrothermal schedule. This is the definition of the model.

A schedule has the rows of a reservoir case's, and then one for each generator, in MW. The plants make what the load
leaves to them, as far as their outflows allow.
"""

from typing import Any

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.packed import System

from ..core.fields import Floats
from ..core.objectives import TOLERANCE
from ..dispatch.packing import shortfalls
from ..dispatch.simulation import audit as thermal
from ..water.packing.pack import copied
from ..water.simulation import audit as water
from ..water.simulation.marginals import NO_MARGINALS, Marginals
from ..water.simulation.tracing import Trace, run_trace
from .case import HydrothermalCase


def curtailed(system: System, available: Trace, wanted_mw: Floats) -> System:
    """The system with each plant's capacity cut to its part of `wanted_mw`, which is for all plants less all pumps.

    Hard firm outputs are made first, then soft ones from the dearest down. Equals share by what they could add.
    """
    reservoirs, steps, most = system.reservoirs, copied(system.steps), np.maximum(available.power, 0.0)
    factor, prices = reservoirs["plant_factor"][:, None], reservoirs["firm_price"]
    power, wanted = np.minimum(steps["firm"], most), wanted_mw + available.pump_power.sum(0)
    softs = (steps["soft_firm"] * (prices == price)[:, None] for price in np.unique(prices[prices > 0])[::-1])
    for ceiling in (*softs, most):
        room = np.maximum(np.minimum(ceiling, most) - power, 0.0)
        total = (factor * room).sum(0)
        power += room * np.clip((wanted - (factor * power).sum(0)) / np.where(total > 0, total, np.inf), 0.0, 1.0)
    steps["capacity"] = np.where(power < most, power, steps["capacity"])
    return system._replace(steps=steps)


def audit(
    case: HydrothermalCase, available: Trace, output: Floats, marginals: Marginals = NO_MARGINALS
) -> dict[str, Any]:
    """The `Result` fields of water that is traced with every plant at its most, and of the generators' MW."""
    system = case.water.system
    held = curtailed(system, available, shortfalls(case.thermal.day, output))
    rows = run_trace(held, trace.FROM_STORAGE, available.schedule)
    wet = water.audit(case.water, rows, marginals, policy=False)
    left = case.thermal.demands - rows.system_output(system)
    stated = case.thermal.stated._replace(demand=left, balance_tolerance=balance_tolerance(case))
    dry = thermal.audit(case.thermal, output, stated)
    broken = sorted(wet["violations"] + dry["violations"], key=lambda violation: violation.step)
    return wet | dry | {"objective": wet["objective"] + dry["objective"], "feasible": not broken, "violations": broken}


def balance_tolerance(case: HydrothermalCase) -> Floats:
    """The MW by which each step may miss its demand."""
    return TOLERANCE * np.maximum(np.abs(case.thermal.demands), 1.0)
