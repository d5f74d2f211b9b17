"""Whole CSS, WDO and PSO runs in NumPy, with the settings of the compiled ones. The tests replay them as oracles."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

import reservopt as ro
from reservopt.core.fields import Floats
from reservopt.swarm.method import turbulence_of
from reservopt.water.methods.space import WaterSpace
from reservopt_kernels.swarm.turbulence import CALM_FROM

from . import numpy_kernels as kernels

Score = Callable[[Floats], Floats]
"""Repairs a population in place, and returns its costs."""


class Draws(Protocol):
    """A source of uniform numbers. Iteration -1 is the first population."""

    def __call__(self, iteration: int, purpose: str, shape: tuple[int, ...]) -> Floats: ...


def generator_draws(seed: int) -> Draws:
    """NumPy's fastest generator."""
    generator = np.random.Generator(np.random.SFC64(seed))

    def draws(iteration: int, purpose: str, shape: tuple[int, ...]) -> Floats:
        return generator.random(shape)

    return draws


def outflow_score(case: ro.Case, write_back: float) -> Score:
    """Outflow handling for one reservoir with no firm output. The cost leaves out the objective's offset."""
    reservoir, box = kernels.PackedReservoir(case.system), WaterSpace(case, "outflow").problem.box[0]
    origin, span, low, high = box.T[:, :, None]
    per_span = np.divide(1.0, span, out=np.zeros_like(span), where=span > 0)
    inflow, depth = reservoir.series["inflow"], reservoir.series["depth"]
    columns = list(zip(*(column[:, 0].tolist() for column in (inflow, depth, low, high))))

    def score(x: Floats) -> Floats:
        outflow, path = origin + x * span, np.empty((len(x) + 1, x.shape[1]))
        path[0] = reservoir.record["initial"]
        for start, end, released, (arriving, lost, floor, ceiling) in zip(path, path[1:], outflow, columns):
            water = reservoir.area(start) * -lost
            water += start
            water += arriving
            np.subtract(water, released, out=end)
            np.maximum(end, floor, out=end)
            np.minimum(end, ceiling, out=end)
            np.subtract(water, end, out=released)
        x *= 1 - write_back
        x += write_back * np.clip((outflow - origin) * per_span, 0.0, 1.0)
        return reservoir.score(path, outflow)[1]

    return score


class _Bests:
    """Each particle's own best, and the swarm's."""

    def __init__(self, x: Floats, cost: Floats) -> None:
        self.own, self.own_cost = x.copy(), cost.copy()
        self.x, self.cost = x[:, cost.argmin()].copy(), float(cost.min())

    def update(self, x: Floats, cost: Floats) -> None:
        improved = cost < self.own_cost
        self.own[:, improved], self.own_cost[improved] = x[:, improved], cost[improved]
        if cost.min() < self.cost:
            self.x, self.cost = x[:, cost.argmin()].copy(), float(cost.min())

    def leaders(self, neighbours: int) -> Floats:
        if not neighbours:
            return self.x[:, None]
        size = len(self.own_cost)
        ring = (np.arange(size) + np.array([0, *range(-neighbours, neighbours + 1)])[:, None]) % size
        return self.own.take(ring[self.own_cost[ring].argmin(axis=0), np.arange(size)], axis=1)


def stir(x: Floats, method: Any, progress: float, draw: Callable[[], Floats]) -> None:
    """Turbulence, in place. `draw()` gives two numbers for each particle."""
    chance = turbulence_of(method.turbulence, method.paper)
    if chance and progress < CALM_FROM:
        which, amount = draw()
        (hit,) = np.nonzero(which < chance)
        rows = (which[hit] / chance * len(x)).astype(np.intp)
        x[rows, hit] = 1 - np.abs(1 - np.abs(x[rows, hit] + (1 - progress) * (2 * amount[hit] - 1) ** 3))


