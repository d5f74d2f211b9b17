"""What a rule may know, what it orders, and how it scores."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.rules import RECORDS
from reservopt.rules import curves
from reservopt.rules.horizons import part_of
from reservopt.rules.inflow_model import InflowModel
from reservopt.rules.scorecard import gain_interval
from reservopt_kernels.compiler import timing
from tests.network.test_optima import assert_water_is_conserved
from tests.rules.records import CENTURY, QUICK, STEPS, any_river, flows, hydropower, lake, supply

KINDS = {"sdp": {}, "curves": QUICK}
each_kind = pytest.mark.parametrize("kind", KINDS)
each_knowledge = pytest.mark.parametrize("knows", ["previous", "current"])


def fit(case, kind, **settings):
    return ro.fit_rule(case, kind, **KINDS[kind] | settings)


def ordered(case, rule):
    return np.array([item.ordered for item in ro.simulate(case, rule=rule).reservoirs.values()])


@each_kind
@each_knowledge
def test_another_future_changes_neither_the_fit_nor_an_earlier_order(kind, knows, tmp_path):
    case, future = supply(demand=np.full(360, 27.0)), np.arange(360) >= 300
    other = lake(case, inflow=np.where(future, 0.2, 1) * flows(30), demand=np.where(np.arange(360) > 330, 40, 27))
    for name, each in (("a", case), ("b", other)):
        fit(each, kind, knows=knows, test_from="1970").save(tmp_path / name)
    assert (tmp_path / "a" / "rule.json").read_bytes() == (tmp_path / "b" / "rule.json").read_bytes()
    (first,), (second,) = (ordered(each, tmp_path / "a") for each in (case, other))
    same = 301 if knows == "previous" else 300
    assert np.array_equal(first[:same], second[:same])
    assert not np.array_equal(first[same:330], second[same:330])


@pytest.mark.parametrize("seed", range(6))
def test_nor_in_a_river_with_every_feature(seed):
    case = any_river(seed)
    wet = [item.replace(inflow=item.inflow * np.where(np.arange(96) >= 80, 3, 1)) for item in case.reservoirs]
    rules = [fit(each, "curves", test_from="1956") for each in (case, case.replace(reservoirs=wet))]
    assert rules[0].replace(test=None, seconds=None, warnings=[]) == rules[1].replace(
        test=None, seconds=None, warnings=[]
    )
    assert np.array_equal(ordered(case, rules[0])[:, :81], ordered(case.replace(reservoirs=wet), rules[0])[:, :81])
    assert_water_is_conserved(case, ro.simulate(case, rule=rules[0]))


@each_kind
def test_the_lake_has_the_last_word(kind):
    case = supply(max_storage=200, initial_storage=200, min_storage=50)
    item = ro.simulate(case, rule=fit(case, kind)).reservoirs["lake"]
    more, less, end = item.outflow > item.ordered + 1e-9, item.outflow < item.ordered - 1e-9, item.storage[1:]
    assert more.any() and less.any()
    assert (end[more], end[less]) == (approx(200), approx(50))


@each_kind
@each_knowledge
@pytest.mark.parametrize("make", [supply, hydropower])
@pytest.mark.parametrize("step", ["month", "week"])
def test_advice_is_what_a_simulation_orders(kind, knows, make, step):
    case = make(12, step)
    rule = fit(case, kind, knows=knows)
    item = ro.simulate(case, rule=rule).reservoirs["lake"]
    for t in (1, 25, 50, 107):
        advice = rule.advise(case.time.dates[t], item.storage[t], item.inflow[t - (knows == "previous")])
        assert advice.ordered["lake"] == approx(item.ordered[t], rel=1e-9)
        assert advice.zone["lake"] == (None if kind == "sdp" else item.zone[t])


def test_curves_are_scored_as_printed():
    rule = fit(CENTURY, "curves")
    zones, item = rule.zones["lake"], ro.simulate(CENTURY, rule=rule).reservoirs["lake"]
    zone = (item.storage[:-1, None] < np.tile(zones.curves, (100, 1))).sum(1)
    assert item.ordered == approx(zones.demand_share[zone] * item.demand)
    assert f"{zones.demand_share[-1]:.0%}" in rule.summary()
    assert (zones.curves.round(), zones.demand_share.round(2)) == (approx(zones.curves), approx(zones.demand_share))
    assert rule.test.rule.objective == ro.simulate(part_of(CENTURY, 804, 1200), rule=rule).objective


@pytest.mark.parametrize("step", [step for step, count in STEPS.items() if count > 1])
@pytest.mark.parametrize("make", [supply, hydropower])
def test_sdp_beats_the_simple_policies_at_any_step(make, step):
    test = ro.fit_rule(make(40, step), test_from=None).test
    assert test.beats_simple_policies
    assert 0.1 < test.gap_closed < 1


@each_kind
@pytest.mark.parametrize("shift", ["dry summers", "net losses", "no change"])
def test_zero_negative_and_constant_inflows(kind, shift):
    inflow = {"dry summers": np.maximum(flows(30) - 15, 0) * 1.7, "net losses": flows(30) * 1.5 - 15, "no change": 20}
    test = fit(supply(inflow=inflow[shift]), kind, test_from=None).test
    assert test.foresight.objective <= test.rule.objective < test.standard_policy.objective or test.foresight.violations


@pytest.mark.parametrize("method", ["css", "wdo", "pso"])
def test_any_swarm_finds_curves(method):
    rule = ro.fit_rule(CENTURY, method=method, seed=1, evaluations=2000, synthetic_years=100, sweeps=0)
    assert (rule.kind, rule.method, rule.test.beats_simple_policies) == ("curves", method, True)


@each_kind
def test_a_smallest_cut_trades_the_objective_for_reliability(kind):
    plain, bold = (ro.fit_rule(CENTURY, kind, seed=1, test_from=None, smallest_cut=cut) for cut in (0, 0.25))
    item = ro.simulate(CENTURY, rule=bold).reservoirs["lake"]
    cuts = 1 - item.ordered / item.demand
    assert ((np.abs(cuts) < 1e-9) | (cuts > 0.25 - 1e-9)).all()
    # Over twelve seeds, `curves` gains from 0.23 to 0.34.
    assert bold.test.rule.reliability > plain.test.rule.reliability + 0.2
    assert plain.test.rule.objective < bold.test.rule.objective < bold.test.standard_policy.objective


@each_kind
@each_knowledge
def test_a_firm_output_is_kept_while_there_is_water(kind, knows):
    case = lake(hydropower(firm_mw=8), evaporation=0.5)
    result = ro.simulate(case, rule=fit(case, kind, knows=knows))
    storage = result.reservoirs["lake"].storage
    assert all(storage[violation.step] < 100.001 for violation in result.violations)
    assert len(result.violations) < len(ro.simulate(case).violations) / 5


def test_sdp_weighs_a_soft_limit_by_its_price():
    rules = (ro.fit_rule(case := hydropower(soft={"firm_mw": price}, firm_mw=18)) for price in (1e-6, 1e-2))
    cheap, dear = (sum(miss.amount for miss in ro.simulate(case, rule=rule).shortfalls) for rule in rules)
    assert dear < cheap / 2


def test_sdp_makes_room_for_a_flood():
    case = supply(max_outflow=60, demand=15)
    test = ro.fit_rule(case, test_from=None).test
    assert test.rule.violations < test.standard_policy.violations / 3


def test_the_value_of_water_is_the_worth_of_the_last_unit_released():
    advice = ro.fit_rule(CENTURY, knows="current").advise("2026-01", 400, 20)
    volume = 31 * 0.0864
    assert advice.water_value["lake"] == approx(2 * (20 - advice.ordered["lake"]) / 42**2 / volume, rel=0.1)
    by_curves = ro.fit_rule(CENTURY, "curves", seed=1).advise("2026-01", 400).water_value["lake"]
    # The same water is worth somewhat more under a rule that uses it less well.
    assert 1 < by_curves / ro.fit_rule(CENTURY).advise("2026-01", 400).water_value["lake"] < 2


def test_the_scorecard_starts_afresh_and_ends_free():
    case = lake(initial_storage=500, final_storage=900)
    rule, years = ro.fit_rule(case), part_of(lake(initial_storage=500), 804, 1200)
    assert rule.trained_on == ("1925-01", "1991-12")
    assert rule.test.standard_policy.objective == ro.simulate(years).objective
    assert rule.test.foresight.objective == ro.solve(years).objective
    assert rule.test.keep_full.end_storage == {"lake": 900}
    assert rule.test.rule.objective_by_year.sum() == approx(rule.test.rule.objective)
    assert ro.simulate(case, rule=rule).feasible


def test_a_rule_that_loses_says_so():
    wetter = lake(inflow=CENTURY.reservoirs[0].inflow * np.where(np.arange(1200) < 804, 1, 1.6))
    assert "does NOT beat the simple policies" in ro.fit_rule(wetter).summary()
    assert "in sample" in ro.fit_rule(CENTURY, test_from="none").summary()


def test_the_interval_holds_the_true_gain_about_as_often_as_it_says():
    intervals = map(gain_interval, np.random.default_rng(1).normal(1, 3, (200, 40)))
    assert 0.8 < np.mean([low < 40 < high for low, high in intervals]) < 0.96


@pytest.mark.parametrize("name", RECORDS)
def test_published_records(outside, name):
    test_from, plain = RECORDS[name]
    table, zones = (
        ro.fit_rule(outside / "records" / f"{name}.toml", kind, test_from=test_from, seed=1) for kind in KINDS
    )
    assert table.test.rule.objective <= 1.03 * plain
    assert zones.test.gain > 0.5 * (zones.test.standard_policy.objective - plain)


@each_kind
def test_advice_takes_todays_demand_and_limits_or_says_that_it_has_not(kind):
    case = supply(demand=np.linspace(15, 35, 360), min_outflow=np.where(np.arange(360) >= 355, 36.0, 0.0))
    rule = fit(case, kind, test_from=None)
    item = ro.simulate(case, rule=rule).reservoirs["lake"]
    for t, keywords in ((350, {"demand": item.demand[350]}), (350, {"case": case}), (357, {"case": case})):
        advice = rule.advise(case.time.dates[t], item.storage[t], item.inflow[t - 1], **keywords)
        assert advice.ordered["lake"] == approx(item.ordered[t], rel=1e-9)
    assert "demand of lake, min_outflow of lake" in rule.advise("1979-03", 300).notes[-1]


def test_sdp_does_not_order_more_as_the_lake_runs_dry():
    releases = ro.fit_rule(CENTURY).table.release[:, :5]
    assert (releases[..., 0] <= releases[..., 20]).all()


@each_kind
@each_knowledge
def test_a_full_lake_orders_its_whole_demand(kind, knows):
    case = supply(max_storage=300, initial_storage=300)
    item = ro.simulate(case, rule=fit(case, kind, knows=knows, test_from=None)).reservoirs["lake"]
    full = item.storage[:-1] == 300
    assert full.sum() > 30 and item.ordered[full] == approx(27)
    assert item.ordered.min() < 25


def test_a_time_limit_covers_the_drawing_the_search_and_the_sweeps(monkeypatch):
    """The clock is one that the draw moves on by all of the limit."""
    now, sample = [0.0], InflowModel.sample

    def slow_sample(*arguments):
        now[0] += 1000.0
        return sample(*arguments)

    for module in (timing, curves):
        monkeypatch.setattr(module, "clock", lambda: now[0])
    monkeypatch.setattr(InflowModel, "sample", slow_sample)
    late, first = (
        ro.fit_rule(CENTURY, "curves", **QUICK | more)
        for more in ({"time_limit": 999, "sweeps": 6}, {"evaluations": None, "iterations": 0})
    )
    assert (late.stop_reason, late.settings["time_limit"]) == ("time_limit", 999)
    assert late.zones["lake"].curves.tolist() == first.zones["lake"].curves.tolist()
    assert late.advise("2026-08", 300).water_value["lake"] > 0


def test_the_most_synthetic_years_can_be_asked_for():
    """Whole records are drawn, which may come to more years than a rule's settings allow."""
    settings = QUICK | {"synthetic_years": 100_000, "evaluations": 2}
    assert ro.fit_rule(supply(90, "8760 h"), "curves", **settings).settings["synthetic_years"] == 100_000


def test_the_summary_says_where_the_standard_policy_is_no_fair_rival():
    upper = supply().reservoirs[0].replace(demand=0, downstream="weir")
    case = supply().replace(reservoirs=[upper, {"name": "weir", "initial_storage": 0, "max_storage": 0, "demand": 27}])
    assert "easy to beat" in fit(case, "curves").summary()
    assert "each lake looks after itself" in ro.firm_yield(case, 0.95).summary()
