import io
import sys

import numba
import numpy as np
import pytest
from numba.core import event
from pytest import approx
from scipy import optimize

import reservopt as ro

BOUNDS = [(-5, 5)] * 3


def bowl(x, centre=1.5):
    return ((x - centre) ** 2).sum(axis=0)


@numba.njit
def compiled_bowl(x, centre):
    if centre > 100:
        raise KeyError("too far")
    return ((x - centre) ** 2).sum()


def test_plain_vectorised_and_compiled_functions_take_the_same_path():
    options = {"seed": 3, "iterations": 20, "args": (2.0,)}
    plain = ro.minimize(bowl, BOUNDS, "pso", **options)
    assert isinstance(plain, optimize.OptimizeResult)
    assert ro.minimize(bowl, BOUNDS, "pso", vectorized=True, **options).x == approx(plain.x)
    assert ro.minimize(compiled_bowl, BOUNDS, "pso", **options).x == approx(plain.x)


def test_no_python_runs_for_each_point_of_a_compiled_function():
    limits = [
        optimize.LinearConstraint([1, 1, 0], -np.inf, 2),
        optimize.NonlinearConstraint(numba.njit(lambda x: x[2]), -1, 0.5),
    ]
    options = {"seed": 1, "args": (2.0,), "constraints": limits, "population": 100}
    ro.minimize(compiled_bowl, BOUNDS, "pso", iterations=1, **options)
    events = []
    sys.setprofile(lambda *_: events.append(1))
    try:
        result = ro.minimize(compiled_bowl, BOUNDS, "pso", iterations=3000, **options)
    finally:
        sys.setprofile(None)
    assert len(events) < result.nfev / 20
    assert result.x == approx([1, 1, 0.5], abs=0.02)


def test_as_a_method_of_scipy():
    seen = []
    result = optimize.minimize(
        bowl,
        [0, 0, 0],
        args=(2.0,),
        method=ro.minimize,
        bounds=optimize.Bounds(-5, 5),
        constraints=optimize.NonlinearConstraint(lambda x: x[0], -np.inf, 1),
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"method": "pso", "seed": 1, "maxiter": 150, "population": 20},
    )
    assert result.success
    assert result.x == approx([1, 2, 2], abs=0.02)
    assert len(seen) == 151
    with pytest.raises(ro.InputError, match="bounds: are missing"):
        optimize.minimize(bowl, [0, 0], method=ro.minimize)


def test_an_equality_holds_to_its_tolerance():
    line = {"type": "eq", "fun": lambda x: x[0] + x[1]}
    result = ro.minimize(bowl, BOUNDS, "pso", seed=1, constraints=line, equality_tolerance=0.01, vectorized=True)
    assert result.success
    assert abs(result.x[:2].sum()) <= 0.01


def test_impossible_constraints_are_no_success():
    result = ro.minimize(
        bowl, BOUNDS, "pso", seed=1, iterations=60, constraints={"type": "ineq", "fun": lambda x: x[0] - 6}
    )
    assert not result.success
    assert result.constr_violation == approx(1)


def test_a_start_is_never_lost():
    assert ro.minimize(bowl, BOUNDS, "pso", x0=[[0, 0, 0], [1.5, 1.5, 1.5]], iterations=0).fun == 0


def test_the_users_exception_comes_through():
    for function in (compiled_bowl, compiled_bowl.py_func):
        with pytest.raises(KeyError, match="too far"):
            ro.minimize(function, BOUNDS, "pso", args=(101.0,))


def test_ctrl_c_in_the_function_returns_the_best_so_far():
    values = []

    def interrupted(x):
        if len(values) == 130:
            raise KeyboardInterrupt
        values.append(bowl(x))
        return values[-1]

    result = ro.minimize(interrupted, BOUNDS, "pso", population=50, seed=1)
    assert (result.stop_reason, result.success, result.fun) == ("interrupted", False, min(values[:100]))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: x, {}, "must return one number"),
        (lambda x: None, {}, "real numbers"),
        (lambda x: x.sum(axis=1), {"vectorized": True}, "each column of x is a point"),
        (bowl, {"constraints": bowl}, "NonlinearConstraint"),
        (bowl, {"constraints": optimize.NonlinearConstraint(bowl, 1, 0)}, "lb is above ub"),
        (bowl, {"constraints": optimize.NonlinearConstraint(bowl, [0, 0], [1, 1, 1])}, "of one length"),
        (bowl, {"x0": [[0, 0, 0], [0]]}, "x0"),
        (bowl, {"handling": "corridor"}, "corridor handling .* for reservoirs"),
        (bowl, {"handling": "slack"}, "slack handling .* for generators"),
        (lambda x: x[:1] if x[0] > 0 else 1.0, {}, "differing shapes"),
        (bowl, {"method": "dp"}, "use css"),
    ],
)
def test_misuse(function, options, message):
    with pytest.raises(ro.InputError, match=message):
        ro.minimize(function, BOUNDS, **({"method": "pso"} | options))


