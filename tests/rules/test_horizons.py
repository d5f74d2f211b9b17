"""Steps that do not fit the seasons, and what a case keeps of its start and its end."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from reservopt.rules.horizons import over_horizon
from tests.faults import FAULTS
from tests.rules.records import QUICK, any_river, lake, supply

SMALL = {"storages": 31, "inflow_classes": 3}


def dry_summers(hours, years=24):
    """A lake that fills every spring, and that two months of high demand all but empty."""
    time = ro.Time(start="1950-03-01", step=f"{hours} h", steps=years * 8766 // hours)
    inflow = np.random.default_rng(1).uniform(4, 6, time.steps) + 15 * (time.months < 4)
    fields = {"inflow": inflow, "demand": {"monthly": [5] * 6 + [30, 30] + [5] * 4}}
    return ro.Case(
        objective="supply",
        time=time,
        reservoirs=[{"name": "lake", "initial_storage": 150, "max_storage": 150} | fields],
    )


@pytest.mark.parametrize("hours", [24, 36, 120, 168, 240, 336, 720])
def test_sdp_does_not_ration_for_nothing_at_any_step(hours):
    test = ro.fit_rule(dry_summers(hours), inflow_classes=3).test
    assert test.rule.objective < test.standard_policy.objective + 0.005
    assert test.rule.worst_shortage < test.standard_policy.worst_shortage + 0.05


def test_sdp_on_ten_day_steps_hedges_only_where_that_pays():
    later, whole = (ro.fit_rule(FAULTS / "ten_day.toml", **years).test for years in ({}, {"test_from": None}))
    assert later.rule.objective < 0.004 and later.rule.reliability > 0.7
    assert later.rule.worst_shortage < later.standard_policy.worst_shortage
    assert whole.rule.objective < whole.standard_policy.objective / 2


def test_a_table_has_a_season_a_day_only_where_fewer_do_worse(tmp_path):
    case = dry_summers(240)
    rule, by_month = ro.fit_rule(case, **SMALL), ro.fit_rule(case, seasons=12, **SMALL)
    assert (rule.seasons, by_month.seasons, ro.fit_rule(supply(30, "week"), **SMALL).seasons) == (365, 12, 52)
    assert rule.test.rule.objective < by_month.test.rule.objective / 10
    rule.save(tmp_path)
    item = ro.simulate(case, rule=tmp_path).reservoirs["lake"]
    for t in (87, 88, 89, 90):  # The summer of a leap year.
        advice = ro.load_rule(tmp_path).advise(case.time.dates[t], item.storage[t], item.inflow[t - 1])
        assert advice.ordered["lake"] == approx(item.ordered[t], rel=1e-9)
    assert [rule.advise(date, 99).season for date in ("2023-08-01", "2024-08-01", "2024-02-29")] == ["1 Aug"] * 2 + [
        "28 Feb"
    ]


def delayed(**changes):
    upper = supply(8).reservoirs[0].replace(demand=10, downstream="weir", delay_steps=1, previous_outflow=20)
    weir = {"name": "weir", "initial_storage": 1, "min_storage": 1, "max_storage": 1, "min_outflow": 2}
    return supply(8).replace(reservoirs=[upper.replace(**changes), weir])


@pytest.mark.parametrize("changes", [{}, {"delay_steps": 2, "previous_outflow": [20, 5]}])
def test_water_that_is_on_its_way_arrives_in_synthetic_records_of_another_length(changes):
    case = delayed(**changes)
    study = ro.scenarios(case, ro.synthetic_inflows(case, 3, years=5, seed=0))
    assert [run.feasible for run in study.runs] == [True] * 3


@pytest.mark.parametrize("seed", range(6))
def test_another_horizon_loses_no_key_but_the_inflow_and_the_end_condition(seed):
    case = any_river(seed)
    other = over_horizon(case, case.time.replace(steps=60))
    assert other.model_fields_set == case.model_fields_set
    for old, new in zip(case.reservoirs, other.reservoirs):
        idle = set() if old.delay_steps or old.has_ramps else {"previous_outflow"}
        assert {key for key in old.model_fields_set - new.model_fields_set - idle if "final" not in key} == {"inflow"}


def test_a_rule_is_refused_where_the_water_takes_another_way():
    town = {"name": "town", "demand": 1, "to": "weir", "share": 0.5}
    rule = ro.fit_rule(delayed(withdrawals=[town]), **QUICK)
    for changes, words in (
        ({"delay_steps": 30}, "delay_steps of 'lake': the rule has 1, and the case 30"),
        ({"withdrawals": [town | {"share": 1}]}, r"town \(0.5 of it to weir\), and the case town \(to weir\)"),
        ({"withdrawals": [{"name": "town", "demand": 1}]}, "withdrawals of 'lake'"),
    ):
        with pytest.raises(ro.InputError, match=words):
            ro.simulate(delayed(**{"withdrawals": [town]} | changes), rule=rule)


@pytest.mark.parametrize("years", [None, 7])
@pytest.mark.parametrize(
    "end",
    [{"min_final_storage": 200}, {"final_storage": 200}, {"min_final_storage": 200, "soft": {"min_final_storage": 1}}],
)
def test_scenarios_count_the_runs_that_end_below_the_target(end, years):
    case = supply(**end)
    study = ro.scenarios(case, ro.synthetic_inflows(case, 25, years=years, seed=1), ro.fit_rule(case, **SMALL))
    misses = [max(200 - run.storage["lake"][-1], 0) for run in study.runs]
    below = np.count_nonzero(misses)
    assert 1 < below < 25 and study.tables()["runs"]["end_shortfall"] == approx(misses)
    assert f"{25 - below} of 25 scenarios feasible and on target; {below} end below" in study.summary().splitlines()[0]


def test_so_does_a_solve_that_may_miss_it_at_a_price():
    case = supply(1, min_final_storage=500, soft={"min_final_storage": 1e-6})
    study = ro.scenarios(case, {"dry": np.full(12, 5.0), "wet": np.full(12, 50.0)})
    assert "1 of 2 scenarios feasible and on target; 1 ends below the end target" in study.summary()


def test_the_scorecard_a_simulation_and_a_yield_name_a_missed_target():
    case = lake(supply(), min_final_storage=500)
    rule = ro.fit_rule(case, test_from=None, **SMALL)
    miss = 500 - rule.test.rule.end_storage["lake"]
    assert (rule.test.rule.end_shortfall, rule.test.keep_full.end_shortfall) == ({"lake": approx(miss)}, {})
    for summary in (rule.summary(), ro.simulate(case, rule=rule).summary()):
        assert f"ends BELOW the end target: lake by {miss:.4g} hm3" in summary
    assert ro.firm_yield(case, reliability=0.9).broken_limits == ["min_final_storage"]
