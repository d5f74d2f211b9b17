"""The water that a policy leaves."""

import pytest
from pytest import approx

import reservopt as ro
from tests.rules.records import QUICK, any_river, hydropower, lake, supply


def test_water_is_worth_what_it_makes_under_a_constant_head():
    plant = {"capacity_mw": 1e3, "efficiency": 0.9, "tailwater": 0}
    case = lake(supply(9).replace(objective="supply"), plant=plant, level_curve={"polynomial": [100]})
    test = ro.fit_rule(case.replace(objective="energy")).test
    assert test.water_value["lake"] == approx(9.81 * 0.9 * 100 / 3600, rel=1e-4)
    # Every policy turns all that it releases into energy, so none is better than another.
    assert test.keep_full.objective < 0.9 * test.foresight.objective
    assert [score.credited for *_, score in test.scores()] == approx([test.keep_full.objective] * 4, rel=1e-4)


@pytest.mark.parametrize(
    "case",
    [
        supply(12),
        supply(12, min_outflow=29, demand=33),
        hydropower(9),
        hydropower(9).replace(objective=None, goals=[{"measure": "energy"}]),
        *map(any_river, range(4)),
    ],
)
def test_one_value_for_all_and_foresight_counts_it(case):
    test, sign = ro.fit_rule(case, "curves", **QUICK | {"evaluations": 100}).test, case.scoring.sign
    starts = {profile.reservoir.name: profile.initial for profile in case.profiles}

    def credited(score):
        return score.objective - sign * sum(v * (score.end_storage[k] - starts[k]) for k, v in test.water_value.items())

    assert sign * test.foresight.credited <= sign * credited(test.foresight) + 1e-9 * abs(test.foresight.objective)
    for score in (test.rule, test.standard_policy, test.keep_full):
        assert score.credited == approx(credited(score))
        assert score.violations or sign * (test.foresight.credited - score.credited) <= 1e-6 * abs(score.credited)


def test_a_limit_that_cannot_be_kept_still_leaves_a_value():
    test = ro.fit_rule(supply(12, min_outflow=33, demand=40)).test
    assert test.foresight.violations and test.water_value["lake"] > 0


def test_sao_francisco(outside):
    rule = ro.fit_rule(outside / "real/sao-francisco/case.toml", seed=1, evaluations=3000, synthetic_years=50)
    assert rule.test.gap_closed_credited > 0.5 > rule.test.gap_closed
    assert rule.summary().index("Credited gain") < rule.summary().index("Without the credit")
