"""A caller's policy, in Python and compiled."""

import pickle

import numba
import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.backend.kinds import backwards, in_feet
from tests.network.real_rivers import real_river
from tests.water.small import pond


def hedge(state, parameters, orders):
    for r in range(len(state.storage)):
        orders[r] = state.demand[r] * min(1.0, state.storage[r] / parameters[0]) + parameters[1] * state.inflow[r]


compiled_hedge = numba.njit(hedge)
HEDGE = ro.Policy(compiled_hedge, [150.0, 0.0], [(1, 500), (0, 0.5)])


def test_by_hand():
    """The lake has the last word: it spills in the second step, and is empty in the last."""

    def steady(state, parameters, orders):
        orders[0] = parameters[0]

    result = ro.simulate(
        pond(inflow=[10, 200, 0, 0, 0], demand=40, initial_storage=50, max_storage=100), rule=ro.Policy(steady, [40])
    )
    lake = result.reservoirs["pond"]
    assert lake.outflow == approx([40, 120, 40, 40, 20]) and lake.ordered == approx([40] * 5)
    assert result.settings["parameters"] == [40] and result.settings["function"].endswith("steady")


@pytest.mark.parametrize("knows", ["previous", "current"])
def test_the_state_holds_the_past_in_the_order_and_units_of_the_case(knows):
    states, case, ahead = [], in_feet(), knows == "current"

    def watch(state, parameters, orders):
        states.append(state)
        orders[:] = 700, 600

    below, above = ro.simulate(case, rule=ro.Policy(watch, knows=knows)).reservoirs.values()
    inflows, state = np.column_stack([below.inflow, above.inflow]), states[11]
    assert state.storage == approx([below.storage[11], above.storage[11]])
    assert state.outflow == approx([below.outflow[10], above.outflow[10]])
    assert np.array_equal(state.inflows, inflows[: 11 + ahead]) and np.array_equal(state.inflow, inflows[10 + ahead])
    assert (state.season, state.hours, state.year_share) == (1, 28 * 24, approx(31 / 365))
    assert state.demand == approx([800, 300]) and state.max_storage == approx([40, 120])
    assert np.array_equal(states[0].inflow, inflows[0] * ahead) and above.ordered == approx([600] * 19)


def test_withdrawals_and_pumps_follow_the_releases():
    users = [ro.Withdrawal(name="farm", demand=4, weight=0.5), ro.Withdrawal(name="town", demand=6, weight=2)]

    def ration(state, parameters, orders):
        assert orders[1:] == approx([4, 6])
        orders[0], orders[1] = 1, 3

    lake = ro.simulate(pond(inflow=[20] * 3, demand=1, withdrawals=users), rule=ro.Policy(ration)).reservoirs["pond"]
    assert [user.taken[0] for user in lake.withdrawals.values()] == approx([3, 6])

    def lift(state, parameters, orders):
        orders[:-1], orders[-1] = 0, 5

    result = ro.simulate("pumped-synthetic", rule=ro.Policy(lift))
    assert [item.pumped[0] for item in result.reservoirs.values() if item.pumped is not None] == approx([5])


@pytest.mark.parametrize("case", [in_feet(), *(backwards(real_river(seed)) for seed in range(5))], ids=lambda c: c.name)
def test_a_problem_scores_what_is_simulated_compiled_or_not(case):
    problem = ro.Problem(case, rule=HEDGE)
    x = problem.sample(18, seed=1)
    scores = problem.evaluate(x)
    assert problem.policy(x[:, 0]).parameters == approx(HEDGE.parameters)
    assert ro.Problem(case, rule=HEDGE.replace(function=hedge))(x[:, :3]) == approx(scores.cost[:3])
    for i in (1, 17):
        result = ro.simulate(case, rule=problem.policy(x[:, i]))
        assert result.objective == approx(scores.objective[i]) == problem.result(x[:, i]).objective
        assert result.feasible == (scores.violation[i] == 0)


def peak_and_storage(schedule):
    return schedule.outflow.max(), -schedule.storage.mean()


def test_a_policy_under_objectives_of_ones_own():
    problem = ro.Problem("century-synthetic", objective=peak_and_storage, rule=HEDGE)
    lake = ro.simulate("century-synthetic", rule=problem.policy([0.3, 0.6])).reservoirs["lake"]
    assert pickle.loads(pickle.dumps(problem))([0.3, 0.6]) == approx([lake.outflow.max(), -lake.storage[1:].mean()])


