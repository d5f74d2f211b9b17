"""Written rules: by hand, against fitted ones, and on the scorecard."""

import json

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.rules.records import CENTURY, QUICK, any_river, city, flows, hydropower, lake, supply
from tests.studies.helpers import command, strict_json

DAYS = {"units": ro.Units(flow="hm3/step")}


def days(*reservoirs, steps=3, **fields):
    fields = {"objective": "supply", "time": ro.Time(steps=steps, step="day", start="2030-01-30")} | DAYS | fields
    return ro.Case(reservoirs=list(reservoirs), **fields)


def pond(name="lake", **keys):
    return {"name": name, "initial_storage": 50, "max_storage": 100, "demand": 10} | keys


def run(case, knows="previous", **lakes):
    return ro.simulate(case, rule=ro.WrittenRule(reservoirs=lakes, knows=knows)).reservoirs


@pytest.fixture
def told(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: command(capsys, *line.split())


@pytest.mark.parametrize("curves", [{"curves": [50, 35]}, {"shares": [0.5, 0.35]}, {"levels": [105, 103.5]}])
def test_a_storage_on_a_curve_is_in_the_zone_above(curves):
    case = days(pond(level_curve={"polynomial": [100, 0.1]}))
    found = run(case, lake=curves | {"demand_share": [1, 0.8, 0.5]})["lake"]
    assert (found.zone.tolist(), found.outflow.tolist()) == ([1, 2, 3], approx([10, 8, 5]))


def test_monthly_values_and_releases():
    curve, release = {"monthly": [0, 90, *[0] * 10]}, {"monthly": [4, 3, *[0] * 10]}
    assert run(days(pond()), lake={"curves": [curve], "release": [release, 1]})["lake"].outflow == approx([4, 4, 1])


def test_zones_on_combined_storage():
    case = days(pond("upper", downstream="lower"), pond("lower", demand=15))
    found = run(case, upper={"storage_of": ["upper", "lower"], "shares": [0.4], "demand_share": [1, 0.5]})
    assert found["upper"].outflow == approx([10, 10, 5])  # The two hold 100, 85 and 70.
    assert found["lower"].outflow == approx([15, 15, 15])


def test_a_guide_counts_only_on_inflow_that_is_known():
    case = days(pond(inflow=[20, 0, 0], demand=2))
    assert run(case, lake={"guide": 40})["lake"].outflow == approx([10, 20, 2])
    assert run(case, "current", lake={"guide": 40})["lake"].storage == approx([50, 40, 38, 36])


def test_a_dispatch_chart_makes_its_output():
    case = lake(hydropower(2, "week"), inflow=30.0, initial_storage=400)
    found = run(case, lake={"curves": [300], "power_mw": [26, 15]})["lake"]
    assert set(found.zone) == {1, 2}
    assert found.power_mw[1:] == approx(np.where(found.zone == 1, 26, 15)[1:], rel=1e-6)


def test_orders_are_cut_for_a_junction_at_the_last_inflows():
    town = {"name": "town", "inflow": [5, 15, 0], "max_outflow": 30}
    lakes = pond("a", downstream="town", min_outflow=2), pond("b", downstream="town")
    found = run(days(*lakes, junctions=[town]), a={"release": 12}, b={"release": 30})
    assert found["a"].ordered + found["b"].ordered == approx([30, 25, 15])
    assert found["a"].ordered == approx(2 + np.array([28, 23, 13]) / 4)


def test_other_lakes_make_room_for_one_that_will_overflow():
    lakes = pond("a", downstream="town", initial_storage=100, inflow=25), pond("b", downstream="town")
    found = run(days(*lakes, junctions=[{"name": "town", "max_outflow": 30}]), a={"release": 5}, b={"release": 20})
    assert found["town"].outflow[1:] == approx([30, 30])


def test_a_junctions_soft_limit_is_a_choice_and_a_stored_rule_keeps_its_orders(tmp_path):
    def river(price):
        town = {"name": "town", "inflow": 2 * flows(12, seed=5), "max_outflow": 90, "soft": {"max_outflow": price}}
        return supply(12).with_sites([supply(12).reservoirs[0].replace(downstream="town"), ro.Junction(**town)])

    cheap, dear = (ro.fit_rule(river(price), **QUICK) for price in (1e-5, 1.0))
    assert (cheap.junction_limits, dear.junction_limits) == (None, "all")
    for rule in (cheap, dear):
        rule.save(tmp_path)
        assert len({ro.simulate(river(1.0), rule=own).objective for own in (rule, tmp_path / "curves.toml")}) == 1
    today = {"date": "2030-04", "storage": 500, "inflow": {"town": 80}}
    assert dear.advise(**today).ordered["lake"] == approx(10) and cheap.advise(**today).ordered["lake"] >= 27
    written = ro.WrittenRule(reservoirs={"lake": {}}, junction_limits="hard")
    assert written.advise(**today, case=river(1.0)).ordered["lake"] == approx(27)


@pytest.mark.parametrize("need", [1, 30])
def test_a_guide_counts_on_what_a_tunnel_is_needed_for(need):
    tunnel, town = {"name": "tunnel", "demand": 30, "weight": 0, "to": "city"}, {"name": "city", "demand": need}
    case = days(pond(demand=0, inflow=30, withdrawals=[tunnel]), junctions=[town])
    assert run(case, "current", lake={"guide": 20})["lake"].storage == approx([50, 20, 20, 20])


@pytest.mark.parametrize(
    "dates",
    [
        [f"2024-{month:02}-01," for month in range(1, 13)],
        [f"2001-{month:02}-15," for month in range(1, 13)],
        [f"{day - 1}," for day in np.arange("2001-02", "2002-02", dtype="datetime64[M]").astype("datetime64[D]")],
        [f"{day}," for day in np.arange("2001-01", "2002-02", dtype="datetime64[M]")],
        [""] * 12,
    ],
)
def test_a_monthly_profile_however_it_is_dated(tmp_path, dates):
    rows = "".join(f"{date}{900 - 50 * k}\n" for k, date in enumerate(dates))
    (tmp_path / "guide.csv").write_text("date," * bool(dates[0]) + f"guide\n{rows}")
    case = supply(1, inflow=50.0, demand=1, initial_storage=900, max_storage=900)
    found = run(case, "current", lake={"guide": {"file": tmp_path / "guide.csv"}})["lake"]
    assert found.storage[1:] == approx(900 - 50 * np.arange(12))


def test_a_unit_does_not_move_a_monthly_value_and_dekads_are_the_calendars():
    case, months = supply(1, "week"), list(range(1, 13))
    plain, stated = (run(case, lake={"release": {"monthly": months} | own})["lake"] for own in ({}, {"unit": "m3/s"}))
    assert stated.ordered == approx(plain.ordered)
    assert run(days(pond()), lake={"release": {"seasons": list(range(36))}})["lake"].ordered == approx([2, 2, 3])
    assert "3 cfs" in ro.WrittenRule(reservoirs={"lake": {"release": {"unit": "cfs", "values": 3}}}).summary()


def test_observed_outflows_that_do_not_balance_get_no_credit_for_it():
    rule = ro.fit_rule(supply(9), against={"outflow": np.zeros(36)}, storages=9)
    assert rule.test.others["observed"].credited == rule.test.others["observed"].objective
    assert "do not balance with the case's inflows" in " ".join(rule.warnings)
    assert "edited" in rule.replace(settings=rule.settings | {"smallest_cut": 0.5}).summary()


def test_a_city_is_rationed_by_the_storage_of_its_lakes():
    case = city(years=12, demand=0.95)
    lakes = [item.name for item in case.reservoirs[:-1]]
    rule = ro.WrittenRule(reservoirs={"city": {"storage_of": lakes, "shares": [0.7], "demand_share": [1, 0.6]}})
    result = ro.simulate(case, rule=rule)
    town, low = result.reservoirs["city"], result.reservoirs["city"].zone == 2
    assert low.any() and not low.all()
    assert np.median(town.outflow[low]) == approx(0.6 * case.reservoirs[-1].demand)
    assert "has no table for lake 1" in result.warnings[-1]


def test_yearly_profiles_in_files(tmp_path):
    year = np.arange("2004-01-01", "2005-01-01", dtype="datetime64[D]").astype(object)
    rows = "".join(f"{day.day}-{day:%b},{day.isoformat()},{0.3 + 0.4 * (day.month > 1)},{day.day}\n" for day in year)
    for name, kept in (("zones.csv", (0, 2, 3)), ("dated.csv", (1, 2, 3))):
        lines = (",".join(line.split(",")[k] for k in kept) for line in f"day,date,watch,flow\n{rows}".splitlines())
        (tmp_path / name).write_text("\n".join(lines))
        (tmp_path / "rule.toml").write_text(
            f'[reservoir.lake]\nshares = [{{ file = "{name}", column = "watch" }}]\n'
            f'release = [{{ file = "{name}", column = "flow", scale = 0.1 }}, 0]'
        )
        found = ro.simulate(days(pond()), rule=tmp_path / "rule.toml").reservoirs["lake"]
        assert (found.zone.tolist(), found.outflow.tolist()) == ([1, 1, 2], approx([3, 3.1, 0]))


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (supply(9, "week"), {"knows": "current"}),
        (supply(9, "week"), {"seasons": 52}),
        (hydropower(9), {}),
        (city(years=9), {"storage_of": "all", "smallest_cut": 0.1}),
        (city(years=9, tunnels=False), {}),
        *((any_river(seed), {}) for seed in range(1, 7)),
    ],
)
def test_a_written_copy_of_a_fitted_rule_gives_the_same_orders(case, settings, tmp_path):
    rule = ro.fit_rule(case, "curves", **QUICK | {"evaluations": 100, "synthetic_years": 0} | settings)
    rule.save(tmp_path)
    ours, copy = (ro.simulate(case, rule=source) for source in (rule, tmp_path / "curves.toml"))
    assert copy.objective == ours.objective
    assert all(np.array_equal(item.ordered, ours.reservoirs[name].ordered) for name, item in copy.reservoirs.items())


