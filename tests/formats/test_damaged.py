"""A damaged stored file is refused on loading, by its name and field; or else all that it offers works."""

import json

import pytest

import reservopt as ro
from tests.formats.damage import mutants, samples, use
from tests.rules.records import supply
from tests.water.small import pond

NAMES = ["river", "infeasible swarm", "dispatch", "day", "hydrothermal", "sdp", "curves", "comparison", "ensemble"]


@pytest.fixture(scope="module")
def stored():
    return samples()


def outcomes(file, load, skipped=()):
    """Damage a file in every way in turn. Yields what is loaded all the same, and checks the refusals."""
    sound, refusals = file.read_text(), 0
    for place, content in mutants(json.loads(sound)):
        if place[0] in skipped and len(place) > 2:
            continue
        file.write_text(json.dumps(content))
        try:
            yield load()
        except ro.InputError as error:
            before, _, after = str(error).partition(": ")
            assert before in (str(file), str(file.parent)), place
            assert any(key.removesuffix("_sha256") in after for key in place if isinstance(key, str)), place
            refusals += 1
    file.write_text(sound)
    assert refusals


@pytest.mark.parametrize("name", NAMES)
def test_every_field_of_every_kind_of_file(stored, tmp_path, name):
    found, load = stored[name]
    (file := tmp_path / "stored.json").write_text(found.to_json())
    assert load(file) == found
    # A rule's year is a case, which the tests of cases damage.
    for loaded in {item.to_json(): item for item in outcomes(file, lambda: load(file), ["year"])}.values():
        use(loaded, plot=False)


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        ("river", "reservoirs a storage", [], "reservoirs: a: storage: has 0 values, not 4 values"),
        ("river", "reservoirs a capacity_mw", None, "reservoirs: a: capacity_mw: is missing or empty, though power_mw"),
        ("river", "shortfalls 0 step", 4, "shortfalls 1: step: is 4, but the steps are 1 to 3"),
        ("river", "price", [1], "price: has 1 values, not 3"),
        ("infeasible swarm", "history mean", [], "history: mean: has 0 values"),
        ("infeasible swarm", "settings population", "ten", "settings: population: should be a whole number"),
        ("sdp", "test rule objective_by_year", [], "test: rule: objective_by_year: has 0 values, not 3"),
        ("comparison", "runs 0 convergence best", [], "runs 1: convergence: best: has 0 values"),
        ("ensemble", "storage lake min_storage", [], "storage: lake: min_storage: has 0 values"),
    ],
)
def test_damage_that_a_plot_would_trip_over(stored, tmp_path, name, path, value, message):
    found, load = stored[name]
    *parents, last = (int(key) if key.isdigit() else key for key in path.split())
    part = content = json.loads(found.to_json())
    for key in parents:
        part = part[key]
    part[last] = value
    (file := tmp_path / "stored.json").write_text(json.dumps(content))
    with pytest.raises(ro.InputError, match=rf"stored\.json: {message}"):
        load(file)


@pytest.mark.parametrize("file", ["plan.json", "runs/000001.json"])
@pytest.mark.parametrize("kind", ["compare", "scenarios"])
def test_a_folder_that_is_resumed(tmp_path, monkeypatch, kind, file):
    monkeypatch.setattr("os.fsync", lambda _: None)
    case = pond(inflow=[3, 1], demand=2)

    def study():
        if kind == "compare":
            return ro.compare(case, {"mine": "dp"}, 1, workers=1, out=tmp_path)
        return ro.scenarios(case, [[3, 1]], workers=1, out=tmp_path)

    study()
    for resumed in outcomes(tmp_path / file, study):
        use(resumed, plot=False)
        use(ro.load_study(tmp_path), plot=False)


def test_a_file_that_nothing_reads_back_is_refused_by_every_loader(stored, tmp_path):
    rule = stored["sdp"][0]
    rule.save(tmp_path)
    ro.firm_yield(supply(2)).save(tmp_path)
    (tmp_path / "advice.json").write_text(rule.advise("2026-12", 312).to_json())
    for name in ("scorecard.json", "yield.json", "advice.json"):
        for load in (ro.load_result, ro.load_rule, ro.load_study):
            with pytest.raises(ro.InputError, match=f"{name}: (does not hold|has no format)"):
                load(tmp_path / name)
