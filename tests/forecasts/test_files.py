"""Forecasts as they come."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import reservopt as ro
from reservopt.rules.forecasts.sources import current_forecast

LAKE = {"name": "lake", "initial_storage": 50, "max_storage": 100, "demand": 10}
MONTHS = ro.Case(objective="supply", time=ro.Time(steps=2, step="month", start="2030-01"), reservoirs=[LAKE])
TWO = MONTHS.replace(reservoirs=[LAKE | {"name": "upper", "downstream": "lake"}, LAKE])
FLOWS = [[1, 2], [3, 4], [5, 6]]


@pytest.fixture
def read(tmp_path):
    def read(text, case=MONTHS, extend=False, **options):
        (file := tmp_path / "forecast.csv").write_text(text)
        return current_forecast(case, file, case.time, options, extend=extend)

    return read


@pytest.mark.parametrize(
    ("text", "members"),
    [
        ("date,m1,m2,m3\n2030-01,1,3,5\n2030-02,2,4,6", "m1,m2,m3"),
        ("date,FOLC1,FOLC1,FOLC1\n2030-01-01,1,3,5\n2030-02-01,2,4,6", "FOLC1 1,FOLC1 2,FOLC1 3"),
        ("date,a,b,a\n2030-01,1,3,5\n2030-02,2,4,6", "a 1,b,a 2"),
        ("date,lake,lake,lake\n2029-12,9,9,9\n2030-02,2,4,6\n2030-01,1,3,5\n2030-03,9,9,9", "1,2,3"),
        ("date,a,mean,b,observed,c,d\n2030-01,1,3,3,7,5,\n2030-02,2,4,4,7,6,", "a,b,c"),
        ("date,lake,lake.1,lake.2\n2030-01,1,3,5\n2030-02,2,4,6", "1,2,3"),
        (",date,lead_hours,a,b,c\n0,2030-01,24,1,3,5\n1,2030-02,48,2,4,6", "a,b,c"),
        (",a,b,c\n2030-01-01,1,3,5\n2030-02-01,2,4,6", "a,b,c"),
        ("Unnamed: 0,date,a,b,c,Qobs,p5,10%\n0,2030-01,1,3,5,7,7,7\n1,2030-02,2,4,6,7,7,7", "a,b,c"),
        ("date,lake.a,lake.b,lake.mean,lake.c\n2030-01,1,3,3,5\n2030-02,2,4,4,6", "a,b,c"),
        ("date,cf,p01,p02\n2030-01,1,3,5\n2030-02,2,4,6", "cf,p01,p02"),
        ("date,p10,p50,p90,observed\n2030-01,1,3,5,7\n2030-02,2,4,6,7", "p10,p50,p90"),
        ("date,issued_date,a,b,c\n2030-01,2029-12-30,1,3,5\n2030-02,2029-12-30,2,4,6", "a,b,c"),
        ("date,Q1990,obs 1995,lead model\n2030-01,1,3,5\n2030-02,2,4,6", "Q1990,obs 1995,lead model"),
        ("date,p01,p02,p03,p50,p2.5,lake_mean\n2030-01,1,3,5,7,7,7\n2030-02,2,4,6,7,7,7", "p01,p02,p03"),
        ("a;b;c\n1,0;3,0;5,0\n2,0;4,0;6,0", "a,b,c"),
        ("date,member,flow\n2030-01,x,1\n2030-01,y,3\n2030-01,z,5\n2030-02,x,2\n2030-02,y,4\n2030-02,z,6", "x,y,z"),
        (
            "issued,lead,date,a,b,c\n2029-12-05,1,2030-01,9,9,\n2029-12-05,2,2030-02,9,9,\n2030-01-31,0,2030-01,1,3,5\n"
            "2030-01-31,1,2030-02,2,4,6\n2030-02-01,-1,2030-01,8,8,8\n2030-02-01,0,2030-02,8,8,8",
            "a,b,c",
        ),
    ],
)
@pytest.mark.parametrize("extend", [False, True])
def test_layouts(read, text, members, extend):
    found = read(text, extend=extend)
    assert (found.members, found.flows["lake"][:, :2].tolist()) == (members.split(","), FLOWS)


def test_daily_values_in_another_unit_for_a_monthly_case(read):
    days = pd.date_range("2029-12-20", "2030-03-10")
    text = pd.DataFrame({"a (cfs)": days.day, "b (cfs)": 1.0}, days.rename("date")).to_csv()
    with pytest.raises(ro.InputError, match='add unit = "cfs"'):
        read(text)
    found = read(text, extend=True, unit="cfs")
    assert found.flows["lake"] == approx(0.3048**3 * np.array([[16, 14.5], [1, 1]]))
    volumes = read(text.replace(" (cfs)", ""), MONTHS.replace(units=ro.Units(flow="hm3/step")), unit="hm3/day")
    assert volumes.flows["lake"][1] == approx([31, 28])


@pytest.mark.parametrize(
    "text",
    [
        "date,upper.a,upper.b,lake.b,lake.a\n2030-01,1,3,30,10\n2030-02,2,4,40,20",
        "date,upper,upper,lake,lake\n2030-01,1,3,10,30\n2030-02,2,4,20,40",
        "site,date,a,b\nupper,2030-01,1,3\nupper,2030-02,2,4\nlake,2030-01,10,30\nlake,2030-02,20,40",
    ],
)
def test_several_sites_in_one_file(read, text):
    flows = read(text, TWO).flows
    assert flows["upper"].tolist() == FLOWS[:2] == (flows["lake"] / 10).tolist()


@pytest.mark.parametrize(
    ("text", "case", "message"),
    [
        ("date,a\n2030-02,1\n2030-03,1", MONTHS, r"starts too late for step 1 \(2030-01\)"),
        ("date,a\n2030-01-02,1\n2030-01-03,1\n2030-01-04,1", MONTHS, "starts too late"),
        ("date,a\n2029-11,1\n2029-12,1", MONTHS, "ends before the end of step 1"),
        ("date,a\n2029-12,1\n2030-01,1", MONTHS, "covers 1 of the case's 2 steps"),
        ("date,a,b\n2030-01,1,1\n2030-02,1,", MONTHS, "where member 'b' ends"),
        ("date,a,b\n2030-01,1,\n2030-02,1,2", MONTHS, "column 'b': row 2: the cell is empty"),
        ("date,a,b\n2030-01,1,1\n2030-02,1,x2", MONTHS, "column 'b': row 3: 'x2' is not a finite number"),
        ("date,a\n2030-01,1\n2030-01,2\n2030-02,1", MONTHS, "is a duplicate"),
        ("issued,date,a\n2030-02,2030-01,1\n2030-02,2030-02,1", MONTHS, "was issued on 2030-02-01 at the earliest"),
        ("date,member,flow,rain\n2030-01,x,1,1\n2030-02,x,1,1", MONTHS, "pick the flows"),
        ("date,member,flow\n2030-01,observed,1\n2030-02,observed,1", MONTHS, "has no member among"),
        ("date,made,a\n2030-01-01,2030-02-05,1\n2030-02-01,2030-02-05,1", MONTHS, "name that of the issue 'issued'"),
        ("issue_date,date,a\n47520,2030-01,1\n47520,2030-02,1", MONTHS, "was issued on 2030-02-06"),
        ("date,X,X,Y,Y\n2030-01,1,1,1,1\n2030-02,1,1,1,1", MONTHS, "seem to be of several sites"),
        ("member,2030-01-01,2030-02-01\n1,5,6\n2,7,8", MONTHS, "dates along the top"),
        ("date,a\n2030-01,1\n2030-02,1", TWO, "does not say which of upper, lake"),
        ("date,upper.a,upper.b,lake.a\n2030-01,1,1,1\n2030-02,1,1,1", TWO, "has 1 members, not 2"),
    ],
)
def test_refusals(read, text, case, message):
    with pytest.raises(ro.InputError, match=f"forecast.csv: .*{message}"):
        read(text, case)


def test_two_members_are_no_name_and_unit(read):
    assert read("m1,m2\n0,0\n0,40").flows["lake"].tolist() == [[0, 0], [0, 40]]


def test_an_issue_from_late_in_its_step_is_named(read):
    assert "came well into it" in read("issued,date,a\n2030-01-28,2030-01,1\n2030-01-28,2030-02,1").warnings[-1]


def test_a_site_without_a_forecast_is_named():
    assert "nothing for 'lake'" in ro.plan(TWO, {"upper": FLOWS}).warnings[-1]


def test_python_objects():
    frame = pd.DataFrame(np.transpose(FLOWS), pd.period_range("2030-01", periods=2, freq="M"))
    dated = frame.to_timestamp()
    sources = FLOWS, dict(zip("abc", FLOWS)), {"lake": FLOWS}, frame, dated[::-1], dict(dated.items())
    for source in (*sources, frame.reset_index(drop=True), dated.reset_index(names="date")):
        assert current_forecast(MONTHS, source, MONTHS.time, None, extend=False).flows["lake"].tolist() == FLOWS


def test_scenarios_may_be_named_like_units(tmp_path):
    (file := tmp_path / "members.csv").write_text("date,m1,m2,m3\n2030-01,1,3,5\n2030-02,2,4,6")
    assert [run.scenario for run in ro.scenarios(MONTHS, file, workers=1).runs] == ["m1", "m2", "m3"]
