import sys

import numba
import numpy as np
import pytest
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
        (bowl, {"paper": "ma"}, "corridor handling"),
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
