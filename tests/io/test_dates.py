"""Dates are read however they are written, or else the reader says that it has not read them."""

import datetime
import itertools
import zoneinfo

import numpy as np
import pytest
from pytest import approx

import reservopt as ro
from tests.io.files import THREE_DAYS, WANTED, daily, dated, days

NUMBERED = days("2020-01-11", "2020-02-20").astype(int)
VALUES = [day.day + 0.5 for day in days("2020-01-11", "2020-02-20").tolist()]
DAYS = {
    "month, day, year": daily("", "{d.month} {d.day} {d.year} {v}"),
    "month by name": daily("", "{d:%d %b %Y} {v}"),
    "unknown words": daily("dag;mnd;år;flow", "{d.day};{d.month};{d.year};{v}"),
    "longer names": daily("obs_year,obs_month,obs_day,flow", "{d.year},{d.month},{d.day},{v}"),
    "parts apart": daily("Day,flow,Month,Year", "{d.day},{v},{d:%b},{d.year}"),
    "day of the year": daily("year,doy,flow", "{d.year},{d:%j},{v}"),
    "hours run on": daily("", "{d:%Y%m%d}06 {v}"),
    "seconds run on": daily("", "{d:%Y%m%d}063000 {v}"),
    "compact in the second column": daily("", "A7 {d:%Y%m%d} {v}"),
    "underscore": daily("", "{d:%Y%m%d}_1200 {v}"),
    "hour with a point": daily("tid;flow", "{d:%d.%m.%Y} 12.00;{v}"),
    "named zone": daily("when,flow", "{d} 00:00 CET,{v}"),
    "iso interval": daily("when,flow", "{d}T00:00Z/{d}T23:59Z,{v}"),
    "chinese": daily("时间,flow", "{d.year}年{d.month}月{d.day}日,{v}"),
    "no year": daily("day,flow", "{d:%d-%b},{v}"),
    "no year, and no zero": daily("day,flow", "{d.day}-{d:%b},{v}"),
    "month and day": daily("month,day,flow", "{d.month},{d.day},{v}"),
    "serial with no name": dated(NUMBERED + 25569, VALUES, ""),
    "unix with no name": dated(NUMBERED * 86400, VALUES, "epoch,flow"),
    "milliseconds": dated(NUMBERED * 86400_000, VALUES, "time,flow"),
    "datenum": dated(NUMBERED + 719529, VALUES, "t,flow"),
    "decimal years": dated([f"{2020 + (k + 10) / 366:.5f}" for k in range(40)], VALUES, "x,flow"),
}


@pytest.mark.parametrize("name", DAYS)
def test_days(read, name):
    assert read(DAYS[name], THREE_DAYS) == WANTED
    assert not read.notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (daily("date,flow", "{d:%d%m%Y},{v}"), {"date_format": "%d%m%Y"}),
        (daily("", "A7 {d:%d%m%Y} {v}"), {"date_format": "%d%m%Y"}),
        (daily("", "{d:%Y%j} {v}"), {"date_column": 1, "date_format": "%Y%j"}),
        (daily("a,flow,b,c", "{d.day},{v},{d.year},{d.month}"), {"date_column": ["b", "c", "a"]}),
        (daily("a,b,c,flow", "{d:%y,%m,%d},{v}"), {"date_column": [1, 2, 3], "date_format": "%y %m %d"}),
        (daily("a,b,flow", "{d},06:00,{v}"), {"date_column": ["a", "b"]}),
        (daily("day,hour,month,year,flow", "{d.day},6,{d.month},{d.year},{v}"), {"date_column": [1, 2, 3, 4]}),
        (daily("date,flow", "{d:%d %B} of {d:%Y} AD,{v}"), {"date_format": "%d %B of %Y AD"}),
    ],
)
def test_dates_by_option(read, text, options):
    assert read(text, THREE_DAYS, **options) == WANTED


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (daily("label,flow", "day {k},{v}"), "label"),
        (daily("dato,flow", "{d:%d}x{d:%m}x{d:%y},{v}"), "dato"),
        (daily("model time,flow", "{k}0,{v}"), "model time"),
        (daily("x,flow", "50{k:03},{v}"), "x"),
    ],
)
def test_a_column_that_looks_like_time_is_named(read, text, column):
    assert read(text, THREE_DAYS, column="flow") == [11.5, 12.5, 13.5]
    assert "the case's start, 2020-01-15" in read.notes[0]
    assert f'date_column = "{column}"' in read.notes[0]


