"""An sdp rule with forecasts: through an archive, and today."""

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from bench.forecast_archives import archive
from tests.rules.records import QUICK, city, hydropower, lake, supply
from tests.studies.helpers import command, strict_json

CASE = supply(45, demand=28)
SMALL = {"storages": 33, "inflow_classes": 5}
GOOD = archive(CASE, 0.8, 1, members=10)


def fitted(forecasts=GOOD, case=CASE, **settings):
    return ro.fit_rule(case, forecasts=forecasts, **SMALL | settings)


@pytest.fixture(scope="module")
def rule():
    return fitted()


def test_skill_helps_and_a_useless_or_biased_forecast_does_no_harm(rule):
    plain, best = rule.test.rule.objective, rule.test.foresight.objective
    perfect = fitted(archive(CASE, 1.0, 1, members=2)).test.with_forecast.objective
    assert best < perfect < rule.test.with_forecast.objective < plain
    assert fitted(archive(CASE, 0.0, 1, members=10)).test.with_forecast.objective == approx(plain, rel=0.01)
    wet = archive(CASE, 0.8, 1, members=10, wetter=1.6)
    corrected = fitted(wet)
    assert corrected.test.with_forecast.objective < plain < fitted(wet, calibrate=False).test.with_forecast.objective
    assert corrected.trust.bias == approx(0.6, abs=0.1)
    assert (corrected.trust.scale, rule.trust.scale) == (approx(1 / 1.6, rel=0.06), approx(1))
    assert rule.trust.correlation == approx(0.8, abs=0.1)


def test_flows_that_are_often_negative_are_not_scaled():
    net, wet = lake(CASE, inflow=CASE.reservoirs[0].inflow - 12, demand=16), GOOD.copy()
    wet.iloc[:, 2:] = 1.6 * (wet.iloc[:, 2:] - 12)
    assert fitted(wet, net).trust.scale[[3, 9]] == approx([1 / 1.6, 1], rel=0.1)


def test_skewed_flows_do_not_pass_for_a_bias():
    flows = CASE.reservoirs[0].inflow
    skewed = lake(CASE, inflow=30 * (flows / 30) ** (1.5 + np.cos(np.pi * CASE.time.months / 6)))
    assert all((fitted(archive(skewed, 0.8, seed, members=10), skewed).trust.scale == 1).all() for seed in range(3))


def test_a_bias_that_changes_with_the_season_is_taken_out(rule):
    biased = GOOD.copy()
    biased.iloc[:, 2:] *= np.where(biased.date.str[5:] < "07", 0.5, 2.0)[:, None]
    found = fitted(biased)
    assert found.test.with_forecast.gain > 0.7 * rule.test.with_forecast.gain
    assert found.trust.scale == approx(np.repeat([2, 0.5], 6), rel=0.15)


@pytest.mark.parametrize("calibrate", [True, False])
def test_nothing_later_reaches_an_order(calibrate):
    cut, first = CASE.time.dates[450], 450 - 360
    before = fitted(calibrate=calibrate).test.with_forecast.ordered
    later = GOOD.copy()
    later.loc[later.issued >= cut, later.columns[2:]] *= 0.3
    after = fitted(later, calibrate=calibrate).test.with_forecast.ordered
    assert np.array_equal(after[:first], before[:first]) and not np.array_equal(after[first:], before[first:])
    dry = lake(CASE, inflow=CASE.reservoirs[0].inflow * np.where(np.arange(540) >= 450, 0.5, 1.0))
    after = fitted(case=dry, calibrate=calibrate).test.with_forecast.ordered
    assert np.array_equal(after[: first + 1], before[: first + 1]) and not np.array_equal(after, before)


@pytest.mark.parametrize("knows", ["previous", "current"])
def test_advice_gives_the_orders_of_the_hindcast(knows):
    rule, inflow = fitted(calibrate=False, knows=knows), CASE.reservoirs[0].inflow
    score = rule.test.with_forecast
    for t in np.argsort(score.storage[:-1])[[5, 30, 60]]:
        today = CASE.time.dates[360 + t], score.storage[t], inflow[360 + t - (knows == "previous")]
        advice = rule.advise(*today, forecast=GOOD)
        assert advice.ordered["lake"] == approx(score.ordered[t], rel=1e-3)
        assert advice.ordered_without_forecast == rule.advise(*today).ordered


@pytest.mark.parametrize(
    ("case", "knows"), [(supply(30, "week"), "previous"), (CASE, "current"), (hydropower(), "previous")]
)
def test_members_from_the_rules_own_model_change_little(case, knows):
    rule, rng = ro.fit_rule(case, knows=knows), np.random.default_rng(0)
    climate, first = rule.climate, len(rule.climate.flows) // 2
    score, members = np.zeros(300), []
    for season in range(first, first + 5):
        r = climate.correlation[season] if members or knows == "previous" else 1.0
        score = r * score + np.sqrt(1 - r**2) * rng.normal(size=len(score))
        members.append(np.interp(score, np.linspace(-4, 4, 65), climate.flows[season]))
    drawn = np.transpose(members)
    inflow = climate.flows[first - (knows == "previous"), 32]
    advice = rule.advise("2030-07-01", 300, inflow, forecast=drawn)
    assert advice.ordered["lake"] == approx(advice.ordered_without_forecast["lake"], rel=0.04)


def test_a_dry_forecast_cuts_the_order_and_a_wet_one_lifts_it():
    rule = ro.fit_rule(CASE, **SMALL)
    dry, wet = (rule.advise("2030-07", 200, 20, forecast=np.full((3, 6), flow)) for flow in (9, 45))
    assert dry.ordered["lake"] < dry.ordered_without_forecast["lake"] < wet.ordered["lake"]
    assert "check its unit" in rule.advise("2030-07", 200, 20, forecast=np.full((3, 6), 900)).warnings[-1]