def test_the_first_of_scipys_two_budgets_stops_the_run():
    runs = [ro.minimize(bowl, BOUNDS, "pso", population=10, maxiter=5, maxfev=most) for most in (30, 1000)]
    assert [run.nfev for run in runs] == [30, 60]


def test_new_args_and_bounds_need_no_new_code():
    @numba.njit
    def shifted(x, centre, weights):
        return (weights * (x - centre) ** 2).sum()

    def solved(centre, size):
        cap = optimize.LinearConstraint(np.ones((size, size)), ub=100 + centre)
        options = {"args": (centre, np.ones(size)), "constraints": cap, "seed": 1, "iterations": 200}
        return ro.minimize(shifted, [(-size, size)] * size, "pso", **options).x

    assert solved(1.0, 2) == approx([1, 1], abs=1e-4)
    with event.install_recorder("numba:compile") as compilations:
        assert solved(-2.0, 3) == approx([-2, -2, -2], abs=1e-4)
    assert not compilations.buffer


def test_compiled_functions_of_every_kind():
    @numba.njit("float64(float64[::1], float64[::1], float64)")
    def with_scratch(x, scratch, centre):
        scratch[:] = x - centre
        return (scratch**2).sum()

    @numba.njit
    def with_list(x, centres):
        return sum([(x[k] - centres[k]) ** 2 for k in range(len(x))])

    scratch = np.full(3, np.nan)
    for function, args in ((with_scratch, (scratch, 2)), (with_list, (numba.typed.List([2.0, 2.0, 2.0]),))):
        assert ro.minimize(function, BOUNDS, "pso", args=args, seed=1).x == approx([2, 2, 2])
    assert np.isfinite(scratch).all()
    with pytest.raises(ro.InputError, match="Numba cannot compile it"):
        ro.minimize(with_list, BOUNDS, "pso", args=(object(),))


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_masked_value_is_no_value(vectorized):
    def right_half(x):
        return np.ma.masked_where(x[0] < 2, bowl(x))

    assert ro.minimize(right_half, BOUNDS, "pso", seed=1, vectorized=vectorized).x == approx([2, 1.5, 1.5], abs=1e-3)


@pytest.mark.parametrize("method", ["css", "ecss", "wdo", "iwdo", "pso", "pso-ca"])
@pytest.mark.parametrize("as_function", [True, False])
def test_particles_stay_on_linear_equalities(method, as_function):
    rng = np.random.default_rng(1)
    weights, matrix = rng.uniform(1, 5, (8, 1)), np.vstack([np.ones(8), rng.normal(size=8), 2 * np.ones(8)])
    right, bounds = matrix @ rng.uniform(0, 3, 8), [(0, 10)] * 8

    def cost(x):
        return (weights * (x.reshape(8, -1) + 1) ** 2).sum(axis=0)

    independent = optimize.LinearConstraint(matrix[:2], right[:2], right[:2])
    optimum = optimize.minimize(cost, np.ones(8), bounds=bounds, constraints=independent).fun
    limit = optimize.LinearConstraint(matrix, right, right)
    if as_function:
        limit = {"type": "eq", "fun": lambda x: matrix @ x - right[:, None]}
    options = {"seed": 1, "vectorized": True, "evaluations": 3000 if method == "ecss" else 15_000}
    result = ro.minimize(cost, bounds, method, constraints=limit, **options)
    assert result.success and result.history.feasible.min() == result.history.feasible.max()
    assert matrix @ result.x == approx(right, abs=1e-10)
    assert result.fun == approx(optimum, rel=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_a_start_moves_to_the_nearest_point_on_the_equalities(seed):
    rng = np.random.default_rng(seed)
    matrix, start, seen = rng.normal(size=(1 + seed % 5, 7)), rng.random(7).round(seed % 3), []
    right = matrix @ rng.random(7).round(seed % 2)
    options = {"bounds": [(0, 1)] * 7, "constraints": optimize.LinearConstraint(matrix, right, right)}
    ro.minimize(lambda x: seen.append(x) or 0.0, method="pso", x0=start, seed=seed, iterations=3, **options)
    assert np.abs(np.array(seen) @ matrix.T - right).max() < 1e-9
    assert seen[0] == approx(optimize.minimize(bowl, start, (start,), tol=1e-12, **options).x, abs=1e-5)


def test_equalities_out_of_reach_or_curved_are_reported():
    beyond = ro.minimize(bowl, BOUNDS, "pso", seed=1, constraints=optimize.LinearConstraint([1, 1, 1], 16, 16))
    assert (beyond.success, beyond.constr_violation) == (False, approx(1, abs=1e-5))
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    assert "not linear" in ro.minimize(bowl, BOUNDS, "pso", seed=1, constraints=circle, equality_tolerance=0.1).message


def test_scipys_protocol_for_custom_methods():
    passed = {"jac": None, "hess": None, "hessp": None, "bounds": BOUNDS, "constraints": (), "maxiter": 0}
    assert ro.minimize(bowl, np.full(3, 2.0), (2.0,), **passed).fun == 0
    assert ro.minimize(fun=bowl, x0=np.full(3, 2.0), args=(2.0,), **passed).fun == 0
    with pytest.warns(optimize.OptimizeWarning, match="workers"):
        options = {"workers": 1, "disp": 1, "maxiter": 0}
        assert optimize.minimize(bowl, [1.5] * 3, method=ro.minimize, bounds=BOUNDS, options=options).fun == 0
    with pytest.raises(ro.InputError, match="workers"):
        ro.minimize(bowl, [0, 0, 0], bounds=BOUNDS, workers=1)


@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState])
def test_a_generator_gives_the_seed(source):
    shared = source(5)
    first, second, again = (ro.minimize(bowl, BOUNDS, rng=rng, iterations=1) for rng in (shared, shared, source(5)))
    assert first.fun == again.fun == ro.minimize(bowl, BOUNDS, seed=first.seed, iterations=1).fun != second.fun


