"""`reservopt inspect` says what a file holds, and its lines read it."""

import json

import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main
from tests.faults import FAULTS
from tests.io.files import WANTED, daily, write

CASE = 'objective = "supply"\n{}\n[[reservoir]]\nname = "a"\ndemand = 1\ninitial_storage = 50\nmax_storage = 100\n{}'
CFS = 0.3048**3


@pytest.fixture
def inspect(capsys):
    def run(source, *flags, code=0):
        assert main(["inspect", str(source), "--json", *flags]) == code
        return json.loads(capsys.readouterr().out)

    return run


def test_what_was_found_and_what_was_skipped(tmp_path, inspect):
    text = "Synthetic\n" + daily("date,flow (cfs),flag", "{d},{v},A", {6: -999}).replace("2020-01-20,20.5,A\n", "")
    (found,) = inspect(write(tmp_path, text + "Total,651\n"))["files"]
    assert (found["header_rows"], found["first_row"], found["last_row"]) == ([2], 3, 41)
    assert (found["skipped"], found["other_columns"]) == ({"1": "Synthetic", "42": "Total,651"}, ["flag"])
    assert [found["dates"][name] for name in ("first", "last", "step", "gaps")] == [
        "2020-01-11",
        "2020-02-19",
        "day",
        1,
    ]
    summary = [found["columns"][0][name] for name in ("unit", "missing", "least", "mean", "greatest")]
    assert summary == ["cfs", 1, 1.5, approx((651 - 16.5 - 20.5) / 38), 31.5]


@pytest.mark.parametrize(
    ("name", "flags", "values"),
    [
        ("a1_day_month_year_no_header.txt", [], WANTED),
        ("b2_rdb_unit_in_comment.txt", [], [150 * CFS, 160 * CFS, 170 * CFS]),
        ("c1_minus_100.csv", [], WANTED),
        ("d5_dated_preamble.csv", [], WANTED),
        ("f1_flow_and_level.csv", [], WANTED),
        ("g2_ice.txt", [], WANTED),
        ("g5_days_across.txt", ["--read", "date_order=dmy"], [5.5, 6.5, 7.5]),
    ],
)
def test_the_lines_can_be_pasted(tmp_path, inspect, name, flags, values):
    time, inflow, *_ = inspect(FAULTS / "files" / name, *flags)["files"][0]["lines"]
    case = ro.load_case(write(tmp_path, CASE.format(time, inflow), "case.toml"))
    assert case.reservoirs[0].inflow[4:7] == approx(values)


def test_the_line_for_a_curve(tmp_path, inspect):
    (line,) = inspect(write(tmp_path, "Elevation (ft),Storage (1e6 m3)\n0,0\n100,100\n"))["files"][0]["lines"]
    case = ro.load_case(write(tmp_path, CASE.format('time = { steps = 1, step = "day" }', line), "case.toml"))
    assert case.reservoirs[0].level_curve(100.0) == approx(30.48)


def test_a_problem_comes_with_what_could_be_found(tmp_path, inspect):
    found = inspect(write(tmp_path, "date,q\n01/02/2020,1\n01/03/2020,2\n"), code=2)
    assert "date_order" in found["problems"][0]
    assert found["files"][0]["columns"][0]["mean"] == 1.5


def test_a_case(inspect):
    (found,) = inspect("dez-synthetic-supply")["files"]
    assert found["for"].endswith("inflow") and found["dates"]["step"] == "month"
    assert found["in_case"][0]["mean"] == approx(ro.load_case("dez-synthetic-supply").reservoirs[0].inflow.mean())
    assert inspect(FAULTS / "curve-in-rows.toml")["files"][0]["in_case"][0]["greatest"] == 10_000
    assert inspect("dispatch-15")["files"] == []


def test_a_case_that_cannot_be_loaded(capsys):
    assert main(["inspect", str(FAULTS / "leading-gap.toml")]) == 2
    printed = capsys.readouterr()
    assert "2000-01-01 to 2000-01-03" in printed.out and "no value before it" in printed.err


def test_runoff_as_a_depth_is_not_offered_as_evaporation(inspect):
    shown = json.dumps(inspect(FAULTS / "files/b5_header_unit.csv"))
    assert "evaporation" not in shown and "is a depth; for a flow, give unit" in shown
    shown = json.dumps(inspect(FAULTS / "files/b5_header_unit.csv", "--read", "unit=m3/s", "--read", "scale=2"))
    assert "inflow = {" in shown and "is a depth" not in shown
