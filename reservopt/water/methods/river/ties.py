"""Among a river's equally good schedules, the one that spills least and keeps the most.

An interior-point method ends in the middle of a set of equal optima, with some water spilled for nothing. One more run
adds a small charge on outflow that the objective does not pay for, and a smaller reward for stored water. If the charge
is small enough it only chooses among the optima, which the caller checks. In the same way it stops a pump that gains
nothing, and fills a withdrawal for which there is water to spare.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reservopt_kernels.water import trace

from ....core.fields import Floats
from ....solver.budget import Budget
from ....solver.problem import Row
from ....solver.solver import Solver
from ...packing.pack import copied
from ...simulation.holding import releasing
from ...simulation.systems import as_plain, hardened
from ...simulation.tracing import run_trace
from .river import River
from .scoring import Schedule
from .terms import Terms, inside, operation

_CHARGES = (1e-4, 1e-6)
"""The charge on a unit of spill, as a share of the most that water is marginal. The second is a second try."""
_KEEPING = 0.3
"""The reward for a unit left at the end, and again for one held throughout, as a share of the charge on spilling it."""
_IDLE_PUMPING, _FREE_WITHDRAWAL = 2.0, 0.8
"""In charges: on a pump, more than its water earns by being kept; on a free choice, between keeping and spilling."""
_FILLING = 2.0
"""In charges: the reward for the last of a demand, whose squared shortage is too flat for a run to close."""
_NEARLY_MET = 1e-2
"""A shortage below this share of its demand may be no more than that."""
_ON_ITS_LIMIT = 1e-6
"""A transfer within this share of its range from a limit has stopped there."""
_NOTABLE = 1e-5
"""Less than this share of a reservoir's flow or storage is the distance that a run keeps from its limits."""
_FLAT = 1e-3
"""Water worth less than this share of the highest value may be worth nothing: a squared shortage closes that slowly."""
_ITERATIONS = 60
"""The run starts on an optimum, so one that takes longer has lost its way."""
_DELIVERY_PENALTY = 10.0
"""In charges for each reservoir: far more than missing a delivery could save in spill all the way down."""
_FIRST_BARRIER = 0.1
"""In charges on a step's flow."""
_DELIVERY_PRECISIONS, _COST_PRECISION = (1e-8, 1e-10), 1e-12
"""With the cost left in, the charge is a small part of what is minimised, so that needs more digits."""


def _paid_outflow(river: River) -> Floats:
    """The outflow past which a node's own cost stops falling, with the turbines at their highest head."""
    steps, weighed = river.system.steps, river.system.reservoirs["shortage_weight"][:, None] > 0
    turbines = np.minimum(steps["max_flow"], steps["capacity"] * steps["firm_volume"]) * (steps["power_weight"] < 0)
    return np.where(steps["outflow_weight"] < 0, np.inf, np.maximum(turbines, steps["demand"] * weighed))


def _may_transfer_less(river: River, best: Schedule, marginal: Floats) -> bool:
    """Whether a transfer stands between its limits while the water on both sides is worth the same."""
    transfers, limits = river.system.transfers[:, None], river.system.transfer_steps
    worth = transfers["own_share"] * marginal[transfers["reservoir"][:, 0]]
    worth += transfers["other_share"] * marginal[transfers["other"][:, 0]] * (transfers["other"] >= 0)
    room = _ON_ITS_LIMIT * limits["most"].max(1, keepdims=True, initial=0.0)
    between = (best.rows.moved > limits["least"] + room) & (best.rows.moved < limits["most"] - room)
    return bool((between & ~(np.abs(worth) > _FLAT)).any())


def may_spill_less(river: River, best: Schedule, marginal: Floats, head_counts: NDArray[np.bool_]) -> bool:
    """Whether there is anything for `thrifty_schedules` to gain.

    `marginal` is each node's marginal value as a share of the highest. `head_counts` says at which reservoirs the
    objective depends on the level.
    """
    if _may_transfer_less(river, best, marginal):
        return True
    steps, outflow = river.system.steps, best.rows.outflow
    turbined = (outflow - best.rows.spill) * (steps["power_weight"] < 0)
    idle = outflow - np.max([_paid_outflow(river), turbined, steps["min_outflow"], steps["soft_min_outflow"]], axis=0)
    spills = idle > _NOTABLE * river.flow[:, None]
    has_room = best.rows.storage < steps["max_storage"] - _NOTABLE * np.maximum(river.span, river.flow)[:, None]
    # A lake whose level does not count can retime its releases at no cost; any other, only if water is worthless.
    if (has_room.any(1) & ~head_counts).any():
        return bool(spills.any())
    return bool((spills & has_room & ~(np.abs(marginal) > _NOTABLE)).any())


