"""Every rule's whole run against plain NumPy, given the same random numbers: each point that is scored must match."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import reservopt as ro
from bench import numpy_kernels, numpy_runs
from bench.cases import dez
from tests.kernels.draws import grid, halves, pairs, quick_grid, quick_pairs, subkey

SEED, VARIABLES, SIZE, ITERATIONS = 11, 19, 21, 8


def key_of(iteration, turn=0):
    return subkey(subkey(SEED, iteration + 1), turn)


def replayed(iteration, purpose, shape):
    key = subkey(SEED, -1) if purpose == "start" else key_of(iteration)
    key = subkey(key, ("signs", "repair").index(purpose)) if purpose in ("signs", "repair") else key
    if purpose == "stir":
        return pairs(subkey(key, -1), np.arange(shape[1]))
    if purpose == "others":
        return halves(key, *shape)
    return quick_grid(key, *shape[1:]) if len(shape) == 3 else grid(key, *shape)[0]


class Recorder:
    def __init__(self, rugged=False):
        self.points, self.rugged = [], rugged

    def __call__(self, x):
        self.points.append(x.copy())
        return (
            np.sin(40 * x + 1).sum(axis=0)
            if self.rugged
            else ((x - np.linspace(0, 1, len(x))[:, None]) ** 2).sum(axis=0)
        )


def check(method, twin, rugged=False, **options):
    ours, theirs = Recorder(rugged), Recorder(rugged)
    method = method.replace(population=SIZE)
    ro.minimize(ours, [(0, 1)] * VARIABLES, method, seed=SEED, iterations=ITERATIONS, vectorized=True)
    twin(theirs, VARIABLES, method, ITERATIONS, replayed, **options)
    assert_allclose(np.hstack(ours.points), np.hstack(theirs.points), atol=1e-6)
    return ours.points


@pytest.mark.parametrize("method", [ro.PSO(), ro.PSO(paper="ma", handling="auto"), ro.PSO(neighbours=3)])
def test_pso(method):
    check(method, numpy_runs.pso)


@pytest.mark.parametrize("method", [ro.WDO(), ro.WDO(paper="bayraktar")])
def test_wdo(method):
    check(method, numpy_runs.wdo)


@pytest.mark.parametrize("method", [ro.CSS(), ro.CSS(bounds="clip"), ro.CSS(paper="ozyon")])
def test_css(method):
    check(method, numpy_runs.css, replay=True)


def enhanced_css(score, variables, method, iterations, draws):
    x = draws(-1, "start", (variables, method.population))
    v, cost, memory = np.zeros_like(x), score(x), numpy_runs.Memory(method, variables)
    memory.offer(x, cost, range(len(cost)))
    for k in range(iterations):
        for j in range(len(cost)):
            key, rank = key_of(k, j), np.argsort(np.argsort(cost, kind="stable"))
            signs = np.empty((len(cost), len(cost)))
            signs[rank] = np.where(pairs(subkey(key, 0), np.arange(len(cost)))[0] < method.p_attract, 1, -1)[:, None]
            force = numpy_kernels.css_force_broadcast(x, cost, method.radius, method.epsilon, signs)[:, j]
            first, second = quick_pairs(key, np.arange(variables)) if method.draws == "variable" else pairs(key, 0)
            ramp = k / iterations
            new = x[:, j] + first * method.alpha * (1 + ramp) * force + second * method.beta * (1 - ramp) * v[:, j]
            repairs = quick_grid(subkey(key, 1), variables, 1)
            new = numpy_runs.into_box(new[:, None], memory.x, method, lambda out, r=repairs: r[:, out])
            x[:, j], v[:, j], cost[j] = new[:, 0], new[:, 0] - x[:, j], score(new)[0]
            memory.offer(x, cost, [j])


@pytest.mark.parametrize("settings", [{}, {"p_attract": 0.7, "draws": "particle"}])
def test_enhanced_css(settings):
    check(ro.CSS(enhanced=True, **settings), enhanced_css)


def improved_wdo(score, variables, method, iterations, draws):
    y = 2 * draws(-1, "start", (variables, method.population)) - 1
    u, cost, stalled = np.zeros_like(y), score((y + 1) / 2), 0
    best, best_cost, best_u = y[:, cost.argmin()], cost.min(), u[:, 0]
    air = method.friction, method.gravity, method.pressure, method.coriolis, method.max_velocity
    for k in range(iterations):
        rank = np.argsort(np.argsort(cost, kind="stable")) + 1.0
        u = numpy_kernels.wdo_velocity(y, u, rank, best, draws(k, "others", y.shape), *air)
        y = np.clip(y + u, -1, 1)
        cost, stalled = score((y + 1) / 2), stalled + 1
        if cost.min() < best_cost:
            best, best_cost, best_u, stalled = y[:, cost.argmin()], cost.min(), u[:, cost.argmin()], 0
        if stalled >= method.mutate_after:
            jump = best_u + method.max_velocity * (1 - k / iterations) * (
                2 * pairs(key_of(k, 1), np.arange(variables))[0] - 1
            )
            trial = np.clip(best + jump, -1, 1)
            if (value := score((trial[:, None] + 1) / 2)[0]) < best_cost:
                best, best_cost, best_u, stalled = trial, value, jump, 0


def test_improved_wdo():
    batches = check(ro.WDO(improved=True, mutate_after=1, gravity_to="centre", turbulence=0), improved_wdo, rugged=True)
    assert any(batch.shape[1] == 1 for batch in batches)


def cultural_pso(score, variables, method, iterations, draws):
    x = draws(-1, "start", (variables, method.population))
    v, cost, age, size = np.zeros_like(x), score(x), np.zeros(method.population), method.population
    own, own_cost = x.copy(), cost.copy()
    (low, low_cost, high_cost), high = np.full((3, variables), np.inf), np.full(variables, -np.inf)
    for k in range(iterations):
        for i in np.argsort(cost, kind="stable")[: round(method.acceptance * size)]:
            under, over = (x[:, i] < low) | (cost[i] < low_cost), (x[:, i] > high) | (cost[i] < high_cost)
            low[under], low_cost[under], high[over], high_cost[over] = x[under, i], cost[i], x[over, i], cost[i]
        first, second = draws(k, "move", (2, *x.shape))
        a, b = method.cognitive * first * (own - x), method.social * second * (own[:, [own_cost.argmin()]] - x)
        pull = np.where(x < low[:, None], abs(a) + abs(b), np.where(x > high[:, None], -abs(a) - abs(b), a + b))
        inertia = method.inertia + k / iterations * (method.final_inertia - method.inertia)
        v = np.clip(inertia * v + pull, -method.max_velocity, method.max_velocity)
        x, key, stale = np.clip(x + v, 0, 1), subkey(key_of(k), 0), []
        for i in np.flatnonzero(age >= method.stale_after):
            place = int(pairs(key, -1 - i)[0, 0] * (len(stale) + 1))
            stale.append(i)
            stale[-1], stale[place] = stale[place], i
        if len(stale) >= method.stale_share * size:
            for i, j in zip(stale[::2], stale[1::2]):
                x[:, [i, j]] = method.crossover * x[:, [i, j]] + (1 - method.crossover) * x[:, [j, i]]
            chance, amount = grid(key, *x.shape)[:, :, stale]
            jump = (chance < method.mutation_rate) * method.mutation_size * (1 - k / iterations) * (2 * amount - 1)
            x[:, stale], age[stale] = np.clip(x[:, stale] + jump, 0, 1), 0
        cost = score(x)
        improved = cost < own_cost
        own[:, improved], own_cost[improved], age = x[:, improved], cost[improved], np.where(improved, 0, age + 1)


def test_cultural_pso():
    method = ro.PSOCA(neighbours=0, stale_after=2, mutation_rate=0.3, acceptance=0.2)
    revived, left = (check(method.replace(stale_after=k), cultural_pso, rugged=True) for k in (2, 99))
    assert not np.allclose(revived, left)


@pytest.mark.parametrize(("kind", "twin"), [(ro.PSO, numpy_runs.pso), (ro.WDO, numpy_runs.wdo)])
@pytest.mark.parametrize("objective", ["hydropower", "supply"])
def test_a_reservoir_run_is_the_benchmarks_numpy_run(kind, twin, objective):
    case, method = dez(60, objective), kind(population=SIZE, handling="outflow", initial="uniform", write_back=0.3)
    expected = case.system.offset + twin(numpy_runs.outflow_score(case, 0.3), 60, method, 5, replayed)
    assert ro.solve(case, method, seed=SEED, iterations=5).objective == pytest.approx(expected, rel=1e-9)