def test_curves_fitted_on_combined_storage_go_by_it():
    rule = ro.fit_rule(case := city(years=12, demand=0.9), storage_of=["lake 1", "lake 2"], **QUICK)
    found, zones = ro.simulate(case, rule=rule).reservoirs, rule.zones["lake 2"]
    both = (found["lake 1"].storage + found["lake 2"].storage)[:-1, None]
    assert zones.storage_of == ["lake 1", "lake 2"] and rule.zones["lake 3"].storage_of is None
    assert np.array_equal(found["lake 2"].zone, 1 + (both < zones.curves[case.time.months]).sum(1))
    with pytest.raises(ro.InputError, match="'city' is no lake that stores"):
        ro.fit_rule(case, storage_of="lake 1,city", **QUICK)


def test_a_rule_that_was_written_or_edited_is_never_called_fitted(told, tmp_path):
    told("rule century-synthetic --kind curves --seed 1 --evaluations 100 --set synthetic_years=0 --out fit")
    assert "fitted" in ro.load_rule("fit").summary()
    data = json.loads((tmp_path / "fit/rule.json").read_text())
    data["zones"]["lake"]["demand_share"][-1] = 0.123
    (tmp_path / "edited.json").write_text(json.dumps(data))
    for file in ("edited.json", "fit/curves.toml"):
        rule, result = ro.load_rule(file), ro.simulate(CENTURY, rule=file)
        advice = rule.advise("2026-12", 300, case=CENTURY if file.endswith("toml") else None)
        assert "fitted" not in f"{rule.summary()} {rule!r} {result.to_json()} {advice.summary()}"
        assert "trained_on" not in result.settings


