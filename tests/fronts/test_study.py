"""A trade-off as a study: its command, its folder, its engines, what it is set against, and bad input."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.floods.small import FLOOD, dam, pond
from tests.fronts.test_fronts import STORM, TWO_USES, values
from tests.studies.helpers import Inline, command, strict_json

PEAKS = ["peak_outflow:town", "peak_storage:lake"]
LINE = ["tradeoff", "flood-synthetic", "--measure", PEAKS[0], "--measure", PEAKS[1], "--points", 5]
SHORT = TWO_USES.window(1, 24)


class Copying(Inline):
    """As if each task went to another process."""

    def submit(self, function, *arguments):
        return super().submit(lambda: pickle.loads(pickle.dumps(function(*pickle.loads(pickle.dumps(arguments))))))


def test_the_command_and_its_folder(capsys, tmp_path):
    code, printed, messages = command(capsys, *LINE, "--json", "--out", tmp_path, "--plot", tmp_path / "front.svg")
    content = strict_json(printed)
    assert (code, messages) == (0, "") and [item["measure"] for item in content["measures"]] == [
        "peak_outflow",
        "peak_storage",
    ]
    assert sorted(path.name for path in (tmp_path / "points").iterdir()) == ["001", "002", "003", "004", "005"]
    assert "standard policy" in (tmp_path / "front.svg").read_text()
    loaded = ro.load_study(tmp_path)
    assert json.loads(loaded.to_json()) == content and loaded.to_dataframe()[PEAKS].to_numpy() == approx(values(loaded))
    for point, result in zip(loaded.points, loaded.results):
        again = ro.simulate(FLOOD, storage={"lake": result.reservoirs["lake"].storage})
        peaks = again.reservoirs["town"].outflow.max(), again.reservoirs["lake"].storage[1:].max()
        assert (
            again.feasible and peaks == approx(point.values) and result.stop_reason == "optimal" and result.gap < 1e-6
        )
    assert "5 of 5 runs came from the folder" in command(capsys, *LINE, "--out", tmp_path)[1]
    assert "points was 5 and is now 6" in command(capsys, *LINE, "--points", 6, "--out", tmp_path)[2]


@pytest.mark.parametrize("measures", [["energy", "supply"], ["energy", "supply", "firm_output"]])
def test_every_engine_and_a_resumed_study_agree(measures, tmp_path):
    def interrupt(number):
        if number == 8:
            raise KeyboardInterrupt

    expected = ro.tradeoff(SHORT, measures, 9, workers=1)
    cut = ro.tradeoff(SHORT, measures, 9, out=tmp_path, executor=Inline(interrupt))
    assert cut.interrupted and "INTERRUPTED" in cut.summary() and not (tmp_path / "points").exists()
    resumed = ro.tradeoff(SHORT, measures, 9, out=tmp_path, executor=(rest := Copying()))
    assert (resumed.resumed, rest.count) == (7, len(expected.runs) - 7)
    assert resumed.points == expected.points == ro.tradeoff(SHORT, measures, 9, workers=2).points
    assert pickle.loads(pickle.dumps(resumed)).results == resumed.results


def test_a_stored_run_is_simulated_again(tmp_path):
    ro.tradeoff(FLOOD, PEAKS, 3, out=tmp_path)
    content = json.loads((file := tmp_path / "runs" / "000003.json").read_text())
    content["run"]["values"][0] -= 1
    file.write_text(json.dumps(content))
    with pytest.raises(ro.InputError, match=r"000003.json: run: values: are not what its schedule earns"):
        ro.tradeoff(FLOOD, PEAKS, 3, out=tmp_path)


def test_a_study_without_its_points(tmp_path):
    (file := tmp_path / "front.json").write_text(ro.tradeoff(FLOOD, PEAKS, 2).to_json())
    with pytest.raises(ro.InputError, match="load the folder"):
        _ = ro.load_study(file).results


@pytest.mark.parametrize("goals", [[], [{"measure": "end_storage", "at_least": 500}]])
def test_an_infeasible_case_has_no_point_and_says_why(goals, capsys, tmp_path):
    case = FLOOD.replace(goals=[*goals, *FLOOD.goals]) if goals else dam(max_storage=60, max_level=None)
    front = ro.tradeoff(case, PEAKS, out=tmp_path)
    assert not front.feasible and front.points == front.results == [] and ro.load_study(tmp_path) == front
    assert front.infeasibility.limits == ro.solve(case).infeasibility.limits
    assert f"INFEASIBLE: {front.infeasibility.message}" in front.summary() and front.plot()


def test_a_time_limit_gives_no_proof():
    front = ro.tradeoff(TWO_USES, ["supply", "end_storage"], 3, time_limit=1e-6)
    assert not any(point.proven for point in front.points) and all(result.feasible for result in front.results)
    assert "stopped at the time limit" in front.summary() and "do not conflict" not in front.summary()


def test_a_time_limit_never_passes_for_a_lack_of_conflict():
    text = ro.tradeoff(FLOOD, PEAKS, time_limit=1e-9).summary()
    assert "do not conflict" not in text and "stopped early" in text and "local optim" not in text
    assert "time limit" in ro.tradeoff("goupitan", ["energy", "firm_output"], time_limit=1e-9).summary()


def test_a_policy_that_is_best_on_one_measure_can_still_be_beaten():
    front = ro.tradeoff(FLOOD, ["end_storage", "peak_outflow:town"], 4)
    assert front.against[0].values[0] == approx(front.points[0].values[0], 1e-5) and front.against[0].beaten_by == [1]


def test_a_result_of_other_dates_is_refused():
    with pytest.raises(ro.InputError, match="has other steps or units"):
        ro.tradeoff(SHORT, ["energy", "supply"], against=ro.solve(TWO_USES.window(25, 24)))
    daily = pond([10, 70, 10, 10], {"measure": "peak_outflow", "of": "lake"})
    hourly = ro.solve(daily.replace(time=ro.Time(steps=4, step="hour")))
    with pytest.raises(ro.InputError, match="has other steps or units"):
        ro.tradeoff(daily, ["peak_outflow", "peak_storage"], against=hourly)


def test_other_operations_are_marked(capsys, tmp_path):
    case, measures = ro.load_case("century-synthetic").window(1, 120), ["supply", "end_storage"]
    best, rule = ro.solve(case), ro.WrittenRule(reservoirs={"lake": {"curves": [400], "demand_share": [1, 0.8]}})
    best.save(tmp_path / "best")
    others = {"best": best, "stored": tmp_path / "best", "table": tmp_path / "best" / "schedule.csv", "rule": rule}
    front = ro.tradeoff(case, measures, 4, against=others | {"dry": {"outflow": 200}})
    expected = [ro.simulate(case), best, best, best, ro.simulate(case, rule=rule)]
    assert [mark.name for mark in front.against] == ["standard policy", *others, "dry"]
    for mark, result in zip(front.against, expected):
        assert mark.feasible and mark.values == approx([result.measures[name] for name in measures], abs=1e-9)
    assert front.against[-1].broken_limits == ["min_storage"] and not front.against[1].beaten_by
    beaten = (values(front) * [1, -1] <= np.multiply(front.against[0].values, [1, -1])).all(1)
    assert front.against[0].beaten_by == (np.flatnonzero(beaten) + 1).tolist()


@pytest.mark.parametrize(
    ("case", "measures", "keywords", "message"),
    [
        (FLOOD, PEAKS[:1], {}, "two or three measures, and got 1"),
        (FLOOD, "end_storage", {}, "two or three measures, and got 1"),
        (FLOOD, [*PEAKS, "end_storage", "peak_outflow:lake"], {}, "and got 4"),
        (FLOOD, ["end_storag", PEAKS[0]], {}, "did you mean 'end_storage'"),
        (FLOOD, ["energy", PEAKS[0]], {}, "measure 'energy': energy needs a power plant"),
        (FLOOD, ["peak_outflow", "end_storage"], {}, "write peak_outflow:OF, with one of lake, town"),
        (FLOOD, ["peak_outflow:twon", "end_storage"], {}, "did you mean 'town'"),
        (FLOOD, ["peak_outflow:town:5", "end_storage"], {}, "peak_outflow has none"),
        (FLOOD, ["outflow_above:town:high", "end_storage"], {}, "the limit 'high' is not a number"),
        (FLOOD, ["outflow_above:town:nan", "end_storage"], {}, "limit"),
        (FLOOD, ["outflow_below:town", "end_storage"], {}, "write outflow_below:town:LIMIT"),
        (FLOOD, [PEAKS[0], PEAKS[0]], {}, "is given twice"),
        (FLOOD, [PEAKS[0], ro.Goal(measure="end_storage", price=1)], {}, "measure 2: is traded"),
        (FLOOD, [PEAKS[0], 3], {}, "measure 2: should be text"),
        (FLOOD, PEAKS, {"points": 1}, "each of the 2 measures has an end"),
        (FLOOD, PEAKS, {"points": 1001}, "points: should be less than or equal to 1000"),
        (FLOOD, PEAKS, {"time_limit": -1}, "time_limit"),
        (FLOOD, PEAKS, {"against": "absent.csv"}, "against: absent.csv"),
        (FLOOD, PEAKS, {"read": {"unit": "cfs"}}, "read: is for a schedule"),
        (STORM, ["peak_outflow", "end_storage"], {"against": {"outflow": [1, 2]}}, "against: "),
        ("dispatch-15", PEAKS, {}, "has generators"),
        ("hydrothermal-synthetic", PEAKS, {}, "has generators"),
    ],
)
def test_bad_input(case, measures, keywords, message, tmp_path):
    with pytest.raises(ro.InputError, match=message):
        ro.tradeoff(case, measures, out=tmp_path / "front", **keywords)
    assert not (tmp_path / "front").exists()


def test_a_name_with_a_colon():
    case = STORM.replace(reservoirs=[STORM.reservoirs[0].replace(name="dam: 1")])
    assert ro.tradeoff(case, ["outflow_above::20", "peak_storage"], 2).measures[0].of == "dam: 1"
    front = ro.tradeoff(case, ["outflow_above:dam: 1:20", "peak_storage:dam: 1"], 2)
    assert [(item.of, item.limit) for item in front.measures] == [("dam: 1", 20), ("dam: 1", None)]