def pso(score: Score, variables: int, method: Any, iterations: int, draws: Draws) -> float:
    """The best cost that PSO finds."""
    x = draws(-1, "start", (variables, method.population))
    v, bests = np.zeros_like(x), _Bests(x, score(x))
    pulls = method.cognitive, method.social, method.constriction, method.max_velocity
    for k in range(iterations):
        inertia = method.inertia + k / iterations * (method.final_inertia - method.inertia)
        leaders = bests.leaders(method.neighbours)
        x, v = kernels.pso_step(x, v, bests.own, leaders, draws(k, "move", (2, *x.shape)), inertia, *pulls)
        stir(x, method, k / iterations, partial(draws, k, "stir", (2, method.population)))
        bests.update(x, score(x))
    return bests.cost


def wdo(score: Score, variables: int, method: Any, iterations: int, draws: Draws) -> float:
    """The best cost that WDO finds. Positions stay in the unit box, where gravity and pressure count double."""
    x = draws(-1, "start", (variables, method.population))
    u, cost = np.zeros_like(x), score(x)
    bests = _Bests(x, cost)
    air = method.friction, 2 * method.gravity, 2 * method.pressure, method.coriolis, method.max_velocity
    for k in range(iterations):
        rank = np.argsort(np.argsort(cost, kind="stable")) + 1.0
        anchor = bests.own if method.gravity_to == "own_best" else np.full((1, 1), 0.5)
        u = kernels.wdo_velocity(x, u, rank, bests.x, draws(k, "others", x.shape), *air, anchor=anchor)
        x = np.clip(x + 0.5 * u, 0.0, 1.0)
        stir(x, method, k / iterations, partial(draws, k, "stir", (2, method.population)))
        cost = score(x)
        bests.update(x, cost)
    return bests.cost


def into_box(x: Floats, memory: Floats, method: Any, draw: Callable[[Any], Floats]) -> Floats:
    """Harmony repair from `memory` (members, variables). `draw(escaped)` gives two numbers for each escape."""
    if method.bounds == "harmony":
        escaped = (x < 0) | (x > 1)
        choice, place = draw(escaped)
        member = (place * len(memory)).astype(np.intp)
        recalled = memory[member, np.nonzero(escaped)[0]]
        jitter = method.bandwidth * (2 * (place * len(memory) - member) - 1)
        recalled += np.where(choice < method.memory_rate * method.pitch_rate, jitter, 0.0)
        x[escaped] = np.where(choice < method.memory_rate, 1 - np.abs(1 - np.abs(recalled)), place)
    return np.clip(x, 0.0, 1.0, out=x)


class Memory:
    """The charged memory: the best points found, each newcomer in the place of the worst."""

    def __init__(self, method: Any, variables: int) -> None:
        members = max(round(method.memory * method.population), 1)
        self.x, self.cost = np.zeros((members, variables)), np.full(members, np.inf)

    def offer(self, x: Floats, cost: Floats, order: Any) -> None:
        """Offer some particles in turn."""
        for i in order:
            worst = self.cost.argmax()
            if cost[i] < self.cost[worst]:
                self.x[worst], self.cost[worst] = x[:, i], cost[i]


def css(score: Score, variables: int, method: Any, iterations: int, draws: Draws, replay: bool = False) -> float:
    """The best cost that CSS finds. With `replay`, repairs draw a number for every variable, as the kernel does."""
    x = draws(-1, "start", (variables, method.population))
    v, cost, memory = np.zeros_like(x), score(x), Memory(method, variables)
    for k in range(iterations):
        memory.offer(x, cost, np.argsort(cost, kind="stable")[: len(memory.cost)])
        signs = None
        if method.p_attract < 1:
            signs = np.where(draws(k, "signs", (len(cost), len(cost))) < method.p_attract, 1.0, -1.0)
        ramp = k / iterations * method.ramped
        first, second = draws(k, "move", (2, variables if method.draws == "variable" else 1, len(cost)))
        new = kernels.css_force(x, cost, method.radius, method.epsilon, signs)
        new *= method.alpha * (1 + ramp) * first
        new += method.beta * (1 - ramp) * second * v
        new += x

        def draw(escaped: Any, k: int = k) -> Floats:
            return draws(k, "repair", (2, *escaped.shape))[:, escaped] if replay else draws(k, "", (2, escaped.sum()))

        into_box(new, memory.x, method, draw)
        x, v = new, new - x
        cost = score(x)
    return float(min(memory.cost.min(), cost.min()))