def test_the_rule_keeps_its_trust(tmp_path):
    fitted(archive(CASE, 0.0, 1, members=10)).save(tmp_path)
    rule, today = ro.load_rule(tmp_path), {"date": "2030-07", "storage": 200, "forecast": np.full((3, 6), 9.0)}
    ignored, heeded = rule.advise(**today), rule.advise(**today, calibrate=False)
    assert heeded.ordered["lake"] < ignored.ordered["lake"] == ignored.ordered_without_forecast["lake"]
    assert "no significant skill" in ignored.summary()


def test_an_archive_that_starts_late_is_named_and_the_plain_rule_decides_before_it(rule):
    late = fitted(GOOD[GOOD.issued >= "1990"], calibrate=False)
    assert "leaves 120 scored steps with no forecast" in " ".join(late.warnings)
    assert np.array_equal(late.test.with_forecast.storage[:121], rule.test.rule.storage[:121])
    with pytest.raises(ro.InputError, match="covers none of the steps that are scored"):
        fitted(GOOD[GOOD.issued < "1970"])
    with pytest.raises(ro.InputError, match="add a column named issued"):
        fitted(GOOD[:6].drop(columns="issued"))
    with pytest.raises(ro.InputError, match="only a rule of the kind sdp"):
        ro.fit_rule(CASE, "curves", forecasts=GOOD)


def test_the_outlook_by_hand():
    pond = {"name": "lake", "initial_storage": 50, "max_storage": 100, "demand": 20, "max_outflow": 40}
    time, units = ro.Time(steps=9, step="day", start="2030-01-01"), ro.Units(flow="hm3/step")
    case = ro.Case(objective="supply", time=time, units=units, reservoirs=[pond])
    rule = ro.WrittenRule(reservoirs={"lake": {"curves": [30], "demand_share": [1, 0.5]}})
    members = {"dry": [0, 0], "usual": [20, 20], "wet": [60, 50], "flood": [90, 90]}
    outlook = rule.advise("2030-01-04", 45, case=case, forecast=members, target=40).outlook
    chance = outlook.chance
    assert (chance.shortage, chance.spill, chance.violation, chance.below_target) == (0.25, 0.5, 0.25, 0.25)
    assert outlook.storage["lake"].quantiles[[0, 3, 6]] == approx(
        np.array([[45, 25, 15], [45, 65, 72.5], [45, 100, 100]])
    )
    assert outlook.worst_shortage[[3, 6]].tolist() == [0, 0.5]
    assert chance.by_step["spill"].tolist() == [0.25, 0.5]
    assert list(outlook.infeasible) == ["flood"] and outlook.curves["lake"].tolist() == [[30, 30]]


def test_the_outlook_counts_the_water_that_is_on_its_way():
    pond = {"name": "lake", "initial_storage": 50, "max_storage": 100, "demand": 10, "downstream": "town"}
    fields = {"time": ro.Time(steps=9, step="day", start="2030-01-01"), "units": ro.Units(flow="hm3/step")}
    pond |= {"delay_steps": 2, "previous_outflow": 9}
    case = ro.Case(objective="supply", reservoirs=[pond], junctions=[{"name": "town"}], **fields)
    rule, today = ro.WrittenRule(reservoirs={"lake": {}}), {"storage": 50, "case": case, "forecast": [[10] * 3]}
    assert rule.advise("2030-01-01", **today).outlook.outflow["town"][0] == approx([9, 9, 10])
    assert rule.advise("2030-01-03", **today, outflow=7).outlook.outflow["town"][0] == approx([7, 7, 10])
    assert "no water on its way from 'lake'" in rule.advise("2030-01-03", **today).warnings[-1]


def test_a_network_gets_an_outlook_and_keeps_its_orders():
    case = city(2, years=9)
    rule, storage = ro.fit_rule(case, storage_of="all", **QUICK), {"lake 1": 100, "lake 2": 50}
    advice = rule.advise("2030-03", storage, forecast={"lake 1": np.full((2, 15), 9.0), "lake 2": np.ones((2, 15))})
    assert advice.ordered == advice.ordered_without_forecast and advice.outlook.time.steps == 15
    assert advice.outlook.pooled_storage["lake 1 + lake 2"][:, 0] == approx(150)
    assert "nothing for 'city'" in advice.warnings[-1]


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    century = ro.load_case("century-synthetic")
    archive(century, 0.8, 1, first=1100, members=4).to_csv("past.csv", index=False)
    line = "rule century-synthetic --forecasts past.csv --set calibrate=false --set storages=17 --out fit --json"
    card = strict_json(command(capsys, *line.split())[1])
    assert card["test"]["with_forecast"]["steps_used"] == 100 and not card["trust"]["calibrate"]
    line = "advise fit --date 2024-06 --storage 300 --forecast past.csv --target 250 --json"
    advice = strict_json(command(capsys, *line.split())[1])
    assert advice["outlook"]["issued"] == "2024-06-01" and advice["ordered"] != advice["ordered_without_forecast"]


@pytest.mark.parametrize(("calibrate", "share"), [(False, 0.92), (True, 1.0)])
def test_korea(outside, calibrate, share):
    folder = outside / "forecasts"
    test = ro.fit_rule(
        folder / "korea.toml", test_from="2011", forecasts=folder / "korea-ecmwf.csv", calibrate=calibrate
    ).test
    assert test.with_forecast.objective <= share * test.rule.objective
