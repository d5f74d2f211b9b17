import numpy as np
import pytest

from reservopt.dispatch.methods.reach import diagnose_dispatch
from reservopt.dispatch.methods.space import DispatchSpace
from reservopt.dispatch.simulation.audit import audit
from reservopt_kernels.day.evaluate import evaluate_day
from reservopt_kernels.dispatch.loss import b_loss
from tests.dispatch.fleets import allowed, builtin, cost, delivered, fleet, random_case, unit


def evaluate(case, x, repair=True, first=0, count=None):
    costs, violations = np.full((2, x.shape[1]), -1.0)
    day, _, output, workspace = DispatchSpace(case, "auto").problem
    evaluate_day(day, x, first, count or x.shape[1], repair, costs, violations, output, workspace)
    return costs, violations


def outputs(case, x):
    return np.column_stack([DispatchSpace(case, "auto").schedule(column)[0] for column in x.T])


@pytest.mark.parametrize("units", [1, 2, 3, 4, 15, 140])
@pytest.mark.parametrize("particles", [0, 1, 15, 16, 25, 100])
def test_b_loss_matches_numpy_on_an_asymmetric_matrix(units, particles):
    rng = np.random.default_rng(units)
    output, b, b0 = rng.uniform(0, 400, (units, particles)), rng.normal(size=(units, units)), rng.normal(size=units)
    loss, p = np.empty(particles), output / 80
    b_loss(output, b, b0, 0.3, 80.0, loss)
    np.testing.assert_allclose(loss, 80 * (np.einsum("ik,ij,jk->k", p, b, p) + b0 @ p + 0.3), rtol=1e-9)


@pytest.mark.parametrize(("b", "b0", "loss"), [((2, 3), 3, 5), ((3, 2), 3, 5), ((3, 3), 2, 5), ((3, 3), 3, 4)])
def test_b_loss_refuses_wrong_shapes(b, b0, loss):
    with pytest.raises(ValueError, match="b_loss needs"):
        b_loss(np.ones((3, 5)), np.ones(b), np.ones(b0), 0.0, 100.0, np.empty(loss))


@pytest.mark.parametrize("size", [1, 2, 3, 6, 20])
def test_repair_is_feasible_whenever_the_case_is_and_then_changes_nothing(size):
    for seed in range(40):
        case = random_case(seed, size, kinds=("none", "convex", "uniform"))
        x = np.random.default_rng(seed).uniform(-0.3, 1.3, (size, 12))
        x[:, 0], x[:, 1], x[0, 2] = 0, 1, np.nan
        costs, violations = evaluate(case, x)
        output = outputs(case, x)
        missed = np.abs(delivered(case, output) - case.demand_mw)
        assert ((x >= 0) & (x <= 1)).all()
        assert all(allowed(g, p).all() for g, p in zip(case.generators, output))
        np.testing.assert_allclose(costs, cost(case, output), rtol=1e-12)
        if diagnose_dispatch(case) is None:
            assert not violations.any() and missed.max() < 2e-8
            again = np.column_stack([DispatchSpace(case, "auto").point(p) for p in output.T])
            before = again.copy()
            assert not evaluate(case, again)[1].any()
            assert np.array_equal(again, before)
        else:
            np.testing.assert_allclose(violations, missed)


def test_repair_finds_the_one_choice_of_zones_that_works():
    case = fleet(0b10110101, *(unit(0, 2**k, prohibited_mw=[[0, 2**k]]) for k in range(8)))
    x = np.random.default_rng(0).random((8, 30))
    assert not evaluate(case, x)[1].any()
    assert (x.T == [1, 0, 1, 0, 1, 1, 0, 1]).all()


def test_repair_leaves_units_on_their_limits_until_it_needs_them():
    for demand, expected in [(170, [0, 1, 0.7]), (230, [0.3, 1, 1]), (60, [0, 0.6, 0])]:
        x = np.array([[0.0], [1.0], [0.5]])
        evaluate(fleet(demand, *[unit(0, 100)] * 3), x)
        np.testing.assert_allclose(x[:, 0], expected)


def test_repair_does_not_look_at_costs():
    case = builtin("dispatch-15")
    other = case.replace(generators=[g.replace(cost={"linear": k}) for k, g in enumerate(case.generators)])
    x = np.random.default_rng(0).random((15, 20))
    y = x.copy()
    evaluate(case, x), evaluate(other, y)
    assert np.array_equal(x, y)


def test_only_the_particles_asked_for_are_touched():
    case, x = builtin("dispatch-15"), np.random.default_rng(0).random((15, 4))
    before = x.copy()
    costs, violations = evaluate(case, x, first=2, count=1)
    assert (x != before).any(axis=0).tolist() == (costs > 0).tolist() == [False, False, True, False]
    assert violations.tolist() == [-1, -1, 0, -1]


def test_without_repair_the_violation_is_the_audits():
    case, x = builtin("dispatch-15"), np.random.default_rng(0).random((15, 20))
    before = x.copy()
    _, violations = evaluate(case, x, repair=False)
    assert np.array_equal(x, before)
    expected = [sum(v.amount for v in audit(case, p)["violations"]) for p in outputs(case, x).T]
    np.testing.assert_allclose(violations, expected)
