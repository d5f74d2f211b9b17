"""The standard operating policy. Its rule is in `trace`; this tells the rule what to aim at."""

import numpy as np

from reservopt_kernels.water import trace
from reservopt_kernels.water.limits import Quantity
from reservopt_kernels.water.packed import System

from ...core.quick import some
from ..case import Case
from ..packing.pack import copied
from .links import below_tunnels, free_withdrawals, simple_calls, tunnels
from .systems import curve_values, soft_limits, tighten
from .tracing import Trace, run_trace, trace_calls

_BACKWATER_ROUNDS = 8
"""Each round learns the levels below from the last. They move little, so the flows settle within a few."""
_SETTLED = 1e-9


def _with_aims(system: System) -> System:
    """The system with its soft limits as limits, and its firm output shared among the plants by their capacities."""
    reservoirs, steps = copied(system.reservoirs), copied(system.steps)
    penalties = system.goals["goal"][system.goals["is_penalty"][:, 0], 0].tolist()
    for soft in soft_limits(system):
        # A lake's room and its reserve are there to be used when the need comes, which the policy cannot foresee.
        if soft.quantity != Quantity.STORAGE and soft.goal in penalties:
            tighten(steps, soft, soft.limit)
    firm = steps["firm"]
    if len(system.load):
        total = (reservoirs["plant_factor"][:, None] * steps["installed"]).sum(0)
        firm = np.maximum(firm, steps["installed"] * system.load["firm"] / np.where(total > 0, total, np.inf))
    steps["firm"] = np.minimum(firm, steps["installed"])
    steps["capacity"] = np.maximum(steps["capacity"], steps["firm"])
    return system._replace(reservoirs=reservoirs, steps=steps)


def _allow_for_backwater(aims: System, system: System, last: Trace) -> None:
    """Lower each plant's yield by the share of its head that the lake below took in the `last` round."""
    path = np.column_stack([system.reservoirs["initial"], last.storage])
    middle = 0.5 * (path[:, :-1] + path[:, 1:])
    for r in np.flatnonzero(system.reservoirs["backwater"]):
        reservoir, steps, below = system.reservoirs[r], system.steps[r], system.reservoirs[r]["downstream"]
        level = curve_values(reservoir["level"], system.knots, path[r] if reservoir["mean_level"] else middle[r])
        level = 0.5 * (level[:-1] + level[1:]) if reservoir["mean_level"] else level
        own = level - curve_values(reservoir["tailwater"], system.knots, last.outflow[r] * steps["to_flow"])
        level_below = curve_values(system.reservoirs[below]["level"], system.knots, middle[below])
        backed = level - level_below - reservoir["head_loss"]
        aims.steps[r]["yield_mw"] = steps["yield_mw"] * np.where((backed > 0) & (backed < own), backed / own, 1.0)


def run_policy(case: Case, changed: System | None = None) -> Trace:
    """The case, or a `changed` copy of its system, under the standard operating policy."""
    system = changed or case.system
    if system.plain:
        return run_trace(system, trace.STANDARD_POLICY, ends=case.last_limits)
    aims, calls = _with_aims(system), None
    if len(system.transfers) and some(free_withdrawals(system)):
        calls = simple_calls(system)
        if case.objective == "supply":
            # Turbines that the objective does not count must neither drain a lake with a tunnel, nor call on one.
            aims.reservoirs["serves"] |= below_tunnels(system)
            aims.reservoirs["serves"][system.transfers["reservoir"][tunnels(system)]] = True

    def follow_aims() -> Trace:
        if calls is None:
            return run_trace(aims, trace.STANDARD_POLICY, ends=case.last_limits, settled=False)
        return trace_calls(aims, calls, case.last_limits)

    found = follow_aims()
    for _ in range(_BACKWATER_ROUNDS * some(system.reservoirs["backwater"])):
        yields = aims.steps["yield_mw"].copy()
        _allow_for_backwater(aims, system, found)
        if np.allclose(yields, aims.steps["yield_mw"], rtol=_SETTLED, atol=0.0):
            break
        found = follow_aims()
    return run_trace(system, trace.FROM_OUTFLOW, np.concatenate([found.outflow, found.moved]))
