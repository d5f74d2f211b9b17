"""First populations in which each reservoir releases steadily, as points whose variables are outflows.

Storages or outflows that are drawn step by step zigzag, and on a long horizon a swarm spends its whole budget on
smoothing that out. No exact method has a part in these points, and no objective is looked at.
"""

from collections.abc import Callable

import numpy as np

from reservopt_kernels.swarm import kept
from reservopt_kernels.swarm.water import ORIGIN, SPAN, WaterProblem
from reservopt_kernels.water.packed import System

from ...core.fields import Floats

Route = Callable[[Floats], Floats]
"""Repairs points, (variables, particles), and returns `kept`'s storages, outflows and powers as
(3, reservoirs, steps, particles)."""

UNSTEADY_EVERY = 6
"""One in so many particles keeps its random outflows. Most rules move by the differences between particles, and steady
ones may have none: a pond that only a pump fills would never release."""

_ROUNDS, _LARGEST_FACTOR = 40, 2.0
"""The rounds of scaling outflows towards the system's firm output, and the most by which one round scales them."""
_PROMPT_SHARE, _LATEST = 1 / 3, 0.9
"""The share of particles whose lakes all join in the first round, and the share of the rounds by which any has."""
_SAFETY = 1.001
"""The outputs near their aim from either side, so the lowest aim is this many times the firm output."""


def _mean_flows(system: System) -> Floats:
    """The mean hm3 a step that each reservoir could release: the inflow and stored water of it and of all above it."""
    stored = system.reservoirs["initial"] - system.steps["min_storage"][:, -1]
    flows = np.maximum(system.steps["inflow"].mean(1) + stored / system.steps.shape[1], 0.0)
    for r in np.flatnonzero(system.reservoirs["downstream"] >= 0):
        flows[system.reservoirs["downstream"][r]] += flows[r]
    return flows


def shares_of(values: Floats, origin: Floats, span: Floats) -> Floats:
    """The variables that stand for some values."""
    return np.clip((values - origin) / np.where(span > 0, span, np.inf), 0.0, 1.0)


def steady_points(problem: WaterProblem, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Points with one share for each transfer, and one outflow for each reservoir: up to twice what it has or can use.

    Most lie near that flow itself. Half of each draw is common to a particle's reservoirs, since a river that stores
    or releases as one wastes least.
    """
    (size, steps), count = problem.system.steps.shape, shape[1]
    origin, span = (problem.box[..., column].mean(1, keepdims=True) for column in (ORIGIN, SPAN))
    usual = np.minimum(_mean_flows(problem.system)[:, None], origin + span)
    reach = rng.random(count)
    outflows = usual * (1 + reach * (rng.random(count) + rng.random((size, count)) - 1))
    transfers = rng.random((shape[0] // steps - size, count))
    return np.repeat(np.vstack([shares_of(outflows, origin, span), transfers]), steps, 0)


def steady_targets(uniform: Floats) -> Floats:
    """Random storage targets, of which every second particle keeps its first throughout.

    A lake never releases more than it can use to reach a target, so random ones do not zigzag. The storages that a
    steady outflow leaves would be poor targets: they ask the lake to stay low all through a dry spell.
    """
    return np.where(np.arange(uniform.shape[1]) % 2, uniform, uniform[0])


def following_firm(problem: WaterProblem, route: Route, x: Floats, rng: np.random.Generator) -> Floats:
    """The steady points x, with each step's outflows scaled until the system makes a steady output.

    That output lies from the firm output, which hoards the most water, up to what the point made on average; most
    particles are near the first. Lower lakes join later, and until then stay full and keep their heads.
    """
    system, (size, steps), count, points = problem.system, problem.system.steps.shape, x.shape[1], x.copy()
    firm, factors = system.load["firm"][:, None], system.reservoirs["plant_factor"]
    mean_output = np.tensordot(factors, route(x)[kept.POWER], 1).mean(0)
    aim = _SAFETY * firm + rng.random(count) ** 3 * np.maximum(mean_output - firm.mean(), 0.0)
    flows, stores = _mean_flows(system), (system.steps["max_storage"] > system.steps["min_storage"]).any(1)
    lowness = (flows - flows[stores].min(initial=flows.max())) / (flows.max() or 1.0)
    lateness = np.maximum(rng.random(count) - _PROMPT_SHARE, 0.0) / (1 - _PROMPT_SHARE)
    joins = _LATEST * _ROUNDS * np.outer(lowness, lateness)
    variables = points[: size * steps].reshape(size, steps, count)
    for number in range(_ROUNDS):
        variables *= (number >= joins)[:, None]
        routed = route(points)
        output = np.maximum(np.tensordot(factors, routed[kept.POWER], 1), np.finfo(float).tiny)
        scale = np.minimum(aim, _LARGEST_FACTOR * output) / output
        outflows = routed[kept.OUTFLOW] * np.maximum(scale, 1 / _LARGEST_FACTOR)
        variables[:] = shares_of(outflows, problem.box[..., ORIGIN, None], problem.box[..., SPAN, None])
    return points