def test_a_fit_is_a_rule_that_stores_no_code(tmp_path):
    case = ro.load_case("century-synthetic")
    rule = ro.fit_rule(case, HEDGE, method="pso", seed=1, evaluations=300, synthetic_years=0, test_from=None)
    fitted = HEDGE.replace(parameters=rule.policy.parameters)
    assert rule.kind == "policy" and rule.test.rule.objective == approx(ro.simulate(case, rule=rule).objective)
    assert rule.test.rule.objective < 0.8 * ro.simulate(case, rule=HEDGE).objective
    expected = 20 * 100 / fitted.parameters[0] + fitted.parameters[1] * 30
    assert rule.advise("2026-12", storage=100, inflow=30).ordered["lake"] == approx(expected)
    assert "test_policy.hedge" in rule.summary() and rule.to_dataframe()["value"].tolist() == [*fitted.parameters]

    rule.save(tmp_path)
    assert "state.demand" not in (tmp_path / "rule.json").read_text()
    with pytest.raises(ro.InputError, match=r"holds no code; in Python, load it with ro.load_rule\(path, function\)"):
        ro.simulate(case, rule=tmp_path)
    assert ro.simulate(case, rule=ro.load_rule(tmp_path, hedge)).objective == approx(rule.test.rule.objective)
    with pytest.warns(UserWarning, match="not .*hedge as it was fitted"):
        ro.load_rule(tmp_path, lambda state, parameters, orders: None)
    assert ro.Problem(case, rule=rule).policy([0, 0]).parameters == approx([1, 0])
    assert len(rule.plot().axes) == 3


def hold(state, parameters, orders):
    orders[:] = state.outflow


def test_the_first_step_is_told_the_previous_outflow():
    result = ro.simulate(pond(inflow=[30] * 3, demand=1, previous_outflow=25), rule=ro.Policy(hold))
    assert result.reservoirs["pond"].outflow == approx([25] * 3)


@pytest.mark.parametrize("policy", [ro.Policy(hold), HEDGE.replace(bounds=None)])
def test_a_policy_without_bounds_is_scored_as_it_is(policy, tmp_path):
    rule = ro.fit_rule("century-synthetic", policy, test_from=None)
    assert rule.test.rule.objective == approx(ro.simulate("century-synthetic", rule=policy).objective)
    assert len(rule.warnings) == bool(len(policy.parameters)) and "keep full" in rule.summary()
    rule.save(tmp_path)
    advice = ro.load_rule(tmp_path, policy.function).advise("2026-12", storage=300, outflow=20)
    assert advice.ordered["lake"] == approx(20)


def test_scenarios_take_a_policy(tmp_path):
    case = ro.load_case("century-synthetic").window(1, 60)
    flow = case.reservoirs[0].inflow
    study = ro.scenarios(case, {"dry": 0.5 * flow, "own": flow}, HEDGE, out=tmp_path)
    dry = case.replace(reservoirs=[case.reservoirs[0].replace(inflow=0.5 * flow)])
    assert [run.objective for run in study.runs] == approx([ro.simulate(c, rule=HEDGE).objective for c in (dry, case)])
    with pytest.raises(ro.InputError, match="holds another study"):
        ro.scenarios(case, {"dry": 0.5 * flow, "own": flow}, rule=HEDGE.replace(parameters=[99, 0]), out=tmp_path)


def in_june(state, parameters, orders):
    orders[0] = 10 // (state.season - 5)


def forgets(state, parameters, orders):
    if state.season < 2:
        orders[0] = 1.0


def peeks(state, parameters, orders):
    orders[0] = state.inflows[0, 0]


def orders_two(state, parameters, orders):
    orders[0], orders[1] = parameters[0], 0.0


def returns(state, parameters, orders):
    return 1.0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (in_june, r"policy in_june: raised ZeroDivisionError.* at step 6 \(1925-06\)"),
        (numba.njit(in_june), r"policy in_june: raised ZeroDivisionError.* at step 6 \(1925-06\)"),
        (forgets, r"left orders\[0\], the release of 'lake', as nan at step 3"),
        (numba.njit(forgets), r"left orders\[0\], the release of 'lake', as nan at step 3"),
        (numba.njit(peeks), "policy peeks: raised IndexError.* at step 1 "),
        (numba.njit(orders_two), "policy orders_two: raised IndexError"),
        (returns, "policy returns: returned a value"),
        (numba.njit(returns), "policy returns: returned a value"),
        (numba.njit(lambda state, parameters, orders: state.level), "Numba cannot compile it .*'level'"),
    ],
)
def test_a_faulty_policy_is_named(function, message):
    policy = ro.Policy(function, [0.5], [(0, 1)])
    for call in (ro.simulate, ro.Problem):
        with pytest.raises(ro.InputError, match=message):
            call("century-synthetic", rule=policy)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ro.Policy(hedge, [2], [(0, 1)]), "parameter 1 is 2, outside 0 to 1"),
        (lambda: ro.Policy(hedge, [0, 0], [(0, 1)]), "a .low, high. pair for each of 2"),
        (lambda: ro.Policy(lambda state: 0), r"function of \(state, parameters, orders\)"),
        (lambda: ro.Problem("century-synthetic", rule=ro.Policy(hedge, [1, 1])), "has nothing to search"),
        (lambda: ro.fit_rule("century-synthetic", HEDGE, zones=3), "a policy has no setting 'zones'"),
        (lambda: ro.simulate("century-synthetic", rule=hedge), r"write ro.Policy\(function\)"),
        (lambda: ro.simulate("dispatch-15", rule=HEDGE), "a rule is for a reservoir case"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ro.InputError, match=message):
        call()