def _delivering(river: River, best: Schedule) -> River:
    """The river with what `best` delivers as limits. A squared shortage is flat at zero, so a charge opens one."""
    system = hardened(river.system, best.rows)
    steps, limits, transfers = copied(system.steps), copied(system.transfer_steps), system.transfers
    supplied = np.minimum(best.rows.outflow, steps["demand"] * (system.reservoirs["shortage_weight"][:, None] > 0))
    steps["min_outflow"] = np.clip(supplied, steps["min_outflow"], steps["max_outflow"])
    wanted = (transfers["shortage_weight"] + transfers["shortage_price"] > 0)[:, None]
    # One that is well short has no water to spare, and is best left as it is.
    short = wanted & (best.rows.moved < (1 - _NEARLY_MET) * limits["most"])
    limits["least"] = np.where(wanted, best.rows.moved, limits["least"])
    limits["most"] = np.where(short, best.rows.moved, limits["most"])
    return river.changed(system._replace(steps=steps, transfer_steps=limits))


def charge_waste(terms: Terms, charge: float) -> None:
    """Add this charge on each hm3 that is spilt, with smaller ones for what is not kept or not delivered."""
    river, physics, transfers = terms.river, terms.physics, terms.system.transfers[:, None]
    terms.term([Row(physics.outflow, -1.0, _paid_outflow(river))], 0.0, charge)
    held = np.full(river.count, 1 / river.count)
    held[-1] += 1.0
    terms.cost(physics.storage, (-_KEEPING * charge, held))
    if len(transfers):
        wanted = transfers["shortage_weight"] + transfers["shortage_price"] > 0
        shares = np.where(wanted, -_FILLING, np.where(transfers["own_share"] > 0, _IDLE_PUMPING, _FREE_WITHDRAWAL))
        terms.cost(physics.moved, charge * shares)


def thrifty_schedules(river: River, best: Schedule, value: float, penalty: float, budget: Budget) -> Iterator[Floats]:
    """Schedules near `best` in cost, each nearer than the last. `value` and `penalty` are those of the search."""
    flow = float(river.flow.max())
    if river.system.reservoirs["serves"].any():
        river = _delivering(river, best)
        terms = Terms(river, inside(river, best.values, _FIRST_BARRIER))
        terms.limits(_DELIVERY_PENALTY * len(river.rows))
        charge_waste(terms, 1.0)
        solver = Solver(terms, _FIRST_BARRIER * flow, flow)
        for precision in _DELIVERY_PRECISIONS:
            budget.run(solver, precision=precision, most=_ITERATIONS - solver.iterations)
            yield terms.schedule(solver)
        return
    for share in _CHARGES:
        terms = operation(river, inside(river, best.values, _FIRST_BARRIER * share), penalty * value)
        charge_waste(terms, share * value)
        solver = Solver(terms, _FIRST_BARRIER * share * value * flow, value * flow)
        budget.run(solver, precision=_COST_PRECISION, most=_ITERATIONS)
        yield terms.schedule(solver)


def tidied(river: River, best: Schedule) -> Iterator[Floats]:
    """The schedule with each transfer that has stopped at a limit exactly on it. The lakes make up the difference."""
    limits, moved = river.system.transfer_steps, best.rows.moved
    room = _ON_ITS_LIMIT * limits["most"].max(1, keepdims=True, initial=0.0)
    least, most = limits["least"], limits["most"]
    exact = np.where(moved > most - room, most, np.where(moved < least + room, least, moved))
    if (exact != moved).any():
        schedule = np.vstack([best.rows.storage, exact])
        system = as_plain(river.system, run_trace(river.system, trace.FROM_STORAGE, schedule))
        yield np.vstack([releasing(system, best.rows.outflow), exact])
        yield schedule
