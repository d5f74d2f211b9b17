"""Files as loggers, spreadsheets, surveyors and pandas leave them."""

import datetime
import io
import json
import subprocess
import sys
import zipfile
import zoneinfo

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import reservopt as ro
from reservopt.cli import main
from reservopt.tables.series import read_scenarios
from tests.faults import FAULTS
from tests.io.files import THREE_DAYS, WANTED, daily, dated, write


def from_day(start, steps, step="day"):
    return ro.Time(start=start, step=step, steps=steps)


def inspected(path, capsys):
    assert main(["inspect", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("start", "days"),
    [
        ("2021-02-27", [58, 59, 60, 61]),
        ("2021-12-30", [364, 365, 1, 2]),
        ("2020-02-28", [59, 60, 61, 62]),
        ("2020-12-30", [365, 365, 1, 2]),
    ],
)
def test_days_of_the_year_keep_their_numbers(read, start, days):
    text = (FAULTS / "doy365.csv").read_text()
    assert read(text, from_day(start, 4), date_column="doy", date_format="%j") == [day / 2 for day in days]
    assert bool(read.notes) == (start == "2020-12-30")


def test_day_366_is_used_in_a_leap_year_only(read):
    text = dated(range(1, 367), range(1, 367), "doy,q")
    assert read(text, from_day("2020-12-31", 367), date_column=1, date_format="%j") == [366, *range(1, 366), 1]


def test_weeks_that_pandas_labels_by_their_last_day(read):
    days = pd.Series(np.arange(70.0) // 7, pd.date_range("2024-01-01", periods=70))
    weeks, time = days.resample("W").mean(), from_day("2024-01-08", 4, "week")

    def case(inflow):
        lake = ro.Reservoir(name="a", inflow=inflow, demand=2, initial_storage=5, max_storage=9)
        return ro.Case(objective="supply", time=time, reservoirs=[lake])

    for doubtful in (weeks, weeks.iloc[[*range(8), 9]], weeks.to_xarray()):
        assert any("its last day" in warning for warning in case(doubtful).warnings)
    for clear in (weeks.to_period("W"), weeks.shift(-6, "D"), days.resample("7D").mean()):
        assert case(clear).reservoirs[0].inflow.tolist() == [1, 2, 3, 4] and not case(clear).warnings
    assert not any("its last day" in warning for warning in case(weeks.asfreq("7D")).warnings)
    fortnights = days.resample("2W").mean()
    assert 'shift(-13, "D")' in case(fortnights).warnings[-1]
    assert case(fortnights.shift(-13, "D")).reservoirs[0].inflow.tolist() == [1.5, 1.5, 3.5, 3.5]
    read(weeks.to_csv(), time)
    assert 'set stamp = "end"' in read.notes[0]
    assert read(weeks.to_csv(), time, stamp="end") == [1, 2, 3, 4]


def test_a_loggers_jitter():
    assert ro.read_series(FAULTS / "logger_jitter.csv", time=from_day("2020-01-13", 1)) == approx([5.5])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("minutes", "most"), [(1, 2), (4, 2), (15, 20), (60, 120)])
def test_every_time_may_be_early_or_late(read, seed, minutes, most):
    late = np.random.default_rng(seed).integers(-most, most + 1, 48)
    stamps = np.datetime64("2020-01-01T00:00:00") + 60 * minutes * np.arange(48) + late
    assert read(dated(stamps, range(48)), from_day("2020-01-01", 48, f"{minutes / 60} h")) == approx(range(48))


def test_a_clock_change_with_no_zones_on_the_system(read):
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        prices = read(
            (FAULTS / "spring_clock_change.csv").read_text(), from_day("2024-03-30", 48, "hour"), quantity="price"
        )
    finally:
        zoneinfo.reset_tzpath()
    assert prices == [100.5 + hour for hour in range(48)]


def test_with_no_zones_at_all_the_package_is_named():
    program = "import sys, zoneinfo; sys.modules['tzdata'] = None; zoneinfo.reset_tzpath([])\n"
    program += "from reservopt.cli import main; main(['inspect', sys.argv[1]])"
    done = subprocess.run([sys.executable, "-c", program, FAULTS / "spring_clock_change.csv"], capture_output=True)
    assert b"pip install tzdata" in done.stderr and b"fill" not in done.stdout


@pytest.mark.parametrize("sheet", [None, 1, 2, "Flows"])
def test_a_hidden_sheet_is_passed_over(sheet):
    notes = []
    values = ro.read_series(FAULTS / "hidden_sheet.xlsx", time=from_day("2020-01-01", 2), sheet=sheet, notes=notes)
    assert values.tolist() == [100.5, 101.5] and ("hidden" in "".join(notes[:1]).partition(": ")[2]) == (
        sheet in (1, 2)
    )


def test_a_hidden_sheet_is_read_by_its_name():
    assert ro.read_series(FAULTS / "hidden_sheet.xlsx", time=from_day("2020-01-01", 1), sheet="Old") == [900.5]


def test_an_hour_that_ends_at_24_in_a_workbook(tmp_path):
    time, wanted = from_day("2020-01-01", 26, "hour"), [100.5 + hour for hour in range(26)]
    assert ro.read_series(FAULTS / "hour_ending_24.xlsx", time=time, stamp="end").tolist() == wanted
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.append(["Date", "Hour ending", "Inflow"])
    for k, value in enumerate(wanted):
        book.active.append([datetime.date(2020, 1, 1 + k // 24), (k % 24 + 1) / 24, value])
        book.active.cell(k + 2, 2).number_format = "hh:mm"
    book.save(path := tmp_path / "mac.xlsx")
    assert ro.read_series(path, time=time, stamp="end").tolist() == wanted


def test_lines_that_a_spreadsheet_put_in_quotes(read):
    prices = ro.read_series(FAULTS / "quoted_lines.csv", time=from_day("2022-01-13", 3, "hour"), quantity="price")
    assert prices.tolist() == [50.25, 51.25, 52.25]
    assert read(daily('"date,flow"', '"{d},{v}"'), THREE_DAYS) == WANTED
    assert read(daily('"date,""flow""";;', "{d},{v}"), THREE_DAYS) == WANTED
    assert read('"step,flow"\n"1,15"\n"2,16"\n"3,17"\n', THREE_DAYS) == [15, 16, 17]
    assert read('"flow"\n"15,5"\n"16,5"\n"17,5"\n', THREE_DAYS) == WANTED


def scenarios(path, time=THREE_DAYS):
    return read_scenarios(path, time=time, units=ro.Units())


def test_the_members_of_an_ensemble_may_share_a_name():
    members = scenarios(FAULTS / "ensemble.csv", from_day("2020-01-13", 5))[0]
    assert [(name[-1], flows.mean()) for name, flows in members.items()] == [("1", 1.1), ("2", 1.2), ("3", 1.3)]


@pytest.mark.parametrize(
    ("header", "row", "named"),
    [
        ("", "{d},{v},,1", "left out: '3'"),
        ("date,a,,c", "{d},{v},,1", "left out: '3'"),
        ("date,a,b,c", "{d},{v},1,", "left out: 'c'"),
        ("date,a,b,Average", "{d},{v},{v},{v}", "'Average' were taken as scenarios"),
    ],
)
def test_a_column_that_may_be_no_scenario_is_named(tmp_path, header, row, named):
    assert named in scenarios(write(tmp_path, daily(header, row)))[1][0]


def test_a_survey_whose_storages_repeat_by_rounding(tmp_path):
    case = (
        'objective = "supply"\ntime = { step = "day", steps = 1 }\n[[reservoir]]\nname = "a"\ninflow = 9\ndemand = 9\n'
    )
    case += 'initial_storage = 5\nmax_storage = 20\nlevel_curve = { file = "data.csv" }'
    head, *rows = (FAULTS / "survey_repeats.csv").read_text().splitlines()
    for lines in (rows, rows[::-1]):
        write(tmp_path, "\n".join([head, *lines]))
        curve = (loaded := ro.load_case(write(tmp_path, case, "case.toml"))).reservoirs[0].level_curve
        assert (curve.x.tolist(), curve.y.tolist()) == ([0, 1, 2, 20], [100, 102.5, 104, 110])
        assert "repeats 0, so the 6 points were merged into 4" in loaded.warnings[0]


def test_inspect_finds_the_days_that_the_reader_finds(capsys):
    dates = inspected(path := FAULTS / "noon_then_midnight.dat", capsys)["files"][0]["dates"]
    assert [dates[name] for name in ("first", "periods", "gaps", "duplicates")] == ["2020-01-01", 25, 0, 0]
    assert ro.read_series(path, time=from_day("2020-01-01", 22))[-2:].tolist() == [21.5, 22.5]


def test_inspect_gives_the_weeks_that_the_reader_takes(tmp_path, capsys):
    path = write(tmp_path, dated(["2024-01-07", "2024-01-14", "2024-01-21"], [1, 2, 3]))
    assert main(["inspect", str(path), "--read", "stamp=end"]) == 0
    assert 'start = "2024-01-01", step = "week", steps = 3' in capsys.readouterr().out


def test_a_surveyors_datum_is_no_date(capsys):
    found = inspected(FAULTS / "survey_datum.csv", capsys)
    assert found["files"][0]["dates"] is None and not found["problems"] and not found["warnings"]
    assert found["files"][0]["lines"][0].startswith("level_curve")


def test_cells_that_are_dates_in_a_1904_workbook(tmp_path, monkeypatch):
    """Some versions of python-calamine put these four years off, and the excel extra leaves them out."""
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in (["Date", "Inflow"], *([datetime.date(2020, 1, day), day + 0.5] for day in range(14, 19))):
        book.active.append(row)
    book.save(plain := io.BytesIO())
    # Excel adds a second workbookPr, which says nothing of the date system.
    added = b'<extLst><ext uri="x"><x15:workbookPr xmlns:x15="x15" chartTrackingRefBase="1"/></ext></extLst></workbook>'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(path := tmp_path / "mac.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</workbook>", added))
    assert ro.read_series(path, time=THREE_DAYS).tolist() == WANTED
    monkeypatch.setattr("importlib.metadata.version", lambda _: "0.8.3")
    with pytest.raises(ro.InputError, match=r"python-calamine 0\.8\.3 misreads"):
        ro.read_series(path, time=THREE_DAYS)