@pytest.mark.parametrize(
    ("steps", "start", "said"), [(2, None, "first 2 of its 3"), (3, "2020-01", "start"), (3, None, "")]
)
def test_rows_in_order_say_so(read, steps, start, said):
    assert read("q\n5\n6\n7\n", ro.Time(steps=steps, step="day", start=start)) == [5, 6, 7][:steps]
    assert [said in note for note in read.notes] == [True] * bool(said)


def test_a_column_t_of_temperatures_is_no_time(read):
    text, time = "T,flow\n1200.5,1\n1100.5,2\n1300.5,3\n", ro.Time(steps=3, step="day")
    assert read(text, time) == [1, 2, 3]
    assert "and not 'T'" in read.notes[0]
    assert read("N\n1200.5\n1100.5\n1300.5\n", time) == [1200.5, 1100.5, 1300.5]


def test_years_with_no_name(read):
    time = ro.Time(steps=2, step="month", start="1999-12")
    assert read(dated(range(1995, 2005), range(10), ""), time) == [4, 5]


def test_water_years_beside_months(read):
    rows = [f"{2000 + (k + 9) // 12 + ((k + 9) % 12 >= 9)},{(k + 9) % 12 + 1}" for k in range(24)]
    time = ro.Time(steps=2, step="month", start="2001-09")
    assert read(dated(rows, range(24), "water year,month,q"), time) == [11, 12]
    with pytest.raises(ro.InputError, match='name that column "water year"'):
        read(dated(rows, range(24), "year,month,q"), time)
    assert read(dated(rows, range(24), "year,month,q"), time.replace(start="2001-08")) == [10, 11]
    assert "read as calendar years" in read.notes[0]


def test_a_year_of_days_returns_every_year(read):
    text = dated([f"{day:%m,%d}" for day in days("2001-01-01", "2002-01-01").tolist()], range(365), "month,day,q")
    assert read(text, ro.Time(steps=3, step="day", start="2022-12-31")) == [364, 0, 1]
    assert read(text, ro.Time(steps=3, step="day", start="2024-02-28")) == [58, 58, 59]
    assert "29 February" in read.notes[0]


def test_numbered_thirds_of_months(read):
    text = dated([f"2001,{month},{third}" for month in (4, 5) for third in (1, 2, 3)], range(6), "year,month,dekad,q")
    assert read(text, ro.Time(steps=1, step="month", start="2001-04")) == approx([1])


HOURS = [datetime.datetime(2021, 6, 13) + datetime.timedelta(hours=k) for k in range(49)]
SECOND_DAY = ro.Time(steps=3, step="hour", start="2021-06-14")


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("time", "{a:%Y-%m-%d %H:%M} - {b:%Y-%m-%d %H:%M}"),
        ("time", "{a:%d/%m/%Y %H:%M:%S} \u2013 {b:%d/%m/%Y %H:%M:%S}"),
        ("time", "{a:%d.%m.%Y %H:%M}-{b:%H:%M}"),
        ("time", "{a:%d.%m.%Y %H:%M} to {b:%H:%M}"),
        ("date,from,to", "{a:%d.%m.%Y,%H:%M},{b:%H:%M}"),
        ("date,span", "{a:%d.%m.%Y,%H:%M}-{b:%H:%M}"),
        ("date,hours", "{a:%d.%m.%Y},{a.hour}-{h}"),
        ("date,hours", "{a:%d.%m.%Y,%H}\xa0-\xa0{b:%H}"),
        ("OPR_DT,OPR_HR", "{a:%Y-%m-%d},{h}"),
        ("date,time", "{a:%Y%m%d,%H%M}"),
        ("y,m,d,h", "{a.year},{a.month},{a.day},{a.hour}"),
        ("date,bis,von", "{a:%d.%m.%Y},{b:%H:%M},{a:%H:%M}"),
        ("Ende,Beginn", "{b:%d.%m.%Y %H:%M},{a:%d.%m.%Y %H:%M}"),
        ("time", "{a:%d.%m.%Y %H}-{h:02}"),
        ("date,hour", "{a:%d.%m.%Y},H{h:02}"),
        ("end,start", "{b},{a}"),
    ],
)
def test_hours(read, header, stamp):
    stamps = [stamp.format(a=a, b=b, h=a.hour + 1) for a, b in itertools.pairwise(HOURS)]
    assert read(dated(stamps, range(100, 148), f"{header},price"), SECOND_DAY, quantity="price") == [124, 125, 126]
    assert not read.notes


