"""The commands, their files, and their refusals."""

import json

import pytest
from pytest import approx

import reservopt as ro
from tests.rules.records import CENTURY, QUICK, any_river, hydropower, lake, supply
from tests.studies.helpers import command, strict_json

RULES = {"sdp": {"storages": 5, "inflow_classes": 3}, "curves": QUICK}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return lambda line: command(capsys, *line.split())


@pytest.mark.parametrize("options", ["", "--kind curves --method wdo --seed 2 --evaluations 300 --set zones=3"])
def test_from_a_record_to_todays_release(run, options):
    code, out, _ = run(f"rule century-synthetic --json --out fit {options}")
    data = strict_json(out)
    assert code == 0
    assert data.keys() >= {"kind", "knows", "seed", "seconds"}
    for policy in ("rule", "standard_policy", "keep_full", "foresight"):
        assert data["test"][policy].keys() >= {
            "objective",
            "violations",
            "end_storage",
            "reliability",
            "worst_shortage",
        }
    item = strict_json(run("simulate century-synthetic --rule fit/rule.json --json")[1])["reservoirs"]["lake"]
    advice = run(
        f"advise fit/rule.json --date 2026-12-22 --storage {item['storage'][23]} --inflow {item['inflow'][22]} --json"
    )
    assert strict_json(advice[1])["ordered"] == {"lake": approx(item["ordered"][23])}


def test_advice_for_a_network_names_each_lake_and_user(run):
    upper = supply(12).reservoirs[0].replace(name="a", demand=0, downstream="b", max_outflow_fall=5)
    lower = upper.replace(name="b", downstream=None, inflow=0, withdrawals=[{"name": "town", "demand": 25}])
    ro.fit_rule(supply(12).replace(reservoirs=[upper, lower]), **QUICK).save("fit")
    advice = strict_json(run("advise fit --date 2026-03 --storage a=400 --storage b=90 --outflow a=145 --json")[1])
    assert advice["ordered"]["a"] == 140
    assert 0 < advice["taken"]["b"]["town"] <= 25
    assert advice["notes"] == ["The ramp limits of b are left out, as its last outflow is not given."]
    for storages, words in (
        ("1", "give each value its name"),
        ("a=1", "'b' is missing"),
        ("c=1", "no reservoir is named"),
    ):
        code, _, message = run(f"advise fit --date 2026-03 --storage {storages}")
        assert code == 2 and words in message


@pytest.mark.parametrize(
    ("today", "words"),
    [
        ("--date 2026-13 --storage 500 --inflow 1", "date: '2026-13' is not a date"),
        ("--date 2026-12 --storage 500000 --inflow 1", "holds 100 to 900, not 500000"),
        ("--date 2026-12 --storage nan --inflow 1", "finite"),
        ("--date 2026-12 --storage x --inflow 1", "write a number"),
        ("--date 2026-12 --storage 500", "needs the inflow of the step that is to come"),
    ],
)
def test_bad_input_to_advise(run, today, words):
    ro.fit_rule(CENTURY, knows="current", **RULES["sdp"]).save("fit")
    code, out, message = run(f"advise fit {today}")
    assert (code, out) == (2, "") and words in message


@pytest.mark.parametrize("kind", RULES)
@pytest.mark.parametrize(
    ("storage", "words"),
    [
        (900, None),
        (910, "above its max_storage, at 900 hm3; to be back under it in this step, 3.734 m3/s more than flows in"),
        (2500, "above its max_storage"),
        (20, "below its min_storage, at 100 hm3"),
    ],
)
def test_a_storage_outside_the_limits_gets_advice_and_a_warning(run, kind, storage, words):
    rule = ro.fit_rule(CENTURY, kind, **RULES[kind])
    rule.save("fit")
    code, out, message = run(f"advise fit --date 2026-12 --storage {storage} --json")
    advice, at_the_limit = strict_json(out), rule.advise("2026-12", min(max(storage, 100), 900))
    assert (code, len(advice["warnings"])) == (0, words is not None)
    assert words in message if words else not message
    assert kind == "curves" or advice["ordered"] == at_the_limit.ordered


def test_advice_goes_by_the_limit_of_the_season_and_knows_a_level():
    case = lake(hydropower(), max_storage=None, max_level={"monthly": [110] * 5 + [90] * 3 + [110] * 4})
    rule = ro.fit_rule(case, **RULES["sdp"])
    assert rule.advise("2026-03", 450).warnings == rule.advise("2026-06", 450).warnings == []
    assert "above its max_level, at 300 hm3" in rule.advise("2026-07", 450).warnings[0]
    assert "if that is its level, give the storage there, 350 hm3" in rule.advise("2026-03", 95).warnings[0]
    with pytest.raises(ro.InputError, match="holds 100 to 500, not -1"):
        rule.advise("2026-03", -1)