@pytest.mark.parametrize(
    "limits",
    [
        [{"type": "ineq", "fun": lambda x: x.sum(0) - 10}, {"type": "ineq", "fun": lambda x: 20 - 2 * x.sum(0)}],
        optimize.LinearConstraint(np.ones(8), 10 - 1e-3, 10 + 1e-3),
    ],
)
def test_an_equality_that_is_written_as_inequalities(limits):
    weights = np.arange(1.0, 9.0)
    result = ro.minimize(lambda x: weights @ x**2, [(0, 10)] * 8, "pso", seed=1, constraints=limits, vectorized=True)
    assert (result.success, result.fun) == (True, approx(100 / (1 / weights).sum(), rel=1e-3))


def test_a_record_in_args():
    record = np.array([(1.0, 2.0)], dtype=[("centre", "f8"), ("floor", "f8")])[0]
    function = numba.njit(lambda x, given: ((x - given.centre) ** 2).sum() + given.floor)
    assert ro.minimize(function, BOUNDS, "pso", args=(record,), seed=1).fun == approx(2)


@pytest.mark.parametrize(("centre", "expected"), [(1.0, 1.0), (-4.0, 0.0), (12.0, 10.0)])
def test_a_band_that_is_narrow_only_beside_generous_bounds(centre, expected):
    band = optimize.LinearConstraint([[1, 0]], 0, 10)
    result = ro.minimize(bowl, [(-1e4, 1e4)] * 2, "pso", seed=1, args=(centre,), constraints=band, vectorized=True)
    assert (result.success, result.x) == (True, approx([expected, centre], abs=1e-5))


def test_narrow_bands_beside_an_equality():
    limits = optimize.LinearConstraint([[1, 0], [0, 1], [1, 1]], [0, 0, 10], [10, 10, 10])
    options = {"seed": 1, "constraints": limits, "vectorized": True}
    result = ro.minimize(lambda x: (x[0] - 3) ** 2, [(-1e4, 1e4)] * 2, "pso", **options)
    assert result.x == approx([3, 7], abs=1e-5)
    assert result.history.feasible[0] > 25


def test_scipy_ignores_what_a_callback_returns_and_a_direct_call_stops_on_true():
    def through_scipy(callback):
        options = {"method": "pso", "seed": 1, "maxiter": 5}
        return optimize.minimize(bowl, [0, 0, 0], method=ro.minimize, bounds=BOUNDS, callback=callback, options=options)

    def stop(x):
        raise StopIteration

    log = io.StringIO()
    for callback in (lambda x: log.write(f"{x}\n"), lambda intermediate_result: True):
        assert (through_scipy(callback).nit, through_scipy(callback).success) == (5, True)
    assert through_scipy(stop).stop_reason == "callback"
    for callback in (stop, lambda x: True):
        assert ro.minimize(bowl, BOUNDS, "pso", iterations=5, jac=None, callback=callback).stop_reason == "callback"
