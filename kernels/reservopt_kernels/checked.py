"""The compiled side of the public kernels: check the shapes, allocate, and call the code that the search uses."""

import math

import numpy as np

from .arrays import Floats
from .compiler.jit import kernel
from .compiler.lanes import WIDTH
from .dispatch import loss
from .swarm.charged import set_charges
from .swarm.force import Law, pair_forces, work_shapes
from .swarm.pso import Pulls, move_particles
from .swarm.state import sort_particles
from .swarm.wdo import DRAWN, Air, blow
from .water.balance import resettle, route
from .water.packed import System
from .water.settle import WORK_ROWS, Paths

_Five = tuple[float, float, float, float, float]


@kernel
def _with_withdrawals(system: System, size: int) -> tuple[System, Floats]:
    """The system with its withdrawals, which must all be fixed, in its inflows; and their volumes for each particle."""
    steps, count = system.steps.copy(), system.steps.shape[1]
    moved = np.empty((system.transfer_steps.size, size))
    for k in range(len(system.transfers)):
        transfer = system.transfers[k]
        for t in range(count):
            volume = system.transfer_steps[k, t].most
            if system.transfer_steps[k, t].least < volume:
                raise ValueError(
                    "the case has a pump, or a withdrawal that may fall short, so outflows alone do not make a "
                    "schedule; score it with reservopt.simulate"
                )
            steps[transfer.reservoir, t].inflow += transfer.own_share * volume
            if transfer.other >= 0:
                steps[transfer.other, t].inflow += transfer.other_share * volume
            for j in range(size):
                moved[k * count + t, j] = volume
    return System(system[0], steps, *system[2:]), moved


@kernel
def water_balance(system: System, outflow: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    if len(system.reservoirs) != len(system.steps) or len(outflow) != system.steps.size:
        raise ValueError("outflow must have shape (reservoirs * steps, particles)")
    size = outflow.shape[1]
    storage, power = np.empty(outflow.shape), np.empty(outflow.shape)
    objective, violation = np.empty(size), np.empty(size)
    if system.plain:
        route(system, outflow, storage, power, objective, violation)
    else:
        system, moved = _with_withdrawals(system, size)
        goals = system.goals[-1, 0].goal + 1 if len(system.goals) else 0
        work = np.empty((WORK_ROWS, max(len(system.reservoirs), goals), WIDTH))
        route(system, outflow, storage, power, objective, violation)
        resettle(system, Paths(storage, outflow, moved), work, power, objective, violation)
    for j in range(size):
        objective[j] = system.offset + system.sign * objective[j]
        for r in range(len(system.reservoirs)):
            if math.isnan(storage[(r + 1) * system.steps.shape[1] - 1, j]):
                objective[j] = violation[j] = np.nan
    return storage, power, objective, violation


@kernel
def b_loss(output: Floats, b: Floats, b0: Floats, b00: float, base_mva: float) -> Floats:
    result = np.empty(output.shape[1])
    loss.b_loss(output, b, b0, b00, base_mva, result)
    return result


@kernel
def css_force(x: Floats, cost: Floats, radius: float, epsilon: float, p_attract: float, key: int) -> Floats:
    variables, size = x.shape
    if len(cost) != size or size == 0:
        raise ValueError("position must have shape (variables, particles) and cost (particles,), with a particle")
    order, scores = np.empty(size, np.int64), np.empty((3, size))
    for i in range(size):
        order[i], scores[0, i], scores[1, i] = i, cost[i], 0.0
        if math.isnan(cost[i]):
            scores[0, i] = scores[1, i] = np.inf
    sort_particles(scores[0], scores[1], order)
    set_charges(scores[0], scores[1], size, scores[2])
    centred, weights, sums = work_shapes(variables, size)
    first, second = centred[0] * centred[1], weights[0] * weights[1]
    work = np.empty(first + second + 8)
    work = work[-np.int64(work.ctypes.data) % 64 // 8 :]  # From the first cache line on.
    force, law = np.empty(x.shape), Law(radius, epsilon, p_attract)
    spaces = work[:first].reshape(centred), work[first : first + second].reshape(weights)
    pair_forces(x, scores[2], order, law, key, spaces[0], spaces[1], np.empty(sums), force)
    return force


@kernel
def wdo_velocity(x: Floats, v: Floats, rank: Floats, best: Floats, key: int, air: _Five) -> Floats:
    if v.shape != x.shape or len(rank) != x.shape[1] or len(best) != len(x):
        raise ValueError(
            "position and velocity must be (variables, particles), rank (particles,) and best (variables,)"
        )
    if x.size >= 2**31:
        raise ValueError("position must have fewer than 2**31 elements")
    out, nothing, settings = np.empty(x.shape), np.empty((0, 0)), Air(air[0], air[1], air[2], air[3], air[4], 0.0)
    inverse, others = np.empty(len(rank)), np.empty(len(rank) + DRAWN, np.int32)
    for j in range(len(rank)):
        inverse[j] = 1.0 / rank[j]
    blow(x, v, inverse, best, nothing, nothing, x.shape[1], range(len(x)), settings, key, others, out)
    return out


@kernel
def pso_step(x: Floats, v: Floats, own: Floats, best: Floats, key: int, pulls: _Five) -> tuple[Floats, Floats]:
    if v.shape != x.shape or own.shape != x.shape or len(best) != len(x):
        raise ValueError("position, velocity and own_best must be (variables, particles), and best (variables,)")
    new_x, new_v = np.empty(x.shape), np.empty(x.shape)
    settings = Pulls(pulls[0], pulls[1], pulls[2], pulls[3], pulls[4])
    move_particles(x, v, own, best, np.empty(0, np.int32), x.shape[1], range(len(x)), settings, key, new_x, new_v)
    return new_x, new_v