def test_half_hours_by_their_number(read):
    stamps = [f"2021-06-{day},{period}" for day in (13, 14) for period in range(1, 49)]
    assert read(dated(stamps, range(96), "date,Settlement Period,q"), SECOND_DAY) == [48.5, 50.5, 52.5]


def test_hours_that_are_named_by_their_end(read):
    text = dated(HOURS[1:], range(48), "Hour Ending,q")
    assert read(text, SECOND_DAY) == [23, 24, 25]
    assert 'stamp = "end"' in read.notes[0]
    assert read(text, SECOND_DAY, stamp="end") == [24, 25, 26]


def test_a_column_for_each_hour(read):
    rows = [f"2021-06-{day}," + ",".join(str(100 * day + hour) for hour in range(24)) for day in (13, 14)]
    assert read("\n".join(["date," + ",".join(f"H{k}" for k in range(1, 25)), *rows]), SECOND_DAY) == [1400, 1401, 1402]


def local_hours(day):
    first = datetime.datetime.fromisoformat(day).replace(tzinfo=(zone := zoneinfo.ZoneInfo("Europe/Berlin")))
    return [datetime.datetime.fromtimestamp(first.timestamp() + 3600 * k, zone) for k in range(8)]


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
@pytest.mark.parametrize(
    ("header", "stamp", "options"),
    [
        ("time", "{:%Y-%m-%d %H:%M %Z}", {}),
        ("time", "{:%Y-%m-%d %H:%M%z}", {}),
        ("time,zone", "{:%Y-%m-%d %H:%M,%Z}", {}),
        ("time,UTC offset", "{:%Y-%m-%d %H:%M,%z}", {"column": "q"}),
        ("time (CET/CEST)", "{:%d.%m.%Y %H:%M}", {}),
        ("# Times are those of Europe/Berlin\ntime", "{:%Y-%m-%d %H:%M}", {}),
        ("time", "{:%Y-%m-%d %H:%M}", {"timezone": "Europe/Berlin"}),
    ],
)
def test_clock_changes(read, day, header, stamp, options):
    text = dated([stamp.format(hour) for hour in local_hours(day)], range(8), f"{header},q")
    assert read(text, ro.Time(steps=6, step="hour", start=day), **options) == [0, 1, 2, 3, 4, 5]
    assert not read.notes


def test_an_empty_row_for_the_hour_that_never_was(read):
    text = dated([f"28.03.2021 0{hour}:00" for hour in range(6)], [0, 1, "", 2, 3, 4], "MTU (CET/CEST),q")
    assert read(text, ro.Time(steps=5, step="hour", start="2021-03-28")) == [0, 1, 2, 3, 4]


def test_a_logger_on_standard_time_has_no_change(read):
    hours = np.arange("2021-03-28T00:00", "2021-03-28T06:00", 60, dtype="datetime64[m]")
    assert read(dated(hours, range(6), "time (CET),q"), ro.Time(steps=5, step="hour", start="2021-03-28")) == [
        0,
        1,
        2,
        3,
        4,
    ]


def test_a_column_for_each_numbered_month(read):
    rows = [f"{year}," + ",".join(str(year + month / 100) for month in range(1, 13)) for year in (2000, 2001)]
    text = "\n".join(["year," + ",".join(map(str, range(1, 13))), *rows])
    assert read(text, ro.Time(steps=2, step="month", start="2000-12")) == [2000.12, 2001.01]
    assert "one for each month" in read.notes[0]


def test_a_span_of_two_years_is_no_month(read):
    with pytest.raises(ro.InputError, match="'2000/01' spans two years"):
        read("x,q\n2000/01,5\n2001/02,6\n2002/03,7\n", ro.Time(steps=2, step="month", start="2001-01"), fill="linear")


def test_the_hours_that_a_plant_ran_are_no_time_of_day(read):
    text = daily("year,month,day,flow,hours", "{d.year},{d.month},{d.day},{v},24")
    assert read(text, THREE_DAYS, column="flow") == WANTED


def test_serial_numbers_are_no_dates_of_the_year_one(read):
    assert read(dated(range(100001, 100004), WANTED, "id,flow"), THREE_DAYS, column="flow") == WANTED