@pytest.mark.parametrize(
    ("case", "keywords", "words"),
    [
        (supply(6), {}, "too short.*5 years or more, and has 4 years.*a later test_from"),
        (supply(1), {}, "too short"),
        (supply().replace(time=ro.Time(steps=360, step="730 h")), {}, "needs a calendar"),
        ("pumped-synthetic", {}, "steps of a day to a year"),
        ("dispatch-15", {}, "is a dispatch"),
        (CENTURY, {"test_from": "2030"}, "not within the record, 1925-01 to 2024-12"),
        (CENTURY, {"test_from": "soon"}, "not a date"),
        (CENTURY, {"zones": 3}, "sdp has no setting 'zones'"),
        (CENTURY, {"kind": "curves", "zone": 3}, "did you mean 'zones'"),
        (CENTURY, {"seasons": 52}, "give 12"),
        (CENTURY, {"method": "assr-pso"}, "not for a rule"),
        (lake(max_outflow_rise=1), {"kind": "sdp"}, "sdp is not defined for max_outflow_rise"),
        (lake(min_storage=900), {}, "nothing for a rule to decide"),
    ],
)
def test_what_cannot_be_fitted(case, keywords, words):
    with pytest.raises(ro.InputError, match=words):
        ro.fit_rule(case, **keywords)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (lake(name="other"), "reservoirs: the rule has lake, and the case other"),
        (lake(max_storage=1200), "max_storage of 'lake': the rule has 900, and the case 1200"),
        (
            lake(max_storage={"monthly": [300] * 11 + [900]}),
            "max_storage of 'lake': the rule has 900, and the case 300",
        ),
        (lake(withdrawals=[{"name": "x", "demand": 1}]), "withdrawals of 'lake'"),
        (CENTURY.replace(time=ro.Time(steps=1200, step="week", start="2000-01")), "step: the rule has month"),
        (CENTURY.replace(units=ro.Units(flow="cfs")), "flow unit"),
        (hydropower(), "objective"),
        ("dispatch-15", "is a dispatch"),
    ],
)
def test_a_rule_for_another_river_is_refused(case, words):
    with pytest.raises(ro.InputError, match=words):
        ro.simulate(case, rule=ro.fit_rule(CENTURY, **RULES["sdp"]))


def damaged(data):
    """Copies with one value, anywhere, dropped or replaced."""
    keys = list(data) if isinstance(data, dict) else range(min(len(data), 1)) if isinstance(data, list) else ()
    for key in keys:
        without = data.copy()
        del without[key]
        yield without
        for value in (None, "x", -1, [], float("nan"), *damaged(data[key])):
            changed = data.copy()
            changed[key] = value
            yield changed


@pytest.mark.parametrize("kind", RULES)
def test_a_damaged_file_is_refused_or_still_works(kind, tmp_path):
    case, file, refused = supply(8), tmp_path / "rule.json", 0
    ro.fit_rule(case, kind, **RULES[kind]).save(tmp_path)
    for data in damaged(json.loads(file.read_text())):
        file.write_text(json.dumps(data))
        try:
            rule = ro.load_rule(file)
        except ro.InputError as error:
            refused += str(file) in str(error)
            continue
        try:
            assert rule.summary() and rule.advise("2026-12", 300, 20).to_json()
            assert ro.simulate(case, rule=rule).objective < 96
        except ro.InputError as error:
            assert "does not fit" in str(error)
    assert refused > 200


@pytest.mark.parametrize("key", ["curves", "demand_share"])
def test_zones_that_lack_a_part_are_refused(key, tmp_path):
    data = json.loads(ro.fit_rule(CENTURY, "curves", **QUICK).to_json())
    data["zones"]["lake"][key] = None
    (tmp_path / "rule.json").write_text(json.dumps(data))
    with pytest.raises(ro.InputError, match=f"zones: lake: {key}: is null"):
        ro.load_rule(tmp_path)


@pytest.mark.parametrize(
    ("content", "words"),
    [("{", "is not JSON"), ('{"format": 1}', "does not hold a rule"), ('{"format": 2}', "upgrade")],
)
def test_a_file_that_is_no_rule(run, tmp_path, content, words):
    (tmp_path / "rule.json").write_text(content)
    code, _, message = run("simulate century-synthetic --rule rule.json")
    assert code == 2 and "rule.json" in message and words in message


@pytest.mark.filterwarnings("error")
def test_the_plots_and_tables(run, tmp_path):
    pytest.importorskip("matplotlib")
    rule = ro.fit_rule(CENTURY, "curves", **QUICK)
    lines = [line.get_ydata().tolist() for axes in rule.plot().axes for line in axes.lines]
    assert rule.test.rule.storage.tolist() in lines
    assert rule.plot().axes[0].patches[0].get_data().baseline.tolist() == rule.zones["lake"].curves[:, 0].tolist()
    assert len(ro.fit_rule(any_river(2), **QUICK).plot().axes) > 2
    for line in ("rule century-synthetic", "yield century-synthetic", "yield goupitan"):
        assert run(f"{line} --out out --plot out/a.png")[0] == 0
    assert len((tmp_path / "out" / "rule.csv").read_text().splitlines()) == 1 + 12 * 9 * 101
    assert strict_json((tmp_path / "out" / "yield.json").read_text())["firm_mw"] == approx(644.325, rel=1e-5)