def test_a_written_rule_goes_wherever_a_fitted_one_goes(told, tmp_path):
    (tmp_path / "manual.toml").write_text("[reservoir.lake]\ncurves = [400, 200]\ndemand_share = [1, 0.85, 0.7]")
    code, _, error = told("advise manual.toml --date 2026-12 --storage 300")
    assert code == 2 and "give --case" in error
    advice = strict_json(told("advise manual.toml --date 2026-12 --storage 300 --case century-synthetic --json")[1])
    assert (advice["kind"], advice["zone"]) == ("written", {"lake": 2})
    assert advice["ordered"]["lake"] == approx(0.85 * advice["demand"]["lake"])
    study = strict_json(told("scenarios century-synthetic --rule manual.toml --synthetic 3 --years 9 --json")[1])
    assert len(study["runs"]) == 3
    ro.simulate(CENTURY, rule="manual.toml").save("run")
    card = strict_json(
        told("rule century-synthetic --test-from none --against manual.toml --against run/schedule.csv --json")[1]
    )["test"]
    assert {name: other["kind"] for name, other in card["others"].items()} == {
        "manual": "written",
        "schedule": "observed",
    }
    assert card["others"]["manual"]["credited"] == approx(card["others"]["schedule"]["credited"])


def test_observed_operation_is_scored_where_it_breaks_the_limits():
    case = city(years=9)
    observed = {item.name: np.full(36, 1.01 * item.max_storage) for item in case.reservoirs[:-1]}
    rule = ro.fit_rule(case, against={"log": {"storage": observed}}, **QUICK)
    assert "max_storage" in rule.test.others["log"].broken_limits
    assert "log breaks max_storage" in rule.summary()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[reservoir.lak]\nguide = 3", "has no reservoir 'lak'; did you mean 'lake'"),
        ("[[reservoir]]\nname = 'lake'", r"as \[reservoir.NAME\]"),
        ("format = 2\n[reservoir.lake]", "reads format 1"),
        ("[reservoir.lake]\ncurves = [20, 40]", "value 2 lies above value 1; list"),
        ("[reservoir.lake]\ncurves = [{ monthly = [9,9,1,9,9,9,9,9,9,9,9,9] }, 4]", "above value 1 on 1 Mar"),
        ("[reservoir.lake]\ncurves = [40]\ndemand_share = [1]", "demand_share: has 1 values, but its curves make 2"),
        ("[reservoir.lake]\ncurves = [40]\nshares = [0.4]", "has both curves and shares"),
        ("[reservoir.lake]\nshares = [85]", "for 85%, write 0.85"),
        ("[reservoir.lake]\ndemand_share = [85]", "demand_share 1: should be less than or equal to 1"),
        ("[reservoir.lake]\nlevels = [85]", "need a level_curve"),
        ("[reservoir.lake]\nrelease = -1", "release 1: should be 0 or more"),
        ("[reservoir.lake]\npower_mw = 5", "power_mw: the case has no plant"),
        ("[reservoir.lake]\nwithdrawals.town = 1", "has no withdrawal 'town'"),
        ("[reservoir.lake]\nstorage_of = ['sea']\ncurves = [1]", "no reservoir is named 'sea'"),
        ("[reservoir.lake]\nguide = { file = 'none.csv' }", "guide: .*none.csv"),
        ("[reservoir.lake]\nrelease = { values = [[1], [1, 2]] }", "values: should be one number"),
        ("[reservoir.lake]\nguide = { unit = 'hm3' }", "give either values or monthly"),
        ("[reservoir.lake]\ngiude = 3", "did you mean 'guide'"),
    ],
)
def test_faults_name_the_file_and_the_key(tmp_path, text, message):
    (file := tmp_path / "rule.toml").write_text(text)
    with pytest.raises(ro.InputError, match=f"rule.toml: .*{message}"):
        ro.simulate(days(pond()), rule=file)


def test_a_curve_in_another_unit_gets_a_warning():
    result = ro.simulate(days(pond()), rule=ro.WrittenRule(reservoirs={"lake": {"curves": [40_000]}}))
    assert "lies outside the storage, 0 to 100 hm3" in result.warnings[-1]


def test_new_york(outside, tmp_path):
    folder, names = outside / "nyc", '["cannonsville", "pepacton", "neversink"]'
    shares = ", ".join(f'{{ file = "{folder.as_posix()}/ffmp_zones.csv", column = "level{k}" }}' for k in (2, 3, 4))
    (file := tmp_path / "ffmp.toml").write_text(
        f"[reservoir.city]\nstorage_of = {names}\nshares = [{shares}]\ndemand_share = [1, 0.85, 0.7, 0.65]"
    )
    found = ro.simulate(folder / "case.toml", rule=file).reservoirs
    total = sum(found[name].storage[:-1] for name in json.loads(names)) / 1025.3
    assert np.array_equal(found["city"].zone[::12] > 1, total[::12] < 0.75)
    rule = ro.fit_rule(folder / "case.toml", test_from="1999-12", against=[file, folder / "observed.csv"], **QUICK)
    assert rule.test.others["observed"].violations > rule.test.others["ffmp"].violations == 0
